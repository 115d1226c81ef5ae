"""Labelled rows and tables, the forms in which summaries are kept and printed."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

# A label, and the lines that go with it.
Row = tuple[str, list[str]]

_WIDTH = 100


def plural(count: int, noun: str) -> str:
    """
    >>> plural(1, "record"), plural(1200, "record")
    ('1 record', '1,200 records')
    """
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


class SummaryTable(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str]

    def __str__(self) -> str:
        lines = [self.headings, *self.rows]
        first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
        table = (
            "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
            for name, *cells in lines
        )
        return "\n".join([*table, "", *(textwrap.fill(note, _WIDTH) for note in self.notes)])


def format_rows(rows: Sequence[Row]) -> str:
    """
    >>> print(format_rows([("Wind", ["era5.nc", "hourly"]), ("Drag law", ["wu1982"])]))
    Wind      era5.nc
              hourly
    Drag law  wu1982
    """
    indent = max(len(label) for label, _ in rows) + 2
    return "\n".join(
        textwrap.fill(
            line,
            _WIDTH,
            initial_indent=("" if number else label).ljust(indent),
            subsequent_indent=" " * (indent + 2),
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, lines in rows
        for number, line in enumerate(lines)
    )
