"""A delimited table as people and spreadsheets save it: its header, columns and rows."""

import csv
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path

from surgeforce.core.errors import InputError
from surgeforce.io.tables.headings import Identify, TableColumn, find_columns
from surgeforce.io.tables.lines import HEADING_SIGNS, Line, coordinate, squash
from surgeforce.io.tables.titles import stated_facts

SPACES = " "
SEPARATORS = (",", ";", "\t", "|", SPACES)

# Between spaces, a quoted text or a name with its unit is one cell.
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?')
# Such a cell shows that the spaces lie within headings, and do not part them.
_JOINED_HEADINGS = re.compile(r"\w*[,;|]\w")
MOST_TITLE_ROWS = 200
_MOST_LINES_IN_A_CELL = 20
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d\S*")
# The widths and types of the columns, as the USGS puts them under a header.
_WIDTHS = re.compile(r"(\b\d+[sdn]\W+){2}\d+[sdn]\b")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|VALUE!|DIV/0!|REF!|NUM!|NAME\?)")


@dataclass(frozen=True)
class Header:
    line_number: int
    separator: str
    headings: list[str]


@dataclass(frozen=True)
class Sheet:
    """Any table as text, before its columns have roles.

    Attributes:
        lines: Each row's number in the file, which counts whatever ``noun`` says.
        cells: The text of each column.
        units: For each heading, what a row under the header adds to it, if there is such a row.
        facts: What the file states outside its columns, such as its ``zone``.
    """

    path: Path
    header_line: int
    headings: list[str]
    lines: Sequence[int]
    cells: Sequence[Sequence[str]]
    units: Sequence[str] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    noun: str = "line"


# A row's text by role.
Cells = dict[str, str]


@dataclass(frozen=True)
class Table:
    """The columns of a sheet that are read, by role, and all or some of its rows."""

    sheet: Sheet
    columns: dict[str, TableColumn]
    lines: Sequence[int]
    cells: dict[str, Sequence[str]]

    @classmethod
    def of(cls, sheet: Sheet, columns: Mapping[str, TableColumn]) -> "Table":
        in_order = dict(sorted(columns.items(), key=lambda item: item[1].index))
        cells = {role: sheet.cells[column.index] for role, column in in_order.items()}
        return cls(sheet, in_order, sheet.lines, cells)

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> Cells:
        return {role: cells[index] for role, cells in self.cells.items()}

    def take(self, rows: Sequence[int]) -> "Table":
        cells: dict[str, Sequence[str]] = {
            role: [column[row] for row in rows] for role, column in self.cells.items()
        }
        return replace(self, lines=[self.lines[row] for row in rows], cells=cells)

    def without(self, *roles: str) -> "Table":
        columns = {role: column for role, column in self.columns.items() if role not in roles}
        return replace(self, columns=columns, cells={role: self.cells[role] for role in columns})

    def unread(self) -> list[str]:
        """The headings of the other columns."""
        used = {column.index for column in self.columns.values()}
        return [
            text for index, text in enumerate(self.sheet.headings) if text and index not in used
        ]

    def where(self, row: int | None = None) -> str:
        """A row's place for a message, or the header's."""
        number = self.sheet.header_line if row is None else self.lines[row]
        return f"{self.sheet.path}, {self.sheet.noun} {number}" if number else str(self.sheet.path)


def position(row: Cells, columns: Mapping[str, TableColumn]) -> tuple[float, float]:
    """A row's latitude and longitude, whose hemispheres may have columns of their own."""
    lat, lon = (
        coordinate(row[name] + row.get(side, ""), name, HEADING_SIGNS[name][columns[name].unit])
        for name, side in (("lat", "ns"), ("lon", "ew"))
    )
    return lat, lon


def by_column(rows: Iterable[tuple[int, list[str]]], width: int) -> tuple[list[int], list[list]]:
    """The rows' numbers, and the columns. A text that many cells hold is kept once."""
    lines: list[int] = []
    columns: list[list[str]] = [[] for _ in range(width)]
    for line_number, cells in rows:
        lines.append(line_number)
        for column, cell in zip(columns, cells + [""] * (width - len(cells)), strict=False):
            column.append(sys.intern(cell))
    return lines, columns


def find_header(
    rows: Iterable[Line], identify: Identify, is_complete: Callable[[set[str]], bool]
) -> Header | None:
    """The first row that names all the roles that are needed, below any titles."""
    commented, top = None, list(islice(rows, MOST_TITLE_ROWS))
    for place, row in enumerate(top, 1):
        line_number, line = _whole_row(row, top[place:], ",;\t|") or row
        comment = is_comment(line)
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
            if is_complete(set(find_columns(headings, identify))):
                header = Header(line_number, separator, headings)
                if not comment:
                    return header
                commented = header
                break
    return commented


def numbered_header(rows: Iterable[Line]) -> Header | None:
    """For columns that are known by their places, the headings "1", "2" and so on."""
    for line_number, line in islice(rows, MOST_TITLE_ROWS):
        for separator in (";", "\t", "|", ",", SPACES):
            cells = _split(line, separator)
            if not is_comment(line) and sum(bool(re.match(r"[-+]?\d", c)) for c in cells) >= 3:
                headings = [str(place) for place in range(1, len(cells) + 1)]
                return Header(line_number - 1, separator, headings)
    return None


def read_sheet(
    path: Path, rows: Iterable[Line], header: Header, statements: Sequence[str] = ()
) -> Sheet:
    """The table under a header, with the facts in its titles, comments and notes.

    ``statements`` are patterns for such facts, besides the usual ones.
    """
    remarks: list[str] = []

    def unless(is_remark: Callable[[Line], object], rows: Iterable[Line]) -> Iterator[Line]:
        for row in rows:
            if not is_remark(row):
                yield row
            elif len(remarks) < 2 * MOST_TITLE_ROWS and row[0] != header.line_number:
                remarks.append(row[1])

    below = unless(lambda row: row[0] <= header.line_number, rows)
    body = unless(lambda row: is_comment(row[1]), _whole_rows(path, below, header.separator))
    top, units = list(islice(body, 1)), []
    if top and _WIDTHS.search(top[0][1]):
        top.clear()
    elif top and not re.search(r"\d{4}|\d[-/.,;\s]+\d", top[0][1]):
        units = [
            unit if squash(unit) and not heading.endswith((")", "]", f"_{unit}")) else ""
            for heading, unit in zip(
                header.headings, row_cells(path, top.pop(), header.separator), strict=False
            )
        ]
    body = unless(lambda row: not re.search(r"\d", row[1]), chain(top, body))
    lines, cells = by_column(_split_rows(path, header, body), len(header.headings))
    notes = [text for text in remarks if squash(text) != squash("".join(header.headings))]
    facts = stated_facts(notes, statements)
    return Sheet(path, header.line_number, header.headings, lines, cells, units, facts)


def _split_rows(
    path: Path, header: Header, body: Iterable[Line]
) -> Iterator[tuple[int, list[str]]]:
    width = len(header.headings)
    for line_number, line in body:
        cells = row_cells(path, (line_number, line), header.separator)
        if cells == header.headings:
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
        yield line_number, cells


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


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%")) and not _SPREADSHEET_ERROR.match(line)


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
