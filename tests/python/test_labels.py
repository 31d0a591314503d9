import pickle

import drsub
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

FIRST = pd.DataFrame({"a": [4.0, 0], "b": [0, 1.0]}, index=["p", "q"])
SECOND = pd.DataFrame({"b": [0, 9.0], "a": [4.0, 0]})


def test_later_batches_are_matched_by_their_columns_names():
    stream = drsub.Stream(drsub.Features(), k=2)
    stream.push(FIRST)
    stream = pickle.loads(pickle.dumps(stream))
    with pytest.raises(ValueError, match="'b', 'z'"):
        stream.push(SECOND.rename(columns={"a": "z"}))
    stream.push(SECOND)
    assert stream.result().value == 5 and stream.result().indices[1] == 3
    with pytest.warns(UserWarning, match="by position"):
        stream.push(SECOND.set_axis(["x", "y"], axis=1))


def test_clients_matrices_and_series_are_matched_by_label():
    located = drsub.FacilityLocation(FIRST, kernel="linear", clients=SECOND[:1])
    assert drsub.evaluate(located, [1, 0]) == 16
    assert (
        drsub.evaluate(drsub.Features(FIRST, cost=pd.Series({"q": 0, "p": 2})), pd.Series({"q": 0, "p": 1}))
        == 0
    )
    assert drsub.maximize(drsub.Features(FIRST), k=1, upper=pd.Series({"q": 9, "p": 1})).value == 3
    covariance = pd.DataFrame({"q": [1.0, 9], "p": [4.0, 1]}, index=["p", "q"])
    assert drsub.evaluate(drsub.Entropy(covariance), [1, 0]) == pytest.approx(np.log(4))
    assert drsub.evaluate(drsub.Quadratic(0 * covariance, pd.Series({"q": 5, "p": 2})), [1, 0]) == 2
    with pytest.raises(ValueError, match="different orders"):
        drsub.WeightedSum([(1, drsub.Features(FIRST)), (1, drsub.Features(FIRST[::-1]))])


def test_given_as_a_series_is_ids_unless_it_may_be_amounts():
    objective = drsub.Features(np.arange(10.0, 0, -1)[:, None])
    for given in [pd.Series([7]), pd.Series({3: 7}), pd.Series({7: 1}).to_dict()]:
        assert drsub.maximize(objective, k=2, given=given).indices.tolist() == [0, 7]
    with pytest.raises(ValueError, match="to_dict"):
        drsub.maximize(objective, k=2, given=pd.Series({7: 1}))


def test_a_sparse_batch_of_another_width_is_refused_but_for_a_graph():
    wide, narrow = sparse.csr_array(np.ones((2, 6))), sparse.csr_array(np.ones((2, 3)))
    with pytest.raises(ValueError, match="is 3, but 6"):
        drsub.Selector(2).partial_fit(wide).partial_fit(narrow)
    assert drsub.Selector(1, "coverage").partial_fit(narrow).partial_fit(wide).solution_.value == 6


def test_an_entry_that_is_no_number_is_named_by_its_row_and_column():
    with pytest.raises(ValueError, match="<NA> at row q, column a"):
        drsub.Features(FIRST.assign(a=pd.array([1, None], "Int64")))


def test_the_selector_says_where_it_departs_from_apricot():
    with pytest.warns(UserWarning, match="1 rows are chosen, not 2"):
        drsub.Selector(2, "coverage").fit([[1, 1], [1, 0]])
    assert drsub.Selector(2, "coverage", fill=True).fit([[1, 1], [1, 0]]).ranking.tolist() == [0, 1]
    with pytest.warns(UserWarning, match="sample_weight does not affect"):
        drsub.Selector(1).fit(FIRST, sample_weight=[1, 1])
