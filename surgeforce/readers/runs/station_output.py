"""The station output of SFINCS, Delft3D FM, SCHISM and ROMS, and a plain table of levels.

Each reader takes a run's folder or the file itself, and gives None if that is not its model's.
"""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice
from surgeforce.core.times import SECOND
from surgeforce.io.control_text import Value, namelists
from surgeforce.readers.gridded.times import decode_dates
from surgeforce.readers.meshes.unstructured import NodeList
from surgeforce.readers.observations import read_observations
from surgeforce.readers.runs.run import (
    Series,
    StationOutput,
)
from surgeforce.readers.runs.station_files import (
    attributes_of,
    columns_of,
    control_text,
    epsg_code,
    file_named,
    filled_lines,
    in_degrees,
    netcdf_output,
    netcdf_with,
    text_series,
)

TABLE_NAME = "levels"
_DEGREES = "EPSG:4326"
_SCHISM_START = (("year", 2000), ("month", 1), ("day", 1))
_XY = np.dtype([("x", "f8"), ("y", "f8")])


def read_sfincs(path: Path) -> StationOutput | None:
    file = netcdf_with(path, ["sfincs_his.nc"], "point_zs", "station_x", "station_y")
    if file is None:
        return _sfincs_text(path)
    variables = file.variables
    assert file.path
    # The status is written at the very end.
    if "status" in variables and (variables["status"].numbers() > 0).any():
        raise InputError(
            f"{file.path} says that SFINCS stopped early, as the run blew up. See its sfincs.log."
        )
    settings = {key: str(value) for key, value in attributes_of(file, "inp").items()}
    settings = _sfincs_settings(file.path.parent) | settings
    if epsg := epsg_code(file, "crs"):
        settings["epsg"] = epsg
    x, y = (variables[f"station_{axis}"].numbers() for axis in "xy")
    return netcdf_output(
        file,
        "point_zs",
        _sfincs_degrees(file.path, x, y, settings),
        bed=variables["point_zb"].numbers() if "point_zb" in variables else None,
        end=_sfincs_time(settings.get("tstop", "")),
    )


def _sfincs_text(path: Path) -> StationOutput | None:
    """Under any outputformat but net."""
    if (file := file_named(path, "zst.txt")) is None:
        return None
    settings = _sfincs_settings(file.parent)
    zero, listed = _sfincs_time(settings.get("tref", "")), file.parent / settings.get("obsfile", "")
    if zero is None or not listed.is_file():
        raise InputError(
            f"{file} gives neither dates nor places. Put the run's sfincs.inp beside it, with "
            "its tref and its obsfile."
        )
    lines = filled_lines(listed)
    x, y = columns_of(listed, lines, _XY, "a station (x, y)")
    names = [
        found[2].strip() if (found := re.search(r"(['\"])(.*?)\1", line)) else ""
        for _, line in lines
    ]
    end = _sfincs_time(settings.get("tstop", ""))
    return StationOutput(
        file,
        *_sfincs_degrees(file, x, y, settings),
        names,
        partial(text_series, file, x.size, [-999.0]),
        zero,
        0.0 if end is None else float((end - zero) / SECOND),
    )


def _sfincs_settings(folder: Path) -> dict[str, str]:
    """Of two copies of a keyword, SFINCS takes the first."""
    pairs = re.findall(r"(?m)^(\w+)[ \t]*=[ \t]*([^!#\n]*)", control_text(folder / "sfincs.inp"))
    return {key: value.strip() for key, value in reversed(pairs)}


def _sfincs_time(text: str) -> np.datetime64 | None:
    with suppress(ValueError):
        return np.datetime64(datetime.strptime(text.strip()[:15], "%Y%m%d %H%M%S"), "s")
    return None


def _sfincs_degrees(
    file: Path, x: np.ndarray, y: np.ndarray, settings: Mapping[str, str]
) -> tuple[np.ndarray, np.ndarray]:
    crs, zone = None, re.fullmatch(r"(\d\d?)([NS])", settings.get("utmzone", "").strip().upper())
    if settings.get("crsgeo") == "1":
        crs = _DEGREES
    elif re.fullmatch(r"[1-9]\d*", settings.get("epsg", "")):
        crs = f"EPSG:{settings['epsg']}"
    elif zone:
        crs = f"EPSG:32{6 if zone[2] == 'N' else 7}{int(zone[1]):02d}"
    return in_degrees(file, x, y, crs, "Add its code to the sfincs.inp there, as in epsg = 32616.")


