"""Numbers as fixed-width text, in bulk.

A number is a head (blanks, sign, whole part, point and the odd decimals) and then groups of four
decimals. Each piece is looked up in a table and stored as one machine word, straight into its
place in the record.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

_GROUP = 10_000
# With fewer values at a time, two threads queue for the interpreter's lock.
_TILE = 262_144
_NEWLINE = ord("\n")


@dataclass(frozen=True)
class Column:
    """A quantity as Fortran's ``F<width>.<decimals>`` writes it, with four decimals or more.

    Values must lie from ``low`` to ``high``, which leave a blank before every number.
    """

    name: str
    units: str
    width: int
    decimals: int
    low: float
    high: float


def wrapped_bytes(count: int, column: Column, per_line: int) -> int:
    return count * column.width + -(-count // per_line)


def wrapped(
    fields: Sequence[np.ndarray], column: Column, per_line: int, heading: bytes = b""
) -> np.ndarray:
    """The heading, then each field from a new line, ``per_line`` values to a line.

    >>> text = wrapped([np.array([1.5, -0.25, 30])], Column("u", "m/s", 9, 4, -99, 99), 2)
    >>> print(text.tobytes().decode(), end="")
       1.5000  -0.2500
      30.0000
    """
    size = sum(wrapped_bytes(field.size, column, per_line) for field in fields)
    text = np.empty(len(heading) + size, np.uint8)
    start = len(heading)
    text[:start] = np.frombuffer(heading, np.uint8)
    for field in fields:
        whole = field.size - field.size % per_line
        for values in (field[:whole].reshape(-1, per_line), field[whole:].reshape(1, -1)):
            length = values.shape[1] * column.width + 1
            if values.size:
                lines = text[start : start + len(values) * length].reshape(-1, length)
                _fill(lines, 0, [values], [column])
                start += lines.size
    return text


def whole_numbers(numbers: np.ndarray) -> np.ndarray:
    """As byte strings of the least width that holds them all.

    >>> whole_numbers(np.array([0, 12, 300])).tolist(), whole_numbers(np.array([-5, 7])).tolist()
    ([b'  0', b' 12', b'300'], [b'-5', b' 7'])
    """
    width = max(len(str(numbers.min())), len(str(numbers.max())))
    if numbers.min() < 0:
        return np.strings.rjust(numbers.astype(f"S{width}"), width)
    text, rest = np.empty((numbers.size, width), np.uint8), numbers
    for place in range(1, width + 1):
        higher = rest // 10
        digit = (rest - 10 * higher).astype(np.uint8) + ord("0")
        text[:, -place] = np.where(rest, digit, ord(" ")) if place > 1 else digit
        rest = higher
    return text.view(f"S{width}")[:, 0]


def table_bytes(count: int, columns: Sequence[Column], label_width: int = 0) -> int:
    return count * (label_width + sum(column.width for column in columns) + 1)


def table(
    fields: Sequence[np.ndarray], columns: Sequence[Column], labels: np.ndarray | None = None
) -> np.ndarray:
    """A line for each point: its label, from an array of byte strings, and each field's value."""
    label_width = 0 if labels is None else labels.itemsize
    lines = np.empty((fields[0].size, table_bytes(1, columns, label_width)), np.uint8)
    if labels is not None:
        lines[:, :label_width].view(labels.dtype)[:, 0] = labels
    _fill(lines, label_width, [field[:, None] for field in fields], columns)
    return lines.reshape(-1)


def _fill(
    lines: np.ndarray, indent: int, blocks: Sequence[np.ndarray], columns: Sequence[Column]
) -> None:
    """Put blocks of (lines, values) side by side, a few lines at a time to stay in the cache."""
    rows = max(_TILE // sum(block.shape[1] for block in blocks), 1)
    for first in range(0, len(lines), rows):
        tile, offset = lines[first : first + rows], indent
        for block, column in zip(blocks, columns, strict=True):
            _put(tile, offset, block[first : first + rows], column)
            offset += block.shape[1] * column.width
        tile[:, -1] = _NEWLINE


def _put(lines: np.ndarray, offset: int, values: np.ndarray, column: Column) -> None:
    def words(dtype: type, start: int) -> np.ndarray:
        strides = lines.shape[1], column.width
        return np.ndarray(values.shape, dtype, lines.data, offset + start, strides)

    scaled = np.multiply(values, 10.0**column.decimals, dtype=np.float64)
    fits_32_bits = max(column.high, -column.low) * 10**column.decimals < 2**31 - 1
    signed = np.rint(scaled, out=scaled).astype(np.int32 if fits_32_bits else np.int64)
    digits = np.abs(signed)
    groups = []
    for _ in range(column.decimals // 4):
        rest = digits // _GROUP
        digits -= rest * _GROUP
        groups.append(_groups().take(digits))
        digits = rest
    # Flipping the bits of a negative number's head counts from the table's far end.
    signed >>= 8 * signed.itemsize - 1
    digits ^= signed
    # The head's word runs on into the decimals, so it goes in first.
    words(np.uint64, 0)[...] = _heads(column).take(digits)
    for place, group in enumerate(groups, 1):
        words(np.uint32, column.width - 4 * place)[...] = group


@cache
def _groups() -> np.ndarray:
    digits = np.arange(_GROUP)[:, None] // [1000, 100, 10, 1] % 10
    return (digits + ord("0")).astype(np.uint8).view(np.uint32)[:, 0]


@cache
def _heads(column: Column) -> np.ndarray:
    groups, decimals = divmod(column.decimals, 4)
    scale = 10**decimals
    positive = [head / scale for head in range(round(column.high * scale) + 1)]
    negative = [-(head / scale) for head in range(round(-column.low * scale), -1, -1)]
    style = f"#{column.width - 4 * groups}.{decimals}f"
    return np.array([format(head, style) for head in positive + negative], "S8").view(np.uint64)
