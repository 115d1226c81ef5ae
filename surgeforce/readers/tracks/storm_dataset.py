"""The synthetic storms of the STORM data set (Bloemendaal et al. 2020), which have no dates."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import dropwhile

from surgeforce.core.notices import NoticeKind
from surgeforce.io.tables.lines import RowError, at_line, number, numbered_lines
from surgeforce.readers.tracks import agencies
from surgeforce.readers.tracks.records import Archive, ListedStorm, RawTrack, TrackFile, TrackRow

START_TAKEN = NoticeKind(
    "{file} has no real dates, so each storm starts as its month of {start:%Y} does: storm "
    "{storm} at {start:%Y-%m-%d %H:%M}. Set track.start to give another time."
)

_WHOLE = r"\s*+(\d{1,5})(?:\.0*+)?\s*+,"
_NUMBER = r"\s*+(-?[\d.]++(?:[eE][-+]?\d\d?)?|nan)\s*+"
_ROW = re.compile(rf"{_WHOLE * 4}\s*+[0-5](?:\.0*+)?\s*+,{','.join([_NUMBER] * 8)}[\s,]*", re.ASCII)
_LAYOUT = (
    "a STORM row, which has year, month, storm, step, basin, latitude, longitude, pressure, wind, "
    "radius, category, landfall and distance to land"
)
_STEP = timedelta(hours=3)
_YEAR = 2000


def recognises(lines: list[str]) -> bool:
    """Thirteen numbers could be anything, so there must be no header and no real year."""
    row = _ROW.fullmatch(_as_published(next(filter(_is_row, lines), "")))
    return row is not None and int(row[1]) < 1000 and bool(re.match(r"([89]|10)\d\d\b", row[7]))


def _is_row(line: str) -> bool:
    """Whether a line has more numbers than a title does."""
    cells = _as_published(line).split(",")
    return sum(bool(re.match(r"\s*-?\d", cell)) for cell in cells) > 4 and line[0] != "#"


def _as_published(line: str) -> str:
    """A row as it was before a spreadsheet, or NumPy with its spaces and exponents, saved it."""
    cells = agencies.with_commas(line)
    cells = cells if "," in cells else ",".join(cells.split())
    return re.sub(r"\b\d\.\d++e[-+]\d\d", lambda found: str(float(found[0])), cells)


def open_archive(source: TrackFile) -> Archive:
    """The file is streamed twice: to list its storms, and then to read those chosen."""
    starts: dict[str, datetime] = {}
    steps: dict[str, int] = {}
    for line_number, row in _rows(source):
        storm_id = f"{row[1]}-{row[3]}"
        if storm_id not in starts:
            with at_line(source.path, line_number):
                if not 1 <= int(row[2]) <= 12:
                    raise RowError(f"the month is {row[2]}, but must be from 1 to 12.")
            starts[storm_id] = source.settings.start or datetime(_YEAR, int(row[2]), 1)
        steps[storm_id] = max(steps.get(storm_id, 0), int(row[4]))

    def read(chosen: list[ListedStorm]) -> Iterator[RawTrack]:
        fixes: dict[str, list[TrackRow]] = {storm.id: [] for storm in chosen}
        for line_number, row in _rows(source):
            if (storm_id := f"{row[1]}-{row[3]}") in fixes:
                with at_line(source.path, line_number):
                    fixes[storm_id].append(_fix(line_number, row, starts[storm_id]))
        doubt = START_TAKEN(file=source.path, storm=chosen[0].id, start=starts[chosen[0].id])
        notices = () if source.settings.start else (doubt,)
        return (RawTrack(fixes.pop(storm.id), 600, notices=notices) for storm in chosen)

    storms = [
        ListedStorm(storm_id, storm_id, (start, start + steps[storm_id] * _STEP))
        for storm_id, start in starts.items()
    ]
    return Archive(storms, read)


def _rows(source: TrackFile) -> Iterator[tuple[int, re.Match[str]]]:
    lines = numbered_lines(source.path, what="track", limit=agencies.MAX_STREAMED)
    for line_number, line in dropwhile(lambda numbered: not _is_row(numbered[1]), lines):
        if not (row := _ROW.fullmatch(line)):
            with at_line(source.path, line_number):
                row = agencies.matched(_ROW.fullmatch(_as_published(line)), line, _LAYOUT)
        yield line_number, row


def _fix(line_number: int, row: re.Match[str], start: datetime) -> TrackRow:
    lat, lon = number(row[5], "latitude"), number(row[6], "longitude")
    rest = agencies.strength_and_size(agencies.METRIC, vmax=row[8], pmin=row[7], rmw=row[9])
    return TrackRow(f"line {line_number}", start + int(row[4]) * _STEP, lat, lon, **rest)
