"""GRIB 1 and 2 files as containers, one for each grid, through ecCodes and with no index files."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.times import SECOND
from surgeforce.io.codes import decoded
from surgeforce.io.container import Container, Data, FileVariable, Key, by_name
from surgeforce.readers.gridded.grib_messages import GribMessage, find_messages
from surgeforce.readers.gridded.metadata import ENSEMBLE_MEAN, MARS_STATISTICS, STATISTIC

# GRIB 2 code table 4.7, of what is derived from an ensemble. The means are 0, 1 and 6.
_ENSEMBLE_MEANS = (0, 1, 6)
_DERIVED = dict.fromkeys((2, 3, 4, 7, 10), "ensemble spread")
_DERIVED |= {8: "ensemble minimum", 9: "ensemble maximum"}
# GRIB 2 code table 4.3, of how a field was made.
_PROCESSES = {6: "forecast error", 7: "analysis error"}
# GRIB 2 code table 4.10, of what is taken over a neighbourhood. 0 is the mean.
_OVER_AN_AREA = {2: "local maximum", 3: "local minimum", 6: "local standard deviation"}
_ERROR_TEMPLATE, _AREA_TEMPLATE = 7, 15

HEIGHTS = ("heightAboveGround", "heightAboveSea")


class Parameter(NamedTuple):
    name: str
    long_name: str
    units: str


# WMO's numbers: one in GRIB 1, and the discipline, category and number in GRIB 2.
_BY_NUMBER: dict[tuple[int, ...], Parameter] = {
    (1,): Parameter("pres", "Pressure", "Pa"),
    (2,): Parameter("prmsl", "Pressure reduced to MSL", "Pa"),
    (11,): Parameter("t", "Temperature", "K"),
    (33,): Parameter("u", "U component of wind", "m s-1"),
    (34,): Parameter("v", "V component of wind", "m s-1"),
    (10, 1, 2): Parameter("ucurr", "U component of current", "m s-1"),
    (10, 1, 3): Parameter("vcurr", "V component of current", "m s-1"),
}
# GRIB 1 tables that keep WMO's numbers, which ecCodes lacks or takes for ECMWF's.
_NCEP, _ECMWF = 7, 98
_NARR_TABLE, _HARMONIE_TABLE = 131, 253


def parameter(header: dict[str, Any]) -> Parameter:
    """A field's parameter, with the level in its name where the name leaves that open."""
    found = _parameter(header)
    name, kind, level = found.name, header["typeOfLevel"], header["level"]
    at_sea_level = kind == "meanSea" or (kind, level) == ("heightAboveSea", 0)
    states_height = any(map(str.isdigit, name)) and not name.startswith("unknown")
    if name in ("pres", "prmsl", "msl") and at_sea_level:
        name = "pres_meansea" if name == "pres" else name
    elif (name, kind, level) == ("pres", "heightAboveGround", 0):
        name = "pres_surface"
    elif (kind in HEIGHTS and not states_height) or (kind == "depthBelowSea" and level):
        name += f"_{level}m"
    return found._replace(name=name)


def grib_statistic(header: dict[str, Any]) -> str:
    """What a message holds in place of its parameter's values, in words, or nothing."""
    if header["probabilityType"] is not None:
        return "probability"
    if header["percentileValue"] is not None:
        return f"percentile {header['percentileValue']}"
    if header["quantileValue"] is not None:
        return f"quantile {header['quantileValue']}"
    if header["derivedForecast"] not in (None, *_ENSEMBLE_MEANS):
        return _DERIVED.get(header["derivedForecast"], "ensemble statistic")
    template = header["productDefinitionTemplateNumber"]
    if template == _AREA_TEMPLATE and header["statisticalProcess"] in _OVER_AN_AREA:
        return _OVER_AN_AREA[header["statisticalProcess"]]
    by_type = MARS_STATISTICS.get(
        header["marsType"], "error" if template == _ERROR_TEMPLATE else ""
    )
    return _PROCESSES.get(header["typeOfGeneratingProcess"], by_type)


def member(header: dict[str, Any]) -> str:
    if header["derivedForecast"] in _ENSEMBLE_MEANS or header["marsType"] == "em":
        return ENSEMBLE_MEAN
    return "" if header["number"] is None else str(header["number"])


