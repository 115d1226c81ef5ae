"""The Generalized Asymmetric Holland Model, which ADCIRC runs as NWS=20.

Equations are numbered as in ADCIRC's user guide. Each isotach of each quadrant has its own
radius of maximum wind and B, and the model passes smoothly from one to the next.
"""

from dataclasses import dataclass
from math import e, pi, radians

import numpy as np

from surgeforce._jit.angles import sin_and_cos
from surgeforce.core.arrays import Lookup
from surgeforce.core.constants import AIR_DENSITY, BACKGROUND_PRESSURE, KNOT, STORM_REACH
from surgeforce.storm.eyewall import (
    QUADRANT_BEARINGS,
    SCALED_RADII,
    Fix,
    coriolis,
    read_quadrants,
    scale_radius,
)
from surgeforce.storm.geometry import FULL_REACH, Centre, east_and_north_parts, fade, spiral
from surgeforce.storm.profiles import SURFACE_REDUCTION

# ADCIRC's factor from a 1-minute wind to a 10-minute mean.
ONE_MINUTE_FACTOR = 0.8928

# Tables are against r over this many metres, so that those of two fixes can be mixed.
_TABLE_SCALE = 50_000.0
# The radii of maximum wind to try, as shares of an isotach's radius.
_TRIALS = np.geomspace(1e-3, 1, 200)


@dataclass(frozen=True, eq=False)
class Gahm:
    """The model at one time. ``rmw`` is the track's, and only sizes the blend.

    Attributes:
        tables: By quadrant and radius: Rmax, Bg and Vmax at gradient level, and the innermost
            isotach's Rmax, which sets the inflow.
    """

    centre: Centre
    pmin: float
    rmw: float
    wind_factor: float
    tables: np.ndarray

    @classmethod
    def fit(cls, fix: Fix) -> "Gahm":
        tables = np.empty((4, 4, SCALED_RADII.size), np.float32)
        radii = _isotach_radii(fix)
        for quadrant, bearing in enumerate(QUADRANT_BEARINGS):
            known, fits = _fit_quadrant(fix, bearing, radii[:, quadrant])
            for table, values in zip(tables, fits, strict=False):
                table[quadrant] = np.interp(_TABLE_SCALE * SCALED_RADII, known, values)  # (21)
            tables[3, quadrant] = fits[0, 0]
        return cls(fix.centre, fix.pmin, fix.rmw, fix.wind_factor, tables)

    def fields(self, radius: np.ndarray, azimuth: np.ndarray) -> tuple[np.ndarray, ...]:
        """True east and north wind, and pressure, at the places that ``polar`` gives."""
        centre, bearing = self.centre, (azimuth + self.centre.heading) * radians(1)
        log_radius, tables = np.log(scale_radius(radius, _TABLE_SCALE)), [*map(Lookup, self.tables)]
        rmax, b, vmax, innermost = read_quadrants(log_radius, bearing, _quadrant_weight, tables)
        share = _gradient_wind(radius, rmax, b, vmax, coriolis(centre)) / vmax  # (15)
        way, inflow = sin_and_cos(bearing), _inflow(radius / innermost)
        full = spiral(centre, way, SURFACE_REDUCTION * vmax, inflow, _drift_speed(centre))
        u, v = east_and_north_parts(centre, radius, way, full)
        share *= self.wind_factor
        return share * u, share * v, self._pressure(radius, rmax, b, vmax)

    def _pressure(
        self, radius: np.ndarray, rmax: np.ndarray, b: np.ndarray, vmax: np.ndarray
    ) -> np.ndarray:
        """Equation 12, faded to the background as the wind is."""
        phi = _phi(b, coriolis(self.centre) * rmax / vmax)
        drop = (BACKGROUND_PRESSURE - self.pmin) * fade(radius, FULL_REACH, STORM_REACH)
        return BACKGROUND_PRESSURE + drop * np.expm1(-phi * _power(radius, rmax, b))


def _isotach_radii(fix: Fix) -> np.ndarray:
    """The radii (isotach, quadrant), with NaN for none.

    As in ADCIRC, a quadrant with none gets a radius for the weakest isotach: the mean of its two
    neighbours' if it is the only such quadrant, and otherwise half the mean of the others'.
    """
    usable = (fix.wind_radius > 0) & (fix.isotachs[:, None] <= 1.001 * fix.vmax)
    radii = np.where(usable, fix.wind_radius * fix.radius_factor, np.nan)
    if usable.any():
        weakest = radii[np.where(usable.any(axis=1), fix.isotachs, np.inf).argmin()]
        lacking = np.isnan(weakest)
        neighbours = (np.roll(weakest, 1) + np.roll(weakest, -1)) / 2
        guess = neighbours if lacking.sum() == 1 else np.nanmean(weakest) / 2
        np.copyto(weakest, guess, where=~usable.any(axis=0))
    return radii


