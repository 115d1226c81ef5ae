"""A vortex at one time, built on a radial profile: its wind and pressure at any point."""

from dataclasses import dataclass
from functools import cached_property
from math import pi, radians

import numpy as np

from surgeforce.core.angles import sin_and_cos
from surgeforce.core.constants import BACKGROUND_PRESSURE, STORM_REACH
from surgeforce.core.fusing import fused
from surgeforce.core.lookup import Lookup
from surgeforce.storm import eyewall
from surgeforce.storm.fix import Fix, coriolis
from surgeforce.storm.geometry import Centre, east_and_north_parts
from surgeforce.storm.holland import SURFACE_REDUCTION, Holland, pressure_rise
from surgeforce.storm.profiles import Profile
from surgeforce.storm.tables import (
    EYEWALL_COLUMN,
    INSIDE,
    OUTSIDE,
    QUADRANT_BEARINGS,
    SCALED_RADII,
    read_profile,
    read_quadrants,
    scale_radius,
)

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
