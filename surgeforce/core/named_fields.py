"""Fields of the wind's files that a config names, as ``{variable: NAME}``, in place of a number."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from surgeforce.core import units
from surgeforce.core.errors import InputError
from surgeforce.core.units import Unit
from surgeforce.core.variables import InputVariable

# The name of the air's density among the weather's fields. An option's is `option_key`.
DENSITY_KEY = "air_density"

_DIMENSIONLESS = units.RATIOS | dict.fromkeys(("~", "numeric"), Unit(1))
_DENSITIES = dict.fromkeys(("kg/m3", "kg m-3", "kg/m³"), Unit(1))
_DENSITIES |= dict.fromkeys(("g/m3", "g m-3"), Unit(1e-3))
# Each kind's first unit is the one that a law gets.
_KINDS = (
    _DIMENSIONLESS,
    _DENSITIES,
    units.LENGTHS,
    units.SPEEDS,
    units.PRESSURES,
    units.TEMPERATURES,
    units.ANGLES,
    units.HUMIDITIES,
)
# Anything larger is a fill value.
_LARGEST = 1e9
_UNDECLARED_FILLS = (-999, -9999, -32767)


def option_key(option: str) -> str:
    return f"drag.options.{option}"


@dataclass(frozen=True)
class FieldLimits:
    """What a setting takes as a field. With no ``unit`` it takes any, in SI where that is known."""

    low: float = -math.inf
    high: float = math.inf
    unit: str | None = None


DENSITY_LIMITS = FieldLimits(0.8, 1.6, "kg/m3")


@dataclass(frozen=True)
class NamedField:
    """A variable that gives one setting its value at each place and time.

    Attributes:
        key: The setting's key in the config, which is also the field's name in the weather.
        variable: Its name in the files.
        given_unit: Its unit there, if the user states it.
    """

    key: str
    variable: str
    limits: FieldLimits
    given_unit: str | None = None

    @classmethod
    def parse(cls, key: str, value: Any, limits: FieldLimits) -> "NamedField | None":
        """The field that a setting's value names, or None if it names none."""
        if not (isinstance(value, Mapping) and "variable" in value):
            return None
        texts = all(isinstance(text, str) and text.strip() for text in value.values())
        if not texts or value.keys() - {"variable", "units"}:
            raise InputError(
                f"{key} is {dict(value)!r}; a field must be given as {{variable: NAME}}, with "
                "`units` too only if the file's are missing or wrong."
            )
        return cls(key, value["variable"].strip(), limits, value.get("units"))

    def __str__(self) -> str:
        return f"from {self.variable}"

    def role(self, stated_unit: str) -> InputVariable:
        """How the readers are to take it, given the unit that its file states."""
        spelling, unit = self.given_unit or stated_unit, self.limits.unit
        if unit:
            table = next((kind for kind in _KINDS if next(iter(kind)) == unit), {unit: Unit(1)})
        else:
            as_stored = {units.plain_spelling(spelling) or "1": Unit(1)}
            table = next((kind for kind in _KINDS if units.find_unit(spelling, kind)), as_stored)
        # The readers screen a field after they have converted it.
        scale, offset = units.find_unit(spelling, table) or Unit(1)
        fills = tuple(
            float(np.float32(fill) * np.float32(scale) + np.float32(offset))
            for fill in _UNDECLARED_FILLS
        )
        limits = -_LARGEST, _LARGEST
        return InputVariable(self.key, self.key, table, *limits, "", "", sentinels=fills)

    def require_in_range(self, values: np.ndarray, where: Callable[[int], str] | str) -> None:
        """``where`` names the values, or gives the file, time and place of a flat position."""
        low, high = self.limits.low, self.limits.high
        # A limit itself may come back from packing a little beyond itself.
        outside = (values < low - 1e-4 * abs(low)) | (values > high + 1e-4 * abs(high))
        if outside.any():
            point, unit = int(outside.argmax()), self.limits.unit
            place = where if isinstance(where, str) else where(point)
            raise InputError(
                f"{place} is {values.flat[point]:.4g}, but {self.key} must be from {low:g} "
                f"to {high:g}{'' if unit in (None, '1') else f' {unit}'}. Check that it is the "
                f"right variable, and that land is NaN or a fill value. If its unit is "
                f"mislabelled, set {self.key}.units."
            )
