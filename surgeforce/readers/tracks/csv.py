"""Tracks in a user's own table: time, latitude, longitude, and whatever else it has."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from math import dist, nan
from pathlib import Path

from surgeforce.core.errors import InputError
from surgeforce.core.notices import NoticeKind
from surgeforce.io.tables.dates import PLAIN, column_times
from surgeforce.io.tables.headings import TIME_ROLES, TableColumn, find_columns
from surgeforce.io.tables.lines import Line, at_line, is_blank, numbered_lines, shown, squash
from surgeforce.io.tables.roles import Candidates, settle
from surgeforce.io.tables.table import (
    Cells,
    Header,
    Table,
    find_header,
    numbered_header,
    position,
    read_sheet,
)
from surgeforce.io.tables.times import CLOCK_ROLES, row_times, stated_zones
from surgeforce.readers.tracks import csv_columns
from surgeforce.readers.tracks.agencies import NO_POSITION, split_at_silences
from surgeforce.readers.tracks.csv_columns import Producer, find_producer
from surgeforce.readers.tracks.forecasts import member_name
from surgeforce.readers.tracks.records import (
    SCALARS,
    TRACK_VARIABLES,
    UNNAMED_FORECAST,
    Archive,
    ListedStorm,
    RawTrack,
    TrackFile,
    TrackSettings,
    column_fixes,
    unit_fault,
)

# A row's line number, its time, and its text by role.
TimedRow = tuple[int, datetime, Cells]

# A storm is renamed as it grows, from "Invest" or "TD Twelve" to "Hurricane Katrina".
_STATUS = re.compile(
    r"^((sub|post-)?tropical|super|severe|major|depression|storm|cyclone|hurricane|typhoon"
    r"|t[dscy]|hu)\s+(?=\S)",
    re.IGNORECASE,
)
# In degrees, from one fix to the next.
_LONGEST_MOVE = 5
_PROVISIONAL = re.compile(
    r"invest.*|genesis.*|(one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|\w+teen"
    r"|(twenty|thirty)-?\w*)(-[ec])?|",
)


def storm_labels(rows: list[Cells]) -> list[str]:
    """Each row's id or name, or blanks where the table is one storm's."""
    for role in ("id", "name"):
        labels, label = [], ""
        for row in rows:
            # A label typed once, or in merged cells, stands for the rows below it.
            label = _without_status(row.get(role, "")) or label
            labels.append(label)
        distinct = {label.casefold() for label in labels}
        named = [label for label in labels if not _PROVISIONAL.fullmatch(label.casefold())]
        if role == "name" and len({label.casefold() for label in named}) == 1:
            return [named[-1]] * len(rows)
        # A label that differs on every row only numbers the rows.
        if any(distinct) and len(distinct) < len(rows) and not _describes_rows(labels, rows):
            return labels
    return [""] * len(rows)


def _describes_rows(labels: list[str], rows: list[Cells]) -> bool:
    """Whether labels come and go along one run of times, as no storms' do."""
    times = {tuple(map(row.get, CLOCK_ROLES)) for row in rows}
    lengths = [len(list(stretch)) for _, stretch in groupby(labels, str.casefold)]
    restless = len(lengths) > 2 and 2 * lengths.count(1) >= len(lengths)
    return restless and len(times) == len(rows) and _is_one_path(rows)


def _is_one_path(rows: list[Cells]) -> bool:
    """Whether each fix is within a few degrees of the last, by the numbers as they are written."""
    places = [
        [
            float(found[0]) if (found := re.search(r"\d+", row[name])) else nan
            for name in ("lat", "lon")
        ]
        for row in rows
    ]
    return all(dist(*pair) < _LONGEST_MOVE for pair in pairwise(places))


def table_storms(
    path: Path, rows: list[TimedRow], labels: list[str], yearly: bool
) -> dict[ListedStorm, list[TimedRow]]:
    by_label: dict[str, list[TimedRow]] = defaultdict(list)
    spelling: dict[str, str] = {}
    for row, label in zip(rows, labels, strict=True):
        by_label[spelling.setdefault(label.casefold(), label)].append(row)
    storms: dict[ListedStorm, list[TimedRow]] = {}
    for label, labelled in by_label.items():
        runs = split_at_silences(path, labelled) if label else [labelled]
        label = label or path.name.removesuffix(".gz").rsplit(".", 1)[0]
        for run in runs:
            names = [_without_status(row["name"]) for _, _, row in run if row.get("name")]
            start, end = min(row[1] for row in run), max(row[1] for row in run)
            storm_id = f"{label} {start.year}" if yearly or len(runs) > 1 else label
            name = names[-1] if names else label
            storm = ListedStorm(storm_id, name, (start, end), frozenset({label, *names}))
            storms |= _forecasts(path, storm, run)
    return storms


