"""A finished run of ADCIRC: its levels at its stations, or else at the nearest nodes."""

import hashlib
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh, Stations
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.readers.meshes import read_mesh
from surgeforce.readers.runs.adcirc_levels import LevelFile, NetcdfLevels, Record, open_levels
from surgeforce.readers.runs.fort15 import clock_zero, read_control, station_file
from surgeforce.readers.runs.run import (
    SAME_PLACE,
    Levels,
    Maxima,
    ModelRun,
    PointFinder,
    Series,
    StationOutput,
    by_point,
    cut_short,
    distances,
    last_pass,
    peak_of,
)

OUTPUT_FILES = ("fort.61", "fort.63", "maxele.63")
NO_MAXIMA = NoticeKind(
    "{run} has no maxele.63, so its greatest levels are those of its fort.63, which may miss a "
    "peak between two records."
)
# A place is on the mesh within so many lengths of the longest edge at its nearest node.
_EDGES_OFF_MESH = 2


class MeshCache:
    """The runs of a study mostly share a mesh, which is then read, kept and searched only once."""

    def __init__(self) -> None:
        self._mesh: Mesh | None = None
        self._path, self._digest = Path(), b""
        self._found: tuple[Mesh, Stations, tuple[np.ndarray, ...]] | None = None

    def read(self, path: Path) -> Mesh | None:
        """A fort.14."""
        if path != self._path:
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha1").digest()
            if digest != self._digest:
                self._mesh = read_mesh(path)
            self._path, self._digest = path, digest
        return self._mesh

    def within(self, file: NetcdfLevels) -> Mesh | None:
        if file.path != self._path:
            self._mesh, self._path, self._digest = file.mesh(self._mesh), file.path, b""
        return self._mesh

    def nearest_nodes(self, mesh: Mesh, places: Stations) -> tuple[np.ndarray, ...]:
        """Each one's position, the metres to it, and whether that is near enough."""
        if self._found is None or self._found[:2] != (mesh, places):
            self._found = mesh, places, _nearest_nodes(mesh, places)
        return self._found[2]


def _nearest_nodes(mesh: Mesh, places: Stations) -> tuple[np.ndarray, ...]:
    metres, nodes = PointFinder(mesh.lon, mesh.lat).nearest(places)
    rows, corners = np.nonzero(np.isin(mesh.triangles, nodes))
    start, longest = mesh.triangles[rows, corners], np.zeros(mesh.size)
    for end in mesh.triangles[rows].T:
        edges = distances(mesh.lon[start], mesh.lat[start], mesh.lon[end], mesh.lat[end])
        np.maximum.at(longest, start, edges)
    return nodes, metres, metres <= np.maximum(_EDGES_OFF_MESH * longest[nodes], SAME_PLACE)


