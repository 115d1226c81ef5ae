"""SFINCS: wind and pressure as three text files, in the model's own coordinates."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np

from surgeforce.core.arrays import magnitude
from surgeforce.core.constants import AIR_DENSITY
from surgeforce.core.layouts import Grid
from surgeforce.core.notices import NoticeKind
from surgeforce.core.times import SECOND
from surgeforce.drag.equivalent import ModelLaw
from surgeforce.formats.expect import OutputError, expect
from surgeforce.formats.format import Fields, Format, Interpolation, Reader, Request, Writer
from surgeforce.formats.reading.fortran_text import TextRecords
from surgeforce.formats.reading.meteo import (
    DragFactor,
    expect_axes,
    expect_padded_times,
    meteo_reader,
    read_model_settings,
)
from surgeforce.formats.records import Encoded, TextFile, WithSpares
from surgeforce.formats.writing.fixed_width import Column, wrapped, wrapped_bytes
from surgeforce.formats.writing.grids import ModelGrid, extent_note, model_grid
from surgeforce.formats.writing.models import (
    PASCALS,
    REAL_WIND,
    Meteo,
    checked,
    comment_lines,
    midnight,
    padded_times,
)

LINES = "sfincs_lines.txt"
SPARES = 1, 1
# SFINCS is calm between the two northernmost rows.
_DEAD_ROWS = 1
_CD, _AIR_DENSITY = 0.0025, 1.25
# Cd by wind speed: constant for equivalent wind, and SFINCS's default for the real wind.
_CD_TABLES = {"equivalent": {0: _CD, 100: _CD}, "original": {0: 0.001, 28: 0.0025, 50: 0.0015}}
_WIND = Column("wind", "m/s", 9, 4, -99.9, 99.9)
_SPEED = {
    "equivalent": Column(
        "equivalent wind, for which SFINCS has a Cd only up to 31 Pa,", "m/s", 9, 4, 0, 99.9
    ),
    "original": Column("wind speed", "m/s", 9, 4, 0, 99.9),
}
_FILES = {
    "sfincs.amu": ("x_wind", "m s-1", _WIND),
    "sfincs.amv": ("y_wind", "m s-1", _WIND),
    "sfincs.amp": ("air_pressure", "Pa", PASCALS),
}

NO_CRS = NoticeKind(
    "{output} has no crs, so it is in degrees, and a SFINCS model in metres would be calm with no "
    'message. Give the model\'s own, such as crs: "EPSG:32616", or "EPSG:4326" under crsgeo = 1.'
)


def _constant_cd(speed: np.ndarray) -> np.ndarray:
    # Equivalent wind is worked out in air of our own density.
    return np.full_like(speed, _CD * _AIR_DENSITY / AIR_DENSITY)


def _default_cd(speed: np.ndarray) -> np.ndarray:
    table = _CD_TABLES["original"]
    return np.interp(speed, [*table], [*table.values()]) * _AIR_DENSITY / AIR_DENSITY


LAW = ModelLaw(_constant_cd)
INTERPOLATION = Interpolation(lambda _: LAW, usual_law=ModelLaw(_default_cd), stress_in_time=True)


@dataclass(frozen=True, eq=False)
class TimedText(TextFile):
    """Text in which each record follows a line of its own, and all those lines are equally long."""

    time_lines: Sequence[bytes] = ()

    def put(self, path: Path, start: int, records: Sequence[Encoded]) -> None:
        for step, (text,) in enumerate(records, start):
            line = np.frombuffer(self.time_lines[step], np.uint8)
            super().put(path, step, [[np.concatenate([line, text])]])

    def get(self, path: Path, step: int) -> Encoded:
        return [super().get(path, step)[0][len(self.time_lines[step]) :]]


def _writer(request: Request) -> Writer:
    grid = model_grid(request, "SFINCS", _DEAD_ROWS)
    layout, time_lines = grid.layout, time_lines_for(padded_times(request, *SPARES))
    meteo, files = Meteo(request, "SFINCS", layout, LAW), {}
    for name, (quantity, unit, column) in _FILES.items():
        record_bytes = len(time_lines[0]) + wrapped_bytes(layout.size, column, grid.x.size)
        text = TimedText(len(time_lines), record_bytes, _header(grid, quantity, unit), time_lines)
        files[name] = WithSpares(text, request.times.size, *SPARES)
    if request.output.crs is None:
        request.notices.append(NO_CRS(output=request.name))

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        values = meteo.values(step, fields[0])
        checked_speed(request, step, layout, *values[:2])
        return {
            name: [wrapped([field.reshape(layout.shape)[::-1].ravel()], column, grid.x.size)]
            for (name, (*_, column)), field in zip(_FILES.items(), values, strict=True)
        }

    lines = _lines(request, grid)
    texts = {LINES: "\n".join(lines) + "\n"}
    return Writer(request, [layout], meteo.needs, files, encode, texts, lines)


def checked_speed(
    request: Request, step: int, layout: Grid, u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    """SFINCS applies no stress past the end of its table."""
    return checked(request, step, layout, [magnitude(u, v)], _SPEED[request.output.wind])[0]


def _header(grid: ModelGrid, quantity: str, unit: str) -> bytes:
    dx, dy = (np.ptp(axis) / (axis.size - 1) for axis in (grid.x, grid.y))
    keys = {
        "FileVersion": "1.03",
        "filetype": "meteo_on_equidistant_grid",
        "n_cols": grid.x.size,
        "n_rows": grid.y.size,
        "grid_unit": "m" if grid.projected else "degree",
        # Values sit at the centres of cells.
        "x_llcorner": round(grid.x[0] - dx / 2, 10),
        "y_llcorner": round(grid.y[0] - dy / 2, 10),
        "dx": round(dx, 12),
        "dy": round(dy, 12),
        "n_quantity": 1,
        "quantity1": quantity,
        "unit1": unit,
        "NODATA_value": -999,
    }
    return "".join(f"{key} = {value}\n" for key, value in keys.items()).encode()


def time_lines_for(times: np.ndarray) -> list[bytes]:
    """Whole numbers, which single precision holds exactly. Only newer versions know seconds."""
    origin = midnight(times[0])
    counts, unit = (times - origin) // SECOND, "seconds"
    if not (counts % 60).any():
        counts, unit = counts // 60, "minutes"
    width = len(str(counts[-1]))
    return [f"TIME = {n:{width}} {unit} since {origin} 00:00:00 +00:00\n".encode() for n in counts]


def _lines(request: Request, grid: ModelGrid) -> list[str]:
    notes = [
        f"The model must be in {request.output.crs if grid.projected else 'degrees'}.",
        extent_note(request, grid, _DEAD_ROWS),
        "Put tstart on a record's time, with tref near it, in UTC. Off the grid SFINCS is calm, "
        "with a pressure of gapres, and past the end it holds the last record.",
    ]
    files = [f"{name.removeprefix('sfincs.')}file = {name}" for name in _FILES]
    return [*files, *shared_lines(request, request.seconds, grid.projected, "spwfile", notes)]


def shared_lines(
    request: Request, dtwnd: int, projected: bool, rivals: str, notes: Sequence[str]
) -> list[str]:
    """The lines that follow the files' own. ``rivals`` are the keywords of the other route."""
    table = _CD_TABLES[request.output.wind]
    law = [
        f"cdnrb = {len(table)}",
        f"cdwnd = {' '.join(map(str, table))}",
        f"cdval = {' '.join(map(str, table.values()))}",
        f"rhoa = {_AIR_DENSITY}",
    ]
    wind = [
        f"The wind is stress-equivalent for the drag law {request.drag}. It gives that stress "
        "only with this Cd and rhoa.",
        f"Remove {rivals}, wndfile, any NetCDF wind or pressure file, waveage, radstr, factor_wind "
        "and factor_pres.",
        "SFINCS's wind output will show the equivalent wind, not the real one, and SnapWave "
        "would grow its waves from it.",
    ]
    if request.original:
        wind = [
            REAL_WIND.format(model="SFINCS"),
            f"Remove {rivals}, wndfile, any NetCDF wind or pressure file, radstr, factor_wind "
            "and factor_pres.",
        ]
        if request.output.template:
            law = []
        else:
            wind.append("This Cd and rhoa are SFINCS's defaults. You may keep yours, and waveage.")
    comments = [
        "These lines must replace any of yours with the same keywords: the first copy wins.",
        *wind,
        *notes,
        "An open boundary with the tide alone lacks 1 cm for each hPa that the pressure falls "
        "there. Set pavbnd to 101300 to add that.",
    ]
    settings = ["baro = 1", f"dtwnd = {dtwnd}", f"crsgeo = {int(not projected)}"]
    return [*law, *settings, *comment_lines("!", comments)]


