"""From one sheet of text to each station's series."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.io.tables.dates import is_zone, readings, zone_offset
from surgeforce.io.tables.headings import TIME_ROLES, TableColumn, find_columns, time_or_place
from surgeforce.io.tables.lines import RowError, is_blank, shown, squash
from surgeforce.io.tables.roles import Candidates, candidates_of, settle
from surgeforce.io.tables.table import Sheet, Table
from surgeforce.io.tables.times import CLOCK_ROLES, has_own_zone, row_times, stated_zones
from surgeforce.readers.observations.flags import FlagColumn, flag_columns, without_condemned
from surgeforce.readers.observations.formats import ObservationFormat
from surgeforce.readers.observations.stations import (
    STATIONS_FILE,
    Station,
    StationList,
    rows_by_station,
    without_idle_labels,
)
from surgeforce.readers.observations.values import COMPASS, column_values, screened
from surgeforce.readers.observations.variables import HEIGHTS, LEVELS, OBSERVED, stated_height

ENDS_EARLY = NoticeKind(
    "{path} says that it runs to {stated}, but its last row is at {last}. It may be cut off."
)
OTHER_ZONE = NoticeKind(
    "{path} mentions the time zone {other}, but its times were read as {used}. If that is wrong, "
    "put the right zone in the time's heading."
)
REVERSED = NoticeKind(
    "{path} says that the direction is where the wind goes, so it was reversed. Head the column "
    "'wind direction (to)' to confirm that."
)

NO_TIME = np.datetime64("NaT", "s")
# The columns that each variable may be made from.
_SOURCES = {
    "wind_speed": ("u", "v"),
    "wind_direction": ("u", "v", "wind_heading"),
    "water_level": ("preliminary",),
}
# These mean other zones elsewhere.
_NORTH_AMERICAN_ZONES = {"nst": -3.5, "ndt": -2.5, "ast": -4, "adt": -3, "cst": -6, "mst": -7}
_NORTH_AMERICAN_ZONES |= {"pst": -8}
_TIME_OF_DAY = re.compile(r"(?i):|^\d{10}|[-/]\d+[t ]\d|\d ?([ap]m|z|utc)\b|^\d{5}[.,]\d*[1-9]")


@dataclass(frozen=True, eq=False)
class StationSeries:
    """One variable at one station, in SI and with no NaN.

    A peak's time may be NaT. Its ``day`` is then the date that the list gives, if it gives one.
    """

    station: Station
    variable: str
    times: np.ndarray
    values: np.ndarray
    day: np.datetime64 = NO_TIME


@dataclass(frozen=True)
class TableReading:
    """The series of one table, and how they were read."""

    columns: Mapping[str, TableColumn]
    unread: list[str]
    flags: list[FlagColumn]
    units: Mapping[str, list[str]]
    zones: list[str]
    stations: list[Station]
    series: list[StationSeries]


def settled_table(sheet: Sheet, form: ObservationFormat, wanted: Collection[str]) -> Table | None:
    """The sheet with its columns' roles, unless it has none of the ``wanted`` variables."""
    narrow = partial(_needed_columns, sheet, wanted)
    # A direction may be a point of the compass.
    numeric = {*OBSERVED, *HEIGHTS} - {"wind_direction"}
    if not narrow(candidates_of(sheet, form.identify)).keys() & OBSERVED.keys():
        return None
    table = settle(sheet, form.identify, numeric, narrow)
    return table if table.columns.keys() & OBSERVED.keys() else None


def _needed_columns(sheet: Sheet, wanted: Collection[str], found: Candidates) -> Candidates:
    def is_compass(column: TableColumn) -> bool:
        return next(filter(None, sheet.cells[column.index]), "").upper() in COMPASS

    def clear(*roles: str) -> bool:
        return any(not found[role][0].vague for role in roles if role in found)

    needed = {role for name in wanted for role in (name, *_SOURCES.get(name, ()))}
    idle = OBSERVED.keys() - needed
    if not found.keys() & {"wind_speed", "u"} & needed:
        idle |= HEIGHTS.keys() | (set() if clear("wind_direction") else {"wind_direction"})
    if "wind_speed" in found and ("wind_direction" in found or not clear("u", "v")):
        idle |= {"u", "v"}
    if "peak" in found:
        idle |= {role for role in ("surge", "water_level") if not clear(role)}
    # CO-OPS gives the direction twice, and a point of the compass is up to 11 degrees out.
    if any(map(is_compass, directions := found.get("wind_direction", []))):
        in_degrees = [column for column in directions if not is_compass(column)]
        found["wind_direction"] = in_degrees or found.get("degrees") or directions
    return {role: found[role] for role in found if role not in (*idle, "degrees")}


