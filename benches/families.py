"""Concave functions with diminishing returns, as a user would write them.

Each is to be maximized within 0 ≤ x ≤ upper and Σx ≤ total. costly.py runs them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

Vector = NDArray[np.float64]


@dataclass(frozen=True)
class Instance:
    value: Callable[[Vector], float]
    gradient: Callable[[Vector], Vector]
    total: float
    upper: float
    is_monotone: bool = True


def hill(n: int, random: np.random.Generator) -> Instance:
    """Separable: sales that saturate."""
    top, half = random.uniform(1, 9, n), random.uniform(0.5, 5, n)
    return Instance(lambda x: top @ (x / (x + half)), lambda x: top * half / (x + half) ** 2, 1.25 * n, 10)


def powers(n: int, random: np.random.Generator) -> Instance:
    """Separable, with slopes that are infinite at 0."""
    weight, power = random.lognormal(0, 0.5, n), random.uniform(0.3, 0.7, n)
    return Instance(
        lambda x: weight @ x**power, lambda x: weight * power * np.maximum(x, 1e-12) ** (power - 1), n / 4, 1
    )


def water_filling(n: int, random: np.random.Generator) -> Instance:
    """Separable: the capacity of channels, many of which get no power."""
    noise = random.lognormal(0, 1, n)
    return Instance(lambda x: np.log1p(x / noise).sum(), lambda x: 1 / (noise + x), n / 2, n / 2)


def reach(n: int, random: np.random.Generator) -> Instance:
    """Coupled: the people whom some advertisement reaches."""
    effect = random.random((2 * n, n)) * (random.random((2 * n, n)) < min(0.4, 8 / n))
    return Instance(
        lambda x: (1 - np.exp(-effect @ x)).sum(), lambda x: effect.T @ np.exp(-effect @ x), 0.3 * n, 1
    )


def features(n: int, random: np.random.Generator) -> Instance:
    """Coupled densely, and with fewer terms than amounts."""
    table = random.gamma(0.4, size=(max(n // 2, 6), n))
    return Instance(
        lambda x: np.sqrt(table @ x).sum(),
        lambda x: table.T @ (0.5 / np.sqrt(table @ x + 1e-24)),
        0.2 * n,
        1,
    )


def design(n: int, random: np.random.Generator) -> Instance:
    """Coupled: the information of an experiment."""
    rows = random.normal(size=(n, max(n // 4, 4)))

    def information(x: Vector) -> Vector:
        return np.eye(rows.shape[1]) + rows.T @ (x[:, None] * rows)

    return Instance(
        lambda x: np.linalg.slogdet(information(x))[1],
        lambda x: (rows * np.linalg.solve(information(x), rows.T).T).sum(axis=1),
        0.3 * n,
        2,
    )


def market(n: int, random: np.random.Generator) -> Instance:
    """Coupled, quadratic and not monotone: products that lower each other's prices."""
    overlap = random.random((n, n)) * (random.random((n, n)) < min(0.4, 5 / n))
    slopes = overlap @ overlap.T + np.diag(random.uniform(0.2, 2, n))
    prices = 0.5 * slopes.sum(axis=1) * random.uniform(1, 1.4, n)
    return Instance(
        lambda x: prices @ x - 0.5 * x @ slopes @ x, lambda x: prices - slopes @ x, 0.3 * n, 1, False
    )


def heat_sinks(n: int, random: np.random.Generator, side: int = 24) -> Instance:
    """A PDE: the heat that sinks of strength x draw from a plate whose edge is kept warm.

    The temperature solves −Δu + Σ xₑ·sinkₑ·u = 0 with u = 1 on the edge, by five-point differences.
    The value is the least energy of such a field, so it is concave in x.
    """
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    laplacian = sparse.kronsum(line, line).tocsc()
    grid = np.stack(np.meshgrid(*2 * [np.arange(side)]), axis=-1).reshape(-1, 2)
    distances = np.linalg.norm(grid[:, None] - random.uniform(0, side - 1, (n, 2)), axis=2)
    sinks = np.exp(-(distances**2) / 2) * random.uniform(0.5, 1.5, n)
    inflow = laplacian @ np.ones(side * side)

    def temperature(x: Vector) -> Vector:
        return splu((laplacian + sparse.diags(sinks @ x)).tocsc()).solve(inflow)

    return Instance(lambda x: (sinks @ x) @ temperature(x), lambda x: sinks.T @ temperature(x) ** 2, 4, 4)


FAMILIES = [hill, powers, water_filling, reach, features, design, market, heat_sinks]
