"""The short numbers between which a share that is known in doubles may be given."""

from collections.abc import Iterator

import numpy as np

from treeflow.numbers.stored import Array, Number, stored

_DIGITS = 10  # of a share, which is then right to the tolerance
MARGIN = 0.002  # in last digits or in steps: more than a share's rounding in doubles
_NOISE = 1e-15  # of the total of all shares: a few last bits of a double
_TRACE = 1e-6  # of a limit: less than is left when very many share it


def windows(
    shares: Array, step: Number | None, total: float, least_limit: float
) -> Iterator[tuple[Array, Array]]:
    """Ever wider ones. At first the ends move in before they are rounded, so that 2.5 is not given
    as 2.499999999, and a trace of rounding counts as nothing. Beside a vast `total` a whole limit
    would pass for one, so `least_limit` is at most any upper bound above 0."""
    noise = _NOISE * total
    clean = shares * (shares > min(noise, _TRACE * least_limit))
    yield _window(clean, step, -MARGIN)
    yield _window(clean, step, MARGIN)
    yield _window(shares, step, 1)
    yield _window(np.maximum(shares - noise, 0), step, 1)[0], _window(shares + noise, step, 1)[1]


def _window(shares: Array, step: Number | None, margin: float) -> tuple[Array, Array]:
    """Each share rounded down and up, after a move by the margin."""
    if step:
        counts = shares / float(step)
    else:
        places = _DIGITS - 1 - np.floor(np.log10(np.where(shares > 0, shares, 1)))
        up, down = (np.power(10, x, out=np.ones(len(x)), where=x > 0) for x in (places, -places))
        counts = shares * up / down
    ends = np.maximum(np.floor(counts - margin), 0), np.ceil(counts + margin)
    if step:
        low, high = (stored([int(x) * step for x in end.tolist()]) for end in ends)
    else:
        low, high = (end * down / up + 0.0 for end in ends)  # with no -0.0
    return low, high
