"""The base of every objective, and ways to combine objectives."""

import reprlib
import sys
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Point, count, pairs, plain
from ._labels import Labels, by_element, is_plain, match


class Objective:
    """What is maximized. It pickles if its parts do.

    Every objective takes `cost` and `bonus`: one number, or one for each element. They subtract Σ cost·x
    and add Σ bonus·x. With a cost the objective may be negative, so that no ratio holds. A run's
    `guarantee_note` then states what is proven, and `bound=True` still works.
    """

    n: int | None
    """The number of elements, or None for an objective that is waiting for a stream's rows."""

    # Whether the objective has all its data inside it, so that a stream brings only ids.
    _reads_ids = True
    # The labels of the data's rows and columns, if it came as a frame.
    _labels: Labels = None
    _columns: Labels = None
    # Other names of the rows: the header of a square frame whose index only counts.
    _aliases: Labels = None
    # Whether batches may differ in width, as a graph's do when later ones name further targets.
    _is_graph = False
    _bonus: ArrayLike = 0.0

    def __init__(self, n: int | None, cost: ArrayLike, bonus: ArrayLike) -> None:
        self.n = n
        self._cost = by_element(cost, self._labels, "cost", self._aliases)
        self._bonus = by_element(bonus, self._labels, "bonus", self._aliases)
        self._connect()

    def _connect(self) -> None:
        self._native = self._build().less(plain({"cost": self._cost, "bonus": self._bonus}))

    def _pairs(self, x: Point) -> list[tuple[int, float]]:
        return pairs(x, self.n, self._labels, self._aliases)

    def _build(self) -> _native.Objective:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._connect()


def __getattr__(name: str) -> Any:
    """Functions that were pickled by the first two releases name this module."""
    if name not in ("Function", "SetFunction"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(sys.modules[f"{__package__}._function"], name)


def native(objective: Objective) -> _native.Objective:
    if not isinstance(objective, Objective):
        raise ValueError(f"an objective such as drsub.Features(X) is needed, not {type(objective).__name__}")
    return objective._native


class WeightedSum(Objective):
    """Σ weight·objective over (weight, objective) pairs, each objective with its own data."""

    def __init__(
        self, terms: Iterable[tuple[float, Objective]], *, cost: ArrayLike = 0.0, bonus: ArrayLike = 0.0
    ) -> None:
        self._terms = list(terms)
        lengths = {objective.n for _, objective in self._terms}
        if len(lengths) != 1:
            raise ValueError(f"the terms must have one number of elements, not {reprlib.repr(lengths)}")
        labelled = [objective._labels for _, objective in self._terms if objective._labels is not None]
        self._labels = labelled[0] if labelled else None
        named = next((labels for labels in labelled if not is_plain(labels)), None)
        if any(match(labels, named, "a term's frame") for labels in labelled):
            raise ValueError("the terms' frames have the same rows in different orders; reindex them alike")
        if is_plain(self._labels):
            self._aliases = named
        super().__init__(lengths.pop(), cost, bonus)

    def _build(self) -> _native.Objective:
        return _native.Objective.sum([(weight, native(objective)) for weight, objective in self._terms])


class _Derived(Objective):
    def __init__(self, objective: Objective, cost: ArrayLike, bonus: ArrayLike) -> None:
        native(objective)
        self._inner, self._reads_ids = objective, objective._reads_ids
        self._labels, self._columns, self._is_graph = (
            objective._labels,
            objective._columns,
            objective._is_graph,
        )
        self._aliases = objective._aliases
        super().__init__(objective.n, cost, bonus)


class Multilinear(_Derived):
    """The multilinear extension of an objective's set function.

    It is exact where there is a closed form or at most 12 fractional coordinates, and otherwise the
    mean over `samples` sets that depend only on `seed`.
    """

    def __init__(
        self,
        objective: Objective,
        *,
        samples: int = 64,
        seed: int = 0,
        cost: ArrayLike = 0.0,
        bonus: ArrayLike = 0.0,
    ) -> None:
        self._sampling = count(samples, "samples"), count(seed, "seed")
        super().__init__(objective, cost, bonus)

    def _build(self) -> _native.Objective:
        return self._inner._native.multilinear(*self._sampling)

    def standard_error(self, x: Point) -> float:
        """The sampling error of the value at x, which is 0 where that is exact."""
        return self._inner._native.estimate(self._pairs(x), *self._sampling)[1]


class MeanField(_Derived):
    """The objective's multilinear extension plus Σ H(x), with H the binary entropy in nats.

    It is a lower bound on ln Σ_S exp f(S), and its maximizer over the box approximates each element's
    marginal probability under p(S) ∝ exp f(S).
    """

    def __init__(self, objective: Objective, *, cost: ArrayLike = 0.0, bonus: ArrayLike = 0.0) -> None:
        super().__init__(objective, cost, bonus)

    def _build(self) -> _native.Objective:
        return self._inner._native.mean_field()


class Lifted(_Derived):
    """G(y) = F(x * y), for a fixed point x."""

    def __init__(
        self, objective: Objective, x: Point, *, cost: ArrayLike = 0.0, bonus: ArrayLike = 0.0
    ) -> None:
        native(objective)
        self._base = objective._pairs(x)
        super().__init__(objective, cost, bonus)

    def _build(self) -> _native.Objective:
        return self._inner._native.lifted(self._base)
