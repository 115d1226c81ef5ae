"""Observed wind, pressure, waves and water level, from a file, a glob or a folder."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache
from math import isnan
from pathlib import Path

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind, in_words
from surgeforce.io.paths import Paths, find_files
from surgeforce.io.tables.lines import shown
from surgeforce.readers.observations.formats import ObservationFormat, detect_format
from surgeforce.readers.observations.series import (
    StationSeries,
    TableReading,
    read_series,
    settled_table,
)
from surgeforce.readers.observations.stations import (
    STATIONS_FILE,
    Station,
    StationList,
    read_station_list,
)
from surgeforce.readers.observations.variables import OBSERVED

__all__ = ["Observations", "Station", "StationSeries", "read_observations"]

TWO_VALUES = NoticeKind(
    "The station {station} has two values of {title} at {time}. The first was kept, there and at "
    "{more} more time(s)."
)
NOT_READ = NoticeKind("{reason} It was left out.")

_MOST_CLASHES = 0.05
# Files under one id that are further apart than this, in degrees, are of two stations.
_SAME_PLACE = 0.25
# A folder may hold pictures and the like, but a file of these kinds was meant to be read.
_DATA_SUFFIXES = (".csv", ".txt", ".json", ".nc", ".gz", ".xls", ".xlsx", ".zip")
_STATIONS_IN_ANY_CASE = "".join(f"[{letter}{letter.upper()}]" for letter in STATIONS_FILE)


@dataclass(frozen=True)
class Observations:
    """Series of the variables that were asked for.

    Attributes:
        files: Those that were read.
        passed_over: Files in a folder that hold none of the variables.
        silent: Stations that a folder lists, but has no values for.
    """

    series: list[StationSeries]
    files: list[Path]
    passed_over: list[Path]
    silent: list[Station]
    notices: list[Notice]

    def by_station(self) -> dict[Station, dict[str, StationSeries]]:
        first: dict[str, Station] = {}
        found: dict[Station, dict[str, StationSeries]] = {}
        for series in self.series:
            station = first.setdefault(series.station.key, series.station)
            found.setdefault(station, {})[series.variable] = series
        return found

    def describe(self) -> list[str]:
        count = len(self.files)
        lines = [
            f"{len(self.by_station())} station(s) in {count} file(s), such as {self.files[0]}."
        ]
        if names := [path.name for path in self.passed_over]:
            more = f", and {len(names) - 8} more" if len(names) > 8 else ""
            lines.append(f"These hold nothing to score: {', '.join(names[:8])}{more}.")
        return [*lines, "A time with no zone is taken as UTC."]


def read_observations(path: Paths, wanted: Collection[str], example: str) -> Observations:
    """The ``wanted`` variables. ``example`` is a header row for a message that finds none."""
    station_list = cache(listed_in)
    series: list[StationSeries] = []
    notices: list[Notice] = []
    files, passed_over, listing_folders = [], [], dict[Path, StationList]()
    for file, in_folder in observation_files(path):
        listed, is_list = station_list(file.parent), file.name.lower() == STATIONS_FILE
        # A list of stations may give their peaks, but its "elevation" is no water level.
        sought = {"peak", "surge"}.intersection(wanted) if is_list and in_folder else wanted
        form = _format_of(file, not in_folder or bool(listed.named_in(file.name)), notices)
        readings = read_file(file, form, sought, listed, notices, wanted) if form else []
        for reading in readings:
            _refuse_unplaced(file, reading)
        series += _best_of(readings)
        if readings:
            files.append(file)
            listing_folders |= {file.parent: listed} if in_folder else {}
        elif not is_list:
            passed_over.append(file)
    expected = [station for listed in listing_folders.values() for station in listed.stations]
    expected += [part.station for part in series]
    series = _merged([part for part in series if part.values.size], notices)
    if "wind_speed" in wanted:
        windy = {part.station.key for part in series if part.variable == "wind_speed"}
        series = [p for p in series if p.variable != "wind_direction" or p.station.key in windy]
    if not series:
        raise _nothing_found(path, wanted, example, notices)
    heard = {part.station.id.lower() for part in series}
    silent = {station.id: station for station in expected if station.id.lower() not in heard}
    return Observations(series, files, passed_over, list(silent.values()), notices)


def read_file(
    path: Path,
    form: ObservationFormat,
    sought: Collection[str],
    listed: StationList,
    notices: list[Notice],
    wanted: Collection[str] = (),
) -> list[TableReading]:
    """Each table that has a column of the ``sought`` variables, as series of the ``wanted``."""
    if form.unusable:
        notices.append(NOT_READ(reason=f"{path} {form.unusable}"))
        return []
    tables = (settled_table(sheet, form, sought) for sheet in form.sheets(path, notices))
    return [
        read_series(table, form, wanted or sought, listed, notices) for table in tables if table
    ]


def listed_in(folder: Path) -> StationList:
    files = sorted(folder.glob(_STATIONS_IN_ANY_CASE))
    return StationList(read_station_list(files[-1]) if files else [])


def observation_files(path: Paths) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it came with a folder. That brings its folders of stations too."""
    for found in find_files(path, "observation"):
        if not found.is_dir():
            yield found, False
            continue
        lists = found.glob(f"*/{_STATIONS_IN_ANY_CASE}")
        for folder in [found, *sorted({file.parent for file in lists})]:
            for file in sorted(folder.iterdir()):
                if file.is_file() and not file.name.startswith((".", "~$")):
                    yield file, True


