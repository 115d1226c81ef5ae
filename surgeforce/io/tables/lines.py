"""The numbered lines of a user's text file, and the numbers and coordinates in them."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from math import nan
from pathlib import Path

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice
from surgeforce.io.text import read_lines

MAX_BYTES = 200_000_000
MAX_LINES = 1_000_000
MAX_LINE_LENGTH = 10_000

# A line's number and text.
Line = tuple[int, str]

_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "null", "none", "missing", "unknown", "nd", "\\n"}
_NUMBER = re.compile(r"[-+]?(\d++\.?\d*+|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)


class RowError(Exception):
    """What is wrong with a row. `at_line` adds the file and line."""


@contextmanager
def at_line(path: Path, line_number: int, noun: str = "line") -> Iterator[None]:
    try:
        yield
    except RowError as error:
        raise InputError(f"{path}, {noun} {line_number}: {error}") from None


def numbered_lines(
    path: Path, *, what: str, limit: int = MAX_BYTES, notices: list[Notice] | None = None
) -> Iterator[Line]:
    """The lines that hold anything. The limit on their number grows with ``limit``, in bytes."""
    most = MAX_LINES * limit // MAX_BYTES
    for number, line in enumerate(read_lines(path, limit=limit, what=what, notices=notices), 1):
        if number > most:
            raise InputError(
                f"{path} has over {most:,} lines, the limit for a {what} file of its format. "
                "Cut it down to the storms or the period that you need."
            )
        if not line.lstrip(' \t,;|"\xa0'):
            continue
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(
                f"{path}, line {number}: the row has {len(line):,} characters, and the limit is "
                f"{MAX_LINE_LENGTH:,}. Delete the columns that are not part of the {what}."
            )
        yield number, line


def shown(text: str) -> str:
    """Users' text as a message quotes it."""
    text = text.strip()
    return repr(text if len(text) <= 70 else text[:70] + "…")


def squash(text: str) -> str:
    """A name or unit without case, accents, spaces or punctuation.

    >>> squash("Max. Wind (m s⁻¹)"), squash("Presión")
    ('maxwindms1', 'presion')
    """
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower())


def plain(text: str) -> str:
    """A cell without typographic signs and spaces, or a spreadsheet's leading apostrophe."""
    return " ".join(text.replace("−", "-").replace("–", "-").split()).lstrip("'")


def is_blank(text: str) -> bool:
    return text.strip().strip("-–—?*.").lower() in _NO_VALUE


def number(text: str, what: str) -> float:
    """A field's value, or NaN when it has none."""
    if _NUMBER.fullmatch(text.strip()):
        return float(text)
    if is_blank(text):
        return nan
    raise RowError(f"the {what} is {shown(text)}, which is not a number.")


def spellings(values: dict[str, float]) -> dict[str, float]:
    """A table by word, from one whose keys each list several."""
    return {word: value for words, value in values.items() for word in words.split()}


_DEGREE_WORDS = " o deg degs degree degrees dd decimal decimaldegrees wgs84 lat lon long"
# A bare "s" is left out, as in "lats" it makes a plural.
_SIDES = {
    "lat": spellings({"n north nsouth": 1.0, "south": -1.0}),
    "lon": spellings({"e east ew 0360 180180": 1.0, "w west": -1.0}),
}
# What may follow "lat" or "lon" in a heading, as `squash` leaves it, and the sign that it gives.
HEADING_SIGNS = {
    name: {
        word + side: sign
        for word in _DEGREE_WORDS.split(" ")
        for side, sign in {"": 1.0, **sides}.items()
    }
    for name, sides in _SIDES.items()
}

_DECIMAL = r"\d+(?:[.,]\d*)?"
_COORDINATE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[-+])?\s*(?P<degrees>(?:{_DECIMAL}|\.\d+)(?:E[-+]?\d\d?)?)"
    rf"(?:(?:\s*[°º˚:]\s*|\s+)(?P<minutes>{_DECIMAL})\s*(?:['′’:]\s*(?P<seconds>{_DECIMAL})?)?"
    r"\s*(?:[\"″”]|'')?)?\s*(?:[°º˚]|DEG)?\s*(?P<after>[NSEW])?",
    re.ASCII,
)


def coordinate(text: str, name: str, heading_sign: float) -> float:
    """Degrees north or east, or NaN for a blank. ``heading_sign`` is -1 under "lon (W)".

    >>> coordinate("80°30'W", "lon", 1), coordinate("25,4", "lat", 1), coordinate("80", "lon", -1)
    (-80.5, 25.4, -80.0)
    """
    if is_blank(text):
        return nan
    what, sides = ("latitude", "NS") if name == "lat" else ("longitude", "EW")
    match = _COORDINATE.fullmatch(plain(text).upper())
    parts = ("degrees", "minutes", "seconds")
    sizes = [float((match[part] or "0").replace(",", ".")) for part in parts] if match else []
    side = ((match["before"] or "") + (match["after"] or "")) if match else ""
    if not match or max(sizes[1:]) >= 60 or side not in ("", *sides):
        raise RowError(
            f"the {what} is {shown(text)}. Write it in degrees, as -25.4 or 25.4{sides[1]}."
        )
    value = sizes[0] + sizes[1] / 60 + sizes[2] / 3600
    negative = match["sign"] == "-"
    if negative and (side or heading_sign < 0):
        raise RowError(
            f"the {what} {shown(text)} has a minus sign, and also a "
            "hemisphere beside it or in its heading. Keep one of them."
        )
    if side:
        return value if side == sides[0] else -value
    return -value if negative else value * heading_sign
