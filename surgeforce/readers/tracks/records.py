"""What every track format is given and hands on: settings, variables, storms and fixes."""

import pickle
import re
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from math import isnan, nan
from pathlib import Path
from typing import Any, NamedTuple

from surgeforce.core.constants import KNOT, NAUTICAL_MILE
from surgeforce.core.errors import InputError, choose, did_you_mean
from surgeforce.core.fixes import Outline
from surgeforce.core.notices import Notice
from surgeforce.io.tables.dates import PLAIN, readings
from surgeforce.io.tables.lines import HEADING_SIGNS, Line, RowError, spellings, squash

# --- What a track holds: each variable's meaning, possible range and units.

_MILE = 1609.344

# Units as `squash` leaves them, so "m/s", "m s-1" and "M S**-1" need no entries of their own.
_SPEEDS = spellings(
    {
        "ms ms1 mps msec meterssecond metersecond1 meterspersecond metrespersecond": 1.0,
        "kt kts kn knot knots": KNOT,
        "kmh kmh1 kmhr kph kmph": 1 / 3.6,
        "mph": _MILE / 3600,
    }
)
_PRESSURES = spellings(
    {"pa pascal pascals": 1.0, "hpa mb mbar millibar millibars": 100.0, "kpa": 1e3, "inhg": 3386.39}
)
_LENGTHS = spellings(
    {
        "m meter meters metre metres": 1.0,
        "km kilometer kilometers kilometre kilometres": 1e3,
        "nm nmi nmile nmiles nauticalmile nauticalmiles": NAUTICAL_MILE,
        "mi mile miles": _MILE,
    }
)


@dataclass(frozen=True)
class TrackVariable:
    """``units`` gives the factor to SI. ``shown_in`` is the unit of messages."""

    meaning: str
    si_unit: str
    low: float
    high: float
    units: Mapping[str, float]
    shown_in: str
    examples: str = ""

    def allows(self, value: float) -> bool:
        return self.low <= value <= self.high

    def objection(self, value: float) -> str:
        size = self.units[squash(self.shown_in)]
        return (
            f"the {self.meaning} is {value / size:.6g} {self.shown_in}, "
            f"but must be from {self.low / size:g} to {self.high / size:g}."
        )


_SPEED = (_SPEEDS, "m/s", "kt, m/s, km/h or mph")
_PRESSURE = (_PRESSURES, "hPa", "hPa, mb or Pa")
_LENGTH = (_LENGTHS, "km", "km, nmi, mi or m")
TRACK_VARIABLES = {
    "lat": TrackVariable("latitude", "degrees_north", -90, 90, HEADING_SIGNS["lat"], "degrees"),
    "lon": TrackVariable("longitude", "degrees_east", -360, 360, HEADING_SIGNS["lon"], "degrees"),
    "vmax": TrackVariable("maximum wind", "m s-1", 0, 120, *_SPEED),
    "pmin": TrackVariable("central pressure", "Pa", 8e4, 1.1e5, *_PRESSURE),
    "pouter": TrackVariable("outer isobar", "Pa", 9e4, 1.1e5, *_PRESSURE),
    "rmw": TrackVariable("radius of maximum wind", "m", 1e3, 2e6, *_LENGTH),
    "wind_radius": TrackVariable("isotach's radius", "m", 1e3, 4e6, *_LENGTH),
}


def pressure_by_size(value: float) -> float:
    """Pascals from a sea-level pressure with no unit: its size leaves only one."""
    return value if value > 2000 else value * 100


def unit_fault(subject: str, name: str, unit: str) -> str:
    """Why a column or variable could not be read, and the setting that settles it."""
    examples = TRACK_VARIABLES[name].examples
    problem = "a unit that we do not know" if unit else "no unit"
    return (
        f"{subject} has {problem}. Set track.units to {{{name}: {examples.split(',')[0]}}} "
        f"or whichever is right ({examples}), or give the unit in the file."
    )


# --- The settings that go with a track's path, checked before any file is read.

LATEST = "latest"
_ROLES = (
    "time date year month day hour minute lead lat lon vmax pmin rmw pouter id name member cycle"
)


