"""Bilinear interpolation weights, and where a target's points lie on a source's grid."""

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from surgeforce._jit import fused
from surgeforce.core.arrays import Lookup, by_tiles, dot, part_way
from surgeforce.core.earth import Locator, Position, evenly_spaced
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, Layout, Mesh, Stations, format_place
from surgeforce.core.times import format_time
from surgeforce.readers.gridded.source import Source
from surgeforce.resample.layer import FAR_OFF, Layer, RecordCache, Window, has_gaps
from surgeforce.storm import Points

# A point this close to a grid line is on it, and takes nothing from a gap on the far side.
_ON_LINE = 1e-4
# The greatest share that float32 does not round onto the next line.
_LAST_SHARE = 1 - _ON_LINE - 2e-7


class AxisWeights(NamedTuple):
    """Places along one axis of a grid: the line before each, and its share of the way to the next.

    Kept apart like this, float32 is good to a ten-millionth of a cell on any grid.
    """

    line: np.ndarray
    share: np.ndarray

    @classmethod
    def of(cls, index: np.ndarray) -> "AxisWeights":
        # fmax also puts NaN far off.
        index = np.fmax(index.clip(-FAR_OFF, FAR_OFF), -FAR_OFF)
        line = np.floor(index + _ON_LINE)
        share = (index - line).astype(np.float32)
        return cls(line.astype(np.int32), _snapped(share.clip(0, _LAST_SHARE, out=share)))

    def moved(self, cells: np.ndarray) -> "AxisWeights":
        """These places, so many float32 cells farther on."""
        crossed, share = _crossings(self.share, cells)
        return AxisWeights(self.line + crossed, share)


def position_of(*axes: AxisWeights) -> Position:
    """The rows and columns as fractions again, with NaN for a point that is far off."""
    return Position(*(np.where(line > -FAR_OFF, line, np.nan) + share for line, share in axes))


