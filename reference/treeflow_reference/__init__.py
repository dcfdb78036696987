"""The linear programs and the algorithms of the paper, written to be read beside docs/spec.md."""

from treeflow_reference.folding import fold
from treeflow_reference.one_product import reduced_bounds
from treeflow_reference.reduction import Arc, Network, network

__all__ = ["Arc", "Network", "fold", "network", "reduced_bounds"]
