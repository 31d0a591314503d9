"""What a run returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _display
from ._arrays import Data, Floats, Indices
from ._labels import Labels
from ._objective import Objective


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Solution:
    """A point, its value, and what is proven about it."""

    indices: Indices
    """The ids of the non-zero coordinates, ascending."""
    x: Floats
    """`x[i]` is the coordinate of `indices[i]`."""
    order: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    """The same ids in greedy order: each next one has the largest gain, given those before it.

    For your own function it takes further calls, and so is found only when it is first read. It is empty if
    `max_calls` leaves too few.
    """
    gains: Floats = field(default_factory=lambda: np.zeros(0))
    """`gains[i]` is the gain of `order[i]`."""
    value: float
    """The objective at the point, recomputed from it."""
    guarantee: float | None
    """The proven ratio to the optimum; in expectation, where the solver is random."""
    guarantee_note: str | None
    """Why there is no guarantee."""
    upper_bound: float | None
    """A proven upper bound on the optimum: if asked for, and always for a concave objective without k."""
    elements_seen: int
    """How many elements were read."""
    elements_stored: int
    """The most elements that were held at once."""
    oracle_calls: int
    """How many gains were evaluated or bounded. For a stream this depends on the batch sizes."""
    status: str
    """One of "complete", "interrupted", "time-limit", "search-limit" and "call-limit"."""
    calls: int = 0
    """At how many points `maximize` has evaluated your own function, those from a journal included."""
    notes: tuple[str, ...] = ()
    """What may surprise the caller, such as a budget that the default box leaves unspent."""
    efficiency: float | None = None
    """For a `Design` with d columns: its D-efficiency against the bound, exp((value − upper_bound)/d)."""
    gradient: Floats | None = None
    """`gradient[i]` is the marginal return of `x[i]`. None for sets, whole amounts and a stopped run."""
    multipliers: Mapping[str, Any] | None = None
    """How much the value rises for each unit by which a binding limit is raised, for those that were stated:
    "total" is a number, and "groups" and "constraints" have one for each. Under k or `minimum` they hold for
    the chosen elements only. None where there is no finite gradient, and for a stream."""
    spent: float | None = None
    """From `cheapest`: Σ weights·x."""
    spent_bound: float | None = None
    """From `cheapest`: no feasible point that reaches the target spends less."""
    representatives: Indices | None = None
    """For facility location: the id that serves each client best, or −1 if none can."""
    loads: Floats | None = None
    """`loads[i]` is the demand of the clients that `indices[i]` represents: its weight in a coreset."""
    rows: Data = None
    """From a `Stream`: the data of `indices`, so that the batches need not be kept."""

    def to_dense(self) -> Floats:
        """The point, with a coordinate for every element."""
        dense = np.zeros(max(vars(self).get("_size") or self.elements_seen, self.indices.max(initial=-1) + 1))
        dense[self.indices] = self.x
        return dense

    def to_frame(self) -> Any:
        """A pandas frame in greedy order, indexed by the data's own labels if it had any."""
        import pandas

        labels, columns = self._table()
        return pandas.DataFrame(columns, index=labels)

    def _table(self) -> tuple[list[Any], dict[str, Any]]:
        is_ordered = len(self.order) == len(self.indices)
        order = self.order if is_ordered else self.indices
        places, labels = np.searchsorted(self.indices, order), vars(self).get("_labels")
        # A design's first gains are those of singular points, and mean nothing.
        has_gains = is_ordered and self.efficiency is None
        columns = {"x": self.x[places], **({"gain": self.gains} if has_gains else {})}
        if self.loads is not None:
            columns["load"] = self.loads[places]
        return order.tolist() if labels is None else [labels[place] for place in places], columns

    def _about(self, size: int | None, labels: Labels, rank: Callable[[], Any]) -> None:
        """Notes what the objective knows. An order that takes many calls is left until it is asked for."""
        own = (
            None
            if labels is None or self.indices.max(initial=-1) >= len(labels)
            else [labels[at] for at in self.indices]
        )
        vars(self).update(_size=size, _labels=own)
        if len(self.order) < len(self.indices):
            del vars(self)["order"], vars(self)["gains"]
            vars(self)["_rank"] = rank

    def __getattr__(self, name: str) -> Any:
        if name not in ("order", "gains"):
            raise AttributeError(f"a solution has no attribute {name!r}")
        order, gains = vars(self).get("_rank", lambda: ([], []))()
        vars(self).pop("_rank", None)
        vars(self).update(order=np.array(order, dtype=np.int64), gains=np.array(gains, dtype=np.float64))
        return vars(self)[name]

    def __getstate__(self) -> dict[str, Any]:
        return {"order": self.order, **{name: value for name, value in vars(self).items() if name != "_rank"}}

    def _shown(self) -> tuple[list[tuple[str, str]], list[list[str]]]:
        # Printing must not call the user's function.
        labels, columns = vars(self).get("_labels") or self.indices.tolist(), {"x": self.x}
        if vars(self).get("_binding") and self.gradient is not None:
            columns["marginal return"] = _display.to_four_digits(self.gradient)
        elif "order" in vars(self):
            labels, columns = self._table()
        return _display.facts(vars(self)), _display.cells(labels, columns)

    def __repr__(self) -> str:
        return _display.text(*self._shown())

    def _repr_html_(self) -> str:
        return _display.html(*self._shown())


def solution_of(
    objective: Objective,
    fields: dict[str, Any],
    rank: Callable[[list[tuple[int, float]]], Any],
    keywords: Mapping[str, Any],
) -> Solution:
    """From the native module's fields, for a run with these keywords. `rank` orders a point."""
    own = {name: value for name, value in fields.items() if name not in ("warning", "multipliers")}
    if fields["multipliers"] is None:
        found = Solution(**own)
    else:
        total, groups, rows, is_support_fixed = fields["multipliers"]
        found = Solution(**own, multipliers=_in_the_users_order(total, groups, rows, keywords))
        vars(found)["_binding"] = _display.binding(total, groups, rows, is_support_fixed, keywords)
    point = fields["indices"], fields["x"]
    found._about(objective.n, objective._labels, lambda: rank(list(zip(*point, strict=True))))
    return found


def _in_the_users_order(
    total: float | None, groups: Floats, constraints: Floats, keywords: Mapping[str, Any]
) -> dict[str, Any]:
    multipliers: dict[str, Any] = {} if total is None else {"total": total}
    if keywords.get("groups") is not None:
        # A group that has a capacity and no member does not bind.
        order = keywords.get("group_order", range(len(groups)))
        multipliers["groups"] = np.array([0.0 if number is None else groups[number] for number in order])
    if keywords.get("constraints") is not None:
        multipliers["constraints"] = constraints
    return multipliers
