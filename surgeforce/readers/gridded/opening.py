"""Recognise each input by its content, and open it as containers."""

import os
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np

from surgeforce.core.errors import InputError, import_extra
from surgeforce.core.progress import counted
from surgeforce.io.container import Container, FileVariable, Key, read_through_blocks
from surgeforce.io.netcdf import is_netcdf_file, netcdf_groups
from surgeforce.io.paths import Paths, find_files
from surgeforce.readers.gridded.grib import open_grib
from surgeforce.readers.gridded.oceanweather import as_oceanweather_nests, open_oceanweather

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class _DatasetValues:
    place: str
    variable: "xr.Variable"
    chunks: tuple[int, ...] | None
    token: bytes = field(default_factory=lambda: os.urandom(16))

    def __getitem__(self, key: Key) -> np.ndarray:
        if self.chunks is None:
            return self._load(key)
        shape, size = self.variable.shape, self.variable.dtype.itemsize
        return read_through_blocks(self.token, self._load, key, shape, self.chunks, size)

    def _load(self, key: Key) -> np.ndarray:
        try:
            part = self.variable[key]
            if part.chunks is not None:
                # In this thread, which may itself be one of dask's workers.
                part = part.compute(scheduler="synchronous")
            return np.array(part.values, order="C")
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"{self.place} cannot be read ({error}). It may be damaged.") from None


def from_dataset(dataset: "xr.Dataset", label: str, path: Path | None = None) -> Container:
    variables = {}
    for key, variable in dataset.variables.items():
        name = str(key)
        attrs = dict(variable.attrs)
        for moved in variable.encoding.keys() & {"grid_mapping", "bounds"}:
            attrs.setdefault(moved, variable.encoding[moved])
        if key in dataset.data_vars:
            listed = variable.encoding.get("coordinates") or " ".join(map(str, dataset.coords))
            attrs.setdefault("coordinates", listed)
        chunks = None if variable._in_memory else _chunks(variable)
        data = _DatasetValues(f"{label}, variable {name}", variable, chunks)
        dims = tuple(map(str, variable.dims))
        deferred = variable.chunks is not None
        text = variable.dtype == "S1"
        variables[name] = FileVariable(name, dims, variable.shape, data, attrs, deferred, "", text)
    return Container(label, variables, dict(dataset.attrs), path)


def _chunks(variable: "xr.Variable") -> tuple[int, ...] | None:
    if variable.chunks is not None:
        return tuple(max(*sizes, 1) for sizes in variable.chunks)
    stored = variable.encoding.get("preferred_chunks")
    return tuple(stored.get(dim, 1) for dim in variable.dims) if stored else None


def open_zarr(path: Path) -> list[Container]:
    import_extra("zarr", "zarr", f"Reading {path.name}")
    import xarray as xr

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about consolidated metadata, which is optional
            dataset = xr.open_zarr(path, chunks=None, decode_times=False, decode_timedelta=False)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} cannot be opened as a Zarr group with named dimensions ({error})."
        ) from None
    return [from_dataset(dataset, path.name, path)]


def _netcdf_containers(path: Path) -> list[Container]:
    groups = netcdf_groups(path)
    return as_oceanweather_nests(groups) or list(groups.values())


Input: TypeAlias = "Paths | xr.Dataset"

# Each pattern is matched against the start of the file.
FORMATS: dict[bytes, Callable[[Path], list[Container]]] = {
    rb"(?s).{0,512}?GRIB...[\x01\x02]": open_grib,  # a bulletin's heading may come first
    rb"(?i)([^\n]*\n)? *iLat *=|Oceanweather": open_oceanweather,
}
IMPOSTORS = {
    rb"\Z": "is empty. Download or copy it again.",
    rb"PK\x03\x04": "is a zip archive. Unzip it, and give the files inside.",
    rb"\x1f\x8b|BZh|\xfd7zXZ": "is compressed (gzip, bzip2 or xz). Unpack it first.",
    rb"(?i)(\xef\xbb\xbf)?\s*<[!?a-z]": (
        "is an HTML or XML page, probably a server's error or login page. Download it again."
    ),
    rb"\s*(\{|Error \{)": "is text in braces, probably a server's error. Download it again.",
    rb"version https://git-lfs": "is a Git LFS pointer, not the data. Run: git lfs pull",
    rb"\x0e\x03\x13\x01": "is HDF4, which is not read. Convert it to NetCDF.",
}
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")


@dataclass(frozen=True)
class OpenedFiles:
    label: str
    containers: tuple[Container, ...]

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(
            dict.fromkeys(container.path for container in self.containers if container.path)
        )

    def reshaped(self, change: Callable[[Container], Container]) -> "OpenedFiles":
        return OpenedFiles(self.label, tuple(map(change, self.containers)))

    def by_nest(self) -> list["OpenedFiles"]:
        """The inputs of each grid of a nested product, coarsest first."""
        nests: dict[tuple, list[Container]] = {}
        for container in self.containers:
            nests.setdefault(container.nest, []).append(container)
        if len(nests) == 1:
            return [self]
        return [
            OpenedFiles(f"{self.label} ({nest[-1]})" if nest else self.label, tuple(nests[nest]))
            for nest in sorted(nests)
        ]


def open_files(source: Input, what: str) -> OpenedFiles:
    if hasattr(source, "data_vars"):
        label = f"the {what} Dataset"
        return OpenedFiles(label, (from_dataset(cast("xr.Dataset", source), label),))
    if not isinstance(source, str | os.PathLike | Sequence):
        raise InputError(
            f"The {what} input is a {type(source).__name__}. "
            "Give a path, a glob, a list of them or an xarray Dataset."
        )
    paths = find_files(cast(Paths, source), what)
    if isinstance(source, str | os.PathLike):
        label = Path(source).name
    else:
        label = paths[0].name + (f" and {len(paths) - 1} more" if paths[1:] else "")
    return OpenedFiles(
        label,
        tuple(
            container
            for path in counted(paths, "Opening files")
            for container in _open(path.absolute())
        ),
    )


def _open(path: Path) -> list[Container]:
    if path.is_dir():
        if any((path / marker).exists() for marker in _ZARR_MARKERS):
            return open_zarr(path)
        raise InputError(f"{path} is a folder, and no Zarr store. Give a glob, such as {path}/*.nc")
    try:
        with path.open("rb") as file:
            head = file.read(1024)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if is_netcdf_file(path):
        return _netcdf_containers(path)
    for pattern, complaint in IMPOSTORS.items():
        if re.match(pattern, head):
            raise InputError(f"{path} {complaint}")
    for pattern, opener in FORMATS.items():
        if re.match(pattern, head):
            return opener(path)
    raise InputError(
        f"{path} is not NetCDF, GRIB, Zarr or Oceanweather text: it starts with {head[:24]!r}."
    )
