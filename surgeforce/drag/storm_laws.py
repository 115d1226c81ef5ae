"""Laws that depend on where a point lies in the storm."""

from functools import partial

import numpy as np

from surgeforce._jit import fused
from surgeforce.core.arrays import part_way
from surgeforce.core.constants import GRAVITY
from surgeforce.core.named_fields import FieldLimits
from surgeforce.drag.curves import at_least, at_most, continued, power, ramp, where
from surgeforce.drag.scheme import (
    Option,
    PartialCoefficient,
    Scheme,
    flag,
    number_between,
    number_option,
    one_of,
)
from surgeforce.drag.sectors import (
    FETCHES,
    LEFT_FRONT,
    REAR,
    RIGHT,
    by_sector,
    fetch_length,
    sector_weight,
)
from surgeforce.drag.wind_laws import GARRATT, HIGH_WIND_FLOOR, linear

_FRONT_LEFT, _FRONT_RIGHT = (270.0, 350.0), (350.0, 90.0)


def powell2006(
    speed: np.ndarray,
    azimuth: np.ndarray,
    radius: np.ndarray | None,
    blend: float,
    inner_radius: float | None,
) -> np.ndarray:
    cd = _powell_sectors(speed, azimuth, blend)
    if inner_radius is None or radius is None:
        return cd
    return where(radius < inner_radius, at_most(cd, 1.0e-3), cd)


@fused
def _powell_sectors(speed: np.ndarray, azimuth: np.ndarray, blend: float) -> np.ndarray:
    garratt = linear(speed, *GARRATT)
    cd, left_cd = at_most(garratt, 2.0e-3), at_most(garratt, 1.8e-3)
    right = continued(cd, speed, [(35, 2.0e-3), (45, 3.0e-3)])  # review, eq. 19a
    rear = continued(cd, speed, [(35, 2.0e-3), (45, 1.0e-3)])  # eq. 19b
    left = continued(left_cd, speed, [(25, 1.8e-3), (30, 4.5e-3), (45, 1.0e-3)])  # eq. 19c
    return by_sector(azimuth, blend, right, {LEFT_FRONT: left, REAR: rear})


def holthuijsen2012(speed: np.ndarray, azimuth: np.ndarray, blend: float) -> np.ndarray:
    def curve(a: float, b: float, c: float, d: float, e: float) -> np.ndarray:
        rising, falling = a + b * power(speed / 27.5, c), d * (1 - power(speed / 54, e))
        return at_least(np.minimum(rising, falling) * 1e-3, HIGH_WIND_FLOOR)  # review, eq. 29

    along_swell = curve(a=1.05, b=1.25, c=1.4, d=2.3, e=10)
    cross_swell = curve(a=0.7, b=1.1, c=6, d=8.2, e=2.5)
    return by_sector(azimuth, blend, along_swell, {LEFT_FRONT: cross_swell})


