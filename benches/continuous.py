"""The continuous solver, beside Newton's method in NumPy, CVXPY and SciPy."""

import itertools
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import drsub
import numpy as np
from measure import Floats, data, graph, run, timed
from scipy import linalg, optimize, sparse
from scipy.spatial import distance

# SciPy's constrained methods are stopped after this long.
PEER_SECONDS = 5


def newton_design(rows: Floats, gap: float) -> tuple[float, int]:
    """A working set with projected Newton steps. Returns ln det, and the number of passes."""
    n, d = rows.shape
    used = np.random.default_rng(0).choice(n, 5 * d, replace=False)
    x = np.full(len(used), 1 / len(used))
    for passes in itertools.count(1):
        factor = np.linalg.cholesky(rows[used].T * x @ rows[used])
        whitened = rows @ np.linalg.inv(factor).T
        slopes = np.einsum("ij,ij->i", whitened, whitened)
        if np.log(slopes.max() / d) <= gap:
            return 2 * np.log(factor.diagonal()).sum(), passes
        added = np.setdiff1d(np.argpartition(-slopes, 10 * d)[: 10 * d], used)
        used, x = np.r_[used, added], np.r_[x, np.zeros(len(added))]
        x = newton_steps(rows[used], x, max(gap / 2, 0.01 * (slopes.max() / d - 1)))
        used, x = used[x > 0], x[x > 0]
    raise AssertionError


def newton_steps(rows: Floats, x: Floats, gap: float) -> Floats:
    d = rows.shape[1]
    for _ in range(100):
        information = rows.T * x @ rows
        kernel = rows @ np.linalg.solve(information, rows.T)
        slopes, value = kernel.diagonal(), np.linalg.slogdet(information)[1]
        if slopes.max() / d - 1 <= gap:
            break
        free = x + (slopes - d) / slopes**2 > 0
        hessian = kernel[np.ix_(free, free)] ** 2 + (1e-9 + min(slopes.max() / d - 1, 0.3)) * d * d * np.eye(
            free.sum()
        )
        pull = slopes[free] + kernel[np.ix_(free, ~free)] ** 2 @ x[~free]
        along, across = linalg.cho_solve(linalg.cho_factor(hessian), np.c_[pull, np.ones(free.sum())]).T
        step = -x.copy()
        step[free] = along - across * (along.sum() - x[~free].sum()) / across.sum()
        for share in 0.5 ** np.arange(30):
            trial = np.maximum(x + share * step, 0)
            trial /= trial.sum()
            if np.linalg.slogdet(rows.T * trial @ rows)[1] >= value - 1e-12:
                break
        x = trial
    return x


def designs() -> None:
    """approximate designs on Gaussian rows, to a gap of 1e-6: seconds"""
    for shape in [(10_000, 20), (100_000, 20), (1_000_000, 10)]:
        rows = np.random.default_rng(0).normal(size=shape)
        theirs, (value, passes) = timed(partial(newton_design, rows, 1e-6), 3)
        ours, found = timed(lambda rows=rows: drsub.maximize(drsub.Design(rows), total=1), 3)
        noisy, other = timed(lambda rows=rows: drsub.maximize(drsub.LogDet(rows, noise=1e-9), total=1), 3)
        print(f"  {shape}: NumPy {theirs:.3f} in {passes} passes, design {ours:.3f}, log-det {noisy:.3f}")
        gaps = f"{1 - found.efficiency:.0e} and {other.upper_bound / other.value - 1:.0e}"
        print(f"    gaps {gaps}; ln det {found.value - value:+.0e} beside NumPy's")


def cvxpy() -> None:
    """the same on 1,000 × 10, beside CVXPY with Clarabel: seconds"""
    import cvxpy as cp

    rows, x = np.random.default_rng(0).normal(size=(1000, 10)), cp.Variable(1000, nonneg=True)
    information = cp.reshape(np.einsum("ei,ej->ije", rows, rows).reshape(100, 1000) @ x, (10, 10), order="C")
    theirs, value = timed(
        lambda: cp.Problem(cp.Maximize(cp.log_det(information)), [cp.sum(x) <= 1]).solve("CLARABEL"), 1
    )
    ours, found = timed(lambda: drsub.maximize(drsub.Design(rows), total=1), 3)
    print(f"  CVXPY {theirs:.3f}; drsub {ours:.4f}, ln det {found.value - value:+.0e} beside CVXPY's")


def totals() -> None:
    """built-in objectives under a total: seconds, value and proven gap"""
    random = np.random.default_rng(0)
    reach = 0.3 * sparse.random(100_000, 2000, density=0.01, rng=random, format="csr")
    problems = [
        ("features, 100,000 × 64", drsub.Features(random.gamma(0.3, size=(100_000, 64))), 20),
        ("budget, 100,000 × 2,000", drsub.Budget(reach), 50),
        ("revenue on GrQc", drsub.Revenue(graph("graphs/CA-GrQc.txt")), 10),
    ]
    for name, objective, total in problems:
        seconds, found = timed(partial(drsub.maximize, objective, total=total), 1)
        print(f"  {name}: {seconds:.2f}, {found.value:.4f}, {1 - found.guarantee:.0e}")


