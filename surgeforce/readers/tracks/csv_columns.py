"""Which column of a user's table holds which part of a track, and in what unit."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from math import nan
from typing import Any

import numpy as np

from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.io.tables import headings
from surgeforce.io.tables.headings import NAMED, TIER, Identify, Meaning
from surgeforce.io.tables.lines import RowError, is_blank, number, plain, shown, squash
from surgeforce.readers.tracks.agencies import measured
from surgeforce.readers.tracks.records import QUADRANTS, TRACK_VARIABLES, pressure_by_size

_SIDES = ("ne", "se", "sw", "nw")


@dataclass(frozen=True)
class Producer:
    """One who fixes the headings, given here as `squash` leaves them, and states no units.

    Attributes:
        signature: Patterns for headings that only this producer's header has together.
        columns: A role and unit for each heading that would not be guessed.
        numbered_yearly: Whether its storms' ids start again each year.
    """

    name: str
    signature: str
    averaging_period: int | None = None
    columns: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    numbered_yearly: bool = False


_BOM_FORCES = {"gf": 34, "sf": 48, "hf": 64}
_KAGGLE_FORCES = {"low": 34, "moderate": 50, "high": 64}

PRODUCERS = (
    Producer(
        "the Bureau of Meteorology's database",
        signature="disturbanceid tm lat lon",
        averaging_period=600,
        columns={
            "tm": ("datetime", "utc"),
            "maxwindspd": ("vmax", "ms"),
            "windspdper": ("averaging", ""),
            "mnradiusmaxwind": ("rmw", "km"),
            **{f"mnradius{force}wind": (f"r{kt}", "km") for force, kt in _BOM_FORCES.items()},
            **{
                f"mnradius{force}sec{side}": (f"r{knots}_{side}", "km")
                for force, knots in _BOM_FORCES.items()
                for side in _SIDES
            },
        },
    ),
    Producer(
        "the India Meteorological Department's best tracks",
        signature="serialnumberofsystem|basinoforigin",
        averaging_period=180,
        columns=dict.fromkeys(
            ("serialnumberofsystemduringyear", "serialnumber", "serialno", "slno"), ("id", "")
        ),
        numbered_yearly=True,
    ),
    Producer(
        "HURDAT2 in a flat table",
        signature="maximumwind lowwindne",
        averaging_period=60,
        columns={
            "maximumwind": ("vmax", "kt"),
            **{
                f"{force}wind{side}": (f"r{knots}_{side}", "nmi")
                for force, knots in _KAGGLE_FORCES.items()
                for side in _SIDES
            },
        },
    ),
    Producer("a Weather Lab forecast", signature="inittime trackid maximumsustainedwindspeedknots"),
    Producer(
        "TCRM's tracks",
        signature="cyclonenumber timeelapsed rmax",
        columns={"cyclonenumber": ("id", ""), "rmax": ("rmw", "km")},
    ),
)


def find_producer(lines: Iterable[str]) -> Producer | None:
    for line in map(squash, lines):
        for producer in PRODUCERS:
            if all(re.search(heading, line) for heading in producer.signature.split()):
                return producer
    return None


NOT_READ = NoticeKind(
    "{where}: {heading!r} was not read, and the track has no {meaning}. "
    "If that is what it holds, set track.columns to {{{role}: {heading}}}."
)
LEFT_OUT = NoticeKind("{fault} It was left out.")

# Headings as `headings.ranked` takes them.
_MEASURES = {
    "vmax": "vmax maxwind maxwinds maxwindspeed maximumwind maximumwindspeed maxsustainedwind "
    "maxsustainedwinds maxsustainedwindspeed maximumsustainedwind maximumsustainedwinds "
    "maximumsustainedwindspeed sustainedwind msw mws windmax maxwindspd "
    "maximumsustainedsurfacewind maxsustainedsurfacewind | usawind | wmowind | wind winds "
    "windspeed wspd wnd",
    "pmin": "pmin mslp minpressure minimumpressure centralpressure mincentralpressure "
    "minimumcentralpressure minpres minslp minimumsealevelpressure minsealevelpressure centralpres "
    "| usapres | wmopres | pressure pres press slp ? pc cp p0",
    "rmw": "rmw rmax mrd radiusofmaximumwind radiusofmaximumwinds radiusofmaxwind "
    "radiusofmaxwinds radiusmaxwind radiusmaxwinds maxwindradius | usarmw",
    "pouter": "pouter poci | penv radp environmentalpressure outerpressure ambientpressure "
    "envpres envpressure outermostclosedisobar ? pn",
}
MEASURED = _MEASURES.keys()
_ISOTACH = re.compile(
    r"(?:usa)?r(?:ad|adius|adiusof)?(30|34|35|48|50|64)(?:kts?|knots?)?(?:winds?)?([ns][ew])?(.*)"
)
# For each role, what suggests it in a heading that was not understood; and what speaks against any.
_HINTS = {
    "r34_ne": r"(34|50|64|gale).*([ns][ew]|rad|km|nmi?)|(rad|[ns][ew]).*(34|50|64|gale)",
    "rmw": r"rmw|rmax|rad.*max|max.*rad",
    "vmax": r"wind|vmax|intensity|(kts?|knots)$",
    "pmin": r"pres|slp|(hpa|mb|mbar)$",
}
_OTHER_THINGS = re.compile(
    "dir|gust|drop|deficit|delta|uncert|err|method|shear|outer|isobar|env|type|source|unit|forward"
    "|transl|motion|mov|stormspeed|radius.*oci|depress|present|window|radar|categ|class"
)
_LABELS = {
    "lead": "tau lead leadtimehours leadtime forecasthour fhr",
    "cycle": "inittime initialtime initializationtime basetime cycle",
    "member": "member ensemblemember ensemblenumber sample",
    "id": "stormid sid atcfid trackid tcid cycloneid disturbanceid id",
    "name": "stormname name storm cyclone cyclonename tcname hurricane typhoon",
}
_AVERAGING = re.compile(r"(?<!\d)(1|2|3|10)[\s_-]*min(?:ute)?s?(?:[\s_-]*(?:mean|avg|average))?")
_VALUE_AND_UNIT = re.compile(r"([-+]?[\d.,][\d.,' ]*+(?:[eE][-+]?\d+)?)\s*([A-Za-z].*)?")
_GROUPED = re.compile(r"(\d{1,3}(?:[.,' ]\d{3})+?)(?:[.,](\d{1,2}))?")


class UnitError(Exception):
    """A value whose unit is not known."""


def identifier(named: Mapping[str, str], producer: Producer | None = None) -> Identify:
    """What a heading means: first by ``track.columns``, then by its producer, then by its words."""
    taken = {*named, *("datetime",) * ("time" in named or "date" in named)}

    def identify(heading: str) -> Meaning:
        for role, name in named.items():
            # A row of units adds its own to the heading.
            for rank, text in enumerate((heading, heading.rsplit("(", 1)[0])):
                if _letters(text) == _letters(name):
                    return (
                        role,
                        2 * NAMED + TIER * (rank - (text == name)),
                        _stated_unit(role, heading),
                    )
        known = producer.columns.get(squash(heading)) if producer else None
        meaning = (known[0], NAMED, known[1]) if known else _guess(heading)
        return None if meaning is None or meaning[0] in taken else meaning

    return identify


def unread(where: str, unused: Iterable[str], roles: Collection[str]) -> list[Notice]:
    """A notice for each part of the track that is missing, while an unused heading suggests it."""
    notices: dict[str, Notice] = {}
    variables = set(map(variable_of, roles))
    for heading in unused:
        text = squash(heading[:100])
        role = next((role for role, hint in _HINTS.items() if re.search(hint, text)), None)
        if role and variable_of(role) not in variables and not _OTHER_THINGS.search(text):
            meaning = TRACK_VARIABLES[variable_of(role)].meaning
            notices.setdefault(
                role, NOT_READ(where=where, heading=heading, meaning=meaning, role=role)
            )
    return list(notices.values())


def variable_of(role: str) -> str:
    return "wind_radius" if role[1:3].isdecimal() else role


def isotach_radii(columns: Mapping[str, Any]) -> dict[float, np.ndarray]:
    """Each isotach's radii by fix and quadrant. A lone radius, as under "r34", holds all round."""
    radii = {}
    for knots in {role[1:3] for role in columns}:
        blank = np.full(len(next(iter(columns.values()))), nan)
        sides = np.column_stack([columns.get(f"r{knots}_{q.lower()}", blank) for q in QUADRANTS])
        all_round = np.array(columns.get(f"r{knots}", blank))[:, None]
        radii[float(knots)] = np.where(np.isnan(sides).all(axis=1, keepdims=True), all_round, sides)
    return radii


