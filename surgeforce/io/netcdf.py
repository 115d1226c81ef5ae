"""The one way to touch NetCDF: through the netCDF4 library, and under xarray's own lock.

`open_netcdf` gives a file for the length of a ``with`` block, to read or to write. `netcdf_groups`
gives an input as lazy containers, whose file stays open between reads. Values are always raw, and
`unpacked` or the containers apply their packing.
"""

import errno
import math
import os
import re
import sys
import threading
import weakref
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import netCDF4
import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.io.container import Container, FileVariable, Key, Packing, read_through_blocks

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
SIGNATURE = rb"CDF[\x01\x02\x05]|" + re.escape(HDF5_SIGNATURE)
MAX_OPEN_FILES = 16
# The library's default is many times this, for each variable of each open file.
CHUNK_CACHE_BYTES = 4 * 2**20

_STEPS_AHEAD, _SMALL_WINDOW = 32, 1024

_LOCK = threading.Lock()
_this_thread = threading.local()


def _holds_lock() -> bool:
    return getattr(_this_thread, "holds_lock", False)


@contextmanager
def _library_lock(wait: bool = True) -> Iterator[bool]:
    """Keep other threads out of netCDF-C and HDF5, which are not thread-safe.

    A thread may nest this, but xarray may not be called within it. Without ``wait``, it gives
    False if another thread is in.
    """
    if _holds_lock():
        yield True
        return
    # Until xarray is imported nobody can hold its lock, and a small run is quicker than the import.
    xarray_lock = getattr(sys.modules.get("xarray.backends.netCDF4_"), "NETCDF4_PYTHON_LOCK", None)
    with ExitStack() as held:
        for lock in (_LOCK, *(xarray_lock.locks if xarray_lock else ())):
            if not lock.acquire(wait):
                yield False
                return
            held.callback(lock.release)
        held.callback(setattr, _this_thread, "holds_lock", False)
        _this_thread.holds_lock = True
        yield True


def is_netcdf(start: bytes) -> bool:
    """By a file's first eight bytes or more."""
    return re.match(SIGNATURE, start) is not None


def is_netcdf_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return is_netcdf(file.read(8)) or _hdf5_start(file) > 0
    except OSError:
        return False


def _hdf5_start(file: BinaryIO) -> int:
    """The size of an HDF5 file's user block, which is 512 bytes times a power of two, or 0."""
    start = 512
    while file.seek(start) and (head := file.read(8)):
        if head == HDF5_SIGNATURE:
            return start
        start *= 2
    return 0


@contextmanager
def open_netcdf(path: Path, mode: Any = "r", memory: Any = None) -> Iterator[Any]:
    """A ``netCDF4.Dataset`` of raw values, with the lock held. Any failure is an ``OSError``.

    ``memory`` holds the file's bytes, if they are not to be read from the path.
    """
    try:
        with _library_lock(), _raw_dataset(path, mode, memory) as dataset:
            yield dataset
    except RuntimeError as error:
        # This is how the library reports a failed read or write, a full disk included.
        raise OSError(errno.EIO, str(error), str(path)) from None


def _raw_dataset(path: Path, mode: Any = "r", memory: Any = None) -> netCDF4.Dataset:
    dataset = netCDF4.Dataset(path, mode, memory=memory)
    dataset.set_auto_maskandscale(False)
    dataset.set_auto_chartostring(False)
    return dataset


def unpacked(variable: netCDF4.Variable, key: Any = ..., fill: float = np.nan) -> np.ndarray:
    """Part of an open file's variable as float64, with ``fill`` for its fill values."""
    packing = Packing.of(_attributes(variable))
    return packing.unpack(np.asarray(variable[key]), np.float64, missing=fill)


def _attributes(variable: netCDF4.Variable) -> dict[str, Any]:
    attrs = dict(variable.__dict__)
    kind = getattr(variable.dtype, "str", "")[1:]
    if kind in ("i2", "i4", "i8", "u2", "u4", "f4", "f8") and "_Unsigned" not in attrs:
        attrs.setdefault("_FillValue", netCDF4.default_fillvals[kind])  # what was never written
    return attrs


def read_netcdf_record(path: Path, names: Sequence[str], step: int) -> list[np.ndarray]:
    with open_netcdf(path) as dataset:
        return [dataset[name][step] for name in names]


