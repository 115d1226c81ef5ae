"""Reading a large window of one NetCDF-4 record without holding the library's lock."""

import zlib
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core import hdf5
from surgeforce.readers.gridded.container import Key

# In a chunk, or a window of plain values. With fewer, the library is quicker.
FEWEST_BYTES = 64_000
_OUR_FILTERS = {"zlib", "complevel", "shuffle"}


@dataclass(frozen=True)
class DirectReader:
    """For a variable that is in one piece at ``offset``, or in zlib ``chunks`` of one record."""

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    offset: int | None
    chunks: tuple[int, ...] | None = None
    shuffled: bool = False

    @classmethod
    def of(cls, path: Path, name: str, variable: Any) -> "DirectReader | None":
        dtype, filters, chunks = variable.datatype, variable.filters(), variable.chunking()
        if not (filters and isinstance(dtype, np.dtype) and dtype.kind in "fiu"):
            return None
        if variable.ndim < 2 or variable.size * dtype.itemsize < FEWEST_BYTES:
            return None
        own = path, name, variable.shape, dtype
        if chunks == "contiguous":
            offset = hdf5.data_offset(path, name, variable.shape)
            return cls(*own, offset) if offset else None
        plain_zlib = filters["zlib"] and {key for key in filters if filters[key]} <= _OUR_FILTERS
        large = chunks[-2] * chunks[-1] * dtype.itemsize >= FEWEST_BYTES
        if plain_zlib and large and set(chunks[:-2]) <= {1}:
            return cls(*own, None, tuple(chunks), filters["shuffle"])
        return None

    def read(self, key: Key) -> np.ndarray | None:
        """None leaves the read to the library, which also has the words for any damage."""
        if [isinstance(part, slice) for part in key] != [False] * len(self.shape[2:]) + [True] * 2:
            return None
        with suppress(OSError, IndexError, ValueError, zlib.error):
            parts: list[Any] = [range(size)[at] for size, at in zip(self.shape, key, strict=True)]
            *record, rows, columns = parts
            if rows and columns and rows.step == columns.step == 1:
                read = self._from_chunks if self.chunks else self._from_rows
                return read(record, rows, columns)
        return None

    def _from_rows(self, record: list[int], rows: range, columns: range) -> np.ndarray | None:
        width, size = self.shape[-1], self.dtype.itemsize
        if 2 * len(columns) < width or len(rows) * width * size < FEWEST_BYTES:
            return None
        first = int(np.ravel_multi_index((*record, rows.start, 0), self.shape))
        values = np.empty((len(rows), width), self.dtype)
        with self.path.open("rb") as file:
            file.seek((self.offset or 0) + first * size)
            whole = file.readinto(values.data) == values.nbytes
        return values[:, columns.start : columns.stop] if whole else None

    def _from_chunks(self, record: list[int], rows: range, columns: range) -> np.ndarray | None:
        tall, wide = (self.chunks or ())[-2:]
        tops = range(rows.start - rows.start % tall, rows.stop, tall)
        lefts = range(columns.start - columns.start % wide, columns.stop, wide)
        corners = [(*record, *corner) for corner in product(tops, lefts)]
        if not (stored := hdf5.stored_chunks(self.path, self.name, self.shape, corners)):
            return None
        values = np.empty((len(tops), tall, len(lefts), wide), self.dtype)
        for (row, column), chunk in zip(np.ndindex(len(tops), len(lefts)), stored, strict=True):
            self._inflate(chunk, values[row, :, column])
        values = values.reshape(len(tops) * tall, -1)
        return values[rows.start % tall :, columns.start % wide :][: len(rows), : len(columns)]

    def _inflate(self, chunk: Any, values: np.ndarray) -> None:
        raw = np.frombuffer(zlib.decompress(chunk, bufsize=values.nbytes), np.uint8)
        size, own = self.dtype.itemsize, values.view(np.uint8)
        if not self.shuffled:
            own[...] = raw.reshape(own.shape)
            return
        # Shuffling stores the first byte of every value, then the second of each, and so on.
        for byte, plane in enumerate(raw.reshape(size, *values.shape)):
            own[:, byte::size] = plane
