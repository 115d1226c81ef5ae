"""The storms of a run: which they are, where the wind has them, and where they are to appear."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.config.schema import Config
from surgeforce.config.studies import NONE_CHOSEN, storm_test, target_area
from surgeforce.config.weather import VortexKeys
from surgeforce.core.arrays import magnitude, part_way
from surgeforce.core.cache import CaseCache
from surgeforce.core.constants import METRES_PER_DEGREE, STORM_REACH
from surgeforce.core.earth import Locator
from surgeforce.core.errors import InputError
from surgeforce.core.fixes import Outline
from surgeforce.core.layouts import wrap_longitude
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.progress import counted
from surgeforce.core.times import bracketing
from surgeforce.core.values import is_dataset
from surgeforce.forcing.stress_law import GEOMETRY
from surgeforce.io.paths import find_files
from surgeforce.readers.gridded.source import Source, map_readings
from surgeforce.resample.follow import Following
from surgeforce.resample.layer import Window
from surgeforce.storm import SEARCH_RADIUS, Points, Storm, Vortex, distance, find_centre
from surgeforce.storm.centre import MAX_OFFSET
from surgeforce.storm.fill import complete, has_strength, ten_minute_factor
from surgeforce.storm.merge import share_to_move
from surgeforce.storm.track import FADE_TIME, HALF_WINDOW, Timeline, to_seconds

# Farther apart than this and half a cell, the sectors of an eyewall are in the wrong place.
_FAR_APART = 50_000.0
_SPOT_CHECKS = 5
# This far past its reach, a storm still shares points with another, or takes over from a grid.
_PAST_REACH = 450_000.0
# A wind is far weaker than its track below this share of it, if it also lacks this many m/s.
_WEAK_SHARE, _WEAK_GAP = 0.72, 15.0

OFF_TRACK = NoticeKind(
    "At {time} the wind's own centre is {offset:km} from the track of {storm}, which misplaces "
    "sectors and storm-following interpolation. Set track.recentre: true."
)
VORTEX_OFF_TRACK = NoticeKind(
    "track.recentre puts the vortex of {storm} on the wind's own centre, which at {time} is "
    "{offset:km} from the track. `recentre: false` puts the storm on the track."
)
WEAK_STORM = NoticeKind(
    "The wind is far weaker than the track of {storm}. At the times looked at it peaks at "
    "{wind:.1f} m/s, where the track has {track:.0f} m/s. Add `vortex: {{}}` to give the storm the "
    "track's strength."
)
STRONG_STORM = NoticeKind(
    "At {time} the wind peaks at {wind:.1f} m/s, where the track of {storm} has {track:.0f} m/s. "
    "The vortex only adds to the wind. Set vortex.blend: replace to give it the track's strength."
)
_MISSES = "{source}: the track of {storm} runs {track:period}, which misses the run's {run:period}."
NO_STORM = NoticeKind("No storm that is chosen comes near the target in {run:period}.")
STORM_LEFT_OUT = NoticeKind(_MISSES + " It is left out.")


def read_storms(
    config: Config,
    period: np.ndarray | None,
    notices: list[Notice],
    shared: CaseCache,
    wind: Source | None = None,
) -> list[Storm]:
    """The config's storms. Given the run's period, only those that can affect it."""
    if config.track is None:
        return []
    with config.at("track", "archive" if config.track.archive else "path"):
        track_files(config)
    once = (config.cache if config.study else shared).once
    # An event was chosen when it became a case.
    meets_keys = None if config.study == "events" else storm_test(config, wind)
    if period is not None and storms_come_and_go(config):
        storms = _storms_in_reach(config, period, meets_keys, once, wind)
        if not (storms or wind):
            with config.at("track"):
                raise InputError(f"{NO_STORM(run=period)} Check the period and the target.")
        if not (storms or config.study):
            notices.append(NO_STORM(run=period))
        notices += [notice for storm in storms for notice in storm.fixes.notices]
        return storms
    if not (tracks := config.track.read(period, once, meets_keys or (lambda _: True))):
        with config.at("track"):
            raise InputError(NONE_CHOSEN)
    notices += [notice for track in tracks for notice in track.notices]
    storms = [Storm.from_track(track) for track in tracks]
    return storms if period is None else during(storms, period, notices)


def storms_come_and_go(config: Config) -> bool:
    """Whether the run takes whichever storms its period has, and so may have none at times."""
    return bool(config.track and (config.track.takes_all or config.study == "split"))


def _storms_in_reach(
    config: Config,
    period: np.ndarray,
    meets_keys: Callable[[Outline], bool] | None,
    once: Callable[..., Any],
    wind: Source | None,
) -> list[Storm]:
    """Each with the times at which it is near, so that it costs nothing while it is far away."""
    assert config.track
    first, last = to_seconds(period[[0, -1]])
    # A storm's radius and azimuth are written however far away it is.
    has_geometry = any(GEOMETRY.intersection(output.variables or ()) for output in config.outputs)
    area, reach = None if has_geometry else target_area(config, wind), _greatest_reach(config)

    def near(track: Outline) -> tuple[float, float] | None:
        span = area.times_within(track, reach) if area else track.seconds[[0, -1]]
        if span is None or span[0] - FADE_TIME >= last or span[1] + FADE_TIME <= first:
            return None
        return span[0] - FADE_TIME, span[1] + FADE_TIME

    def keep(track: Outline) -> bool:
        return near(track) is not None and (meets_keys is None or meets_keys(track))

    tracks = config.track.read(_widened(period, FADE_TIME), once, keep)
    return [
        replace(Storm.from_track(track), near=span)
        for track in tracks
        if (span := near((track.unperturbed or track).outline))
    ]


def _greatest_reach(config: Config) -> float:
    """How far from its track a storm can change the fields, in metres."""
    assert config.track
    track, blend_radius = config.track, config.vortex and config.vortex.blend_radius
    moved = 1000 * np.hypot(track.perturb.across, track.perturb.along) if track.perturb else 0
    reach = max(STORM_REACH, 1000 * track.reach, 1000 * (blend_radius or 0))
    return reach + _PAST_REACH + moved + (MAX_OFFSET if track.recentre else 0)


def _widened(period: np.ndarray, seconds: float) -> np.ndarray:
    margin = np.timedelta64(int(seconds), "s")
    return np.array([period[0] - margin, period[-1] + margin])


def track_files(config: Config) -> tuple[Path, ...]:
    patterns = [path for path in config.track.files if not is_dataset(path)] if config.track else []
    return find_files(patterns, "track") if patterns else ()


def during(storms: Sequence[Storm], period: np.ndarray, notices: list[Notice]) -> list[Storm]:
    """The storms that exist within a period, of which there must be one."""
    present = [
        storm for storm in storms if storm.times[0] <= period[-1] and storm.times[-1] >= period[0]
    ]
    for storm in storms:
        if storm not in present:
            facts = {
                "source": storm.source,
                "storm": storm.name,
                "track": storm.times,
                "run": period,
            }
            if not present:
                fault = NoticeKind(_MISSES)(**facts)
                raise InputError(f"{fault} Check track.path, track.storm and the wind's dates.")
            notices.append(STORM_LEFT_OUT(**facts))
    return present


@dataclass(frozen=True)
class Centres:
    """Where the wind has a storm at its own times, and how far that is from the track (m).

    The place and the offset are NaN where no vortex was found. ``peak`` is the greatest wind
    around the storm, and is NaN where the track is off the grid.
    """

    storm: Storm
    times: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    offset: np.ndarray
    peak: np.ndarray

    def describe(self) -> str:
        found = np.isfinite(self.offset)
        if not found.any():
            return "no centre found in the wind, so the track's is kept"
        return (
            f"centre found in the wind at {found.sum()} of {found.size} times, "
            f"{self.offset[found].min() / 1e3:.0f} to {self.offset[found].max() / 1e3:.0f} km "
            "from the track's"
        )

    def where_misplaced(self) -> tuple[np.ndarray, np.ndarray]:
        """The centres, but on the track where they lie well inside its radius of maximum wind."""
        share = share_to_move(self.offset, _from_track(self.storm, "rmw", self.times))
        lon, lat, *_ = self.storm.motion(self.times)
        return lon + share * wrap_longitude(self.lon - lon), part_way(lat, self.lat, share)

    def off_track(self, kind: NoticeKind, finest: Source, period: np.ndarray) -> Iterator[Notice]:
        offsets = np.nan_to_num(self.offset) * np.isin(self.times, bracketing(self.times, period))
        if offsets.max(initial=0) > _FAR_APART + finest.grid().spacing * METRES_PER_DEGREE / 2:
            time = self.times[offsets.argmax()]
            yield kind(time=time, offset=offsets.max(), storm=self.storm.name)

    def too_weak(self, multiplier: float) -> Iterator[Notice]:
        seen = np.isfinite(self.peak)
        track = _from_track(self.storm, "vmax", self.times[seen]).max(initial=0)
        mean = track * ten_minute_factor(self.storm.fixes.averaging_period)
        wind = multiplier * self.peak[seen].max(initial=0)
        if wind < min(_WEAK_SHARE * mean, mean - _WEAK_GAP):
            yield WEAK_STORM(storm=self.storm.name, wind=wind, track=track)

    def too_strong(self, storm: Storm, multiplier: float) -> Iterator[Notice]:
        """Than a storm, which may be this one perturbed. Merging a vortex will not weaken it."""
        seen = np.isfinite(self.offset) & np.isfinite(self.peak)
        track = _from_track(storm, "vmax", self.times[seen])
        mean, wind = (
            track * ten_minute_factor(storm.fixes.averaging_period),
            multiplier * self.peak[seen],
        )
        excess = (wind - mean - _WEAK_GAP) * (track > 0)
        if excess.max(initial=0) > 0:
            worst = excess.argmax()
            time = self.times[seen][worst]
            yield STRONG_STORM(time=time, storm=storm.name, wind=wind[worst], track=track[worst])


def find_centres(
    storm: Storm, winds: Sequence[Source], period: np.ndarray, *, every: bool
) -> Centres:
    """At ``every`` one of the winds' times or at a few, by the finest grid that has a centre."""
    # The heading looks a few hours either side, and must not depend on where a run is cut.
    period = _widened(period, HALF_WINDOW if every else 0)
    times = np.unique(np.concatenate([bracketing(wind.times, period) for wind in winds]))
    times = times[(times >= storm.times[0]) & (times <= storm.times[-1])]
    if not every and times.size > _SPOT_CHECKS:
        spread = np.linspace(0, times.size - 1, _SPOT_CHECKS).round().astype(int)
        times = times[np.union1d(spread, _strongest_on_grid(storm, winds[0], times))]
    found = np.full((4, times.size), np.nan)

    def search(index: int) -> None:
        for wind in reversed(winds):
            *place, peak = _look(wind, storm, times[index])
            found[:, index] = *place, np.fmax(peak, found[3, index])
            if np.isfinite(place[0]):
                break

    map_readings(search, range(times.size), winds)
    return Centres(storm, times, *found)


