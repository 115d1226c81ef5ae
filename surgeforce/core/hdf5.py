"""How a NetCDF-4 file stores its values. HDF5 will say, though NetCDF does not ask.

Both libraries let in one thread at a time. With these answers, threads can move and inflate the
bytes side by side. Each answer is None if there is any doubt, and NetCDF must then do the work.
"""

import ctypes
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from surgeforce.core.netcdf_lock import NETCDF_LOCK

_READ_ONLY = _DEFAULTS = 0
_ID, _STATUS, _ADDRESS = ctypes.c_int64, ctypes.c_int, ctypes.c_void_p
# The result and the arguments of each function. As signed numbers, failures are negative.
_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "H5Eset_auto2": (_STATUS, _ID, _ADDRESS, _ADDRESS),
    "H5Fopen": (_ID, ctypes.c_char_p, ctypes.c_uint, _ID),
    "H5Dopen2": (_ID, _ID, ctypes.c_char_p, _ID),
    "H5Dget_space": (_ID, _ID),
    "H5Sget_simple_extent_npoints": (ctypes.c_int64, _ID),
    "H5Dget_storage_size": (ctypes.c_uint64, _ID),
    "H5Dget_offset": (ctypes.c_int64, _ID),
    "H5Dget_chunk_storage_size": (_STATUS, _ID, _ADDRESS, _ADDRESS),
    "H5Dread_chunk": (_STATUS, _ID, _ID, _ADDRESS, _ADDRESS, _ADDRESS),
    "H5Idec_ref": (_STATUS, _ID),
}


def data_offset(path: Path, name: str, shape: Sequence[int]) -> int | None:
    """The first byte of a variable that is stored in one piece."""
    with _variable(path, name, shape) as (hdf5, variable):
        stored = variable and hdf5.H5Dget_storage_size(variable)
        offset = hdf5.H5Dget_offset(variable) if stored else 0
    return offset if offset > 0 else None


def stored_chunks(
    path: Path, name: str, shape: Sequence[int], corners: Iterable[Sequence[int]]
) -> list[ctypes.Array] | None:
    """The chunks that start at these indices, as all of the variable's filters left them."""
    chunks, size, skipped = [], ctypes.c_uint64(), ctypes.c_uint32()
    with _variable(path, name, shape) as (hdf5, variable):
        if not variable:
            return None
        for corner in corners:
            at = (ctypes.c_uint64 * len(shape))(*corner)
            if hdf5.H5Dget_chunk_storage_size(variable, at, ctypes.byref(size)) < 0 or not size:
                return None
            chunks.append(chunk := ctypes.create_string_buffer(size.value))
            status = hdf5.H5Dread_chunk(variable, _DEFAULTS, at, ctypes.byref(skipped), chunk)
            if status < 0 or skipped:
                return None
    return chunks


@contextmanager
def _variable(path: Path, name: str, shape: Sequence[int]) -> Iterator[tuple[Any, int]]:
    """The library, and its handle of a variable, or 0. NetCDF may pad one that is short."""
    with NETCDF_LOCK, ExitStack() as handles:

        def held(handle: int) -> int:
            if handle > 0:
                handles.callback(hdf5.H5Idec_ref, handle)
            return max(handle, 0)

        variable = 0
        if hdf5 := _library():
            hdf5.H5Eset_auto2(_DEFAULTS, None, None)  # or it would print each failure
            file = held(hdf5.H5Fopen(os.fsencode(path), _READ_ONLY, _DEFAULTS))
            variable = file and held(hdf5.H5Dopen2(file, name.encode(), _DEFAULTS))
            space = variable and held(hdf5.H5Dget_space(variable))
            if not space or hdf5.H5Sget_simple_extent_npoints(space) != math.prod(shape):
                variable = 0
        yield hdf5, variable


@cache
def _library() -> Any:
    """The HDF5 that netCDF4 has loaded. On Windows it cannot be reached this way."""
    from netCDF4 import _netCDF4

    try:
        library: Any = ctypes.CDLL(_netCDF4.__file__)
        # HDF5 2 has given it a new name.
        library.H5Dread_chunk = getattr(library, "H5Dread_chunk1", None) or library.H5Dread_chunk
        for name, (result, *arguments) in _FUNCTIONS.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError):
        return None
    return library
