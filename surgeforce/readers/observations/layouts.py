"""The ways that text lays out observations. Each turns a file into sheets of text."""

import json
import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, islice
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.io.tables.headings import Identify
from surgeforce.io.tables.lines import Line, numbered_lines, shown
from surgeforce.io.tables.table import (
    MOST_TITLE_ROWS,
    Sheet,
    by_column,
    find_header,
    is_comment,
    read_sheet,
)
from surgeforce.io.tables.titles import stated_facts
from surgeforce.io.text import read_text
from surgeforce.readers.observations.variables import OBSERVED

CUT_SHORT = NoticeKind(
    "{path}, line {line}: the last row is shorter than those above it and has no line end, so the "
    "file seems to be cut off. Download or copy it again."
)

# With this come five million lines, which hold two centuries of half-hourly levels.
MAX_TEXT_BYTES = 1_000_000_000
MAX_JSON_BYTES = 50_000_000
MAX_JSON_DEPTH = 20
# A last row is short if this many above it have one shape: in a program's file, and in a person's.
_ROWS_ALIKE, _TYPED_ROWS_ALIKE = 2, 12


def _lines(path: Path, notices: list[Notice] | None = None) -> Iterator[Line]:
    """A file's lines. A download that stops within the last value would change that value.

    That is an error, or with ``notices``, for a table that people type, a warning.
    """
    tail: deque[Line] = deque(maxlen=1 + (_ROWS_ALIKE if notices is None else _TYPED_ROWS_ALIKE))
    for line in numbered_lines(path, what="observation", limit=MAX_TEXT_BYTES):
        tail.append(line)
        yield line
    rows = [text for _, text in tail if re.search(r"^\d|\d{4}", text) and not is_comment(text)]
    if len(rows) != tail.maxlen:
        return
    *above, last = map(_shape, rows)
    if len(set(above)) == 1 and last < above[0] and not _ends_with_line_end(path):
        cut = CUT_SHORT(path=path, line=tail[-1][0])
        if notices is None:
            raise InputError(str(cut))
        notices.append(cut)


def _shape(row: str) -> tuple[int, bool, int]:
    """Its separators, whether its last number has decimals, and the digits that it ends in."""
    stem = row.rstrip("0123456789")
    return len(re.findall(r"[,;\t|]| +", row.strip())), stem.endswith("."), len(row) - len(stem)


def _ends_with_line_end(path: Path) -> bool:
    """Gzip has its own check of a file's end."""
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
        file.seek(-4, 2)
        return zipped or bool(re.search(rb"[\r\n]", file.read()))


def _has_observations(roles: set[str]) -> bool:
    return len(roles) > 1 and bool(roles & OBSERVED.keys())


@dataclass(frozen=True)
class Delimited:
    """A table under a header row.

    Attributes:
        facts: Patterns for what its titles state, besides the usual ones.
        restart: A line that begins the titles of another table, in a file of several.
        typed: Whether people write it, so that a short last row may be meant.
    """

    facts: Sequence[str] = ()
    restart: str = ""
    typed: bool = False
    is_complete: Callable[[set[str]], bool] = _has_observations

    def __call__(self, path: Path, identify: Identify, notices: list[Notice]) -> Iterator[Sheet]:
        lines = _lines(path, notices if self.typed else None)
        for part in _parts(lines, self.restart) if self.restart else [lines]:
            top = list(islice(part, MOST_TITLE_ROWS))
            if header := find_header(top, identify, self.is_complete):
                yield read_sheet(path, chain(top, part), header, self.facts)


def _parts(lines: Iterator[Line], restart: str) -> Iterator[Iterator[Line]]:
    starts, count = re.compile(restart, re.IGNORECASE).match, 0

    def part_of(line: Line) -> int:
        nonlocal count
        count += bool(starts(line[1]))
        return count

    return (part for _, part in groupby(lines, part_of))