def _look(wind: Source, storm: Storm, time: np.datetime64) -> tuple[float, ...]:
    """The centre's longitude, latitude and offset, and the peak wind. NaN is for not found."""
    step, guess = int(np.searchsorted(wind.times, time)), storm.at(time)
    if guess is None or step == wind.times.size or wind.times[step] != time:
        return (np.nan,) * 4
    window = Window.near(wind.grid(step), guess.lon, guess.lat, SEARCH_RADIUS)
    if window is None:
        return (np.nan,) * 4
    grid = window.crop(wind.grid(step))
    fields = window.read(wind, step, wind.names & {"u10", "v10", "msl"})
    radius, peak = distance(Points.of(grid), guess), np.nan
    if radius.min() < grid.spacing * METRES_PER_DEGREE:
        speed = magnitude(fields["u10"], fields["v10"]).ravel()
        peak = float(np.fmax.reduce(speed[radius < MAX_OFFSET], initial=np.nan))
    if (place := find_centre(grid, fields, guess)) is None:
        return np.nan, np.nan, np.nan, peak
    return *place, float(distance(Points(*np.array(place)[:, None]), guess)[0]), peak


def _strongest_on_grid(storm: Storm, wind: Source, times: np.ndarray) -> np.ndarray:
    """The position of the time at which the track is strongest, of those when it is on the grid."""
    lon, lat, *_ = storm.motion(times)
    on_grid = wind.moving | Locator(wind.grid()).covers(lon, lat)
    return (_from_track(storm, "vmax", times) * on_grid).argmax(keepdims=True)


