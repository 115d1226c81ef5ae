"""COARE 3.5 with stability and gustiness, and no cool skin.

The algorithm is that of Fairall et al. 1996 and 2003, and the roughness that of Edson et al. 2013.
ζ is the stability, 10 m over the Obukhov length. It is negative when the sea heats the air.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from surgeforce.core.constants import BACKGROUND_PRESSURE, GRAVITY, REFERENCE_HEIGHT
from surgeforce.core.errors import InputError
from surgeforce.core.humidity import specific_humidity
from surgeforce.drag.curves import TabulatedCurve, at_least, at_most, power, where
from surgeforce.drag.physics import FASTEST, KARMAN, SLOWEST
from surgeforce.drag.roughness_laws import charnock_roughness, edson2013, edson_alpha
from surgeforce.drag.scheme import Scheme, number_option

_PASSES = 6
# The signed root of ζ is held to this range.
_ROOT_RANGE = (-32, 7)
# Edson's α is negative in light wind. With violent convection it would make z0 negative too.
_SMOOTHEST = 0.5
# Wide enough for any weather. They catch °C, g/kg, per cent and hPa.
_LIMITS = {
    "t2m": (150, 350, "K"),
    "sst": (150, 350, "K"),
    "q2m": (-0.01, 0.1, "kg/kg"),
    "msl": (20_000, 120_000, "Pa"),
}


def coare35(
    speed: np.ndarray,
    t2m: np.ndarray,
    q2m: np.ndarray,
    sst: np.ndarray,
    msl: np.ndarray | None,
    air_height: float,
    beta: float,
    mixed_layer: float,
) -> np.ndarray:
    _refuse_other_units(t2m=t2m, q2m=q2m, sst=sst, msl=msl)
    speed = speed.clip(SLOWEST, FASTEST)
    pressure = BACKGROUND_PRESSURE if msl is None else where(msl == msl, msl, BACKGROUND_PRESSURE)
    sea_humidity = specific_humidity(sst, pressure, 0.98)  # the salt takes 2% from saturation
    # The air's excess over the sea in potential temperature, and in buoyancy (m/s²).
    warmer = t2m - sst + 0.0098 * air_height
    buoyancy = GRAVITY * (warmer / t2m + 0.61 * (q2m - sea_humidity))
    viscosity = _viscosity(t2m - 273.15)

    # Each profile is ln(z/z0) − ψ. They start from neutral air, and each pass improves them.
    log_height = KARMAN / np.sqrt(edson2013(speed))
    wind_profile, heat_profile = log_height, np.full_like(speed, fill_value=10)
    gusty_speed, varying = speed, isinstance(air_height, np.ndarray)
    wind_table, heat_table = _psi_tables(REFERENCE_HEIGHT if varying else air_height)
    for _ in range(_PASSES):
        ustar = KARMAN * gusty_speed / wind_profile
        bstar = KARMAN * buoyancy / heat_profile
        zeta = KARMAN * REFERENCE_HEIGHT * bstar / ustar**2
        root = np.copysign(np.sqrt(np.abs(zeta)), zeta)
        psi_wind = wind_table(root)
        psi_heat = heat_table(root * np.sqrt(air_height / REFERENCE_HEIGHT) if varying else root)

        upward_flux = -ustar * bstar
        convection = beta * power(np.abs(upward_flux * mixed_layer), 1 / 3)
        gusty_speed = np.sqrt(speed**2 + where(upward_flux > 0, convection, 0.2) ** 2)

        ustar = KARMAN * gusty_speed / (log_height - psi_wind)
        neutral_speed = speed * log_height / (log_height - psi_wind)
        smooth = 0.11 * viscosity / ustar
        z0 = charnock_roughness(ustar, edson_alpha(neutral_speed)) + smooth
        z0 = np.maximum(z0, _SMOOTHEST * smooth)
        z0_heat = at_most(5.8e-5 * power(z0 * ustar / viscosity, -0.72), 1.6e-4)
        log_height = np.log(REFERENCE_HEIGHT / z0)
        wind_profile = log_height - psi_wind
        heat_profile = np.log(air_height / z0_heat) - psi_heat
    # The gusts blow every way, so of their stress ρ·u*² the share U/S lies along the mean wind.
    return (KARMAN / wind_profile) ** 2 * gusty_speed / speed


def _viscosity(celsius: np.ndarray) -> np.ndarray:
    """Of air, in m²/s (Andreas 1989)."""
    return 1.326e-5 * (1 + 6.542e-3 * celsius + 8.301e-6 * celsius**2)


def _psi_wind(zeta: np.ndarray) -> np.ndarray:
    stable, unstable = at_least(zeta, 0), at_most(zeta, 0)
    x = (1 - 15 * unstable) ** (1 / 4)
    kansas = 2 * np.log((1 + x) / 2) + np.log((1 + x**2) / 2) - 2 * np.arctan(x) + math.pi / 2
    return _convective(unstable, kansas, 10.15) - 0.7 * stable - _stable_bend(stable, 3 / 4)


def _psi_heat(zeta: np.ndarray) -> np.ndarray:
    stable, unstable = at_least(zeta, 0), at_most(zeta, 0)
    kansas = 2 * np.log((1 + np.sqrt(1 - 15 * unstable)) / 2)
    rise = (1 + 2 / 3 * stable) ** (3 / 2) - 1
    return _convective(unstable, kansas, 34.15) - rise - _stable_bend(stable, 2 / 3)


def _convective(zeta: np.ndarray, kansas: np.ndarray, a: float) -> np.ndarray:
    """The Kansas form near neutral, blended into free convection (Grachev et al. 2000)."""
    y, root3 = np.cbrt(1 - a * zeta), math.sqrt(3)
    free = 3 / 2 * np.log((y**2 + y + 1) / 3) - root3 * np.arctan((2 * y + 1) / root3)
    return (kansas + zeta**2 * (free + math.pi / root3)) / (1 + zeta**2)


def _stable_bend(zeta: np.ndarray, b: float, c: float = 5, d: float = 0.35) -> np.ndarray:
    """The term that both of Beljaars and Holtslag's 1991 profiles have."""
    return b * (zeta - c / d) * np.exp(-d * zeta) + b * c / d


