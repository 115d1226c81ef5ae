"""The water levels that a run of ADCIRC gave, as text or NetCDF."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.constants import METRES_PER_DEGREE
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh, Stations, wrap_longitude
from surgeforce.core.times import SECOND
from surgeforce.io.netcdf import open_netcdf, unpacked
from surgeforce.io.text import read_lines
from surgeforce.readers.meshes import read_mesh
from surgeforce.readers.runs.fort15 import clock_zero, read_control, station_file

# --- ADCIRC's files of water level, as text or NetCDF, a record at a time.

_DRY = -9_000.0
# No water stands this high, in metres, even in a river that a mesh follows inland.
_BLOWN_UP = 100.0
_BATCH = 20_000
_MAX_BYTES = 10**13


@dataclass(frozen=True)
class LevelsHeader:
    """What a file says of itself. Text gives only its size, and the records that should follow."""

    size: int
    records: int = 0
    base_date: str = ""
    places: np.ndarray | None = None
    names: list[str] = field(default_factory=list)
    has_tide: bool = False
    last_second: float = 0.0


class TextLevels:
    """A fort.61, fort.63 or maxele.63, full or sparse."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            _, counts = islice(self._lines(), 2)
            records, size = map(int, counts.split()[:2])
        except ValueError:
            raise InputError(
                f"{path} does not begin as ADCIRC's output does, with a title and then the "
                "numbers of records and points. Check that the run started, and wrote text."
            ) from None
        self.header = LevelsHeader(size, records)

    def _lines(self) -> Iterator[str]:
        return read_lines(self.path, limit=_MAX_BYTES, what="ADCIRC output")

    def mesh(self) -> Mesh | None:
        return None

    def read(self, positions: np.ndarray, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each record's seconds, and its values at some points, with NaN where they are dry."""
        seconds: list[float] = []
        records: list[np.ndarray] = []
        lines = filter(str.strip, islice(self._lines(), 2, None))
        for line in lines:
            try:
                second, _, *sparse = line.split()
                size = int(sparse[0]) if sparse else self.header.size
                record = np.full(numbers.size, float(sparse[1]) if sparse else np.nan)
                for done in range(0, size, _BATCH):
                    count = min(size - done, _BATCH)
                    if len(batch := list(islice(lines, count))) < count:
                        raise EOFError
                    rows = _rows(batch)
                    # The second record of a file of maxima holds their times.
                    if not (self.path.name.startswith("maxele") and records):
                        _refuse_blown_up(self.path, rows[:, 1])
                    if sparse:
                        kept = rows[np.isin(rows[:, 0], numbers)]
                        where, which = np.nonzero(numbers[:, None] == kept[:, 0])
                        record[where] = kept[which, 1]
                    else:
                        here = (positions >= done) & (positions < done + count)
                        record[here] = rows[positions[here] - done, 1]
                seconds.append(float(second))
            except InputError:
                raise
            except (ValueError, IndexError, EOFError):
                raise InputError(
                    f"{self.path} breaks off, or is damaged, in record {len(records) + 1}: the "
                    "run was cut short or is still going. Let it finish, or run it again."
                ) from None
            records.append(record)
        values = np.array(records)
        return np.array(seconds), np.where(values < _DRY, np.nan, values)


def _rows(lines: list[str]) -> np.ndarray:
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
            places = np.column_stack([file["x"][:], file["y"][:]])
            names = file["station_name"][:] if "station_name" in file.variables else np.array([])
            if names.ndim == 2:
                names = np.char.decode(names.view(f"S{names.shape[1]}")[:, 0], "latin-1")
            units = getattr(file.variables.get("time"), "units", "")
            tide = any(getattr(file, count, 0) for count in ("ntif", "nbfr"))
            end = 86_400 * float(getattr(file, "statim", 0) + getattr(file, "rnday", 0))
        base_date = units.partition("since")[2]
        self.header = LevelsHeader(len(places), 0, base_date, places, [*map(str, names)], tide, end)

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

    def mesh(self) -> Mesh | None:
        with self._open() as file:
            if "element" not in file.variables:
                return None
            lon, lat, triangles = file["x"][:], file["y"][:], file["element"][:] - 1
        return Mesh(
            self.path, np.arange(1, lon.size + 1), lon, lat, np.full(lon.size, np.nan), triangles
        )

    def read(self, positions: np.ndarray, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with self._open() as file:
            # A file of maxima is made at the start, and gets its time and values at the end.
            seconds = file["time"][:]
            if "zeta_max" in file.variables and seconds.size:
                records = [self._levels(file["zeta_max"], ...)[positions]]
                if "time_of_zeta_max" in file.variables:
                    records.append(file["time_of_zeta_max"][:].ravel()[positions])
            else:
                steps = range(seconds.size)
                records = [self._levels(file["zeta"], step)[positions] for step in steps]
        values = np.array(records, float)
        return seconds, np.where(values < _DRY, np.nan, values)

    def _levels(self, variable: Any, key: Any) -> np.ndarray:
        """A fill value stands for a dry point, but a NaN for a run that blew up."""
        values = unpacked(variable, key, fill=-99_999).ravel()
        _refuse_blown_up(self.path, values)
        return values


LevelFile = TextLevels | NetcdfLevels


def open_levels(folder: Path, name: str) -> LevelFile | None:
    """A run's file of this name. Of text and NetCDF, the newer is the run's own."""
    paths = [path for end in ("", ".nc", ".gz") if (path := folder / (name + end)).is_file()]
    if not paths:
        return None
    path = max(paths, key=lambda each: each.stat().st_mtime)
    return NetcdfLevels(path) if path.suffix == ".nc" else TextLevels(path)


def _refuse_blown_up(path: Path, values: np.ndarray) -> None:
    wild = ~((np.abs(values) < _BLOWN_UP) | (values == -99_999))
    if wild.any():
        raise InputError(
            f"{path} has a water level of {values[wild][0]:.4g} m: the run blew up. "
            "Run it again, perhaps with a shorter time step."
        )


# --- The water levels that a run of ADCIRC gave at some places.

# A gauge is on the mesh within so many lengths of the longest edge at its nearest node.
_EDGES_OFF_MESH = 2
# Places this close, in metres, are the same: a gauge's position is seldom given better.
_SAME_PLACE = 1_000.0
# Seconds, for files that were copied together.
_CLOCK_SLACK = 10


@dataclass(frozen=True, eq=False)
class Levels:
    """A run's water at one place, in metres. Times are the model's seconds, and dry is NaN.

    Attributes:
        source: The files that it came from.
        distance: Metres to the station or node that stands for the place.
        near: Whether that is near enough to mean anything.
        seconds: The times of ``series``. With only a file of maxima, the run's first and last.
    """

    source: str
    distance: float
    near: bool
    seconds: np.ndarray
    series: np.ndarray | None
    peak: float
    peak_second: float


class ModelRun:
    """A folder with ADCIRC's output."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"The run {folder} is not a folder. Give the model's own folder.")
        self.folder = folder
        self.control = read_control(folder)
        self._files = [open_levels(folder, name) for name in ("fort.61", "fort.63", "maxele.63")]
        if not any(self._files):
            raise InputError(
                f"{folder} has no fort.61, fort.63 or maxele.63, as text or NetCDF. "
                "Run ADCIRC there first."
            )

    @cached_property
    def clock_zero(self) -> np.datetime64:
        dates = (file.header.base_date for file in self._files if file)
        return clock_zero(self.folder, self.control, next(filter(None, dates), ""))

    def times(self, seconds: np.ndarray | float) -> np.ndarray:
        return self.clock_zero + np.round(seconds) * SECOND

    @cached_property
    def forcing_inputs(self) -> list[tuple[str, Path]]:
        """The role and path of each file that our forcing in the folder was made from."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            inputs = json.loads((self.folder / "surgeforce.json").read_bytes())["inputs"]
            return [(each["role"], Path(each["path"])) for each in inputs]
        return []

    @property
    def declares_tide(self) -> bool:
        return self.control.has_tide or any(file.header.has_tide for file in self._files if file)

    @property
    def predates_forcing(self) -> bool:
        """Whether our forcing in the folder was written again after the model ran."""
        forcing = self.folder / "surgeforce.json"
        ran = max(file.path.stat().st_mtime for file in self._files if file)
        return forcing.is_file() and forcing.stat().st_mtime > ran + _CLOCK_SLACK

    def seconds_missing(self, seconds: np.ndarray) -> float:
        """How long before RNDAY these records end, if no file of maxima shows a finished run.

        NetCDF output, unlike text, does not say how many records it should have.
        """
        *series, maxima = self._files
        if maxima or seconds.size < 2:
            return 0.0
        missing = max(file.header.last_second for file in series if file) - seconds[-1]
        return float(missing) if missing > 1.5 * (seconds[-1] - seconds[-2]) else 0.0

    def levels(self, places: Stations) -> list[Levels]:
        """From the model's own station where it has one, and otherwise from the nearest node."""
        stations, *on_nodes = self._files
        found = self._at_stations(stations, places) if stations else []
        near = {index: levels for index, levels in enumerate(found) if levels.near}
        if len(near) == places.size or not any(on_nodes):
            return found
        return [near.get(index, levels) for index, levels in enumerate(self._at_nodes(places))]

    def _read(
        self, file: LevelFile, positions: np.ndarray, numbers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        seconds, values = file.read(positions, numbers)
        # After a hot start, the count may be that of the whole run.
        if len(values) < (1 if self.control.hot_start else max(file.header.records, 1)):
            raise InputError(
                f"{file.path} ends after {len(values)} of its records: the run was cut short "
                "or is still going. Let it finish, or run it again."
            )
        return seconds, values

    def _at_stations(self, file: LevelFile, places: Stations) -> list[Levels]:
        header = file.header
        if header.places is not None:
            # ADCIRC has been seen to write the stations' latitudes as x, and longitudes as y.
            either = (header.places, header.places[:, ::-1])
            where, names = min(either, key=lambda each: _closest(each, places)), header.names
        elif listed := self.control.stations(header.size) or station_file(self.folder, header.size):
            where, names = listed
        elif any(self._files[1:]):
            return []
        else:
            raise InputError(
                f"{file.path} does not say where its {header.size} stations are. Put the run's "
                "fort.15 beside it, and its elev_stat.151 if it has one."
            )
        words = [re.split(r"[^\w.-]+", name) for name in names]
        chosen = []
        for id, lon, lat in zip(places.ids, places.lon, places.lat, strict=True):
            metres = _distances(where[:, 0], where[:, 1], lon, lat)
            # Modellers move a station into the nearest channel, and keep the gauge's number.
            named = [i for i, own in enumerate(words) if id in own and metres[i] < 20 * _SAME_PLACE]
            index = min(named, key=metres.__getitem__) if named else int(metres.argmin())
            chosen.append((index, metres[index], bool(named or metres[index] <= _SAME_PLACE)))
        positions = np.array([index for index, _, _ in chosen])
        seconds, values = self._read(file, positions, positions + 1)
        return [
            Levels(file.path.name, metres, near, seconds, series, *_peak(seconds, series))
            for (_, metres, near), series in zip(chosen, values.T, strict=True)
        ]

    def _at_nodes(self, places: Stations) -> list[Levels]:
        _, series_file, maxima_file = self._files
        files = [file for file in (series_file, maxima_file) if file]
        if (mesh := self.mesh()) is None:
            raise InputError(f"{self.folder} has no fort.14 to say where the nodes are. Add it.")
        if wrong := [file for file in files if file.header.size != mesh.size]:
            raise InputError(
                f"{wrong[0].path} has {wrong[0].header.size:,} nodes, but {mesh.path} has "
                f"{mesh.size:,}. Put the run's own fort.14 beside its output."
            )
        nodes, metres, near = zip(
            *(_nearest_node(mesh, *place) for place in zip(places.lon, places.lat, strict=True)),
            strict=True,
        )
        points = np.array(nodes), mesh.node_numbers[list(nodes)]
        series: list[np.ndarray | None] = [None] * places.size
        if series_file:
            seconds, values = self._read(series_file, *points)
            series = list(values.T)
            peaks = [_peak(seconds, each) for each in values.T]
        if maxima_file:
            ends, (heights, *when) = self._read(maxima_file, *points)
            seconds = seconds if series_file else np.array([self.control.first_second, ends[-1]])
            peaks = list(zip(heights, when[0] if when else heights * np.nan, strict=True))
        source = " and ".join(file.path.name for file in files)
        return [
            Levels(source, metres[i], near[i], seconds, series[i], *peaks[i])
            for i in range(places.size)
        ]

    def mesh(self) -> Mesh | None:
        """From NetCDF output, or else a fort.14: the folder's, the forcing's, or the one above."""
        paths = [
            self.folder / "fort.14",
            *(path for role, path in self.forcing_inputs if role == "mesh"),
            self.folder.absolute().parent / "fort.14",
        ]
        own = next(filter(None, (file.mesh() for file in self._files[1:] if file)), None)
        return own or next((read_mesh(path) for path in paths if path.is_file()), None)


def _peak(seconds: np.ndarray, series: np.ndarray) -> tuple[float, float]:
    if np.isnan(series).all():
        return np.nan, np.nan
    highest = np.nanargmax(series)
    return series[highest], seconds[highest]


def _distances(lons: np.ndarray, lats: np.ndarray, lon: float, lat: float) -> np.ndarray:
    """In metres, and true over the short distances that matter here."""
    east = wrap_longitude(lons - lon) * np.cos(np.radians(lat))
    return METRES_PER_DEGREE * np.hypot(east, lats - lat)


def _closest(where: np.ndarray, places: Stations) -> float:
    pairs = zip(places.lon, places.lat, strict=True)
    return min(_distances(where[:, 0], where[:, 1], lon, lat).min() for lon, lat in pairs)


def _nearest_node(mesh: Mesh, lon: float, lat: float) -> tuple[int, float, bool]:
    """Its position, the metres to it, and whether that is near enough."""
    metres = _distances(mesh.lon, mesh.lat, lon, lat)
    node = int(metres.argmin())
    around = mesh.triangles[np.flatnonzero(mesh.triangles == node) // 3]
    edges = _distances(mesh.lon[around], mesh.lat[around], mesh.lon[node], mesh.lat[node])
    reach = max(_EDGES_OFF_MESH * edges.max(initial=0), _SAME_PLACE)
    return node, float(metres[node]), bool(metres[node] <= reach)
