"""The table of observation formats. Each turns a file into rows of text by role."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from surgeforce.core.errors import InputError
from surgeforce.io.tables.lines import HEADING_SIGNS, Line, numbered_lines, squash
from surgeforce.io.tables.table import (
    Cells,
    TableColumn,
    find_columns,
    find_header,
    table_body,
    table_rows,
)
from surgeforce.readers.observations.variables import OBSERVED, identify

_NDBC_HEADER = re.compile(r"\W*(YY|YYYY)\W+MM\W+DD\W+hh\b")
# NDBC's older files have no row of units, but the same units.
_NDBC_UNITS = {"wind_speed": "m/s", "pressure": "hPa", "wave_height": "m"}


@dataclass(frozen=True)
class ObservationTable:
    """A file's columns by role, and each row's line number and text by role."""

    path: Path
    header_line: int
    columns: dict[str, TableColumn]
    rows: list[tuple[int, Cells]]


@dataclass(frozen=True)
class ObservationFormat:
    """``states_zone`` is false where a time with no zone is as likely to be local as UTC."""

    name: str
    recognises: Callable[[str], object]
    read: Callable[[Path], ObservationTable | None]
    states_zone: bool = True


def read_table(path: Path, is_complete: Callable[[set[str]], bool]) -> ObservationTable | None:
    """A delimited table, if it has a header with the roles that make it complete."""
    header = find_header(numbered_lines(path, what="observation"), identify, is_complete)
    if header is None:
        return None
    header, body = table_body(path, [*numbered_lines(path, what="observation")], header, identify)
    columns = {role: found[0] for role, found in header.columns.items()}
    for role, (first, *others) in header.columns.items():
        if role == "month" and others and "minute" not in columns:
            columns["minute"] = others[0]
        elif role == "wind_direction":
            continue  # CO-OPS gives it twice, in degrees and then as a point of the compass.
        elif any(squash(other.heading) == squash(first.heading) for other in others):
            raise InputError(
                f"{path}, line {header.line_number}: two columns are headed {first.heading!r}. "
                "Rename or delete one."
            )
        if role in HEADING_SIGNS and first.unit not in HEADING_SIGNS[role]:
            raise InputError(
                f"{path}, line {header.line_number}: the column {first.heading!r} must be in "
                f"degrees. If it is, head it {role}."
            )
    rows = [*table_rows(path, header, columns, body)]
    # "Datum" is a date in German, but at a gauge it is more often the level's.
    datum = "date" in columns and squash(columns["date"].heading) == "datum"
    if datum and not any(row["date"][:1].isdecimal() for _, row in rows):
        del columns["date"]
        rows = [*table_rows(path, header, columns, body)]
    return ObservationTable(path, header.line_number, columns, rows)


def _read_delimited(path: Path) -> ObservationTable | None:
    return read_table(path, lambda roles: len(roles) > 1 and bool(roles & OBSERVED.keys()))


def _read_ndbc(path: Path) -> ObservationTable:
    rows = [(n, re.findall(r'[^\s\0,;|"]+', line)) for n, line in _ndbc_rows(path)]
    (header_line, headings), *body = rows
    clock = ["year", "month", "day", "hour", "minute"][: 4 + ("mm" in headings)]
    found = find_columns([""] * len(clock) + headings[len(clock) :], identify)
    stated = next((cells for _, cells in body[:1] if cells[0].lstrip("#") == "yr"), [])
    given = dict(_NDBC_UNITS)
    if len(stated) == len(headings):
        given = {role: stated[found[role][0].index] for role in given.keys() & found.keys()}
    columns = {role: TableColumn(index, role, "utc") for index, role in enumerate(clock)} | {
        role: replace(found[role][0], unit=given.get(role, ""))
        for role in found.keys() & OBSERVED.keys() - {"tide"}
    }
    width, table = max(column.index for column in columns.values()) + 1, []
    for number, cells in body:
        if not cells[0][0].isdecimal():
            continue
        if not width <= len(cells) <= len(headings):
            raise InputError(
                f"{path}, line {number}: the row has {len(cells)} values, but the header has "
                f"{len(headings)}. Download the file again."
            )
        row = {role: cells[column.index] for role, column in columns.items()}
        if len(row["year"]) == 2:
            row["year"] = ("19" if row["year"] >= "70" else "20") + row["year"]
        table.append((number, row))
    return ObservationTable(path, header_line, columns, table)


def _ndbc_rows(path: Path) -> list[Line]:
    rows = [*numbered_lines(path, what="observation")]
    return rows[next(i for i, (_, line) in enumerate(rows) if _NDBC_HEADER.match(line)) :]


# The first that recognises one of a file's first lines takes it.
OBSERVATION_FORMATS = (
    ObservationFormat("NDBC", _NDBC_HEADER.match, _read_ndbc),
    ObservationFormat(
        "CO-OPS API",
        re.compile(r"Date Time\b.*(Sigma|Gust|\bX, N, R)").match,
        _read_delimited,
        states_zone=False,
    ),
    # IOOS, ERDDAP and CO-OPS's web pages state their units and zone, as any table should.
    ObservationFormat("table", bool, _read_delimited),
)


def detect_format(path: Path) -> ObservationFormat:
    lines = [line for _, line in islice(numbered_lines(path, what="observation"), 20)]
    return next(each for each in OBSERVATION_FORMATS if any(map(each.recognises, [*lines, "."])))
