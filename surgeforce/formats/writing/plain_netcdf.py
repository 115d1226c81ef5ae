"""NetCDF files as plain as Fortran models need them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from surgeforce.core.times import SECOND
from surgeforce.formats.netcdf_file import NetcdfFile
from surgeforce.formats.writing.meteo import midnight


class Variable(NamedTuple):
    """One variable of a NetCDF file. Without ``values``, it is filled record by record."""

    dims: tuple[str, ...]
    attrs: Mapping[str, Any]
    values: np.ndarray | None = None


def time_axis(name: str, times: np.ndarray) -> Variable:
    origin = midnight(times[0])
    units = f"seconds since {origin} 00:00:00"
    return Variable((name,), {"standard_name": "time", "units": units}, (times - origin) / SECOND)


def plain_netcdf(
    title: str, sizes: Mapping[str, int], variables: Mapping[str, Variable]
) -> NetcdfFile:
    """A file of plain floats, with no packing and no fill value, which models misread."""

    def define(dataset: Any) -> None:
        dataset.setncatts(_as_characters({"title": title, "source": "surgeforce"}))
        for dimension, size in sizes.items():
            dataset.createDimension(dimension, size)
        for name, (dims, attrs, values) in variables.items():
            kind = "f4" if values is None else "f8"
            variable = dataset.createVariable(name, kind, dims, contiguous=bool(dims))
            variable.setncatts(_as_characters(attrs))
            if values is not None:
                variable[...] = values

    records = [name for name, each in variables.items() if each.values is None]
    size = sum(
        (4 if each.values is None else 8) * int(np.prod([sizes[dim] for dim in each.dims]))
        for each in variables.values()
    )
    return NetcdfFile(define, records, size)


def _as_characters(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Text that is not ASCII would else become NetCDF-4 strings, which Fortran cannot read."""
    return {key: each.encode() if isinstance(each, str) else each for key, each in attrs.items()}
