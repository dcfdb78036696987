"""Arrays of numbers: `stored` keeps them as users give them, and `units` makes them whole."""