# From here on is SFINCS's reader, which shares nothing with the above.

_TIME = re.compile(r"TIME *= *([\d.]+) (seconds|minutes|hours) since (\S+) (\S+).*")
_SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600}


def _reader(writer: Writer) -> Reader:
    settings, drag = read_settings(writer, {"dtwnd": writer.request.seconds})
    rows, columns = cast(Grid, writer.layouts[0]).shape
    count, files = writer.request.times.size + 2, []
    for name in (settings[key] for key in ("amufile", "amvfile", "ampfile")):
        header_lines, x, y = _read_header(writer.folder / name)
        x_axis = expect_axes(name, x, y[:, None], writer)
        files.append(TextRecords(writer.folder / name, count, 1 + rows, header_lines))
        expect_padded_times(name, read_times(writer.folder / name), writer, 1, 1)

    def record(index: int) -> list[np.ndarray]:
        fields = []
        for file in files:
            with file.at(index) as text:
                text.line()
                fields.append(text.rows(rows, columns).T[::-1])
        return fields

    return meteo_reader(writer, record, (1, 1), drag, x_axis)


def read_settings(writer: Writer, meant: Mapping[str, object]) -> tuple[dict[str, str], DragFactor]:
    """The lines, and the drag that they give. Without cdnrb, SFINCS ignores the table."""
    settings = read_model_settings(writer, LINES, {"baro": 1, **meant})
    if not writer.request.original:
        expect(LINES, "cdnrb", settings.get("cdnrb"), "2")
    table = settings if "cdnrb" in settings else {"cdwnd": "0 28 50", "cdval": ".001 .0025 .0015"}
    speeds, cds = (np.array(table[key].split(), float) for key in ("cdwnd", "cdval"))

    def drag(speed: np.ndarray) -> np.ndarray:
        return float(settings.get("rhoa", 1.25)) * np.interp(speed, speeds, cds) * (speed < 100)

    return settings, drag