@fused
def _crossings(share: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lines that a move by ``cells`` crosses, and the new share."""
    place = share + cells
    crossed = np.floor(place + _ON_LINE)
    return crossed.astype(np.int32), place - crossed


class Stencil:
    """``inside`` is whether every point lies within the window. Any other is moved to its edge."""

    def __init__(
        self, window: Window, position: Position | tuple[AxisWeights, AxisWeights]
    ) -> None:
        rows, columns = (
            map(AxisWeights.of, position) if isinstance(position, Position) else position
        )
        self._rows, self._width, self.inside = window.rows, window.columns, True
        row, column = rows.line - window.first_row, columns.line - window.first_column
        self._northward, self._eastward = rows.share, columns.share
        self._on_seam = np.empty(0, np.intp)
        if not _between_lines(row, window.rows):
            self._northward = self._keep_within(row, self._northward, window.rows)
        if not _between_lines(column, window.columns):
            if window.period is not None:
                unused = (window.period - window.columns + 1) // 2
                column = (column + unused) % window.period - unused
            if window.closed:
                self._on_seam = np.flatnonzero(column == window.columns - 1)
            else:
                self._eastward = self._keep_within(column, self._eastward, window.columns)
        row *= window.columns
        row += column
        self._south_west = row
        self._on_points = not (self._northward.any() or self._eastward.any())

    @cached_property
    def room(self) -> int:
        """By how many cells every point can move, any way, and stay well inside the window."""
        used = np.zeros((self._rows, self._width), bool)
        used.reshape(-1)[self._south_west] = True
        lines = used.max(axis=0), used.max(axis=1)
        spare = (line[::way].argmax() for line in lines for way in (1, -1))
        return int(min(spare)) - 2

    def nudged(
        self,
        pick: Callable[[np.ndarray], np.ndarray],
        pulls: Sequence[np.ndarray],
        cells: list[list[float]],
    ) -> "Stencil":
        """For the points that ``pick`` takes, once they have moved within its ``room``.

        They go their ``pulls`` of each storm's move, and ``cells`` has its rows and its columns.
        """
        moved = copy.copy(self)
        home = pick(self._south_west), pick(self._northward), pick(self._eastward)
        moved._south_west, moved._northward, moved._eastward = self._nudge(*home, pulls, cells)
        moved._on_points = False
        return moved

    @fused
    def _nudge(
        self,
        south_west: np.ndarray,
        northward: np.ndarray,
        eastward: np.ndarray,
        pulls: Sequence[np.ndarray],
        cells: list[list[float]],
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows, northward = _crossings(northward, dot(pulls, cells[0]))
        columns, eastward = _crossings(eastward, dot(pulls, cells[1]))
        return south_west + rows * self._width + columns, northward, eastward

    def _keep_within(self, line: np.ndarray, share: np.ndarray, lines: int) -> np.ndarray:
        """Moves the lines, and gives the shares that go with them."""
        self.inside = False
        share = share * ((line >= 0) & (line < lines - 1))
        line.clip(0, lines - 1, out=line)
        return share

    def __call__(self, field: np.ndarray) -> np.ndarray:
        """A field on the window, sampled at the points. NaN spreads to the points that use it."""
        flat = np.ravel(field).astype(np.float32, copy=False)
        places = self._south_west, self._eastward, self._northward
        if self._on_points:
            return flat.take(self._south_west, mode="clip")
        (values,) = by_tiles(partial(self._bilinear, Lookup(flat)), *places)
        self._mend(flat, self._on_seam, values)
        if (flat.size > values.size or has_gaps(flat)) and has_gaps(values):
            self._mend(flat, np.flatnonzero(np.isnan(values)), values)
        return values

    @fused
    def _bilinear(
        self, field: Lookup, south_west: np.ndarray, eastward: np.ndarray, northward: np.ndarray
    ) -> tuple[np.ndarray]:
        south, north = (field.at(west, eastward) for west in (south_west, south_west + self._width))
        return (part_way(south, north, northward),)

    def _mend(self, flat: np.ndarray, index: np.ndarray, values: np.ndarray) -> None:
        """Sample these points again, from only the corners that have a weight."""
        if index.size:
            eastward, northward = _snapped(self._eastward[index]), _snapped(self._northward[index])
            west = self._south_west[index]
            column = west % self._width
            east = west - column + (column + (eastward > 0)) % self._width
            up = self._width * (northward > 0)
            south, north = (part_way(flat[west + by], flat[east + by], eastward) for by in (0, up))
            values[index] = part_way(south, north, northward)


def _snapped(share: np.ndarray) -> np.ndarray:
    return share * (share > _ON_LINE)


def _between_lines(line: np.ndarray, lines: int) -> bool:
    # Seen as unsigned, a negative number is a very large one.
    return bool(line.view(np.uint32).max(initial=0) < lines - 1)


@dataclass(frozen=True)
class Target:
    """The points that fields are wanted at, and the grid or mesh that they form, if any."""

    points: Points
    layout: Layout | None = None

    @classmethod
    def of(cls, layout: Layout) -> "Target":
        return cls(Points.of(layout), layout)

    def at(self, time: np.datetime64, cache: RecordCache) -> Points:
        """The points, which share their geometry among all that ask at this time."""
        return cache.get(self.points, int(time.astype(np.int64)), self.points.remembering)


@dataclass(frozen=True)
class Placement:
    """A target on one grid. There is no stencil when the target is that grid.

    ``scale`` is the grid's rows and columns to a degree, if it is evenly spaced.
    """

    locator: Locator
    rows: AxisWeights
    columns: AxisWeights
    stencil: Stencil | None
    outside: np.ndarray
    scale: tuple[float, float] | None

    def position(self, pick: Callable[[np.ndarray], np.ndarray] = np.asarray) -> Position:
        """That of the points whose values ``pick`` takes."""
        return position_of(*(AxisWeights(*map(pick, axis)) for axis in (self.rows, self.columns)))


def _is_own_grid(locator: Locator, target: Target) -> bool:
    return isinstance(target.layout, Grid) and target.layout.same_as(locator.grid)


def locate_target(locator: Locator, target: Target) -> tuple[AxisWeights, AxisWeights]:
    """Its rows and columns."""
    if _is_own_grid(locator, target):
        lines = np.indices(locator.grid.shape, np.int32).reshape(2, -1)
        none = np.broadcast_to(np.float32(0), lines[0].shape)
        return AxisWeights(lines[0], none), AxisWeights(lines[1], none)
    rows, columns = map(AxisWeights.of, locator.locate(target.points.lon, target.points.lat))
    return rows, columns


def place_target(
    layer: Layer,
    target: Target,
    locator: Locator,
    position: tuple[AxisWeights, AxisWeights],
    step: int,
) -> Placement:
    stencil, outside = None, np.empty(0, int)
    if not _is_own_grid(locator, target):
        stencil = Stencil(layer.window, position)
        outside = outside if stencil.inside else _outside(locator, position)
    if outside.size and layer.background is None:
        raise InputError(_off_the_grid(layer.source, target, locator.grid, outside, step))
    return Placement(locator, *position, stencil, outside, _scale(locator.grid))


def _outside(locator: Locator, position: tuple[AxisWeights, AxisWeights]) -> np.ndarray:
    return np.flatnonzero(locator.overshoot(position_of(*position)))


def _scale(grid: Grid) -> tuple[float, float] | None:
    axes = grid.lat, np.append(grid.lon, grid.lon[0] + 360) if grid.periodic else grid.lon
    if not (grid.rectilinear and all(evenly_spaced(axis, 1e-6) for axis in axes)):
        return None
    rows, columns = (float((axis.size - 1) / (axis[-1] - axis[0])) for axis in axes)
    return rows, columns


def require_cover(source: Source, target: Target, steps: Iterable[int]) -> None:
    for step in steps:
        locator = Locator(source.grid(step))
        if (outside := _outside(locator, locate_target(locator, target))).size:
            raise InputError(_off_the_grid(source, target, locator.grid, outside, step))


def _off_the_grid(
    source: Source, target: Target, grid: Grid, outside: np.ndarray, step: int
) -> str:
    points, first = target.points, outside[0]
    example = format_place(points.lon[first], points.lat[first])
    if isinstance(target.layout, Mesh):
        example = (
            f"node {target.layout.node_numbers[first]} of {target.layout.path.name} at {example}"
        )
    if isinstance(target.layout, Stations):
        example = f"the station {target.layout.ids[first]!r} at {example}"
    when = f" at {format_time(source.times[step])}" if source.moving else ""
    remedy = "Use wind that covers them"
    if outside.size < points.size:
        remedy += ", or a smaller target, or set wind.outside: calm"
    return (
        f"{source.label}: {outside.size:,} of {points.size:,} target points lie off its grid"
        f"{when} ({grid.describe()}), such as {example}. {remedy}."
    )