# --- Inputs as lazy containers, through a small cache of open files.


def netcdf_groups(path: Path) -> dict[str, Container]:
    """Each of a file's groups by its path, the root first."""
    _check_whole(path)
    file = _InputFile(path)
    with file.opened("open it") as (dataset, _):
        return dict(_walk(file, dataset, {}))


class _Prepared(NamedTuple):
    """A variable that is ready to read. It has ``chunks`` if it is compressed."""

    variable: Any
    shape: tuple[int, ...]
    chunks: tuple[int, ...] | None


# A path, with the size and modification time of one version of its file.
_Stamp = tuple[Path, int, int]
_open_files: OrderedDict[_Stamp, tuple[netCDF4.Dataset, dict[str, _Prepared]]] = OrderedDict()


class _InputFile:
    """One version of one file. It is opened on demand, in whichever process asks."""

    def __init__(self, path: Path) -> None:
        status = path.stat()
        self.path, self.stamp = path, (path, status.st_size, status.st_mtime_ns)
        weakref.finalize(self, _close_if_idle, self.stamp)

    @contextmanager
    def opened(self, doing: str) -> Iterator[tuple[netCDF4.Dataset, dict[str, _Prepared]]]:
        """The dataset and its variables in use, under the lock and with errors explained."""
        with _library_lock():
            try:
                entry = _open_files.pop(self.stamp, None) or (self._open(), {})
                _open_files[self.stamp] = entry
                for oldest in list(_open_files)[:-MAX_OPEN_FILES]:
                    _close(oldest)
                yield entry
            except (OSError, RuntimeError, IndexError, AttributeError, UnicodeError) as error:
                raise InputError(_explain(self.path, doing, error)) from None

    def _open(self) -> netCDF4.Dataset:
        if self.path.stat().st_size != self.stamp[1]:
            raise InputError(
                f"{self.path} changed while it was in use. Run again once it is complete."
            )
        return _raw_dataset(self.path)


def _close(stamp: _Stamp) -> None:
    with suppress(KeyError, OSError, RuntimeError):
        _open_files.pop(stamp)[0].close()


def _close_if_idle(stamp: _Stamp) -> None:
    # The garbage collector calls this from anywhere, even in the midst of a read, so it must never
    # wait. A file that it passes over stays in the cache, and is closed when its turn comes.
    if not _holds_lock():
        with _library_lock(wait=False) as acquired:
            if acquired:
                _close(stamp)


def close_files() -> None:
    """Let go of every input, so that its owner may write to it. A later read opens it again."""
    for stamp in list(_open_files):
        _close_if_idle(stamp)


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


@dataclass(frozen=True)
class _InputValues:
    file: _InputFile
    name: str

    def __getitem__(self, key: Key) -> np.ndarray:
        with self.file.opened(f"read variable {self.name}") as (dataset, in_use):
            if self.name not in in_use:
                in_use[self.name] = _prepare(dataset[self.name])
            variable, shape, chunks = in_use[self.name]
            if (chunks := chunks or _read_ahead(key, shape)) is None:
                return np.asarray(variable[key or ...])
            owner, size = (self.file.stamp, self.name), variable.dtype.itemsize
            return read_through_blocks(owner, variable.__getitem__, key, shape, chunks, size)


def _read_ahead(key: Key, shape: tuple[int, ...]) -> tuple[int, ...] | None:
    """A call costs more than a small window of a record does, so a few records are one chunk."""
    match key:
        case (int(), slice() as rows, slice() as columns):
            size = len(range(shape[1])[rows]) * len(range(shape[2])[columns])
            return (_STEPS_AHEAD, 1, 1) if size <= _SMALL_WINDOW else None
    return None


def _prepare(variable: netCDF4.Variable) -> _Prepared:
    chunks = variable.chunking()
    if not isinstance(chunks, list) or variable.ndim < 2 or variable.dtype is str:
        return _Prepared(variable, variable.shape, None)
    compressed = any(variable.filters().values())
    variable.set_var_chunk_cache(size=CHUNK_CACHE_BYTES)
    return _Prepared(variable, variable.shape, tuple(chunks) if compressed else None)


