"""Values, line searches and roundings, each usable on its own.

A point x is every coordinate in order, or a mapping from ids or labels to the non-zero ones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, Indices, Point, count, pairs, plain, vector
from ._constraints import numbered_groups
from ._labels import Labels, by_element, row_labels
from ._objective import Objective, native


def evaluate(objective: Objective, x: Point) -> float:
    """F(x)."""
    return native(objective).evaluate(objective._pairs(x))


def gradient(objective: Objective, x: Point) -> Floats:
    """∇F(x). A partial derivative may be infinite where its coordinate is 0."""
    return native(objective).gradient(objective._pairs(x))


def lovasz(objective: Objective, x: Point) -> float:
    """The Lovász extension of the objective's set function."""
    return native(objective).lovasz(objective._pairs(x))


def compose(x: ArrayLike, y: ArrayLike) -> Floats:
    """The thesis's x * y, with coordinates 1 − (1 − x)(1 − y)."""
    return _native.compose(vector(x, "x"), vector(by_element(y, row_labels(x), "y"), "y"))


@dataclass(frozen=True)
class Maximum:
    """What a line search has found."""

    argument: float
    value: float
    upper_bound: float
    """No point that the search ranges over has a larger value."""
    evaluations: int


def grid_search(f: Callable[[float], float], delta: float) -> Maximum:
    """The thesis's Algorithm 5: the best multiple of `delta` for a concave f on [0, 1]."""
    return Maximum(*_native.search(f, delta, True))


def certified_search(f: Callable[[float], float], tolerance: float) -> Maximum:
    """Maximizes a concave f on [0, 1], to within the share `tolerance` of its gain over f(0)."""
    return Maximum(*_native.search(f, tolerance, False))


def _matroid(
    k: int | None, groups: ArrayLike | None, capacities: ArrayLike | None, labels: Labels
) -> dict[str, Any]:
    if groups is None or capacities is None:
        return plain({"k": k, "groups": groups, "capacities": capacities})
    return plain({"k": k, **numbered_groups(by_element(groups, labels, "groups"), capacities)})


def pipage(
    x: Point,
    k: int | None = None,
    *,
    groups: ArrayLike | None = None,
    capacities: ArrayLike | None = None,
    seed: int = 0,
) -> Indices:
    """Rounds x to at most k ids, or at most `capacities[g]` from each group g.

    Each e is chosen with probability x[e], and no submodular function loses on average.
    """
    return np.array(
        _native.round_randomly(
            "pipage", pairs(x), _matroid(k, groups, capacities, row_labels(x)), count(seed, "seed")
        ),
        dtype=np.int64,
    )


def swap(
    x: Point,
    k: int | None = None,
    *,
    groups: ArrayLike | None = None,
    capacities: ArrayLike | None = None,
    seed: int = 0,
) -> Indices:
    """Swap rounding, with the arguments and guarantees of `pipage`."""
    return np.array(
        _native.round_randomly(
            "swap", pairs(x), _matroid(k, groups, capacities, row_labels(x)), count(seed, "seed")
        ),
        dtype=np.int64,
    )


def pipage_deterministic(
    objective: Objective,
    x: Point,
    k: int | None = None,
    *,
    groups: ArrayLike | None = None,
    capacities: ArrayLike | None = None,
) -> Indices:
    """Pipage rounding that never loses against the objective's multilinear extension, where that is exact."""
    return np.array(
        native(objective).pipage(objective._pairs(x), _matroid(k, groups, capacities, objective._labels)),
        dtype=np.int64,
    )
