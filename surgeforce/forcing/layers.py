"""The layers of the weather, each prepared for sampling: wind, nests, and the sea."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from surgeforce.core.arrays import magnitude
from surgeforce.core.constants import AIR_DENSITY, BACKGROUND_PRESSURE, REFERENCE_HEIGHT
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import format_place
from surgeforce.core.named_fields import DENSITY_KEY
from surgeforce.core.times import format_time
from surgeforce.core.variables import OFFERED, STANDARD_AIR
from surgeforce.drag import Drag, speed_at_10m
from surgeforce.readers.gridded.source import Source, find_spike, is_blank_record
from surgeforce.resample.layer import (
    Flaws,
    Frame,
    Layer,
    RecordCache,
    has_gaps,
    weight_of,
    weighted,
)

CALM = {"u10": 0.0, "v10": 0.0, "gust": 0.0, "msl": BACKGROUND_PRESSURE, "t2m": 288.15}
CALM |= {"q2m": 0.008, DENSITY_KEY: AIR_DENSITY}
# In cells: a named field may have its nearest value this far from the target.
_NAMED_MARGIN = 8
NEST_BLEND_CELLS = 5


@dataclass(frozen=True)
class WindScaling:
    """What turns a file's wind into the 10-m wind that the laws take."""

    multiplier: float
    height: float
    drag: Drag

    def apply(self, frame: Frame) -> None:
        if self.multiplier != 1:
            for name in frame.keys() & {"u10", "v10", "gust"}:
                frame[name] *= self.multiplier
        if self.height != REFERENCE_HEIGHT:
            speed = magnitude(frame["u10"], frame["v10"]).clip(1e-3)
            reduced = speed_at_10m(np.nan_to_num(speed, nan=1.0), self.height, self.drag)
            frame["u10"] *= reduced / speed
            frame["v10"] *= reduced / speed


class _ScreenedWind(Layer):
    """Temperature and humidity that no law uses are only passed on, and never stop a run."""

    def __init__(
        self,
        source: Source,
        names: Collection[str],
        scaling: WindScaling,
        used_by_laws: Collection[str],
    ) -> None:
        super().__init__(source, names)
        self.scaling = scaling
        self._passed_on = sorted(STANDARD_AIR.keys() & set(self.names).difference(used_by_laws))

    def read(self, step: int) -> Frame:
        needed = [name for name in self.names if name not in self._passed_on]
        frame = self.window.read(self.source, step, needed)
        for name in self._passed_on:
            frame[name] = np.full_like(frame["u10"], np.nan)
            with suppress(InputError):  # ``StressLaw`` fills what stays empty, with a warning
                frame |= self.window.read(self.source, step, [name])
        return frame

    def screen(self, frame: Frame, step: int, flaws: Flaws) -> None:
        u, v, record = frame["u10"], frame["v10"], [str(self.source.times[step]), self.source.label]
        if is_blank_record(u, v):
            flaws.add(Flaws(blanks=[record]))
        elif spike := find_spike(u, v):
            lon, lat = self.window.crop(self.source.grid(step)).coordinates()
            facts = lon[spike], lat[spike], np.hypot(u[spike], v[spike])
            flaws.add(Flaws(spikes=[[*record, *map(float, facts)]]))


class WindLayer(_ScreenedWind):
    """The coarsest wind, which must give every point a value unless the config says otherwise.

    Only the drag law takes the ``optional`` fields, and it has its own answer to their gaps.
    """

    def __init__(
        self,
        source: Source,
        names: Collection[str],
        scaling: WindScaling,
        used_by_laws: Collection[str],
        missing: str,
        outside: str,
        optional: Collection[str] = ("gust",),
    ) -> None:
        super().__init__(source, names, scaling, used_by_laws)
        self._named = [name for name in self.names if name not in OFFERED]
        options = [name for name in self._named if name != DENSITY_KEY]
        self.missing, self.optional = missing, {*optional, *options}
        # The nearest value may lie anywhere.
        self.margin = max(source.grid().shape) if missing == "nearest" else 0
        if self._named:
            self.margin = max(self.margin, _NAMED_MARGIN)
        self.background = CALM | dict.fromkeys(options, np.nan) if outside == "calm" else None
        self.edge_travels = source.moving and outside == "calm"

    def prepare(self, frame: Frame, cache: RecordCache) -> Frame:
        self.scaling.apply(frame)
        for name in (*self._named, *self._passed_on):
            if has_gaps(frame[name]):
                self._extend(name, frame[name], cache)
        if self.missing == "error":
            return frame
        _share_gaps(frame)
        for name, field in frame.items():
            if name not in self.optional and has_gaps(field):
                gaps = np.isnan(field)
                field[gaps] = CALM[name] if self.missing == "calm" else _nearest(field, gaps)
                cache.flaws.add(Flaws({f"filled by wind.missing: {self.missing}": int(gaps.sum())}))
        return frame

    def _extend(self, name: str, field: np.ndarray, cache: RecordCache) -> None:
        """Fill a field's gaps, which are usually land, from the nearest value.

        The air is needed everywhere. An option goes only one cell inland, to serve the coast.
        """
        gaps = np.isnan(field)
        if gaps.all():
            return
        of_air = name == DENSITY_KEY or name in STANDARD_AIR
        reach = np.inf if of_air else 1.5
        mask = hash(np.packbits(gaps).tobytes())
        filled, nearest = cache.get((self, name), mask, lambda: _nearest_within(gaps, reach))
        field.put(filled, field.take(nearest))
        if of_air:
            title = OFFERED[name].title if name in OFFERED else name
            treatment = f"filled with the nearest {title}, as is usual over land"
            cache.flaws.add(Flaws({treatment: filled.size}))

    def check(self, values: Frame, step: int, lon: np.ndarray, lat: np.ndarray) -> None:
        for name, field in values.items():
            if name in self.optional or not has_gaps(field):
                continue
            gaps = np.flatnonzero(np.isnan(field))
            choices = "calm" if self.missing == "nearest" else "nearest or calm"
            raise InputError(
                f"{self.source.origin(step, name)}: no valid value (NaN, a fill value or an "
                f"impossible one) at {format_time(self.source.times[step])} for {gaps.size:,} of "
                f"{field.size:,} points, such as {format_place(lon[gaps[0]], lat[gaps[0]])}. "
                f"Fix the file, or set wind.missing to {choices}."
            )


