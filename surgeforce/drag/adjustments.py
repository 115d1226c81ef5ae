"""Adjustments of a wind: from another height to 10 m, and over land as ADCIRC reduces it."""

from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from surgeforce.core.constants import GRAVITY, REFERENCE_HEIGHT
from surgeforce.drag.curves import TabulatedCurve
from surgeforce.drag.model import Drag
from surgeforce.drag.physics import profile_ratio
from surgeforce.drag.scheme import Conditions, as_floats, checked_setting, number_between

_TOP_SPEED = 160
_PER_UNIT = 64


@lru_cache(maxsize=8)
def _reduction(height: float, drag: Drag) -> TabulatedCurve:
    """U10/U against the speed U at `height`."""
    at_10m = np.arange(_TOP_SPEED * _PER_UNIT + 1) / _PER_UNIT
    ratio = profile_ratio(drag.survey(Conditions(at_10m)).cd, height)
    at_height = at_10m * ratio
    # Where a law folds back, keep to the lowest 10-m wind that gives each speed.
    rising = at_height >= np.maximum.accumulate(at_height)

    def reduction(speed: np.ndarray) -> np.ndarray:
        speed = speed.clip(1e-6, at_height.max())
        return np.interp(speed, at_height[rising], at_10m[rising]) / speed

    return TabulatedCurve(reduction, 0, _TOP_SPEED, _PER_UNIT)


def speed_at_10m(speed: ArrayLike, height: float, drag: Drag) -> np.ndarray:
    """The 10-m speed whose neutral log profile, under `drag`, has `speed` at `height` metres.

    A scheme that needs more than the speed gives way to its fallback.

    >>> round(float(speed_at_10m(30.0, 80, Drag("garratt1977"))), 2)
    23.96
    """
    height = checked_setting("wind.height", height, partial(number_between, low=1, high=300))
    speeds = as_floats(speed, "speed")
    if height == REFERENCE_HEIGHT:
        return speeds[()]
    flat = speeds.ravel()
    reduced = _reduction(height, drag.wind_only)(flat)
    reduced *= flat
    return reduced.reshape(speeds.shape)[()]


_DIRECTIONS = 12
_CHARNOCK = 0.018
# ADCIRC counts a node as flooded above twice H0, which is 0.05 m in most runs.
_FLOODED_DEPTH = 0.1
_ROUGHNESS_LOST_PER_METRE = 1 / 30
# Keeps the logarithm finite in a calm, where the factor multiplies nothing.
_SMOOTHEST = 1e-20


def land_reduction(
    u: np.ndarray,
    v: np.ndarray,
    speed: np.ndarray,
    cd: np.ndarray,
    depth: np.ndarray,
    roughness: np.ndarray | None,
    canopy: np.ndarray | None,
) -> np.ndarray:
    """The factor on the wind at each of n points.

    Args:
        u, v, speed: The wind over open water, in m/s.
        cd: Its drag coefficient.
        depth: Still-water depth in m, positive down.
        roughness: (n, 12) lengths in m, for wind toward 0°, 30°, … counter-clockwise from east.
        canopy: (n,) factors, 0 under trees and 1 in the open.
    """
    factor = np.ones(speed.shape, np.float32)
    if roughness is not None:
        land = _along_wind(roughness, u, v)
        land -= np.where(depth > _FLOODED_DEPTH, depth * _ROUGHNESS_LOST_PER_METRE, 0)
        sea = np.maximum(_CHARNOCK / GRAVITY * cd * speed * speed, _SMOOTHEST)
        rougher = np.flatnonzero(land > sea)
        land, sea = land[rougher], sea[rougher]
        profiles = np.log(REFERENCE_HEIGHT / land) / np.log(REFERENCE_HEIGHT / sea)
        factor[rougher] = np.minimum((land / sea) ** 0.0706 * profiles, 1)
    if canopy is not None:
        factor *= canopy
    return factor


def _along_wind(roughness: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    position = np.arctan2(v, u) * (_DIRECTIONS / (2 * np.pi))
    below = np.floor(position)
    # Directions south of east are negative, and so count back from the last column.
    column = below.astype(np.intp)
    points = np.arange(u.size)
    first, second = roughness[points, column], roughness[points, column + 1]
    return first + (position - below) * (second - first)
