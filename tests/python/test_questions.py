"""Multipliers, frontiers, targets, starts and minimums, against CVXPY and enumeration."""

import itertools
import pickle

import cvxpy as cp
import drsub
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

INF = np.inf


def hills(n, seed):
    rng = np.random.default_rng(seed)
    height, width = rng.uniform(1, 10, n), rng.uniform(0.5, 5, n)
    return drsub.Response(curve="hill", height=height, width=width), height, width


def cvx_hills(x, height, width):
    return height.sum() - (height * width) @ cp.inv_pos(width + x)


def test_multipliers_are_cvxpys_duals_in_the_users_order_signs_and_units():
    for seed in range(6):
        rng = np.random.default_rng(seed)
        f, height, width = hills(9, seed)
        weights, groups = rng.uniform(0.5, 2, 9), np.array(list("cabcabcab"))
        A = np.array([rng.uniform(0, 1e3, 9), -np.eye(9)[0], np.eye(9)[1] - np.eye(9)[2], np.eye(9)[3]])
        lower, upper = np.array([-INF, -INF, 0.5, 1.5]), np.array([4e3, -2.0, 0.5, INF])
        found = drsub.maximize(
            f,
            total=12,
            weights=weights,
            upper=INF,
            groups=groups,
            capacities={"b": 2, "unused": 1, "a": 50, "c": 5},
            constraints=LinearConstraint(A, lower, upper),
            gap=1e-10,
        )

        x = cp.Variable(9, nonneg=True)
        limits = [
            weights @ x <= 12,
            *(cp.sum(x[groups == g]) <= c for g, c in zip("bac", [2, 50, 5], strict=True)),
        ]
        limits += [A[0] / 1e3 @ x <= 4, A[1] @ x <= -2, A[2] @ x == 0.5, A[3] @ x >= 1.5]
        cp.Problem(cp.Maximize(cvx_hills(x, height, width)), limits).solve(cp.CLARABEL)
        duals = np.array([limit.dual_value for limit in limits], dtype=float)
        assert found.multipliers["total"] == pytest.approx(duals[0], abs=2e-3)
        assert found.multipliers["groups"] == pytest.approx(np.insert(duals[1:4], 1, 0), abs=2e-3)
        assert found.multipliers["constraints"] * [1e3, 1, 1, -1] == pytest.approx(duals[4:], abs=2e-3)
        slopes = height * width / (width + found.to_dense()) ** 2
        assert found.gradient == pytest.approx(slopes[found.indices], rel=1e-12)


@pytest.mark.parametrize("options", [{}, {"k": 3}, {"minimum": 2.2}, {"given": {0: 1.0}}, {"lower": 0.3}])
def test_the_totals_multiplier_is_the_slope_of_solving_again(options):
    f, _, _ = hills(8, 3)
    low, found, high = (
        drsub.maximize(f, total=b, upper=INF, gap=1e-10, **options) for b in (9.99, 10, 10.01)
    )
    assert found.multipliers == {"total": pytest.approx((high.value - low.value) / 0.02, rel=1e-3)}
    assert "binding      the total: one more unit is worth" in repr(found)
    assert ("only while the same elements" in repr(found)) == ("k" in options or "minimum" in options)
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_where_nothing_can_move_the_multiplier_is_the_slope_of_the_next_unit():
    f = drsub.Response(curve="hill", height=[4, 9])
    assert drsub.maximize(f, total=0).multipliers["total"] == pytest.approx(9)
    assert drsub.maximize(f, total=2, minimum=1, upper=5).multipliers["total"] == pytest.approx(9 / 4)


def test_sets_have_no_slopes_and_a_slack_limit_is_worth_nothing():
    f, _, _ = hills(5, 0)
    for options in ({"discrete": True, "k": 2}, {"integer": True, "total": 4, "upper": 3}):
        found = drsub.maximize(f, **options)
        assert found.gradient is None and found.multipliers is None
    assert drsub.maximize(f, total=50, upper=2).multipliers == {"total": 0}
    assert drsub.maximize(f).multipliers == {}
    assert len(drsub.maximize(f, k=2).gradient) == 2


