"""Laws that give Cd or u* outright from the wind speed. C is 1000·Cd."""

import math
from functools import partial

import numpy as np

from surgeforce.core.named_fields import FieldLimits
from surgeforce.drag.curves import at_least, at_most, broken_line, power, where
from surgeforce.drag.physics import cd_from_ustar
from surgeforce.drag.scheme import (
    LARGEST_CD,
    Option,
    Scheme,
    curve_points,
    drag_value,
    flag,
    number_option,
)

# Bin means of dropsonde data as (speeds, Cd): second-hand readings of each paper's figure.
_POWELL_BINS = ((27.4, 33.0, 41.0, 50.9), (1.97e-3, 2.15e-3, 1.86e-3, 1.51e-3))
OBSERVATIONS = {
    "Powell et al. 2003": _POWELL_BINS,
    "Holthuijsen et al. 2012": (
        (19.7, 26.7, 33.5, 40.8, 51.0, 61.5),
        (1.11e-3, 1.61e-3, 1.86e-3, 2.12e-3, 1.29e-3, 0.74e-3),
    ),
}
GARRATT, WU = (0.75, 0.067), (0.8, 0.065)
# The floor of Holthuijsen et al. 2012, which also stops the parabolas from falling to zero.
HIGH_WIND_FLOOR = 0.7e-3
# The speeds, in m/s, at which u* peaks on Hwang's parabola and on Zijlema's.
HWANG_PEAK, ZIJLEMA_PEAK = 50.33, 50.703305852


def constant(speed: np.ndarray, cd: float) -> np.ndarray:
    return np.full_like(speed, cd)


def linear(speed: np.ndarray, a: float, b: float) -> np.ndarray:
    return a / 1000 + b / 1000 * speed  # review, eqs. 15 (Garratt), 16 (Smith) and 17 (Wu)


def linear_ustar(speed: np.ndarray, a: float, b: float, slowest: float) -> np.ndarray:
    speed = at_least(speed, slowest)
    ustar = a * speed - b  # Hsu 2025, eqs. 2 (Edson) and 8; review, eq. 25 (Foreman and Emeis)
    return cd_from_ustar(ustar, speed)


def wilson1960(speed: np.ndarray) -> np.ndarray:
    return where(speed < 10, constant(speed, 1.49e-3), 2.37e-3)  # review, eq. 12


def wu1967(speed: np.ndarray) -> np.ndarray:
    return where(speed < 15, 0.5e-3 * np.sqrt(at_least(speed, 1)), 2.6e-3)  # review, eq. 13


def garratt1977_power(speed: np.ndarray) -> np.ndarray:
    return 0.51e-3 * power(at_least(speed, 1), 0.46)  # review, eq. 14


def large_pond1981(speed: np.ndarray) -> np.ndarray:
    return at_least(0.49e-3 + 0.065e-3 * speed, 1.14e-3)  # review, eq. 18


def powell2003(speed: np.ndarray) -> np.ndarray:
    bins = list(zip(*_POWELL_BINS, strict=True))
    return np.minimum(large_pond1981(speed), broken_line(speed, bins))


def large_yeager2009(speed: np.ndarray) -> np.ndarray:
    speed = at_least(speed, 1)
    c = 2.7 / speed + 0.142 + speed / 13.09 - 3.14807e-10 * (speed * speed * speed) ** 2
    return where(speed < 33, c, 2.34) * 1e-3


def hwang2011(speed: np.ndarray) -> np.ndarray:
    cd = (-0.0160 * speed**2 + 0.967 * speed + 8.058) * 1e-4  # eq. 10
    return where(speed <= HWANG_PEAK, cd, cd_from_ustar(2.02558, at_least(speed, HWANG_PEAK)))


def andreas2012(speed: np.ndarray) -> np.ndarray:
    speed = at_least(speed, 1)
    x = speed - 8.271
    ustar = 0.239 + 0.0433 * (x + np.sqrt(0.120 * x**2 + 0.181))  # review, eq. 27
    return cd_from_ustar(ustar, speed)


def zijlema2012(speed: np.ndarray, hold_ustar: bool) -> np.ndarray:
    reference = 31.5  # review, eq. 28c
    x = (at_most(speed, ZIJLEMA_PEAK) if hold_ustar else speed) / reference  # review, eq. 28b
    cd = (0.55 + 2.97 * x - 1.49 * x**2) * 1e-3  # review, eq. 28a
    if hold_ustar:
        return cd * (ZIJLEMA_PEAK / at_least(speed, ZIJLEMA_PEAK)) ** 2
    return _floored(cd, past_peak=speed > reference)


