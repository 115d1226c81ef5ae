"""Settle which column fills each role, once, from the whole header and a sample of the rows.

Tracks and observations share these rules, so that a column that is not needed changes nothing:

- A vague heading, such as "min" or "zone", counts only if its cells fit the role.
- The time comes from the fewest columns that give it.
- Two columns with an equal claim to a role must agree, or the table is refused.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.io.tables.dates import is_zone, readings, zone_offset
from surgeforce.io.tables.headings import TIER, TIME_ROLES, Identify, TableColumn, find_columns
from surgeforce.io.tables.lines import HEADING_SIGNS, RowError, is_blank, squash
from surgeforce.io.tables.table import Sheet, Table
from surgeforce.io.tables.times import CLOCK_ROLES, has_own_zone, heading_zone, time_texts

Candidates = dict[str, list[TableColumn]]
Columns = dict[str, TableColumn]

_SAMPLE = 12
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)")
# What most cells under a vague heading must look like.
_FITS = {
    "year": r"\d\d(\d\d)?(\.0)?",
    "month": r"(0?[1-9]|1[0-2])(\.0)?",
    "minute": r"[0-5]?\d(\.0)?",
    "zone": r"[a-z]{1,2}[sd]t|z|ut|(utc|gmt).*|[a-z]{2}t|local|[-+]?(0?\d|1[0-4])(:?[03]0)?",
    "ns": "[ns]",
    "ew": "[ew]",
}
_CLOCK = re.compile(r"(?i)\d{1,2}([:.,h]?\d+)*\s*[a-z.]{0,4}([-+][\d:]+)?")
# Two measures of one thing, in any units and on any datum, are more closely correlated than this.
_AGREEMENT = 0.9


def candidates_of(sheet: Sheet, identify: Identify) -> Candidates:
    """The columns that could fill each role, with the units of any row under the header."""
    found = find_columns(sheet.headings, identify)
    if not any(sheet.units):
        return found
    units = [*sheet.units, *[""] * len(sheet.headings)]
    pairs = zip(sheet.headings, units, strict=False)
    with_units = find_columns(
        [f"{name} ({unit})" if unit else name for name, unit in pairs], identify
    )
    return {role: with_units.get(role, columns) for role, columns in found.items()}


def settle(
    sheet: Sheet,
    identify: Identify,
    numeric: Collection[str],
    narrow: Callable[[Candidates], Candidates] = dict,
) -> Table:
    """The sheet with one column for each role.

    ``numeric`` are the caller's roles that hold measurements. ``narrow`` may strike out the
    candidates that the caller has no use for, before their cells are looked at.
    """
    found = narrow(candidates_of(sheet, identify))
    # In "MM DD hh mm", the second is the minute.
    months = found.get("month", [])
    if "minute" not in found and len(months) > 1 and squash(months[1].heading) == "mm":
        found["minute"] = [months.pop(1)]
    usable = {}
    for role, columns in found.items():
        pattern = _FITS.get(role) or (r"[-+.,\s]*\d.*" if role in numeric else "")
        if fitting := [c for c in columns if not (c.vague and pattern) or _fits(sheet, c, pattern)]:
            usable[role] = fitting
    chosen = _time_columns(sheet, usable)
    for role, columns in usable.items():
        if role not in CLOCK_ROLES:
            chosen[role] = _choose(sheet, columns, role in numeric or role in HEADING_SIGNS)
    table = Table.of(sheet, chosen)
    if not {"lat", "lon"} <= chosen.keys():
        table = table.without("lat", "lon", "ns", "ew")
    for role in HEADING_SIGNS.keys() & table.columns.keys():
        if chosen[role].unit not in HEADING_SIGNS[role]:
            raise InputError(
                f"{table.where()}: the column {chosen[role].heading!r} must be in degrees. "
                f"If it is, name it {role}."
            )
    return _with_needed_zone(table)


def _sample_rows(count: int) -> list[int]:
    """The first rows, and others from all over."""
    return sorted({*range(min(count, _SAMPLE)), *range(0, count, count // _SAMPLE + 1)})


def _sample(sheet: Sheet, column: TableColumn) -> list[str]:
    cells = list(filter(None, sheet.cells[column.index]))
    return [cells[row] for row in _sample_rows(len(cells)) if not is_blank(cells[row])]


def _mostly(verdicts: Sequence[object]) -> bool:
    return 2 * sum(map(bool, verdicts)) >= max(len(verdicts), 1)


def _fits(sheet: Sheet, column: TableColumn, pattern: str) -> bool:
    cells = _sample(sheet, column)
    return not cells or _mostly([re.fullmatch(pattern, cell.lower()) for cell in cells])


def _choose(sheet: Sheet, columns: list[TableColumn], measured: bool) -> TableColumn:
    if len(columns) == 1:
        return columns[0]
    best, *others = [c for c in columns if c.named or _sample(sheet, c)] or columns[:1]
    for other in others:
        first, second = sheet.cells[best.index], sheet.cells[other.index]
        if first == second:
            continue
        if squash(other.heading) == squash(best.heading):
            raise InputError(
                f"{Table.of(sheet, {}).where()}: two columns are headed {best.heading!r}. "
                "Rename or delete one."
            )
        if measured and other.rank // TIER == best.rank // TIER and not _agree(first, second):
            raise _rivals(sheet, [best], [other])
    return best


def _agree(first: Sequence[str], second: Sequence[str]) -> bool:
    """Whether two columns measure one thing, as far as their numbers can tell."""
    rows = range(0, len(first), len(first) // 500 + 1)
    found = [(_NUMBER.search(first[row]), _NUMBER.search(second[row])) for row in rows]
    texts = [(a[0], b[0]) for a, b in found if a and b and not re.match(r"-?999", a[0])]
    pairs = [[float(text.replace(",", ".")) for text in pair] for pair in texts]
    values = np.array([pair for pair in pairs if abs(pair[1]) not in (999, 9999)]).T
    if not values.size:
        return False
    spread = np.ptp(values, axis=1)
    if not spread.all():
        return not spread.any()
    return bool(abs(np.corrcoef(values)[0, 1]) > _AGREEMENT)


def _rivals(
    sheet: Sheet, first: Collection[TableColumn], second: Collection[TableColumn]
) -> InputError:
    one, other = (" with ".join(repr(c.heading) for c in group) for group in (first, second))
    return InputError(
        f"{Table.of(sheet, {}).where()}: {one} and {other} are headings for the same thing, but "
        "their values do not agree. Rename or delete the column that is not to be read."
    )


def _with_needed_zone(table: Table) -> Table:
    zone = table.columns.get("zone")
    if zone is None or not TIME_ROLES & table.columns.keys():
        return table
    if is_zone(heading_zone(table.columns)) or has_own_zone(table):
        return table.without("zone")
    if zone.vague and any(re.fullmatch(r"0?[1-9]|1\d", c) for c in _sample(table.sheet, zone)):
        raise InputError(
            f"{table.where()}: the column {zone.heading!r} may be the hours ahead of UTC. If it "
            "is, name it 'time zone'. If not, rename or delete it."
        )
    return table


def _time_columns(sheet: Sheet, found: Candidates) -> Columns:
    """The best of the ways to a row's time, which the others of its standing must bear out."""
    ways = sorted(_ways_to_time(sheet, found), key=lambda way: _standing(sheet, way))
    if len(ways) > 1:
        timed = [(way, times) for way in ways if (times := _sample_times(sheet, way))]
        for way, times in timed[1:]:
            best, best_times = timed[0]
            zones = heading_zone(best), heading_zone(way)
            equal = _standing(sheet, best)[:4] == _standing(sheet, way)[:4]
            if equal and not _same_times(best_times, times, zones):
                raise _rivals(sheet, best.values(), way.values())
        if timed and not any(column.named for column in ways[0].values()):
            ways = [timed[0][0]]
    if not ways:
        return {}
    way = ways[0]
    for role in way.keys() & {"year", "month", "day", "minute"}:
        _choose(sheet, found[role], measured=True)
    minute = way.get("minute")
    if minute and minute.vague and all(abs(minute.index - c.index) != 1 for c in way.values()):
        raise InputError(
            f"{Table.of(sheet, {}).where()}: the column {minute.heading!r} may be the minutes. If "
            "it is, name it 'minute'. If not, rename or delete it."
        )
    for second in found.get("second", []):
        if minute and second.index == minute.index + 1 and _fits(sheet, second, _FITS["minute"]):
            return way | {"second": second}
    return way


