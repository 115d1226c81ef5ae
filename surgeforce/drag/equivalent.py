"""Stress-equivalent wind: the wind that gives our stress under a model's own drag law."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from surgeforce._jit import fused
from surgeforce.core.arrays import by_tiles, magnitude
from surgeforce.core.constants import AIR_DENSITY
from surgeforce.drag.curves import TabulatedCurve
from surgeforce.drag.wind_laws import GARRATT, HWANG_PEAK, WU, hwang2011, linear, zijlema2012

# In m/s. This u* is a stress of 330 Pa, ten times any storm's.
_GREATEST_USTAR = 16
_GREATEST_SPEED = 600.0


@dataclass(frozen=True)
class ModelLaw:
    """A drag law as a model applies it.

    Attributes:
        cd: The coefficient at a wind speed.
        limit: The greatest coefficient.
        top_speed: The speed past which the model's u* rises no more, if there is one.
    """

    cd: Callable[[np.ndarray], np.ndarray]
    limit: float = np.inf
    top_speed: float | None = None

    def ustar(self, speed: np.ndarray) -> np.ndarray:
        return np.sqrt(np.minimum(self.cd(speed), self.limit)) * speed

    @property
    def top_ustar(self) -> float:
        return np.inf if self.top_speed is None else self.ustar(np.array([self.top_speed])).item()


def _garratt(speed: np.ndarray) -> np.ndarray:
    return linear(speed, *GARRATT)


def _wu(speed: np.ndarray) -> np.ndarray:
    return linear(np.maximum(speed, 7.5), *WU)


SWAN_LAWS = {
    "wu": ModelLaw(_wu),
    "fit": ModelLaw(partial(zijlema2012, hold_ustar=False), top_speed=50.7),
    "hwang": ModelLaw(hwang2011, top_speed=HWANG_PEAK),
}


def adcirc_law(limit: float) -> ModelLaw:
    return ModelLaw(_garratt, limit)


def equivalent_wind(
    law: ModelLaw, taux: np.ndarray, tauy: np.ndarray, ustar: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The wind along the stress that gives ``ustar`` under the law, on flat arrays.

    Without ``ustar`` it gives the stress itself, in air of ADCIRC's density. Where the law cannot
    reach so far, it has the law's top speed. It is NaN for a stress that is NaN or absurd.

    >>> u, v = equivalent_wind(adcirc_law(0.0035), np.float32([1.081]), np.float32([0]))
    >>> print(f"{u[0]:.2f} {v[0]:.2f}")
    20.00 0.00
    """
    given = (taux, tauy) if ustar is None else (taux, tauy, ustar)
    u, v = by_tiles(partial(_along_stress, _inverse(law)), *given)
    return u, v


@fused
def _along_stress(
    speed_at: TabulatedCurve, taux: np.ndarray, tauy: np.ndarray, ustar: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    stress = magnitude(taux, tauy)
    speed = speed_at(np.sqrt(stress / AIR_DENSITY) if ustar is None else ustar)
    scale = speed / (stress + 1e-15)  # a calm has no direction
    return taux * scale, tauy * scale


@cache
def _inverse(law: ModelLaw) -> TabulatedCurve:
    # Denser at low speeds, where the laws bend most.
    speeds = np.linspace(0, 1, 50_000) ** 2 * (law.top_speed or _GREATEST_SPEED)
    reached = np.maximum.accumulate(law.ustar(speeds))

    def speed_at(ustar: np.ndarray) -> np.ndarray:
        return np.where(ustar < _GREATEST_USTAR, np.interp(ustar, reached, speeds), np.nan)

    return TabulatedCurve(speed_at, 0, _GREATEST_USTAR, per_unit=2048)
