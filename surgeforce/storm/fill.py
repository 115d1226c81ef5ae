"""Complete a track's strength and size, so that a vortex can be built at each fix."""

import math
from dataclasses import replace

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.fixes import Fixes
from surgeforce.storm.eyewall import ONE_MINUTE_FACTOR
from surgeforce.storm.profiles import EYEWALL_DENSITY
from surgeforce.storm.track import Storm, to_seconds

# The pressure around a storm whose track gives no outer isobar, in Pa.
AMBIENT_PRESSURE = 101_000.0

# A value is interpolated between given ones that are at most this many seconds apart.
LONGEST_BRIDGE = 24 * 3600.0

# An estimated eyewall returns to its usual size with this e-folding time, in seconds.
EYEWALL_MEMORY = 48 * 3600.0


def ten_minute_factor(
    averaging_period: float | None, one_minute: float = ONE_MINUTE_FACTOR
) -> float:
    """What turns a track's wind into a 10-minute mean. An unknown period counts as 1 minute.

    Periods between 1 and 10 minutes are interpolated in the logarithm of the period.

    >>> [ten_minute_factor(period) for period in (None, 60, 120, 600)]
    [0.93, 0.93, 0.95, 1.0]
    """
    if averaging_period is None or averaging_period <= 60:
        return one_minute
    return round(float(np.interp(np.log(averaging_period), np.log([60, 600]), [one_minute, 1])), 2)


