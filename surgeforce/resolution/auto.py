"""``time.step: auto`` and ``grid: auto``, and the advice that a run gives on its loss."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from surgeforce.config.schema import Output
from surgeforce.config.weather import Period
from surgeforce.core.constants import AIR_DENSITY
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.spiderweb import Spiderweb
from surgeforce.core.times import SECOND, format_duration
from surgeforce.drag import Drag
from surgeforce.forcing.case import Case
from surgeforce.forcing.forcing import Forcing
from surgeforce.forcing.local import TargetRequest, make_forcing
from surgeforce.forcing.probe import Probe
from surgeforce.forcing.stress_law import StressLaw
from surgeforce.forcing.weather import Weather
from surgeforce.formats import FORMATS
from surgeforce.formats.format import Request, Writer
from surgeforce.resolution.grids import HALF_IN_SQUARES, GridChooser, LossLimit, values_in
from surgeforce.resolution.loss import (
    QUICK,
    Loss,
    LossEstimator,
    ModelInterpolator,
    read_between,
    share_of,
)
from surgeforce.resolution.sample import Lattice, Sample, choose_sample, stored_lattices
from surgeforce.resolution.spiderweb import is_affordable, within_budget
from surgeforce.resolution.targets import OutputTarget

# Each candidate is tried on a sample of the weather itself, so the choice suits a vortex, a gridded
# storm or no storm alike. It is tried under one drag law, so that it does not depend on the run's.

# The greatest `Loss.share` that it aims for.
AIM = 0.01
# Points times records, which come to under 1 GB in the bulkiest format.
BUDGET = 24_000_000

_MINUTES = (180, 120, 60, 30, 20, 15, 12, 10, 6, 5, 4, 3, 2, 1)
# How many times are sampled: more for a longer track, and with none, to find the strongest weather.
_TIMES_A_DAY, _FEWEST_TIMES, _MOST_TIMES = 4, 16, 40
_NODES_A_TIME, _NODES_WITH_NO_STORM = 60, 500
# From the best down. Shoals far from the storm are given up before the storm itself.
_AIMS = [LossLimit(AIM, spacing) for spacing in (0.1, 0.125, 0.2)]
_AIMS += [LossLimit(AIM * 1.2**worse) for worse in range(40)]


def settle(weather: Weather, targets: Sequence[OutputTarget]) -> tuple[Weather, list[OutputTarget]]:
    """The run's times and each output's target, with whatever is ``auto`` chosen."""
    config, times = weather.config, weather.times
    if times.size < 2:
        return weather, list(targets)
    trials = [_Trial(weather, *pair) for pair in zip(config.outputs, targets, strict=True)]
    strides = [target.stride for target in targets]
    if config.time.step == "auto":
        steps, wishes = _possible_steps(weather), {}
        models = [index for index, trial in enumerate(trials) if trial.format.for_model]
        for index in models or range(len(trials)):
            with config.at("outputs", index):
                wishes[index] = trials[index].longest_step(trials[index].suiting(steps))
        # The run's own step is the longest that leaves each output one that suits it.
        shortest = next(
            base
            for base in (*steps, 1)
            if all(trials[index].within(wish, base, steps) for index, wish in wishes.items())
        )
        weather = weather.every(shortest)
        for index in models:
            strides[index] = trials[index].within(wishes[index], shortest, steps)[0] // shortest
    settled = []
    for index, (trial, stride) in enumerate(zip(trials, strides, strict=True)):
        with config.at("outputs", index):
            settled.append(replace(trial.target(weather.times[::stride]), stride=stride))
    return weather, settled


def _possible_steps(weather: Weather) -> list[int]:
    """In seconds, longest first. If they can, they land on the run's end and the wind's times."""
    length = int((weather.times[-1] - weather.times[0]) / SECOND)
    wind_steps = [
        int(np.median(np.diff(wind.source.times) / SECOND))
        for wind in weather.inputs.winds
        if wind.source.times.size > 1
    ]
    steps = [
        60 * minutes for minutes in _MINUTES if 60 * minutes <= min(length, *wind_steps or [3600])
    ]
    spin_up = weather.config.time.spin_up
    for span, unit in (
        (int(spin_up.total_seconds()) if spin_up else 0, 1),
        (length, 300),
        *((step, 300) for step in wind_steps),
    ):
        # An odd span would leave only the shortest steps.
        if span % unit == 0:
            steps = [step for step in steps if span % step == 0] or steps
    return steps or [min(length, 60)]


class _Trial:
    """One output, on which steps and grids are tried. It reads nothing until it is asked."""

    def __init__(self, weather: Weather, output: Output, target: OutputTarget) -> None:
        self._weather, self._output, self._target = weather, output, target
        self.format, self._period = FORMATS[output.format], weather.times[[0, -1]]
        self._lattices: list[Lattice] = []
        self._area: Lattice | None = None
        if isinstance(target.layout, Grid) and (self.format.for_model or output.auto_grid):
            self._lattices, self._area = stored_lattices([target.layout, *target.nests])
        # Such a model's errors in space and in time both lower the eyewall, and so add up.
        stricter = [LossLimit(AIM / 2, 0.1)] if self.format.interpolation.smears else []
        self._aim, *self._worse = stricter + _AIMS
        self._errors_in_time: dict[int, float] = {}

    def suiting(self, steps: Sequence[int]) -> Sequence[int]:
        minutes = self.format.interpolation.minutes
        return [step for step in steps if minutes and step / 60 in minutes] or steps

    def within(self, longest: int, base: int, steps: Sequence[int]) -> list[int]:
        """Those that suit it, are no longer than it may have, and are multiples of the run's."""
        return [step for step in self.suiting(steps) if step <= longest and step % base == 0]

    def longest_step(self, steps: Sequence[int]) -> int:
        """If the file would be too large, lengthen the step and coarsen the grids equally."""
        while True:
            aim = self._aim.share * (HALF_IN_SQUARES if self._lattices else 1)
            first = bisect_left(steps[:-1], True, key=lambda step: self._in_time(step) <= aim)
            if self._fits(self._times(steps[first])):
                return steps[first]
            self._aim = self._worse.pop(0)

    def target(self, times: np.ndarray) -> OutputTarget:
        if self.format.spiderweb:
            return replace(self._target, nests=(self._spiderweb(times),))
        if not self._output.auto_grid:
            return self._target
        while not self._fits(times):
            self._aim = self._worse.pop(0)
        given = dict(zip(self._lattices, (self._target.layout, *self._target.nests), strict=True))
        main, *nests = (
            cast(Grid, given.get(lattice)) or lattice.grid() for lattice in self._grids(times)
        )
        return replace(self._target, layout=main, nests=tuple(nests))

    def _times(self, step: int) -> np.ndarray:
        return np.arange(self._period[0], self._period[1] + SECOND, step * SECOND)

    def _grids(self, times: np.ndarray) -> list[Lattice]:
        if self.format.spiderweb:
            return [Lattice.of(self._spiderweb(times))]
        if not self._output.auto_grid:
            return self._lattices
        return self._chooser.choose(self._aim, times)

    def _spiderweb(self, times: np.ndarray) -> Spiderweb:
        return within_budget(cast(Spiderweb, self._target.nests[0]), times.size)

    def _fits(self, times: np.ndarray) -> bool:
        """A file may always be as large as one on the mesh's nodes, or on the wind's own grids."""
        if self.format.spiderweb:
            return is_affordable(cast(Spiderweb, self._target.nests[0]), times) or not self._worse
        mesh = self._target.mesh
        usual = max(1.5 * values_in(self._lattices, times), mesh.size * times.size if mesh else 0)
        return values_in(self._grids(times), times) <= max(BUDGET, usual) or not self._worse

    def _in_time(self, step: int) -> float:
        if step not in self._errors_in_time:
            times = self._times(step)
            readings = read_between(self._model, self._sample, times, self._grids(times))
            meant, gridded, felt = readings.weighted(0, self._sample)
            self._errors_in_time[step] = share_of(felt - gridded, meant)
        return self._errors_in_time[step]

    @cached_property
    def _sample(self) -> Sample:
        storms, target = self._weather.storms, self._target
        where = target.mesh or self._area or target.layout
        days = (self._period[1] - self._period[0]) / np.timedelta64(1, "D")
        count = int(np.clip(_TIMES_A_DAY * days, _FEWEST_TIMES, _MOST_TIMES))
        size = (count, count * _NODES_A_TIME) if storms else (_MOST_TIMES, _NODES_WITH_NO_STORM)
        return choose_sample(where, storms, self._period, self.format.interpolation.for_waves, size)

    @cached_property
    def _model(self) -> ModelInterpolator:
        weather, interpolation = self._weather, self.format.interpolation
        # Of the usual laws its stress rises fastest with the wind, which asks most of a grid.
        case = Case(weather.config, StressLaw(Drag("garratt1977"), AIR_DENSITY), weather)
        names = weather.names & (set() if interpolation.for_waves else {"msl"})
        forcing = make_forcing([case], [TargetRequest(self._target.layout, names)])
        return ModelInterpolator(
            Probe(forcing, 0), self._sample.places, self._output, interpolation
        )

    @cached_property
    def _chooser(self) -> GridChooser:
        main, *nests = self._lattices
        return GridChooser(
            self.format,
            self._model,
            self._sample,
            self._weather.storms,
            self._period,
            main,
            nests,
            self._target.mesh,
        )


