"""From whatever a caller passes to what the kernel takes, with a word where it is doubtful."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

import numpy as np
import xarray as xr

from surgeforce.api.opening import wind_dataset
from surgeforce.core.earth import Locator
from surgeforce.core.errors import InputError, did_you_mean
from surgeforce.core.layouts import Mesh
from surgeforce.core.named_fields import NamedField
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.units import find_unit
from surgeforce.core.urls import is_url
from surgeforce.core.values import as_list
from surgeforce.core.variables import ELEVATION
from surgeforce.forcing.period import require_period
from surgeforce.forcing.storms import during
from surgeforce.io.paths import find_file
from surgeforce.readers.gridded.merged import MergedSource
from surgeforce.readers.gridded.opening import Input
from surgeforce.readers.gridded.sea import bathymetry_source, wave_source
from surgeforce.readers.gridded.source import Source
from surgeforce.readers.gridded.wind import wind_source
from surgeforce.readers.meshes import is_unstructured_mesh, read_mesh
from surgeforce.readers.tracks import check_track, read_tracks
from surgeforce.resample.depth import sample_depth
from surgeforce.storm import Points, Storm
from surgeforce.storm.track import closest_approach

Tracks = xr.Dataset | str | os.PathLike[str] | Sequence[xr.Dataset | str | os.PathLike[str]]

_METRES_A_SECOND = ("m s-1", "m/s", "m s**-1")
_OWN_UNITS = {
    "msl": ("Pa",),
    **dict.fromkeys(("t2m", "sst"), ("K",)),
    "q2m": ("kg kg-1", "kg/kg", "kg kg**-1", "1"),
    **dict.fromkeys(("u10", "v10", "gust"), _METRES_A_SECOND),
}

COVERS_NOTHING = NoticeKind("{label} ({grid}) covers none of the wind's points.")
OUT_OF_REACH = NoticeKind("No storm comes within reach: the closest approach is {distance:km}.")


def as_wind(wind: Input, named: Sequence[NamedField] = ()) -> tuple[xr.Dataset, Source | None]:
    """The wind with each named field under its key, and its source if it had to be opened.

    A Dataset that is already in our terms is used as it is, with its own order and chunks.
    """
    if isinstance(wind, xr.Dataset) and _in_our_terms(wind):
        wind = wind.set_coords(["lon", "lat", "time"])
        return wind.assign({field.key: _named_field(wind, field) for field in named}), None
    source = wind_source(wind, named=named)
    return wind_dataset(source), source


def _in_our_terms(wind: xr.Dataset) -> bool:
    if empty := [str(dim) for dim, size in wind.sizes.items() if not size]:
        raise InputError(f"The wind is empty along {empty[0]}. Check how it was sliced.")
    if (
        not {"u10", "v10", "lon", "lat", "time"} <= set(wind.variables)
        or "valid_time" in wind.variables
    ):
        return False
    attrs = wind["u10"].attrs
    return (
        all(
            wind[name].attrs.get("units", units[0]) in units
            for name, units in _OWN_UNITS.items()
            if name in wind
        )
        and attrs.get("standard_name", "eastward_wind") == "eastward_wind"
        and not (
            attrs.get("GRIB_uvRelativeToGrid") or "grid_mapping" in attrs or "scale_factor" in attrs
        )
        and wind["time"].dtype.kind == "M"
        and wind["time"].ndim < 2
    )


def _named_field(wind: xr.Dataset, named: NamedField) -> xr.DataArray:
    """One of the caller's own variables, in SI and with NaN for its fill values."""
    if named.variable not in wind.variables:
        raise InputError(
            f"{named.key} names {named.variable!r}, and the wind Dataset has no such variable."
            f"{did_you_mean(named.variable, map(str, wind.data_vars))} open_wind keeps only the "
            "variables that it knows, so pass the files themselves, or assign this one."
        )
    values = wind[named.variable]
    if others := [str(dim) for dim in values.dims if dim not in wind["u10"].dims]:
        raise InputError(
            f"{named.variable} lies along {others[0]}, and the wind does not. Interpolate it to "
            "the wind's times and points, or pass the files themselves."
        )
    stated = named.given_unit or str(values.attrs.get("units", ""))
    role = named.role(stated)
    if (unit := find_unit(stated or role.si, role.units)) is None:
        raise InputError(
            f"{named.variable} has the unit {stated!r}, which is no known unit of {role.title}. "
            f"It must be one of: {', '.join(role.units)}."
        )

    def screened(stored: np.ndarray) -> np.ndarray:
        in_si = np.array(stored, np.float32)
        in_si *= np.float32(unit.scale)
        in_si += np.float32(unit.offset)
        role.blank_impossible(in_si, lambda _: None)
        return in_si

    return xr.apply_ufunc(screened, values, dask="parallelized", output_dtypes=[np.float32])


