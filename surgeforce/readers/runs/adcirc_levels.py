"""ADCIRC's files of water level, as text or NetCDF, a record at a time."""

import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh
from surgeforce.io.netcdf import open_netcdf, unpacked
from surgeforce.io.text import read_lines
from surgeforce.readers.runs.run import BlowUpCheck, cut_short

_DRY = -99_999
_BATCH = 20_000
_MAX_BYTES = 10**13
_COUNTS = re.compile(r"\s*(\d+)\s+(\d+)(\s|$)")
# A record begins with its time and step. A sparse one adds its count of rows, and its default.
_RECORD = re.compile(r"\s*-?\d*\.\d+([eE][-+]?\d+)?\s+\d+(\s+\d+\s+\S+)?\s*$")

# The model's seconds, and a value at every point, with NaN where it is dry.
Record = tuple[float, np.ndarray]


@dataclass(frozen=True)
class LevelsHeader:
    """What a file says of itself. A count that it does not give is 0."""

    size: int
    records: int = 0
    base_date: str = ""
    has_tide: bool = False
    last_second: float = 0.0


class TextLevels:
    """A fort.61, fort.63 or maxele.63, full or sparse. Maxima and their times are two records."""

    def __init__(self, path: Path) -> None:
        self.path = path
        first, second, *_ = *islice(self._lines(), 2), "", ""
        self._skipped = 0
        if counts := _COUNTS.match(second):
            self.header, self._skipped = LevelsHeader(int(counts[2]), int(counts[1])), 2
        elif start := _RECORD.match(first):
            # A hot start appends to its output, and so writes no header in a new folder.
            rows = filter(str.strip, islice(self._lines(), 1, None))
            size = 0 if start[2] else sum(1 for _ in takewhile(_is_row, rows))
            self.header = LevelsHeader(size)
        else:
            raise InputError(
                f"{path} does not begin as ADCIRC's output does, with a title and then the "
                "numbers of records and points. Check that the run started, and wrote text."
            )

    def _lines(self) -> Iterator[str]:
        return read_lines(self.path, limit=_MAX_BYTES, what="ADCIRC output")

    def records(self, numbers: np.ndarray) -> Generator[Record, None, None]:
        """``numbers`` are those of all the points, by which a sparse record gives its rows."""
        lines = filter(str.strip, islice(self._lines(), self._skipped, None))
        maxima, order = self.path.name.startswith("maxele"), np.argsort(numbers, kind="stable")
        check = BlowUpCheck(self.path, series=not maxima)
        for index, line in enumerate(lines):
            try:
                time, _, *sparse = line.split()
                second, rows = float(time), _rows(lines, int(sparse[0]) if sparse else order.size)
                values = rows[:, 1]
                if sparse:
                    values = np.full(numbers.size, float(sparse[1]))
                    values[order[np.searchsorted(numbers, rows[:, 0], sorter=order)]] = rows[:, 1]
            except InputError:
                raise
            except (ValueError, IndexError, EOFError):
                fault = f"breaks off, or is damaged, in record {index + 1}"
                raise cut_short(self.path, fault) from None
            if index and maxima:
                yield second, np.where(values == _DRY, np.nan, values)
            else:
                yield second, check(values, values == _DRY)


def _is_row(line: str) -> bool:
    return line.split()[0].isdigit()


def _rows(lines: Iterator[str], count: int) -> np.ndarray:
    """The next rows, each a point's number and its value."""
    sizes = (min(count - done, _BATCH) for done in range(0, count, _BATCH))
    batches = (_batch(list(islice(lines, size)), size) for size in sizes)
    return np.concatenate(list(chain([np.empty((0, 2))], batches)))


def _batch(lines: list[str], size: int) -> np.ndarray:
    if len(lines) < size:
        raise EOFError
    try:
        return np.loadtxt(lines, usecols=(0, 1), ndmin=2)
    except ValueError:
        # Fortran drops the E of a three-digit exponent, and writes stars for what does not fit.
        lines = [re.sub(r"(?<=\d)(?=[-+]\d{3}\b)", "E", line) for line in lines]
        return np.loadtxt([re.sub(r"\*+", " inf", line) for line in lines], usecols=(0, 1), ndmin=2)


class NetcdfLevels:
    """The same files as NetCDF. Maxima and their times come as two records, as in text."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open() as file:
            units = getattr(file.variables.get("time"), "units", "")
            tide = any(getattr(file, count, 0) for count in ("ntif", "nbfr"))
            end = 86_400 * float(getattr(file, "statim", 0) + getattr(file, "rnday", 0))
            self.header = LevelsHeader(file["x"].size, 0, units.partition("since")[2], tide, end)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        try:
            with open_netcdf(self.path) as file:
                yield file
        except (OSError, IndexError) as error:
            raise InputError(
                f"{self.path} is not a whole file of ADCIRC's water levels ({error}). "
                "Check that the run finished."
            ) from None

    def stations(self) -> tuple[np.ndarray, list[str]]:
        """Their positions, as (stations, 2), and their names."""
        with self._open() as file:
            places = np.column_stack([file["x"][:], file["y"][:]])
            names = file["station_name"][:] if "station_name" in file.variables else np.array([])
        if names.ndim == 2:
            names = np.char.decode(names.view(f"S{names.shape[1]}")[:, 0], "latin-1")
        return places, [str(name).strip() for name in names]

    def mesh(self, known: Mesh | None) -> Mesh | None:
        """``known`` itself, if it has the same nodes."""
        with self._open() as file:
            if "element" not in file.variables:
                return None
            lon, lat = file["x"][:], file["y"][:]
            if not (np.abs(lat) <= 90).all():
                raise InputError(
                    f"{self.path} has nodes whose y is up to {np.abs(lat).max():g}, which is not "
                    "a latitude. Only a mesh in degrees can be read."
                )
            if known and all(map(np.array_equal, (lon, lat), known.coordinates())):
                return known
            triangles = file["element"][:] - 1
        return Mesh(
            self.path, np.arange(1, lon.size + 1), lon, lat, np.full(lon.size, np.nan), triangles
        )

    def records(self, numbers: np.ndarray) -> Generator[Record, None, None]:
        with self._open() as file:
            check = BlowUpCheck(self.path, series="zeta_max" not in file.variables)
            # A file of maxima is made at the start, and gets its time and values at the end.
            seconds = file["time"][:]
            if "zeta_max" not in file.variables:
                for step, second in enumerate(seconds):
                    # A fill value stands for a dry point, but a NaN for a run that blew up.
                    values = unpacked(file["zeta"], step, fill=_DRY).ravel()
                    yield second, check(values, values == _DRY)
            elif seconds.size:
                values = unpacked(file["zeta_max"], fill=_DRY).ravel()
                yield seconds[-1], check(values, values == _DRY)
                if "time_of_zeta_max" in file.variables:
                    yield seconds[-1], unpacked(file["time_of_zeta_max"]).ravel()


LevelFile = TextLevels | NetcdfLevels


def open_levels(folder: Path, name: str) -> LevelFile | None:
    """A run's file of this name. Of text and NetCDF, the newer is the run's own."""
    paths = [path for end in ("", ".nc", ".gz") if (path := folder / (name + end)).is_file()]
    if not paths:
        return None
    newest = max(paths, key=lambda path: path.stat().st_mtime)
    return NetcdfLevels(newest) if newest.suffix == ".nc" else TextLevels(newest)
