"""Holland's radial profiles. Winds are fractions of the peak, which lies at ``rmw``."""

import math

import numpy as np

from surgeforce.storm.eyewall import drift_speed
from surgeforce.storm.fix import Fix, coriolis
from surgeforce.storm.profiles import Profile

# Air density in the eyewall (kg/m3), and the ratio of surface wind to gradient wind.
EYEWALL_DENSITY = 1.15
SURFACE_REDUCTION = 0.9

# Where the 2010 profile is anchored when the track gives no wind radius, in metres.
PERIPHERY = 300_000.0


class Holland(Profile):
    """What the two profiles share. Their shape is the peakedness B."""

    def shape(self, fix: Fix) -> float:
        """B = ρ e V² / Δp at gradient level, kept to the range of Holland (1980)."""
        wind, drop = _rotation(fix) / SURFACE_REDUCTION, max(fix.pouter - fix.pmin, 100.0)
        return min(max(EYEWALL_DENSITY * math.e * wind**2 / drop, 1.0), 2.5)

    def inner_wind(self, scaled_radius: np.ndarray, rmw: float, shape: float) -> np.ndarray:
        return cyclostrophic_wind(scaled_radius, shape)


class Holland1980(Holland):
    def outer_wind(
        self, radius: np.ndarray, fix: Fix, known_radius: np.ndarray, known_wind: np.ndarray
    ) -> np.ndarray:
        """The gradient wind, with the B that best fits the known winds."""
        if not known_radius.size:
            return gradient_wind(radius, fix, self.shape(fix))
        trials = np.linspace(0.5, 2.5, 201)
        misfit = np.log(gradient_wind(known_radius, fix, trials[:, None]) / known_wind)
        return gradient_wind(radius, fix, trials[(misfit**2).sum(axis=1).argmin()])


class Holland2010(Holland):
    """Holland, Belanger and Fritz (2010), whose B is that of the surface wind."""

    def shape(self, fix: Fix) -> float:
        return SURFACE_REDUCTION**2 * super().shape(fix)

    def outer_wind(
        self, radius: np.ndarray, fix: Fix, known_radius: np.ndarray, known_wind: np.ndarray
    ) -> np.ndarray:
        """Equation 6, with the exponent x of equation 10, out to the first known wind.

        The paper fits one outer wind. Through several, its linear exponent gives cliffs and
        shelves, and carried on outward it may never reach calm. So a power law joins the known
        winds, and beyond the last the wind falls as the gradient wind does.
        """
        b = self.shape(fix)
        if not known_radius.size:
            known_radius = np.array([max(PERIPHERY, 3 * fix.rmw)])
            known_wind = gradient_wind(known_radius, fix, b)
        first, last = known_radius[:1], known_radius[-1:]

        fitted = 0.5 * np.log(known_wind[0]) / np.log(cyclostrophic_wind(first / fix.rmw, b))
        exponent = np.interp(radius, np.r_[fix.rmw, first], np.r_[0.5, fitted])
        # A falling exponent can make the wind sag below the known one and rise again.
        inner = (cyclostrophic_wind(radius / fix.rmw, b) ** (2 * exponent)).clip(known_wind[0])
        between = np.exp(np.interp(np.log(radius), np.log(known_radius), np.log(known_wind)))
        outer = known_wind[-1] * gradient_wind(radius, fix, b) / gradient_wind(last, fix, b)
        return np.select([radius < first, radius < last], [inner, between], outer)


def pressure_rise(log_radius: np.ndarray, b: float) -> np.ndarray:
    """The share of the pressure drop that is recovered at log(r / rmw)."""
    return np.exp(-np.exp(-b * log_radius))  # a power costs twice as much


def cyclostrophic_wind(scaled_radius: np.ndarray, b: float | np.ndarray) -> np.ndarray:
    """Holland et al. (2010), equation 6 with x = 0.5, at r / rmw."""
    power = scaled_radius**-b
    return np.sqrt(power * np.exp(1 - power))


def gradient_wind(radius: np.ndarray, fix: Fix, b: float | np.ndarray) -> np.ndarray:
    """Holland (1980), equation 4, over its value at rmw."""
    rossby = _rotation(fix) / (coriolis(fix.centre) * fix.rmw)

    def balanced(scaled_radius: np.ndarray) -> np.ndarray:
        turning = scaled_radius / (2 * rossby)
        return np.hypot(cyclostrophic_wind(scaled_radius, b), turning) - turning

    return balanced(radius / fix.rmw) / balanced(np.ones(1))


def _rotation(fix: Fix) -> float:
    """It is the mean wind, without the storm's motion, that the pressure holds in balance."""
    mean_wind = fix.vmax * fix.ten_minute_factor
    return mean_wind - drift_speed(fix.centre, mean_wind)
