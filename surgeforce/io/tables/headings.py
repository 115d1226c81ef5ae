"""What each heading of a table may mean. `roles` then chooses among them."""

import re
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from functools import cache

from surgeforce.io.tables.dates import ZONE_NAMES
from surgeforce.io.tables.lines import HEADING_SIGNS, squash

# A rank orders the headings of one role, least first. These are its steps.
TIER, VAGUE, NAMED = 100, 10_000, -10_000

_PLACES = {
    "lat": "lat latitude clat lats latitudes latitud breite ? y",
    "lon": "lon longitude long lng clon lons longitudes longitud lange ? x",
}
_TIMES_OF_DAY = {
    "datetime": "validtime validdate | datetime isotime timestamp dateandtime datehour dtg "
    "yyyymmddhh yyyymmddhhmm",
    "date": "| date yyyymmdd obsdate fecha ? datum",
    "time": "| time hhmm zeit hora heure",
    "hour": "| hour hh hr hours",
}
_PARTS = {
    "year": "year yyyy yr ? yy",
    "month": "month mon mo ? mm",
    "day": "day dd dy",
    "minute": "minute minutes ? min mn",
    "second": "second seconds sec ss",
    "zone": "tz tzcd ? zone",
    "ns": "lathemisphere lathem latdir ? ns",
    "ew": "lonhemisphere lonhem londir ? ew we",
}
TIME_ROLES = {"datetime", "date", "time", "day"}

_KNOWN_ZONE = rf"(?:utc|gmt)(?:\s*[-+−]\s*[\d:.]+)?|local|lt|z|{ZONE_NAMES}"
# Beside a word for the time, three letters such as "sst" may be a zone too.
_ZONE = re.compile(rf"(?<![a-z])(?:{_KNOWN_ZONE}|[a-z][sd]t)(?![a-z])|[-+−]\d\d:?\d\d")
_ZONE_ALONE = re.compile(rf"\W*(?:{_KNOWN_ZONE})\W*(?:[(\[].*)?")
_ZONE_COLUMN = re.compile(
    r"(timezone|^tzone|timedatum|(utc|gmt)offset)(code|cd|name|abbr.*|hours)?$"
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
    rank: int = 0

    @property
    def vague(self) -> bool:
        """Whether its heading often means something else, as "min" or "level" does."""
        return self.rank >= VAGUE

    @property
    def named(self) -> bool:
        """Whether the user or the file's format says what it is."""
        return self.rank < 0


# What a heading means, if anything: a role, a rank among the headings for it, and a unit.
Meaning = tuple[str, int, str] | None
Identify = Callable[[str], Meaning]


@cache
def ranked(names: str) -> dict[str, int]:
    """A role's headings, as `squash` leaves them, with their ranks.

    Those before a "|" win over those after it without question. Those after a "?" are vague.

    >>> ranked("slp mslp | pressure ? bar")
    {'slp': 0, 'mslp': 1, 'pressure': 100, 'bar': 10000}
    """
    ranks, rank = {}, 0
    for name in names.split():
        if name == "|":
            rank = (rank // TIER + 1) * TIER
        elif name == "?":
            rank = VAGUE
        else:
            ranks[name], rank = rank, rank + 1
    return ranks


def find_columns(headings: list[str], identify: Identify) -> dict[str, list[TableColumn]]:
    """The columns that could fill each role, the likeliest first."""
    found = [(identify(text), index) for index, text in enumerate(headings) if len(text) < 100]
    columns: dict[str, list[TableColumn]] = {}
    for rank, index, role, unit in sorted((m[1], index, m[0], m[2]) for m, index in found if m):
        columns.setdefault(role, []).append(TableColumn(index, headings[index], unit, rank))
    return columns


def time_or_place(heading: str) -> Meaning:
    if _ZONE_COLUMN.search(bare_name(heading)):
        return "zone", 0, ""
    south = _SOUTH.sub("south", heading) if "lat" in heading.lower() else heading
    return as_measure(south, _PLACES, HEADING_SIGNS) or _time(heading) or as_label(heading, _PARTS)


def as_measure(
    heading: str, names: Mapping[str, str], units: Mapping[str, Container[str]]
) -> Meaning:
    """A heading that is one of a role's ``names``, and then perhaps one of its ``units``."""
    text = _PREFIX.sub("", heading.lower())
    whole, bare = squash(text), bare_name(text)
    for role, words in names.items():
        for name, rank in ranked(words).items():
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


def bare_name(heading: str) -> str:
    """A heading without its brackets, as `squash` leaves it."""
    return squash(_BRACKETS.sub("", heading))


def bracketed(heading: str) -> list[str]:
    """What a heading says in each pair of brackets, as `squash` leaves it."""
    return [squash(part) for part in re.findall(r"[(\[（]([^)\]）]*)", heading) if squash(part)]


def as_label(heading: str, names: Mapping[str, str]) -> Meaning:
    """A heading that is one of a role's ``names``, whatever it has in brackets."""
    bare = bare_name(heading)
    for role, words in names.items():
        if bare in ranked(words):
            return role, ranked(words)[bare], ""
    return None


def _time(heading: str) -> Meaning:
    text = heading.lower()
    if _ZONE_ALONE.fullmatch(text):
        return "time", VAGUE, stated_zone(text)
    found = as_label(bare_name(_ZONE.sub("", text)).removesuffix("utc"), _TIMES_OF_DAY)
    return found and (found[0], found[1], stated_zone(text))


def stated_zone(text: str) -> str:
    """A zone, or whatever is in brackets and is not a date's pattern: that may be one too."""
    if zone := _ZONE.search(text):
        return zone[0]
    remark = _BRACKETS.search(text)
    return remark[0] if remark and not _DATE_PATTERN.fullmatch(squash(remark[0])) else ""
