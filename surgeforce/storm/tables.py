"""Profiles tabulated along the middle of each quadrant, and read at any radius and bearing."""

from collections.abc import Callable, Sequence
from math import pi

import numpy as np

from surgeforce.core.fusing import fused
from surgeforce.core.lookup import Lookup, part_way, split

QUADRANT_BEARINGS = np.radians([45, 135, 225, 315])

# A table's columns are even in log(r / rmw), and one of them lies on the eyewall.
COLUMNS_PER_UNIT, EYEWALL_COLUMN = 48, 240
SCALED_RADII = np.exp(np.arange(-EYEWALL_COLUMN, 7 * COLUMNS_PER_UNIT) / COLUMNS_PER_UNIT)
INSIDE, OUTSIDE = np.split(SCALED_RADII, [EYEWALL_COLUMN])


def scale_radius(radius: np.ndarray, rmw: float) -> np.ndarray:
    """r / rmw, kept within the tables."""
    return (radius / rmw).clip(float(SCALED_RADII[1]), float(SCALED_RADII[-2]))


@fused
def read_quadrants(
    log_radius: np.ndarray,
    bearing: np.ndarray,
    weight: Callable[[np.ndarray], np.ndarray],
    tables: Sequence[Lookup],
) -> list[np.ndarray]:
    """The values of tables of (quadrant, radius), at log(r / rmw) and a bearing in radians.

    ``weight`` gives one quadrant's say at a share of the way from its middle to the next one's.
    """
    column, outward = split(log_radius * COLUMNS_PER_UNIT + EYEWALL_COLUMN)
    quadrant, onward = split(bearing / (pi / 2) - 0.5)
    own, following = (column + (each & 3) * SCALED_RADII.size for each in (quadrant, quadrant + 1))
    say = weight(onward)
    return [part_way(each.at(following, outward), each.at(own, outward), say) for each in tables]


@fused
def read_profile(log_radius: np.ndarray, profile: Lookup) -> np.ndarray:
    """The values of a table that has one row for every bearing."""
    return profile.at(*split(log_radius * COLUMNS_PER_UNIT + EYEWALL_COLUMN))
