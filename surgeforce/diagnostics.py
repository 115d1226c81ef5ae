"""Drag, friction velocity and set-up from observations. Numbers or arrays go in, in SI.

Arguments broadcast together. Where the data admit no answer, the result is NaN.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from surgeforce.core.constants import AIR_DENSITY, GRAVITY
from surgeforce.core.errors import InputError, did_you_mean
from surgeforce.drag import Conditions, Drag, get_scheme, wave_laws
from surgeforce.drag.physics import KARMAN, cd_from_roughness, profile_ratio
from surgeforce.drag.registry import SchemeLike
from surgeforce.drag.scheme import INPUTS, as_floats

__all__ = [
    "WindProfile",
    "cd_from_currents",
    "fit_wind_profile",
    "ustar_from_gust",
    "wind_at_height",
    "wind_at_height_from_waves",
    "wind_setup",
]

_WATER_DENSITY = 1025.0


@dataclass(frozen=True)
class WindProfile:
    """A neutral log profile: friction velocity (m/s), roughness length (m) and Cd at 10 m."""

    ustar: np.ndarray
    z0: np.ndarray
    cd: np.ndarray


def ustar_from_gust(speed: ArrayLike, gust: ArrayLike) -> np.ndarray:
    """u* = 0.2·(gust − speed) in m/s (Hsu 2025, eq. 3); NaN where the gust is the smaller.

    >>> print(f"{ustar_from_gust(22.7, 32.0):.2f}")  # a tower in Hurricane Dorian
    1.86
    """
    ustar = wave_laws.ustar_from_gust(*_arrays(speed=speed, gust=gust))
    return np.where(ustar >= 0, ustar, np.nan)[()]


def fit_wind_profile(heights: ArrayLike, speeds: ArrayLike) -> WindProfile:
    """Fit the log law to `speeds` (m/s) at `heights` (m), by least squares of ln z on U.

    Levels run along the last axis, and those with NaN are left out. A profile gives NaN if it has
    under two levels left, or if its wind does not rise with height.

    >>> profile = fit_wind_profile([16, 90], [22.7, 30.9])  # the same tower
    >>> print(f"u* {profile.ustar:.2f}, z0 {profile.z0:.3f}, Cd {profile.cd:.4f}")
    u* 1.90, z0 0.134, Cd 0.0086
    """
    heights, speeds = _arrays(heights=heights, speeds=speeds)
    if speeds.ndim == 0 or speeds.shape[-1] < 2:
        raise InputError("A wind profile needs at least two levels, along the last axis.")
    known = np.isfinite(heights + speeds)

    def mean(values: np.ndarray) -> np.ndarray:
        return values.sum(-1, where=known, keepdims=True) / known.sum(-1, keepdims=True)

    with np.errstate(all="ignore"):
        log_z = np.log(heights)
        excess = speeds - mean(speeds)
        slope = mean(excess * (log_z - mean(log_z))) / mean(excess**2)
        slope = np.where(slope > 0, slope, np.nan)
        z0 = np.exp(mean(log_z) - slope * mean(speeds))[..., 0]
        return WindProfile(KARMAN / slope[..., 0], z0[()], cd_from_roughness(z0))


def wind_at_height(
    speed: ArrayLike,
    height: ArrayLike,
    to_height: ArrayLike = 10.0,
    scheme: SchemeLike | Drag = "garratt1977",
    **inputs: Any,
) -> np.ndarray:
    """The wind (m/s) at `to_height`, from `speed` at `height` (m), by the neutral log law.

    The roughness comes from any neutral drag `scheme`. Give its inputs (hs=, depth=, ...) and its
    options by keyword.

    >>> print(f"{wind_at_height(20.0, height=4.1):.1f}")  # from a buoy's mast to 10 m
    22.4
    >>> print(f"{wind_at_height(26.0, 10, 90, 'zhao2015', depth=14):.1f}")
    33.9
    """
    speed, height, to_height = _arrays(speed=speed, height=height, to_height=to_height)
    law = scheme.scheme if isinstance(scheme, Drag) else get_scheme(scheme)
    if law.family == "stability":
        raise InputError(f"This is the neutral log law, so use {law.fallback} and not {law.name}.")
    names = {*INPUTS, "southern"} - law.options.keys()
    fields = {name: inputs.pop(name) for name in names & inputs.keys()}
    if isinstance(scheme, Drag) and inputs:
        unknown = next(iter(inputs))
        raise InputError(f"{unknown} is not an input of a drag law.{did_you_mean(unknown, INPUTS)}")
    drag = scheme if isinstance(scheme, Drag) else Drag(law, options=inputs)
    drag.require({name for name, values in fields.items() if values is not None})

    def profile(at_10m: np.ndarray, level: np.ndarray) -> np.ndarray:
        return at_10m * profile_ratio(drag(Conditions(at_10m, **fields)).cd, level)

    # Bisect for the 10-m wind. It starts from `speed` itself, which it is never more than twice.
    at_10m, step = speed, speed / 2
    for _ in range(45):
        at_10m = at_10m + step * np.sign(speed - profile(at_10m, height))
        step = step / 2
    result = profile(at_10m, to_height)
    # Within the roughness itself, the log law gives a negative wind.
    return np.where(result >= 0, result, np.nan)[()]


def wind_at_height_from_waves(
    speed: ArrayLike, height: ArrayLike, to_height: ArrayLike, hs: ArrayLike
) -> np.ndarray:
    """U2 = U1 + 0.43·Hs·ln(z2/z1) in m/s, over a wind sea `hs` metres high (Hsu 2025, eq. 14).

    >>> print(f"{wind_at_height_from_waves(20.0, 3.8, 10, hs=6.0):.1f}")
    22.5
    """
    speed, height, to_height, hs = _arrays(speed=speed, height=height, to_height=to_height, hs=hs)
    return speed + 0.43 * hs * np.log(to_height / height)


def wind_setup(
    stress: ArrayLike,
    length: ArrayLike,
    depth: ArrayLike,
    water_density: ArrayLike = _WATER_DENSITY,
) -> np.ndarray:
    """The steady rise of the sea (m) under an onshore `stress` (Pa): τ·L/(ρw·g·D).

    The shelf is `length` metres wide and `depth` metres deep (Hsu 2025, eq. 17).

    >>> print(f"{wind_setup(3.0, length=100_000, depth=20):.2f}")
    1.49
    """
    stress, length, depth, water_density = _arrays(
        stress=stress, length=length, depth=depth, water_density=water_density
    )
    return stress * length / (water_density * GRAVITY * depth)


def cd_from_currents(
    *,
    speed: ArrayLike,
    wind_along: ArrayLike,
    current_along: ArrayLike,
    current_across: ArrayLike,
    acceleration: ArrayLike,
    depth: ArrayLike,
    coriolis: ArrayLike,
    resistance: ArrayLike,
    air_density: ArrayLike = AIR_DENSITY,
    water_density: ArrayLike = _WATER_DENSITY,
) -> np.ndarray:
    """Cd from the along-shelf momentum balance (Jarosz et al. 2007; Bryant and Akbar, eq. 21b).

    `speed` is the 10-m wind and `wind_along` its along-shelf part. The currents are depth means,
    with "across" 90° anticlockwise from "along". `acceleration` is the rate of change of
    `current_along` (m/s²), `coriolis` is f (1/s), and `resistance` is the linear bottom friction
    (m/s; Jarosz tried 1e-5 to 1e-3). NaN where the wind has no along-shelf part.

    >>> flow = dict(current_along=1.0, current_across=0.1, acceleration=4e-5)
    >>> shelf = dict(depth=60, coriolis=0.71e-4, resistance=5e-4)
    >>> cd = cd_from_currents(speed=32, wind_along=30, **flow, **shelf)
    >>> print(f"{cd:.5f}")
    0.00204
    """
    w, w_x, u, v, du_dt, h, f, r, rho_air, rho_water = _arrays(
        speed=speed,
        wind_along=wind_along,
        current_along=current_along,
        current_across=current_across,
        acceleration=acceleration,
        depth=depth,
        coriolis=coriolis,
        resistance=resistance,
        air_density=air_density,
        water_density=water_density,
    )
    forcing = rho_air * w * w_x
    return rho_water * h * (du_dt - f * v + r * u / h) / np.where(forcing == 0, np.nan, forcing)


_POSITIVE = {"height", "heights", "to_height", "length", "depth", "air_density", "water_density"}
_NOT_NEGATIVE = {"speed", "speeds", "gust", "hs", "resistance"}


def _arrays(**arguments: ArrayLike) -> tuple[np.ndarray, ...]:
    """The arguments as float64 arrays of one shape, each with a sign that its name allows."""
    arrays = {name: as_floats(values, name, np.float64) for name, values in arguments.items()}
    for name, values in arrays.items():
        if name in _POSITIVE and (values <= 0).any():
            raise InputError(f"{name} is {np.nanmin(values):g}; it must be above 0.")
        if name in _NOT_NEGATIVE and (values < 0).any():
            raise InputError(f"{name} is {np.nanmin(values):g}; it cannot be negative.")
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        listing = ", ".join(f"{name} {values.shape}" for name, values in arrays.items())
        raise InputError(f"These shapes do not broadcast together: {listing}.") from None
