"""Laws that give the roughness length z0 from the wind alone. The implicit ones are tabulated."""

from dataclasses import replace
from functools import cache, lru_cache, partial

import numpy as np

from surgeforce.core.constants import GRAVITY
from surgeforce.core.named_fields import FieldLimits
from surgeforce.drag.curves import TabulatedCurve, at_least, at_most, where
from surgeforce.drag.physics import (
    FASTEST,
    SLOWEST,
    SMOOTH_FLOW,
    cd_from_roughness,
    solve_roughness_law,
    tabulate_roughness_law,
)
from surgeforce.drag.scheme import Option, PartialCoefficient, Scheme, number_option

_solved = cache(tabulate_roughness_law)


def charnock_roughness(ustar: np.ndarray, alpha: np.ndarray | float) -> np.ndarray:
    return alpha / GRAVITY * ustar**2  # review, eq. 11


@lru_cache(maxsize=8)
def _charnock_table(alpha: float, least_z0: float = 0) -> TabulatedCurve:
    return tabulate_roughness_law(lambda ustar, _: charnock_roughness(ustar, alpha) + least_z0)


# Under Charnock's law Cd depends only on alpha·U², so this alpha's table serves any other.
_TABLE_ALPHA = 0.001
# With that alpha, the log law has no solution a little beyond this speed.
_TABLE_FASTEST = 566


@cache
def _any_alpha_table() -> TabulatedCurve:
    roughness = partial(charnock_roughness, alpha=_TABLE_ALPHA)
    return tabulate_roughness_law(lambda ustar, _: roughness(ustar), SLOWEST, _TABLE_FASTEST, 128)


def _charnock_at_each_point(speed: np.ndarray, alpha: np.ndarray) -> PartialCoefficient:
    scaled_speed = speed.clip(SLOWEST, FASTEST) * np.sqrt(alpha / _TABLE_ALPHA)
    return PartialCoefficient(_any_alpha_table()(scaled_speed), scaled_speed <= _TABLE_FASTEST)


def _grapes_at_each_point(speed: np.ndarray, alpha: np.ndarray, least_z0: float) -> np.ndarray:
    def roughness(ustar: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rough = charnock_roughness(ustar, alpha)
        return rough + least_z0, 2 * rough / (rough + least_z0)

    return solve_roughness_law(at_least(speed, SLOWEST), roughness, (least_z0, 0.1), steps=4)


def charnock1955(speed: np.ndarray, alpha: np.ndarray | float) -> np.ndarray | PartialCoefficient:
    if isinstance(alpha, np.ndarray):
        return _charnock_at_each_point(speed, alpha)
    return _charnock_table(alpha)(speed)


def grapes(speed: np.ndarray, alpha: np.ndarray | float) -> np.ndarray:
    least_z0, speed = 1e-5, at_most(speed, 35)  # Zhao et al. 2015, eq. 8
    if isinstance(alpha, np.ndarray):
        cd = _grapes_at_each_point(speed, alpha, least_z0)
    else:
        cd = _charnock_table(alpha, least_z0)(speed)
    return at_most(cd, 2.82e-3)


def _donelan_roughness(ustar: np.ndarray, speed: np.ndarray) -> np.ndarray:
    w = at_most((ustar / 1.06) ** 0.3, 1)
    z1 = charnock_roughness(ustar, 0.011) + 1.59e-5
    z2 = 10 * np.exp(-9.5 * ustar ** (-1 / 3)) + SMOOTH_FLOW / at_least(ustar, 0.01)
    return ((1 - w) * z1 + w * z2).clip(1.27e-7, 2.85e-3)


def donelan2004(speed: np.ndarray) -> np.ndarray:
    return _solved(_donelan_roughness)(speed)


def moon2007(speed: np.ndarray) -> np.ndarray:
    speed = at_least(speed, 1)
    light = 0.0185 / GRAVITY * (0.001 * speed**2 + 0.028 * speed) ** 2  # review, eq. 20a
    strong = (0.085 * speed - 0.58) * 1e-3  # review, eq. 20b
    return cd_from_roughness(where(speed <= 12.5, light, strong))


def edson_alpha(speed: np.ndarray) -> np.ndarray:
    """Charnock's parameter in COARE 3.5, from the neutral 10-m wind."""
    return 0.0017 * at_most(speed, 19) - 0.005


def _edson_roughness(ustar: np.ndarray, speed: np.ndarray) -> np.ndarray:
    return SMOOTH_FLOW / ustar + charnock_roughness(ustar, edson_alpha(speed))


def edson2013(speed: np.ndarray) -> np.ndarray:
    return _solved(_edson_roughness)(speed)


_wind = partial(Scheme, family="wind")


def _alpha(default: float) -> Option:
    """Above 0.05, the log law has no solution at 80 m/s. A wave model's young seas pass that."""
    option = number_option(default, "Charnock's constant", 0.001, 0.05)
    meaning = f"{option.meaning}, or up to 0.12 as a field"
    return replace(option, meaning=meaning, as_field=FieldLimits(0.001, 0.12, "1"))


ROUGHNESS_LAWS = (
    _wind(
        "charnock1955",
        function=charnock1955,
        law="z0 = alpha·u*²/g",
        options={"alpha": _alpha(0.012)},
        source="Charnock 1955",
        doi="10.1002/qj.49708135027",
        outside="U is held between 1 and 80 m/s. Where a field makes alpha·U² pass 320 m²/s², the "
        "law has no solution, and the fallback answers.",
        notes="Garratt took alpha as 0.0144, and Wu as 0.0156.",
    ),
    _wind(
        "donelan2004",
        function=donelan2004,
        law="z0 = (1 − w)·z1 + w·z2, held between 1.27e-7 and 2.85e-3 m; "
        "w = min((u*/1.06)^0.3, 1); z1 = 0.011·u*²/g + 1.59e-5; "
        "z2 = 10·exp(−9.5·u*^(−1/3)) + 0.11·ν/max(u*, 0.01)",
        source="Donelan et al. 2004",
        doi="10.1029/2004GL019460",
        speed_range=(3, 50),
        outside="Cd is flat in strong winds. U is held to at least 1 m/s.",
        departures="The formula is WRF's fit to the paper's tank data.",
    ),
    _wind(
        "moon2007",
        function=moon2007,
        law="z0 = (0.0185/g)·(0.001·U² + 0.028·U)² to 12.5 m/s, then (0.085·U − 0.58)/1000",
        source="Moon, Ginis, Hara and Thomas 2007",
        doi="10.1175/MWR3432.1",
        speed_range=(0, 77),
        outside="It keeps rising slowly. U is held to at least 1 m/s.",
    ),
    _wind(
        "edson2013",
        function=edson2013,
        law="z0 = α·u*²/g + 0.11·ν/u*, α = 0.0017·min(U, 19) − 0.005",
        source="Edson et al. 2013",
        doi="10.1175/JPO-D-12-0173.1",
        speed_range=(0, 25),
        outside="It keeps rising, steeply. U is held between 1 and 80 m/s.",
        departures="Bryant and Akbar print 0.017 for 0.0017.",
        notes="This is COARE 3.5 in neutral air.",
    ),
    _wind(
        "grapes",
        function=grapes,
        law="z0 = alpha·u*²/g + 1e-5, with C at most 2.82",
        options={"alpha": _alpha(0.0156)},
        source="The GRAPES model, as in Zhao et al. 2015",
        doi="10.1002/2014JC010283",
        outside="U is held between 1 and 35 m/s.",
        departures="Zhao's eq. 8 gives 2.82 as a z0. We read it as C, since only then does the "
        "drag level off as the text describes.",
    ),
)
