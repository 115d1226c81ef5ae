"""What a run has before any drag law: the gridded inputs, the storms and the times."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from surgeforce.config.schema import Config
from surgeforce.config.weather import VORTEX_STEP
from surgeforce.core.cache import CaseCache
from surgeforce.core.notices import Notice
from surgeforce.forcing import period
from surgeforce.forcing.inputs import Inputs, inputs_key, open_inputs
from surgeforce.forcing.observations import StationCorrection, open_correction
from surgeforce.forcing.storms import PlacedStorms, during, place_storms, read_storms
from surgeforce.storm import Storm


@dataclass(frozen=True)
class Weather:
    """The wind, pressure and sea that a config describes, on no target as yet."""

    config: Config
    inputs: Inputs
    times: np.ndarray
    placed: PlacedStorms
    notices: list[Notice]
    stations: StationCorrection | None = None

    @property
    def storms(self) -> list[Storm]:
        return self.placed.storms

    @property
    def names(self) -> frozenset[str]:
        """The fields that vary in time."""
        sources = filter(None, (self.inputs.wind, self.inputs.waves))
        return self.placed.lacking.union(*(source.names for source in sources))

    def every(self, seconds: int) -> "Weather":
        """With the step that was chosen for ``time.step: auto``."""
        notices, step = [*self.notices], dt.timedelta(seconds=seconds)
        times = period.even_times(self.config, self.times[[0, -1]], step, notices)
        return replace(self, times=times, notices=notices)

    def calm_where_unknown(self) -> "Weather":
        """For points that may lie past the wind's edge or in its gaps, where no output does."""
        wind = self.config.wind and self.config.wind.calm_where_unknown()
        return replace(self, config=self.config.model_copy(update={"wind": wind}))


def open_weather(config: Config, shared: CaseCache) -> Weather:
    inputs = shared.once(inputs_key(config), lambda: open_inputs(config))
    notices = [*inputs.notices()]
    if inputs.wind:
        times = period.wind_times(config, inputs.wind, notices)
        storms = read_storms(config, times, notices, shared, inputs.wind)
    else:
        times, storms = _track_only(config, notices, shared)
    period.require_ramp_ends(config, times)
    if config.study:
        # A nest may cover only some of the years or events.
        during_run = (nest for nest in inputs.winds[1:] if period.overlaps(nest.source, times))
        inputs = replace(inputs, winds=[*inputs.winds[:1], *during_run])
    for nest in inputs.winds[1:]:
        notices += period.check_nest(nest.source, times)
    for what, source in (("waves", inputs.waves), ("currents", inputs.currents)):
        if source:
            notices += period.require_period(source, times, what)
    placed = place_storms(config, storms, [wind.source for wind in inputs.winds], times, notices)
    stations = open_correction(config, inputs, placed, times, notices, shared)
    return Weather(config, inputs, times, placed, notices, stations)


def _track_only(
    config: Config, notices: list[Notice], shared: CaseCache
) -> tuple[np.ndarray, list[Storm]]:
    start, end = config.time.start, config.time.end
    asked = np.array([start, end], "datetime64[s]") if start and end else None
    storms = read_storms(config, asked, notices, shared)
    span = period.window(config, np.sort(np.concatenate([storm.times for storm in storms])))
    step = config.time.step or VORTEX_STEP
    times = period.even_times(config, span, step, notices)
    return times, storms if asked is not None else during(storms, times, notices)
