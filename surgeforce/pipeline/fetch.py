"""Copying all that a config's cases will read into the cache, for a job that has no network."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice, product

import numpy as np

from surgeforce.config.cases import Events, case_names
from surgeforce.config.schema import Config
from surgeforce.core.cache import CaseCache
from surgeforce.core.errors import InputError
from surgeforce.forcing.forcing import WeatherOnTarget
from surgeforce.forcing.local import LocalWeather
from surgeforce.forcing.storms import track_files
from surgeforce.io.download import AT_ONCE
from surgeforce.io.netcdf import close_files
from surgeforce.io.stores import store_at
from surgeforce.pipeline.cases import plans_for_group, progress_within
from surgeforce.pipeline.executor import Progress, no_progress
from surgeforce.pipeline.plan import Plan
from surgeforce.pipeline.provenance import InputWatch, named_files
from surgeforce.resample.layer import Layer, RecordCache

Reading = Callable[[], object]

_FAILURES_NAMED = 10
_TIMES_A_TASK = 16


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
                for plan in plans_for_group([configs[index]], len(configs), cache, advise=True):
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


def _readings(plan: Plan) -> Iterator[Reading]:
    """Each input's windows. Where more may be read than those, the weather is then sampled too."""
    targets, config = plan.forcing.targets, plan.cases[0].case.config
    fixed = [target for target in targets if isinstance(target, LocalWeather)]
    samplers = (sampler for target in fixed for sampler in (*target.winds, *target.seas))
    for layer in dict.fromkeys(sampler.layer for sampler in samplers):
        yield from _records(layer, plan.times)
    if config.vortex or config.observations or len(fixed) < len(targets):
        for first in range(0, plan.times.size, _TIMES_A_TASK):
            yield partial(_sample, targets, plan.times[first : first + _TIMES_A_TASK])


def _sample(targets: Sequence[WeatherOnTarget], times: np.ndarray) -> None:
    cache = RecordCache()
    for time, target in product(times, targets):
        target.at(time, cache)


def _records(layer: Layer, times: np.ndarray) -> Iterator[Reading]:
    """The records at these times, or on either side of them."""
    known = layer.source.times
    times = times[(times >= known[0]) & (times <= known[-1])]
    steps = np.union1d(known.searchsorted(times, "right") - 1, known.searchsorted(times))
    return (partial(layer.window.read, layer.source, step, layer.names) for step in steps.tolist())


def _read_all(readings: Sequence[Reading], progress: Progress) -> None:
    def read(reading: Reading) -> None:
        reading()

    with ThreadPoolExecutor(AT_ONCE) as pool:
        waiting, done = iter(readings), 0
        while batch := list(islice(waiting, 16 * AT_ONCE)):
            for _ in pool.map(read, batch):
                done += 1
                progress(done, len(readings))
