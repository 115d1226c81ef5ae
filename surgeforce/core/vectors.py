"""Arithmetic on fields of vectors, which are held as one array for each part."""

from collections.abc import Sequence
from functools import reduce
from operator import iadd, mul

import numpy as np

from surgeforce.core.fusing import fused


@fused
def magnitude(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each vector's length, as a new array. np.hypot guards against overflow, and is slower.

    >>> magnitude(np.array([3.0]), np.array([-4.0])).tolist()
    [5.0]
    """
    return np.sqrt(x * x + y * y)


def dot(first: Sequence[np.ndarray], second: Sequence[np.ndarray] | Sequence[float]) -> np.ndarray:
    return reduce(iadd, map(mul, first, second))
