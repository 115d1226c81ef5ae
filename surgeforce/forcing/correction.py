"""Correcting the wind and pressure by stations, through optimal interpolation.

The errors at two places are taken to be alike as far as they are near in space, in time and in the
uncorrected value itself. So a station in 20 m/s says nothing of an eyewall, however close it is.
The constants are our own, and were chosen on the buoys of Florence and Sandy.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from surgeforce._jit import fused
from surgeforce.core.arrays import Lookup, Subset, magnitude, part_way, split, tiles
from surgeforce.core.layouts import wrap_longitude
from surgeforce.forcing.stress_law import Arrays
from surgeforce.resample.layer import RecordCache
from surgeforce.storm import Points
from surgeforce.storm.merge import GUST_FACTOR

# An observation has half its weight at 230 km or 11 hours, and none from these metres and hours on.
REACH = 1_000_000.0
MEMORY = 30
# Errors differ between uncorrected values that are this far apart, in m/s and in Pa.
WIND_SCALE = 5.0
PRESSURE_SCALE = 1500.0
# The variance of an hour's own error, and of a station's lasting one, over the forcing's.
NOISE = 0.1

# An hour's analysis takes each station's records nearest to these hours from it, or to the first
# few of them if the equations would be too many.
_LAGS = (0, -4, 4, -8, 8, -12, 12)
_MOST_EQUATIONS = 700
# The correction is worked out on a lattice of this many nodes to a degree, and interpolated.
_PER_DEGREE = 4
_COLUMNS = 360 * _PER_DEGREE + 2
_NODES_AT_ONCE = 2048
# Rounding to this hides the last bits, which vary with the number of threads that BLAS has.
_QUANTUM = 2.0**-12
# In a lighter wind, in m/s, the direction is too uncertain to give a speed to.
_LIGHT_WIND = 2.0


def correlation(share: np.ndarray, power: int) -> np.ndarray:
    """Wendland's function, at a share of the distance where it ends.

    >>> correlation(np.array([0, 0.25, 1, 3]), 6).round(2).tolist()
    [1.0, 0.44, 0.0, 0.0]
    """
    share = share.clip(0, 1)
    return (1 - share) ** power * (1 + power * share)


def separation(first: Points, second: Points) -> np.ndarray:
    """The metres in a straight line from each of the first points to each of the second."""
    gaps = (ours[:, None] - theirs for ours, theirs in zip(first.xyz, second.xyz, strict=True))
    return np.sqrt(sum(gap * gap for gap in gaps))


def _in_space(first: Points, second: Points) -> np.ndarray:
    return correlation(separation(first, second) * np.float32(1 / REACH), 6).astype(float)


class _Equations(NamedTuple):
    """One hour's records. ``by_level`` is each one's weight at that hour, at each of the levels."""

    station: np.ndarray
    covariance: np.ndarray
    departures: np.ndarray
    by_level: np.ndarray


@dataclass(frozen=True, eq=False)
class Departures:
    """Observations less the uncorrected forcing, by (hour, station), with NaN for no record.

    Attributes:
        hours: Those since 1970 that have a record, in order.
        values: It has a third axis, for the parts of the quantity.
        forcing: The uncorrected speed or pressure.
        noise: The variance of each record's error, over the forcing's.
        scale: ``WIND_SCALE`` or ``PRESSURE_SCALE``.
    """

    stations: Points
    hours: np.ndarray
    values: np.ndarray
    forcing: np.ndarray
    noise: np.ndarray
    scale: float

    @cached_property
    def levels(self) -> np.ndarray:
        """The uncorrected values at which the correction is tabulated. It is zero at the ends."""
        step = self.scale / 2
        lowest, highest = np.nanmin(self.forcing) // step, np.nanmax(self.forcing) // step
        return step * np.arange(lowest - 7, highest + 9)

    def table(self, hour: int, nodes: Points, cache: RecordCache) -> np.ndarray:
        """The correction by (part, node, level)."""

        def by_station() -> np.ndarray:
            """What each station adds where it stands, by (part, station, level)."""
            equations = self._equations(hour)
            weights = np.linalg.solve(equations.covariance, equations.departures)
            sums = np.zeros((self.stations.size, weights.shape[1], self.levels.size))
            np.add.at(sums, equations.station, weights[:, :, None] * equations.by_level[:, None])
            return np.ascontiguousarray(sums.swapaxes(0, 1))

        at_stations = cache.get(self, hour, by_station)
        table = np.empty((len(at_stations), nodes.size, self.levels.size), np.float32)
        for start in range(0, nodes.size, _NODES_AT_ONCE):
            some = slice(start, start + _NODES_AT_ONCE)
            sums = _in_space(nodes[some], self.stations) @ at_stations
            table[:, some] = np.round(sums / _QUANTUM) * _QUANTUM
        return table

    def table_without(self, hour: int, nodes: Points, left_out: np.ndarray) -> np.ndarray:
        """The same, but without the stations that are ``left_out``, by (node, station)."""
        equations = self._equations(hour)
        inverse = np.linalg.inv(equations.covariance)
        weights = inverse @ equations.departures
        nearness = _in_space(nodes, self.stations)[:, equations.station]
        table = np.empty((weights.shape[1], nodes.size, self.levels.size), np.float32)
        for node, out in enumerate(left_out[:, equations.station]):
            # This gives the weights of the smaller system, with no need to solve that anew.
            rest = weights - inverse[:, out] @ np.linalg.solve(inverse[out][:, out], weights[out])
            table[:, node] = (rest.T * nearness[node]) @ equations.by_level
        return table

    def _equations(self, hour: int) -> _Equations:
        row, station = self._records(hour)
        lag, forcing = self.hours[row] - hour, self.forcing[row, station]
        in_time = correlation(np.arange(2 * MEMORY) / MEMORY, 3)
        covariance = self._between_stations[station][:, station] * self._alike(forcing, forcing)
        covariance *= in_time[np.abs(lag[:, None] - lag)]
        covariance += NOISE * (station[:, None] == station)
        covariance[np.diag_indices(row.size)] += self.noise[row, station]
        by_level = in_time[np.abs(lag), None] * self._alike(forcing, self.levels)
        by_level[:, [0, -1]] = 0
        return _Equations(station, covariance, self.values[row, station], by_level)

    def _records(self, hour: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the stations of the records that one hour's analysis takes."""
        first, last = np.searchsorted(self.hours, [hour - MEMORY + 1, hour + MEMORY])
        known = np.isfinite(self.forcing[first:last])
        taken, heard = np.zeros_like(known), np.flatnonzero(known.any(axis=0))
        for lag in _LAGS[: max(_MOST_EQUATIONS // heard.size, 1)] if heard.size else ():
            gaps = np.where(known, np.abs(self.hours[first:last, None] - hour - lag), np.inf)
            taken[gaps.argmin(axis=0)[heard], heard] = True
        row, station = np.nonzero(taken)
        return row + first, station

    @cached_property
    def _between_stations(self) -> np.ndarray:
        return _in_space(self.stations, self.stations)

    def _alike(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.exp(-0.5 * np.square((first[:, None] - second) / self.scale))


class _Corners(NamedTuple):
    """Each point's two western nodes, and its shares of the way to the next ones east and north."""

    south: np.ndarray
    north: np.ndarray
    eastward: np.ndarray
    northward: np.ndarray


class _Lattice(NamedTuple):
    """The nodes that a target needs, and those of its points that any station reaches."""

    nodes: Points
    reached: Subset
    corners: _Corners

    @classmethod
    def around(cls, points: Points, stations: Points) -> "_Lattice":
        column, eastward = split((wrap_longitude(points.lon) + 180) * _PER_DEGREE)
        row, northward = split((points.lat + 90) * _PER_DEGREE)
        cells, cell_of = np.unique(row * _COLUMNS + column, return_inverse=True)
        places, near = _places(cells), np.zeros(cells.size, bool)
        for start in range(0, cells.size, _NODES_AT_ONCE):
            some = slice(start, start + _NODES_AT_ONCE)
            near[some] = separation(places[some], stations).min(axis=1) < REACH
        reached = Subset(None if near.all() else near[cell_of])
        nodes = np.unique(cells[near, None] + [0, 1, _COLUMNS, _COLUMNS + 1])
        south, north = (
            reached.pick(np.searchsorted(nodes, cells + up).astype(np.int32)[cell_of])
            for up in (0, _COLUMNS)
        )
        shares = (reached.pick(share).astype(np.float32) for share in (eastward, northward))
        return cls(_places(nodes), reached, _Corners(south, north, *shares))

    @classmethod
    def on(cls, points: Points) -> "_Lattice":
        """With a node of its own for each point."""
        index, none = np.arange(points.size, dtype=np.int32), np.zeros(points.size, np.float32)
        return cls(points, Subset(), _Corners(index, index, none, none))


def _places(nodes: np.ndarray) -> Points:
    row, column = np.divmod(nodes, _COLUMNS)
    return Points(column / _PER_DEGREE - 180, row / _PER_DEGREE - 90)


@dataclass(frozen=True, eq=False)
class Correction:
    """The stations' departures. The wind's parts are its speed, and then east and north.

    ``left_out`` is for a target that is to be scored: by (point, station), the stations that have
    no weight at that point.
    """

    stations: Points
    wind: Departures | None
    pressure: Departures | None
    left_out: np.ndarray | None = None

    def leaving_out(self, points: Points, within: float) -> "Correction":
        """For a target of these points, each without the stations within so many metres of it."""
        return replace(self, left_out=separation(points, self.stations) < within)

    def apply(
        self, values: Arrays, points: Points, time: np.datetime64, cache: RecordCache
    ) -> Arrays:
        """``points`` is the same object at every call for one target."""
        lattice = cache.get((self, points), 0, lambda: self._lattice(points))
        quantities = (
            (self.wind, ("u10", "v10", "gust"), _corrected_wind),
            (self.pressure, ("msl",), _corrected_pressure),
        )
        for departures, names, correct in quantities:
            if departures is None or names[0] not in values or not lattice.nodes.size:
                continue
            tables = [*map(Lookup, self._table(departures, lattice.nodes, time, cache))]
            given = {name: lattice.reached.pick(values[name]) for name in names if name in values}
            corrected = {name: np.empty_like(field) for name, field in given.items()}
            for tile in tiles(lattice.corners.south.size):
                fields = {name: field[tile] for name, field in given.items()}
                corners = [array[tile] for array in lattice.corners]
                for name, field in correct(fields, corners, tables, _Levels(departures)).items():
                    corrected[name][tile] = field
            if not lattice.reached.whole:
                whole = {name: values[name].copy() for name in corrected}
                for name, field in corrected.items():
                    lattice.reached.put(whole[name], field)
                corrected = whole
            values = values | corrected
        return values

    def _lattice(self, points: Points) -> _Lattice:
        if self.left_out is None:
            return _Lattice.around(points, self.stations)
        return _Lattice.on(points)

    def _table(
        self, departures: Departures, nodes: Points, time: np.datetime64, cache: RecordCache
    ) -> np.ndarray:
        """Between the analyses of the hours on either side."""

        def at(hour: int) -> np.ndarray:
            make = partial(departures.table, hour, nodes, cache)
            if self.left_out is not None:
                make = partial(departures.table_without, hour, nodes, self.left_out)
            return cache.get((departures, nodes), hour, make)

        hour, seconds = divmod(int(time.astype("datetime64[s]").astype(np.int64)), 3600)
        before = at(hour)
        return before + (at(hour + 1) - before) * (seconds / 3600) if seconds else before


class _Levels:
    def __init__(self, departures: Departures) -> None:
        levels = departures.levels.tolist()
        self.lowest, self.step, self.count = levels[0], levels[1] - levels[0], len(levels)

    def read(
        self, tables: Sequence[Lookup], corners: Sequence[np.ndarray], forcing: np.ndarray
    ) -> list[np.ndarray]:
        """Each table's value at the points, given their uncorrected speed or pressure."""
        south, north, eastward, northward = corners
        level, upward = split(((forcing - self.lowest) / self.step).clip(0, self.count - 1))

        def along(table: Lookup, node: np.ndarray) -> np.ndarray:
            west = node * self.count + level
            return part_way(table.at(west, upward), table.at(west + self.count, upward), eastward)

        return [part_way(along(table, south), along(table, north), northward) for table in tables]


@fused
def _corrected_wind(
    wind: Mapping[str, np.ndarray],
    corners: Sequence[np.ndarray],
    tables: Sequence[Lookup],
    levels: _Levels,
) -> Arrays:
    """The speed is corrected by itself, since an average of vectors is too short."""
    before = magnitude(wind["u10"], wind["v10"])
    faster, east, north = levels.read(tables, corners, before)
    u, v = wind["u10"] + east, wind["v10"] + north
    length, speed = magnitude(u, v), (before + faster).clip(0, np.inf)
    factor = 1 + (speed - length) / length.clip(_LIGHT_WIND, np.inf)
    fields = {"u10": u * factor, "v10": v * factor}
    if "gust" in wind:
        fields["gust"] = (wind["gust"] + GUST_FACTOR * (speed - before)).clip(0, np.inf)
    return fields


@fused
def _corrected_pressure(
    fields: Mapping[str, np.ndarray],
    corners: Sequence[np.ndarray],
    tables: Sequence[Lookup],
    levels: _Levels,
) -> Arrays:
    (rise,) = levels.read(tables, corners, fields["msl"])
    return {"msl": fields["msl"] + rise}
