"""Arithmetic on long arrays: tiles, subsets, linear interpolation and vectors."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import iadd, mul
from typing import Any

import numpy as np

from surgeforce._jit import PairTable, fused

# Smaller tiles are no faster on one thread, and make several queue for the interpreter's lock.
TILE_POINTS = 500_000


def tiles(size: int) -> Iterator[slice]:
    """Slices of nearly equal length that cover ``size`` points."""
    count = -(-size // TILE_POINTS)
    for tile in range(count):
        yield slice(size * tile // count, size * (tile + 1) // count)


def by_tiles(
    function: Callable[..., Sequence[np.ndarray]], *arrays: np.ndarray
) -> Sequence[np.ndarray]:
    """What a function of each point gives for flat arrays of one length."""
    size, results = arrays[0].size, list[np.ndarray]()
    if size <= TILE_POINTS:
        return function(*arrays)
    for tile in tiles(size):
        parts = function(*(array[tile] for array in arrays))
        results = results or [np.empty(size, part.dtype) for part in parts]
        for result, part in zip(results, parts, strict=True):
            result[tile] = part
    return results


# From this mean length of its runs, a mask is quicker to use than a list of positions.
_LONG_RUN = 40


class Subset:
    """The points at which a flat mask holds, or all of them if there is no mask.

    >>> strong = Subset(np.array([3, 40, 35]) > 25)
    >>> strong.pick(np.array([10, 20, 30])).tolist()
    [20, 30]
    """

    def __init__(self, mask: np.ndarray | None = None) -> None:
        self.whole = mask is None
        self._which: slice | np.ndarray = slice(None) if mask is None else mask
        self._list: np.ndarray | None = None
        if mask is not None and _LONG_RUN * np.count_nonzero(mask[1:] != mask[:-1]) > mask.size:
            self._which = self._list = np.flatnonzero(mask)

    def pick(self, values: np.ndarray) -> np.ndarray:
        return values[self._which] if self._list is None else values.take(self._list, mode="wrap")

    def put(self, values: np.ndarray, chosen: np.ndarray) -> None:
        values[self._which] = chosen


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
        self._table = PairTable(values)

    def at(self, index: Any, share: np.ndarray | float) -> np.ndarray:
        """A share of the way from each index to the next. The last value holds from there on."""
        return part_way(*self._table.pairs(index), share)


@fused
def magnitude(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each vector's length, as a new array. np.hypot guards against overflow, and is slower.

    >>> magnitude(np.array([3.0]), np.array([-4.0])).tolist()
    [5.0]
    """
    return np.sqrt(x * x + y * y)


def dot(first: Sequence[np.ndarray], second: Sequence[np.ndarray] | Sequence[float]) -> np.ndarray:
    return reduce(iadd, map(mul, first, second))
