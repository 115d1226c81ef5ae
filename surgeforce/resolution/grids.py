"""The coarsest grids and nests that hold the weather at a model's nodes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from surgeforce.core.constants import METRES_PER_DEGREE
from surgeforce.core.layouts import Mesh, MovingGrid, wrap_longitude
from surgeforce.formats.format import Format
from surgeforce.formats.writing.grids import Axis
from surgeforce.resample.regular import Extent
from surgeforce.resolution.loss import LEAST_PEAK, ModelInterpolator, share_of, stacked
from surgeforce.resolution.sample import Lattice, Sample, SampleNodes, distances_from
from surgeforce.storm import Storm

# A vortex takes some hours to fade at each end of its track.
_LINGER = np.timedelta64(6, "h")
# In degrees: the nodes are a sample, and others lie between and around them.
_PADDING = 0.05
_MOST_CUTS = 2
_WORTH_CUTTING = 0.7
_HIGHEST_LATITUDE = 70.0


@dataclass(frozen=True)
class Swath:
    """How near a storm comes to each of a model's nodes, in metres, and in what order."""

    distances: np.ndarray
    passed: np.ndarray

    @classmethod
    def of(cls, storm: Storm, model: SampleNodes, period: np.ndarray) -> "Swath":
        distances, passed = np.full(model.points.size, np.inf), np.zeros(model.points.size, int)
        lon, lat, *_ = storm.motion(storm.times_within(period, np.timedelta64(30, "m")))
        for index, centre in enumerate(zip(lon, lat, strict=True)):
            now = distances_from(model.points, *centre)[0]
            passed[now < distances] = index
            distances = np.minimum(now, distances)
        return cls(distances, passed)


def boxes_along(
    swath: Swath, wanted: np.ndarray, model: SampleNodes, main: Lattice
) -> list[Extent]:
    """A few boxes that hold the ``wanted`` nodes, one after another along the track."""
    order = np.flatnonzero(wanted)[swath.passed[wanted].argsort(kind="stable")]
    places = main.coordinates(model.points.lon[order], model.points.lat[order])
    return _boxes(np.array(places), _MOST_CUTS) if order.size else []


def _boxes(places: np.ndarray, cuts: int) -> list[Extent]:
    def areas(run: np.ndarray) -> np.ndarray:
        sides = np.maximum.accumulate(run, axis=1) - np.minimum.accumulate(run, axis=1)
        return (sides + 2 * _PADDING).prod(axis=0)

    before, after = areas(places), areas(places[:, ::-1])[::-1]
    pairs = before[:-1] + after[1:]
    if cuts and pairs.size and pairs.min() < _WORTH_CUTTING * before[-1]:
        parts = np.split(places, [pairs.argmin() + 1], axis=1)
        return [box for part in parts for box in _boxes(part, cuts - 1)]
    (west, south), (east, north) = places.min(axis=1) - _PADDING, places.max(axis=1) + _PADDING
    return [Extent(west, east, south, north)]


def following(
    storm: Storm, radius: float, spacing: float, main: Lattice, times: np.ndarray
) -> Lattice | None:
    """A nest that keeps a storm's centre in its middle, and reaches ``radius`` metres from it.

    It exists from a record before it first meets the main grid to one after it last does.
    """
    first, last = storm.times[[0, -1]]
    lon, lat, *_ = storm.motion(times.clip(first, last))
    lat = lat.clip(-_HIGHEST_LATITUDE, _HIGHEST_LATITUDE)
    reach = radius / METRES_PER_DEGREE
    off_middle = wrap_longitude(lon - (main.x.start + main.x.end) / 2)
    near = np.flatnonzero(
        (times >= first - _LINGER)
        & (times <= last + _LINGER)
        & (abs(off_middle) < (main.x.end - main.x.start) / 2 + reach / np.cos(np.radians(lat)))
        & (abs(lat - lat.clip(main.y.start, main.y.end)) < reach)
    )
    if not near.size:
        return None
    kept = slice(max(near[0] - 1, 0), near[-1] + 2)
    path = np.column_stack([np.unwrap(lon[kept], period=360), lat[kept]])
    # Its longitudes are the main grid's where it is nearest to that grid's middle.
    home = int(abs(off_middle[kept]).argmin())
    centre = main.coordinates(*path[home])
    width = reach / math.cos(math.radians(abs(lat[kept]).max()))
    x, y = _around(float(centre[0]), width, spacing), _around(float(centre[1]), reach, spacing)
    shifts = (path - path[home]).round(6)
    grid = MovingGrid(x.points.round(9), y.points.round(9), times[kept], shifts, storm.name)
    return Lattice(x, y, moving=grid)


