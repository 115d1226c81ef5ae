"""The nodes, times and trial grids at which a loss is measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from surgeforce.core.constants import METRES_PER_DEGREE
from surgeforce.core.earth import earth_centred
from surgeforce.core.layouts import Grid, Layout, Mesh, MovingGrid, wrap_longitude
from surgeforce.core.projection import MapGrid, Projection
from surgeforce.core.spiderweb import Spiderweb
from surgeforce.core.times import SECOND
from surgeforce.formats.writing.grids import Axis
from surgeforce.resample.regular import Extent
from surgeforce.storm import Points, Storm

# On a map, this many metres stand for a degree, which keeps round spacings round.
_METRES = 100_000.0
_SPARE_CELLS = 2
_ON_EDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Lattice:
    """Its axes are in degrees, or on the map of ``projection``. A nest may be ``moving``."""

    x: Axis
    y: Axis
    projection: Projection | None = None
    moving: MovingGrid | None = None

    @classmethod
    def of(cls, grid: Grid) -> "Lattice":
        if isinstance(grid, Spiderweb):
            return PolarLattice(Axis(0, 1, grid.spokes + 1), Axis(0, 1, grid.rings), moving=grid)
        if isinstance(grid, MapGrid):
            return cls(_axis(grid.x), _axis(grid.y), grid.projection)
        moving = grid if isinstance(grid, MovingGrid) else None
        return cls(_axis(grid.lon), _axis(grid.lat), moving=moving)

    @property
    def size(self) -> int:
        return self.x.count * self.y.count

    @property
    def spacing(self) -> float:
        """In degrees."""
        return max(self.x.step, self.y.step) / (_METRES if self.projection else 1)

    def grid(self) -> Grid:
        x, y = (axis.points.round(9) for axis in (self.x, self.y))
        if self.projection is None:
            return self.moving or Grid(x, y)
        lon, lat = self.projection.to_degrees(*np.meshgrid(x, y))
        lon = wrap_longitude(lon, lon[y.size // 2, x.size // 2] - 180)
        return MapGrid(lon, lat, x, y, self.projection)

    def coordinates(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Places along its own axes."""
        if self.projection:
            return self.projection.from_degrees(lon, lat)
        return wrap_longitude(lon, (self.x.start + self.x.end) / 2 - 180), lat

    def locate(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, ...]:
        """The fractional columns and rows of some places, and which of them lie on it."""
        x, y = self.coordinates(lon, lat)
        column, row = (x - self.x.start) / self.x.step, (y - self.y.start) / self.y.step
        margin = np.min([column, self.x.count - 1 - column, row, self.y.count - 1 - row], axis=0)
        return column, row, margin > -_ON_EDGE

    def places(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Longitudes and latitudes, as two rows."""
        x, y = self.x.start + self.x.step * column, self.y.start + self.y.step * row
        return np.array(self.projection.to_degrees(x, y) if self.projection else (x, y))

    def exists_at(self, records: np.ndarray) -> bool:
        nest = self.moving
        return nest is None or bool(nest.times[0] <= records[0] and records[-1] <= nest.times[-1])

    def locate_at(
        self, time: np.datetime64, records: np.ndarray, lon: np.ndarray, lat: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """As ``locate``, where the model has it at a time between these records."""
        east, north = self._shift(time)
        return self.locate(lon - east, lat - north)

    def places_at(self, record: np.datetime64, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        return self.places(column, row) + self._shift(record)[:, None, None]

    def _shift(self, time: np.datetime64) -> np.ndarray:
        return _between(time, self.moving.times, self.moving.shifts) if self.moving else np.zeros(2)

    def finer(self, spacing: float, over: Extent | None = None) -> "Lattice":
        """With this spacing in degrees, over all of it or over a box along its own axes."""
        step = spacing * (_METRES if self.projection else 1)
        west, east, south, north = over or (self.x.start, self.x.end, self.y.start, self.y.end)
        return replace(self, x=_part(self.x, step, west, east), y=_part(self.y, step, south, north))


class PolarLattice(Lattice):
    """A spiderweb's spokes, with the first again at the end, and its rings."""

    moving: Spiderweb

    def exists_at(self, records: np.ndarray) -> bool:
        return True

    def locate_at(
        self, time: np.datetime64, records: np.ndarray, lon: np.ndarray, lat: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        eye = _between(time, records, np.array([*map(self.moving.eye, records)]))
        return self.moving.locate(eye, lon, lat)

    def places_at(self, record: np.datetime64, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        return self.moving.places(self.moving.eye(record), column, row)


def _between(time: np.datetime64, times: np.ndarray, places: np.ndarray) -> np.ndarray:
    when, known = time.astype("M8[s]").astype(float), times.astype("M8[s]").astype(float)
    return np.array([np.interp(when, known, axis) for axis in places.T])


def stored_lattices(layouts: Sequence[Layout]) -> tuple[list[Lattice], Lattice | None]:
    """An output's grids as its model reads them, and the one that stands for the model's area."""
    lattices = [Lattice.of(layout) for layout in layouts if isinstance(layout, Grid)]
    if isinstance(web := layouts[-1], Spiderweb):
        return lattices[1:], Lattice.of(web.area) if web.area else lattices[0]
    return lattices, next(iter(lattices), None)


def _axis(points: np.ndarray) -> Axis:
    return Axis(float(points[0]), float(np.ptp(points)) / (points.size - 1), points.size)


def _part(whole: Axis, step: float, low: float, high: float) -> Axis:
    """It has spare cells, as far as the whole allows."""
    # A corner of three decimals fits any header.
    unit = step * (Fraction(f"{step:.6f}") * 1000).denominator
    start = max(math.floor((low - _SPARE_CELLS * step) / unit) * unit, whole.start)
    end = min(high + _SPARE_CELLS * step, whole.end)
    cells = max(math.ceil((end - start) / step - _ON_EDGE), 1)
    if start + cells * step > whole.end + _ON_EDGE * step:
        if start + (cells - 1) * step >= high + step:
            cells -= 1
        else:
            step = (whole.end - start) / cells
    return Axis(start, step, cells + 1)


# In metres. A stress raises the sea in inverse proportion to depth, so past this it counts less.
_SHELF_DEPTH = 100.0
# Nodes shallower than this are sampled wherever they lie, since a small error grows large there.
_SHOAL_DEPTH = 5.0

_MOST_NODES = 20_000
_SPREAD_NODES = 250
_TRIAL_TIMES = 300
# In metres from a storm's centre.
_NEAREST, _CORE, _FARTHEST = 4e3, 60e3, 700e3
_GOLDEN, _PLASTIC = (5**0.5 - 1) / 2, 1.324717957244746


@dataclass(frozen=True)
class SampleNodes:
    """Some of a model's nodes or, where they are unknown, places that stand for them.

    Attributes:
        depth: In metres. Where it is unknown or does not matter, it is that of a shelf.
        nodes: Their positions in the mesh, if there is one.
    """

    points: Points
    depth: np.ndarray
    nodes: np.ndarray | None = None

    @classmethod
    def on_shelf(cls, points: Points, nodes: np.ndarray | None = None) -> "SampleNodes":
        return cls(points, np.full(points.size, _SHELF_DEPTH), nodes)

    @property
    def weights(self) -> np.ndarray:
        """How much the stress at each counts, from 0 to 1."""
        return _SHELF_DEPTH / np.fmax(self.depth, _SHELF_DEPTH)

    def __getitem__(self, which: np.ndarray) -> "SampleNodes":
        nodes = None if self.nodes is None else self.nodes[which]
        return SampleNodes(self.points[which], self.depth[which], nodes)


@dataclass(frozen=True)
class Sample:
    """Every one of ``places`` at every one of ``times``, each of which stands for some ``seconds``.

    ``model`` is all that is known of where the model lies, thinned to a manageable number.
    ``sharp`` has the start and end of a few brief stretches between two fixes, such as those around
    a landfall. A track may change much in one, and even times would pass it by.
    """

    places: SampleNodes
    times: np.ndarray
    seconds: np.ndarray
    model: SampleNodes
    sharp: np.ndarray


def choose_sample(
    model: Layout | Lattice,
    storms: Sequence[Storm],
    period: np.ndarray,
    for_waves: bool,
    size: tuple[int, int],
) -> Sample:
    """About ``size`` times and nodes. It depends on the tracks, and on no field or drag law."""
    count, nodes = size
    pool = _spread(model) if isinstance(model, Lattice) else _thinned(model, for_waves)
    times, seconds, sharp = _times(pool[_evenly(pool.points.size, 2000)], storms, period, count)
    centres = np.hstack([np.empty((2, 0)), *(storm.motion(times)[:2] for storm in storms)])
    centres = centres[:, np.isfinite(centres[0])]
    radii = np.geomspace(_NEAREST, _FARTHEST, nodes)
    chosen = [_evenly(pool.points.size, _SPREAD_NODES if centres.size else nodes)]
    if not isinstance(model, Lattice):
        shoals = np.flatnonzero(pool.depth < _SHOAL_DEPTH)
        chosen.append(shoals[_evenly(shoals.size, _SPREAD_NODES // 2)])
        for index, (lon, lat) in enumerate(centres.T):
            distances = distances_from(pool.points, lon, lat)[0]
            order = distances.argsort(kind="stable")
            ranks = np.searchsorted(distances[order], radii[index :: centres.shape[1]])
            # Where the mesh has no node at a radius, the next ones out stand in.
            steps = np.arange(ranks.size)
            ranks = np.maximum.accumulate(ranks - steps) + steps
            chosen.append(order[ranks.clip(0, order.size - 1)])
    elif centres.size:
        spread = pool.points.size
        pool = _with_spirals(pool, model, centres, radii)
        chosen.append(np.arange(spread, pool.points.size))
    return Sample(pool[np.unique(np.concatenate(chosen))], times, seconds, pool, sharp)


def distances_from(points: Points, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Straight-line metres from each centre, a row each, and infinite from one that is NaN."""
    centres = earth_centred(np.atleast_1d(lon), np.atleast_1d(lat), np.float32)
    squares = sum(
        (ours - theirs[:, None]) ** 2 for ours, theirs in zip(points.xyz, centres, strict=True)
    )
    return np.fmin(np.sqrt(squares), np.inf)


def _evenly(size: int, most: int) -> np.ndarray:
    """Positions with no fixed stride, which on a structured mesh could keep to one column."""
    if size <= most:
        return np.arange(size)
    return np.unique((np.arange(most) * _GOLDEN % 1 * size).astype(int))


def _thinned(layout: Layout, for_waves: bool) -> SampleNodes:
    nodes = _evenly(layout.size, _MOST_NODES)
    points = Points(*(axis.flat[nodes] for axis in layout.coordinates()))
    if isinstance(layout, Mesh) and not for_waves:
        return SampleNodes(points, np.nan_to_num(layout.depth[nodes], nan=_SHELF_DEPTH), nodes)
    return SampleNodes.on_shelf(points, nodes)


def _spread(lattice: Lattice) -> SampleNodes:
    count = np.arange(1, _MOST_NODES // 4)
    across, up = count / _PLASTIC % 1, count / _PLASTIC**2 % 1
    places = lattice.places(across * (lattice.x.count - 1), up * (lattice.y.count - 1))
    return SampleNodes.on_shelf(Points(*places))


def _with_spirals(
    pool: SampleNodes, lattice: Lattice, centres: np.ndarray, radii: np.ndarray
) -> SampleNodes:
    count = np.arange(radii.size)
    lon, lat = centres[:, count % centres.shape[1]]
    offset = radii / METRES_PER_DEGREE * np.exp(2j * np.pi * _GOLDEN * count)
    lon, lat = lon + offset.real / np.cos(np.radians(lat)), lat + offset.imag
    inside = lattice.locate(lon, lat)[2]
    points = Points(np.r_[pool.points.lon, lon[inside]], np.r_[pool.points.lat, lat[inside]])
    return SampleNodes.on_shelf(points)


def _times(
    places: SampleNodes, storms: Sequence[Storm], period: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """They crowd where a strong storm is over shallow nodes, and with no storm are even."""
    length = (period[-1] - period[0]) / SECOND
    edges = np.linspace(0, length, int(np.clip(length / 7200, _TRIAL_TIMES, 10 * _TRIAL_TIMES)) + 1)
    trials = period[0] + ((edges[1:] + edges[:-1]) / 2).astype(int) * SECOND
    # Deep water still feels the pressure.
    weights, force = np.maximum(places.weights, 0.3), np.zeros(trials.size)
    for storm in storms:
        lon, lat, *_ = storm.motion(trials)
        now = np.flatnonzero(np.isfinite(lat))
        nearness = _CORE / np.maximum(distances_from(places.points, lon[now], lat[now]), _CORE)
        felt = (weights * nearness).max(axis=1) * _strength(storm, trials[now])
        force[now] = np.maximum(force[now], felt)
    density = (force / max(force.max(), 1e-9)) ** 3 + 1e-4
    totals = np.r_[0, density.cumsum()]
    marks = np.interp(np.linspace(0, totals[-1], 2 * count + 1), totals, edges)
    sharp = _brief_stretches(storms, period)
    felt = np.interp(sharp[:, 0].astype(float), trials.astype(float), force)
    strongest = np.argsort(-felt, kind="stable")[: count // 3]
    return period[0] + marks[1::2].astype(int) * SECOND, np.diff(marks[::2]), sharp[strongest]


def _brief_stretches(storms: Sequence[Storm], period: np.ndarray) -> np.ndarray:
    """Those between two fixes that are half as far apart as their track's usually are, or less."""
    found = [np.empty((0, 2), "datetime64[s]")]
    for times in (storm.fixes.times for storm in storms if storm.fixes.times.size > 2):
        lengths = np.diff(times) / SECOND
        brief = lengths <= np.quantile(lengths, 0.75) / 2
        during = (times[1:] > period[0]) & (times[:-1] < period[-1])
        found.append(np.column_stack([times[:-1], times[1:]])[brief & during])
    return np.concatenate(found)


def _strength(storm: Storm, times: np.ndarray) -> np.ndarray:
    """Its greatest wind, or that of a middling hurricane if the track gives none."""
    fixes = storm.fixes
    if not (known := fixes.vmax > 0).any():
        return np.full(times.size, 40.0)
    return np.interp(times.astype(float), fixes.times[known].astype(float), fixes.vmax[known])
