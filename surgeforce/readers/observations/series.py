"""From one file's rows to each station's series."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from math import isnan

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.layouts import wrap_longitude
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.io.tables.dates import timed_rows, zone_offset
from surgeforce.io.tables.lines import RowError, is_blank, shown
from surgeforce.io.tables.table import TIME_ROLES, Cells
from surgeforce.readers.observations.formats import ObservationTable
from surgeforce.readers.observations.stations import STATIONS_FILE, Station, station_of
from surgeforce.readers.observations.variables import OBSERVED, column_values, stated_height

FAILED = NoticeKind("{path}: {count} value(s) of {title} are flagged as failed, and were left out.")

_QARTOD_FAIL = ("4", "4.0")
_STATION_ROLES = ("id", "name", "storm", "lon", "lat", "ns", "ew", "height", "depth")
# A moored buoy keeps well within this many degrees of its anchor.
_WATCH_CIRCLE = 0.25
# Rows with no id whose positions differ by less than this are of one buoy on its mooring.
_WANDER = 0.03
# The columns that each variable may be made from.
_SOURCES = {
    "wind_speed": ("u", "v"),
    "wind_direction": ("u", "v"),
    "water_level": ("preliminary",),
}


@dataclass(frozen=True, eq=False)
class StationSeries:
    """One variable at one station, in SI and with no NaN. A peak's time may be NaT."""

    station: Station
    variable: str
    times: np.ndarray
    values: np.ndarray


def wanted_roles(table: ObservationTable, wanted: Collection[str]) -> list[str]:
    roles = [role for name in wanted for role in (name, *_SOURCES.get(name, ()))]
    return [role for role in dict.fromkeys(roles) if role in table.columns]


def table_series(
    table: ObservationTable,
    wanted: Collection[str],
    listed: list[Station],
    states_zone: bool,
    notices: list[Notice],
) -> Iterator[StationSeries]:
    """``listed`` are the stations in the stations.csv beside the file."""
    for station, rows in _by_station(table, listed):
        times = _times(table, station, rows, states_zone)
        order = np.argsort(times, kind="stable")
        rows, times = [rows[index] for index in order], times[order]
        values = {}
        for role in wanted_roles(table, wanted):
            cells = [(number, row[role], row.get("units") or station.units) for number, row in rows]
            values[role] = column_values(table.path, role, table.columns[role], cells, notices)
            failed = np.array([row.get(f"{role} flag") in _QARTOD_FAIL for _, row in rows])
            if count := (failed & ~np.isnan(values[role])).sum():
                notices.append(FAILED(path=table.path, count=count, title=OBSERVED[role].title))
                values[role][failed] = np.nan
        wind = table.columns.get("wind_speed") or table.columns.get("u")
        if height := wind and stated_height(wind.heading):
            station = replace(station, height=height)
        for name, column in _derived(values, timed=not np.isnat(times).all()).items():
            if name in wanted:
                known = ~np.isnan(column)
                yield StationSeries(station, name, times[known], column[known])


def _derived(values: dict[str, np.ndarray], timed: bool) -> dict[str, np.ndarray]:
    if "u" in values and "v" in values:
        u, v = values["u"], values["v"]
        values.setdefault("wind_speed", np.hypot(u, v))
        values.setdefault("wind_direction", np.degrees(np.arctan2(-u, -v)) % 360)
    elif "u" in values and not (values["u"] < 0).any():
        values.setdefault("wind_speed", values["u"])
    if "preliminary" in values:
        verified = values.get("water_level", np.nan)
        values["water_level"] = np.where(np.isnan(verified), values["preliminary"], verified)
    if "wind_speed" not in values:
        values.pop("wind_direction", None)
    levels = [values[name] for name in ("peak", "surge", "water_level") if name in values]
    if "peak" in values or (levels and (not timed or levels[0].size == 1)):
        return {"peak": levels[0]}
    return values


