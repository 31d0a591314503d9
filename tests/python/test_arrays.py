import gc
import tracemalloc

import drsub
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

X = np.random.default_rng(0).integers(0, 4, (400, 6)).astype(float)


def answer(data):
    found = drsub.maximize(drsub.Features(data), k=5, algorithm="offline", offline="greedy")
    return pytest.approx(found.value), len(found.indices)


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "data",
    [
        np.asfortranarray(X),
        np.repeat(X, 2, axis=1)[:, ::2],
        X[::-1].copy()[::-1],
        unaligned(X),
        X.tolist(),
        np.ma.array(X),
        *(X.astype(kind) for kind in ["f2", "f4", ">f8", "i1", "u8", "g", "O"]),
        pd.DataFrame(X),
        pd.DataFrame(X).astype("Int64"),
        sparse.csr_matrix(X),
        sparse.csc_array(X),
        sparse.lil_array(X.astype(int)),
    ],
)
def test_any_layout_and_type_gives_the_same_answer(data):
    assert answer(data) == answer(X)


def test_unsorted_and_repeated_sparse_entries_add_up_and_stay_as_they_are():
    matrix = sparse.csr_array(([5.0, 4.0, 4.0, 16.0], [1, 0, 1, 0], [0, 3, 4]), shape=(2, 2))
    assert drsub.evaluate(drsub.Features(matrix), [1, 0]) == 5
    assert matrix.indices.tolist() == [1, 0, 1, 0]


def test_contiguous_float64_is_borrowed_and_kept_alive():
    data = np.ones((2_000_000, 2))
    tracemalloc.start()
    objective = drsub.Features(data)
    assert tracemalloc.get_traced_memory()[1] < 1e6
    tracemalloc.stop()
    data[7] = 25
    stream = drsub.Stream(drsub.Entropy(np.diag([2.0, 9.0] * 300)), k=1)
    del data
    gc.collect()
    stream.push([0, 1])
    assert drsub.evaluate(objective, {7: 1.0}) == 10 and stream.result().value == pytest.approx(np.log(9))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: drsub.maximize(drsub.Features([[1, np.nan]]), k=1), "element 0, column 1"),
        (lambda: drsub.maximize(drsub.Features(np.ma.masked_equal(X, 3)), k=1), "NaN"),
        (lambda: drsub.maximize(drsub.Features([[-1]]), k=1), "negative"),
        (lambda: drsub.Features(X + 1j), "real numbers"),
        (lambda: drsub.Features(pd.DataFrame({"a": ["x"], "b": [1]})), "real numbers"),
        (lambda: drsub.Features(X[0]), "rows and columns"),
        (lambda: drsub.Features(X, cost=[1, 2]), "number of costs"),
        (lambda: drsub.Cut(X), "square"),
        (lambda: drsub.Entropy([[1, 2], [2, 1]]), "not positive semidefinite"),
        (lambda: drsub.Quadratic([[1]], [1]), "positive entry"),
        (lambda: drsub.LogDet(X, kernel="cubic"), "linear, rbf, precomputed"),
        (lambda: drsub.Function(sum, -1), "n must be"),
        (lambda: drsub.maximize(X, k=1), "an objective"),
        (lambda: drsub.maximize(drsub.Features(), k=1), "without data"),
        (lambda: drsub.maximize(drsub.Features(X), k=0), "at least 1"),
        (lambda: drsub.maximize(drsub.Features(X), k=-1), "k cannot be -1"),
        (lambda: drsub.maximize(drsub.Features(X), k=2.5), "k cannot be 2.5"),
        (lambda: drsub.maximize(drsub.Features(X), k=1, epsilon=2), "epsilon"),
        (lambda: drsub.maximize(drsub.Features(X), k=1, given=[400]), "no element 400"),
        (lambda: drsub.maximize(drsub.Features(X), total=-1), "total"),
        (lambda: drsub.maximize(drsub.Function(lambda x: np.nan, 2), k=1), "NaN"),
        (lambda: drsub.evaluate(drsub.Features(X), [1]), "1 coordinates"),
        (lambda: drsub.pipage([0.9, 0.9], k=1), "capacity"),
    ],
)
def test_bad_input_raises_value_error(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match="epsilom"):
        drsub.maximize(drsub.Features(X), k=1, epsilom=0.1)
