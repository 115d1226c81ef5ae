"""The source that every gridded reader returns, and fields interpolated to its grid and times."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from surgeforce.core.earth import Locator
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid
from surgeforce.core.notices import NoticeKind
from surgeforce.core.times import SECOND, format_time
from surgeforce.readers.gridded.catalog import Catalog
from surgeforce.readers.gridded.grids import Geometry, GridLayout
from surgeforce.readers.gridded.series import Series, is_moving, lacks_times
from surgeforce.readers.gridded.source import EVERYTHING, Source
from surgeforce.readers.gridded.vectors import VectorPair


class GriddedField(Protocol):
    """One field at a run of times, whether stored, derived or interpolated."""

    def read(self, step: int, rows: slice, columns: slice) -> np.ndarray: ...

    def origin(self, step: int) -> str: ...


@dataclass(frozen=True)
class Derived:
    """A field that a formula makes from others. The first of them is its origin."""

    formula: Callable[..., np.ndarray]
    parts: tuple[GriddedField, ...]

    def read(self, step: int, rows: slice, columns: slice) -> np.ndarray:
        return self.formula(*(part.read(step, rows, columns) for part in self.parts))

    def origin(self, step: int) -> str:
        return self.parts[0].origin(step)


class MergedSource(Source):
    """Offers each field under its key, and a vector's components, at the lead's times and grid."""

    def __init__(
        self,
        catalog: Catalog,
        lead: Series,
        notes: Sequence[str],
        fields: Mapping[str, GriddedField],
        vector: VectorPair | None = None,
    ) -> None:
        self._lead, self._fields, self._vector = lead, fields, vector
        self.label, self.paths = catalog.inputs.label, catalog.inputs.paths
        self.times = lead.times
        self.names = frozenset([*fields, *(vector.names if vector else ())])
        self.moving = is_moving(lead, catalog.section)
        remarks = [] if np.isnat(self.times[0]) else list(lead.remarks)
        remarks += sorted(
            {container.note for container in catalog.inputs.containers if container.note}
        )
        remarks += ["the grid moves"] if self.moving else []
        self.notes = tuple(filter(None, (*notes, "; ".join(remarks))))
        self.notices = (*catalog.notices, *catalog.unused_files())
        self._fixed_grid: Grid | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_fixed_grid": None}

    def grid(self, step: int = 0) -> Grid:
        if self.moving:
            return self._lead.layout(step).grid
        if self._fixed_grid is None:
            self._fixed_grid = self._lead.layout(0).grid
        return self._fixed_grid

    def read(
        self,
        step: int,
        names: Collection[str],
        rows: slice = EVERYTHING,
        columns: slice = EVERYTHING,
    ) -> dict[str, np.ndarray]:
        window = step, rows, columns
        found = {name: self._fields[name].read(*window) for name in names if name in self._fields}
        if self._vector and not found.keys() >= set(names):
            found.update(zip(self._vector.names, self._vector.read(*window), strict=True))
        return {name: found[name] for name in names}

    def stored_positions(self) -> tuple[list[dict[str, int]], GridLayout]:
        """Where each time lies along its variable's other dimensions, and where the grid does."""
        records = map(self._lead.at, range(self.times.size))
        return [field.positions(record) for field, record in records], self._lead.layout(0)

    def origin(self, step: int, name: str) -> str:
        if self._vector and name in self._vector.names:
            return self._vector.origin(step, name)
        return self._fields[name].origin(step)


ABSENT = -1
LONG_GAP = 6 * 3600  # seconds
# How far a field is carried past the edge of its grid, in cells: two grids seldom end together.
MARGIN = 1.0

