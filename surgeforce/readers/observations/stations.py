"""Lists of stations: where each is, and what its own file does not say."""

from dataclasses import dataclass, replace
from math import isnan, nan
from pathlib import Path

import numpy as np

from surgeforce.core import units
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Stations
from surgeforce.io.paths import find_file
from surgeforce.io.tables.lines import RowError, at_line, shown
from surgeforce.io.tables.table import Cells, position
from surgeforce.readers.observations.formats import ObservationTable, read_table
from surgeforce.readers.observations.variables import measurement, unit_of

STATIONS_FILE = "stations.csv"
_HIGHEST_SENSOR = 300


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


def read_stations(path: str | Path) -> Stations:
    """The places in a table with `lon`, `lat` and perhaps an id. With none, they are numbered."""
    path = find_file(path, "stations")
    return as_layout(path, read_station_list(path))


def as_layout(path: Path, stations: list[Station]) -> Stations:
    lon, lat = np.array([(station.lon, station.lat) for station in stations]).T
    return Stations(path, tuple(station.id for station in stations), lon, lat)


def read_station_list(path: Path) -> list[Station]:
    table = read_table(path, lambda roles: {"lon", "lat"} <= roles)
    if table is None or not table.rows:
        raise InputError(
            f"{path} lists no stations. It needs a header row, such as id,lon,lat, and then a row "
            "for each station."
        )
    stations: dict[str, Station] = {}
    for count, (line_number, row) in enumerate(table.rows, 1):
        named = table.columns.keys() & {"id", "name"}
        station = station_of(table, line_number, row, "" if named else str(count))
        if not station.id or isnan(station.lon + station.lat):
            raise InputError(
                f"{path}, line {line_number}: a station needs an id, a longitude and a latitude."
            )
        first = stations.setdefault(station.id, replace(station, storm=""))
        if (first.lon, first.lat) != (station.lon, station.lat):
            raise InputError(
                f"{path}, line {line_number}: the station {shown(station.id)} is above too, at "
                "another place. Give each place an id of its own."
            )
    return list(stations.values())


def station_of(table: ObservationTable, line_number: int, row: Cells, default_id: str) -> Station:
    """What a row says of its station."""
    id = row.get("id") or row.get("name") or default_id
    with at_line(table.path, line_number):
        lat, lon = position(row, table.columns) if {"lon", "lat"} <= row.keys() else (nan, nan)
        if abs(lon) > 360 or abs(lat) > 90:
            raise RowError(f"({lon:g}, {lat:g}) is not a longitude and latitude in degrees.")
        height = _height(table, row)
    if id.startswith("urn:ioos:station:"):
        id = id.rpartition(":")[2]
    texts = {role: row.get(role, "") for role in ("name", "storm", "units", "zone")}
    return Station(id, lon=lon, lat=lat, height=height, **texts)


def _height(table: ObservationTable, row: Cells) -> float:
    """IOOS gives a height as a negative depth. A positive depth is the water's."""
    for role, sign in (("height", 1), ("depth", -1)):
        if role not in row:
            continue
        value, spelling = measurement(row[role], role)
        unit = unit_of(spelling or table.columns[role].unit or "m", units.LENGTHS)
        if unit is None:
            raise RowError(f"the column {table.columns[role].heading!r} must be in m or ft.")
        if 0 < (height := sign * value * unit.scale) <= _HIGHEST_SENSOR:
            return height
    return nan
