"""Geometry and stress on the wind's own points and times, as lazy Datasets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any, Literal, cast

import numpy as np
import xarray as xr

from surgeforce.api.arguments import (
    Tracks,
    as_depth,
    as_storms,
    as_waves,
    as_wind,
    chunked_like,
    in_callers_coordinates,
    out_of_reach,
    times_of,
    with_arrays_named,
)
from surgeforce.api.coefficient import make_drag
from surgeforce.api.opening import FIRST_HEIGHT, adcirc_drag
from surgeforce.core.arrays import magnitude
from surgeforce.core.constants import AIR_DENSITY, REFERENCE_HEIGHT
from surgeforce.core.errors import InputError, choose
from surgeforce.core.notices import Notice, warn_caller
from surgeforce.core.times import format_time
from surgeforce.core.values import as_list, parse_density
from surgeforce.core.variables import OFFERED, VARIABLES
from surgeforce.drag import WAVE_ESTIMATES, Conditions, Drag
from surgeforce.drag.physics import profile_ratio
from surgeforce.drag.registry import SchemeLike
from surgeforce.drag.scheme import AIR_INPUTS, STORM_INPUTS
from surgeforce.forcing.forcing import Forcing
from surgeforce.forcing.layers import SeaLayer, WindScaling, at_sea
from surgeforce.forcing.stress_law import GEOMETRY, Arrays, StressLaw, density_of
from surgeforce.readers.gridded.opening import Input
from surgeforce.readers.gridded.source import Source
from surgeforce.resample.bilinear import Target
from surgeforce.resample.layer import RecordCache
from surgeforce.resample.sampler import make_samplers
from surgeforce.storm import Points, Storm


class _ChunkWeather:
    """A chunk of a caller's own wind, with the waves sampled onto its points.

    The caller's times may repeat or be out of order, so each is taken in its turn.
    """

    def __init__(self, kernel: Kernel, fields: Arrays, lon: np.ndarray, lat: np.ndarray) -> None:
        self._fields, self._lon, self._lat, self._waves = fields, lon, lat, kernel.waves
        self._named = kernel.law.named_fields
        self._scaling = WindScaling(1, kernel.first_height, kernel.law.drag.wind_only)
        self._moving, self._steps = any(axis.strides[0] for axis in (lon, lat)), count()

    def at(self, time: np.datetime64, cache: RecordCache) -> tuple[Points, Arrays]:
        step = next(self._steps)
        if step == 0 or self._moving:
            self._target, self._cache = (
                Target(Points(self._lon[step], self._lat[step])),
                RecordCache(),
            )
            sea = self._waves and SeaLayer(self._waves, ("hs", "tp"))
            self._seas = make_samplers(sea, [self._target]) if sea else []
        inputs = {
            name: np.asarray(field[step], np.float32).ravel()
            for name, field in self._fields.items()
        }
        _blank_impossible(inputs)
        for named in self._named:
            named.require_in_range(inputs[named.key], f"{named.variable} at {format_time(time)}")
        if (height := self._scaling.height) != REFERENCE_HEIGHT:
            cd = adcirc_drag()(Conditions(magnitude(inputs["u10"], inputs["v10"]))).cd
            inputs |= {name: inputs[name] * profile_ratio(cd, height) for name in ("u10", "v10")}
            self._scaling.apply(inputs)
        for sampler in self._seas:
            inputs |= at_sea(sampler.at(time, self._cache) or {})
        return self._target.points, inputs


@dataclass(frozen=True)
class Kernel:
    """Takes a chunk's inputs and then its seconds, longitudes and latitudes, with time first.

    ``first_height`` is that of the wind before ``open_wind`` brought it to 10 m.
    """

    law: StressLaw
    storms: Sequence[Storm]
    waves: Source | None
    inputs: Sequence[str]
    wanted: Sequence[str]
    first_height: float = REFERENCE_HEIGHT

    def __call__(self, *arrays: np.ndarray) -> tuple[np.ndarray, ...] | np.ndarray:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        *fields, seconds, lon, lat = (np.broadcast_to(array, shape) for array in arrays)
        results = [np.empty(shape, np.float32) for _ in self.wanted]
        if results[0].size:
            times = np.array([record.flat[0] for record in seconds], "datetime64[s]")
            chunk = _ChunkWeather(self, dict(zip(self.inputs, fields, strict=True)), lon, lat)
            forcing = Forcing(times, self.storms, [self.law], [chunk], [frozenset(self.wanted)])
            for record in forcing.records(range(times.size)):
                for name, result in zip(self.wanted, results, strict=True):
                    result[record.step] = record.fields[0][name].reshape(shape[1:])
        return tuple(results) if len(results) > 1 else results[0]


def _blank_impossible(inputs: dict[str, np.ndarray]) -> None:
    """A Dataset of the caller's own may hold fill values or other units, which must not pass."""
    for name in inputs.keys() & OFFERED.keys() - {"depth"}:
        inputs[name] = inputs[name].copy()
        OFFERED[name].blank_impossible(inputs[name], partial(_refuse_unit, name))


