"""Recognise each input by its content, and open it as containers."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np

from surgeforce.core.errors import InputError, RunError, import_extra
from surgeforce.core.notices import NoticeKind
from surgeforce.core.progress import counted
from surgeforce.core.urls import Url, is_url
from surgeforce.core.values import as_list, is_dataset, is_on_zarr
from surgeforce.io.archives import GfsFiles
from surgeforce.io.container import Container, FileVariable, Key, read_through_blocks
from surgeforce.io.netcdf import is_netcdf_file, netcdf_groups
from surgeforce.io.paths import Paths, find_files
from surgeforce.io.stores import FINAL_UNTIL, may_be_store, store_at
from surgeforce.readers.gridded.grib import open_grib
from surgeforce.readers.gridded.oceanweather import as_oceanweather_nests, open_oceanweather
from surgeforce.readers.gridded.period import (
    LONG_AXIS,
    During,
    Period,
    early_release,
    wanted_records,
)

if TYPE_CHECKING:
    import xarray as xr

EARLY_RELEASE = NoticeKind(
    "After {final}, {label} holds ERA5's early release, whose values may yet be corrected."
)


@dataclass(frozen=True, eq=False)
class _DatasetValues:
    place: str
    variable: "xr.Variable"
    chunks: tuple[int, ...] | None
    remedy: str = ""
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
        except (InputError, RunError):
            raise
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(
                f"{self.place} cannot be read ({error}). It may be damaged.{self.remedy}"
            ) from None


def from_dataset(
    dataset: "xr.Dataset", label: str, path: Path | None = None, *, costly: bool = False
) -> Container:
    """If reading is ``costly``, no field is sampled merely to check it."""
    variables = {}
    remedy = f" To download it again, delete {path.parent}." if path and costly else ""
    for key, variable in dataset.variables.items():
        name = str(key)
        attrs = dict(variable.attrs)
        for moved in variable.encoding.keys() & {"grid_mapping", "bounds"}:
            attrs.setdefault(moved, variable.encoding[moved])
        if key in dataset.data_vars:
            listed = variable.encoding.get("coordinates") or " ".join(map(str, dataset.coords))
            attrs.setdefault("coordinates", listed)
        chunks = None if variable._in_memory else _chunks(variable)
        data = _DatasetValues(f"{label}, variable {name}", variable, chunks, remedy)
        dims = tuple(map(str, variable.dims))
        deferred = variable.chunks is not None or (costly and variable.ndim > 2)
        text = variable.dtype == "S1"
        variables[name] = FileVariable(name, dims, variable.shape, data, attrs, deferred, "", text)
    return Container(label, variables, dict(dataset.attrs), path)


def _chunks(variable: "xr.Variable") -> tuple[int, ...] | None:
    if variable.chunks is not None:
        return tuple(max(*sizes, 1) for sizes in variable.chunks)
    stored = variable.encoding.get("preferred_chunks")
    return tuple(stored.get(dim, 1) for dim in variable.dims) if stored else None


def _cut(
    dataset: "xr.Dataset", label: str, path: Path | None, period: Period, *, costly: bool = False
) -> Container:
    whole = from_dataset(dataset, label, path, costly=costly)
    if records := wanted_records(whole, period):
        return from_dataset(dataset.isel(records), label, path, costly=costly)
    return whole


def open_zarr(path: Path, period: Period) -> Container:
    import_extra("zarr", "zarr", f"Reading {path.name}")
    from surgeforce.readers.gridded.zarr import open_local, open_remote

    remote = store_at(path)
    dataset = open_remote(remote) if remote else open_local(path)
    final = early_release(dataset.attrs, period)
    if remote and final is not None:
        remote = remote.provisional(str(final))
        dataset, path = open_remote(remote), remote.path
    container = _cut(dataset, path.name, path, period, costly=bool(remote))
    if final is None:
        return container
    return replace(container, notices=(EARLY_RELEASE(label=path.name, final=final),))


def _netcdf_containers(path: Path) -> list[Container]:
    groups = netcdf_groups(path)
    return as_oceanweather_nests(groups) or list(groups.values())


Input: TypeAlias = "Paths | xr.Dataset | During"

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


def is_cut_to_period(source: Any) -> bool:
    """Whether `open_files` may give only a part of this input when it is told the period.

    Of several stores none is cut, as one may need the others' times.
    """
    only, *others = as_list(source)
    if others or isinstance(only, GfsFiles):
        return not others
    if is_dataset(only):
        return max(only.sizes.values(), default=0) > LONG_AXIS or FINAL_UNTIL in only.attrs
    if isinstance(only, Url):
        return may_be_store(only)
    return _is_store(Path(only))


def during(source: Any, start: datetime | None, end: datetime | None) -> Any:
    """The input for `open_files`, with the period if that makes any difference."""
    return During(source, Period(start, end)) if is_cut_to_period(source) else source


def open_files(source: Input, what: str) -> OpenedFiles:
    given, period = source if isinstance(source, During) else (source, Period())
    if hasattr(given, "data_vars"):
        label = f"the {what} Dataset"
        dataset = cast("xr.Dataset", given)
        return OpenedFiles(label, (_cut(dataset, label, None, period, costly=is_on_zarr(dataset)),))
    if not isinstance(given, str | os.PathLike | Url | Sequence):
        raise InputError(
            f"The {what} input is a {type(given).__name__}. "
            "Give a path, a glob, a list of them or an xarray Dataset."
        )
    if isinstance(given, list) and given and isinstance(given[0], GfsFiles):
        from surgeforce.readers.gridded.gfs import open_gfs

        return OpenedFiles("gfs", (open_gfs(given[0], period),))
    paths = find_files(cast(Paths, given), what)
    if isinstance(given, str | os.PathLike) and not is_url(given):
        label = Path(given).name
    else:
        label = paths[0].name + (f" and {len(paths) - 1} more" if paths[1:] else "")
    period = Period() if paths[1:] else period
    opening = counted(paths, "Opening files")
    containers = (container for path in opening for container in _open(path.absolute(), period))
    return OpenedFiles(label, tuple(containers))


def _is_store(path: Path) -> bool:
    return any(os.path.exists(path / marker) for marker in _ZARR_MARKERS)  # noqa: PTH110


def _open(path: Path, period: Period) -> list[Container]:
    if store_at(path) or _is_store(path):
        return [open_zarr(path, period)]
    if path.is_dir():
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
