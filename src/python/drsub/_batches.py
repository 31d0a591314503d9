"""Handing a batch of points to the user's function: as one matrix, to threads, or to a map of their own."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ._arrays import floats

Workers: TypeAlias = int | Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]] | None

# A stop is seen between batches, so a batch has at most so many points for each thread.
_POINTS_PER_THREAD = 4
_ANY_NUMBER = 2**31
_MOST_THREADS = 4096


def checked(workers: Workers) -> Workers:
    if workers is None or callable(workers):
        return workers
    is_a_count = isinstance(workers, int | np.integer) and not isinstance(workers, bool)
    if not is_a_count or not (workers == -1 or 1 <= workers <= _MOST_THREADS):
        raise ValueError(
            f"workers must be from 1 to {_MOST_THREADS} threads, -1 for one on each processor, or a map"
            f" such as pool.map; not {workers!r:.60}"
        )
    return workers


@dataclass(frozen=True)
class Batches:
    """Takes a matrix with a row for each point, or a list of sets, and yields each one's result in turn."""

    function: Callable[[Any], Any]
    is_vectorized: bool
    returns_gradient: bool
    workers: Workers

    @property
    def threads(self) -> int:
        if self.workers is None or callable(self.workers):
            return 1
        return (os.cpu_count() or 1) if self.workers == -1 else int(self.workers)

    @property
    def size(self) -> int:
        """The most points that it is to be given at once."""
        if self.is_vectorized or callable(self.workers):
            return _ANY_NUMBER
        return 1 if self.threads == 1 else _POINTS_PER_THREAD * self.threads

    def __call__(self, points: Any) -> Iterator[Any]:
        if not self.is_vectorized:
            yield from self._map(list(points))
            return
        count = len(points) if callable(self.workers) else min(self.threads, len(points))
        parts = np.array_split(points, count)
        for part, returned in zip(parts, self._map(parts), strict=True):
            yield from self._rows(returned, part.shape)

    def _map(self, arguments: list[Any]) -> Iterator[Any]:
        if callable(self.workers):
            yield from self.workers(self.function, arguments)
        elif self.threads == 1:
            yield from map(self.function, arguments)
        else:
            with ThreadPoolExecutor(self.threads) as pool:
                yield from pool.map(self.function, arguments)

    def _rows(self, returned: Any, shape: tuple[int, ...]) -> Iterable[Any]:
        if not self.returns_gradient:
            return list(shaped(returned, shape[:1], "values"))
        values, gradients = pair(returned)
        return zip(shaped(values, shape[:1], "values"), shaped(gradients, shape, "gradients"), strict=True)


def pair(returned: Any) -> tuple[Any, Any]:
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise ValueError("with gradient=True the function must return (value, gradient)")
    return returned[0], returned[1]


def shaped(returned: Any, shape: tuple[int, ...], what: str) -> Any:
    array = floats(returned, f"the {what}")
    if array.shape != shape:
        raise ValueError(
            f"a vectorized function must return {what} of the shape {shape} for {shape[0]} points,"
            f" not {array.shape}"
        )
    return array
