"""Files whose every record has a fixed place, so that they can be filled in any order.

That is what lets blocks of time be computed side by side, and a killed run be resumed.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np

# One time's share of a file: for text one array of bytes, else an array for each variable.
Encoded = Sequence[np.ndarray]


class Spread(IntEnum):
    """How far apart the workers of a run are."""

    THREADS = 0
    PROCESSES = 1
    NODES = 2


class RecordFile(ABC):
    """``safe_across`` is how far apart workers may be and still store in it at once."""

    is_folder = False
    safe_across = Spread.THREADS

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
    # Two nodes' caches of one file need not agree.
    safe_across = Spread.PROCESSES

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
