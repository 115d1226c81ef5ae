"""The station output of SFINCS, Delft3D FM, SCHISM and ROMS, and a plain table of levels.

Each reader takes a run's folder or the file itself, and gives None if that is not its model's.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice
from surgeforce.core.projection import projection_of
from surgeforce.core.times import SECOND
from surgeforce.io.container import Container, FileVariable, Packing
from surgeforce.io.fortran_rows import MAX_BYTES, FortranRows
from surgeforce.io.netcdf import close_files, netcdf_groups
from surgeforce.io.text import read_lines, read_text
from surgeforce.readers.gridded.times import decode_dates
from surgeforce.readers.meshes.unstructured import NodeList
from surgeforce.readers.observations import read_observations
from surgeforce.readers.runs.run import (
    BlowUpCheck,
    Series,
    StationOutput,
    by_point,
    cut_short,
    provenance,
)

TABLE_NAME = "levels"
_DEGREES = "EPSG:4326"
_CONTROL_BYTES = 10**7
_BLOCK_VALUES = 2_000_000
# In metres. Under less water than this a station is dry, and its level is that of the ground.
_FILM = 0.01
_SCHISM_START = (("year", 2000), ("month", 1), ("day", 1))
# SCHISM goes on to another line after so many stations.
_LONGEST_ROW = 6000
_XY = np.dtype([("x", "f8"), ("y", "f8")])


def read_sfincs(path: Path) -> StationOutput | None:
    file = _netcdf_with(path, ["sfincs_his.nc"], "point_zs", "station_x", "station_y")
    if file is None:
        return _sfincs_text(path)
    variables = file.variables
    assert file.path
    # The status is written at the very end.
    if "status" in variables and (variables["status"].numbers() > 0).any():
        raise InputError(
            f"{file.path} says that SFINCS stopped early, as the run blew up. See its sfincs.log."
        )
    settings = {key: str(value) for key, value in _attributes(file, "inp").items()}
    settings = _sfincs_settings(file.path.parent) | settings
    if epsg := _epsg(file, "crs"):
        settings["epsg"] = epsg
    x, y = (variables[f"station_{axis}"].numbers() for axis in "xy")
    return _netcdf_output(
        file,
        "point_zs",
        _sfincs_degrees(file.path, x, y, settings),
        bed=variables["point_zb"].numbers() if "point_zb" in variables else None,
        end=_sfincs_time(settings.get("tstop", "")),
    )


def _sfincs_text(path: Path) -> StationOutput | None:
    """Under any outputformat but net."""
    if (file := _named(path, "zst.txt")) is None:
        return None
    settings = _sfincs_settings(file.parent)
    zero, listed = _sfincs_time(settings.get("tref", "")), file.parent / settings.get("obsfile", "")
    if zero is None or not listed.is_file():
        raise InputError(
            f"{file} gives neither dates nor places. Put the run's sfincs.inp beside it, with "
            "its tref and its obsfile."
        )
    lines = _filled_lines(listed)
    x, y = _columns(listed, lines, _XY, "a station (x, y)")
    names = [
        found[2].strip() if (found := re.search(r"(['\"])(.*?)\1", line)) else ""
        for _, line in lines
    ]
    end = _sfincs_time(settings.get("tstop", ""))
    return StationOutput(
        file,
        *_sfincs_degrees(file, x, y, settings),
        names,
        partial(_text_series, file, x.size, [-999.0]),
        zero,
        0.0 if end is None else float((end - zero) / SECOND),
    )


def _sfincs_settings(folder: Path) -> dict[str, str]:
    """Of two copies of a keyword, SFINCS takes the first."""
    pairs = re.findall(r"(?m)^\s*(\w+)\s*=[ \t]*([^!#\n]*)", _text_of(folder / "sfincs.inp"))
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
    return _degrees(file, x, y, crs, "Add its code to the sfincs.inp there, as in epsg = 32616.")


def read_dflowfm(path: Path) -> StationOutput | None:
    folders = ("", "DFM_OUTPUT_*/", "output/", "*/DFM_OUTPUT_*/", "*/output/")
    patterns = [f"{folder}*_his.nc" for folder in folders]
    file = _netcdf_with(path, patterns, "waterlevel", *(f"station_{a}_coordinate" for a in "xy"))
    if file is None:
        return None
    variables, names = file.variables, ("station_x_coordinate", "station_y_coordinate")
    assert file.path
    crs = None
    if "station_lon" in variables and "station_lat" in variables:
        names, crs = ("station_lon", "station_lat"), _DEGREES
    elif variables[names[0]].text("units").startswith("degree"):
        crs = _DEGREES
    elif epsg := _epsg(file, "projected_coordinate_system"):
        crs = f"EPSG:{epsg}"
    # If any station moves, all have a position at each time.
    x, y = (variables[name].numbers(time=0) for name in names)
    remedy = "Give the model's net file an EPSG code, or have it write longitudes and latitudes."
    bed = variables.get("bedlevel")
    return _netcdf_output(
        file,
        "waterlevel",
        _degrees(file.path, x, y, crs, remedy),
        bed=bed.numbers() if bed and len(bed.dims) == 1 else None,
    )


def read_roms(path: Path) -> StationOutput | None:
    file = _netcdf_with(path, ["*sta*.nc", "*/*sta*.nc"], "zeta", "Ipos", "ocean_time")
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
    places = _degrees(file.path, lon, lat, _DEGREES)
    end, bed = None, None
    if variables.keys() >= {"dstart", "ntimes", "dt"}:
        length = round(float(variables["ntimes"].numbers() * variables["dt"].numbers())) * SECOND
        end = decode_dates(file.place(variables["dstart"]), variables["dstart"])[()] + length
    if variables.keys() >= {"h", "Dcrit"}:
        bed = variables["Dcrit"].numbers() - variables["h"].numbers()
    has_tide = "SSH_TIDES" in str(file.attrs.get("CPP_options"))
    return _netcdf_output(file, "zeta", places, bed, end, has_tide)


def read_schism(path: Path) -> StationOutput | None:
    if (file := _named(path, "staout_1") or _named(path / "outputs", "staout_1")) is None:
        return None
    folder = file.parent if (file.parent / "station.in").is_file() else file.absolute().parents[1]
    listed, control = folder / "station.in", folder / "param.nml"
    if not (listed.is_file() and control.is_file()):
        raise InputError(
            f"{file} gives neither dates nor places. Put the run's param.nml and station.in in "
            "its folder, or in the one above."
        )
    lines = _filled_lines(listed)[1:]
    (count,) = _columns(listed, lines[:1], np.dtype([("n", "i8")]), "the number of stations")[0]
    lines = lines[1 : 1 + count]
    row = np.dtype([("number", "f8"), *_XY.descr])
    _, x, y = _columns(listed, lines, row, "a station (number, x, y, z)")
    names = [line.partition("!")[2].strip(" \t'\"") for _, line in lines]

    setting = partial(_namelist_number, control, re.sub("!.*", "", _text_of(control)))
    year, month, day = (setting(f"start_{key}", usual) for key, usual in _SCHISM_START)
    try:
        start = datetime(int(year), int(month), int(day))
    except (ValueError, OverflowError):
        raise InputError(
            f"{control}: start_year, start_month and start_day make no date. Give the run's own."
        ) from None
    # utc_start is the hours by which the model's clock is behind UTC.
    hours = setting("start_hour", 0) + setting("utc_start", 0)
    if setting("ics", 1) == 2:
        lon, lat = _degrees(file, x, y, _DEGREES)
    elif (folder / "hgrid.ll").is_file() and (folder / "hgrid.gr3").is_file():
        lon, lat = _by_twin_meshes(folder, x, y)
    else:
        remedy = "Put the run's hgrid.gr3 and hgrid.ll beside its param.nml."
        lon, lat = _degrees(file, x, y, None, remedy)
    return StationOutput(
        file,
        lon,
        lat,
        names,
        # These mark a station outside the mesh, in new and old releases.
        partial(_text_series, file, x.size, [1e7, -1e7, -9999.0]),
        np.datetime64(start, "s") + round(3600 * hours) * SECOND,
        86_400 * setting("rnday", 0),
    )


def _namelist_number(path: Path, text: str, key: str, default: float) -> float:
    """Of two copies of a key, Fortran takes the last."""
    *_, value = str(default), *re.findall(rf"(?i)(?<!\w){key}\s*=\s*([^\s,/]+)", text)
    with suppress(ValueError):
        if np.isfinite(number := float(value.lower().replace("d", "e"))):
            return number
    raise InputError(f"{path}: {key} is {value!r}, which is no number. Give the run's own file.")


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


def _degrees(
    file: Path, x: np.ndarray, y: np.ndarray, crs: str | None, remedy: str = ""
) -> tuple[np.ndarray, np.ndarray]:
    """With no ``crs`` from the model, it takes that of our forcing in the run's folder."""
    crs = crs or next(filter(None, map(_forcing_crs, file.absolute().parents[:3])), None)
    if crs is None:
        raise InputError(
            f"{file} does not say in which coordinate system its stations are. {remedy}"
        )
    x, y = np.asarray(x, float), np.asarray(y, float)
    projection = projection_of(crs)
    lon, lat = projection.to_degrees(x, y) if projection else (x, y)
    if (odd := np.flatnonzero(~((np.abs(lon) <= 360) & (np.abs(lat) <= 90)))).size:
        raise InputError(
            f"{file}: station {odd[0] + 1} is at ({x[odd[0]]:g}, {y[odd[0]]:g}), which is no place "
            f"in {crs}. Check the model's coordinate system and its list of stations."
        )
    return lon, lat


