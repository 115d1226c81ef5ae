"""Stations: which rows of a table are whose, and the lists that say what a file does not."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from math import hypot, isnan, nan
from pathlib import Path

import numpy as np

from surgeforce.core import units
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Stations
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.urls import Url
from surgeforce.io.paths import find_file
from surgeforce.io.tables.headings import TIME_ROLES
from surgeforce.io.tables.lines import RowError, coordinate, is_blank, shown
from surgeforce.io.tables.roles import Candidates, settle
from surgeforce.io.tables.table import Table, position
from surgeforce.io.tables.times import CLOCK_ROLES
from surgeforce.io.text import printable
from surgeforce.readers.observations.layouts import Delimited
from surgeforce.readers.observations.values import measurement
from surgeforce.readers.observations.variables import HEIGHTS, identify, unit_of

TWO_PLACES = NoticeKind(
    "{path} puts the station {station} at {stated:place}, and stations.csv at {listed:place}. "
    "The file's own position was used."
)
PLACE_UNUSABLE = NoticeKind(
    "{path} gives the position {stated}, which is not a longitude and latitude, and was not used."
)

STATIONS_FILE = "stations.csv"
_PLACE_ROLES = ("lon", "lat", "ns", "ew")
_STATION_ROLES = ("id", "name", "storm", *_PLACE_ROLES, *HEIGHTS)
_HIGHEST_SENSOR = 300
# A moored buoy keeps well within this many degrees of its anchor.
_WATCH_CIRCLE = 0.25
# Rows with no id whose positions differ by less than this are of one buoy on its mooring.
_WANDER = 0.03
# A station's anemometer keeps its height to within this factor, or it is another.
_SAME_HEIGHT = 1.3
# What agencies and programs put before an id.
_AGENCY = re.compile(r"(?i)^(urn:ioos:station:.*:|(noaa|usgs|ndbc)[-_])")


@dataclass(frozen=True)
class Station:
    """What is not known is NaN or empty. ``height`` is the anemometer's, in metres."""

    id: str
    name: str = ""
    lon: float = nan
    lat: float = nan
    height: float = nan
    storm: str = ""
    units: str = ""
    zone: str = ""

    @property
    def key(self) -> str:
        """What tells it from all others, in a list of several storms too."""
        return f"{self.storm}/{self.id}" if self.storm else self.id

    def __str__(self) -> str:
        return f"{self.key} ({self.name})" if self.name not in ("", self.id) else self.key

    def over(self, other: "Station") -> "Station":
        """This one, with the other's facts wherever it has none."""
        lacking = [name for name, value in vars(self).items() if value == "" or value != value]
        return replace(self, **{name: getattr(other, name) for name in lacking})

    def degrees_from(self, other: "Station") -> float:
        return hypot((other.lon - self.lon + 180) % 360 - 180, other.lat - self.lat)


class StationList:
    """The stations in a stations.csv, by their ids."""

    def __init__(self, stations: Iterable[Station] = ()) -> None:
        self.stations = list(stations)
        self._exact = {station.id.lower(): station for station in reversed(self.stations)}
        self._loose = {_loosely(station.id): station for station in reversed(self.stations)}

    def get(self, id: str) -> Station | None:
        return self._exact.get(id.lower()) or (self._loose.get(_loosely(id)) if id else None)

    def named_in(self, name: str) -> Station | None:
        """The one whose id is in a name such as 41013.csv, CO-OPS_8658120_wl.csv or 41013h2018.txt.

        NDBC's file of one month has the month's digit in place of that letter.
        """
        name = name.lower()
        starts = [found.start() for found in re.finditer(r"(?<![a-z\d])", name)]
        ends = re.finditer(r"(?![a-z\d])|(?=[a-z]\d{4})|(?<=\w{5})(?=\d20\d\d(?![a-z\d]))", name)
        ids = [name[start : end.start()] for end in ends for start in starts]
        listed = [id for id in ids if id in self._exact]
        id = max(listed, key=lambda id: (name.startswith(id), len(id)), default="")
        return self._exact.get(id) or self.get(name.partition(".")[0])


def _loosely(id: str) -> str:
    """A spreadsheet drops the zeros before a number."""
    return _AGENCY.sub("", id).lower().lstrip("0")


def read_stations(path: str | Path | Url) -> Stations:
    """The places in a table with `lon`, `lat` and perhaps an id. With none, they are numbered."""
    path = find_file(path, "stations")
    return as_layout(path, read_station_list(path))


def as_layout(path: Path, stations: list[Station]) -> Stations:
    lon, lat = np.array([(station.lon, station.lat) for station in stations]).T
    return Stations(path, tuple(station.id for station in stations), lon, lat)


