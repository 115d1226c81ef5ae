"""The gridded wind on rings around a storm, which is what its vortex is measured against.

The rings are read apart from any target, so every target gets the same storm.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from surgeforce.core.earth import Position
from surgeforce.core.times import bracketing
from surgeforce.forcing.layers import NestLayer, WindLayer
from surgeforce.resample.bilinear import Stencil
from surgeforce.resample.layer import Frame, Layer, RecordCache, Window, weight_of, weighted
from surgeforce.resample.sampler import Sampler
from surgeforce.storm import Centre, Points
from surgeforce.storm.geometry import place_at
from surgeforce.storm.merge import BEARINGS

_NAMES = ("u10", "v10", "msl")


class RingsOf(NamedTuple):
    """What a worker keeps one input's rings under. All targets share them."""

    layer: Layer
    storm: int


@dataclass(frozen=True)
class Rings:
    """The wind and its nests at one time. ``storm`` tells apart those that are present at once."""

    winds: Sequence[Sampler]
    time: np.datetime64
    cache: RecordCache
    storm: int = 0

    def __call__(self, centre: Centre, radii: np.ndarray) -> Frame:
        """Wind and any pressure by (radius, bearing), with NaN off the grids and in their gaps."""
        total: Frame = {}
        for sampler in self.winds:
            if layer := self._between_times(sampler, centre, radii):
                shares = {name: layer[weight_of(name)] for name in _NAMES if name in layer}
                shares |= {weight_of(name): share for name, share in shares.items()}
                total |= {
                    name: total.get(name, 0) * (1 - share) + layer[name]
                    for name, share in shares.items()
                }
        weights = {name: total[weight_of(name)] for name in _NAMES if name in total}
        return {
            name: (total[name] / np.where(weight > 0, weight, np.nan)).reshape(radii.size, -1)
            for name, weight in weights.items()
        }

    def _between_times(self, sampler: Sampler, centre: Centre, radii: np.ndarray) -> Frame | None:
        every, time = sampler.layer.source.times, self.time
        if not every[0] <= time <= every[-1]:
            return None
        times = bracketing(every, np.array([time, time]))
        shift = sampler.following and sampler.following.shift(time, times)
        frames = []
        for index, step in enumerate(np.searchsorted(every, times).tolist()):
            lon, lat = np.array([[centre.lon], [centre.lat]])
            if shift:
                (pulled,) = shift.pulled(Points(lon, lat), enough=0)
                lon, lat = pulled.places(shift.moves[index])
            # Rounded, a field's storm is at one place for all the times that use that field.
            place = round(float(lon[0]), 3), round(float(lat[0]), 3)
            read = partial(self._read, sampler, step, place, radii)
            owner = RingsOf(sampler.layer, self.storm)
            frames.append(self.cache.get(owner, (step, place, radii.size), read))
        if len(frames) == 1:
            return frames[0]
        share = float((time - times[0]) / (times[1] - times[0]))
        return {name: (1 - share) * frames[0][name] + share * frames[1][name] for name in frames[0]}

    def _read(
        self, sampler: Sampler, step: int, place: tuple[float, float], radii: np.ndarray
    ) -> Frame:
        layer, locator = sampler.layer, sampler.placement(step, self.cache).locator
        assert isinstance(layer, WindLayer | NestLayer)
        offsets = np.outer(radii, 1j * np.exp(-1j * np.radians(BEARINGS))).ravel()
        position: Position = locator.locate(*place_at(offsets, *place))
        on_grid = locator.overshoot(position) == 0
        values = {
            name: np.full(offsets.size, np.nan, np.float32)
            for name in _NAMES
            if name in layer.names
        }
        if on_grid.any():
            position = position.subset(on_grid)
            window = Window.around(locator.grid, [position])
            frame = window.read(layer.source, step, values.keys())
            layer.scaling.apply(frame)
            stencil = Stencil(window, position)
            for name, field in values.items():
                field[on_grid] = stencil(frame[name])
        known = {name: np.isfinite(field).astype(np.float32) for name, field in values.items()}
        return weighted(values, known)