def _share_gaps(frame: Frame) -> None:
    """Half a vector is no wind."""
    u, v = frame["u10"], frame["v10"]
    if has_gaps(u) or has_gaps(v):
        u[np.isnan(v)] = v[np.isnan(u)] = np.nan


def _nearest(field: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    return field.take(_nearest_within(gaps, np.inf)[1])


def _nearest_within(gaps: np.ndarray, cells: float) -> tuple[np.ndarray, np.ndarray]:
    """The flat positions of the gaps that have a value within so many cells, and of that value."""
    from scipy.ndimage import distance_transform_edt

    distance, (rows, columns) = distance_transform_edt(gaps, return_indices=True)
    near = gaps & (distance <= cells)
    return np.flatnonzero(near), rows[near] * gaps.shape[1] + columns[near]


class NestLayer(_ScreenedWind):
    """A finer wind, whose weight rises from 0 at its edges and gaps to 1 a few cells in."""

    margin = NEST_BLEND_CELLS
    background = {}  # noqa: RUF012
    tapered = True

    def __init__(
        self,
        source: Source,
        names: Collection[str],
        scaling: WindScaling,
        used_by_laws: Collection[str],
    ) -> None:
        super().__init__(source, names, scaling, used_by_laws)
        self.edge_travels = source.moving

    def prepare(self, frame: Frame, cache: RecordCache) -> Frame:
        self.scaling.apply(frame)
        _share_gaps(frame)
        rows, columns = (
            np.minimum(np.arange(size), np.arange(size)[::-1]) for size in frame["u10"].shape
        )
        from_edge = np.minimum(rows[:, None], columns).astype(np.float32)

        def weight(field: np.ndarray) -> np.ndarray:
            cells = from_edge
            if has_gaps(field):
                from scipy.ndimage import distance_transform_edt

                gaps = np.isnan(field)
                cells = np.minimum(cells, distance_transform_edt(~gaps), dtype=np.float32)
                cache.flaws.add(
                    Flaws({f"in {self.source.label} left to the coarser grid": int(gaps.sum())})
                )
            return (cells / NEST_BLEND_CELLS).clip(0, 1)

        weights = {name: weight(field) for name, field in frame.items() if name != "v10"}
        return weighted(frame, weights | {"v10": weights["u10"]})


def overlay(coarse: Frame, nest: Frame) -> Frame:
    """Coarse values with a nest's laid over them."""
    return {
        name: field * (1 - nest[weight_of(name)]) + nest[name] if name in nest else field
        for name, field in coarse.items()
    }


class SeaLayer(Layer):
    """Waves, currents or the sea's temperature, in which land is left out and is never zero."""

    background = {}  # noqa: RUF012

    def prepare(self, frame: Frame, cache: RecordCache) -> Frame:
        # Some wave models write zero on land.
        at_sea = {
            name: field > 0 if name in ("hs", "tp") else np.isfinite(field)
            for name, field in frame.items()
        }
        return weighted(frame, {name: mask.astype(np.float32) for name, mask in at_sea.items()})


def at_sea(values: Frame) -> Frame:
    """The fields that a ``SeaLayer`` gave, with NaN where no neighbour is at sea."""
    weights = {name: values[weight_of(name)] for name in values if weight_of(name) in values}
    return {
        name: values[name] / np.where(weight > 1e-4, weight, np.nan)
        for name, weight in weights.items()
    }
