"""nws = 2: NetCDF files on a grid of longitude and latitude, which SCHISM interpolates."""

import math
import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby, takewhile
from pathlib import Path

import numpy as np

from surgeforce.core.arrays import tiles
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh
from surgeforce.core.times import format_duration
from surgeforce.formats.cf import LATITUDE, LONGITUDE
from surgeforce.formats.expect import OutputError, expect
from surgeforce.formats.format import Fields, Format, Reader, Request, Writer
from surgeforce.formats.reading.meteo import (
    expect_axes,
    expect_padded_times,
    expect_plain,
    meteo_reader,
)
from surgeforce.formats.records import Encoded, NetcdfFile, RecordFile, WithSpares
from surgeforce.formats.schism import content, reading
from surgeforce.formats.writing.grids import ModelGrid, extent_note, model_grid
from surgeforce.formats.writing.models import Meteo, Variable, midnight, padded_times, plain_netcdf
from surgeforce.io.netcdf import open_netcdf, read_netcdf_record

_INPUTS = "sflux_inputs.txt"
# Without this, SCHISM stops at a gap of 120 hours, such as a calm lead-in may leave.
_NAMELIST = "&sflux_inputs\nair_1_max_window_hours = 1.e6\n/\n"
_AIR_FILE = re.compile(r"sflux_air_1\.\d+\.nc")


