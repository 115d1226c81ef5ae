"""What the writers of the models' formats share."""

import re
import textwrap
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from surgeforce.core.constants import BACKGROUND_PRESSURE
from surgeforce.core.errors import InputError
from surgeforce.core.humidity import relative_humidity
from surgeforce.core.layouts import Grid, Layout, Mesh, format_place
from surgeforce.core.notices import NoticeKind
from surgeforce.core.projection import MapGrid, along_axes
from surgeforce.core.times import SECOND, format_time
from surgeforce.core.variables import OFFERED, REMEDIES, STANDARD_AIR
from surgeforce.drag.equivalent import ModelLaw, equivalent_wind
from surgeforce.formats.cf import CF_ATTRIBUTES, LATITUDE, LONGITUDE
from surgeforce.formats.format import Fields, Request
from surgeforce.formats.records import NetcdfFile
from surgeforce.formats.writing.fixed_width import Column
from surgeforce.formats.writing.grids import ModelGrid

# It stops short of -999, which Oceanweather files use for a gap.
WIND = Column("wind", "m/s", 10, 4, -998, 998)


def checked(
    request: Request, step: int, layout: Layout, values: Sequence[np.ndarray], column: Column
) -> Sequence[np.ndarray]:
    """The fields, once it is sure that the model will read each value as it is meant."""
    for field in values:
        if column.low <= field.min() and field.max() <= column.high:
            continue
        point = int(np.argmin((field >= column.low) & (field <= column.high)))
        lon, lat = (axis.flat[point] for axis in layout.coordinates())
        raise InputError(
            f"{request.name}: at {format_time(request.times[step])}, {format_place(lon, lat)}, "
            f"the {column.name} comes to {field[point]:g} {column.units}. It must be from "
            f"{column.low:g} to {column.high:g}. Check wind.units and the drag law's options, "
            "or set drag.max."
        )
    return values


def require_triangles(request: Request, mesh: Mesh) -> None:
    if mesh.quadrilaterals:
        raise InputError(
            f"{request.name}: {mesh.path} has quadrilaterals, and ADCIRC and SWAN take only "
            "triangles. Give the model's own fort.14, or choose this mesh's own format."
        )


def comment_lines(mark: str, paragraphs: Sequence[str]) -> list[str]:
    """Notes for a model's command file, with no character that either model would act on.

    >>> comment_lines("$", ["costs $5 &\\nSTOP"])
    ['$ costs ?5 ? STOP']
    """
    plain = (re.sub(r"[^ -~]|[$&!;]", "?", " ".join(text.split())) for text in paragraphs)
    return [f"{mark} {line}" for text in plain for line in textwrap.wrap(text, 76)]


PASCALS = Column("pressure", "Pa", 12, 4, 0, 120_000)
_STRESS = Column("stress", "Pa", 10, 4, -998, 998)

NO_PRESSURE = NoticeKind(
    "The wind comes with no pressure, so {model} gets 1013 mb everywhere and the surge will lack "
    "its inverse-barometer part. {remedy}."
)


REAL_WIND = "The forcing is the real wind. {model} applies its own drag law to it, and not ours."

# From 200%, ROMS would take the number for a specific humidity.
_RELATIVE_HUMIDITY = Column("relative humidity", "%", 9, 4, 0, 199)


class Meteo:
    """A vector along the model's axes, and then pressure in Pa.

    The vector is the real wind under ``wind: original``. Otherwise it is our stress or, for a model
    with a ``law``, its equivalent wind.
    ``angle`` is that of the model's axes at each point, if they are not east and north.
    """

    def __init__(
        self,
        request: Request,
        model: str,
        layout: Grid | Mesh,
        law: ModelLaw | None = None,
        angle: np.ndarray | None = None,
    ) -> None:
        self._request, self._layout, self._law = request, layout, law
        if isinstance(layout, MapGrid):
            angle = layout.projection.angle(layout.lon, layout.lat).ravel()
        self._axes = None if angle is None else np.array([np.cos(angle), np.sin(angle)], np.float32)
        vector = {"u10", "v10"} if request.original else {"taux", "tauy"}
        self.needs = request.available & {"msl"} | vector
        if "msl" not in self.needs:
            request.notices.append(NO_PRESSURE(model=model, remedy=REMEDIES["msl"]))

    @property
    def title(self) -> str:
        if self._request.original:
            return "the real wind, with no drag law applied"
        kind = "stress-equivalent wind for" if self._law else "stress under"
        return f"{kind} the drag law {self._request.drag}"

    def values(self, step: int, fields: Fields, moved: Layout | None = None) -> list[np.ndarray]:
        """``moved`` is where the points now are, if they follow a storm."""
        layout = moved or self._layout
        if self._request.original:
            vector, column = (fields["u10"], fields["v10"]), WIND
        elif self._law:
            vector, column = equivalent_wind(self._law, fields["taux"], fields["tauy"]), WIND
        else:
            vector, column = (fields["taux"], fields["tauy"]), _STRESS
        if self._axes is not None:
            vector = along_axes(*vector, *self._axes)
        if "msl" in self.needs:
            pressure = fields["msl"]
        else:
            pressure = np.full(layout.size, BACKGROUND_PRESSURE, np.float32)
        return [
            *checked(self._request, step, layout, vector, column),
            *checked(self._request, step, layout, [pressure], PASCALS),
        ]


