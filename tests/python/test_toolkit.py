import itertools

import drsub
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

RANDOM = np.random.default_rng(1)
A = RANDOM.random((8, 4)) * 0.9
W = RANDOM.random((8, 8)) * (1 - np.eye(8))
K = np.exp(-0.7 * cdist(A, A, "sqeuclidean"))
FORMULAS = [
    (drsub.Revenue(W, exponent=0.7), lambda x: (1 - x) @ (x @ W) ** 0.7),
    (
        drsub.Budget(A, scale=0.5, units=3),
        lambda x: np.sum(1 - np.prod((1 - 0.5 * A) ** (3 * x[:, None]), axis=0)),
    ),
    (drsub.LogDet(A, noise=0.5), lambda x: np.linalg.slogdet(np.eye(4) + 2 * A.T * x @ A)[1]),
    (drsub.LogDet(A, kernel="rbf", gamma=0.7), lambda x: np.linalg.slogdet(np.eye(8) + x * K)[1]),
    (drsub.LogDet(K, kernel="precomputed"), lambda x: np.linalg.slogdet(np.eye(8) + x * K)[1]),
    (drsub.Features(A, cost=A[:, 0]), lambda x: np.sqrt(x @ A).sum() - x @ A[:, 0]),
    (drsub.Quadratic(-W, 3 * A[:, 0], 2), lambda x: -0.5 * x @ W @ x + 3 * A[:, 0] @ x + 2),
    (drsub.Cut(W), lambda x: x @ W @ (1 - x)),
    (drsub.Coverage(A), lambda x: np.sum(1 - np.prod(1 - A * x[:, None], axis=0))),
    (drsub.FacilityLocation(A, kernel="rbf", gamma=0.7), lambda x: (K * x[:, None]).max(axis=0).sum()),
    (
        drsub.FacilityLocation(K[:, :3], kernel="precomputed"),
        lambda x: (K[:, :3] * x[:, None]).max(axis=0).sum(),
    ),
    (drsub.Entropy(9 * K), lambda x: np.linalg.slogdet(x * (9 * K - np.eye(8)) + np.eye(8))[1]),
    (
        drsub.WeightedSum([(2, drsub.Cut(W)), (1, drsub.Features(A))]),
        lambda x: 2 * x @ W @ (1 - x) + np.sqrt(x @ A).sum(),
    ),
    (drsub.SetFunction(lambda ids: A[ids].sum() ** 0.5, 8), lambda x: (x @ A).sum() ** 0.5),
]
SETS = [np.array(x, dtype=float) for x in itertools.product([0, 1], repeat=8)]


@pytest.mark.parametrize(("objective", "formula"), FORMULAS)
def test_values_and_exact_optima_match_numpy(objective, formula):
    assert [drsub.evaluate(objective, x) for x in SETS] == pytest.approx([formula(x) for x in SETS])
    found = drsub.maximize(objective, k=3, algorithm="offline", offline="exact", discrete=True)
    assert (
        found.value == pytest.approx(max(formula(x) for x in SETS if x.sum() <= 3)) and found.guarantee == 1
    )


@pytest.mark.parametrize("cost", [0, 0.3])
@pytest.mark.parametrize(
    "make",
    [
        drsub.Features,
        drsub.LogDet,
        lambda X, cost: drsub.LogDet(X, kernel="rbf", gamma=1, cost=cost),
        lambda X, cost: drsub.Budget(X / 9, units=5, cost=cost),
    ],
)
def test_frank_wolfe_reaches_scipys_optimum_of_a_concave_objective(make, cost):
    objective = make(np.minimum(np.random.default_rng(2).gamma(0.4, size=(80, 15)), 8), cost=cost)
    best = minimize(
        lambda x: -drsub.evaluate(objective, x.clip(0, 1)),
        np.full(80, 0.05),
        jac=lambda x: -drsub.gradient(objective, x.clip(1e-12, 1)),
        bounds=[(0, 1)] * 80,
        constraints={"type": "ineq", "fun": lambda x: 6 - x.sum()},
        method="SLSQP",
        options={"ftol": 1e-12, "maxiter": 500},
    )
    found = drsub.maximize(objective, total=6, bound=True)
    print(f"{found.value / -best.fun:.7f} of SciPy's")
    assert (
        found.x.sum() <= 6 + 1e-9
        and 0.999 * -best.fun <= found.value <= found.upper_bound >= -best.fun - 1e-7
    )


def test_boxes_budgets_groups_and_given_elements():
    features = drsub.Features([[1, 0], [16, 0], [9, 0], [0, 4]])
    assert drsub.maximize(features, k=2, given=[0]).indices.tolist() == [0, 1]
    assert drsub.maximize(features, k=1, upper=np.array([1, 1, 4, 1])).value == 6
    assert drsub.maximize(
        features, groups=[0, 1, 1, 1], capacities=[1, 1], discrete=True
    ).indices.tolist() == [0, 1]
    assert drsub.maximize(features, total=1, weights=[9, 9, 1, 1]).value == pytest.approx(13**0.5, rel=1e-4)
    assert drsub.maximize(
        drsub.Function(lambda x: -(x + 1) @ (x + 1), 2), algorithm="double-greedy", lower=-3
    ).x == pytest.approx([-1, -1], abs=1e-3)


def test_searches_extensions_and_roundings():
    x, cut = np.full(8, 0.375), drsub.Cut(W)
    assert drsub.grid_search(lambda q: q * (0.6 - q), 0.1).argument == 0.3
    assert drsub.certified_search(lambda q: q * (0.6 - q), 1e-9).upper_bound == pytest.approx(0.09)
    assert drsub.compose([0.5, 1], [0.5, 0]).tolist() == [0.75, 1]
    extension = drsub.Multilinear(drsub.SetFunction(lambda ids: W[ids].sum() - W[np.ix_(ids, ids)].sum(), 8))
    assert drsub.evaluate(extension, x) == pytest.approx(x @ W @ (1 - x)) and extension.standard_error(x) == 0
    assert drsub.gradient(extension, x) == pytest.approx(W @ (1 - x) - x @ W)
    assert drsub.lovasz(cut, {0: 0.5}) == pytest.approx(0.5 * W[0].sum())
    assert drsub.evaluate(drsub.Lifted(cut, x), x) == pytest.approx(drsub.evaluate(cut, drsub.compose(x, x)))
    assert len(drsub.pipage(x, 3)) == len(drsub.swap(x, groups=[0] * 8, capacities=[3], seed=5)) == 3
    assert drsub.evaluate(cut, dict.fromkeys(drsub.pipage_deterministic(cut, x, 3), 1)) >= drsub.evaluate(
        cut, x
    )


def test_verify_and_check():
    assert [found.status for found in drsub.verify(claims=["lemma-35", "appendix-a"], trials=60)] == [
        "holds",
        "refuted",
    ]
    convex = drsub.Function(lambda x: x.sum() ** 2, 4)
    assert drsub.verify(convex, claims="observation-34", trials=5, search=0)[0].witness.left < 9
    report = drsub.check(convex, trials=10)
    assert not report.passed and report.monotone.witness is None and drsub.check(drsub.Cut(W)).passed
    witness = report.diminishing_returns.witness
    assert [drsub.evaluate(convex, point) for point in witness.points] == pytest.approx(witness.values)
