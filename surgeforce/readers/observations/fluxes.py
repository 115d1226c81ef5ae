"""Measured stress, from a table with the wind and whatever else a drag law may take."""

from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from surgeforce.core import units
from surgeforce.core.constants import REFERENCE_HEIGHT
from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.units import Unit
from surgeforce.io.paths import find_file
from surgeforce.io.tables.headings import Meaning, ranked
from surgeforce.io.tables.lines import RowError, numbered_lines, shown, squash
from surgeforce.io.tables.roles import settle
from surgeforce.io.tables.table import MOST_TITLE_ROWS, Table, find_header, read_sheet
from surgeforce.readers.observations import variables
from surgeforce.readers.observations.values import marked_by_nines, measurement

IMPOSSIBLE = NoticeKind(
    "{place}: {text} is not a possible {title}. {count} such value(s) were left out."
)


class _Column(NamedTuple):
    """``low`` and ``high`` are what is possible, in SI. ``observed`` is its role at a buoy."""

    title: str
    headings: str
    units: dict[str, Unit]
    low: float
    high: float
    observed: str = ""


_STRESSES = {"Pa": Unit(1), "mPa": Unit(0.001), "dyn/cm2": Unit(0.1)}
_DENSITIES = dict.fromkeys(("kg/m3", "kg m-3"), Unit(1))
# fmt: off
COLUMNS = {
    "speed": _Column("wind speed", "u10n u10 un10 ws10", units.SPEEDS, 0, 95, "wind_speed"),
    "ustar": _Column("friction velocity", "frictionvelocity ustar ust usr", units.SPEEDS, 0, 6),
    "stress": _Column("stress", "windstress stress tau momentumflux", _STRESSES, 0, 40),
    "density": _Column("air density", "airdensity rhoair rhoa rho", _DENSITIES, 0.9, 1.6),
    "height": _Column("anemometer height", "", units.LENGTHS, 1, 100, "height"),
    "hs": _Column("wave height", "", units.LENGTHS, 0.01, 30, "wave_height"),
    "tp": _Column("peak period", "", units.PERIODS, 0.1, 40, "wave_period"),
    "depth": _Column("water depth", "waterdepth ? depth", units.DEPTHS, 0.1, 11_000),
    "gust": _Column("gust", "gust windgust gustspeed gst", units.SPEEDS, 0, 120),
    "t2m": _Column("air temperature", "airtemperature tair t2m atmp", units.TEMPERATURES, 220, 330),
    "sst": _Column(
        "sea temperature", "seatemperature seasurfacetemperature watertemperature sst tsea wtmp",
        units.TEMPERATURES, 268, 315,
    ),
    "q2m": _Column("specific humidity", "specifichumidity qair q2m", units.HUMIDITIES, 0, 0.05),
    "msl": _Column("pressure", "", units.PRESSURES, 85_000, 110_000, "pressure"),
}
# fmt: on


@dataclass(frozen=True)
class Fluxes:
    """Each of ``COLUMNS`` that the file has, in SI, with NaN for a gap."""

    path: Path
    values: dict[str, np.ndarray]
    notices: list[Notice]


def read_fluxes(path: str | Path) -> Fluxes:
    path = find_file(path, "fluxes")
    lines = numbered_lines(path, what="flux")
    top = list(islice(lines, MOST_TITLE_ROWS))
    header = find_header(
        top, _identify, lambda roles: "speed" in roles and bool(roles & {"ustar", "stress"})
    )
    if header is None:
        raise InputError(
            f"{path} has no header row that names both the wind and its stress, such as: "
            "wind speed (m/s),friction velocity (m/s). A column stress (Pa) can replace the second."
        )
    table = settle(read_sheet(path, chain(top, lines), header), _identify, COLUMNS)
    notices: list[Notice] = []
    values = {role: _in_si(table, role, notices) for role in table.columns}
    heading = table.columns["speed"].heading
    at_10m = squash(heading).startswith(tuple(COLUMNS["speed"].headings.split()))
    if height := REFERENCE_HEIGHT if at_10m else variables.stated_height(heading):
        values["height"] = np.full(len(table), height)
    return Fluxes(path, values, notices)


def _identify(heading: str) -> Meaning:
    """
    >>> [_identify(heading)[0] for heading in ("u* (m/s)", "U10N [m s-1]", "WVHT (m)")]
    ['ustar', 'speed', 'hs']
    """
    name, bracket, rest = heading.replace("[", "(").partition("(")
    name = squash(name.replace("*", "star"))
    for role, column in COLUMNS.items():
        if name in ranked(column.headings):
            return role, ranked(column.headings)[name], bracket + rest
    if found := variables.identify(heading):
        for role, column in COLUMNS.items():
            if found[0] == column.observed:
                return role, found[1] + len(column.headings.split()), found[2]
    return None


def _in_si(table: Table, role: str, notices: list[Notice]) -> np.ndarray:
    column, heading, cells = COLUMNS[role], table.columns[role], table.cells[role]
    values = np.empty(len(table))
    for row, text in enumerate(cells):
        try:
            number, beside = measurement(text, column.title)
        except RowError as error:
            raise InputError(f"{table.where(row)}: {error}") from None
        spelling = beside or heading.unit.strip("()[] ")
        if (unit := variables.unit_of(spelling, column.units)) is None:
            fault = f"is in {shown(spelling)}, an unknown unit" if spelling else "has no unit"
            raise InputError(
                f"{table.where()}: the column {heading.heading!r} {fault}. Head it "
                f"'{column.title} ({next(iter(column.units))})', or with whichever of these is "
                f"right: {', '.join(column.units)}."
            )
        values[row] = number * unit.scale + unit.offset
    possible = (column.low <= values) & (values <= column.high)
    odd = np.flatnonzero(~possible & ~np.isnan(values) & ~marked_by_nines(cells))
    if odd.size > possible.sum():
        raise InputError(
            f"{table.where(odd[0])}: {shown(cells[odd[0]])} is not a possible {column.title}, nor "
            f"are most values in the column {heading.heading!r}. Check its unit and its sign."
        )
    if odd.size:
        place, text = table.where(odd[0]), shown(cells[odd[0]])
        notices.append(IMPOSSIBLE(place=place, text=text, title=column.title, count=odd.size))
    return np.where(possible, values, np.nan)
