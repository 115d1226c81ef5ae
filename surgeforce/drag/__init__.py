"""Drag laws and the stress that they give. This is array arithmetic, and knows no files.

A bare equation number is that of the law's own paper. "Review" is Bryant and Akbar 2016.
"""

from surgeforce.drag.adjustments import speed_at_10m
from surgeforce.drag.model import Drag
from surgeforce.drag.registry import SCHEMES, get_scheme, register_scheme
from surgeforce.drag.scheme import (
    Coefficient,
    Conditions,
    Scheme,
    air_density,
    friction_velocity,
    stress,
)
from surgeforce.drag.sectors import WAVE_ESTIMATES, WaveEstimate, limit_wave_height, swell_sector
from surgeforce.drag.wind_laws import OBSERVATIONS

__all__ = [
    "OBSERVATIONS",
    "SCHEMES",
    "WAVE_ESTIMATES",
    "Coefficient",
    "Conditions",
    "Drag",
    "Scheme",
    "WaveEstimate",
    "air_density",
    "friction_velocity",
    "get_scheme",
    "limit_wave_height",
    "register_scheme",
    "speed_at_10m",
    "stress",
    "swell_sector",
]
