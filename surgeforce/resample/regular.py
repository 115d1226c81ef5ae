"""Evenly spaced grids, in degrees or on a map, for the formats that can state no other."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from surgeforce.core.constants import METRES_PER_DEGREE
from surgeforce.core.earth import EDGE_TOLERANCE, Locator, evenly_spaced
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, Mesh, describe_extent, wrap_longitude
from surgeforce.core.projection import MapGrid, Projection

MAX_TARGET_POINTS = 50_000_000
_MESH_MARGIN = 2


class Extent(NamedTuple):
    west: float
    east: float
    south: float
    north: float


def is_regular(grid: Grid) -> bool:
    return grid.rectilinear and evenly_spaced(grid.lon) and evenly_spaced(grid.lat)


def regular_grid(extent: Extent, step: float) -> Grid:
    """From the south-west corner in even steps, as far as the extent allows."""
    return _lattice(extent, (extent.west, extent.south), (step, step))


def grid_like(grids: Iterable[Grid], mesh: Mesh | None = None, *, stay_inside: bool = True) -> Grid:
    """A regular grid at the resolution of a wind grid, given at each place that it moves to.

    It covers the mesh if there is one, or else the wind. With ``stay_inside`` it gives up as much
    of its margin, or of the wind's edges, as it must to have wind at every point.
    """
    anchor, steps = _spacing_like(next(iter(grids)))
    if mesh is None:
        grid = _lattice(extent_of(grids), anchor, steps)
        return _trimmed(grid, covered_by(grid, grids)) if stay_inside else grid
    west, east, south, north = extent_of([mesh])
    for margin in range(_MESH_MARGIN, -1, -1):
        dx, dy = ((margin + 1 - 2 * EDGE_TOLERANCE) * step for step in steps)
        extent = Extent(west - dx, east + dx, max(south - dy, -90), min(north + dy, 90))
        grid = _lattice(extent, anchor, steps)
        if not stay_inside or covered_by(grid, grids).all():
            break
    return grid


def nest_grid(grids: Iterable[Grid], outer: Grid) -> Grid | None:
    """A fixed regular grid over everywhere within ``outer`` that a nest goes."""
    west, east, south, north = extent_of(grids)
    turn = 360 * round(((outer.lon[0] + outer.lon[-1]) - (west + east)) / 720)
    circles = outer.periodic or np.ptp(outer.lon) >= 360
    extent = Extent(
        west + turn if circles else max(west + turn, outer.lon[0]),
        east + turn if circles else min(east + turn, outer.lon[-1]),
        max(south, outer.lat[0]),
        min(north, outer.lat[-1]),
    )
    (lon, lat), steps = _spacing_like(next(iter(grids)))
    grid = _lattice(extent, (lon + turn, lat), steps)
    return grid if min(grid.shape) > 1 else None


def extent_of(layouts: Iterable[Grid | Mesh]) -> Extent:
    """The box around them all, whose longitudes run on across the dateline or Greenwich."""
    boxes = np.array(
        [(*_lon_range(layout), layout.lat.min(), layout.lat.max()) for layout in layouts]
    )
    boxes[:, :2] += (np.unwrap(boxes[:, 0], period=360) - boxes[:, 0])[:, None]
    return Extent(boxes[:, 0].min(), boxes[:, 1].max(), boxes[:, 2].min(), boxes[:, 3].max())


def _lon_range(layout: Grid | Mesh) -> tuple[float, float]:
    lon = layout.lon
    if isinstance(layout, Grid) and not layout.rectilinear:
        lon = wrap_longitude(lon, lon[lon.shape[0] // 2, lon.shape[1] // 2] - 180)
    return float(lon.min()), float(lon.max())


def _spacing_like(grid: Grid) -> tuple[tuple[float, float], tuple[float, float]]:
    """A point of the lattice and its steps: the grid's own if it is regular, else round ones."""
    if is_regular(grid):
        dx, dy = (float(np.ptp(axis)) / (axis.size - 1) for axis in (grid.lon, grid.lat))
        return (grid.lon[0], grid.lat[0]), (dx, dy)
    decade = 10.0 ** np.floor(np.log10(1.1 * grid.spacing))
    step = max(size * decade for size in (1, 2, 2.5, 5) if size * decade <= 1.1001 * grid.spacing)
    return (0.0, 0.0), (step, step)


def _lattice(extent: Extent, anchor: tuple[float, float], steps: tuple[float, float]) -> Grid:
    ends = [
        (
            np.ceil((low - origin) / step - EDGE_TOLERANCE),
            np.floor((high - origin) / step + EDGE_TOLERANCE),
        )
        for (low, high), origin, step in zip((extent[:2], extent[2:]), anchor, steps, strict=True)
    ]
    columns, rows = (max(last - first + 1, 0) for first, last in ends)
    if columns * rows > MAX_TARGET_POINTS:
        raise InputError(
            f"a step of {steps[0]:g}° gives {columns:,.0f} × {rows:,.0f} points, and the limit is "
            f"{MAX_TARGET_POINTS:,}. Give a grid with a longer step or a smaller box."
        )
    lon, lat = (
        np.round(origin + step * np.arange(first, last + 1), 9)
        for (first, last), origin, step in zip(ends, anchor, steps, strict=True)
    )
    return Grid(lon, lat)


