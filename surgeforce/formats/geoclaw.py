"""GeoClaw: wind and pressure in one NetCDF file, on a grid of longitude and latitude."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from surgeforce.core.constants import AIR_DENSITY
from surgeforce.core.errors import InputError
from surgeforce.core.times import SECOND, format_period
from surgeforce.core.variables import VARIABLES
from surgeforce.drag.equivalent import ModelLaw
from surgeforce.drag.wind_laws import GARRATT, linear
from surgeforce.formats.expect import OutputError, expect
from surgeforce.formats.format import Fields, Format, Interpolation, Reader, Request, Writer
from surgeforce.formats.reading.meteo import (
    expect_axes,
    expect_padded_times,
    expect_plain,
    meteo_reader,
)
from surgeforce.formats.records import Encoded, WithSpares
from surgeforce.formats.writing.grids import ModelGrid, extent_note, model_grid
from surgeforce.formats.writing.models import (
    REAL_WIND,
    Meteo,
    Variable,
    comment_lines,
    lon_and_lat,
    padded_times,
    plain_netcdf,
)
from surgeforce.io.netcdf import open_netcdf, read_netcdf_record

_FILE = "forcing.nc"
_LINES = "geoclaw_lines.txt"
_SPARES = 1, 1
_AIR_DENSITY, _DRAG_LIMIT = 1.15, 0.0035
# GeoClaw cuts a longer path short.
_LONGEST_PATH = 256


def _garratt(speed: np.ndarray) -> np.ndarray:
    # Equivalent wind is worked out in air of our own density.
    return np.minimum(linear(speed, *GARRATT), _DRAG_LIMIT) * _AIR_DENSITY / AIR_DENSITY


_LAW = ModelLaw(_garratt)


def _around_nearest(position: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """GeoClaw skips the nearest point, and interpolates between those on either side of it."""
    nearest = np.rint(position)
    return (nearest - 1).clip(0), (nearest + 1).clip(max=count - 1)


def _writer(request: Request) -> Writer:
    grid, times = model_grid(request, "GeoClaw"), padded_times(request, *_SPARES)
    meteo = Meteo(request, "GeoClaw", grid.layout, _LAW)
    sizes = {"time": times.size, "lat": grid.y.size, "lon": grid.x.size}
    variables = {"time": _time_axis(request, times), **lon_and_lat(grid)}
    for name in ("u10", "v10", "msl"):
        variables[name] = Variable(tuple(sizes), VARIABLES[name])
    if not request.original:
        for name, way in (("u10", "eastward"), ("v10", "northward")):
            attrs = VARIABLES[name] | {"long_name": f"{way} stress-equivalent wind"}
            variables[name] = Variable(tuple(sizes), attrs)
    file = plain_netcdf(meteo.title, sizes, variables)
    request.notes.append("GeoClaw keeps the whole file in memory, where it is twice as large")

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        return {_FILE: meteo.values(step, fields[0])}

    files, lines = {_FILE: WithSpares(file, request.times.size, *_SPARES)}, _lines(request, grid)
    texts = {_LINES: "\n".join(lines) + "\n"}
    return Writer(request, [grid.layout], meteo.needs, files, encode, texts, lines)


def _time_axis(request: Request, times: np.ndarray) -> Variable:
    """Version 5.14 takes it for 32-bit seconds since 1970, whatever its units say."""
    seconds = times.astype("datetime64[s]").astype(np.int64)
    if seconds[0] < -(2**31) or seconds[-1] >= 2**31:
        raise InputError(
            f"{request.name}: its records run over {format_period(times)}, and GeoClaw can count "
            "only from 14 December 1901 to 19 January 2038. Shift the dates of the wind and the "
            "track into those years."
        )
    attrs = {"standard_name": "time", "units": "seconds since 1970-01-01 00:00:00"}
    return Variable(("time",), attrs, seconds.astype(np.int32))


def _lines(request: Request, grid: ModelGrid) -> list[str]:
    """Python for setrun.py. GeoClaw's own class writes the storm file, as each version differs."""
    folder = request.output.path.absolute()
    if (length := len(bytes(folder / "forcing.storm"))) > _LONGEST_PATH:
        raise InputError(
            f"{request.name}: its files' paths are {length} bytes long, and GeoClaw reads at most "
            f"{_LONGEST_PATH}. Give this output a shorter path."
        )
    wind = (
        f"The wind is stress-equivalent for the drag law {request.drag}. It gives that stress only "
        "with this drag_law and rho_air. GeoClaw's wind output, and its wind_refine, will go by "
        "that wind and not the real one."
    )
    if request.original:
        wind = REAL_WIND.format(model="GeoClaw") + " These lines choose Garratt's, its default."
    notes = [
        "These lines go in setrun.py, after any of yours that set the same things. If you move "
        "the files, change folder.",
        wind,
        "Keep drag_law = 1: Powell's law needs a storm centre, and would give no stress.",
        f"Time zero is time_offset, in UTC. Keep t0 at least 0, and tfinal at most "
        f"{(request.times[-1] - request.start) // SECOND}. Past the end the last record is held.",
        extent_note(request, grid),
        "Build GeoClaw with NetCDF, and run it with coordinate_system = 2.",
    ]
    return [
        "import pathlib",
        "import numpy",
        "from clawpack.geoclaw.surge.storm import Storm",
        f"folder = pathlib.Path({str(folder)!a})",
        f"rundata.geo_data.rho_air = {_AIR_DENSITY}",
        "rundata.surge_data.wind_forcing = True",
        "rundata.surge_data.pressure_forcing = True",
        "rundata.surge_data.drag_law = 1",
        'rundata.surge_data.storm_specification_type = "data"',
        'rundata.surge_data.storm_file = str(folder / "forcing.storm")',
        "storm = Storm()",
        f'storm.time_offset = numpy.datetime64("{request.start.astype("datetime64[s]")}")',
        'storm.file_format = "netcdf"',
        f'storm.file_paths = [str(folder / "{_FILE}")]',
        'storm.write(pathlib.Path(rundata.surge_data.storm_file), file_format="data")',
        *comment_lines("#", notes),
    ]


