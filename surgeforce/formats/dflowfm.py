"""Delft3D FM (D-Flow FM): stress and pressure on a grid in the model's own coordinates."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from surgeforce.core.projection import MapGrid
from surgeforce.formats.expect import OutputError, expect
from surgeforce.formats.format import Fields, Format, Reader, Request, Writer
from surgeforce.formats.reading.meteo import (
    expect_axes,
    expect_padded_times,
    expect_plain,
    meteo_reader,
    read_model_settings,
    seconds_since,
)
from surgeforce.formats.records import Encoded, WithSpares
from surgeforce.formats.writing.grids import ModelGrid, extent_note, model_grid
from surgeforce.formats.writing.models import (
    Meteo,
    Variable,
    comment_lines,
    padded_times,
    plain_netcdf,
    time_axis,
)
from surgeforce.io.netcdf import open_netcdf, read_netcdf_record

_FILE = "dflowfm_meteo.nc"
_LINES = "dflowfm_lines.txt"
_SPARES = 1, 1
_IN_DEGREES = {
    "latitude": ("latitude", "degrees_north"),
    "longitude": ("longitude", "degrees_east"),
}
_IN_METRES = {"y": ("projection_y_coordinate", "m"), "x": ("projection_x_coordinate", "m")}


def _writer(request: Request) -> Writer:
    grid = model_grid(request, "D-Flow FM")
    meteo, times = Meteo(request, "D-Flow FM", grid.layout), padded_times(request, *_SPARES)
    time, axes = time_axis("time", times), _IN_METRES if grid.projected else _IN_DEGREES
    variables = {
        "time": time._replace(attrs={**time.attrs, "units": f"{time.attrs['units']} +00:00"})
    }
    for (name, (standard_name, units)), values in zip(axes.items(), (grid.y, grid.x), strict=True):
        variables[name] = Variable(
            (name,), {"standard_name": standard_name, "units": units}, values
        )
    sizes = dict(zip(variables, (times.size, *grid.layout.shape), strict=True))

    towards, mapping = ("east", "north"), {}
    if isinstance(grid.layout, MapGrid):
        towards, mapping = ("x", "y"), {"grid_mapping": "crs"}
        variables["crs"] = Variable((), grid.layout.projection.definition.to_cf(), np.zeros(()))
    # The model finds these by their standard names, even where they lie along a map's axes.
    for name, standard_name, long_name, units in (
        ("tauu", "surface_downward_eastward_stress", f"stress towards {towards[0]}", "N m-2"),
        ("tauv", "surface_downward_northward_stress", f"stress towards {towards[1]}", "N m-2"),
        ("msl", "air_pressure", "sea-level pressure", "Pa"),
    ):
        attrs = {"standard_name": standard_name, "long_name": long_name, "units": units}
        variables[name] = Variable(tuple(sizes), attrs | mapping)
    file = plain_netcdf(f"stress under the drag law {request.drag}", sizes, variables)

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        return {_FILE: meteo.values(step, fields[0])}

    files, lines = {_FILE: WithSpares(file, request.times.size, *_SPARES)}, _lines(request, grid)
    texts = {_LINES: "\n".join(lines) + "\n"}
    return Writer(request, [grid.layout], meteo.needs, files, encode, texts, lines)


def _lines(request: Request, grid: ModelGrid) -> list[str]:
    notes = [
        f"The forcing is stress under the drag law {request.drag}.",
        "That block goes in the file that ExtForceFileNew names. Remove every other wind, stress, "
        "pressure or spiderweb block: the last one decides whether the model expects stress.",
        "In the MDU file, under [Wind], keep Stresstowind = 0. Set Wind_eachstep = 1, or a DtUser "
        f"that divides {request.seconds} s, or records are skipped.",
        f"The model must be in {request.output.crs}."
        if grid.projected
        else "The model must be spherical. For one in metres, give the output its crs.",
        extent_note(request, grid),
        "Off the grid there is no stress, and past the end the last record is held, both without "
        "a message.",
        "The model's own wind stays zero, so its heat exchange and its waves see a calm.",
    ]
    return [
        "[Meteo]",
        "quantity = airpressure_stressx_stressy",
        f"forcingFile = {_FILE}",
        "forcingFileType = netcdf",
        "interpolationMethod = linearSpaceTime",
        "operand = O",
        *comment_lines("#", notes),
    ]


# From here on is D-Flow FM's reader, which shares nothing with the above.

_SOUGHT = {
    "tauu": "surface_downward_eastward_stress",
    "tauv": "surface_downward_northward_stress",
    "msl": "air_pressure",
}


def _reader(writer: Writer) -> Reader:
    block = {"quantity": "airpressure_stressx_stressy", "forcingFile": _FILE, "operand": "O"}
    read_model_settings(writer, _LINES, block)
    path = writer.folder / _FILE
    with open_netcdf(path) as file:
        if isinstance(writer.layouts[0], MapGrid):
            x, y = (_find(file, standard_name=f"projection_{axis}_coordinate") for axis in "xy")
            expect(_FILE, "the axes' units", (x.units, y.units), ("m", "m"))
        else:
            x, y = (_find(file, units=f"degrees_{way}") for way in ("east", "north"))
        time = _find(file, units=lambda units: " since " in str(units))
        expect_padded_times(_FILE, seconds_since(_FILE, time), writer, 1, 1)
        x_axis = expect_axes(_FILE, x[:], y[:][:, None], writer)
        fields = [_find(file, name, standard_name=sought) for name, sought in _SOUGHT.items()]
        for field in fields:
            expect_plain(_FILE, field, time.dimensions + y.dimensions + x.dimensions)
        names = [field.name for field in fields]

    record = partial(read_netcdf_record, path, names)
    return meteo_reader(writer, record, (1, 1), x_axis=x_axis)


def _find(file: Any, name: str = "", **attribute: Any) -> Any:
    """The first variable with this attribute, or else the one with this name."""
    if found := file.get_variables_by_attributes(**attribute):
        return found[0]
    if name not in file.variables:
        raise OutputError(
            f"{_FILE}: the model would not find {name or 'an axis'} by its {min(attribute)}"
        )
    return file[name]


DFLOWFM = Format("dflowfm", {"grid", "crs"}, {"mesh"}, _writer, _reader, lead_in="ends")
