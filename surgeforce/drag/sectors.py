"""Sectors of a storm, and the sea state that is estimated in them when there is no wave file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from surgeforce._jit import fused
from surgeforce.core.constants import STORM_REACH
from surgeforce.drag.curves import at_least, at_most, power, where
from surgeforce.drag.scheme import Conditions, as_floats, flatten

# Azimuths are in degrees clockwise from the heading. Only `northern_azimuth` and `swell_sector`
# take true ones; the rest take those of a northern storm, from 0 to 360.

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
    lone = isinstance(blend, float | int)
    blend = max(blend, _NARROWEST_BLEND) if lone else np.maximum(blend, _NARROWEST_BLEND)
    outer_edge = _half_width(sector) + blend / 2
    apart = abs(azimuth - centre)
    if not (lone and outer_edge <= centre <= 360 - outer_edge):
        # It may span the heading, so go the short way.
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


_BREAKING_RATIO = 0.6
_Waves = tuple[np.ndarray, np.ndarray | None]


@dataclass(frozen=True)
class WaveEstimate:
    """A relation from wind to waves.

    `function` takes flat arrays of speed, northern azimuth and radius. The azimuth is NaN where
    no storm is in reach.
    """

    name: str
    function: Callable[[np.ndarray, np.ndarray, np.ndarray], _Waves]
    gives: frozenset[str]
    law: str
    source: str
    needs_track: bool = False
    constant_wave_age: bool = False

    def estimate(self, conditions: Conditions, reach: float = STORM_REACH) -> _Waves:
        """Hs in m, and Tp in s or None. They are NaN where the relation gives no waves."""
        shape, fields = flatten(conditions, ("azimuth", "radius", "southern"))
        speed = fields["speed"]
        absent = np.broadcast_to(speed.dtype.type(np.nan), speed.shape)
        azimuth, radius = absent, fields.get("radius", absent)
        with np.errstate(divide="ignore", invalid="ignore"):
            if "azimuth" in fields:
                azimuth = northern_azimuth(fields["azimuth"], fields.get("southern"))
                if (beyond := radius > reach).any():
                    azimuth = np.where(beyond, absent, azimuth)
            hs, tp = self.function(speed, azimuth, radius)
        return hs.reshape(shape)[()], None if tp is None else tp.reshape(shape)[()]


def hwang2016(speed: np.ndarray, azimuth: np.ndarray, radius: np.ndarray) -> _Waves:
    radius = at_most(radius, 200_000)
    hs = 8.10e-4 * power(speed, 1.19) * power(fetch_length(azimuth, radius, "height"), 0.405)
    tp = 9.28e-2 * power(speed, 0.526) * power(fetch_length(azimuth, radius, "period"), 0.237)
    return hs, tp


def hsu2025(speed: np.ndarray, azimuth: np.ndarray, radius: np.ndarray) -> _Waves:
    return at_least(0.43 * speed - 2.6, 0), None  # eq. 11


def coare(speed: np.ndarray, azimuth: np.ndarray, radius: np.ndarray) -> _Waves:
    highest = where(in_sector(azimuth, REAR), speed.dtype.type(8.1), 11.2)
    return np.minimum(0.018 * speed**2 * (1 + 0.015 * speed), highest), 0.729 * speed


def limit_wave_height(hs: Any, depth: Any) -> np.ndarray:
    """Hs held to 0.6 times the depth: zero on land, and unchanged where the depth is NaN.

    >>> limit_wave_height(np.array([4.0, 4.0, np.nan]), np.array([5.0, np.nan, 5.0])).tolist()
    [3.0, 4.0, nan]
    """
    return np.minimum(hs, np.fmin(np.maximum(_BREAKING_RATIO * depth, 0), np.inf))


WAVE_ESTIMATES = {
    estimate.name: estimate
    for estimate in (
        WaveEstimate(
            "hwang2016",
            hwang2016,
            frozenset({"hs", "tp"}),
            law="Hs = 8.10e-4·U^1.19·χH^0.405 and Tp = 9.28e-2·U^0.526·χT^0.237, with the "
            "fetches χ in m, taken at a radius of at most 200 km. It ends at track.reach",
            source="Hwang 2016",
            needs_track=True,
        ),
        WaveEstimate(
            "hsu2025",
            hsu2025,
            frozenset({"hs"}),
            law="Hs = 0.43·U − 2.6, and zero below 6 m/s",
            source="Hsu 2025",
        ),
        WaveEstimate(
            "coare",
            coare,
            frozenset({"hs", "tp"}),
            law="Hs = 0.018·U²·(1 + 0.015·U), at most 11.2 m, or 8.1 m in a storm's "
            "opposing-swell sector; Tp = 0.729·U",
            source="COARE, with the limits of Peng et al. 2019",
            constant_wave_age=True,
        ),
    )
}
