"""Evenly spaced grids as a model's header states them, and those that hold a whole model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, wrap_longitude
from surgeforce.core.projection import MapGrid
from surgeforce.core.times import format_period
from surgeforce.formats.format import Request

# About 5 m: a header this near its points states them, since files often hold them as float32.
_SAME_PLACE = 5e-5

Span = tuple[float, float]


class Widths(NamedTuple):
    """How many characters a header has for a corner and for a spacing."""

    corner: int
    spacing: int


FREE_FORMAT = Widths(13, 13)


@dataclass(frozen=True)
class Axis:
    start: float
    step: float
    count: int

    @property
    def points(self) -> np.ndarray:
        return self.start + self.step * np.arange(self.count)

    @property
    def end(self) -> float:
        return self.start + self.step * (self.count - 1)

    def holds(self, span: Span) -> bool:
        return self.start <= span[0] and span[1] <= self.end


@dataclass(frozen=True)
class StatedGrid:
    """What the header says, and the same points as a target, perhaps a turn of the globe away."""

    lon: Axis
    lat: Axis
    layout: Grid

    def describe(self) -> str:
        return (
            f"{self.lon.count} × {self.lat.count} points from ({self.lon.start:.10g}, "
            f"{self.lat.start:.10g}) in steps of {self.lon.step:.10g}° × {self.lat.step:.10g}°"
        )


def usual_west(grid: Grid) -> float:
    """A grid's west edge from -180 up to 180, so that it passes 180 only across the dateline."""
    return float(wrap_longitude(grid.lon[0] + _SAME_PLACE)) - _SAME_PLACE


def state_grid(
    grid: Grid, widths: Widths, centre: float, cover: tuple[Span, Span] | None = None
) -> StatedGrid:
    """The grid itself if the header can state it, and else the nearest one that it can.

    Args:
        centre: A longitude in the model's convention, which the grid is to lie around.
        cover: The longitudes and latitudes that it should go on holding.
    """
    if min(grid.shape) < 2:
        raise InputError(
            f"the target is a {grid.describe()}, but a model needs two points or more each way. "
            "Give this output a wider `grid`, or a smaller step."
        )
    turns = 360.0 * round((centre - (grid.lon[0] + grid.lon[-1]) / 2) / 360)
    lon_span, lat_span = cover or (None, None)
    lon = _state_axis(grid.lon + turns, widths, lon_span)
    lat = _state_axis(grid.lat, widths, lat_span)
    if _states(lon, grid.lon + turns) and _states(lat, grid.lat):
        return StatedGrid(lon, lat, grid)
    return StatedGrid(lon, lat, Grid(lon.points - turns, lat.points))


def circles_globe(grid: Grid) -> bool:
    return grid.periodic or grid.lon[-1] - grid.lon[0] > 360 - _SAME_PLACE


def unrolled(grid: Grid, span: Span) -> Grid:
    """A global grid's columns from one longitude to another, repeated where that takes it."""
    step = (grid.lon[-1] - grid.lon[0]) / (grid.lon.size - 1)
    first, last = ((lon - grid.lon[0]) / step for lon in span)
    return Grid(grid.lon[0] + step * np.arange(math.floor(first), math.ceil(last) + 1), grid.lat)


def corner_decimals(value: float, width: int) -> int:
    return width - f"{value:.12f}".index(".") - 1


def _state_axis(points: np.ndarray, widths: Widths, cover: Span | None) -> Axis:
    first, last, cells = float(points[0]), float(points[-1]), points.size - 1
    step = (last - first) / cells
    start_decimals = corner_decimals(first, widths.corner)
    # A spacing under 1° can do without its leading zero.
    step_decimals = corner_decimals(step, widths.spacing) + (step < 1)

    nearest = Axis(round(first, start_decimals), round(step, step_decimals), points.size)
    if _states(nearest, points):
        return nearest

    def rounded(start_way: Callable[[float], int], step_way: Callable[[float], int]) -> Axis:
        start = _round(first, start_decimals, start_way)
        return replace(
            nearest, start=start, step=_round((last - start) / cells, step_decimals, step_way)
        )

    inner = rounded(math.ceil, math.floor)
    if inner.step > 0 and (cover is None or inner.holds(cover)):
        return inner
    return rounded(math.floor, math.ceil)


