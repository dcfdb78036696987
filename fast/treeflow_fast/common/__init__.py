"""Passes over the tree that serve one product and several alike."""
