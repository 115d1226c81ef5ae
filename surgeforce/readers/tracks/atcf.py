"""ATCF decks: best tracks, forecasts, and ADCIRC's fort.22 for NWS=8, 19 and 20."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from surgeforce.core.errors import InputError
from surgeforce.io.tables.lines import RowError, at_line
from surgeforce.readers.tracks import agencies
from surgeforce.readers.tracks.records import (
    BEST,
    CARQ,
    QUADRANTS,
    Archive,
    ListedStorm,
    RawTrack,
    Span,
    TrackFile,
    TrackRow,
)

_ROW = re.compile(
    r"\s*+(?P<basin>[A-Za-z]{2})?\s*+,\s*+(?P<number>\w{0,4})\s*+,\s*+(?P<date>\d{10}|\d{12})\s*+,"
    r"\s*+(?P<minutes>\d{0,3})\s*+,\s*+(?P<technique>[\w+-]{1,8})\s*+,"
    r"\s*+(?P<hours>-?\d{1,4}(?:\.\d*)?)?\s*+,",
    re.ASCII,
)
_LAYOUT = "an ATCF row, which begins with basin, number, YYYYMMDDHH, minutes, technique and hours"
_LAT, _LON, _VMAX, _PMIN, _ISOTACH, _CODE, _RADII = 6, 7, 8, 9, 11, 12, 13
_POUTER, _RMW, _NAME = 17, 19, 27
_WIDTHS = (2, 3, 11, 3, 5, 4, 5, 6, 4, 5, 3, 4, 4, 5, 5, 5, 5, 5, 5, 4)
_PLACEHOLDER = re.compile(r"INVEST.*|GENESIS.*|UNNAMED|NONAME|NAMELESS|[\d.]*")
_time_of = lru_cache(maxsize=1024)(agencies.stamp_time)


class _Row(NamedTuple):
    line_number: int
    date: datetime
    line: str
    technique: str
    minutes: int
    lead: timedelta


_Timed = list[tuple[datetime, _Row]]


def recognises(lines: list[str]) -> bool:
    return any(_ROW.match(agencies.with_commas(line)) for line in lines)


def open_archive(source: TrackFile) -> Archive:
    path = source.path
    by_number = defaultdict(list)
    for line_number, line in agencies.data_lines(source, lambda line: recognises([line])):
        if not (match := _ROW.match(line)):
            line = agencies.with_commas(line)
            match = _ROW.match(line)
        try:
            match = agencies.matched(match, line, _LAYOUT)
            date = _time_of(match["date"])
        except RowError:
            with at_line(path, line_number):  # too slow to enter for each row of a long deck
                raise
        technique, minutes = match["technique"].upper(), int(match["minutes"] or 0)
        row = _Row(line_number, date, line, technique, minutes, _lead(match["hours"]))
        by_number[((match["basin"] or "") + match["number"].zfill(2)).upper()].append(row)
    pieces: dict[ListedStorm, _Timed] = {}
    unchosen = not (source.settings.technique or source.settings.cycle)
    for number, all_rows in by_number.items():
        for rows in agencies.split_at_silences(path, all_rows):
            joined = _hindcast_first(rows) if unchosen else None
            tracks = {("", None): joined} if joined else _tracks(rows)
            times = [time for timed in tracks.values() for time, _ in timed]
            storm = _storm(number, rows, (min(times), max(times)))
            for (technique, cycle), timed in tracks.items():
                steps = len({time for time, _ in timed})
                pieces[replace(storm, technique=technique, cycle=cycle, steps=steps)] = timed
    return Archive.of(pieces, lambda timed: _track(path, timed))


@lru_cache(maxsize=1024)
def _lead(hours: str | None) -> timedelta:
    return timedelta(minutes=round(60 * float(hours or 0)))


def _storm(number: str, rows: list[_Row], span: Span) -> ListedStorm:
    storm_id = agencies.atcf_id(number, rows[0].date)
    cells = (row.line.split(",", _NAME + 1) for row in rows)
    given = [row[_NAME].strip(' "\t') for row in cells if len(row) > _NAME]
    names = [name for name in given if not _PLACEHOLDER.fullmatch(name.upper())]
    return ListedStorm(
        storm_id, names[-1] if names else storm_id, span, frozenset({number, *names})
    )


def _tracks(rows: list[_Row]) -> dict[tuple[str, datetime | None], _Timed]:
    """Each track's rows with their valid times, by technique and, for a forecast, by cycle."""
    by_technique = defaultdict(list)
    for row in rows:
        by_technique[row.technique].append(row)
    tracks: dict[tuple[str, datetime | None], _Timed] = defaultdict(list)
    for technique, its_rows in by_technique.items():
        # A deck's CARQ rows may all be for hour 0, and still belong to their cycles.
        alone = technique != CARQ or len(by_technique) == 1
        if technique == BEST or (
            alone and its_rows[0].date != its_rows[-1].date and _dated(its_rows)
        ):
            tracks[technique, None] = _hindcast(its_rows)
        else:
            for row in its_rows:
                tracks[technique, row.date].append((row.date + row.lead, row))
    return tracks


