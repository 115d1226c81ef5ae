"""The tricks that make the laws fast, kept here so that the laws can read like their papers.

Each keeps its float type, and stands in for a NumPy function that costs several times as much.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from surgeforce._jit import fused
from surgeforce.core.arrays import Lookup, split

# Past this many points, a search per value is cheaper than a ramp per segment.
_MOST_RAMPS = 32


def at_least(x: np.ndarray, bound: float) -> np.ndarray:
    """np.maximum with a number, which clip does in a third of the time."""
    return x.clip(bound, np.inf)


def at_most(x: np.ndarray, bound: float) -> np.ndarray:
    return x.clip(-np.inf, bound)


def where(condition: np.ndarray, then: ArrayLike, otherwise: ArrayLike) -> np.ndarray:
    """np.where, by arithmetic on the bits, which has no branch for the processor to guess."""
    kind = np.result_type(then, otherwise)
    first, second = (np.asarray(x, kind).view(f"i{kind.itemsize}") for x in (then, otherwise))
    bits = (first ^ second) * condition
    bits ^= second
    return bits.view(kind)


@fused
def ramp(x: np.ndarray, start: float, end: float, rise: float = 1.0) -> np.ndarray:
    """0 at `start`, `rise` at `end`, linear between them and flat outside."""
    y = x.clip(start, end)
    y -= start
    y *= rise / (end - start)
    return y


def broken_line(x: np.ndarray, points: Sequence[tuple[float, float]]) -> np.ndarray:
    """Linear through `points`, and flat outside them."""
    if len(points) > _MOST_RAMPS:
        knots, values = zip(*points, strict=True)
        return np.interp(x, knots, values).astype(x.dtype)
    return continued(np.full_like(x, points[0][1]), x, points)


@fused
def continued(y: np.ndarray, x: np.ndarray, points: Sequence[tuple[float, float]]) -> np.ndarray:
    """`y`, which is flat from the first point on, made to run on linearly through the others."""
    for (x0, y0), (x1, y1) in itertools.pairwise(points):
        y = y + ramp(x, x0, x1, y1 - y0)
    return y


def power(x: np.ndarray, exponent: np.ndarray | float) -> np.ndarray:
    """x**exponent for x ≥ 0. NumPy vectorises log and exp on more processors than power."""
    if not isinstance(exponent, np.ndarray) and exponent == 0.25:
        return np.sqrt(np.sqrt(x))
    y = np.log(x)
    y *= exponent
    return np.exp(y, out=y)


class TabulatedCurve:
    """A costly function, sampled once and then read by linear interpolation; flat outside."""

    def __init__(
        self, function: Callable[[np.ndarray], np.ndarray], start: int, end: int, per_unit: int
    ) -> None:
        self._start, self._end, self._per_unit = start, end, per_unit
        values = function(np.linspace(start, end, (end - start) * per_unit + 1))
        self._lookups = {np.dtype(kind): Lookup(values.astype(kind)) for kind in ("f4", "f8")}

    @fused
    def __call__(self, x: np.ndarray) -> np.ndarray:
        position = (x.clip(self._start, self._end) - self._start) * self._per_unit
        return self._lookups[x.dtype].at(*split(position))
