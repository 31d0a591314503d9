"""Embeddings in single precision, and what a result offers."""

import pickle
from collections import Counter

import dask
import dask.array
import drsub
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

X = np.random.default_rng(0).normal(size=(600, 12)).astype(np.float32)


def test_float32_is_borrowed_even_from_a_mapped_file(tmp_path):
    np.save(tmp_path / "x.npy", X)
    for rows in X, np.load(tmp_path / "x.npy", mmap_mode="r"):
        objective = drsub.FacilityLocation(rows)
        assert np.shares_memory(objective._data, rows)
        found, cosines = drsub.maximize(objective, 9), np.maximum(1 - cdist(X, X, "cosine"), 0)
        assert found.value == pytest.approx(cosines[found.indices].max(axis=0).sum(), rel=1e-12)
        assert (found.representatives == found.indices[cosines[found.indices].argmax(axis=0)]).all()
        assert (found.loads == np.bincount(found.representatives)[found.indices]).all()


def test_a_gamma_from_the_data_is_reported_and_repeats_the_run():
    for kind in drsub.FacilityLocation, drsub.LogDet:
        for rows in X + 1e4, sparse.csr_matrix(np.maximum(X, 0)):
            found, dense = drsub.maximize(kind(rows, kernel="rbf"), 5), sparse.csr_matrix(rows).toarray()
            gamma = float(found.notes[0].split()[2].rstrip(","))
            assert gamma * cdist(dense, dense, "sqeuclidean").mean() == pytest.approx(1, abs=0.01)
            assert drsub.maximize(kind(rows, kernel="rbf", gamma=gamma), 5).value == found.value


def test_a_long_table_keeps_its_labels_and_names_its_faults():
    table = pd.DataFrame(
        {"site": list("AABB"), "client": list("xyxy"), "km": [0, 5, 2, 0], "demand": [9, 1, 9, 1]}
    )
    found = drsub.maximize(drsub.FacilityLocation.from_pairs(*(table[name] for name in table)), 1)
    assert found.to_frame().to_dict("index") == {"A": {"x": 1, "gain": -5, "load": 10}}
    faults = {
        "again": {"client": list("xxxy")},
        "negative": {"km": [0, -5, 2, 0]},
        "another demand": {"demand": [9, 1, 8, 1]},
    }
    for part, column in faults.items():
        with pytest.raises(ValueError, match=f"row [12], of .*{part}"):
            drsub.FacilityLocation.from_pairs(*(table.assign(**column)[name] for name in table))


@pytest.mark.parametrize("buffer", [0, 5000])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_a_stream_gives_its_chosen_rows(buffer, form):
    rows = np.maximum(X, 0) + (np.arange(12) == 0)
    for objective in drsub.Features(), drsub.FacilityLocation(kernel="euclidean", clients=rows[:70]):
        stream = drsub.Stream(objective, 4, buffer=buffer)
        for batch in np.split(rows, 6):
            stream.push(form(batch))
            stream = pickle.loads(pickle.dumps(stream))
            found = stream.result()
            assert (sparse.csr_matrix(found.rows).toarray() == rows[found.indices]).all()
    assert found.value == pytest.approx(
        -cdist(found.rows if form is np.asarray else found.rows.toarray(), rows[:70]).min(axis=0).sum()
    )


def test_the_selector_takes_apricots_arguments():
    similarities, weights = np.exp(-0.1 * cdist(X, X)), np.arange(600.0)
    selector = drsub.Selector(6, "facility-location", kernel="precomputed", options={"given": [2, 11]})
    chosen, _, own = selector.fit_transform(similarities, sample_weight=weights)
    assert (own == selector.indices_).all() and selector.gains.sum() == pytest.approx(
        chosen.max(axis=0) @ weights
    )
    assert sorted(selector.ranking) == selector.indices_.tolist() and (np.diff(selector.gains) <= 0).all()
    selector.partial_fit(similarities[:300]).partial_fit(similarities[300:])
    assert {2, 11} < set(selector.indices_) and len(selector.indices_) == 6
    costs = 1 + weights % 3
    budgeted = drsub.Selector(7).partial_fit(np.abs(X), sample_cost=costs)
    assert 6 <= costs[budgeted.indices_].sum() <= 7


def test_progress_is_told_and_its_exception_ends_the_run(capsys):
    told, objective = [], drsub.FacilityLocation(X)
    found = drsub.maximize(objective, 5, progress=lambda *news: told.append(news))
    assert told == sorted(told) and told[0][0] < 1 and told[-1] == (1, found.value)
    drsub.maximize(objective, 5, progress=True)
    assert "100%" in capsys.readouterr().err
    with pytest.raises(ZeroDivisionError):
        drsub.maximize(objective, 5, progress=lambda share, value: 1 / 0)


def test_an_order_that_takes_many_calls_waits_until_it_is_asked_for():
    calls, slopes = [], np.arange(1.0, 101)

    def f(x):
        calls.append(1)
        return slopes @ np.log1p(x), slopes / (1 + x)

    found = drsub.maximize(drsub.Function(f, 100, gradient=True, concave=True))
    assert "and 88 more" in repr(found) and len(calls) < 30
    assert pickle.loads(pickle.dumps(found)).order.tolist() == list(range(99, -1, -1))
    assert found.gains == pytest.approx(slopes[::-1] * np.log(2))


def test_a_result_prints_its_labels_as_text_and_converts():
    frame = pd.DataFrame([[1, 0], [0, 9], [0, 1]], index=["<b>a\x1b", "b", "c"])
    found = drsub.maximize(drsub.Features(frame), 2, bound=True)
    assert "&lt;b&gt;a\\x1b" in found._repr_html_() and "\x1b" not in repr(found)
    assert found.to_dense().tolist() == [1, 1, 0] and found.to_frame()["gain"].to_dict() == {
        "b": 3,
        "<b>a\x1b": 1,
    }


@pytest.mark.parametrize("sizes_are_known", [True, False])
def test_dask_reads_a_chunk_at_most_twice_and_keeps_float32(sizes_are_known, monkeypatch):
    reads, types, push = Counter(), set(), drsub.Stream.push
    rows = (np.abs(np.tile(X, (20, 1))) * 1.0005 ** np.arange(12_000)[:, None]).astype(np.float32)

    def read(at):
        reads[at] += 1
        return rows[1000 * at : 1000 * (at + 1)]

    shape = (1000 if sizes_are_known else np.nan, 12)
    array = dask.array.concatenate(
        [dask.array.from_delayed(dask.delayed(read)(at), shape, np.float32) for at in range(12)],
        allow_unknown_chunksizes=True,
    )
    monkeypatch.setattr(drsub.dask, "_MOST_VALUES", 6000)
    monkeypatch.setattr(
        drsub.Stream, "push", lambda self, batch, *rest: types.add(batch.dtype) or push(self, batch, *rest)
    )
    with dask.config.set(scheduler="synchronous"):
        found = drsub.dask.maximize(drsub.Features(), array, 5)
    assert max(reads.values()) == 2 and types == {np.dtype(np.float32)}
    assert found.value == drsub.maximize(drsub.Features(rows), 5).value
