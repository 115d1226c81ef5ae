"""Observed wind, pressure, waves and water level, from a file, a glob or a folder."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.io.paths import Paths, find_files
from surgeforce.readers.observations.formats import (
    ObservationFormat,
    ObservationTable,
    detect_format,
)
from surgeforce.readers.observations.series import (
    StationSeries,
    listed_id,
    table_series,
    wanted_roles,
)
from surgeforce.readers.observations.stations import STATIONS_FILE, Station, read_station_list
from surgeforce.readers.observations.variables import OBSERVED

__all__ = ["Observations", "Station", "StationSeries", "read_observations"]

TWO_VALUES = NoticeKind(
    "The station {station} has two values of {title} at {time}. The first was kept, there and at "
    "{more} more time(s)."
)
_MOST_CLASHES = 0.05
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
        for each in self.series:
            station = first.setdefault(each.station.key, each.station)
            found.setdefault(station, {})[each.variable] = each
        return found

    def describe(self) -> list[str]:
        count = len(self.files)
        lines = [
            f"{len(self.by_station())} station(s) in {count} file(s), such as {self.files[0]}."
        ]
        if names := [path.name for path in self.passed_over]:
            more = f", and {len(names) - 8} more" * (len(names) > 8)
            lines.append(f"These hold nothing to score: {', '.join(names[:8])}{more}.")
        return [*lines, "A time with no zone is taken as UTC."]


def read_observations(path: Paths, wanted: Collection[str], example: str) -> Observations:
    """The ``wanted`` variables. ``example`` is a header row for a message that finds none."""
    station_list = cache(_listed_in)
    series: list[StationSeries] = []
    notices: list[Notice] = []
    files, passed_over, expected = [], [], []
    for file, in_folder in _files(path):
        listed = station_list(file.parent)
        found = _open(file, strict=not in_folder or bool(listed_id(file.name, listed)))
        is_list = in_folder and file.name.lower() == STATIONS_FILE
        # A list of stations may give their peaks, but its "elevation" is no water level.
        own = {"peak", "surge"}.intersection(wanted) if is_list else wanted
        if found is None or not wanted_roles(found[1], own):
            passed_over += [file] * (file.name.lower() != STATIONS_FILE)
            continue
        kind, table = found
        series += table_series(table, wanted, listed, kind.states_zone, notices)
        files.append(file)
        expected += listed if in_folder else []
    expected += [each.station for each in series]
    series = _merged([each for each in series if each.values.size], notices)
    if not series:
        titles = ", ".join(OBSERVED[name].title for name in wanted)
        raise InputError(
            f"{path} has no values of any of these: {titles}. A table needs a header row that "
            f"names its columns and their units, such as: {example}"
        )
    heard = {each.station.id.lower() for each in series}
    silent = {each.id: each for each in expected if each.id.lower() not in heard}
    return Observations(series, files, passed_over, list(silent.values()), notices)


def _listed_in(folder: Path) -> list[Station]:
    files = sorted(folder.glob(_STATIONS_IN_ANY_CASE))
    return read_station_list(files[-1]) if files else []


def _files(path: Paths) -> Iterator[tuple[Path, bool]]:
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


def _open(file: Path, strict: bool) -> tuple[ObservationFormat, ObservationTable] | None:
    """A folder may hold files that are not even text, which are errors only when ``strict``."""
    kind = None
    with suppress(*([] if strict else [InputError])):
        kind = detect_format(file)
    table = kind and kind.read(file)
    return (kind, table) if kind and table else None


def _merged(series: list[StationSeries], notices: list[Notice]) -> list[StationSeries]:
    """One series for each station and variable, with each time once."""
    parts: dict[tuple[str, str], list[StationSeries]] = {}
    for each in series:
        parts.setdefault((each.station.key, each.variable), []).append(each)
    merged = []
    for (_, variable), own in parts.items():
        station, title = own[0].station, OBSERVED[variable].title
        values = np.concatenate([each.values for each in own])
        every = np.concatenate([each.times for each in own])
        times, first, which = np.unique(every, return_index=True, return_inverse=True)
        clashes = every[~np.isclose(values, values[first][which], rtol=1e-4, atol=0.005)]
        # Two products of one buoy, such as NDBC's hourly and continuous winds, differ a little.
        repeats = sum(each.times.size - np.unique(each.times).size for each in own)
        if min(clashes.size, repeats) > max(_MOST_CLASHES * values.size, 1) or (
            variable == "peak" and np.ptp(values) > 0
        ):
            raise InputError(
                f"The station {station} has more than one {title} for the same time or storm. "
                "If they are of several stations or storms, add a column that tells them apart."
            )
        if clashes.size:
            more = clashes.size - 1
            notices.append(TWO_VALUES(station=station, title=title, time=clashes[0], more=more))
        merged.append(StationSeries(station, variable, times, values[first]))
    return merged
