"""Where an entry finds the fields of Python's and NumPy's objects, and a test that they are there.

All compiled extensions rely on these, but they are built anew for each version and an entry is not.
"""

import sys
from ctypes import POINTER, Structure, c_char, c_int, c_ssize_t, c_void_p, sizeof

import numpy as np

CONTIGUOUS = 1  # among an array's flags
_HEAD = ("head", c_char * (object.__basicsize__ - sizeof(c_void_p))), ("kind", c_void_p)


class PyObject(Structure):
    _fields_ = _HEAD


class PyDtype(Structure):
    _fields_ = (*_HEAD, ("scalar_class", c_void_p))


class PyArray(Structure):
    _fields_ = (
        *_HEAD,
        ("data", c_void_p),
        ("dimensions", c_int),
        ("shape", POINTER(c_ssize_t)),
        ("strides", POINTER(c_ssize_t)),
        ("base", c_void_p),
        ("dtype", c_void_p),
        ("flags", c_int),
    )


def holds() -> bool:
    """No pointer is followed until the fields on both sides of it have proved right."""
    if sys.implementation.name != "cpython":  # or else an `id` is no address
        return False
    whole = np.zeros((3, 5), np.float32)
    for array in (whole, whole[1:, ::2]):
        seen = PyArray.from_address(id(array))
        if not (
            (seen.kind, seen.data, seen.dimensions) == (id(np.ndarray), array.ctypes.data, 2)
            and (seen.dtype, seen.flags & CONTIGUOUS) == (id(array.dtype), array.flags.c_contiguous)
            and (*seen.shape[:2], *seen.strides[:2]) == (*array.shape, *array.strides)
            and PyDtype.from_address(seen.dtype).scalar_class == id(np.float32)
        ):
            return False
    return True
