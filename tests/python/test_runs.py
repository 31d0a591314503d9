import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import drsub
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler

X = np.random.default_rng(0).gamma(0.3, size=(3000, 6))


def same(a, b):
    return a.indices.tolist() == b.indices.tolist() and a.x.tolist() == b.x.tolist() and a.value == b.value


@pytest.mark.parametrize(
    "make",
    [
        lambda data: drsub.Features(data, cost=1),
        lambda data: drsub.FacilityLocation(data, kernel="rbf", gamma=0.3, clients=X[:50]),
    ],
)
def test_a_pickled_or_saved_stream_goes_on_to_the_same_result(make, tmp_path):
    stream = drsub.Stream(make(None), k=7)
    stream.push(X[:1000])
    with pytest.raises(ValueError, match="NaN"):
        stream.push(np.full((1, 6), np.nan))
    stream.save(tmp_path / "state")
    loaded = drsub.Stream(make(None), k=7)
    loaded.load(tmp_path / "state")
    for copy in [pickle.loads(pickle.dumps(stream)), loaded]:
        copy.push(X[1000:])
        assert same(copy.result(), drsub.maximize(make(X), k=7)) and copy.elements_seen == 3000
    with pytest.raises(FileNotFoundError):
        loaded.load(tmp_path / "missing")
    with pytest.raises(ValueError, match="checkpoint is refused"):
        drsub.Stream(make(None), k=8).load(tmp_path / "state")


@pytest.mark.parametrize(
    "options",
    [
        {"k": 2},
        {"k": 2, "algorithm": "multilinear"},
        {"k": 2, "bound": True, "algorithm": "offline"},
        {"total": 1},
        {"algorithm": "double-greedy"},
    ],
)
def test_a_callbacks_exception_passes_through_unchanged(options):
    failure, calls = KeyError("mine"), []

    def function(x):
        calls.append(threading.get_ident())
        if len(calls) == fatal:
            raise failure
        return float(np.sqrt(x).sum() - x.sum() ** 2 / 9)

    for fatal in [1, 9, 30]:
        calls.clear()
        with pytest.raises(KeyError) as raised:
            drsub.maximize(drsub.Function(function, 8), **options)
        assert raised.value is failure and calls == [threading.get_ident()] * fatal


@pytest.fixture
def ctrl_c():
    """A shell's background job starts with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_the_gil_is_released_and_ctrl_c_is_raised(ctrl_c):
    # The search would take hours, and the timer can fire only if the GIL is free.
    endless = drsub.Cut(np.random.default_rng(0).random((200, 200)))
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        drsub.maximize(endless, k=100, algorithm="offline", offline="exact", search_limit=10**15)


def test_the_selector_fits_streams_and_clones():
    selector = drsub.Selector(5, "log-det", kernel="rbf", gamma=0.1, options={"seed": 3})
    assert clone(selector).get_params() == selector.get_params()
    offline = drsub.maximize(drsub.LogDet(X, kernel="rbf", gamma=0.1), k=5, algorithm="offline", seed=3)
    rows, labels = selector.fit_transform(pd.DataFrame(X), np.arange(3000))
    assert (
        same(selector.solution_, offline)
        and rows.index.tolist() == labels.tolist() == offline.indices.tolist()
    )

    selector.set_params(objective="features", kernel=None, gamma=None)
    for batch in np.split(X, 3):
        selector = pickle.loads(pickle.dumps(selector.partial_fit(batch)))
    assert same(selector.solution_, drsub.maximize(drsub.Features(X), k=5, seed=3))
    assert make_pipeline(MinMaxScaler(), drsub.Selector(4)).fit(X).transform(X).shape == (4, 6)
    with pytest.raises(ValueError, match="3000 rows"):
        selector.transform(X[:9])


def test_too_little_memory_raises_memory_error_and_the_interpreter_lives():
    program = """
import resource, numpy, drsub
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
try:
    located = drsub.FacilityLocation(numpy.ones((25_000, 2)), kernel="rbf", gamma=1.0)
    drsub.maximize(located, k=3, algorithm="offline", offline="greedy")
except MemoryError as error:
    print(error)
"""
    assert "5000 MB" in subprocess.check_output([sys.executable, "-c", program], text=True)


def test_a_time_limit_and_ctrl_c_reach_the_building_of_a_kernel(ctrl_c):
    # Building all of it would take some 10¹¹ operations.
    located = drsub.FacilityLocation(
        np.random.default_rng(0).random((10_000, 1000)), kernel="rbf", gamma=0.01
    )
    # This limit has passed before the first row, on any machine.
    found = drsub.maximize(located, k=3, algorithm="offline", offline="greedy", time_limit=1e-9)
    assert (found.status, found.guarantee, len(found.indices)) == ("time-limit", None, 3)
    for call in [lambda: drsub.check(located), lambda: drsub.WeightedSum([(1, located)])]:
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            call()


def test_what_the_first_release_pickled_goes_on():
    """The file was written by that release, and is never written again."""
    stream, summed, selector = pickle.loads((Path(__file__).parent / "fixtures" / "v1.pickle").read_bytes())
    rows = np.arange(1200).reshape(400, 3) ** 2 % 97.0
    stream.push(rows[300:])
    found = stream.result()
    # What that release gave for the same rows, with its own constants.
    assert (found.indices.tolist(), found.elements_seen, found.elements_stored) == ([8, 15, 17], 400, 24)
    assert found.value == pytest.approx(43.542628048848115, rel=1e-14)
    assert drsub.evaluate(summed, [1, 1]) == pytest.approx(2 * 5 + np.log(12) - 2 * 0.5)
    assert same(
        selector.partial_fit(rows[300:]).solution_,
        drsub.Selector(2, options={"epsilon": 0.3}).partial_fit(rows).solution_,
    )
