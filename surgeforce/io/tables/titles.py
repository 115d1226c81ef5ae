"""What the title rows and comments above a table state: its zone, units, station and position."""

import re
from collections.abc import Iterable, Sequence

from surgeforce.io.tables.dates import ZONE_NAMES
from surgeforce.io.tables.lines import is_blank

_IS = r"""(?:\s*[(\[][^)\]]{0,30}[)\]])?["\s]*(?:[:=,;|\s]|\bis\b)[:=,;|"\s]*"""
_TEXT = r"""[^,;|"\t]+"""
_NUMBER = r"[-+−]?\d+(?:[.,]\d+)?"
# Any word after the number comes with it, as it may be a hemisphere that we do not know.
_ANGLE = r"""[-+−]?(?:\d+[.,]\d+|\d+(?:[°º'′:\s-]+\d+(?:\.\d+)?){0,2})[°º'′"″]*"""
_SIDE = r"(?: ?[°º]| ?deg(?:ree)?s?)?(?:[ _]*(?!lat|lon|and\b)[a-z]+\b(?!\s*[:=]))?"
_DEGREES = rf"(?:[NSEW] ?)?{_ANGLE}{_SIDE}"
_UNIT = r"(?:centi|milli)?met(?:er|re)s(?! per)|feet|knots|m/s|[cm]?m\b|ft\b"
_DECIMAL = r"(?:[ _]?(?:decimal|deg(?:ree)?s?|dd))*"

# Each pattern's groups are named for the facts that it finds. The first to find a fact gives it.
STATEMENTS = (
    rf"\b(?:time[ _]?zone(?: hours)?|tz|utc[ _]offset|tijdzone|zeitzone|fuseau horaire){_IS}"
    rf"(?P<zone>{_NUMBER}(?=[,;|\"\s]*$)|{_TEXT})",
    rf"\blon(?:g|gitude)?{_DECIMAL}\s*[(\[][^)\]]*\bw(?:est)?[)\]]{_IS}(?P<west>{_NUMBER})",
    rf"\blat(?:itude)?{_DECIMAL}\s*[(\[][^)\]]*\bs(?:outh)?[)\]]{_IS}(?P<south>{_NUMBER})",
    rf"\blat(?:itude)?{_DECIMAL}{_IS}(?P<lat>{_DEGREES})",
    rf"\blon(?:g|gitude)?{_DECIMAL}{_IS}(?P<lon>{_DEGREES})",
    rf"(?<![\w.])(?P<lat>{_ANGLE} ?[NS])\b[\s,;/]+(?P<lon>{_ANGLE} ?[EW])\b",
    rf"^(?:station|site|gau?ge|buoy)[ _]?(?:id|code|number|no\.?){_IS}(?P<id>[\w.-]+)",
    rf"^(?:(?:station|site)[ _]?name{_IS}|(?:station|site|location)\s*[:=][,;|\"\s]*)"
    rf"(?P<name>{_TEXT})",
    rf"^(?:units?|eenheid|einheit){_IS}(?P<units>{_TEXT})",
    rf"\b(?:data|values|levels?|speeds?) (?:are |is )?(?:given )?in (?P<units>{_UNIT})",
    rf"\b(?:level|speed)s? ?[(\[](?P<units>{_UNIT})",
    r"^(?!.*\b(?:not|from)\b).*\bdirection.*\b(?:blow|go|head|point)\w* (?P<towards>to|towards?)\b",
    rf"\b(?:anemometer|sensor)[ _]height\W*(?:in )?(?:ft|feet)\W+(?P<feet>{_NUMBER})",
    rf"^(?:null|missing|fill|no[ _]?data)(?:[ _]?values?)?{_IS}(?P<missing>{_NUMBER})",
    rf"\b(?:anemometer|sensor)[ _]height{_IS}(?P<height>{_NUMBER}(?: ?(?:m|ft|feet)\b)?)",
    rf"^end[ _]date(?:/time)?{_IS}(?P<end>{_TEXT})",
)

