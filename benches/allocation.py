"""Concave allocations with many constraints or a large support, beside primal-dual NumPy and Clarabel."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import drsub
import numpy as np
from measure import Floats, run, timed
from scipy import sparse
from scipy.optimize import LinearConstraint

Problem = tuple[Any, Any, Floats]
"""X, A and b of: maximize Σ √(Xᵀx) with A·x ≤ b and 0 ≤ x ≤ 1."""

ROUGH_GAP = 1e-4
STEPS_PER_CHECK = 50


def ones_at(rows: Any, columns: Any, shape: tuple[int, int] | None = None) -> Any:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


def offers(n: int, random: np.random.Generator) -> Problem:
    """Each user takes one of five offers in all, and each offer serves one of n/250 campaigns."""
    amounts = np.arange(n)
    campaigns = ones_at(amounts, random.integers(n // 250, size=n))
    worth = sparse.diags_array(random.lognormal(size=n))
    return (worth @ campaigns).tocsr(), ones_at(amounts // 5, amounts), np.ones(n // 5)


def flows(n: int, random: np.random.Generator) -> Problem:
    """Each flow has a curve of its own, and crosses four of n/2 links."""
    links = ones_at(random.integers(n // 2, size=4 * n), np.repeat(np.arange(n), 4), (n // 2, n))
    return sparse.diags_array(random.lognormal(size=n)).tocsr(), links, random.uniform(0.5, 2, n // 2)


def carry_over(weeks: int) -> Any:
    return sparse.diags_array([1, 0.5, 0.25], offsets=[0, 1, 2], shape=(weeks, weeks))


def weeks(n: int, random: np.random.Generator) -> Problem:
    """Spending carries over for two weeks. Each region, each of ten channels and each week has a budget."""
    amounts = np.arange(n)
    budgets = [ones_at(group, amounts) for group in (amounts // 520, amounts // 52 % 10, amounts % 52)]
    rows = sparse.vstack(budgets).tocsr()
    effect = sparse.diags_array(random.lognormal(size=n)) @ sparse.kron(
        sparse.eye_array(n // 52), carry_over(52)
    )
    return sparse.csr_array(effect), rows, rows.sum(axis=1) * random.uniform(0.1, 0.3, rows.shape[0])


SIZES: dict[Callable[[int, np.random.Generator], Problem], int] = {
    offers: 50_000,
    flows: 10_000,
    weeks: 52_000,
}
BALANCES = {offers: 10.0, flows: 0.1, weeks: 0.3}
"""The peer's ratio of primal to dual steps: for each family the best of 0.03, 0.1, …, 30."""


def by_numpy(effect: Any, rows: Any, limits: Floats, balance: float) -> int:
    """Pock and Chambolle's diagonal steps, to a proven gap. Returns their number."""
    sums, penalties = effect.T.tocsr(), rows.T.tocsr()
    amount_step = balance / (effect.sum(axis=1) + rows.sum(axis=0))
    slope_step, row_step = 1 / np.maximum(sums.sum(axis=1), 1e-12), 1 / np.maximum(rows.sum(axis=1), 1e-12)
    slope_step, row_step = slope_step / balance, row_step / balance
    x, slopes, multipliers = np.zeros(effect.shape[0]), np.ones(sums.shape[0]), np.zeros(len(limits))
    for step in range(1, 5000):
        moved = np.clip(x + amount_step * (effect @ slopes - penalties @ multipliers), 0, 1)
        ahead, x = 2 * moved - x, moved
        multipliers = np.maximum(multipliers + row_step * (rows @ ahead - limits), 0)

        # The slope p of a root at u is 1/(2√u), so the proximal step solves p − step/(4p²) = pushed.
        pushed = slopes - slope_step * (sums @ ahead)
        for _ in range(2):
            pull = slope_step / (4 * slopes * slopes)
            slopes = np.maximum(slopes - (slopes - pull - pushed) / (1 + 2 * pull / slopes), 0.1 * slopes)

        if step % STEPS_PER_CHECK == 0:
            overdraft = np.maximum(rows @ x / limits, 1)[penalties.indices]
            value = np.sqrt(sums @ (x / np.maximum.reduceat(overdraft, penalties.indptr[:-1]))).sum()
            excess = np.maximum(effect @ slopes - penalties @ multipliers, 0).sum()
            if (0.25 / slopes).sum() + limits @ multipliers + excess <= (1 + ROUGH_GAP) * value:
                break
    return step


def by_drsub(effect: Any, rows: Any, lower: Any, upper: Floats, **options: Any) -> drsub.Solution:
    return drsub.maximize(drsub.Features(effect), constraints=LinearConstraint(rows, lower, upper), **options)


