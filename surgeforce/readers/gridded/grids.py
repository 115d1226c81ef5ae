"""Where a variable's points lie, and how its stored rows and columns map onto our grid."""

import hashlib
import os
import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, wrap_longitude
from surgeforce.io.container import Container, FileVariable
from surgeforce.readers.gridded import axes, metadata
from surgeforce.readers.gridded.axes import find_mapping, unproject
from surgeforce.readers.gridded.times import is_called

_GEOGRAPHIC = {
    "longitude": (r"degrees?[ _]?e(ast)?", metadata.LONGITUDE),
    "latitude": (r"degrees?[ _]?n(orth)?", metadata.LATITUDE),
}


@dataclass(frozen=True, eq=False)
class GridLayout:
    """A grid, the dimensions of its rows and columns, and the stored position of each of them."""

    grid: Grid
    dims: tuple[str, str]
    rows: np.ndarray
    columns: np.ndarray

    @cached_property
    def axis_direction(self) -> tuple[np.ndarray, np.ndarray]:
        """Cosine and sine of the angle from east, anticlockwise, to a curvilinear grid's rows.

        Differences are taken in earth-centred coordinates, which have no seam and no pole.
        """
        if self.grid.shape[1] < 2:
            return np.ones(self.grid.shape, np.float32), np.zeros(self.grid.shape, np.float32)
        lon, lat = np.radians(self.grid.lon), np.radians(self.grid.lat)
        cos_lon, sin_lon, cos_lat, sin_lat = np.cos(lon), np.sin(lon), np.cos(lat), np.sin(lat)
        dx, dy, dz = (
            np.gradient(part, axis=1, edge_order=2 if self.grid.shape[1] > 2 else 1)
            for part in (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
        )
        east = cos_lon * dy - sin_lon * dx
        north = cos_lat * dz - sin_lat * (cos_lon * dx + sin_lon * dy)
        angle = np.arctan2(north, east)
        return np.cos(angle).astype(np.float32), np.sin(angle).astype(np.float32)


@dataclass(frozen=True)
class Geometry:
    """The recipe for a layout, which is far smaller than the layout.

    Attributes:
        x, y: Longitude and latitude, or with ``mapping`` the axes of a projection.
        dims: The dimensions of the rows and of the columns.
        backward: Those of ``dims`` along which the model's own axis descends.
        moves_along: The dimension along which the coordinates change.
        token: Stands for the recipe in the cache of layouts, also after pickling.
    """

    place: str = field(compare=False)
    x: FileVariable = field(compare=False)
    y: FileVariable = field(compare=False)
    dims: tuple[str, str]
    mapping: dict[str, Any] = field(compare=False, default_factory=dict)
    backward: tuple[str, ...] = ()
    moves_along: str | None = None
    token: bytes = field(default_factory=lambda: os.urandom(16))

    def layout(self, position: int = 0) -> GridLayout:
        return _layout(self, position)

    def fingerprint(self) -> bytes:
        """Equal for files on the same fixed grid, and cheap: 2-D coordinates give two rows each."""
        if self.moves_along:
            return self.token
        digest = hashlib.sha256(repr((self.dims, self.backward, self.mapping)).encode())
        for coordinate in (self.x, self.y):
            plane = {dim: size for dim, size in coordinate.sizes.items() if dim in self.dims}
            first = {dim: 0 for dim in coordinate.dims if dim not in plane}
            digest.update(repr((plane, coordinate.identity, coordinate.text("units"))).encode())
            if len(plane) == 1:
                digest.update(coordinate.numbers(**first).tobytes())
            elif not coordinate.identity:
                for row in (0, plane[self.dims[0]] - 1):
                    digest.update(coordinate.numbers(**first, **{self.dims[0]: row}).tobytes())
        return digest.digest()


def find_geometry(container: Container, variable: FileVariable) -> Geometry:
    place = container.place(variable)
    if 0 in variable.shape:
        raise InputError(f"{place} is empty: its dimensions are {variable.sizes}.")
    mapping = find_mapping(container, variable)
    lon, lat = (_find_coordinate(container, variable, kind) for kind in _GEOGRAPHIC)
    if lon and lat:
        rotated = variable.text("grid_mapping") and "grid_north_pole_latitude" in mapping
        return _from_degrees(container, place, lon, lat, mapping if rotated else {})
    x, y = (_find_dim(container, variable.dims, axis) for axis in "XY")
    x_axis, y_axis = container.axis(x or ""), container.axis(y or "")
    if x_axis and y_axis and mapping:
        return Geometry(place, x_axis, y_axis, (y_axis.name, x_axis.name), mapping)
    raise InputError(
        f"{place} has no longitude and latitude along its dimensions {', '.join(variable.dims)}. "
        "It needs coordinates in degrees_east and degrees_north, or x and y with a CF grid_mapping."
    )


def _find_coordinate(
    container: Container, variable: FileVariable, kind: str
) -> FileVariable | None:
    unit, name = _GEOGRAPHIC[kind]
    listed = variable.text("coordinates").split()
    found = [
        other
        for other in container.along(variable.dims)
        if other.dims
        and other is not variable
        # ROMS calls its true longitude "grid_longitude_at_cell_center".
        and not re.search(r"grid_l[a-z]+\b|rotated|projection_", other.description)
        and other.name not in ("rlon", "rlat")
        and (
            other.standard_name == kind
            or re.fullmatch(unit, other.text("units").lower())
            or re.fullmatch(name, other.name.lower())
            or other.text("long_name").lower().startswith(kind)
        )
    ]
    return max(found, key=lambda other: (other.name in listed, len(other.dims) > 1), default=None)


def _find_dim(container: Container, dims: tuple[str, ...], letter: str) -> str | None:
    pattern = metadata.X_AXIS if letter == "X" else metadata.Y_AXIS
    for dim in dims:
        axis = container.axis(dim)
        if re.fullmatch(pattern, dim.lower()):
            return dim
        if axis and (axis.text("axis").upper() == letter or is_called(axis, pattern)):
            return dim
    return None


def _from_degrees(
    container: Container,
    place: str,
    lon: FileVariable,
    lat: FileVariable,
    rotated_pole: dict[str, Any],
) -> Geometry:
    """Axes or 2-D arrays of longitude and latitude, either of which may be given at each time."""
    across, up = (
        [dim for dim in coordinate.dims if "time" not in dim.lower()][-2:]
        for coordinate in (lon, lat)
    )
    backward: tuple[str, ...] = ()
    if len(across) == len(up) == 1 and across != up:
        y, x = up[0], across[0]
    elif len(across) == 2 and set(across) == set(up):
        y, x = across
        if _find_dim(container, (y,), "X") or _find_dim(container, (x,), "Y"):
            y, x = x, y
        backward = tuple(dim for dim in across if _descends(container.axis(dim)))
        rotated_pole = {}  # only axes can be in rotated degrees
    else:
        raise InputError(
            f"{place} is a list of points (stations or an unstructured mesh), and not a grid of "
            "rows and columns. Interpolate it to a grid first."
        )
    others = [
        dim for dim, size in (lon.sizes | lat.sizes).items() if dim not in (y, x) and size > 1
    ]
    moves = others and any(
        np.ptp(coordinate.numbers(**{y: 0, x: 0})) != 0 for coordinate in (lon, lat)
    )
    if moves and others[1:]:
        raise InputError(f"{place}: {lon.name} changes along more than one of {others}.")
    return Geometry(place, lon, lat, (y, x), rotated_pole, backward, others[0] if moves else None)


def _descends(axis: FileVariable | None) -> bool:
    values = axis.stored() if axis else np.zeros(1)
    return values.dtype.kind in "fiu" and bool(values[-1] < values[0])


@lru_cache(maxsize=8)
def _layout(geometry: Geometry, position: int) -> GridLayout:
    place, dims = geometry.place, geometry.dims
    x, y = (_load(geometry, coordinate, position) for coordinate in (geometry.x, geometry.y))
    if geometry.mapping:
        (x, columns), (y, rows) = (axes.ascending(place, axes.clean(axis)) for axis in (x, y))
        x, y = unproject(place, geometry.mapping, x, y, geometry.x.text("units"))
    else:
        rows, columns = np.arange(y.shape[0]), np.arange(x.shape[-1])
        if dims[0] in geometry.backward:
            x, y, rows = x[::-1], y[::-1], rows[::-1]
        if dims[1] in geometry.backward:
            x, y, columns = x[:, ::-1], y[:, ::-1], columns[::-1]
    _check_degrees(place, x, y)

    if x.ndim == 2 and _is_rectilinear(x, y):
        x, y = x[0], y[:, 0]
    elif x.ndim == 2 and _is_rectilinear(x.T, y.T):
        x, y, dims, rows, columns = x[:, 0], y[0], (dims[1], dims[0]), columns, rows
    if x.ndim == 2:
        grid = Grid(_continuous(x.astype(np.float64, order="C")), y.astype(np.float64, order="C"))
        return GridLayout(grid, dims, rows, columns)
    lon, eastward = axes.ascending_longitudes(place, axes.clean(x))
    lat, northward = axes.ascending(place, axes.clean(y))
    return GridLayout(Grid(lon, lat), dims, rows[northward], columns[eastward])


def _load(geometry: Geometry, coordinate: FileVariable, position: int) -> np.ndarray:
    others = {dim: 0 for dim in coordinate.dims if dim not in geometry.dims}
    if geometry.moves_along:
        others[geometry.moves_along] = position
    values = coordinate.numbers(**others)
    if not np.isfinite(values).all():
        raise InputError(
            f"{geometry.place}: its coordinate {coordinate.name} has missing values. "
            "Every point needs a position, on land too."
        )
    stored = tuple(dim for dim in coordinate.dims if dim in geometry.dims)
    return values.T if stored == geometry.dims[::-1] else values


def _check_degrees(place: str, lon: np.ndarray, lat: np.ndarray) -> None:
    if not (np.abs(lat).max() <= 90.001 and np.abs(lon).max() <= 720):
        raise InputError(
            f"{place}: longitudes of {lon.min():g} to {lon.max():g} and latitudes of "
            f"{lat.min():g} to {lat.max():g} are not degrees. A projected grid needs x and y with "
            "a CF grid_mapping."
        )


def _is_rectilinear(lon: np.ndarray, lat: np.ndarray) -> bool:
    tolerance = axes.SAME_DEGREES / 3
    return bool(np.ptp(lat, axis=1).max() < tolerance and np.ptp(lon, axis=0).max() < tolerance)


def _continuous(lon: np.ndarray) -> np.ndarray:
    """Longitudes with their jump of 360° moved to the far side of the earth."""
    if np.ptp(lon) < 180:
        return lon
    middle = lon[lon.shape[0] // 2, lon.shape[1] // 2]
    moved = wrap_longitude(lon, west=middle - 180)
    return moved if np.ptp(moved) < np.ptp(lon) - 1 else lon