def _forcing_crs(folder: Path) -> str | None:
    with suppress(KeyError, TypeError, AttributeError):
        outputs = provenance(folder)["config"]["outputs"]
        if len(named := {str(output["crs"]) for output in outputs if output.get("crs")}) == 1:
            return named.pop()
    return None


def _named(path: Path, name: str) -> Path | None:
    file = path if path.name == name else path / name
    return file if file.is_file() else None


def _text_of(path: Path) -> str:
    return read_text(path, limit=_CONTROL_BYTES, what="model's") if path.is_file() else ""


def _filled_lines(path: Path) -> list[tuple[int, str]]:
    return [pair for pair in enumerate(_text_of(path).split("\n"), 1) if pair[1].strip()]


def _columns(
    path: Path, lines: Sequence[tuple[int, str]], row: np.dtype, content: str
) -> list[np.ndarray]:
    if not lines:
        raise InputError(f"{path} ends where {content} should follow. Give the run's own file.")
    numbers, texts = zip(*lines, strict=True)
    values = FortranRows(path, "stations").parse(list(texts), numbers, row, content)
    return [values[name] for name in row.names or ()]


def _text_series(
    file: Path, count: int, gaps: Sequence[float], positions: np.ndarray, notices: list[Notice]
) -> list[Series]:
    """From rows of the model's seconds, and then a level for each of ``count`` stations."""
    check, seconds, records = BlowUpCheck(file), [], []
    for row in _text_rows(file, count):
        seconds.append(row[0])
        records.append(check(row[1:], np.isin(row[1:], gaps))[positions])
    return by_point(file, np.array(seconds), np.array(records), notices)