def _parameter(header: dict[str, Any]) -> Parameter:
    name = str(header["shortName"] if header["cfVarName"] == "unknown" else header["cfVarName"])
    if header["edition"] == 1:
        number: tuple[int, ...] = (header["indicatorOfParameter"],)
        centre, table = header["centre"], header["table2Version"]
        by_wmo = (centre, table) == (_NCEP, _NARR_TABLE) or (
            table == _HARMONIE_TABLE and centre != _ECMWF and name == "unknown"
        )
    else:
        number = (header["discipline"], header["parameterCategory"], header["parameterNumber"])
        by_wmo = name == "unknown"
    if by_wmo and number in _BY_NUMBER:
        return _BY_NUMBER[number]
    if name == "unknown":  # the numbers keep different fields apart
        name = "_".join(map(str, ("unknown", *number)))
    return Parameter(name, header["name"], header["units"])


# ecCodes steps east and north from the first point whatever the scanning flags say, which would put
# a grid from another corner beside or above its true place. It has no polar stereographic
# projection of an ellipsoid.

_STEP_KEYS = {
    "lambert": ("DxInMetres", "DyInMetres"),
    "polar_stereographic": ("DxInMetres", "DyInMetres"),
    "mercator": ("DiInMetres", "DjInMetres"),
}


@dataclass(frozen=True)
class Positions:
    """Longitudes (``part`` 0) or latitudes (1), laid out as the values are."""

    projection: str
    first: tuple[float, float]
    steps: tuple[float, float]
    counts: tuple[int, int]
    by_columns: bool
    part: int = 0

    def __getitem__(self, key: Key) -> np.ndarray:
        import pyproj

        project = pyproj.Proj(self.projection)
        axes = zip(project(*self.first), self.steps, self.counts, strict=True)
        x, y = np.meshgrid(
            *(start + step * np.arange(count) for start, step, count in axes),
            indexing="ij" if self.by_columns else "xy",
        )
        return np.asarray(project(x[key], y[key], inverse=True)[self.part])


def own_positions(eccodes: ModuleType, handle: Any) -> Positions | None:
    """The longitudes of a message's grid, or None if ecCodes gives them rightly."""

    def get(key: str) -> Any:
        return eccodes.codes_get(handle, key)

    if get("gridType") not in _STEP_KEYS:
        return None
    eastward, northward = not get("iScansNegatively"), get("jScansPositively")
    by_columns = bool(get("jPointsAreConsecutive"))
    polar_ellipsoid = get("gridType") == "polar_stereographic" and get("earthIsOblate")
    if eastward and northward and not (by_columns or polar_ellipsoid):
        return None
    dx, dy = map(get, _STEP_KEYS[get("gridType")])
    return Positions(
        get("projString"),
        (get("longitudeOfFirstGridPointInDegrees"), get("latitudeOfFirstGridPointInDegrees")),
        (dx if eastward else -dx, dy if northward else -dy),
        (get("Ni"), get("Nj")),
        by_columns,
    )


_MISSING = 1e30  # beyond every physical limit, so it becomes NaN
_ALONG_GRID = 0b1000
_LEVEL_TYPES = ("surface", "meanSea", "oceanSurface", "depthBelowSea", *HEIGHTS)
# GRIB code table 4.4, of units of time.
_STEP_SECONDS = {0: 60, 1: 3600, 2: 86400, 10: 10800, 11: 21600, 12: 43200, 13: 1}
_TEXT_KEYS = (
    "shortName cfVarName name units typeOfLevel stepType gridType md5GridSection expver marsType"
)
_NUMBER_KEYS = (
    "level number dataDate dataTime validityDate validityTime Ni Nj numberOfDataPoints "
    "resolutionAndComponentFlags iScansNegatively jPointsAreConsecutive alternativeRowScanning "
    "edition centre table2Version indicatorOfParameter discipline parameterCategory "
    "parameterNumber derivedForecast probabilityType percentileValue quantileValue "
    "typeOfGeneratingProcess productDefinitionTemplateNumber statisticalProcess"
)

Header = dict[str, Any]


def _decoded(message: GribMessage) -> AbstractContextManager[tuple[ModuleType, Any]]:
    try:
        raw = message.load()
    except OSError as error:
        raise InputError(
            f"{message.path} cannot be read ({error}). Download or copy it again."
        ) from None
    return decoded(raw, message.path, f"the GRIB message at byte {message.spans[0][0]:,}")


