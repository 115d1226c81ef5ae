"""Places on the WGS84 ellipsoid, and where they fall on a grid."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from surgeforce.core.arrays import tiles
from surgeforce.core.constants import METRES_PER_DEGREE
from surgeforce.core.layouts import Grid, wrap_longitude

Degrees = np.ndarray | float

EQUATORIAL_RADIUS = 6_378_137.0
FLATTENING = 1 / 298.257223563
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)


def earth_centred(lon: Degrees, lat: Degrees, dtype: type = np.float64) -> np.ndarray:
    """Positions on the ellipsoid, in metres. A row and a column give a whole grid cheaply."""
    lon, lat = np.radians(lon), np.radians(lat)
    sine = np.sin(lat)
    normal = EQUATORIAL_RADIUS / np.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)
    from_axis = normal * np.cos(lat)
    position: np.ndarray = np.empty((3, *np.broadcast(lon, lat).shape), dtype)
    position[0] = from_axis * np.cos(lon)
    position[1] = from_axis * np.sin(lon)
    position[2] = normal * (1 - ECCENTRICITY_SQUARED) * sine
    return position


def geographic(position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude of the surface point in line with the Earth's centre and this one."""
    x, y, z = position
    lat = np.arctan2(z, (1 - ECCENTRICITY_SQUARED) * np.hypot(x, y))
    return np.degrees(np.arctan2(y, x)), np.degrees(lat)


def east_and_north(lon: Degrees, lat: Degrees) -> tuple[np.ndarray, np.ndarray]:
    """The unit vectors that span the tangent plane."""
    lon, lat = np.radians(lon), np.radians(lat)
    sin_lon, cos_lon, sin_lat = np.sin(lon), np.cos(lon), np.sin(lat)
    east = np.array([-sin_lon, cos_lon, 0 * lon])
    north = np.array([-sin_lat * cos_lon, -sin_lat * sin_lon, np.cos(lat)])
    return east, north


# Coordinates stored as float32 put a point on the grid's edge about this many cells off it.
EDGE_TOLERANCE = 2e-3
_TREE_POINTS = 500_000
_NEWTON_STEPS = 20


class Position(NamedTuple):
    """Rows and columns run on past the grid's edges. Both are NaN for a point that is far off."""

    row: np.ndarray
    column: np.ndarray

    def subset(self, which: np.ndarray | slice) -> "Position":
        return Position(self.row[which], self.column[which])