def read_dflowfm(path: Path) -> StationOutput | None:
    folders = ("", "DFM_OUTPUT_*/", "output/", "*/DFM_OUTPUT_*/", "*/output/")
    patterns = [f"{folder}*_his.nc" for folder in folders]
    file = netcdf_with(path, patterns, "waterlevel", *(f"station_{a}_coordinate" for a in "xy"))
    if file is None:
        return None
    variables, names = file.variables, ("station_x_coordinate", "station_y_coordinate")
    assert file.path
    crs = None
    if "station_lon" in variables and "station_lat" in variables:
        names, crs = ("station_lon", "station_lat"), _DEGREES
    elif variables[names[0]].text("units").startswith("degree"):
        crs = _DEGREES
    elif epsg := epsg_code(file, "projected_coordinate_system"):
        crs = f"EPSG:{epsg}"
    # If any station moves, all have a position at each time.
    x, y = (variables[name].numbers(time=0) for name in names)
    remedy = "Give the model's net file an EPSG code, or have it write longitudes and latitudes."
    bed = variables.get("bedlevel")
    return netcdf_output(
        file,
        "waterlevel",
        in_degrees(file.path, x, y, crs, remedy),
        bed=bed.numbers() if bed and len(bed.dims) == 1 else None,
    )


def read_roms(path: Path) -> StationOutput | None:
    file = netcdf_with(path, ["*sta*.nc", "*/*sta*.nc"], "zeta", "Ipos", "ocean_time")
    if file is None:
        return None
    variables = file.variables
    assert file.path
    names = ("lon_rho", "lat_rho")
    if not variables.keys() >= set(names):
        raise InputError(
            f"{file.path} has no lon_rho and lat_rho, so its stations cannot be placed. ROMS "
            "writes them for a spherical grid."
        )
    lon, lat = (variables[name].numbers() for name in names)
    places = in_degrees(file.path, lon, lat, _DEGREES)
    end, bed = None, None
    if variables.keys() >= {"dstart", "ntimes", "dt"}:
        length = round(float(variables["ntimes"].numbers() * variables["dt"].numbers())) * SECOND
        end = decode_dates(file.place(variables["dstart"]), variables["dstart"])[()] + length
    if variables.keys() >= {"h", "Dcrit"}:
        bed = variables["Dcrit"].numbers() - variables["h"].numbers()
    has_tide = "SSH_TIDES" in str(file.attrs.get("CPP_options"))
    return netcdf_output(file, "zeta", places, bed, end, has_tide)


def read_schism(path: Path) -> StationOutput | None:
    if (file := file_named(path, "staout_1") or file_named(path / "outputs", "staout_1")) is None:
        return None
    folder = file.parent if (file.parent / "station.in").is_file() else file.absolute().parents[1]
    listed, control = folder / "station.in", folder / "param.nml"
    if not (listed.is_file() and control.is_file()):
        raise InputError(
            f"{file} gives neither dates nor places. Put the run's param.nml and station.in in "
            "its folder, or in the one above."
        )
    lines = filled_lines(listed)[1:]
    (count,) = columns_of(listed, lines[:1], np.dtype([("n", "i8")]), "the number of stations")[0]
    lines = lines[1 : 1 + count]
    row = np.dtype([("number", "f8"), *_XY.descr])
    _, x, y = columns_of(listed, lines, row, "a station (number, x, y, z)")
    names = [line.partition("!")[2].strip(" \t'\"") for _, line in lines]

    text = control_text(control)
    groups = (found for name in ("CORE", "OPT") for found in islice(namelists(text, name), 1))
    values = {key: value for group in groups for key, value in group.values.items()}
    setting = partial(_number, control, values)
    year, month, day = (setting(f"start_{key}", usual) for key, usual in _SCHISM_START)
    try:
        start = datetime(int(year), int(month), int(day))
    except (ValueError, OverflowError):
        raise InputError(
            f"{control}: start_year, start_month and start_day are not a date. Correct them."
        ) from None
    # utc_start is the hours by which the model's clock is behind UTC.
    hours = setting("start_hour", 0) + setting("utc_start", 0)
    if setting("ics", 1) == 2:
        lon, lat = in_degrees(file, x, y, _DEGREES)
    elif (folder / "hgrid.ll").is_file() and (folder / "hgrid.gr3").is_file():
        lon, lat = _by_twin_meshes(folder, x, y)
    else:
        remedy = "Put the run's hgrid.gr3 and hgrid.ll beside its param.nml."
        lon, lat = in_degrees(file, x, y, None, remedy)
    return StationOutput(
        file,
        lon,
        lat,
        names,
        # These mark a station outside the mesh, in new and old releases.
        partial(text_series, file, x.size, [1e7, -1e7, -9999.0]),
        np.datetime64(start, "s") + round(3600 * hours) * SECOND,
        86_400 * setting("rnday", 0),
    )