def _fit_quadrant(fix: Fix, bearing: float, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The isotachs' radii in order outward, and rows of the Rmax, Bg and Vmax that meet each."""
    centre, drift = fix.centre, _drift_speed(fix.centre)
    # The floor keeps a weak, fast storm turning.
    vmax = max(fix.vmax - drift, 0.1 * fix.vmax) / SURFACE_REDUCTION  # (14)
    given = sorted((r, v) for r, v in zip(radii, fix.isotachs, strict=True) if r > 0)
    if not given:
        rmw = np.array([fix.rmw])
        return rmw, np.array([rmw, _peakedness(fix, rmw, vmax), [vmax]])

    fits: list[tuple[float, float, float]] = []
    for radius, isotach in given:
        rmax = radius * _TRIALS
        inflow = _inflow(radius / (np.full_like(rmax, fits[0][0]) if fits else rmax))
        apart = bearing - centre.spin * (pi / 2 + inflow) - radians(centre.heading)
        along, across = drift * np.cos(apart), drift * np.sin(apart)
        b = _peakedness(fix, rmax, vmax)
        share = _gradient_wind(np.array(radius), rmax, b, vmax, coriolis(centre)) / vmax
        wind = np.maximum.accumulate(share * np.hypot(SURFACE_REDUCTION * vmax + along, across))
        if wind[-1] >= isotach:  # (17)
            found = float(np.interp(isotach, wind, rmax))
            fits.append((found, float(np.interp(found, rmax, b)), vmax))
        else:
            # The isotach is above this side's strongest wind, so it becomes the eyewall.
            raised = (np.sqrt(max(isotach**2 - across[-1] ** 2, 0)) - along[-1]) / SURFACE_REDUCTION
            fits.append((radius, float(_peakedness(fix, rmax[-1], raised)), raised))
    return np.array([radius for radius, _ in given]), np.transpose(fits)


def _peakedness(fix: Fix, rmax: np.ndarray, vmax: float) -> np.ndarray:
    """Bg, from equations 9 and 11."""
    holland = AIR_DENSITY * e * vmax**2 / max(BACKGROUND_PRESSURE - fix.pmin, 100.0)  # (5)
    inverse_rossby = coriolis(fix.centre) * rmax / vmax
    b = np.full_like(rmax, max(holland, 1.0))
    for _ in range(20):
        phi = _phi(b, inverse_rossby)
        # Half steps settle where whole ones swing, in a broad, weak storm.
        b = np.sqrt(b * holland * (1 + inverse_rossby) * np.exp(phi - 1) / phi)
    return b


def _phi(b: np.ndarray, inverse_rossby: np.ndarray) -> np.ndarray:
    """Equation 11."""
    return 1 + inverse_rossby / (b * (1 + inverse_rossby))


def _power(radius: np.ndarray, rmax: np.ndarray, b: np.ndarray) -> np.ndarray:
    """(Rmax / r) to the power Bg, kept finite at the centre."""
    return np.exp((b * np.log(rmax / radius.clip(1.0))).clip(max=10))


def _gradient_wind(
    radius: np.ndarray, rmax: np.ndarray, b: np.ndarray, vmax: np.ndarray | float, f: float
) -> np.ndarray:
    """Equation 13."""
    inverse_rossby, power, turning = f * rmax / vmax, _power(radius, rmax, b), radius * (f / 2)
    squared = vmax**2 * (1 + inverse_rossby) * power * np.exp(_phi(b, inverse_rossby) * (1 - power))
    return np.sqrt(squared + turning**2) - turning


def _inflow(scaled_radius: np.ndarray) -> np.ndarray:
    """Equation 16, in radians. As in ADCIRC's code, it falls to nothing at the centre."""
    return radians(10) * scaled_radius.clip(0, 1) + radians(75) * (scaled_radius.clip(1, 1.2) - 1)


def _drift_speed(centre: Centre) -> float:
    """The part of the storm's motion that the wind takes on. The rule is ADCIRC's, in knots."""
    return 1.5 * (centre.speed / KNOT) ** 0.63 * KNOT


def _quadrant_weight(share: np.ndarray) -> np.ndarray:
    """Equation 20."""
    nearness = (1 - share) * (1 - share)
    return nearness / (nearness + share * share)
