"""A drag law on numbers and arrays."""

import sys
from typing import Any

import numpy as np

from surgeforce.core.constants import STORM_REACH
from surgeforce.core.errors import InputError
from surgeforce.core.variables import VARIABLES
from surgeforce.drag import Conditions, Drag, get_scheme
from surgeforce.drag.registry import SchemeLike
from surgeforce.drag.scheme import AIR_INPUTS, Scheme, as_floats
from surgeforce.drag.user_laws import USER_FAMILY

_SETTINGS = ("min", "max", "saturate_above", "fallback")
_SHORTEST_REACH = 20_000


def make_drag(scheme: SchemeLike, keywords: dict[str, Any]) -> Drag:
    """From keywords that mix the settings of all schemes with this scheme's options."""
    options = dict(keywords)
    settings = {name: options.pop(name, None) for name in _SETTINGS}
    drag = Drag(scheme, reach=options.pop("reach", STORM_REACH), options=options, **settings)
    if drag.reach < _SHORTEST_REACH:
        raise InputError(f"reach is {drag.reach:g}, but in Python it is in metres, not kilometres.")
    return drag


def _varies(scheme: Scheme, name: str, value: Any, speed: Any) -> bool:
    """Whether an option has a value for each speed. A user's law may also take a table."""
    option = scheme.options.get(name)
    if option is None or option.as_field is None or not getattr(value, "ndim", 0):
        return False
    may_be_table = scheme.family == USER_FAMILY and option.default is None
    return not may_be_table or value.shape == np.shape(speed)


def drag_coefficient(
    scheme: SchemeLike,
    speed: Any,
    *,
    azimuth: Any = None,
    radius: Any = None,
    translation_speed: Any = None,
    hs: Any = None,
    tp: Any = None,
    depth: Any = None,
    gust: Any = None,
    southern: Any = False,
    **options: Any,
) -> Any:
    """Cd at a 10-m wind speed, for numbers, arrays or DataArrays, all in SI.

    ``azimuth`` is in degrees clockwise from the storm's heading, and ``southern`` mirrors the law.
    ``coare35`` takes ``t2m`` and ``sst`` (K), ``q2m`` (kg/kg) and, if known, ``msl`` (Pa).
    Other keywords are the scheme's options, or ``min``, ``max``, ``saturate_above``, ``fallback``
    and ``reach`` (m). A numeric option may be an array too.

    >>> round(drag_coefficient("zhao2015", 26.0, depth=14.0), 5)
    0.00307
    >>> drag_coefficient("garratt1977", [20, 50], max=0.0035).round(5).tolist()
    [0.00209, 0.0035]
    """
    record = get_scheme(scheme)
    air = {name: options.pop(name) for name in AIR_INPUTS & options.keys() - record.options.keys()}
    arrays = {name: value for name, value in options.items() if _varies(record, name, value, speed)}
    drag = make_drag(record, options | {name: {"variable": name} for name in arrays})
    for name in drag.named_fields.keys() - arrays.keys():
        raise InputError(f"drag_coefficient reads no files, so give {name} as an array.")
    named = {drag.named_fields[name].key: values for name, values in arrays.items()}
    inputs = {
        "speed": speed,
        "azimuth": azimuth,
        "radius": radius,
        "translation_speed": translation_speed,
        "hs": hs,
        "tp": tp,
        "depth": depth,
        "gust": gust,
        "southern": southern,
        **air,
        **named,
    }
    given = {
        name: values for name, values in inputs.items() if values is not None or name == "speed"
    }
    if lacking := sorted(drag.needs - given.keys()):
        raise InputError(
            f"{drag.scheme.name} needs {' and '.join(f'{name}=' for name in lacking)}."
        )

    def law(*blocks: Any) -> np.ndarray:
        values = dict(zip(given, blocks, strict=True))
        fields = {key: as_floats(values.pop(key), key) for key in named}
        for field in drag.named_fields.values():
            field.require_in_range(fields[field.key], field.variable)
        return drag(Conditions(**values, named=fields)).cd

    xr = sys.modules.get("xarray")
    if xr is None or not any(isinstance(values, xr.DataArray) for values in given.values()):
        cd = law(*given.values())
        return cd if np.ndim(cd) else float(cd)
    dtype = np.float32 if getattr(speed, "dtype", None) == np.float32 else np.float64
    result = xr.apply_ufunc(
        law, *given.values(), dask="parallelized", output_dtypes=[dtype], keep_attrs=False
    )
    return result.rename("cd").assign_attrs(VARIABLES["cd"])