def read_series(
    table: Table,
    form: ObservationFormat,
    wanted: Collection[str],
    listed: StationList,
    notices: list[Notice],
) -> TableReading:
    timed = bool(TIME_ROLES & table.columns.keys())
    if timed and "peak" in table.columns and table.columns.keys() & {"surge", "water_level"}:
        # Beside a record of levels, a column of peaks only marks or sums it up.
        record = without_idle_labels(table.without("peak"), listed)
        if len(rows_by_station(record, listed, False, [])) < len(table):
            table = record
    table = without_idle_labels(table, listed)
    levels = [role for role in LEVELS if role in table.columns]
    of_peaks = "peak" in levels or (bool(levels) and not timed)
    stations = rows_by_station(table, listed, of_peaks, notices)
    if wind := table.columns.get("wind_speed") or table.columns.get("u"):
        height = stated_height(wind.heading)
        stations = [(replace(one, height=height or one.height), rows) for one, rows in stations]
    owner = np.empty(len(table), int)
    for number, (_, rows) in enumerate(stations):
        owner[rows] = number
    by_row = [stations[number][0] for number in owner.tolist()]

    zones = _zones(table, form, by_row) if timed else []
    if levels and len(stations) == len(table):
        times, days = _peak_times(table, [station.storm for station in by_row], zones)
    else:
        times = days = _record_times(table, stations, owner, zones)
        _check_end(table, times, notices)
    in_order = [rows[np.argsort(times[rows], kind="stable")] for _, rows in stations]

    flags = list(flag_columns(table, form.flags))
    values, units = {}, {}
    for role in (role for role in OBSERVED if role in table.columns):
        column, units[role] = column_values(table, role, [one.units for one in by_row], notices)
        for flag in (flag for flag in flags if role in flag.roles):
            column = without_condemned(table, role, column, flag, notices)
        values[role] = screened(table, role, column, in_order, notices)
    if "towards" in table.sheet.facts and "wind_direction" in values:
        values["wind_heading"] = values.pop("wind_direction")
        notices.append(REVERSED(path=table.sheet.path))
    values = _with_derived(values)
    _check_other_zones(table, zones, notices)

    series = []
    for (station, _), rows in zip(stations, in_order, strict=True):
        for name, column in _variables(values, of_peaks or rows.size == 1):
            if name in wanted:
                known = rows[~np.isnan(column[rows])]
                day = days[rows[0]] if np.isnat(times[rows[0]]) else NO_TIME
                series.append(StationSeries(station, name, times[known], column[known], day))
    flagged = {flag.heading for flag in flags}
    unread = [heading for heading in table.unread() if heading not in flagged]
    zones = ["as each time states"] if has_own_zone(table) else list(dict.fromkeys(zones))
    found = [station for station, _ in stations]
    return TableReading(table.columns, unread, flags, units, zones, found, series)


