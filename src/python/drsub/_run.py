"""Running the solvers: on data that is at hand, or on a stream."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Data, Floats, Indices, count, matrix, pairs, plain, sizes, table
from ._labels import by_element, column_labels, is_series, with_columns
from ._objective import Objective, native


class Options(TypedDict, total=False):
    """The keywords of `maximize` and `Stream`. One that is None keeps its default."""

    algorithm: Literal["stream", "multilinear", "offline", "double-greedy", "frank-wolfe"] | None
    """By default "stream", or "frank-wolfe" under `total` or `groups`."""
    discrete: bool | None
    """Coordinates are 0 or 1: the default for the four set objectives under k or groups."""
    bound: bool | None
    """Also compute an upper bound on the optimum."""
    given: Iterable[int] | Mapping[int, float] | None
    """Rows of the objective's data that are already chosen, whole or with amounts."""
    total: float | None
    """In place of k: Σ weights·x is at most this."""
    weights: ArrayLike | None
    """One for each element; by default 1."""
    groups: ArrayLike | None
    """In place of k: each element's group, from 0."""
    capacities: ArrayLike | None
    """How much each group may give."""
    lower: ArrayLike | None
    """The box's lower end, for all elements or for each; by default 0."""
    upper: ArrayLike | None
    """Its upper end; by default 1."""
    offline: Literal["auto", "greedy", "stochastic", "random-greedy", "guided", "exact"] | None
    """The offline solver."""
    epsilon: float | None
    """How far a stream's ratio may be below its limit; by default 0.05."""
    tau: float | None
    """A known estimate of the optimum: one rung in place of the ladder."""
    thesis_parameters: bool | None
    """The constants printed in the thesis."""
    line_search: Literal["auto", "grid"] | None
    """The grid is the thesis's Algorithm 5."""
    low_memory: bool | None
    """Hold fewer elements, for the same ratio and perhaps a lower value."""
    rounding: Literal["pipage", "swap"] | None
    """The rounding of the multilinear algorithm."""
    samples: int | None
    """The sets that stand for a multilinear extension with no closed form; by default 64."""
    steps: int | None
    """The steps of Frank-Wolfe's proven phase; by default 100."""
    search_limit: int | None
    """The most gains that the exact solver evaluates; by default 50 million."""
    seed: int | None
    """Equal seeds give equal results; by default 0."""
    threads: int | None
    """By default one for each processor. The result does not depend on it."""
    time_limit: float | None
    """Seconds after which the run gives its best answer so far."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """A point, its value, and what is proven about it."""

    indices: Indices
    """The ids of the non-zero coordinates, ascending."""
    x: Floats
    """`x[i]` is the coordinate of `indices[i]`."""
    value: float
    """The objective at the point, recomputed from it."""
    guarantee: float | None
    """The proven ratio to the optimum; in expectation, where the solver is random."""
    guarantee_note: str | None
    """Why there is no guarantee."""
    upper_bound: float | None
    """A proven upper bound on the optimum, if one was asked for."""
    elements_seen: int
    """How many elements were read."""
    elements_stored: int
    """The most elements that were held at once."""
    oracle_calls: int
    """How many gains were evaluated or bounded. For a stream this depends on the batch sizes."""
    status: str
    """One of "complete", "interrupted", "time-limit" and "search-limit"."""


def _keywords(objective: Objective, k: int | None, options: Options) -> dict[str, Any]:
    given = options.get("given")
    aligned = {
        name: by_element(value, objective._labels) for name, value in options.items() if name != "given"
    }
    keywords = plain({"k": k, **aligned})
    if isinstance(given, Mapping):
        keywords["given"] = pairs(given)
    elif given is not None:
        upper = np.asarray(1.0 if keywords.get("upper") is None else keywords["upper"]).ravel()
        _refuse_amounts_by_id(given, float(upper.max(initial=0)))
        ids = sizes(list(given), "given").tolist()
        keywords["given"] = [(at, float(upper[min(at, len(upper) - 1)])) for at in ids]
    return keywords


def _refuse_amounts_by_id(given: Any, upper: float) -> None:
    """A series with an index of its own may list ids, or map them to amounts."""
    has_own_index = is_series(given) and given.index.tolist() != list(range(len(given)))
    if has_own_index and given.dtype.kind in "iuf" and ((given > 0) & (given <= upper)).all():
        raise ValueError(
            "given is ambiguous as a series: pass .to_dict() for amounts by id, or .tolist() for ids"
        )


def maximize(objective: Objective, k: int | None = None, **options: Unpack[Options]) -> Solution:
    """Maximizes the objective over its data, with at most k non-zero coordinates.

    `Options` lists the keywords. Bad input raises ValueError, and too little memory MemoryError. The GIL
    is released, and Ctrl-C raises KeyboardInterrupt.
    """
    return Solution(**_native.maximize(native(objective), _keywords(objective, k, options)))


class Stream:
    """One pass over rows as they come, in memory that does not grow with their number.

    Batch sizes do not change the answer. A stream pickles if its objective does. `Options` lists the
    keywords. A frame's columns are matched by name to those of the first.
    """

    _width: int | None

    def __init__(self, objective: Objective, k: int, **options: Unpack[Options]) -> None:
        self._objective, self._keywords = objective, _keywords(objective, k, options)
        self._columns, self._width = objective._columns, None
        self._native = _native.Stream(native(objective), dict(self._keywords))

    def _table(self, batch: Data, ids: ArrayLike | None) -> tuple[_native.Table, int | None]:
        """The batch, and the width that it binds later ones to."""
        if not self._objective._reads_ids:
            rows = matrix(with_columns(batch, self._columns, "the batch"))
            width = None if self._objective._is_graph or rows.shape[0] == 0 else rows.shape[1]
            if None not in (width, self._width) and width != self._width:
                raise ValueError(f"the number of columns is {width}, but {self._width} is expected")
            return table(rows, ids), width
        if ids is not None:
            raise ValueError("this objective holds its data, so the batch is itself the ids")
        own_ids = sizes(batch, "a batch for an objective that holds its data")
        return _native.Table.indices(len(own_ids), own_ids), None

    @property
    def elements_seen(self) -> int:
        """How many elements have been read, which after an exception tells where the stream stands."""
        return self._native.elements_seen()

    def push(self, batch: Data, ids: ArrayLike | None = None) -> str:
        """Reads a batch of rows, numbered on from the last unless `ids` names them.

        For an objective that holds all its data (a function, a matrix, a sum) the batch is a list of
        ids. Bad data refuses the whole batch, and the stream stays usable. Returns "complete", or
        "time-limit" if the batch was not read to its end.
        """
        rows, width = self._table(batch, ids)
        status = self._native.push(rows)
        self._columns, self._width = self._columns or column_labels(batch), self._width or width
        return status

    def result(self) -> Solution:
        """The best answer for what has been read. The stream can go on afterwards."""
        return Solution(**self._native.result())

    def screen(self, batch: Data, ids: ArrayLike | None = None) -> Indices:
        """The positions of the rows that the stream might still take. It rejects the others for good.

        Push the survivors in order and with their ids, and `skip` the rest: the result is then that
        of pushing them all.
        """
        return np.array(self._native.screen(self._table(batch, ids)[0]), dtype=np.int64)

    def skip(self, rows: int) -> None:
        """Counts rows as read that `screen` has rejected."""
        self._native.skip(count(rows, "the number of rows"))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a checkpoint, which every later release reads. A crash leaves the old file or the new."""
        self._native.save(path)

    def load(self, path: str | PathLike[str]) -> None:
        """Takes the state in a checkpoint that was made with the same objective and options."""
        self._native.load(path)

    def __getstate__(self) -> tuple[Any, ...]:
        return self._objective, self._keywords, self._native.checkpoint(), self._columns, self._width

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        # The first release stored no columns.
        self._objective, self._keywords, checkpoint, *columns = state
        self._columns, self._width = columns or (None, None)
        self._native = _native.Stream(self._objective._native, dict(self._keywords))
        self._native.restore(checkpoint)