def _ways_to_time(sheet: Sheet, found: Candidates) -> Iterator[Columns]:
    """Each set of columns that could give the time. Its roles are by what the cells hold."""
    days: list[Columns] = []
    clocks: list[Columns] = []
    unreadable: list[Columns] = []
    if {"year", "month", "day"} <= found.keys():
        days.append({role: found[role][0] for role in ("year", "month", "day")})
    for role in ("datetime", "date", "time", "hour"):
        for column in found.get(role, []):
            cells = _sample(sheet, column)
            # Beside a date, 60000 is a time of day and not a spreadsheet's day number.
            least = 10 if role in ("time", "hour") and days else 0
            clock_of = [_clock_of(cell) if len(cell) >= least else None for cell in cells]
            if _mostly([clock is not None for clock in clock_of]):
                written = [c or ":" in cell for c, cell in zip(clock_of, cells, strict=True)]
                if any(clock_of) and _mostly(written):
                    yield {"datetime": column}
                else:
                    days.append({"date": column})
            elif role in ("time", "hour"):
                clock: Columns = {role: column}
                if "minute" in found and not any(":" in cell or len(cell) > 4 for cell in cells):
                    clock["minute"] = found["minute"][0]
                if not column.vague or _mostly(list(map(_CLOCK.fullmatch, cells))):
                    clocks.append(clock)
            elif not column.vague or _mostly([cell[:1].isdecimal() for cell in cells]):
                unreadable.append({"date": column})
    # With no sound column the likeliest is taken, so that the error gives its line and value.
    if not days and not unreadable and "day" in found:
        unreadable.append({"day": found["day"][0]})
    for day in days or unreadable:
        yield from [day | clock for clock in clocks] or [day]
    if not days and not unreadable:
        yield from ({"datetime": clock["time"]} for clock in clocks if "time" in clock)


