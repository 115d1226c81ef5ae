"""A model's interpolation, done over again at a sample of its nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from surgeforce.core.constants import AIR_DENSITY
from surgeforce.core.lookup import part_way
from surgeforce.core.times import SECOND
from surgeforce.drag.equivalent import equivalent_wind
from surgeforce.forcing.probe import Probe
from surgeforce.formats.interpolation import Interpolation
from surgeforce.formats.keys import OutputKeys
from surgeforce.pipeline.loss.lattice import Lattice
from surgeforce.pipeline.loss.sample import Places
from surgeforce.storm import Points


class Felt(NamedTuple):
    """Stress as east + i north, and pressure, in Pa. Each has a row for each case."""

    stress: np.ndarray
    pressure: np.ndarray


class Reading(NamedTuple):
    """At one time: what is meant, what the grids alone would give, and what the model has."""

    time: np.datetime64
    meant: Felt
    gridded: Felt
    felt: Felt


class _Held(NamedTuple):
    """What a file holds: wind or stress as east + i north, its size, and pressure."""

    vector: np.ndarray
    speed: np.ndarray
    pressure: np.ndarray


@dataclass(frozen=True)
class _Cells:
    """The grid points from which the nodes are interpolated at one time.

    Attributes:
        places: Their longitudes and latitudes at each record around that time, corner by corner.
        weights: By corner and node.
    """

    places: Sequence[np.ndarray]
    weights: np.ndarray


@dataclass(frozen=True)
class Model:
    """One output's model at some of its nodes. With no lattices, it reads values on the nodes."""

    probe: Probe
    places: Places
    output: OutputKeys
    interpolation: Interpolation

    def without_steps(
        self, time: np.datetime64, choices: Sequence[Sequence[Lattice]]
    ) -> list[Felt]:
        """What is meant at one time, and then what each choice of grids would give of it."""
        return [*map(self._felt, self._exactly(time, [[], *choices]))]

    def between(self, records: np.ndarray, lattices: Sequence[Lattice]) -> Reading:
        """Halfway between two records."""
        seconds = step = int((records[1] - records[0]) / SECOND)
        if sampling := self.interpolation.sampling:
            seconds = sampling([each.grid() for each in lattices], step)
        # The model looks at its file before and after, and interpolates between those looks.
        looks = np.array([0, seconds]) + (step // seconds - 1) // 2 * seconds
        time, times = records[0] + int(looks.mean()) * SECOND, records[0] + looks * SECOND
        cells = [self._cells(lattices, each, records) for each in times]
        before, after = (self._read(each, cells, index) for index, each in enumerate(records))
        felt = self._in_time(
            *(
                self._in_space(_mix(first, second, look / step), each.weights)
                for look, first, second, each in zip(looks, before, after, cells, strict=True)
            )
        )
        if not sampling:
            meant, gridded = self.without_steps(time, [lattices])
            return Reading(time, meant, gridded, felt)
        # Looks of its own would stay as they are, however many records there were.
        (meant,) = self.without_steps(time, [])
        gridded = self._in_time(*(self._exactly(each, [lattices])[0] for each in times))
        return Reading(time, meant, gridded, felt)

    def _exactly(self, time: np.datetime64, choices: Sequence[Sequence[Lattice]]) -> list[_Held]:
        cells = [self._cells(each, time, np.array([time])) for each in choices]
        pairs = zip(self._read(time, cells, 0), cells, strict=True)
        return [self._in_space(held, each.weights) for held, each in pairs]

    def _in_time(self, first: _Held, second: _Held) -> Felt:
        if self.interpolation.stress_in_time:
            pairs = zip(self._felt(first), self._felt(second), strict=True)
            return Felt(*((a + b) / 2 for a, b in pairs))
        held = _mix(first, second, 0.5)
        return self._felt(_with_speed(held) if self.interpolation.speed_in_time else held)

    def _cells(
        self, lattices: Sequence[Lattice], time: np.datetime64, records: np.ndarray
    ) -> _Cells:
        """Each node takes the last lattice that holds it."""
        nodes = np.array([self.places.points.lon, self.places.points.lat])
        if not lattices:
            return _Cells([nodes] * len(records), np.ones((1, nodes.shape[1])))
        corners = np.tile(nodes[:, None], (len(records), 1, 4, 1))
        weights = np.full((4, nodes.shape[1]), 0.25)
        for lattice in lattices:
            shifts = np.zeros((1 + len(records), 2, 1))
            if nest := lattice.moving:
                if records[0] < nest.times[0] or records[-1] > nest.times[-1]:
                    continue
                when, own = np.array([time, *records]).astype(float), nest.times.astype(float)
                shifts[..., 0] = np.transpose([np.interp(when, own, way) for way in nest.shifts.T])
            column, row, inside = lattice.locate(*(nodes - shifts[0]))
            column, row = column[inside], row[inside]
            west = np.floor(column).clip(0, lattice.x.count - 2)
            south = np.floor(row).clip(0, lattice.y.count - 2)
            weights[:, inside] = self.interpolation.weights(column - west, row - south)
            places = lattice.places(west + np.c_[[0, 1, 0, 1]], south + np.c_[[0, 0, 1, 1]])
            corners[..., inside] = places + shifts[1:, ..., None]
        return _Cells([*corners.reshape(len(records), 2, -1)], weights)

    def _read(self, time: np.datetime64, cells: Sequence[_Cells], record: int) -> list[_Held]:
        """What a record at this time would hold at the corners of each of the cells."""
        points = Points(*np.hstack([each.places[record] for each in cells]))
        nodes = self.places.nodes
        cases = self.probe.fields(
            time, points, None if nodes is None else np.resize(nodes, points.size)
        )
        law, parts = self.interpolation.law, [(each["taux"], each["tauy"]) for each in cases]
        if law and self.output.wind == "original":
            parts = [(each["u10"], each["v10"]) for each in cases]
        elif law:
            parts = [equivalent_wind(law(self.output), *part) for part in parts]
        vector = np.array([east + 1j * north for east, north in parts])
        pressure = np.array([each.get("msl", 0 * each["taux"]) for each in cases], float)
        ends = np.cumsum([each.weights.size for each in cells])[:-1]
        pieces = zip(
            *(np.split(each, ends, 1) for each in (vector, abs(vector), pressure)), strict=True
        )
        return [_Held(*piece) for piece in pieces]

    def _in_space(self, held: _Held, weights: np.ndarray) -> _Held:
        held = _Held(*((each.reshape(-1, *weights.shape) * weights).sum(1) for each in held))
        if self.interpolation.speed_in_space:
            return _with_speed(held)
        return held._replace(speed=abs(held.vector))

    def _felt(self, held: _Held) -> Felt:
        if self.interpolation.law is None:
            return Felt(held.vector, held.pressure)
        stress = AIR_DENSITY * self.interpolation.law(self.output).ustar(abs(held.vector)) ** 2
        return Felt(_with_speed(held._replace(speed=stress)).vector, held.pressure)


def _mix(first: _Held, second: _Held, share: float) -> _Held:
    return _Held(*(part_way(a, b, share) for a, b in zip(first, second, strict=True)))


def _with_speed(held: _Held) -> _Held:
    return held._replace(vector=held.vector * held.speed / np.maximum(abs(held.vector), 1e-12))