def hsu2019(
    speed: np.ndarray,
    azimuth: np.ndarray,
    radius: np.ndarray,
    translation_speed: np.ndarray,
    blend: float,
    fetch: str,
    turning: bool,
) -> PartialCoefficient:
    chi_over_speed = fetch_length(azimuth, radius, fetch) / speed.clip(25, 40)

    def sector(psi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """C and φ for waves that run at ψ degrees to the wind."""
        # A stalled storm, or waves at 90° or more, send z past its upper bound.
        advance = at_least(translation_speed * np.cos(np.radians(at_most(psi, 90))), 1e-6)
        z = (GRAVITY / 1000 / advance * chi_over_speed).clip(6.0, 21.0)  # ζ/1000, eq. 4
        c = where(z < 9, 2.7, -5.2e-3 * z**2 + 3.8e-3 * z + 3.05)  # eq. 5
        return c, (z >= 12) * (0.44 * z**2 - 9.70 * z + 52.45)  # eq. 6

    right_c, right_phi = sector(np.full_like(translation_speed, 30))
    left_c, left_phi = sector(30 + 6 * translation_speed)
    left = sector_weight(azimuth, _FRONT_LEFT, blend)
    front = left + sector_weight(azimuth, _FRONT_RIGHT, blend)
    left /= at_least(front, 1e-12)

    extreme = ramp(speed, 40, 50)
    cd = part_way(part_way(right_c, left_c, left), 1.6, extreme) * 1e-3
    phi = part_way(part_way(right_phi, left_phi, left), 0, extreme) if turning else None
    return PartialCoefficient(cd, at_most(front, 1) * ramp(speed, 20, 25), phi)


_storm = partial(Scheme, family="storm")
# No wider than the narrowest sector, so that only neighbours overlap.
_blend = partial(
    number_option, meaning="degrees over which sectors blend", low=0, high=90, unit="degrees"
)

STORM_LAWS = (
    _storm(
        "powell2006",
        function=powell2006,
        inputs=("azimuth",),
        optional_inputs=("radius",),
        law="With G = 0.75 + 0.067·U. Right (20–150°): C = min(G, 2.0) to 35 m/s, then linear to "
        "3.0 at 45. Rear (150–240°): the same, but to 1.0 at 45. Left-front (240–20°): "
        "min(G, 1.8) to 25 m/s, linear to 4.5 at 30, then to 1.0 at 45",
        options={
            "blend": _blend(40.0),
            "inner_radius": Option(
                None,
                "metres from the centre within which C is at most 1.0; Powell found 30000",
                partial(number_between, low=1000, high=500_000),
                as_field=FieldLimits(1000, 500_000, "m"),
                needs="radius",
            ),
        },
        sectors={"right": RIGHT, "rear": REAR, "left front": LEFT_FRONT},
        source="Powell 2006, as in Bryant and Akbar 2016",
        doi="10.3390/jmse4030058",
        outside="Cd is flat above 45 m/s.",
        departures="These are ADCIRC's curves. Eq. 19 of Bryant and Akbar leaves out the caps, "
        "and has U − 35 where U − 30 belongs.",
    ),
    _storm(
        "holthuijsen2012",
        function=holthuijsen2012,
        inputs=("azimuth",),
        law="C = max(0.7, min(a + b·(U/27.5)^c, d·(1 − (U/54)^e))). Right and rear (20–240°): "
        "a, b, c, d, e = 1.05, 1.25, 1.4, 2.3, 10. Left-front, in cross swell: "
        "0.7, 1.1, 6, 8.2, 2.5",
        options={"blend": _blend(40.0)},
        sectors={"right and rear": (RIGHT[0], REAR[1]), "left front": LEFT_FRONT},
        source="Holthuijsen, Powell and Pietrzak 2012",
        doi="10.1029/2012JC007983",
        outside="C is 0.7 from about 52 m/s up.",
        departures="Bryant and Akbar print c in place of e. The boundaries are Powell's.",
    ),
    _storm(
        "hsu2019",
        function=hsu2019,
        inputs=("azimuth", "radius", "translation_speed"),
        law="C = 2.7 for z < 9, else 3.05 + 0.0038·z − 0.0052·z². The stress turns clockwise by "
        "φ = 0° for z < 12, else 0.44·z² − 9.70·z + 52.45. z = g·χ/(1000·Uh·U·cos ψ), held "
        "between 6 and 21, with χ the fetch and Uh the storm's speed. ψ = 30° front-right "
        "(350–90°) and 30° + 6·Uh front-left (270–350°)",
        options={
            "blend": _blend(20.0, high=80),
            "fetch": Option(
                "period", "which of Hwang's fetches: period or height", partial(one_of, (*FETCHES,))
            ),
            "turning": Option(True, "include the crosswind stress", flag),
        },
        sectors={"front right": _FRONT_RIGHT, "rear": (90.0, 270.0), "front left": _FRONT_LEFT},
        source="Hsu, Lien, D'Asaro and Sanford 2019",
        doi="10.1029/2018GL081574",
        speed_range=(25, 40),
        outside="From 40 to 50 m/s, C goes linearly to 1.6 and φ to 0. From 25 down to 20 m/s, "
        "both go to the fallback. z is 21 for a stalled storm, or when ψ reaches 90°.",
        departures="The paper's fetch is in a supplement that we have not seen. We use the period "
        "fetch of Hwang 2016, which gives the paper's range of z.",
        notes="The storm's whole rear half takes the fallback, so choose drag.fallback with care. "
        "cd is the downwind coefficient; the crosswind stress is the downwind stress times tan φ, "
        "and ustar follows the whole stress.",
    ),
)
