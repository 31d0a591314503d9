"""A stream over a Dask array that no one machine holds. Dask is imported only when it is used."""

import pickle
import time
from dataclasses import dataclass, fields
from typing import Any, Unpack

import numpy as np

from ._arrays import Data, Indices, matrix
from ._objective import Objective
from ._options import Options, listener
from ._run import Stream
from ._solution import Solution

__all__ = ["DistributedSolution", "maximize"]

_MOST_BLOCKS = 64
# The most values that one round sends to the driver: 64 MB.
_MOST_VALUES = 1 << 23
_ROWS_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class DistributedSolution(Solution):
    """A `Solution`, and the traffic behind it."""

    rows_received: int
    """How many rows reached the driver."""


# Beside a block: its weights, cost and bonus, each only if it comes with the rows.
_Terms = dict[str, Any]
_Part = tuple[Indices, Data, _Terms]


def _of_rows(terms: _Terms, rows: slice | Indices) -> _Terms:
    return {name: values[rows] for name, values in terms.items()}


def _screen(state: bytes, block: Data, terms: _Terms, first: int, limit: int) -> _Part | None:
    """The survivors, unless there are more than `limit`."""
    stream: Stream = pickle.loads(state)
    rows, survivors = matrix(block), np.zeros(0, dtype=np.int64)
    for start in range(0, rows.shape[0], _ROWS_AT_ONCE):
        part = slice(start, min(start + _ROWS_AT_ONCE, rows.shape[0]))
        found = stream.screen(rows[part], first + np.arange(start, part.stop), **_of_rows(terms, part))
        survivors = np.concatenate([survivors, start + found])
        if len(survivors) > limit:
            return None
    return first + survivors, rows[survivors], _of_rows(terms, survivors)


def _read(
    state: bytes, block: Data, terms: _Terms, first: int, limit: int, seconds: float | None
) -> tuple[bytes, _Part]:
    """Streams the next block where it is. Returns the new state, and the first row that time left unread."""
    stream: Stream = pickle.loads(state)
    rows, deadline = matrix(block), None if seconds is None else time.monotonic() + seconds
    for start in range(0, rows.shape[0], limit):
        part = slice(start, min(start + limit, rows.shape[0]))
        is_late = deadline is not None and time.monotonic() > deadline
        ids = first + np.arange(start, part.stop)
        if is_late or stream.push(rows[part], ids, **_of_rows(terms, part)) != "complete":
            break
    unread = np.arange(stream.elements_seen - first, rows.shape[0])[:1]
    return stream._native.checkpoint(), (first + unread, rows[unread], _of_rows(terms, unread))


def maximize(
    objective: Objective,
    array: Any,
    k: int,
    *,
    cost: Any = None,
    bonus: Any = None,
    **options: Unpack[Options],
) -> DistributedSolution:
    """The result of one `Stream` over the array's rows, with the work spread over Dask's workers.

    The objective is made without data, as `drsub.Features()`. `weights`, `cost` and `bonus` may be Dask
    arrays with an entry for each row. In each round one worker streams the next chunk, and the others
    screen later chunks against a frozen copy of the stream. The driver reads their survivors, at most
    64 MB at a time. A chunk with too many waits for its own turn to be streamed, so each is computed at
    most twice, and must be the same both times. Only `oracle_calls` differs from a single process's result.
    If the chunks' sizes are unknown, finding them is the first time, and the chunks then go one by one.
    """
    from dask.array.core import asarray, broadcast_to
    from dask.base import compute
    from dask.delayed import delayed

    weights = options.pop("weights") if np.iterable(options.get("weights")) else None
    if weights is not None and options.get("total") is None:
        raise ValueError("weights need a total")
    tell = listener(options.pop("progress", None))
    stream, started = Stream(objective, k, **options), time.monotonic()
    array = asarray(array)
    if array.ndim != 2 or objective._reads_ids:
        raise ValueError(
            f"rows are needed, and an objective that reads them; the array has shape {array.shape}"
        )
    # Learning the chunks' sizes reads each once, so none may then be screened and read again.
    most_blocks = 1 if np.isnan(array.shape).any() else _MOST_BLOCKS
    if most_blocks == 1:
        array = array[:].compute_chunk_sizes()
    array = array.rechunk({1: -1})
    blocks, firsts = array.to_delayed().ravel(), np.cumsum((0, *array.chunks[0])).tolist()
    beside: _Terms = {}
    for name, values in {"weights": weights, "cost": cost, "bonus": bonus}.items():
        if values is not None:
            if np.shape(values) not in ((), array.shape[:1]):
                raise ValueError(
                    f"{name} has the shape {np.shape(values)}, and the array {array.shape[0]} rows"
                )
            beside[name] = (
                broadcast_to(asarray(values), array.shape[:1]).rechunk(array.chunks[:1]).to_delayed()
            )
    terms = [{name: chunks[at] for name, chunks in beside.items()} for at in range(len(blocks))]
    most_rows, time_limit = max(1, _MOST_VALUES // max(1, array.shape[1])), options.get("time_limit")
    screened: dict[int, _Part | None] = {}
    at, received, status = 0, 0, "complete"
    while at < len(blocks) and status == "complete":
        if (survivors := screened.pop(at, None)) is None:
            # A round has as many blocks as all before it, once the last round's are used up.
            ahead = range(at + 1, at + 1 if screened else min(2 * at + 1, at + most_blocks, len(blocks)))
            state = delayed(pickle.dumps(stream))
            seconds = None if time_limit is None else started + time_limit - time.monotonic()
            (checkpoint, survivors), *results = compute(
                delayed(_read)(
                    state, blocks[at], terms[at], firsts[at], min(most_rows, _ROWS_AT_ONCE), seconds
                ),
                *(
                    delayed(_screen)(state, blocks[b], terms[b], firsts[b], most_rows // len(ahead))
                    for b in ahead
                ),
            )
            stream._native.restore(checkpoint)
            screened.update(zip(ahead, results, strict=True))
        ids, rows, own = survivors
        received, status, at = received + len(ids), stream.push(rows, ids, **own), at + 1
        if status == "complete":
            stream.skip(firsts[at] - stream.elements_seen)
        if tell:
            tell(at / (len(blocks) + 1), -np.inf)
    found = stream.result()
    if tell:
        tell(1.0, found.value)
    return DistributedSolution(
        **{own.name: getattr(found, own.name) for own in fields(found)}, rows_received=received
    )
