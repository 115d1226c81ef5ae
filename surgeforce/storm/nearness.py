"""When a track is near a target, from its outline alone, which is quick enough for a catalogue."""

import numpy as np

from surgeforce.core.constants import EARTH_RADIUS
from surgeforce.core.earth import earth_centred
from surgeforce.core.fixes import Outline

# A distance may be too great by this share. To be exact from afar would try most of the points.
_SLACK = 0.002
_FINE_STEP = 600.0
_MOST_FINE_STEPS = 20_000
# In metres. A centre that is this near to one of a target's points is taken to be over it.
_OVERHEAD = 25_000.0
# The points within about this many metres of a centre are counted, among a sample of so many.
_NEARBY, _SAMPLE = 100_000.0, 4999


class TargetArea:
    """The points of a run's targets."""

    def __init__(self, lon: np.ndarray, lat: np.ndarray) -> None:
        from scipy.spatial import cKDTree

        points = earth_centred(np.asarray(lon, float), np.asarray(lat, float)).T
        self._tree = cKDTree(points, balanced_tree=False)
        self._middle = np.median(points, axis=0)
        self._sample = points[
            np.linspace(0, len(points) - 1, min(len(points), _SAMPLE)).astype(int)
        ]
        self._radius = np.linalg.norm(points - self._middle, axis=1).max()

    def is_reached(self, track: Outline, within: float, min_wind: float | None) -> bool:
        """Whether it comes within so many metres with this wind. A wind that is not listed may."""

        def is_strong(seconds: np.ndarray) -> np.ndarray | bool:
            return min_wind is None or track.vmax is None or _wind_at(track, seconds) >= min_wind

        distance, least = self._at_fixes(track, within)
        if ((distance <= within) & is_strong(track.seconds)).any():
            return True
        if least.min() > within or not np.any(is_strong(track.seconds)):
            return False
        seconds, places = _finely(track)
        return bool(((self._distance(places) <= within) & is_strong(seconds)).any())

    def times_within(self, track: Outline, within: float) -> tuple[float, float] | None:
        """Bounds, in seconds, on when it is within so many metres. None if it never is."""
        near = np.flatnonzero(self._at_fixes(track, within)[1] <= within)
        if not near.size:
            return None
        return track.seconds[max(near[0] - 1, 0)], track.seconds[: near[-1] + 2][-1]

    def closest_time(self, track: Outline) -> float:
        """In seconds. For a storm that passes over the target, when it bears most on its points.

        That is the squared wind times the number of points nearby. A mesh's nodes crowd at its
        coast of interest, so on a mesh it is about the time of landfall there.
        """
        from scipy.spatial.distance import cdist

        seconds, places = _finely(track)
        distance = self._distance(places)
        if distance.min() >= _OVERHEAD:
            return float(seconds[distance.argmin()])
        seconds, places = seconds[distance < _NEARBY], places[distance < _NEARBY]
        nearby = np.exp(-cdist(places, self._sample, "sqeuclidean") / _NEARBY**2).sum(axis=1)
        return float(seconds[(nearby * (1 + _wind_at(track, seconds) ** 2)).argmax()])

    def _at_fixes(self, track: Outline, within: float) -> tuple[np.ndarray, np.ndarray]:
        """Each fix's distance, and the least possible on the half legs either side of it.

        Where a fix is plainly beyond ``within``, its distance is only a bound.
        """
        places = earth_centred(track.lon, track.lat).T
        legs = _arc(np.linalg.norm(np.diff(places, axis=0), axis=1))
        half_leg = np.maximum(np.append(legs, 0), np.append(0, legs)) / 2
        distance = np.linalg.norm(places - self._middle, axis=1) - self._radius
        if (unsure := distance - half_leg <= within).any():
            distance[unsure] = self._distance(places[unsure])
        return distance, distance - half_leg

    def _distance(self, places: np.ndarray) -> np.ndarray:
        return _arc(self._tree.query(places, eps=_SLACK)[0])


def _wind_at(track: Outline, seconds: np.ndarray) -> np.ndarray:
    """Zero where the track gives none."""
    if track.vmax is None or not (known := np.isfinite(track.vmax)).any():
        return np.zeros(seconds.size)
    return np.interp(seconds, track.seconds[known], track.vmax[known], 0, 0)


def _arc(chord: np.ndarray) -> np.ndarray:
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1))


def _finely(track: Outline) -> tuple[np.ndarray, np.ndarray]:
    """Times a few minutes apart, and the Earth-centred positions then."""
    first, last = track.seconds[[0, -1]]
    step = max(_FINE_STEP, (last - first) / _MOST_FINE_STEPS)
    seconds = np.append(np.arange(first, last, step), last)
    lon, lat = (
        np.interp(seconds, track.seconds, degrees)
        for degrees in (np.unwrap(track.lon, period=360), track.lat)
    )
    return seconds, earth_centred(lon, lat).T
