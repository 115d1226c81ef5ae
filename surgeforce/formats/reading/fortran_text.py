"""A text file, read line by line as a Fortran program reads it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby, islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from surgeforce.formats.expect import OutputError

# A word's last character is its highest byte. The results are exactly those of ``float``.

WORD = 8
# A float64 holds every whole number of this many digits, so one division rounds correctly.
MOST_DIGITS = 15


def in_every_byte(byte: int) -> np.uint64:
    return np.uint64(int.from_bytes(bytes([byte] * WORD)))


def last_bytes(count: int) -> np.uint64:
    """The mask that keeps this many characters at the end of a word."""
    return np.uint64(2**64 - 2 ** (8 * (WORD - count)))


def words_ending(text: np.ndarray) -> np.ndarray:
    """A view of bytes, in which item ``n`` is the word that ends before byte ``n + WORD``."""
    return np.ndarray(text.size - WORD + 1, "<u8", text.data, strides=1)


def parse_integers(digits: np.ndarray) -> np.ndarray:
    """What words spell whose bytes are from 0 to 9, as int32. The words are overwritten.

    >>> parse_integers(np.frombuffer(bytearray([0, 0, 0, 0, 2, 0, 1, 2]), "<u8")).tolist()
    [2012]
    """
    # One product adds ten times each digit to its neighbour, and so on for pairs and fours.
    pairs, fours = digits.view("<u2"), digits.view("<u4")
    pairs *= 10 << 8 | 1
    pairs >>= 8
    fours *= 100 << 16 | 1
    fours >>= 16
    digits *= 10_000 << 32 | 1
    digits >>= 32
    return digits.astype(np.int32)


# Characters are read as their difference in bits from "0", which gives a digit its value.
_BLANK, _MINUS, _POINT = (ord(letter) ^ ord("0") for letter in " -.")


class _UnlikeError(Exception):
    pass


def aligned_numbers(
    text: bytes, first_line: bytes, count: int, width: int | None = None
) -> np.ndarray | None:
    """``count`` numbers from each line, as (count, lines), or None if the lines are not alike.

    Alike means that each number ends, and has its point, where the first line's does. Numbers are
    parted by blanks, or else each is ``width`` wide.

    >>> aligned_numbers(b" 9  -0.25\\n10 100.50\\n", b" 9  -0.25\\n", 2).tolist()
    [[9.0, 10.0], [-0.25, 100.5]]
    """
    parts = re.findall(rb"( *-?\d+)(\.\d+)?", first_line)
    forms = [(len(whole), len(fraction)) for whole, fraction in parts]
    length = len(first_line)
    if len(forms) != count or sum(map(sum, forms)) != length - 1 or len(text) % length:
        return None
    if any(form[0] > WORD or sum(form) > MOST_DIGITS for form in forms):
        return None
    if width and any(sum(form) != width for form in forms):
        return None
    padded = np.empty(WORD + len(text), np.uint8)
    np.bitwise_xor(np.frombuffer(text, np.uint8), ord("0"), out=padded[WORD:])
    numbers, done, start = np.empty((count, len(text) // length)), 0, 0
    try:
        _require(padded[WORD + length - 1 :: length] == ord("\n") ^ ord("0"))
        for (whole, fraction), alike in groupby(forms):
            columns = numbers[done : (done := done + len(list(alike)))]
            fields = _Fields(padded[start:], columns.shape, (whole + fraction, length))
            if not width:
                _require(fields.column(0)[not start :] == _BLANK)
            fields.read(whole, max(fraction - 1, 0), columns)
            start += len(columns) * (whole + fraction)
    except _UnlikeError:
        return None
    return numbers


class _Fields:
    """Numbers of one format, side by side and line under line, after a word's worth of margin."""

    def __init__(self, text: np.ndarray, shape: tuple[int, ...], strides: tuple[int, int]) -> None:
        self._text, self._shape, self._strides = text, shape, strides

    def column(self, index: int) -> np.ndarray:
        return np.ndarray(self._shape, np.uint8, self._text.data, WORD + index, self._strides)

    def read(self, whole: int, decimals: int, out: np.ndarray) -> None:
        out[:], negative = self._signed(whole)
        if decimals:
            _require(self.column(whole) == _POINT)
            out *= 10.0**decimals
            out += self._unsigned(whole + 1 + decimals, decimals)
            out /= 10.0**decimals
        if negative.any():
            out *= 1 - 2 * negative.view(np.int8)

    def _words(self, end: int, length: int) -> np.ndarray:
        words = np.ndarray(self._shape, "<u8", self._text.data, end, self._strides)
        return np.bitwise_and(words, last_bytes(min(length, WORD)), order="C")

    def _unsigned(self, end: int, length: int) -> np.ndarray:
        words = self._words(end, length)
        _require(words.view(np.uint8).max() < 10)
        low = parse_integers(words)
        return (
            low if length <= WORD else low + 10.0**WORD * self._unsigned(end - WORD, length - WORD)
        )

    def _signed(self, length: int) -> tuple[np.ndarray, np.ndarray]:
        """Blanks, perhaps a minus, and at least one digit."""
        words = self._words(length, length)
        words |= in_every_byte(_BLANK) & ~last_bytes(length)
        letters = words.view(np.uint8)
        digit, blank, minus = letters < 10, letters == _BLANK, letters == _MINUS
        # What is no digit must come first or follow a blank, and must not come last.
        allowed = blank.view("<u8") << 8
        allowed |= 1
        allowed &= ~last_bytes(1)
        blank |= minus
        blank &= allowed.view(bool)
        _require(blank | digit)
        letters *= digit.view(np.uint8)
        return parse_integers(words), minus.view("<u8") != 0


