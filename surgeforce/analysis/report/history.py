"""One pass over a run, keeping only what the pictures need. Memory does not grow with time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from surgeforce._jit import fused
from surgeforce.analysis.report.raster import Raster, View, whole_view
from surgeforce.core.arrays import magnitude, tiles
from surgeforce.core.layouts import Grid, Layout, MovingGrid
from surgeforce.core.times import SECOND
from surgeforce.forcing.forcing import Forcing, WeatherOnTarget
from surgeforce.forcing.local import LocalWeather, MovingWeather, NestWeather
from surgeforce.forcing.period import GridsDuring
from surgeforce.forcing.statistics import Statistics, add_each
from surgeforce.forcing.stress_law import Arrays
from surgeforce.pipeline.executor import Progress, blocks_of, files_read, over_blocks
from surgeforce.pipeline.plan import Plan

DRAWN = frozenset({"u10", "v10", "taux", "tauy", "cd"})
SPEED_EDGES = np.arange(241) * 0.5
CD_EDGES = np.arange(401) * 4e-5
LONGEST_SERIES = 2000
_POOLED = 3
_MOST_SWEPT = 1000
_SUMMED = ("speed", "cd", "stress")


class _Reduced(NamedTuple):
    """What the pictures need of one record on one target. Few of the bins are ever met."""

    stress: np.ndarray
    bins: np.ndarray
    counts: np.ndarray
    sums: dict[str, np.ndarray]


@dataclass(frozen=True)
class _Pixels:
    """Where a moving grid's stress is gathered."""

    shape: tuple[int, int]
    view: View