class AdcircRun(ModelRun):
    """A folder with some of ``OUTPUT_FILES``."""

    def __init__(self, folder: Path, files: Sequence[LevelFile | None], meshes: MeshCache) -> None:
        self._at_stations, self._at_nodes, self._maxima = files
        self._headers = [file.header for file in files if file]
        super().__init__(folder, "ADCIRC", [file.path for file in files if file])
        self.control, self._meshes = read_control(folder), meshes

    @cached_property
    def clock_zero(self) -> np.datetime64:
        dates = (header.base_date for header in self._headers)
        return clock_zero(self.path, self.control, next(filter(None, dates), ""))

    @property
    def declares_tide(self) -> bool:
        return self.control.has_tide or any(header.has_tide for header in self._headers)

    @property
    def titles(self) -> Sequence[str]:
        return self.control.lines[:2]

    def stations(self) -> Stations | None:
        output = self._station_output()
        return output.as_places() if output else None

    def levels(self, places: Stations, *, series: bool = True) -> list[Levels]:
        """From the model's own station where it has one, and otherwise from the nearest node."""
        output = self._station_output(places)
        found = output.levels(places, self.notices) if output else []
        near = {index: levels for index, levels in enumerate(found) if levels.near}
        if len(near) == places.size or not self._on_nodes:
            return found
        at_nodes = self._node_levels(places, series)
        return [near.get(index, levels) for index, levels in enumerate(at_nodes)]

    def maxima(self) -> Maxima | None:
        found = self.mesh() if self._on_nodes else None
        if found is None and self._at_stations:
            return None
        mesh, file = self._checked(found), self._on_nodes[-1]
        if file is self._maxima:
            with closing(self._records(file, mesh.node_numbers)) as records:
                second, peaks = next(records)
            return Maxima(mesh, peaks, second)
        self.notices.append(NO_MAXIMA(run=self.path))
        seconds = np.array([second for second, _ in self._records(file, mesh.node_numbers)])
        kept, greatest = last_pass(file.path, seconds, self.notices), np.full(mesh.size, np.nan)
        self._check_end(file, seconds)
        for index, (_, values) in enumerate(self._records(file, mesh.node_numbers)):
            if kept[index]:
                np.fmax(greatest, values, out=greatest)
        return Maxima(mesh, greatest, seconds[-1])

    def mesh(self) -> Mesh | None:
        """From NetCDF output, or else a fort.14: the folder's, the forcing's, or the one above."""
        for file in reversed(self._on_nodes):
            if isinstance(file, NetcdfLevels) and (mesh := self._meshes.within(file)):
                return mesh
        paths = [
            self.path / "fort.14",
            *(path for role, path in self.forcing_inputs if role == "mesh"),
            self.path.absolute().parent / "fort.14",
        ]
        return next((self._meshes.read(path) for path in paths if path.is_file()), None)

    @property
    def _on_nodes(self) -> list[LevelFile]:
        return [file for file in (self._at_nodes, self._maxima) if file]

    def _checked(self, mesh: Mesh | None) -> Mesh:
        if mesh is None:
            raise InputError(f"{self.path} has no fort.14 to say where the nodes are. Add it.")
        for file in self._on_nodes:
            if file.header.size not in (0, mesh.size):
                raise InputError(
                    f"{file.path} has {file.header.size:,} nodes, but {mesh.path} has "
                    f"{mesh.size:,}. Put the run's own fort.14 beside its output."
                )
        return mesh

    def _records(self, file: LevelFile, numbers: np.ndarray) -> Generator[Record, None, None]:
        count = 0
        with closing(file.records(numbers)) as records:
            for record in records:
                count += 1
                yield record
        # After a hot start, the header's count may be that of the whole run.
        if count < (1 if self.control.hot_start else max(file.header.records, 1)):
            raise cut_short(file.path, f"ends after {count} of its records")

    def _read(self, file: LevelFile, numbers: np.ndarray, points: np.ndarray) -> list[np.ndarray]:
        """Each record's seconds, and its values at some of the points."""
        records = [(second, values[points]) for second, values in self._records(file, numbers)]
        return [np.array(column) for column in zip(*records, strict=True)]

    def _series(
        self, file: LevelFile, numbers: np.ndarray, points: np.ndarray, notices: list[Notice]
    ) -> list[Series]:
        seconds, values = self._read(file, numbers, points)
        self._check_end(file, seconds)
        return by_point(file.path, seconds, values, notices)

    def _check_end(self, file: LevelFile, seconds: np.ndarray) -> None:
        """For a file that does not count its records. A file of maxima shows a whole run."""
        if not (self._maxima or file.header.records):
            planned = self.control.last_second if "RNDAY" in self.control.values else 0
            self.note_early_end(seconds, file.header.last_second or planned)

    def _station_output(self, places: Stations | None = None) -> StationOutput | None:
        if (file := self._at_stations) is None:
            return None
        size = file.header.size
        if isinstance(file, NetcdfLevels):
            where, names = file.stations()
            where = self._right_way_round(where, places)
        elif listed := self.control.stations(size) or station_file(self.path, size):
            where, names = listed
        elif self._on_nodes:
            return None
        else:
            raise InputError(
                f"{file.path} does not say where its {size} stations are. Put the run's "
                "fort.15 beside it, and its elev_stat.151 if it has one."
            )
        read = partial(self._series, file, np.arange(1, size + 1))
        return StationOutput(file.path, where[:, 0], where[:, 1], names, read)

    def _right_way_round(self, where: np.ndarray, places: Stations | None) -> np.ndarray:
        """ADCIRC has been seen to write the stations' latitudes as x, and longitudes as y."""
        known = places or self.mesh()
        if known is None:
            return where[:, ::-1] if np.abs(where[:, 1]).max() > 90 else where
        finder = PointFinder(*known.coordinates())
        return min(
            (where, where[:, ::-1]),
            key=lambda tried: finder.nearest(Stations(self.path, (), *tried.T))[0].min(),
        )

    def _node_levels(self, places: Stations, with_series: bool) -> list[Levels]:
        mesh = self._checked(self.mesh())
        nodes, metres, near = self._meshes.nearest_nodes(mesh, places)
        files = self._on_nodes if with_series else self._on_nodes[-1:]
        series: Sequence[np.ndarray | None] = [None] * places.size
        if files[0] is self._at_nodes:
            found = self._series(files[0], mesh.node_numbers, nodes, self.notices)
            seconds, series = found[0][0], [values for _, values in found]
            peaks = [peak_of(*at_node) for at_node in found]
        if self._maxima:
            ends, (heights, *when) = self._read(self._maxima, mesh.node_numbers, nodes)
            if files[0] is self._maxima:
                seconds = np.array([self.control.first_second, ends[-1]])
            peaks = list(zip(heights, when[0] if when else heights * np.nan, strict=True))
        source = " and ".join(file.path.name for file in files)
        return [
            Levels(source, "the nearest node", distance, is_near, seconds, values, *peak)
            for distance, is_near, values, peak in zip(
                metres, near.tolist(), series, peaks, strict=True
            )
        ]


def open_adcirc(path: Path, meshes: MeshCache) -> AdcircRun | None:
    if path.is_file() and path.name.startswith(OUTPUT_FILES):
        raise InputError(f"{path} is one of ADCIRC's files. Give the run's folder.")
    files = [open_levels(path, name) for name in OUTPUT_FILES]
    return AdcircRun(path, files, meshes) if any(files) else None