@dataclass(frozen=True)
class Listing:
    """Rows of values between spaces, under titles that say what they are.

    Attributes:
        row: How a row begins.
        headings: The headings, from the titles and the number of values in the first row.
        facts: Patterns for what its titles state, besides the usual ones.
        restart: A line that begins the titles of another station or layout.
        shares_titles: Whether the first station's titles, but for the last, hold for all.
        flag_letters: Whether a letter straight after a value is its flag.
        optional: How many of the last columns a row may lack, if they are not read.
    """

    row: str
    headings: Callable[[list[str], int], list[str]]
    facts: Sequence[str] = ()
    restart: str = "(?!)"
    shares_titles: bool = False
    flag_letters: bool = False
    optional: int = 0

    def __call__(self, path: Path, identify: Identify, notices: list[Notice]) -> Iterator[Sheet]:
        is_row = re.compile(rf"[\s\",;]*(?:{self.row})").match
        titles: list[Line] = []
        shared: list[Line] = []
        sheets = 0
        for rows, lines in groupby(
            self._unbroken(path, is_row), lambda line: bool(is_row(line[1]))
        ):
            if not rows:
                titles = list(deque(lines, MOST_TITLE_ROWS))
                continue
            yield self._sheet(path, [*shared, *titles[-1:]] if shared else titles, lines, identify)
            if self.shares_titles and not sheets:
                shared = titles[:-1]
            sheets += 1
        if not sheets:
            raise InputError(
                f"{path} has titles but no rows of values. If it is cut off, download it again."
            )

    def _unbroken(self, path: Path, is_row: Callable[[str], object]) -> Iterator[Line]:
        """The lines, without the remarks among the rows."""
        in_rows = False
        for number, text in _lines(path):
            if is_row(text):
                in_rows = True
            elif in_rows and re.match(self.restart, text.lstrip(' "'), re.IGNORECASE):
                in_rows = False
            elif not in_rows and not self._is_damaged_row(text):
                pass
            elif is_comment(text.lstrip('"')) or _is_note(text):
                continue
            else:
                raise InputError(
                    f"{path}, line {number}: {shown(text)} is not a row like the others. If "
                    "the file is damaged, download it again."
                )
            yield number, text

    def _is_damaged_row(self, text: str) -> bool:
        """Whether a line above the rows is nearly all numbers, as no title is."""
        numeric = [bool(re.match(r"[-+]?\d", word)) for word in words(text)]
        is_title = is_comment(text) or re.match(self.restart, text, re.IGNORECASE)
        return not is_title and sum(numeric) > 1 and sum(numeric) > 2 * numeric.count(False)

    def _sheet(
        self, path: Path, titles: list[Line], rows: Iterator[Line], identify: Identify
    ) -> Sheet:
        first, texts = next(rows), [text for _, text in titles]
        headings = self.headings(texts, len(words(first[1])))
        needed = max((n for n, heading in enumerate(headings, 1) if identify(heading)), default=0)
        least = max(needed, min(len(words(first[1])), len(headings) - self.optional))

        def split(line: Line) -> tuple[int, list[str]]:
            cells = words(line[1])
            if len(cells) < len(headings) and re.search(r"[,;\t]\s*[,;\t]\s*[^\s,;]", line[1]):
                cells = [cell.strip(' "') for cell in re.split(r"[,;\t]", line[1])]
            if not least <= len(cells) <= len(headings):
                raise InputError(
                    f"{path}, line {line[0]}: the row has {len(cells)} values, but the header has "
                    f"{len(headings)}. Download the file again."
                )
            return line[0], cells

        lines, cells = by_column(map(split, chain([first], rows)), len(headings))
        for heading, column in zip([*headings], [*cells], strict=True) if self.flag_letters else ():
            cells.append([cell[-1] if cell[-1:].isalpha() else "" for cell in column])
            column[:] = [
                cell.removesuffix(flag) for cell, flag in zip(column, cells[-1], strict=True)
            ]
            headings.append(f"{heading} flag")
        facts = stated_facts(texts[::-1] if self.shares_titles else texts, self.facts)
        return Sheet(path, titles[-1][0] if titles else 0, headings, lines, cells, facts=facts)


