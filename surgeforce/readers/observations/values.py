"""A column of measurements in SI, with its marks for "missing" as NaN."""

import re
from collections.abc import Sequence
from contextlib import suppress
from math import nan

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.io.tables.lines import RowError, is_blank, plain, shown
from surgeforce.io.tables.table import Table
from surgeforce.readers.observations.variables import IMPOSSIBLE, OBSERVED, UNIT_ASSUMED, unit_of

LONE_NINES = NoticeKind(
    "{place}: the pressure {text} has no neighbour near it, and was taken as a missing-value code. "
    "{count} such value(s) in the column {heading!r} were left out."
)
TWO_UNITS = NoticeKind(
    "{path}: the column {heading!r} has its own unit, which was used, but the column of units "
    "says {other}."
)

COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905

_MEASUREMENT = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,:/-].*)?")
_THOUSANDS = re.compile(r"[,. ](?=\d{3}[.,]\d)|(?<=\d) (?=\d{3}\b)")
# A number whose one separator may mark the decimals or the thousands.
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?!\d).*")
_NINES = re.compile(
    r"[-+]?(9{2,}([.,](9*|0*))?|9[.,]99+0*|(3276[78]|999\d|8888+)([.,]0*)?)|-9[.,]90*"
)
# The units that go without saying. A surge's is a guess, which the caller can check.
_USUAL_UNITS = {
    "wind_direction": "degrees",
    "wind_heading": "degrees",
    "wave_period": "s",
    "surge": "m",
}
# A pressure that is all nines for this many rows, and never anything else, is a mark.
_STEADY = 3
BY_SIZE = "hPa or Pa, by its size"


def measurement(text: str, title: str) -> tuple[float, str]:
    """A cell's number, and any unit beside it.

    >>> [measurement(text, "wind") for text in ("12,5 kt", "1,005.2", "MM")]
    [(12.5, 'kt'), (1005.2, ''), (nan, '')]
    """
    found = _MEASUREMENT.fullmatch(_THOUSANDS.sub("", plain(text)))
    if found and len(re.findall("[.,]", found[1])) < 2:
        return float(found[1].replace(",", ".")), found[2] or ""
    if is_blank(text.strip("/")) or text in ("MM", "M"):
        return nan, ""
    if "direction" in title and text.upper() in COMPASS:
        return 22.5 * COMPASS.index(text.upper()), ""
    raise RowError(f"the {title} is {shown(text)}. It must be a number, or blank.")


def column_values(
    table: Table, role: str, listed: Sequence[str], notices: list[Notice]
) -> tuple[np.ndarray, list[str]]:
    """The column in SI, and the units that it was in. ``listed`` has each row's in stations.csv."""
    cells, title = table.cells[role], OBSERVED[role].title
    missing = table.sheet.facts.get("missing", "")
    units = table.cells.get("units", [""] * len(table))
    # A long record has few distinct cells, and each is read once.
    distinct: dict[tuple[str, str, str], int] = {}
    rows = zip(cells, units, listed, strict=True)
    which = np.array([distinct.setdefault(key, len(distinct)) for key in rows], int)
    numbers, scales = np.full(len(distinct), nan), np.ones(len(distinct))
    known: dict[tuple[str, ...], tuple[float, str]] = {}
    for index, (text, in_row, in_list) in enumerate(distinct):
        try:
            value, beside = (nan, "") if text in missing.split() else measurement(text, title)
            if value == value:
                if (key := (beside, in_row, in_list)) not in known:
                    known[key] = _scale(table, role, *key, notices)
                numbers[index], scales[index] = value, known[key][0]
        except RowError as error:
            place, heading = (
                table.where(int(np.argmax(which == index))),
                table.columns[role].heading,
            )
            named = "" if repr(heading) in str(error) else f" It is in the column {heading!r}."
            raise InputError(f"{place}: {error}{named}") from None
    with suppress(RowError):
        numbers[numbers == measurement(missing, "")[0]] = nan
    numbers *= _thousands(table, role, [text for text, _, _ in distinct], numbers, scales)
    return _in_si(numbers, scales)[which], list(dict.fromkeys(name for _, name in known.values()))


def _in_si(numbers: np.ndarray, scales: np.ndarray) -> np.ndarray:
    # A pressure's size leaves only one unit.
    return numbers * np.where(scales == 0, np.where(numbers > 2000, 1, 100), scales)


