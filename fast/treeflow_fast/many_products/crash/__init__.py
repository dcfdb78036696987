"""A crash start: prices from a smoothed problem. It affects only time and ties."""