# The names that choose an agency in IBTrACS, each with the prefix of its columns there.
AGENCIES = {
    **dict.fromkeys(("usa", "nhc", "jtwc"), "usa"),
    **dict.fromkeys(("jma", "tokyo"), "tokyo"),
    **dict.fromkeys(("imd", "newdelhi"), "newdelhi"),
    **{name: name for name in ("cma", "hko", "kma", "reunion", "bom", "nadi", "wellington", "wmo")},
}


@dataclass(frozen=True)
class TrackSettings:
    """The settings that only some formats use."""

    technique: str | None = None
    cycle: datetime | str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    start: datetime | None = None
    agency: str | None = None


def checked_settings(
    technique: object = None,
    cycle: object = None,
    units: object = None,
    columns: object = None,
    start: object = None,
    agency: object = None,
) -> TrackSettings:
    is_latest = str(cycle).strip().lower() == LATEST
    return TrackSettings(
        None if technique is None else str(technique).strip().upper(),
        LATEST if is_latest else _time(cycle, "cycle", "the forecast's start"),
        _units(units or {}),
        _columns(columns or {}),
        _time(start, "start", "the time of the first fix"),
        None if agency is None else choose(str(agency).strip().lower(), AGENCIES, "track.agency"),
    )


def _time(value: object, key: str, meaning: str) -> datetime | None:
    if value is None or isinstance(value, datetime):
        return value.astimezone(UTC).replace(tzinfo=None) if value and value.tzinfo else value
    try:
        return readings(str(value))[PLAIN]
    except (RowError, KeyError):
        raise InputError(
            f"track.{key} is {value!r}. Give {meaning} as YYYYMMDDHH, "
            "such as 2012102800, or as 2012-10-28T00:00."
        ) from None


def _columns(columns: object) -> dict[str, str]:
    if not isinstance(columns, Mapping):
        raise InputError(f"track.columns is {columns!r}. Give a mapping, such as {{time: WHEN}}.")
    headings = {str(role).lower(): str(heading).strip() for role, heading in columns.items()}
    for role, heading in headings.items():
        if role not in _ROLES.split() and not re.fullmatch(r"r[1-9]\d(_[ns][ew])?", role):
            raise InputError(
                f"track.columns has the key {role!r}.{did_you_mean(role, _ROLES.split())} "
                f"It takes {', '.join(_ROLES.split())}, and isotachs such as r34_ne."
            )
        if list(headings.values()).count(heading) > 1:
            raise InputError(f"track.columns names {heading!r} twice. Give a column one meaning.")
    return headings


def _units(units: object) -> dict[str, str]:
    known = [name for name, variable in TRACK_VARIABLES.items() if variable.examples]
    if not isinstance(units, Mapping):
        raise InputError(f"track.units is {units!r}. Give a mapping, such as {{vmax: kt}}.")
    for name, unit in units.items():
        if name not in known:
            raise InputError(
                f"track.units has the key {name!r}.{did_you_mean(str(name), known)} "
                f"It takes {', '.join(known)}."
            )
        if squash(str(unit)) not in TRACK_VARIABLES[name].units:
            raise InputError(
                f"track.units.{name} is {unit!r}. Use {TRACK_VARIABLES[name].examples}."
            )
    return {name: str(unit) for name, unit in units.items()}


# --- What every track format hands on: the storms in a file and, for those chosen, their fixes.

Span = tuple[datetime, datetime]

# The techniques of a best track, and of the analysis that starts each cycle of an ATCF deck.
BEST, CARQ = "BEST", "CARQ"
# The technique of a forecast whose file names no aid or member.
UNNAMED_FORECAST = "MODEL"
QUADRANTS = ("NE", "SE", "SW", "NW")
# In knots. Every track has these, and any others that its file gives.
USUAL_ISOTACHS = (34, 50, 64)
# What a fix may say of the storm's strength and size, besides its isotachs.
SCALARS = ("vmax", "pmin", "rmw", "pouter")