def _from_track(storm: Storm, name: str, times: np.ndarray) -> np.ndarray:
    """One of the fixes' values, which is zero where the track does not tell."""
    if storm.fixes.faults or not has_strength(storm):
        return np.zeros(times.size)
    fixes, _ = complete(storm)
    values = getattr(fixes, name)
    return np.interp(to_seconds(times), to_seconds(fixes.times), values, left=0, right=0)


NO_VORTEX = NoticeKind("{storm} in {source} has no wind or pressure, so it gets no vortex.")
PERTURBATION_UNUSED = NoticeKind(
    "track.perturb cannot change the strength or size of gridded wind. Add `vortex: {{}}` for its "
    "vmax and rmw_factor to reach the wind."
)


@dataclass
class PlacedStorms:
    """A run's storms.

    Attributes:
        tracks: Where their tracks have them.
        storms: Where sectors and vortices are centred: on the tracks, or on the wind's own centres.
        notes: What was found out about each storm, by its position in ``storms``.
        following: How the wind is moved along with them, if it is.
        vortex_note: What the summary says of the vortices.
        off_grid: Whether the vortices give the wind where its grid ends.
        merges: Whether they add to the gridded wind, and do not take its place.
        lacking: The fields that the wind lacks, and they give.
    """

    tracks: list[Storm]
    storms: list[Storm]
    notes: list[list[str]]
    following: Following | None = None
    vortices: list[Vortex] = field(default_factory=list)
    vortex_note: str = ""
    off_grid: bool = False
    merges: bool = False
    lacking: frozenset[str] = frozenset()

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline([vortex.storm for vortex in self.vortices])

    def vortices_at(self, time: np.datetime64) -> list[Vortex]:
        listed = (self.vortices[index] for index in self._timeline.at(time))
        return [vortex for vortex in listed if vortex.presence(time)]