def _walk(
    file: _InputFile, group: netCDF4.Dataset, inherited: dict[str, FileVariable]
) -> Iterator[tuple[str, Container]]:
    """Each group by its name. A group also sees the coordinates of those above it."""
    name = group.path.strip("/")
    variables = {key: _describe(file, name, variable) for key, variable in group.variables.items()}
    label = f"{file.path.name}, group {name}" if name else file.path.name
    yield name, Container(label, inherited | variables, dict(group.__dict__), file.path)
    coordinates = {key: variable for key, variable in variables.items() if len(variable.dims) < 3}
    for child in group.groups.values():
        yield from _walk(file, child, inherited | coordinates)


def _describe(file: _InputFile, group: str, variable: netCDF4.Variable) -> FileVariable:
    data = _InputValues(file, f"{group}/{variable.name}" if group else variable.name)
    dims, shape, attrs = variable.dimensions, variable.shape, _attributes(variable)
    return FileVariable(variable.name, dims, shape, data, attrs, characters=variable.dtype == "S1")


# --- The length that a file's header promises. The library reads the missing end of a classic file
# as zeros, and calls a short HDF5 file only an "HDF error", so we look at the headers ourselves.

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_END_ADDRESS_AT = {0: 40, 1: 44, 2: 28, 3: 28}  # by the version of HDF5's superblock


def _check_whole(path: Path) -> None:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(64)
        if not is_netcdf(head):
            file.seek(_hdf5_start(file))
            head = file.read(64)
        try:
            if head.startswith(b"CDF"):
                promised = _ClassicHeader(file, size).promised_size()
            else:
                promised = _hdf5_size(head)
        except (EOFError, LookupError):
            raise InputError(
                f"{path} is truncated or damaged: its NetCDF header is incomplete. "
                "Download or copy it again."
            ) from None
    if size < promised:
        raise InputError(
            f"{path} is truncated: it has {size:,} bytes, and its header states {promised:,}. "
            "Download or copy it again."
        )


def _hdf5_size(head: bytes) -> int:
    if not head.startswith(HDF5_SIGNATURE):
        return 0
    if len(head) < 64:
        raise EOFError
    version = head[8]
    address_bytes = head[13 if version < 2 else 9]
    if address_bytes != 8 or version not in _END_ADDRESS_AT:
        return 0
    start = _END_ADDRESS_AT[version]
    return int.from_bytes(head[start : start + 8], "little")


class _ClassicHeader:
    """A walk through a CDF-1, CDF-2 or CDF-5 header."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self.file, self.size = file, size
        file.seek(3)
        self.count_bytes, self.offset_bytes = {1: (4, 4), 2: (4, 8), 5: (8, 8)}[self.integer(1)]

    def promised_size(self) -> int:
        records = self.count()
        if records == 256**self.count_bytes - 1:  # a stream, which does not state its length
            records = 0
        lengths = [self.dimension() for _ in self.entries()]
        self.skip_attributes()
        variables = [self.variable(lengths) for _ in self.entries()]
        slabs = [size for _, size, grows in variables if grows]
        stride = slabs[0] if len(slabs) == 1 else sum(size + -size % 4 for size in slabs)
        ends = [
            start + size + (records - 1) * stride * grows
            for start, size, grows in variables
            if records or not grows
        ]
        return max(ends, default=0)

    def dimension(self) -> int:
        self.skip(self.count())
        return self.count()

    def variable(self, lengths: list[int]) -> tuple[int, int, bool]:
        """Its offset, its bytes (a record's, if it has records), and whether it has records."""
        self.skip(self.count())
        shape = [lengths[self.count()] for _ in range(self.count())]
        self.skip_attributes()
        size = _TYPE_BYTES[self.integer(4)] * math.prod(length or 1 for length in shape)
        self.count()
        return self.integer(self.offset_bytes), size, 0 in shape

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip(self.count())
            self.skip(_TYPE_BYTES[self.integer(4)] * self.count())

    def entries(self) -> range:
        self.integer(4)
        return range(self.count())

    def skip(self, size: int) -> None:
        if size > self.size:
            raise EOFError
        self.file.seek(size + -size % 4, 1)

    def count(self) -> int:
        return self.integer(self.count_bytes)

    def integer(self, size: int) -> int:
        raw = self.file.read(size)
        if len(raw) < size:
            raise EOFError
        return int.from_bytes(raw, "big")