def wind_from_pressure(drop: np.ndarray, lat: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """The 1-minute wind for a pressure drop in Pa: Holland (2008), for a steady pressure."""
    hpa = drop / 100
    motion = 0.15 * speed ** (0.6 * (1 - hpa / 215))
    b = -4.4e-5 * hpa**2 + 0.01 * hpa - 0.014 * np.abs(lat) + motion + 1
    return np.sqrt(b.clip(0.1) * drop / (EYEWALL_DENSITY * math.e))


def pressure_from_wind(wind: np.ndarray, lat: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """The pressure drop in Pa for which ``wind_from_pressure`` gives this wind."""
    drops = np.linspace(0, 15_000, 301)
    curves = wind_from_pressure(drops, lat[:, None], speed[:, None])
    return np.array([np.interp(v, curve, drops) for v, curve in zip(wind, curves, strict=True)])


def rmw_from_wind(wind: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The radius of maximum wind in metres: Willoughby, Darling and Rahn (2006)."""
    return 46_400 * np.exp(-0.0155 * wind + 0.0169 * np.abs(lat))


def has_strength(storm: Storm) -> bool:
    return bool((storm.fixes.vmax > 0).any() or (storm.fixes.pmin > 0).any())


def complete(storm: Storm, *, as_in_0_1: bool = False) -> tuple[Fixes, list[str]]:
    """The fixes that have a wind or a pressure, with no gap but in wind radii; and what we did.

    Version 0.1 estimated each fix by itself, and took a quadrant with no radius as unknown.
    """
    given = storm.fixes
    if given.faults:
        raise InputError(next(iter(given.faults.values())))
    usable = (given.vmax > 0) | (given.pmin > 0)
    if not has_strength(storm):
        raise InputError(
            f"{storm.source}: {storm.name} has neither a maximum wind nor a central pressure, and "
            "a vortex needs one of them. Give the track a vmax or pmin column, or remove `vortex`."
        )
    times = given.times[usable]
    seconds = to_seconds(times)
    _, lat, _, speed = storm.motion(times)
    notes = []

    def note(fixes: np.ndarray, what: str) -> None:
        if fixes.any():
            notes.append(f"{what} at {fixes.sum()} of {usable.size} fixes")

    def bridged(values: np.ndarray, name: str) -> np.ndarray:
        filled = np.apply_along_axis(_bridge, 0, values, seconds) if values.size else values
        changed = np.isnan(values) & ~np.isnan(filled)
        note(changed.any(axis=tuple(range(1, values.ndim))), f"{name} interpolated in time")
        return filled

    def estimated(values: np.ndarray, estimate: np.ndarray, what: str) -> np.ndarray:
        note(np.isnan(values), what)
        return np.where(np.isnan(values), estimate, values)

    note(~usable, "neither wind nor pressure, so ignored for the vortex,")
    vmax, pmin, rmw, pouter = (
        bridged(np.where(values > 0, values, np.nan)[usable], name)
        for name, values in (
            ("maximum wind", given.vmax),
            ("central pressure", given.pmin),
            ("radius of maximum wind", given.rmw),
            ("outer pressure", given.pouter),
        )
    )
    # Four blanks say nothing, whereas a blank beside a radius says that the wind is weaker there.
    analysed = (given.wind_radius > 0).any(axis=2, keepdims=True)
    radii = given.wind_radius if as_in_0_1 else np.nan_to_num(given.wind_radius)
    radii = bridged(np.where(analysed, radii, np.nan)[usable], "wind radii")

    def carried(values: np.ndarray, estimate: np.ndarray) -> np.ndarray:
        return estimate if as_in_0_1 else _carry_on(values, estimate, seconds)

    if not as_in_0_1 and not np.isnan(pouter).all():
        pouter = estimated(pouter, _held(pouter, seconds), "outer pressure carried on")
    pouter = estimated(pouter, np.array(AMBIENT_PRESSURE), "outer pressure taken as 1010 hPa")
    # The published relations are for 1-minute winds.
    to_one_minute = ten_minute_factor(given.averaging_period) / ONE_MINUTE_FACTOR
    wind = wind_from_pressure((pouter - pmin).clip(100), lat, speed) / to_one_minute
    vmax = estimated(vmax, carried(vmax, wind), "maximum wind from pressure (Holland 2008)")
    wind = vmax * to_one_minute
    drop = carried(pouter - pmin, pressure_from_wind(wind, lat, speed))
    pmin = estimated(pmin, pouter - drop, "central pressure from wind (Holland 2008)")

    # An estimated eyewall must lie inside the isotachs that were analysed.
    innermost = np.fmin.reduce(np.fmax.reduce(radii, axis=2), axis=1, initial=np.inf)
    usual = np.minimum(rmw_from_wind(wind, lat), 0.6 * innermost)
    rmw = estimated(
        rmw,
        usual if as_in_0_1 else np.minimum(_relax(rmw, usual, seconds), innermost),
        "radius of maximum wind from wind and latitude (Willoughby et al. 2006)",
    )
    note(np.isinf(innermost), "no wind radii, so a usual outer wind,")
    filled = replace(
        given, times=times, vmax=vmax, pmin=pmin, rmw=rmw, pouter=pouter, wind_radius=radii
    )
    return filled, notes


def _bridge(values: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Interpolate across short gaps, such as a landfall fix that gives only a position."""
    known = np.flatnonzero(~np.isnan(values))
    if known.size < 2:
        return values
    gaps = np.r_[np.inf, np.diff(seconds[known]), np.inf][np.searchsorted(seconds[known], seconds)]
    between = np.interp(seconds, seconds[known], values[known])
    return np.where(gaps <= LONGEST_BRIDGE, between, values)


def _held(values: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """The known values, interpolated between them and held beyond them."""
    known = ~np.isnan(values)
    return np.interp(seconds, seconds[known], values[known])


def _carry_on(values: np.ndarray, estimate: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """An estimate, corrected by its error at the nearest fixes that give the value.

    The correction shrinks as the storm weakens, but does not grow as it strengthens: the error
    in a depression says little about the hurricane that it becomes.
    """
    error = values.clip(0) - estimate
    if np.isnan(error).all():
        return estimate
    anchor = _held(np.where(np.isnan(error), np.nan, estimate), seconds)
    return estimate + _held(error, seconds) * (estimate / anchor.clip(1e-6)).clip(0, 1)


def _relax(rmw: np.ndarray, usual: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Eyewall radii that start from the nearest given ones, and tend to the usual ones."""
    given = seconds[~np.isnan(rmw)]
    if not given.size:
        return usual
    age = np.abs(seconds[:, None] - given).min(axis=1)
    return usual * _held(rmw / usual, seconds) ** np.exp(-age / EYEWALL_MEMORY)