def functions() -> list[tuple[str, Callable[[Floats], tuple[float, Floats]]]]:
    random, n = np.random.default_rng(0), 1000
    reach, prices = (
        random.gamma(0.3, size=(200, n)) * (random.random((200, n)) < 0.05),
        random.uniform(0.5, 1.5, n),
    )
    pairs, linear = -0.01 * random.random((n, n)), 0.5 + random.random(n)
    hessian = pairs + pairs.T - 2 * np.eye(n)
    return [
        (
            "logarithms",
            lambda x: (np.log1p(reach @ x).sum() - prices @ x, reach.T @ (1 / (1 + reach @ x)) - prices),
        ),
        ("quadratic", lambda x: (x @ (0.5 * hessian @ x + linear), hessian @ x + linear)),
    ]


def calls() -> None:
    """concave functions of 1,000 coordinates that return their gradient: calls, seconds and value"""
    for name, both in functions():
        count = 0

        def counted(x: Floats, sign: float = 1, both: Any = both) -> tuple[float, Floats]:
            nonlocal count
            count += 1
            value, gradient = both(x)
            return sign * value, sign * gradient

        def by_scipy(method: str, *rows: Any) -> float:
            deadline = time.perf_counter() + PEER_SECONDS

            def stop_if_late(intermediate_result: Any) -> None:
                if time.perf_counter() > deadline:
                    raise StopIteration

            limits = {"bounds": optimize.Bounds(0, 1), "constraints": rows, "callback": stop_if_late}
            return -optimize.minimize(counted, np.full(1000, 0.01), (-1,), method, True, **limits).fun

        def ours(objective: drsub.Objective, **options: Any) -> float:
            return drsub.maximize(objective, **options).value

        joint, total = (
            drsub.Function(counted, 1000, gradient=True, concave=True),
            optimize.LinearConstraint(np.ones(1000), ub=20),
        )
        apart = drsub.Function(lambda x: counted(x)[0], 1000, gradient=lambda x: counted(x)[1], concave=True)
        runs = {
            "box, L-BFGS-B": partial(by_scipy, "L-BFGS-B"),
            "box, drsub": partial(ours, joint),
            "total, SLSQP": partial(by_scipy, "SLSQP", total),
            "total, trust-constr": partial(by_scipy, "trust-constr", total),
            "total, drsub": partial(ours, joint, total=20),
            "k = 20, offline": partial(ours, joint, k=20, algorithm="offline"),
            "k = 20, offline, two functions": partial(ours, apart, k=20, algorithm="offline"),
            "k = 20, stream": partial(ours, joint, k=20, algorithm="stream"),
            "k = 20, stream, two functions": partial(ours, apart, k=20, algorithm="stream"),
        }
        for title, solve in runs.items():
            count = 0
            seconds, value = timed(solve, 0)
            print(f"  {name}, {title}: {count}, {seconds:.3f}, {value:.6f}", flush=True)


def quadratic_model(levels: int) -> Floats:
    points = np.array(list(itertools.product(np.linspace(-1, 1, levels), repeat=3)))
    squares = [points[:, i] * points[:, j] for i in range(3) for j in range(i, 3)]
    return np.column_stack([np.ones(len(points)), points, *squares])


def exact_designs() -> None:
    """seconds, and ln det less the best known"""
    signs, random = (
        np.array([(1, *z) for z in itertools.product([-1.0, 1], repeat=11)]),
        np.random.default_rng(0),
    )
    modes = np.linalg.svd(
        np.cos(random.random((4096, 2)) @ random.normal(0, 12, (2, 300))), full_matrices=False
    )[0][:, :50]
    pivots = linalg.qr(modes.T, pivoting=True, mode="r")[1][:50]
    problems = [
        ("12 of 2¹¹ runs", signs, 12, 12 * np.log(12)),
        ("14 of 7³ runs", quadratic_model(7), 14, 18.6835),
        ("50 of 4,096 sensors, against pivoted QR", modes, 50, 2 * np.linalg.slogdet(modes[pivots])[1]),
    ]
    for name, rows, k, best in problems:
        seconds, found = timed(partial(drsub.maximize, drsub.Design(rows), k), 0)
        print(f"  {name}: {seconds:.2f}, {found.value - best:+.4f}, efficiency {found.efficiency:.3f}")


def determinants() -> None:
    """kernel determinants on 1,000 points with no k, where hundreds are chosen: seconds, and how many"""
    points = np.random.default_rng(0).normal(size=(1000, 8))
    covariance = 3 * np.exp(-0.3 * distance.cdist(points, points, "sqeuclidean")) + 0.01 * np.eye(1000)
    runs = {
        "entropy, a set": partial(drsub.maximize, drsub.Entropy(covariance), discrete=True),
        "log-det, a total": partial(drsub.maximize, drsub.LogDet(points, kernel="rbf", gamma=0.3), total=200),
    }
    for name, work in runs.items():
        seconds, found = timed(work, 1)
        print(f"  {name}: {seconds:.2f}, {len(found.x)}")


def mean_field() -> None:
    """FLID models: milliseconds, and the value less that of converged coordinate ascent"""
    references = {
        "furniture": 3.64791,
        "media": 4.62210,
        "diaper": 5.12334,
        "toys": 4.39613,
        "safety": 3.73059,
        "carseats": 3.76388,
    }
    for name, reference in references.items():
        table = np.genfromtxt(data(f"mean-field/{name}.csv"), delimiter=",", names=True)
        weights = np.column_stack([table[f"w{at}"] for at in range(1, 11)])
        objective = drsub.MeanField(
            drsub.FacilityLocation(weights, kernel="precomputed", bonus=table["bonus"])
        )
        seconds, found = timed(partial(drsub.maximize, objective), 2)
        print(f"  {name}: {1000 * seconds:.1f}, {found.value - reference:+.5f}")


if __name__ == "__main__":
    run(designs, cvxpy, totals, calls, exact_designs, determinants, mean_field)
