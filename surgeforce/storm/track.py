"""One storm: its fixes, its motion between them, and its closest approach."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from surgeforce.core.constants import EARTH_RADIUS
from surgeforce.core.earth import earth_centred, east_and_north, geographic
from surgeforce.core.fixes import Fixes
from surgeforce.core.layouts import wrap_longitude
from surgeforce.storm.geometry import Centre, Points, distance, fade

HALF_WINDOW = 3 * 3600.0
STALL_SPEED = 0.5
TABLE_STEP = 600.0
# A longer leg gets fewer rows, so that a mistyped year does not fill the memory.
LONGEST_FINE_LEG = 10 * 86_400.0


def to_seconds(times: np.ndarray | np.datetime64) -> np.ndarray:
    return np.asarray(times, "datetime64[s]").astype(np.int64).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Route:
    """Fixes joined by great circles, each travelled at an even speed."""

    seconds: np.ndarray
    lon: np.ndarray
    lat: np.ndarray

    def position(self, seconds: np.ndarray) -> np.ndarray:
        """Earth-centred positions on the surface. The route waits at its ends."""
        fixes = earth_centred(self.lon, self.lat)
        fixes /= np.linalg.norm(fixes, axis=0)
        progress = np.interp(seconds, self.seconds, np.arange(self.seconds.size))
        leg = progress.astype(int)
        start, end = fixes[:, leg], fixes[:, np.minimum(leg + 1, self.seconds.size - 1)]
        done = progress - leg
        half_turns = 2 / np.pi * np.arcsin(np.linalg.norm(end - start, axis=0) / 2)
        # Spherical interpolation, written with sinc so that a leg may have no length.
        start_share, end_share = (part * np.sinc(part * half_turns) for part in (1 - done, done))
        return earth_centred(*geographic(start_share * start + end_share * end))

    def heading_and_speed(self, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the displacement over 3 hours either side. The heading runs on past 360°."""
        before = np.maximum(seconds - HALF_WINDOW, self.seconds[0])
        after = np.minimum(seconds + HALF_WINDOW, self.seconds[-1])
        chord = self.position(after) - self.position(before)
        arc = 2 * EARTH_RADIUS * np.arcsin(np.linalg.norm(chord, axis=0) / (2 * EARTH_RADIUS))
        speed = arc / np.maximum(after - before, 1.0)
        east, north = east_and_north(*geographic(self.position(seconds)))
        heading = np.degrees(np.arctan2((chord * east).sum(axis=0), (chord * north).sum(axis=0)))

        moving = speed >= STALL_SPEED
        if not moving.any():
            # A storm that only creeps keeps the heading of its quickest hours.
            quickest = speed.argmax()
            return np.full_like(speed, heading[quickest] if speed[quickest] > 1e-6 else 0.0), speed
        return np.interp(seconds, seconds[moving], np.unwrap(heading[moving], period=360)), speed


def tabulate_motion(route: Route, course: Route) -> np.ndarray:
    """Rows of seconds, lon, lat, heading and speed, dense enough to interpolate linearly.

    Positions are on ``route``; heading and speed are those of ``course``. Angles are unwrapped.
    """
    first, last = route.seconds[[0, -1]]
    starts, ends = route.seconds[:-1], route.seconds[1:]
    steps = TABLE_STEP * np.ceil((ends - starts) / LONGEST_FINE_LEG).clip(1)
    regular = map(np.arange, starts + -starts % TABLE_STEP, ends, steps)
    kinks = (route.seconds, course.seconds - HALF_WINDOW, course.seconds + HALF_WINDOW)
    seconds = np.unique(np.concatenate([*regular, *kinks]).clip(first, last))
    lon, lat = geographic(route.position(seconds))
    # Rounding gives a fix's own figures back, and keeps the equator out of the south.
    lon, lat = np.unwrap(lon, period=360).round(10), lat.round(10)
    return np.array([seconds, lon, lat, *course.heading_and_speed(seconds)])


# Beyond either end of its track, a storm fades away over this many seconds.
FADE_TIME = 6 * 3600.0