@dataclass(frozen=True, slots=True)
class TrackRow:
    """One row of a track, in SI. ``radii`` maps an isotach in knots to its four quadrants."""

    place: str
    time: datetime
    lat: float
    lon: float
    vmax: float = nan
    pmin: float = nan
    rmw: float = nan
    pouter: float = nan
    radii: Mapping[float, tuple[float, ...]] = field(default_factory=dict)

    def filled_from(self, other: "TrackRow", names: Iterable[str]) -> "TrackRow":
        """This fix, with the other's values for those of ``names`` that it lacks."""
        return replace(self, **{n: getattr(other, n) for n in names if isnan(getattr(self, n))})


def column_fixes(
    places: Sequence[str], times: Sequence[datetime], radii: Mapping[float, Any], **columns: Any
) -> list[TrackRow]:
    """Fixes from an array for each variable, and one by time and quadrant for each isotach."""
    return [
        TrackRow(
            place,
            time,
            radii={knots: tuple(map(float, table[row])) for knots, table in radii.items()},
            **{name: float(values[row]) for name, values in columns.items()},
        )
        for row, (place, time) in enumerate(zip(places, times, strict=True))
    ]


@dataclass(frozen=True)
class RawTrack:
    """A storm's fixes as a file gives them: in any order, and perhaps several to a time.

    ``typed`` marks a user's own table, where a contradiction is an error that they can mend.
    In an agency's archive it is a warning. ``faults`` says why a variable could not be read.
    """

    fixes: list[TrackRow]
    averaging_period: int | None = None
    notes: tuple[str, ...] = ()
    faults: Mapping[str, str] = field(default_factory=dict)
    typed: bool = False
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class ListedStorm:
    """A storm as a file lists it. ``span`` is None when it is not known without reading the fixes.

    A ``spur`` is a side branch of another storm, and is read only when asked for by id.
    A file of forecasts lists the storm once for each, with its ``technique``, its ``cycle`` and
    the number of its ``steps``.
    """

    id: str
    name: str
    span: Span | None
    aliases: frozenset[str] = frozenset()
    spur: bool = False
    technique: str = ""
    cycle: datetime | None = None
    steps: int = 0

    def describe(self) -> str:
        name = self.name if self.name != self.id else ""
        span = f"({self.span[0].date()} to {self.span[1].date()})" if self.span else ""
        return " ".join(filter(None, (self.id, name, span, "spur" if self.spur else "")))


class Archive(NamedTuple):
    """The storms in a file, and a function that reads those chosen, in the order given.

    A format that holds thousands gives a storm's ``outline`` far sooner than it reads its track.
    """

    storms: list[ListedStorm]
    read: Callable[[list[ListedStorm]], Iterable[RawTrack]]
    outline: Callable[[ListedStorm], Outline | None] = lambda storm: None

    @classmethod
    def of(cls, rows: Mapping[ListedStorm, Any], read: Callable[[Any], RawTrack]) -> "Archive":
        """The archive of a file whose rows are all in hand, by storm."""
        return cls(list(rows), lambda storms: (read(rows[storm]) for storm in storms))


class PackedLines:
    """A large file's lines by storm, compressed, so that any storm is at hand after one reading."""

    def __init__(self) -> None:
        self._packed: dict[str, list[bytes]] = {}

    def add(self, storm_id: str, lines: list[Line]) -> None:
        self._packed.setdefault(storm_id, []).append(zlib.compress(pickle.dumps(lines), 1))

    def of(self, storm: ListedStorm) -> list[Line]:
        pieces = self._packed[storm.id]
        return [line for piece in pieces for line in pickle.loads(zlib.decompress(piece))]


@dataclass(frozen=True)
class TrackFormat:
    """``recognises`` is given a text file's first lines, an open NetCDF file, or first bytes.

    A ``synthetic`` catalogue's storms are separate events, though their times may overlap.
    """

    name: str
    recognises: Callable[..., bool]
    open: Callable[["TrackFile"], Archive]
    settings: tuple[str, ...] = ()
    synthetic: bool = False


@dataclass(frozen=True, eq=False)
class TrackFile:
    """A file to read. Doubts about the whole of it join ``notices``, and go with each track."""

    path: Path
    format: TrackFormat
    settings: TrackSettings
    notices: list[Notice] = field(default_factory=list)