# A greater `Loss.share` draws a warning.
MATTERS = 0.05
# The estimate is of another sample, and under another law, than `auto` went by.
_NEAR_ENOUGH = 1.25 * AIM

LOSES_STRESS = NoticeKind(
    "{output}: by interpolating {between}, the model will lose about {percent:.2g}% of the stress "
    "around the storm's peak, most of it near {place:place} at {time}. {remedy}"
)
_AT_SHARP_CHANGE = (
    "The track changes sharply there for a moment, which `auto` does not follow. To resolve it, "
    "set a shorter time.step by hand."
)
RAMP_WEAKENS = NoticeKind(
    "time.ramp lasts until {end}, and the storm is already at its peak over the model by then, so "
    "the ramp weakens it. Shorten time.ramp, or start earlier."
)


def estimate(
    writers: Sequence[Writer], forcing: Forcing, target: int, period: Period
) -> list[list[Notice]]:
    """Note one output's loss in each case, from a small sample, and give each case's notices."""
    estimator = LossEstimator(writers[0], forcing, target, QUICK)
    try:
        losses = estimator.losses()
    except InputError:
        # The run itself will meet this fault or an earlier one, and can say more of it.
        return [[] for _ in writers]
    by_case = []
    for request, loss in zip((writer.request for writer in writers), losses, strict=True):
        chosen = period.step == "auto" and (request.output.auto_grid or not estimator.lattices)
        falls_short = chosen and (loss.lasting if loss.brief else loss.share) > _NEAR_ENOUGH
        short = f", which does not meet auto's goal of {AIM:.0%}" if falls_short else ""
        request.notes.append(
            f"with records every {format_duration(request.seconds)}, the model's interpolation "
            f"will lose about {loss.share:.1%} of the stress{loss.qualified()}{short}"
        )
        by_case.append([*loss_notices(loss, request, period)])
    if period.ramp and forcing.storms:
        end = forcing.times[0] + np.timedelta64(period.ramp).astype("m8[s]")
        if np.mean(estimator.sample.times < end) > 0.5:
            return [[*notices, RAMP_WEAKENS(end=end)] for notices in by_case]
    return by_case


