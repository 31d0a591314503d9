"""The user's own function: workers, batches, the journal, exceptions and the order."""

import itertools
import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading

import drsub
import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client
from scipy.optimize import linprog

EFFECT = np.random.default_rng(0).random((30, 12)) ** 4
DECLARED = {"non_negative": True, "monotone": True, "concave": True}
RUNS = [{"total": 3}, {"total": 3, "k": 4}, {"total": 3, "max_calls": 30}]


def reach(x):
    return (1 - np.exp(-EFFECT @ x)).sum()


def slopes(x):
    return EFFECT.T @ np.exp(-EFFECT @ x)


def both(x):
    return reach(x), slopes(x)


def of_rows(points):
    return [reach(x) for x in points]


def of_set(ids):
    return reach(np.isin(range(12), ids) * 1.0)


def outcomes(f=reach, **keywords):
    found = [drsub.maximize(drsub.Function(f, 12, **DECLARED, **keywords), **run) for run in RUNS]
    return [(one.to_dense().tolist(), one.value, one.upper_bound, one.calls) for one in found]


def test_the_answer_does_not_depend_on_how_points_are_evaluated():
    plain = outcomes()
    assert outcomes(workers=3) == outcomes(workers=-1) == outcomes(workers=map) == plain
    assert outcomes(of_rows, vectorized=True) == outcomes(of_rows, vectorized=True, workers=5) == plain

    sloped = outcomes(gradient=slopes)
    assert outcomes(both, gradient=True) == outcomes(both, gradient=True, workers=2) == sloped
    assert outcomes(of_rows, gradient=lambda rows: [slopes(x) for x in rows], vectorized=True) == sloped
    together = outcomes(
        lambda rows: (of_rows(rows), [slopes(x) for x in rows]), gradient=True, vectorized=True
    )
    assert together == sloped


def test_a_process_pool_and_a_dask_cluster_give_the_same():
    plain = outcomes()
    chosen = drsub.maximize(drsub.SetFunction(of_set, 12), k=3)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert outcomes(workers=pool.map) == plain
        assert outcomes(both, gradient=True, workers=pool.map) == outcomes(gradient=slopes)
        assert drsub.maximize(drsub.SetFunction(of_set, 12, workers=pool.map), k=3).value == chosen.value

    # A closure, as the workers cannot import this file.
    effect = EFFECT
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        own = drsub.Function(
            lambda x: (1 - np.exp(-effect @ x)).sum(), 12, **DECLARED, workers=client.get_executor().map
        )
        assert drsub.maximize(own, total=3).value == plain[0][1]


