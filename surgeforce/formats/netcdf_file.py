"""NetCDF files that are filled record by record."""

import errno
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from surgeforce.core.hdf5 import data_offset
from surgeforce.core.netcdf_lock import NETCDF_LOCK
from surgeforce.formats.records import Encoded, RecordFile


@contextmanager
def open_netcdf(path: Path, mode: str = "r") -> Iterator[Any]:
    """A NetCDF file that gives and takes raw values, with the library's lock held."""
    import netCDF4

    try:
        with NETCDF_LOCK, netCDF4.Dataset(path, mode) as dataset:  # type: ignore[arg-type]
            dataset.set_auto_maskandscale(False)
            yield dataset
    except RuntimeError as error:
        # This is how the library reports a failed read or write, a full disk included.
        raise OSError(errno.EIO, str(error), str(path)) from None


class _Extent(NamedTuple):
    """The part of a file that one variable fills."""

    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype


@dataclass(frozen=True)
class NetcdfFile(RecordFile):
    """A NetCDF-4 file whose record variables are contiguous and have time first.

    Attributes:
        define: Given the new dataset, makes its dimensions, variables and fixed values.
        variables: The record variables' paths, such as ``Main/U10``, in a record's order.
        data_bytes: The size of all the values.
    """

    define: Callable[[Any], None]
    variables: Sequence[str]
    data_bytes: int

    @property
    def size(self) -> int:
        return self.data_bytes

    def create(self, path: Path, block_steps: int) -> None:
        self._known_extents.pop(path, None)
        with open_netcdf(path, "w") as dataset:
            dataset.set_fill_off()
            self.define(dataset)
            # A first value fixes each variable's place. After that, a record changes none of
            # HDF5's own structures, so a kill cannot leave them half written.
            for name in self.variables:
                variable = dataset[name]
                variable[(-1,) * variable.ndim] = 0

    def put(self, path: Path, start: int, records: Sequence[Encoded]) -> None:
        """Straight into place if that is known, as the library lets in one thread at a time."""
        fields = [
            each for step, record in enumerate(records, start) for each in self.placed(step, record)
        ]
        if (extents := self._extents(path)) is None:
            with open_netcdf(path, "r+") as dataset:
                for name, index, values in fields:
                    dataset[name][index] = values.reshape(dataset[name].shape[1:])
            return
        with path.open("r+b") as file:
            for name, index, values in fields:
                offset, shape, dtype = extents[name]
                if not 0 <= index < shape[0]:
                    raise AssertionError(f"no record {index} among the {shape[0]} of {name}")
                stored = np.ascontiguousarray(values.reshape(shape[1:]), dtype)
                file.seek(offset + index * stored.nbytes)
                file.write(stored.data)

    def placed(self, step: int, record: Encoded) -> Iterable[tuple[str, int, np.ndarray]]:
        """Each of a record's arrays, after its variable and its index there."""
        return [(name, step, each) for name, each in zip(self.variables, record, strict=True)]

    def get(self, path: Path, step: int) -> Encoded:
        return read_netcdf_record(path, self.variables, step)

    @cached_property
    def _known_extents(self) -> dict[Path, dict[str, _Extent] | None]:
        return {}

    def _extents(self, path: Path) -> dict[str, _Extent] | None:
        if path not in self._known_extents:
            with open_netcdf(path) as dataset:
                variables = {name: dataset[name] for name in self.variables}
                forms = {name: (each.shape, each.dtype) for name, each in variables.items()}
            extents = {
                name: _Extent(offset, shape, dtype)
                for name, (shape, dtype) in forms.items()
                if (offset := data_offset(path, name, shape))
            }
            self._known_extents[path] = extents if len(extents) == len(forms) else None
        return self._known_extents[path]


def read_netcdf_record(path: Path, names: Sequence[str], step: int) -> list[np.ndarray]:
    with open_netcdf(path) as dataset:
        return [dataset[name][step] for name in names]
