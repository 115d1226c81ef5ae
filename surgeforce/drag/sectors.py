"""Sectors of a storm: their weights, the swell in them and their fetch.

Azimuths are in degrees clockwise from the heading. Only `northern_azimuth` and `swell_sector`
take true ones; the rest take those of a northern storm, from 0 to 360.
"""

import numpy as np
from numpy.typing import ArrayLike

from surgeforce.core.fusing import fused
from surgeforce.drag.curves import at_least
from surgeforce.drag.points import as_floats

Sector = tuple[float, float]
RIGHT = (20.0, 150.0)
REAR = (RIGHT[1], 240.0)
LEFT_FRONT = (REAR[1], RIGHT[0])

# Hwang 2016: the fetch is a + b·r, both in km. These are (a, b) on the right, back and left.
FETCHES = {
    "period": ((170.00, 0.21), (14.16, 0.50), (24.85, 2.25)),
    "height": ((259.79, -0.26), (30.02, 0.71), (58.25, 1.25)),
}
_FETCH_BLEND = 20.0
_SHORTEST_FETCH = 10_000.0
# A blend of 0 is a step, which a ramp this narrow gives without dividing by zero.
_NARROWEST_BLEND = 1e-3


def northern_azimuth(azimuth: np.ndarray, southern: ArrayLike | None) -> np.ndarray:
    """The azimuth from 0 to 360, mirrored where the storm is southern."""
    if azimuth.size and not (azimuth.min() >= 0 and azimuth.max() <= 360):
        azimuth = azimuth - 360 * np.floor(azimuth / 360)
    if southern is None or not np.any(southern):
        return azimuth
    return np.abs(azimuth.dtype.type(360) * np.asarray(southern, dtype=bool) - azimuth)


def sector_middle(sector: Sector) -> float:
    return (sector[0] + _half_width(sector)) % 360


def _half_width(sector: Sector) -> float:
    return (sector[1] - sector[0]) % 360 / 2


@fused
def sector_weight(azimuth: np.ndarray, sector: Sector, blend: float) -> np.ndarray:
    """1 inside a sector and 0 outside it, linear over `blend` degrees about each boundary."""
    centre = sector_middle(sector)
    blend = max(blend, _NARROWEST_BLEND)
    outer_edge = _half_width(sector) + blend / 2
    apart = abs(azimuth - centre)
    if not outer_edge <= centre <= 360 - outer_edge:  # it spans the heading, so go the short way
        apart = np.minimum(apart, 360 - apart)
    return ((outer_edge - apart) * (1 / blend)).clip(0, 1)


@fused
def by_sector(
    azimuth: np.ndarray, blend: float, rest: np.ndarray, parts: dict[Sector, np.ndarray]
) -> np.ndarray:
    """Each part in its own sector and `rest` in the others, blended."""
    result = rest
    for sector, part in parts.items():
        result = result + (part - rest) * sector_weight(azimuth, sector, blend)
    return result


def fetch_length(azimuth: np.ndarray, radius: np.ndarray, kind: str) -> np.ndarray:
    """Hwang's effective fetch in m, for the wave "height" or "period"."""
    right, back, left = (1000 * a + b * radius for a, b in FETCHES[kind])
    fetch = by_sector(azimuth, _FETCH_BLEND, right, {(225, 360): left, (135, 225): back})
    return at_least(fetch, _SHORTEST_FETCH)


def in_sector(azimuth: np.ndarray, sector: Sector) -> np.ndarray:
    return (azimuth >= sector[0]) & (azimuth < sector[1])


def swell_sector(azimuth: ArrayLike, southern: ArrayLike | None = None) -> np.ndarray:
    """Peng's class of swell: 1 following, 2 opposing, 3 crossing, and NaN with no storm.

    >>> swell_sector([90, 200, 300, np.nan]).tolist()
    [1.0, 2.0, 3.0, nan]
    """
    azimuth = northern_azimuth(as_floats(azimuth, "azimuth"), southern)
    code = (azimuth * 0 + 3).astype(np.float32)
    return code - np.float32(2) * in_sector(azimuth, RIGHT) - in_sector(azimuth, REAR)
