"""The water vapour in air."""

import numpy as np

_WATER_OVER_AIR = 0.622  # their molar masses


def specific_humidity(
    temperature: np.ndarray, pressure: np.ndarray | float, relative: np.ndarray | float = 1.0
) -> np.ndarray:
    """In kg/kg, from K, Pa and a share of saturation. Air at its dew point is saturated.

    The pressure of saturated vapour over water is that of Buck (1981).

    >>> round(float(specific_humidity(np.array(293.15), 101_325.0)), 4)
    0.0145
    """
    celsius = temperature - 273.15
    saturated = 611.21 * np.exp(17.502 * celsius / (240.97 + celsius))
    vapour = relative * saturated * (1.0007 + 3.46e-8 * pressure)
    return _WATER_OVER_AIR * vapour / (pressure - (1 - _WATER_OVER_AIR) * vapour)


def relative_humidity(
    temperature: np.ndarray, pressure: np.ndarray | float, specific: np.ndarray
) -> np.ndarray:
    """The vapour's pressure as a share of that at saturation, from K, Pa and kg/kg."""
    actual, saturated = (
        humidity / (_WATER_OVER_AIR + (1 - _WATER_OVER_AIR) * humidity)
        for humidity in (specific, specific_humidity(temperature, pressure))
    )
    return actual / saturated