def peng_li2015(speed: np.ndarray, a: float, c: float) -> np.ndarray:
    x = speed - 33
    return _floored((-a * x**2 + c) * 1e-3, past_peak=x > 0)  # review, eq. 30


def _floored(cd: np.ndarray, past_peak: np.ndarray) -> np.ndarray:
    return np.maximum(cd, cd.dtype.type(HIGH_WIND_FLOOR) * past_peak, out=cd)


def _line(a: float, b: float) -> dict[str, Option]:
    return {
        "a": number_option(a, "C in a calm", 0.01, 10),
        "b": number_option(b, "rise of C per m/s", 0, 0.5, "s/m"),
    }


def _ustar_line(a: float, b: float) -> dict[str, Option]:
    return {
        "a": number_option(a, "slope of u*", 0.03, 0.2),
        "b": number_option(b, "offset of u* in m/s", 0, 1, "m/s"),
    }


_CONSTANT_CD = Option(
    None,
    "the drag coefficient, such as 0.0025",
    drag_value,
    required=True,
    as_field=FieldLimits(1e-5, LARGEST_CD, "1"),
)
_wind = partial(Scheme, family="wind")
_RISES = "The line keeps rising; set drag.max to limit it."
_GARRATT_DOI = "10.1175/1520-0493(1977)105<0915:RODCOO>2.0.CO;2"