_ZONE = re.compile(
    rf"\b(?:(?:UTC|GMT)(?: ?[-+−] ?\d[\d:.]*\b)?|{ZONE_NAMES.upper()}|(?<=in )(?:{ZONE_NAMES}))\b"
    r"|(?i:\blocal(?: standard| daylight)? time|(?<=time is )local|(?<=times are )local"
    r"|hora local|heure locale|ortszeit|lokale tijd"
    r"|\b(?:eastern|central|mountain|pacific|atlantic) (?:standard |daylight )?time)"
)
# These have other meanings too, and are zones only in brackets or beside a word for the time.
_DOUBTFUL_ZONE = re.compile(r"\b(?:[ABIN][SD]T|ME[TZ])\b")
_OF_TIMES = re.compile(
    r"(?i:\b(times?|dates?|hours?|tijd|zeit|zone)(\b|_?zone))|[(\[][A-Z]{3}[)\]]|\bin [A-Z]{3}\b"
)
_ZONE_IN_FULL = re.compile(
    r"(?i)(?<!australian )\b(eastern|central|mountain|pacific|atlantic) (standard|daylight) time"
)
# A zone beside these is that of some other moment than the rows'.
_OTHER_MOMENT = re.compile(r"(?i)creat|retriev|download|generat|issued|updated|accessed|landfall")
_CLOCK = re.compile(r"(?<![-+\d])\d\d?:\d\d")
_PERIOD = re.compile(r"(?i)\b(period|start|begin|from|end|to)\b")


def stated_facts(titles: Iterable[str], first: Sequence[str] = ()) -> dict[str, str]:
    """The facts by name. ``first`` are a format's own patterns.

    A zone that may only be that of one moment, as in "Peak at 14:00 EDT", is ``mentioned_zone``.

    >>> stated_facts(["# Station_Number,490", "Lat: 44.7, Lon: 63.6 W", "All times are in EST"])
    {'lat': '44.7', 'lon': '63.6W', 'id': '490', 'zone': 'EST'}
    """
    lines = [line[:300].strip(' \t#%",;|') for line in titles]
    facts: dict[str, str] = {}
    for pattern in (*first, *STATEMENTS):
        for found in filter(None, (re.search(pattern, line, re.IGNORECASE) for line in lines)):
            for name, text in found.groupdict("").items():
                if name in ("west", "south"):
                    name, text = "lon" if name == "west" else "lat", f"-{text.lstrip('-−+')}"
                elif name == "feet":
                    name, text = "height", f"{text} ft"
                elif name in ("lat", "lon"):
                    text = _as_coordinate(text)
                if not is_blank(text):
                    facts.setdefault(name, text.strip())
    clauses = [clause for line in lines for clause in re.split(r"[;,] ", line)]
    clauses = [clause for clause in clauses if not _OTHER_MOMENT.search(clause)]
    moments = [text for text in clauses if _CLOCK.search(text) and not _PERIOD.search(text)]
    stated = [f"zone {facts['zone']}"] if "zone" in facts else set(clauses) - set(moments)
    if zone := _zone_named(sorted(stated)):
        facts["zone"] = zone
    elif zone := _zone_named(moments):
        facts["mentioned_zone"] = zone
    return facts


def _as_coordinate(text: str) -> str:
    """Degrees as `coordinate` takes them, from such as "75 30 00 West" or "75.5 deg W"."""
    text = re.sub(r"(?i)\s*deg(ree)?s?[ _]*|(?<=[\d°'\"]) +(?=[a-z])", "", text)
    text = re.sub(r"(?i)(north|south|east|west)$", lambda side: side[0][0], text)
    text = re.sub(r"(\d)[°º:\s-]+(\d[\d.]*)['′:\s-]+(?=\d)", r"\1°\2'", text)
    return re.sub(r"(?<=\d)-(?=\d)", "°", text)


def _zone_named(clauses: Iterable[str]) -> str:
    """An offset says more than a name does, and a name more than "local time"."""
    zones = []
    for clause in clauses:
        text = _ZONE_IN_FULL.sub(lambda name: f"{name[1][0]}{name[2][0]}T".upper(), clause)
        zones += _ZONE.findall(text)
        if text != clause or _OF_TIMES.search(text):
            zones += _DOUBTFUL_ZONE.findall(text)
    zones = [zone.replace("GMT", "UTC") for zone in zones]
    offsets = [zone for zone in zones if zone[-1].isdecimal()]
    names = [zone for zone in zones if zone.isupper()]
    return " or ".join(dict.fromkeys(offsets or names or zones))
