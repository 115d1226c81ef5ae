"""NCEP's TCVitals: the forecast centres' real-time estimates, in m/s and km."""

import re
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path

from surgeforce.io.tables.lines import at_line
from surgeforce.readers.tracks import agencies
from surgeforce.readers.tracks.records import Archive, RawTrack, TrackFile, TrackRow

# NCEP's quality control may put a flag in the column before a field.
_ROW = re.compile(
    r"\s*(?P<centre>[A-Z]{3,4})\s+(?P<number>\d\d[A-Z])\s+(?P<name>[^\s:]+)[\s:]+(?P<date>\d{8}|\d{6})"
    r"[\s:](?P<clock>\d{4})[\s:CP]+(?P<lat>\d+[NS])[\s:CP]+(?P<lon>\d+[EW])(?P<rest>.*)",
    re.ASCII,
)
_FIELDS = "centre, number, name, date, time, latitude and longitude"
# Places among the numbers after the position.
_VMAX_PMIN_RMW_POUTER = (5, 2, 6, 3)
_FIRST_RADIUS = {34.0: 7, 50.0: 11, 64.0: 18}
# Invests and test storms are numbered from here up.
_FIRST_INVEST = 80
# An invest's number, 90 to 99, comes round within weeks.
_INVEST_SILENCE = timedelta(days=5)

# A row's line number, time and fields.
_Report = tuple[int, datetime, re.Match[str]]


def recognises(lines: list[str]) -> bool:
    return any(map(_ROW.match, lines))


def open_archive(source: TrackFile) -> Archive:
    layout = f"a TCVitals row, which begins with {_FIELDS}"
    by_number: dict[str, list[_Report]] = defaultdict(list)
    for line_number, line in agencies.data_lines(source, _ROW.match):
        with at_line(source.path, line_number):
            row = agencies.matched(_ROW.match(line), line, layout)
            century = "19" if len(row["date"]) == 6 else ""
            time = agencies.stamp_time(century + row["date"] + row["clock"])
        by_number[row["number"]].append((line_number, time, row))
    runs = {}
    for number, reports in by_number.items():
        silence = _INVEST_SILENCE if number.startswith("9") else agencies.OFF_SEASON
        for run in agencies.split_at_silences(source.path, reports, silence):
            names, span = [row["name"] for _, _, row in run], (run[0][1], run[-1][1])
            runs[agencies.numbered_storm(number, names, span, _FIRST_INVEST)] = run
    return Archive.of(runs, lambda run: _track(source.path, run))


def _track(path: Path, run: list[_Report]) -> RawTrack:
    fixes: dict[datetime, TrackRow] = {}
    for line_number, time, row in run:
        cells = re.findall(r"-?\d+", row["rest"]) + [""] * 22
        vmax, pmin, rmw, pouter = (cells[at] for at in _VMAX_PMIN_RMW_POUTER)
        radii = {knots: cells[at : at + 4] for knots, at in _FIRST_RADIUS.items()}
        with at_line(path, line_number):
            lat, lon = agencies.degrees(row["lat"], "NS"), agencies.degrees(row["lon"], "EW")
            rest = agencies.strength_and_size(agencies.METRIC, vmax, pmin, rmw, pouter, radii)
        # A later row corrects an earlier one of its time, as in NCEP's own programs.
        fixes[time] = TrackRow(f"line {line_number}", time, lat, lon, **rest)
    repeats = len(run) - len(fixes)
    notes = (f"{repeats} report(s) gave way to a later one for the same time.",) if repeats else ()
    return RawTrack(list(fixes.values()), averaging_period=60, notes=notes)