@pytest.mark.parametrize("has_gradient", [False, True])
def test_a_functions_slopes_cost_no_further_point(has_gradient):
    f, height, width = hills(8, 1)
    points = set()

    def value(x):
        points.add(x.tobytes())
        return height @ (x / (width + x))

    gradient = (lambda x: height * width / (width + x) ** 2) if has_gradient else None
    found = drsub.maximize(drsub.Function(value, 8, gradient=gradient, concave=True), total=10, upper=10)
    exact = drsub.maximize(f, total=10, upper=10)
    assert found.multipliers["total"] == pytest.approx(exact.multipliers["total"], rel=1e-2)
    assert found.gradient == pytest.approx(exact.multipliers["total"], rel=2e-2)
    assert len(points) == found.calls


def test_a_frontier_has_each_limits_own_optimum_in_the_users_order():
    f, _, _ = hills(30, 2)
    totals = [40, 0, 5, 10, 10, 20, 300, 500]
    points = drsub.frontier(f, total=totals, upper=8)
    for total, point in zip(totals, points, strict=True):
        alone = drsub.maximize(f, total=total, upper=8, gap=1e-10)
        assert point.value == pytest.approx(alone.value, rel=1e-6)
        assert alone.value <= point.upper_bound <= point.value * (1 + 1e-6) and point.x.sum() <= total + 1e-8
        assert sorted(point.order) == list(point.indices)
    frame = points.to_frame().sort_values("total")
    assert frame.value.is_monotonic_increasing and frame.multiplier.iloc[-1] == 0
    assert len(points[1:3]) == 2 and repr(points).startswith("total  value")


def test_values_never_fall_along_a_frontier_of_a_hard_problem():
    rng = np.random.default_rng(0)
    W = np.triu(rng.random((40, 40)) < 0.2, 1) * 1.0
    for objective, options in [
        (drsub.Cut(W + W.T), {"k": range(1, 40, 3), "offline": "random-greedy"}),
        (drsub.Revenue(W), {"k": range(1, 12), "algorithm": "stream", "buffer": 0}),
        (drsub.Revenue(W), {"total": np.linspace(0.5, 30, 8), "k": 6, "effort": 0}),
    ]:
        points = drsub.frontier(objective, **options)
        assert all(low.value <= high.value for low, high in itertools.pairwise(points))
        assert all(
            drsub.evaluate(objective, point.to_dense()) == pytest.approx(point.value) for point in points
        )
        assert all(point.value <= point.upper_bound for point in points)


def test_a_frontier_shares_its_calls_and_says_what_it_has_not_solved():
    _, height, width = hills(6, 1)
    calls = []
    f = drsub.Function(
        lambda x: calls.append(1) or height @ (x / (width + x)), 6, concave=True, monotone=True
    )
    points = drsub.frontier(f, total=[2, 4, 6, 8, 10], upper=10, max_calls=80)
    assert len(calls) <= 80 and points[0].status == "complete"
    assert points[-1].status == "call-limit" and points[-1].upper_bound is None
    assert points[-1].value >= points[0].value


def test_the_cheapest_amounts_are_cvxpys():
    for seed, share in enumerate([0.01, 0.3, 0.6, 0.95]):
        f, height, width = hills(12, seed)
        weights = np.random.default_rng(seed).uniform(100, 900, 12)
        row = LinearConstraint(np.eye(12)[:1], 0.5, INF)
        found = drsub.cheapest(f, share * height.sum(), weights=weights, upper=INF, constraints=row)
        x = cp.Variable(12, nonneg=True)
        limits = [cvx_hills(x, height, width) >= share * height.sum(), x[0] >= 0.5]
        least = cp.Problem(cp.Minimize(weights @ x), limits).solve(cp.CLARABEL)
        assert found.value >= share * height.sum() and found.notes == ()
        assert found.spent == pytest.approx(weights @ found.to_dense()) == pytest.approx(least, rel=1e-5)
        assert found.spent * (1 - 1e-6) <= found.spent_bound <= least * (1 + 1e-6)


