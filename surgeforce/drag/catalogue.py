"""The registry in words, for the terminal and the docs."""

import math

from surgeforce.drag.model import Drag
from surgeforce.drag.registry import BUILT_IN, SCHEMES, SchemeLike, get_scheme
from surgeforce.drag.scheme import INPUTS, STORM_INPUTS, Option, Scheme

TABLE_HEADINGS = ("scheme", "needs", "range (m/s)", "source")
_SYMBOLS = "U is the 10-m wind in m/s, C is 1000·Cd, and z0 is the roughness length in m."
_SHORT_NEEDS = {
    **dict.fromkeys(STORM_INPUTS, "track"),
    **dict.fromkeys(("hs", "tp"), "waves"),
    **dict.fromkeys(("t2m", "sst"), "temperatures"),
    "depth": "depth",
    "gust": "gusts",
    "q2m": "humidity",
    "msl": "pressure",
}


def scheme_table() -> list[tuple[str, ...]]:
    """One row for each scheme, under `TABLE_HEADINGS`."""
    return [row(scheme) for scheme in SCHEMES.values()]


def describe_scheme(name: SchemeLike) -> list[tuple[str, str]]:
    """All that is on record about a scheme, as (label, text).

    >>> dict(describe_scheme("zhao2015"))["needs"]
    'depth (bathymetry.path)'
    """
    scheme = get_scheme(name)
    source = f"{scheme.source}, doi:{scheme.doi}" if scheme.doi else scheme.source
    entries = [("scheme", scheme.name), *facts(scheme), ("source", source)]
    return [*entries, ("symbols", _SYMBOLS)] if scheme in BUILT_IN else entries


def row(scheme: Scheme) -> tuple[str, ...]:
    needs = ", ".join(dict.fromkeys(_SHORT_NEEDS[name] for name in scheme.inputs))
    return scheme.name, needs or "wind only", _range(scheme), scheme.source


def _range(scheme: Scheme) -> str:
    if scheme.speed_range is None:
        return ""
    low, high = scheme.speed_range
    if high == math.inf:
        return f"above {low:g}"
    return f"{low:g}–{high:g}" if low else f"to {high:g}"


def _option(name: str, option: Option) -> str:
    if option.required:
        return f"{name} (required): {option.meaning}"
    default = "off" if option.default is None else option.default
    shown = str(default).lower() if isinstance(default, bool) else default
    return f"{name} (default {shown}): {option.meaning}"


def facts(scheme: Scheme) -> list[tuple[str, str]]:
    keys = dict.fromkeys(INPUTS[name][1] for name in scheme.inputs)
    facts = [
        ("law", scheme.law),
        ("needs", f"{', '.join(scheme.inputs)} ({'; '.join(keys)})" if keys else ""),
        ("uses if given", ", ".join(scheme.optional_inputs)),
        *(("option", _option(name, option)) for name, option in scheme.options.items()),
        ("published range", f"{_range(scheme)} m/s" if scheme.speed_range else ""),
        ("limits", scheme.outside),
        ("default fallback", scheme.fallback or ""),
        ("stress", _falling(scheme)),
        ("departures", scheme.departures),
        ("notes", scheme.notes),
    ]
    return [(label, text) for label, text in facts if text]


def _falling(scheme: Scheme) -> str:
    if scheme not in BUILT_IN or any(option.required for option in scheme.options.values()):
        return ""
    speed = Drag(scheme).stress_falls_above()
    return "" if speed is None else f"It can fall as the wind rises, from {speed:.0f} m/s."
