"""Make an idealised storm and its config, and run it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np
import xarray as xr

from surgeforce.cli import report
from surgeforce.cli.common import add_overwrite, showing_progress
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid
from surgeforce.core.times import SECOND
from surgeforce.core.variables import VARIABLES
from surgeforce.readers.tracks import read_tracks
from surgeforce.storm import Points, Storm, Vortex

_TRACK = """\
time,lat,lon,vmax (m/s),pmin (hPa),rmw (km),name
2020-09-01T00:00,24.5,-85.5,42,968,45,DEMO
2020-09-01T12:00,26.0,-87.2,52,950,40,DEMO
2020-09-02T00:00,27.8,-88.4,58,938,38,DEMO
2020-09-02T12:00,29.8,-88.9,54,945,40,DEMO
2020-09-02T18:00,30.9,-88.8,38,968,48,DEMO
"""

_CONFIG = """\
# A synthetic storm on an idealised shelf. Change something, and run it again:
#   surgeforce run config.yaml --overwrite --set drag.scheme=zijlema2012
version: 1

wind:
  path: wind.nc         # 3-hourly, on a 0.1-degree grid
track:
  path: track.csv
time:
  step: auto            # short enough for this storm, which is followed between the wind's times
drag:
  scheme: powell2006    # Cd by storm sector

outputs:
  - format: netcdf
    path: out/stress.nc
  - format: adcirc-nws2
    path: out/adcirc
    mesh: fort.14
"""


def write_demo(folder: Path, *, overwrite: bool) -> Path:
    """Write the inputs and their config, and give the config's path."""
    names = ("config.yaml", "track.csv", "wind.nc", "fort.14")
    config, track, wind, mesh = paths = [folder / name for name in names]
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and the demo needs a folder. Name another.")
    if not overwrite and (existing := [path for path in paths if path.exists()]):
        raise InputError(
            f"{existing[0]} already exists. Pass --overwrite to replace it, or name another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    config.write_text(_CONFIG, encoding="utf-8")
    track.write_text(_TRACK, encoding="utf-8")
    mesh.write_text(_shelf_mesh(), encoding="utf-8")
    draft = wind.with_name(f".{wind.name}.draft")
    fields = _gridded_wind(Storm.from_track(read_tracks(track)[0]))
    fields.to_netcdf(draft, engine="netcdf4")
    draft.replace(wind)
    return config


def _gridded_wind(storm: Storm) -> xr.Dataset:
    grid = Grid(np.linspace(-94, -82, 121), np.linspace(22, 32, 101))
    times = np.arange(storm.times[0], storm.times[-1] + SECOND, 3 * 3600 * SECOND)
    vortex, points = Vortex(storm, radii="maximum"), Points.of(grid)
    frames = [vortex.fields(points, time) for time in times]
    variables = {
        name: (
            ("time", "lat", "lon"),
            np.reshape([frame[name] for frame in frames], (-1, *grid.shape)),
            VARIABLES[name],
        )
        for name in ("u10", "v10", "msl")
    }
    coordinates = {
        "time": times,
        "lat": ("lat", grid.lat, {"units": "degrees_north"}),
        "lon": ("lon", grid.lon, {"units": "degrees_east"}),
    }
    return xr.Dataset(variables, coordinates, {"title": "A synthetic storm"})


def _shelf_mesh(columns: int = 61, rows: int = 31) -> str:
    """A shelf that shoals from 200 m to 2 m at a bay in the north."""
    across, shoreward = (
        axis.ravel() for axis in np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows))
    )
    coast = 29.7 + 0.7 * np.exp(-(((across - 0.5) / 0.2) ** 2))
    nodes = zip(
        -91.5 + 6 * across,
        27 + shoreward * (coast - 27),
        2 + 198 * (1 - shoreward) ** 2,
        strict=True,
    )
    corners = np.arange(1, rows * columns + 1).reshape(rows, columns)[:-1, :-1].ravel()
    triangles = [
        triangle
        for sw in corners
        for triangle in ((sw, sw + 1, sw + columns + 1), (sw, sw + columns + 1, sw + columns))
    ]
    lines = [
        "An idealised shelf",
        f"{len(triangles)} {rows * columns}",
        *(f"{number} {x:.6f} {y:.6f} {depth:.3f}" for number, (x, y, depth) in enumerate(nodes, 1)),
        *(f"{number} 3 {a} {b} {c}" for number, (a, b, c) in enumerate(triangles, 1)),
        *["0"] * 4,
    ]
    return "\n".join(lines) + "\n"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", default="demo", metavar="DIR", help="default: demo")
    add_overwrite(parser)


def main(options: Namespace) -> None:
    from importlib.util import find_spec
    from pathlib import Path

    from surgeforce.config import load_config
    from surgeforce.pipeline.runner import run_cases

    file = write_demo(Path(options.folder), overwrite=options.overwrite)
    print(f"Made a synthetic storm and its config, {file}.\n", flush=True)
    config = load_config(file)
    with showing_progress() as progress:
        summary = run_cases([config], overwrite=options.overwrite, progress=progress)
    print(f"{summary}\n")
    if find_spec("matplotlib") is None:
        print('For a report with pictures, run pip install ".[plot]" in the surgeforce folder.')
        return
    report.main(
        Namespace(
            config=file,
            set=[],
            case=None,
            output=file.with_name("report.html"),
            overwrite=options.overwrite,
        )
    )
