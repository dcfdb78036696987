"""The exit codes that every command shares."""

SUCCESS = 0
CHECK_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141

FOR_STATUS = {
    "optimal": SUCCESS,
    "feasible": SUCCESS,
    "undecided": CHECK_FAILED,
    "infeasible": 3,
    "unbounded": 4,
    "time_limit": 5,
}
