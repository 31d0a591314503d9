"""Selection beside apricot, submodlib and Sieve-Streaming++; and what threads and costs do to a stream."""

import math
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

import apricot
import drsub
import matplotlib.pyplot as plt
import numpy as np
import submodlib
from measure import Floats, timed
from scipy.spatial.distance import cdist

Score = Callable[[list[int]], float]

GAMMA = 1 / 200
REPEATS = 9
GREEDY: dict[str, Any] = {"algorithm": "offline", "offline": "greedy"}


@dataclass
class Entry:
    name: str
    seconds: float
    share: float
    remark: str = ""


class Race:
    """One problem, on which each entry is scored against greedy's value."""

    def __init__(self, title: str, score: Score, make: Callable[[], drsub.Objective], k: int) -> None:
        self.title, self.score, self.make, self.k = title, score, make, k
        self.greedy = score(drsub.maximize(make(), k, **GREEDY).indices.tolist())
        self.entries: list[Entry] = []
        print(f"\n{title}", flush=True)

    def record(self, name: str, seconds: float, chosen: Iterable[int], remark: str = "") -> None:
        entry = Entry(name, seconds, self.score([int(at) for at in chosen]) / self.greedy, remark)
        self.entries.append(entry)
        print(f"  {name:28} {seconds:8.3f} s  {entry.share:.6f} of greedy  {remark}", flush=True)

    def ours(self, name: str, **options: Any) -> None:
        objective = self.make()
        seconds, found = timed(lambda: drsub.maximize(objective, self.k, discrete=True, **options), REPEATS)
        self.record(
            f"drsub {name}", seconds, found.indices, f"after {timed(self.make, 3)[0]:.3f} s of set-up"
        )

    def apricot(
        self, name: str, solve: Callable[[Floats], Iterable[int]], data: Floats, tiny: Floats
    ) -> None:
        """apricot compiles in every call. A tiny input shows how long that takes, which is taken off."""
        (seconds, chosen), compiling = timed(lambda: solve(data), 1), timed(lambda: solve(tiny), 1)[0]
        self.record(f"apricot {name}", seconds - compiling, chosen, f"after {compiling:.1f} s of compilation")

    def submodlib(self, make: Callable[[], Any]) -> None:
        started = time.perf_counter()
        function = make()
        set_up = time.perf_counter() - started
        seconds, pairs = timed(
            lambda: function.maximize(self.k, optimizer="LazyGreedy", show_progress=False), 1
        )
        self.record("submodlib lazy", seconds, [at for at, _ in pairs], f"after {set_up:.1f} s of set-up")


def log_det(kernel: Floats) -> float:
    return float(np.linalg.slogdet(np.eye(len(kernel)) + kernel)[1])


def rbf(rows: Floats) -> Floats:
    return np.exp(-GAMMA * cdist(rows, rows, "sqeuclidean"))


def on_features(rows: Floats) -> Race:
    race = Race(
        "features, 200,000 × 64, k = 100",
        lambda chosen: np.sqrt(rows[chosen].sum(axis=0)).sum(),
        lambda: drsub.Features(rows),
        100,
    )

    def streamed(data: Floats) -> Iterable[int]:
        return apricot.FeatureBasedSelection(100, "sqrt").partial_fit(data).ranking

    def naive(data: Floats) -> Iterable[int]:
        return apricot.FeatureBasedSelection(100, "sqrt", optimizer="naive").fit(data).ranking

    race.apricot("partial_fit", streamed, rows, rows[:200])
    race.apricot("naive", naive, rows, rows[:200])
    race.ours("stream")
    race.ours("greedy", **GREEDY)
    race.ours("auto", algorithm="offline")
    return race


def on_kernel(kernel: Floats) -> list[Race]:
    def lazy(data: Floats) -> Iterable[int]:
        return (
            apricot.FacilityLocationSelection(100, metric="precomputed", optimizer="lazy").fit(data).ranking
        )

    size = len(kernel)
    location = Race(
        "facility location, 8,000², k = 100",
        lambda chosen: kernel[chosen].max(axis=0).sum(),
        lambda: drsub.FacilityLocation(kernel, kernel="precomputed"),
        100,
    )
    location.apricot("lazy", lazy, kernel, kernel[:200, :200].copy())
    location.submodlib(
        lambda: submodlib.FacilityLocationFunction(size, "dense", separate_rep=False, sijs=kernel)
    )
    location.ours("greedy", **GREEDY)
    location.ours("auto", algorithm="offline")
    volume = Race(
        "log-det, 8,000², k = 100",
        lambda chosen: log_det(kernel[np.ix_(chosen, chosen)]),
        lambda: drsub.LogDet(kernel, kernel="precomputed"),
        100,
    )
    volume.submodlib(lambda: submodlib.LogDeterminantFunction(size, "dense", lambdaVal=1, sijs=kernel))
    volume.ours("greedy", **GREEDY)
    volume.ours("auto", algorithm="offline")
    return [location, volume]


def on_clusters(rows: Floats) -> Race:
    race = Race(
        "rbf log-det, 200,000 × 16, k = 50",
        lambda chosen: log_det(rbf(rows[chosen])),
        lambda: drsub.LogDet(rows, kernel="rbf", gamma=GAMMA),
        50,
    )
    with tempfile.NamedTemporaryFile() as file:
        rows.tofile(file.name)
        command = [
            "cargo",
            "bench",
            "--quiet",
            "--bench",
            "sieve_streaming",
            "--",
            file.name,
            "16",
            "50",
            str(GAMMA),
            "0.1",
        ]
        seconds, *chosen = timed(lambda: subprocess.check_output(command, text=True), 1)[1].split()
    race.record("Sieve-Streaming++", float(seconds), map(int, chosen))
    race.ours("stream")
    race.ours("greedy", **GREEDY)
    return race