def _around(middle: float, reach: float, spacing: float) -> Axis:
    cells = math.ceil(reach / spacing) + 1
    return Axis(round(middle, 3) - cells * spacing, spacing, 2 * cells + 1)


# In degrees. Any header can state them.
_SPACINGS = [1, 0.5, 0.25, 0.2, 0.125, 0.1, 0.08, 0.0625, 0.05, 0.04, 0.03125, 0.025, 0.02, 0.016]
_SPACINGS += [0.0125, 0.01, 0.008, 0.00625, 0.005, 0.004, 0.003, 0.0025, 0.002]
# The share of an aim that is left to the grids. The step has as much, as the two add in squares.
HALF_IN_SQUARES = 0.7
# In Pa: an error in pressure that counts as the whole stress, so that 1% goes with 1 hPa, or 1 cm.
_PRESSURE_SCALE = 10_000.0
# The same in Pa for each metre of depth: 1% of it, over 30 km, sets the water up by 3 cm.
_SET_UP_SCALE, _LEAST_DEPTH = 1.0, 1.0
# In metres: what needs a finer grid farther than this from a storm is not the storm's to carry.
_NEST_REACH = 500e3
# The sample misses some nodes that err, and a nest of its own costs a model some work.
_SAFETY, _NEST_COST = 1.15, 1500
_MOVING_SAVES = 10
_MOST_LEVELS, _MOST_GRIDS = 3, 30


class LossLimit(NamedTuple):
    """The greatest ``Loss.share``, and the finest spacing that shoals alone may call for."""

    share: float
    for_shoals: float = math.inf


class GridErrors:
    """What the model would get wrong on a grid, and on each of a ladder of finer ones.

    ``nests`` are the wind's own, which stay as they are.
    """

    def __init__(
        self, model: ModelInterpolator, sample: Sample, main: Lattice, nests: Sequence[Lattice] = ()
    ) -> None:
        self.spacings = [
            main.spacing,
            *(spacing for spacing in _SPACINGS if spacing < 0.9 * main.spacing),
        ]
        ladder = [main, *map(main.finer, self.spacings[1:])]
        choices = [[rung, *coarsest_first(nests, rung.spacing)] for rung in ladder]
        by_time = [model.without_steps(time, choices) for time in sample.times]
        meant, *found = map(stacked, zip(*by_time, strict=True))
        weights = sample.places.weights
        self._depth = np.fmax(sample.places.depth, _LEAST_DEPTH)
        self._meant = meant.stress[:, 0] * weights
        self._stress = [abs(on_rung.stress - meant.stress)[:, 0] * weights for on_rung in found]
        self._pressure = [abs(on_rung.pressure - meant.pressure)[:, 0] for on_rung in found]

    def coarsest(self, aim: LossLimit) -> int:
        """The first rung that does for the whole model."""
        for rung, stress in enumerate(self._stress):
            fine = share_of(stress, self._meant) <= HALF_IN_SQUARES * aim.share
            if fine and not self._misplaces_water(rung, aim).any():
                return rung
        return len(self.spacings) - 1

    def failures(self, rung: int, aim: LossLimit) -> np.ndarray:
        """By time and node, where a rung errs by more than the aim's share of the peak."""
        peak = max(abs(self._meant).max(), LEAST_PEAK)
        return (self._stress[rung] > aim.share * peak) | self._misplaces_water(rung, aim)

    def _misplaces_water(self, rung: int, aim: LossLimit) -> np.ndarray:
        """By its error in the pressure or, over a shoal, by even a small error in the stress."""
        wrong = self._pressure[rung] > aim.share * _PRESSURE_SCALE
        if self.spacings[rung] > 1.01 * aim.for_shoals:
            wrong |= self._stress[rung] > aim.share * _SET_UP_SCALE * self._depth
        return wrong


def coarsest_first(nests: Sequence[Lattice], outer: float) -> list[Lattice]:
    """Those that are finer than the main grid. A model takes the last that holds a node."""
    finer = (nest for nest in nests if nest.spacing < outer)
    return sorted(finer, key=lambda nest: -round(nest.spacing, 9))


