"""Where points lie relative to a storm's centre, and which storm each one follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from math import cos, degrees, hypot, radians, sin, tan

import numpy as np

from surgeforce.core.angles import arc, arctan2, sin_and_cos
from surgeforce.core.constants import EARTH_RADIUS
from surgeforce.core.earth import earth_centred, east_and_north
from surgeforce.core.fusing import fused
from surgeforce.core.vectors import dot, magnitude
from surgeforce.storm.points import Points

# Two storms share a point whose distances from them differ by less than this, in metres.
SHARED_WIDTH = 200_000.0

# Where a vortex starts to fade toward calm at the storm's reach, in metres.
FULL_REACH = 1_000_000.0

_LAST_AZIMUTH = np.nextafter(np.float32(360), np.float32(0))


@dataclass(frozen=True)
class Centre:
    """A storm at one time: degrees east and north, degrees clockwise from north, and m/s."""

    lon: float
    lat: float
    heading: float
    speed: float

    @property
    def southern(self) -> bool:
        return self.lat < 0

    @property
    def spin(self) -> int:
        """1 where cyclones turn anticlockwise, else -1."""
        return -1 if self.southern else 1

    @cached_property
    def position(self) -> list[float]:
        """Earth-centred, in metres."""
        return earth_centred(self.lon, self.lat).tolist()

    @cached_property
    def left_and_astern(self) -> list[list[float]]:
        """Earth-centred unit vectors."""
        east, north = east_and_north(self.lon, self.lat)
        sine, cosine = sin(radians(self.heading)), cos(radians(self.heading))
        return np.array([sine * north - cosine * east, -cosine * north - sine * east]).tolist()


def distance(points: Points, centre: Centre) -> np.ndarray:
    """Metres from the centre on WGS84, as float32."""
    return points.once(("distance", centre), lambda: _distance([*points.xyz], centre))


def polar(points: Points, centre: Centre) -> tuple[np.ndarray, np.ndarray]:
    """The distance, and the azimuth in degrees clockwise from the centre's heading.

    >>> radius, azimuth = polar(Points([1.0], [0.0]), Centre(0.0, 0.0, heading=315.0, speed=5.0))
    >>> round(radius[0] / 1000), round(azimuth[0])
    (111, 135)
    """
    azimuth = points.once(("azimuth", centre), lambda: _azimuth([*points.xyz], centre))
    return distance(points, centre), azimuth


@fused
def _distance(xyz: list[np.ndarray], centre: Centre) -> np.ndarray:
    """The arc over a straight line, on a circle of the Earth's radius at the centre."""
    chord = _from_centre(xyz, centre)
    return arc(dot(chord, chord), hypot(*centre.position))


@fused
def _azimuth(xyz: list[np.ndarray], centre: Centre) -> np.ndarray:
    chord = _from_centre(xyz, centre)
    left, astern = (dot(chord, way) for way in centre.left_and_astern)
    # Measuring from astern and adding 180° lands in 0 to 360 without a costly modulo.
    return (degrees(1) * arctan2(left, astern) + 180).clip(0, _LAST_AZIMUTH)


def _from_centre(xyz: list[np.ndarray], centre: Centre) -> list[np.ndarray]:
    """Subtracting first keeps float32 good to a metre close to the centre."""
    return [each - origin for each, origin in zip(xyz, centre.position, strict=True)]


@fused
def east_and_north_parts(
    centre: Centre,
    radius: np.ndarray,
    bearing: tuple[np.ndarray, np.ndarray],
    wind: tuple[np.ndarray, np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """Of a wind given as (outward, anticlockwise), at a bearing given as (sine, cosine).

    The way out turns along a great circle, as the meridians converge.
    """
    sine, cosine = sin_and_cos(radius * (1 / EARTH_RADIUS))
    east, north = bearing[0], cosine * bearing[1] - tan(radians(centre.lat)) * sine
    length = magnitude(east, north).clip(1e-9, np.inf)
    outward, anticlockwise = wind
    u, v = east * outward - north * anticlockwise, north * outward + east * anticlockwise
    return u / length, v / length


@fused
def spiral(
    centre: Centre,
    bearing: tuple[np.ndarray, np.ndarray],
    rotation: np.ndarray | float,
    inflow: np.ndarray,
    drift: float,
    drift_turn: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The outward and anticlockwise wind of a cyclone, at a bearing given as (sine, cosine).

    It rotates, turned in by ``inflow``, and drifts along its heading, turned cyclonically by
    ``drift_turn``. Both angles are in radians.
    """
    course = radians(centre.heading) - centre.spin * drift_turn
    east, north = drift * sin(course), drift * cos(course)
    inward, around = sin_and_cos(inflow)
    outward = east * bearing[0] + north * bearing[1] - rotation * inward
    anticlockwise = north * bearing[0] - east * bearing[1] + centre.spin * rotation * around
    return outward, anticlockwise


@fused
def fade(value: np.ndarray, full: float, gone: float) -> np.ndarray:
    """1 up to ``full`` and 0 from ``gone`` on, joined with no step or kink."""
    share = ((gone - value) / (gone - full)).clip(0, 1)
    return share * share * (3 - 2 * share)


def nearest_weights(radii: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Each storm's share of each point, given the points' distances from each storm.

    >>> weights = nearest_weights([np.array([100e3, 400e3]), np.array([700e3, 400e3])])
    >>> [weight.tolist() for weight in weights]
    [[1.0, 0.5], [0.0, 0.5]]
    """
    if len(radii) < 2:
        return [np.ones_like(radius) for radius in radii]
    nearest = reduce(np.minimum, radii)
    claims = [fade(radius - nearest, 0.0, SHARED_WIDTH) for radius in radii]
    total = reduce(np.add, claims)
    return [claim / total for claim in claims]
