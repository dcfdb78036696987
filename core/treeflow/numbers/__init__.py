"""Arrays of numbers: `stored` keeps them as users give them, `units` makes them whole, and
`exactness` says whether they are taken literally."""