def _clock_of(text: str) -> timedelta | None:
    """The time from midnight of a cell that has a date, or else None."""
    try:
        moment = next(iter(readings(text).values()))
    except RowError as error:
        return timedelta(hours=1) if "time zone" in str(error) else None
    return moment - datetime.combine(moment, time())


def _standing(sheet: Sheet, way: Columns) -> tuple[float, ...]:
    """Least is best. Ways that are equal in the first four have an equal claim."""
    zone = heading_zone(way)
    clock = way.get("datetime") or way.get("time") or way.get("hour")
    spelt = "datetime" in way or (clock and any(":" in cell for cell in _sample(sheet, clock)))
    by_parts = "day" in way and clock is not None
    rank = min(
        (way[r].rank for r in ("datetime", "date", "time", "hour") if r in way), default=TIER
    )
    return (
        -sum(column.named for column in way.values()),
        2 if clock is None else 0 if spelt or by_parts else 1,
        bool(zone) and not is_zone(zone),
        rank >= TIER,
        not (is_zone(zone) and not zone_offset(zone)),  # beside local time, UTC wins
        not (zone or has_own_zone(Table.of(sheet, way))),
        len(way),
        rank,
    )


def _sample_times(sheet: Sheet, way: Columns) -> dict[int, list[datetime]]:
    """What some rows' times may be, or nothing if most cannot be read."""
    table, times, tried = Table.of(sheet, way), {}, 0
    rows = [row for row in _sample_rows(len(table)) if all(table.row(row).values())]
    with suppress(InputError):
        for row, text in zip(rows, time_texts(table.take(rows)), strict=True):
            tried += 1
            with suppress(RowError):
                times[row] = list(readings(text).values())
    return times if 2 * len(times) > tried else {}


def _same_times(
    first: Mapping[int, list[datetime]],
    second: Mapping[int, list[datetime]],
    zones: tuple[str, str],
) -> bool:
    """To within the hour. Where the headings give two zones, one may be ahead of the other."""
    hours = [
        min(((a - b) / timedelta(hours=1) for a in first[row] for b in second[row]), key=abs)
        for row in first.keys() & second.keys()
    ]
    if zones[0] == zones[1] or not hours:
        return all(abs(late) < 1 for late in hours)
    return all(abs(late) < 24 and (late - hours[0] + 1) % 24 <= 2 for late in hours)
