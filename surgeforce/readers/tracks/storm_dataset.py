"""The synthetic storms of the STORM data set (Bloemendaal et al. 2020), most with no dates."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from itertools import dropwhile, groupby

import numpy as np

from surgeforce.core.fixes import Outline
from surgeforce.core.notices import NoticeKind
from surgeforce.io.tables.dates import PLAIN, readings
from surgeforce.io.tables.lines import Line, RowError, at_line, number, numbered_lines, shown
from surgeforce.readers.tracks import agencies
from surgeforce.readers.tracks.records import (
    Archive,
    ListedStorm,
    PackedLines,
    RawTrack,
    TrackFile,
    TrackRow,
)

START_TAKEN = NoticeKind(
    "{file} has no real dates, so each storm starts at the beginning of its month in "
    "{start:%Y}: storm {storm} at {start:%Y-%m-%d %H:%M}. Set track.start to give another time."
)

_WHOLE = r"\s*+(\d{1,5})(?:\.0*+)?\s*+,"
_NUMBER = r"\s*+(-?[\d.]++(?:[eE][-+]?\d\d?)?|nan)\s*+"
_ROW = re.compile(rf"{_WHOLE * 4}\s*+[0-5](?:\.0*+)?\s*+,{','.join([_NUMBER] * 8)}[\s,]*", re.ASCII)
_ROW_START = re.compile(_WHOLE * 4, re.ASCII)
# Some releases have a date and time after the month.
_DATED = re.compile(r'([^-/]*?[\s,;])"?(\d+[-/]\d+[-/]\d+(?:[ T]\d+:[\d:]+)?)"?\s*+[,;]?(.*)')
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
    cells = agencies.with_commas(_DATED.sub(r"\1\3", line))
    cells = cells if "," in cells else ",".join(cells.split())
    return re.sub(r"\b\d\.\d++e[-+]\d\d", lambda found: str(float(found[0])), cells)


def open_archive(source: TrackFile) -> Archive:
    """Only the start of each row is read here, so a bad value stops none but its own storm."""
    lines, starts, steps = PackedLines(), dict[str, datetime](), dict[str, int]()
    numbered = numbered_lines(source.path, what="track", limit=agencies.MAX_STREAMED)
    rows = (
        (line, _matched(_ROW_START.match, source, line))
        for line in dropwhile(lambda line: not _is_row(line[1]), numbered)
    )
    for storm_id, group in groupby(rows, lambda row: f"{row[1][1]}-{row[1][3]}"):
        its_lines, matches = zip(*group, strict=True)
        lines.add(storm_id, list(its_lines))
        with at_line(source.path, its_lines[0][0]):
            if not 1 <= (month := int(matches[0][2])) <= 12:
                raise RowError(f"the month is {month}, but must be from 1 to 12.")
            start = _stated_start(its_lines[0][1], matches[0]) or datetime(_YEAR, month, 1)
        starts.setdefault(storm_id, source.settings.start or start)
        steps[storm_id] = max(steps.get(storm_id, 0), *(int(match[4]) for match in matches))

    def read(chosen: list[ListedStorm]) -> Iterator[RawTrack]:
        doubt = START_TAKEN(file=source.path, storm=chosen[0].id, start=starts[chosen[0].id])
        for storm in chosen:
            fixes, stated = [], set()
            for line in lines.of(storm):
                row = _matched(_ROW.fullmatch, source, line)
                with at_line(source.path, line[0]):
                    fixes.append(_fix(line[0], row, starts[storm.id]))
                    stated.add(_stated_start(line[1], row))
                    if len(stated) > 1:
                        raise RowError("the date does not fit the step, which counts 3 hours.")
            yield RawTrack(
                fixes, 600, notices=() if source.settings.start or any(stated) else (doubt,)
            )

    def outline(storm: ListedStorm) -> Outline | None:
        texts = [text for _, text in lines.of(storm)]
        if _DATED.fullmatch(texts[0]):
            texts = list(map(_as_published, texts))
        try:
            step, lat, lon, vmax = np.loadtxt(texts, delimiter=",", usecols=(3, 5, 6, 8), ndmin=2).T
        except ValueError:
            return None
        seconds = np.datetime64(starts[storm.id], "s").astype(int) + step * _STEP.total_seconds()
        return Outline.if_sound(seconds, lon, lat, vmax)

    storms = [
        ListedStorm(storm_id, storm_id, (start, start + steps[storm_id] * _STEP))
        for storm_id, start in starts.items()
    ]
    return Archive(storms, read, outline)


def _matched(
    match: Callable[[str], re.Match[str] | None], source: TrackFile, line: Line
) -> re.Match[str]:
    if row := match(line[1]):
        return row
    with at_line(source.path, line[0]):
        return agencies.matched(match(_as_published(line[1])), line[1], _LAYOUT)


def _stated_start(line: str, row: re.Match[str]) -> datetime | None:
    """The time of the storm's step 0, if the row has a date."""
    if not (dated := _DATED.fullmatch(line)):
        return None
    if PLAIN not in (found := readings(dated[2])):
        raise RowError(f"the time is {shown(dated[2])}. Write it as 2005-08-29 12:00, year first.")
    return found[PLAIN] - int(row[4]) * _STEP


def _fix(line_number: int, row: re.Match[str], start: datetime) -> TrackRow:
    lat, lon = number(row[5], "latitude"), number(row[6], "longitude")
    rest = agencies.strength_and_size(agencies.METRIC, vmax=row[8], pmin=row[7], rmw=row[9])
    return TrackRow(f"line {line_number}", start + int(row[4]) * _STEP, lat, lon, **rest)