@pytest.mark.parametrize("kind", ["unit", "whole", "any"])
def test_the_cheapest_cover_is_that_of_enumeration(kind):
    sets = np.array(list(itertools.product([0, 1], repeat=12)))
    for seed in range(8):
        rng = np.random.default_rng(seed)
        covers = (rng.random((12, 25)) < 0.25) * 1.0
        weights = {"unit": np.ones(12), "whole": 5.0 * rng.integers(1, 9, 12), "any": rng.uniform(1, 9, 12)}[
            kind
        ]
        target = covers.any(axis=0).sum() - seed % 3
        least = (sets @ weights)[((sets @ covers) > 0).sum(axis=1) >= target].min()

        quick = drsub.cheapest(drsub.Coverage(covers), target, weights=weights)
        assert quick.value >= target and quick.spent_bound <= least + 1e-9 <= quick.spent + 2e-9
        proven = drsub.cheapest(drsub.Coverage(covers), target, weights=weights, gap=0)
        assert (proven.spent, proven.spent_bound) == pytest.approx((least, least), rel=1e-8)
        assert set(proven.x) == {1} and proven.notes == ()


def test_the_fewest_sites_serve_everyone():
    sites = ["a", "a", "b", "b", "c", "c", "d"]
    f = drsub.FacilityLocation.from_pairs(sites, [1, 2, 2, 3, 3, 4, 4], [5, 5, 1, 1, 5, 5, 1])
    found = drsub.cheapest(f, -100, gap=0)
    assert list(found.to_frame().index.sort_values()) == ["a", "c"] and found.spent == 2


def test_a_target_out_of_reach_says_what_can_be_reached_and_whether_that_is_proven():
    f = drsub.Response(curve="hill", height=[2, 4])
    with pytest.raises(ValueError, match=r"4 cannot be reached: the best value found is 3, and it is proven"):
        drsub.cheapest(f, 4)
    with pytest.raises(ValueError, match=r"best value found is 2, .* proven that none is above 2"):
        drsub.cheapest(f, 3, total=1, k=1, upper=INF)
    with pytest.raises(ValueError, match="with a total of up to"):
        drsub.cheapest(f, 7, upper=INF)
    ring = np.roll(np.eye(41), 1, axis=1)
    cut = drsub.SetFunction(lambda s: sum((a + 1) % 41 not in s for a in s), len(ring))
    with pytest.raises(ValueError, match=r"was not reached: the best value found is .* not proven"):
        drsub.cheapest(cut, 21, effort=0)
    assert drsub.cheapest(f, 0).spent == 0


def test_the_answer_is_never_worse_than_a_feasible_start():
    rng = np.random.default_rng(4)
    W = (rng.random((30, 30)) < 0.2) * rng.random((30, 30)) * (1 - np.eye(30))
    for objective, options in [
        (drsub.Cut(W), {"k": 8}),
        (drsub.Cut(W), {"algorithm": "double-greedy", "discrete": True}),
        (drsub.Revenue(W), {"k": 5, "total": 2.5}),
        (drsub.Revenue(W), {"total": 4, "minimum": 0.6}),
        (drsub.Features(W), {"total": 9, "upper": 3, "integer": True}),
        (drsub.Features(W), {"total": 9, "upper": 3}),
    ]:
        best = drsub.maximize(objective, effort=5, **options)
        for hurry in ({"effort": 0, "offline": "stochastic"}, {"time_limit": 0}):
            again = drsub.maximize(objective, start=best, **options, **hurry)
            assert again.value >= best.value * (1 - 1e-14)
        wild = drsub.maximize(objective, start=rng.normal(0, 5, 30), **options)
        assert wild.value >= 0.9 * best.value


