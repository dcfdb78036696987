"""Workloads, peers and benchmark reports."""
