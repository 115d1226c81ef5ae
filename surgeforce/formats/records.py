"""Files whose every record has a fixed place, so that they can be filled in any order.

That is what lets blocks of time be computed side by side, and a killed run be resumed.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.io.netcdf import open_netcdf, read_netcdf_record

# One time's share of a file: for text one array of bytes, else an array for each variable.
Encoded = Sequence[np.ndarray]


class RecordFile(ABC):
    """Only the job's own process writes to it, unless each block of records has its own files."""

    is_folder = False
    blocks_are_files = False

    @property
    @abstractmethod
    def size(self) -> int:
        """Bytes on disk when whole."""

    @abstractmethod
    def create(self, path: Path, block_steps: int) -> None:
        """Make the file with no records yet. They will come ``block_steps`` at a time."""

    @abstractmethod
    def put(self, path: Path, start: int, records: Sequence[Encoded]) -> None:
        """Store consecutive records. Being killed here must not harm any other record."""

    @abstractmethod
    def get(self, path: Path, step: int) -> Encoded:
        """Read one record back, as it was put."""

    def looks_whole(self, path: Path) -> bool:
        """A quick test of a published file, which reads none of its values."""
        return path.exists()

    def finish(self, path: Path) -> Path:
        """Any last work on the whole file. Gives the file to publish."""
        return path


@dataclass(frozen=True)
class TextFile(RecordFile):
    """A header, then ``steps`` records of the same length."""

    steps: int
    record_bytes: int
    header: bytes = b""

    @property
    def size(self) -> int:
        return self._offset(self.steps)

    def looks_whole(self, path: Path) -> bool:
        return path.is_file() and path.stat().st_size == self.size

    def _offset(self, step: int) -> int:
        return len(self.header) + step * self.record_bytes

    def create(self, path: Path, block_steps: int) -> None:
        path.write_bytes(self.header)
        os.truncate(path, self.size)

    def put(self, path: Path, start: int, records: Sequence[Encoded]) -> None:
        with path.open("r+b") as file:
            file.seek(self._offset(start))
            for (text,) in records:
                if text.nbytes != self.record_bytes:
                    raise AssertionError(
                        f"{text.nbytes} bytes in a {self.record_bytes}-byte record"
                    )
                file.write(text.data)

    def get(self, path: Path, step: int) -> Encoded:
        return [np.fromfile(path, np.uint8, self.record_bytes, offset=self._offset(step))]


# --- NetCDF files that are filled record by record.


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
        with open_netcdf(path, "w") as dataset:
            dataset.set_fill_off()
            self.define(dataset)
            # A first value fixes each variable's place. After that, a record changes none of
            # HDF5's own structures, so a kill cannot leave them half written.
            for name in self.variables:
                variable = dataset[name]
                variable[(-1,) * variable.ndim] = 0

    def put(self, path: Path, start: int, records: Sequence[Encoded]) -> None:
        runs: dict[str, tuple[int, list[np.ndarray]]] = {}
        for step, record in enumerate(records, start):
            for name, index, values in self.placed(step, record):
                runs.setdefault(name, (index, []))[1].append(values)
        with open_netcdf(path, "r+") as dataset:
            for name, (first, arrays) in runs.items():
                # One call a variable, as each costs more than a small record does.
                block = np.stack(arrays) if arrays[1:] else arrays[0][None]
                variable = dataset[name]
                if first + len(block) > len(variable):  # the library would write nothing
                    raise IndexError(f"{name} has no record {first + len(block) - 1}")
                variable[first : first + len(block)] = block.reshape(-1, *variable.shape[1:])

    def placed(self, step: int, record: Encoded) -> Iterable[tuple[str, int, np.ndarray]]:
        """Each of a record's arrays, after its variable and its index there."""
        return [(name, step, values) for name, values in zip(self.variables, record, strict=True)]

    def get(self, path: Path, step: int) -> Encoded:
        return read_netcdf_record(path, self.variables, step)


# --- Spare records before and after a run, which models read past its ends or lose to rounding.


@dataclass(frozen=True)
class WithSpares(RecordFile):
    """A file in which the first of a run's ``steps`` is held before it, and the last after it."""

    file: RecordFile
    steps: int
    before: int
    after: int

    @property
    def is_folder(self) -> bool:  # type: ignore[override]
        return self.file.is_folder

    @property
    def size(self) -> int:
        return self.file.size

    def create(self, path: Path, block_steps: int) -> None:
        self.file.create(path, block_steps)

    def put(self, path: Path, start: int, records: Sequence[Encoded]) -> None:
        first = [records[0]] * self.before if start == 0 else []
        last = [records[-1]] * self.after if start + len(records) == self.steps else []
        self.file.put(path, start + self.before - len(first), [*first, *records, *last])

    def get(self, path: Path, step: int) -> Encoded:
        return self.file.get(path, step + self.before)

    def looks_whole(self, path: Path) -> bool:
        return self.file.looks_whole(path)

    def finish(self, path: Path) -> Path:
        return self.file.finish(path)
