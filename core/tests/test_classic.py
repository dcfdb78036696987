import numpy as np
import pytest

from treeflow import InvalidInstance, solve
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
