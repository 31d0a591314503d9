"""Search, bounds and proofs of optimality, beside FasterPAM, simulated annealing and HiGHS."""

from typing import Any

import drsub
import kmedoids
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from measure import Floats, data, run, timed
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

# Proven by Duran-Mateluna, Ales and Elloumi.
MEDIANS = {
    "rl1304": {10: 2134295, 100: 491639, 500: 97024},
    "pcb3038": {50: 506339, 200: 237399, 500: 134798},
}
BEST_CUTS = {"G1": 11624, "G14": 3064, "G35": 7687, "G43": 6660, "G70": 9591}
# The least of the linx and factorization bounds, from Chen, Fampa and Lee.
ENTROPY_BOUNDS = {
    63: {10: -18.0093, 30: -62.8934, 50: -115.8043},
    90: {20: 112.1183, 45: 234.6690, 70: 347.9281},
}


def cities(name: str) -> Floats:
    points = np.loadtxt(data(f"pmed/{name}.tsp"), skiprows=6, comments="EOF")[:, 1:]
    return np.floor(cdist(points, points))


def network(number: int) -> tuple[Floats, int]:
    (n, _, k), *edges = np.loadtxt(data(f"pmed/pmed{number}.txt"), dtype=int)
    lengths = np.zeros((n, n))
    for u, v, length in edges:
        lengths[u - 1, v - 1] = lengths[v - 1, u - 1] = length
    return sparse.csgraph.shortest_path(lengths), int(k)


def gset(name: str) -> Any:
    path = data(f"maxcut/{name}.txt")
    n, (u, v, weights) = int(path.read_text().split()[0]), np.loadtxt(path, skiprows=1).T
    half = sparse.csr_matrix((weights, (u.astype(int) - 1, v.astype(int) - 1)), shape=(n, n))
    return half + half.T


def medoids(distances: Floats, k: int, repeats: int = 0, **options: Any) -> tuple[float, drsub.Solution]:
    return timed(
        lambda: drsub.maximize(drsub.FacilityLocation(distances, kernel="distances"), k, **options), repeats
    )


def ten_fasterpams(distances: Floats, k: int) -> tuple[float, float]:
    return timed(
        lambda: min(kmedoids.fasterpam(distances, k, random_state=seed).loss for seed in range(10)), 1
    )


def medians() -> None:
    """Seconds, and percent above the optimal distance; and the share of it that the bound proves."""
    for name, optima in MEDIANS.items():
        distances = cities(name)
        for k, optimum in optima.items():
            runs = [medoids(distances, k, 1), medoids(distances, k, effort=10)]
            results = [ten_fasterpams(distances, k), *((seconds, -found.value) for seconds, found in runs)]
            shown = [f"{seconds:.2f} s {100 * (total / optimum - 1):.3f}%" for seconds, total in results]
            seconds, bounded = medoids(distances, k, bound=True)
            print(f"{name} k={k}: FasterPAM {shown[0]}, drsub {shown[1]}, effort 10 {shown[2]}", end="")
            print(f", bound {seconds:.1f} s {-bounded.upper_bound / optimum:.5f}")


def annealed(weights: Any, seed: int) -> tuple[float, float]:
    couplings = dict(sparse.triu(weights).todok().items())
    seconds, found = timed(
        lambda: SimulatedAnnealingSampler().sample_ising({}, couplings, num_sweeps=5000, seed=seed), 0
    )
    return seconds, (sum(couplings.values()) - found.first.energy) / 2


