"""What is observed, and which column holds it, by its heading."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from math import inf

from surgeforce.core import units
from surgeforce.core.notices import NoticeKind
from surgeforce.core.units import Unit, find_unit
from surgeforce.io.tables.headings import TIER, VAGUE, Meaning, as_label, ranked, time_or_place
from surgeforce.io.tables.lines import squash

UNIT_ASSUMED = NoticeKind(
    "{path}: the column {heading!r} has no unit, and was read as metres. "
    "If that is right, head it '{heading} (m)'."
)
IMPOSSIBLE = NoticeKind(
    "{place}: {text} is not a possible {title}. {count} such value(s) in the column {heading!r} "
    "were left out."
)


@dataclass(frozen=True)
class Observed:
    """A measured variable.

    Attributes:
        headings: As `ranked` takes them.
        low, high: What is possible, in SI.
        jump: A value such as 99.0 marks a gap if it is this far beyond its neighbours, in SI.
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
        "wind speed", "windspeed wspd windspd sustainedwind wind ? speed spd ws",
        units.SPEEDS, 0, 95, 8,
    ),
    "wind_direction": Observed(
        "wind direction",
        "windfromdirection winddirection winddir wdir directionfrom ? wd | direction dir",
        units.ANGLES, 0, 360, inf,
    ),
    "wind_heading": Observed(
        "direction that the wind blows to", "windtodirection", units.ANGLES, 0, 360, inf
    ),
    "u": Observed("eastward wind", "eastwardwind uwind uwnd wspu ? u", units.SPEEDS, -95, 95, 8),
    "v": Observed("northward wind", "northwardwind vwind vwnd wspv ? v", units.SPEEDS, -95, 95, 8),
    "pressure": Observed(
        "pressure",
        "airpressureatsealevel airpressureatmeansealevel sealevelpressure mslp slp | pres baro "
        "barometricpressure airpressure atmosphericpressure pressure ? msl bar",
        units.PRESSURES, 85_000, 110_000, 600,
    ),
    "wave_height": Observed(
        "wave height",
        "seasurfacewavesignificantheight significantwaveheight wvht hm0 vhm0 hs | swh | waveheight",
        units.LENGTHS, 0, 30, 5,
    ),
    "wave_period": Observed(
        "peak period",
        "seasurfacewavepeakperiod seasurfacewaveperiodatvariancespectraldensitymaximum "
        "peakperiod peakwaveperiod dominantwaveperiod dominantwpd dpd ? tp",
        units.PERIODS, 0.1, 40, 5,
    ),
    "surge": _level(
        "surge", "surge stormsurge surgeheight surgelevel nontidalresidual ? residual"
    ),
    "water_level": _level(
        "water level",
        "verified | watersurfaceheightabovereferencedatum seasurfaceheightabovesealevel "
        "seasurfaceheightabovemeansealevel seasurfaceheightabovegeoid seasurfaceheight waterlevel "
        "totalwaterlevel stormtide wlvalue wl sealevel slev watlev waterlev waterelevation "
        "watersurfaceelevation surfaceelevation wse ssh gageheight gaugeheight "
        "? level | zeta eta | elevation elev | stage",
    ),
    "preliminary": _level("preliminary water level", "preliminary"),
    "tide": _level("predicted tide", "predictedtide predicted prediction predictions ? tide"),
    "peak": _level(
        "peak",
        "peak | peaksurge maxsurge peakstormsurge surgepeak maximumsurge | peakwaterlevel "
        "maxwaterlevel peaklevel maxlevel peakheight peakstage peakstormtide maximumwaterlevel "
        "| zetamax maxele | highwatermark hwm hwmelev hwmelevation",
    ),
}
# fmt: on
LEVELS = ("peak", "surge", "water_level")