@dataclass(frozen=True, eq=False)
class Storm:
    """A storm's route, from its first time to its last. ``fixes`` is the track as it was read.

    ``near`` bounds the seconds in which it can affect a run, if that is known.
    """

    name: str
    source: str
    times: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    fixes: Fixes = field(repr=False)
    _table: np.ndarray = field(repr=False)
    near: tuple[float, float] = (-np.inf, np.inf)

    @classmethod
    def from_track(cls, fixes: Fixes) -> "Storm":
        route = Route(to_seconds(fixes.times), fixes.lon, fixes.lat)
        name = fixes.name or fixes.id or "the storm"
        table = tabulate_motion(route, route)
        storm = cls(name, fixes.source, fixes.times, fixes.lon, fixes.lat, fixes, table)
        if fixes.unperturbed and fixes.shared_until is not None:
            return storm.sharing_past(cls.from_track(fixes.unperturbed))
        return storm

    def sharing_past(self, unperturbed: "Storm") -> "Storm":
        """The heading looks ahead, and must not let members differ before their tracks part."""
        if self.fixes.shared_until is None:
            return self
        (seconds, lon, lat, heading, speed), shared = self._table, unperturbed._table
        shared_heading, shared_speed = (np.interp(seconds, shared[0], row) for row in shared[3:])
        parted = ((seconds - to_seconds(self.fixes.shared_until)) / HALF_WINDOW).clip(0, 1)
        turn = np.unwrap(wrap_longitude(heading - shared_heading), period=360)
        motion = shared_heading + parted * turn, shared_speed + parted * (speed - shared_speed)
        return replace(self, _table=np.array([seconds, lon, lat, *motion]))

    def at(self, time: np.datetime64) -> Centre | None:
        """The centre at one time, or None before and after the track."""
        lon, lat, heading, speed = map(float, self.motion(time))
        return None if np.isnan(lat) else Centre(lon, lat, heading, speed)

    def presence(self, time: np.datetime64) -> tuple[float, np.datetime64]:
        """How present the storm is, from 0 to 1, and the time on its track at which it is held.

        It is wholly present from its first fix to its last, and waits at either while it fades.
        """
        if self.times[0] <= time <= self.times[-1]:
            return 1.0, time
        held = np.clip(time, self.times[0], self.times[-1])
        away = np.abs(to_seconds(time) - to_seconds(held))
        return float(fade(away, 0.0, FADE_TIME)), held

    @property
    def fading_span(self) -> tuple[float, float]:
        """The seconds between which it is present at all."""
        first, last = to_seconds(self.times[[0, -1]])
        return first - FADE_TIME, last + FADE_TIME

    def motion(self, times: np.ndarray | np.datetime64) -> tuple[np.ndarray, ...]:
        """Longitude (±180), latitude, heading and speed; NaN before and after the track."""
        seconds = to_seconds(times)
        knots, *rows = self._table
        lon, lat, heading, speed = (np.interp(seconds, knots, row) for row in rows)
        absent = np.where((seconds < knots[0]) | (seconds > knots[-1]), np.nan, 0.0)
        # A heading just below zero rounds to 360 under the first modulo.
        return (
            wrap_longitude(lon) + absent,
            lat + absent,
            heading % 360 % 360 + absent,
            speed + absent,
        )

    def times_within(self, period: np.ndarray, step: np.timedelta64) -> np.ndarray:
        """Times ``step`` apart over the part of a period in which the storm exists, and its end."""
        start, end = np.clip([period[0], period[-1]], self.times[0], self.times[-1])
        return np.append(np.arange(start, end, step), end)

    def limited_to(self, times: np.ndarray) -> "Storm":
        """The same motion, wholly present only from the first of these times to the last."""
        within = np.union1d(times[[0, -1]], self.times.clip(times[0], times[-1]))
        lon, lat, *_ = self.motion(within)
        return replace(self, times=within, lon=lon, lat=lat)

    def recentred(self, times: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> "Storm":
        """This storm, moved onto a wind field's own centres, which are NaN where none was found.

        At such a time the position is the track's. The heading and speed ignore that detour:
        they follow the track shifted by the offsets of the centres found before and after.
        """
        track = Route(to_seconds(self.times), self.lon, self.lat)
        seconds = to_seconds(times)
        during = (seconds >= track.seconds[0]) & (seconds <= track.seconds[-1])
        seconds, lon, lat = seconds[during], np.asarray(lon)[during], np.asarray(lat)[during]
        found = np.isfinite(lon) & np.isfinite(lat)
        if not found.any():
            return self
        offsets = np.zeros((3, seconds.size))
        offsets[:, found] = earth_centred(lon[found], lat[found]) - track.position(seconds[found])

        # Between two found centres, the track's own fixes have no say.
        superseded = np.interp(track.seconds, seconds, found, left=0, right=0) == 1
        knots = np.union1d(seconds, track.seconds[~superseded])
        route = _shifted(track, knots, seconds, offsets)
        course = _shifted(track, knots, seconds[found], offsets[:, found])
        return replace(
            self,
            times=knots.astype(np.int64).astype("datetime64[s]"),
            lon=route.lon,
            lat=route.lat,
            _table=tabulate_motion(route, course),
        )


def _shifted(track: Route, knots: np.ndarray, seconds: np.ndarray, offsets: np.ndarray) -> Route:
    """The track at ``knots``, plus offsets known at ``seconds`` and held beyond them."""
    shift = np.array([np.interp(knots, seconds, component) for component in offsets])
    return Route(knots, *geographic(track.position(knots) + shift))


class Timeline:
    """Which of a run's storms matter at a time. A run of decades has hundreds, and few at once."""

    def __init__(self, storms: Sequence[Storm]) -> None:
        spans = [np.clip(storm.near, *storm.fading_span) for storm in storms]
        self._first, self._last = np.reshape(spans, (-1, 2)).T

    def at(self, time: np.datetime64) -> list[int]:
        """Their positions among the storms."""
        if not self._first.size:
            return []
        seconds = to_seconds(time)
        return np.flatnonzero((self._first <= seconds) & (seconds <= self._last)).tolist()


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
