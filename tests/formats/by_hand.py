"""Model writers driven without the pipeline, on fields whose values tell where they belong."""

from pathlib import Path

import numpy as np

from surgeforce.analysis.check import OutputCheck
from surgeforce.config.schema import Output
from surgeforce.core.layouts import Grid, Mesh, wrap_longitude
from surgeforce.core.projection import projection_of
from surgeforce.core.spiderweb import Spiderweb
from surgeforce.formats import FORMATS
from surgeforce.formats.format import Request

MODEL_FORMATS = [name for name, each in FORMATS.items() if each.for_model]
GRID_FORMATS = [
    name
    for name in MODEL_FORMATS
    if "grid" in FORMATS[name].targets and not FORMATS[name].spiderweb
]
COVERING_FORMATS = [
    name for name in MODEL_FORMATS if "mesh" in FORMATS[name].keys and name in GRID_FORMATS
]
START = np.datetime64("2020-09-01T03:00:00")


def grid(west=-90.0, south=28.0, step=0.05, columns=11, rows=5):
    return Grid(west + step * np.arange(columns), south + step * np.arange(rows))


def mesh(lon=(-89.9, -89.6, -89.7), lat=(28.05, 28.05, 28.15), numbers=None):
    numbers = np.arange(1, len(lon) + 1) if numbers is None else np.array(numbers)
    places = np.array(lon, float), np.array(lat, float)
    return Mesh(Path("fort.14"), numbers, *places, np.ones(len(lon)), np.array([[0, 1, 2]]))


def spiderweb(start, crs=None):
    path = np.array([[-89.8, 28.1], [-89.0, 28.5]])
    times, side = start + np.array([0, 86_400], "m8[s]"), np.array([-0.3, 0.3])
    return Spiderweb(side, side, times, path, "the storm", 30_000.0, 3, 4, projection_of(crs))


def make(
    name,
    layout=None,
    *,
    folder=Path("out"),
    cover=None,
    nests=(),
    start=START,
    seconds=600,
    steps=3,
    pressure=True,
    drag="zijlema2012",
    **output,
):
    if FORMATS[name].spiderweb:
        layout, nests = grid(), [spiderweb(start, output.get("crs"))]
    layout = layout or (grid() if name in GRID_FORMATS else mesh())
    request = Request(
        format=FORMATS[name],
        output=Output.model_validate({"format": name, "path": str(folder), **output}),
        times=start + np.arange(steps) * np.timedelta64(seconds, "s"),
        layout=layout,
        nests=tuple(nests),
        mesh=layout if isinstance(layout, Mesh) else cover,
        moving=False,
        available=frozenset({"taux", "tauy", "ustar", "u10", "v10", *["msl"] * pressure}),
        drag=drag,
        provenance={"version": "test"},
    )
    return FORMATS[name].writer(request)


def warned(writer):
    return " ".join(map(str, writer.request.notices))


def verdict(writer):
    check = OutputCheck(writer)
    for step in range(writer.request.times.size):
        check.found.add(check.compare(step, fields(writer, step)))
    return check.verdict()


def truth(lon, lat, step):
    """Wind, pressure and stress, under a constant Cd of 0.002."""
    u = 30 * np.sin(np.radians(20 * wrap_longitude(lon))) + step
    v = 20 * np.cos(np.radians(40 * lat)) - step
    pull = 1.293 * 0.002 * np.hypot(u, v)
    return {
        "u10": u,
        "v10": v,
        "msl": 100_000 + 30 * u - 20 * v,
        "taux": pull * u,
        "tauy": pull * v,
        "ustar": np.sqrt(0.002) * np.hypot(u, v),
    }


def fields(writer, step):
    time = writer.request.times[step]
    layouts = (layout.at(time) if hasattr(layout, "at") else layout for layout in writer.layouts)
    truths = (truth(*layout.coordinates(), step) for layout in layouts)
    names = writer.request.available
    return [{name: np.float32(each[name]).ravel() for name in names} for each in truths]


def write(writer):
    """Write every file, last record first, and give the folder."""
    writer.folder.mkdir(exist_ok=True)
    for name, file in writer.files.items():
        file.create(writer.folder / name, 1)
    for step in reversed(range(writer.request.times.size)):
        for name, record in writer.encode(step, fields(writer, step)).items():
            writer.files[name].put(writer.folder / name, step, [record])
    for name, file in writer.files.items():
        if writer.request.format.for_model:
            file.finish(writer.folder / name)
    for name, text in writer.companions().items():
        (writer.folder / name).write_text(text)
    return writer.folder
