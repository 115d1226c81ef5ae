"""The records that describe a drag law: its options, what goes into it and what comes out."""

import itertools
import math
import numbers
import reprlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from surgeforce._jit import fused
from surgeforce.core.constants import DRY_AIR_GAS_CONSTANT
from surgeforce.core.errors import InputError, did_you_mean
from surgeforce.core.named_fields import FieldLimits, NamedField, option_key

# Several times any drag measured at sea, and far below any value of 1000·Cd.
LARGEST_CD = 0.1


@dataclass(frozen=True)
class Option:
    """A setting of one scheme.

    `parse` returns the value to use, or raises ValueError with the rule that it breaks.
    `needs` names an input that the scheme requires once this option is set.
    `as_field` says what a field in place of the number must be, if the option takes one.
    """

    default: Any
    meaning: str
    parse: Callable[[Any], Any]
    required: bool = False
    needs: str | None = None
    as_field: FieldLimits | None = None


def number_between(value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError("a number")
    if not low <= float(value) <= high:
        raise ValueError(f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}")
    return float(value)


def number_option(default: float, meaning: str, low: float, high: float, unit: str = "1") -> Option:
    parse = partial(number_between, low=low, high=high)
    described = f"{meaning}, {low:g} to {high:g}"
    return Option(default, described, parse, as_field=FieldLimits(low, high, unit))


def positive(value: Any) -> float:
    if number_between(value) <= 0:
        raise ValueError("above 0")
    return float(value)


def drag_value(value: Any) -> float:
    if not 0 < number_between(value) <= LARGEST_CD:
        raise ValueError(f"above 0 and at most {LARGEST_CD}: Cd itself, as in 0.0025, not 1000·Cd")
    return float(value)


def flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError("true or false")
    return bool(value)


def one_of(words: tuple[str, ...], value: Any) -> str:
    if not isinstance(value, str) or value not in words:
        raise ValueError(" or ".join(words))
    return value


def curve_points(value: Any) -> tuple[tuple[float, float], ...]:
    try:
        pairs = [(number_between(speed, low=0), number_between(cd)) for speed, cd in value]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise ValueError("a list of [speed, Cd] pairs, such as [[5, 0.001], [30, 0.0025]]")
    if any(after[0] <= before[0] for before, after in itertools.pairwise(pairs)):
        raise ValueError("in order of rising speed, with no speed twice")
    try:
        return tuple((speed, drag_value(cd)) for speed, cd in pairs)
    except ValueError as rule:
        raise ValueError(f"pairs whose Cd is {rule}") from None


def checked_setting(key: str, value: Any, parse: Callable[[Any], Any]) -> Any:
    """The parsed value of a config key, or an InputError that gives the rule."""
    try:
        return parse(value)
    except ValueError as rule:
        raise InputError(f"{key} is {value!r}; it must be {rule}.") from None


def _option_value(key: str, value: Any, option: Option) -> Any:
    if option.as_field and (named := NamedField.parse(key, value, option.as_field)):
        return named
    try:
        return checked_setting(key, value, option.parse)
    except InputError as error:
        if option.as_field and isinstance(value, str | Mapping):
            raise InputError(
                f"{error} For a field of the wind's files, write {{variable: NAME}}."
            ) from None
        raise


def resolve_options(name: str, known: Mapping[str, Option], given: Any) -> dict[str, Any]:
    """Every option of the scheme `name`: the given value once checked, or else the default."""
    if not isinstance(given, Mapping):
        raise InputError(f"drag.options is {given!r}; it must map option names to values.")
    for key in given:
        if key not in known:
            offer = f"Its options are {', '.join(known)}." if known else "It takes none."
            raise InputError(
                f"drag.options.{key}: {name} has no such option."
                f"{did_you_mean(str(key), known)} {offer}"
            )
    values = {}
    for key, option in known.items():
        if key in given and (given[key] is not None or option.default is not None):
            values[key] = _option_value(option_key(key), given[key], option)
        elif option.required:
            raise InputError(f"{name} needs drag.options.{key}: {option.meaning}.")
        else:
            values[key] = option.default
    return values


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
    returns a new array of Cd, or a `PartialCoefficient`. `sectors` gives each one's bounds, in
    degrees clockwise from the heading. `fallback` names its default fallback, if that is not
    ADCIRC's law.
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


class PartialCoefficient(NamedTuple):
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
    `named` holds the values of the options that are fields, by their keys.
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
    named: Any = field(default_factory=dict)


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


def as_floats(values: Any, name: str, dtype: DTypeLike | None = None) -> np.ndarray:
    """An array of `dtype`, or else float32 if it is so already and float64 if not.

    Masked values become NaN.
    """
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiub":
            raise TypeError
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is {reprlib.repr(values)}; it must be a number or an array of numbers."
        ) from None
    if dtype is None:
        dtype = np.float32 if array.dtype.kind == "f" and array.itemsize == 4 else np.float64
    array = array.astype(dtype, copy=False)
    if hasattr(values, "filled"):
        return values.astype(dtype).filled(np.nan)
    return array


def flatten(
    conditions: Conditions, names: Collection[str]
) -> tuple[tuple[int, ...], dict[str, np.ndarray]]:
    """The shape that all fields broadcast to, and the speed and the named fields that are given.

    A lone translation speed or hemisphere stays a single value, which spares work on every point.
    """
    speed = as_floats(conditions.speed, "speed")
    fields = {"speed": speed}
    shapes = {}
    for name, values in (vars(conditions) | dict(conditions.named)).items():
        if values is not None and name != "named":
            if name in names:
                fields[name] = as_floats(values, name, speed.dtype)
            shapes[name] = np.shape(values)
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        listing = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"These shapes do not broadcast together: {listing}.") from None
    for name, array in fields.items():
        lone = array.size == 1 and name in ("translation_speed", "southern")
        if array.shape != shape and not lone:
            array = np.broadcast_to(array, shape)
        fields[name] = array.ravel()
    if "southern" in fields:
        fields["southern"] = fields["southern"] > 0
    return shape, fields


_RADIANS = math.pi / 180


@fused
def stress(
    u: Any, v: Any, speed: Any, coefficient: Coefficient, air_density: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The eastward and northward stress in Pa: ρ·Cd·U·(u, v), plus any crosswind part."""
    scale = coefficient.cd * speed * air_density
    if coefficient.turning is None:
        return scale * u, scale * v
    across = np.tan(coefficient.turning * _RADIANS)
    return scale * (u + across * v), scale * (v - across * u)


def friction_velocity(speed: Any, coefficient: Coefficient) -> np.ndarray:
    """u* in m/s, of the whole stress."""
    cd = coefficient.cd
    if coefficient.turning is not None:
        cd = cd / np.cos(coefficient.turning * _RADIANS)
    return np.sqrt(cd) * speed


def air_density(pressure: Any, temperature: Any) -> np.ndarray:
    """The density of dry air in kg/m³, from Pa and K.

    >>> round(air_density(101_325, 288.15), 3)
    1.225
    """
    return pressure / (DRY_AIR_GAS_CONSTANT * temperature)
