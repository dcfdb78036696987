"""The methods for penalties, which `treeflow.convex.answers` calls."""