def _format_of(file: Path, strict: bool, notices: list[Notice]) -> ObservationFormat | None:
    """A folder may hold files that are not even text, which are errors only when ``strict``."""
    try:
        return detect_format(file)
    except InputError as error:
        if strict:
            raise
        if file.suffix.lower() in _DATA_SUFFIXES:
            notices.append(NOT_READ(reason=error))
    return None


def _refuse_unplaced(path: Path, reading: TableReading) -> None:
    for station in reading.stations:
        if isnan(station.lon + station.lat):
            label = reading.columns.get("id") or reading.columns.get("name")
            named = f" Its id is read from the column {label.heading!r}." if label else ""
            raise InputError(
                f"{path} does not say where the station {shown(station.id)} is. Give it lon and "
                f"lat columns, or list it in a {STATIONS_FILE} beside it, whose headings are "
                f"id,lon,lat.{named}"
            )


def _best_of(readings: list[TableReading]) -> list[StationSeries]:
    """A file may give a station's level on several datums, which must not be mixed."""
    ranked = [
        ((part.station.key, part.variable), column.rank if column else 0, part)
        for reading in readings
        for part in reading.series
        for column in [reading.columns.get(part.variable)]
    ]
    best: dict[tuple[str, str], int] = {}
    for key, rank, part in ranked:
        if part.values.size:
            best[key] = min(rank, best.get(key, rank))
    return [part for key, rank, part in ranked if rank == best.get(key, rank)]


def _nothing_found(
    path: Paths, wanted: Collection[str], example: str, notices: list[Notice]
) -> InputError:
    name = str(path) if isinstance(path, str | Path) else ", ".join(map(str, path))
    titles = ", ".join(OBSERVED[variable].title for variable in wanted)
    remedy = " ".join(in_words(notices)[:3]) or (
        f"A table needs a header row that names its columns and their units, such as {example}, "
        "and rows of values under it."
    )
    return InputError(f"{name} has no values of any of these: {titles}. {remedy}")


def _merged(series: list[StationSeries], notices: list[Notice]) -> list[StationSeries]:
    """One series for each station and variable, with each time once."""
    by_station: dict[tuple[str, str], list[StationSeries]] = {}
    for part in series:
        by_station.setdefault((part.station.key, part.variable), []).append(part)
    return [_joined(parts, notices) for parts in by_station.values()]


def _joined(parts: list[StationSeries], notices: list[Notice]) -> StationSeries:
    station, variable = parts[0].station, parts[0].variable
    if len(parts) == 1 and parts[0].values.size == 1:
        return parts[0]
    if any(station.degrees_from(part.station) > _SAME_PLACE for part in parts):
        raise InputError(
            f"The station {station} is at more than one place in the observation files. Give each "
            "place an id of its own."
        )
    title = OBSERVED[variable].title
    values = np.concatenate([part.values for part in parts])
    every = np.concatenate([part.times for part in parts])
    times, first, which = np.unique(every, return_index=True, return_inverse=True)
    clashes = every[~np.isclose(values, values[first][which], rtol=1e-4, atol=0.005)]
    # Two products of one buoy, such as NDBC's hourly and continuous winds, differ a little.
    repeats = sum(part.times.size - np.unique(part.times).size for part in parts)
    if min(clashes.size, repeats) > max(_MOST_CLASHES * values.size, 1) or (
        variable == "peak" and np.ptp(values) > 0
    ):
        raise InputError(
            f"The station {station} has more than one {title} for the same time or storm. If they "
            "are of several stations or storms, give each its own id, or add a column called storm."
        )
    if clashes.size:
        more = clashes.size - 1
        notices.append(TWO_VALUES(station=station, title=title, time=clashes[0], more=more))
    if variable == "peak":
        times, first = times[:1], first[:1]
    return replace(parts[0], times=times, values=values[first])