GAP_BRIDGED = NoticeKind(
    "The {title} ({origin}) has a gap of {seconds:duration} after {time}, in which the {lead} has "
    "records. It is interpolated across the gap. If a file is missing, add it to {section}.path."
)
END_HELD = NoticeKind(
    "The {title} ({origin}) runs from {side:period}, and the {lead} from {times:period}. Its "
    "nearest record is used at the times beyond its own. If the run needs those times, add the "
    "records that it lacks."
)
PARTLY_COVERED = NoticeKind(
    "The {title} ({origin}) covers only about {share:.0%} of the grid of the {lead}, and is "
    "missing on the rest. {remedy}"
)

_Whereabouts = tuple[Geometry, int]


@dataclass(frozen=True, eq=False)
class Interpolated:
    """A field that has the times and grid of ``side``, made linear in time and bilinear in space.

    Attributes:
        before: For each of the lead's times, the field's step at or before it, or ``ABSENT``.
        share: How far on that time is towards the field's next step.
        at_sea: Whether its gaps are land, beside which the wet points alone count.
    """

    field: GriddedField
    side: Series
    lead: Series
    before: np.ndarray
    share: np.ndarray
    at_sea: bool

    def read(self, step: int, rows: slice, columns: slice) -> np.ndarray:
        layout = self.lead.layout(step)
        values = np.full((layout.rows[rows].size, layout.columns[columns].size), np.nan, np.float32)
        before, share = int(self.before[step]), self.share[step]
        if before != ABSENT and values.size:
            values = self._record(before, step, rows, columns)
            if share:
                values += share * (self._record(before + 1, step, rows, columns) - values)
        return values

    def origin(self, step: int) -> str:
        if self.before[step] == ABSENT:
            return f"{self.field.origin(0)} (which lacks this time)"
        return self.field.origin(int(self.before[step]))

    def _record(self, side_step: int, step: int, rows: slice, columns: slice) -> np.ndarray:
        places = self.side.whereabouts(side_step), self.lead.whereabouts(step)
        if _same_grid(*places):
            return self.field.read(side_step, rows, columns)
        window = ((part.start, part.stop, part.step) for part in (rows, columns))
        corners = _corners(*places, *window, self.at_sea)
        stored = self.field.read(side_step, corners.rows, corners.columns).take(corners.points)
        known = ~np.isnan(stored)
        weights = corners.weights * known
        total = weights.sum(axis=0)
        enough = total > 0.499 if self.at_sea else np.abs(total - 1) < 1e-4
        sums = (weights * np.where(known, stored, 0)).sum(axis=0)
        return sums / np.where(enough, total, np.nan)


@dataclass(frozen=True)
class _Corners:
    """The window to read, and in it the four points around each target, with their weights."""

    rows: slice
    columns: slice
    points: np.ndarray
    weights: np.ndarray


@lru_cache(maxsize=8)
def _same_grid(side: _Whereabouts, lead: _Whereabouts) -> bool:
    return side == lead or side[0].layout(side[1]).grid.same_as(lead[0].layout(lead[1]).grid)


@lru_cache(maxsize=4)
def _corners(
    side: _Whereabouts, lead: _Whereabouts, rows: tuple, columns: tuple, at_sea: bool
) -> _Corners:
    grid, target = (geometry.layout(position).grid for geometry, position in (side, lead))
    lon, lat = (part[slice(*rows), slice(*columns)] for part in target.coordinates())
    locator = Locator(grid)
    position = locator.locate(lon.ravel(), lat.ravel())
    inside = locator.overshoot(position) <= MARGIN
    windows, neighbours, shares = [], [], []
    for index, size, closed in zip(position, grid.shape, (False, grid.periodic), strict=True):
        index = np.where(inside, index, index[inside.argmax()] if inside.any() else 0)
        lower = np.floor(index).clip(0, size - 1 if closed else max(size - 2, 0)).astype(np.int32)
        pair = np.array([lower, (lower + 1) % size])
        share = (index - lower).clip(0, 1) if at_sea else index - lower
        windows.append(slice(int(pair.min()), int(pair.max()) + 1))
        neighbours.append(pair - pair.min())
        shares.append(np.array([1 - share, share], np.float32))
    points = neighbours[0][:, None] * (windows[1].stop - windows[1].start) + neighbours[1]
    weights = shares[0][:, None] * shares[1] * inside
    shape = (4, *lon.shape)
    return _Corners(windows[0], windows[1], points.reshape(shape), weights.reshape(shape))


