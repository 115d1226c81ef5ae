"""Dates and times in a user's table, with no silent guess at their order."""

import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

from surgeforce.core.errors import InputError
from surgeforce.io.tables.lines import RowError, at_line, shown, spellings

# The order of a date that can be read in only one, whatever its numbers are.
PLAIN = "plain"
_SERIAL, _EPOCH = "spreadsheet day numbers from 1900", "seconds since 1970"

_MONTHS = "january february march april may june july august september october november december"
# Only abbreviations that mean one thing: CST, IST, BST and PST each mean several.
_ZONE_HOURS = spellings(
    {"z ut utc gmt zulu": 0, "edt": -4, "est cdt": -5, "mdt": -6, "pdt": -7, "hst": -10}
    | {"akdt": -8, "akst": -9, "cet met mez": 1, "cest mesz": 2, "hkt pht awst sgt": 8}
    | {"jst kst": 9, "acst": 9.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
)
# A pattern of the abbreviations that are a zone wherever they stand, even if not of one meaning.
ZONE_NAMES = "[ecmp][sd]t|ak[sd]t|ae[sd]t|nz[sd]t|a[cw]st|ces?t|[hjk]st|l[sd]t|hkt|pht|sgt"
_OFFSET = re.compile(r"(?:utc?|gmt)?\s*([-+])\s*(\d{1,2})(?::?([0-5]\d)|[.,](0*|50*|[27]5))?")
ISO_TIME = re.compile(
    r"(\d{4}[-/]\d\d[-/]\d\d[ T]\d\d:\d\d(?::\d\d(?:\.0+)?)?)(Z|[-+](?:0\d|1[0-4]):[0-5]\d)?",
    re.ASCII,
)
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?")
_PART = r"(\d{1,4}|[a-z]{3,9})"
_BETWEEN = r"(?:st|nd|rd|th)?(?:[-/.,\s年月]+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d))"
_DATE = re.compile(rf"{_PART}{_BETWEEN}{_PART}{_BETWEEN}(\d{{1,4}})(?!\d)日?\.?")
_COMPACT_DATE = re.compile(r"(\d{4})(\d\d)(\d\d)")
_CLOCK = re.compile(
    r"(?:[\s,t_:/-]|at)*(?:(?P<hour>\d{1,2})(?:[:.h]?(?P<minute>[0-5]\d)"
    r"(?:[:.]?(?P<second>[0-5]\d)(?P<fraction>[.,]\d+)?)?)?"
    r"\s*(?:h(?:rs?)?\b)?\s*(?P<half>[ap]\.?m\.?)?)?\s*(?P<zone>\D.*)?"
)
# Read the wrong way round, one day to the next becomes a month.
_LONGEST_STEP = timedelta(days=10)


@lru_cache(maxsize=256)
def zone_offset(text: str) -> timedelta:
    """How far a zone such as "UTC", "+08:00" or "EDT" is ahead of UTC."""
    text = text.strip(" ()[]").lower().replace("−", "-")
    if re.fullmatch(r"\d\d?([.,]\d+)?", text):
        text = f"+{text}"
    if text in _ZONE_HOURS:
        return timedelta(hours=_ZONE_HOURS[text])
    if (match := _OFFSET.fullmatch(text)) and int(match[2]) <= 14:
        offset = timedelta(hours=float(f"{match[2]}.{match[4] or 0}"), minutes=int(match[3] or 0))
        return -offset if match[1] == "-" else offset
    raise RowError(
        f"{shown(text)} is not a time zone with one meaning. "
        "Give times in UTC, or with an offset such as +08:00 or UTC-5."
    )


def is_zone(text: str) -> bool:
    """Whether `zone_offset` takes it."""
    with suppress(RowError):
        zone_offset(text)
        return True
    return False


def readings(text: str, zone: timedelta = timedelta(0)) -> dict[str, datetime]:
    """Every UTC time that a text can mean, by the order of its parts. There is at least one.

    ``zone`` applies when the text has none of its own.

    >>> readings("29 Aug 2005 7:10 pm EDT")
    {'plain': datetime.datetime(2005, 8, 29, 23, 10)}
    >>> list(readings("01/02/2024 06:00"))
    ['day first', 'month first']
    """
    try:
        if (iso := ISO_TIME.fullmatch(text)) and iso[1][11:13] != "24":
            time = datetime.fromisoformat(iso[1].replace("/", "-"))
            return {PLAIN: time - (zone_offset(iso[2]) if iso[2] else zone)}
        found = _readings(" ".join(text[:80].lower().split()).lstrip("'"), zone)
    except (ValueError, OverflowError):
        found = {}
    if not found:
        raise RowError(
            f"the time is {shown(text)}, which is not a date and time. "
            "Write it as 2005-08-29 12:00, in UTC."
        )
    return found


def column_times(
    path: Path,
    cells: Sequence[tuple[int, Hashable, str, timedelta]],
    stated: str = "",
    noun: str = "line",
) -> tuple[list[datetime], str]:
    """The times of a column of (line number, series, text, zone), and the order they were read in.

    Where several orders fit every row, the spacing of each series must leave one, or
    else the order that the heading ``stated``.
    """
    rows: list[dict[str, datetime]] = []
    orders: list[str] = []
    for line_number, _, text, zone in cells:
        with at_line(path, line_number, noun):
            found = readings(text, zone)
            if PLAIN not in found:
                if orders and not found.keys() & orders:
                    raise RowError(
                        f"the time {shown(text)} is not {' or '.join(orders)}, as those above are."
                    )
                orders = [order for order in orders or found if order in found]
        rows.append(found)
    columns: dict[tuple[datetime, ...], str] = {}
    for order in orders or [PLAIN]:
        columns.setdefault(tuple(row.get(order) or row[PLAIN] for row in rows), order)
    series = [name for _, name, _, _ in cells]
    likely = [times for times in columns if len(columns) == 1 or _close_together(series, times)]
    if len(likely) == 1:
        return list(likely[0]), columns[likely[0]]
    for times in likely or columns:
        if columns[times] == stated:
            return list(times), stated
    first, second, *_ = likely or columns
    row = next(row for row in range(len(rows)) if first[row] != second[row])
    raise InputError(
        f"{path}, {noun} {cells[row][0]}: {shown(cells[row][2])} may be {first[row]:%d %B %Y} "
        f"({columns[first]}) or {second[row]:%d %B %Y} ({columns[second]}), and the spacing of "
        "the rows does not show which. Write the dates as YYYY-MM-DD."
    )


def _close_together(series: list[Hashable], times: Sequence[datetime]) -> bool:
    by_name: dict[Hashable, list[datetime]] = {}
    for name, time in zip(series, times, strict=True):
        by_name.setdefault(name, []).append(time)
    return all(
        later - earlier <= _LONGEST_STEP
        for series_times in by_name.values()
        for earlier, later in pairwise(sorted(series_times))
    )


def _readings(text: str, zone: timedelta) -> dict[str, datetime]:
    if match := re.fullmatch(r"(\d{5}(?:[.,]\d+)?)( .*)?", text):
        # Day numbers are saved with few decimals, so they are good to the minute at best.
        minutes = round(float(match[1].replace(",", ".")) * 1440)
        clock = _clock(match[2] or "", zone)
        day = datetime(1899, 12, 30) + timedelta(minutes=minutes)
        return {} if clock is None else {_SERIAL: day + clock}
    text = _WEEKDAY.sub("", text).strip()
    text = re.sub(r"^(\d{8,14})\.0$", r"\1", text)
    # Advisories put the time of day first.
    text = re.sub(r"^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?(?: ?utc| ?z)?),? (.+)", r"\2 \1", text)
    found = {}
    if match := _COMPACT_DATE.match(text) or _DATE.match(text):
        clock = _clock(text[match.end() :], zone)
        if clock is not None:
            found = {order: day + clock for order, day in _days(*match.groups()).items()}
    if re.fullmatch(r"\d{9,10}", text):
        # Ten digits are YYYYMMDDHH only if that gives a year with records or projections.
        if found and "1800" <= text[:4] <= "2300":
            return found
        return {_EPOCH: datetime(1970, 1, 1) + timedelta(seconds=int(text))} if text < "18" else {}
    return found


def _days(*parts: str) -> dict[str, datetime]:
    first, second, third = parts
    orders = {
        "day first": (third, second, first),
        "month first": (third, first, second),
        "year first": (first, second, third),
    }
    days = {}
    for order, (year, month, day) in orders.items():
        if len(year) in (2, 4) and len(day) <= 2 and year.isdecimal():
            century = 0 if len(year) == 4 else 1900 if int(year) >= 50 else 2000
            plain = len(year) == 4 and (order == "year first" or month.isalpha())
            with suppress(ValueError):
                days[PLAIN if plain else order] = datetime(
                    century + int(year), _month(month), int(day)
                )
    return days


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text) if len(text) <= 2 else 0
    return next((n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(text)), 0)


def _clock(text: str, zone: timedelta) -> timedelta | None:
    """The time from the date's midnight to the moment in UTC, or None if it is no time of day."""
    clock = _CLOCK.fullmatch(text)
    if not clock:
        return None
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if clock["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * clock["half"].startswith("p")
    second += round(float((clock["fraction"] or "0").replace(",", ".")))
    if (hour, minute, second) > (24, 0, 0):
        return None
    if clock["zone"]:
        if not re.match(r"[a-z(+−-]", clock["zone"]):
            return None
        zone = zone_offset(clock["zone"])
    return timedelta(hours=hour, minutes=minute, seconds=second) - zone
