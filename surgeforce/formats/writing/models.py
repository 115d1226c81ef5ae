"""What the writers of the models' formats share."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from surgeforce.core.constants import BACKGROUND_PRESSURE
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, Layout, Mesh, format_place
from surgeforce.core.notices import NoticeKind
from surgeforce.core.projection import MapGrid, along_axes
from surgeforce.core.times import SECOND, format_time
from surgeforce.core.variables import REMEDIES
from surgeforce.drag.equivalent import ModelLaw, equivalent_wind
from surgeforce.formats.format import Fields, Request
from surgeforce.formats.records import NetcdfFile
from surgeforce.formats.writing.fixed_width import Column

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


class Meteo:
    """Our stress or, for a model with a ``law``, its equivalent wind, and then pressure in Pa.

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
        self.needs = request.available & {"msl"} | {"taux", "tauy"}
        if "msl" not in self.needs:
            request.notices.append(NO_PRESSURE(model=model, remedy=REMEDIES["msl"]))

    def values(self, step: int, fields: Fields) -> list[np.ndarray]:
        vector, column = (fields["taux"], fields["tauy"]), _STRESS
        if self._law:
            vector, column = equivalent_wind(self._law, *vector), WIND
        if self._axes is not None:
            vector = along_axes(*vector, *self._axes)
        if "msl" in self.needs:
            pressure = fields["msl"]
        else:
            pressure = np.full(self._layout.size, BACKGROUND_PRESSURE, np.float32)
        return [
            *checked(self._request, step, self._layout, vector, column),
            *checked(self._request, step, self._layout, [pressure], PASCALS),
        ]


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


def plain_netcdf(
    title: str, sizes: Mapping[str, int], variables: Mapping[str, Variable]
) -> NetcdfFile:
    """A file of plain floats, with no packing and no fill value, which models misread."""

    def define(dataset: Any) -> None:
        dataset.setncatts(_as_characters({"title": title, "source": "surgeforce"}))
        for dimension, size in sizes.items():
            dataset.createDimension(dimension, size)
        for name, (dims, attrs, values) in variables.items():
            kind = "f4" if values is None else "f8"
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