def follow(
    catalog: Catalog,
    field: GriddedField,
    side: Series,
    lead: Series,
    *,
    remedy: str = "",
    at_sea: bool = False,
    lasts: float = 0,
) -> tuple[GriddedField, str]:
    """A field with the times and grid of ``side`` at those of ``lead``, and how, in words.

    With a ``remedy`` the field is needed at every time. With none it may have gaps, and draws no
    notice. ``lasts`` is how long its first and last records hold beyond their times, in seconds.
    """
    steps = np.diff(side.times) / SECOND
    usual = 1.5 * float(np.median(steps)) if steps.size else 0
    before, share, gaps = _bracket(side, lead, lasts)
    held = bool(remedy and steps.size and ABSENT in before)
    if held:  # a day of 6-hourly pressure ends at 18:00, and one of hourly wind at 23:00
        before, share, gaps = _bracket(side, lead, min(steps.min(), LONG_GAP) - 1)
    if not remedy:
        before[gaps > max(LONG_GAP, usual)] = ABSENT
    present = before != ABSENT
    if not (present.all() if remedy else present.any()):
        raise lacks_times(side, lead, present, remedy)
    facts = {"title": side.title, "lead": lead.title, "origin": side.origin(0)}
    if held:
        catalog.notices.append(END_HELD(**facts, side=side.times, times=lead.times))
    if remedy and gaps.max() > max(min(LONG_GAP, usual), lasts):
        widest = {"seconds": gaps.max(), "time": side.times[before[gaps.argmax()]]}
        catalog.notices.append(GAP_BRIDGED(**facts, **widest, section=catalog.section))

    done = ["interpolated in time"] if share.any() else []
    spanned = before[present].min(), (before + (share > 0))[present].max()
    if remedy and (beyond := side.times.size - 1 - spanned[1] + spanned[0]):
        done.append(f"{beyond} of whose times lie beyond those of the {lead.title}")
    step = int(present.argmax())
    places = side.whereabouts(before[step]), lead.whereabouts(step)
    if not _same_grid(*places):
        grid, target = side.layout(before[step]).grid, lead.layout(step).grid
        done.append(f"interpolated from its own {grid.describe()}")
        sample = ((None, None, size // 64 + 1) for size in target.shape)
        covered = _corners(*places, *sample, True).weights.sum(axis=0).mean() if remedy else 1
        if not covered:
            raise InputError(
                f"The {side.title} ({side.origin(0)}) is on another grid than the {lead.title}, "
                f"and at {format_time(lead.times[step])} the two do not meet: {grid.describe()}, "
                f"against {target.describe()}. {remedy}"
            )
        if covered < 0.9999:
            catalog.notices.append(PARTLY_COVERED(**facts, share=covered, remedy=remedy))
    return Interpolated(field, side, lead, before, share, at_sea), "".join(f", {x}" for x in done)


def _bracket(side: Series, lead: Series, lasts: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of the lead's times: the step before it, the share of the next, and their gap."""
    if np.isnat(side.times[0]):
        none = np.zeros(lead.times.size, np.float32)
        return none.astype(int), none, none
    times, wanted = side.times.astype(np.int64), lead.times.astype(np.int64)
    within = wanted.clip(times[0], times[-1])
    before = np.searchsorted(times, within, side="right") - 1
    elapsed = within - times[before]
    gaps = np.where(elapsed, np.diff(times, append=0)[before], 0)
    # A mean over time stands for the whole of its interval.
    reach = max(lasts, (side.averaged_over + lead.averaged_over) / 2)
    before[np.abs(wanted - within) > reach] = ABSENT
    return before, (elapsed / gaps.clip(1)).astype(np.float32), gaps