def air_field(name: str, fields: Fields, layout: Layout) -> np.ndarray:
    """``t2m`` or ``q2m``, or else its standard value."""
    return fields[name] if name in fields else np.full(layout.size, STANDARD_AIR[name], np.float32)


class BulkAir:
    """For a model's bulk fluxes: temperature in °C and then relative humidity in percent.

    They go only with the real wind. ``needs`` lists those that the input can give.
    """

    def __init__(self, request: Request, layout: Layout) -> None:
        self._request, self._layout = request, layout
        self.needs: list[str] = []
        if request.original and "t2m" in request.available:
            self.needs = [name for name in STANDARD_AIR if name in request.available]

    def values(self, step: int, fields: Fields, pressure: np.ndarray) -> list[np.ndarray]:
        if not self.needs:
            return []
        temperature, humidity = (air_field(name, fields, self._layout) for name in STANDARD_AIR)
        values = [temperature - np.float32(273.15)]
        if "q2m" in self.needs:
            percent = 100 * relative_humidity(temperature, pressure, humidity)
            values += checked(self._request, step, self._layout, [percent], _RELATIVE_HUMIDITY)
        return values


def air_note(request: Request, names: Collection[str]) -> str:
    """Which of the air's fields are the input's, for the lines to paste."""
    if not names:
        return "The input has no air temperature to pass on."
    titles = [OFFERED[name].title for name in STANDARD_AIR if name in names]
    note = f"The file holds the input's {' and '.join(titles)}.".replace("specific ", "")
    if request.calm_records:
        note += " Through the spin-up the air is at 20 C and 0.01 kg/kg."
    return note


def padded_times(request: Request, before: int, after: int) -> np.ndarray:
    """The run's times, with those of the spare records at each end."""
    times, step = request.times, request.seconds * SECOND
    return np.r_[
        times[0] + step * np.arange(-before, 0), times, times[-1] + step * np.arange(1, after + 1)
    ]


def midnight(time: np.datetime64) -> np.datetime64:
    """Models count from the start of a day, and some ignore the hour of any other origin."""
    return time.astype("datetime64[D]")


class Variable(NamedTuple):
    """One variable of a NetCDF file. Without ``values``, it is filled record by record."""

    dims: tuple[str, ...]
    attrs: Mapping[str, Any]
    values: np.ndarray | None = None


def time_axis(name: str, times: np.ndarray) -> Variable:
    origin = midnight(times[0])
    units = f"seconds since {origin} 00:00:00"
    return Variable((name,), {"standard_name": "time", "units": units}, (times - origin) / SECOND)


def lon_and_lat(grid: ModelGrid) -> dict[str, Variable]:
    return {
        "lon": Variable(("lon",), LONGITUDE, grid.x),
        "lat": Variable(("lat",), LATITUDE, grid.y),
    }


def plain_netcdf(
    title: str, sizes: Mapping[str, int], variables: Mapping[str, Variable]
) -> NetcdfFile:
    """A file of plain floats, with no packing and no fill value, which models misread."""

    def define(dataset: Any) -> None:
        dataset.setncatts(_as_characters({**CF_ATTRIBUTES, "title": title, "source": "surgeforce"}))
        for dimension, size in sizes.items():
            dataset.createDimension(dimension, size)
        for name, (dims, attrs, values) in variables.items():
            kind = "f4" if values is None else values.dtype
            variable = dataset.createVariable(name, kind, dims, contiguous=bool(dims))
            variable.setncatts(_as_characters(attrs))
            if values is not None:
                variable[...] = values

    records = [name for name, variable in variables.items() if variable.values is None]
    size = sum(
        (4 if variable.values is None else 8) * int(np.prod([sizes[dim] for dim in variable.dims]))
        for variable in variables.values()
    )
    return NetcdfFile(define, records, size)


def _as_characters(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Text that is not ASCII would else become NetCDF-4 strings, which Fortran cannot read."""
    return {
        key: value.encode() if isinstance(value, str) else value for key, value in attrs.items()
    }
