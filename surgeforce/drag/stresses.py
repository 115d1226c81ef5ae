"""From a drag coefficient to the stress on the sea."""

import math
from typing import Any

import numpy as np

from surgeforce.core.constants import DRY_AIR_GAS_CONSTANT
from surgeforce.core.fusing import fused
from surgeforce.drag.scheme import Coefficient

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
