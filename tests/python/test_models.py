"""Response curves, and designs with runs and priors, against their formulas and independent solvers."""

import itertools
import pickle

import cvxpy as cp
import drsub
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

CURVES = {
    ("hill", None): lambda t: t / (1 + t),
    ("hill", 0.6): lambda t: t**0.6 / (1 + t**0.6),
    ("exponential", None): lambda t: 1 - np.exp(-t),
    ("tanh", None): np.tanh,
    ("power", None): np.sqrt,
    ("power", 0.8): lambda t: t**0.8,
    ("log", None): np.log,
}


@pytest.mark.parametrize(("curve", "exponent"), CURVES)
@pytest.mark.parametrize("form", ["separate", "dense", "sparse"])
def test_a_response_is_its_formula_and_its_optimum_meets_the_optimality_conditions(curve, exponent, form):
    rng = np.random.default_rng(0)
    X = np.eye(40) if form == "separate" else np.eye(40) + rng.random((40, 40)) * (rng.random((40, 40)) < 0.1)
    height, width = rng.uniform(1, 5, 40), rng.uniform(0.5, 2, 40)
    offset = rng.random(40) * (rng.random(40) < 0.5)
    data = {"separate": None, "dense": X, "sparse": sp.csr_array(X)}[form]
    f = drsub.Response(data, curve=curve, exponent=exponent, height=height, width=width, offset=offset)

    def formula(x):
        return height @ CURVES[curve, exponent]((offset + x @ X) / width)

    point = rng.uniform(0.1, 3, 40)
    assert drsub.evaluate(pickle.loads(pickle.dumps(f)), point) == pytest.approx(formula(point), rel=1e-12)
    found = drsub.maximize(f, total=30, upper=np.inf)
    x = found.to_dense()
    assert found.value == pytest.approx(formula(x), rel=1e-12)
    assert found.value <= found.upper_bound <= found.value + 1e-6 * abs(found.value)

    # By concavity, the steepest slope bounds what any other split of the total could add.
    slopes = np.array([formula(x + 1e-30j * unit).imag / 1e-30 for unit in np.eye(40)])
    assert 30 * slopes.max() - slopes @ x <= 1e-5 * abs(found.value)
    assert found.gradient == pytest.approx(slopes[found.indices], rel=1e-9)


@pytest.mark.parametrize(("curve", "exponent"), CURVES)
def test_the_bound_under_k_is_true_and_knows_that_amounts_cannot_spread(curve, exponent):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X = 3 * rng.random((12, 30)) * (rng.random((12, 30)) < 0.1)
        height, offset = rng.lognormal(size=30), 1 if curve == "log" else 0
        own = drsub.Response(X, curve=curve, exponent=exponent, height=height, offset=offset)
        # A monotone function takes its three elements whole.
        sums = (X[list(three)].sum(axis=0) for three in itertools.combinations(range(12), 3))
        optimum = max(height @ CURVES[curve, exponent](offset + sum_) for sum_ in sums)
        assert optimum <= drsub.maximize(own, k=3, bound=True).upper_bound * (1 + 1e-12) <= 1.05 * optimum


def test_proportional_fairness_is_cvxpys():
    rng = np.random.default_rng(1)
    routes = (rng.random((8, 20)) < 0.3) * 1.0
    routes[rng.integers(8, size=20), np.arange(20)] = 1
    capacity, weight = rng.uniform(1, 9, 8), rng.uniform(1, 3, 20)
    links = (pd.DataFrame(routes), -np.inf, capacity)
    found = drsub.maximize(drsub.Response(curve="log", height=weight), constraints=links, upper=np.inf)
    x = cp.Variable(20)
    limit = routes @ x <= capacity
    assert found.value == pytest.approx(
        cp.Problem(cp.Maximize(weight @ cp.log(x)), [limit]).solve(), rel=1e-6
    )
    assert found.multipliers["constraints"] == pytest.approx(limit.dual_value, abs=1e-2)


def test_features_are_a_response_and_sets_of_curves_are_those_of_enumeration():
    X = np.random.default_rng(2).random((10, 5)) ** 4
    point = np.linspace(0, 1, 10)
    same = drsub.Response(X, curve="power")
    assert drsub.evaluate(same, point) == pytest.approx(drsub.evaluate(drsub.Features(X), point))
    for curve in ("tanh", "log"):
        best = max(CURVES[curve, None](X[list(s)].sum(0)).sum() for s in itertools.combinations(range(10), 3))
        assert drsub.maximize(drsub.Response(X, curve=curve), 3, gap=0).value == pytest.approx(best)


