"""Turns kernels into machine code, and keeps it between runs.

`engine` is what the algorithms use. On a kernel's first call, `loading` looks in the `cache` under
a `digest` of all that the code depends on. Only if it is not there does `building` import Numba.
"""
