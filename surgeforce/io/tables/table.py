"""A delimited table as people and spreadsheets save it: its header, columns and rows."""

import csv
import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from surgeforce.core.errors import InputError
from surgeforce.io.tables.lines import HEADING_SIGNS, Line, coordinate, squash

# --- What the columns of a user's table are, by their headings.

# Headings as `squash` leaves them. Where a table has several for one role, the earliest wins.
_PLACES = {
    "lat": "lat latitude clat lats latitudes latitud breite y",
    "lon": "lon longitude long lng clon lons longitudes longitud lange x",
}
_TIMES_OF_DAY = {
    "datetime": "datetime isotime validtime timestamp dateandtime datehour dtg yyyymmddhh "
    "yyyymmddhhmm validdate",
    "date": "date yyyymmdd datum fecha",
    "time": "time hhmm zeit hora heure",
    "hour": "hour hh hr hours",
}
_PARTS = {
    "year": "year yyyy yr",
    "month": "month mon mo mm",
    "day": "day dd dy",
    "minute": "minute min minutes mn",
    "zone": "timezone tz zone utcoffset",
    "ns": "ns lathemisphere lathem latdir",
    "ew": "ew we lonhemisphere lonhem londir",
}
TIME_ROLES = {"datetime", "date", "time", "day"}

_ZONE = re.compile(
    r"(?<![a-z])(?:(?:utc|gmt)(?:\s*[-+−]\s*[\d:.]+)?|local|lt|z|[a-z]{1,2}[sd]t|hkt|pht|cet)"
    r"(?![a-z])|[-+−]\d\d:?\d\d"
)
_DATE_PATTERN = re.compile(r"[ymdhst]*|iso\d*|24h\w*|hours?|hrs?|year|month|day|date|time|na")
_PREFIX = re.compile(
    r"^(?:(?:storm|tc|eye|center|centre|cyclone|track|best|bt|estimated|c?gps)[\s_.-]*)+"
)
_SOUTH = re.compile(r"(?<![A-Za-z])[sS](?![A-Za-z])|(?<=[a-z])S\b")
_BRACKETS = re.compile(r"[(\[（].*")


@dataclass(frozen=True)
class TableColumn:
    """``unit`` is what the heading says besides its name: a unit, a time zone, or nothing."""

    index: int
    heading: str
    unit: str = ""


# What a heading means, if anything: a role, a rank among headings for it (least first), and a unit.
Meaning = tuple[str, int, str] | None
Identify = Callable[[str], Meaning]


def find_columns(headings: list[str], identify: Identify) -> dict[str, list[TableColumn]]:
    """The columns that could fill each role, the likeliest first."""
    found = [(identify(text), index) for index, text in enumerate(headings) if len(text) < 100]
    columns: dict[str, list[TableColumn]] = {}
    for _, index, role, unit in sorted((m[1], index, m[0], m[2]) for m, index in found if m):
        columns.setdefault(role, []).append(TableColumn(index, headings[index], unit))
    return columns


def time_or_place(heading: str) -> Meaning:
    south = _SOUTH.sub("south", heading) if "lat" in heading.lower() else heading
    return as_measure(south, _PLACES, HEADING_SIGNS) or _time(heading) or as_label(heading, _PARTS)


def as_measure(
    heading: str, names: Mapping[str, str], units: Mapping[str, Container[str]]
) -> Meaning:
    """A heading that is one of a role's ``names``, and then perhaps one of its ``units``."""
    text = _PREFIX.sub("", heading.lower())
    whole, bare = squash(text), squash(_BRACKETS.sub("", text))
    for role, words in names.items():
        for rank, name in enumerate(words.split()):
            if not whole.startswith(name):
                continue
            unit = whole.removeprefix(name)
            if unit not in units[role] and unit.removeprefix("in") in units[role]:
                unit = unit.removeprefix("in")
            if name == bare and unit not in units[role]:
                unit = next((u for u in bracketed(text) if u in units[role]), unit)
            # "wind_dir" is another column, but "wind (furlongs)" is this one in an unknown unit.
            if unit in units[role] or name in (whole, bare):
                return role, rank, unit
    return None


def bracketed(heading: str) -> list[str]:
    """What a heading says in each pair of brackets, as `squash` leaves it."""
    return [squash(part) for part in re.findall(r"[(\[（]([^)\]）]*)", heading) if squash(part)]


def as_label(heading: str, names: Mapping[str, str]) -> Meaning:
    """A heading that is one of a role's ``names``, whatever it has in brackets."""
    bare = squash(_BRACKETS.sub("", heading))
    for role, words in names.items():
        if bare in words.split():
            return role, words.split().index(bare), ""
    return None


def _time(heading: str) -> Meaning:
    text = heading.lower()
    unzoned = squash(_BRACKETS.sub("", _ZONE.sub("", text))).removesuffix("utc")
    # A column headed "UTC" alone holds times.
    if found := as_label(unzoned or "time" * bool(_ZONE.search(text)), _TIMES_OF_DAY):
        zone = stated_zone(text)
        # Beside local time, UTC wins.
        return found[0], found[1] - 100 * (zone in ("utc", "gmt", "z")), zone
    return None


def stated_zone(text: str) -> str:
    """A zone, or whatever is in brackets and is not a date's pattern: that may be one too."""
    if zone := _ZONE.search(text):
        return zone[0]
    remark = _BRACKETS.search(text)
    return remark[0] if remark and not _DATE_PATTERN.fullmatch(squash(remark[0])) else ""


# --- A delimited table as people and spreadsheets save it: its separator, header and rows.

# A row's text by role.
Cells = dict[str, str]