def loss_notices(
    loss: Loss, request: Request, period: Period, limit: float = MATTERS
) -> Iterator[Notice]:
    """A warning if the loss is over the limit. It names each cause that is over half of that."""
    if loss.share <= limit:
        return
    least = min(limit / 2, max(loss.in_space, loss.in_time))
    causes, remedies = [], []
    if loss.in_space >= least:
        causes.append("between grid points")
        remedies += _for_grid(request)
    if loss.in_time >= least:
        causes.append(f"between records {format_duration(request.seconds)} apart")
        if period.step != "auto":
            remedies.append("Set `time.step: auto`.")
    if not remedies:
        remedies = [_AT_SHARP_CHANGE if loss.brief else _past_auto(request)]
    yield LOSES_STRESS(
        output=request.name,
        between=" and ".join(causes),
        share=loss.share,
        percent=min(100 * loss.share, 99),
        place=loss.place,
        time=loss.time,
        remedy=" ".join(remedies),
    )


def _for_grid(request: Request) -> list[str]:
    output = request.output
    if request.format.spiderweb:
        return ["Write the format sfincs, with a box around the model and `step: auto`."]
    if request.mesh or output.box:
        change = "this output `grid: auto`" if request.mesh else "this output's grid `step: auto`"
        return [] if output.auto_grid else [f"Give {change}."]
    box = "a `grid` that is a box around the model, with `step: auto`"
    if request.format.takes("mesh"):
        return [f"Give this output `grid: auto` and the model's mesh, or else {box}."]
    return [f"Give this output {box}."]


def _past_auto(request: Request) -> str:
    if not request.output.auto_grid:
        return "Set a shorter time.step by hand than the one that `auto` chose."
    smaller = "Shorten the run"
    if request.format.name.startswith("adcirc") and not request.format.moves_nests:
        smaller = "Write adcirc-nws13 or adcirc-nws2, which need far less disk space"
    return (
        f"`auto` went no further, to keep the files small. {smaller}, or allow larger files by "
        "setting grid and time.step by hand."
    )