@dataclass(frozen=True)
class _GribValues:
    """One array key of some messages. A key with three parts starts with the message's place."""

    messages: tuple[GribMessage, ...]
    array: str
    shape: tuple[int, int]
    zigzag: bool = False
    reduced: bool = False

    def __getitem__(self, key: Key) -> np.ndarray:
        message = self.messages[key[0]] if len(key) == 3 else self.messages[0]
        assert isinstance(message, GribMessage)
        with _decoded(message) as (eccodes, handle):
            eccodes.codes_set(handle, "missingValue", _MISSING)
            values = eccodes.codes_get_double_array(handle, self.array)
            if self.reduced:
                values = _fill_rows(values, eccodes.codes_get_array(handle, "pl"), self.shape[1])
        if values.size != self.shape[0] * self.shape[1]:
            raise InputError(f"{message.path} is damaged: a GRIB field does not fill its grid.")
        values = values.reshape(self.shape)
        if self.zigzag:
            values[1::2] = values[1::2, ::-1].copy()
        return values[key[-2:]]


def _fill_rows(values: np.ndarray, lengths: np.ndarray, columns: int) -> np.ndarray:
    """The rows of a global reduced Gaussian grid, each interpolated to the longest one's points."""
    rows = np.split(np.where(values == _MISSING, np.nan, values), np.cumsum(lengths)[:-1])
    wanted = np.arange(columns) / columns
    closed = (np.append(row, row[0]) for row in rows)
    return np.array([np.interp(wanted, np.arange(r.size) / (r.size - 1), r) for r in closed])


@dataclass(frozen=True)
class _EvenLongitudes:
    shape: tuple[int, int]

    def __getitem__(self, key: Key) -> np.ndarray:
        row = np.linspace(0, 360, self.shape[1], endpoint=False)
        return np.broadcast_to(row, self.shape)[key].copy()


@dataclass(frozen=True)
class _Unreadable:
    reason: str

    def __getitem__(self, key: Key) -> np.ndarray:
        raise InputError(self.reason)


def open_grib(path: Path) -> list[Container]:
    headers = list(filter(None, map(_header, find_messages(path))))
    grids = _grouped(headers, lambda header: header["md5GridSection"])
    return [_container(path, group) for group in grids] or [Container(path.name, {}, path=path)]


def _grouped(headers: list[Header], key: Callable[[Header], Any]) -> list[list[Header]]:
    groups: dict[Any, list[Header]] = {}
    for header in headers:
        groups.setdefault(key(header), []).append(header)
    return list(groups.values())


def _header(message: GribMessage) -> Header | None:
    """The keys of a message, or None if its field is not at or near the surface."""
    header: Header = {"message": message}
    with _decoded(message) as (eccodes, handle):
        for keys, kind in ((_TEXT_KEYS, str), (_NUMBER_KEYS, int)):
            for key in keys.split():
                defined = eccodes.codes_is_defined(handle, key)
                header[key] = eccodes.codes_get(handle, key, kind) if defined else None
        if header["typeOfLevel"] not in _LEVEL_TYPES:
            return None
        header["parameter"] = parameter(header)
        header["statistic"] = grib_statistic(header)
        header["seconds"] = 0
        if header["stepType"] == "avg":
            start, end, unit = (
                eccodes.codes_get(handle, key, int) for key in ("startStep", "endStep", "stepUnits")
            )
            header["seconds"] = (end - start) * _STEP_SECONDS.get(unit, 0)
        header["positions"] = own_positions(eccodes, handle)
        header["placed"] = eccodes.codes_is_defined(handle, "latitudes")
        header["reduced"] = False
        if header["gridType"] == "reduced_gg":
            lengths = eccodes.codes_get_array(handle, "pl")
            west = eccodes.codes_get(handle, "longitudeOfFirstGridPointInDegrees")
            if lengths.sum() == header["numberOfDataPoints"] and lengths.all() and west == 0:
                header |= {"reduced": True, "Ni": int(lengths.max())}
    return header


