"""A model's control file as text that can be changed in place, and the Fortran namelists in it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from surgeforce.core.errors import InputError
from surgeforce.io.text import byte_blocks, read_start

MAX_BYTES = 200_000_000

# The text from one offset to another, and what takes its place.
Edit = tuple[int, int, str]

_NAMELIST_START = re.compile(r"!.*|[&$](\w+)(?=[\s,/!])")
_NAMELIST_TOKEN = re.compile(
    r"""!.*|(?P<end>/|[&$]end\b)|(?P<key>\w+)\s*=|(?P<other>[&$])"""
    r"""|(?P<value>'[^']*'|"[^"]*"|[^\s,/!]+)""",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Value:
    """One value as it is written, with its line's number and its offsets in the file's text."""

    text: str
    line: int
    start: int
    end: int

    @property
    def word(self) -> str:
        return self.text.strip("'\"").strip()

    @property
    def number(self) -> float:
        """NaN if it is no number.

        >>> Value("2.5d-3", 1, 0, 6).number
        0.0025
        """
        word = self.word.lower().replace("d", "e")
        return float(word if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", word) else "nan")

    def changed_to(self, text: object) -> Edit:
        return self.start, self.end, str(text)


@dataclass(frozen=True)
class Namelist:
    """Its values are by lower-case name. One that the file never closes has no ``end``."""

    line: int
    start: int
    end: int | None
    values: dict[str, Value]


def read_exactly(path: Path, what: str) -> str:
    """Text that `exact_bytes` turns back into the file's own bytes, whatever their encoding."""
    read_start(path, what=what)
    content = b"".join(byte_blocks(path, limit=MAX_BYTES, what=what))
    if b"\0" in content[:4]:
        raise InputError(f"{path} is UTF-16 or UTF-32, which no model reads. Save it as UTF-8.")
    return content.decode("utf-8", "surrogateescape")


def exact_bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def value_at(text: str, start: int, end: int) -> Value:
    return Value(text[start:end], text.count("\n", 0, start) + 1, start, end)


def edited(text: str, edits: Iterable[Edit]) -> str:
    """New lines end as the file's first line does.

    >>> edited("a = 1\\r\\nb = 2\\r\\n", [(4, 5, "3"), (7, 7, "c = 4\\n")])
    'a = 3\\r\\nc = 4\\r\\nb = 2\\r\\n'
    """
    newline = "\r\n" if text.partition("\n")[0].endswith("\r") else "\n"
    parts, done = [], 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        parts += [text[done:start], new.replace("\n", newline)]
        done = end
    return "".join([*parts, text[done:]])


def line_start(text: str, offset: int) -> int:
    return text.rfind("\n", 0, offset) + 1


def after_line(text: str, offset: int) -> int:
    """The offset at which the next line begins."""
    return text.find("\n", offset) + 1 or len(text)


def line_end(text: str, offset: int) -> int:
    """The offset at which a line's own text ends."""
    return offset + len(text[offset : after_line(text, offset)].rstrip("\r\n"))


def namelists(text: str, name: str) -> Iterator[Namelist]:
    """Each copy of a namelist. Fortran finds one anywhere outside a comment, and reads the first.

    >>> [found.values["a"].word for found in namelists("! &x a=1 /\\n&X a='2/3' /", "x")]
    ['2/3']
    """
    for opening in _NAMELIST_START.finditer(text):
        if (opening[1] or "").lower() != name.lower():
            continue
        values, key, end = {}, None, None
        for token in _NAMELIST_TOKEN.finditer(text, opening.end()):
            if token["end"] or token["other"]:
                end = token.end() if token["end"] else None
                break
            if token["key"]:
                key = token["key"].lower()
            elif token["value"] and key:
                values[key], key = value_at(text, *token.span()), None
        yield Namelist(value_at(text, *opening.span()).line, opening.start(), end, values)
