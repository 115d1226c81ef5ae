"""Stations in NetCDF as a sheet: any of CF's layouts for time series, or a grid of one point."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice
from surgeforce.io.container import Container, FileVariable
from surgeforce.io.netcdf import netcdf_groups
from surgeforce.io.tables.headings import VAGUE, Identify
from surgeforce.io.tables.table import Sheet
from surgeforce.readers.gridded.times import REAL_CALENDARS, calendar_of, decode_dates, holds_dates
from surgeforce.readers.observations.variables import HEIGHTS, OBSERVED

MAX_VALUES = 5_000_000
_ID_ATTRIBUTES = ("station_id", "station", "platform_code", "wmo_platform_code")
_DEGREES = {"lat": r"degrees?_?n(orth)?", "lon": r"degrees?_?e(ast)?"}


def station_sheets(path: Path, identify: Identify, notices: list[Notice]) -> Iterator[Sheet]:
    """One row for each station and time. A grid, or a file with no times, gives nothing."""
    file = netcdf_groups(path)[""]
    variables, roles = {}, {}
    for variable in file.variables.values():
        heading = _heading(variable, identify)
        if meaning := identify(heading):
            heading = heading if heading not in variables else f"{heading} ({variable.name})"
            variables[heading], roles[heading] = variable, meaning[0]
    measures = {text: variables[text] for text, role in roles.items() if role in OBSERVED}
    times = [v for v in file.variables.values() if re.search(r"(?i)\ssince\s", v.text("units"))]
    times = times or [
        v for text, v in variables.items() if roles[text] == "time" and holds_dates(v)
    ]
    widest = max(measures.values(), key=lambda variable: len(variable.dims), default=None)
    sizes = {dim: size for dim, size in (widest.sizes if widest else {}).items() if size != 1}
    along = [time for time in times if _dims(time) <= sizes.keys()]
    places = [variables[text] for text, role in roles.items() if role in _DEGREES]
    place_dims = {dim for place in places for dim in _dims(place)} & sizes.keys()
    if not widest or not along or len(place_dims) > 1:
        return
    if (count := math.prod(sizes.values())) > MAX_VALUES:
        raise InputError(
            f"{path} has {count:,} values of {widest.name}, and the limit is {MAX_VALUES:,}. Cut "
            "it down to the stations and the period that you need."
        )
    time = max(along, key=lambda time: (len(_dims(time)), time.name.lower() == "time"))
    rows = _row_indices(file, sizes)
    columns = {"time (UTC)": _column(path, time, rows)}
    for heading, variable in variables.items():
        is_read = roles[heading] in (*OBSERVED, *HEIGHTS, *_DEGREES, "id", "name")
        if is_read and _dims(variable) <= rows.keys():
            columns[heading] = _column(path, variable, rows)
    for heading, variable in measures.items():
        for name in (*variable.text("ancillary_variables").split(), *_flag_names(variable.name)):
            flags = file.variables.get(name)
            if flags and _dims(flags) <= rows.keys() and (kind := _flag_kind(flags)):
                columns.setdefault(f"{heading.split(' (')[0]} {kind}", _column(path, flags, rows))
    # Stations with fewer times than the longest are padded.
    kept = np.flatnonzero(columns["time (UTC)"] != "NaT")
    cells = [column[kept].tolist() for column in columns.values()]
    yield Sheet(path, 0, list(columns), (kept + 1).tolist(), cells, (), _facts(file), "record")


def _heading(variable: FileVariable, identify: Identify) -> str:
    """A heading for the variable. A standard name that we do not know overrules a vague name."""
    unit = variable.text("units")
    if variable.text("cf_role").lower() == "timeseries_id":
        return "station_id"
    for role, pattern in _DEGREES.items():
        if re.fullmatch(pattern, unit.lower()) and "bounds" not in variable.name:
            return role
    if variable.text("positive").lower() in ("up", "down") and len(_dims(variable)) < 2:
        vertical = "depth" if variable.text("positive").lower() == "down" else "height"
        if (identify(variable.name) or [""])[0] in ("", *HEIGHTS):
            return f"{vertical} ({unit or 'm'})"
    for name in (variable.standard_name, variable.name):
        meaning = identify(name)
        if meaning and (meaning[1] < VAGUE or variable.standard_name in ("", name)):
            return f"{name} ({unit})" if unit and meaning[0] in (*OBSERVED, *HEIGHTS) else name
    return ""


def _dims(variable: FileVariable) -> set[str]:
    """The dimensions along which it varies."""
    dims = variable.dims[:-1] if variable.characters else variable.dims
    return {dim for dim in dims if variable.sizes[dim] != 1}


def _row_indices(file: Container, sizes: Mapping[str, int]) -> dict[str, np.ndarray]:
    """Each row's place along each dimension, with that of its station in a ragged array."""
    count = math.prod(sizes.values())
    rows = dict(zip(sizes, np.indices([*sizes.values()]).reshape(len(sizes), count), strict=True))
    for variable in file.variables.values():
        if len(variable.dims) != 1:
            continue
        (dim,) = variable.dims
        if (sample := variable.text("sample_dimension")) in sizes:
            ends = np.cumsum(np.nan_to_num(variable.numbers()))
            rows[dim] = np.searchsorted(ends, rows[sample], side="right")
        elif (instance := variable.text("instance_dimension")) and dim in sizes:
            rows[instance] = np.nan_to_num(variable.numbers(), nan=-1).astype(int)[rows[dim]]
        elif dim.lower() in ("latitude", "longitude") and dim not in sizes:
            # Copernicus gives each time its position, but along dimensions of their own.
            like = [other for other in sizes if sizes[other] == variable.shape[0]]
            rows |= dict.fromkeys([dim], rows[like[0]]) if like else {}
    rows[""] = np.zeros(count, int)
    return rows