def read_station_list(path: Path) -> list[Station]:
    def narrow(found: Candidates) -> Candidates:
        return {role: found[role] for role in (*_STATION_ROLES, "units", "zone") if role in found}

    layout = Delimited(typed=True, is_complete=lambda roles: {"lon", "lat"} <= roles)
    sheet = next(layout(path, identify, []), None)
    if sheet is None or not sheet.lines:
        raise InputError(
            f"{path} lists no stations. It needs a header row, such as id,lon,lat, and then a row "
            "for each station."
        )
    table = settle(sheet, identify, HEIGHTS, narrow)
    stations: dict[str, Station] = {}
    for row in range(len(table)):
        station = replace(_station_of(table, row), storm="")
        if not table.columns.keys() & {"id", "name"}:
            station = replace(station, id=str(row + 1))
        if not station.id or isnan(station.lon + station.lat):
            raise InputError(
                f"{table.where(row)}: a station needs an id, a longitude and a latitude."
            )
        texts = {role: table.row(row).get(role, "") for role in ("units", "zone")}
        first = stations.setdefault(station.id, replace(station, **texts))  # type: ignore[arg-type]
        if (first.lon, first.lat) != (station.lon, station.lat):
            raise InputError(
                f"{table.where(row)}: the station {shown(station.id)} is also listed above, at "
                "another place. Give each place an id of its own."
            )
    return list(stations.values())


def _station_of(table: Table, index: int) -> Station:
    """What a row says of its station."""
    row = table.row(index)
    try:
        lat, lon = position(row, table.columns) if "lon" in row else (nan, nan)
        if abs(lon) > 360 or abs(lat) > 90:
            raise RowError(f"({lon:g}, {lat:g}) is not a longitude and latitude in degrees.")
    except RowError as error:
        raise InputError(
            f"{table.where(index)}: {error} It is read from {_headings(table, _PLACE_ROLES)}."
        ) from None
    heights = []
    # IOOS gives a height as a negative depth. A positive depth is the water's.
    for role, sign in (("height", 1), ("depth", -1)):
        try:
            heights += [_height(row[role], table.columns[role].unit, sign)] if role in row else []
        except RowError as error:
            raise InputError(
                f"{table.where(index)}: {error} It is read from {_headings(table, [role])}."
            ) from None
    id, name, storm = (printable(row.get(role, "")) for role in ("id", "name", "storm"))
    id = id.rpartition(":")[2] if id.startswith("urn:ioos:station:") else id
    height = next((height for height in heights if not isnan(height)), nan)
    return Station(id or name, name, lon, lat, height, storm)


def _height(text: str, stated_unit: str, sign: int = 1) -> float:
    value, spelling = measurement(text, "height")
    unit = unit_of(spelling or stated_unit or "m", units.LENGTHS)
    if unit is None:
        raise RowError("the height must be in m or ft.")
    height = sign * value * unit.scale
    return height if 0 < height <= _HIGHEST_SENSOR else nan


def _headings(table: Table, roles: Iterable[str]) -> str:
    return " and ".join(repr(table.columns[r].heading) for r in roles if r in table.columns)


def without_idle_labels(table: Table, listed: StationList) -> Table:
    """A record of one station needs no labels, and one that changes only describes the rows."""
    in_name = listed.named_in(table.sheet.path.name)
    if in_name and "lon" in table.columns and table.columns["lon"].vague:
        table = table.without(*_PLACE_ROLES)
    changing = [role for role in ("id", "name", "storm") if len(set(table.cells.get(role, ()))) > 1]
    if not changing or "peak" in table.columns or not TIME_ROLES & table.columns.keys():
        return table
    times = zip(*(table.cells[role] for role in CLOCK_ROLES if role in table.cells), strict=True)
    if "lon" in table.cells:
        one_place = len(set(table.cells["lon"])) == len(set(table.cells["lat"])) == 1
    else:
        one_place = bool(in_name or "lon" in table.sheet.facts)
    if not one_place or len(set(times)) < len(table):
        return table
    for role in changing:
        labels = set(table.cells[role])
        if role == "storm":
            stretches = sum(1 for _ in groupby(table.cells[role]))
            needed = stretches == len(labels) < len(table) / 2
        else:
            needed = all(map(listed.get, labels))
        table = table if needed else table.without(role)
    return table


