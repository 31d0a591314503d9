"""Running the solvers: on data that is at hand, or on a stream."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Data, Floats, Indices, count, matrix, pairs, plain, sizes, table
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


def _keywords(k: int | None, options: Options) -> dict[str, Any]:
    keywords = plain({"k": k, **options})
    if (given := keywords.get("given")) is not None:
        ids = sizes(list(given), "given").tolist()
        upper = np.asarray(1.0 if keywords.get("upper") is None else keywords["upper"]).ravel()
        whole = [(at, float(upper[min(at, len(upper) - 1)])) for at in ids]
        keywords["given"] = pairs(given) if isinstance(given, Mapping) else whole
    return keywords


def maximize(objective: Objective, k: int | None = None, **options: Unpack[Options]) -> Solution:
    """Maximizes the objective over its data, with at most k non-zero coordinates.

    `Options` lists the keywords. Bad input raises ValueError. The GIL is released, and Ctrl-C raises
    KeyboardInterrupt.
    """
    return Solution(**_native.maximize(native(objective), _keywords(k, options)))


class Stream:
    """One pass over rows as they come, in memory that does not grow with their number.

    Batch sizes do not change the answer. A stream pickles if its objective does. `Options` lists the
    keywords.
    """

    def __init__(self, objective: Objective, k: int, **options: Unpack[Options]) -> None:
        self._objective, self._keywords = objective, _keywords(k, options)
        self._native = _native.Stream(native(objective), dict(self._keywords))

    def _table(self, batch: Data, ids: ArrayLike | None) -> _native.Table:
        if not self._objective._reads_ids:
            return table(matrix(batch), ids)
        if ids is not None:
            raise ValueError("this objective holds its data, so the batch is itself the ids")
        own_ids = sizes(batch, "a batch for an objective that holds its data")
        return _native.Table.indices(len(own_ids), own_ids)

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
        return self._native.push(self._table(batch, ids))

    def result(self) -> Solution:
        """The best answer for what has been read. The stream can go on afterwards."""
        return Solution(**self._native.result())

    def screen(self, batch: Data, ids: ArrayLike | None = None) -> Indices:
        """The positions of the rows that the stream might still take. It rejects the others for good.

        Push the survivors in order and with their ids, and `skip` the rest: the result is then that
        of pushing them all.
        """
        return np.array(self._native.screen(self._table(batch, ids)), dtype=np.int64)

    def skip(self, rows: int) -> None:
        """Counts rows as read that `screen` has rejected."""
        self._native.skip(count(rows, "the number of rows"))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a checkpoint, which every later release reads. A crash leaves the old file or the new."""
        self._native.save(path)

    def load(self, path: str | PathLike[str]) -> None:
        """Takes the state in a checkpoint that was made with the same objective and options."""
        self._native.load(path)

    def __getstate__(self) -> tuple[Objective, dict[str, Any], bytes]:
        return self._objective, self._keywords, self._native.checkpoint()

    def __setstate__(self, state: tuple[Objective, dict[str, Any], bytes]) -> None:
        self._objective, self._keywords, checkpoint = state
        self._native = _native.Stream(self._objective._native, dict(self._keywords))
        self._native.restore(checkpoint)
