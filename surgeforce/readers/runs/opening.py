"""From the folders that a user names to finished runs, whichever models made them."""

import os
from collections.abc import Sequence
from pathlib import Path

from surgeforce.core.errors import InputError
from surgeforce.io.netcdf import close_files
from surgeforce.readers.runs.adcirc import MeshCache, open_adcirc
from surgeforce.readers.runs.run import ModelRun, StationRun
from surgeforce.readers.runs.station_output import STATION_READERS, TABLE_NAME


def open_runs(paths: Sequence[Path]) -> list[ModelRun]:
    """A glob over a study's cases also finds our list of its events, which is passed over."""
    meshes = MeshCache()
    runs = [path for path in paths if not path.match("surgeforce_events*.csv")]
    return [open_run(path, meshes) for path in runs or paths]


def open_run(path: Path, meshes: MeshCache) -> ModelRun:
    """``path`` is the model's folder or, for any model but ADCIRC, its file of stations."""
    if run := open_adcirc(path, meshes):
        return run
    try:
        for model, read in STATION_READERS.items():
            if output := read(path):
                return StationRun(path, model, output)
    finally:
        close_files()
    raise InputError(
        f"{path} has no fort.61, fort.63 or maxele.63 from ADCIRC, and no other model's levels: "
        "SFINCS's sfincs_his.nc or zst.txt, Delft3D FM's *_his.nc, SCHISM's outputs/staout_1, "
        f"ROMS's *sta*.nc, or a table called {TABLE_NAME}.csv. Run the model there first."
    )


def relative_names(paths: Sequence[Path]) -> tuple[Path, list[str]]:
    """The folder that holds them all, and the path of each from there."""
    whole = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 (links stay)
    root = Path(os.path.commonpath([path.parent for path in whole]))
    return root, [str(path.relative_to(root)) for path in whole]
