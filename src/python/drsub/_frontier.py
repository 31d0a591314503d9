"""How the value grows with a limit."""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np

from . import _display
from ._solution import Solution


class Frontier(Sequence[Solution]):
    """What `frontier` returns: a `Solution` for each limit, in the limits' order."""

    def __init__(self, name: str, limits: Sequence[float], solutions: Sequence[Solution]) -> None:
        self._name, self._limits, self._solutions = name, list(limits), list(solutions)

    def __len__(self) -> int:
        return len(self._solutions)

    @overload
    def __getitem__(self, place: int) -> Solution: ...

    @overload
    def __getitem__(self, place: slice) -> "Frontier": ...

    def __getitem__(self, place: int | slice) -> "Solution | Frontier":
        if isinstance(place, slice):
            return Frontier(self._name, self._limits[place], self._solutions[place])
        return self._solutions[place]

    def _columns(self) -> dict[str, list[float]]:
        columns: dict[str, list[float]] = {
            "value": [solution.value for solution in self],
            "upper_bound": [np.inf if s.upper_bound is None else s.upper_bound for s in self],
            "elements": [len(solution.indices) for solution in self],
        }
        multipliers = [(solution.multipliers or {}).get("total", np.nan) for solution in self]
        if not np.isnan(multipliers).all():
            columns["multiplier"] = multipliers
        return columns

    def to_frame(self) -> Any:
        """A pandas frame with a row for each limit, which its first column has.

        The others are the value, its bound, the number of elements in use, the total's multiplier if there
        is one, and the status. `.plot(x="total", y=["value", "upper_bound"])` draws it.
        """
        import pandas

        statuses = [solution.status for solution in self]
        return pandas.DataFrame({self._name: self._limits, **self._columns(), "status": statuses})

    def _shown(self) -> tuple[list[tuple[str, str]], list[list[str]]]:
        statuses = sorted({solution.status for solution in self} - {"complete"})
        labels = [f"{limit:.7g}" for limit in self._limits]
        table = _display.cells(labels, self._columns(), heading=self._name, most=len(self))
        return [("status", status) for status in statuses], table

    def __repr__(self) -> str:
        return _display.text(*self._shown()).rstrip()

    def _repr_html_(self) -> str:
        return _display.html(*self._shown())