def with_arrays_named(wind: Input, settings: Mapping[str, Any]) -> tuple[Input, dict[str, Any]]:
    """Each setting that is a DataArray on the wind's points becomes one of the wind's variables."""
    settings = dict(settings)
    for name, value in settings.items():
        if not (isinstance(wind, xr.Dataset) and isinstance(value, xr.DataArray) and value.dims):
            continue
        if set(value.dims) <= set(wind.dims):
            try:
                xr.align(wind, value, join="exact", copy=False)
            except ValueError:
                raise InputError(
                    f"{name} is on other times or points than the wind. Interpolate it to the "
                    "wind's, as with interp_like."
                ) from None
            wind = wind.assign({f"{name}=": value.variable})
            settings[name] = {"variable": f"{name}="}
    return wind, settings


def in_callers_coordinates(result: xr.Dataset, source: Source, given: xr.Dataset) -> xr.Dataset:
    """What was computed on a source's grid and times, laid out as the Dataset that it came from."""
    records, layout = cast(MergedSource, source).stored_positions()
    along = [dim for dim in records[0] if len({record[dim] for record in records}) > 1]
    if len(along) > 1 or source.moving:
        raise InputError(
            "keep_coords needs a fixed grid, and times along one dimension. Leave it out, and use "
            "the coordinates of the result."
        )
    plane = [dim for dim in next(iter(result.values())).dims if dim != "time"]
    result = result.drop_vars(list(result.coords))
    positions = dict(zip(layout.dims, (layout.rows, layout.columns), strict=True))
    names = dict(zip(plane, layout.dims, strict=True))
    if along:
        names["time"] = along[0]
        positions[along[0]] = np.array([record[along[0]] for record in records])
    else:
        lone = [dim for dim in records[0] if given.sizes[dim] == 1]
        result = result.isel(time=0).expand_dims(lone)
    result = result.rename(names).assign_coords(positions)
    result = result.reindex({dim: np.arange(given.sizes[dim]) for dim in positions})
    dims = set(result.dims)
    like = next(array for array in given.values() if dims <= set(array.dims))
    coords = {name: axis for name, axis in like.coords.items() if set(axis.dims) <= dims}
    result = result.drop_vars(list(positions)).assign_coords(coords)
    return result.transpose(*(dim for dim in like.dims if dim in dims))


def times_of(wind: xr.Dataset) -> np.ndarray:
    return wind["time"].values.astype("datetime64[s]")


def _period(wind: xr.Dataset) -> np.ndarray:
    return np.array([times_of(wind).min(), times_of(wind).max()])


def as_storms(track: Tracks, wind: xr.Dataset, notices: list[Notice]) -> list[Storm]:
    tracks = [
        read_tracks(os.fspath(one_track))
        if isinstance(one_track, str | os.PathLike)
        else [check_track(one_track)]
        for one_track in as_list(track)
    ]
    if not tracks:
        raise InputError("The list of tracks is empty. Give at least one.")
    fixes = [storm_fixes for group in tracks for storm_fixes in group]
    notices += [notice for storm_fixes in fixes for notice in storm_fixes.notices]
    return during([*map(Storm.from_track, fixes)], _period(wind), notices)


