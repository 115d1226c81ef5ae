"""A model's own map coordinates, and vectors along their axes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, describe_extent

# About 10 m: short enough for any map to be flat, and long enough for float64.
_NUDGE = 1e-4


@dataclass(frozen=True)
class Projection:
    """A projected coordinate system, in any spelling that pyproj takes, such as ``EPSG:32616``."""

    crs: str

    @cached_property
    def definition(self) -> Any:
        """The ``pyproj.CRS``."""
        import pyproj

        try:
            return pyproj.CRS(self.crs).to_2d()
        except pyproj.exceptions.CRSError:
            raise InputError(
                f"crs is {self.crs!r}, which is not a coordinate system that pyproj knows. "
                'Give an EPSG code, such as "EPSG:32616", a PROJ string or WKT.'
            ) from None

    @property
    def name(self) -> str:
        return self.crs if self.definition.name == "unknown" else self.definition.name

    @cached_property
    def _transformer(self) -> Any:
        import pyproj

        try:
            return pyproj.Transformer.from_crs("EPSG:4326", self.definition, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"crs is {self.crs!r}, which cannot be converted to longitude and latitude."
            ) from None

    def from_degrees(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x and y. They are infinite where the map does not reach."""
        return self._transformer.transform(lon, lat)

    def to_degrees(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._transformer.transform(x, y, direction="INVERSE")

    def angle(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """How far the map's axes are turned from east and north, in radians anticlockwise."""
        lat = np.clip(lat, 2 * _NUDGE - 90, 90 - 2 * _NUDGE)
        here = np.array(self.from_degrees(lon, lat))
        north = self.from_degrees(lon, lat + _NUDGE) - here
        east = self.from_degrees(lon + _NUDGE, lat) - here
        if np.median(east[0] * north[1] - east[1] * north[0]) < 0:
            raise InputError(
                f"crs is {self.crs!r}, whose axes make a mirror image of the ground. "
                "Give its variant with axes of easting and northing."
            )
        return np.arctan2(north[0], north[1])


@dataclass(frozen=True, eq=False)
class MapGrid(Grid):
    """A grid that is evenly spaced on a map, along ascending ``x`` and ``y`` in metres."""

    x: np.ndarray
    y: np.ndarray
    projection: Projection

    def describe(self) -> str:
        return (
            f"{self.x.size} × {self.y.size} grid of {self.x[1] - self.x[0]:g} m in "
            f"{self.projection.name}, {describe_extent(self.lon, self.lat)}"
        )


def projection_of(crs: str | None) -> Projection | None:
    """The projection that a ``crs`` key names, or None for longitude and latitude."""
    if crs is None:
        return None
    projection = Projection(crs)
    definition = projection.definition
    if definition.is_projected:
        return projection
    if definition.is_geographic and not definition.is_derived:
        return None
    raise InputError(
        f"crs is {crs!r}, a {definition.type_name}. It must be a map projection, such as "
        '"EPSG:32616". Leave it out for a model in longitude and latitude.'
    )


def along_axes(
    east: np.ndarray, north: np.ndarray, cos: np.ndarray, sin: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A vector's parts along axes that are turned anticlockwise by an angle."""
    return east * cos + north * sin, north * cos - east * sin