def test_twelve_workers_need_under_a_quarter_of_the_rounds():
    sizes = []

    def counting(f, points):
        sizes.append(len(points))
        return map(f, points)

    found = drsub.maximize(drsub.Function(reach, 12, **DECLARED, workers=counting), total=3)
    assert sum(sizes) == found.calls >= 4 * sum(-(-size // 12) for size in sizes)

    # Threads do run at once: each call of the first gradient waits for all the others.
    meeting = threading.Barrier(12, timeout=60)

    def waiting(x):
        if len(set(x)) == 2:
            meeting.wait()
        return reach(x)

    assert (
        drsub.maximize(drsub.Function(waiting, 12, **DECLARED, workers=12), total=3, max_calls=18).calls == 18
    )


KILLED = """
import os, signal, sys
import numpy as np, drsub
effect = np.random.default_rng(0).random((30, 12)) ** 4
calls = 0
def reach(x):
    global calls
    calls += 1
    if calls == int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
    return (1 - np.exp(-effect @ x)).sum()
own = drsub.Function(reach, 12, non_negative=True, monotone=True, concave=True, journal=sys.argv[1])
drsub.maximize(own, total=3)
"""


def test_a_killed_run_pays_for_no_point_twice(tmp_path):
    path = tmp_path / "calls.csv"
    for _ in range(2):
        assert subprocess.run([sys.executable, "-c", KILLED, path, "24"]).returncode == -signal.SIGKILL
    with path.open("a") as file:
        file.write("47,12.5,0.2")

    called = []
    own = drsub.Function(lambda x: called.append(x) or reach(x), 12, **DECLARED, journal=path)
    found = drsub.maximize(own, total=3)
    assert (found.to_dense().tolist(), found.value, found.upper_bound, found.calls) == outcomes()[0]
    assert len(called) == found.calls - 46

    table = pd.read_csv(path, index_col=0, converters=dict.fromkeys(range(1, 14), float))
    assert table.index.tolist() == list(range(1, found.calls + 1))
    assert table.value.tolist() == of_rows(np.ascontiguousarray(table.drop(columns="value")))
    with pytest.raises(ValueError, match="12 coordinates, and the function 11"):
        drsub.Function(reach, 11, journal=path)


@pytest.mark.parametrize("kind", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("workers", [None, map])
def test_an_exception_comes_through_with_the_best_point(kind, workers):
    raised, values = kind("the mesh is tangled"), []

    def failing(x):
        if len(values) == 25:
            raise raised
        values.append(reach(x) - 0.1 * x.sum() if x.sum() <= 3 + 1e-9 else 0)
        return reach(x)

    with pytest.raises(kind) as caught:
        drsub.maximize(drsub.Function(failing, 12, cost=0.1, workers=workers), total=3)
    assert caught.value is raised and raised.best.value == pytest.approx(max(values), rel=1e-14)
    assert raised.best.guarantee is None and len(raised.best.to_frame()) == len(raised.best.x)


def test_the_order_costs_calls_only_when_it_is_read_and_keeps_to_the_box_and_the_limit():
    called = []
    own = drsub.Function(lambda x: called.append(tuple(x)) or np.log(x) @ [1, 2, 3], 3, concave=True)
    found = drsub.maximize(own, lower=0.1, total=1.5)
    assert "calls" in repr(found) and len(called) == found.calls
    frame = found.to_frame()
    assert frame.index.tolist() == [2, 1, 0] and frame.gain.sum() == pytest.approx(found.value)
    assert frame.gain[0] == pytest.approx(np.log(0.25 / 0.1), rel=1e-4)
    assert len(set(called)) == len(called) > found.calls and np.min(called) >= 0.1

    called.clear()
    limited = drsub.maximize(own, lower=0.1, total=1.5, max_calls=12)
    assert limited.status == "call-limit" and list(limited.to_frame()) == ["x"] and len(called) == 12
    assert pickle.loads(pickle.dumps(limited)).calls == 12


@pytest.mark.parametrize("concave", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_a_narrow_valley_is_not_taken_for_a_kink(seed, concave):
    """The amounts are strongly coupled and the peak is inside the box, so most steps have to be shortened."""
    random = np.random.default_rng(seed)
    shared = random.gamma(0.5, size=(80, 40)) * (random.random((80, 40)) < 0.2)
    peak = random.uniform(0.1, 0.9, 40)
    top = np.sum((shared @ peak) ** 2)

    def value(x):
        return top - np.sum((shared @ (x - peak)) ** 2)

    own = drsub.Function(value, 40, concave=concave)
    found = drsub.maximize(own)
    assert found.value == pytest.approx(top, rel=1e-6) and found.calls <= 40 * 40
    assert drsub.maximize(own, start=peak).calls <= 4 * 40


@pytest.mark.parametrize("seed", range(4))
def test_kinks_reach_the_optimum_of_the_linear_program(seed):
    random = np.random.default_rng(seed)
    held = random.gamma(0.5, size=(60, 25)) * (random.random((60, 25)) < 0.3)
    table = np.block([[-held, np.eye(60)], [np.ones(25), np.zeros(60)]])
    optimum = -linprog(np.r_[np.zeros(25), -np.ones(60)], table, np.r_[np.zeros(60), 6], bounds=(0, 1)).fun
    own = drsub.Function(
        lambda x: (np.minimum(held @ x, 1).sum(), held.T @ (held @ x < 1)), 25, gradient=True, concave=True
    )
    found = drsub.maximize(own, total=6)
    assert optimum * (1 - 1e-9) <= found.upper_bound <= found.value * (1 + 1e-6) and not found.notes


def test_an_ascent_that_lands_on_a_kink_still_proves_it():
    """With two amounts, the steps can shrink onto a kink until they gain only rounding."""
    heights = np.array([1.0, 2.0])
    for caps in itertools.product(np.arange(1, 10) / 10, repeat=2):
        # The steeper amount is filled first.
        optimum = heights @ [min(caps[0], 1 - caps[1]), caps[1]]
        own = drsub.Function(
            lambda x, caps=caps: (heights @ np.minimum(x, caps), heights * (x < caps)),
            2,
            gradient=True,
            concave=True,
        )
        found = drsub.maximize(own, total=1)
        assert optimum * (1 - 1e-9) <= found.upper_bound <= found.value * (1 + 1e-6), caps


def test_the_least_of_several_sums_is_maximized_and_proven_without_a_gradient():
    """Whole coefficients make ties, where differences mix several slopes and can look stationary."""
    for seed in range(400):
        random = np.random.default_rng(seed)
        held = random.integers(0, 4, (3, 3)) + np.eye(3)
        table = np.block([[-held, np.ones((3, 1))], [np.ones(3), 0]])
        optimum = -linprog([0, 0, 0, -1], table, [0, 0, 0, 1.5], bounds=[(0, 1)] * 3 + [(0, None)]).fun
        own = drsub.Function(lambda x, held=held: (held @ x).min(), 3, concave=True)
        found = drsub.maximize(own, total=1.5)
        assert optimum * (1 - 1e-9) <= found.upper_bound <= found.value * (1 + 1e-4), seed


def test_linear_pieces_without_a_gradient_reach_the_optimum_of_the_linear_program():
    """In few dimensions an ascent often meets amounts with no curvature, or no slope."""
    for seed in range(150):
        random = np.random.default_rng(seed)
        held = random.random((8, 4)) * (random.random((8, 4)) < 0.4)
        caps = random.uniform(0.06, 0.3, 8) * held.sum(axis=1)
        table = np.block([[-held, np.eye(8)], [np.ones(4), np.zeros(8)]])
        bounds = [(0, upper) for upper in np.r_[np.ones(4), caps]]
        optimum = -linprog(np.r_[np.zeros(4), -np.ones(8)], table, np.r_[np.zeros(8), 0.8], bounds=bounds).fun
        own = drsub.Function(
            lambda x, held=held, caps=caps: np.minimum(held @ x, caps).sum(), 4, concave=True
        )
        found = drsub.maximize(own, total=0.8)
        assert optimum * (1 - 1e-9) <= found.upper_bound <= found.value * (1 + 1e-4), seed


@pytest.mark.parametrize(
    ("keywords", "why"),
    [
        ({"workers": 0}, "workers must be"),
        ({"workers": "many"}, "workers must be"),
        ({"workers": lambda f, points: []}, "number of values for a batch is 0"),
        ({"noise": -1}, "noise must be"),
        ({"noise": float("nan")}, "noise must be"),
        ({"vectorized": True}, r"shape \(1,\) for 1 points, not \(\)"),
        ({"journal": "."}, "no regular file"),
        ({"journal": 3}, "journal cannot be 3"),
    ],
)
def test_bad_keywords_are_named(keywords, why):
    with pytest.raises(ValueError, match=why):
        drsub.maximize(drsub.Function(np.sum, 3, **keywords), total=1)