def _text_rows(file: Path, count: int) -> Iterator[np.ndarray]:
    with file.open("rb") as stream:
        stream.seek(max(file.stat().st_size - 1, 0))
        if stream.read() != b"\n":
            raise cut_short(file, "does not end with a whole record")
    words: list[str] = []
    lines = read_lines(file, limit=MAX_BYTES, what="model output")
    for number, line in enumerate(lines, 1):
        # Fortran writes stars for a number that does not fit.
        words += (more := re.sub(r"\*+", " inf ", line).split())
        if not more or (len(words) <= count and len(more) >= _LONGEST_ROW):
            continue
        if len(words) != count + 1:
            raise InputError(
                f"{file}, line {number}: there are {len(words) - 1} levels, but the run lists "
                f"{count} stations. Either the run was cut short, or that list has been changed."
            )
        try:
            yield np.array(words, float)
        except ValueError:
            raise cut_short(file, f"breaks off, or is damaged, at line {number}") from None
        words = []


def _netcdf_with(path: Path, patterns: Sequence[str], *names: str) -> Container | None:
    """The file that has these variables: this one, or the one that a pattern finds in a folder."""
    files = [path] if path.suffix in (".nc", ".nc4") and path.is_file() else []
    files += (file for pattern in patterns for file in sorted(path.glob(pattern)))
    # A restart file has "sta" in its name too, and may have been left half written.
    opened = (netcdf_groups(file)[""] for file in files if file.stem != "restart")
    found = [file for file in opened if file.variables.keys() >= set(names)]
    if len(found) > 1:
        raise InputError(
            f"{path} has more than one file of levels at stations, such as {found[0].path} and "
            f"{found[1].path}. Give the one that you mean in the folder's place."
        )
    return found[0] if found else None


