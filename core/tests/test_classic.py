import narwhals as nw
import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from treeflow import Instance, InvalidInstance, solve
from treeflow.models import maximum_flow, transportation


def test_transportation():
    instance = transportation(
        [5, 9], [4, 6], [[1, 2], [3, None]], sources=["p", "q"], destinations=["supply", "y"]
    )
    assert solve(instance).status == "infeasible"
    solution = solve(transportation([6, 9], [4, 6], [[1, 2], [3, np.inf]]))
    assert (solution.objective, solution.flow[1:].T.tolist()) == (24, [[0, 6], [4, 0]])
    with pytest.raises(InvalidInstance, match="sources by destinations"):
        transportation([1], [1, 1], [[1], [2]])


def test_maximum_flow(paper):
    assert solve(maximum_flow(paper)).objective == 25


def test_maximum_flow_keeps_pairs_closed():
    instance = Instance.from_pairs([-1, 0, 0], [1, 2], [0, 1], upper=[3, 4])
    assert solve(maximum_flow(instance)).objective == 7 and maximum_flow(instance).sparse


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.coo_matrix, sparse.lil_array])
def test_what_a_sparse_matrix_does_not_store_is_closed(kind):
    instance = transportation([10, 2], [10, 2], kind([[1, 0], [8, 2]]))
    assert solve(instance).objective == 14
    assert instance == transportation([10, 2], [10, 2], [[1, None], [8, 2]])
    narrow = transportation([10, 3], [10, 2], [[1, 0], [8, 2]], kind([[9, 0], [5, 5]]))
    assert solve(narrow).objective == 9 + 8 + 4


def test_a_stored_zero_is_a_free_route_and_no_dense_array_is_made():
    places = np.arange(30_000)
    cost = sparse.coo_array((places % 2, (places, places[::-1])))
    instance = transportation(np.ones(30_000), np.ones(30_000), cost)
    assert len(instance.pairs.node) == 60_000 and instance.pairs.cost.sum() == 15_000


def test_whole_numbers_in_float32_keep_their_value():
    instance = transportation(np.float32([2**26, 2**26]), np.float32([2**27]), [[1], [1]])
    assert solve(instance).objective == 2**27


def test_a_sparse_matrix_that_hides_what_was_entered_is_refused():
    twice = sparse.coo_array(([1, 2, 3], ([0, 1, 1], [0, 1, 1])))
    with pytest.raises(InvalidInstance, match="from source 1 to destination 1 twice"):
        transportation([1, 1], [1, 1], twice)
    padded = sparse.bsr_array(np.array([[5, 0], [0, 7]]), blocksize=(2, 2))
    with pytest.raises(InvalidInstance, match="routes or padding"):
        transportation([1, 1], [1, 1], padded)


@pytest.mark.parametrize(
    "frame", [pa.table, pa.record_batch, pl.LazyFrame, lambda x: nw.from_native(pl.DataFrame(x))]
)
def test_the_columns_of_any_frame_go_by_label(frame):
    cost = frame({"y": [1, None], "x": [5, 2]})
    assert solve(transportation([10, 10], [1, 9], cost, destinations=["x", "y"])).objective == 11
