"""NWS=7: stress and pressure on a regular grid, which the fort.15 describes."""

from collections.abc import Sequence

from surgeforce.formats.adcirc.content import state_grids, stress_content
from surgeforce.formats.adcirc.reading import LINES, adcirc_tolerances, expect_cover, read_settings
from surgeforce.formats.expect import regular_places
from surgeforce.formats.format import Fields, Format, Reader, Request, Writer
from surgeforce.formats.reading.fortran_text import TextRecords
from surgeforce.formats.records import Encoded, TextFile
from surgeforce.formats.writing.fixed_width import table, table_bytes
from surgeforce.formats.writing.grids import ROUND_OFF
from surgeforce.formats.writing.models import PASCALS


def _writer(request: Request) -> Writer:
    content = stress_content(request, 7, PASCALS)
    # This reader is right on the edges too.
    (grid,) = state_grids(request, clearance=-ROUND_OFF)
    layout = grid.layout

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        values = content.values(step, layout, fields[0])
        north_first = [field.reshape(layout.shape)[::-1].ravel() for field in values]
        return {"fort.22": [table(north_first, content.columns)]}

    fort15 = content.fort15.adding(
        "ADCIRC does not check that the grid covers the mesh, and takes the first record's "
        "pressure to be 1013 mb.",
        hot_start="On a hot start the first record must be at the hot-start time. In a "
        "parallel hot start, link fort.22 into every PE folder.",
        met_line={
            "NWLAT": grid.lat.count,
            "NWLON": grid.lon.count,
            "WLATMAX": round(grid.lat.end, 10),
            "WLONMIN": grid.lon.start,
            "WLATINC": grid.lat.step,
            "WLONINC": grid.lon.step,
            "WTIMINC": request.seconds,
        },
    )
    file = TextFile(request.times.size, table_bytes(layout.size, content.columns))
    return content.writer([layout], {"fort.22": file}, encode, fort15)


def _reader(writer: Writer) -> Reader:
    settings = read_settings(writer, 7, numbers=7)
    rows, columns, north, west, dy, dx, _ = settings.met_line
    shape, south = (int(rows), int(columns)), north - dy * (rows - 1)
    lon, _ = regular_places(LINES, (west, south), (dx, dy), shape, writer.layouts[0])
    expect_cover(LINES, lon, writer)
    records = TextRecords(writer.folder / "fort.22", writer.request.times.size, shape[0] * shape[1])

    def read(step: int) -> list[Fields]:
        with records.at(step) as text:
            north_first = text.rows(shape[0] * shape[1], 3).reshape(3, *shape)
        return [settings.forcing(*north_first[:, ::-1].reshape(3, -1))]

    return Reader(read, adcirc_tolerances(writer))


NWS7 = Format(
    "adcirc-nws7", targets={"grid"}, keys={"mesh", "template"}, writer=_writer, reader=_reader
)
