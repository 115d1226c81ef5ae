"""The keys that depend on the inputs: which storms come near, and the period of each case."""

import datetime as dt
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from surgeforce.config.schema import Config, Output
from surgeforce.config.templates import with_templates
from surgeforce.config.weather import VORTEX_STEP, Wind
from surgeforce.core.errors import InputError
from surgeforce.core.fixes import Outline
from surgeforce.core.layouts import Grid
from surgeforce.core.projection import projection_of
from surgeforce.core.times import SECOND, bracketing, format_period
from surgeforce.formats.templates import template_of
from surgeforce.io.paths import find_file
from surgeforce.readers.gridded.opening import is_cut_to_period
from surgeforce.readers.gridded.source import Source
from surgeforce.readers.meshes import read_mesh
from surgeforce.storm.nearness import TargetArea
from surgeforce.storm.track import to_seconds

NONE_CHOSEN = (
    "no storm that it names comes within track.within of the target with track.min_wind. Raise "
    "track.within, lower track.min_wind, or name another storm."
)

_HOUR = 3600
# Along each side of a box, and of the wind's grid, so many points are enough to tell nearness.
_MOST_LINES = 300
_SPLIT_UNITS: dict[str, Any] = {"year": "Y", "month": "M"}


def target_area(config: Config, wind: Source | None = None) -> TargetArea | None:
    """Every output's points. None if one follows the storm. ``wind`` saves opening it again."""

    def make() -> TargetArea | None:
        places = [_places_of(output, config, wind) for output in config.outputs]
        if not all(places):
            return None
        parts = [np.reshape(part, (2, -1)) for output in places for part in output]
        return TargetArea(*np.hstack(parts))

    keys = {"mesh", "grid", "stations", "crs", "template"}
    described = config.model_dump_json(include={"outputs": {"__all__": keys}})
    if not all(out.mesh or out.box or out.stations or out.template for out in config.outputs):
        described += config.model_dump_json(include={"wind"})
    return config.cache.once(("target area", described), make)


def _places_of(output: Output, config: Config, wind: Source | None) -> list[Any]:
    """The longitudes and latitudes of each thing that says where an output lies."""
    if template := template_of(output):
        output = output.model_copy(update=template.output_keys(output))
    places: list[Any] = []
    if output.stations:
        from surgeforce.readers.observations.stations import read_stations

        places.append(read_stations(output.stations).coordinates())
    if output.mesh:
        places.append(read_mesh(find_file(output.mesh, "mesh"), output.crs).coordinates())
    if box := output.box:
        x, y = np.meshgrid(
            *(
                np.linspace(first, first + size, _lines(size, box.step))
                for first, size in ((box.west, box.width), (box.south, box.north - box.south))
            )
        )
        projection = projection_of(output.crs) if box.in_metres else None
        places.append(projection.to_degrees(x, y) if projection else (x, y))
    if not places and config.wind and not (wind := wind or _wind(config)).moving:
        places.append(_thinned(wind.grid()))
    return places


def _lines(size: float, step: float | str) -> int:
    return _MOST_LINES if isinstance(step, str) else min(round(size / step) + 1, _MOST_LINES)


def _thinned(grid: Grid) -> list[np.ndarray]:
    lines = (np.linspace(0, size - 1, min(size, _MOST_LINES)).astype(int) for size in grid.shape)
    kept = np.ix_(*lines)
    return [degrees[kept] for degrees in grid.coordinates()]


def _wind(config: Config, around: Any = None) -> Source:
    """Of a store or an archive, only the config's period is opened, or else ``around`` a time."""
    assert config.wind
    period = (around, around) if around else (config.time.start, config.time.end)
    key = "wind", config.wind.model_dump_json(), is_cut_to_period(config.wind.files) and period
    with config.at("wind", "archive" if config.wind.archive else "path"):
        return config.cache.once(key, partial(config.wind.open, *period))


def _required_area(config: Config, wind: Source | None, *key: str) -> TargetArea:
    if (area := target_area(config, wind)) is None:
        with config.at(*key):
            raise InputError(
                "this depends on the storm's distance from the target, and an output has no fixed "
                "target. Give each a mesh, stations, or a grid with its edges."
            )
    return area


def storm_test(config: Config, wind: Source | None = None) -> Callable[[Outline], bool] | None:
    """Whether a storm meets ``track.within`` and ``track.min_wind``, anywhere on its track."""
    assert config.track
    within, min_wind = config.track.within, config.track.min_wind
    if within:
        area = _required_area(config, wind, "track", "within")
        return lambda track: area.is_reached(track, within * 1000, min_wind)
    if min_wind:
        return lambda track: track.vmax is None or bool((track.vmax >= min_wind).any())
    return None


def event_ids(config: Config) -> list[str]:
    """The storms that ``vary: {track.storm: all}`` makes cases of."""
    if config.track is None:
        raise InputError("the config has no track whose storms could be cases. Add one.")
    meets_keys, (first, last) = storm_test(config), _known_ends(config, (-np.inf, np.inf))

    def is_chosen(track: Outline) -> bool:
        overlaps = track.seconds[0] <= last and track.seconds[-1] >= first
        return bool(overlaps) and (meets_keys is None or meets_keys(track))

    test = is_chosen if meets_keys or np.isfinite([first, last]).any() else None
    if ids := config.track.events(test, config.cache.once):
        return ids
    raise InputError(
        "no storm is chosen. Raise track.within, lower track.min_wind, or check the period and "
        "the target's longitudes."
    )


