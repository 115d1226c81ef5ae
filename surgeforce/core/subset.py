"""Taking some values out of long arrays, and putting others in their places."""

import numpy as np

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

    def put(self, values: np.ndarray, own: np.ndarray) -> None:
        values[self._which] = own