def _track(path: Path, timed: _Timed) -> RawTrack:
    fixes, unplaced = [], []
    for time, row in timed:
        with at_line(path, row.line_number):
            fix = _fix(time, row)
        if fix:
            fixes.append(fix)
        else:
            unplaced.append(row.line_number)
    if not fixes and timed[0][1].technique != CARQ:
        raise InputError(
            f"{path}, line {unplaced[0]}: {timed[0][1].technique} gives no positions. "
            "Set track.technique to an aid that forecasts the track."
        )
    notices = [
        agencies.NO_POSITION(file=path, line=n, row="the row", count=len(unplaced))
        for n in unplaced[:1]
    ]
    first, last = timed[0][1].technique, timed[-1][1].technique
    notes = (f"Best track, continued by the {last} forecast.",) if first != last else ()
    return RawTrack(fixes, averaging_period=60, notes=notes, notices=tuple(notices))


def _dated(rows: list[_Row]) -> bool:
    """Whether dates are valid times: the hours are zero or, as ADCIRC's, count from one start."""
    return not any(row.lead for row in rows) or len({row.date - row.lead for row in rows}) == 1


def _hindcast(rows: list[_Row]) -> _Timed:
    """Rows at their dates, unless all have one date, from which their hours then count."""
    counted = rows[0].date == rows[-1].date and len({row.lead for row in rows}) > 1
    # The minutes share a field with the technique's sorting number, which is small and constant.
    values = {row.minutes for row in rows}
    has_minutes = rows[0].technique == BEST and (len(values) > 1 or max(values) > 5)
    timed = []
    for row in rows:
        time = row.date + row.lead * counted
        if has_minutes and 0 < row.minutes < 60:
            time = time.replace(minute=row.minutes)
        timed.append((time, row))
    return timed


def _hindcast_first(rows: list[_Row]) -> _Timed | None:
    """A fort.22 of best-track rows and then one forecast, if these rows are that."""
    best = [row for row in rows if row.technique == BEST]
    forecast = [row for row in rows if row.technique != BEST]
    if not best or len({row.technique for row in forecast}) != 1:
        return None
    one_date = forecast[0].date == forecast[-1].date
    if not one_date and not _dated(forecast):
        return None
    hindcast = _hindcast(best)
    end, last = max(hindcast, key=lambda pair: pair[0])
    if not one_date:
        timed = _hindcast(forecast)
    elif last.lead and min(row.lead for row in forecast) >= last.lead:
        # The forecast's hours carry on from the hindcast's, as NWS=19 and 20 need.
        # They count from the date itself where every row has the first one, as MetGet writes.
        start = last.date if end >= last.date + last.lead else last.date - last.lead
        timed = [(start + row.lead, row) for row in forecast]
    else:
        timed = [(row.date + row.lead, row) for row in forecast]
    later = [(time, row) for time, row in timed if time > end]
    return hindcast + later if later and forecast[0].date >= last.date else None


def _fix(time: datetime, row: _Row) -> TrackRow | None:
    cells = _cells(row.line)
    if not (cells[_LAT] and cells[_LON] and (cells[_LAT] + cells[_LON]).strip("0NSEW")):
        return None
    lat, lon = agencies.degrees(cells[_LAT], "NS"), agencies.degrees(cells[_LON], "EW")
    isotach = agencies.in_si(cells[_ISOTACH], "isotach", 1.0)
    fields = cells[_VMAX], cells[_PMIN], cells[_RMW], cells[_POUTER]
    radii = {isotach: _quadrants(cells)} if isotach > 0 else {}
    rest = agencies.strength_and_size(agencies.NAUTICAL, *fields, radii)
    return TrackRow(f"line {row.line_number}", time, lat, lon, **rest)


def _cells(line: str) -> list[str]:
    """A row's fields, with blanks for those that it lacks or that were cut off part-way."""
    cells = line.replace('"', "").split(",")[: len(_WIDTHS) + 1]
    last = len(cells) - 1
    aligned = all(len(cell) == width for cell, width in zip(cells[:-1], _WIDTHS, strict=False))
    cut = aligned and last < len(_WIDTHS) and len(cells[last]) < _WIDTHS[last]
    kept = cells[:last] if cut else cells
    return [cell.strip() for cell in kept] + [""] * len(_WIDTHS)


def _quadrants(cells: list[str]) -> list[str]:
    """Radii from the north-east, clockwise. Old decks' semicircles have no such form."""
    radii, code = cells[_RADII : _RADII + 4], cells[_CODE].upper() or "NEQ"
    if code[:2] not in QUADRANTS or code[2:] != "Q":
        return [radii[0] if code == "AAA" else ""] * 4
    return [radii[(quadrant - QUADRANTS.index(code[:2])) % 4] for quadrant in range(4)]