# fmt: off
WIND_LAWS = (
    _wind(
        "constant", function=constant, law="Cd = cd",
        options={"cd": _CONSTANT_CD},
        source="Taylor 1916", doi="10.1098/rspa.1916.0005",
        notes="Taylor found 0.002 to 0.003.",
    ),
    _wind(
        "piecewise", function=broken_line, law="Cd is linear between the given points",
        options={"points": Option(None, "[speed, Cd] pairs by rising speed", curve_points, True)},
        source="Your own curve", outside="Cd is flat before the first point and after the last.",
    ),
    _wind("ekman1905", function=partial(constant, cd=2.6e-3), law="C = 2.6", source="Ekman 1905"),
    _wind(
        "wilson1960", function=wilson1960, law="C = 1.49 below 10 m/s, else 2.37",
        source="Wilson 1960", doi="10.1029/JZ065i010p03377", notes="The paper has this jump.",
    ),
    _wind(
        "wu1967", function=wu1967, law="C = 0.5·√U below 15 m/s, else 2.6", source="Wu 1967",
        outside="U is held to at least 1 m/s.", notes="The paper has this jump.",
    ),
    _wind(
        "smith_banke1975", function=linear, law="C = a + b·U", options=_line(0.63, 0.066),
        source="Smith and Banke 1975", doi="10.1002/qj.49710142920",
        outside=_RISES, notes="This is the default law of Delft3D FM.",
    ),
    _wind(
        "garratt1977", function=linear, law="C = a + b·U", options=_line(*GARRATT),
        speed_range=(4, 21), outside=_RISES,
        notes="With drag.max at 0.0035, it is ADCIRC's default.",
        source="Garratt 1977", doi=_GARRATT_DOI,
    ),
    _wind(
        "garratt1977_power", function=garratt1977_power, law="C = 0.51·U^0.46",
        speed_range=(4, 21), outside="It keeps rising. U is held to at least 1 m/s.",
        source="Garratt 1977", doi=_GARRATT_DOI,
    ),
    _wind(
        "smith1980", function=linear, law="C = a + b·U", options=_line(0.61, 0.063),
        source="Smith 1980", doi="10.1175/1520-0485(1980)010<0709:WSAHFO>2.0.CO;2",
        speed_range=(6, 22), outside=_RISES,
    ),
    _wind(
        "large_pond1981", function=large_pond1981, law="C = max(1.14, 0.49 + 0.065·U)",
        source="Large and Pond 1981", doi="10.1175/1520-0485(1981)011<0324:OOMFMI>2.0.CO;2",
        speed_range=(4, 26), outside=_RISES,
    ),
    _wind(
        "wu1982", function=linear, law="C = a + b·U", options=_line(*WU),
        source="Wu 1982", doi="10.1029/JC087iC12p09704",
        speed_range=(1, math.inf), outside="The line runs on to calm.",
    ),
    _wind(
        "powell2003", function=powell2003,
        law="C is the lesser of large_pond1981 and the line through (27.4, 1.97), (33, 2.15), "
        "(41, 1.86) and (50.9, 1.51)",
        source="Powell, Vickery and Reinhold 2003", doi="10.1038/nature01481",
        speed_range=(27, 51), outside="It joins large_pond1981 below, and is flat above.",
        departures="The paper has dropsonde bin means and no formula. These points are "
        "second-hand readings of its figure.",
    ),
    _wind(
        "large_yeager2009", function=large_yeager2009,
        law="C = 2.7/U + 0.142 + U/13.09 − 3.14807e-10·U⁶ below 33 m/s, else 2.34",
        source="Large and Yeager 2009", doi="10.1007/s00382-008-0441-3",
        outside="U is held to at least 1 m/s.", notes="Most ocean models use this law.",
    ),
    _wind(
        "foreman_emeis2010", function=partial(linear_ustar, slowest=8), law="u* = a·U − b",
        options=_ustar_line(0.051, 0.14),
        source="Foreman and Emeis 2010", doi="10.1175/2010JPO4420.1",
        speed_range=(8, math.inf), outside="Below 8 m/s, Cd keeps its value there.",
        departures="Eq. 25 of Bryant and Akbar also takes 8 m/s off U, which makes u* negative.",
    ),
    _wind(
        "hwang2011", function=hwang2011,
        law="Cd = (−0.0160·U² + 0.967·U + 8.058)·1e-4 to 50.33 m/s, then u* = 2.02558",
        source="Hwang 2011", doi="10.1175/2010JTECHO812.1",
        speed_range=(0, 50), outside="Above 50.33 m/s the stress stays at its peak.",
        notes="SWAN's ST6 physics and WAVEWATCH III use this form.",
    ),
    _wind(
        "andreas2012", function=andreas2012,
        law="u* = 0.239 + 0.0433·(x + √(0.120·x² + 0.181)), x = U − 8.271",
        source="Andreas, Mahrt and Vickers 2012", doi="10.1175/JAS-D-11-0312.1",
        speed_range=(0, 27), outside="C tends to 3.4. U is held to at least 1 m/s.",
    ),
    _wind(
        "vatvani2012",
        function=partial(broken_line, points=((0, 1.0e-3), (28, 2.5e-3), (50, 1.5e-3))),
        law="C is linear through (0, 1.0), (28, 2.5) and (50, 1.5)", source="Vatvani et al. 2012",
        outside="Cd is flat above 50 m/s.", notes="This is the default law of SFINCS.",
    ),
    _wind(
        "zijlema2012", function=zijlema2012, law="C = 0.55 + 2.97·x − 1.49·x², x = U/31.5",
        options={"hold_ustar": Option(False, "hold u* above its peak, as SWAN does", flag)},
        source="Zijlema, van Vledder and Holthuijsen 2012", doi="10.1016/j.coastaleng.2012.03.002",
        speed_range=(0, 60),
        outside="C stops falling at 0.7. The bare parabola is negative above 68 m/s.",
    ),
    _wind(
        "edson2013_linear", function=partial(linear_ustar, slowest=8.5), law="u* = a·U − b",
        options=_ustar_line(0.062, 0.28),
        source="Edson et al. 2013", doi="10.1175/JPO-D-12-0173.1", speed_range=(8.5, 25),
        outside="Below 8.5 m/s, Cd keeps its value there. Above, the line runs on.",
    ),
    _wind(
        "peng_li2015", function=peng_li2015, law="C = c − a·(U − 33)²",
        options={
            "a": number_option(0.00215, "curvature", 0, 0.01, "s2/m2"),
            "c": number_option(2.797, "C at 33 m/s", 0.7, 10),
        },
        source="Peng and Li 2015", doi="10.1038/srep15496",
        outside="C stops falling at 0.7. The bare parabola is negative above 69 m/s.",
        notes="It was fitted to surges in the South China Sea.",
    ),
    _wind(
        "hsu2019_linear", function=linear, law="C = a + b·U", options=_line(0.42, 0.057),
        source="Hsu, Lien, D'Asaro and Sanford 2019", doi="10.1029/2018GL081574",
        speed_range=(25, 40), outside=_RISES, notes="This is the paper's fit to the wind alone.",
    ),
    _wind(
        "hsu2025", function=partial(linear_ustar, slowest=9), law="u* = a·U − b",
        options=_ustar_line(0.073, 0.44), source="Hsu 2025", doi="10.21926/aeer.2501007",
        speed_range=(9, 47),
        outside="Below 9 m/s, Cd keeps its value there; the law would give zero at 6 m/s. "
        "Above, the line runs on.",
    ),
)
# fmt: on