def by_clarabel(effect: Any, rows: Any, lower: Any, upper: Floats) -> float:
    import cvxpy

    x = cvxpy.Variable(effect.shape[0], bounds=[0, 1])
    limits = [rows @ x == upper] if lower is upper else [rows @ x <= upper]
    if lower is not upper and np.isfinite(lower).all():
        limits.append(rows @ x >= lower)
    value: float = cvxpy.Problem(cvxpy.Maximize(cvxpy.sum(cvxpy.sqrt(effect.T @ x))), limits).solve(
        "CLARABEL"
    )
    return value


def gap_of(found: drsub.Solution) -> float:
    return (np.inf if found.upper_bound is None else found.upper_bound - found.value) / abs(found.value)


def rough() -> None:
    """To a proven gap of 1e-4, beside NumPy on one thread."""
    for family, size in SIZES.items():
        for n in (size, 10 * size):
            effect, rows, limits = family(n, np.random.default_rng(0))
            peer, steps = timed(partial(by_numpy, effect, rows, limits, BALANCES[family]), 1)
            own, found = timed(partial(by_drsub, effect, rows, -np.inf, limits, gap=ROUGH_GAP), 2)
            print(
                f"{family.__name__} {n}: NumPy {peer:.3f} s, {steps} steps; drsub {own:.3f} s,",
                f"gap {gap_of(found):.1e}; ratio {own / peer:.2f}",
                flush=True,
            )


def fine() -> None:
    """To the default gap of 1e-6, beside Clarabel. The last two have equations and lower limits."""
    cases = [(family, size, None) for family, size in SIZES.items()]
    for family, n, share in [*cases, (offers, 50_000, 1.0), (weeks, 52_000, 0.6)]:
        effect, rows, upper = family(n, np.random.default_rng(0))
        lower = -np.inf if share is None else upper if share == 1 else share * upper
        own, found = timed(partial(by_drsub, effect, rows, lower, upper), 1)
        print(
            f"{family.__name__} {n}, lower limits {share}: drsub {own:.2f} s, gap {gap_of(found):.1e};",
            end=" ",
        )
        peer, value = timed(partial(by_clarabel, effect, rows, lower, upper), 0)
        print(f"Clarabel {peer:.2f} s, {value / found.value - 1:+.1e}", flush=True)


def growth() -> None:
    """Seconds and peak memory at a gap of 1e-4, each in a process of its own."""
    script = """
import resource, sys, numpy, allocation
effect, rows, limits = getattr(allocation, sys.argv[1])(int(sys.argv[2]), numpy.random.default_rng(0))
seconds, found = allocation.timed(lambda: allocation.by_drsub(effect, rows, -numpy.inf, limits, gap=1e-4), 0)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(*sys.argv[1:], f"{seconds:.2f} s, {peak:.0f} MB, gap {allocation.gap_of(found):.1e}")
"""
    for family in SIZES:
        for n in (520_000, 5_200_000):
            subprocess.run(
                [sys.executable, "-c", script, family.__name__, str(n)], cwd=sys.path[0], check=True
            )


def hills_by_clarabel(effect: Any, height: Floats, width: Floats) -> float:
    import cvxpy

    x = cvxpy.Variable(len(height), nonneg=True)
    sums = x if effect is None else effect.T @ x
    sales = height.sum() - (height * width) @ cvxpy.inv_pos(width + sums)
    value: float = cvxpy.Problem(cvxpy.Maximize(sales), [cvxpy.sum(x) <= len(height)]).solve("CLARABEL")
    return value


def hills_by_drsub(effect: Any, height: Floats, width: Floats) -> drsub.Solution:
    curves = drsub.Response(effect, curve="hill", height=height, width=width)
    return drsub.maximize(curves, total=len(height), upper=np.inf)


def responses() -> None:
    """Hill curves under a total, beside Clarabel; then 20 totals, and a target, as multiples of one solve."""
    for n, repeats in ((100, 9), (100_000, 1)):
        for name, effect in (("separate", None), ("carry-over", carry_over(n).tocsr())):
            height, width = np.random.default_rng(0).lognormal(size=(2, n))
            own, found = timed(partial(hills_by_drsub, effect, height, width), repeats)
            peer, value = timed(partial(hills_by_clarabel, effect, height, width), repeats - 1)

            curves = drsub.Response(effect, curve="hill", height=height, width=width)
            totals = np.linspace(0.1, 2, 20) * n
            frontier, _ = timed(partial(drsub.frontier, curves, total=totals, upper=np.inf), repeats - 1)
            cheapest, _ = timed(partial(drsub.cheapest, curves, found.value, upper=np.inf), repeats - 1)
            print(
                f"{n}, {name}: drsub {own:.4f} s, gap {gap_of(found):.1e};",
                f"Clarabel {peer:.4f} s, {value / found.value - 1:+.1e};",
                f"frontier {frontier / own:.1f}; cheapest {cheapest / own:.1f}",
                flush=True,
            )


if __name__ == "__main__":
    run(rough, fine, growth, responses)
