"""nws = 4: one NetCDF file on the mesh's nodes, whose times SCHISM never reads."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh
from surgeforce.formats.expect import expect
from surgeforce.formats.format import Fields, Format, Reader, Request, Writer
from surgeforce.formats.reading.meteo import expect_plain, meteo_reader
from surgeforce.formats.records import Encoded, WithSpares
from surgeforce.formats.schism import content, reading
from surgeforce.formats.writing.models import Meteo, padded_times, plain_netcdf, time_axis
from surgeforce.io.netcdf import open_netcdf, read_netcdf_record

_FILE = "atmos.nc"
# The first record is the start of the run, so none can stand before it.
_SPARES = 0, 2


def _writer(request: Request) -> Writer:
    mesh, times = cast(Mesh, request.layout), padded_times(request, *_SPARES)
    if mesh.model == "roms":
        raise InputError(f"{request.name}: {mesh.path} is a ROMS grid. Give SCHISM's hgrid.gr3.")
    meteo = Meteo(request, "SCHISM", mesh, content.LAW, mesh.angle)
    sizes = {"time": times.size, "node": mesh.size}
    variables = content.air_variables(request, tuple(sizes), "stmp_in_centigrade", "degC")
    file = plain_netcdf(meteo.title, sizes, {"time": time_axis("time", times), **variables})

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        kelvin, humidity = content.air_values(fields[0], mesh)
        return {_FILE: [*meteo.values(step, fields[0]), kelvin - np.float32(273.15), humidity]}

    notes = [
        f"SCHISM 5.11 or later reads {_FILE} blindly. It takes the first record for the start of "
        "the cold run, on a hot start too, and spaces the rest by wtiminc. The file is only for "
        f"the {mesh.size:,} nodes of {mesh.path.name}, but would be accepted for a smaller mesh.",
        content.axes_note(mesh),
    ]
    lines = content.param_lines(request, 4, notes)
    files = {_FILE: WithSpares(file, request.times.size, *_SPARES)}
    texts = {content.LINES_FILE: "\n".join(lines) + "\n"}
    return Writer(
        request, [mesh], meteo.needs | content.air_needs(request), files, encode, texts, lines
    )


# From here on is SCHISM's reader, which shares nothing with the above.


def _reader(writer: Writer) -> Reader:
    reading.expect_param_lines(writer, 4)
    path, mesh = writer.folder / _FILE, cast(Mesh, writer.layouts[0])
    with open_netcdf(path) as file:
        for name in ("uwind", "vwind", "prmsl", "stmp_in_centigrade", "spfh"):
            expect_plain(_FILE, file[name], ("time", "node"))
        expect(_FILE, "the shape", file["uwind"].shape, (writer.request.times.size + 2, mesh.size))
        air = reading.air_in(file, "stmp_in_centigrade", writer)

    def record(index: int) -> list[np.ndarray]:
        values = read_netcdf_record(path, ("uwind", "vwind", "prmsl", *air.values()), index)
        if "t2m" in air:
            values[3] = values[3] + 273.15
        return values

    x_axis = None if mesh.angle is None else np.exp(1j * mesh.angle)
    return meteo_reader(writer, record, (0, 2), reading.drag_of(writer), x_axis, [*air])


ATMOS = Format(
    "schism-atmos",
    {"mesh"},
    {"crs", "wind"},
    _writer,
    _reader,
    interpolation=content.INTERPOLATION,
)
