"""The wind around the ring of strongest wind: rotation, the storm's drift, and its uneven strength.

Angles are in radians.
"""

from math import pi, radians

import numpy as np

from surgeforce.core.angles import sin_and_cos
from surgeforce.core.lookup import Lookup
from surgeforce.storm.fix import Fix
from surgeforce.storm.geometry import Centre, fade, spiral
from surgeforce.storm.tables import QUADRANT_BEARINGS, SCALED_RADII, read_quadrants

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
    """A quadrant's say, which falls smoothly to nothing at the middle of the next."""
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
