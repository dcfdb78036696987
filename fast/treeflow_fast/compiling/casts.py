"""Casts for kernels. To the type checker their results are plain numbers, as they are to Numba."""

from typing import Any

import numpy as np

u32: Any = np.uint32  # as an index, it spares Numba's test for a negative one
i64: Any = np.int64  # before arithmetic on a u32, which would wrap when interpreted
i32: Any = np.int32  # in a sum, it doubles the width of the vectors
f32: Any = np.float32