def test_an_optimal_start_costs_little_more_than_its_proof():
    for n in (8, 30, 100):
        f, height, width = hills(n, n)
        best = drsub.maximize(f, total=n, upper=n, gap=1e-10)
        own = drsub.Function(lambda x: height @ (x / (width + x)), n, concave=True, monotone=True)  # noqa: B023
        found = drsub.maximize(own, total=n, upper=n, start=best)
        assert found.calls <= 4 * n and best.value <= found.upper_bound <= best.value * (1 + 1e-4)


def test_an_optimal_start_at_a_peak_costs_as_little():
    peaks = np.linspace(0.2, 0.5, 8)
    own = drsub.Function(lambda x: (np.log1p(x) - x / (1 + peaks)).sum(), 8, concave=True)
    found = drsub.maximize(own, start=peaks)
    assert found.calls <= 4 * 8 and found.upper_bound <= found.value * (1 + 1e-4)


@pytest.mark.parametrize("size", [1e-18, 1e-9, 1e-3])
def test_a_tiny_start_does_not_hold_a_function_back(size):
    heights = np.array([1.0, 2.0, 3.0])
    own = drsub.Function(lambda x: 10 + heights @ np.log1p(x), 3, monotone=True)
    found = drsub.maximize(own, total=9, upper=9, start=size * heights)
    assert found.to_dense() == pytest.approx([1, 3, 5], abs=0.01)


def test_the_cheapest_amounts_of_a_function_rise_above_its_lower_ends():
    own = drsub.Function(lambda x: np.log(0.1 + x).sum(), 2, monotone=True, concave=True)
    for low in np.linspace(0.1, 0.2, 9):
        found = drsub.cheapest(own, 0, lower=[0, low], upper=np.inf, weights=[1.3, 0.9])
        # The product of the two sums is 1, and each spends the same.
        assert found.spent == pytest.approx(2 * np.sqrt(1.3 * 0.9) - 0.22, rel=1e-4)


def test_an_optimum_at_the_upper_corner_has_its_bound_and_no_open_gap():
    found = drsub.maximize(drsub.Response(curve="hill", height=[2, 4]))
    assert (found.value, found.upper_bound, found.guarantee, found.notes) == (3, 3, 1, ())


def test_a_start_finds_its_rows_by_label():
    height = pd.Series([1.0, 5.0, 2.0, 9.0], index=list("abcd"))
    best = drsub.maximize(drsub.Response(curve="hill", height=height), k=2, total=3, upper=3)
    turned = drsub.Response(curve="hill", height=height[::-1])
    for start in (best, best.to_frame().x, best.to_frame().x.to_dict()):
        found = drsub.maximize(turned, k=2, total=3, upper=3, start=start, time_limit=0)
        assert found.value == pytest.approx(best.value)
    with pytest.raises(ValueError, match="start names 'd', which the data does not have"):
        drsub.maximize(drsub.Response(curve="hill", height=height[:3]), total=3, start=best)


def best_on_each_support(height, width, minimum, most, limits):
    n = len(height)
    x, used = cp.Variable(n), cp.Parameter(n)
    stated = [x >= cp.multiply(minimum, used), x <= 6 * used, *limits(x)]
    problem = cp.Problem(cp.Maximize(cvx_hills(x, height, width)), stated)
    for used.value in map(np.array, itertools.product([0.0, 1.0], repeat=n)):
        if used.value.sum() <= most:
            yield problem.solve(cp.CLARABEL)


