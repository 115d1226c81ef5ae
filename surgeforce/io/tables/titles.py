"""What the title rows and comments above a table state: its zone, units, station and position."""

import re
from collections.abc import Iterable, Sequence

from surgeforce.io.tables.dates import ZONE_NAMES
from surgeforce.io.tables.lines import is_blank

_IS = r"""(?:\s*[(\[][^)\]]{0,30}[)\]])?["\s]*(?:[:=,;|\s]|\bis\b)[:=,;|"\s]*"""
_TEXT = r"""[^,;|"\t]+"""
_NUMBER = r"[-+−]?\d+(?:[.,]\d+)?"
_DEGREES = r"""[-+−]?\d+(?:[.,]\d+)?(?: ?[°º](?: ?[\d.]+ ?['′](?: ?[\d.]+ ?["″])?)?| [\d.]+)?"""
_DECIMAL = r"(?:[ _]?(?:decimal|deg(?:ree)?s?|dd))*"

# Each pattern's groups are named for the facts that it finds. The first to find a fact gives it.
STATEMENTS = (
    rf"\b(?:time[ _]?zone(?: hours)?|tz|utc[ _]offset|tijdzone|zeitzone|fuseau horaire){_IS}"
    rf"(?P<zone>{_NUMBER}(?=[,;|\"\s]*$)|{_TEXT})",
    rf"\blon(?:g|gitude)?{_DECIMAL}\s*[(\[][^)\]]*\bw(?:est)?[)\]]{_IS}(?P<west>{_NUMBER})",
    rf"\blat(?:itude)?{_DECIMAL}\s*[(\[][^)\]]*\bs(?:outh)?[)\]]{_IS}(?P<south>{_NUMBER})",
    rf"\blat(?:itude)?{_DECIMAL}{_IS}(?P<lat>{_DEGREES}(?: ?[NS]\b)?)",
    rf"\blon(?:g|gitude)?{_DECIMAL}{_IS}(?P<lon>{_DEGREES}(?: ?[EW]\b)?)",
    rf"(?<![\w.])(?P<lat>{_DEGREES} ?[NS])\b[\s,;/]+(?P<lon>{_DEGREES} ?[EW])\b",
    rf"^(?:station|site|gau?ge|buoy)[ _]?(?:id|code|number|no\.?){_IS}(?P<id>[\w.-]+)",
    rf"^(?:(?:station|site)[ _]?name{_IS}|(?:station|site|location)\s*[:=][,;|\"\s]*)"
    rf"(?P<name>{_TEXT})",
    rf"^(?:units?|eenheid|einheit){_IS}(?P<units>{_TEXT})",
    r"\b(?:data|values|levels?|speeds?) (?:are |is )?(?:given )?in "
    r"(?P<units>(?:centi|milli)?met(?:er|re)s(?! per)|feet|knots|m/s|[cm]?m\b|ft\b)",
    rf"^(?:null|missing|fill|no[ _]?data)(?:[ _]?values?)?{_IS}(?P<missing>{_NUMBER})",
    rf"\b(?:anemometer|sensor)[ _]height{_IS}(?P<height>{_NUMBER}(?: ?(?:m|ft|feet)\b)?)",
    rf"^end[ _]date(?:/time)?{_IS}(?P<end>{_TEXT})",
)

_ZONE = re.compile(
    rf"\b(?:(?:UTC|GMT)(?: ?[-+−] ?\d[\d:.]*\b)?|{ZONE_NAMES.upper()}|[ABIN][SD]T|ME[TZ])\b"
    r"|(?i:\blocal(?: standard| daylight)? time|(?<=time is )local|(?<=times are )local"
    r"|\b(?:eastern|central|mountain|pacific|atlantic) (?:standard |daylight )?time)"
)
_OF_TIMES = re.compile(
    r"(?i)\b(times?|dates?|hours?|tijd|zeit)(\b|_?zone)|[(\[][A-Z]{3,4}[-+\d: ]*[)\]]"
)
# Such a line gives the zone of some other moment than the rows'.
_OTHER_MOMENT = re.compile(r"(?i)(?<![-+\d])\d\d?:\d\d|creat|retriev|download|generat|issued")


def stated_facts(titles: Iterable[str], first: Sequence[str] = ()) -> dict[str, str]:
    """The facts by name. ``first`` are a format's own patterns.

    >>> stated_facts(["# Station_Number,490", "Lat: 44.7, Lon: 63.6 W", "All times are in EST"])
    {'lat': '44.7', 'lon': '63.6 W', 'id': '490', 'zone': 'EST'}
    """
    lines = [line[:300].strip(' \t#%",;|') for line in titles]
    facts: dict[str, str] = {}
    for pattern in (*first, *STATEMENTS):
        for found in filter(None, (re.search(pattern, line, re.IGNORECASE) for line in lines)):
            for name, text in found.groupdict("").items():
                if name in ("west", "south"):
                    name, text = "lon" if name == "west" else "lat", f"-{text.lstrip('-−+')}"
                if not is_blank(text):
                    facts.setdefault(name, text.strip())
    about_times = [line for line in lines if _OF_TIMES.search(line)]
    prose = [line for line in about_times if not _OTHER_MOMENT.search(line)]
    if zone := _zone_named(facts.get("zone") or " ".join(prose)):
        facts["zone"] = zone
    return facts


def _zone_named(text: str) -> str:
    """An offset says more than a name does, and a name more than "local time"."""
    zones = [zone.replace("GMT", "UTC") for zone in _ZONE.findall(text)]
    offsets = [zone for zone in zones if zone[-1].isdecimal()]
    return " or ".join(
        dict.fromkeys(offsets or [zone for zone in zones if zone.isupper()] or zones)
    )
