"""Wide and long tables, beside NumPy on its BLAS. It needs Debian's dataset-fashion-mnist."""

import gzip
import heapq
import re
from collections.abc import Callable
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import drsub
import numpy as np
from measure import Floats, run, timed
from safetensors.numpy import load_file
from scipy import sparse

IMAGES = Path("/usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz")
GAMMA = 0.01
# Lazy greedy on the whole kernel of 60,000 images, which takes 14 GB.
DENSE_GREEDY = {100: 46707.28, 1000: 49963.60}


def images(count: int, kind: type = np.float32) -> Any:
    pixels = np.frombuffer(gzip.decompress(IMAGES.read_bytes()), np.uint8, offset=16).reshape(-1, 784)
    return np.divide(pixels[:count], 255, dtype=kind)


def words(count: int) -> Any:
    """The first of WordLlama's 32,000 embeddings of 256 columns."""
    path = distribution("wordllama").locate_file("wordllama/weights/l2_supercat_256.safetensors")
    (table,) = load_file(str(path)).values()
    return table[:count].astype(np.float32)


def clusters(count: int, width: int) -> Any:
    random = np.random.default_rng(0)
    rows, centres = (
        random.standard_normal((count, width), np.float32),
        random.standard_normal((3000, width), np.float32),
    )
    for part in np.array_split(rows, 1 + count // 10_000):
        part += centres[random.integers(len(centres), size=len(part))]
    return rows


def measured(work: Callable[[], Any]) -> tuple[float, float, Any]:
    """Seconds, the most megabytes that the work added, and its result. It needs Linux."""

    def megabytes(name: str) -> float:
        return int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1000

    Path("/proc/self/clear_refs").write_text("5")
    before, (seconds, result) = megabytes("VmRSS"), timed(work, 0)
    return seconds, megabytes("VmHWM") - before, result


def rbf(rows: Any, clients: Any) -> Any:
    kernel = rows @ clients.T
    kernel *= 2 * GAMMA
    kernel -= GAMMA * np.einsum("ij,ij->i", rows, rows)[:, None]
    kernel -= GAMMA * np.einsum("ij,ij->i", clients, clients)
    return np.exp(kernel, out=kernel)


def cosine(rows: Any) -> Any:
    directions = rows / np.linalg.norm(rows, axis=1)[:, None]
    kernel = directions @ directions.T
    return np.maximum(kernel, 0, out=kernel)


def lazy_greedy(kernel: Floats, k: int) -> float:
    best, heap = (
        np.zeros(kernel.shape[1], kernel.dtype),
        sorted((-gain, at) for at, gain in enumerate(kernel.sum(axis=1).tolist())),
    )
    while k:
        at = heapq.heappop(heap)[1]
        gain = float(np.maximum(kernel[at] - best, 0).sum())
        if gain >= -heap[0][0]:
            best, k = np.maximum(best, kernel[at]), k - 1
        else:
            heapq.heappush(heap, (-gain, at))
    return float(best.sum(dtype=float))


def representatives(rows: Any, k: int, **kernel: Any) -> tuple[float, float, drsub.Solution]:
    return measured(lambda: drsub.maximize(drsub.FacilityLocation(rows, **kernel), k))


def against_numpy(rows: Any, k: int, table: Callable[[Any], Floats], **kernel: Any) -> None:
    """drsub is given `f32` rows, and NumPy both those and `f64`."""
    repeats = 3 if len(rows) <= 5000 else 1 if len(rows) <= 10_000 else 0
    doubles = rows.astype(float)
    in_single, value = timed(lambda: lazy_greedy(table(rows), k), repeats)
    in_double, _ = timed(lambda: lazy_greedy(table(doubles), k), repeats)
    own, found = timed(lambda: drsub.maximize(drsub.FacilityLocation(rows, **kernel), k), repeats)
    print(
        f"{len(rows)} x {rows.shape[1]}: drsub {own:.3f} s for {found.value / value:.4f} of greedy's value,",
        f"{own / in_double:.2f} of NumPy's time in f64 and {own / in_single:.2f} in f32",
    )


def kernels() -> None:
    """Facility location on images by RBF, on words by cosine, and with k = 20 on sparse rows by cosine."""
    for count in [1000, 2000, 5000, 8000, 10_000, 20_000]:
        against_numpy(images(count), 100, lambda rows: rbf(rows, rows), kernel="rbf", gamma=GAMMA)
        against_numpy(words(count), 100, cosine, kernel="cosine")

    rows = words(32_000)
    seconds, greedy = timed(lambda: lazy_greedy(cosine(rows), 500), 0)
    own, _, found = representatives(rows, 500, kernel="cosine")
    print(f"all words, k=500: NumPy in f32 {seconds:.1f} s, drsub {own:.1f} s for {found.value / greedy:.4f}")

    random, chances = np.random.default_rng(0), 1 / np.arange(1, 130_001)
    terms = random.choice(len(chances), 3000 * 250, p=chances / chances.sum())
    texts = sparse.csr_matrix((np.ones(len(terms)), (np.arange(len(terms)) // 250, terms))).log1p()
    product, own = timed(lambda: (texts @ texts.T).toarray(), 1)[0], representatives(texts, 20)[0]
    print(f"3000 sparse: SciPy's product {product:.2f} s, drsub {own:.2f} s")


def fashion() -> None:
    """All 60,000 images, which take 188 MB."""
    rows = images(60_000)
    for k, greedy in DENSE_GREEDY.items():
        seconds, megabytes, found = representatives(rows, k, kernel="rbf", gamma=GAMMA)
        print(f"k={k}: {seconds:.1f} s, {megabytes:.0f} MB more, {found.value / greedy:.4f} of dense greedy")


def million() -> None:
    """1,000,000 rows of 256 columns, which take 1,024 MB, by cosine with k = 1,000."""
    seconds, megabytes, found = representatives(clusters(1_000_000, 256), 1000)
    print(f"{seconds:.0f} s, {megabytes:.0f} MB more, value {found.value:.0f}")


def log_det(rows: Any, discrete: bool = False, **kernel: Any) -> str:
    (whole, best), (seconds, found) = (
        timed(
            lambda how=how: drsub.maximize(
                drsub.LogDet(rows, **kernel), 100, algorithm=how, discrete=discrete
            ),
            2,
        )
        for how in ["offline", "stream"]
    )
    return f"offline {whole:.2f} s, stream {seconds:.2f} s for {found.value / best.value:.4f}"


def streams() -> None:
    """60,000 rows, k = 100. Facility location has 2,000 clients, and NumPy only computes the similarities."""
    print(f"log-det, 32,000 words, as a set: linear {log_det(words(32_000), discrete=True)}")
    rows = images(60_000)
    for wide in [clusters(60_000, 256), rows]:
        print(f"log-det, {wide.shape[1]} columns: linear {log_det(wide)}; rbf {log_det(wide, kernel='rbf')}")
    for wide in [np.ascontiguousarray(rows[:, 400:432]), rows]:
        doubles, stream = (
            wide.astype(float),
            drsub.Stream(drsub.FacilityLocation(kernel="rbf", gamma=GAMMA, clients=wide[:2000]), 100),
        )
        numpy, _ = timed(
            lambda all=doubles: [rbf(part, all[:2000]).shape for part in np.array_split(all, 120)], 0
        )
        seconds, _ = timed(lambda stream=stream, all=wide: (stream.push(all), stream.result()), 0)
        print(f"facility location, {wide.shape[1]} columns: NumPy {numpy:.2f} s, stream {seconds:.2f} s")


def features() -> None:
    """A stream on the images, which take 188 MB. A small run first loads the code."""
    rows = images(60_000)
    drsub.maximize(drsub.Features(rows[:300, :50].copy()), 10)
    seconds, megabytes, _ = measured(lambda: drsub.maximize(drsub.Features(rows), 100))
    print(f"{seconds:.2f} s, {megabytes:.0f} MB more")


if __name__ == "__main__":
    run(features, kernels, fashion, streams, million)
