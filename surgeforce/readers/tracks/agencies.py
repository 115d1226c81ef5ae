"""Lines and fields, as the agencies' text formats share them."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from math import nan
from pathlib import Path
from typing import Any, TypeVar

from surgeforce.core.constants import KNOT, NAUTICAL_MILE
from surgeforce.core.errors import InputError
from surgeforce.core.notices import NoticeKind
from surgeforce.io.tables.lines import Line, RowError, at_line, number, numbered_lines, shown
from surgeforce.readers.tracks.records import (
    Archive,
    ListedStorm,
    RawTrack,
    Span,
    TrackFile,
    TrackRow,
)
from surgeforce.readers.tracks.rules import YEAR_SLIP, year_slip

MISCOUNTED = NoticeKind(
    "{file}, line {line}: the header of {storm} counts {stated} rows, but {found} follow. "
    "The file may be truncated."
)
NO_POSITION = NoticeKind(
    "{file}, line {line}: {row} has no position. {count} such row(s) were left out."
)

HECTOPASCAL = 100.0
# The limit, in bytes, on a file that is streamed and never held.
MAX_STREAMED = 1_000_000_000
OFF_SEASON = timedelta(days=90)
# The sizes of a format's units of speed and of length.
NAUTICAL, METRIC = (KNOT, NAUTICAL_MILE), (1.0, 1000.0)

# A row that begins with its line number and its time.
_Row = TypeVar("_Row", bound=tuple)
_BASINS = {"L": "AL", "E": "EP", "C": "CP", "W": "WP", "A": "IO", "B": "IO", "S": "SH", "P": "SH"}
_DEGREES = re.compile(r"(\d{1,4})(\.\d*)?\s*([NSEW])", re.ASCII)


def data_lines(source: TrackFile, is_first: Callable[[str], object]) -> Iterator[Line]:
    """The lines of an agency's file, without comments or any title above the first row."""
    started = False
    for line_number, line in numbered_lines(source.path, what="track", notices=source.notices):
        if line.lstrip().startswith(("#", "!")):
            continue
        if started := started or bool(is_first(line)):
            yield line_number, line
        elif re.search(r"\d{8}.*\d[NS]\b", line):
            raise InputError(
                f"{source.path}, line {line_number}: the row {shown(line)} is damaged."
            )


def matched(match: re.Match[str] | None, line: str, layout: str) -> re.Match[str]:
    """A row's match with its format's pattern, or an error that gives the ``layout``."""
    if match is None:
        raise RowError(f"{shown(line)} is not {layout}. Fix or delete it.")
    return match


def with_commas(line: str) -> str:
    """A comma-separated row as it was before a spreadsheet quoted it or changed its separator."""
    separator = max(",;\t|", key=line.count)
    if separator != ",":
        line = line.replace(",", ".").replace(separator, ",")
    return line.replace('"', "").replace("\xa0", " ")


def measured(value: float) -> float:
    """A wind, pressure or radius, with the archives' marks for "missing" as NaN."""
    return value if value > 0 and value not in (9999, 99999) else nan


def strength_and_size(
    units: tuple[float, float],
    vmax: str,
    pmin: str,
    rmw: str = "",
    pouter: str = "",
    radii: Mapping[float, Sequence[str]] | None = None,
) -> dict[str, Any]:
    """The rest of a `TrackRow`, in SI, from a row's fields. Pressures are in hPa."""
    speed, length = units
    return {
        "vmax": in_si(vmax, "wind", speed),
        "pmin": in_si(pmin, "pressure", HECTOPASCAL),
        "rmw": in_si(rmw, "radius of maximum wind", length),
        "pouter": in_si(pouter, "outer isobar", HECTOPASCAL),
        "radii": {
            knots: tuple(in_si(cell, "radius", length) for cell in cells)
            for knots, cells in (radii or {}).items()
        },
    }


def in_si(text: str, what: str, unit: float) -> float:
    """A wind, pressure or radius in SI. 999 is a real pressure, but otherwise means "missing"."""
    value = measured(number(text, what))
    return nan if value == 999 and unit != HECTOPASCAL else value * unit


def degrees(text: str, hemispheres: str) -> float:
    """A coordinate with its hemisphere, in tenths of a degree unless it has a decimal point.

    >>> degrees("254N", "NS"), degrees("80.3W", "EW")
    (25.4, -80.3)
    """
    match = _DEGREES.fullmatch(text.strip().upper())
    if not match or match[3] not in hemispheres:
        what = "latitude" if hemispheres == "NS" else "longitude"
        raise RowError(
            f"the {what} is {shown(text)}. It must be a number and then "
            f"{' or '.join(hemispheres)}, such as 254{hemispheres[0]}."
        )
    value = float(match[1] + match[2]) if match[2] else int(match[1]) / 10
    return value if match[3] == hemispheres[0] else -value


