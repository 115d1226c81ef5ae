"""One-dimensional axes, cleaned and put in ascending order."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from surgeforce.core.errors import InputError

SAME_DEGREES = 1e-4


def clean(axis: np.ndarray) -> np.ndarray:
    """An axis in float64, with float32 values restored to the numbers that they stand for.

    >>> clean(np.float32([260.1, 260.2, 260.3])).tolist()
    [260.1, 260.2, 260.3]
    """
    single = axis.astype(np.float32)
    if not np.array_equal(single, axis):
        return axis.astype(np.float64)
    decimals = single.astype(str).astype(np.float64)
    if axis.size < 3 or np.ptp(np.diff(decimals)) < 1e-10:
        return decimals
    # Steps such as 1/12° have no short decimal. Look for a fraction, then for any even step.
    even = np.linspace(decimals[0], decimals[-1], axis.size)
    step = float(Fraction(even[1] - even[0]).limit_denominator(240))
    start = round(2 * even[0] / step) * step / 2 if step else even[0]
    tolerance = 1.5 * float(np.spacing(np.abs(single).max()))
    for guess in (start + step * np.arange(axis.size), even):
        if np.abs(guess - axis).max() <= tolerance:
            return guess
    return decimals


def ascending(place: str, axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values in ascending order, and the stored position of each."""
    order = np.argsort(axis, kind="stable")
    repeats = np.flatnonzero(np.diff(axis[order]) == 0)
    if repeats.size:
        raise InputError(
            f"{place}: the coordinate {axis[order][repeats[0]]:g} is repeated. "
            "Each row and column of a grid needs its own."
        )
    return axis[order], order


def ascending_longitudes(place: str, axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes as one eastward run with no repeated seam, and the stored position of each.

    >>> lon, order = ascending_longitudes("", np.array([0.0, 1, 2, 358, 359]))
    >>> lon.tolist(), order.tolist()
    ([-2.0, -1.0, 0.0, 1.0, 2.0], [3, 4, 0, 1, 2])
    """
    once = np.flatnonzero(axis < axis.min() + 360 - SAME_DEGREES)
    turns = np.round((np.unwrap(axis[once], period=360) - axis[once]) / 360)
    lon, order = ascending(place, axis[once] + 360 * turns)
    within = lon < lon[0] + 360 - SAME_DEGREES
    lon, order = lon[within], once[order][within]
    gaps = np.diff(lon, append=lon[0] + 360)
    widest = int(gaps.argmax())
    if gaps[widest] > 1.5 * gaps[-1] and gaps[widest] > 3 * np.median(gaps):
        # A region that was cut across the seam of a global grid, and is stored in two parts.
        lon = np.concatenate([lon[widest + 1 :] - 360, lon[: widest + 1]])
        order = np.roll(order, -widest - 1)
    if lon[0] >= 180 and lon[-1] > 360:
        return lon - 360, order
    return (lon + 360 if lon[0] < -180 and lon[-1] < 0 else lon), order


def runs(positions: np.ndarray) -> list[tuple[slice, int]]:
    """Stored positions as slices to read, each with the direction (1 or -1) in which to use it."""
    return _runs(positions.astype(np.intp, copy=False).tobytes())


@lru_cache(maxsize=16)
def _runs(stored: bytes) -> list[tuple[slice, int]]:
    """Every record of a run asks for the same."""
    positions = np.frombuffer(stored, np.intp)
    steps = np.diff(positions)
    direction = -1 if steps.size and steps[0] == -1 else 1
    breaks = (np.flatnonzero(steps != direction) + 1).tolist()
    found = []
    for start, stop in zip([0, *breaks], [*breaks, positions.size], strict=True):
        low, high = sorted((int(positions[start]), int(positions[stop - 1])))
        found.append((slice(low, high + 1), direction))
    return found
