"""Where in a NetCDF-4 file a variable's values lie. HDF5 will say, though NetCDF does not ask."""

import ctypes
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from surgeforce.core.netcdf_lock import NETCDF_LOCK

_READ_ONLY = _DEFAULTS = 0
_ID = ctypes.c_int64
# The result and the arguments of each function. As signed numbers, failures are negative.
_FUNCTIONS = {
    "H5Fopen": (_ID, ctypes.c_char_p, ctypes.c_uint, _ID),
    "H5Dopen2": (_ID, _ID, ctypes.c_char_p, _ID),
    "H5Dget_offset": (ctypes.c_int64, _ID),
    "H5Dclose": (ctypes.c_int, _ID),
    "H5Fclose": (ctypes.c_int, _ID),
}


def data_offsets(path: Path, names: Sequence[str]) -> list[int] | None:
    """The first byte of each variable, or None unless all are known to be stored in one piece."""
    with NETCDF_LOCK:
        hdf5 = _library()
        if hdf5 is None or (file := hdf5.H5Fopen(os.fsencode(path), _READ_ONLY, _DEFAULTS)) < 0:
            return None
        offsets = []
        try:
            for name in names:
                if (variable := hdf5.H5Dopen2(file, name.encode(), _DEFAULTS)) < 0:
                    return None
                offsets.append(hdf5.H5Dget_offset(variable))
                hdf5.H5Dclose(variable)
        finally:
            hdf5.H5Fclose(file)
    return offsets if all(offset > 0 for offset in offsets) else None


@cache
def _library() -> ctypes.CDLL | None:
    """The HDF5 that netCDF4 has loaded. On Windows it cannot be reached this way."""
    from netCDF4 import _netCDF4

    try:
        library = ctypes.CDLL(_netCDF4.__file__)
        for name, (result, *arguments) in _FUNCTIONS.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError):
        return None
    return library
