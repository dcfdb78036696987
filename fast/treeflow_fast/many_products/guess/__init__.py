"""A quick guess at the optimal prices, from a smoothed problem. It affects only time and ties."""
