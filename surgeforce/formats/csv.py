"""The ``csv`` output: a row for each time and station, with its provenance in a file beside it."""

import csv
import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.layouts import Stations
from surgeforce.core.variables import VARIABLES
from surgeforce.formats.cf import chosen_variables
from surgeforce.formats.expect import Fields, OutputError, as_stored, expect, expect_places
from surgeforce.formats.format import Format, Reader, Request, Writer
from surgeforce.formats.records import Encoded, TextFile

# Nine digits give back the same float32, and the sign keeps every value as wide as the next.
_NUMBER, _WIDTH = "{:+.8e}", 15


def _writer(request: Request) -> Writer:
    stations, name = request.layout, request.output.path.name
    assert isinstance(stations, Stations)
    variables = chosen_variables(request)
    places = [
        f"{_cell(id)},{lon:.6f},{lat:.6f}"
        for id, lon, lat in zip(stations.ids, stations.lon, stations.lat, strict=True)
    ]

    def record(step: int, values: np.ndarray) -> bytes:
        rows = []
        for place, row in zip(places, values.tolist(), strict=True):
            cells = [_NUMBER.format(value) if np.isfinite(value) else "" for value in row]
            # Records are all one size, so the room of an empty cell goes to zeros after lat.
            padding = "0" * _WIDTH * cells.count("")
            rows.append(f"{request.times[step]}Z,{place}{padding},{','.join(cells)}\n")
        return "".join(rows).encode()

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        values = np.column_stack([np.asarray(fields[0][key], np.float32) for key in variables])
        return {name: [np.frombuffer(record(step, values), np.uint8)]}

    header = ",".join(["time", "station", "lon", "lat", *variables]) + "\n"
    size = len(record(0, np.zeros((stations.size, len(variables)))))
    file = TextFile(request.times.size, size, header.encode())
    texts = {f"{name}.json": json.dumps(request.provenance, indent=2) + "\n"}
    return Writer(request, [stations], frozenset(variables), {name: file}, encode, texts)


def as_text(id: str) -> str:
    """A spreadsheet would run an id that begins as a formula does."""
    return "'" + id if id.lstrip().startswith(("=", "+", "-", "@")) else id


def _cell(id: str) -> str:
    line = io.StringIO()
    csv.writer(line).writerow([as_text(id)])
    return line.getvalue().removesuffix("\r\n")


def _reader(writer: Writer) -> Reader:
    request, path = writer.request, writer.request.output.path
    stations, variables = request.layout, chosen_variables(request)
    assert isinstance(stations, Stations)
    with path.open("rb") as file:
        header = file.readline()
        size = sum(len(file.readline()) for _ in stations.ids)
    headings = header.decode(errors="replace").strip().split(",")
    expect(path.name, "the header", headings, ["time", "station", "lon", "lat", *variables])
    expect(path.name, "its size", path.stat().st_size, len(header) + size * request.times.size)

    def read(step: int) -> list[Fields]:
        where = f"{path.name}, from line {2 + step * stations.size}"
        text = np.fromfile(path, np.uint8, size, offset=len(header) + step * size).tobytes()
        try:
            times, ids, *cells = zip(*csv.reader(io.StringIO(text.decode())), strict=True)
            lon, lat, *values = np.array([[cell or "nan" for cell in row] for row in cells], float)
            fields = dict(zip(variables, values, strict=True))
        except (ValueError, csv.Error):
            raise OutputError(f"{where}: the rows are damaged") from None
        expect(where, "the time", set(times), {f"{request.times[step]}Z"})
        expect(where, "the list of stations", ids, tuple(map(as_text, stations.ids)))
        expect_places(where, lon, lat, stations)
        return [fields]

    return Reader(read, [as_stored(name, VARIABLES[name].get("units", "1")) for name in variables])


def _stored_provenance(path: Path) -> dict[str, Any]:
    return json.loads(path.with_name(f"{path.name}.json").read_text(encoding="utf-8"))


CSV = Format(
    "csv",
    targets={"stations"},
    keys={"variables"},
    writer=_writer,
    reader=_reader,
    for_model=False,
    stored_provenance=_stored_provenance,
)
