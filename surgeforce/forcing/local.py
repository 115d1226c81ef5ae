"""Putting a run's weather onto its targets."""

import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np

from surgeforce.core.cache import CaseCache
from surgeforce.core.constants import BACKGROUND_PRESSURE
from surgeforce.core.layouts import Grid, Layout, Mesh, MovingGrid, wrap_longitude
from surgeforce.forcing.atmosphere import atmosphere, wind_layers
from surgeforce.forcing.case import Case
from surgeforce.forcing.correction import Departures
from surgeforce.forcing.forcing import Forcing, WeatherOnTarget
from surgeforce.forcing.layers import SeaLayer, at_sea
from surgeforce.forcing.rings import RingsOf
from surgeforce.forcing.stress_law import Arrays
from surgeforce.forcing.weather import Weather
from surgeforce.readers.gridded.source import Source
from surgeforce.resample.bilinear import Target, locate_target, place_target
from surgeforce.resample.depth import sample_depth
from surgeforce.resample.layer import Layer, RecordCache
from surgeforce.resample.sampler import Sampler, make_samplers
from surgeforce.storm import Points

# A current under calm air would itself give a stress.
_AT_REST = dict.fromkeys(("u10", "v10", "gust", "uo", "vo"), 0.0) | {"msl": BACKGROUND_PRESSURE}


def ramped(values: Arrays, weather: Weather, time: np.datetime64) -> Arrays:
    """Over ``time.ramp`` the weather rises along half a cosine, which starts and ends level."""
    ramp = weather.config.time.ramp
    if ramp is None or (progress := float((time - weather.times[0]) / np.timedelta64(ramp))) >= 1:
        return values
    share = (1 - math.cos(math.pi * max(progress, 0))) / 2
    return values | {
        name: rest + share * (values[name] - rest)
        for name, rest in _AT_REST.items()
        if name in values
    }


T = TypeVar("T")

# Depth also limits the height of waves.
NEED_DEPTH = frozenset({"depth", "hs"})


@dataclass(frozen=True)
class TargetRequest:
    """The variables that are wanted on one grid or mesh.

    Attributes:
        fixed: Values that are already on it, such as its land cover.
        moving: Whether it is the wind's own moving grid, at its first place.
        outer: For a ``MovingGrid``, the position among the targets of the grid that it moves over.
    """

    layout: Layout
    names: frozenset[str]
    fixed: Mapping[str, np.ndarray] = field(default_factory=dict)
    moving: bool = False
    outer: int | None = None


@dataclass(frozen=True)
class LocalWeather:
    """The weather on one target.

    Attributes:
        winds: The wind, and then its nests. Empty when vortices alone drive the run.
        seas: Waves, currents and the sea's temperature.
        fixed: What does not change with time: depth and land cover.
    """

    weather: Weather
    target: Target
    winds: Sequence[Sampler]
    seas: Sequence[Sampler]
    fixed: Mapping[str, np.ndarray]

    def at(self, time: np.datetime64, cache: RecordCache) -> tuple[Points, Arrays]:
        points = self.target.at(time, cache)
        values = atmosphere(self.winds, self.weather.placed, points, time, cache)
        if self.weather.stations:
            values = self.weather.stations.correction.apply(values, self.target.points, time, cache)
        for sampler in self.seas:
            values = values | at_sea(sampler.at(time, cache) or {})
        return points, {**ramped(values, self.weather, time), **self.fixed}

    def elsewhere(
        self, points: Points, fixed: Arrays, time: np.datetime64, cache: RecordCache
    ) -> tuple[Points, Arrays]:
        """The same for other points, from the windows that this target reads.

        Past the edge of the target's grid, where there may be none, the gridded inputs hold
        their values at that edge. The vortices go on.
        """
        within = Target(_kept_within(points, self.target.layout))
        winds, seas = (
            [_moved(sampler, within) for sampler in samplers]
            for samplers in (self.winds, self.seas)
        )
        there = LocalWeather(self.weather, Target(points), winds, seas, fixed)
        return there.at(time, _PassingCache(cache))


def _kept_within(points: Points, layout: Layout | None) -> Points:
    if not (isinstance(layout, Grid) and layout.rectilinear):
        return points
    west, east, south, north = (*layout.lon[[0, -1]], *layout.lat[[0, -1]])
    lon = wrap_longitude(points.lon, (west + east) / 2 - 180)
    return Points(lon if layout.periodic else lon.clip(west, east), points.lat.clip(south, north))


def _moved(sampler: Sampler, target: Target) -> Sampler:
    if sampler.fixed is None:
        return replace(sampler, target=target)
    locator = sampler.fixed.locator
    placement = place_target(sampler.layer, target, locator, locate_target(locator, target), 0)
    return replace(sampler, target=target, fixed=placement)


