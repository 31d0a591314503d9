"""Functions whose values have few digits, against optima in closed form."""

import drsub
import numpy as np
import pytest

ROUNDINGS = {
    "six digits": lambda value: float(f"{value:.6g}"),
    "single precision": lambda value: float(np.float32(value)),
    "six decimals": lambda value: round(value, 6),
}


def has_found_noise(found):
    return "noise of about" in found.notes[0] and found.upper_bound is None


@pytest.mark.parametrize("units", [100, 200, 600, 1000])
def test_rounding_is_found_where_values_rise_by_a_round_number_of_units(units):
    own = drsub.Function(lambda x: round(1e4 * units * x.sum()) / 8, 4, monotone=True, concave=True)
    assert has_found_noise(drsub.maximize(own, total=1))


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("total", [8, 1e5])
@pytest.mark.parametrize("mean_margin", [-0.5, -1e-3, 0, 1e-3, 0.5])
def test_a_profit_is_found_though_the_average_channel_barely_pays(rounding, total, mean_margin):
    cost = np.linspace(1, 3, 8)
    height = cost + np.linspace(0.9, -0.9, 8) * (1 if mean_margin >= 0 else 0.5) + mean_margin
    height[0] += 0.3
    height[-1] -= 0.3

    def profit(x):
        return height @ np.log1p(x) - cost @ x

    optimum = profit(np.maximum(height / cost - 1, 0))
    own = drsub.Function(lambda x: ROUNDINGS[rounding](profit(x)), 8, concave=True)
    found = drsub.maximize(own, total=total, upper=np.inf)
    assert profit(found.to_dense()) >= 0.999 * optimum > 0 and has_found_noise(found)


def test_a_start_on_a_kink_is_not_taken_for_noise():
    own = drsub.Function(lambda x: np.minimum(x, 0.5).sum() - 0.25 * x.sum(), 3, concave=True)
    found = drsub.maximize(own, start=np.full(3, 0.50002))
    assert found.value == pytest.approx(1.125, rel=1e-4) and found.upper_bound >= 1.125
    assert not any("noise of about" in note for note in found.notes)


@pytest.mark.parametrize("share", [0.1, 0.4, 0.6, 0.9])
def test_a_kink_on_the_line_that_measures_noise_is_not_taken_for_it(share):
    """That line runs from the middle of the box, a ten-thousandth of the way to 0."""
    kink = 0.5 * (1 - 1e-4 * share)
    own = drsub.Function(lambda x: np.pi * np.minimum(x, kink).sum() - x.sum(), 3, concave=True)
    found = drsub.maximize(own)
    assert found.upper_bound == pytest.approx(3 * (np.pi - 1) * kink, rel=1e-4) and not found.notes


@pytest.mark.parametrize("edge", [0.47, 0.49, 0.499])
def test_the_edge_of_a_plateau_is_not_taken_for_noise(edge):
    own = drsub.Function(lambda x: np.pi * np.minimum(x, edge).sum(), 3, concave=True)
    found = drsub.maximize(own, total=1.5)
    assert found.upper_bound == pytest.approx(3 * np.pi * edge, rel=1e-4) and not found.notes