def _container(path: Path, headers: list[Header]) -> Container:
    first = headers[0]
    columns, rows = first["Ni"] or 0, first["Nj"] or 0
    dims, shape = ("y", "x"), (rows, columns)
    if first["jPointsAreConsecutive"]:
        dims, shape = ("x", "y"), (columns, rows)

    variables = _coordinates(path, first, dims, shape)
    # Instants come first, so that they keep the plain name beside a mean or a maximum.
    headers = sorted(headers, key=lambda header: header["stepType"] != "instant")
    for group in _grouped(
        headers, lambda header: (header["parameter"].name, header["stepType"], header["statistic"])
    ):
        name = f"{group[0]['parameter'].name} {group[0]['statistic']}".strip().replace(" ", "_")
        if name in variables:
            name += f"_{group[0]['stepType']}"
        variables |= _field(path, name, group, dims, shape)
    note = "reduced Gaussian rows are interpolated to a full grid" if first["reduced"] else ""
    return Container(path.name, variables, path=path, note=note)


def _coordinates(
    path: Path, header: Header, dims: tuple[str, str], shape: tuple[int, int]
) -> dict[str, FileVariable]:
    messages, identity = (header["message"],), header["md5GridSection"]
    lon: Data = _GribValues(messages, "longitudes", shape)
    lat: Data = _GribValues(messages, "latitudes", shape, reduced=header["reduced"])
    variables = {}
    if header["reduced"]:
        lon = _EvenLongitudes(shape)
    elif shape[0] * shape[1] != header["numberOfDataPoints"]:
        lon = lat = _Unreadable(
            f"{path.name} is on a GRIB grid of type {header['gridType']}, which has no rows and "
            "columns. Download it on a regular grid, or convert it, for example with: "
            "cdo setgridtype,regular"
        )
    elif not header["placed"]:
        lon = lat = _Unreadable(
            f"{path.name} is on a GRIB grid of type {header['gridType']}, whose positions ecCodes "
            "cannot give. Download it on another grid, or convert it with: wgrib2 -new_grid"
        )
    elif header["positions"]:
        lon, lat = header["positions"], replace(header["positions"], part=1)
    if header["iScansNegatively"] and not isinstance(lon, _Unreadable | _EvenLongitudes):
        variables["x"] = FileVariable.of("x", ("x",), -np.arange(header["Ni"]))
    return variables | by_name(
        FileVariable("longitude", dims, shape, lon, identity=identity),
        FileVariable("latitude", dims, shape, lat, identity=identity),
    )


def _field(
    path: Path, name: str, headers: list[Header], dims: tuple[str, str], shape: tuple[int, int]
) -> dict[str, FileVariable]:
    """A variable with one record a message, and the coordinates that tell the records apart."""
    first, record = headers[0], f"{name}_record"
    messages = tuple(header["message"] for header in headers)
    attrs = {"long_name": first["parameter"].long_name, "units": first["parameter"].units}
    attrs |= {f"GRIB_{key}": first[key] for key in ("shortName", "stepType", "typeOfLevel")}
    attrs |= {"short_name": first["parameter"].name, STATISTIC: first["statistic"]}
    # ecCodes names this bit on some grids only, and not on GRIB 2's polar stereographic one.
    if (flags := first["resolutionAndComponentFlags"]) is not None:
        attrs["GRIB_uvRelativeToGrid"] = int(bool(flags & _ALONG_GRID))
    data = _GribValues(
        messages, "values", shape, bool(first["alternativeRowScanning"]), first["reduced"]
    )
    coordinates: dict[str, list[Any]] = {
        "time": [_time(path, header, "validity") for header in headers],
        "forecast_reference_time": [_time(path, header, "data") for header in headers],
        "realization": [member(header) for header in headers],
        "expver": [header["expver"] or "" for header in headers],
    }
    labels = [
        FileVariable.of(f"{name}_{kind}", (record,), values, standard_name=kind, long_name="GRIB")
        for kind, values in coordinates.items()
    ]
    if any(header["seconds"] for header in headers):
        ends = zip(coordinates["time"], headers, strict=True)
        bounds = [(end - header["seconds"] * SECOND, end) for end, header in ends]
        labels.append(FileVariable.of(f"{name}_time_bounds", (record, "bounds"), bounds))
    return by_name(
        FileVariable(name, (record, *dims), (len(headers), *shape), data, attrs), *labels
    )


def _time(path: Path, header: Header, kind: str) -> np.datetime64:
    date, clock = header[f"{kind}Date"], header[f"{kind}Time"]
    try:
        return np.datetime64(datetime.strptime(f"{date:08d}{clock:04d}", "%Y%m%d%H%M"), "s")
    except (ValueError, TypeError):
        raise InputError(f"{path} is damaged: a GRIB message is dated {date} {clock}.") from None