def rows_by_station(
    table: Table, listed: StationList, of_peaks: bool, notices: list[Notice]
) -> list[tuple[Station, np.ndarray]]:
    """Each station with its rows. In a list ``of_peaks``, a name may be used at several places."""
    said: dict[tuple[str, ...], list[int]] = {}
    columns = [table.cells[role] for role in _STATION_ROLES if role in table.cells]
    for row, texts in enumerate(zip(*columns, strict=True) if columns else [()] * len(table)):
        said.setdefault(texts, []).append(row)
    found = [(_station_of(table, rows[0]), rows) for rows in said.values()]
    groups: dict[tuple[str, str, str], list[tuple[Station, list[int]]]] = {}
    for station, rows in found:
        place = "" if isnan(station.lon) else f"{station.lon:g},{station.lat:g}"
        key = station.storm, station.id or place, place if of_peaks else ""
        groups.setdefault(key, []).append((station, rows))
    unnamed = not any(station.id or station.storm for station, _ in found)
    if unnamed and not of_peaks and len(groups) > 1:
        places = np.array([(station.lon, station.lat) for station, _ in found])
        if np.nanmax(np.nanmax(places, axis=0) - np.nanmin(places, axis=0)) < _WANDER:
            groups = {("", "", ""): found}

    stated, seen, stations = _stated_station(table, notices), Counter[tuple[str, str]](), []
    for (storm, id, _), members in groups.items():
        station = _one_station(table, id, members)
        if len(groups) == 1:
            station = _station_of_file(table, station, stated, listed)
        seen[storm, id] += 1
        station = replace(station, id=station.id or id)
        if known := listed.get(station.id):
            if station.degrees_from(known) > _WANDER:
                both = {"stated": (station.lon, station.lat), "listed": (known.lon, known.lat)}
                notices.append(TWO_PLACES(path=table.sheet.path, station=station, **both))
            if known.id.lower() != station.id.lower():
                station = replace(station, id=known.id)
            station = station.over(known)
        if seen[storm, id] > 1:
            station = replace(station, id=f"{station.id} ({seen[storm, id]})")
        stations.append((station, np.sort(np.concatenate([rows for _, rows in members]))))
    return stations


def _one_station(table: Table, id: str, members: list[tuple[Station, list[int]]]) -> Station:
    if len(members) == 1:
        return members[0][0]
    # IOOS gives each sensor rows of its own, and the height that counts is the anemometer's.
    wind = table.cells.get("wind_speed") or table.cells.get("u")
    windy = [one for one, rows in members if wind and not all(is_blank(wind[r]) for r in rows)]
    heights = [one.height for one in windy if not isnan(one.height)]
    if heights and max(heights) > _SAME_HEIGHT * min(heights):
        raise InputError(
            f"{table.sheet.path}: by {_headings(table, HEIGHTS)}, the anemometer of one station is "
            f"at heights from {min(heights):g} to {max(heights):g} m. Give each height an id of "
            "its own or, if the column holds something else, rename it."
        )
    station = windy[0] if windy else members[0][0]
    for other, _ in members:
        station = station.over(other)
        if station.degrees_from(other) > _WATCH_CIRCLE:
            raise InputError(
                f"{table.sheet.path}: the station {shown(id)} is at more than one place, by "
                f"{_headings(table, _PLACE_ROLES)}. Give each place an id of its own."
            )
    return station


def _stated_station(table: Table, notices: list[Notice]) -> Station:
    """The station in a file's titles."""
    facts: Mapping[str, str] = table.sheet.facts
    station = Station(printable(facts.get("id", "")), printable(facts.get("name", "")))
    if "height" in facts:
        station = replace(station, height=_height(facts["height"], ""))
    if not {"lon", "lat"} <= facts.keys():
        return station
    try:
        lon, lat = (coordinate(facts[name], name, 1) for name in ("lon", "lat"))
    except RowError:
        lon = lat = nan
    if abs(lon) <= 360 and abs(lat) <= 90:
        return replace(station, lon=lon, lat=lat)
    stated = shown(f"{facts['lon']}, {facts['lat']}")
    notices.append(PLACE_UNUSABLE(path=table.sheet.path, stated=stated))
    return station


def _station_of_file(
    table: Table, station: Station, stated: Station, listed: StationList
) -> Station:
    """The only station of a table, whose id may be in its titles or in the file's name."""
    station = station.over(replace(stated, id=""))
    if station.id and ("id" in table.columns or listed.get(station.id)):
        return station
    name = table.sheet.path.name.removesuffix(".gz")
    known = listed.get(stated.id) or listed.get(stated.name) or listed.named_in(name)
    # One file's titles may tell of several stations, and then the list's is another.
    if known and not ((stated.id or station.id) and station.degrees_from(known) > _WANDER):
        return replace(station, id=known.id)
    return replace(
        station, id=stated.id or station.id or printable(name.rpartition(".")[0] or name)
    )