def place_storms(
    config: Config,
    tracks: list[Storm],
    winds: Sequence[Source],
    times: np.ndarray,
    notices: list[Notice],
) -> PlacedStorms:
    placed = PlacedStorms(tracks, list(tracks), [list(track.fixes.notes) for track in tracks])
    blends = bool(winds and config.vortex and not config.vortex.only)
    placed.merges = bool(blends and config.vortex and config.vortex.merges)
    found = list(tracks)
    if winds:
        found = [
            _place_in_wind(placed, index, config, winds, times, blends, notices)
            for index in counted(range(len(tracks)), "Finding the storms in the wind")
        ]
    if config.vortex:
        with config.at("vortex"):
            placed.vortex_note = _describe(config.vortex, winds)
        _add_vortices(placed, config.vortex, bool(winds) and storms_come_and_go(config), notices)
        placed.lacking = frozenset({"u10", "v10", "msl"}).difference(
            winds[0].names if winds else ()
        )
    seamless = not any(vortex.as_in_0_1 for vortex in placed.vortices)
    placed.off_grid = bool(blends and seamless and config.wind and config.wind.outside == "calm")

    in_time = config.time.interpolation != "linear"
    between = any(not np.isin(times, wind.times).all() for wind in winds)
    if winds and tracks and ((in_time and between) or found != placed.storms):
        placed.following = Following(placed.storms, found, in_time, fades=seamless)
    return placed


