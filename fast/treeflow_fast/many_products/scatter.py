"""A stand-in for chance that always falls the same way."""

from treeflow_fast.compiling.engine import kernel

BITS = 16
_STRIDE = 40503  # 2**16 over the golden ratio, whose multiples spread most evenly


@kernel
def scattered(index: int) -> int:
    """A number below 2**BITS."""
    return index * _STRIDE & (1 << BITS) - 1