def cut(weights: Any, **options: Any) -> tuple[float, drsub.Solution]:
    return timed(
        lambda: drsub.maximize(drsub.Cut(weights), weights.shape[0] // 2, algorithm="offline", **options), 0
    )


def cuts() -> None:
    """Means of five seeds: seconds, and the share of the best known cut; and that over the bound."""
    for name, best in BEST_CUTS.items():
        weights = gset(name)
        peer = np.mean([annealed(weights, seed) for seed in range(5)], axis=0)
        own = np.mean(
            [(seconds, found.value) for seconds, found in (cut(weights, seed=seed) for seed in range(5))],
            axis=0,
        )
        seconds, bounded = cut(weights, bound=True)
        shown = [f"{mean[0]:.2f} s {mean[1] / best:.4f}" for mean in [peer, own]]
        print(f"{name}: annealing {shown[0]}, drsub {shown[1]}", end="")
        print(f", bound {seconds:.1f} s {best / bounded.upper_bound:.3f}")


def entropy(n: int, k: int, **options: Any) -> tuple[float, drsub.Solution]:
    objective = drsub.Entropy(np.loadtxt(data(f"entropy/covariance-{n}.csv"), delimiter=","))
    return timed(lambda: drsub.maximize(objective, k, exactly=True, **options), 0)


def entropies() -> None:
    """The bound less the published one, in nats."""
    for n, bounds in ENTROPY_BOUNDS.items():
        for k, published in bounds.items():
            seconds, found = entropy(n, k, bound=True)
            print(f"n={n} k={k}: {seconds:.2f} s {found.upper_bound - published:+.4f}")


def highs(distances: Floats, k: int, most_seconds: float) -> tuple[float, str]:
    """The usual formulation, in which a client may use only its 10n/k nearest sites."""
    n, each = len(distances), min(len(distances), 10 * len(distances) // k)
    sites, clients, pairs = (
        np.argsort(distances)[:, :each].ravel(),
        np.repeat(np.arange(n), each),
        np.arange(n * each),
    )
    ones, width = np.ones(len(pairs)), n + len(pairs)
    uses = sparse.csr_matrix((ones, (pairs, n + pairs))) - sparse.csr_matrix(
        (ones, (pairs, sites)), shape=(len(pairs), width)
    )
    is_site = 1.0 * (np.arange(width) < n)
    rows = [
        LinearConstraint(sparse.csr_matrix((ones, (clients, n + pairs))), 1, 1),
        LinearConstraint(uses, ub=0),
        LinearConstraint(is_site, k, k),
    ]
    costs, options = (
        np.append(np.zeros(n), distances[clients, sites]),
        {"time_limit": most_seconds, "mip_rel_gap": 0},
    )
    seconds, found = timed(
        lambda: milp(costs, integrality=is_site, bounds=Bounds(0, 1), constraints=rows, options=options), 0
    )
    return seconds, "optimal" if found.status == 0 else f"gap {found.mip_gap}"


def outcome(seconds: float, found: drsub.Solution) -> str:
    state = (
        "optimal"
        if found.guarantee == 1
        else f"gap {(found.upper_bound - found.value) / abs(found.value):.1e}"
    )
    return f"{seconds:.2f} s, {found.value:.4f}, {state}"


def optima() -> None:
    """gap=0 on p-medians, beside HiGHS."""
    for name, (distances, k) in [
        *((f"pmed{number}", network(number)) for number in range(1, 6)),
        ("rl1304", (cities("rl1304"), 100)),
    ]:
        print(f"{name}: drsub {outcome(*medoids(distances, k, gap=0, time_limit=120))}", end="", flush=True)
        print("; HiGHS {:.2f} s, {}".format(*highs(distances, k, 120)))


def covariance() -> None:
    """gap=0 on the entropy of 30 of 63."""
    print(outcome(*entropy(63, 30, gap=0, time_limit=600)))


def quadratic(seed: int, diagonal: tuple[float, float]) -> tuple[float, drsub.Solution]:
    random = np.random.default_rng(seed)
    weights = np.triu(random.exponential(size=(30, 30)) * (random.random((30, 30)) < 0.3), 1)
    weights += weights.T
    sums = weights.sum(axis=1)
    own = sums * random.uniform(*diagonal, 30)
    objective = drsub.Quadratic(-2 * (weights + np.diag(own)), sums + own)
    return timed(lambda: drsub.maximize(objective, 8, gap=1e-4, time_limit=30), 0)


def quadratics() -> None:
    """gap=1e-4 with n = 30 and k = 8, ten seeds each. A small diagonal makes them not concave."""
    for diagonal in [(0.5, 3), (0, 0.5)]:
        runs = [quadratic(seed, diagonal) for seed in range(10)]
        worst = max(found.upper_bound / found.value - 1 for _, found in runs)
        print(f"diagonal {diagonal}: at most {max(seconds for seconds, _ in runs):.2f} s, gap {worst:.1e}")


if __name__ == "__main__":
    run(medians, cuts, entropies, optima, quadratics, covariance)
