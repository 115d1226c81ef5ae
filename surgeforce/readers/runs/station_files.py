"""What the models' station files share: series as text or NetCDF, and places on a map."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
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
from surgeforce.readers.runs.run import (
    BlowUpCheck,
    Series,
    StationOutput,
    by_point,
    cut_short,
    provenance,
)

_CONTROL_BYTES = 10**7
_BLOCK_VALUES = 2_000_000
# In metres. Under less water than this a station is dry, and its level is that of the ground.
_FILM = 0.01
# SCHISM goes on to another line after so many stations.
_LONGEST_ROW = 6000
# What ROMS writes for a station on land or off its grid, often with no fill value declared.
_ROMS_BLANK = 1e37


def in_degrees(
    file: Path, x: np.ndarray, y: np.ndarray, crs: str | None, remedy: str = ""
) -> tuple[np.ndarray, np.ndarray]:
    """With no ``crs`` from the model, it takes that of our forcing in the run's folder."""
    crs = crs or next(filter(None, map(_forcing_crs, file.absolute().parents[:3])), None)
    if crs is None:
        raise InputError(
            f"{file} does not say in which coordinate system its stations are. {remedy}"
        )
    placed = ~(np.isnan(x + y) | np.isclose(x, _ROMS_BLANK))
    if not placed.any():
        raise InputError(f"{file} has no station that lies in the model. Check their positions.")
    x, y = (np.where(placed, axis, np.nan).astype(float) for axis in (x, y))
    projection = projection_of(crs)
    lon, lat = projection.to_degrees(x, y) if projection else (x, y)
    if (odd := np.flatnonzero(placed & ~((np.abs(lon) <= 360) & (np.abs(lat) <= 90)))).size:
        raise InputError(
            f"{file}: station {odd[0] + 1} is at ({x[odd[0]]:g}, {y[odd[0]]:g}), which is not a "
            f"position in {crs}. Check the model's coordinate system and its list of stations."
        )
    return np.where(placed, lon, np.nan), lat


def _forcing_crs(folder: Path) -> str | None:
    with suppress(KeyError, TypeError, AttributeError):
        outputs = provenance(folder)["config"]["outputs"]
        if len(named := {str(output["crs"]) for output in outputs if output.get("crs")}) == 1:
            return named.pop()
    return None


def file_named(path: Path, name: str) -> Path | None:
    file = path if path.name == name else path / name
    return file if file.is_file() else None


def control_text(path: Path) -> str:
    return read_text(path, limit=_CONTROL_BYTES, what="model's") if path.is_file() else ""


def filled_lines(path: Path) -> list[tuple[int, str]]:
    return [pair for pair in enumerate(control_text(path).split("\n"), 1) if pair[1].strip()]


def columns_of(
    path: Path, lines: Sequence[tuple[int, str]], row: np.dtype, content: str
) -> list[np.ndarray]:
    if not lines:
        raise InputError(f"{path} ends where {content} should follow. Give the run's own file.")
    numbers, texts = zip(*lines, strict=True)
    values = FortranRows(path, "stations").parse(list(texts), numbers, row, content)
    return [values[name] for name in row.names or ()]


def text_series(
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


def netcdf_with(path: Path, patterns: Sequence[str], *names: str) -> Container | None:
    """The file that has these variables: this one, or the one that a pattern finds in a folder."""
    files = [path] if path.suffix in (".nc", ".nc4") and path.is_file() else []
    files += (file for pattern in patterns for file in sorted(path.glob(pattern)))
    # A restart file has "sta" in its name too, and may have been left half written.
    opened = (netcdf_groups(file)[""] for file in files if file.stem != "restart")
    found = [file for file in opened if file.variables.keys() >= set(names)]
    if len(found) > 1:
        raise InputError(
            f"{path} has more than one file of levels at stations, such as {found[0].path} and "
            f"{found[1].path}. Give the one that you mean instead of the folder."
        )
    return found[0] if found else None


def attributes_of(file: Container, name: str) -> Mapping[str, Any]:
    return file.variables[name].attrs if name in file.variables else {}


def epsg_code(file: Container, name: str) -> str | None:
    """A model that was given none writes 0."""
    attributes = {key.lower(): value for key, value in attributes_of(file, name).items()}
    found = re.search(r"[1-9]\d{3,}", f"{attributes.get('epsg')} {attributes.get('epsg_code')}")
    return found and found[0]


def netcdf_output(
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
                dry |= np.isclose(values, _ROMS_BLANK)
                records.append(check(values, dry)[positions])
    finally:
        close_files()
    return by_point(path, seconds, np.array(records), notices)