@dataclass(frozen=True)
class GridChooser:
    """``period`` is the run's first and last time, and ``nests`` are the wind's own."""

    format: Format
    model: ModelInterpolator
    sample: Sample
    storms: Sequence[Storm]
    period: np.ndarray
    main: Lattice
    nests: Sequence[Lattice]
    mesh: Mesh | None

    def choose(self, aim: LossLimit, times: np.ndarray) -> list[Lattice]:
        """The main grid and then its nests, for records at these times."""
        errors = self._errors
        finest = outer = errors.coarsest(aim)
        if self.format.keeps_nests and self.storms:
            far = self._distances.min(axis=0) > _NEST_REACH
            rungs = (rung for rung in range(finest) if not errors.failures(rung, aim)[far].any())
            outer = next(rungs, finest)
        nests = self._nests(outer, finest, aim, times) if outer < finest else []
        # Nests that move save records as well as points.
        saving = _MOVING_SAVES if self.format.moves_nests else 1
        if saving * self._main(finest).size * times.size < values_in(nests, times):
            outer, nests = finest, []
        main = self._main(outer)
        return [main, *coarsest_first([*self.nests, *nests], main.spacing)][:_MOST_GRIDS]

    def _main(self, rung: int) -> Lattice:
        return self.main.finer(self._errors.spacings[rung], self._needed) if rung else self.main

    @cached_property
    def _errors(self) -> GridErrors:
        return GridErrors(self.model, self.sample, self.main, self.nests)

    @cached_property
    def _distances(self) -> np.ndarray:
        """By storm, time and node."""
        points, times = self.sample.places.points, self.sample.times
        return np.array([distances_from(points, *storm.motion(times)[:2]) for storm in self.storms])

    @cached_property
    def _swaths(self) -> list[Swath]:
        return [Swath.of(storm, self.sample.model, self.period) for storm in self.storms]

    @cached_property
    def _needed(self) -> Extent | None:
        """The mesh's box. Moving nests draw on the weather around it too."""
        if self.mesh is None or self.format.moves_nests or np.ptp(self.mesh.lon) > 180:
            return None
        x, y = self.main.coordinates(self.mesh.lon, self.mesh.lat)
        return Extent(x.min(), x.max(), y.min(), y.max())

    def _nests(self, outer: int, finest: int, aim: LossLimit, times: np.ndarray) -> list[Lattice]:
        """Of the ways down the ladder in a few levels, the one with the fewest points."""
        levels = {}
        failing = np.zeros(self._distances.shape[1:], bool)
        for coarse in reversed(range(outer, finest)):
            failing |= self._errors.failures(coarse, aim)
            needs = self._needs(failing)
            for fine in range(coarse + 1, finest + 1):
                levels[coarse, fine] = self._level(needs, self._errors.spacings[fine], times)
        ways = (
            [nest for pair in pairwise([outer, *middle, finest]) for nest in levels[pair]]
            for count in range(_MOST_LEVELS)
            for middle in combinations(range(outer + 1, finest), count)
        )
        room = _MOST_GRIDS - 1 - len(self.nests)
        return min(
            ways,
            key=lambda way: (
                max(len(way), room),
                values_in(way, times) + _NEST_COST * times.size * len(way),
            ),
        )

    def _needs(self, failing: np.ndarray) -> list[tuple[Storm, float] | Extent]:
        """How far from each storm a finer grid must reach or, if it cannot follow, over what."""
        needs: list[tuple[Storm, float] | Extent] = []
        nearest, model = self._distances.argmin(axis=0), self.sample.model
        for index, (storm, distances) in enumerate(zip(self.storms, self._distances, strict=True)):
            of_storm = failing & (nearest == index) & (distances <= _NEST_REACH)
            if not of_storm.any():
                continue
            radius = _SAFETY * float(distances[of_storm].max())
            if self.format.moves_nests:
                needs.append((storm, radius))
                continue
            # Deeper water than any in which the coarser grid failed can do without.
            least = self.sample.places.weights[of_storm.any(axis=0)].min()
            swath = self._swaths[index]
            wanted = (swath.distances <= radius) & (model.weights >= least)
            needs += boxes_along(swath, wanted, model, self.main)
        return needs

    def _level(
        self, needs: Sequence[tuple[Storm, float] | Extent], spacing: float, times: np.ndarray
    ) -> list[Lattice]:
        nests = (
            self.main.finer(spacing, need)
            if isinstance(need, Extent)
            else following(*need, spacing, self.main, times)
            for need in needs
        )
        return [nest for nest in nests if nest]


def values_in(lattices: Sequence[Lattice], times: np.ndarray) -> int:
    """Points times records."""
    return sum(
        lattice.size * (lattice.moving.times if lattice.moving else times).size
        for lattice in lattices
    )
