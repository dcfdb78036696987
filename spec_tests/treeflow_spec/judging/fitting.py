"""Exponents of growth."""

import math
import statistics
from collections.abc import Sequence


def fitted_exponent(sizes: Sequence[float], costs: Sequence[float]) -> float:
    """The slope of the least-squares line on a log-log plot."""
    return statistics.linear_regression(
        list(map(math.log, sizes)), list(map(math.log, costs))
    ).slope
