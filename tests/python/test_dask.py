import os
import signal

import dask
import dask.array as da
import drsub
import numpy as np
import pytest
from distributed import Client, LocalCluster


@pytest.fixture(scope="module")
def cluster():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster),
    ):
        yield


def assert_same(found, expected):
    for name in ["value", "guarantee", "elements_seen", "elements_stored", "status"]:
        assert getattr(found, name) == getattr(expected, name)
    assert found.indices.tolist() == expected.indices.tolist() and found.x.tolist() == expected.x.tolist()


def test_few_rows_reach_the_driver_and_the_result_is_a_single_processs(cluster):
    array = da.random.default_rng(0).gamma(0.3, size=(2_000_000, 8), chunks=(250_000, 8))
    found = drsub.dask.maximize(drsub.Features(), array, k=100)
    print(f"{found.rows_received / 2e6:.3%} of the rows reached the driver")
    assert_same(found, drsub.maximize(drsub.Features(array.compute()), k=100))
    assert 0 < found.rows_received < 100_000


def test_a_worker_that_is_killed_mid_run_changes_nothing(cluster, tmp_path):
    def kill_once(block, block_id):
        if block_id[0] == 3 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    array = da.random.default_rng(1).normal(size=(60_000, 6), chunks=(10_000, 6))
    found = drsub.dask.maximize(drsub.LogDet(cost=1), array.map_blocks(kill_once, meta=array._meta), k=10)
    assert (tmp_path / "killed").exists()
    assert_same(found, drsub.maximize(drsub.LogDet(array.compute(), cost=1), k=10))


def test_the_driver_receives_little_at_a_time_where_every_row_survives(monkeypatch):
    rising = 1.001 ** np.arange(12_000.0)[:, None] * [1, 2]
    batches, push = [], drsub.Stream.push
    monkeypatch.setattr(drsub.dask, "_MOST_VALUES", 1000)
    monkeypatch.setattr(
        drsub.Stream, "push", lambda self, rows, ids: batches.append(len(ids)) or push(self, rows, ids)
    )
    array = da.from_array(rising, chunks=(5000, 1))
    with dask.config.set(scheduler="threads"):
        found = drsub.dask.maximize(drsub.Features(), array[array[:, 0] > 0], k=3)
    assert_same(found, drsub.maximize(drsub.Features(rising), k=3))
    assert max(batches) == 500 and sum(batches) > 5000


def test_bad_data_is_named_by_its_row():
    data = np.ones((9000, 2))
    data[8000, 1] = np.nan
    with dask.config.set(scheduler="threads"), pytest.raises(ValueError, match="element 8000, column 1"):
        drsub.dask.maximize(drsub.Features(), da.from_array(data, chunks=(1000, 2)), k=3)


@pytest.mark.parametrize("growth", [1.0, 1.0001])
def test_no_chunk_is_computed_more_than_twice(growth, monkeypatch):
    data, loads = np.random.default_rng(0).random((90_000, 2)) * growth ** np.arange(90_000)[:, None], []
    monkeypatch.setattr(drsub.dask, "_MOST_VALUES", 4000)
    load = dask.delayed(lambda first: loads.append(first) or data[first : first + 10_000])
    array = da.concatenate([da.from_delayed(load(at), (10_000, 2), float) for at in range(0, 90_000, 10_000)])
    with dask.config.set(scheduler="threads"):
        assert_same(
            drsub.dask.maximize(drsub.Features(), array, k=5), drsub.maximize(drsub.Features(data), k=5)
        )
        assert max(map(loads.count, loads)) == (1 if growth == 1 else 2)
        stopped = drsub.dask.maximize(drsub.Features(), array, k=5, time_limit=0)
    assert (stopped.status, stopped.guarantee) == ("time-limit", None)
