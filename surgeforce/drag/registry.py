"""Every scheme by name."""

import dataclasses
import re
from collections.abc import Callable
from typing import Any

from surgeforce.core.errors import InputError, did_you_mean
from surgeforce.drag.coare import STABILITY_LAWS
from surgeforce.drag.roughness_laws import ROUGHNESS_LAWS
from surgeforce.drag.scheme import Scheme, checked_setting, number_between
from surgeforce.drag.storm_laws import STORM_LAWS
from surgeforce.drag.user_laws import ImportedLaw, user_scheme
from surgeforce.drag.wave_laws import DEPTH_LAWS, WAVE_LAWS
from surgeforce.drag.wind_laws import WIND_LAWS

BUILT_IN = (*WIND_LAWS, *ROUGHNESS_LAWS, *STORM_LAWS, *WAVE_LAWS, *DEPTH_LAWS, *STABILITY_LAWS)
SCHEMES: dict[str, Scheme] = {scheme.name: scheme for scheme in BUILT_IN}

SchemeLike = str | Scheme | Callable[..., Any]


def get_scheme(scheme: SchemeLike) -> Scheme:
    """The record for a name in any case, a `module:function`, or a function.

    >>> get_scheme("Powell2006").inputs
    ('azimuth',)
    """
    if isinstance(scheme, Scheme):
        return scheme
    if callable(scheme):
        return _registered(scheme) or user_scheme(getattr(scheme, "__name__", "custom"), scheme)
    if not isinstance(scheme, str):
        raise InputError(f"The drag scheme is {scheme!r}; it must be a name or a function.")
    name = scheme.strip()
    if ":" in name:
        law = ImportedLaw(name)
        record = _registered(law.__wrapped__)
        return dataclasses.replace(record, function=law) if record else user_scheme(name, law)
    if name.lower() not in SCHEMES:
        raise InputError(
            f"There is no drag scheme {name!r}.{did_you_mean(name, SCHEMES)} "
            "'surgeforce schemes' lists them all."
        )
    return SCHEMES[name.lower()]


def _registered(function: Callable[..., Any]) -> Scheme | None:
    return next((scheme for scheme in SCHEMES.values() if scheme.function is function), None)


def _speed_range(value: Any) -> tuple[float, float]:
    try:
        low, high = value
        if number_between(low, low=0) < high:
            return float(low), float(high)
    except (TypeError, ValueError):
        pass
    raise ValueError("a lower and a higher speed in m/s, such as (5, 40)")


def register_scheme(
    name: str,
    function: Callable[..., Any] | None = None,
    *,
    source: str = "",
    law: str = "",
    speed_range: tuple[float, float] | None = None,
) -> Callable[..., Any]:
    """Add a drag law of your own under `name`. Without `function`, this is a decorator.

    The function takes an array of 10-m wind speeds in m/s and returns Cd, or NaN where the
    fallback should answer. Arguments named azimuth, radius, translation_speed, hs, tp, depth, gust,
    t2m, q2m, sst or msl receive those inputs in SI, and are optional if they default to None. Its
    other arguments are options, which a config may set to a number or to `{variable: NAME}`.
    `source`, `law` and `speed_range` describe it in listings.

    >>> from surgeforce import drag_coefficient
    >>> @register_scheme("gentle", source="An example")
    ... def gentle(speed, slope=4e-5):
    ...     return 0.001 + slope * speed
    >>> drag_coefficient("gentle", 25.0)
    0.002
    >>> del SCHEMES["gentle"]  # only to leave the list as it was
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(
            f"A scheme's name is {name!r}; it must be letters, digits, '_', '.' or '-', "
            "as in register_scheme('my_law', function)."
        )
    key = name.lower()
    if any(key == scheme.name for scheme in BUILT_IN):
        raise InputError(f"{key} is a built-in scheme. Choose another name, such as 'my_{key}'.")
    if speed_range is not None:
        speed_range = checked_setting("speed_range", speed_range, _speed_range)

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        SCHEMES[key] = user_scheme(key, function, source=source, law=law, speed_range=speed_range)
        return function

    return register if function is None else register(function)