def stamp_time(stamp: str) -> datetime:
    """The time of YYYYMMDDHH or YYYYMMDDHHMM."""
    if len(stamp) in (10, 12) and stamp.isdecimal() and 1 < int(stamp[:4]) < 9000:
        month, day, hour, minute = (int(stamp[at : at + 2] or 0) for at in (4, 6, 8, 10))
        with suppress(ValueError):
            return datetime(int(stamp[:4]), month, day, hour, minute)
    raise RowError(f"the time is {shown(stamp)}, which is not a real year, month, day and hour.")


def stamp_span(stamps: Iterable[str]) -> Span | None:
    """The first and last readable time. A bad row matters only if its storm is chosen."""

    def readable(ordered: list[str]) -> Iterator[datetime]:
        for stamp in ordered:
            with suppress(RowError):
                yield stamp_time(stamp)

    ordered = sorted(stamps)
    # A mistyped year must not hide the storm under another id or period.
    middle = next(readable(ordered[len(ordered) // 2 :] + ordered), None)
    ends = [
        (time for time in readable(stamps) if middle and abs(time - middle) < YEAR_SLIP)
        for stamps in (ordered, ordered[::-1])
    ]
    return next(zip(*ends, strict=True), None)


def split_at_silences(
    path: Path, rows: Sequence[_Row], silence: timedelta = OFF_SEASON
) -> list[list[_Row]]:
    """Rows in order of time, parted into storms: names and numbers come round again.

    A lone time that would fit beside its neighbour in the file, but for its year, is refused.
    """
    runs: list[list[_Row]] = []
    for row in sorted(rows, key=lambda row: row[1]):
        if not runs or row[1] - runs[-1][-1][1] > silence:
            runs.append([])
        runs[-1].append(row)
    run_of = {row[0]: run for run in runs for row in run} if len(runs) > 1 else {}
    for above, below in pairwise(rows if run_of else ()):
        stray, near = sorted((below, above), key=lambda row: len(run_of[row[0]]))
        apart, run = abs(stray[1] - near[1]), run_of[stray[0]]
        same_season = (apart / timedelta(days=1) + 20) % 365.2425 < 40
        if apart > YEAR_SLIP and same_season and run[0][1] == run[-1][1]:
            with at_line(path, stray[0]):
                raise RowError(year_slip(stray[1], near[1], f"line {near[0]}"))
    return runs


def atcf_id(number: str, start: datetime) -> str:
    """The southern season begins in July, and takes the number of the year in which it ends.

    >>> atcf_id("SH03", datetime(2021, 12, 1))
    'SH032022'
    """
    return f"{number}{start.year + (number.startswith('SH') and start.month >= 7)}"


def numbered_storm(number: str, names: list[str], span: Span, first_spur: int) -> ListedStorm:
    """A storm numbered as "18L" is, under its ATCF id. High numbers are no cyclones yet."""
    start, digits, letter = span[0], number[:-1], number[-1]
    spur = int(digits) >= first_spur
    basin = _BASINS.get(letter, letter)
    storm_id = f"{number}-{start:%Y%m%d}" if spur else atcf_id(basin + digits, start)
    return ListedStorm(storm_id, names[-1], span, frozenset({number, *names}), spur)


@dataclass(frozen=True)
class HeadedFormat:
    """A format in which each storm has a header line, whose group ``count`` gives its rows.

    ``stamp`` gives a row's time as `stamp_time` takes it, and ``rest`` its other fields of a
    `TrackRow`.
    """

    header: Callable[[str], re.Match[str] | None]
    storm: Callable[[re.Match[str], Span | None], ListedStorm]
    stamp: Callable[[re.Match[str], str], str]
    rest: Callable[[str], dict[str, Any]]
    averaging_period: int
    notes: tuple[str, ...] = ()

    def open_archive(self, source: TrackFile) -> Archive:
        blocks: list[tuple[int, re.Match[str], list[Line]]] = []
        for line_number, line in data_lines(source, self.header):
            if header := self.header(line):
                blocks.append((line_number, header, []))
            else:
                blocks[-1][2].append((line_number, line))
        block_of = {}
        for first, header, rows in blocks:
            span = stamp_span(self.stamp(header, line) for _, line in rows)
            block_of[self.storm(header, span)] = first, header, rows

        def read(storm: ListedStorm) -> RawTrack:
            first, header, rows = block_of[storm]
            fixes = []
            for line_number, line in rows:
                with at_line(source.path, line_number):
                    rest = self.rest(line)
                    time = stamp_time(self.stamp(header, line))
                fixes.append(TrackRow(f"line {line_number}", time, **rest))
            stated, found = int(header["count"]), len(rows)
            doubt = MISCOUNTED(
                file=source.path, line=first, storm=storm.id, stated=stated, found=found
            )
            return RawTrack(
                fixes, self.averaging_period, self.notes, notices=(doubt,) * (stated != found)
            )

        return Archive(list(block_of), lambda storms: map(read, storms))
