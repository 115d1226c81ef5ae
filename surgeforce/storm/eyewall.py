"""What a vortex is fitted to, and the wind around its ring of strongest wind.

Angles are in radians.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import pi, radians, sin

import numpy as np

from surgeforce._jit import fused
from surgeforce._jit.angles import sin_and_cos
from surgeforce.core.arrays import Lookup, part_way, split
from surgeforce.storm.geometry import Centre, fade, spiral

EARTH_ROTATION = 7.292e-5

# The 10-minute mean over the 1-minute wind at sea: the WMO's factor (Harper et al. 2010).
ONE_MINUTE_FACTOR = 0.93


@dataclass(frozen=True, eq=False)
class Fix:
    """One completed fix, in SI, with its winds and radii as the track gives them.

    Attributes:
        wind_radius: By isotach and quadrant. Zero means that the wind there is weaker than the
            isotach, and NaN that the track does not say.
        ten_minute_factor: What would make the track's winds 10-minute means.
        wind_factor: What the vortex multiplies them by, which the user may have set.
        radius_factor: What it multiplies the wind radii by.
    """

    centre: Centre
    vmax: float
    pmin: float
    rmw: float
    pouter: float
    isotachs: np.ndarray
    wind_radius: np.ndarray
    ten_minute_factor: float
    wind_factor: float
    radius_factor: float

    @property
    def peak(self) -> float:
        return float(self.vmax * self.wind_factor)

    @property
    def one_minute_wind(self) -> float:
        """The wind that published relations take."""
        return self.vmax * self.ten_minute_factor / ONE_MINUTE_FACTOR


def coriolis(centre: Centre) -> float:
    """The size of the Coriolis parameter, kept above zero on the equator."""
    return 2 * EARTH_ROTATION * sin(radians(max(abs(centre.lat), 1.0)))


# Profiles are tabulated along the middle of each quadrant, and read at any radius and bearing.

QUADRANT_BEARINGS = np.radians([45, 135, 225, 315])

# A table's columns are even in log(r / rmw), and one of them lies on the eyewall.
COLUMNS_PER_UNIT, EYEWALL_COLUMN = 48, 240
SCALED_RADII = np.exp(np.arange(-EYEWALL_COLUMN, 7 * COLUMNS_PER_UNIT) / COLUMNS_PER_UNIT)
INSIDE, OUTSIDE = np.split(SCALED_RADII, [EYEWALL_COLUMN])


def scale_radius(radius: np.ndarray, rmw: float) -> np.ndarray:
    """r / rmw, kept within the tables."""
    return (radius / rmw).clip(float(SCALED_RADII[1]), float(SCALED_RADII[-2]))


@fused
def read_quadrants(
    log_radius: np.ndarray,
    bearing: np.ndarray,
    weight: Callable[[np.ndarray], np.ndarray],
    tables: Sequence[Lookup],
) -> list[np.ndarray]:
    """The values of tables of (quadrant, radius), at log(r / rmw) and a bearing in radians.

    ``weight`` gives one quadrant's weight at a share of the way from its middle to the next one's.
    """
    column, outward = split(log_radius * COLUMNS_PER_UNIT + EYEWALL_COLUMN)
    quadrant, onward = split(bearing / (pi / 2) - 0.5)
    current, following = (
        column + (side & 3) * SCALED_RADII.size for side in (quadrant, quadrant + 1)
    )
    say = weight(onward)
    return [
        part_way(table.at(following, outward), table.at(current, outward), say) for table in tables
    ]


@fused
def read_profile(log_radius: np.ndarray, profile: Lookup) -> np.ndarray:
    """The values of a table that has one row for every bearing."""
    return profile.at(*split(log_radius * COLUMNS_PER_UNIT + EYEWALL_COLUMN))


# The surface wind takes on this share of the storm's motion, turned cyclonically by this angle
# (Lin and Chavas 2012). The cap, a share of the peak wind, keeps a weak, fast storm closed.
DRIFT_SHARE = 0.55
DRIFT_TURN = radians(20)
DRIFT_CAP = 0.25

# Inflow reaches its outer angle at this many times the radius of maximum wind, and wind radii
# are fitted no closer in.
EYEWALL_EDGE = 1.2
OUTER_INFLOW = radians(25)

# Where an isotach falls short of the eyewall, the wind there is at most this share of it. But no
# quadrant is made weaker than the second share, lest a radius that was only left out calm it.
BELOW_ISOTACH = 0.9
WEAKEST_QUADRANT = 0.6

_RING = np.radians(np.arange(360.0))


def drift_speed(centre: Centre, peak: float) -> float:
    return min(DRIFT_SHARE * centre.speed, DRIFT_CAP * peak)


def inflow_angle(scaled_radius: np.ndarray) -> np.ndarray:
    """10° at the centre, 20° at rmw and 25° from 1.2 rmw on (Bretschneider 1972)."""
    inflow = radians(10) * scaled_radius.clip(0, 1)
    inflow += OUTER_INFLOW * scaled_radius.clip(1, EYEWALL_EDGE)
    inflow += radians(10) - OUTER_INFLOW
    return inflow


def full_wind(
    centre: Centre,
    peak: float,
    bearing: tuple[np.ndarray, np.ndarray],
    inflow: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Outward and anticlockwise wind at full strength, at a bearing given as (sine, cosine).

    Rotation and drift add up to ``peak`` where they line up.
    """
    drift = drift_speed(centre, peak)
    return spiral(centre, bearing, peak - drift, inflow, drift, DRIFT_TURN)