def _with_derived(values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    if "wind_heading" in values:
        values.setdefault("wind_direction", (values.pop("wind_heading") + 180) % 360)
    if "u" in values and "v" in values:
        u, v = values["u"], values["v"]
        values.setdefault("wind_speed", np.hypot(u, v))
        values.setdefault("wind_direction", np.degrees(np.arctan2(-u, -v)) % 360)
    elif "u" in values and not (values["u"] < 0).any():
        values.setdefault("wind_speed", values["u"])
    if "preliminary" in values:
        verified = values.get("water_level", np.nan)
        values["water_level"] = np.where(np.isnan(verified), values["preliminary"], verified)
    return values


def _variables(values: dict[str, np.ndarray], is_peak: bool) -> Iterator[tuple[str, np.ndarray]]:
    """A station's one level is its peak, whatever the column is called."""
    levels = [values[name] for name in LEVELS if name in values]
    if is_peak and levels:
        yield "peak", levels[0]
    of_water = (*LEVELS, "tide", "preliminary") if is_peak and levels else ()
    yield from ((name, column) for name, column in values.items() if name not in of_water)


def _zones(table: Table, form: ObservationFormat, stations: list[Station]) -> list[str]:
    """Each row's zone. That in stations.csv serves where the file has none that we can use."""
    by_usgs = "zone" in table.columns and squash(table.columns["zone"].heading) == "tzcd"
    known: dict[tuple[str, int], str] = {}

    def usable(zone: str, station: Station) -> str:
        american = by_usgs or (station.lat > 24 and -170 < (station.lon + 180) % 360 - 180 < -50)
        for text in (zone, station.zone):
            if american and text.lower() in _NORTH_AMERICAN_ZONES:
                return f"UTC{_NORTH_AMERICAN_ZONES[text.lower()]:+g}"
            if is_zone(text):
                return text
        if has_own_zone(table):
            return ""
        if zone or station.zone:
            used = [
                table.columns[role].heading
                for role in (*CLOCK_ROLES, "zone")
                if role in table.columns
            ]
            raise InputError(
                f"{table.sheet.path}: {shown(zone or station.zone)} is not a time zone with one "
                f"meaning. Give the times in UTC, or give {STATIONS_FILE} a column time_zone with "
                f"an offset such as UTC-5. The time is read from {', '.join(map(repr, used))}."
            )
        if form.needs_zone:
            raise InputError(
                f"{table.sheet.path} does not give its time zone, which each download in the "
                f"format {form.name} may choose. Give {STATIONS_FILE} the columns time_zone and "
                "units, with values such as UTC and m."
            )
        return ""

    zones = []
    for zone, station in zip(stated_zones(table), stations, strict=True):
        if (key := (zone, id(station))) not in known:
            known[key] = usable(zone, station)
        zones.append(known[key])
    return zones


def _check_other_zones(table: Table, zones: list[str], notices: list[Notice]) -> None:
    """A zone in a column or a title that was not used may be the right one."""
    if not zones or has_own_zone(table):
        return
    sheet, used = table.sheet, zones[0] or "UTC"
    others = [] if zones[0] else [sheet.facts.get("mentioned_zone", "")]
    if "zone" not in table.columns:
        columns = find_columns(sheet.headings, time_or_place).get("zone", [])
        others += [sheet.cells[column.index][0] for column in columns if not column.vague]
    for other in others:
        if not is_blank(other) and not (is_zone(other) and zone_offset(other) == zone_offset(used)):
            notices.append(OTHER_ZONE(path=sheet.path, other=shown(other), used=used.upper()))


def _record_times(
    table: Table, stations: list[tuple[Station, np.ndarray]], owner: np.ndarray, zones: list[str]
) -> np.ndarray:
    if TIME_ROLES & table.columns.keys():
        return row_times(table, owner.tolist(), zones)[0]
    station, rows = max(stations, key=lambda pair: pair[1].size)
    peaks = " If they are peaks, give each an id of its own in a column called id."
    raise InputError(
        f"{table.where()}: no column holds the time, and there are {rows.size} rows for {station}. "
        f"Head one 'time (UTC)'.{peaks if table.columns.keys() & LEVELS else ''}"
    )


def _peak_times(table: Table, storms: list[str], zones: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The time of each peak that has one, and the day of each that has only that."""
    times, days = np.full((2, len(table)), NO_TIME)
    day_role = next((role for role in ("datetime", "date", "year") if role in table.cells), None)
    if day_role is None:
        return times, days
    clocks = table.cells.get("time") or table.cells.get("hour") or [""] * len(table)
    timed, dated = list[int](), list[int]()
    for row, (day, clock) in enumerate(zip(table.cells[day_role], clocks, strict=True)):
        if re.search(r"\d", day):
            (timed if _TIME_OF_DAY.search(day) or not is_blank(clock) else dated).append(row)

    def read(table: Table, rows: list[int]) -> np.ndarray:
        return row_times(table.take(rows), [storms[r] for r in rows], [zones[r] for r in rows])[0]

    times[timed] = read(table, timed)
    with suppress(InputError):
        days[dated] = read(table.without("time", "hour", "minute", "second"), dated)
    return times, days


def _check_end(table: Table, times: np.ndarray, notices: list[Notice]) -> None:
    """A file that is cut off at the end of a row shows it only by what its titles promise."""
    with suppress(RowError):
        stated = np.datetime64(min(readings(table.sheet.facts.get("end", "")).values()), "s")
        if times.max() < stated - np.timedelta64(1, "D"):
            notices.append(ENDS_EARLY(path=table.sheet.path, stated=stated, last=times.max()))
