"""From an instance's numbers to the kernels' int64, and back.

Bounds and costs each take one of two ways, whichever suits their digits:

- `exact_bounds` and `exact_costs` count in the finest decimal place (`decimal_grid`);
- `float_bounds` and `float_costs` round long doubles onto a `binary_grid`.

Nearly always one solve in int64 settles it. Where the numbers need more bits than that has, both
ways go on in the rounds of `wide_flows` and `wide_costs`, whose arithmetic is in `digits`.
`certainty` tells whether the checker will accept an answer in doubles.
`arrangement` orders the nodes for all of these, and `start` an earlier solution.
"""