def at_once(run: Callable[..., Any], copies: int, threads: int) -> float:
    """The seconds of some independent runs side by side, which shows what the machine allows."""
    started = time.perf_counter()
    with ThreadPoolExecutor(copies) as pool:
        list(pool.map(lambda _: run(threads=threads), range(copies)))
    return time.perf_counter() - started


def threads_and_costs(features: Floats, clusters: Floats) -> None:
    print("\nstreams: seconds on one thread and on two, the speed-up, and that of two independent runs")
    objectives: list[tuple[str, Callable[[float], drsub.Objective], int, float]] = [
        ("features", lambda cost: drsub.Features(features, cost=cost), 100, 6),
        ("linear log-det", lambda cost: drsub.LogDet(clusters, cost=cost), 50, 1),
        ("rbf log-det", lambda cost: drsub.LogDet(clusters, kernel="rbf", gamma=GAMMA, cost=cost), 50, 0.45),
    ]
    for name, make, k, price in objectives:
        for cost, discrete in [(0, True), (price, True), (price, False)]:
            run = partial(drsub.maximize, make(cost), k, discrete=discrete)
            found, other = run(threads=1), run(threads=2)
            assert (found.value, found.oracle_calls) == (other.value, other.oracle_calls)
            # Taking turns spreads a noisy machine's slow spells over all three.
            rounds = [
                [at_once(run, *counts) for counts in [(1, 1), (1, 2), (2, 1)]] for _ in range(2 * REPEATS)
            ]
            one, two, pair = np.median(rounds, axis=0)
            kind = "discrete" if discrete else f"continuous, {(found.x < 1).sum()} of {len(found.x)} interior"
            print(f"  {name}, cost {cost}, {kind}: {one:.3f} {two:.3f} {one / two:.2f} {2 * one / pair:.2f}")


def literal_algorithm_6(f: Callable[[Floats], float], n: int, k: int, tau: float) -> None:
    """With the thesis's parameters for ε = 0.05 and α = 1/e, and without its offline step."""
    p, c = 80, 1 / (1 + math.e)
    solutions = np.zeros((p, n))

    def at(x: Floats, e: int, t: int) -> float:
        moved = x.copy()
        moved[e] = t / p
        return f(moved)

    def algorithm_5(x: Floats, e: int) -> int:
        low, high = 0, p - 1
        while high - low > 1:
            middle = low + math.ceil((high - low) / 2)
            low, high = (middle, high) if at(x, e, middle + 1) > at(x, e, middle) else (low, middle)
        return max(range(low, high + 2), key=lambda t: at(x, e, t))

    for e in range(n):
        for x, t in [(x, algorithm_5(x, e)) for x in solutions]:
            if np.count_nonzero(x) < k and at(x, e, t) >= f(x) + (1 - 4 / p) * c * tau / k:
                x[e] = t / p
                break


def python_function(random: np.random.Generator) -> None:
    n, k, calls = 2000, 20, 0
    hessian, linear = -0.02 * random.random((n, n)) - 2 * np.eye(n), 0.5 + random.random(n)

    def f(x: Floats) -> float:
        nonlocal calls
        calls += 1
        used = np.flatnonzero(x)
        return float(x[used] @ (0.5 * hessian[np.ix_(used, used)] @ x[used] + linear[used]))

    def count(work: Callable[[], Any]) -> int:
        before = calls
        work()
        return calls - before

    tau = drsub.maximize(drsub.Quadratic(hessian, linear), k).value
    literal = count(lambda: literal_algorithm_6(f, n, k, tau))
    print(f"\na Python function, n = {n}, k = {k}\n  literal Algorithm 6, given tau: {literal} calls")
    for name, guess in [("given tau", tau), ("with no tau", None)]:
        ours = count(lambda guess=guess: drsub.maximize(drsub.Function(f, n), k, tau=guess))
        print(f"  drsub, {name}: {ours} calls, {literal / ours:.0f} times fewer")


def draw(races: list[Race]) -> None:
    plt.rcParams["svg.fonttype"] = "none"
    figure, panels = plt.subplots(2, 2, figsize=(9, 6), sharex=True, layout="constrained")
    for race, panel in zip(races, panels.flat, strict=True):
        for entry, marker in zip(race.entries, "os^Dv", strict=False):
            colour = "#2666a8" if entry.name.startswith("drsub") else "#c85228"
            panel.plot(entry.seconds, entry.share, marker, color=colour, label=entry.name)
        panel.set(title=race.title, xscale="log", ylim=(0.8, 1.02))
        panel.legend(loc="lower left", fontsize="small")
    figure.supxlabel("seconds")
    figure.supylabel("value, as a share of greedy's")
    figure.savefig("docs/quality-against-time.svg", metadata={"Date": None})


def main() -> None:
    print(", ".join(f"{name} {version(name)}" for name in ["drsub", "apricot-select", "submodlib-py"]))
    random = np.random.default_rng(0)
    features, centres = random.gamma(0.3, size=(200_000, 64)), random.normal(0, 2, (50, 16))
    clusters = centres[random.choice(50, 200_000, p=random.dirichlet(np.full(50, 0.3)))]
    clusters += random.normal(0, 0.5, clusters.shape)
    draw([on_features(features), *on_kernel(rbf(clusters[:8000])), on_clusters(clusters)])
    threads_and_costs(features, clusters)
    python_function(random)


if __name__ == "__main__":
    main()