def _place_in_wind(
    placed: PlacedStorms,
    index: int,
    config: Config,
    winds: Sequence[Source],
    times: np.ndarray,
    blends: bool,
    notices: list[Notice],
) -> Storm:
    """Settle where one storm is to appear, and give the storm as the wind has it."""
    assert config.track and config.wind
    track, notes, recentre = placed.tracks[index], placed.notes[index], config.track.recentre
    as_read = track.fixes.unperturbed
    change = config.track.perturb
    moved = bool(change and (change.across or change.along))
    searched = times
    if storms_come_and_go(config):
        # A storm that ends just before the run begins is still fading from its last centre.
        searched = to_seconds(_widened(times, FADE_TIME)).clip(*track.near).astype("datetime64[s]")
    centres = find_centres(
        Storm.from_track(as_read) if as_read else track, winds, searched, every=recentre or blends
    )
    found = centres.storm if moved else track
    if recentre or blends:
        lon, lat = centres.lon, centres.lat
        if placed.merges and not recentre:
            lon, lat = centres.where_misplaced()
        found = found.recentred(centres.times, lon, lat)
        notes.append(centres.describe())
    if recentre:
        placed.storms[index] = _with_shift(track, centres) if moved else found

    if recentre == blends:
        kind = VORTEX_OFF_TRACK if blends else OFF_TRACK
        notices += centres.off_track(kind, winds[-1], times)
    if not blends:
        notices += centres.too_weak(config.wind.multiplier or 1.0)
    if placed.merges:
        notices += centres.too_strong(track, config.wind.multiplier or 1.0)
    if moved:
        notes.append("the gridded storm is moved with the track, but waves and currents are not")
    if change and not blends and (change.vmax or change.rmw_factor != 1):
        notices.append(PERTURBATION_UNUSED())
    return found


def _with_shift(perturbed: Storm, centres: Centres) -> Storm:
    """The wind's own storm, moved as far as the perturbation moves the track."""
    after, before = (storm.motion(centres.times) for storm in (perturbed, centres.storm))
    lon, lat = centres.lon + after[0] - before[0], centres.lat + after[1] - before[1]
    unmoved = centres.storm.recentred(centres.times, centres.lon, centres.lat)
    return perturbed.recentred(centres.times, lon, lat).sharing_past(unmoved)


def _describe(settings: VortexKeys, winds: Sequence[Source]) -> str:
    """The vortex and its use, which must be one that this wind allows."""
    lacks_pressure = bool(winds) and "msl" not in winds[0].names
    if settings.only and not lacks_pressure:
        fault = f"{winds[0].label} has its own" if winds else "there is no wind.path"
        raise InputError(
            f"`only: pressure` is for gridded wind that has no pressure, but {fault}. Remove "
            "vortex.only to use the vortex's wind and pressure together."
        )
    if settings.only:
        return f"{settings.describe()}, for its pressure alone"
    if not winds:
        return settings.describe()
    use = ", merged into the wind" if settings.merges else ", replacing the storm in the wind"
    if lacks_pressure:
        use += ", which has no pressure; the vortex alone gives that"
    return settings.describe() + use


def _add_vortices(
    placed: PlacedStorms, settings: VortexKeys, may_have_none: bool, notices: list[Notice]
) -> None:
    may_skip = may_have_none or any(has_strength(storm) for storm in placed.storms)
    # Pressure alone has no eye to match in the wind, so it keeps to the track, which is truer.
    storms = placed.tracks if settings.only else placed.storms
    for storm, notes in zip(storms, placed.notes, strict=True):
        # A season's tracks often hold a weak system or two with positions alone.
        if may_skip and not has_strength(storm) and not storm.fixes.faults:
            notices.append(NO_VORTEX(storm=storm.name, source=storm.source))
            continue
        vortex = settings.build(storm)
        placed.vortices.append(vortex)
        notes += vortex.notes
