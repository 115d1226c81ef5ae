"""The times of a run."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from surgeforce.config.schema import Config
from surgeforce.config.templates import template_ends
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.times import SECOND, bracketing, format_duration, format_period, format_time
from surgeforce.formats import FORMATS
from surgeforce.readers.gridded.source import Source

MAX_STEPS = 5_000_000
LONG_GAP = 6 * 3600

_GAP = "{label} has a gap of {longest:duration}, {across:period}"
UNEVEN_STEPS = NoticeKind(
    _GAP + ", and its shortest step is {shortest:duration}. Set time.step for even records."
)
GAP_INTERPOLATED = NoticeKind(_GAP + ". Values within it are interpolated.")
GAP_IN_MODEL = NoticeKind(
    _GAP + ", and the model will interpolate across it. Add any files that are missing."
)
ENDS_SHORT = NoticeKind(
    "The last record is at {last}, short of {end}, which is not a whole number of steps from the "
    "start."
)
BRIEF_NEST = NoticeKind(
    "The nest {nest} covers only {covered:period} of the run's {run:period}. The wind changes "
    "abruptly where it starts or ends."
)
NEST_TIMES_SKIPPED = NoticeKind(
    "The run's steps skip some times of the nest {nest}. Set a shorter time.step."
)


def window(config: Config, known: np.ndarray) -> np.ndarray:
    """The first and last time: the config's, or else those of the ``known`` times."""
    start = np.datetime64(config.time.start or known[0], "s")
    end = config.time.end or min([known[-1], *template_ends(config, start)])
    return np.array([start, end], "datetime64[s]")


def wind_times(config: Config, wind: Source, notices: list[Notice]) -> np.ndarray:
    """The times of a run that has gridded wind."""
    start, end = period = window(config, wind.times)
    if not wind.times[0] <= start <= end <= wind.times[-1]:
        with config.at("time"):
            raise InputError(
                f"the run is {format_period(period)}, but {wind.label} has wind only "
                f"{format_period(wind.times)}. Keep time.start and time.end within that."
            )
    if config.time.step is not None:
        notices += _long_gaps(wind, period)
        return even_times(config, period, config.time.step, notices)
    within = wind.times[(wind.times >= start) & (wind.times <= end)]
    # A model takes the first record for its start, so that must not slip to the wind's next time.
    for_model = any(FORMATS[output.format].for_model for output in config.outputs)
    if not within.size or (for_model and within[0] != start):
        with config.at("time", "start"):
            raise InputError(
                f"{format_time(start)} is not one of the times of {wind.label}, which skip from "
                f"{format_period(bracketing(wind.times, period[:1]))}. Start at one of them, or "
                "set time.step to interpolate."
            )
    if np.unique(np.diff(within)).size > 1:
        notices.append(UNEVEN_STEPS(**_gap(wind.label, within)))
    elif for_model:
        notices += _long_gaps(wind, within, GAP_IN_MODEL)
    if for_model and within[-1] != end:
        notices.append(ENDS_SHORT(last=within[-1], end=end))
    return within


def even_times(
    config: Config, period: np.ndarray, step: dt.timedelta | Literal["auto"], notices: list[Notice]
) -> np.ndarray:
    """Under ``auto`` they are only a stand-in, as close as any that may be chosen."""
    start, end = period
    if step == "auto" and start <= end:
        minutes = 1 + (end - start) // np.timedelta64(100_000, "m")
        return np.append(np.arange(start, end, np.timedelta64(minutes, "m")), end)
    interval = np.timedelta64(60 if step == "auto" else int(step.total_seconds()), "s")
    count = int((end - start) // interval) + 1
    if not 0 < count <= MAX_STEPS:
        with config.at("time"):
            raise InputError(
                f"{format_period(period)} every {format_duration(interval / SECOND)} is "
                f"{max(count, 0):,} records, and a run has from 1 to {MAX_STEPS:,}. "
                "Change time.start, time.end or time.step."
            )
    times = start + interval * np.arange(count)
    if times[-1] != end:
        notices.append(ENDS_SHORT(last=times[-1], end=end))
    return times


def require_ramp_ends(config: Config, times: np.ndarray) -> None:
    ramp = config.time.ramp
    if ramp and times[0] + np.timedelta64(ramp) > times[-1]:
        with config.at("time", "ramp"):
            raise InputError(
                f"it is {format_duration(ramp.total_seconds())}, which is longer than the run, "
                f"{format_period(times)}, so the weather would never reach its full strength. "
                "Shorten it. It begins at time.start, after any spin-up."
            )


def _gap(label: str, times: np.ndarray) -> dict[str, Any]:
    steps = np.diff(times) / SECOND
    across = times[steps.argmax() :][:2]
    return {"label": label, "longest": steps.max(), "across": across, "shortest": steps.min()}


def _long_gaps(
    source: Source, period: np.ndarray, kind: NoticeKind = GAP_INTERPOLATED
) -> Iterator[Notice]:
    times = bracketing(source.times, period)
    if (np.diff(times) / SECOND > LONG_GAP).any():
        yield kind(**_gap(source.label, times))


def require_period(source: Source, times: np.ndarray, what: str) -> list[Notice]:
    """Waves and currents must last as long as the run."""
    if not source.times[0] <= times[0] <= times[-1] <= source.times[-1]:
        raise InputError(
            f"{source.label} has {what} only {format_period(source.times)}, but the run is "
            f"{format_period(times)}. Add files, or narrow it with time.start and time.end."
        )
    return [*_long_gaps(source, times)]


def overlaps(source: Source, times: np.ndarray) -> bool:
    return bool(source.times[0] <= times[-1] and source.times[-1] >= times[0])


def check_nest(nest: Source, times: np.ndarray) -> Iterator[Notice]:
    """Refuse a nest that misses the run, and warn of one whose times suit it badly."""
    if not overlaps(nest, times):
        raise InputError(
            f"The nest {nest.label} runs {format_period(nest.times)}, which misses the run's "
            f"{format_period(times)}. Check the files, or remove it from wind.nests."
        )
    if nest.times[0] > times[0] or nest.times[-1] < times[-1]:
        yield BRIEF_NEST(nest=nest.label, covered=nest.times, run=times)
    yield from _long_gaps(nest, times)
    nest_times = bracketing(nest.times, times)
    if (
        min(nest_times.size, times.size) > 1
        and np.median(np.diff(nest_times)) < np.diff(times).min()
    ):
        yield NEST_TIMES_SKIPPED(nest=nest.label)


def require_even(times: np.ndarray, label: str, format_name: str) -> None:
    if times.size < 2:
        raise InputError(
            f"{format_name} needs at least two times, and this run has only "
            f"{format_time(times[0])}. Give more wind, a longer period or a shorter time.step."
        )
    if np.ptp(np.diff(times)):
        gap = UNEVEN_STEPS(**_gap(label, times))
        raise InputError(f"{format_name} needs even steps, but {gap} Or add the missing files.")


@dataclass(frozen=True)
class GridsDuring:
    """A source's grid at each place that it has during a run, read one at a time."""

    source: Source
    times: np.ndarray

    @property
    def steps(self) -> list[int]:
        known = self.source.times
        if not self.source.moving:
            return [0]
        return np.searchsorted(known, bracketing(known, self.times)).tolist()

    def __iter__(self) -> Iterator[Grid]:
        return map(self.source.grid, self.steps)
