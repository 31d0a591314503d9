"""A stream over a Dask array that no one machine holds. Dask is imported only when it is used."""

import pickle
import time
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from ._arrays import Data, Indices, matrix
from ._objective import Objective
from ._run import Options, Solution, Stream

__all__ = ["DistributedSolution", "maximize"]

_MOST_BLOCKS = 64
# The most values that one round sends to the driver: 64 MB.
_MOST_VALUES = 1 << 23
_ROWS_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False, kw_only=True)
class DistributedSolution(Solution):
    """A `Solution`, and the traffic behind it."""

    rows_received: int
    """How many rows reached the driver."""


def _screen(state: bytes, block: Data, first: int, limit: int) -> tuple[Indices, Data] | None:
    """The survivors, as ids and rows, unless there are more than `limit`."""
    stream: Stream = pickle.loads(state)
    rows, survivors = matrix(block), np.zeros(0, dtype=np.int64)
    for start in range(0, rows.shape[0], _ROWS_AT_ONCE):
        part = rows[start : start + _ROWS_AT_ONCE]
        found = stream.screen(part, first + start + np.arange(part.shape[0]))
        survivors = np.concatenate([survivors, start + found])
        if len(survivors) > limit:
            return None
    return first + survivors, rows[survivors]


def _read(
    state: bytes, block: Data, first: int, limit: int, seconds: float | None
) -> tuple[bytes, Indices, Data]:
    """Streams the next block where it is. Returns the new state, and the first row that time left unread."""
    stream: Stream = pickle.loads(state)
    rows, deadline = matrix(block), None if seconds is None else time.monotonic() + seconds
    for start in range(0, rows.shape[0], limit):
        part = rows[start : start + limit]
        is_late = deadline is not None and time.monotonic() > deadline
        if is_late or stream.push(part, first + start + np.arange(part.shape[0])) != "complete":
            break
    unread = np.arange(stream.elements_seen - first, rows.shape[0])[:1]
    return stream._native.checkpoint(), first + unread, rows[unread]


def maximize(objective: Objective, array: Any, k: int, **options: Unpack[Options]) -> DistributedSolution:
    """The result of one `Stream` over the array's rows, with the work spread over Dask's workers.

    The objective is made without data, as `drsub.Features()`. In each round one worker streams the
    next chunk, and the others screen later chunks against a frozen copy of the stream. The driver
    reads their survivors, at most 64 MB at a time. A chunk with too many waits for its own turn to be
    streamed, so each is computed at most twice, and must be the same both times. Only `oracle_calls`
    differs from a single process's result.
    """
    from dask.array.core import asarray
    from dask.base import compute
    from dask.delayed import delayed

    stream, started = Stream(objective, k, **options), time.monotonic()
    array = asarray(array)
    if array.ndim != 2 or objective._reads_ids:
        raise ValueError(
            f"rows are needed, and an objective that reads them; the array has shape {array.shape}"
        )
    if np.isnan(array.shape).any():
        array = array[:].compute_chunk_sizes()
    array = array.rechunk({1: -1})
    blocks, firsts = array.to_delayed().ravel(), np.cumsum((0, *array.chunks[0])).tolist()
    most_rows, time_limit = max(1, _MOST_VALUES // max(1, array.shape[1])), options.get("time_limit")
    screened: dict[int, tuple[Indices, Data] | None] = {}
    at, received, status = 0, 0, "complete"
    while at < len(blocks) and status == "complete":
        if (survivors := screened.pop(at, None)) is None:
            # A round has as many blocks as all before it, once the last round's are used up.
            ahead = range(at + 1, at + 1 if screened else min(2 * at + 1, at + _MOST_BLOCKS, len(blocks)))
            state = delayed(pickle.dumps(stream))
            seconds = None if time_limit is None else started + time_limit - time.monotonic()
            (checkpoint, ids, rows), *results = compute(
                delayed(_read)(state, blocks[at], firsts[at], min(most_rows, _ROWS_AT_ONCE), seconds),
                *(delayed(_screen)(state, blocks[b], firsts[b], most_rows // len(ahead)) for b in ahead),
            )
            stream._native.restore(checkpoint)
            screened.update(zip(ahead, results, strict=True))
        else:
            ids, rows = survivors
        received, status, at = received + len(ids), stream.push(rows, ids), at + 1
        if status == "complete":
            stream.skip(firsts[at] - stream.elements_seen)
    return DistributedSolution(**vars(stream.result()), rows_received=received)