def full_speed(
    centre: Centre, peak: float, bearing: np.ndarray, inflow: np.ndarray | float = OUTER_INFLOW
) -> np.ndarray:
    return np.hypot(*full_wind(centre, peak, sin_and_cos(bearing), np.asarray(inflow)))


def smooth_weight(share: np.ndarray) -> np.ndarray:
    """A quadrant's weight, which falls smoothly to nothing at the middle of the next."""
    return fade(share, 0.0, 1.0)


def ring_mean_share(one_minute_wind: float) -> float:
    """The eyewall's mean wind as a share of the track's (Avenas et al. 2023).

    >>> [round(ring_mean_share(wind), 2) for wind in (15, 33, 50, 70)]
    [1.0, 0.88, 0.82, 0.79]
    """
    return min(0.6967 + 6.1992 / one_minute_wind, 1.0)


def quadrant_strengths(fix: Fix) -> np.ndarray:
    """Each quadrant's eyewall as a share of full strength, for a peak that is only local.

    The peak stays on the side where the drift adds to the rotation, and the rest of the ring is
    weakened until its mean is the observed one. A quadrant in which an isotach does not reach
    the eyewall is held below that isotach, and cannot have the peak.
    """
    centre = fix.centre
    full = full_speed(centre, fix.peak, QUADRANT_BEARINGS)
    isotachs = fix.isotachs[:, None] * fix.wind_factor
    reaches = fix.wind_radius >= fix.rmw
    # An isotach that reaches the eyewall nowhere only shows that the track's rmw is too large.
    short = (fix.wind_radius == 0) | (~reaches & reaches.any(axis=1, keepdims=True))
    missed = short & (isotachs > np.where(reaches, isotachs, 0).max(axis=0, initial=0))
    ceiling = np.where(missed, BELOW_ISOTACH * isotachs, np.inf).min(axis=0, initial=np.inf)

    from_peak = QUADRANT_BEARINGS - radians(centre.heading) - centre.spin * pi / 2
    favour = (1.01 + np.cos(from_peak)) * (ceiling == ceiling.max())
    weakness = 1 - favour / favour.max()
    excess = max(full.mean() - fix.peak * ring_mean_share(fix.one_minute_wind), 0)
    strengths = 1 - weakness * excess / (full * weakness).mean()
    # Restoring the peak lifts every quadrant, so the ceilings are applied a second time.
    for _ in range(2):
        held = np.minimum(strengths, ceiling / full).clip(WEAKEST_QUADRANT)
        strengths = with_peak(held, centre, fix.peak)
    return strengths


def with_peak(strengths: np.ndarray, centre: Centre, peak: float) -> np.ndarray:
    """The quadrants' strengths, scaled so that the strongest wind on the ring is ``peak``."""
    if (strengths == 1).all():
        return strengths
    eyewall = np.ones_like(_RING)
    table = np.broadcast_to(strengths[:, None], (4, SCALED_RADII.size))
    (ring,) = read_quadrants(np.log(eyewall), _RING, smooth_weight, [Lookup(table)])
    return strengths * peak / (ring * full_speed(centre, peak, _RING, inflow_angle(eyewall))).max()