def covered_by(grid: Grid, winds: Iterable[Grid]) -> np.ndarray:
    lon, lat = (values.ravel() for values in grid.coordinates())
    covered = np.ones(grid.size, bool)
    for wind in winds:
        covered &= Locator(wind).covers(lon, lat)
    return covered.reshape(grid.shape)


def covered_part(covered: np.ndarray) -> tuple[slice, slice] | None:
    """The rows and columns that are left, once the least covered edges have been peeled off."""
    south, north, west, east = 0, covered.shape[0], 0, covered.shape[1]
    while min(north - south, east - west) > 1:
        box = covered[south:north, west:east]
        shares = [edge.mean() for edge in (box[0], box[-1], box[:, 0], box[:, -1])]
        if min(shares) == 1:
            return slice(south, north), slice(west, east)
        worst = int(np.argmin(shares))
        south, north = south + (worst == 0), north - (worst == 1)
        west, east = west + (worst == 2), east - (worst == 3)
    return None


def _trimmed(grid: Grid, covered: np.ndarray) -> Grid:
    if part := covered_part(covered):
        return Grid(grid.lon[part[1]], grid.lat[part[0]])
    raise InputError(
        "this format needs a regular grid, and no box has wind at every time. "
        "Give this output a grid, or set wind.outside: calm."
    )


_SPARE_CELLS = 2
# In degrees: a model may reach a UTM zone's width beyond the area that its map is meant for.
_BEYOND_USE = 6


def map_step(degrees: float, lat: np.ndarray) -> float:
    """A round number of metres that is no coarser than a step in degrees at these latitudes."""
    shrink = max(math.cos(math.radians(lat.mean())), 0.5)
    metres = degrees * METRES_PER_DEGREE * shrink
    unit = max(10 ** (math.floor(math.log10(metres)) - 1), 1)
    return float(max(metres // unit, 1) * unit)


def map_extent(projection: Projection, lon: np.ndarray, lat: np.ndarray) -> Extent:
    """The box on the map around some points."""
    if not within_use(projection, lon, lat).any():
        raise InputError(
            f"crs is {projection.name}, which is meant for another part of the world "
            f"than {describe_extent(lon, lat)}. Check its zone and its hemisphere. If the model "
            "does use it there, give it as a PROJ string."
        )
    x, y = projection.from_degrees(lon, lat)
    if not np.isfinite([x, y]).all():
        raise InputError(
            f"the map of crs does not reach all of {describe_extent(lon, lat)}. "
            "Give this output a grid that covers only the model."
        )
    return Extent(x.min(), x.max(), y.min(), y.max())


def within_use(projection: Projection, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Which points are in or near the area that a map is meant for, if it states one."""
    if (area := projection.definition.area_of_use) is None:
        return np.ones(lon.shape, bool)
    west = area.west - _BEYOND_USE
    width = area.east - area.west + 360 * (area.east < area.west) + 2 * _BEYOND_USE
    near = (area.south - _BEYOND_USE <= lat) & (lat <= area.north + _BEYOND_USE)
    return near & (wrap_longitude(lon, west) <= west + width)


def map_grid(projection: Projection, extent: Extent, step: float, winds: Iterable[Grid]) -> MapGrid:
    """A grid over a box on the map, with spare cells, less any edges that lie off these winds."""
    if (unit := projection.definition.axis_info[0]).unit_conversion_factor != 1:
        raise InputError(
            f"crs is {projection.name}, whose unit is the {unit.unit_name}, but the "
            "model works in metres. Give the same projection in metres."
        )
    x_cells, y_cells = (
        range(math.floor(low / step) - _SPARE_CELLS, math.ceil(high / step) + _SPARE_CELLS + 1)
        for low, high in (extent[:2], extent[2:])
    )
    if len(x_cells) * len(y_cells) > MAX_TARGET_POINTS:
        raise InputError(
            f"a step of {step:g} m gives {len(x_cells):,} × {len(y_cells):,} points, and the limit "
            f"is {MAX_TARGET_POINTS:,}. Give a grid with a longer step or a smaller box."
        )
    x, y = step * np.array(x_cells), step * np.array(y_cells)
    lon, lat = projection.to_degrees(*np.meshgrid(x, y))
    if not np.isfinite([lon, lat]).all():
        raise InputError("the grid reaches off the map of crs. Give a smaller one, or check crs.")
    lon = wrap_longitude(lon, lon[y.size // 2, x.size // 2] - 180)
    if (part := covered_part(covered_by(Grid(lon, lat), winds))) is None:
        raise InputError(
            f"under this crs the grid is at {describe_extent(lon, lat)}, where there is no wind. "
            "Check crs and grid."
        )
    rows, columns = part
    return MapGrid(lon[part].copy(), lat[part].copy(), x[columns], y[rows], projection)
