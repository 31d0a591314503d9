"""Curves of sums that are large enough for the primal-dual method, against CVXPY with Clarabel."""

import cvxpy as cp
import drsub
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import LinearConstraint

N = 1200


def instance(seed):
    """Each amount adds to two of 400 curves and counts in three of 300 constraints, in unlike units."""
    rng = np.random.default_rng(seed)

    def scattered(each, width):
        places = np.repeat(np.arange(N), each), rng.integers(width, size=N * each)
        return sp.csr_array((rng.uniform(0.1, 0.4, N * each), places), shape=(N, width))

    X, A = scattered(2, 400), scattered(3, 300).T.tocsr()
    return X, A, A @ rng.uniform(0.05, 0.5, N), 10.0 ** rng.uniform(-4, 4, 300), rng.lognormal(size=400)


def features(X, height):
    return drsub.Features(X), lambda x: cp.sum(cp.sqrt(X.T @ x))


def budget_with_a_cost(X, height):
    rates = X.copy()
    rates.data = -3 * np.log1p(-X.data)
    own = drsub.Budget(X, units=3, demand=height, cost=0.3)
    return own, lambda x: height @ (1 - cp.exp(-rates.T @ x)) - 0.3 * cp.sum(x)


def sum_of_responses(X, height):
    fair, hills = (
        drsub.Response(curve="log", height=np.ones(N)),
        drsub.Response(X, curve="hill", height=height),
    )
    own = drsub.WeightedSum([(0.01, fair), (2, hills)])
    return own, lambda x: 0.01 * cp.sum(cp.log(x)) + 2 * height @ (1 - cp.inv_pos(1 + X.T @ x))


@pytest.mark.parametrize("model", [features, budget_with_a_cost, sum_of_responses])
@pytest.mark.parametrize("kind", ["budgets", "equations", "bands"])
def test_the_value_the_bound_and_the_multipliers_are_clarabels(model, kind):
    X, A, b, units, height = instance(len(kind))
    objective, formula = model(X, height)
    lower = {"budgets": -np.inf * b, "equations": b, "bands": 0.9 * b}[kind]
    # Every other constraint is written negated.
    signs = units * (-1) ** np.arange(300)
    ends = np.sort([signs * lower, signs * b], axis=0)
    rows = LinearConstraint(sp.diags_array(signs) @ A, *ends)
    found = drsub.maximize(objective, constraints=rows, upper=50, given={7: 0.2}, gap=1e-8)

    x = cp.Variable(N, bounds=[0, 50])
    limits = [A @ x == b] if kind == "equations" else [A @ x <= b, A @ x >= np.maximum(lower, -1)]
    optimum = cp.Problem(cp.Maximize(formula(x)), [*limits, x[7] == 0.2]).solve(cp.CLARABEL)
    assert found.value == pytest.approx(optimum, rel=2e-7)
    assert found.value <= found.upper_bound <= found.value * (1 + 1e-8) and found.notes == ()
    duals = limits[0].dual_value - (0 if kind == "equations" else limits[1].dual_value)
    assert found.multipliers["constraints"] * signs == pytest.approx(duals, rel=2e-2, abs=5e-3)


def test_a_rough_or_stopped_run_has_a_feasible_point_and_a_true_bound_on_any_threads():
    X, A, b, _, _ = instance(0)
    options = {"constraints": LinearConstraint(A, ub=b), "upper": np.inf}
    optimum = drsub.maximize(drsub.Features(X), gap=1e-9, **options).value
    rough = [drsub.maximize(drsub.Features(X), gap=0.05, threads=threads, **options) for threads in (1, 3)]
    stopped = drsub.maximize(drsub.Features(X), time_limit=0, **options)
    assert np.array_equal(rough[0].x, rough[1].x) and stopped.status == "time-limit"
    for found in (rough[0], stopped):
        assert 0.7 * optimum < found.value <= optimum * (1 + 1e-9) <= found.upper_bound < 3 * optimum
        assert (A @ found.to_dense() <= b * (1 + 1e-9)).all()


def test_heights_of_very_different_sizes_leave_no_logarithm_empty():
    _, A, b, _, _ = instance(1)
    height = np.random.default_rng(0).lognormal(0, 3, N)
    found = drsub.maximize(drsub.Response(curve="log", height=height), constraints=LinearConstraint(A, ub=b))
    assert len(found.x) == N and found.upper_bound - found.value <= 1e-6 * abs(found.value)


def test_many_constraints_without_a_point_are_refused():
    X, A, b, _, _ = instance(2)
    rows = [LinearConstraint(A, ub=b), LinearConstraint(np.ones((1, N)), lb=0.9 * N)]
    with pytest.raises(ValueError, match="cannot be met"):
        drsub.maximize(drsub.Features(X), constraints=rows)


@pytest.mark.parametrize("seed", range(3))
def test_a_short_search_closes_the_gap_of_a_sparse_budget_under_k(seed):
    """A tangent plane spreads the total over all sources. Only the separated bound sees that ten must do."""
    chances = 0.9 * sp.random(120, 400, density=0.03, rng=np.random.default_rng(seed))
    found = drsub.maximize(drsub.Budget(chances, units=2), 10, total=5, gap=1e-4, search_limit=20_000_000)
    assert found.status == "complete" and not found.notes
    assert found.value <= found.upper_bound <= found.value * (1 + 1e-4)
