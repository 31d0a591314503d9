"""Constraints, costs beside a batch, gradients, designs and mean field, against SciPy and brute force."""

import itertools
import pickle

import dask.array as da
import drsub
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, minimize

RANDOM = np.random.default_rng(0)
NEAR, PRICES = RANDOM.random((12, 40)), RANDOM.uniform(1, 4, 12)
ROWS, WEIGHTS = RANDOM.gamma(0.3, size=(6000, 8)), RANDOM.uniform(0.2, 2, 6000)
REGIONS = ["north", "south", "east"] * 4


def test_sets_under_everything_at_once_are_the_best_by_enumeration():
    demand, bonus, need = np.linspace(0, 2, 40), np.linspace(-1, 1, 12), np.arange(12) < 3
    capacities = {"north": 1, "south": 2, "east": 2}

    def fits(chosen):
        is_in_quota = all(
            sum(REGIONS[at] == name for at in chosen) <= most for name, most in capacities.items()
        )
        return is_in_quota and PRICES[chosen].sum() <= 11 and need[chosen].sum() >= 1

    sets = filter(fits, map(list, itertools.combinations(range(12), 4)))
    best = max(sets, key=lambda chosen: NEAR[chosen].max(0) @ demand + bonus[chosen].sum())
    objective = drsub.FacilityLocation(NEAR, kernel="precomputed", demand=demand, bonus=bonus)
    options = {"total": 11, "weights": PRICES, "groups": REGIONS, "capacities": capacities, "exactly": True}
    for rows in [LinearConstraint(need, lb=1), [LinearConstraint(sparse.csr_matrix(-1.0 * need), ub=-1)]]:
        assert drsub.maximize(objective, 4, constraints=rows, **options).indices.tolist() == best
    selector = drsub.Selector(
        6, "facility-location", kernel="precomputed", options={"groups": REGIONS, "capacities": 1}
    )
    assert sorted(REGIONS[at] for at in selector.fit(NEAR).indices_) == sorted(set(REGIONS))


def test_amounts_under_equations_and_inequalities_match_slsqp():
    rows = [LinearConstraint(PRICES, 5, 5), LinearConstraint(np.eye(12)[:2] - np.eye(12)[2:4], 0.1, 0.3)]
    theirs = minimize(
        lambda x: -np.sqrt(x @ NEAR).sum(),
        np.full(12, 0.1),
        bounds=[(0, 9)] * 12,
        constraints=rows,
        tol=1e-12,
    )
    ours = drsub.maximize(drsub.Features(NEAR), constraints=rows, upper=np.inf)
    assert ours.value == pytest.approx(-theirs.fun, rel=1e-6) and ours.upper_bound >= -theirs.fun * (1 - 1e-9)


def test_sample_cost_makes_k_a_budget():
    chosen = (
        drsub.Selector(7, "facility-location", kernel="precomputed").fit(NEAR, sample_cost=PRICES).indices_
    )
    sets = (
        list(s)
        for size in range(1, 7)
        for s in itertools.combinations(range(12), size)
        if PRICES[list(s)].sum() <= 7
    )
    assert chosen.tolist() == max(sets, key=lambda s: NEAR[s].max(0).sum())


def test_weights_and_costs_beside_a_batch_survive_pickling_and_dask():
    expected = drsub.maximize(
        drsub.Features(ROWS, cost=WEIGHTS / 4), 5, total=2, weights=WEIGHTS, algorithm="stream"
    )
    stream = drsub.Stream(drsub.Features(), 5, total=2)
    for part in np.split(np.arange(6000), 3):
        stream.push(ROWS[part], weights=WEIGHTS[part], cost=WEIGHTS[part] / 4)
        stream = pickle.loads(pickle.dumps(stream))
    beside = {"weights": da.from_array(WEIGHTS, 700), "bonus": da.from_array(-WEIGHTS / 4, 1100)}
    spread = drsub.dask.maximize(drsub.Features(), da.from_array(ROWS, (500, 8)), 5, total=2, **beside)
    for found in [stream.result(), spread]:
        assert (found.indices.tolist(), found.value) == (expected.indices.tolist(), expected.value)
    late = drsub.Stream(drsub.Features(), 5)
    late.push(ROWS[:10])
    with pytest.raises(ValueError, match="with the first"):
        late.push(ROWS[10:20], cost=1)


def test_labels_match_groups_capacities_and_demand():
    frame = pd.DataFrame([[1.0, 0], [0, 1], [0, 0.5]], index=list("abc"), columns=["x", "y"])
    objective = drsub.Coverage(frame, demand=pd.Series({"y": 5, "x": 1}))
    groups = pd.Series({"c": "in", "b": "out", "a": "in"})
    assert drsub.maximize(objective, groups=groups, capacities=pd.Series({"out": 0, "in": 1})).value == 2.5


@pytest.mark.parametrize(
    ("options", "part"),
    [
        ({"groups": ["a", None] * 6, "capacities": 1}, "element 1 is missing"),
        ({"groups": REGIONS, "capacities": {"north": 1}}, "'south' has no capacity"),
        ({"groups": REGIONS, "capacities": [1, 1, 1]}, "dict"),
        ({"groups": REGIONS * 20_000}, "groups"),
        ({"constraints": {"type": "ineq"}}, "LinearConstraint"),
        ({"constraints": LinearConstraint(np.ones(5), ub=1)}, "12 is expected"),
        ({"groups": REGIONS, "capacities": 1, "k": 4, "exactly": True}, "'north'"),
    ],
)
def test_bad_constraints_get_a_short_error(options, part):
    with pytest.raises(ValueError, match=part) as raised:
        drsub.maximize(drsub.Features(NEAR), **options)
    assert len(str(raised.value)) < 300


def test_an_unspent_budget_warns_and_check_takes_the_box():
    with pytest.warns(UserWarning, match="default upper end"):
        assert "only 12 of the total 99" in drsub.maximize(drsub.Features(NEAR), total=99).notes[0]
    s_curve = drsub.Function(lambda x: (x**3 / (x**3 + 1)).sum(), 2)
    assert drsub.check(s_curve, lower=1, upper=5).passed and not drsub.check(s_curve, upper=5).passed


def test_a_function_may_return_its_gradient():
    def both(x):
        return np.log1p(x @ NEAR).sum() - PRICES @ x, NEAR @ (1 / (1 + x @ NEAR)) - PRICES

    theirs = minimize(
        lambda x: [-part for part in both(x)], np.zeros(12), jac=True, bounds=[(0, 1)] * 12, tol=1e-14
    )
    ours = drsub.maximize(drsub.Function(both, 12, gradient=True, concave=True))
    assert ours.value == pytest.approx(-theirs.fun, rel=1e-6) and ours.upper_bound >= -theirs.fun
    with pytest.raises(ValueError, match="value, gradient"):
        drsub.maximize(drsub.Function(lambda x: 1.0, 12, gradient=True))


def test_a_design_and_a_mean_field_pickle():
    design = pickle.loads(pickle.dumps(drsub.Design(np.vander(np.linspace(-1, 1, 9), 3))))
    found = drsub.maximize(design, total=6)
    assert (
        found.indices.tolist() == [0, 4, 8]
        and np.allclose(found.x, 2, atol=1e-4)
        and found.efficiency > 0.999999
    )
    field = pickle.loads(pickle.dumps(drsub.MeanField(drsub.Coverage(np.eye(3), bonus=[0, -1, 2]))))
    assert np.allclose(drsub.maximize(field).x, 1 / (1 + np.exp([-1, 0, -3])))
