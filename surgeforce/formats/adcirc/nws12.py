"""NWS=12: Oceanweather text, a pressure file and a wind file for each grid."""

from collections.abc import Callable, Sequence

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.times import SECOND
from surgeforce.formats.adcirc.content import (
    MILLIBARS,
    model_law,
    require_whole_minutes,
    state_grids,
    wind_content,
)
from surgeforce.formats.adcirc.reading import adcirc_tolerances, expect_cover, read_settings
from surgeforce.formats.expect import OutputError, expect, regular_places
from surgeforce.formats.format import Fields, Format, Interpolation, Reader, Request, Writer
from surgeforce.formats.reading.fortran_text import TextRecords, open_text
from surgeforce.formats.records import Encoded, TextFile
from surgeforce.formats.writing.fixed_width import wrapped, wrapped_bytes
from surgeforce.formats.writing.grids import StatedGrid, Widths, corner_decimals
from surgeforce.formats.writing.models import WIND

_WIDTHS = Widths(corner=8, spacing=6)
_MOST_POINTS = 9999
_PER_LINE = 8
# The pressure and wind files that ADCIRC looks for without being told.
_USUAL_NAMES = (("fort.221", "fort.222"), ("fort.223", "fort.224"), ("fort.217", "fort.218"))


def _writer(request: Request) -> Writer:
    content, grids = wind_content(request, 12, MILLIBARS), state_grids(request, _WIDTHS)
    require_whole_minutes(request)
    extra = [(f"nest{rank}.pre", f"nest{rank}.win") for rank in range(len(grids))]
    names = [*_USUAL_NAMES[: len(grids)], *extra[len(_USUAL_NAMES) :]]
    title, steps, files = _title(request.times), request.times.size, {}
    for grid, (pressure_file, wind_file) in zip(grids, names, strict=True):
        if max(grid.layout.shape) > _MOST_POINTS:
            raise InputError(
                f"{request.name}: a grid has {grid.describe()}, but the header has room for "
                f"{_MOST_POINTS} points a side. Give a smaller or coarser `grid`, or write "
                "adcirc-nws13."
            )
        heading = len(_heading(grid, request.times[0]))
        pressure = wrapped_bytes(grid.layout.size, MILLIBARS, _PER_LINE)
        wind = 2 * wrapped_bytes(grid.layout.size, WIND, _PER_LINE)
        files[pressure_file] = TextFile(steps, heading + pressure, title)
        files[wind_file] = TextFile(steps, heading + wind, title)

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        records: dict[str, Encoded] = {}
        for grid, on_grid, (pressure_file, wind_file) in zip(grids, fields, names, strict=True):
            heading = _heading(grid, request.times[step])
            u, v, pressure = content.values(step, grid.layout, on_grid)
            records[pressure_file] = [wrapped([pressure], MILLIBARS, _PER_LINE, heading)]
            records[wind_file] = [wrapped([u, v], WIND, _PER_LINE, heading)]
        return records

    listed = [", ".join(pair) for pair in names] if len(names) > len(_USUAL_NAMES) else []
    blank = (request.times[0] - request.start) // (request.seconds * SECOND)
    control = [str(-len(names) if listed else len(names)), str(blank), "1.0", *listed]
    fort15 = content.fort15.adding(hot_start="For a hot start at the first record, set NWS = -12.")
    layouts, texts = [grid.layout for grid in grids], {"fort.22": "\n".join(control) + "\n"}
    return content.writer(layouts, files, encode, fort15, texts)


def _title(times: np.ndarray) -> bytes:
    hours = times.astype("datetime64[h]")
    # Within the last hour named here, ADCIRC drops a nest if its *previous* record had minutes.
    last = hours[-1] + np.timedelta64(int((times != hours).any()), "h")
    dates = f"{hours[0].item():%Y%m%d%H}     {last.item():%Y%m%d%H}"
    return f"{'Oceanweather WIN/PRE Format':55}{dates}\n".encode()


