"""The table of observation formats, and which one a file is in."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from surgeforce.core.notices import Notice
from surgeforce.io.netcdf import is_netcdf_file
from surgeforce.io.tables.headings import NAMED, TIER, Identify, Meaning
from surgeforce.io.tables.table import Sheet
from surgeforce.io.text import read_start
from surgeforce.readers.observations.flags import USE, FlagScheme, Schemes
from surgeforce.readers.observations.layouts import Delimited, Listing, Records, read_json, words
from surgeforce.readers.observations.netcdf import station_sheets
from surgeforce.readers.observations.variables import identify


@dataclass(frozen=True)
class ObservationFormat:
    """A producer's format.

    Attributes:
        signature: A pattern that the start of such a file has. Here and in ``headings``, case
            does not matter, and an underscore matches a space too.
        layout: What turns the file into sheets.
        headings: Our heading for each of the producer's, by pattern, or nothing for one that is
            not read. The earlier wins, and a unit in the file wins over one given here.
        facts: What holds where the file does not say, such as its ``zone``.
        flags: Its columns of quality flags, by pattern.
        file_name: A pattern for the file's name, which may give the station's ``id``.
        needs_zone: Whether a time with no zone is as likely to be local as UTC.
        unusable: Why the file is not read, if it is not.
    """

    name: str
    signature: str
    layout: Callable[[Path, Identify, list[Notice]], Iterator[Sheet]]
    headings: Mapping[str, str] = field(default_factory=dict)
    facts: Mapping[str, str] = field(default_factory=dict)
    flags: Schemes = field(default_factory=dict)
    file_name: str = ""
    needs_zone: bool = False
    unusable: str = ""

    def identify(self, heading: str) -> Meaning:
        name, bracket, unit = heading.partition(" (")
        for place, (pattern, ours) in enumerate(self.headings.items()):
            if re.fullmatch(pattern.replace("_", "[_ ]"), name, re.IGNORECASE):
                found = identify(ours.partition(" (")[0] + bracket + unit if unit else ours)
                return (found[0], NAMED + TIER * place, found[2]) if ours and found else None
        return identify(heading)

    def sheets(self, path: Path, notices: list[Notice]) -> Iterator[Sheet]:
        named = re.search(self.file_name, path.name)
        known = {**self.facts, **(named.groupdict() if named else {})}
        for sheet in self.layout(path, self.identify, notices):
            yield replace(sheet, facts={**known, **sheet.facts})


def _title(titles: list[str], pattern: str) -> str:
    """What follows a pattern in the last title that has it."""
    found = (re.search(pattern + "(.*)", title, re.IGNORECASE) for title in reversed(titles))
    return next((match[1] for match in found if match), "")


def _ndbc_headings(titles: list[str], width: int) -> list[str]:
    names = words(next(filter(_NDBC_HEADER.match, reversed(titles)), "").lstrip('# "'))
    units = words(titles[-1].lstrip('# "')) if titles else []
    if len(units) != len(names) or "yr" not in units:
        return names
    pairs = zip(names, units, strict=True)
    return [f"{name} ({unit})" if name in ("WSPD", "WVHT") else name for name, unit in pairs]


def _gesla_headings(titles: list[str], width: int) -> list[str]:
    usual = ["Date", "Time", "Observed sea level (m)", "QC flag", "Use-in-analysis flag"]
    stated = [_title(titles, rf"COLUMN\W+{number}\b\W*") for number in range(1, max(width, 5) + 1)]
    return [" ".join(words(heading)) for heading in stated] if all(stated) else usual


def _noos_headings(titles: list[str], width: int) -> list[str]:
    """The "unit" is the quantity. A forecast has the time of its analysis in a third column."""
    return ["time", next(iter(words(_title(titles, r"\bUnit\s*:"))), "waterlevel"), ""]


def _imeds_headings(titles: list[str], width: int) -> list[str]:
    """The second line names the value. Its unit is there, or after the zone and the datum."""
    value = " ".join(words(_title(titles, r"hour\W+min\w*\W+(?:sec\w*\W+)?")))
    clock = ["year", "month", "day", "hour", "minute", "second"]
    return [
        *clock[: 5 if width == 6 else 6],
        re.sub(r" ?(\(.*?\)).*", r" \1", value.replace("()", "")),
    ]


def _under(prefix: str, keys: Collection[str]) -> dict[str, str]:
    return {key: prefix + key for key in keys}


def _coops_records(*keys: str) -> Records:
    station = _under("metadata.", ("id", "name", "lat", "lon"))
    return Records("data", station | _under("data.", ("t", *keys, "f")))


def _no_sheets(path: Path, identify: Identify, notices: list[Notice]) -> Iterator[Sheet]:
    read_json(path)
    yield from ()


_LINES_SEARCHED = 400
_NDBC_HEADER = re.compile(r"\W*(STN\W+LAT\W+LON\W+)?(YY|YYYY)\W+MM\W+DD\W+hh")
_NDBC = Listing(
    r"(\w+[^\w.]+[-\d.,]+[^\w.-]+[-\d.,]+\W+)?\d\d(\d\d)?\W+\d\d?\W+\d",
    _ndbc_headings,
    restart=_NDBC_HEADER.pattern,
    optional=1,
)
_COOPS_FLAGS = {"[FRLXN]": FlagScheme(sound="0")}
_JSON = r"\A\s*(```|//|[\[{])(?s:.*?)"
# By the USGS's parameter codes. A level on a national datum goes before one on the gauge's own.
_USGS_PARAMETERS = {
    rf"(\d+_)?{code}": heading
    for codes, heading in {
        "62620 72279 63160 62615 62619 63158 62614": "water level (ft)",
        "62622 62621": "water level (m)",
        "00065": "water level (ft)",
        "00035": "wind speed (mph)",
        "62625": "wind speed (m/s)",
        "00036": "wind direction",
    }.items()
    for code in codes.split()
}
# JSON states the units.
_USGS_CODES = {code: ours.partition(" (")[0] for code, ours in _USGS_PARAMETERS.items()}
# These stand in place of a value, and say why there is none.
_USGS_GAPS = {"missing": "-999999 -999999.0 Ice Eqp Mnt Ssn Dis Dry Fld Bkw Rat Tst Zfl ZFL Pr Pmp"}
_USGS_FLAGS = {r"(?P<of>.*\d{5})[_ ]cd|qualifiers": FlagScheme(sound=r"[ap]\b[^<>]*")}
_MARK_HEADINGS = {
    "hwm_id": "id",
    "site_no": "name",
    "eventName": "storm",
    "latitude_dd": "lat",
    "longitude_dd": "lon",
    "latitude": "lat",
    "longitude": "lon",
    "elev_ft": "peak (ft)",
}
_MARK_FLAGS = {"hwm_environment": FlagScheme(sound="coastal")}
_MARK_FLAGS["verticalDatumName"] = FlagScheme(sound="navd ?88")
# A mark that was never surveyed has an elevation of zero.
_MARK_GAPS = {"missing": "0"}

# The first whose signature a file has takes it.
# fmt: off
TEXT_FORMATS = (
    ObservationFormat(
        "NDBC supplemental", r"(?m)^\W*YY\W+MM\W+DD\W+hh.*\b[PW]TIME\b", _NDBC,
        unusable="is NDBC's supplemental file. It holds each hour's highest wind and lowest "
        "pressure, and not their means. Use the station's standard meteorological file.",
    ),
    ObservationFormat(
        "NDBC", f"(?m)^(?-i:{_NDBC_HEADER.pattern})", _NDBC,
        {
            "YY|YYYY": "year", "(?-i:MM)": "month", "DD": "day", "hh": "hour", "mm": "minute",
            "hhmm": "hhmm", "STN": "id", "LAT": "lat", "LON": "lon",
            "WDIR|WD|DIR": "wind direction", "WSPD|SPD": "wind speed (m/s)",
            "PRES|BARO?": "pressure (hPa)", "WVHT|H0": "wave height (m)",
            "DPD|DOMPD": "peak period", ".*": "",
        },
        {"zone": "UTC"},
    ),
    ObservationFormat(
        "CO-OPS API",
        r"(?m)^(?=.*\bDate Time\b(?! *[(\[]))(?=.*(Water Level.*Sigma|\bSpeed *[^ (\[].*Gust"
        r"|Pressure.*\bX\W+N\W+R|\bPrediction\W*$))",
        Delimited(), {"Speed": "wind speed", "Direction": "wind direction"},
        flags=_COOPS_FLAGS, needs_zone=True,
    ),
    *(
        ObservationFormat(
            "CO-OPS JSON", _JSON + signature, layout, {"t": "time", **headings},
            flags={"f": FlagScheme()}, needs_zone=True,
        )
        for signature, layout, headings in (
            (r'"dr"\s*:', _coops_records("s", "d"), {"s": "wind speed", "d": "wind direction"}),
            (r'"predictions"\s*:(?!(?s:.*)"type")',
             Records("predictions", _under("predictions.", "tv")), {"v": "tide"}),
            (r'"data"\s*:\s*\[\s*\{(?=[^{}]*"t")(?=[^{}]*"v")(?=[^{}]*"[sq]"|(?![^{}]*"f"))',
             _coops_records("v"), {"v": "water level"}),
            # A pressure has the same keys as a temperature.
            (r'"v"\s*:\s*"?(8|9|10)\d\d\.', _coops_records("v"), {"v": "pressure"}),
        )
    ),
    ObservationFormat(
        "USGS JSON", _JSON + r'"timeSeries"\s*:',
        Records("value.timeSeries.values.value", {
            **{name: f"value.timeSeries.{way}" for name, way in {
                "site_no": "sourceInfo.siteCode.value", "name": "sourceInfo.siteName",
                **_under("sourceInfo.geoLocation.geogLocation.", ("latitude", "longitude")),
                "parameter": "variable.variableCode.value", "units": "variable.unit.unitCode",
                "sensor": "values.method.methodID",
            }.items()},
            **_under("value.timeSeries.values.value.", ("dateTime", "value", "qualifiers")),
        }),
        _USGS_CODES, _USGS_GAPS, _USGS_FLAGS, needs_zone=True,
    ),
    ObservationFormat(
        "USGS GeoJSON", _JSON + r'"parameter_code"\s*:',
        Records("features", {
            "site_no": "features.properties.monitoring_location_id",
            "lon": "features.geometry.coordinates.0", "lat": "features.geometry.coordinates.1",
            "parameter": "features.properties.parameter_code",
            "sensor": "features.properties.time_series_id",
            "units": "features.properties.unit_of_measure",
            **_under("features.properties.", ("time", "value", "qualifier")),
        }),
        _USGS_CODES, _USGS_GAPS, needs_zone=True,
    ),
    ObservationFormat(
        "USGS high-water marks", _JSON + r'"hwm_id"\s*:',
        Records("", _under("", (*_MARK_HEADINGS, *_MARK_FLAGS))),
        _MARK_HEADINGS, _MARK_GAPS, _MARK_FLAGS,
    ),
    ObservationFormat("JSON", r'\A\s*(\{\s*["}]|\[\s*[\[{\]"\d])', _no_sheets),
    ObservationFormat(
        "USGS high-water marks", r"(?m)^(?=.*\bhwm_id\b).*\belev_ft\b", Delimited(),
        _MARK_HEADINGS | {".*": ""}, _MARK_GAPS, _MARK_FLAGS,
    ),
    ObservationFormat(
        "USGS table", r"(?m)^(?=.*\bsite_no\b).*(\btz_cd|\d{5}_cd)\b",
        Delimited(restart=r"\W*agency_cd\b"), _USGS_PARAMETERS, _USGS_GAPS, _USGS_FLAGS,
    ),
    ObservationFormat(
        "GESLA", r"(?m)^\W*(FORMAT\W+VERSION(?s:.*)^\W*SITE\W+NAME|COLUMN\W+3\W+Observed\W+sea)",
        Listing(r"\d{1,4}[-/.]\d\d?[-/.]\d", _gesla_headings, restart=r"\W*FORMAT\W+VERSION"),
        {r"Date\b.*": "date", r"Time\b.*": "time"}, {"units": "m"},
        {".*(QC|quality.control) flag": FlagScheme("[345]", "[012]"), r"used?\W.*": USE},
    ),
    ObservationFormat(
        "BODC", r"(?m)^\W*Cycle\W+Date\W+Time\W+ASL",
        Listing(
            r"\d+\)?\W+\d{1,4}[-/.]\d",
            lambda titles, _: ["Cycle", *words(_title(titles, r"^\W*Cycle\b"))],
            facts=[r"^Port:\W*(?P<id>\w+)"], restart="Port:", flag_letters=True,
        ),
        {r"ASL\w+": "water level (m)", "Residual": "surge (m)"}, {"zone": "UTC"},
        {"(?P<of>.+) flag": FlagScheme(bad="[mn]", sound="t")},
    ),
    ObservationFormat(
        "MEDS", r"(?m)^(?=.*\bObs_date\b).*\bSLEV\b",
        Delimited([r"^Longitude_Decimal_Degrees\W+?(?P<west>-?[\d.,]*\d)"], r"\W*Station_Name\b"),
        facts={"units": "m"}, needs_zone=True,
    ),
    ObservationFormat(
        "NOOS", r"(?ims)^\W*(Location|Analyse time|Unit)\s*:.*^[ \"]*\d{12}[\s,;\"]+[-+\dN]",
        Listing(
            r"\d{12}", _noos_headings,
            facts=[
                r"^Position\W*?\(\s*(?P<lon>[-+\d.]+)\s*,\s*(?P<lat>[-+\d.]+)",
                r"^Location\W+(?P<id>.+)",
            ],
            restart=r"#\W*(-{5}|Location\b)", optional=1,
        ),
        {
            "waterlevel": "water level (m)", "waterlevel_astro": "tide (m)",
            "waterlevel_surge": "surge (m)", "wind_speed": "wind speed (m/s)",
            "wave_height(_hm0)?": "wave height (m)",
        },
        needs_zone=True,
    ),
    ObservationFormat(
        "IMEDS", r"(?im)^\W*%\W*IMEDS\b",
        Listing(
            r"\d{4}[\s,;\"]+\d\d?([\s,;\"]+\d\d?(?![.\d])|\s*$)", _imeds_headings,
            facts=[
                r"^(?P<id>.+?)[\s,;\"]+(?P<lat>[-+]?\d+([.,]\d*)?)[\s,;\"]+(?P<lon>[-+]?\d+([.,]\d*)?)$",
                r"^(?!IMEDS|year|.*\d\W+[\d.]+$).+?[\s,;\"](?P<zone>(UTC|GMT)\S*|LOCAL|[A-Z]{2,3}T)\b"
                r"([\s,;\"]+\S+[\s,;\"]+(?P<units>\S+))?",
            ],
            restart=r"(?!%|.*([\s,;\"]+\d+){5}).*[\s,;\"][-+]?[\d.,]+[\s,;\"]+[-+]?[\d.,]+\W*$",
            shares_titles=True,
        ),
        {"value|": "water level"},
    ),
    ObservationFormat(
        "UHSLC", r"(?m)^\W*\d{4}((\.0)?[,;\t \"]+\d\d?){3}(\.0)?[,;\t \"]+-?\d+(\.0)?\W*$",
        Listing(r"\d{4}\W", lambda *_: ["year", "month", "day", "hour", "sea level (mm)"]),
        facts={"zone": "UTC", "missing": "-32767"}, file_name=r"^h(?P<id>\d{3})[a-z]?\b",
    ),
)
# fmt: on
# IOOS, ERDDAP and CO-OPS's web pages state their units and zone, as any table should.
TABLE = ObservationFormat("table", "", Delimited(typed=True))
NETCDF = ObservationFormat("station NetCDF", "", station_sheets)


def detect_format(path: Path) -> ObservationFormat:
    if is_netcdf_file(path):
        return NETCDF
    start = "\n".join(read_start(path, what="observation")[:_LINES_SEARCHED])
    for known in TEXT_FORMATS:
        signature = known.signature.replace("_", "[_ ]")
        if re.search(known.file_name, path.name) and re.search(signature, start, re.IGNORECASE):
            return known
    return TABLE