@pytest.mark.parametrize("seed", range(8))
def test_minimums_reach_the_best_of_all_supports(seed):
    rng = np.random.default_rng(seed)
    f, height, width = hills(6, seed)
    minimum, row = rng.uniform(0, 3, 6), rng.uniform(0.2, 1, 6)
    k, options = (6, 3)[seed % 2], {"total": 7, "upper": 6, "minimum": minimum}
    if seed >= 4:
        options["constraints"] = LinearConstraint(row[None], 3, 3)

    def limits(x):
        return [cp.sum(x) <= 7, *([row @ x == 3] if seed >= 4 else [])]

    optimum = max(best_on_each_support(height, width, minimum, k, limits))
    own = drsub.Function(lambda x: height @ (x / (width + x)), 6, concave=True, monotone=True)
    for objective, gap, least in [(f, None, 1 - 1e-5), (f, 1e-7, 1 - 1e-6), (own, None, 0.9)]:
        found = drsub.maximize(objective, k, gap=gap, bound=True, **options)
        assert (found.x >= minimum[found.indices]).all()
        assert least * optimum <= found.value <= optimum * (1 + 1e-6) <= found.upper_bound * (1 + 2e-6)
        assert gap is None or found.upper_bound <= found.value * (1 + gap + 1e-9)


def test_a_sum_of_logarithms_with_minimums_is_not_blamed_for_its_undefined_values():
    own = drsub.Function(lambda x: np.log(x).sum() if x.all() else -np.inf, 3, concave=True)
    found = drsub.maximize(own, total=9, upper=9, minimum=[5, 1, 1], bound=True)
    assert found.to_dense() == pytest.approx([5, 2, 2], abs=0.01)
    assert not any("declared" in note for note in found.notes)


def test_minimums_of_whole_amounts_and_under_a_cost():
    points = np.array(list(itertools.product([0, 3, 4, 5, 6], repeat=5)))
    for seed in range(6):
        X = np.random.default_rng(seed).random((5, 4)) ** 3
        optimum = np.sqrt(points @ X).sum(axis=1)[points.sum(axis=1) <= 11].max()
        found = drsub.maximize(drsub.Features(X), total=11, upper=6, minimum=2.5, integer=True, gap=0)
        assert found.value == pytest.approx(optimum) and found.x.min() >= 3

    # √x − x/4 peaks at 4, and is 0 again at 16.
    found = drsub.maximize(drsub.Features(np.eye(3), cost=0.25), upper=INF, minimum=[1, 9, 1e4])
    assert found.to_dense() == pytest.approx([4, 9, 0], abs=1e-2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: drsub.maximize(f, minimum=2), "the minimum is 2; it must be at most the upper end"),
        (lambda f: drsub.maximize(f, minimum=[0, 5, 0], upper=4), "the minimum is 5 .*element 1"),
        (lambda f: drsub.maximize(f, minimum=np.nan), "the minimum is NaN"),
        (lambda f: drsub.maximize(f, minimum=[0.1, 0.1]), "the number of minimums is 2, but 3"),
        (lambda f: drsub.maximize(f, minimum=0.5, lower=0.1), "needs lower = 0"),
        (lambda f: drsub.maximize(f, 2, minimum=0.5, algorithm="stream"), "need all the data"),
        (
            lambda f: drsub.maximize(f, minimum=0.8, constraints=LinearConstraint([[1, 1, 1]], 1.2, 1.5)),
            "no point that keeps to the minimums meets the constraint in row 0",
        ),
        (lambda f: drsub.maximize(f, start=[1, 0]), "start has 2 coordinates, and the objective 3"),
        (lambda f: drsub.maximize(f, start=[1, np.nan, 0]), "an amount of the start is NaN .*element 1"),
        (lambda f: drsub.maximize(f, start={7: 1}), "start names the element 7"),
        (lambda f: drsub.frontier(f, total=3), "takes one list"),
        (lambda f: drsub.frontier(f, total=[]), "number of limits must be at least 1"),
        (lambda f: drsub.frontier(f, total=[1, np.nan]), "total must be"),
        (lambda f: drsub.frontier(f, total=[3, 1], lower=0.5), "cannot be met.*where total is 1"),
        (lambda f: drsub.cheapest(f, np.nan), "the target is NaN"),
        (lambda f: drsub.cheapest(f, 1, exactly=True), "exactly needs k"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(hills(3, 0)[0])