class StressHistory:
    """What one drag law gave on one target. Its records may be added in any order.

    Attributes:
        layout: Where ``swath`` and ``impulse`` lie: the target, or a fixed grid under a moving one.
        swath: The greatest stress at each point (Pa); NaN where a moving grid never came.
        impulse: The stress's magnitude summed over time by the trapezoid rule (Pa·s).
        counts: How often each bin of speed met each bin of Cd. The last bins hold all beyond.
        sums: The sums of ``speed``, ``cd`` and ``stress`` in each bin of speed.
        times: The start of each stretch of the series: one time each, unless the run is long.
        stretches: The statistics of each.
        statistics: That of the whole run.
        nests: Those of the nests that it has taken in.
    """

    def __init__(self, target: WeatherOnTarget, times: np.ndarray) -> None:
        self.pixels: _Pixels | None = None
        self.nests: list[StressHistory] = []
        self._nest = target.nest if isinstance(target, NestWeather) else None
        if self._nest:
            self.layout: Layout = _swept(self._nest)
        elif isinstance(target, MovingWeather):
            view = whole_view(GridsDuring(target.wind, times))
            self.pixels = _Pixels(target.wind.grid().shape, view)
            self.layout = view.grid
        else:
            assert isinstance(target, LocalWeather) and target.target.layout is not None
            self.layout = target.target.layout
        self.swath = np.full(self.layout.size, np.nan, np.float32)
        self.impulse = np.zeros(self.layout.size)
        self.counts = np.zeros((SPEED_EDGES.size - 1, CD_EDGES.size - 1), np.int64)
        self.sums = {name: np.zeros(len(self.counts)) for name in _SUMMED}
        self.stride = -(-times.size // LONGEST_SERIES)
        self.times = times[:: self.stride]
        self.stretches = [Statistics() for _ in self.times]
        self.statistics = Statistics()
        self._run_times = times

    def add(self, step: int, record: _Reduced, statistics: Statistics) -> None:
        times = self._run_times
        span = float((times[min(step + 1, times.size - 1)] - times[max(step - 1, 0)]) / SECOND)
        if self._nest:
            np.fmax.at(self.swath, _nearest(self.layout, self._nest.at(times[step])), record.stress)
        else:
            np.fmax(self.swath, record.stress, out=self.swath)
            stress = np.nan_to_num(record.stress) if self.pixels else record.stress
            self.impulse += stress * (span / 2)
        self.counts.reshape(-1)[record.bins] += record.counts
        for name, sums in record.sums.items():
            self.sums[name] += sums
        self.stretches[step // self.stride].add(statistics)
        self.statistics.add(statistics)

    def take_in(self, nest: "StressHistory") -> None:
        """Count a nest's points with its own."""
        self.nests.append(nest)
        self.counts += nest.counts
        for name, sums in nest.sums.items():
            self.sums[name] += sums
        add_each([self.statistics, *self.stretches], [nest.statistics, *nest.stretches])

    def series(self, name: str) -> np.ndarray:
        """The greatest ``wind``, ``stress``, ``cd`` or ``low`` in each stretch."""
        return np.array([stretch.peak(name) for stretch in self.stretches])

    def mean(self, name: str) -> np.ndarray:
        """The mean of one of ``sums`` by speed, in bins wide enough to steady it in rare winds."""
        met, sums = (
            by_speed.reshape(-1, _POOLED).sum(axis=1)
            for by_speed in (self.counts.sum(axis=1), self.sums[name])
        )
        return sums[met > 0] / met[met > 0]


def _swept(nest: MovingGrid) -> Grid:
    """Everywhere that a nest goes, as finely as a map can show."""
    axes = []
    for axis, shifts in zip((nest.lon, nest.lat), nest.shifts.T, strict=True):
        low, high = axis[0] + shifts.min(), axis[-1] + shifts.max()
        axes.append(np.linspace(low, high, min(int((high - low) / nest.spacing), _MOST_SWEPT)))
    return Grid(*axes)


def _nearest(swept: Layout, grid: Grid) -> np.ndarray:
    """For each of a grid's points, the position of the nearest in ``swept``."""
    columns, rows = (
        np.rint(np.interp(points, axis, np.arange(axis.size))).astype(int)
        for points, axis in zip(grid.coordinates(), (swept.lon, swept.lat), strict=True)
    )
    return (rows * swept.lon.size + columns).ravel()


def _bin(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return (values * float(1 / edges[1])).clip(0, edges.size - 2).astype(np.int32)


@fused
def _binned(fields: Arrays) -> tuple[np.ndarray, ...]:
    """The speed and the stress, and the row and the flat position of their bin in the counts."""
    speed = magnitude(fields["u10"], fields["v10"])
    row = _bin(speed, SPEED_EDGES)
    position = row * (CD_EDGES.size - 1) + _bin(fields["cd"], CD_EDGES)
    return speed, magnitude(fields["taux"], fields["tauy"]), row, position


def _reduce(fields: Arrays, pixels: _Pixels | None) -> _Reduced:
    rows, columns = SPEED_EDGES.size - 1, CD_EDGES.size - 1
    stress, counts = np.empty_like(fields["cd"]), np.zeros(rows * columns, np.int64)
    sums = {name: np.zeros(rows) for name in _SUMMED}
    for tile in tiles(stress.size):
        speed, stress[tile], row, position = _binned({name: fields[name][tile] for name in DRAWN})
        counts += np.bincount(position, minlength=counts.size)
        row, cd = row.astype(np.intp), fields["cd"][tile]
        for name, values in zip(_SUMMED, (speed, cd, stress[tile]), strict=True):
            sums[name] += np.bincount(row, values, rows)
    if pixels:
        grid = Grid(fields["lon"].reshape(pixels.shape), fields["lat"].reshape(pixels.shape))
        stress = Raster(pixels.view, grid)(stress).ravel()
    bins = np.flatnonzero(counts)
    return _Reduced(stress, bins, counts[bins], sums)


def stress_histories(plan: Plan, forcing: Forcing, progress: Progress) -> list[list[StressHistory]]:
    """For each of a forcing's targets, the history under each of its laws."""
    forcing = forcing.asking(DRAWN)
    histories = [
        [StressHistory(target, plan.times) for _ in forcing.laws] for target in forcing.targets
    ]
    pixels = [by_law[0].pixels for by_law in histories]

    def reduce(steps: range) -> Sequence[tuple[int, int, list[_Reduced], list[Statistics]]]:
        return [
            (case, step, [*map(_reduce, fields, pixels)], statistics)
            for case, step, fields, statistics in forcing.records(steps)
        ]

    def gather(steps: range, records: Sequence[tuple[int, int, list, list]]) -> None:
        for case, step, reduced, statistics in records:
            for by_law, *record in zip(histories, reduced, statistics, strict=True):
                by_law[case].add(step, *record)

    case = plan.cases[0].case
    over_blocks(
        reduce, gather, blocks_of(plan), case.config.compute, progress, files_read(case.weather)
    )
    return histories
