"""Prints the answers, bounds and calls of some hundreds of varied runs, exactly.

A change that should leave the arithmetic alone must leave this output alone: run it before and after, on one
machine, and compare. Words on the command line select the runs whose names have them.
"""

import hashlib
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import drsub
import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

Settings = dict[str, Any]
# So that branch and bound ends by its own count, and never by the clock.
PROVEN: Settings = {"gap": 1e-4, "search_limit": 150_000}


def objectives(n: int) -> Iterator[tuple[str, drsub.Objective]]:
    random = np.random.default_rng(n)
    table = random.gamma(0.4, size=(n, 12))
    points = random.normal(size=(n, 5))
    arcs = sparse.random(n, n, min(0.3, 8 / n), "csr", random_state=n)
    graph = sparse.triu(arcs, 1) + sparse.triu(arcs, 1).T
    chances = sparse.random(n, 60, 0.1, "csr", random_state=n + 1)
    factors = random.normal(size=(n, n + 5))
    distances = np.linalg.norm(points[:, None] - points[None], axis=2)

    yield "features", drsub.Features(table)
    yield "features less a cost", drsub.Features(table, cost=random.random(n))
    yield "budget", drsub.Budget(chances, scale=0.8, units=2)
    yield "coverage", drsub.Coverage(chances, demand=random.random(60))
    yield "cover", drsub.Coverage(chances > 0)
    yield "revenue", drsub.Revenue(graph)
    yield "cut", drsub.Cut(graph)
    yield "quadratic", drsub.Quadratic(-(graph + sparse.eye(n)).toarray(), 2 * random.random(n))
    yield "log-det", drsub.LogDet(points)
    yield "kernel log-det", drsub.LogDet(points, kernel="rbf", noise=0.3)
    yield "entropy", drsub.Entropy(2 * factors @ factors.T / n)
    yield "design", drsub.Design(points[:, :3])
    yield "facility location", drsub.FacilityLocation(points, kernel="rbf")
    yield "medians", drsub.FacilityLocation(distances, kernel="distances")
    yield "sum", drsub.WeightedSum([(1, drsub.Features(table)), (2, drsub.LogDet(points))])
    yield "mean field", drsub.MeanField(drsub.Cut(graph))
    if n > 20:
        return

    def value(x: Any) -> float:
        return float(np.log1p(x @ table).sum())

    def gradient(x: Any) -> Any:
        return table @ (1 / (1 + x @ table))

    declared = {"non_negative": True, "monotone": True}
    yield "function", drsub.Function(value, n, **declared)
    yield "concave function", drsub.Function(value, n, gradient=gradient, concave=True, cost=0.7, **declared)
    yield "set function", drsub.SetFunction(lambda ids: float(np.sqrt(table[ids].sum())), n, **declared)


def settings(n: int) -> Iterator[tuple[str, Settings]]:
    random = np.random.default_rng(n + 2)
    k = 4 + n // 30
    budget = {"total": 0.6 * k, "weights": 0.3 + random.random(n)}
    quotas = {"groups": np.arange(n) % 3, "capacities": 2}
    rows = random.integers(-1, 3, size=(3, n))
    middle = rows[:, :k].sum(axis=1)
    bands = {"constraints": LinearConstraint(rows, middle - 1, middle + 1)}

    yield "box", {"discrete": False}
    yield "any set", {"discrete": True}
    yield "stream", {"k": k, "algorithm": "stream", "buffer": 0, "epsilon": 0.2}
    yield "stream under a total", {"k": k, **budget, "algorithm": "stream", "buffer": 0, "epsilon": 0.2}
    yield "k amounts", {"k": k, "algorithm": "offline", "discrete": False}
    yield "k sets", {"k": k, "algorithm": "offline", "discrete": True}
    yield "exactly k, proven", {"k": k, "discrete": True, "exactly": True, **PROVEN}
    yield "k sets, proven", {"k": k, "discrete": True, **PROVEN}
    yield "total", budget
    yield "total in steps", {**budget, "algorithm": "frank-wolfe", "steps": 20}
    yield "k and a total", {"k": k, **budget}
    yield "k and a total, proven", {"k": k, **budget, **PROVEN}
    yield "knapsack, proven", {**budget, "discrete": True, **PROVEN}
    yield "quotas", {**quotas, "discrete": True}
    yield "bands", bands
    yield "sets in bands", {**bands, "k": k + 1, "discrete": True}
    yield "given", {"k": k + 1, "given": [1], "algorithm": "offline"}
    if n > 20:
        return
    yield "rounded", {**quotas, "discrete": True, "algorithm": "frank-wolfe", "steps": 10}
    yield "multilinear", {"k": k, "algorithm": "multilinear", "epsilon": 0.3, "samples": 8}
    yield "whole amounts, proven", {"total": 7, "integer": True, "upper": 3, **PROVEN}
    yield "wide box", {"total": 50, "lower": 0.1, "upper": np.inf}
    for solver in ["greedy", "stochastic", "random-greedy", "guided"]:
        yield solver, {"k": k, "algorithm": "offline", "offline": solver, "discrete": True}


def large_runs() -> Iterator[tuple[str, drsub.Objective, Settings]]:
    """Those that reach the working sets, the shortlists and the search among near neighbours."""
    random = np.random.default_rng(0)
    table = random.gamma(0.3, size=(6000, 20))
    points = random.normal(size=(8300, 6))
    arcs = sparse.random(1500, 1500, 0.004, "csr", random_state=0)
    yield "large features", drsub.Features(table), {"total": 10}
    yield "large features, k", drsub.Features(table, cost=0.2), {"k": 20, "algorithm": "offline"}
    yield "large design", drsub.Design(points), {"total": 1}
    yield "large log-det", drsub.LogDet(points), {"k": 15, "discrete": True}
    yield "large revenue", drsub.Revenue(arcs + arcs.T), {"total": 5, "algorithm": "frank-wolfe", "steps": 20}
    yield "large medoids", drsub.FacilityLocation(points, kernel="euclidean"), {"k": 12}


def runs() -> Iterator[tuple[str, drsub.Objective, Settings]]:
    for n in (14, 90):
        for name, objective in objectives(n):
            for setting, options in settings(n):
                yield f"{name} of {n}, {setting}", objective, options
    yield from large_runs()


def outcome(objective: drsub.Objective, options: Settings) -> str:
    try:
        found = drsub.maximize(objective, bound=True, effort=0.02, threads=1, **options)
    except ValueError as error:
        return f"refused: {error}"
    point = hashlib.sha256(found.indices.tobytes() + found.x.tobytes()).hexdigest()[:12]
    claims = f"bound {found.upper_bound!r}, ratio {found.guarantee!r}"
    return f"{found.value!r} at {point}, {claims}, {found.oracle_calls} calls, {found.status}"


def main() -> None:
    warnings.simplefilter("ignore")
    for name, objective, options in runs():
        if all(word in name for word in sys.argv[1:]):
            print(f"{name}: {outcome(objective, options)}", flush=True)


if __name__ == "__main__":
    main()
