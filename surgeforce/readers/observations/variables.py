"""What is observed, which column holds it, and its values in SI."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, nan
from pathlib import Path

import numpy as np

from surgeforce.core import units
from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.units import Unit, find_unit
from surgeforce.io.tables.lines import RowError, is_blank, plain, shown, squash
from surgeforce.io.tables.table import Meaning, TableColumn, as_label, time_or_place

# --- What is observed, and which column holds what, by its heading.


@dataclass(frozen=True)
class Observed:
    """A measured variable.

    Attributes:
        headings: As `squash` leaves them. Where a table has several, the earliest wins.
        low, high: What is possible, in SI.
        jump: A value such as 99.0 marks a gap if it is this far from its neighbours, in SI.
    """

    title: str
    headings: str
    units: Mapping[str, Unit]
    low: float
    high: float
    jump: float


def _level(title: str, headings: str) -> Observed:
    # The datum may be the sea's, under a gauge in a high lake.
    return Observed(title, headings, units.LENGTHS, -50, 500, 0.5)


# fmt: off
OBSERVED = {
    "wind_speed": Observed(
        "wind speed", "windspeed wspd windspd sustainedwind wind speed spd ws",
        units.SPEEDS, 0, 95, 8,
    ),
    "wind_direction": Observed(
        "wind direction",
        "windfromdirection winddirection winddir wdir wd directionfrom direction dir",
        units.ANGLES, 0, 360, inf,
    ),
    "u": Observed("eastward wind", "eastwardwind u uwind uwnd wspu", units.SPEEDS, -95, 95, 8),
    "v": Observed("northward wind", "northwardwind v vwind vwnd wspv", units.SPEEDS, -95, 95, 8),
    "pressure": Observed(
        "pressure",
        "airpressureatsealevel airpressureatmeansealevel sealevelpressure mslp slp msl pres bar "
        "baro barometricpressure airpressure pressure",
        units.PRESSURES, 85_000, 110_000, inf,
    ),
    "wave_height": Observed(
        "wave height",
        "seasurfacewavesignificantheight significantwaveheight wvht hs swh hm0 waveheight",
        units.LENGTHS, 0, 30, 5,
    ),
    "wave_period": Observed(
        "peak period",
        "seasurfacewavepeakperiod seasurfacewaveperiodatvariancespectraldensitymaximum "
        "peakperiod peakwaveperiod dominantwaveperiod dpd tp",
        units.PERIODS, 0.1, 40, 5,
    ),
    "surge": _level(
        "surge", "surge stormsurge surgeheight surgelevel nontidalresidual residual"
    ),
    "water_level": _level(
        "water level",
        "verified watersurfaceheightabovereferencedatum seasurfaceheightabovesealevel "
        "seasurfaceheight waterlevel totalwaterlevel stormtide wlvalue wl sealevel level "
        "waterelevation watersurfaceelevation surfaceelevation wse ssh gageheight gaugeheight "
        "elevation elev stage zeta eta",
    ),
    "preliminary": _level("preliminary water level", "preliminary"),
    "tide": _level("predicted tide", "predicted prediction predictions predictedtide tide"),
    "peak": _level(
        "peak",
        "peak peaksurge maxsurge peakwaterlevel maxwaterlevel peaklevel maxlevel peakheight "
        "peakstage peakstormtide peakstormsurge surgepeak maximumsurge maximumwaterlevel zetamax "
        "maxele highwatermark hwm hwmelev hwmelevation",
    ),
}
# fmt: on

_HEIGHTS = {
    "height": "sensorheight anemometerheight anemheight anemometer windheight instrumentheight "
    "measurementheight height hgt altitude",
    "depth": "depth",
}
_LABELS = {
    "id": "stationid stationcode stationnumber id station buoyid buoy gaugeid gauge gage siteid "
    "site code stn stationno siteno stnid ndbcid noaaid nosid coopsid wmoid wmo",
    "name": "stationname sitename gaugename buoyname name location",
    "storm": "storm stormname event hurricane",
    "units": "units unit",
}
# What the `units` of a request to CO-OPS stand for.
_COOPS_SYSTEMS = {"metric": ("m", "m/s"), "english": ("ft", "kt")}
# QARTOD's summary of its tests, which IOOS puts beside each variable.
_FLAG = re.compile(r"(?i)(.+)_(qc_agg|qartod_aggregate|qartod_rollup_qc)\W*")
_WORD = re.compile(r"[A-Za-z]+\d*|\d+(?:\.\d+)?")
# Words that change neither what a column is nor its unit.
_IDLE = re.compile(
    r"(?<![a-z])(observed|obs|measured|average|avg|^mean|hourly|\d+[ _-]?min(ute)?( mean)?"
    r"|(above |re )?(m[lh]{1,2}w|navd ?(88)?|ngvd ?(29)?|igld|stnd)|(?<=[ ,_])(above )?msl)"
    r"(?![a-z])"
)
_HEIGHT = re.compile(r"(?:[ _]at)?[ _@]*(\d+(?:\.\d+)?) ?m(?![a-z/])|(?<=^[uv])(10)(?!\d)")


def identify(heading: str) -> Meaning:
    if flagged := _FLAG.fullmatch(heading):
        found = identify(flagged[1])
        return found and (f"{found[0]} flag", found[1], "")
    if as_label(heading, {"height": "z"}):
        return "height", 9, heading[1:]
    label = as_label(heading, _LABELS)
    if found := label or time_or_place(re.sub(r"(?i)^peak[ _]|[ _]of[ _]peak", "", heading)):
        return found
    text = _HEIGHT.sub("", _IDLE.sub("", heading.lower()))
    # A column headed only "observed (m)" stands beside a predicted tide, or in a list of peaks.
    if heading.lower().startswith(("obs", "measured")) and unit_of(text, units.LENGTHS):
        return "water_level", 99, text.strip(" _,")
    measures = {role: (each.headings, each.units) for role, each in OBSERVED.items()}
    measures |= {role: (names, units.LENGTHS) for role, names in _HEIGHTS.items()}
    for word in reversed([*_WORD.finditer(re.sub(r"[(\[].*", "", text))]):
        name, rest = squash(text[: word.end()]), text[word.end() :].strip(" _,")
        for role, (names, known) in measures.items():
            # "wind_gust" is another column, but "wind (furlongs)" is this one in an unknown unit.
            if name in names.split() and (rest[:1] in "([" or unit_of(rest, known)):
                return role, names.split().index(name), rest
    return None


def unit_of(spelling: str, known: Mapping[str, Unit]) -> Unit | None:
    """As `find_unit`, with the looser spellings of a heading.

    >>> [unit_of(text, units.SPEEDS).scale for text in ("ms", "m_s", "(in m/s)")]
    [1, 1, 1]
    """
    text = re.sub(r"^in[ _]", "", spelling.lower().strip(" ,_()[]"))
    if text in _COOPS_SYSTEMS:
        return next(filter(None, (find_unit(each, known) for each in _COOPS_SYSTEMS[text])), None)
    return find_unit(re.sub(r"^(k?m)[ _]?([sh])$", r"\1/\2", text), known)


def stated_height(heading: str) -> float | None:
    """The metres in a heading such as "wind speed at 4.1 m (kt)" or "u10"."""
    found = _HEIGHT.search(_IDLE.sub("", heading.lower()))
    return float(found[1] or found[2]) if found else None


# --- A column of measurements in SI, with its marks for "missing" as NaN.

IMPOSSIBLE = NoticeKind(
    "{path}, line {line}: {text} is not a possible {title}. {count} such value(s) were left out."
)
UNIT_ASSUMED = NoticeKind(
    "{path}: the column {heading!r} has no unit, and was read as metres. "
    "If that is right, head it '{heading} (m)'."
)

_MEASUREMENT = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,:/-].*)?")
_THOUSANDS = re.compile(r"[,. ](?=\d{3}[.,]\d)")
_NINES = re.compile(r"[-+]?(9{2,}([.,](9*|0*))?|9[.,]99+0*)")
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905
# The units that go without saying. A surge's is a guess, which the caller can check.
_USUAL_UNITS = {"wind_direction": "degrees", "wave_period": "s", "surge": "m"}


def measurement(text: str, title: str) -> tuple[float, str]:
    """A cell's number, and any unit beside it.

    >>> [measurement(text, "wind") for text in ("12,5 kt", "1,005.2", "MM")]
    [(12.5, 'kt'), (1005.2, ''), (nan, '')]
    """
    found = _MEASUREMENT.fullmatch(_THOUSANDS.sub("", plain(text)))
    if found and len(re.findall("[.,]", found[1])) < 2:
        return float(found[1].replace(",", ".")), found[2] or ""
    if is_blank(text) or text in ("MM", "M"):
        return nan, ""
    if title == "wind direction" and text.upper() in _COMPASS:
        return 22.5 * _COMPASS.index(text.upper()), ""
    raise RowError(f"the {title} is {shown(text)}. It must be a number, or blank.")


def column_values(
    path: Path,
    role: str,
    column: TableColumn,
    cells: list[tuple[int, str, str]],
    notices: list[Notice],
) -> np.ndarray:
    """One station's column, from each row's line number, text and stated units, in time order."""
    variable = OBSERVED[role]
    values = np.full(len(cells), nan)
    scales: dict[tuple[str, str], float] = {}
    for index, (line_number, text, listed) in enumerate(cells):
        try:
            value, beside = measurement(text, variable.title)
            if value == value and (beside, listed) not in scales:
                scales[beside, listed] = _scale(path, role, column, beside, listed, notices)
        except RowError as error:
            raise InputError(f"{path}, line {line_number}: {error}") from None
        # A pressure's size leaves only one unit.
        values[index] = value * (scales.get((beside, listed)) or (1 if value > 2000 else 100))
    possible = (variable.low <= values) & (values <= variable.high)
    nines = np.array([bool(_NINES.fullmatch(text)) for _, text, _ in cells])
    sound = np.flatnonzero(possible & ~nines)
    if sound.size:
        around = np.interp(np.arange(values.size), sound, values[sound])
        possible &= ~nines | (np.abs(values - around) < variable.jump)
    elif variable.jump < np.inf:
        possible &= np.array(["99" not in text[:3] for _, text, _ in cells])
    if (odd := np.flatnonzero(~possible & ~nines & ~np.isnan(values))).size:
        line_number, text, _ = cells[odd[0]]
        if odd.size > possible.sum():
            raise InputError(
                f"{path}, line {line_number}: {text} is not a possible {variable.title}, nor are "
                f"most values in the column {column.heading!r}. Check its unit."
            )
        notices.append(
            IMPOSSIBLE(path=path, line=line_number, text=text, title=variable.title, count=odd.size)
        )
    return np.where(possible, values, nan)


def _scale(
    path: Path, role: str, column: TableColumn, beside: str, listed: str, notices: list[Notice]
) -> float:
    """From a value to SI, by the unit beside it, in its heading, or in a column of units."""
    known = OBSERVED[role].units
    stated = beside or column.unit.strip("()[] ")
    choices = [stated] if stated else [listed, *listed.split(), _USUAL_UNITS.get(role, "")]
    for spelling in choices:
        if unit := unit_of(spelling, known):
            if role == "surge" and not stated + listed:
                notices.append(UNIT_ASSUMED(path=path, heading=column.heading))
            return unit.scale
    if role == "pressure" and not stated:
        return 0.0
    name, examples = re.sub(r"\s*[(\[].*", "", column.heading), list(known)[:4]
    problem = f"is in {shown(stated)}, a unit that we do not know" if stated else "has no unit"
    raise RowError(
        f"the column {column.heading!r} {problem}. Head it '{name} ({examples[0]})' or whichever "
        f"is right ({', '.join(examples)}), or give stations.csv a column called units."
    )
