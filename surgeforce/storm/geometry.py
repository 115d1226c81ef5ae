"""Where points lie relative to a storm's centre, and which storm each one follows."""

import copy
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from math import cos, degrees, hypot, radians, sin, tan
from typing import Any, TypeVar

import numpy as np

from surgeforce._jit import fused
from surgeforce._jit.angles import arc, arctan2, sin_and_cos
from surgeforce.core.arrays import dot, magnitude
from surgeforce.core.constants import EARTH_RADIUS
from surgeforce.core.earth import earth_centred, east_and_north, geographic
from surgeforce.core.layouts import Grid, Layout

T = TypeVar("T")


class Points:
    """A flat set of places, whose Earth-centred coordinates are worked out once, when needed."""

    def __init__(self, lon: np.ndarray, lat: np.ndarray) -> None:
        self.lon = np.asarray(lon, np.float64).ravel()
        self.lat = np.asarray(lat, np.float64).ravel()
        self._axes: tuple[np.ndarray, np.ndarray] = self.lon, self.lat
        self._xyz: np.ndarray | None = None
        self._known: dict[Hashable, Any] | None = None
        self._whole: Points | None = None

    @classmethod
    def of(cls, layout: Layout) -> "Points":
        """The nodes of a mesh, or the points of a grid row by row."""
        points = cls(*layout.coordinates())
        if isinstance(layout, Grid) and layout.rectilinear:
            points._axes = layout.lon.astype(np.float64), layout.lat.astype(np.float64)[:, None]
        return points

    @property
    def size(self) -> int:
        return self.lon.size

    @property
    def xyz(self) -> np.ndarray:
        """Earth-centred coordinates in metres, as float32 of shape (3, size)."""
        if self._whole is not None:
            return self._whole.xyz
        if self._xyz is None:
            self._xyz = earth_centred(*self._axes, np.float32).reshape(3, -1)
        return self._xyz

    def remembering(self) -> "Points":
        """The same points for one moment. They, and their tiles, work out their geometry once.

        What ``distance`` and ``polar`` give for them is shared, and must not be changed.
        """
        same = copy.copy(self)
        same._whole, same._known = self, {}
        return same

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        if self._known is None:
            return make()
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def __getitem__(self, which: slice | np.ndarray) -> "Points":
        if isinstance(which, slice):
            return self.once(which.indices(self.size), lambda: self._tile(which))
        subset = Points(self.lon[which], self.lat[which])
        # Plain indexing would interleave x, y and z in memory, which slows every later use.
        positions = np.flatnonzero(which) if which.dtype == bool else which
        subset._xyz = self.xyz.take(positions, axis=1)
        return subset

    def _tile(self, which: slice) -> "Points":
        tile = Points(self.lon[which], self.lat[which])
        tile._xyz, tile._known = self.xyz[:, which], None if self._known is None else {}
        return tile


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


def place_at(offsets: np.ndarray, lon: float, lat: float) -> tuple[np.ndarray, np.ndarray]:
    """The longitudes and latitudes that lie so far from a place: metres east + i × metres north."""
    east, north, origin = (
        vector[:, None] for vector in (*east_and_north(lon, lat), earth_centred(lon, lat))
    )
    angle = np.abs(offsets) / EARTH_RADIUS
    sideways = np.sinc(angle / np.pi) * (offsets.real * east + offsets.imag * north)
    return geographic(np.cos(angle) * origin + sideways)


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
    return [axis - origin for axis, origin in zip(xyz, centre.position, strict=True)]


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