def _letters(heading: str) -> str:
    """As `squash`, but in any alphabet."""
    return re.sub(r"[\W_]", "", heading.casefold()) or heading


def _guess(heading: str) -> Meaning:
    if isotach := _ISOTACH.fullmatch(squash(heading)):
        knots, side, unit = isotach.groups("")
        if (
            not unit
            or unit in TRACK_VARIABLES["wind_radius"].units
            or headings.bracketed(heading) == [unit]
        ):
            return f"r{knots}_{side}".rstrip("_"), 0, unit
    units = {role: TRACK_VARIABLES[role].units for role in _MEASURES}
    measure = headings.as_measure(_AVERAGING.sub("", heading.lower()), _MEASURES, units)
    return measure or headings.time_or_place(heading) or headings.as_label(heading, _LABELS)


def _stated_unit(role: str, heading: str) -> str:
    """The unit or zone in the brackets or last word of a heading whose meaning the user gave."""
    if variable_of(role) not in TRACK_VARIABLES:
        return headings.stated_zone(heading.lower())
    last = [squash(word) for word in re.split(r"[\s_]+", heading)[1:][-1:]]
    words = ["south" if word == "s" else word for word in (*headings.bracketed(heading), *last)]
    return next((word for word in words if word in TRACK_VARIABLES[variable_of(role)].units), "")


