"""Rows of numbers, read as Fortran's list-directed input reads ADCIRC's files, but in bulk."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.io.text import read_line_blocks

MAX_BYTES = 20_000_000_000
_FORTRAN_SPELLING = str.maketrans("dD,", "ee ")
_DECIMAL_COMMAS = re.compile(r"\s*\d+\s+-?\d+,\d+(\s+-?\d+,\d+|\s*$)")
_REPEAT = re.compile(r"\b(\d{1,2})\*(\S+)")


@dataclass(frozen=True)
class Batch:
    """Consecutive rows of a table: which they are, their values, and the line of each."""

    rows: slice
    values: np.ndarray
    lines: list[str]
    line_numbers: range | list[int]


class FortranRows:
    """A file read from the top. Blank lines, and whatever follows a row's values, are ignored."""

    def __init__(self, path: Path, what: str) -> None:
        self.path = path
        self._blocks = read_line_blocks(path, limit=MAX_BYTES, what=what)
        self._unread = ""
        self._count = 0

    def fault(self, problem: str, line_number: int | None = None) -> InputError:
        return InputError(f"{self.path}, line {line_number or self._count}: {problem}")

    def line(self, content: str) -> str:
        """The next line as it is, even if blank."""
        return self._take(1, content)[0][:-1]

    def word(self, content: str) -> str:
        """The first word of the next line that has one."""
        while not (line := self.line(content).strip()):
            pass
        return re.split(r"[\s,!]", line)[0].strip("'\"")

    def row(self, dtype: np.dtype, content: str) -> np.void:
        return next(self.table(1, dtype, content)).values[0]

    def skip(self, count: int, content: str) -> None:
        while count:
            count -= len(_filled(*self._take(count, content))[0])

    def table(self, count: int, dtype: np.dtype, content: str) -> Iterator[Batch]:
        """``count`` rows of a structured ``dtype``. ``content`` names a row in messages."""
        done = 0
        while done < count:
            lines, numbers = _filled(*self._take(count - done, content))
            if lines:
                values = self.parse(lines, numbers, dtype, content)
                yield Batch(slice(done, done := done + len(values)), values, lines, numbers)

    def parse(
        self, lines: list[str], numbers: Sequence[int], dtype: np.dtype, content: str
    ) -> np.ndarray:
        """The values of some of the file's lines, whose line numbers these are."""
        values = _parse(lines, dtype)
        if values is None:
            bad = next(i for i, line in enumerate(lines) if _parse([line], dtype) is None)
            hint = " Use decimal points." if _DECIMAL_COMMAS.match(lines[bad]) else ""
            raise self.fault(
                f"expected {content}, but found {lines[bad].strip()[:80]!r}.{hint}", numbers[bad]
            )
        return values

    def _take(self, most: int, content: str) -> tuple[str, range]:
        """At least one more line, and the numbers of those taken."""
        text = self._unread or next(self._blocks, "")
        if not text:
            raise InputError(
                f"{self.path} ends at line {self._count}, where {content} should follow. "
                "It is truncated, or a count in it is wrong."
            )
        count = int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord("\n")))
        self._unread = text.split("\n", most)[-1] if count > most else ""
        first, self._count = self._count + 1, self._count + min(count, most)
        return text[: len(text) - len(self._unread)], range(first, self._count + 1)


def _filled(text: str, numbers: range) -> tuple[list[str], range | list[int]]:
    """The lines that are not blank, and their numbers."""
    lines = text.split("\n")[:-1]
    if all(lines) and not any(map(str.isspace, lines)):
        return lines, numbers
    kept = [number for number, line in zip(numbers, lines, strict=True) if line.strip()]
    return [line for line in lines if line.strip()], kept


def _parse(lines: list[str], dtype: np.dtype) -> np.ndarray | None:
    values = _load(lines, dtype)
    if values is not None:
        return values
    text = "\n".join(lines)
    # Split at its commas, "-72,05 40,99" would pass for other numbers.
    if "," in text and any(map(_DECIMAL_COMMAS.match, lines)):
        return None
    text = re.sub(r"[!#/].*", "", text).translate(_FORTRAN_SPELLING)
    if "*" in text:
        text = _REPEAT.sub(lambda match: f"{match[2]} " * int(match[1]), text)
    lines = text.split("\n")
    return _load(lines, dtype) if all(map(str.strip, lines)) else None


def _load(lines: list[str], dtype: np.dtype) -> np.ndarray | None:
    """Every field of ``dtype`` is eight bytes wide, so its size gives the number of columns."""
    try:
        return np.loadtxt(lines, dtype, comments=None, usecols=range(dtype.itemsize // 8), ndmin=1)
    except (ValueError, OverflowError):
        return None