def test_a_responses_parameters_are_matched_by_label():
    X = pd.DataFrame([[1.0, 0.0], [0.0, 1.0]], index=["a", "b"], columns=["north", "south"])
    f = drsub.Response(X, curve="hill", height=pd.Series({"south": 6, "north": 2}))
    assert drsub.evaluate(f, {"b": 1}) == 3
    g = drsub.Response(curve="hill", height=pd.Series({"a": 2, "b": 6}), width={"b": 2, "a": 1})
    assert drsub.evaluate(g, {"b": 1}) == 2


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"width": [1, -2]}, "a curve's width is -2 .*element 1"),
        ({"height": [1, np.nan]}, "a curve's height is NaN"),
        ({"height": [1, 2], "offset": -1}, "a curve's offset is -1"),
        ({"height": [1, 2], "exponent": 2}, "S-shaped.*set minimum"),
        ({"height": [1, 2], "width": [1, 2, 3]}, "the number of widths is 3, but 2"),
        ({"height": [1, 2], "curve": "tanh", "exponent": 0.5}, "only to the curves hill and power"),
        ({"height": [1, 2], "curve": "sigmoid"}, "curve must be one of hill"),
        ({}, "some parameter must have a number for each element"),
        ({"X": [[1, -1]]}, "negative weight -1"),
        ({"X": [[1, 0], [2, 0]], "curve": "log"}, "the sum under a logarithm is 0.*column 1"),
    ],
)
def test_a_bad_response_is_named(parameters, message):
    with pytest.raises(ValueError, match=message):
        drsub.maximize(drsub.Response(**{"curve": "hill", **parameters}), total=1)


def design_case(seed, rows_per_run, prior_rank, runs):
    rng = np.random.default_rng(seed)
    units = np.array([1e-3, 1, 10, 1, 1e4])
    X, held = rng.normal(size=(runs, rows_per_run, 5)) * units, rng.normal(size=(prior_rank, 5)) * units
    prior = held.T @ held
    return drsub.Design(X, prior=prior if prior_rank else None), np.einsum("nri,nrj->nij", X, X), prior


@pytest.mark.parametrize(("rows_per_run", "prior_rank"), [(3, 0), (1, 2), (1, 7), (2, 3)])
def test_an_approximate_design_is_that_of_the_multiplicative_algorithm(rows_per_run, prior_rank):
    f, information, prior = design_case(0, rows_per_run, prior_rank, 60)
    x = np.full(60, 4 / 60)
    for _ in range(20_000):
        slopes = np.einsum("nij,ij->n", information, np.linalg.inv(prior + np.tensordot(x, information, 1)))
        x *= 4 * slopes / (x @ slopes)
    value = np.linalg.slogdet(prior + np.tensordot(x, information, 1))[1]

    found = drsub.maximize(pickle.loads(pickle.dumps(f)), total=4)
    own = np.linalg.slogdet(prior + np.tensordot(found.to_dense(), information, 1))[1]
    assert found.value == pytest.approx(own, abs=1e-8) == pytest.approx(value, abs=1e-5)
    assert found.upper_bound >= value and found.efficiency > 0.99999


@pytest.mark.parametrize(("rows_per_run", "prior_rank", "size"), [(2, 0, 3), (1, 3, 2), (1, 6, 1), (3, 1, 2)])
def test_an_exact_design_is_that_of_enumeration(rows_per_run, prior_rank, size):
    for seed in range(3):
        f, information, prior = design_case(seed, rows_per_run, prior_rank, 9)

        def best(choices):
            return max(np.linalg.slogdet(prior + information[list(runs)].sum(0))[1] for runs in choices)  # noqa: B023

        distinct = best(itertools.combinations(range(9), size))
        repeated = best(itertools.combinations_with_replacement(range(9), size + 3))
        for options, optimum in [({"k": size}, distinct), ({"total": size + 3, "integer": True}, repeated)]:
            found = drsub.maximize(f, gap=0, **options)
            assert found.value == pytest.approx(optimum, abs=1e-7)
            assert optimum - 1e-9 <= found.upper_bound <= optimum + 1e-4
            assert drsub.maximize(f, **options).value >= optimum - 0.05


def test_a_prior_is_matched_by_label_and_may_fill_what_the_candidates_lack():
    X = pd.DataFrame([[1.0, 0.0], [2.0, 0.0]], columns=["a", "b"])
    prior = pd.DataFrame([[5.0, 0.0], [0.0, 1.0]], index=["b", "a"], columns=["b", "a"])
    assert drsub.maximize(drsub.Design(X, prior=prior), total=1).value == pytest.approx(np.log(25))


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ([[1, 2], [2, 1]], "the prior is indefinite"),
        ([[-1, 0], [0, 1]], "the prior is indefinite"),
        ([[1, 0.5], [0.2, 1]], "the prior is not symmetric: row 1, column 0"),
        ([[1, 0], [0, np.nan]], "the prior has NaN in row 1, column 1"),
        (np.eye(3), "the prior must be 2 x 2"),
    ],
)
def test_a_bad_prior_is_named(prior, message):
    with pytest.raises(ValueError, match=message):
        drsub.Design(np.eye(2), prior=prior)