def _heading(grid: StatedGrid, time: np.datetime64) -> bytes:
    lon, lat = grid.lon, grid.lat
    return (
        f"iLat={lat.count:4d}iLong={lon.count:4d}DX={_spacing(lon.step)}DY={_spacing(lat.step)}"
        f"SWLat={_corner(lat.start)}SWLon={_corner(lon.start)}DT={time.item():%Y%m%d%H%M}\n"
    ).encode()


def _corner(value: float, width: int = _WIDTHS.corner) -> str:
    return f"{value:.{corner_decimals(value, width)}f}"


def _spacing(step: float) -> str:
    """The usual form, unless the leading zero must make way for a digit.

    >>> _spacing(0.05), _spacing(1 / 32)
    ('0.0500', '.03125')
    """
    usual = _corner(step, _WIDTHS.spacing)
    return usual if float(usual) == step else _corner(step, _WIDTHS.spacing + 1)[1:]


# From here on is ADCIRC's reader, which shares nothing with the above.

_DEFAULT_FILES = [["fort.221", "fort.222"], ["fort.223", "fort.224"], ["fort.217", "fort.218"]]


def _reader(writer: Writer) -> Reader:
    settings = read_settings(writer, 12)
    grids = [
        [_open_fields(writer, name, grid, fields) for fields, name in enumerate(names, 1)]
        for grid, names in enumerate(_file_names(writer))
    ]

    def read(step: int) -> list[Fields]:
        records = [(winds(step), pressures(step)) for pressures, winds in grids]
        return [settings.forcing(u, v, 100 * mb) for (u, v), (mb,) in records]

    return Reader(read, adcirc_tolerances(writer))


def _file_names(writer: Writer) -> list[list[str]]:
    with open_text(writer.folder / "fort.22") as text:
        count = int(text.free(1)[0])
        expect(text.where, "the number of grids", abs(count), len(writer.layouts))
        lead_in = (writer.request.times[0] - writer.request.start) / SECOND
        expect(
            text.where,
            "the number of blank records",
            text.free(1)[0],
            int(lead_in / writer.request.seconds),
        )
        expect(text.where, "the wind multiplier", text.free(1)[0], 1)
        names = _DEFAULT_FILES[:count]
        if count < 0:
            names = [text.line().replace(",", " ").split() for _ in range(-count)]
        expect(text.where, "the files a grid", [len(pair) for pair in names], [2] * abs(count))
    return names


def _open_fields(
    writer: Writer, name: str, grid: int, fields: int
) -> Callable[[int], list[np.ndarray]]:
    """Gives a function that reads one record of a pressure file or a wind file."""
    times, layout, path = writer.request.times, writer.layouts[grid], writer.folder / name
    records = TextRecords(path, times.size, 1 + fields * -(-layout.size // 8), header_lines=1)

    def stamp(step: int) -> str:
        return f"{times[step].item():%Y%m%d%H%M}"

    with path.open(encoding="latin-1") as file:
        title, where = file.readline(), f"{name}, line 1"
    expect(where, "the first hour", title[55:65], stamp(0)[:10])
    last_hour = title[70:80]
    # In the last hour, ADCIRC keeps a nest only if the record before had no minutes.
    if not (last_hour.isdigit() and last_hour + "00" >= stamp(-1)[:10] + stamp(-2)[10:]):
        raise OutputError(f"{where}: the last hour, {last_hour!r}, does not cover all the records")

    def read(step: int) -> list[np.ndarray]:
        with records.at(step) as text:
            line = text.line()
            try:
                shape = int(line[5:9]), int(line[15:19])
                steps = float(line[22:28]), float(line[31:37])
                corner = float(line[57:65]), float(line[43:51])
            except ValueError:
                raise OutputError(
                    f"{text.where}: {line[:80]!r} is not a record's heading"
                ) from None
            expect(text.where, "the time", line[68:80], stamp(step))
            lon, _ = regular_places(text.where, corner, steps, shape, layout)
            if grid == 0:
                expect_cover(text.where, lon, writer)
            return [text.fixed(layout.size, per_line=8, width=10) for _ in range(fields)]

    return read


NWS12 = Format(
    "adcirc-nws12",
    {"grid"},
    {"mesh", "wind", "model_drag", "template"},
    _writer,
    _reader,
    keeps_nests=True,
    interpolation=Interpolation(model_law),
    lead_in="none",
)
