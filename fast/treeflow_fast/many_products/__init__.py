"""Several products, as a minimum-cost circulation. Read `method.py` first."""