def _require(condition: np.ndarray) -> None:
    if not condition.all():
        raise _UnlikeError


_BATCH_LINES = 50_000
_BATCH_BYTES = 2**22
_TOO_SHORT = "the file ends too soon, so it is truncated or lacks lines"
_TOO_LONG = "the last record ends here, but the file goes on"
_IN_NUMBERS = b"0123456789+-.eE \r\n"


class FortranText:
    def __init__(self, file: BinaryIO, name: str, lines_read: int = 0) -> None:
        self._file, self._name = file, name
        self._lines_read = lines_read

    @property
    def where(self) -> str:
        return f"{self._name}, line {self._lines_read:,}"

    def line(self) -> str:
        return self._lines(1)[0].decode("latin-1").rstrip("\r\n")

    def rows(self, count: int, width: int) -> np.ndarray:
        """``count`` free-format reads of a line each, as (width, count)."""
        values = np.empty((width, count))
        done = self._aligned(values)
        for lines in self._batches(count - done):
            try:
                rows = np.loadtxt(lines, ndmin=2).reshape(len(lines), width)
            except ValueError:
                raise self._blame([line.split() for line in lines], [width] * len(lines)) from None
            values[:, done : (done := done + len(lines))] = rows.T
        return values

    def free(self, count: int) -> np.ndarray:
        """One free-format read, which takes as many lines as it needs."""
        values, filled = np.empty(count), 0
        while filled < count:
            words = next(self._batches(1))[0].split()
            try:
                values[filled : filled + len(words)] = np.array(words, float)
            except ValueError:
                raise self._blame([words], [min(len(words), count - filled)]) from None
            filled += len(words)
            if filled == len(words):
                lines = values[filled : count - count % filled].reshape(-1, filled)
                filled += filled * self._aligned(lines.T)
        return values

    def fixed(self, count: int, per_line: int, width: int) -> np.ndarray:
        """One read by column position, such as ``(8f10.0)``."""
        whole_lines = np.empty((count // per_line, per_line))
        parts = [whole_lines[: self._aligned(whole_lines.T, width)].ravel()]
        count -= parts[0].size
        for lines in self._batches(-(-count // per_line)):
            counts = np.minimum(count - per_line * np.arange(len(lines)), per_line)
            count -= int(counts.sum())
            lines = [line.rstrip() for line in lines]
            try:
                if not np.array_equal([len(line) for line in lines], counts * width):
                    raise ValueError
                parts.append(np.frombuffer(b"".join(lines), f"S{width}").astype(float))
            except ValueError:
                cells = [
                    [line[start : start + width] for start in range(0, len(line), width)]
                    for line in lines
                ]
                whole = [[cell for cell in row if len(cell) == width] for row in cells]
                raise self._blame(whole, counts.tolist()) from None
        return np.concatenate(parts)

    def _aligned(self, values: np.ndarray, width: int | None = None) -> int:
        """Fill (numbers, lines) for as long as the lines are alike, and give how many were."""
        (count, lines), done = values.shape, 0
        while done < lines:
            start, first = self._file.tell(), self._file.readline(_BATCH_BYTES)
            if not first:
                break
            self._file.seek(start)
            wanted = min(lines - done, _BATCH_BYTES // len(first))
            numbers = aligned_numbers(self._file.read(wanted * len(first)), first, count, width)
            if numbers is None:
                self._file.seek(start)
                break
            values[:, done : (done := done + numbers.shape[1])] = numbers
        self._lines_read += done
        return done

    def _lines(self, count: int) -> list[bytes]:
        lines = list(islice(self._file, count))
        self._lines_read += len(lines)
        if len(lines) < count or not lines[-1].endswith(b"\n"):
            raise OutputError(f"{self.where}: {_TOO_SHORT}")
        return lines

    def _batches(self, count: int) -> Iterator[list[bytes]]:
        for done in range(0, count, _BATCH_LINES):
            lines = self._lines(min(count - done, _BATCH_LINES))
            if b"".join(lines).translate(None, _IN_NUMBERS) or lines[0].isspace():
                self._lines_read -= len(lines)
                for line in lines:
                    self._lines_read += 1
                    if line.translate(None, _IN_NUMBERS) or line.isspace():
                        raise OutputError(f"{self.where}: {line[:80]!r} is not a line of numbers")
            yield lines

    def _blame(self, rows: list[list[bytes]], counts: list[int]) -> OutputError:
        """The fault in the first of the latest lines that lacks its count of numbers."""
        self._lines_read -= len(rows)
        for words, count in zip(rows, counts, strict=True):
            self._lines_read += 1
            try:
                np.array(words, float).reshape(count)
            except ValueError:
                return OutputError(
                    f"{self.where}: it should hold {count} numbers, each in its place"
                )
        return OutputError(f"{self.where}: a line up to here runs past its last column")


@contextmanager
def open_text(path: Path) -> Iterator[FortranText]:
    """A file that must be read to its very end."""
    with path.open("rb") as file:
        text = FortranText(file, path.name)
        yield text
        if file.read(1):
            raise OutputError(f"{text.where}: {_TOO_LONG}")


class TextRecords:
    """A file of records that each take so many lines, which can then be read in any order."""

    def __init__(self, path: Path, records: int, lines: int, header_lines: int = 0) -> None:
        self._path = path
        self._first_lines = header_lines + lines * np.arange(records + 1)
        self._offsets = np.zeros(records + 1, np.int64)
        seen, size, whole_size = 0, 0, path.stat().st_size
        with path.open("rb") as file:
            while chunk := file.read(_BATCH_BYTES):
                ends = np.frombuffer(chunk, np.uint8) == ord("\n")
                count = int(np.count_nonzero(ends))
                here = slice(*np.searchsorted(self._first_lines, [seen, seen + count], "right"))
                if (starts := self._first_lines[here] - seen - 1).size:
                    self._offsets[here] = size + np.flatnonzero(ends)[starts] + 1
                seen, size = seen + count, size + len(chunk)
                # Records of one length need no search. If they only seem so, `at` finds out.
                header, length = self._offsets[0], self._offsets[1] - self._offsets[0]
                if length > 0 and header + records * length == whole_size:
                    self._offsets = header + length * np.arange(records + 1)
                    return
        if seen < self._first_lines[-1]:
            raise OutputError(f"{path.name}, line {seen:,}: {_TOO_SHORT}")
        if size > self._offsets[-1]:
            raise OutputError(f"{path.name}, line {self._first_lines[-1]:,}: {_TOO_LONG}")

    @contextmanager
    def at(self, step: int) -> Iterator[FortranText]:
        """One record, which must be read to its end and no farther."""
        with self._path.open("rb") as file:
            file.seek(self._offsets[step])
            text = FortranText(file, self._path.name, int(self._first_lines[step]))
            yield text
            if file.tell() != self._offsets[step + 1]:
                raise OutputError(
                    f"{text.where}: record {step + 1} has numbers too many or too few"
                )
