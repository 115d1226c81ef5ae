"""Oceanweather's formats, which ADCIRC reads under NWS=12 (text) and NWS=13 (NetCDF)."""

import math
import mmap
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.io.container import Container, FileVariable, Key, by_name
from surgeforce.io.fortran_rows import FortranRows

WIDTH = 10
PER_LINE = 8
SEA_LEVEL = "air_pressure_at_mean_sea_level"
ENDS_EARLY = NoticeKind("{file} ends at {last}, and its title says {end}. It may be truncated.")

_USUAL_FILES = (("fort.221", "fort.222"), ("fort.223", "fort.224"), ("fort.217", "fort.218"))
_DIMS = ("time", "lat", "lon")
_DECIMAL = rb" *([-+]?(?:\d+\.?\d*|\.\d+)) *"
_HEADER = re.compile(
    rb"iLat *= *(\d{1,6}) *iLong *= *(\d{1,6}) *DX *=%bDY *=%bSWLat *=%bSWLon *=%b"
    rb"DT *= *(\d{12}|\d{10})\s*\Z" % ((_DECIMAL,) * 4),
    re.IGNORECASE,
)
_NUMBER = re.compile(rb" *[-+]?(\d+\.\d*|\.\d+)([eEdD][-+]?\d+)? *\Z")
_NO_VALUE = re.compile(rb" *(\*+|[-+]?nan|[-+]?inf(inity)?) *\Z", re.IGNORECASE)
# The variables of a file, by the number of blocks in its records.
_CONTENTS = {
    1: {"pressure": {"units": "mb", "standard_name": SEA_LEVEL}},
    2: {
        "u10": {"units": "m/s", "standard_name": "eastward_wind"},
        "v10": {"units": "m/s", "standard_name": "northward_wind"},
    },
}


class FileList(NamedTuple):
    """What the fort.22 of an NWS=12 run says.

    Attributes:
        grids: Each grid's pressure file and wind file, coarsest first.
        blank_records: Calm records before the files' first. If negative, records to skip.
    """

    grids: list[tuple[Path, Path]]
    blank_records: int
    multiplier: float


def read_file_list(folder: Path) -> FileList | None:
    """Nothing if the folder has no fort.22."""
    if not (folder / "fort.22").is_file():
        return None
    rows = FortranRows(folder / "fort.22", "ADCIRC forcing")
    count, blank = (
        int(rows.row(np.dtype([("value", "i8")]), content)["value"])
        for content in ("the number of grids", "the number of blank records")
    )
    multiplier = float(rows.row(np.dtype([("value", "f8")]), "the wind multiplier")["value"])
    if not (count and count <= len(_USUAL_FILES) and multiplier > 0):
        raise rows.fault(
            f"it has {count} grids and a multiplier of {multiplier:g}. NWS=12 needs 1 to 3 grids, "
            "or a negative count of named ones, and a multiplier above zero."
        )
    names = list(_USUAL_FILES[: max(count, 0)])
    for _ in range(-count):
        pair = re.findall(r"[^\s,'\"]+", rows.line("a grid's pressure file and wind file"))
        if len(pair) < 2:
            raise rows.fault("it must name a grid's pressure file and its wind file.")
        names.append((pair[0], pair[1]))
    grids = [(folder / pressure, folder / wind) for pressure, wind in names]
    return FileList(grids, blank, multiplier)


def file_list_beside(file: Path) -> FileList | None:
    """Nothing if the fort.22 in this file's folder is missing, or is of another kind."""
    with suppress(InputError):
        return read_file_list(file.parent)
    return None


class _TextGrid(NamedTuple):
    rows: int
    columns: int
    dx: float
    dy: float
    south: float
    west: float

    @property
    def block_lines(self) -> int:
        return math.ceil(self.rows * self.columns / PER_LINE)


class _TextRecord(NamedTuple):
    grid: _TextGrid
    time: np.datetime64
    start: int
    stop: int