def _round(value: float, decimals: int, way: Callable[[float], int]) -> float:
    return way(round(value * 10**decimals, 4)) / 10**decimals


def _states(axis: Axis, points: np.ndarray) -> bool:
    return bool(np.abs(axis.points - points).max() < min(_SAME_PLACE, axis.step / 100))


# A node on an edge may land this far to either side of it.
ROUND_OFF = 1e-9


@dataclass(frozen=True)
class ModelGrid:
    """A target, and its evenly spaced, ascending axes in the model's own coordinates."""

    layout: Grid
    x: np.ndarray
    y: np.ndarray

    @property
    def projected(self) -> bool:
        return isinstance(self.layout, MapGrid)

    def reach(self, dead_rows: int = 0) -> str:
        x, y = ("x", "y") if self.projected else ("longitude", "latitude")
        return (
            f"{x} {self.x[0]:.10g} to {self.x[-1]:.10g} and "
            f"{y} {self.y[0]:.10g} to {self.y[-1 - dead_rows]:.10g}"
        )


def model_grid(
    request: Request, model: str, dead_rows: int = 0, clearance: float = -ROUND_OFF
) -> ModelGrid:
    """The request's grid, in the mesh's or the box's longitudes, once it is seen to hold the mesh.

    Args:
        dead_rows: Rows of cells in the north, in which the model applies nothing.
        clearance: How far inside the grid a node must be.
    """
    layout, mesh = cast(Grid, request.layout), request.mesh
    if isinstance(layout, MapGrid):
        grid = ModelGrid(layout, layout.x, layout.y)
    else:
        grid = _in_degrees(request, layout)
    if grid.y.size < 2 + dead_rows:
        raise InputError(f"{request.name}: {model} needs more rows. Give `grid` a smaller step.")
    if mesh is None:
        return grid
    x, y = mesh.coordinates()
    if isinstance(layout, MapGrid):
        x, y = layout.projection.from_degrees(x, y)
    inside = np.min([x - grid.x[0], grid.x[-1] - x, y - grid.y[0], grid.y[-1 - dead_rows] - y], 0)
    if (missed := np.flatnonzero(inside < clearance)).size:
        edge = " or on the edge" if clearance > 0 else ""
        remedy = "a `grid` that reaches past the mesh on every side"
        if np.ptp(mesh.lon) > 180 and not grid.projected:
            remedy = f"a `grid` round the whole globe, since {model} does not wrap longitudes"
        raise InputError(
            f"{request.name}: the grid reaches over {grid.reach(dead_rows)}, and does not cover "
            f"{mesh.path}. {missed.size:,} of its nodes lie outside"
            f"{edge}, such as node {mesh.node_numbers[missed[0]]} "
            f"at ({x[missed[0]]:.10g}, {y[missed[0]]:.10g}). Give this output {remedy}. If the "
            "wind ends there, also set wind.outside: calm."
        )
    return grid


def _in_degrees(request: Request, grid: Grid) -> ModelGrid:
    mesh, box = request.mesh, request.output.box
    if mesh:
        span = float(mesh.lon.min()), float(mesh.lon.max())
    else:
        west = box.west if box else usual_west(grid)
        span = west, west + grid.lon[-1] - grid.lon[0]
    if circles_globe(grid) and (mesh or not box):
        west, east = span if mesh else (-180, 180)
        grid, span = unrolled(grid, (west - grid.spacing, east + grid.spacing)), (west, east)
    stated = state_grid(grid, FREE_FORMAT, sum(span) / 2)
    if mesh is None:
        request.notes.append(
            f"Longitudes run from {stated.lon.start:g} to {stated.lon.end:g}. The model must use "
            "the same convention and lie inside the grid."
        )
    return ModelGrid(stated.layout, stated.lon.points, stated.lat.points)


def extent_note(request: Request, grid: ModelGrid, dead_rows: int = 0) -> str:
    """Where and when the files hold, for the lines to paste."""
    convention = "" if grid.projected else ", in that convention of longitude"
    return (
        f"The run must lie within {format_period(request.times)} UTC, and the model within "
        f"{grid.reach(dead_rows)}{convention}."
    )