def _forecasts(
    path: Path, storm: ListedStorm, rows: list[TimedRow]
) -> dict[ListedStorm, list[TimedRow]]:
    """A storm's rows by member and cycle, or all together where the table gives no forecasts."""
    keys = {(row.get("member"), row.get("cycle")) for _, _, row in rows}
    # Labels that change while no time comes twice only number the rows, or say where each is from.
    if not any(map(any, keys)) or (len(keys) > 1 and len({row[1] for row in rows}) == len(rows)):
        return {storm: rows}
    cycles = [min(row[1] for row in rows)] * len(rows)
    # A cycle's hour alone, as in "12Z", is no date, and nor is a stage of the storm's life.
    if any(re.search(r"\d.{3,}\d", cycle or "") for _, cycle in keys):
        cycles, _ = column_times(path, [(n, "", row["cycle"], timedelta(0)) for n, _, row in rows])
        # This refuses a cycle whose year is mistyped.
        split_at_silences(path, sorted(zip((row[0] for row in rows), cycles, strict=True)))
    groups: dict[tuple[str, datetime], list[TimedRow]] = defaultdict(list)
    for row, cycle in zip(rows, cycles, strict=True):
        groups[member_name(row[2].get("member", "")) or UNNAMED_FORECAST, cycle].append(row)
    return {
        replace(storm, technique=technique, cycle=cycle, steps=len(forecast)): forecast
        for (technique, cycle), forecast in groups.items()
    }


