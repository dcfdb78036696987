import datetime
import math

import numpy as np
import pandas as pd
import polars as pl
import pytest

from treeflow import Instance, InvalidInstance, solve
from treeflow.models import transportation

COST = pd.DataFrame([[1, 9], [8, 2]], index=["north", "south"], columns=["x", "y"])
SUPPLY, DEMAND = pd.Series({"south": 2, "north": 10}), pd.Series({"y": 2, "x": 10})
FRAME = pd.DataFrame({"node": ["s", "x", "y"], "parent": [None, 0, 0], "lower": [5, 0, 0]})
FRAME = FRAME.assign(upper=[5, None, 3], cost=[None, 2, 1])


def test_transportation_goes_by_label():
    instance = transportation(SUPPLY, DEMAND, COST)
    assert (instance.products, instance.nodes[1:]) == (("north", "south"), ("x", "y"))
    assert solve(instance).flow[1:].T.tolist() == [[10, 0], [0, 2]]
    capacity = pd.DataFrame({"y": [1, None], "x": [None, None]}, index=["south", "north"])
    wider = transportation(SUPPLY + 1, DEMAND, COST, capacity, sources=["south", "north"])
    assert solve(wider).flow[1:].T.tolist() == [[0, 1], [10, 1]]
    numbered = COST.set_axis([7, 3])
    assert solve(transportation(pd.Series({3: 2, 7: 10}), DEMAND, numbered)).objective == 14


def test_numbers_match_the_same_numbers_in_text():
    demand = pd.Series({102: 2, 101: 10})
    assert (
        solve(transportation(SUPPLY, demand, COST.set_axis(["101", "102"], axis=1))).objective == 14
    )
    counted = transportation(SUPPLY, pd.Series([2, 10]), COST.set_axis(["1", "0"], axis=1))
    assert solve(counted).objective == 14
    with pytest.warns(UserWarning, match="demand shares no label with cost"):
        transportation(SUPPLY, demand, COST)


def test_a_gap_in_a_pivot_closes_the_route():
    instance = transportation(SUPPLY, DEMAND, COST.where(COST != 9))
    assert len(instance.pairs.node) == 5 and solve(instance).objective == 14


@pytest.mark.parametrize(
    ("supply", "cost", "words"),
    [
        (SUPPLY.rename({"south": "sooth"}), COST, "supply has the source 'sooth'.*mean 'south'"),
        (SUPPLY.set_axis(["a", "b"]), COST, "supply has the source 'a', but cost does not"),
        (SUPPLY[:1], COST, "supply lacks the source 'north' of cost"),
        (SUPPLY, COST.T, "supply has the source 'south'"),
        (pd.concat([SUPPLY, SUPPLY[:1]]), COST, "repeated"),
        (pd.Series({3: 2, 8: 10}), COST.set_axis([7, 3]), "source '8'"),
    ],
)
def test_labels_that_do_not_match_are_refused(supply, cost, words):
    with pytest.raises(InvalidInstance, match=words):
        transportation(supply, DEMAND, cost)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("products", [None, ["b", "a"]])
def test_columns_go_by_label(frame, products):
    lower, cost = frame({"a": [5, 0], "b": [0, None]}), frame({"b": [0, 100], "a": [0.0, 1]})
    assert solve(Instance([-1, 0], lower, cost=cost, products=products)).objective == 5
    with pytest.raises(InvalidInstance, match="product 'b'"):
        Instance([-1, 0], lower, cost=cost, products=["a", "c"])


def test_columns_that_share_no_label_go_by_position_and_say_so():
    lower, cost = pd.DataFrame({"min a": [5], "min b": [0]}), pd.DataFrame({"a": [1], "b": [9]})
    with pytest.warns(UserWarning, match="by position"):
        assert solve(Instance([-1], lower, cost=cost)).objective == 5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("index", [[0, 1, 2], [2, 0, 1], [4, 7, 9], ["s", "x", "y"], list("abc")])
def test_rows_go_by_label_and_gaps_are_empty_cells(index):
    frame = FRAME.set_axis(index)
    for nodes in (None, frame.node):
        for upper in (frame.upper, frame.upper.astype("Int64")[::-1], frame[["upper"]][::-1]):
            instance = Instance(frame.parent, frame.lower, upper, cost=frame.cost, nodes=nodes)
            assert instance.upper[:, 0].tolist() == [5, math.inf, 3]
            assert solve(instance).objective == 7


def test_pairs_go_by_label():
    pairs = pd.DataFrame({"node": [0, 1, 2], "product": 0}).join(FRAME[["lower", "upper", "cost"]])
    fields = dict(pairs) | {"cost": pairs.cost.sort_values()}
    assert solve(Instance.from_pairs(FRAME.parent, **fields)).objective == 7


def test_no_digit_is_lost_on_the_way():
    large = 2**60 + 1
    nullable = pd.Series([large, None], dtype="Int64")
    assert Instance([-1, 0], upper=nullable).upper[:, 0].tolist() == [large, math.inf]
    mixed = pd.DataFrame({"a": [large], "b": [0.5], "c": np.float32([0.1])})
    assert [str(x) for x in Instance([-1], cost=mixed).cost[0]] == [str(large), "0.5", "0.1"]
    assert Instance([-1], cost=mixed[["a", "b"]]).cost[0, 0] == large


def test_nan_in_an_array_stays_an_error():
    with pytest.raises(InvalidInstance, match="NaN"):
        Instance([-1, 0, 0], upper=FRAME.upper.to_numpy())


@pytest.mark.parametrize("power", [15, 26, 40, 100])
def test_a_whole_float32_keeps_its_value(power):
    for given in (np.float32([2**power, 0.1]), [np.float32(2**power), np.float32(0.1)]):
        instance = Instance([-1, 0], upper=given)
        assert [str(instance.bound(i, 0, "upper")) for i in (0, 1)] == [str(2**power), "0.1"]
    assert Instance([-1], upper=np.float16(65504)).upper == 65504


@pytest.mark.parametrize(
    "cost",
    [
        [datetime.timedelta(hours=1)],
        np.array([1], "m8[h]"),
        np.array([1], "m8[ns]"),
        pd.Series([pd.Timedelta("1h")]),
    ],
)
def test_a_duration_needs_a_unit(cost):
    with pytest.raises(InvalidInstance, match="divide it by a unit"):
        Instance([-1], cost=cost)
