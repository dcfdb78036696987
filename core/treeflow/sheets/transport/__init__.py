"""Transport tables: what each source has, what each destination needs, and the routes' costs.

`matrix` and `route_list` find `Routes` in a table, `amounts` gives their two ends the numbers that
stand on the borders or in other tables, and `problem` builds the instance. `route_limits` reads
other tables of the routes, `slips` looks for misreadings, and `labels` has the words.
"""
