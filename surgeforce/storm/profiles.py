"""Radial profiles of wind and pressure, and the vortex that is built on one."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import pi, radians

import numpy as np

from surgeforce._jit import fused
from surgeforce._jit.angles import sin_and_cos
from surgeforce.core.arrays import Lookup
from surgeforce.core.constants import BACKGROUND_PRESSURE, KNOT, STORM_REACH
from surgeforce.storm import eyewall
from surgeforce.storm.eyewall import (
    EYEWALL_COLUMN,
    INSIDE,
    OUTSIDE,
    QUADRANT_BEARINGS,
    SCALED_RADII,
    Fix,
    coriolis,
    drift_speed,
    read_profile,
    read_quadrants,
    scale_radius,
)
from surgeforce.storm.geometry import Centre, east_and_north_parts, fade


class Profile(ABC):
    """How wind and pressure vary along a radius. One number, the ``shape``, sets the eye."""

    @abstractmethod
    def shape(self, fix: Fix) -> float: ...

    @abstractmethod
    def inner_wind(self, scaled_radius: np.ndarray, rmw: float, shape: float) -> np.ndarray:
        """The wind inside the eyewall, at r / rmw."""

    @abstractmethod
    def outer_wind(
        self, radius: np.ndarray, fix: Fix, known_radius: np.ndarray, known_wind: np.ndarray
    ) -> np.ndarray:
        """The wind from the eyewall outward, fitted to the known points.

        They are in order outward, with falling winds, and there may be none.
        """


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


# The peak is rounded over about this many metres either side, so that a grid can hold it.
ROUNDING = 3000.0
# Beyond the last isotach the wind falls as this power of the radius. It is our own, chosen on
# Florence's buoys and on weather models' fields of five other storms.
OUTER_DECAY = 0.6


class Rankine(Profile):
    def shape(self, fix: Fix) -> float:
        """The power of the radius inside the eye: Willoughby et al. (2006), equation 10b."""
        gradient_wind = fix.one_minute_wind / SURFACE_REDUCTION
        return 0.4067 + 0.0144 * gradient_wind - 0.0038 * abs(fix.centre.lat)

    def inner_wind(self, scaled_radius: np.ndarray, rmw: float, shape: float) -> np.ndarray:
        wind = np.exp(-shape * _from_eyewall(scaled_radius * rmw, rmw))
        # A small power would leave a wind, with no direction, at the table's innermost radius.
        return wind * fade(scaled_radius, 0.1, 0.01)

    def outer_wind(
        self, radius: np.ndarray, fix: Fix, known_radius: np.ndarray, known_wind: np.ndarray
    ) -> np.ndarray:
        decay = OUTER_DECAY if (fix.wind_radius > 0).any() else _usual_decay(fix)
        known_radius, known_wind = np.r_[fix.rmw, known_radius], np.r_[1.0, known_wind]
        place, known = _from_eyewall(radius, fix.rmw), _from_eyewall(known_radius, fix.rmw)
        beyond = (place - known[-1]).clip(0)
        wind = np.exp(np.interp(place, known, np.log(known_wind)) - decay * beyond)
        return wind * fade(radius, known_radius[-1], max(STORM_REACH, 1.5 * known_radius[-1]))


def _usual_decay(fix: Fix) -> float:
    """The power that gives the usual wind at 500 km: Knaff and Zehr (2007), equations 4 to 6."""
    knots, poleward = fix.one_minute_wind / KNOT, abs(fix.centre.lat) - 25
    power = 0.1147 + 0.0055 * knots - 0.001 * poleward
    usual_rmw = 66.785 - 0.09102 * knots + 1.0619 * poleward
    return float(power * np.log(500 / usual_rmw) / np.log(max(500_000 / fix.rmw, 2)))


def _from_eyewall(radius: np.ndarray, rmw: float) -> np.ndarray:
    """The size of log(r / rmw), without its corner at rmw."""
    return np.hypot(np.log(radius / rmw), ROUNDING / rmw) - ROUNDING / rmw


# Fractions of the eyewall's wind, closest together at the eyewall and at calm.
_LEVELS = np.cos(np.linspace(0, pi / 2, 160)) ** 2


@dataclass(frozen=True, eq=False)
class Structure:
    """The peak wind (m/s), central pressure (Pa) and eyewall radius (m), and the wind around them.

    Attributes:
        strengths: Each quadrant's eyewall, as a share of ``eyewall.full_wind``.
        contours: The radii (quadrant, level) at which the wind has fallen to each of a set of
            levels. Radii can be interpolated between fixes whatever isotachs each has, and the
            result still falls steadily outward.
    """

    profile: Profile
    centre: Centre
    peak: float
    pmin: float
    rmw: float
    shape: float
    strengths: np.ndarray
    contours: np.ndarray

    @classmethod
    def fit(cls, profile: Profile, fix: Fix, *, even: bool) -> "Structure":
        """An ``even`` eyewall varies only with the storm's drift."""
        strengths, radii = np.ones(4), fix.wind_radius * fix.radius_factor
        if not even:
            strengths = eyewall.quadrant_strengths(fix)
            radii[radii == 0] = np.nan  # the strengths have answered for these
        tops = strengths * eyewall.full_speed(fix.centre, fix.peak, QUADRANT_BEARINGS)
        radius = fix.rmw * OUTSIDE
        contours = np.empty((4, _LEVELS.size))
        for quadrant, top in enumerate(tops):
            known = _consistent(radii[:, quadrant], fix.isotachs * fix.wind_factor / top, fix.rmw)
            wind = np.minimum.accumulate(profile.outer_wind(radius, fix, *known))
            contours[quadrant] = np.interp(-_LEVELS, -wind, radius)
        contours[:, 0] = fix.rmw
        shape = profile.shape(fix)
        return cls(profile, fix.centre, fix.peak, fix.pmin, fix.rmw, shape, strengths, contours)

    def fields(self, radius: np.ndarray, azimuth: np.ndarray) -> tuple[np.ndarray, ...]:
        """True east and north wind, and pressure, at the places that ``polar`` gives."""
        scaled = scale_radius(radius, self.rmw)
        log_radius = np.log(scaled)
        return *self._wind(radius, azimuth, scaled, log_radius), self._pressure(log_radius)

    @fused
    def _wind(
        self, radius: np.ndarray, azimuth: np.ndarray, scaled: np.ndarray, log_radius: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        bearing = azimuth * radians(1) + radians(self.centre.heading)
        way, table = sin_and_cos(bearing), Lookup(self._wind_table)
        full = eyewall.full_wind(self.centre, self.peak, way, eyewall.inflow_angle(scaled))
        u, v = east_and_north_parts(self.centre, radius, way, full)
        (strength,) = read_quadrants(log_radius, bearing, eyewall.smooth_weight, [table])
        return u * strength, v * strength

    def _pressure(self, log_radius: np.ndarray) -> np.ndarray:
        """It is the same on every side, and meets the background at the storm's reach."""
        if isinstance(self.profile, Holland):
            rise = pressure_rise(log_radius, self.shape)
            rise /= float(pressure_rise(np.log(STORM_REACH / self.rmw), self.shape))
        else:
            rise = read_profile(log_radius, Lookup(self._balanced_rise))
        return self.pmin + (BACKGROUND_PRESSURE - self.pmin) * rise.clip(0, 1, out=rise)

    @cached_property
    def _wind_table(self) -> np.ndarray:
        """The wind (quadrant, radius) as a share of ``eyewall.full_wind``."""
        table = np.empty((4, SCALED_RADII.size), np.float32)
        table[:, :EYEWALL_COLUMN] = self.profile.inner_wind(INSIDE, self.rmw, self.shape)
        for row, contours in zip(table, self.contours, strict=True):
            row[EYEWALL_COLUMN:] = np.interp(self.rmw * OUTSIDE, contours, _LEVELS)
        table *= eyewall.with_peak(self.strengths, self.centre, self.peak)[:, None]
        return table

    @cached_property
    def _balanced_rise(self) -> np.ndarray:
        """The share of the pressure drop recovered at each radius, in gradient balance."""
        rotation = self.peak - eyewall.drift_speed(self.centre, self.peak)
        wind = self._wind_table.mean(axis=0) * rotation / SURFACE_REDUCTION
        radius = self.rmw * SCALED_RADII
        # The slope of pressure against log(r), in which the columns are even.
        slope = wind * (wind + coriolis(self.centre) * radius)
        rise = slope.cumsum() - slope / 2
        return (rise / np.interp(STORM_REACH, radius, rise)).astype(np.float32)


def _consistent(radii: np.ndarray, winds: np.ndarray, rmw: float) -> np.ndarray:
    """Rows of radius and wind that a falling profile can pass through. Outer ones come first."""
    kept: list[tuple[float, float]] = []
    for wind, radius in sorted(zip(winds, radii.clip(eyewall.EYEWALL_EDGE * rmw), strict=True)):
        if wind < 0.99 and radius < (kept[-1][0] if kept else np.inf):
            kept.append((radius, wind))
    return np.reshape(kept[::-1], (-1, 2)).T
