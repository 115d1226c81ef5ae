"""IBTrACS versions 3 and 4, as CSV and as NetCDF."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import cache, partial
from itertools import groupby
from math import nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from surgeforce.core.constants import KNOT, NAUTICAL_MILE
from surgeforce.core.errors import InputError
from surgeforce.core.fixes import Outline
from surgeforce.core.progress import counted
from surgeforce.io.netcdf import unpacked
from surgeforce.io.tables.dates import column_times
from surgeforce.io.tables.lines import Line, at_line, number, numbered_lines, shown
from surgeforce.io.tables.table import row_cells
from surgeforce.io.text import read_start
from surgeforce.readers.tracks.agencies import HECTOPASCAL, MAX_STREAMED
from surgeforce.readers.tracks.jma import quadrant_radii
from surgeforce.readers.tracks.netcdf import MAX_VALUES, cf_times, open_track_file
from surgeforce.readers.tracks.records import (
    AGENCIES,
    QUADRANTS,
    USUAL_ISOTACHS,
    Archive,
    ListedStorm,
    PackedLines,
    RawTrack,
    Span,
    TrackFile,
    column_fixes,
)

# --- What IBTrACS's CSV and NetCDF files share: the agencies, and the choice among them.

# Each source's averaging period in seconds, most preferred first. Version 3's names follow.
AVERAGING_PERIODS = {
    "usa": 60,
    **dict.fromkeys(("tokyo", "reunion", "bom", "nadi", "wellington", "hko"), 600),
    "newdelhi": 180,
    "cma": 120,
    **dict.fromkeys(("neumann", "mlc", "ds824", "td9636", "td9635"), 60),
    **dict.fromkeys(("hurdat_atl", "hurdat_epa", "atcf", "cphc"), 60),
    **dict.fromkeys(("jtwc_wp", "jtwc_sh", "jtwc_io", "jtwc_ep", "jtwc_cp"), 60),
}
# Version 4.1 added these, which are taken only when they are asked for.
_ON_REQUEST = {"kma": 600}
_AMERICAN = ("usa", "hurdat", "atcf", "cphc", "jtwc")

# One storm's column by its version 4 name in lower case, with NaN for blanks; None if absent.
Columns = Callable[[str], np.ndarray | None]


def listed_storm(serial: str, name: str, span: Span | None, kind: str, atcf_id: str) -> ListedStorm:
    """A name such as "BESS:GLORIA" joins those that several agencies gave."""
    aliases = frozenset(filter(None, (*name.split(":"), atcf_id)))
    spur = re.search("spur|split|merge|other", kind.lower()) is not None
    return ListedStorm(serial, name or serial, span, aliases, spur)


def raw_track(
    places: Sequence[str],
    times: Sequence[datetime],
    column: Columns,
    wmo_agencies: set[str],
    asked: str | None,
) -> RawTrack:
    """One agency's intensity, so that the wind has one meaning.

    An agency that is ``asked`` for gives its own positions too. Otherwise they are the merged ones.
    """

    def measured(name: str, unit: float = 1.0) -> np.ndarray:
        values = column(name)
        if values is None:
            return np.full(len(times), nan)
        return np.where((values > 0) & (values != 9999), values * unit, nan)

    def count(name: str) -> int:
        return 0 if column(name) is None else int(np.isfinite(measured(name)).sum())

    agency = AGENCIES[asked] if asked else _fullest(lambda source: count(f"{source}_wind"))
    if asked and not (count(f"{agency}_wind") or count(f"{agency}_pres")):
        return RawTrack([])
    pressure_source = agency
    if not (asked or count(f"{agency}_pres")):
        pressure_source = _fullest(lambda source: count(f"{source}_pres"))
    periods = {AVERAGING_PERIODS.get(name) for name in wmo_agencies}
    period = (AVERAGING_PERIODS | _ON_REQUEST).get(
        agency, periods.pop() if len(periods) == 1 else None
    )

    radii = {
        float(knots): np.column_stack([measured(name, NAUTICAL_MILE) for name in names]).tolist()
        for knots in USUAL_ISOTACHS
        if any(map(count, names := [f"{agency}_r{knots}_{side.lower()}" for side in QUADRANTS]))
    }
    for knots in (30, 50) if agency in ("tokyo", "kma") else ():
        direction = measured(f"{agency}_r{knots}_dir")
        longest = measured(f"{agency}_r{knots}_long", NAUTICAL_MILE)
        shortest = measured(f"{agency}_r{knots}_short", NAUTICAL_MILE)
        radii[float(knots)] = list(map(quadrant_radii, direction, longest, shortest))

    lat, lon = _positions(column, len(times), agency if asked else None)
    fixes = column_fixes(
        places,
        times,
        radii,
        lat=lat,
        lon=lon,
        vmax=measured(f"{agency}_wind", KNOT),
        pmin=measured(f"{pressure_source}_pres", HECTOPASCAL),
        rmw=measured(f"{agency}_rmw", NAUTICAL_MILE),
        pouter=measured(f"{agency}_poci", HECTOPASCAL),
    )
    note = f"Wind and radii are from the {agency} columns, and pressure from {pressure_source}."
    return RawTrack([fix for fix in fixes if fix.lat > -999 and fix.lon > -999], period, (note,))


def _fullest(count: Callable[[str], int]) -> str:
    """The source with most values. The US ones, which also give radii, need only half as many."""
    scores = {
        source: count(source) * (2 if source.startswith(_AMERICAN) else 1)
        for source in (*AVERAGING_PERIODS, "wmo")
    }
    return max(scores, key=scores.__getitem__) if any(scores.values()) else "wmo"


def _positions(column: Columns, size: int, agency: str | None) -> tuple[np.ndarray, np.ndarray]:
    for name in (*([f"{agency}_{{}}"] if agency else []), "{}_for_mapping", "{}"):
        lat, lon = column(name.format("lat")), column(name.format("lon"))
        if lat is not None and lon is not None:
            return lat, lon
    return np.full(size, nan), np.full(size, nan)


# --- IBTrACS as CSV, versions 3 and 4.

_SERIAL = re.compile(r"\d{7}[NS]\d{5}")
_VERSION_4_NAMES = {
    "serial_num": "sid",
    "latitude": "lat",
    "longitude": "lon",
    "latitude_for_mapping": "lat_for_mapping",
    "longitude_for_mapping": "lon_for_mapping",
    "wind_wmo": "wmo_wind",
    "pres_wmo": "wmo_pres",
    "center": "wmo_agency",
}
# Rows cut out with grep have no header. Every release of version 4 begins with these columns.
_VERSION_4_START = (
    "sid season number basin subbasin name iso_time nature lat lon wmo_wind wmo_pres wmo_agency "
    "track_type dist2land landfall iflag usa_agency usa_atcf_id usa_lat usa_lon usa_record "
    "usa_status usa_wind usa_pres usa_sshs usa_r34_ne usa_r34_se usa_r34_sw usa_r34_nw usa_r50_ne "
    "usa_r50_se usa_r50_sw usa_r50_nw usa_r64_ne usa_r64_se usa_r64_sw usa_r64_nw usa_poci "
    "usa_roci usa_rmw usa_eye tokyo_lat tokyo_lon tokyo_grade tokyo_wind tokyo_pres"
)
_VERSION_3_START = " ".join(_VERSION_4_START.split()[:13]) + " - - track_type"
_BARE_ROW = re.compile(
    rf"{_SERIAL.pattern},\d{{4}},(?:[^,]*,){{4}}\d{{4}}-[^,]*,(?:[^,]*,){{6}}\s*(?P<after>[^,]*),"
)
_LISTED = ("sid", "name", "iso_time", "track_type", "usa_atcf_id")


class _Layout(NamedTuple):
    separator: str
    places: dict[str, int]


def is_ibtracs_csv(lines: list[str]) -> bool:
    return _layout(lines) is not None


def open_csv_archive(source: TrackFile) -> Archive:
    path = source.path
    layout = _layout(read_start(path, what="track"))
    if layout is None:
        raise InputError(f"{path} has no IBTrACS header.")
    listed = [layout.places.get(name, -1) for name in _LISTED]
    # For each serial number: its name, first and last time, kind of track, and ATCF id.
    found: dict[str, list[str]] = {}
    lines, rows = PackedLines(), _rows(path, layout, max(listed) + 1)
    for serial, group in groupby(rows, lambda row: row[1][listed[0]].strip()):
        its_lines, table = zip(*group, strict=True)
        lines.add(serial, list(its_lines))
        for cells in table:
            name, time, kind, atcf_id = (cells[index] for index in listed[1:])
            entry = found.setdefault(serial, [name, time, time, kind, atcf_id])
            entry[1], entry[2] = min(entry[1], time), max(entry[2], time)
            entry[4] = atcf_id.strip() or entry[4]
    storms = [
        listed_storm(serial, name.strip(), _span(first, last), kind, atcf_id.strip())
        for serial, (name, first, last, kind, atcf_id) in found.items()
    ]

    def read(chosen: list[ListedStorm]) -> Iterator[RawTrack]:
        agency = source.settings.agency
        return (_csv_track(path, layout, lines.of(storm), agency) for storm in chosen)

    def outline(storm: ListedStorm) -> Outline | None:
        places = [layout.places[name] for name in ("iso_time", "lon", "lat")]
        table = [text.split(layout.separator, max(places) + 1) for _, text in lines.of(storm)]
        try:
            times, lon, lat = ([cells[place] for cells in table] for place in places)
            seconds = np.array(times, "datetime64[s]").astype(np.int64)
            return Outline.if_sound(*(np.array(part, float) for part in (seconds, lon, lat)))
        except (ValueError, IndexError):
            return None

    return Archive(storms, read, outline)


def _layout(lines: list[str]) -> _Layout | None:
    for line in [line for line in lines if line.strip()][:20]:
        if match := _BARE_ROW.match(line):
            names = _VERSION_4_START if match["after"][:1].isalpha() else _VERSION_3_START
            return _Layout(",", {name: index for index, name in enumerate(names.split())})
        separator = max(",;\t", key=line.count)
        index: dict[str, int] = {}
        for place, heading in enumerate(line.lower().split(separator)):
            # ERDDAP adds each column's unit in brackets, after a space.
            name = re.sub(r"[^a-z0-9]+", "_", re.sub(r" \(.*", "", heading)).strip("_")
            index.setdefault(_VERSION_4_NAMES.get(name, name), place)
        has_agency = any(name.endswith(("_wind", "_pres")) for name in index)
        if has_agency and {"sid", "iso_time", "lat", "lon"} <= index.keys():
            return _Layout(separator, index)
    return None


def _rows(path: Path, layout: _Layout, needed: int) -> Iterator[tuple[Line, list[str]]]:
    """Each row of data, split only as far as its first ``needed`` cells, and ending in a blank."""
    separator, serial_at = layout.separator, layout.places["sid"]
    for row in numbered_lines(path, what="track", limit=MAX_STREAMED):
        quoted = '"' in row[1]
        cells = row_cells(path, row, separator) if quoted else row[1].split(separator, needed)
        cells += [""] * max(needed + 1 - len(cells), 1)
        # Titles, headers and units have no serial number.
        if cells[serial_at].lstrip()[:1].isdigit():
            yield row, cells


def _span(first: str, last: str) -> Span | None:
    """Dates that a spreadsheet has respelled do not sort as text, and give no span."""
    try:
        start, end = (datetime.fromisoformat(text.strip()[:19]) for text in (first, last))
    except ValueError:
        return None
    return start.replace(tzinfo=None), end.replace(tzinfo=None)


def _csv_track(path: Path, layout: _Layout, rows: list[Line], agency: str | None) -> RawTrack:
    table = [row_cells(path, row, layout.separator) for row in rows]
    for (line_number, line), cells in zip(rows, table, strict=True):
        if len(cells) < len(table[0]) or len(cells) <= layout.places["lon"]:
            raise InputError(
                f"{path}, line {line_number}: the row {shown(line)} is cut short. "
                "If the file is truncated, download it again."
            )

    def texts(name: str) -> list[str]:
        index = layout.places[name]
        return [cells[index] if index < len(cells) else "" for cells in table]

    @cache
    def column(name: str) -> np.ndarray | None:
        if name not in layout.places or not any(cells := texts(name)):
            return None
        values = np.full(len(rows), np.nan)
        for position, text in enumerate(cells):
            if text:
                with at_line(path, rows[position][0]):
                    values[position] = number(text.replace(",", "."), name)
        return values

    stamps = zip(rows, texts("iso_time"), strict=True)
    times, _ = column_times(path, [(row[0], None, text, timedelta(0)) for row, text in stamps])
    agencies = set(texts("wmo_agency")) - {"", "N/A"} if "wmo_agency" in layout.places else set()
    return raw_track([f"line {row[0]}" for row in rows], times, column, agencies, agency)


# --- IBTrACS as NetCDF, versions 3 and 4. Of each variable, only the chosen storms' rows are
# read.

_SERIALS = ("sid", "storm_sn")
_TIMES = ("time", "time_wmo", "source_time")
_VERSION_3_NAMES = {"wmo_wind": "wind_wmo", "wmo_pres": "pres_wmo"}
_QUADRANT_PLACES = {name.lower(): place for place, name in enumerate(QUADRANTS)}
# A storm's first fixes may come from an agency that gives no ATCF id, so several are tried.
_ID_FIXES = slice(0, 49, 8)
_STORMS_AT_ONCE = 1000


def is_ibtracs_netcdf(file: Any) -> bool:
    groups = (_SERIALS, _TIMES, ("lat", "lat_wmo", "lat_for_mapping"), ("numobs", "numObs", "name"))
    return all(file.variables.keys() & names for names in groups)


def open_netcdf_archive(source: TrackFile) -> Archive:
    with open_track_file(source.path) as file:
        storms = list(_list_storms(_StormArrays(source.path, file.variables)))
    row_of, agency = {storm: row for row, storm in enumerate(storms)}, source.settings.agency

    def read(chosen: list[ListedStorm]) -> list[RawTrack]:
        with open_track_file(source.path) as file:
            arrays = _StormArrays(source.path, file.variables)
            return [
                _netcdf_track(arrays, row_of[storm], storm.id, agency)
                for storm in counted(chosen, "Reading storms")
            ]

    @cache
    def outlines() -> list[Outline | None]:
        with open_track_file(source.path) as file:
            return [*_outlines(_StormArrays(source.path, file.variables), len(storms))]

    return Archive(storms, read, lambda storm: outlines()[row_of[storm]])


class _StormArrays:
    """The variables by storm and fix. A file of one storm may lack the storm dimension."""

    def __init__(self, path: Path, variables: Mapping[str, Any]) -> None:
        self.path = path
        self.variables = variables
        self.time = next(name for name in _TIMES if name in variables)
        shape = variables[self.time].shape
        if len(shape) not in (1, 2) or np.prod(shape, dtype=float) > MAX_VALUES:
            raise InputError(
                f"{path}: {self.time} has the shape {shape}. IBTrACS has storms by fixes, and "
                f"the limit is {MAX_VALUES:,} values."
            )
        self.single = len(shape) == 1

    def numbers(self, name: str, storms: slice) -> np.ndarray:
        variable = self.variables[name]
        values = unpacked(variable)[None] if self.single else unpacked(variable, storms)
        values[abs(values) > 1e30] = np.nan
        # Single precision turns 35.6 into 35.599998.
        return values if name == self.time else values.round(4)

    def texts(self, name: str, storms: slice, *rest: slice) -> np.ndarray:
        variable = self.variables[name]
        stored = [variable[rest or ...]] if self.single else variable[(storms, *rest)]
        values = np.ascontiguousarray(stored)
        if values.dtype == "S1":
            values = np.char.decode(values.view(f"S{values.shape[-1]}")[..., 0], "latin-1")
        return np.char.strip(values.astype(str))

    def dates(self, values: np.ndarray) -> list[datetime]:
        return cf_times(values, self.variables[self.time], self.path)


def _list_storms(arrays: _StormArrays) -> Iterator[ListedStorm]:
    rows = slice(None)
    serials = arrays.texts(next(name for name in _SERIALS if name in arrays.variables), rows)

    def labels(name: str, *fixes: slice) -> list[str]:
        if name not in arrays.variables:
            return [""] * len(serials)
        if np.dtype(arrays.variables[name].dtype).kind in "iu":
            # Version 3 codes the kind of track, with 0 for a main one.
            return ["spur" if code > 0 else "" for code in arrays.numbers(name, rows).ravel()]
        return [max(np.ravel(text).tolist()) for text in arrays.texts(name, rows, *fixes)]

    times = arrays.numbers(arrays.time, rows)
    ends = np.stack([np.fmin.reduce(times, axis=1), np.fmax.reduce(times, axis=1)], axis=1)
    dates = arrays.dates(np.nan_to_num(ends).ravel())
    atcf_ids = labels("usa_atcf_id", _ID_FIXES)
    entries = zip(serials, labels("name"), labels("track_type"), atcf_ids, strict=True)
    for row, (serial, name, kind, atcf_id) in enumerate(entries):
        span = None if np.isnan(ends[row, 0]) else (dates[2 * row], dates[2 * row + 1])
        yield listed_storm(str(serial), name, span, kind, atcf_id)


def _outlines(arrays: _StormArrays, count: int) -> Iterator[Outline | None]:
    if not {"lon", "lat"} <= arrays.variables.keys():
        yield from [None] * count
        return
    zero, one = np.array(arrays.dates(np.array([0.0, 3600.0])), "datetime64[s]").astype(int)
    for first in range(0, count, _STORMS_AT_ONCE):
        rows = slice(first, first + _STORMS_AT_ONCE)
        columns = (arrays.numbers(name, rows) for name in (arrays.time, "lon", "lat"))
        for times, lon, lat in zip(*columns, strict=True):
            fixes = np.isfinite(times)
            yield Outline.if_sound(
                zero + times[fixes] * (one - zero) / 3600, lon[fixes], lat[fixes]
            )


def _netcdf_track(arrays: _StormArrays, row: int, serial: str, agency: str | None) -> RawTrack:
    storm = slice(row, row + 1)
    times = arrays.numbers(arrays.time, storm)[0]
    fixes = np.flatnonzero(np.isfinite(times))

    @cache
    def stored(name: str) -> np.ndarray | None:
        return arrays.numbers(name, storm)[0][fixes] if name in arrays.variables else None

    agencies: set[str] = set()
    if "wmo_agency" in arrays.variables:
        agencies = set(arrays.texts("wmo_agency", storm)[0].tolist()) - {""}
    centre = None
    if (winds := stored("source_wind")) is not None and winds.ndim == 2:
        # Version 3 stacks the agencies' reports along a dimension. The fullest stands for all.
        centre = int((winds > 0).sum(axis=0).argmax())
        agencies = _centre_names(arrays, centre)
    places = [f"storm {serial}, fix {fix + 1}" for fix in fixes]
    column = partial(_column, stored, centre)
    return raw_track(places, arrays.dates(times[fixes]), column, agencies, agency)


def _column(stored: Columns, centre: int | None, name: str) -> np.ndarray | None:
    stem, _, last = name.rpartition("_")
    if last in _QUADRANT_PLACES:
        radii = stored(stem)
        return None if radii is None else radii[:, _QUADRANT_PLACES[last]]
    if stem == "wmo" and centre is not None:
        reports = stored(f"source_{last}")
        return None if reports is None else reports[:, centre]
    values = stored(name)
    return stored(_VERSION_3_NAMES.get(name, f"{name}_wmo")) if values is None else values


def _centre_names(arrays: _StormArrays, centre: int) -> set[str]:
    if "center" not in arrays.variables or arrays.variables["center"].ndim != 2:
        return set()
    letters = np.asarray(arrays.variables["center"][centre])
    return {letters.tobytes().decode("latin-1").strip("\0 ")} & AVERAGING_PERIODS.keys()