def _by_station(
    table: ObservationTable, listed: list[Station]
) -> Iterator[tuple[Station, list[tuple[int, Cells]]]]:
    seen: dict[tuple[str | None, ...], Station] = {}
    groups: dict[tuple[str, str], list[tuple[Station, int, Cells]]] = {}
    for number, row in table.rows:
        said = tuple(map(row.get, _STATION_ROLES))
        if said not in seen:
            seen[said] = station_of(table, number, row, "")
        station = seen[said]
        id = station.id or ("" if isnan(station.lon) else f"{station.lon:g},{station.lat:g}")
        groups.setdefault((station.storm, id), []).append((station, number, row))
    places = np.array([(each.lon, each.lat) for each in seen.values()])
    unnamed = not any(each.id or each.storm for each in seen.values())
    timed = TIME_ROLES & table.columns.keys() and "peak" not in table.columns
    if unnamed and timed and len(groups) > 1 and np.ptp(places, axis=0).max() < _WANDER:
        groups = {("", ""): [member for members in groups.values() for member in members]}
    for (_, id), members in groups.items():
        # IOOS gives each sensor rows of its own, and the height that counts is the anemometer's.
        windy = (each for each, _, row in members if not is_blank(row.get("wind_speed", "")))
        station = next(windy, members[0][0])
        for other in dict.fromkeys(other for other, _, _ in members):
            station = station.over(other)
            east, north = wrap_longitude(other.lon - station.lon), other.lat - station.lat
            if np.hypot(east, north) > _WATCH_CIRCLE:
                raise InputError(
                    f"{table.path}: the station {shown(id)} is at more than one place. "
                    "Give each place an id of its own."
                )
        if not station.id:
            station = replace(station, id=id if len(groups) > 1 else _id_of_file(table, listed))
        known = (each for each in listed if each.id.lower() == station.id.lower())
        station = station.over(next(known, station))
        if isnan(station.lon + station.lat):
            raise InputError(
                f"{table.path} does not say where the station {shown(station.id)} is. Give it "
                f"lon and lat columns, or list it in a {STATIONS_FILE} beside it, whose headings "
                "are id,lon,lat."
            )
        yield station, [(number, row) for _, number, row in members]


def listed_id(name: str, listed: list[Station]) -> str | None:
    """The id in a file's name, such as 41013.csv, CO-OPS_8658120_wl.csv or 41013h2018.txt.

    NDBC's file of one month has the month's digit in place of that letter.
    """
    pattern = r"(?i)(?<![a-z\d]){}([a-z]\d{{4}}|(?<=\w{{5}})\d20\d\d)?(?![a-z\d])"
    ids = [each.id for each in listed if re.search(pattern.format(re.escape(each.id)), name)]
    return max(ids, key=lambda id: (name.startswith(id), len(id)), default=None)


def _id_of_file(table: ObservationTable, listed: list[Station]) -> str:
    name = table.path.name.removesuffix(".gz")
    return listed_id(name, listed) or name.rpartition(".")[0] or name


def _is_zone(text: str) -> bool:
    with suppress(RowError):
        zone_offset(text)
        return True
    return False


def _times(
    table: ObservationTable, station: Station, rows: list[tuple[int, Cells]], states_zone: bool
) -> np.ndarray:
    """In UTC. A list of peaks may have none, or only days, which say nothing of a peak's time."""
    clock = TIME_ROLES & table.columns.keys()
    levels = table.columns.keys() & {"peak", "surge", "water_level"}
    if levels and len(rows) == 1 and not any(":" in rows[0][1][role] for role in clock):
        return np.array(["NaT"], "datetime64[s]")
    if not clock:
        raise InputError(
            f"{table.path}, line {table.header_line}: no column holds the time, and there are "
            f"{len(rows)} rows for {station}. Head one 'time (UTC)'."
        )
    if station.zone and not any(_is_zone(table.columns[role].unit) for role in clock):
        rows = [(number, {"zone": station.zone} | row) for number, row in rows]
    elif not (states_zone or any(table.columns[role].unit for role in clock)):
        raise InputError(
            f"{table.path} does not give its time zone or units, which CO-OPS lets each download "
            f"choose. Give {STATIONS_FILE} the columns time_zone and units, with values such as "
            "UTC and m."
        )
    timed, _ = timed_rows(table.path, table.header_line, table.columns, rows, [""] * len(rows))
    return np.array([time for _, time, _ in timed], "datetime64[s]")