def _refuse_unit(name: str, values: np.ndarray) -> None:
    if np.isfinite(values).any():
        raise InputError(
            f"The wind's {name} is about {np.nanmedian(values):g}, which is not possible in "
            f"{OFFERED[name].si}. Pass the wind through open_wind, with units= if need be."
        )


def over_chunks(kernel: Kernel, wind: xr.Dataset, inputs: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """The kernel's variables, lazily, with the wind's dimensions and coordinates."""
    time, like = wind["time"].variable, wind["u10"].variable
    along = time.dims[0] if time.dims else "time"
    first = like.set_dims([along, *(dim for dim in like.dims if dim != along)])
    if first.chunks is None:
        first = first.chunk({along: "auto"})
    seconds = time.copy(data=time.values.astype("datetime64[s]").astype(np.int64))
    others = [inputs[name].variable for name in kernel.inputs[1:]]
    arguments = [*others, seconds, wind["lon"].variable, wind["lat"].variable]
    results = xr.apply_ufunc(
        kernel,
        first,
        *(chunked_like(argument, first) for argument in arguments),
        output_core_dims=[()] * len(kernel.wanted),
        dask="parallelized",
        output_dtypes=[np.float32] * len(kernel.wanted),
        keep_attrs=False,
    )
    variables = {}
    for name, result in zip(
        kernel.wanted, results if isinstance(results, tuple) else [results], strict=True
    ):
        variables[name] = (result if time.dims else result[0]).transpose(*like.dims, ...)
        variables[name].attrs = dict(VARIABLES[name])
    return xr.Dataset(variables, wind["u10"].coords).drop_encoding()


_ARGUMENT_FOR = {
    **dict.fromkeys(STORM_INPUTS | GEOMETRY, "track="),
    **dict.fromkeys(("hs", "tp"), "waves= that has it"),
    **dict.fromkeys(("gust", *AIR_INPUTS), "wind that has it"),
    "depth": "depth=",
}


def storm_geometry(wind: Input, track: Tracks) -> xr.Dataset:
    """Where each of the wind's points lies relative to a storm.

    ``radius`` (m) and ``azimuth`` (degrees clockwise from the heading) are lazy. ``heading``
    (degrees from north) and ``translation_speed`` (m/s) are over time. All are NaN outside the
    track. Given a list of tracks, a point follows the nearest, and the last two are by ``storm``.
    """
    wind, notices = as_wind(wind)[0], list[Notice]()
    storms = as_storms(track, wind, notices)
    warn_caller(notices)
    kernel = Kernel(
        StressLaw(Drag("garratt1977"), AIR_DENSITY),
        storms,
        None,
        ("u10", "v10"),
        ("radius", "azimuth"),
    )
    # Geometry needs the wind's shape and none of its values, so none are read.
    calm = xr.zeros_like(wind["u10"] if wind["u10"].chunks else wind["u10"].chunk("auto"))
    geometry = over_chunks(kernel, wind.assign(u10=calm), {"v10": calm})
    motion = np.array([storm.motion(times_of(wind))[2:] for storm in storms])
    dims = ("storm", *wind["time"].dims)
    geometry["heading"] = dims, motion[:, 0], {"long_name": "storm's heading", "units": "degree"}
    geometry["translation_speed"] = (
        dims,
        motion[:, 1],
        {"long_name": "storm's speed", "units": "m s-1"},
    )
    if isinstance(track, list | tuple):
        return geometry.assign_coords(storm=[storm.name for storm in storms])
    return geometry.isel(storm=0)


def wind_stress(
    wind: Input,
    scheme: SchemeLike,
    *,
    track: Tracks | None = None,
    waves: Input | None = None,
    depth: Input | xr.DataArray | float | None = None,
    air_density: float | Literal["computed"] | Mapping[str, str] | xr.DataArray = AIR_DENSITY,
    variables: Sequence[str] = ("taux", "tauy", "cd"),
    keep_coords: bool = False,
    **options: Any,
) -> xr.Dataset:
    """The stress (Pa) under a drag law, as a lazy Dataset. Where the wind is NaN, so is it.

    Args:
        wind: What ``open_wind`` returns, or anything that it takes.
        scheme: A name from ``surgeforce schemes``, or a function of your own.
        track: What ``read_track`` returns, a file, or a list of them.
        waves: What ``open_waves`` returns or takes, or the name of an estimate.
        depth: What ``open_bathymetry`` returns or takes, a fort.14, a number, or a DataArray.
        air_density: In kg/m³, or "computed" from the wind's ``msl`` and ``t2m``. Like a
            numeric option, it may be ``{"variable": NAME}`` or a DataArray on the wind's points.
        variables: Any that the ``netcdf`` output offers.
        keep_coords: For a Dataset, gives the result its dimensions and coordinates, in their
            order. Otherwise they are those of ``open_wind``: ``time``, and ascending ``lat`` and
            ``lon``.
        options: The scheme's own, or ``min``, ``max``, ``saturate_above``, ``fallback`` and
            ``reach`` (m).
    """
    if keep_coords and not isinstance(wind, xr.Dataset):
        raise InputError("keep_coords keeps a Dataset's coordinates. Open the files with xarray.")
    given_wind, options = with_arrays_named(wind, {**options, "air_density": air_density})
    air_density = options.pop("air_density")
    drag = make_drag(scheme, options)
    wanted = [choose(name, VARIABLES, "variable") for name in dict.fromkeys(as_list(variables))]
    try:
        density = density_of(parse_density(air_density))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"air_density is {air_density!r}, but {error}.") from None
    estimate = WAVE_ESTIMATES.get(waves) if isinstance(waves, str) else None
    law = StressLaw(drag, density, estimate.name if estimate else None)
    wind, source = as_wind(given_wind, law.named_fields)
    notices: list[Notice] = []
    storms = [] if track is None else as_storms(track, wind, notices)
    notices += out_of_reach(storms, wind, drag.reach)
    sea = None if waves is None or estimate else as_waves(waves, wind, notices)

    needed = {*drag.needs, *wanted, *(("msl", "t2m") if density is None else ())}
    needed |= {"azimuth"} if estimate and estimate.needs_track else set()
    inputs = {name: wind[name] for name in ("u10", "v10", "gust", *AIR_INPUTS) if name in wind}
    inputs = {
        name: field for name, field in inputs.items() if name in {"u10", "v10", *needed, *drag.uses}
    }
    inputs |= {named.key: wind[named.key] for named in law.named_fields}
    if depth is not None:
        inputs["depth"] = as_depth(depth, wind, notices)
    warn_caller(notices)
    given = {*inputs, *(STORM_INPUTS | GEOMETRY if storms else ())}
    given |= estimate.gives if estimate else sea.names if sea else set()
    if lacking := sorted((needed & _ARGUMENT_FOR.keys()) - given):
        raise InputError(
            f"wind_stress under {drag.scheme.name}, as it is called, needs {lacking[0]}. "
            f"Pass {_ARGUMENT_FOR[lacking[0]]}."
        )
    height = float(wind["u10"].attrs.get(FIRST_HEIGHT, REFERENCE_HEIGHT))
    stress = over_chunks(Kernel(law, storms, sea, list(inputs), wanted, height), wind, inputs)
    if keep_coords and source:
        stress = in_callers_coordinates(stress, source, cast(xr.Dataset, given_wind))
    return stress.assign_attrs(Conventions="CF-1.11", drag_law=drag.describe())
