"""Casts for kernels. To the type checker their results are plain numbers, as they are to Numba."""

from typing import Any

import numpy as np

i64: Any = (
    np.int64
)  # before arithmetic on an unsigned 32-bit number, which would wrap when interpreted
i32: Any = np.int32  # in a sum, it doubles the width of the vectors
f32: Any = np.float32
