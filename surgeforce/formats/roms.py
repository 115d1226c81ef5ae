"""ROMS: stress and pressure on a grid of longitude and latitude, which ROMS regrids and turns."""

from collections.abc import Sequence

import numpy as np

from surgeforce.core.layouts import Grid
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
from surgeforce.formats.writing.grids import ROUND_OFF, ModelGrid, extent_note, model_grid
from surgeforce.formats.writing.models import (
    Meteo,
    Variable,
    comment_lines,
    midnight,
    padded_times,
    plain_netcdf,
    time_axis,
)
from surgeforce.io.netcdf import open_netcdf, read_netcdf_record

_FILE = "roms_frc.nc"
_LINES = "roms_lines.txt"
_SPARES = 1, 1
_FIELDS = {
    "sustr": ("sms_time", "Newton meter-2", "eastward surface stress"),
    "svstr": ("sms_time", "Newton meter-2", "northward surface stress"),
    "Pair": ("pair_time", "millibar", "sea-level pressure"),
}


def _writer(request: Request) -> Writer:
    grid = _unlike_the_models(request, model_grid(request, "ROMS", clearance=ROUND_OFF))
    meteo, times = Meteo(request, "ROMS", grid.layout), padded_times(request, *_SPARES)
    variables = {
        "lon": Variable(("lon",), {"units": "degrees_east"}, grid.x),
        "lat": Variable(("lat",), {"units": "degrees_north"}, grid.y),
    }
    sizes = {"lon": grid.x.size, "lat": grid.y.size}
    for name, (time, units, long_name) in _FIELDS.items():
        attrs = {"long_name": long_name, "units": units, "coordinates": "lon lat", "time": time}
        variables |= {time: time_axis(time, times), name: Variable((time, "lat", "lon"), attrs)}
        sizes[time] = times.size
    file = plain_netcdf(f"stress under the drag law {request.drag}", sizes, variables)

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        east, north, pressure = meteo.values(step, fields[0])
        return {_FILE: [east, north, pressure / 100]}

    files, lines = {_FILE: WithSpares(file, request.times.size, *_SPARES)}, _lines(request, grid)
    texts = {_LINES: "\n".join(lines) + "\n"}
    return Writer(request, [grid.layout], meteo.needs, files, encode, texts, lines)


def _unlike_the_models(request: Request, grid: ModelGrid) -> ModelGrid:
    """ROMS takes any array of the size of its rho, u or v points to be on them already."""
    if not (request.mesh and request.mesh.grid_shape):
        return grid
    rows, columns = request.mesh.grid_shape
    while grid.layout.shape in {(rows, columns), (rows, columns - 1), (rows - 1, columns)}:
        x, lon = (
            np.linspace(axis[0], axis[-1], 2 * axis.size - 1) for axis in (grid.x, grid.layout.lon)
        )
        grid = ModelGrid(Grid(lon, grid.layout.lat), x, grid.y)
        request.notes.append(
            "The step in longitude is halved, since ROMS would not regrid a grid of the same size "
            "as its own."
        )
    return grid


def _lines(request: Request, grid: ModelGrid) -> list[str]:
    start, (rows, columns) = request.times[0], grid.layout.shape
    notes = [
        f"The forcing is stress under the drag law {request.drag}.",
        extent_note(request, grid),
        "You may keep your own TIME_REF and DSTART, if TIME_REF is a real date.",
        f"List any other forcing files after {_FILE}: the first that holds a field wins.",
        "Build ROMS with ATM_PRESS, and with CURVGRID if its grid is turned at all. Build it "
        "without BULK_FLUXES, ANA_SMFLUX and ANA_PAIR, which would replace this forcing.",
        "The log must show regrid = T for sustr, svstr and Pair.",
    ]
    if not (request.mesh and request.mesh.grid_shape):
        notes[-1] += (
            f" It will not if Lm is {columns - 2} or {columns - 1} and Mm is {rows - 2} or "
            f"{rows - 1}. Give the output your grid file as its mesh to have that seen to."
        )
    return [
        f"TIME_REF = {start.item():%Y%m%d}.0d0",
        f"DSTART = {(start - midnight(start)) / np.timedelta64(1, 'D'):.12f}d0",
        "NFFILES == 1",
        f"FRCNAME == {_FILE}",
        *comment_lines("!", notes),
    ]


# From here on is ROMS's reader, which shares nothing with the above.


def _reader(writer: Writer) -> Reader:
    read_model_settings(writer, _LINES, {"FRCNAME": _FILE})
    path, mesh = writer.folder / _FILE, writer.request.mesh
    with open_netcdf(path) as file:
        for name in ("sustr", "svstr", "Pair"):
            field = file[name]
            expect(_FILE, f"{name}'s coordinates", field.coordinates, "lon lat")
            expect_plain(_FILE, field, (field.time, "lat", "lon"))
            expect_padded_times(_FILE, seconds_since(_FILE, file[field.time]), writer, 1, 1)
        lon, lat = file["lon"][:], file["lat"][:]
    expect_axes(_FILE, lon, lat[:, None], writer)
    if mesh and mesh.grid_shape:
        fewer = np.subtract(mesh.grid_shape, (lat.size, lon.size))
        if fewer.min() == 0 and fewer.max() <= 1:
            raise OutputError(
                f"{_FILE}: it has the size of the model's grid, so ROMS would not regrid"
            )

    def record(index: int) -> list[np.ndarray]:
        *stress, millibars = read_netcdf_record(path, ("sustr", "svstr", "Pair"), index)
        return [*stress, 100.0 * millibars]

    return meteo_reader(writer, record, (1, 1))


ROMS = Format("roms", {"grid"}, {"mesh"}, _writer, _reader, lead_in="ends")