def as_waves(waves: Input, wind: xr.Dataset, notices: list[Notice]) -> Source:
    source = wave_source(waves)
    notices += require_period(source, _period(wind), "waves")
    return _covering(source, wind, notices)


def as_depth(depth: Any, wind: xr.Dataset, notices: list[Notice]) -> xr.DataArray:
    if isinstance(depth, numbers.Real):
        return xr.DataArray(float(depth))
    if isinstance(depth, xr.DataArray):
        name = str(depth.name)
        if depth.attrs.get("positive") == "up" or ELEVATION.match(name) or name.lower() == "z":
            raise InputError(
                f"depth is called {name}, so it may be elevation, positive up. Pass its whole "
                "Dataset or, if it is depth, rename it to 'depth' and drop any `positive: up`."
            )
        if _on_same_points(depth, wind):
            return depth
        source = bathymetry_source(depth.to_dataset(name="depth"), positive="down")
        return _lazy_depth(_covering(source, wind, notices), wind)
    if isinstance(depth, np.ndarray):
        raise InputError(
            "depth is a bare array. Give a DataArray, whose dimensions say where it is."
        )
    depth = find_file(depth, "bathymetry") if is_url(depth) else depth
    if isinstance(depth, str | os.PathLike) and is_unstructured_mesh(os.fspath(depth)):
        mesh = read_mesh(os.fspath(depth))
        notices += mesh.notices
        return _lazy_depth(mesh, wind)
    return _lazy_depth(_covering(bathymetry_source(depth), wind, notices), wind)


def chunked_like(variable: xr.Variable, model: xr.Variable) -> xr.Variable:
    chunks = {dim: size for dim, size in model.chunksizes.items() if dim in variable.dims}
    return variable.to_base_variable().chunk(chunks)


def _lazy_depth(bathymetry: Source | Mesh, wind: xr.Dataset) -> xr.DataArray:
    def sample(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        lon, lat = np.broadcast_arrays(lon, lat)
        return sample_depth(bathymetry, Points(lon, lat)).reshape(lon.shape)

    lon, lat = (chunked_like(wind[name].variable, wind["u10"].variable) for name in ("lon", "lat"))
    return xr.DataArray(
        xr.apply_ufunc(sample, lon, lat, dask="parallelized", output_dtypes=[np.float32])
    )


def _on_same_points(depth: xr.DataArray, wind: xr.Dataset) -> bool:
    same_shape = all(wind.sizes.get(dim) == size for dim, size in depth.sizes.items())
    shared = {"lon", "lat", *depth.indexes}.intersection(depth.coords, wind.coords)
    return same_shape and all(depth[name].variable.equals(wind[name].variable) for name in shared)


def _points_of(wind: xr.Dataset) -> Points | None:
    """The wind's points, unless knowing them would take a computation."""
    lon, lat = wind["lon"].variable, wind["lat"].variable
    if lon.chunks or lat.chunks:
        return None
    sizes = {**lon.sizes, **lat.sizes}
    return Points(lon.set_dims(sizes).values, lat.set_dims(sizes).values)


def _covering(source: Source, wind: xr.Dataset, notices: list[Notice]) -> Source:
    notices += source.notices
    points = _points_of(wind)
    if (
        points
        and not source.moving
        and not Locator(source.grid()).covers(points.lon, points.lat).any()
    ):
        notices.append(COVERS_NOTHING(label=source.label, grid=source.grid().describe()))
    return source


def out_of_reach(storms: Sequence[Storm], wind: xr.Dataset, reach: float) -> Iterator[Notice]:
    if storms and (points := _points_of(wind)):
        nearest = min(
            closest_approach(storm, points, _period(wind), reach / 20).distance for storm in storms
        )
        if nearest > reach:
            yield OUT_OF_REACH(distance=nearest)
