"""Units as the producers of gridded data spell them."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from surgeforce.core.constants import GRAVITY, KNOT


class Unit(NamedTuple):
    """SI is the value times ``scale``, plus ``offset``."""

    scale: float
    offset: float = 0.0


# Each kind's units by their plainest spelling, SI first.
_FOOT = 0.3048
SPEEDS = {"m/s": Unit(1), "kt": Unit(KNOT), "km/h": Unit(1 / 3.6), "mph": Unit(0.44704)}
SPEEDS |= {"cm/s": Unit(0.01), "mm/s": Unit(0.001), "ft/s": Unit(_FOOT)}
PRESSURES = {"Pa": Unit(1), "hPa": Unit(100), "kPa": Unit(1000), "bar": Unit(1e5)}
LENGTHS = {"m": Unit(1), "km": Unit(1000), "cm": Unit(0.01), "ft": Unit(_FOOT)}
LENGTHS |= {"mm": Unit(0.001)}
ALTITUDES = LENGTHS | {"m2/s2": Unit(1 / GRAVITY)}
DEPTHS = LENGTHS | {"fathoms": Unit(6 * _FOOT)}
ANGLES = {"degrees": Unit(1), "radians": Unit(57.29577951308232)}
ANGLES |= dict.fromkeys(("degrees from", "degrees to"), Unit(1))  # which settle the convention
TEMPERATURES = {"K": Unit(1), "degC": Unit(1, 273.15), "degF": Unit(5 / 9, 459.67 * 5 / 9)}
PERIODS = {"s": Unit(1)}
FREQUENCIES = {"Hz": Unit(1), "rad/s": Unit(0.15915494309189535)}
RATIOS = {"1": Unit(1), "%": Unit(0.01), "fraction": Unit(1)}
HUMIDITIES = {"kg/kg": Unit(1), "g/kg": Unit(0.001), "1": Unit(1)}

_WORDS = {
    r"met(er|re)s?|gpm": "m",
    r"kilomet(er|re)s?": "km",
    r"centimet(er|re)s?": "cm",
    r"millimet(er|re)s?": "mm",
    r"f(ee|oo)t": "ft",
    r"sec(ond)?s?": "s",
    r"h(ou)?rs?": "h",
    r"miles?": "mi",
}
_SPELLINGS = {
    r"ms-1|mps": "m/s",
    r"knots?|kts|kn": "kt",
    r"kph|kmph|kmh(-1)?": "km/h",
    r"mi/h": "mph",
    r"pascals?|n/m2": "pa",
    r"hectopascals?|mb|mbars?|millibars?": "hpa",
    r"(deg(ree)?s? ?)?k(elvins?)?": "k",
    r"(deg(ree)?s? ?|° ?)?c(elsius|entigrade)?": "degc",
    r"(deg(ree)?s? ?|° ?)?f(ahrenheit)?": "degf",
    r"(deg(ree)?s?|°)( ?(true|t|n|north))?": "degrees",
    r"rad(ian)?": "radians",
    r"1/s|s-1|/s|hertz": "hz",
    r"fathom": "fathoms",
    r"per ?cent(age)?": "%",
    r"0 ?- ?1|proportion": "fraction",
    r"(non.?)?dimension(less|al)|1 0": "1",
    r"g/g": "kg/kg",
}


def plain_spelling(unit: str) -> str:
    """One lower-case spelling for the many that mean the same.

    >>> [plain_spelling(unit) for unit in ("m s**-1", "meter second-1", "Knots", "mb", "deg_C")]
    ['m/s', 'm/s', 'kt', 'hpa', 'degc']
    """
    text = re.sub(r"\*\*|[\^{}()\[\]]", "", unit.lower().replace("⁻¹", "-1"))
    text = re.sub(r"[\s_.*·]+", " ", text).strip()
    for pattern, word in _WORDS.items():
        text = re.sub(rf"\b({pattern})\b", word, text)
    text = re.sub(r" per | ?/ ?", "/", text)
    text = re.sub(r" ([a-z]+)-(?:1|(2))$", r"/\1\2", text)
    return next((to for pattern, to in _SPELLINGS.items() if re.fullmatch(pattern, text)), text)


def find_unit(spelling: str, units: Mapping[str, Unit]) -> Unit | None:
    wanted = plain_spelling(spelling)
    return next((unit for name, unit in units.items() if name.lower() == wanted), None)
