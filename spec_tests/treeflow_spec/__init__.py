"""The specification as checks, the gate, and the numbers of the paper."""

from treeflow_spec.gate.report import Report
from treeflow_spec.gate.run import verify
from treeflow_spec.support import Support

__all__ = ["Report", "Support", "verify"]