def _number(path: Path, values: Mapping[str, Value], key: str, default: float) -> float:
    if (value := values.get(key)) is None:
        return default
    if not np.isfinite(value.number):
        raise InputError(
            f"{path}, line {value.line}: {key} is {value.word!r}, which is not a number. Give the "
            "run's own file."
        )
    return value.number


def _by_twin_meshes(folder: Path, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Degrees by a plane through the nearest nodes, whose places both files give."""
    from scipy.spatial import KDTree

    flat, round_ = (NodeList(folder / f"hgrid.{end}", with_depth=False) for end in ("gr3", "ll"))
    if flat.x.size != round_.x.size:
        raise InputError(
            f"{flat.path} has {flat.x.size:,} nodes, but {round_.path} has {round_.x.size:,}. "
            "Give the run's own pair."
        )
    nodes = KDTree(np.c_[flat.x, flat.y]).query(np.c_[x, y], min(16, flat.x.size))[1]
    offsets = np.dstack([np.ones(nodes.shape), (flat.x[nodes].T - x).T, (flat.y[nodes].T - y).T])
    weights = np.linalg.pinv(offsets)[:, 0]
    lon = np.unwrap(round_.x[nodes], period=360)
    return (weights * lon).sum(axis=1), (weights * round_.y[nodes]).sum(axis=1)


def read_level_table(path: Path) -> StationOutput | None:
    """Anything that is read as gauges are, in which each station has a series."""
    files = [path] if path.is_file() else sorted(path.glob(f"{TABLE_NAME}.*"))
    if not files:
        return None
    example = "id,lon,lat,time (UTC),water level (m)"
    table = read_observations(files, ("water_level", "surge"), example)
    found = {
        station: series.get("water_level") or series["surge"]
        for station, series in table.by_station().items()
    }
    if len({station.storm for station in found}) > 1:
        raise InputError(f"{files[0]} has several storms. Give each run a table of its own.")
    zero = min(series.times[0] for series in found.values())
    every = [_with_gaps((at.times - zero) / SECOND, at.values) for at in found.values()]

    def read(positions: np.ndarray, notices: list[Notice]) -> list[Series]:
        notices += table.notices
        return [every[position] for position in positions]

    lon, lat = np.array([(station.lon, station.lat) for station in found]).T
    return StationOutput(files[0], lon, lat, [station.id for station in found], read, zero)


def _with_gaps(seconds: np.ndarray, values: np.ndarray) -> Series:
    """Where rows are blank or missing, the station is dry."""
    if not (steps := np.diff(seconds)).size:
        return seconds, values
    after = 1 + np.flatnonzero(steps > 1.5 * np.median(steps))
    middles = (seconds[after - 1] + seconds[after]) / 2
    return np.insert(seconds, after, middles), np.insert(values, after, np.nan)


# By the model's name. The first to know a run reads it.
STATION_READERS: dict[str, Callable[[Path], StationOutput | None]] = {
    "SFINCS": read_sfincs,
    "Delft3D FM": read_dflowfm,
    "SCHISM": read_schism,
    "ROMS": read_roms,
    "a table": read_level_table,
}
