"""What every layer may use: limits on input, the clock, plugins and the garbage collector."""
