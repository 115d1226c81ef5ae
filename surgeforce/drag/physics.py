"""The physics that the laws share: the logarithmic wind profile, and the dispersion of waves."""

import math
from collections.abc import Callable

import numpy as np

from surgeforce.core.constants import GRAVITY, REFERENCE_HEIGHT
from surgeforce.drag.curves import TabulatedCurve, at_least

# The solvers work on L = ln(10/z0), in which u* = κ·U/L and Cd = (κ/L)².

KARMAN = 0.4
# A smooth surface has z0 = 0.11·ν/u*, with ν the viscosity of air.
SMOOTH_FLOW = 0.11 * 1.5e-5
# The speeds, in m/s, to which roughness and wave laws are held.
SLOWEST, FASTEST = 1, 80


def cd_from_ustar(ustar: np.ndarray | float, speed: np.ndarray) -> np.ndarray:
    return (ustar / speed) ** 2  # review, eq. 4


def cd_from_roughness(z0: np.ndarray) -> np.ndarray:
    return (KARMAN / np.log(REFERENCE_HEIGHT / z0)) ** 2  # review, eq. 10


def profile_ratio(cd: np.ndarray, height: np.ndarray | float) -> np.ndarray:
    """The wind at `height` over the wind at 10 m."""
    return 1 + np.sqrt(cd) / KARMAN * np.log(height / REFERENCE_HEIGHT)


def tabulate_roughness_law(
    roughness: Callable[[np.ndarray, np.ndarray], np.ndarray],
    slowest: int = SLOWEST,
    fastest: int = FASTEST,
    per_unit: int = 1024,
) -> TabulatedCurve:
    """Cd against speed, for a law that gives z0 from (u*, U).

    Bisection keeps to L > 2. A z0 that grows as u*² has one root there, the one of smaller u*.
    """

    def solve(speed: np.ndarray) -> np.ndarray:
        log_height, step = np.full_like(speed, 11.0), 4.5
        while step > 1e-7:
            z0 = roughness(KARMAN * speed / log_height, speed)
            log_height += np.copysign(step, REFERENCE_HEIGHT * np.exp(-log_height) - z0)
            step /= 2
        return (KARMAN / log_height) ** 2

    return TabulatedCurve(solve, slowest, fastest, per_unit)


def solve_roughness_law(
    speed: np.ndarray,
    roughness: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray | float]],
    z0_bounds: tuple[float, float],
    steps: int,
) -> np.ndarray:
    """Cd by Newton's method, for a law that gives z0 and d(ln z0)/d(ln u*) from u*.

    While that exponent is below ln(10/z0) at the upper bound, the root within the bounds is
    unique. Where there is none, the iteration comes to rest on the bound.
    """
    highest, lowest = (math.log(REFERENCE_HEIGHT / z0) for z0 in z0_bounds)
    scaled_speed = KARMAN * speed
    log_height = np.full_like(speed, 8.0)
    for _ in range(steps):
        z0, exponent = roughness(scaled_speed / log_height)
        z0 /= REFERENCE_HEIGHT
        correction = np.log(z0, out=z0)
        correction += log_height
        correction *= log_height
        correction /= log_height - exponent
        log_height -= correction
        log_height.clip(lowest, highest, out=log_height)
    return (KARMAN / log_height) ** 2


_SHALLOWEST = 1.0
# Beyond this k·d, tanh is 1 to the last digit.
_DEEP = 20.0


def relative_depth(period: np.ndarray | float, depth: np.ndarray) -> np.ndarray:
    """k·d, within 1e-6. The depth is at least 1 m, and NaN counts as deep water."""
    deep_kd = at_least(depth, _SHALLOWEST)
    deep_kd *= (2 * math.pi) ** 2 / GRAVITY
    deep_kd /= period * period
    np.fmin(deep_kd, _DEEP, out=deep_kd)
    # Eckart's approximation is within 5%, and each Newton step squares the error.
    kd = deep_kd / np.sqrt(np.tanh(deep_kd))
    for _ in range(2):
        tanh = np.tanh(kd)
        correction = kd * tanh
        correction -= deep_kd
        correction /= group_speed_ratio(kd, tanh)
        kd -= correction
    return kd


def group_speed_ratio(kd: np.ndarray, tanh: np.ndarray) -> np.ndarray:
    """The group speed over that in deep water, which is also the slope of kd·tanh(kd)."""
    ratio = 1 - tanh * tanh
    ratio *= kd
    ratio += tanh
    return ratio


def phase_speed(period: np.ndarray, depth: np.ndarray | None) -> np.ndarray:
    """In m/s; that of deep water when there is no depth."""
    speed = period * (GRAVITY / (2 * math.pi))
    if depth is not None:
        speed *= np.tanh(relative_depth(period, depth))
    return speed
