"""The calls that drsub and SciPy's solvers need of a costly function, on the families of families.py.

    python3 benches/costly.py [PROFILE.svg]

Only calls are counted, so the machine does not matter. COBYQA's own arithmetic takes minutes at n = 100.
"""

import contextlib
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import drsub
import numpy as np
from families import FAMILIES, Instance, Vector
from scipy.optimize import LinearConstraint, minimize

SIZES = {8: 3, 30: 6, 100: 20}
"""Each n with its k."""
SOLVED = 1e-4
"""A run has solved its problem once it has evaluated a feasible point within this share of the optimum."""
MOST_CALLS_PER_AMOUNT = 40
MOST_SECONDS_OF_A_PEER = 100


class Solved(Exception):
    """Ends a peer's run, once more of it would tell nothing."""


@dataclass
class Counted:
    """An instance's function, with the best feasible value after each call."""

    instance: Instance
    enough: float = np.inf
    deadline: float = np.inf
    best: list[float] = field(default_factory=list)

    def __call__(self, x: Vector) -> float:
        is_in_the_box = bool(np.all((x >= 0) & (x <= self.instance.upper)))
        value = self.instance.value(np.clip(x, 0, self.instance.upper))
        is_feasible = is_in_the_box and x.sum() <= self.instance.total * (1 + 1e-9)
        self.best.append(max(self.best[-1] if self.best else -np.inf, value if is_feasible else -np.inf))
        if self.best[-1] >= self.enough or time.monotonic() > self.deadline:
            raise Solved
        return value

    def calls_to(self, value: float) -> float:
        return next((calls for calls, best in enumerate(self.best, 1) if best >= value), np.inf)


def by_scipy(instance: Instance, f: Callable[[Vector], float], start: Vector, **keywords: Any) -> Any:
    total = LinearConstraint(np.ones(len(start)), ub=instance.total)
    bounds = [(0, instance.upper)] * len(start)
    return minimize(
        lambda x: -f(x), start, bounds=bounds, constraints=total, **{"method": "SLSQP", **keywords}
    )


def by_drsub(instance: Instance, f: Callable[[Vector], Any], n: int, gradient: bool, **options: Any) -> Any:
    declared = {"concave": True, "monotone": instance.is_monotone, "non_negative": instance.is_monotone}
    own = drsub.Function(f, n, gradient=instance.gradient if gradient else None, **declared)
    return drsub.maximize(own, total=instance.total, upper=instance.upper, **options)


def thinned(instance: Instance, n: int, k: int) -> tuple[float, int]:
    """Solves with SLSQP, drops the smallest quarter of the members beyond k, and repeats."""
    counted = Counted(instance)
    members = np.arange(n)
    x = np.full(n, instance.total / n)

    def widened(amounts: Vector) -> Vector:
        point = np.zeros(n)
        point[members] = amounts
        return point

    while True:
        found = by_scipy(instance, lambda amounts: counted(widened(amounts)), x[members])
        x = widened(found.x)
        members = members[found.x > 1e-7]
        if len(members) <= k:
            return -found.fun, len(counted.best)
        members = np.sort(members[np.argsort(x[members])[-(-(len(members) - k) // 4) :]])


def measure(instance: Instance, n: int) -> tuple[dict[str, float], dict[str, float]]:
    """Some ratios and errors, and each solver's calls for each amount until it has solved the problem."""
    start = np.full(n, instance.total / n)
    exact = {"jac": lambda x: -instance.gradient(np.maximum(x, 0))}
    optimum = by_drsub(instance, instance.value, n, True, gap=1e-9).upper_bound
    enough = optimum - SOLVED * abs(optimum)

    counted = {"drsub": Counted(instance), "SLSQP": Counted(instance)}
    found = by_drsub(instance, counted["drsub"], n, False)
    peer = by_scipy(instance, counted["SLSQP"], start, options={"maxiter": 1000})
    for method, limit in (("COBYQA", "maxfev"), ("COBYLA", "maxiter")):
        counted[method] = Counted(instance, enough, time.monotonic() + MOST_SECONDS_OF_A_PEER)
        options = {limit: MOST_CALLS_PER_AMOUNT * n}
        with contextlib.suppress(Solved):
            by_scipy(instance, counted[method], start, method=method, options=options)

    under_k = by_drsub(instance, instance.value, n, False, k=SIZES[n])
    thinned_value, thinned_calls = thinned(instance, n, SIZES[n])
    limited = by_drsub(instance, instance.value, n, False, max_calls=10 * n)
    with_gradient = by_drsub(instance, instance.value, n, True)
    figures = {
        "calls for each amount": found.calls / n,
        "calls over SLSQP's": found.calls / peer.nfev,
        "error": 1 - found.value / optimum,
        "SLSQP's error": 1 + peer.fun / optimum,
        "proven gap": found.upper_bound / found.value - 1,
        "error after 10n calls": 1 - limited.value / optimum,
        "with a gradient: calls over SLSQP's": with_gradient.calls
        / by_scipy(instance, Counted(instance), start, **exact).nfev,
        "under k: calls over thinning's": under_k.calls / thinned_calls,
        "under k: value over thinning's": under_k.value / thinned_value,
    }
    return figures, {name: one.calls_to(enough) / n for name, one in counted.items()}


def draw(path: str, needed: dict[int, list[dict[str, float]]]) -> None:
    import matplotlib.pyplot as plt

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "drsub"})
    figure, panels = plt.subplots(1, len(needed), figsize=(10, 3.2), sharey=True, layout="constrained")
    for panel, (n, runs) in zip(panels, needed.items(), strict=True):
        for name in runs[0]:
            ends = sorted(min(run[name], 2 * MOST_CALLS_PER_AMOUNT) for run in runs)
            shares = np.arange(len(ends) + 1) / len(ends)
            panel.step(
                [0, *ends, 1e3], [*shares, 1], where="post", label=name, lw=3 if name == "drsub" else 1.5
            )
        panel.set(title=f"n = {n}", xlabel="calls / n", xlim=(0, MOST_CALLS_PER_AMOUNT))
    panels[0].set_ylabel("share solved to 0.01%")
    panels[0].legend(loc="lower right")
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    warnings.simplefilter("ignore")
    figures = []
    needed: dict[int, list[dict[str, float]]] = {n: [] for n in SIZES}
    for n in SIZES:
        for family in FAMILIES:
            own, calls = measure(family(n, np.random.default_rng(1000 + n)), n)
            figures.append(own)
            needed[n].append(calls)
            print(
                f"{family.__name__}, n = {n}:",
                *(f"{name} {count:.1f}n" for name, count in calls.items()),
                flush=True,
            )
    for name in figures[0]:
        column = [own[name] for own in figures]
        print(f"{name}: median {np.median(column):.3g}, from {min(column):.3g} to {max(column):.3g}")
    if len(sys.argv) > 1:
        draw(sys.argv[1], needed)


if __name__ == "__main__":
    main()
