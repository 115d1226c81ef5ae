"""NetCDF files as containers, through a small cache of open files."""

import os
import weakref
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.netcdf_lock import NETCDF_LOCK
from surgeforce.readers.gridded.blocks import read_through_blocks
from surgeforce.readers.gridded.container import Container, FileVariable, Key
from surgeforce.readers.gridded.direct import DirectReader
from surgeforce.readers.gridded.oceanweather import as_oceanweather_nests
from surgeforce.readers.gridded.truncation import check_whole

MAX_OPEN_FILES = 16
# The library's default is many times this, for each variable of each open file.
CHUNK_CACHE_BYTES = 4 * 2**20

_Stamp = tuple[Path, int, int]
_open_files: OrderedDict[_Stamp, tuple[netCDF4.Dataset, dict[str, Any]]] = OrderedDict()
_being_read: list[_Stamp] = []


class _NetcdfFile:
    """One version of one file. It is opened on demand, in whichever process asks."""

    def __init__(self, path: Path) -> None:
        self.path, self.stamp = path, _stamp(path)
        weakref.finalize(self, _release, self.stamp)

    @contextmanager
    def opened(self, doing: str) -> Iterator[tuple[netCDF4.Dataset, dict[str, Any]]]:
        """The dataset and its variables in use, under the lock and with errors explained."""
        with NETCDF_LOCK:
            _being_read.append(self.stamp)
            try:
                entry = _open_files.pop(self.stamp, None) or (self._open(), {})
                _open_files[self.stamp] = entry
                for oldest in list(_open_files)[:-MAX_OPEN_FILES]:
                    _release(oldest)
                yield entry
            except (OSError, RuntimeError, IndexError, AttributeError, UnicodeError) as error:
                raise InputError(_explain(self.path, doing, error)) from None
            finally:
                _being_read.pop()

    def is_unchanged(self) -> bool:
        with suppress(OSError):
            return _stamp(self.path) == self.stamp
        return False

    def _open(self) -> netCDF4.Dataset:
        if self.path.stat().st_size != self.stamp[1]:
            raise InputError(
                f"{self.path} changed while it was in use. Run again once it is whole."
            )
        return netCDF4.Dataset(self.path)


def _stamp(path: Path) -> _Stamp:
    status = path.stat()
    return path, status.st_size, status.st_mtime_ns


def _release(stamp: _Stamp) -> None:
    # The garbage collector calls this from anywhere, so it must never wait for the lock.
    # It may even do so in the midst of a read of the same file, by a later opening of it.
    # A file that it passes over stays in the cache, and is closed when its turn comes.
    if NETCDF_LOCK.acquire(blocking=False):
        try:
            with suppress(KeyError, OSError, RuntimeError):
                if stamp not in _being_read:
                    _open_files.pop(stamp)[0].close()
        finally:
            NETCDF_LOCK.release()


def close_files() -> None:
    """Let go of every file, so that its owner may write to it. Any later read opens it again."""
    for stamp in list(_open_files):
        _release(stamp)


if hasattr(os, "register_at_fork"):  # a forked child would share its parent's file positions
    os.register_at_fork(after_in_child=close_files)


def _explain(path: Path, doing: str, error: Exception) -> str:
    reason = getattr(error, "strerror", None) or error
    message = f"{path}: cannot {doing} ({reason})."
    if doing == "open it" and "HDF error" in str(reason):
        return (
            f"{message} Either it is damaged, or HDF5 could not lock it: another program is "
            "writing it, or the file system has no locks. If nothing is writing it, set the "
            "environment variable HDF5_USE_FILE_LOCKING=FALSE."
        )
    return f"{message} It may be damaged or gone: download or copy it again."


class _Prepared(NamedTuple):
    """A variable that is set to give stored values. It has ``chunks`` if it is compressed."""

    variable: Any
    shape: tuple[int, ...]
    chunks: tuple[int, ...] | None
    direct: DirectReader | None


@dataclass(frozen=True)
class _NetcdfValues:
    file: _NetcdfFile
    name: str

    def __getitem__(self, key: Key) -> np.ndarray:
        with self._in_use() as prepared:
            direct = prepared.direct
        # The library holds the file that it opened, but the path may have come to name another.
        if direct and (values := direct.read(key)) is not None and self.file.is_unchanged():
            return values
        with self._in_use() as (variable, shape, chunks, _):
            if chunks is None:
                return np.asarray(variable[key or ...])
            owner = (self.file.stamp, self.name)
            size = variable.dtype.itemsize
            return read_through_blocks(owner, variable.__getitem__, key, shape, chunks, size)

    @contextmanager
    def _in_use(self) -> Iterator[_Prepared]:
        with self.file.opened(f"read variable {self.name}") as (dataset, in_use):
            if self.name not in in_use:
                in_use[self.name] = self._prepare(dataset[self.name])
            yield in_use[self.name]

    def _prepare(self, variable: netCDF4.Variable) -> _Prepared:
        variable.set_auto_maskandscale(False)
        variable.set_auto_chartostring(False)
        chunks, direct = variable.chunking(), DirectReader.of(self.file.path, self.name, variable)
        if not isinstance(chunks, list) or variable.ndim < 2 or variable.dtype is str:
            return _Prepared(variable, variable.shape, None, direct)
        compressed = any(variable.filters().values())
        variable.set_var_chunk_cache(size=CHUNK_CACHE_BYTES)
        return _Prepared(variable, variable.shape, tuple(chunks) if compressed else None, direct)


def open_netcdf(path: Path) -> list[Container]:
    check_whole(path)
    file = _NetcdfFile(path)
    with file.opened("open it") as (dataset, _):
        groups = dict(_walk(file, dataset, {}))
    return as_oceanweather_nests(groups) or list(groups.values())


def _walk(
    file: _NetcdfFile, group: netCDF4.Dataset, inherited: dict[str, FileVariable]
) -> Iterator[tuple[str, Container]]:
    """Each group by its name. A group also sees the coordinates of those above it."""
    name = group.path.strip("/")
    own = {key: _describe(file, name, variable) for key, variable in group.variables.items()}
    label = f"{file.path.name}, group {name}" if name else file.path.name
    yield name, Container(label, inherited | own, dict(group.__dict__), file.path)
    coordinates = {key: variable for key, variable in own.items() if len(variable.dims) < 3}
    for child in group.groups.values():
        yield from _walk(file, child, inherited | coordinates)


def _describe(file: _NetcdfFile, group: str, variable: netCDF4.Variable) -> FileVariable:
    attrs = dict(variable.__dict__)
    kind = getattr(variable.dtype, "str", "")[1:]
    if kind in ("i2", "i4", "i8", "u2", "u4", "f4", "f8") and "_Unsigned" not in attrs:
        attrs.setdefault("_FillValue", netCDF4.default_fillvals[kind])  # what was never written
    data = _NetcdfValues(file, f"{group}/{variable.name}" if group else variable.name)
    dims, shape = variable.dimensions, variable.shape
    return FileVariable(variable.name, dims, shape, data, attrs, characters=kind == "S1")
