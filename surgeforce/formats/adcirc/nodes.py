"""NWS=2 and NWS=5: stress or wind at every node, a line a node, with no header."""

from collections.abc import Sequence
from functools import partial
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from surgeforce.core.layouts import Mesh
from surgeforce.formats.adcirc.content import (
    METRES_OF_WATER,
    model_law,
    stress_content,
    wind_content,
)
from surgeforce.formats.adcirc.reading import WATER_DENSITY, adcirc_tolerances, read_settings
from surgeforce.formats.expect import expect
from surgeforce.formats.format import Fields, Format, Interpolation, Reader, Request, Writer
from surgeforce.formats.reading.fortran_text import TextRecords
from surgeforce.formats.records import Encoded, TextFile
from surgeforce.formats.writing.fixed_width import table, table_bytes, whole_numbers
from surgeforce.formats.writing.models import require_triangles

# Every case on one mesh shares them.
_LABELS = WeakKeyDictionary[Mesh, np.ndarray]()


def _writer(nws: int, request: Request) -> Writer:
    mesh = cast(Mesh, request.layout)
    require_triangles(request, mesh)
    content = (stress_content if nws == 2 else wind_content)(request, nws, METRES_OF_WATER)
    labels = _labels(mesh)

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        return {"fort.22": [table(content.values(step, mesh, fields[0]), content.columns, labels)]}

    fort15 = content.fort15.adding(
        f"Pressure is in metres of water, for G = {request.gravity}.",
        "In a parallel run, run adcprep again whenever this forcing changes.",
        hot_start=f"For a hot start at the first record, set NWS = -{nws}.",
    )
    file = TextFile(request.times.size, table_bytes(mesh.size, content.columns, labels.itemsize))
    return content.writer([mesh], {"fort.22": file}, encode, fort15)


def _labels(mesh: Mesh) -> np.ndarray:
    if mesh not in _LABELS:
        _LABELS[mesh] = whole_numbers(mesh.node_numbers)
    return _LABELS[mesh]


def _reader(nws: int, writer: Writer) -> Reader:
    settings, mesh = read_settings(writer, nws), cast(Mesh, writer.layouts[0])
    records = TextRecords(writer.folder / "fort.22", writer.request.times.size, mesh.size)

    def read(step: int) -> list[Fields]:
        with records.at(step) as text:
            numbers, x, y, head = text.rows(mesh.size, 4)
        node = int(np.argmax(numbers != mesh.node_numbers))
        where = f"fort.22, line {step * mesh.size + node + 1:,}"
        expect(where, "the node", f"{numbers[node]:.15g}", str(mesh.node_numbers[node]))
        return [settings.forcing(x, y, head * (WATER_DENSITY * writer.request.gravity))]

    return Reader(read, adcirc_tolerances(writer))


NWS2 = Format(
    "adcirc-nws2", {"mesh"}, {"attributes", "template"}, partial(_writer, 2), partial(_reader, 2)
)
NWS5 = Format(
    "adcirc-nws5",
    {"mesh"},
    {"wind", "model_drag", "template"},
    partial(_writer, 5),
    partial(_reader, 5),
    interpolation=Interpolation(model_law),
)
