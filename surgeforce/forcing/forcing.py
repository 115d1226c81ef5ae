"""The one object that every command and Python function asks for fields."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from surgeforce.forcing.statistics import Statistics
from surgeforce.forcing.stress_law import Arrays, Moment, StressLaw
from surgeforce.resample.layer import Flaws, RecordCache
from surgeforce.storm import Points, Storm
from surgeforce.storm.track import Timeline


class WeatherOnTarget(Protocol):
    def at(self, time: np.datetime64, cache: RecordCache) -> tuple[Points, Arrays]:
        """The target's points at one time, and what ``StressLaw.evaluate`` takes on them."""


class Record(NamedTuple):
    """One case at one time. For each target it has the fields, with ``lon`` and ``lat``."""

    case: int
    step: int
    fields: list[Arrays]
    statistics: list[Statistics]


class _ThreadCache(threading.local):
    """A thread's next block often lies between the same two input times as its last."""

    def __init__(self) -> None:
        self.cache = RecordCache()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()


@dataclass(frozen=True)
class Forcing:
    """The fields on some targets at some times, for each of one or several cases.

    It can be pickled, and asked from several threads for any steps in any order.

    Attributes:
        laws: One for each case. The cases share their weather, which is sampled once.
        wanted: The variables to compute on each target.
    """

    times: np.ndarray
    storms: Sequence[Storm]
    laws: Sequence[StressLaw]
    targets: Sequence[WeatherOnTarget]
    wanted: Sequence[frozenset[str]]
    _thread: _ThreadCache = field(default_factory=_ThreadCache, init=False, repr=False)

    def asking(self, names: Iterable[str]) -> "Forcing":
        """With these variables too on every target. They must need no input that is not read."""
        return replace(self, wanted=[wanted.union(names) for wanted in self.wanted])

    def records(self, steps: Iterable[int]) -> Iterator[Record]:
        """Every step of one case and then of the next, so that only one case need be held."""
        weather: Iterable[Any] = map(self._weather, steps)
        if len(self.laws) > 1:
            weather = list(weather)
        for case, law in enumerate(self.laws):
            for step, moment, local in weather:
                record = Record(case, step, [], [])
                for (points, inputs), wanted in zip(local, self.wanted, strict=True):
                    statistics = Statistics(flaws=Flaws().add(self._thread.cache.flaws))
                    fields = law.evaluate(inputs, points, moment, wanted, statistics)
                    record.fields.append({"lon": points.lon, "lat": points.lat, **fields})
                    record.statistics.append(statistics)
                yield record

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline(self.storms)

    def _weather(self, step: int) -> tuple[int, Moment, list[tuple[Points, Arrays]]]:
        time = self.times[step]
        centres = (self.storms[index].at(time) for index in self._timeline.at(time))
        moment = Moment(time, [*filter(None, centres)])
        return step, moment, [target.at(time, self._thread.cache) for target in self.targets]