@lru_cache(maxsize=4)
def _psi_tables(air_height: float) -> tuple[TabulatedCurve, TabulatedCurve]:
    """ψ of the wind and of heat, each at its own height, against the signed root of ζ."""

    def tabulate(psi: Callable[[np.ndarray], np.ndarray], height: float) -> TabulatedCurve:
        scale = height / REFERENCE_HEIGHT
        return TabulatedCurve(
            lambda root: psi(root * np.abs(root) * scale), *_ROOT_RANGE, per_unit=128
        )

    return tabulate(_psi_wind, REFERENCE_HEIGHT), tabulate(_psi_heat, air_height)


def _refuse_other_units(**inputs: np.ndarray | None) -> None:
    for name, values in inputs.items():
        low, high, unit = _LIMITS[name]
        if values is not None and (wrong := (values < low) | (values > high)).any():
            raise InputError(
                f"{name} is {values[wrong.argmax()]:g}; coare35 takes it in {unit}, from {low:g} "
                f"to {high:g}. Convert it, and give NaN where there is no value."
            )


STABILITY_LAWS = (
    Scheme(
        "coare35",
        family="stability",
        function=coare35,
        inputs=("t2m", "q2m", "sst"),
        optional_inputs=("msl",),
        fallback="edson2013",
        law="Cd = (0.4/(ln(10/z0) − ψ))²·S/U, with the z0 of edson2013. ψ corrects the wind's "
        "profile for stability, and S = √(U² + Ug²) adds the gustiness Ug to the wind. Where the "
        "sea gives the air an upward buoyancy flux B, Ug = beta·(B·mixed_layer)^(1/3), and "
        "elsewhere it is 0.2 m/s",
        options={
            "air_height": number_option(2.0, "height in metres of t2m and q2m", 1, 30, "m"),
            "beta": number_option(1.2, "gustiness parameter", 0, 2),
            "mixed_layer": number_option(
                600.0, "height in metres of the mixed layer", 100, 3000, "m"
            ),
        },
        source="Edson et al. 2013, after Fairall et al. 2003",
        doi="10.1175/JPO-D-12-0173.1",
        speed_range=(0, 25),
        outside="It keeps rising, steeply. U is held between 1 and 80 m/s.",
        departures="There is no cool skin or warm layer, so sst is taken as the skin's.",
    ),
)
