"""Laws that depend on the sea state, on gusts, or on the depth of the water."""

from functools import cache, partial

import numpy as np

from surgeforce.core.constants import GRAVITY
from surgeforce.drag.curves import TabulatedCurve, at_least, at_most, power, where
from surgeforce.drag.physics import (
    FASTEST,
    SLOWEST,
    SMOOTH_FLOW,
    cd_from_roughness,
    cd_from_ustar,
    group_speed_ratio,
    phase_speed,
    relative_depth,
    solve_roughness_law,
)
from surgeforce.drag.scheme import PartialCoefficient, Scheme, number_option

_Z0_BOUNDS = (1e-7, 0.1)
_CREDIBLE_CD = (0.2e-3, 8e-3)
_Optional = np.ndarray | None


def ustar_from_gust(speed: np.ndarray, gust: np.ndarray) -> np.ndarray:
    return 0.2 * (gust - speed)  # Hsu 2025, eq. 3


def _held(speed: np.ndarray) -> np.ndarray:
    return speed.clip(SLOWEST, FASTEST)


def _credible(cd: np.ndarray, *rules: np.ndarray) -> PartialCoefficient:
    """The law's answer wherever it is a believable Cd and every rule holds."""
    holds = (cd >= _CREDIBLE_CD[0]) & (cd <= _CREDIBLE_CD[1])
    for rule in rules:
        holds &= rule
    return PartialCoefficient(cd, holds)


def _steepness(hs: np.ndarray, tp: np.ndarray, depth: _Optional) -> np.ndarray:
    return hs / (phase_speed(tp, depth) * tp)


def _wind_sea(speed: np.ndarray, hs: _Optional, tp: _Optional, depth: _Optional) -> np.ndarray:
    """Hsu's test: a fresh wind, and waves that are not known to be as flat as swell."""
    fresh = speed >= 9
    if hs is None or tp is None:
        return fresh
    return fresh & ~((_steepness(hs, tp, depth) <= 0.02) & (tp > 0))


def tolman_chalikov1996(speed: np.ndarray, tp: np.ndarray, depth: _Optional) -> PartialCoefficient:
    speed = ustar = _held(speed)  # the table corrects R for the true u*
    alpha = 0.57 * power(phase_speed(tp, depth) / ustar, -3 / 2)  # review, eq. 24
    r = np.log(10 * GRAVITY / (0.2 * np.sqrt(alpha) * speed**2))  # review, eq. 23
    return _credible(_tolman_table()(r))


@cache
def _tolman_table() -> TabulatedCurve:
    """Cd against the R that u* = U gives. The true u*, √Cd·U, takes (3/8)·ln(Cd) from that R."""

    def solve(first_r: np.ndarray) -> np.ndarray:
        cd = np.full_like(first_r, fill_value=2e-3)
        for _ in range(12):  # each pass cuts the error at least fivefold
            r = at_least(first_r - 3 / 8 * np.log(cd), 0)
            cd = (0.021 + 10.4 / (r**1.23 + 1.85)) * 1e-3  # review, eq. 22
        return cd

    return TabulatedCurve(solve, start=-2, end=16, per_unit=2048)


def taylor_yelland2001(
    speed: np.ndarray, hs: np.ndarray, tp: np.ndarray, depth: _Optional, a: float, b: float
) -> PartialCoefficient:
    z0 = a * hs * power(_steepness(hs, tp, depth), b)  # Hsu 2025, eq. 6
    return _credible(cd_from_roughness(z0.clip(*_Z0_BOUNDS)))