# From here on is GeoClaw's reader, which shares nothing with the above.


def _reader(writer: Writer) -> Reader:
    text = (writer.folder / _LINES).read_text(encoding="latin-1")
    settings = dict(re.findall(r"(?m)^[\w.]+\.(\w+) = (.*)$", text))
    for key, meant in {
        "wind_forcing": "True",
        "pressure_forcing": "True",
        "drag_law": "1",
        "time_offset": f'numpy.datetime64("{writer.request.start.astype("M8[s]")}")',
    }.items():
        expect(_LINES, key, settings.get(key), meant)
    air_density, path = float(settings["rho_air"]), writer.folder / _FILE
    with open_netcdf(path) as file:
        if file["time"].dtype.kind != "i":
            raise OutputError(f"{_FILE}: its times must be whole seconds since 1970")
        expect_padded_times(_FILE, file["time"][:].astype("datetime64[s]"), writer, 1, 1)
        expect_axes(_FILE, file["lon"][:], file["lat"][:][:, None], writer)
        for name in ("u10", "v10", "msl"):
            expect_plain(_FILE, file[name], ("time", "lat", "lon"))

    def drag(speed: np.ndarray) -> np.ndarray:
        return air_density * np.minimum(0.00075 + 0.000067 * speed, 0.0035)

    record = partial(read_netcdf_record, path, ("u10", "v10", "msl"))
    return meteo_reader(writer, record, (1, 1), drag)


GEOCLAW = Format(
    "geoclaw",
    {"grid"},
    {"mesh", "wind"},
    _writer,
    _reader,
    interpolation=Interpolation(lambda _: _LAW, neighbours=_around_nearest),
    lead_in="ends",
)