SPACES = " "
SEPARATORS = (",", ";", "\t", "|", SPACES)

# Between spaces, a quoted text or a name with its unit is one cell.
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?')
# Such a cell shows that the spaces lie within headings, and do not part them.
_JOINED_HEADINGS = re.compile(r"(\w+[,;|]){2}")
_MOST_TITLE_ROWS = 200
_MOST_LINES_IN_A_CELL = 20
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d\S*")


@dataclass(frozen=True)
class Header:
    line_number: int
    separator: str
    headings: list[str]
    columns: dict[str, list[TableColumn]]


def find_header(
    rows: Iterable[Line], identify: Identify, is_complete: Callable[[set[str]], bool]
) -> Header | None:
    """The first row that names all the roles that are needed, below any titles."""
    commented, top = None, list(islice(rows, _MOST_TITLE_ROWS))
    for place, row in enumerate(top, 1):
        line_number, line = _whole_row(row, top[place:], ",;\t|") or row
        comment = _is_comment(line)
        if not comment and commented and re.search(r"\d\d", line):
            break
        if not any(map(str.isalpha, line)):
            continue
        for separator in SEPARATORS:
            headings = _split(line, separator)
            if separator == SPACES and any(map(_JOINED_HEADINGS.match, headings)):
                continue
            if comment and separator == SPACES and headings[0] in "#%":
                headings.pop(0)
            columns = find_columns(headings, identify)
            if is_complete(set(columns)):
                header = Header(line_number, separator, headings, columns)
                if not comment:
                    return header
                commented = header
                break
    return commented


def numbered_header(rows: Iterable[Line], identify: Identify) -> Header | None:
    """For columns that are known by their places, the headings "1", "2" and so on."""
    for line_number, line in islice(rows, _MOST_TITLE_ROWS):
        for separator in (";", "\t", "|", ",", SPACES):
            cells = _split(line, separator)
            if not _is_comment(line) and sum(bool(re.match(r"[-+]?\d", c)) for c in cells) >= 3:
                headings = [str(place) for place in range(1, len(cells) + 1)]
                return Header(
                    line_number - 1, separator, headings, find_columns(headings, identify)
                )
    return None


def table_body(
    path: Path, rows: list[Line], header: Header, identify: Identify
) -> tuple[Header, list[Line]]:
    """The rows under a header, and the header with the units of any row of them beneath it."""
    below = (row for row in rows if row[0] > header.line_number)
    body = [row for row in _whole_rows(path, below, header.separator) if not _is_comment(row[1])]
    if not body or re.search(r"\d{4}|\d[-/.,;\s]+\d", body[0][1]):
        return header, body
    units = row_cells(path, body[0], header.separator)
    headings = [
        f"{heading} ({unit})"
        if squash(unit) and not heading.endswith((")", "]", f"_{unit}"))
        else heading
        for heading, unit in zip(header.headings, units + [""] * len(header.headings), strict=False)
    ]
    with_units = find_columns(headings, identify)
    columns = {role: with_units.get(role, found) for role, found in header.columns.items()}
    return replace(header, columns=columns), body[1:]


def table_rows(
    path: Path, header: Header, columns: dict[str, TableColumn], body: Iterable[Line]
) -> Iterator[tuple[int, Cells]]:
    """Each row's line number and text by role. Rules, remarks and repeated headers are no rows."""
    width = len(header.headings)
    for line_number, line in body:
        cells = row_cells(path, (line_number, line), header.separator)
        if cells == header.headings or not re.search(r"\d", line):
            continue
        if header.separator == SPACES and len(cells) == width + 1:
            clock = next((i for i, c in enumerate(cells) if i and _TIME_OF_DAY.fullmatch(c)), 0)
            if clock:
                cells[clock - 1 : clock + 1] = [" ".join(cells[clock - 1 : clock + 1])]
        if any(cells[width:]) or (header.separator == SPACES and len(cells) < width):
            raise InputError(
                f"{path}, line {line_number}: the row has {len(cells)} cells, but the header has "
                f"{width}. Look for a missing value, a stray separator or a decimal comma."
            )
        cells += [""] * (width - len(cells))
        yield line_number, {role: cells[column.index] for role, column in columns.items()}


def position(row: Cells, columns: dict[str, TableColumn]) -> tuple[float, float]:
    """A row's latitude and longitude, whose hemispheres may have columns of their own."""
    lat, lon = (
        coordinate(row[name] + row.get(side, ""), name, HEADING_SIGNS[name][columns[name].unit])
        for name, side in (("lat", "ns"), ("lon", "ew"))
    )
    return lat, lon


def _whole_rows(path: Path, rows: Iterator[Line], separator: str) -> Iterator[Line]:
    for row in rows:
        if not (whole := _whole_row(row, rows, separator)):
            raise InputError(f"{path}, line {row[0]}: a quotation mark is never closed.")
        yield row[0], whole[1]


def _whole_row(row: Line, below: Iterable[Line], separators: str) -> Line | None:
    """A row's last line number and all its text, where line breaks in quoted cells split it."""
    line = row[1]
    unclosed = line.count('"') % 2 and re.search(rf'(^|[{separators}]) ?"([^"]|"")*$', line)
    if not unclosed:
        return row
    for line_number, more in islice(below, _MOST_LINES_IN_A_CELL):
        line += " " + more
        if more.count('"') % 2:
            return line_number, line
    return None


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%"))


def row_cells(path: Path, row: Line, separator: str) -> list[str]:
    try:
        return _split(row[1], separator)
    except csv.Error as error:
        raise InputError(f"{path}, line {row[0]}: the row cannot be split ({error}).") from None


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]