def _column(path: Path, variable: FileVariable, rows: Mapping[str, np.ndarray]) -> np.ndarray:
    """The variable's text in each row."""
    place, stored = f"{path}, variable {variable.name}", variable.stored()
    if re.search(r"(?i)\ssince\s", variable.text("units")) or variable.name.lower() == "time":
        if calendar_of(variable) not in REAL_CALENDARS:
            raise InputError(f"{place} is in the {calendar_of(variable)} calendar, not a real one.")
        texts = np.datetime_as_string(decode_dates(place, variable)).astype(object)
    elif stored.dtype.kind in "OSU":
        if variable.characters and stored.ndim:
            stored = np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
        texts = np.vectorize(_as_text, [object])(stored)
    else:
        distinct, which = np.unique(variable.numbers(), return_inverse=True)
        codes = np.ravel(variable.attrs.get("flag_values", [])).tolist()
        meanings = dict(zip(codes, variable.text("flag_meanings").split(), strict=False))
        names = [meanings.get(value) or str(value).removesuffix(".0") for value in distinct]
        texts = np.array(["" if name == "nan" else name for name in names], object)[which]
    dims = [dim for dim in variable.dims if dim in _dims(variable)]
    texts = np.reshape(np.asarray(texts, object), [variable.sizes[dim] for dim in dims] or [1])
    index = tuple(rows[dim] for dim in dims or [""])
    if any(((at < 0) | (at >= size)).any() for at, size in zip(index, texts.shape, strict=True)):
        raise InputError(
            f"{place}: the file's index of stations does not match it. Download the file again."
        )
    return texts[index]


def _as_text(value: object) -> str:
    text = value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
    return text.strip(" \0")


def _flag_names(name: str) -> list[str]:
    return [f"{name}_{end}" for end in ("qc", "QC", "qc_agg", "flag", "quality_flag")]


def _flag_kind(variable: FileVariable) -> str:
    """The end of a heading by which `flags` knows the scheme, or nothing if it holds no flags."""
    name = variable.name.lower()
    if "agg" in name or "aggregate" in variable.standard_name:
        return "qc_agg"
    if name.endswith("qc"):
        return "qc"
    return "flag" if "flag_meanings" in variable.attrs or name.endswith("flag") else ""


def _facts(file: Container) -> dict[str, str]:
    """Where no variable gives the station, the attributes may."""
    attrs = {key: str(value).strip() for key, value in file.attrs.items()}
    facts = {"id": next((attrs[key] for key in _ID_ATTRIBUTES if attrs.get(key)), "")}
    for role, name in (("lat", "latitude"), ("lon", "longitude")):
        least, most = (attrs.get(f"geospatial_{role}_{end}", "") for end in ("min", "max"))
        facts[role] = attrs.get(name) or (least if least == most else "")
    return {name: text for name, text in facts.items() if text}
