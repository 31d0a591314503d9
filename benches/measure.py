"""What the benchmarks share."""

import math
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The least time of the calls after the first, and the last result. With no repeats, the first's time."""
    seconds = []
    for _ in range(repeats + 1):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds[1:], default=math.inf) if repeats else seconds[0], result


def data(name: str) -> Path:
    return Path(os.environ["DRSUB_DATA"]) / name


def graph(name: str) -> Any:
    """An undirected edge list without weights, as a matrix without loops."""
    _, ends = np.unique(np.loadtxt(data(name), dtype=int), return_inverse=True)
    u, v = ends.reshape(-1, 2).T
    arcs = sparse.csr_matrix((1.0 * (u != v), (u, v)), shape=(ends.max() + 1,) * 2)
    arcs = arcs.maximum(arcs.T)
    arcs.eliminate_zeros()
    return arcs


def run(*parts: Callable[[], None]) -> None:
    """Runs the parts that the command line names, or all."""
    for part in parts:
        if len(sys.argv) == 1 or part.__name__ in sys.argv:
            print(f"\n{part.__name__}: {part.__doc__}", flush=True)
            part()
