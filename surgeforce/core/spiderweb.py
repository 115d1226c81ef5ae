"""A polar grid that is centred on a storm, and moves with it."""

from dataclasses import dataclass

import numpy as np

from surgeforce.core.layouts import Grid, MovingGrid, wrap_longitude
from surgeforce.core.projection import Projection

# SFINCS's own figure, for a model in degrees.
_METRES_PER_DEGREE = 111_111.0


@dataclass(frozen=True, eq=False)
class Spiderweb(MovingGrid):
    """Evenly spaced rings, from the innermost outward, on spokes that run clockwise from north.

    Distances and bearings are those of the model's own coordinates: the map of ``projection``, or
    degrees that are scaled to metres at the eye's latitude. No ring lies at the eye.

    Attributes:
        lon, lat: The box around it, in degrees from the eye.
        times, shifts: The eye's path, as longitudes and latitudes. It waits at either end.
        radius: That of the outermost ring, in metres.
        area: A grid over the model, if it is known where that lies.
    """

    radius: float
    rings: int
    spokes: int
    projection: Projection | None = None
    area: Grid | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.rings, self.spokes

    @property
    def spacing(self) -> float:  # type: ignore[override]
        return self.radius / self.rings / _METRES_PER_DEGREE

    def coordinates(self) -> tuple[np.ndarray, np.ndarray]:
        """Where it starts."""
        return self.at(self.times[0]).coordinates()

    def eye(self, time: np.datetime64) -> np.ndarray:
        """Longitude and latitude, rounded as a file states them."""
        when, known = time.astype("M8[s]").astype(float), self.times.astype(float)
        return np.array([np.interp(when, known, axis) for axis in self.shifts.T]).round(5)

    def at(self, time: np.datetime64) -> Grid:
        spokes, rings = np.meshgrid(np.arange(self.spokes), np.arange(self.rings))
        return Grid(*self.places(self.eye(time), spokes, rings))

    def places(self, eye: np.ndarray, spoke: np.ndarray, ring: np.ndarray) -> np.ndarray:
        """The longitudes and latitudes of some of its points, which are counted from 0."""
        distance, bearing = (ring + 1) * self.radius / self.rings, 2 * np.pi * spoke / self.spokes
        dx, dy = distance * np.sin(bearing), distance * np.cos(bearing)
        if self.projection is None:
            east, north = _degree_lengths(eye)
            return np.array([eye[0] + dx / east, (eye[1] + dy / north).clip(-90, 90)])
        x, y = self.projection.from_degrees(*eye)
        lon, lat = self.projection.to_degrees(x + dx, y + dy)
        return np.array([wrap_longitude(lon, eye[0] - 180), lat])

    def locate(self, eye: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, ...]:
        """The fractional spokes and rings of some places, and which of them lie within it.

        A place inside the first ring counts as on that ring.
        """
        if self.projection is None:
            east, north = _degree_lengths(eye)
            dx, dy = wrap_longitude(lon - eye[0]) * east, (lat - eye[1]) * north
        else:
            (x, y), centre = (self.projection.from_degrees(*place) for place in ((lon, lat), eye))
            dx, dy = x - centre[0], y - centre[1]
        distance, turns = np.hypot(dx, dy), np.arctan2(dx, dy) / (2 * np.pi) % 1
        ring = (distance / self.radius * self.rings - 1).clip(0)
        return turns * self.spokes, ring, distance < self.radius

    def describe(self) -> str:
        return (
            f"spiderweb of {self.spokes} spokes and {self.rings} rings "
            f"{self.radius / self.rings / 1000:.3g} km apart, out to {self.radius / 1000:.0f} km "
            f"from {self.follows}"
        )


def _degree_lengths(eye: np.ndarray) -> tuple[float, float]:
    return _METRES_PER_DEGREE * np.cos(np.radians(eye[1])), _METRES_PER_DEGREE
