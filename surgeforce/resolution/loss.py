"""The loss: how far the stress that a model interpolates is from the stress that was meant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from surgeforce.core.arrays import part_way
from surgeforce.core.constants import AIR_DENSITY
from surgeforce.core.times import SECOND
from surgeforce.drag.equivalent import equivalent_wind
from surgeforce.forcing.forcing import Forcing
from surgeforce.forcing.probe import Probe
from surgeforce.formats.format import Interpolation, Writer
from surgeforce.formats.keys import OutputKeys
from surgeforce.resolution.sample import (
    Lattice,
    Sample,
    SampleNodes,
    choose_sample,
    stored_lattices,
)
from surgeforce.storm import Points


class StressAndPressure(NamedTuple):
    """Stress as east + i north, and pressure, in Pa. Each has a row for each case."""

    stress: np.ndarray
    pressure: np.ndarray


class LossSample(NamedTuple):
    """At one time: what is meant, what the grids alone would give, and what the model has."""

    time: np.datetime64
    meant: StressAndPressure
    gridded: StressAndPressure
    felt: StressAndPressure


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
class ModelInterpolator:
    """One output's model at some of its nodes. With no lattices, it reads values on the nodes."""

    probe: Probe
    places: SampleNodes
    output: OutputKeys
    interpolation: Interpolation

    def without_steps(
        self, time: np.datetime64, choices: Sequence[Sequence[Lattice]]
    ) -> list[StressAndPressure]:
        """What is meant at one time, and then what each choice of grids would give of it."""
        return [*map(self._felt, self._exactly(time, [[], *choices]))]

    def between(self, records: np.ndarray, lattices: Sequence[Lattice]) -> LossSample:
        """Halfway between two records."""
        seconds = step = int((records[1] - records[0]) / SECOND)
        if sampling := self.interpolation.sampling:
            seconds = sampling([lattice.grid() for lattice in lattices], step)
        # The model looks at its file before and after, and interpolates between those looks.
        looks = np.array([0, seconds]) + (step // seconds - 1) // 2 * seconds
        time, times = records[0] + int(looks.mean()) * SECOND, records[0] + looks * SECOND
        cells = [self._cells(lattices, moment, records) for moment in times]
        before, after = (self._read(record, cells, index) for index, record in enumerate(records))
        felt = self._in_time(
            *(
                self._in_space(_mix(first, second, look / step), around.weights)
                for look, first, second, around in zip(looks, before, after, cells, strict=True)
            )
        )
        if not sampling:
            meant, gridded = self.without_steps(time, [lattices])
            return LossSample(time, meant, gridded, felt)
        # Looks of its own would stay as they are, however many records there were.
        (meant,) = self.without_steps(time, [])
        gridded = self._in_time(*(self._exactly(moment, [lattices])[0] for moment in times))
        return LossSample(time, meant, gridded, felt)

    def _exactly(self, time: np.datetime64, choices: Sequence[Sequence[Lattice]]) -> list[_Held]:
        cells = [self._cells(lattices, time, np.array([time])) for lattices in choices]
        pairs = zip(self._read(time, cells, 0), cells, strict=True)
        return [self._in_space(held, around.weights) for held, around in pairs]

    def _in_time(self, first: _Held, second: _Held) -> StressAndPressure:
        if self.interpolation.stress_in_time:
            pairs = zip(self._felt(first), self._felt(second), strict=True)
            return StressAndPressure(*((a + b) / 2 for a, b in pairs))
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
            if not lattice.exists_at(records):
                continue
            column, row, inside = lattice.locate_at(time, records, *nodes)
            column, row = column[inside], row[inside]
            west, east = self.interpolation.neighbours(column, lattice.x.count)
            south, north = self.interpolation.neighbours(row, lattice.y.count)
            weights[:, inside] = self.interpolation.weights(
                (column - west) / (east - west), (row - south) / (north - south)
            )
            columns, rows = np.array([west, east] * 2), np.array([south, south, north, north])
            corners[..., inside] = [lattice.places_at(record, columns, rows) for record in records]
        return _Cells([*corners.reshape(len(records), 2, -1)], weights)

    def _read(self, time: np.datetime64, cells: Sequence[_Cells], record: int) -> list[_Held]:
        """What a record at this time would hold at the corners of each of the cells."""
        points = Points(*np.hstack([around.places[record] for around in cells]))
        nodes = self.places.nodes
        cases = self.probe.fields(
            time, points, None if nodes is None else np.resize(nodes, points.size)
        )
        law = self.interpolation.law_for(self.output)
        parts = [(fields["taux"], fields["tauy"]) for fields in cases]
        if law and self.output.wind == "original":
            parts = [(fields["u10"], fields["v10"]) for fields in cases]
        elif law:
            parts = [equivalent_wind(law, *part) for part in parts]
        vector = np.array([east + 1j * north for east, north in parts])
        pressure = np.array([fields.get("msl", 0 * fields["taux"]) for fields in cases], float)
        ends = np.cumsum([around.weights.size for around in cells])[:-1]
        pieces = zip(
            *(np.split(values, ends, 1) for values in (vector, abs(vector), pressure)), strict=True
        )
        return [_Held(*piece) for piece in pieces]

    def _in_space(self, held: _Held, weights: np.ndarray) -> _Held:
        held = _Held(*((values.reshape(-1, *weights.shape) * weights).sum(1) for values in held))
        if self.interpolation.speed_in_space:
            return _with_speed(held)
        return held._replace(speed=abs(held.vector))

    def _felt(self, held: _Held) -> StressAndPressure:
        if (law := self.interpolation.law_for(self.output)) is None:
            return StressAndPressure(held.vector, held.pressure)
        stress = AIR_DENSITY * law.ustar(abs(held.vector)) ** 2
        return StressAndPressure(_with_speed(held._replace(speed=stress)).vector, held.pressure)


def _mix(first: _Held, second: _Held, share: float) -> _Held:
    return _Held(*(part_way(a, b, share) for a, b in zip(first, second, strict=True)))


def _with_speed(held: _Held) -> _Held:
    return held._replace(vector=held.vector * held.speed / np.maximum(abs(held.vector), 1e-12))


# How many times and nodes are sampled: by a run's estimate, and by ``check``.
QUICK, THOROUGH = (8, 600), (48, 1500)
# In Pa. A weaker peak raises little surge, and its errors count for as much less.
LEAST_PEAK = 1.0
_NEGLIGIBLE = 0.01


@dataclass(frozen=True)
class Loss:
    """One output's errors at the sampled nodes and times.

    Attributes:
        share: The root mean square of the error in the stress, at the time when that is greatest,
            as a share of the greatest root mean square of the stress.
        lasting: The same, away from the moments when the track changes sharply.
        in_space: The same as ``share``, if there were a record at every moment.
        in_time: The same, for the error that the step adds to that.
        of_peak: The greatest error at any node, as a share of the peak stress.
        of_sum: The greatest error in any node's stress summed over time, as a share of the
            greatest such sum.
        pressure: The greatest error in the pressure, in Pa.
        time: When the error is greatest at one node.
        place: That node's longitude and latitude.
    """

    share: float
    lasting: float
    in_space: float
    in_time: float
    of_peak: float
    of_sum: float
    pressure: float
    time: np.datetime64
    place: tuple[float, float]

    @property
    def brief(self) -> bool:
        return self.share > 2 * self.lasting

    def qualified(self) -> str:
        """What follows the share, if that holds only for a moment."""
        if not self.brief or self.share < _NEGLIGIBLE:
            return ""
        return f" for a moment, where the track changes sharply, and {self.lasting:.1%} otherwise"

    def describe(self) -> str:
        pressure = ""
        if self.pressure > 0:
            pressure = f", and the pressure is up to {self.pressure / 100:.1f} hPa off"
        return (
            f"{self.share:.1%} of the stress around the storm's peak{self.qualified()}. The worst "
            f"node is wrong by {self.of_peak:.1%} of the peak stress, and by {self.of_sum:.1%} of "
            f"the stress summed over time{pressure}."
        )


@dataclass(frozen=True)
class LossSamples:
    """Each ``Reading``'s fields by time, case and node, and the ``seconds`` that it stands for."""

    times: np.ndarray
    seconds: np.ndarray
    meant: StressAndPressure
    gridded: StressAndPressure
    felt: StressAndPressure

    def weighted(self, case: int, sample: Sample) -> list[np.ndarray]:
        """One case's three stresses, each as it counts at its node."""
        kinds = self.meant, self.gridded, self.felt
        return [kind.stress[:, case] * sample.places.weights for kind in kinds]


class LossEstimator:
    """Measures one output's loss. ``target`` is the position of its layout in the forcing."""

    def __init__(
        self, writer: Writer, forcing: Forcing, target: int, size: tuple[int, int]
    ) -> None:
        request, interpolation = writer.request, writer.request.format.interpolation
        self._records = request.times[request.calm_records :]
        self.lattices, area = stored_lattices(writer.layouts)
        where = request.mesh or area or request.layout
        self.sample = choose_sample(
            where, forcing.storms, self._records, interpolation.for_waves, size
        )
        self.model = ModelInterpolator(
            Probe(forcing, target), self.sample.places, request.output, interpolation
        )

    def losses(self) -> list[Loss]:
        """One for each of the forcing's cases, whose outputs have the same layouts and times."""
        # The steps at both ends of each sharp stretch are read too, and stand for no time.
        sample, ends = self.sample, (self.sample.sharp + np.array([1, -1]) * SECOND).ravel()
        times, seconds = np.r_[sample.times, ends], np.r_[sample.seconds, np.zeros(ends.size)]
        sample = replace(sample, times=times, seconds=seconds)
        readings = read_between(self.model, sample, self._records, self.lattices)
        starts, ends = sample.sharp.T
        half = np.ptp(self._records[:2]) / 2
        times = readings.times[:, None]
        sharp = ((times > starts - half) & (times < ends + half)).any(axis=1)
        return [
            _loss(readings, case, sample, sharp) for case in range(readings.meant.stress.shape[1])
        ]


def read_between(
    model: ModelInterpolator, sample: Sample, records: np.ndarray, lattices: Sequence[Lattice]
) -> LossSamples:
    """Halfway through each step that holds one of the sample's times."""
    steps = (np.searchsorted(records, sample.times, "right") - 1).clip(0, records.size - 2)
    steps, which = np.unique(steps, return_inverse=True)
    rows = [model.between(records[step : step + 2], lattices) for step in steps]
    times, *columns = zip(*rows, strict=True)
    return LossSamples(np.array(times), np.bincount(which, sample.seconds), *map(stacked, columns))


def stacked(felt: Sequence[StressAndPressure]) -> StressAndPressure:
    return StressAndPressure(*map(np.array, zip(*felt, strict=True)))


def share_of(error: np.ndarray, meant: np.ndarray) -> float:
    """``Loss.share``, from stresses by time and node that are already weighted."""
    power, peak = (abs(meant) ** 2).sum(axis=1).max(), abs(meant).max()
    share = np.sqrt((abs(error) ** 2).sum(axis=1).max() / max(power, 1e-12))
    return float(share * min(peak / LEAST_PEAK, 1))


def _loss(readings: LossSamples, case: int, sample: Sample, sharp: np.ndarray) -> Loss:
    meant, gridded, felt = readings.weighted(case, sample)
    error = abs(felt - meant)
    moment, node = np.unravel_index(error.argmax(), error.shape)
    # By Simpson's rule, since at a step's two ends only the grids err.
    sums = readings.seconds @ abs(meant), readings.seconds @ (2 * abs(felt) + abs(gridded)) / 3
    points = sample.places.points
    return Loss(
        share=share_of(error, meant),
        lasting=share_of(error if sharp.all() else error[~sharp], meant),
        in_space=share_of(gridded - meant, meant),
        in_time=share_of(felt - gridded, meant),
        of_peak=float(error.max() / max(abs(meant).max(), LEAST_PEAK)),
        of_sum=float(abs(sums[1] - sums[0]).max() / max(sums[0].max(), 3600 * LEAST_PEAK)),
        pressure=float(abs(readings.felt.pressure - readings.meant.pressure)[:, case].max()),
        time=readings.times[moment],
        place=(float(points.lon[node]), float(points.lat[node])),
    )