def averaging_period(heading: str) -> int | None:
    """The seconds that a heading such as "10-min wind" states."""
    return 60 * int(match[1]) if (match := _AVERAGING.search(heading.lower())) else None


def measure(text: str, name: str, unit: str) -> float:
    """A wind, pressure or radius in SI, or NaN. A unit in the cell outranks the column's.

    >>> measure("1,005 mb", "pmin", ""), measure("92,5", "rmw", "km")
    (100500.0, 92500.0)
    """
    if is_blank(text):
        return nan
    variable = TRACK_VARIABLES[name]
    match = _VALUE_AND_UNIT.fullmatch(plain(text))
    if not match or (match[2] and squash(match[2]) not in variable.units):
        raise RowError(
            f"the {variable.meaning} is {shown(text)}. It must be a number, "
            f"in {variable.examples}, or blank."
        )
    digits, unit = match[1].strip(), squash(match[2] or "") or unit
    is_pressure = variable.si_unit == "Pa"

    def in_si(value: float) -> float:
        if not measured(value) > 0 or (value == 999 and not is_pressure):
            return nan
        if unit in variable.units:
            return value * variable.units[unit]
        if is_pressure and not unit:
            return pressure_by_size(value)
        raise UnitError

    grouped = _GROUPED.fullmatch(digits)
    if grouped is None or re.fullmatch(r"\d+[.,]\d+", digits):
        value = in_si(number(digits.replace(",", "."), variable.meaning))
        # "1,005" is a thousand and five only where one and a bit is impossible.
        if grouped is None or variable.allows(value):
            return value
    return in_si(float(re.sub(r"\D", "", grouped[1]) + "." + (grouped[2] or "")))
