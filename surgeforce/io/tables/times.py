"""The time of each row of a table, from the columns that hold its parts."""

import re
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.io.tables.dates import ISO_TIME, PLAIN, column_times, is_zone, zone_offset
from surgeforce.io.tables.headings import TableColumn
from surgeforce.io.tables.lines import at_line, is_blank, squash
from surgeforce.io.tables.table import Table

CLOCK_ROLES = ("datetime", "date", "year", "month", "day", "time", "hour", "minute", "second")

_SHORT_CLOCK = re.compile(r"(\d{1,4})(?:[.,]0+)?((?: ?(?:z|utc))?)", re.IGNORECASE)
_OWN_ZONE = re.compile(
    r"(?i)(\dz|\d ?(?![ap]m|hrs)[a-z]{3,4}|(:\d\d(\.\d+)?|utc|gmt) ?[-+][\d:]+)$"
)


def heading_zone(columns: Mapping[str, TableColumn]) -> str:
    """What the headings of the time's columns say of its zone."""
    stated = [columns[r].unit for r in ("datetime", "date", "time", "hour") if r in columns]
    return next(filter(is_zone, stated), "") or next(filter(None, stated), "")


def has_own_zone(table: Table) -> bool:
    """Whether the times carry their zone, going by the first."""
    cells = (table.cells[role] for role in ("datetime", "time") if role in table.cells)
    return any(_OWN_ZONE.search(next(filter(None, column), "")) for column in cells)


def stated_zones(table: Table) -> list[str]:
    """Each row's zone by its heading, its column or the titles, or else nothing."""
    heading, title = heading_zone(table.columns), table.sheet.facts.get("zone", "")
    if is_zone(heading):
        return [heading] * len(table)
    if has_own_zone(table) and not is_zone(title):
        title = ""
    otherwise = title if is_zone(title) else heading or title
    # A zone that is typed once stands for the rows below it.
    zones, last = [], otherwise
    for cell in table.cells.get("zone", [""] * len(table)):
        last = last if not cell or is_blank(cell) else cell
        zones.append(last)
    return zones


def row_times(
    table: Table, labels: Sequence[Hashable], zones: Sequence[str]
) -> tuple[np.ndarray, str]:
    """The rows' times in UTC, and the order that their dates were read in.

    ``labels`` names each row's series, such as its storm or station. A blank zone is UTC.
    """
    try:
        return _row_times(table, labels, zones)
    except InputError as error:
        used = [column for role, column in table.columns.items() if role in (*CLOCK_ROLES, "zone")]
        names = ", ".join(repr(column.heading) for column in used)
        raise InputError(f"{error} The time is read from {names}.") from None


def _row_times(
    table: Table, labels: Sequence[Hashable], zones: Sequence[str]
) -> tuple[np.ndarray, str]:
    sheet, texts, offsets = table.sheet, time_texts(table), {}
    for zone in dict.fromkeys(zones):
        line = table.lines[zones.index(zone)] if "zone" in table.cells else sheet.header_line
        with at_line(sheet.path, line, sheet.noun):
            offsets[zone] = zone_offset(zone or "utc")
    # A long record is nearly always in ISO's layout, which NumPy reads a column at a time.
    with suppress(ValueError):
        local, seconds = [], []
        for iso, zone in zip(map(ISO_TIME.fullmatch, texts), zones, strict=True):
            if iso is None:
                break
            local.append(iso[1][:19].replace("/", "-"))
            seconds.append((zone_offset(iso[2]) if iso[2] else offsets[zone]).total_seconds())
        else:
            return np.array(local, "datetime64[s]") - np.array(seconds, int), PLAIN
    day = table.columns.get("datetime") or table.columns.get("date")
    heading = squash(day.heading) if day else ""
    stated = "day first" if "ddmm" in heading else "month first" if "mmddy" in heading else ""
    cells = list(zip(table.lines, labels, texts, map(offsets.__getitem__, zones), strict=True))
    times, order = column_times(sheet.path, cells, stated, sheet.noun)
    return np.array(times, "datetime64[s]"), order


def time_texts(table: Table) -> Sequence[str]:
    """Each row's date and time of day as one text."""
    cells = table.cells
    if "datetime" in cells:
        return cells["datetime"]
    if "date" in cells:
        days = [re.sub(r"^(\d{8})\.0$", r"\1", day) for day in cells["date"]]
    elif {"year", "month", "day"} <= cells.keys():
        days = list(map(_day_text, cells["year"], cells["month"], cells["day"]))
    else:
        raise InputError(
            f"{table.where()}: there is a column for the day, but not for both year "
            "and month. Add them, or a column called time."
        )
    role = next((role for role in ("time", "hour") if role in cells), None)
    if role is None:
        return days
    minutes = cells.get("minute", [""] * len(days))
    if "second" in cells:
        pairs = zip(minutes, cells["second"], strict=True)
        minutes = [":".join(f"{part.removesuffix('.0'):0>2}" for part in pair) for pair in pairs]
    clocks = cells[role] if "minute" in cells else _whole_clocks(cells[role], table.columns[role])
    spelt = {pair: _clock_text(*pair, role) for pair in set(zip(clocks, minutes, strict=True))}
    texts = []
    for row, (day, clock, minute) in enumerate(zip(days, clocks, minutes, strict=True)):
        if len(clock) >= 10 and re.match(r"\d+[-/]|\d{10}", clock):
            texts.append(clock)
        elif (":" in day or day.isdecimal()) and re.search(r"[1-9]\d?:\d|:0?[1-9]|^\d{10}", day):
            texts.append(day)
        elif spelt[clock, minute]:
            date = re.sub(r"[ T]0?0:00(:00)?$", "", day) if ":" in day else day
            texts.append(f"{date} {spelt[clock, minute]}")
        else:
            raise InputError(f"{table.where(row)}: the time of day is missing.")
    return texts


def _day_text(*parts: str) -> str:
    year, month, day = (part.removesuffix(".0") for part in parts)
    if len(year) == 2 and year.isdecimal():
        year = ("19" if year >= "50" else "20") + year
    return f"{year}-{month:0>2}-{day:0>2}"


def _whole_clocks(cells: Sequence[str], column: TableColumn) -> Sequence[str]:
    """A column of HHMM with its zeros put back, where "15" is a quarter past midnight."""
    short = {text: clock for text in set(cells) if (clock := _SHORT_CLOCK.fullmatch(text))}
    digits = {clock[1] for clock in short.values()}
    if any(len(text) > 1 and text.startswith("0") for text in digits):
        return cells
    # Whoever types plain hours may add a landfall at 1230, but would not write six as 600.
    is_hhmm = any(len(text) > 2 and text.endswith("00") for text in digits)
    if not is_hhmm and "hhmm" not in column.heading.lower():
        return cells
    whole = {text: clock[1].zfill(4) + clock[2] for text, clock in short.items()}
    return [whole.get(text, text) for text in cells]


def _clock_text(clock: str, minute: str, role: str) -> str:
    """A time of day from 6, 600, 6.5 (under "hour"), or an hour and a minute."""
    if is_blank(clock):
        return ""
    clock = re.sub(r"[.,]0+$", "", clock)
    if clock.isdecimal() and (minute or len(clock) <= 2):
        return f"{clock:0>2}:{minute.removesuffix('.0'):0>2}"
    if role == "hour" and re.fullmatch(r"\d\d?[.,]\d+", clock):
        return "{}:{:02}".format(*divmod(round(float(clock.replace(",", ".")) * 60), 60))
    return clock.zfill(4) if re.fullmatch(r"\d{3}", clock) else clock
