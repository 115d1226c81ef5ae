"""Linear interpolation, between two arrays or within a table."""

from functools import cached_property
from typing import Any

import numpy as np

from surgeforce.core.fusing import fused


@fused
def part_way(start: np.ndarray, end: np.ndarray | float, share: np.ndarray | float) -> np.ndarray:
    return (end - start) * share + start


def split(place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index before each place in a table, and its share of the way to the next."""
    whole = np.floor(place)
    # A NaN gets some index or other, and stays NaN through its share.
    with np.errstate(invalid="ignore"):
        return whole.astype(np.int32), place - whole


class Lookup:
    """A flat table that is read between its values, in NumPy or in a fused function.

    >>> Lookup(np.array([5.0, 6.0, 8.0])).at(*split(np.array([0.5, 1.25, 2, 9.5]))).tolist()
    [5.5, 6.5, 8.0, 8.0]
    """

    def __init__(self, values: np.ndarray) -> None:
        self._values = np.ravel(values)

    def at(self, index: Any, share: np.ndarray | float) -> np.ndarray:
        """A share of the way from each index to the next. The last value holds from there on."""
        if isinstance(index, np.ndarray | np.integer):
            index, later = index.astype(np.intp), self._values[min(1, self._values.size - 1) :]
            start, end = (each.take(index, mode="clip") for each in (self._values, later))
        else:
            start, end = index.pair_in(self._padded)
        return part_way(start, end, share)

    @cached_property
    def _padded(self) -> np.ndarray:
        """A loop reads two values at once, even at the last."""
        return np.append(self._values, self._values[-1])
