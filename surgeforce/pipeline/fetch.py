"""Copying all that a config's cases will read into the cache, for a job that has no network."""

from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice

import numpy as np

from surgeforce.config.cases import Events, case_names
from surgeforce.config.schema import Config
from surgeforce.core.cache import CaseCache
from surgeforce.core.errors import InputError
from surgeforce.forcing.inputs import inputs_key, open_inputs
from surgeforce.forcing.local import LocalWeather, MovingWeather
from surgeforce.forcing.storms import track_files
from surgeforce.io.download import AT_ONCE
from surgeforce.io.netcdf import close_files
from surgeforce.io.stores import store_at
from surgeforce.pipeline.cases import plans_for_group, progress_within
from surgeforce.pipeline.executor import Progress, no_progress
from surgeforce.pipeline.plan import Plan
from surgeforce.pipeline.provenance import InputWatch, named_files
from surgeforce.readers.gridded.source import Source
from surgeforce.resample.layer import Layer, RecordCache, Window

Reading = Callable[[], object]

_FAILURES_NAMED = 10


def fetch_cases(configs: Sequence[Config], progress: Progress = no_progress) -> None:
    """Whole files are downloaded as they are found. Of the rest, we read what a run would.

    As in a run, a catalogue's bad event does not stop the others.
    """
    watch, cache, failures = InputWatch(), CaseCache(), list[str]()
    typical = [*configs.families.values()] if isinstance(configs, Events) else configs
    for config in typical:
        watch.add_named(config)
        track_files(config)
    if not any(map(_is_read_in_parts, typical)):
        return
    try:
        for index, name in enumerate(case_names(configs)):
            try:
                config = configs[index]
                _read_all(_around_centres(config, cache), no_progress)
                for plan in plans_for_group([config], len(configs), cache, advise=True):
                    _read_all([*_readings(plan)], progress_within(progress, index, 1, len(configs)))
            except InputError as error:
                if not isinstance(configs, Events):
                    raise
                failures.append(f"{name}: {error}")
    finally:
        close_files()
    if failures:
        counts = f"{len(failures):,} of the {len(configs):,} events"
        heading = f"{counts} cannot be run. What the others need is in the cache."
        raise InputError("\n".join([heading, *failures[:_FAILURES_NAMED]]))


def _is_read_in_parts(config: Config) -> bool:
    return bool(config.wind and config.wind.archive) or any(map(store_at, named_files([config])))


def _around_centres(config: Config, cache: CaseCache) -> list[Reading]:
    """A plan looks for the storm's centre at one time after another, which is slow over a network.

    An archive's records are not cut into tiles, so one point of each brings all of it.
    """
    if not (config.wind and config.wind.archive and config.track):
        return []
    wind = cache.once(inputs_key(config), partial(open_inputs, config)).wind
    if wind is None or not (config.vortex or config.track.recentre):
        return []
    start, end = np.array([config.time.start, config.time.end], "datetime64[s]")
    times = wind.times[(wind.times >= start) & (wind.times <= end)]
    return [*_records(wind, wind.names & {"u10", "v10", "msl"}, Window(0, 1, 0, 1, None), times)]


def _readings(plan: Plan) -> Iterator[Reading]:
    layers: dict[Layer, None] = {}
    for target in plan.forcing.targets:
        if isinstance(target, LocalWeather):
            layers |= dict.fromkeys(sampler.layer for sampler in (*target.winds, *target.seas))
        elif isinstance(target, MovingWeather):
            yield from (partial(_sample, target, time) for time in plan.times)
    for layer in layers:
        yield from _records(layer.source, layer.names, layer.window, plan.times)


def _sample(target: MovingWeather, time: np.datetime64) -> None:
    target.at(time, RecordCache())


def _records(
    source: Source, names: Collection[str], window: Window, times: np.ndarray
) -> Iterator[Reading]:
    """The records at these times, or on either side of them."""
    times = times[(times >= source.times[0]) & (times <= source.times[-1])]
    steps = np.union1d(
        source.times.searchsorted(times, "right") - 1, source.times.searchsorted(times)
    )
    return (partial(window.read, source, step, names) for step in steps.tolist())


def _read_all(readings: Sequence[Reading], progress: Progress) -> None:
    def read(reading: Reading) -> None:
        reading()

    with ThreadPoolExecutor(AT_ONCE) as pool:
        waiting, done = iter(readings), 0
        while batch := list(islice(waiting, 16 * AT_ONCE)):
            for _ in pool.map(read, batch):
                done += 1
                progress(done, len(readings))
