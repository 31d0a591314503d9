"""A stream over a Dask array that no one machine holds. Dask is imported only when it is used."""

import pickle
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from ._arrays import Data, Indices, matrix
from ._objective import Objective
from ._run import Options, Solution, Stream

__all__ = ["DistributedSolution", "maximize"]

# The first round's rows. Each later round has as many as all before it.
_FIRST_ROWS = 4096
_MOST_BLOCKS = 64
# The most values that one round sends to the driver: 64 MB.
_MOST_VALUES = 1 << 23
_ROWS_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False, kw_only=True)
class DistributedSolution(Solution):
    """A `Solution`, and the traffic behind it."""

    rows_received: int
    """How many rows reached the driver."""


def _screen(state: bytes, block: Data, first: int, limit: int) -> tuple[Indices, Data, int]:
    """At most `limit` survivors, as ids and rows; and the id up to which the block has been screened."""
    stream: Stream = pickle.loads(state)
    rows, survivors = matrix(block), np.zeros(0, dtype=np.int64)
    for start in range(0, rows.shape[0], _ROWS_AT_ONCE):
        part = rows[start : start + _ROWS_AT_ONCE]
        found = stream.screen(part, first + start + np.arange(part.shape[0]))
        survivors = np.concatenate([survivors, start + found])
        if len(survivors) > limit:
            return first + survivors[:limit], rows[survivors[:limit]], first + int(survivors[limit])
    return first + survivors, rows[survivors], first + rows.shape[0]


def maximize(objective: Objective, array: Any, k: int, **options: Unpack[Options]) -> DistributedSolution:
    """The result of one `Stream` over the array's rows, with the work spread over Dask's workers.

    The objective is made without data, as `drsub.Features()`. In each round the workers screen
    their chunks against a frozen copy of the stream, and the driver reads only the survivors. It
    receives at most 64 MB at a time, however many survive. A chunk may be computed more than once,
    and must be the same each time. Only `oracle_calls` differs from a single process's result.
    """
    from dask.array.core import asarray
    from dask.base import compute
    from dask.delayed import delayed

    stream = Stream(objective, k, **options)
    array = asarray(array)
    if array.ndim != 2 or objective._reads_ids:
        raise ValueError(
            f"rows are needed, and an objective that reads them; the array has shape {array.shape}"
        )
    if np.isnan(array.shape).any():
        array = array[:].compute_chunk_sizes()
    array = array.rechunk({1: -1})
    received, status = 0, "complete"
    while (start := stream.elements_seen) < array.shape[0] and status == "complete":
        part = array[start : start + max(start, _FIRST_ROWS)]
        blocks = part.to_delayed().ravel()[:_MOST_BLOCKS]
        firsts = (start + np.cumsum((0, *part.chunks[0]))).tolist()
        limit = max(1, _MOST_VALUES // (len(blocks) * max(1, array.shape[1])))
        state = delayed(pickle.dumps(stream))
        tasks = [delayed(_screen)(state, block, firsts[at], limit) for at, block in enumerate(blocks)]
        results = compute(*tasks)
        received += sum(len(ids) for ids, _, _ in results)
        for at, (ids, rows, end) in enumerate(results):
            status = stream.push(rows, ids)
            if status == "complete":
                stream.skip(end - stream.elements_seen)
            # The rest of a block with too many survivors is screened again, against a fuller stream.
            if status != "complete" or end < firsts[at + 1]:
                break
    return DistributedSolution(**vars(stream.result()), rows_received=received)