def as_oceanweather_nests(groups: dict[str, Container]) -> list[Container]:
    """The groups of a NetCDF file as nests, or nothing if the file is of another kind."""
    order = str(groups[""].attrs.get("group_order", "")).split()
    if not order:
        ranked = {
            name: group.attrs["rank"] for name, group in groups.items() if "rank" in group.attrs
        }
        order = sorted(ranked, key=ranked.__getitem__)
    nests = []
    for position, name in enumerate(order):
        if name not in groups:
            raise InputError(f"{groups[''].label}: group_order lists {name!r}, which is no group.")
        variables = dict(groups[name].variables)
        if pressure := variables.get("PSFC"):  # at sea level, unlike WRF's of the same name
            attrs = {**pressure.attrs, "standard_name": SEA_LEVEL}
            variables["PSFC"] = replace(pressure, attrs=attrs)
        nests.append(replace(groups[name], variables=variables, nest=(position, 0, name)))
    return nests


def open_oceanweather(path: Path) -> list[Container]:
    """A container for each position of the grid, which may move between records."""
    title, records = _index(path)
    lines = len(_lines(path, records[0].start, records[0].stop))
    blocks = 2 if lines > records[0].grid.block_lines else 1
    by_grid: dict[_TextGrid, list[_TextRecord]] = {}
    for record in records:
        by_grid.setdefault(record.grid, []).append(record)
    for record in (records[0], records[-1]):
        _TextValues(path, record.grid, ((record.start, record.stop),), blocks - 1, blocks)[
            0, :1, :1
        ]
    notices = _check_period(path, title, records[-1].time)

    first = records[0].grid
    name = f"{first.dx:g}° grid"
    if len(by_grid) == 1:
        name += f" from {first.west:g}, {first.south:g}"
    nest = (-first.dx * first.dy, -first.rows * first.columns, name)
    return [
        Container(path.name, _variables(path, group, blocks), path=path, nest=nest, notices=notices)
        for group in by_grid.values()
    ]


def _index(path: Path) -> tuple[bytes, list[_TextRecord]]:
    records = []
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        found = re.search(rb"(?i)iLat *=", data[:1024])
        if not found:
            raise InputError(f"{path}, line 2: an Oceanweather record must start with 'iLat='.")
        at, marker = found.start(), found.group()[:4]
        title = data[:at]
        while at >= 0:
            start = data.find(b"\n", at) + 1 or len(data)
            following = data.find(marker, start)
            grid, time = _parse_header(path, at, data[at : min(start, at + 200)])
            records.append(
                _TextRecord(grid, time, start, len(data) if following < 0 else following)
            )
            at = following
    return title, records


def _parse_header(path: Path, offset: int, line: bytes) -> tuple[_TextGrid, np.datetime64]:
    if match := _HEADER.match(line):
        rows, columns, *numbers, stamp = match.groups()
        grid = _TextGrid(int(rows), int(columns), *map(float, numbers))
        parts = [int(stamp[at : at + 2] or 0) for at in range(4, 12, 2)]
        with suppress(ValueError):
            time = datetime(int(stamp[:4]), parts[0], parts[1], parts[2], parts[3])
            if min(grid[:4]) > 0:
                return grid, np.datetime64(time, "s")
    raise InputError(
        f"{_place(path, offset)}: {line.decode('latin-1').strip()!r} is not an Oceanweather "
        "header, with iLat, iLong, DX and DY above zero, SWLat, SWLon, and DT as YYYYMMDDhhmm."
    )


def _check_period(path: Path, title: bytes, last: np.datetime64) -> tuple[Notice, ...]:
    """A file that is cut between records looks whole, but for the period in its title."""
    if stated := re.search(rb"(\d{4})(\d\d)(\d\d)(\d\d)\s*\Z", title):
        with suppress(ValueError):
            end = np.datetime64((b"%b-%b-%bT%b" % stated.groups()).decode(), "s")
            if end > last:
                return (ENDS_EARLY(file=path.name, last=last, end=end),)
    return ()


