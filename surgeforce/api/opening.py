"""Gridded files as lazy Datasets."""

from collections.abc import Collection, Mapping

import numpy as np
import xarray as xr

from surgeforce.core.constants import REFERENCE_HEIGHT
from surgeforce.core.layouts import Grid
from surgeforce.core.notices import NoticeKind, warn_caller
from surgeforce.drag import Drag
from surgeforce.drag.scheme import checked_setting, positive
from surgeforce.forcing.layers import WindScaling
from surgeforce.readers.gridded.dataset import to_dataset
from surgeforce.readers.gridded.opening import Input
from surgeforce.readers.gridded.sea import bathymetry_source, wave_source
from surgeforce.readers.gridded.source import EVERYTHING, Source
from surgeforce.readers.gridded.wind import wind_source

# The attribute of u10 that says from what height it was brought down.
FIRST_HEIGHT = "reduced_from_height"

COARSEST_GRID = NoticeKind("{label} holds nested grids. This is the coarsest; a run uses them all.")


def open_wind(
    source: Input,
    *,
    variables: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    multiplier: float = 1.0,
    height: float | None = None,
    member: int | str | None = None,
    grid_relative: bool | None = None,
) -> xr.Dataset:
    """Open wind from a file, a glob, a list of them or an xarray Dataset.

    The result is lazy. It has ``u10`` and ``v10`` (m/s, true east and north) and, where the files
    do, ``msl`` (Pa), ``gust``, ``t2m`` and ``sst`` (K) and ``q2m`` (kg/kg), over ``time``, ``lat``
    and ``lon``. Gaps are NaN.
    The keywords are the config's ``wind`` keys. Wind at another height is brought to 10 m by the
    neutral log law, under ADCIRC's drag. ``wind_stress`` does that again under its own law, as a
    run does.
    """
    wind = wind_source(
        source,
        variables=variables,
        units=units,
        height=height,
        member=member,
        grid_relative=grid_relative,
    )
    return wind_dataset(wind, multiplier)


def wind_dataset(wind: Source, multiplier: float = 1.0) -> xr.Dataset:
    warn_caller(
        [*wind.notices, COARSEST_GRID(label=wind.label)] if wind.nests else wind.notices, depth=2
    )
    scaling = WindScaling(
        checked_setting("multiplier", multiplier, positive), wind.height, adcirc_drag()
    )
    dataset = to_dataset(
        wind if multiplier == 1 and wind.height == REFERENCE_HEIGHT else _ScaledWind(wind, scaling)
    )
    if wind.height != REFERENCE_HEIGHT:
        dataset["u10"].attrs[FIRST_HEIGHT] = wind.height
    return dataset


def adcirc_drag() -> Drag:
    """The law under which ``open_wind`` brings wind to 10 m: the default fallback."""
    return Drag("garratt1977").fallback


def open_waves(
    source: Input,
    *,
    variables: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    period_factor: float | None = None,
) -> xr.Dataset:
    """Open waves as a lazy Dataset of ``hs`` (m) and the peak period ``tp`` (s). Land is NaN."""
    waves = wave_source(source, variables=variables, units=units, period_factor=period_factor)
    warn_caller(waves.notices)
    return to_dataset(waves)


def open_bathymetry(
    source: Input, *, variable: str | None = None, positive: str | None = None
) -> xr.Dataset:
    """Open gridded bathymetry as a lazy Dataset of ``depth`` (m, positive down)."""
    depths = bathymetry_source(source, variable=variable, positive=positive)
    warn_caller(depths.notices)
    return to_dataset(depths)


class _ScaledWind(Source):
    def __init__(self, wind: Source, scaling: WindScaling) -> None:
        self._wind, self._scaling = wind, scaling
        self.label, self.paths, self.times = wind.label, wind.paths, wind.times
        self.names, self.moving, self.notes = wind.names, wind.moving, wind.notes

    def grid(self, step: int = 0) -> Grid:
        return self._wind.grid(step)

    def read(
        self,
        step: int,
        names: Collection[str],
        rows: slice = EVERYTHING,
        columns: slice = EVERYTHING,
    ) -> dict[str, np.ndarray]:
        frame = self._wind.read(step, {"u10", "v10", *names}, rows, columns)
        self._scaling.apply(frame)
        return {name: frame[name] for name in names}