class _PassingCache(RecordCache):
    """For points that are asked once: only what would serve other points too is kept."""

    def __init__(self, lasting: RecordCache) -> None:
        super().__init__(lasting.flaws)
        self._lasting = lasting

    def get(self, owner: Hashable, step: Hashable, make: Callable[[], T]) -> T:
        get = self._lasting.get if isinstance(owner, Layer | RingsOf | Departures) else super().get
        return get(owner, step, make)


@dataclass(frozen=True)
class NestWeather:
    """The weather on a nest that follows a storm over the grid of ``outer``."""

    outer: LocalWeather
    nest: MovingGrid

    def at(self, time: np.datetime64, cache: RecordCache) -> tuple[Points, Arrays]:
        grid = self.nest.at(time)
        points = Points.of(grid)
        if not points.size:
            return points, dict.fromkeys(("u10", "v10"), np.empty(0, np.float32))
        fixed = {}
        if "depth" in self.outer.fixed:
            depth = depth_on(self.outer.weather, grid, points)
            fixed = {} if depth is None else {"depth": depth}
        return self.outer.elsewhere(points, fixed, time, cache)


@dataclass(frozen=True)
class MovingWeather:
    """The weather on the wind's own grid when that moves, and so is a new target at each time."""

    cases: Sequence[Case]
    names: frozenset[str]
    wind: Source

    def local(self, time: np.datetime64) -> LocalWeather:
        return _localise(self.cases, [TargetRequest(self.wind.grid_at(time), self.names)])[0]

    def at(self, time: np.datetime64, cache: RecordCache) -> tuple[Points, Arrays]:
        return self.local(time).at(time, RecordCache(cache.flaws))


def make_forcing(
    cases: Sequence[Case], wanted: Sequence[TargetRequest], shared: CaseCache | None = None
) -> Forcing:
    """For cases that have the same weather. An input that nothing needs is not read."""
    weather, wind = cases[0].weather, cases[0].weather.inputs.wind
    fixed = {
        index: request
        for index, request in enumerate(wanted)
        if not request.moving and request.outer is None
    }
    local = dict(zip(fixed, _localise(cases, [*fixed.values()], shared), strict=True))

    def on(index: int, request: TargetRequest) -> WeatherOnTarget:
        if request.outer is not None and isinstance(request.layout, MovingGrid):
            return NestWeather(local[request.outer], request.layout)
        return (
            MovingWeather(cases, request.names, wind) if wind and request.moving else local[index]
        )

    targets = [on(index, request) for index, request in enumerate(wanted)]
    laws = [case.law for case in cases]
    return Forcing(
        weather.times, weather.storms, laws, targets, [request.names for request in wanted]
    )


def _localise(
    cases: Sequence[Case], wanted: Sequence[TargetRequest], shared: CaseCache | None = None
) -> list[LocalWeather]:
    """All the targets share one reading of each input."""
    if not wanted:
        return []
    weather, once = cases[0].weather, (shared or CaseCache()).once
    layouts = (request.layout for request in wanted)
    targets = [once((Target, layout), partial(Target.of, layout)) for layout in layouts]
    used = frozenset().union(*(case.law.uses for case in cases))
    names = used.union(*(request.names for request in wanted))
    optional = {"gust", "msl"}.difference(*(request.names for request in wanted)) | {"t2m", "q2m"}
    if any(case.law.density is None for case in cases):
        optional -= {"msl", "t2m"}
    law = cases[0].law.drag.wind_only
    layers = wind_layers(weather.config.wind, weather.inputs, law, names - {"sst"}, optional, used)
    winds = [make_samplers(layer, targets, weather.placed.following, once) for layer in layers]
    seas = [make_samplers(layer, targets, None, once) for layer in _sea_layers(weather, names)]
    return [
        LocalWeather(
            weather,
            target,
            winds=[samplers[index] for samplers in winds],
            seas=[samplers[index] for samplers in seas],
            fixed=_fixed(weather, request, target.points, used),
        )
        for index, (request, target) in enumerate(zip(wanted, targets, strict=True))
    ]


def depth_on(weather: Weather, layout: Layout, points: Points) -> np.ndarray | None:
    bathymetry = weather.inputs.bathymetry
    if isinstance(layout, Mesh) and bathymetry in (None, layout):
        return layout.depth.astype(np.float32)
    return sample_depth(bathymetry, points) if bathymetry else None


def _fixed(weather: Weather, wanted: TargetRequest, points: Points, used: frozenset[str]) -> Arrays:
    if "depth" in wanted.fixed or NEED_DEPTH.isdisjoint(wanted.names | used):
        return dict(wanted.fixed)
    depth = depth_on(weather, wanted.layout, points)
    return {**wanted.fixed} if depth is None else {**wanted.fixed, "depth": depth}


def _sea_layers(weather: Weather, names: Collection[str]) -> list[Layer]:
    sources = filter(None, (weather.inputs.waves, weather.inputs.currents))
    layers = [SeaLayer(source, {"uo", "vo", *names}) for source in sources]
    if "sst" in names and weather.inputs.wind:
        layers.append(SeaLayer(weather.inputs.wind, {"sst"}))
    return [layer for layer in layers if layer.names]