@dataclass(frozen=True)
class SfluxFolder(RecordFile):
    """Files of ``per_file`` records each.

    The folder is replaced whole, since SCHISM would read on into any old file with the next number.
    What else stands in the folder that it ``replaces``, such as radiation or rain, is kept.
    """

    files: Sequence[NetcdfFile]
    per_file: int
    replaces: Path
    is_folder = True

    @property
    def size(self) -> int:
        return sum(file.size for file in self.files)

    def create(self, path: Path, block_steps: int) -> None:
        path.mkdir()
        for index, file in enumerate(self.files):
            file.create(_names(path, index)[0], block_steps)

    def put(self, path: Path, start: int, records: Sequence[Encoded]) -> None:
        for index, group in groupby(range(len(records)), lambda n: (start + n) // self.per_file):
            some = list(group)
            first = (start + some[0]) % self.per_file
            self.files[index].put(_names(path, index)[0], first, [records[n] for n in some])

    def get(self, path: Path, step: int) -> Encoded:
        index, step = divmod(step, self.per_file)
        return self.files[index].get(_names(path, index)[0], step)

    def looks_whole(self, path: Path) -> bool:
        return all(
            name.exists() for index in range(len(self.files)) for name in _names(path, index)
        )

    def finish(self, path: Path) -> Path:
        for index in range(len(self.files)):
            _link(*_names(path, index))
        for old in self.replaces.iterdir() if self.replaces.is_dir() else ():
            if old.name != _INPUTS and not _AIR_FILE.fullmatch(old.name):
                _link(old, path / old.name)
        (path / _INPUTS).write_text(_NAMELIST, encoding="utf-8")
        return path


def _names(folder: Path, index: int) -> tuple[Path, Path]:
    """A file's name since April 2025, and its name up to release 5.13."""
    return folder / f"sflux_air_1.{index + 1}.nc", folder / f"sflux_air_1.{index + 1:04}.nc"


def _link(source: Path, name: Path) -> None:
    """Give a file, or all in a folder, a second name. It can be repeated after being cut short."""
    if source.is_dir() and not source.is_symlink():
        name.mkdir(exist_ok=True)
        for child in source.iterdir():
            _link(child, name / child.name)
    elif name != source:
        name.unlink(missing_ok=True)
        try:
            os.link(source, name, follow_symlinks=False)
        except (OSError, NotImplementedError):
            shutil.copy2(source, name, follow_symlinks=False)


@dataclass(frozen=True)
class WindRotation(RecordFile):
    """A windrot_geo2proj.gr3: the degrees by which SCHISM turns the wind clockwise at each node.

    It has no records, but may be too large for a text that travels with the plan.
    """

    mesh: Mesh

    @property
    def size(self) -> int:
        return 45 * self.mesh.size

    def create(self, path: Path, block_steps: int) -> None:
        mesh = self.mesh
        degrees = np.zeros(mesh.size) if mesh.angle is None else np.degrees(mesh.angle)
        with path.open("w", encoding="utf-8", newline="\n") as file:
            file.write(f"wind rotation in degrees, from surgeforce\n0 {mesh.size}\n")
            for tile in tiles(mesh.size):
                columns = (
                    column[tile].tolist()
                    for column in (mesh.node_numbers, mesh.lon, mesh.lat, degrees)
                )
                file.writelines(map("{} {:.8f} {:.8f} {:.5f}\n".format, *columns))

    def put(self, path: Path, start: int, records: Sequence[Encoded]) -> None:
        pass

    def get(self, path: Path, step: int) -> Encoded:
        return []


_FOLDER = "sflux"
_ROTATION = "windrot_geo2proj.gr3"
# SCHISM reads one step past the end, and rounding can lose it a record at either end.
_SPARES = 1, 2
_MOST_IN_FILE, _MOST_IN_ALL = 1000, 100_000
# After its first file, SCHISM merges records that are no more than this many seconds apart.
_MERGED = 86.4


def _writer(request: Request) -> Writer:
    grid, times = model_grid(request, "SCHISM"), padded_times(request, *_SPARES)
    if times.size > (most := _MOST_IN_ALL if request.seconds > _MERGED else _MOST_IN_FILE):
        raise InputError(
            f"{request.name}: with a step of {format_duration(request.seconds)}, SCHISM reads at "
            f"most {most:,} records of sflux, and this run needs {times.size:,}. Lengthen "
            "time.step, shorten the run, or write schism-atmos."
        )
    meteo = Meteo(request, "SCHISM", grid.layout, content.LAW)
    per_file = math.ceil(times.size / math.ceil(times.size / _MOST_IN_FILE))
    parts = [
        _air_file(request, meteo.title, grid, times[n : n + per_file])
        for n in range(0, times.size, per_file)
    ]
    folder = SfluxFolder(parts, per_file, request.output.path / _FOLDER)
    files: dict[str, RecordFile] = {_FOLDER: WithSpares(folder, request.times.size, *_SPARES)}

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        air = content.air_values(fields[0], grid.layout)
        return {_FOLDER: [*meteo.values(step, fields[0]), *air]}

    notes = [
        extent_note(request, grid),
        "SCHISM invents wind for any node of hgrid.ll that is off the grid, with no message. "
        "It would blend any sflux_air_2 files over ours.",
    ]
    if request.mesh and (request.mesh.model == "schism" or request.mesh.angle is not None):
        files[_ROTATION] = WindRotation(request.mesh)
        notes.append(f"Use the {_ROTATION} from this folder. {content.axes_note(request.mesh)}")
    else:
        notes.append(
            f"SCHISM also needs {_ROTATION}, which turns the wind clockwise to a projected mesh's "
            "axes. Give the output your hgrid.gr3 as its mesh to have that written."
        )
    lines = content.param_lines(request, 2, notes)
    texts = {content.LINES_FILE: "\n".join(lines) + "\n"}
    return Writer(
        request,
        [grid.layout],
        meteo.needs | content.air_needs(request),
        files,
        encode,
        texts,
        lines,
    )


def _air_file(request: Request, title: str, grid: ModelGrid, times: np.ndarray) -> NetcdfFile:
    """Each counts from its own first midnight, since SCHISM reads time in single precision."""
    origin = midnight(times[0])
    base_date = np.array([*map(int, str(origin).split("-")), 0], np.int32)
    time = {
        "standard_name": "time",
        "units": f"days since {origin} 00:00:00",
        "base_date": base_date,
    }
    sizes = {"time": times.size, "ny_grid": grid.y.size, "nx_grid": grid.x.size}
    variables = {
        "time": Variable(("time",), time, (times - origin) / np.timedelta64(1, "D")),
        "lon": Variable(("ny_grid", "nx_grid"), LONGITUDE, grid.x),
        "lat": Variable(("ny_grid", "nx_grid"), LATITUDE, grid.y[:, None]),
        **content.air_variables(request, tuple(sizes), "stmp", "K"),
    }
    return plain_netcdf(title, sizes, variables)


def _two_triangles(across: np.ndarray, up: np.ndarray) -> Sequence[np.ndarray]:
    """SCHISM cuts each cell from south-west to north-east, and is linear in each half."""
    along = np.minimum(across, up)
    return 1 - np.maximum(across, up), across - along, up - along, along


# From here on is SCHISM's reader, which shares nothing with the above.


def _reader(writer: Writer) -> Reader:
    reading.expect_param_lines(writer, 2)
    folder = writer.folder / _FOLDER
    inputs = (folder / "sflux_inputs.txt").read_text(encoding="latin-1").split()
    expect("sflux_inputs.txt", "the first word", inputs[0], "&sflux_inputs")
    if other := min(folder.glob("sflux_air_2.*.nc"), default=None):
        raise OutputError(f"{other.name}: SCHISM would blend it over our wind")
    paths, old_names = (
        list(takewhile(Path.exists, (folder / f"sflux_air_1.{n:{style}}.nc" for n in count(1))))
        for style in ("d", "04d")
    )
    expect(_FOLDER, "the count of files under their older names", len(old_names), len(paths))
    times = [_read_header(path, writer) for path in paths]
    expect_padded_times(_FOLDER, np.concatenate(times), writer, 1, 2)
    if _ROTATION in writer.files and writer.request.mesh:
        _expect_rotation(writer.folder / _ROTATION, writer.request.mesh)
    with open_netcdf(paths[0]) as first:
        air = reading.air_in(first, "stmp", writer)
    firsts = np.cumsum([0, *map(len, times)])

    def read_from(path: Path, index: int) -> list[np.ndarray]:
        return read_netcdf_record(path, ("uwind", "vwind", "prmsl", *air.values()), index)

    def record(index: int) -> list[np.ndarray]:
        file = int(np.searchsorted(firsts, index, "right")) - 1
        values, old = read_from(paths[file], index - firsts[file]), old_names[file]
        if not old.samefile(paths[file]) and not np.array_equal(
            read_from(old, index - firsts[file]), values
        ):
            raise OutputError(f"{old.name} should be the same as {paths[file].name}")
        return values

    return meteo_reader(writer, record, (1, 2), reading.drag_of(writer), air=[*air])


def _read_header(path: Path, writer: Writer) -> np.ndarray:
    """A file's times, once its layout and its places are seen to be right."""
    with open_netcdf(path) as file:
        for name in ("uwind", "vwind", "prmsl", "stmp", "spfh"):
            expect_plain(path.name, file[name], ("time", "ny_grid", "nx_grid"))
        expect_axes(path.name, file["lon"][:], file["lat"][:], writer)
        days, base_date = file["time"][:], file["time"].base_date
    if days.size > 1000:
        raise OutputError(
            f"{path.name}: it has {days.size:,} records, and SCHISM reads at most 1,000"
        )
    return reading.date_of(*base_date[:3]) + np.rint(86_400 * days).astype("m8[s]")


def _expect_rotation(path: Path, mesh: Mesh) -> None:
    degrees = np.loadtxt(path, skiprows=2, max_rows=mesh.size, usecols=3)
    expect(path.name, "the number of nodes", degrees.size, mesh.size)
    meant = np.degrees(np.zeros(mesh.size) if mesh.angle is None else mesh.angle)
    if (wrong := np.flatnonzero(~(abs(degrees - meant) < 0.01))).size:
        node = wrong[0]
        expect(path.name, f"node {node + 1}'s angle", degrees[node], round(meant[node], 3))


SFLUX = Format(
    "schism-sflux",
    {"grid"},
    {"mesh", "crs", "wind"},
    _writer,
    _reader,
    interpolation=replace(content.INTERPOLATION, weights=_two_triangles),
    lead_in="ends",
)