HEIGHTS = {
    "height": "sensorheight anemometerheight anemheight anemometer windheight instrumentheight "
    "measurementheight ? height | hgt | altitude",
    "depth": "? depth",
}
_MEASURES = {role: (ranked(known.headings), known.units) for role, known in OBSERVED.items()}
_MEASURES |= {role: (ranked(names), units.LENGTHS) for role, names in HEIGHTS.items()}
_LABELS = {
    "id": "hwmid stationid stationcode stationnumber id station buoyid buoy gaugeid gauge gage "
    "siteid site stn stationno siteno stnid ndbcid noaaid nosid coopsid uhslcid wmoid wmo "
    "platformcode ? code",
    "name": "stationname sitename gaugename buoyname name location",
    "storm": "storm stormname hurricane ? event",
    "units": "units unit",
    "degrees": "? degree degrees deg",
}
# What the `units` of a request to CO-OPS stand for.
_COOPS_SYSTEMS = {"metric": ("m", "m/s"), "english": ("ft", "kt")}
_TOWARDS = re.compile(r"(?<![a-z])(to|towards?)(?![a-z])")
_WORD = re.compile(r"[A-Za-z]+\d*|\d+(?:\.\d+)?")
# Words that change neither what a column is nor its unit.
_IDLE = re.compile(
    r"(?<![a-z])(observed|obs|measured|average|avg|^mean|hourly|\d+[ _-]?min(ute)?( mean)?"
    r"|(above |re )?(m[lh]{1,2}w|navd ?(88)?|ngvd ?(29)?|igld|stnd|nap|a?cd|odn)"
    r"|(?<=[ ,_])(above )?msl)"
    r"(?![a-z])"
)
_HEIGHT = re.compile(r"(?:[ _]at)?[ _@]*(\d+(?:\.\d+)?) ?(m|ft)(?![a-z/])|(?<=^[uv])(10)(?!\d)")


@lru_cache(maxsize=1024)
def identify(heading: str) -> Meaning:
    if as_label(heading, {"height": "z"}):
        return "height", VAGUE + 9 * TIER, heading[1:]
    label = as_label(heading, _LABELS)
    if found := label or time_or_place(re.sub(r"(?i)^peak[ _]|[ _]of[ _]peak", "", heading)):
        return found
    text = _HEIGHT.sub("", _IDLE.sub("", heading.lower()))
    # A column headed only "observed (m)" stands beside a predicted tide, or in a list of peaks.
    if heading.lower().startswith(("obs", "measured")) and unit_of(text, units.LENGTHS):
        return "water_level", 9 * TIER, text.strip(" _,")
    for word in reversed([*_WORD.finditer(re.sub(r"[(\[].*", "", text))]):
        name, rest = squash(text[: word.end()]), text[word.end() :].strip(" _,")
        for role, (ranks, known) in _MEASURES.items():
            if name not in ranks:
                continue
            if role == "wind_direction" and _TOWARDS.search(rest):
                return "wind_heading", ranks[name], _TOWARDS.sub("", rest).strip("()[], _")
            # "wind_gust" is another column, but "wind (furlongs)" is this one in an unknown unit.
            if rest[:1] in "([" or unit_of(rest, known):
                return role, ranks[name], rest
    return None


def unit_of(spelling: str, known: Mapping[str, Unit]) -> Unit | None:
    """As `find_unit`, with the looser spellings of a heading.

    >>> [unit_of(text, units.SPEEDS).scale for text in ("ms", "m_s", "(in m/s)")]
    [1, 1, 1]
    """
    text = re.sub(r"^in[ _]", "", spelling.lower().strip(" ,_()[]"))
    if text in _COOPS_SYSTEMS:
        return next(filter(None, (find_unit(unit, known) for unit in _COOPS_SYSTEMS[text])), None)
    return find_unit(re.sub(r"^(k?m)[ _]?([sh])$", r"\1/\2", text), known)


def stated_height(heading: str) -> float | None:
    """The metres in a heading such as "wind speed at 4.1 m (kt)" or "u10"."""
    found = _HEIGHT.search(_IDLE.sub("", heading.lower()))
    return float(found[1] or found[3]) * units.LENGTHS[found[2] or "m"].scale if found else None