def _scale(
    table: Table, role: str, beside: str, in_row: str, listed: str, notices: list[Notice]
) -> tuple[float, str]:
    """The factor to SI and its unit: from the cell, heading, row, titles or list, in that order."""
    known, column = OBSERVED[role].units, table.columns[role]
    stated = beside or column.unit.strip("()[] ")
    others = [in_row] if in_row else [table.sheet.facts.get("units", ""), listed]
    spellings = [word for text in others for word in (text, *text.split())]
    for spelling in [stated] if stated else [*spellings, _USUAL_UNITS.get(role, "")]:
        if unit := unit_of(spelling, known):
            if role == "surge" and not stated and spelling not in spellings:
                notices.append(UNIT_ASSUMED(path=table.sheet.path, heading=column.heading))
            if stated and unit_of(in_row, known) not in (None, unit):
                notices.append(
                    TWO_UNITS(path=table.sheet.path, heading=column.heading, other=shown(in_row))
                )
            return unit.scale, next(name for name in known if known[name] == unit)
    if role == "pressure" and not stated:
        return 0.0, BY_SIZE
    name, examples = re.sub(r"\s*[(\[].*", "", column.heading), list(known)[:4]
    problem = f"is in {shown(stated)}, a unit that we do not know" if stated else "has no unit"
    if not stated and any(others):
        problem += (
            f", and {shown(next(filter(None, others)))} is not a unit of {OBSERVED[role].title}"
        )
    if not stated and "units" in table.columns:
        problem += f" (according to the column {table.columns['units'].heading!r})"
    raise RowError(
        f"the column {column.heading!r} {problem}. Head it '{name} ({examples[0]})' or whichever "
        f"is right ({', '.join(examples)}), or give stations.csv a column called units."
    )


def _thousands(
    table: Table, role: str, texts: list[str], numbers: np.ndarray, scales: np.ndarray
) -> np.ndarray | int:
    """1,000 for each cell such as "1,020", if the column shows that it is a thousand and twenty."""
    twofold = np.array([bool(_TWO_READINGS.fullmatch(text)) for text in texts], bool)
    twofold &= ~np.isnan(numbers)
    if not twofold.any():
        return 1
    first = texts[twofold.argmax()]
    separator = "," if "," in first else "."
    others = [text for text, skip in zip(texts, twofold, strict=True) if not skip]
    others = [text for text in others if not _NINES.fullmatch(text)]
    variable = OBSERVED[role]
    small, large = (
        ((variable.low <= values) & (values <= variable.high))[twofold].all()
        for values in (_in_si(numbers, scales), _in_si(1000 * numbers, scales))
    )
    if not large or any(separator in text for text in others):
        return 1
    if not small or any(re.match(r"[-+]?[1-9]\d\d", text) for text in others):
        return np.where(twofold, 1000, 1)
    if scales[twofold].max() > 0.01:
        return 1
    raise InputError(
        f"{table.where(table.cells[role].index(first))}: in {shown(first)}, in the column "
        f"{table.columns[role].heading!r}, the {separator!r} may mark the thousands or the "
        "decimals. Write the numbers with no mark for thousands."
    )


def screened(
    table: Table, role: str, values: np.ndarray, series: Sequence[np.ndarray], notices: list[Notice]
) -> np.ndarray:
    """The values that are possible, and no marks. ``series`` has each station's rows by time."""
    variable, cells, heading = OBSERVED[role], table.cells[role], table.columns[role].heading
    in_range = (variable.low <= values) & (values <= variable.high)
    nines, real = marked_by_nines(cells), in_range.copy()
    for rows in series if (nines & in_range).any() else ():
        sound, doubtful = (np.flatnonzero((in_range & mask)[rows]) for mask in (~nines, nines))
        if sound.size:
            after = np.searchsorted(sound, doubtful)
            around = values[rows[sound[np.clip([after - 1, after], 0, sound.size - 1)]]]
            low, high = around.min(axis=0) - variable.jump, around.max(axis=0) + variable.jump
            real[rows[doubtful]] = (low < values[rows[doubtful]]) & (values[rows[doubtful]] < high)
        elif role == "pressure":
            real[rows[doubtful]] = doubtful.size < _STEADY
        elif role != "wind_direction":
            real[rows[doubtful]] = [
                not re.match(r".?(99|888|327)", cells[row]) for row in rows[doubtful]
            ]
    if role == "pressure" and (lone := np.flatnonzero(in_range & ~real)).size:
        facts = {"place": table.where(lone[0]), "text": cells[lone[0]], "count": lone.size}
        notices.append(LONE_NINES(heading=heading, **facts))
    if (odd := np.flatnonzero(~in_range & ~nines & ~np.isnan(values))).size:
        place, text = table.where(odd[0]), cells[odd[0]]
        if odd.size > real.sum():
            raise InputError(
                f"{place}: {text} is not a possible {variable.title}, nor are most values in the "
                f"column {heading!r}. Check its unit."
            )
        notices.append(
            IMPOSSIBLE(
                place=place, text=text, title=variable.title, count=odd.size, heading=heading
            )
        )
    return np.where(real, values, nan)


def marked_by_nines(cells: Sequence[str]) -> np.ndarray:
    """Where a cell is such as 99.0 or -9999, which may stand for a gap."""
    marks = set(filter(_NINES.fullmatch, set(cells)))
    return np.fromiter(map(marks.__contains__, cells), bool, len(cells))
