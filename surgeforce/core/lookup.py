"""Linear interpolation, between two arrays or within a table."""

from typing import Any

import numpy as np

from surgeforce.core.fusing import fused


@fused
def part_way(start: np.ndarray, end: np.ndarray, share: np.ndarray | float) -> np.ndarray:
    return (end - start) * share + start


def split(place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index before each place in a table, and its share of the way to the next."""
    whole = np.floor(place)
    # A NaN gets some index or other, and stays NaN through its share.
    with np.errstate(invalid="ignore"):
        return whole.astype(np.int32), place - whole


class Lookup:
    """A flat table that is read between its values, in NumPy or in a fused function.

    >>> Lookup(np.array([5.0, 6.0, 8.0])).at(*split(np.array([0.5, 1.25]))).tolist()
    [5.5, 6.5]
    """

    def __init__(self, values: np.ndarray) -> None:
        self._values = np.ravel(values) if values.size > 1 else np.resize(values, 2)

    def at(self, index: Any, share: np.ndarray | float) -> np.ndarray:
        """A share of the way from each index to the next. An index is kept within the table."""
        if isinstance(index, np.ndarray | np.integer):
            index, sides = index.astype(np.intp), (self._values[:-1], self._values[1:])
            start, end = (side.take(index, mode="clip") for side in sides)
        else:
            start, end = index.pair_in(self._values)
        return part_way(start, end, share)
