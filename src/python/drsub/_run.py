"""Running the solvers on a stream."""

from os import PathLike
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Data, Floats, Indices, count, floats, matrix, sizes, table
from ._labels import by_element, column_labels, row_labels, with_columns
from ._objective import Objective, native
from ._options import Options, for_native, keywords_of

# Solutions that were pickled by the first release name this module, and so do pickles of `maximize`.
from ._solution import Solution, solution_of
from ._solve import maximize as maximize


def _chosen_rows(width: int, values: Floats, pattern: tuple[Any, list[int]] | None) -> Data:
    if pattern is None:
        return values.reshape(len(values) // max(width, 1), width)
    from scipy.sparse import csr_matrix

    return csr_matrix((values, pattern[0], np.cumsum([0, *pattern[1]])), shape=(len(pattern[1]), width))


def _with_terms(
    rows: _native.Table,
    batch: Data,
    weights: ArrayLike | None,
    cost: ArrayLike | None,
    bonus: ArrayLike | None,
) -> _native.Table:
    def for_each(values: ArrayLike | None, name: str) -> Floats:
        array = floats(0.0 if values is None else by_element(values, row_labels(batch), name), name)
        length = np.shape(batch)[0]
        if array.shape not in ((), (length,)):
            raise ValueError(f"{name} has the shape {array.shape}, and the batch {length} rows")
        return np.ascontiguousarray(np.broadcast_to(array, length))

    costs = None if cost is None and bonus is None else for_each(cost, "cost") - for_each(bonus, "bonus")
    if weights is None and costs is None:
        return rows
    return rows.with_terms(None if weights is None else for_each(weights, "weights"), costs)


class Stream:
    """One pass over rows as they come, in memory that does not grow with their number.

    Batch sizes do not change the answer. A stream pickles if its objective does. `Options` lists the
    keywords. A frame's columns are matched by name to those of the first.
    """

    _width: int | None

    def __init__(self, objective: Objective, k: int, **options: Unpack[Options]) -> None:
        if options.get("progress"):
            raise ValueError("a stream does not know its end, so progress is for maximize; see elements_seen")
        self._objective, self._keywords = objective, keywords_of(objective, k, options)
        self._columns, self._width = objective._columns, None
        self._native = _native.Stream(native(objective), for_native(self._keywords))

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

    def push(
        self,
        batch: Data,
        ids: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        cost: ArrayLike | None = None,
        bonus: ArrayLike | None = None,
    ) -> str:
        """Reads a batch of rows, numbered on from the last unless `ids` names them.

        For an objective that holds all its data (a function, a matrix, a sum) the batch is a list of
        ids. Bad data refuses the whole batch, and the stream stays usable. Returns "complete", or
        "time-limit" if the batch was not read to its end.

        The rows' `weights` in the total, and their `cost` and `bonus`, may come beside the batch. If any
        batch has a cost or a bonus, the first must have one too, though it be 0.
        """
        rows, width = self._table(batch, ids)
        rows = _with_terms(rows, batch, weights, cost, bonus)
        status = self._native.push(rows)
        self._columns, self._width = self._columns or column_labels(batch), self._width or width
        return status

    def result(self) -> Solution:
        """The best answer for what has been read. The stream can go on afterwards."""
        fields = self._native.result()
        rows = None if self._objective._reads_ids else fields["rows"]
        fields["rows"] = rows and _chosen_rows(max(rows[0], self._width or 0), *rows[1:])
        return solution_of(self._objective, fields, self._objective._native.order, self._keywords)

    def screen(
        self,
        batch: Data,
        ids: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        cost: ArrayLike | None = None,
        bonus: ArrayLike | None = None,
    ) -> Indices:
        """The positions of the rows that the stream might still take. It rejects the others for good.

        Push the survivors in order and with their ids, and `skip` the rest: the result is then that
        of pushing them all.
        """
        rows = _with_terms(self._table(batch, ids)[0], batch, weights, cost, bonus)
        return np.array(self._native.screen(rows), dtype=np.int64)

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
        self._native = _native.Stream(self._objective._native, for_native(self._keywords))
        self._native.restore(checkpoint)