def drennan2003(
    speed: np.ndarray, hs: np.ndarray, tp: np.ndarray, depth: _Optional, a: float
) -> PartialCoefficient:
    cp, scale, youngest, b = phase_speed(tp, depth), a * hs, 0.1, 3.4

    def roughness(ustar: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        youth = ustar / cp
        rough, smooth = scale * power(at_most(youth, youngest), b), SMOOTH_FLOW / ustar
        z0 = rough + smooth
        return z0, (b * rough * (youth < youngest) - smooth) / z0

    return _credible(solve_roughness_law(_held(speed), roughness, _Z0_BOUNDS, steps=5))


def edson2013_waves(
    speed: np.ndarray, hs: np.ndarray, tp: np.ndarray, depth: _Optional, a: float
) -> PartialCoefficient:
    b = 2
    scale = a * hs / phase_speed(tp, depth) ** b  # z0 = a·Hs·(u*/cp)^b
    cd = solve_roughness_law(_held(speed), lambda ustar: (scale * ustar**b, b), _Z0_BOUNDS, steps=4)
    return _credible(cd)


def peng2019(speed: np.ndarray, tp: np.ndarray, depth: _Optional, a: float) -> PartialCoefficient:
    wave_age = phase_speed(tp, depth) / _held(speed)
    return _credible(a**2 * power(wave_age, -2 / 3))  # eq. 7, which is (u*/U)² from eq. 3


def peng2019_hs(speed: np.ndarray, hs: np.ndarray, a: float) -> PartialCoefficient:
    return _credible(a * _held(speed) / np.sqrt(GRAVITY * hs))  # eq. 8


def peng2019_waves(
    speed: np.ndarray, hs: np.ndarray, tp: np.ndarray, depth: _Optional
) -> PartialCoefficient:
    cp = phase_speed(tp, depth)
    ustar = 0.8 * GRAVITY**2 * hs**2 / (cp * cp * cp)  # eq. 6
    return _credible(cd_from_ustar(ustar, _held(speed)), _wind_sea(speed, hs, tp, depth))


def hsu2025_hs(
    speed: np.ndarray, hs: np.ndarray, tp: _Optional, depth: _Optional
) -> PartialCoefficient:
    cd = (1.29 * np.log(hs) + 0.27) / 1000  # eq. 19
    return _credible(cd, hs >= 1.3, _wind_sea(speed, hs, tp, depth))


def hsu2025_hs_linear(
    speed: np.ndarray, hs: np.ndarray, tp: _Optional, depth: _Optional
) -> PartialCoefficient:
    ustar = 0.17 * hs  # eq. 10
    return _credible(cd_from_ustar(ustar, _held(speed)), _wind_sea(speed, hs, tp, depth))


def hsu2025_gust(
    speed: np.ndarray, gust: np.ndarray, hs: _Optional, tp: _Optional, depth: _Optional
) -> PartialCoefficient:
    held = _held(speed)
    cd = cd_from_ustar(ustar_from_gust(held, gust), held)
    return _credible(cd, gust > speed, _wind_sea(speed, hs, tp, depth))


_LIMITS = "U is held between 1 and 80 m/s. The fallback answers where C is outside 0.2 to 8"
_ROUGHNESS = f"z0 is held between 1e-7 and 0.1 m. {_LIMITS}."
_WIND_SEA = f"{_LIMITS}, below 9 m/s, and in swell (Tp known and Hs/Lp ≤ 0.02)."
_waves = partial(
    Scheme, family="waves", inputs=("hs", "tp"), optional_inputs=("depth",), outside=f"{_LIMITS}."
)
_peng = partial(_waves, source="Peng et al. 2019", doi="10.16555/j.1006-8775.2019.03.005")
_hsu = partial(_waves, source="Hsu 2025", doi="10.21926/aeer.2501007", outside=_WIND_SEA)

# fmt: off
WAVE_LAWS = (
    _waves(
        "tolman_chalikov1996", function=tolman_chalikov1996, inputs=("tp",), uses_wave_age=True,
        law="C = 0.021 + 10.4/(R^1.23 + 1.85); R = max(0, ln(10·g/(0.2·√α·U²))); "
        "α = 0.57·(cp/u*)^−1.5",
        source="Tolman and Chalikov 1996", doi="10.1175/1520-0485(1996)026<2497:STIATG>2.0.CO;2",
        notes="WAVEWATCH III uses this form.",
    ),
    _waves(
        "taylor_yelland2001", function=taylor_yelland2001, law="z0 = a·Hs·(Hs/Lp)^b",
        options={
            "a": number_option(1200.0, "scale", 10, 10_000),
            "b": number_option(4.5, "exponent of the steepness", 1, 8),
        },
        source="Taylor and Yelland 2001", doi="10.1175/1520-0485(2001)031<0572:TDOSSR>2.0.CO;2",
        notes="In water a few metres deep, Hs is limited and Tp is not. The waves then seem "
        "gentle, and Cd falls well below Garratt's. drag.min guards against that.",
        outside=_ROUGHNESS,
    ),
    _waves(
        "drennan2003", function=drennan2003, uses_wave_age=True,
        law="z0 = a·Hs·min(u*/cp, 0.1)^3.4 + 0.11·ν/u*",
        options={"a": number_option(3.35, "scale", 0.1, 20)},
        source="Drennan et al. 2003", doi="10.1029/2000JC000715", outside=_ROUGHNESS,
        departures="The limit on u*/cp and the smooth-flow term are as in ROMS.",
    ),
    _waves(
        "edson2013_waves", function=edson2013_waves, uses_wave_age=True, law="z0 = a·Hs·(u*/cp)²",
        options={"a": number_option(0.091, "scale", 0.01, 1)},
        source="Edson et al. 2013", doi="10.1175/JPO-D-12-0173.1", outside=_ROUGHNESS,
        notes="This is the sea-state form of COARE 3.5.",
    ),
    _peng(
        "peng2019", function=peng2019, inputs=("tp",), uses_wave_age=True,
        law="u* = a·U^(4/3)/cp^(1/3)", options={"a": number_option(0.0353, "scale", 0.01, 0.1)},
        departures="Its eq. 7 has 0.035 where 0.0353² belongs.",
        notes="This is the law that the paper recommends.",
    ),
    _peng(
        "peng2019_hs", function=peng2019_hs, inputs=("hs",), optional_inputs=(),
        law="Cd = a·U/√(g·Hs)", options={"a": number_option(5.76e-4, "scale", 1e-4, 2e-3)},
    ),
    _peng(
        "peng2019_waves", function=peng2019_waves, law="u* = 0.8·g²·Hs²/cp³", outside=_WIND_SEA,
        notes="The paper finds that it underestimates the drag.",
    ),
    _hsu(
        "hsu2025_hs", function=hsu2025_hs, inputs=("hs",), optional_inputs=("tp", "depth"),
        law="C = 1.29·ln(Hs) + 0.27", outside=f"{_WIND_SEA} It also answers where Hs < 1.3 m.",
    ),
    _hsu(
        "hsu2025_hs_linear", function=hsu2025_hs_linear, inputs=("hs",),
        optional_inputs=("tp", "depth"), law="u* = 0.17·Hs",
    ),
    _hsu(
        "hsu2025_gust", function=hsu2025_gust, inputs=("gust",),
        optional_inputs=("hs", "tp", "depth"), law="u* = 0.2·(gust − U)",
        outside=f"{_WIND_SEA} It also answers where the gust does not exceed U.",
        notes="It needs gusts, not waves. Waves, when given, only serve to rule out swell.",
    ),
)
# fmt: on


def slope_ratio(depth: np.ndarray) -> np.ndarray:
    """How much steeper Zhao's wave of 9.3 s is at `depth` than in deep water."""
    kd = relative_depth(9.3, depth)
    tanh = np.tanh(kd)  # k∞/k
    return 1 / (tanh * np.sqrt(group_speed_ratio(kd, tanh)))  # eq. 5


def zhao2015(speed: np.ndarray, depth: np.ndarray, min_depth: float) -> np.ndarray:
    depth = at_least(depth, min_depth)
    gd, b, deep_peak = GRAVITY * depth, 0.25, 34
    peak = deep_peak / slope_ratio(depth)  # eq. 6
    x = speed / peak
    t = power(np.tanh(gd / deep_peak**2), b)
    h = where(speed < peak, x.dtype.type(1), 0.65)
    parabola = -1.85 * x**2 + 3.70 * x - 0.05
    c = np.maximum(h / (b + t), np.exp(-((speed - peak) ** 2) / gd) / t * parabola)  # eq. 7
    return c * 1e-3


DEPTH_LAWS = (
    Scheme(
        "zhao2015",
        family="depth",
        function=zhao2015,
        inputs=("depth",),
        law="C = max(h/(0.25 + t), exp(−(U − Ur)²/(g·d))·(3.70·x − 1.85·x² − 0.05)/t); "
        "t = tanh(g·d/34²)^0.25; x = U/Ur; h = 1 below Ur, else 0.65; Ur = 34/s; "
        "s = (k/k∞)·√(cg∞/cg) for a 9.3-s wave at depth d",
        options={"min_depth": number_option(14.0, "least depth in metres", 1, 1000, "m")},
        source="Zhao et al. 2015",
        doi="10.1002/2014JC010283",
        outside="Shallower water and land, which may flood, count as min_depth. The default is "
        "the paper's shallowest site, and the law is of no use much below it.",
        notes="At 14 m, C peaks at 3.07 near 26 m/s, and the stress halves from 30 to 40 m/s.",
    ),
)
