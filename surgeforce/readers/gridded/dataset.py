"""A source as a lazy xarray Dataset."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from surgeforce.core.variables import OFFERED
from surgeforce.readers.gridded.source import Source

if TYPE_CHECKING:
    import xarray as xr

CHUNK_BYTES = 32 * 2**20
TILE = 2048  # the side of a chunk, for a field too large for one

_COORDINATES = {
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
}


def to_dataset(source: Source) -> "xr.Dataset":
    """The source's fields as dask arrays, chunked in time and, if one step is huge, in space."""
    import xarray as xr

    grid = source.grid()
    plane = ("lat", "lon") if grid.rectilinear and not source.moving else ("y", "x")
    dims = ("time", *plane)
    coords: dict[str, Any] = {
        "time": ("time", xarray_times(source.times), {"standard_name": "time"})
    }
    for name, attrs in _COORDINATES.items():
        if source.moving:
            coords[name] = dims, _lazy(source, name), attrs
        else:
            coords[name] = (name,) if grid.rectilinear else plane, getattr(grid, name).copy(), attrs
    fields = {}
    for name in filter(source.names.__contains__, OFFERED):
        long_name = OFFERED[name].long_name.replace("at 10 m", f"at {source.height:g} m")
        fields[name] = dims, _lazy(source, name), OFFERED[name].attributes(long_name)
    for name in source.names.difference(OFFERED):
        fields[name] = dims, _lazy(source, name), {}
    attrs = {"Conventions": "CF-1.11", "source": source.label, "notes": "\n".join(source.notes)}
    dataset = xr.Dataset(fields, coords, attrs)
    return dataset.isel(time=0, drop=True) if np.isnat(source.times[0]) else dataset


def xarray_times(times: np.ndarray) -> np.ndarray:
    """Times in nanoseconds, the one unit in which xarray interpolates to any other's times.

    That unit runs only from 1678 to 2261, so times beyond those years stay in seconds.
    """
    beyond = (times < np.datetime64("1678")) | (times >= np.datetime64("2262"))
    return times.astype("datetime64[s]" if beyond.any() else "datetime64[ns]")


@dataclass(frozen=True)
class _Array:
    """What dask needs of an array. It folds a later slice into the key, and so into the read."""

    source: Source
    name: str
    shape: tuple[int, int, int]
    dtype: np.dtype
    ndim: int = 3

    def __getitem__(self, key: tuple[int | slice, ...]) -> np.ndarray:
        key += (slice(None),) * (3 - len(key))
        wanted = [range(size)[part] for part, size in zip(key, self.shape, strict=True)]
        steps, rows, columns = (range(at, at + 1) if isinstance(at, int) else at for at in wanted)
        values = np.empty((len(steps), len(rows), len(columns)), self.dtype)
        if values.size:
            window = [
                slice(min(part[0], part[-1]), max(part[0], part[-1]) + 1)
                for part in (rows, columns)
            ]
            for at, step in enumerate(steps):
                values[at] = self._read(step, *window)[:: rows.step, :: columns.step]
        return values[tuple(0 if isinstance(at, int) else slice(None) for at in wanted)]

    def _read(self, step: int, rows: slice, columns: slice) -> np.ndarray:
        if self.name not in _COORDINATES:
            return self.source.read(step, [self.name], rows, columns)[self.name]
        lon, lat = self.source.grid(step).coordinates()
        return (lon if self.name == "lon" else lat)[rows, columns]


def _lazy(source: Source, name: str) -> Any:
    import dask.array

    dtype = np.dtype(np.float64 if name in _COORDINATES else np.float32)
    grid = source.grid()
    steps = CHUNK_BYTES // (grid.size * dtype.itemsize)
    return dask.array.from_array(
        _Array(source, name, (source.times.size, *grid.shape), dtype),
        chunks=(steps, -1, -1) if steps else (1, TILE, TILE),
        name=f"{name}-{os.urandom(16).hex()}",
        fancy=False,
        meta=np.empty((0, 0, 0), dtype),
    )