def _without_status(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", name).split())
    while status := _STATUS.match(name):
        name = name[status.end() :]
    return name


MIXED_AVERAGING = NoticeKind(
    "{file}, from line {line}: the storm's winds are means over {minutes:list} minutes. "
    "All were taken as means over the first of these, which is the commonest."
)

# A sentence in place of a time or a position, such as IMD's "Crossed the coast near Puri".
_REMARK = re.compile(r"\b([A-Za-z]{2,}+[^A-Za-z]++){4}")
_MOST_NAMED = 6


def recognises(lines: list[str]) -> bool:
    return _header(list(enumerate(lines)), {})[0] is not None


def open_archive(source: TrackFile) -> Archive:
    path, named = source.path, source.settings.columns
    lines = list(numbered_lines(path, what="track", notices=source.notices))
    header, producer = _header(lines, named)
    identify = csv_columns.identifier(named, producer)
    found = find_columns(header.headings, identify) if header else {}
    missing = [named[role] for role in named if role not in found]
    if header is None or missing:
        text = dict(lines)[header.line_number] if header else next((t for _, t in lines), "")
        lacks = f"no column {missing[0]!r}" if header else "no header with a time, lat and lon"
        raise InputError(
            f"{path} has {lacks}, according to track.columns. Check that setting against the "
            f"headings: {shown(text)}."
        )
    sheet = read_sheet(path, lines, header)
    table = settle(sheet, identify, csv_columns.MEASURED, _prefer_known_units)
    table, undated = _placed_rows(source, _with_settings(table, source.settings), lines, producer)
    columns, rows = table.columns, [table.row(row) for row in range(len(table))]
    labels = storm_labels(rows)
    times, order = row_times(table, labels, stated_zones(table))
    timed = list(zip(table.lines, times.tolist(), rows, strict=True))
    for (_, earlier, _), (line_number, time, _) in pairwise(timed):
        if line_number in undated and time <= earlier:
            raise InputError(f"{path}, line {line_number}: the date is missing. Fill it in.")

    unused = table.unread()
    notes = [] if order == PLAIN else [f"Dates are {order}."]
    source.notices.extend(csv_columns.unread(str(path), unused, columns))
    if producer:
        notes.append(f"Read as {producer.name}.")
    elif unused:
        more = f", and {len(unused) - _MOST_NAMED} more" if len(unused) > _MOST_NAMED else ""
        notes.append(f"Columns not read: {', '.join(map(shown, unused[:_MOST_NAMED]))}{more}.")
    yearly = producer is not None and producer.numbered_yearly
    rows_of = table_storms(path, _with_leads(path, timed), labels, yearly)
    return Archive.of(rows_of, lambda rows: _track(path, rows, columns, tuple(notes), producer))


def _header(lines: list[Line], named: Mapping[str, str]) -> tuple[Header | None, Producer | None]:
    def is_complete(roles: set[str]) -> bool:
        return {"lat", "lon"} <= roles and bool(roles & TIME_ROLES)

    producer = find_producer(line for _, line in lines[:20])
    identify = csv_columns.identifier(named, producer)
    if named and all(map(str.isdecimal, named.values())):
        header = numbered_header(lines)
        complete = header and is_complete(set(find_columns(header.headings, identify)))
        return header if complete else None, producer
    return find_header(lines, identify, is_complete), producer


def _prefer_known_units(found: Candidates) -> Candidates:
    """Of "pressure (inHg)" and "pressure (mb)", only the second can be read."""
    for role, columns in found.items():
        if variable := TRACK_VARIABLES.get(csv_columns.variable_of(role)):
            found[role] = [column for column in columns if column.unit in variable.units] or columns
    return found


def _with_settings(table: Table, settings: TrackSettings) -> Table:
    """The table with the units that the config gives."""
    columns = {}
    for role, column in table.columns.items():
        name = csv_columns.variable_of(role)
        columns[role] = _with_setting(table.sheet.path, column, name, settings.units.get(name))
    return replace(table, columns=columns)


def _with_setting(path: Path, column: TableColumn, name: str, setting: str | None) -> TableColumn:
    if setting is None:
        return column
    known = TRACK_VARIABLES[name].units
    if column.unit in known and known[column.unit] != known[squash(setting)]:
        raise InputError(
            f"{path}: the column {column.heading!r} has its own unit, but track.units.{name} is "
            f"{setting!r}. Correct the header, or remove the setting."
        )
    return replace(column, unit=squash(setting))


def _placed_rows(
    source: TrackFile, table: Table, lines: list[Line], producer: Producer | None
) -> tuple[Table, set[int]]:
    """The rows that have a position, and the lines of those that take their date from above."""
    placed, unplaced, dates, undated, date = [], [], [], set(), ""
    for index, line_number in enumerate(table.lines):
        row = table.row(index)
        # A date typed once, or in merged cells, stands for the times of day below it.
        if row.get("date") == "" and (row.get("time") or row.get("hour")):
            row["date"] = date
            undated.add(line_number)
        elif not _REMARK.search(row.get("date", "")):
            date = row.get("date") or date
        dates.append(row.get("date", ""))
        if not is_blank(row["lat"]) and not is_blank(row["lon"]):
            placed.append(index)
        elif not (producer and any(_REMARK.search(cells[index]) for cells in table.sheet.cells)):
            unplaced.append(line_number)
    for first in unplaced[:1]:
        facts = {"line": first, "row": shown(dict(lines)[first]), "count": len(unplaced)}
        source.notices.append(NO_POSITION(file=source.path, **facts))
    if undated:
        table = replace(table, cells=table.cells | {"date": dates})
    return table.take(placed), undated


def _with_leads(path: Path, rows: list[TimedRow]) -> list[TimedRow]:
    """Valid times. A column of lead hours counts only where every row has the same date."""
    if len({time for _, time, _ in rows}) != 1 or "lead" not in rows[0][2]:
        return rows
    for line_number, _, row in rows:
        if not re.fullmatch(r"[-+]?\d{1,3}", row["lead"]):
            raise InputError(
                f"{path}, line {line_number}: the lead is {shown(row['lead'])}. Give whole hours."
            )
    return [(n, time + timedelta(hours=int(row["lead"])), row) for n, time, row in rows]


def _track(
    path: Path,
    rows: list[TimedRow],
    columns: dict[str, TableColumn],
    notes: tuple[str, ...],
    producer: Producer | None,
) -> RawTrack:
    faults: dict[str, str] = {}

    def value(row: Cells, role: str) -> float:
        name = csv_columns.variable_of(role)
        try:
            return csv_columns.measure(row[role], name, columns[role].unit)
        except csv_columns.UnitError:
            column = columns[role]
            faults[name] = unit_fault(f"{path}: the column {column.heading!r}", name, column.unit)
            return nan

    roles = [r for r in columns if csv_columns.variable_of(r) in (*SCALARS, "wind_radius")]
    values: dict[str, list[float]] = {role: [] for role in ("lat", "lon", *roles)}
    for line_number, _, row in rows:
        with at_line(path, line_number):
            found = (*position(row, columns), *(value(row, role) for role in roles))
        for column, number in zip(values.values(), found, strict=True):
            column.append(number)
    radii = csv_columns.isotach_radii({r: values.pop(r) for r in roles if r not in SCALARS})
    places, times = [f"line {row[0]}" for row in rows], [row[1] for row in rows]
    fixes = column_fixes(places, times, radii, **values)
    left_out = sorted(faults.keys() - {"vmax", "rmw"})
    notices = [csv_columns.LEFT_OUT(fault=faults.pop(name)) for name in left_out]
    period = csv_columns.averaging_period(columns["vmax"].heading) if "vmax" in columns else None
    stated = Counter(row.get("averaging", "").removesuffix(".0") for _, _, row in rows)
    if minutes := [
        int(text) for text, _ in stated.most_common() if re.fullmatch(r"[1-9]\d?", text)
    ]:
        period = 60 * minutes[0]
    if len(minutes) > 1:
        notices.append(MIXED_AVERAGING(file=path, line=rows[0][0], minutes=minutes))
    period = period or (producer.averaging_period if producer else None)
    return RawTrack(fixes, period, notes, faults, typed=producer is None, notices=tuple(notices))
