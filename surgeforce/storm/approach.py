"""How close a storm comes to a set of points."""

from dataclasses import dataclass

import numpy as np

from surgeforce.core.earth import earth_centred
from surgeforce.storm.geometry import Centre, distance
from surgeforce.storm.points import Points
from surgeforce.storm.track import Storm

_STEP = np.timedelta64(600, "s")


@dataclass(frozen=True)
class Approach:
    """The least distance (m) from a storm's centre to any point, with the time and that point.

    ``crosses`` means that the centre passes among the points, and the time is one at which it does.
    """

    storm: str
    distance: float
    time: np.datetime64
    lon: float
    lat: float
    crosses: bool


def closest_approach(
    storm: Storm, points: Points, period: np.ndarray, tolerance: float = 500.0
) -> Approach:
    """To within ``tolerance`` metres, over that part of the period in which the storm exists.

    The distance can fall no faster than the storm moves, which rules out most times unseen.
    """
    times = storm.times_within(period, _STEP)
    lon, lat, *_ = storm.motion(times)
    path = earth_centred(lon, lat)
    least_possible = np.zeros(times.size)
    best = None
    while best is None or least_possible.min() < best.distance - tolerance:
        step = int(least_possible.argmin())
        radius = distance(points, Centre(lon[step], lat[step], 0.0, 0.0))
        nearest = int(radius.argmin())
        if best is None or radius[nearest] < best.distance:
            place = float(points.lon[nearest]), float(points.lat[nearest])
            best = Approach(
                storm.name,
                float(radius[nearest]),
                times[step],
                *place,
                bool(radius[nearest] < 1.5 * tolerance),
            )
        # An arc is at most π/2 times its chord, and all but equal to it when short.
        chord = np.linalg.norm(path - path[:, step, None], axis=0)
        moved = chord * (1 + 0.58 * (chord / 12.7e6) ** 2)
        least_possible = np.maximum(least_possible, radius[nearest] - moved)
    return best
