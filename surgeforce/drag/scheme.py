"""The records that describe a drag law, what goes into it and what comes out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from surgeforce.drag.options import Option

# Each input that a law may take besides the speed: what it is, and the config key that brings it.
INPUTS = {
    "azimuth": ("a storm track", "track.path"),
    "radius": ("a storm track", "track.path"),
    "translation_speed": ("a storm track", "track.path"),
    "hs": ("the wave height", "waves.path or waves.estimate"),
    "tp": ("the wave period", "waves.path or waves.estimate"),
    "depth": ("the water depth", "bathymetry.path"),
    "gust": ("a gust field", "wind.variables.gust"),
    "t2m": ("the air temperature", "wind.variables.temperature"),
    "q2m": ("the humidity", "wind.variables.humidity"),
    "sst": ("the sea temperature", "wind.variables.sea_temperature"),
    "msl": ("the pressure", "wind.variables.pressure"),
}
STORM_INPUTS = frozenset({"azimuth", "radius", "translation_speed"})
AIR_INPUTS = frozenset({"t2m", "q2m", "sst", "msl"})


@dataclass(frozen=True)
class Scheme:
    """A drag law, with all that the listing, the config check and the docs say about it.

    `function` takes the speed, then its inputs and options by keyword. Arrays are flat and of one
    float type, and azimuths are those of a northern storm. It leaves its arguments alone and
    returns a new array of Cd, or a `Partial`. `sectors` gives each one's bounds, in degrees
    clockwise from the heading. `fallback` names its default fallback, if that is not ADCIRC's law.
    """

    name: str
    family: str
    function: Callable[..., Any]
    law: str
    source: str
    doi: str = ""
    inputs: tuple[str, ...] = ()
    optional_inputs: tuple[str, ...] = ()
    options: Mapping[str, Option] = field(default_factory=dict, hash=False)
    speed_range: tuple[float, float] | None = None
    outside: str = ""
    departures: str = ""
    notes: str = ""
    uses_wave_age: bool = False
    fallback: str | None = None
    sectors: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False)


class Partial(NamedTuple):
    """The answer of a law that leaves some points, or part of each, to the fallback.

    `share` is the law's weight, as booleans or from 0 to 1. Where it is False, `cd` is not read.
    """

    cd: np.ndarray
    share: np.ndarray
    turning: np.ndarray | None = None


@dataclass(frozen=True)
class Conditions:
    """Wind, storm, sea and depth at some points, in SI. The fields broadcast together.

    None means absent everywhere, and NaN absent there. `speed` is the 10-m wind, and `q2m` the
    specific humidity. `azimuth` is in degrees clockwise from the heading, in either hemisphere.
    """

    speed: ArrayLike
    azimuth: ArrayLike | None = None
    radius: ArrayLike | None = None
    translation_speed: ArrayLike | None = None
    southern: ArrayLike | None = None
    hs: ArrayLike | None = None
    tp: ArrayLike | None = None
    depth: ArrayLike | None = None
    gust: ArrayLike | None = None
    t2m: ArrayLike | None = None
    q2m: ArrayLike | None = None
    sst: ArrayLike | None = None
    msl: ArrayLike | None = None


@dataclass(frozen=True)
class Coefficient:
    """What a law gives.

    `cd` is the downwind drag coefficient. `turning` is the angle of the stress in degrees
    clockwise from the wind, or None when there is none. `fell_back` marks the points that the
    fallback alone answered, and is None when the law had no use for it.
    """

    cd: np.ndarray
    turning: np.ndarray | None = None
    fell_back: np.ndarray | None = None
