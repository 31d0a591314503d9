"""How long large runs go on past `time_limit=1`, whichever phase the limit falls in."""

import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import drsub
import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

LIMIT = 1.0
Job = tuple[str, Callable[[], drsub.Objective], dict[str, Any]]


def jobs() -> Iterator[Job]:
    random = np.random.default_rng(0)
    wide = random.gamma(0.3, size=(20_000, 50))
    rows = sparse.random(2000, 20_000, 0.0025, "csr", random_state=0)
    limits = rows @ (0.2 * random.random(20_000))
    dense = random.normal(size=(300, 5000))
    middle = dense @ (0.3 * random.random(5000))
    points = random.normal(size=(300_000, 64)).astype("f4")
    graph = sparse.random(3000, 3000, 0.01, "csr", random_state=1)
    graph = graph + graph.T
    covariance = np.cov(random.normal(size=(900, 1500)))
    quotas = {"groups": np.arange(20_000) % 50, "capacities": 20}
    prices = {"weights": random.random(20_000) + 0.1, "total": 300}
    bands = {"constraints": LinearConstraint(dense, middle - 0.1, middle + 0.1)}

    def features(count: int = 20_000) -> Callable[[], drsub.Objective]:
        return lambda: drsub.Features(wide[:count])

    def located(count: int) -> Callable[[], drsub.Objective]:
        return lambda: drsub.FacilityLocation(points[:count])

    def kernel(count: int) -> Callable[[], drsub.Objective]:
        return lambda: drsub.LogDet(points[:count], kernel="rbf")

    yield "2,000 equations", features(), {"constraints": LinearConstraint(rows, limits, limits)}
    yield "2,000 upper limits", features(), {"constraints": LinearConstraint(rows, ub=limits), "bound": True}
    yield "300 dense bands", features(5000), bands
    yield "300 dense bands, sets", features(5000), {**bands, "discrete": True}
    yield "whole amounts", features(), {**prices, "integer": True, "upper": 50, "gap": 0}
    yield "quotas and a total", features(), {**quotas, **prices, "discrete": True, "gap": 0}
    yield "k and a total", features(), {**prices, "k": 500, "gap": 0}
    yield "300,000 sites", located(300_000), {"k": 1000, "bound": True}
    yield "60,000 sites", located(60_000), {"k": 1000}
    yield "8,000 sites, proven", located(8000), {"k": 100, "gap": 0}
    yield "2,000 sites, amounts", located(2000), {"total": 30, "bound": True}
    yield "kernel log-det", kernel(4000), {"k": 1900, "algorithm": "offline", "discrete": True}
    yield "kernel log-det, stream", kernel(50_000), {"k": 1000, "discrete": True}
    yield "kernel log-det, amounts", kernel(2000), {"total": 100}
    yield "entropy, proven", lambda: drsub.Entropy(covariance), {"k": 300, "gap": 0}
    yield "entropy on the box", lambda: drsub.Entropy(covariance), {"discrete": False}
    yield "mean field", lambda: drsub.MeanField(drsub.Cut(graph)), {}
    yield "mean field of sites", lambda: drsub.MeanField(located(3000)()), {}
    yield "maximum cut, proven", lambda: drsub.Cut(graph), {"discrete": True, "gap": 0}
    yield "revenue", lambda: drsub.Revenue(graph), {"total": 100, "k": 300, "gap": 0}
    yield "exact design", lambda: drsub.Design(points[:100_000]), {"k": 200}
    yield "approximate design", lambda: drsub.Design(points), {"total": 1}


def main() -> None:
    for name, build, options in jobs():
        if not all(word in name for word in sys.argv[1:]):
            continue
        objective = build()
        start = time.perf_counter()
        try:
            found = drsub.maximize(objective, time_limit=LIMIT, **options)
            outcome = f"{found.status}, value {found.value:.6g}"
        except ValueError as error:
            outcome = str(error)
        print(f"{name:26} {time.perf_counter() - start - LIMIT:+.2f} s  {outcome}", flush=True)


if __name__ == "__main__":
    main()
