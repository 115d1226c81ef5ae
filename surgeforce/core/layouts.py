"""The layouts of points: structured grids, triangular meshes, stations and moving nests."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.constants import METRES_PER_DEGREE
from surgeforce.core.rows import plural
from surgeforce.core.times import format_period


def wrap_longitude(lon: np.ndarray | float, west: float = -180.0) -> np.ndarray:
    """Longitudes, or their differences, moved into [west, west + 360)."""
    return np.asarray(lon - 360.0 * np.floor((lon - west) / 360.0))


def format_place(lon: float, lat: float) -> str:
    """A position as messages show it.

    >>> format_place(285.6, 39.4)
    '39.40°N 74.40°W'
    """
    lon = float(wrap_longitude(lon))
    return f"{abs(lat):.2f}°{'S' if lat < 0 else 'N'} {abs(lon):.2f}°{'W' if lon < 0 else 'E'}"


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows and columns of points, in float64 degrees.

    A rectilinear grid has 1-D ``lon`` and ``lat``, both strictly ascending, so longitudes run
    on past 180 or 360 where the domain does. Any other grid has both as (rows, columns).
    """

    lon: np.ndarray
    lat: np.ndarray

    @property
    def rectilinear(self) -> bool:
        return self.lon.ndim == 1

    @property
    def shape(self) -> tuple[int, int]:
        return self.lat.shape[0], self.lon.shape[-1]

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @cached_property
    def periodic(self) -> bool:
        """Whether one more cell would close the circle of longitude."""
        if not self.rectilinear or self.lon.size < 3:
            return False
        seam = self.lon[0] + 360.0 - self.lon[-1]
        return bool(1e-6 < seam < 1.5 * np.diff(self.lon).max())

    @cached_property
    def spacing(self) -> float:
        """The typical distance between neighbouring points, in degrees."""
        if self.rectilinear:
            steps = [np.median(np.diff(axis)) for axis in (self.lon, self.lat) if axis.size > 1]
            return float(min(steps, default=1.0))
        row, column = (max(size // 2, 1) for size in self.shape)
        lines = (
            (self.lon[row - 1], self.lat[row - 1]),
            (self.lon[:, column - 1], self.lat[:, column - 1]),
        )
        steps = [
            np.median(
                np.hypot(wrap_longitude(np.diff(lon)) * np.cos(np.radians(lat[1:])), np.diff(lat))
            )
            for lon, lat in lines
            if lon.size > 1
        ]
        return float(min(steps, default=1.0))

    def coordinates(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude of every point, as (rows, columns) views."""
        if not self.rectilinear:
            return self.lon, self.lat
        return np.broadcast_to(self.lon, self.shape), np.broadcast_to(self.lat[:, None], self.shape)

    def same_as(self, other: "Grid") -> bool:
        """Whether the two agree to the precision of float32 coordinates."""
        return (
            self.lon.shape == other.lon.shape
            and self.lat.shape == other.lat.shape
            and bool(np.abs(wrap_longitude(self.lon - other.lon)).max() < 1e-4)
            and bool(np.abs(self.lat - other.lat).max() < 1e-4)
        )

    def describe(self) -> str:
        rows, columns = self.shape
        if self.rectilinear:
            kind = f"{self.spacing:.4g}° grid"
        else:
            kind = f"curvilinear {self.spacing * METRES_PER_DEGREE / 1000:.3g}-km grid"
        return f"{columns} × {rows} {kind}, {describe_extent(self.lon, self.lat)}"


class _ListedPoints:
    """Points that are listed one by one, and form no rows or columns."""

    lon: np.ndarray
    lat: np.ndarray

    @property
    def shape(self) -> tuple[int]:
        return (self.lon.size,)

    @property
    def size(self) -> int:
        return self.lon.size

    def coordinates(self) -> tuple[np.ndarray, np.ndarray]:
        return self.lon, self.lat


@dataclass(frozen=True, eq=False)
class Mesh(_ListedPoints):
    """A model's points, with longitudes in the model's own convention.

    Attributes:
        depth: In metres, positive down.
        triangles: Zero-based positions of nodes. A quadrilateral is cut into two.
        model: Whose mesh it is: "adcirc", "schism" or "roms".
        angle: For a projected mesh, how far its axes are turned from east and north at each
            node, in radians anticlockwise.
        quadrilaterals: How many of its elements have four corners.
        grid_shape: The rows and columns of a structured grid, whose nodes run row by row.
        notices: Its reader's doubts, each a ``Notice``.
    """

    path: Path
    node_numbers: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    depth: np.ndarray
    triangles: np.ndarray
    model: str = "adcirc"
    angle: np.ndarray | None = None
    quadrilaterals: int = 0
    grid_shape: tuple[int, int] | None = None
    notices: tuple[Any, ...] = ()

    def describe(self) -> str:
        return f"mesh of {self.size:,} nodes, {describe_extent(self.lon, self.lat)}"


def describe_extent(lon: np.ndarray, lat: np.ndarray) -> str:
    return f"lon {lon.min():.2f} to {lon.max():.2f}, lat {lat.min():.2f} to {lat.max():.2f}"


@dataclass(frozen=True, eq=False)
class Stations(_ListedPoints):
    """Places in float64 degrees, in their file's order. An id is text, whatever it looks like."""

    path: Path
    ids: tuple[str, ...]
    lon: np.ndarray
    lat: np.ndarray

    def describe(self) -> str:
        count = plural(self.size, "station")
        return f"{count}, {describe_extent(self.lon, self.lat)}"


Layout = Grid | Mesh | Stations


@dataclass(frozen=True, eq=False)
class MovingGrid(Grid):
    """An evenly spaced grid that exists at its own ``times``.

    At each it is moved from ``lon`` and ``lat`` by a row of ``shifts``, in degrees east and north.
    """

    times: np.ndarray
    shifts: np.ndarray
    follows: str

    def record_at(self, time: np.datetime64) -> int | None:
        record = int(np.searchsorted(self.times, time))
        return record if record < self.times.size and self.times[record] == time else None

    def at(self, time: np.datetime64) -> Grid:
        """Where it is. At any time but its own it has no points."""
        if (record := self.record_at(time)) is None:
            return Grid(self.lon[:0], self.lat[:0])
        return Grid(self.lon + self.shifts[record, 0], self.lat + self.shifts[record, 1])

    def describe(self) -> str:
        return (
            f"{self.lon.size} × {self.lat.size} {self.spacing:.4g}° grid that follows "
            f"{self.follows}, {format_period(self.times)}"
        )