def _known_ends(config: Config, otherwise: tuple[float, float]) -> tuple[float, float]:
    """The period's ends in seconds: the config's, or else the wind's, or else these."""
    start, end = config.time.start, config.time.end
    # Under gfs, or with {case} in its path, the wind has no period that serves every case.
    if (
        config.wind
        and config.wind.archive != "gfs"
        and not (start and end)
        and not _is_by_case(config.wind)
    ):
        # Asked for a time beyond its own, a long store gives just its first and last.
        otherwise = tuple(to_seconds(_wind(config, dt.datetime.max).times[[0, -1]]))
    first, last = (
        float(to_seconds(np.datetime64(time))) if time else default
        for time, default in zip((start, end), otherwise, strict=True)
    )
    return first, last


def _is_by_case(wind: Wind) -> bool:
    return any(isinstance(path, str) and "{case}" in path for path in wind.files)


def around_approach(config: Config) -> Config:
    """With ``time.before`` and ``time.after`` turned into a start and an end."""
    time = config.time
    if not (time.before or time.after):
        return config
    assert config.track
    area = _required_area(config, None, "time", "before" if time.before else "after")
    tracks = config.track.read(None, config.cache.once, storm_test(config) or (lambda _: True))
    if not tracks:
        with config.at("track"):
            raise InputError(NONE_CHOSEN)
    step = int(time.step.total_seconds()) if isinstance(time.step, dt.timedelta) else _HOUR
    unit = max(step, _HOUR)
    closest = [round(area.closest_time(track.outline) / unit) * unit for track in tracks]
    first, last = np.array([min(closest), max(closest)], "datetime64[s]").tolist()
    start = first - time.before if time.before else time.start
    end = last + time.after if time.after else time.end
    if config.wind and time.step is None:
        start = _outward(config, start, 0) if time.before else start
        end = _outward(config, end, -1) if time.after else end
    elif start and end and time.after:
        end += (start - end) % dt.timedelta(seconds=step)
    ends = {"start": start, "end": end, "before": None, "after": None}
    return config.as_case(config.case, time=time.model_copy(update=ends))


def over_tracks(config: Config) -> Config:
    """An archive's wind has no period of its own, so by default it takes that of the storms."""
    time = config.time
    if (time.start and time.end) or not (config.wind and config.wind.archive and config.track):
        return config
    tracks = config.track.read(None, config.cache.once, storm_test(config))
    if not tracks:
        with config.at("track"):
            raise InputError(NONE_CHOSEN)
    fixes = np.sort(np.concatenate([track.times for track in tracks]))
    first, last = fixes[[0, -1]].tolist()
    ends = {
        "start": time.start or _outward(config, first, 0),
        "end": time.end or _outward(config, last, -1),
    }
    return config.as_case(config.case, time=time.model_copy(update=ends))


def _outward(config: Config, time: Any, side: int) -> Any:
    """The wind's time that is this or the next one out, to the past for side 0, if it has one."""
    moment = np.datetime64(time, "s")
    times = _wind(config, moment.item()).times
    return bracketing(times, [moment])[side].item() if times[0] <= moment <= times[-1] else time


def split_periods(config: Config) -> Iterator[tuple[str, dt.datetime, dt.datetime]]:
    """Each year's or month's name, and its first and last record.

    They are the whole run's records, from the last at or before its beginning to the first at or
    after its end, so that a model has weather for all of it.
    """
    config = with_templates(config)
    time, ends = config.time, np.array(_known_ends(config, (np.nan, np.nan)))
    if np.isnan(ends).any() or ends[1] <= ends[0]:
        with config.at("time", "split"):
            raise InputError("there is no period to split. Set time.start and time.end.")
    period = ends.astype(np.int64).astype("datetime64[s]")
    _require_splittable(config, period)
    first, last = (period - [0 * SECOND, SECOND]).astype(
        f"datetime64[{_SPLIT_UNITS[str(time.split)]}]"
    )
    parts = np.arange(first, last + 2)
    edges = parts.astype("datetime64[s]").clip(*period)
    for part, (start, end) in zip(parts, pairwise(edges), strict=False):
        if isinstance(time.step, dt.timedelta) or not (config.wind or time.step):
            step = np.timedelta64(time.step or VORTEX_STEP).astype("timedelta64[s]")
            start, end = start - (start - period[0]) % step, end + (period[0] - end) % step
        elif time.step is None:
            start, end = (np.datetime64(_outward(config, *at)) for at in ((start, 0), (end, -1)))
        yield str(part), max(start, period[0]).item(), min(end, period[1]).item()


def _require_splittable(config: Config, period: np.ndarray) -> None:
    """What no single case can see, since each may rightly have no storm."""
    for template in filter(None, map(template_of, config.outputs)):
        if template.period.tie:
            with config.at("time", "split"):
                raise InputError(
                    f"the run in {template.folder} has {template.period.tie}, which holds only for "
                    "its own dates. Remove time.split, or write the forcing with no template."
                )
    if config.track and not config.track.takes_all:
        for track in config.track.read(None, config.cache.once):
            if track.times[0] > period[-1] or track.times[-1] < period[0]:
                with config.at("track"):
                    raise InputError(
                        f"the track of {track.name} runs {format_period(track.times)}, which "
                        f"misses the run's {format_period(period)}. Check the storm and the dates."
                    )
