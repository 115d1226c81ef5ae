"""Delft3D FM (D-Flow FM): stress or wind, on a grid in the model's own coordinates."""

from collections.abc import Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from surgeforce.core.constants import AIR_DENSITY
from surgeforce.core.projection import MapGrid
from surgeforce.drag.equivalent import ModelLaw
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
from surgeforce.formats.writing.grids import ModelGrid, extent_note, model_grid
from surgeforce.formats.writing.models import (
    REAL_WIND,
    BulkAir,
    Meteo,
    Variable,
    air_note,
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
# Each field's standard name, long name and units. The model finds it by that standard name, even
# where it lies along a map's axes, and converts no units.
_STRESS = {
    "tauu": ("surface_downward_eastward_stress", "stress towards {0}", "N m-2"),
    "tauv": ("surface_downward_northward_stress", "stress towards {1}", "N m-2"),
}
_WIND = {
    "u10": ("eastward_wind", "wind at 10 m towards {0}", "m s-1"),
    "v10": ("northward_wind", "wind at 10 m towards {1}", "m s-1"),
}
_PRESSURE = {"msl": ("air_pressure", "sea-level pressure", "Pa")}
_AIR = {
    "t2m": ("air_temperature", "air temperature at 2 m", "degC"),
    "rhum": ("relative_humidity", "relative humidity at 2 m", "percent"),
}
# The model's default: Smith and Banke's law, as Cd at two speeds, and the air's density.
_SPEEDS, _CDS, _AIR_DENSITY = (0, 100), (0.00063, 0.00723), 1.2


def _smith_and_banke(speed: np.ndarray) -> np.ndarray:
    return np.interp(speed, _SPEEDS, _CDS) * _AIR_DENSITY / AIR_DENSITY


def _writer(request: Request) -> Writer:
    grid = model_grid(request, "D-Flow FM")
    meteo, times = Meteo(request, "D-Flow FM", grid.layout), padded_times(request, *_SPARES)
    time, axes = time_axis("time", times), _IN_METRES if grid.projected else _IN_DEGREES
    variables = {
        "time": time._replace(attrs={**time.attrs, "units": f"{time.attrs['units']} +00:00"})
    }
    for name, axis, values in zip(axes, "YX", (grid.y, grid.x), strict=True):
        attrs = {"standard_name": axes[name][0], "units": axes[name][1], "axis": axis}
        variables[name] = Variable((name,), attrs, values)
    sizes = dict(zip(variables, (times.size, *grid.layout.shape), strict=True))

    towards, mapping = ("east", "north"), {}
    if isinstance(grid.layout, MapGrid):
        towards, mapping = ("x", "y"), {"grid_mapping": "crs"}
        variables["crs"] = Variable((), grid.layout.projection.definition.to_cf(), np.zeros(()))
    air = BulkAir(request, grid.layout)
    stored = (_WIND if request.original else _STRESS) | _PRESSURE
    stored |= dict(islice(_AIR.items(), len(air.needs)))
    for name, (standard_name, long_name, units) in stored.items():
        attrs = {"standard_name": standard_name, "long_name": long_name.format(*towards)}
        attrs["units"] = units
        if name == "t2m":
            attrs["units_metadata"] = "temperature: on_scale"
        variables[name] = Variable(tuple(sizes), attrs | mapping)
    file = plain_netcdf(meteo.title, sizes, variables)

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        *vector, pressure = meteo.values(step, fields[0])
        return {_FILE: [*vector, pressure, *air.values(step, fields[0], pressure)]}

    files = {_FILE: WithSpares(file, request.times.size, *_SPARES)}
    lines = _lines(request, grid, air)
    texts = {_LINES: "\n".join(lines) + "\n"}
    return Writer(request, [grid.layout], meteo.needs.union(air.needs), files, encode, texts, lines)


def _lines(request: Request, grid: ModelGrid, air: BulkAir) -> list[str]:
    quantities = ["airpressure_stressx_stressy"]
    forcing = f"The forcing is stress under the drag law {request.drag}."
    law, heat = (
        "keep Stresstowind = 0",
        ("The model's own wind stays zero, so its heat exchange and its waves see a calm."),
    )
    if request.original:
        quantities = ["airpressure_windx_windy", *("airtemperature", "humidity")[: len(air.needs)]]
        forcing = REAL_WIND.format(model="D-Flow FM")
        law = (
            "keep your own drag law, or set the default: ICdtyp = 2, Cdbreakpoints = {} {}, "
            "Windspeedbreakpoints = {} {} and Rhoair = {}".format(*_CDS, *_SPEEDS, _AIR_DENSITY)
        )
        heat = (
            f"{air_note(request, air.needs)} The composite heat model needs airtemperature, "
            "humidity and cloudiness, and takes solarradiation. Add blocks for the rest."
        )
    notes = [
        forcing,
        "That block goes in the file that ExtForceFileNew names. Remove every other wind, stress, "
        "pressure or spiderweb block: the last one decides whether the model expects stress.",
        f"In the MDU file, under [Wind], {law}. Under [Time], set a DtUser that divides "
        f"{request.seconds} s, or records are skipped.",
        f"The model must be in {request.output.crs}."
        if grid.projected
        else "The model must be spherical. For one in metres, give the output its crs.",
        extent_note(request, grid),
        "Off the grid there is no stress, and past the end the last record is held, both without "
        "a message.",
        heat,
        "An open boundary with the tide alone lacks 1 cm for each hPa that the pressure falls "
        "there. PavBnd = 101300, under [Wind], adds that.",
    ]
    return [*chain(*map(_block, quantities)), *comment_lines("#", notes)]


def _block(quantity: str) -> list[str]:
    return [
        "[Meteo]",
        f"quantity = {quantity}",
        f"forcingFile = {_FILE}",
        "forcingFileType = netcdf",
        "interpolationMethod = linearSpaceTime",
        "operand = O",
    ]


# From here on is D-Flow FM's reader, which shares nothing with the above.

# What each quantity seeks: a variable's name and its standard name.
_SOUGHT = {
    "airpressure_stressx_stressy": {
        "tauu": "surface_downward_eastward_stress",
        "tauv": "surface_downward_northward_stress",
        "msl": "air_pressure",
    },
    "airpressure_windx_windy": {
        "u10": "eastward_wind",
        "v10": "northward_wind",
        "msl": "air_pressure",
    },
}
_AIR_SOUGHT = {"t2m": "air_temperature", "q2m": "relative_humidity"}


def _default_drag(speed: np.ndarray) -> np.ndarray:
    return 1.2 * (0.63 + 0.066 * np.minimum(speed, 100)) / 1000


def _reader(writer: Writer) -> Reader:
    original = writer.request.original
    quantity = "airpressure_windx_windy" if original else "airpressure_stressx_stressy"
    read_model_settings(
        writer, _LINES, {"quantity": quantity, "forcingFile": _FILE, "operand": "O"}
    )
    air = {name: sought for name, sought in _AIR_SOUGHT.items() if name in writer.needs}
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
        wanted = _SOUGHT[quantity] | air
        fields = [_find(file, name, standard_name=sought) for name, sought in wanted.items()]
        for field in fields:
            expect_plain(_FILE, field, time.dimensions + y.dimensions + x.dimensions)
        names = [field.name for field in fields]

    def record(index: int) -> list[np.ndarray]:
        first, second, pressure, *others = read_netcdf_record(path, names, index)
        return [first, second, pressure, *bulk_air(others, pressure)]

    return meteo_reader(writer, record, (1, 1), _default_drag if original else None, x_axis, [*air])


def _find(file: Any, name: str = "", **attribute: Any) -> Any:
    """The first variable with this attribute, or else the one with this name."""
    if found := file.get_variables_by_attributes(**attribute):
        return found[0]
    if name not in file.variables:
        raise OutputError(
            f"{_FILE}: the model would not find {name or 'an axis'} by its {min(attribute)}"
        )
    return file[name]


DFLOWFM = Format(
    "dflowfm",
    {"grid", "crs"},
    {"mesh", "wind"},
    _writer,
    _reader,
    interpolation=Interpolation(usual_law=ModelLaw(_smith_and_banke)),
    lead_in="ends",
)