def _is_note(line: str) -> bool:
    """Words or a rule among the rows, and not what is left of a row."""
    return not re.search(r"^\W*\d+\W*$|\d.*\d\W+\d", line)


def words(line: str) -> list[str]:
    """The values between spaces, or between whatever a spreadsheet put in their place."""
    comma_is_decimal = ";" in line or "\t" in line or "|" in line
    return re.findall(r'[^\s\0;|"]+' if comma_is_decimal else r'[^\s\0,"]+', line)


@dataclass(frozen=True)
class Records:
    """JSON with an object for each row.

    Attributes:
        rows: The path to those objects, with dots between its keys. It passes through lists.
        columns: The path to each heading's value. Where there is a "parameter", each has a
            sheet to itself, as does each "sensor", and the column "value" is headed by it.
    """

    rows: str
    columns: Mapping[str, str]

    def __call__(self, path: Path, identify: Identify, notices: list[Notice]) -> Iterator[Sheet]:
        paths = {heading: keys.split(".") for heading, keys in self.columns.items()}
        groups: dict[tuple[str, str], list[tuple[int, list[str]]]] = {}
        found = _records(
            path, read_json(path), self.rows.split(".") if self.rows else [], paths, {}
        )
        for number, row in enumerate(found, 1):
            key = row.get("parameter", "value"), row.get("sensor", "")
            groups.setdefault(key, []).append((number, [row[heading] for heading in paths]))
        for (parameter, _), rows in groups.items():
            headings = [parameter if heading == "value" else heading for heading in paths]
            yield Sheet(path, 0, headings, *by_column(rows, len(headings)), noun="record")


def read_json(path: Path) -> Any:
    """A document with its numbers as text."""
    text = read_text(path, limit=MAX_JSON_BYTES, what="JSON observation")
    brackets = re.sub(r'(?s)"(?:[^"\\]++|\\.)*+"?|[^\[\]{}"]++', "", text).encode()
    steps = np.frombuffer(brackets.translate(bytes.maketrans(b"[{]}", b"\1\1\xff\xff")), np.int8)
    # The depth passes the limit long before a byte overflows.
    if steps.cumsum(dtype=np.int8).max(initial=0) > MAX_JSON_DEPTH:
        raise InputError(
            f"{path} is JSON that is nested more than {MAX_JSON_DEPTH} deep, which is the limit. "
            "Check that it is the right file."
        )
    try:
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is cut off or damaged: it stops being JSON at line {error.lineno}, character "
            f"{error.colno:,}. Download it again."
        ) from None
    if isinstance(document, dict) and (message := _text(document, ["error", "message"])):
        raise InputError(
            f"{path} holds no data, but a server's error: {shown(message)}. Download it again."
        )
    return document


def _records(
    path: Path, node: Any, keys: list[str], paths: Mapping[str, list[str]], above: dict[str, str]
) -> Iterator[dict[str, str]]:
    """The text of each row, with what the objects around it add."""
    deeper = {name: rest for name, (key, *rest) in paths.items() if [key] == keys[:1]}
    here = {name: way for name, way in paths.items() if name not in deeper}
    for item in node if isinstance(node, list) else [node]:
        if not isinstance(item, dict):
            raise InputError(
                f"{path} has {shown(str(item))} where its format has an object. Download it again."
            )
        row = above | {name: _text(item, way) for name, way in here.items()}
        if keys:
            yield from _records(path, item.get(keys[0], []), keys[1:], deeper, row)
        else:
            yield row


def _text(node: Any, keys: list[str]) -> str:
    """The value at a path, which takes the first of a list unless it gives a number."""
    for key in keys:
        if isinstance(node, list):
            node = next(iter(node[int(key) if key.isdecimal() else 0 :]), None)
        if not key.isdecimal():
            node = node.get(key) if isinstance(node, dict) else None
    return ",".join(map(str, node)) if isinstance(node, list) else str(node or "").strip()
