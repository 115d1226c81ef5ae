"""ROMS: stress or wind, on a grid of longitude and latitude, which ROMS regrids and turns."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from surgeforce.core.layouts import Grid
from surgeforce.drag.equivalent import ModelLaw
from surgeforce.drag.roughness_laws import edson2013
from surgeforce.formats.expect import OutputError, expect
from surgeforce.formats.format import Fields, Format, Interpolation, Reader, Request, Writer
from surgeforce.formats.reading.meteo import (
    bulk_air,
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
    REAL_WIND,
    BulkAir,
    Meteo,
    Variable,
    air_note,
    comment_lines,
    lon_and_lat,
    midnight,
    padded_times,
    plain_netcdf,
    time_axis,
)
from surgeforce.io.netcdf import open_netcdf, read_netcdf_record

_FILE = "roms_frc.nc"
_LINES = "roms_lines.txt"
_SPARES = 1, 1
# Each field's time, units and long name.
_STRESS = {
    "sustr": ("sms_time", "Newton meter-2", "eastward surface stress"),
    "svstr": ("sms_time", "Newton meter-2", "northward surface stress"),
}
_WIND = {
    "Uwind": ("wind_time", "meter second-1", "eastward wind at 10 m"),
    "Vwind": ("wind_time", "meter second-1", "northward wind at 10 m"),
}
_PRESSURE = {"Pair": ("pair_time", "millibar", "sea-level pressure")}
_AIR = {
    "Tair": ("tair_time", "Celsius", "air temperature at 2 m"),
    "Qair": ("qair_time", "percent", "relative humidity at 2 m"),
}


def _writer(request: Request) -> Writer:
    grid = _unlike_the_models(request, model_grid(request, "ROMS", clearance=ROUND_OFF))
    meteo, times = Meteo(request, "ROMS", grid.layout), padded_times(request, *_SPARES)
    air = BulkAir(request, grid.layout)
    stored = (_WIND if request.original else _STRESS) | _PRESSURE
    stored |= dict(islice(_AIR.items(), len(air.needs)))
    variables, sizes = lon_and_lat(grid), {"lon": grid.x.size, "lat": grid.y.size}
    for name, (time, units, long_name) in stored.items():
        attrs = {"long_name": long_name, "units": units, "coordinates": "lon lat", "time": time}
        variables |= {time: time_axis(time, times), name: Variable((time, "lat", "lon"), attrs)}
        sizes[time] = times.size
    file = plain_netcdf(meteo.title, sizes, variables)

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        east, north, pressure = meteo.values(step, fields[0])
        return {_FILE: [east, north, pressure / 100, *air.values(step, fields[0], pressure)]}

    files = {_FILE: WithSpares(file, request.times.size, *_SPARES)}
    lines = _lines(request, grid, [*stored], air)
    texts = {_LINES: "\n".join(lines) + "\n"}
    return Writer(request, [grid.layout], meteo.needs.union(air.needs), files, encode, texts, lines)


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


def _lines(request: Request, grid: ModelGrid, names: Sequence[str], air: BulkAir) -> list[str]:
    start, (rows, columns) = request.times[0], grid.layout.shape
    forcing = f"The forcing is stress under the drag law {request.drag}."
    build = (
        "Build ROMS with ATM_PRESS, and with CURVGRID if its grid is turned at all. Build it "
        "without BULK_FLUXES, ANA_SMFLUX and ANA_PAIR, which would replace this forcing."
    )
    heights = []
    if request.original:
        forcing, build = REAL_WIND.format(model="ROMS"), _bulk_build(request, names, air)
        heights = ["BLK_ZW == 10.0d0", *("BLK_ZT == 2.0d0", "BLK_ZQ == 2.0d0")[: len(air.needs)]]
    notes = [
        forcing,
        extent_note(request, grid),
        "You may keep your own TIME_REF and DSTART, if TIME_REF is a real date.",
        f"List any other forcing files after {_FILE}: the first that holds a field wins.",
        build,
        "An open boundary with the tide alone lacks 1 cm for each hPa that the pressure falls "
        "there. PRESS_COMPENSATE adds that to a Flather boundary.",
        f"The log must show regrid = T for {', '.join(names[:-1])} and {names[-1]}.",
    ]
    if not (request.mesh and request.mesh.grid_shape):
        notes[-1] += (
            f" It will not if Lm is {columns - 2} or {columns - 1} and Mm is {rows - 2} or "
            f"{rows - 1}. To avoid this, set mesh to your ROMS grid file."
        )
    return [
        f"TIME_REF = {start.item():%Y%m%d}.0d0",
        f"DSTART = {(start - midnight(start)) / np.timedelta64(1, 'D'):.12f}d0",
        "NFFILES == 1",
        f"FRCNAME == {_FILE}",
        *heights,
        *comment_lines("!", notes),
    ]


def _bulk_build(request: Request, names: Sequence[str], air: BulkAir) -> str:
    analytic = [
        "ANA_SMFLUX",
        "ANA_WINDS",
        "ANA_PAIR",
        *("ANA_TAIR", "ANA_HUMIDITY")[: len(air.needs)],
    ]
    lacking = [name for name in _AIR if name not in names]
    return (
        "Build ROMS with SOLVE3D, BULK_FLUXES and ATM_PRESS, and with CURVGRID if its grid is "
        f"turned at all. Build it without {', '.join(analytic)}. {air_note(request, air.needs)} "
        f"The bulk fluxes also need {', '.join([*lacking, 'rain', 'swrad'])} and lwrad_down (or "
        "lwrad, or cloud), from other files or analytic options. Count those files in NFFILES."
    )


# From here on is ROMS's reader, which shares nothing with the above.


def _reader(writer: Writer) -> Reader:
    read_model_settings(writer, _LINES, {"FRCNAME": _FILE})
    path, mesh = writer.folder / _FILE, writer.request.mesh
    air = {ours: name for ours, name in (("t2m", "Tair"), ("q2m", "Qair")) if ours in writer.needs}
    vector = ("Uwind", "Vwind") if writer.request.original else ("sustr", "svstr")
    names = [*vector, "Pair", *air.values()]
    with open_netcdf(path) as file:
        for name in names:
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
        east, north, millibars, *others = read_netcdf_record(path, names, index)
        return [east, north, 100.0 * millibars, *bulk_air(others, 100.0 * millibars)]

    return meteo_reader(writer, record, (1, 1), air=[*air])


# For the loss, neutral COARE 3.5 stands in for ROMS's bulk formulas.
ROMS = Format(
    "roms",
    {"grid"},
    {"mesh", "wind"},
    _writer,
    _reader,
    interpolation=Interpolation(usual_law=ModelLaw(edson2013)),
    lead_in="ends",
)