def _attributes(file: Container, name: str) -> Mapping[str, Any]:
    return file.variables[name].attrs if name in file.variables else {}


def _epsg(file: Container, name: str) -> str | None:
    """A model that was given none writes 0."""
    attributes = {key.lower(): value for key, value in _attributes(file, name).items()}
    found = re.search(r"[1-9]\d{3,}", f"{attributes.get('epsg')} {attributes.get('epsg_code')}")
    return found and found[0]


def _netcdf_output(
    file: Container,
    name: str,
    places: tuple[np.ndarray, np.ndarray],
    bed: np.ndarray | None = None,
    end: np.datetime64 | None = None,
    has_tide: bool = False,
) -> StationOutput:
    """The variable ``name`` has levels by time and station. ``bed`` is the level of a dry one."""
    path, level = file.path, file.variables[name]
    assert path
    if len(level.dims) != 2 or (time := file.axis(level.dims[0])) is None:
        raise InputError(
            f"{file.place(level)} has the dimensions {', '.join(level.dims)}, and the model writes "
            "time and then station. Give the model's own file."
        )
    times = decode_dates(file.place(time), time)
    if not times.size or np.isnat(times).any():
        raise cut_short(path, "has records with no time" if times.size else "has no records")
    texts = {variable.name: variable for variable in file.along(level.dims[1:])}
    labels = texts["station_name"].stored().tolist() if "station_name" in texts else []
    names = [text.decode(errors="replace") if isinstance(text, bytes) else text for text in labels]
    read = partial(_netcdf_series, path, level, (times - times[0]) / SECOND, bed)
    last_second = 0.0 if end is None else float((end - times[0]) / SECOND)
    return StationOutput(
        path, *places, [str(name).strip() for name in names], read, times[0], last_second, has_tide
    )


def _netcdf_series(
    path: Path,
    level: FileVariable,
    seconds: np.ndarray,
    bed: np.ndarray | None,
    positions: np.ndarray,
    notices: list[Notice],
) -> list[Series]:
    check, packing, records = BlowUpCheck(path), Packing.of(level.attrs), []
    length = max(_BLOCK_VALUES // level.shape[1], 1)
    try:
        for start in range(0, seconds.size, length):
            stored = level.data[slice(start, start + length), slice(None)]
            # A fill value stands for a dry point, but a NaN for a run that blew up.
            for values in packing.unpack(stored, np.float64, missing=-np.inf):
                dry = values <= (-np.inf if bed is None else np.fmax(bed + _FILM, -np.inf))
                records.append(check(values, dry)[positions])
    finally:
        close_files()
    return by_point(path, seconds, np.array(records), notices)


# By the model's name. The first to know a run reads it.
STATION_READERS: dict[str, Callable[[Path], StationOutput | None]] = {
    "SFINCS": read_sfincs,
    "Delft3D FM": read_dflowfm,
    "SCHISM": read_schism,
    "ROMS": read_roms,
    "a table": read_level_table,
}