class Locator:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid

    def locate(self, lon: np.ndarray, lat: np.ndarray, near: Position | None = None) -> Position:
        """``near`` is a first guess, which spares a curvilinear grid its search."""
        if self.grid.rectilinear:
            return self._on_axes(lon, lat)
        position = Position(np.empty(lon.size), np.empty(lon.size))
        for tile in tiles(lon.size):
            guess = self._guess(lon[tile], lat[tile], near and near.subset(tile))
            position.row[tile], position.column[tile] = self._refine(lon[tile], lat[tile], guess)
        return position

    def overshoot(self, position: Position) -> np.ndarray:
        """How many cells each point lies off the grid: 0 on it, and infinite far from it."""
        rows, columns = self.grid.shape
        cells = np.maximum(-position.row, position.row - (rows - 1))
        if not self.grid.periodic:
            cells = np.maximum(cells, np.maximum(-position.column, position.column - (columns - 1)))
        return np.fmin((cells - EDGE_TOLERANCE).clip(0, None), np.inf)

    def covers(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return self.overshoot(self.locate(lon, lat)) == 0

    def _on_axes(self, lon: np.ndarray, lat: np.ndarray) -> Position:
        grid = self.grid
        row = _along(grid.lat, lat)
        if not grid.periodic:
            west = (grid.lon[0] + grid.lon[-1]) / 2 - 180
            return Position(row, _along(grid.lon, wrap_longitude(lon, west)))
        # A global grid whose last row is within a cell of the pole covers the pole.
        south, north = _along(grid.lat, np.array([-90.0, 90.0]))
        last = grid.lat.size - 1
        row = row.clip(0 if south >= -1 else None, last if north <= last + 1 else np.inf)
        circle = np.append(grid.lon, grid.lon[0] + 360)
        return Position(row, _along(circle, wrap_longitude(lon, grid.lon[0])))

    @cached_property
    def _search(self) -> tuple[Any, int, float]:
        """A tree of every ``stride``-th row and column, and the distance worth searching."""
        from scipy.spatial import KDTree

        stride = int(np.ceil(np.sqrt(self.grid.size / _TREE_POINTS)))
        xyz = earth_centred(self.grid.lon[::stride, ::stride], self.grid.lat[::stride, ::stride])
        widest = max(
            np.linalg.norm(np.diff(xyz, axis=axis), axis=0).max(initial=METRES_PER_DEGREE / 1e3)
            for axis in (1, 2)
        )
        tree = KDTree(xyz.reshape(3, -1).T, balanced_tree=False, compact_nodes=False)
        return tree, stride, 2 * float(widest)

    def _guess(self, lon: np.ndarray, lat: np.ndarray, near: Position | None) -> Position:
        guess = np.full((2, lon.size), np.nan) if near is None else np.array(near, float)
        unknown = np.flatnonzero(np.isnan(guess[0]))
        if unknown.size:
            tree, stride, bound = self._search
            places = earth_centred(lon[unknown], lat[unknown]).T
            distance, index = tree.query(places, distance_upper_bound=bound)
            found = np.isfinite(distance)
            width = -(-self.grid.shape[1] // stride)
            guess[:, unknown[found]] = stride * np.array(np.divmod(index[found], width))
        return Position(*guess)

    def _refine(self, lon: np.ndarray, lat: np.ndarray, guess: Position) -> Position:
        """Invert the cells' bilinear map by Newton's method, which walks from cell to cell."""
        row, column = guess
        active = np.flatnonzero(~np.isnan(row))
        for _ in range(_NEWTON_STEPS):
            down, across = self._newton_step(lon[active], lat[active], guess.subset(active))
            row[active] -= down
            column[active] -= across
            moved = np.abs(down) + np.abs(across)
            lost = active[~np.isfinite(moved)]
            row[lost] = column[lost] = np.nan
            active = active[np.isfinite(moved) & (moved > 1e-4)]
            if not active.size:
                break
        row[active] = column[active] = np.nan
        return guess

    def _newton_step(self, lon: np.ndarray, lat: np.ndarray, at: Position) -> Position:
        rows, columns = self.grid.shape
        row, column = at.row.clip(0, rows - 1), at.column.clip(0, columns - 1)
        j, i = np.minimum(row.astype(int), rows - 2), np.minimum(column.astype(int), columns - 2)
        s, t = column - i, row - j
        corner = j * columns + i

        def miss_and_slopes(values: np.ndarray, goal: np.ndarray) -> tuple[np.ndarray, ...]:
            first = values.take(corner, mode="clip")
            east, north, both = (
                wrap_longitude(values.take(corner + offset, mode="clip") - first)
                for offset in (1, columns, columns + 1)
            )
            twist = both - east - north
            by_s, by_t = east + twist * t, north + twist * s
            # Past an edge the map is continued linearly, so that it still has one solution.
            beyond = by_s * (at.column - column) + by_t * (at.row - row)
            return wrap_longitude(first - goal) + east * s + by_t * t + beyond, by_s, by_t

        x, x_s, x_t = miss_and_slopes(self.grid.lon, lon)
        y, y_s, y_t = miss_and_slopes(self.grid.lat, lat)
        with np.errstate(divide="ignore", invalid="ignore"):
            area = x_s * y_t - x_t * y_s
            return Position((x_s * y - y_s * x) / area, (y_t * x - x_t * y) / area)


def evenly_spaced(axis: np.ndarray, tolerance: float = EDGE_TOLERANCE) -> bool:
    """Whether every value is within ``tolerance`` cells of an even spacing."""
    if axis.size < 2:
        return False
    even, step = np.linspace(axis[0], axis[-1], axis.size, retstep=True)
    return bool(np.abs(axis - even).max() < tolerance * step)


def _along(axis: np.ndarray, values: np.ndarray) -> np.ndarray:
    if axis.size == 1:
        return values - axis[0]
    if evenly_spaced(axis, 1e-6):
        return (values - axis[0]) * ((axis.size - 1) / (axis[-1] - axis[0]))
    cell = (np.searchsorted(axis, values) - 1).clip(0, axis.size - 2)
    return cell + (values - axis[cell]) / (axis[cell + 1] - axis[cell])
