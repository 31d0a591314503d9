import pickle

import drsub
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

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


# The sites are worth 4, 3, 2 and 1, so that a value tells which were chosen.
SITES = pd.DataFrame(np.diag([16.0, 9, 4, 1]), index=["Abbey", "Bridge", "Castle", "Depot"])
NUMBERED = SITES.set_axis([101, 102, 103, 104])
RENT = pd.Series({102: 1.0, 103: 1, 104: 1, 101: 10})
strict = pytest.mark.filterwarnings("error")


def within_two(data, weights):
    return drsub.maximize(drsub.Features(data), total=2, weights=weights, discrete=True).value


@strict
@pytest.mark.parametrize(
    ("data", "weights"),
    [
        (NUMBERED, RENT),
        (NUMBERED, RENT.rename(str)),
        (NUMBERED, RENT.to_dict()),
        (NUMBERED, pd.concat([RENT, pd.Series({7: 1.0})])),
        (NUMBERED, pd.Series([10.0, 1, 1, 1])),
        (NUMBERED.reset_index(drop=True), RENT.sort_index()),
        (NUMBERED.rename({103: 102}), RENT.sort_index().rename({103: 102})),
        (SITES, pd.Series({"bridge": 1, "CASTLE": 1, "Depot": 1, "Abbey": 10})),
        (SITES.set_axis([3, 2, 1, 0]), pd.Series([1.0, 1, 1, 10])),
        (SITES.to_numpy(), {3: 1, 2: 1, 1: 1, 0: 10}),
    ],
)
def test_labels_decide_and_a_plain_index_is_none(data, weights):
    assert within_two(data, weights) == 5


@pytest.mark.parametrize(
    ("data", "weights", "message"),
    [
        (NUMBERED, RENT.rename({103: 130}), "lacks the labels 103, and has 130"),
        (NUMBERED, RENT.drop(103).to_dict(), "no entry for 103"),
        (NUMBERED.rename({103: 102}), RENT.rename({103: 102}), "repeat: 102"),
        (SITES.set_axis(list("aAbc")), pd.Series({"b": 1, "c": 1, "a": 10}), "repeat: 'a'"),
    ],
)
def test_labels_that_match_in_part_are_named(data, weights, message):
    with pytest.raises(ValueError, match=message):
        within_two(data, weights)


def test_labels_of_which_none_matches_go_by_position_with_a_warning():
    with pytest.warns(UserWarning, match="by position") as caught:
        assert within_two(SITES, RENT.sort_index()) == 5
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="by position"):
        within_two(SITES.to_numpy(), pd.Series([10.0, 1, 1, 1]).sort_values())


@strict
def test_given_and_evaluate_take_labels():
    sites = drsub.Features(SITES)
    assert (
        drsub.maximize(sites, k=2, given=["Depot"]).value == drsub.maximize(sites, k=2, given=[3]).value == 5
    )
    assert drsub.maximize(sites, k=1, given={"castle": 0.25}).value == 1
    amounts = drsub.maximize(sites, k=2).to_frame().x
    assert drsub.evaluate(sites, amounts) == drsub.evaluate(sites, amounts.to_dict()) == 7
    assert drsub.evaluate(drsub.Features(NUMBERED), {103: 1}) == 2
    with pytest.raises(ValueError, match="'Elm'"):
        drsub.evaluate(sites, {"Abbey": 1, "Elm": 1})


def test_whole_numbers_that_are_labels_too_stay_positions_with_a_warning():
    backwards = drsub.Features(SITES.set_axis([3, 2, 1, 0]))
    with pytest.warns(UserWarning, match="for positions"):
        assert drsub.evaluate(backwards, {3: 1}) == 1
    assert drsub.evaluate(backwards, {"3": 1}) == drsub.evaluate(backwards, pd.Series({3: 1})) == 4


NORTH = pd.DataFrame({"Depot": [0], "Bridge": [1], "Castle": [np.nan], "Abbey": [1]}, index=["north"])


@strict
@pytest.mark.parametrize(
    "constraints",
    [
        NORTH.assign(sense="<=", rhs=1),
        NORTH[["Bridge", "Abbey"]].assign(lb=np.nan, ub=1),
        NORTH.rename(columns=str.lower).assign(max=1).reset_index(),
        (NORTH, -np.inf, 1),
        [NORTH.assign(ub=1), LinearConstraint([[1, 1, 1, 1]], ub=3)],
    ],
)
def test_constraints_may_be_a_labelled_frame(constraints):
    assert drsub.maximize(drsub.Features(SITES), k=2, discrete=True, constraints=constraints).value == 6


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (NORTH.rename(columns={"Bridge": "Brigde"}).assign(ub=1), "'Brigde'"),
        (NORTH[["Abbey"]].assign(Elm=1, ub=1), "'Elm'"),
        (NORTH, "sense and rhs"),
        (NORTH.assign(lb=3), "'north'"),
    ],
)
def test_a_faulty_frame_of_constraints_is_refused(constraints, message):
    with pytest.raises(ValueError, match=message):
        drsub.maximize(drsub.Features(SITES), k=2, discrete=True, constraints=constraints)


def test_graphs_groups_and_capacities_are_matched_by_label():
    edges = pd.DataFrame({"u": list("AABC"), "v": list("BDCD"), "w": [5, 4, 1, 1.0]})
    with pytest.raises(ValueError, match="lacks the labels 'A'"):
        drsub.Cut(edges.pivot(index="u", columns="v", values="w").fillna(0))
    sites, north = drsub.Features(SITES), pd.Series({"Bridge": 1, "Castle": 0, "Depot": 0, "Abbey": 1})
    halves = pd.Series(0.5, SITES.index)
    assert drsub.pipage_deterministic(sites, halves, groups=north, capacities=[1, 1]).tolist() == [0, 2]
    assert all(
        north[SITES.index[drsub.swap(halves, groups=north, capacities=1, seed=s)]].sum() == 1
        for s in range(9)
    )
    with pytest.raises(ValueError, match="'1' has no capacity"):
        drsub.maximize(sites, groups=2 - north, capacities=pd.Series({2: 2, 3: 0, 4: 1}), discrete=True)


@strict
def test_a_matrix_with_only_a_header_is_matched_by_that():
    hessian = pd.DataFrame(np.zeros((2, 2)), columns=["p", "q"])
    assert drsub.evaluate(drsub.Quadratic(hessian, pd.Series({"q": 5, "p": 2})), {"p": 1}) == 2


def test_arrow_batches_are_matched_by_name_and_bounds_may_be_scipys():
    stream = drsub.Stream(drsub.Features(), k=2)
    stream.push(pa.table(FIRST.to_dict("list")))
    stream.push(pa.table(SECOND.to_dict("list")))
    assert stream.result().value == 5
    box = Bounds(0, 4)
    assert drsub.maximize(drsub.Features(SITES), k=2, lower=box.lb, upper=box.ub).value == 14
