"""The specification as checks, the gate, and the numbers of the paper."""
