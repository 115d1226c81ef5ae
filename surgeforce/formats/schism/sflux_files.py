"""The files of the sflux route: a folder of numbered NetCDF files, and the wind's rotation."""

import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from surgeforce.core.grid import Mesh
from surgeforce.core.tiles import tiles
from surgeforce.formats.netcdf_file import NetcdfFile
from surgeforce.formats.records import Encoded, RecordFile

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
            each.exists() for index in range(len(self.files)) for each in _names(path, index)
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
        for each in source.iterdir():
            _link(each, name / each.name)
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
                    each[tile].tolist() for each in (mesh.node_numbers, mesh.lon, mesh.lat, degrees)
                )
                file.writelines(map("{} {:.8f} {:.8f} {:.5f}\n".format, *columns))

    def put(self, path: Path, start: int, records: Sequence[Encoded]) -> None:
        pass

    def get(self, path: Path, step: int) -> Encoded:
        return []
