"""A track as an xarray Dataset: the one that users get, and one that they give."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from math import nan
from typing import TYPE_CHECKING, Any

import numpy as np

from surgeforce.core.constants import KNOT
from surgeforce.core.errors import InputError
from surgeforce.core.fixes import Fixes
from surgeforce.io.tables.headings import find_columns
from surgeforce.io.tables.lines import squash
from surgeforce.readers.gridded.dataset import xarray_times
from surgeforce.readers.tracks import csv_columns
from surgeforce.readers.tracks.records import (
    QUADRANTS,
    SCALARS,
    TRACK_VARIABLES,
    RawTrack,
    TrackSettings,
    column_fixes,
    pressure_by_size,
    unit_fault,
)
from surgeforce.readers.tracks.rules import MAX_FIXES

if TYPE_CHECKING:
    import xarray as xr

_NAMES = {"time": ("time",), "lat": ("lat", "latitude"), "lon": ("lon", "longitude")}
# The attribute by which CLIMADA gives its wind's unit. Its radii are in nautical miles.
CLIMADA = "max_sustained_wind_unit"


def track_dataset(fixes: Fixes) -> "xr.Dataset":
    import xarray as xr

    variables = {}
    for name in ("lon", "lat", *SCALARS, "wind_radius"):
        variable = TRACK_VARIABLES[name]
        dims = ("time", "isotach", "quadrant") if name == "wind_radius" else ("time",)
        attrs = {"long_name": variable.meaning, "units": variable.si_unit}
        variables[name] = (dims, getattr(fixes, name), attrs)
    coords = {
        "time": xarray_times(fixes.times),
        "isotach": ("isotach", fixes.isotachs, {"units": "m s-1"}),
        "quadrant": list(QUADRANTS),
    }
    labels = {key: getattr(fixes, key) for key in ("name", "id", "format", "source")}
    period = {"averaging_period": fixes.averaging_period} if fixes.averaging_period else {}
    faults = {f"{name}_fault": message for name, message in fixes.faults.items()}
    return xr.Dataset(
        variables, coords, {**labels, **period, "notes": "\n".join(fixes.notes), **faults}
    )


def dataset_track(
    dataset: "xr.Dataset", where: str, settings: TrackSettings, assume_si: bool = True
) -> RawTrack:
    """The fixes of a Dataset. ``assume_si`` is for our own names with no ``units`` attribute."""
    names = find_names(dataset.variables, settings.columns)
    times = _times(dataset, names, where)
    along = dataset[names["time"]].dims
    measures, unused = _measures(dataset, along, settings.columns, where)
    faults = {
        name: str(dataset.attrs[f"{name}_fault"])
        for name in ("vmax", "rmw")
        if f"{name}_fault" in dataset.attrs
        and (name not in dataset or dataset[name].isnull().all())
    }

    sources = names | {role: name for role, (name, _) in measures.items()}
    sources |= {"wind_radius": "wind_radius"} if "wind_radius" in dataset else {}
    notices = csv_columns.unread(where, unused, sources)

    def values(name: str, dims: tuple = along) -> np.ndarray:
        variable = dataset[sources[name]]
        if set(variable.dims) != set(dims) or variable.dtype.kind not in "fiu":
            raise InputError(f"{where}: {name} must be numbers over {', '.join(map(str, dims))}.")
        numbers = variable.transpose(*dims).values.astype(float)
        kind = csv_columns.variable_of(name)
        known = TRACK_VARIABLES[kind]
        stated = variable.attrs.get("units") or measures.get(name, ("", ""))[1]
        unit = squash(str(settings.units.get(kind) or stated))
        if name not in names:
            numbers[numbers <= 0] = nan
        if unit in known.units:
            return numbers * known.units[unit]
        if not unit and known.si_unit == "Pa":
            return np.array([pressure_by_size(number) for number in numbers])
        if not unit and assume_si and sources[name] == name == kind:
            return numbers
        if name in names:
            raise InputError(f"{where}: {name} is in {unit!r}, but must be in degrees.")
        fault = unit_fault(f"{where}: the variable {sources[name]}", kind, unit)
        if name in ("vmax", "rmw"):
            faults[name] = fault
        elif sources[name] == name == kind:
            raise InputError(fault)
        else:
            notices.append(csv_columns.LEFT_OUT(fault=fault))
        return np.full_like(numbers, nan)

    columns = {name: values(name) for name in ("lat", "lon", *measures)}
    sizes = {role: columns.pop(role) for role in measures if role not in SCALARS}
    radii = csv_columns.isotach_radii(sizes)
    if "wind_radius" in dataset:
        table = values("wind_radius", ("isotach", *along, "quadrant"))
        isotachs, order = _radius_axes(dataset, where)
        radii = dict(zip(isotachs, table[..., order], strict=True))
    fixes = column_fixes([f"fix {row + 1}" for row in range(len(times))], times, radii, **columns)
    period = str(dataset.attrs.get("averaging_period", "")).removesuffix(".0")
    if period and not period.isdecimal():
        raise InputError(f"{where}: averaging_period is {period!r}. Give seconds, such as 60.")
    notes = tuple(str(dataset.attrs.get("notes", "")).splitlines())
    typed = CLIMADA not in dataset.attrs
    return RawTrack(fixes, int(period) if period else None, notes, faults, typed, tuple(notices))


def find_names(variables: Iterable[Any], named: Mapping[str, str]) -> dict[str, str]:
    """The variables that hold the time and the position."""
    return {
        role: name
        for role, known in _NAMES.items()
        for name in variables
        if (name == named[role] if role in named else str(name).lower() in known)
    }


def _measures(
    dataset: "xr.Dataset", along: tuple, named: Mapping[str, str], where: str
) -> tuple[dict[str, tuple[str, str]], list[str]]:
    """The variable and any outside unit for each strength and size, and the unused variables."""
    for role, name in named.items():
        is_known = role == "time" or csv_columns.variable_of(role) in TRACK_VARIABLES
        if name not in dataset.variables or not is_known:
            raise InputError(
                f"{where} cannot take its {role} from {name!r}, as track.columns asks. That names "
                f"variables for {', '.join([*_NAMES, *SCALARS])} and isotachs."
            )
    series = [
        str(name)
        for name, variable in dataset.variables.items()
        if name in SCALARS or (variable.dims == along and variable.dtype.kind in "fiu")
    ]
    found = find_columns(series, csv_columns.identifier(named))
    roles = [r for r in found if csv_columns.variable_of(r) in (*SCALARS, "wind_radius")]
    measures = {role: (found[role][0].heading, found[role][0].unit) for role in roles}
    if CLIMADA in dataset.attrs:
        pressure = dataset.attrs.get("central_pressure_unit", "")
        units = {"vmax": dataset.attrs[CLIMADA], "rmw": "nmi", "pmin": pressure, "pouter": pressure}
        measures = {role: (name, units.get(role, unit)) for role, (name, unit) in measures.items()}
    used = {name for name, _ in measures.values()}
    return measures, [name for name in series if name not in used]


def _times(dataset: "xr.Dataset", names: Mapping[str, str], where: str) -> list[datetime]:
    """To the nearest second, as times stored in days come back microseconds off."""
    if len(names) < 3:
        raise InputError(
            f"{where} has no {' or '.join(sorted(_NAMES.keys() - names.keys()))}. "
            "A track needs time, lon and lat. Give other names in track.columns."
        )
    along = dataset[names["time"]].dims
    if len(along) != 1 or dataset.sizes[along[0]] > MAX_FIXES:
        raise InputError(f"{where}: time must have one dimension, of up to {MAX_FIXES:,} fixes.")
    values = dataset[names["time"]].values
    try:
        if values.dtype.kind in "OU":
            values = np.array([str(value) for value in values], "datetime64[ms]")
        if values.dtype.kind == "M":
            rounded = values.astype("datetime64[ms]") + np.timedelta64(500, "ms")
            times = rounded.astype("datetime64[s]").tolist()
            if all(isinstance(time, datetime) for time in times):
                return times
    except ValueError:
        pass
    raise InputError(
        f"{where}: time must hold real dates with none missing, as datetime64 or with CF units "
        "such as 'hours since 2005-08-23'."
    )


def _radius_axes(dataset: "xr.Dataset", where: str) -> tuple[list[float], list[int]]:
    """The isotachs in knots, and where each of our quadrants is in the Dataset's order."""
    quadrants = [str(name).upper() for name in dataset["quadrant"].values]
    isotach = dataset["isotach"]
    factor = TRACK_VARIABLES["vmax"].units.get(squash(str(isotach.attrs.get("units", "m/s"))))
    labelled = "isotach" in dataset.coords and isotach.dtype.kind in "fiu"
    if sorted(quadrants) != sorted(QUADRANTS) or not labelled or factor is None:
        raise InputError(
            f"{where}: wind_radius needs the coordinates isotach, in m/s, and quadrant, "
            f"holding {', '.join(QUADRANTS)}."
        )
    knots = (isotach.values * factor / KNOT).round(4).tolist()
    return knots, [quadrants.index(name) for name in QUADRANTS]
