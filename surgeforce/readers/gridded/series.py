"""The wanted records of many files, as one series in time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.times import format_period, format_time
from surgeforce.io.container import FileVariable
from surgeforce.readers.gridded import metadata
from surgeforce.readers.gridded.detection import Candidate
from surgeforce.readers.gridded.fields import FieldReader
from surgeforce.readers.gridded.grids import Geometry, GridLayout
from surgeforce.readers.gridded.metadata import ENSEMBLE_MEAN
from surgeforce.readers.gridded.source import EVERYTHING
from surgeforce.readers.gridded.times import NO_TIME, RecordTimes, find_times, is_called, spread

_EARLY_RELEASE = "5"  # ERA5's expver for data that the final release will replace


@dataclass(frozen=True)
class RecordTable:
    """Parallel arrays, with one entry a record.

    Attributes:
        runs: The start of the forecast, or where that is not stated the file's first time.
        members: The ensemble member as text, or "" where there is no ensemble.
        versions: See ``FieldReader.versions``.
        clock: The times as the file gives them.
    """

    numbers: np.ndarray
    times: np.ndarray
    runs: np.ndarray
    final: np.ndarray
    members: np.ndarray
    versions: tuple[str, tuple[int, ...]] | None
    clock: RecordTimes

    def only(self, kept: np.ndarray) -> "RecordTable":
        columns = ("numbers", "times", "runs", "final", "members")
        return replace(self, **{name: getattr(self, name)[kept] for name in columns})


def member_label(value: object) -> str:
    """A member or version as text, so that 3, 3.0 and "03" are the same."""
    text = value.decode("latin-1") if isinstance(value, bytes) else str(value)
    try:
        return f"{float(text):g}"
    except ValueError:
        return text.strip("\0 ")


def list_records(pick: Candidate, grid_dims: tuple[str, str], timed: bool) -> RecordTable:
    container, variable = pick.container, pick.variable
    dims = tuple(dim for dim in variable.dims if dim not in grid_dims)
    shape = tuple(variable.sizes[dim] for dim in dims)
    times = RecordTimes(np.asarray(NO_TIME), None, set(), "")
    if timed:
        times = find_times(container, variable, dims)
    members, member_dims = _labels(pick, dims, metadata.MEMBER)
    if variable.text("GRIB_dataType") == "em":
        members = np.asarray(ENSEMBLE_MEAN)
    expver, expver_dims = _labels(pick, dims, "expver")

    fixed = {pick.level.dim: pick.level.position}
    versions = None
    if len(expver_dims) == 1 and expver_dims[0] not in times.dims:
        order = np.argsort(expver.ravel() == _EARLY_RELEASE, kind="stable").tolist()
        versions = expver_dims[0], tuple(order)
        fixed[expver_dims[0]] = order[0]

    wanted = np.ones(shape, bool)
    for dim, size in zip(dims, shape, strict=True):
        if dim in fixed:
            wanted &= spread(np.arange(size) == fixed[dim], (dim,), dims)
        elif size > 1 and dim not in (*times.dims, *member_dims):
            raise InputError(
                f"{pick.place} has {size} entries along {dim!r}, which is no known time, height "
                "or ensemble axis. Cut one of them out of the file."
            )
    if timed:
        undated = wanted & np.isnat(times.valid)
        # Only a collection of forecasts has a reason for blanks: its runs differ in length.
        if undated.any() and (len(times.dims) < 2 or undated.sum() == wanted.sum()):
            raise InputError(
                f"{pick.place}: record {np.flatnonzero(undated)[0] + 1} has no value in "
                f"{times.source}. The file may be unfinished."
            )
        wanted &= ~undated

    def of_wanted(values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, shape)[wanted]

    valid = of_wanted(times.valid)
    return RecordTable(
        numbers=np.flatnonzero(wanted),
        times=valid,
        runs=of_wanted(valid.min() if times.run is None else times.run),
        final=of_wanted(np.asarray(expver != _EARLY_RELEASE)),
        members=of_wanted(members),
        versions=versions,
        clock=times,
    )


def _labels(
    pick: Candidate, dims: tuple[str, ...], pattern: str
) -> tuple[np.ndarray, tuple[str, ...]]:
    """A labelling coordinate as text that broadcasts along ``dims``, and its own dimensions."""
    found = [other for other in pick.container.along(dims) if is_called(other, pattern)]
    for dim in dims:
        if re.fullmatch(pattern, dim.lower()):
            # An axis with no coordinate goes by any text along it, or else counts from zero.
            along = (other for other in pick.container.along((dim,)) if other.dims and not found)
            found += [
                other
                for other in along
                if not other.deferred and other.stored().dtype.kind in "OSU"
            ][:1]
            found.append(FileVariable.of(dim, (dim,), np.arange(pick.variable.sizes[dim])))
    if not found:
        return np.asarray(""), ()
    coordinate = max(found, key=lambda other: len(other.dims))
    distinct, where = np.unique(
        pick.container.once(coordinate, coordinate.stored), return_inverse=True
    )
    labels = np.array([member_label(value) for value in distinct])[where.ravel()]
    return spread(labels.reshape(coordinate.shape), coordinate.dims, dims), coordinate.dims


Record = tuple[FieldReader, int]

# The most values that are read to compare two fields.
_COMPARED_VALUES = 20_000_000

RECORDS_DIFFER = NoticeKind(
    "{first} and {second} differ at {time}, and nothing marks one as the later run. The second is "
    "used. If they are ensemble members, give only one in {section}.path."
)


@dataclass(frozen=True, eq=False)
class Series:
    """For each time, the field that holds it and its record there.

    Attributes:
        name, rule, unit: The first file's variable, what chose it, and its unit as we read it.
        remarks: On the times, members and overlaps.
        stand_ins: The variables that give the times which that one lacks.
        averaged_over: The longest interval of a mean over time, in seconds, or 0.
    """

    title: str
    fields: tuple[FieldReader, ...]
    times: np.ndarray
    which: np.ndarray
    records: np.ndarray
    remarks: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    name: str = ""
    rule: str = ""
    unit: str = ""
    stand_ins: tuple[str, ...] = ()
    averaged_over: float = 0

    def at(self, step: int) -> Record:
        return self.fields[self.which[step]], int(self.records[step])

    def whereabouts(self, step: int) -> tuple[Geometry, int]:
        field, record = self.at(step)
        return field.whereabouts(record)

    def layout(self, step: int) -> GridLayout:
        field, record = self.at(step)
        return field.layout(record)

    def read(self, step: int, rows: slice, columns: slice) -> np.ndarray:
        field, record = self.at(step)
        return field.read(record, rows, columns)

    def origin(self, step: int) -> str:
        return self.at(step)[0].place

    def describe(self) -> str:
        others = f"; other times from {' and '.join(self.stand_ins)}" if self.stand_ins else ""
        return f"{self.name} ({self.rule}; {self.unit}{others})"


def merge(
    title: str,
    fields: Sequence[FieldReader],
    tables: Sequence[RecordTable],
    member: int | str | None,
    section: str,
    compare: bool,
) -> Series:
    """Sort by time. Of records that share a time, final data wins, and then the later run.

    With ``compare``, records that nothing ranks are read, to see that they agree.
    """
    which = np.repeat(np.arange(len(tables)), [table.numbers.size for table in tables])
    numbers, times, runs, final, members = (
        np.concatenate([getattr(table, column) for table in tables])
        for column in ("numbers", "times", "runs", "final", "members")
    )
    sources = dict.fromkeys(table.clock.source for table in tables)
    remarks = [f"times from {' and '.join(sources)}"]
    member = _by_position(members, member)
    chosen = _choose_member(fields[0].place, members, times, member, section)
    if member is not None and (members != "").any():
        remarks.append(f"member {member}")
    elif ENSEMBLE_MEAN in members[chosen]:
        remarks.append("the ensemble mean")

    order = np.lexsort((runs.astype(np.int64), final, times.astype(np.int64)))
    order = order[chosen[order]]
    stamps = times[order].astype(np.int64)
    beaten = np.append(stamps[1:] == stamps[:-1], False)
    losers, winners = order[beaten], order[np.flatnonzero(beaten) + 1]
    notices = []
    if losers.size:
        held = list(zip([fields[at] for at in which.tolist()], numbers.tolist(), strict=True))
        # A moving nest lies elsewhere in each forecast.
        stated = all(table.clock.run is not None for table in tables)
        same_run = runs[losers] == runs[winners]
        for loser, winner in np.c_[losers, winners][same_run | (not stated)]:
            _check_overlap(held[loser], held[winner], times[loser], section)
        by_release = final[losers] != final[winners]
        tied = ~by_release & same_run
        rule = "final data" if by_release.all() else "the last" if tied.all() else "the later run"
        count = np.unique(stamps[beaten]).size
        remarks.append(f"{count} time{'s overlap' if count > 1 else ' overlaps'}: {rule} wins")
        pairs = [(held[a], held[b]) for a, b in np.c_[losers, winners][tied] if compare]
        if found := first_difference(pairs, 0.02, 1e-4):
            (first, _), (second, _) = pairs[found[0]]
            facts = {"first": first.place, "second": second.place, "section": section}
            notices.append(RECORDS_DIFFER(**facts, time=times[losers[tied][found[0]]]))
    kept = order[~beaten]
    said = tuple(remarks), tuple(notices)
    return Series(title, tuple(fields), times[kept], which[kept], numbers[kept], *said)


def distinct_members(members: np.ndarray) -> list[str]:
    return sorted(set(members.tolist()) - {""}, key=lambda text: (len(text), text))


def _by_position(members: np.ndarray, member: int | str | None) -> int | str | None:
    """Among members that all have words for labels, a number counts from zero."""
    labels = [label for label in dict.fromkeys(members.tolist()) if label]
    if isinstance(member, int) and not any(label.lstrip("-").isdigit() for label in labels):
        return labels[member] if 0 <= member < len(labels) else member
    return member


def _choose_member(
    place: str, members: np.ndarray, times: np.ndarray, member: int | str | None, section: str
) -> np.ndarray:
    present = distinct_members(members)
    listing = ", ".join(present if len(present) < 9 else [*present[:4], "...", present[-1]])
    if member is None and len(present) > 1:
        remedy = "Choose one with wind.member" if section == "wind" else "Give one member's data"
        raise InputError(f"{place} has {len(present)} ensemble members: {listing}. {remedy}.")
    if member is None or not present:
        return _preferring(members != ENSEMBLE_MEAN, members == ENSEMBLE_MEAN, times)
    if member_label(member) not in present:
        raise InputError(f"wind.member is {member}, and {place} has only: {listing}.")
    return _preferring(members == member_label(member), members == "", times)


def _preferring(first: np.ndarray, second: np.ndarray, times: np.ndarray) -> np.ndarray:
    if not second.any():
        return first
    return first | (second & ~np.isin(times, times[first]))


def _check_overlap(one: Record, other: Record, time: np.datetime64, section: str) -> None:
    """Two grids at one time are nests or tiles, which must not replace one another."""
    if grids := _different_grids(one, other):
        raise InputError(
            f"{one[0].place} and {other[0].place} are on different grids at {format_time(time)}: "
            f"{grids}. {_one_grid(section)}"
        )


def _different_grids(*places: Record) -> str:
    """The grids of two records in words, or nothing if they are the same."""
    if len({field.whereabouts(record) for field, record in places}) == 1:
        return ""
    one, other = (field.layout(record).grid for field, record in places)
    return "" if one.same_as(other) else f"{one.describe()}, against {other.describe()}"


def _one_grid(section: str) -> str:
    nests = ", and finer ones under wind.nests" if section == "wind" else ""
    return f"Give one grid's files in {section}.path{nests}."


def first_difference(
    pairs: Sequence[tuple[Record, Record]],
    tolerance: float,
    share: float = 0,
    ignored: np.ndarray | bool = False,
) -> tuple[int, float] | None:
    """The first pair that differs by more than a tolerance and a share of its values, and how much.

    Of a long series on a large grid, only pairs spread from the first to the last are read.
    """
    if not pairs:
        return None
    field, record = pairs[0][0]
    count = max(_COMPARED_VALUES // (2 * field.layout(record).grid.size), 4)
    chosen = np.linspace(0, len(pairs) - 1, min(count, len(pairs))).round().astype(int)
    for at in chosen.tolist():
        if _different_grids(*pairs[at]):
            continue
        one, other = (field.read(record, EVERYTHING, EVERYTHING) for field, record in pairs[at])
        np.copyto(one, other, where=ignored)
        if not np.allclose(one, other, rtol=share, atol=tolerance, equal_nan=True):
            return at, float(np.nan_to_num(np.abs(one - other)).max())
    return None


def is_moving(series: Series, section: str) -> bool:
    """Whether the grid differs between times. Its shape may not."""
    first = series.layout(0).grid
    moving = False
    used, steps = np.unique(series.which, return_index=True)
    geometries = {series.fields[at].geometry: step for at, step in zip(used, steps, strict=True)}
    for geometry, step in geometries.items():
        grid = series.layout(step).grid
        if grid.shape != first.shape:
            raise InputError(
                f"{series.origin(0)} and {series.origin(step)} are on different grids: "
                f"{first.describe()}, and {grid.describe()}. {_one_grid(section)}"
            )
        moving = moving or geometry.moves_along is not None or not grid.same_as(first)
    return moving


def lacks_times(series: Series, lead: Series, present: np.ndarray, remedy: str) -> InputError:
    lacking = lead.times[~present]
    return InputError(
        f"The {series.title} ({series.origin(0)}) lacks {lacking.size} of the "
        f"{lead.times.size} times of the {lead.title}, the first at {format_time(lacking[0])}. "
        f"It runs from {format_period(series.times)}, and the {lead.title} from "
        f"{format_period(lead.times)}. {remedy}"
    )


def align(series: Series, lead: Series, remedy: str) -> Series:
    """A series at the times of another. It must have them all, and lie on the same grid."""
    positions = np.zeros(lead.times.size, int)
    if not np.isnat(series.times[0]):
        positions = np.searchsorted(series.times, lead.times).clip(max=series.times.size - 1)
        if not (present := series.times[positions] == lead.times).all():
            raise lacks_times(series, lead, present, remedy)
    which, records = series.which[positions], series.records[positions]
    aligned = replace(series, times=lead.times, which=which, records=records)
    seen = set()
    steps = np.arange(lead.times.size)
    if not any(field.geometry.moves_along for field in (*series.fields, *lead.fields)):
        pairs = which * len(lead.fields) + lead.which
        steps = np.sort(np.unique(pairs, return_index=True)[1])
    for step in steps.tolist():
        places = aligned.at(step), lead.at(step)
        key = aligned.whereabouts(step), lead.whereabouts(step)
        if key not in seen and (grids := _different_grids(*places)):
            raise InputError(
                f"The {series.title} ({aligned.origin(step)}) is on another grid than the "
                f"{lead.title} ({lead.origin(step)}): {grids}. {remedy}"
            )
        seen.add(key)
    return aligned
