"""Bilinear weights, worked out once and applied to many fields."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from surgeforce.core.fusing import fused
from surgeforce.core.locate import Position
from surgeforce.core.lookup import Lookup, part_way
from surgeforce.core.tiles import by_tiles
from surgeforce.core.vectors import dot
from surgeforce.resample.layer import has_gaps
from surgeforce.resample.window import FAR_OFF, Window

# A point this close to a grid line is on it, and takes nothing from a gap on the far side.
_ON_LINE = 1e-4
# The greatest share that float32 does not round onto the next line.
_LAST_SHARE = 1 - _ON_LINE - 2e-7


class Along(NamedTuple):
    """Places along one axis of a grid: the line before each, and its share of the way to the next.

    Kept apart like this, float32 is good to a ten-millionth of a cell on any grid.
    """

    line: np.ndarray
    share: np.ndarray

    @classmethod
    def of(cls, index: np.ndarray) -> "Along":
        # fmax also puts NaN far off.
        index = np.fmax(index.clip(-FAR_OFF, FAR_OFF), -FAR_OFF)
        line = np.floor(index + _ON_LINE)
        share = (index - line).astype(np.float32)
        return cls(line.astype(np.int32), _snapped(share.clip(0, _LAST_SHARE, out=share)))

    def moved(self, cells: np.ndarray) -> "Along":
        """These places, so many float32 cells farther on."""
        crossed, share = _crossings(self.share, cells)
        return Along(self.line + crossed, share)


def position_of(*axes: Along) -> Position:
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

    def __init__(self, window: Window, position: Position | tuple[Along, Along]) -> None:
        rows, columns = map(Along.of, position) if isinstance(position, Position) else position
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
        own = pick(self._south_west), pick(self._northward), pick(self._eastward)
        moved._south_west, moved._northward, moved._eastward = self._nudge(*own, pulls, cells)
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