def read_keywords(path: Path) -> tuple[int, dict[str, str]]:
    """How many lines a file's header has, and its keywords."""
    with path.open(encoding="latin-1") as file:
        start = [file.readline() for _ in range(30)]
    length = next((n for n, line in enumerate(start) if line.startswith("TIME")), None)
    if length is None:
        raise OutputError(f"{path.name}: no TIME begins any of its first 30 lines")
    return length, dict(reversed(re.findall(r"(?m)^(\w+) *= *(\S+)", "".join(start[:length]))))


def _read_header(path: Path) -> tuple[int, np.ndarray, np.ndarray]:
    """How many lines it has, and the centres of its cells."""
    length, keys = read_keywords(path)
    expect(path.name, "n_quantity", keys.get("n_quantity"), "1")
    x, y = (
        float(keys.get(f"{axis}_llcorner", 0))
        + float(keys[f"d{axis}"]) * (np.arange(int(keys[count])) + 0.5)
        for axis, count in (("x", "n_cols"), ("y", "n_rows"))
    )
    return length, x, y


def read_times(path: Path) -> np.ndarray:
    times = []
    with path.open("rb") as file:
        for line in (line.decode("latin-1") for line in file if line.startswith(b"TIME")):
            if not (time := _TIME.match(line)):
                raise OutputError(f"{path.name}: SFINCS cannot read the time {line[:80]!r}")
            seconds = int(np.float32(time[1]) * np.float32(_SECONDS_IN[time[2]]))
            times.append(np.datetime64(f"{time[3]}T{time[4]}", "s") + seconds * SECOND)
    return np.array(times)


SFINCS = Format(
    "sfincs",
    {"grid", "crs"},
    {"mesh", "template", "wind"},
    _writer,
    _reader,
    interpolation=INTERPOLATION,
    lead_in="ends",
)