def _variables(path: Path, records: list[_TextRecord], blocks: int) -> dict[str, FileVariable]:
    grid = records[0].grid
    spans = tuple((record.start, record.stop) for record in records)
    shape = (len(records), grid.rows, grid.columns)
    axes = (
        FileVariable.of("DT", ("time",), [record.time for record in records]),
        FileVariable.of("lat", ("lat",), np.round(grid.south + grid.dy * np.arange(grid.rows), 8)),
        FileVariable.of("lon", ("lon",), np.round(grid.west + grid.dx * np.arange(shape[2]), 8)),
    )
    fields = (
        FileVariable(name, _DIMS, shape, _TextValues(path, grid, spans, at, blocks), attrs)
        for at, (name, attrs) in enumerate(_CONTENTS[blocks].items())
    )
    return by_name(*axes, *fields)


@dataclass(frozen=True)
class _TextValues:
    """One block of each record. Values are cut by column, as wide ones touch."""

    path: Path
    grid: _TextGrid
    spans: tuple[tuple[int, int], ...]
    block: int
    blocks: int

    def __getitem__(self, key: Key) -> np.ndarray:
        record, rows, columns = key
        assert not isinstance(record, slice)
        start, stop = self.spans[record]
        lines = _lines(self.path, start, stop)
        count = self.grid.block_lines
        if len(lines) != count * self.blocks:
            raise InputError(
                f"{_place(self.path, start, -1)}: the record has {len(lines)} lines of values, and "
                f"its grid needs {count * self.blocks}. The file is truncated or damaged."
            )
        first = count * self.block
        cells = self._cells(lines[first : first + count], start, first)
        window = np.ascontiguousarray(cells[rows, columns])
        text = window.tobytes()
        if not text.translate(None, b" -.0123456789") and text.count(b".") == window.size:
            with suppress(ValueError):
                return window.astype(np.float64)
        return self._one_by_one(cells, start, first)[rows, columns]

    def _cells(self, lines: list[bytes], start: int, first: int) -> np.ndarray:
        size = self.grid.rows * self.grid.columns
        lines = list(map(bytes.rstrip, lines))
        widths = np.fromiter(map(len, lines), int, len(lines))
        expected = WIDTH * np.minimum(PER_LINE, size - PER_LINE * np.arange(len(lines)))
        if (wrong := np.flatnonzero(widths != expected)).size:
            at = int(wrong[0])
            raise InputError(
                f"{_place(self.path, start, first + at)}: the line has {widths[at]} characters, "
                f"and its values of {WIDTH} columns each need {expected[at]}. "
                "The file is truncated or damaged."
            )
        return np.frombuffer(b"".join(lines), f"S{WIDTH}").reshape(self.grid[:2])

    def _one_by_one(self, cells: np.ndarray, start: int, first: int) -> np.ndarray:
        values = np.full(cells.size, np.nan)
        text = cells.tobytes()
        for at in range(cells.size):
            cell = text[at * WIDTH : (at + 1) * WIDTH]
            if _NUMBER.match(cell):
                values[at] = float(cell.lower().replace(b"d", b"e"))
            elif not _NO_VALUE.match(cell):
                raise InputError(
                    f"{_place(self.path, start, first + at // PER_LINE)}: "
                    f"{cell.decode('latin-1')!r} is not a number with a decimal point."
                )
        return values.reshape(cells.shape)


def _lines(path: Path, start: int, stop: int) -> list[bytes]:
    try:
        with path.open("rb") as file:
            file.seek(start)
            return file.read(stop - start).rstrip().splitlines()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _place(path: Path, offset: int, lines_on: int = 0) -> str:
    """The file and line of a byte. Lines are counted only when there is a fault to report."""
    line = 1 + lines_on
    with path.open("rb") as file:
        while offset > 0 and (piece := file.read(min(offset, 2**24))):
            line += piece.count(b"\n")
            offset -= len(piece)
    return f"{path}, line {line}"
