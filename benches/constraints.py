"""Budgets, quotas and linear constraints, beside HiGHS, NumPy and the best known values."""

import json
from functools import partial

import drsub
import numpy as np
from measure import Floats, data, graph, run, timed
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist


def k_and_total() -> None:
    """seconds, and the value over a bisected price in greedy with SLSQP on its support"""
    table = np.loadtxt(data("tables/parkinsons_updrs.data"), delimiter=",", skiprows=1)
    problems = [
        ("revenue on GrQc", drsub.Revenue(graph("graphs/CA-GrQc.txt")), 50, 10, 669.214),
        ("log-det on Parkinson's", drsub.LogDet((table - table.mean(0)) / table.std(0)), 30, 5, 43.9715),
    ]
    for name, objective, k, total, baseline in problems:
        for algorithm in ["offline", "stream"]:
            seconds, found = timed(partial(drsub.maximize, objective, k, total=total, algorithm=algorithm), 1)
            print(f"  {name}, {algorithm}: {seconds:.2f} s, {found.value / baseline:.4f}")


def gaps_under_k_and_a_total() -> None:
    """500 elements, k = 10 and a total of 5: the gap that is left after at most 8 s"""
    random = np.random.default_rng(0)
    objectives: dict[str, drsub.Objective] = {"features": drsub.Features(random.gamma(0.3, size=(500, 50)))}
    for targets, density in ((1000, 0.02), (300, 0.05), (100, 0.2)):
        chances = 0.9 * sparse.random(500, targets, density=density, rng=random)
        objectives[f"budget, {targets} targets"] = drsub.Budget(chances, units=2)
    for name, objective in objectives.items():
        seconds, found = timed(partial(drsub.maximize, objective, 10, total=5, gap=1e-4, time_limit=8), 0)
        print(f"  {name}: {seconds:.2f} s, {found.upper_bound / found.value - 1:.2%}")


def polytopes() -> None:
    """non-concave quadratics under dense rows: seconds, and the value over the best known"""
    for path in sorted(data("polytopes").glob("*.json")):
        given = json.loads(path.read_text())
        objective, rows = drsub.Quadratic(given["H"], given["h"]), LinearConstraint(given["A"], ub=1)
        solve = partial(drsub.maximize, objective, given.get("k"), constraints=rows, upper=given["upper"])
        seconds, found = timed(solve, 1)
        print(f"  {path.stem}: {seconds:.2f} s, {found.value / given['best_known']:.5f}")


def sparse_rows() -> None:
    """features on 10,000 elements under 100 sparse rows: seconds, and the value over its bound"""
    random = np.random.default_rng(0)
    objective = drsub.Features(random.gamma(0.3, size=(10_000, 64)))
    rows = LinearConstraint(sparse.random(100, 10_000, density=0.05, rng=random), ub=1)
    seconds, found = timed(lambda: drsub.maximize(objective, constraints=rows, bound=True), 0)
    print(f"  {seconds:.2f} s, {found.value / found.upper_bound:.6f}")


def by_highs(similarities: Floats, rows: Floats, limits: Floats) -> float:
    """Facility location as a mixed-integer program, with a variable for each site and each pair."""
    sites, clients = similarities.shape
    site, client = np.nonzero(similarities)
    pair, ones = sites + np.arange(len(site)), np.ones(len(site))
    shape = (len(site), sites + len(site))
    is_open = sparse.csr_matrix((ones, (pair - sites, pair)), shape) - sparse.csr_matrix(
        (ones, (pair - sites, site)), shape
    )
    constraints = [
        LinearConstraint(is_open, ub=0),
        LinearConstraint(sparse.csr_matrix((ones, (client, pair)), (clients, shape[1])), ub=1),
        LinearConstraint(np.hstack([rows, np.zeros((len(rows), len(site)))]), ub=limits),
    ]
    costs, is_whole = -np.r_[np.zeros(sites), similarities[site, client]], np.arange(shape[1]) < sites
    return float(-milp(costs, constraints=constraints, integrality=is_whole, bounds=Bounds(0, 1)).fun)


def sites() -> None:
    """100 sites under k, a budget and quotas, 10 seeds: the least value over HiGHS's, and mean seconds"""
    for name in ["coverage", "facility location"]:
        results = []
        for seed in range(10):
            random = np.random.default_rng(seed)
            distances = cdist(random.random((100, 2)), random.random((300, 2)))
            demand, prices, regions = (
                random.lognormal(0, 0.6, 300),
                random.uniform(1, 5, 100),
                random.integers(5, size=100),
            )
            near = 1.0 * (distances < 0.15) if name == "coverage" else np.maximum(1 - distances / 0.3, 0)
            make = (
                drsub.Coverage
                if name == "coverage"
                else partial(drsub.FacilityLocation, kernel="precomputed")
            )
            options = {"total": 24, "weights": prices, "groups": regions, "capacities": 3}
            ours, found = timed(partial(drsub.maximize, make(near, demand=demand), 12, **options), 0)
            rows = np.vstack([np.ones(100), prices, regions == np.arange(5)[:, None]])
            theirs, optimum = timed(partial(by_highs, near * demand, rows, np.r_[12, 24, [3] * 5]), 0)
            results.append((found.value / optimum, ours, theirs))
        shares, ours, theirs = np.transpose(results)
        print(f"  {name}: {shares.min():.4f}; drsub {ours.mean():.2f} s, HiGHS {theirs.mean():.2f} s")


def lazy_greedy(similarities: Floats, groups: np.ndarray, capacity: int) -> float:
    best, left, bounds = (
        np.zeros(similarities.shape[1]),
        np.full(groups.max() + 1, capacity),
        similarities.sum(1),
    )
    while left.any():
        at = bounds.argmax()
        gain = np.maximum(similarities[at] - best, 0).sum() if left[groups[at]] else -1
        if gain >= bounds[at] - 1e-12:
            best, gain = np.maximum(best, similarities[at]), -1
            left[groups[at]] -= 1
        bounds[at] = gain
    return float(best.sum())


def quotas() -> None:
    """facility location on a tenth of each of 10 classes, beside lazy greedy in NumPy"""
    for size in [2000, 8000]:
        random = np.random.default_rng(0)
        points = random.normal(size=(60, 32))[random.integers(60, size=size)] + 0.5 * random.normal(
            size=(size, 32)
        )
        groups, kernel = random.integers(10, size=size), np.exp(-cdist(points, points, "sqeuclidean") / 40)
        objective = drsub.FacilityLocation(kernel, kernel="precomputed")
        ours, found = timed(partial(drsub.maximize, objective, groups=groups, capacities=size // 100), 2)
        theirs, value = timed(partial(lazy_greedy, kernel, groups, size // 100), 2)
        print(f"  {size} rows: drsub {ours:.2f} s, NumPy {theirs:.2f} s, value × {found.value / value:.4f}")


def exactly_k() -> None:
    """the entropy of exactly k of 63 sensors: seconds, and the value less the published optimum"""
    objective = drsub.Entropy(np.loadtxt(data("entropy/covariance-63.csv"), delimiter=","))
    for k, optimum in [(10, -18.2986), (30, -63.3431), (50, -116.0028)]:
        seconds, found = timed(partial(drsub.maximize, objective, k, exactly=True), 0)
        print(f"  k = {k}: {seconds:.2f} s, {found.value - optimum:+.4f}")


if __name__ == "__main__":
    run(k_and_total, gaps_under_k_and_a_total, polytopes, sparse_rows, sites, quotas, exactly_k)
