"""Long arrays are worked through in tiles, so that temporaries stay in the processor's cache."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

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
        parts = function(*(each[tile] for each in arrays))
        results = results or [np.empty(size, part.dtype) for part in parts]
        for result, part in zip(results, parts, strict=True):
            result[tile] = part
    return results
