"""A source as a layer of the weather: the window that is read, and the flaws found in it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from surgeforce.core.constants import METRES_PER_DEGREE
from surgeforce.core.earth import Position
from surgeforce.core.layouts import Grid, wrap_longitude
from surgeforce.readers.gridded.source import Source

# --- The part of a grid that a run needs, which is all that is read from disk.

# Where rows must be whole numbers, minus this stands for the NaN of a point that is lost.
FAR_OFF = 1e9


@dataclass(frozen=True)
class Window:
    """On a global grid, whose width is then ``period``, the columns may run over the seam."""

    first_row: int
    rows: int
    first_column: int
    columns: int
    period: int | None

    @classmethod
    def whole(cls, grid: Grid) -> "Window":
        rows, columns = grid.shape
        return cls(0, rows, 0, columns, columns if grid.periodic else None)

    @classmethod
    def around(cls, grid: Grid, positions: Iterable[Position], margin: int = 0) -> "Window":
        """The cells that hold these positions, and ``margin`` more on every side."""
        rows, columns = (np.zeros(size, bool) for size in grid.shape)
        for position in positions:
            lost = ~(position.row > -FAR_OFF)
            known = position.subset(~lost) if lost.any() else position
            rows[known.row.clip(0, rows.size - 1).astype(int)] = True
            columns[known.column.clip(0, columns.size - 1).astype(int)] = True
        return cls._spanning(grid, rows, columns, margin)

    @classmethod
    def near(cls, grid: Grid, lon: float, lat: float, radius: float) -> "Window | None":
        """The points within a square ``radius`` metres either side of a place, if there are any."""
        degrees = radius / METRES_PER_DEGREE
        rows = np.abs(grid.lat - lat) <= degrees
        columns = np.abs(wrap_longitude(grid.lon - lon)) * np.cos(np.radians(lat)) <= degrees
        if not grid.rectilinear:
            rows, columns = (rows & columns).any(axis=1), (rows & columns).any(axis=0)
        return cls._spanning(grid, rows, columns, 0) if rows.any() and columns.any() else None

    @classmethod
    def _spanning(cls, grid: Grid, rows: np.ndarray, columns: np.ndarray, margin: int) -> "Window":
        row_span = _span(rows, margin)
        if not grid.periodic or not columns.any():
            return cls(*row_span, *_span(columns, margin), None)
        # Leave out the widest unused stretch of the circle.
        used = np.flatnonzero(columns)
        gaps = np.diff(used, append=used[0] + columns.size)
        widest = int(gaps.argmax())
        width = int(columns.size - gaps[widest] + 2 + 2 * margin)
        if width >= columns.size:
            return cls(*row_span, 0, columns.size, columns.size)
        first = int(used[(widest + 1) % used.size] - margin) % columns.size
        return cls(*row_span, first, width, columns.size)

    @property
    def closed(self) -> bool:
        """Whether the last column is next to the first."""
        return self.columns == self.period

    def read(self, source: Source, step: int, names: Collection[str]) -> dict[str, np.ndarray]:
        rows = slice(self.first_row, self.first_row + self.rows)
        stop = self.first_column + self.columns
        if self.period is None or stop <= self.period:
            return source.read(step, names, rows, slice(self.first_column, stop))
        west = source.read(step, names, rows, slice(self.first_column, self.period))
        east = source.read(step, names, rows, slice(0, stop - self.period))
        return {name: np.hstack([west[name], east[name]]) for name in west}

    def crop(self, grid: Grid) -> Grid:
        rows = slice(self.first_row, self.first_row + self.rows)
        turns, columns = np.divmod(self.first_column + np.arange(self.columns), grid.shape[1])
        if grid.rectilinear:
            return Grid(grid.lon[columns] + 360.0 * turns, grid.lat[rows])
        return Grid(grid.lon[rows, columns], grid.lat[rows, columns])


def _span(used: np.ndarray, margin: int) -> tuple[int, int]:
    """The start and length that hold the used cells, each of which needs the next point too."""
    indices = np.flatnonzero(used) if used.any() else np.zeros(1, int)
    start = max(int(indices[0]) - margin, 0)
    return start, min(int(indices[-1]) + 2 + margin, used.size) - start


# --- What was wrong in the records that were read, gathered for the run's warnings.

_MOST_KEPT = 10


@dataclass
class Flaws:
    """Plain data, which a stopped run stores as JSON. Only the earliest few records are kept.

    Attributes:
        gaps: The most missing values in one field, by what was done about them.
        blanks: The time and input of each record with no wind at all.
        spikes: The time, input, longitude, latitude and speed of each lone gale.
    """

    gaps: dict[str, int] = field(default_factory=dict)
    blanks: list[list[Any]] = field(default_factory=list)
    spikes: list[list[Any]] = field(default_factory=list)

    def add(self, other: "Flaws") -> "Flaws":
        for treatment, count in other.gaps.items():
            self.gaps[treatment] = max(count, self.gaps.get(treatment, 0))
        for kept, more in ((self.blanks, other.blanks), (self.spikes, other.spikes)):
            kept[:] = sorted(kept + [flaw for flaw in more if flaw not in kept])[:_MOST_KEPT]
        return self


# --- A source as a layer of the weather: one window, prepared once a time, and shared.

T = TypeVar("T")
Frame = dict[str, np.ndarray]


class RecordCache:
    """What one worker has read: the last two steps of each thing, and the flaws met."""

    def __init__(self, flaws: Flaws | None = None) -> None:
        self._kept: dict[Hashable, dict[Hashable, Any]] = defaultdict(dict)
        self.flaws = flaws or Flaws()

    def get(self, owner: Hashable, step: Hashable, make: Callable[[], T]) -> T:
        kept = self._kept[owner]
        if step not in kept:
            if len(kept) == 2:
                del kept[next(iter(kept))]
            kept[step] = make()
        return kept[step]


class Layer:
    """Gives a source's fields as they are. Subclasses prepare and check them.

    Attributes:
        margin: Cells that ``prepare`` needs around the targets.
        background: What points off the grid get, by name. Without one they are an error.
        edge_travels: Whether the grid's edge moves along with a storm, as a moving nest's does.
        tapered: Whether its fields are ``weighted``, to fade out at its edges.
    """

    margin = 0
    background: Mapping[str, float] | None = None
    edge_travels = False
    tapered = False

    def __init__(self, source: Source, names: Collection[str]) -> None:
        self.source = source
        self.names = sorted(source.names.intersection(names))
        self.window = Window.whole(source.grid())

    def frame(self, step: int, cache: RecordCache) -> Frame:
        """The prepared fields at one of the source's times. They must not be changed."""

        def read() -> Frame:
            frame = self.read(step)
            self.screen(frame, step, cache.flaws)
            return self.prepare(frame, cache)

        return cache.get(self, step, read)

    def read(self, step: int) -> Frame:
        return self.window.read(self.source, step, self.names)

    def screen(self, frame: Frame, step: int, flaws: Flaws) -> None:
        """Note what is doubtful in one record, as it was read."""

    def prepare(self, frame: Frame, cache: RecordCache) -> Frame:
        return frame

    def check(self, values: Frame, step: int, lon: np.ndarray, lat: np.ndarray) -> None:
        """Object to one time's values at these points, if they are not fit to use."""


def has_gaps(values: np.ndarray) -> bool:
    return bool(np.isnan(values.min(initial=0)))


def weight_of(name: str) -> str:
    return f"{name} weight"


def weighted(frame: Frame, weights: Mapping[str, np.ndarray]) -> Frame:
    """Each field times its weight, and the weight. Gaps must have weight 0.

    Sampling is linear, so both can be sampled alike, and a gap then counts for nothing.
    """
    products = {name: np.nan_to_num(values) * weights[name] for name, values in frame.items()}
    return products | {weight_of(name): weights[name] for name in frame}


def reweighted(fetched: Frame, local: Frame) -> Frame:
    """Weighted fields from elsewhere, given a point's own weight.

    Only where next to nothing was fetched does the point keep its own value.
    """

    def one(name: str) -> np.ndarray:
        weight = fetched[weight_of(name)]
        divisor = weight.clip(0.05, 1)
        return fetched[name] / divisor * local[weight_of(name)] + local[name] * (
            1 - weight / divisor
        )

    return local | {name: one(name) for name in fetched if weight_of(name) in fetched}
