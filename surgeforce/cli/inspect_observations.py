"""What `inspect` shows of an observation file: its roles, zone, units and positions."""

from contextlib import suppress
from math import isnan
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.layouts import format_place
from surgeforce.core.notices import Notice
from surgeforce.core.rows import plural
from surgeforce.core.times import format_period
from surgeforce.io.tables.lines import shown
from surgeforce.io.tables.table import Table
from surgeforce.readers.observations import listed_in, read_file
from surgeforce.readers.observations.formats import NETCDF, TABLE, detect_format
from surgeforce.readers.observations.series import NO_TIME, TableReading, settled_table
from surgeforce.readers.observations.stations import STATIONS_FILE, Station
from surgeforce.readers.observations.variables import OBSERVED
from surgeforce.readers.tracks import track_format

_MOST_SHOWN = 8
_ROLE_TITLES = {role: known.title for role, known in OBSERVED.items()} | {
    "datetime": "time",
    "time": "time of day",
    "lat": "latitude",
    "lon": "longitude",
    "zone": "time zone",
    "height": "anemometer's height",
    "depth": "anemometer's height, if negative",
}


def is_observation(path: Path) -> bool:
    """A track has a time, a position and a wind too, but it moves."""
    if path.name.lower() == STATIONS_FILE:
        return True
    with suppress(InputError):
        form = detect_format(path)
        if form not in (TABLE, NETCDF):
            return form.name != "JSON"
        if track_format(path) in (None, "CSV", "NetCDF"):
            sheet = next(form.sheets(path, []), None)
            table = settled_table(sheet, form, OBSERVED) if sheet else None
            return table is not None and _is_of_stations(table, form is NETCDF)
    return False


def _is_of_stations(table: Table, is_netcdf: bool) -> bool:
    clear = {
        role for role, column in table.columns.items() if role in OBSERVED and not column.vague
    }
    if clear & {"water_level", "peak"}:
        return True
    if "lon" in table.columns:
        places = set(zip(table.cells["lon"], table.cells["lat"], strict=True))
        timed = table.columns.keys() & {"datetime", "date", "day"}
        return 2 * len(places) <= len(table) or not timed or "wind_direction" in clear
    # It may be a track whose position has headings that we do not know.
    path = table.sheet.path
    like_track = clear <= {"wind_speed", "pressure"} and len(table.unread()) > 1
    is_placed = "lon" in table.sheet.facts or listed_in(path.parent).named_in(path.name)
    return bool(is_placed) or not (like_track or is_netcdf)


def inspect_observations(path: Path, notices: list[Notice]) -> list[dict[str, Any]]:
    """One finding for each table in the file."""
    listed = listed_in(path.parent)
    if path.name.lower() == STATIONS_FILE:
        stations = listed.stations
        notes = [f"a list of {plural(len(stations), 'station')}", *_places(stations)]
        return [{"kind": "stations", "stations": [*map(_as_data, stations)], "notes": notes}]
    form = detect_format(path)
    if form.unusable:
        raise InputError(f"{path} {form.unusable}")
    readings = read_file(path, form, OBSERVED, listed, notices)
    if not readings:
        raise InputError(
            f"{path} is in the format {form.name}, but has no wind, pressure, waves or water level."
        )
    findings = [_finding(form.name, reading) for reading in readings]
    if form is NETCDF and readings[0].columns.keys() & {"wind_speed", "u"}:
        findings[0]["notes"].append("It holds points, and wind.path needs a grid.")
    return findings


def _finding(name: str, reading: TableReading) -> dict[str, Any]:
    zones = [zone.upper() if len(zone) < 9 else zone for zone in reading.zones]
    zone = ", ".join(zone or "not stated, so taken as UTC" for zone in zones)
    notes = [f"{name}, recognised by its content"]
    for role, column in reading.columns.items():
        unit = f", in {' and '.join(reading.units[role])}" if reading.units.get(role) else ""
        notes.append(f"{_ROLE_TITLES.get(role, role)}: {shown(column.heading)}{unit}")
    notes += [f"quality flags: {shown(flags.heading)}" for flags in reading.flags]
    if reading.unread:
        notes.append(f"not read: {_some([shown(heading) for heading in reading.unread], ', ')}")
    notes += [f"zone of the times: {zone}"] if zone else []
    times = np.unique(np.concatenate([[NO_TIME], *(part.times for part in reading.series)]))
    times = times[~np.isnat(times)]
    notes += [f"{format_period(times)} UTC, at {plural(times.size, 'time')}"] if times.size else []
    counts: dict[str, int] = {}
    for part in reading.series:
        counts[part.variable] = counts.get(part.variable, 0) + part.values.size
    notes += [
        f"{plural(count, 'value')} of {OBSERVED[role].title}" for role, count in counts.items()
    ]
    return {
        "kind": "observations",
        "format": name,
        "columns": {role: column.heading for role, column in reading.columns.items()},
        "units": {role: " and ".join(units) for role, units in reading.units.items()},
        "flags": [flags.heading for flags in reading.flags],
        "unread": reading.unread,
        "zone": zone,
        "stations": [*map(_as_data, reading.stations)],
        "time": {"start": str(times[0]), "end": str(times[-1]), "steps": times.size}
        if times.size
        else None,
        "values": counts,
        "notes": notes + _places(reading.stations),
    }


def _as_data(station: Station) -> dict[str, Any]:
    numbers = {"lon": station.lon, "lat": station.lat, "height": station.height}
    known = {name: None if isnan(value) else value for name, value in numbers.items()}
    return {"id": station.key, "name": station.name, **known}


def _places(stations: list[Station]) -> list[str]:
    lines = []
    for station in stations:
        height = "" if isnan(station.height) else f", with its anemometer at {station.height:g} m"
        if isnan(station.lon + station.lat):
            lines.append(f"station {station} has no position. List it in {STATIONS_FILE}.")
        else:
            lines.append(f"station {station} at {format_place(station.lon, station.lat)}{height}")
    return _some(lines, "\n").splitlines()


def _some(texts: list[str], between: str) -> str:
    more = [f"and {len(texts) - _MOST_SHOWN:,} more"] if len(texts) > _MOST_SHOWN else []
    return between.join([*texts[:_MOST_SHOWN], *more])
