"""SWAN wind input, on a regular grid or on the nodes of an unstructured mesh."""

import re
from collections.abc import Sequence

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, Mesh
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.drag.equivalent import SWAN_LAWS, ModelLaw, equivalent_wind
from surgeforce.formats.expect import USTAR, OutputError, expect, of_wind, regular_places
from surgeforce.formats.format import Fields, Format, Interpolation, Reader, Request, Writer
from surgeforce.formats.keys import OutputKeys
from surgeforce.formats.reading.fortran_text import TextRecords
from surgeforce.formats.records import Encoded, TextFile
from surgeforce.formats.writing.fixed_width import wrapped, wrapped_bytes
from surgeforce.formats.writing.grids import (
    FREE_FORMAT,
    StatedGrid,
    circles_globe,
    state_grid,
    unrolled,
    usual_west,
)
from surgeforce.formats.writing.models import WIND, checked, comment_lines, require_triangles

DATA_FILE = "wind.dat"
COMMAND_FILE = "wind.swn"

_GEN3_COMMANDS = {
    "wu": "GEN3 ... DRAG WU",
    "fit": "GEN3 ... DRAG FIT",
    "hwang": "GEN3 ST6 ... HWANG",
}
_NODES_PER_LINE = 8
# SWAN lags behind records that its own steps straddle. No usual step of its own straddles these.
_MINUTES = (180, 60, 5, 1)
# A shortfall in u* under this, in m/s, is the rounding of SWAN's own constants.
_NEGLIGIBLE = 1e-3

USTAR_CUT = NoticeKind(
    "{output}: u* reaches {peak:.2f} m/s, but under SWAN's {law} law no wind gives more than "
    "{top:.3f}, so the strongest forcing is cut to that. Set model_drag: {{law: wu}}, and run SWAN "
    "with GEN3 KOMEN DRAG WU or the like. ST6 takes no DRAG keyword, and needs law: hwang."
)
_CURRENT_TWICE = (
    "The current is already subtracted from this wind. SWAN would subtract it again, so give SWAN "
    "no current (READINP CUR), or else remove `currents` from the config."
)
CURRENT_SUBTRACTED = NoticeKind("{output}: " + _CURRENT_TWICE)
_RIPPLES = "FRICTION RIPPLES makes SWAN use Wu's drag whatever GEN3 says, and so needs law: wu."


def _writer(request: Request) -> Writer:
    name = _law_of(request)
    law, equivalent = SWAN_LAWS[name], request.output.wind == "equivalent"
    layout, grid_words, per_line = request.layout, "UNSTRUCTURED", _NODES_PER_LINE
    if isinstance(layout, Grid):
        stated = _state_grid(request, layout)
        layout, lon, lat, per_line = stated.layout, stated.lon, stated.lat, stated.lon.count
        grid_words = (
            f"REGULAR {lon.start} {lat.start} 0 {lon.count - 1} {lat.count - 1} "
            f"{lon.step} {lat.step}"
        )
    elif isinstance(layout, Mesh):
        require_triangles(request, layout)

    def encode(step: int, fields: Sequence[Fields]) -> dict[str, Encoded]:
        (field,) = fields
        if equivalent:
            wind = equivalent_wind(law, field["taux"], field["tauy"], field["ustar"])
        else:
            wind = field["u10"], field["v10"]
        return {DATA_FILE: [wrapped(checked(request, step, layout, wind, WIND), WIND, per_line)]}

    def remarks(peak: float) -> list[Notice]:
        if not equivalent or peak <= law.top_ustar + _NEGLIGIBLE:
            return []
        return [USTAR_CUT(output=request.name, peak=peak, law=name.upper(), top=law.top_ustar)]

    traps = [f"The step of COMPUTE must divide {request.seconds} s, or be a multiple of it."]
    traps += [_RIPPLES] * (equivalent and name != "wu")
    if twice := [_CURRENT_TWICE] * (equivalent and request.less_current):
        request.notices.append(CURRENT_SUBTRACTED(output=request.name))
    record_bytes = 2 * wrapped_bytes(layout.size, WIND, per_line)
    return Writer(
        request,
        [layout],
        frozenset({"taux", "tauy", "ustar"} if equivalent else {"u10", "v10"}),
        {DATA_FILE: TextFile(request.times.size, record_bytes)},
        encode,
        texts={COMMAND_FILE: _commands(request, name, grid_words, [*traps, *twice])},
        lines=[
            f"INCLUDE '{COMMAND_FILE}'",
            *([f"$ with {_GEN3_COMMANDS[name]}"] if equivalent else []),
            *comment_lines("$", traps),
        ],
        remarks=remarks,
    )


def _model_law(output: OutputKeys) -> ModelLaw:
    """A law that is not SWAN's is refused by the writer."""
    return SWAN_LAWS.get(output.model_drag.law or "wu", SWAN_LAWS["wu"])


def _law_of(request: Request) -> str:
    settings = request.output.model_drag
    if settings.max is not None:
        raise InputError(
            f"{request.name}: model_drag.max is ADCIRC's limit, and means nothing to SWAN. "
            "Remove it."
        )
    law = settings.law or "wu"
    if law not in SWAN_LAWS:
        raise InputError(
            f"{request.name}: model_drag.law is {law}, but SWAN's laws are "
            f"{', '.join(SWAN_LAWS)}. Choose one. A coupled run takes its wind from ADCIRC: "
            "write adcirc-nws5, adcirc-nws12 or adcirc-nws13 for that."
        )
    return law


def _state_grid(request: Request, grid: Grid) -> StatedGrid:
    box = request.output.box
    if box is None and circles_globe(grid):
        grid = unrolled(grid, (-180, 180))
    west = box.west if box else request.mesh.lon.min() if request.mesh else usual_west(grid)
    stated = state_grid(grid, FREE_FORMAT, west + (grid.lon[-1] - grid.lon[0]) / 2)
    request.notes.append(
        f"Longitudes run from {stated.lon.start:g} to {stated.lon.end:g}. SWAN's own grid must be "
        "spherical, in the same convention, and inside this one: outside it is calm."
    )
    return stated


def _commands(request: Request, law: str, grid_words: str, traps: Sequence[str]) -> str:
    first, last = (f"{time.item():%Y%m%d.%H%M%S}" for time in request.times[[0, -1]])
    notes = ["The real wind, from surgeforce. SWAN applies its own drag law to it."]
    if request.output.wind == "equivalent":
        notes = [
            f"Stress-equivalent wind from surgeforce, for the drag law {request.drag}.",
            f"It assumes SWAN's {law.upper()} law, with no cap on the drag:",
            _GEN3_COMMANDS[law],
        ]
    if request.spin_up:
        start = f"{request.start.item():%Y%m%d.%H%M%S}"
        traps = [*traps, f"Begin COMPUTE at {start}. SWAN is calm until the first record."]
    lines = [
        *comment_lines("$", [*notes, *traps]),
        f"INPGRID WIND {grid_words} &",
        f"  NONSTATIONARY {first} {request.seconds} SEC {last}",
        f"READINP WIND 1 '{DATA_FILE}' 3 0 0 0 FREE",
    ]
    return "\n".join(lines) + "\n"


# From here on is SWAN's side: its reader and its drag laws, which share nothing with the above.

_COMMANDS = re.compile(
    r"INPGRID WIND (?:UNSTRUCTURED|REGULAR (?P<grid>(?:[-\d.e]+ ){6}[\d.e-]+)) "
    r"NONSTATIONARY (?P<first>\S+) (?P<step>\d+) SEC (?P<last>\S+) "
    r"READINP WIND 1 '(?P<file>[^']+)' 3 0 0 0 FREE"
)
_ASSUMED_LAW = re.compile(r"^\$ GEN3 .*\b(WU|FIT|HWANG)$", re.MULTILINE)


def _wu(speed: np.ndarray) -> np.ndarray:
    return speed * np.sqrt(np.where(speed > 7.5, (0.8 + 0.065 * speed) * 0.001, 0.0012875))


def _fit(speed: np.ndarray) -> np.ndarray:
    cd = 0.001 * np.polyval([-1.49, 2.97, 0.55], np.minimum(speed, 50.7) / 31.5)
    return np.where(speed > 50.7, 1.9441, speed * np.sqrt(cd))


def _hwang(speed: np.ndarray) -> np.ndarray:
    cd = 0.0001 * np.polyval([-0.016, 0.967, 8.058], np.minimum(speed, 50.33))
    return np.where(speed > 50.33, 2.02558, speed * np.sqrt(cd))


_USTAR = {"wu": _wu, "fit": _fit, "hwang": _hwang}


def _reader(writer: Writer) -> Reader:
    """Its ``taux`` and ``tauy`` give only the direction, since SWAN has its own air density."""
    output, times = writer.request.output, writer.request.times
    text = (writer.folder / COMMAND_FILE).read_text(encoding="latin-1")
    law = output.model_drag.law or "wu"
    if output.wind == "equivalent":
        stated = _ASSUMED_LAW.findall(text)
        expect(COMMAND_FILE, "the assumed law", "".join(stated[-1:]).lower() or None, law)
    commands = _COMMANDS.fullmatch(" ".join(re.sub(r"(?m)^\$.*|&$", "", text).split()))
    if commands is None:
        raise OutputError(
            f"{COMMAND_FILE}: it is not one INPGRID WIND and one READINP WIND command"
        )
    for key, time in (("first", times[0]), ("last", times[-1])):
        expect(COMMAND_FILE, f"the {key} time", commands[key], f"{time.item():%Y%m%d.%H%M%S}")
    expect(COMMAND_FILE, "the step", int(commands["step"]), writer.request.seconds)

    rows, columns = _shape(commands["grid"], writer)
    lines = 2 * (rows if commands["grid"] else -(-columns // _NODES_PER_LINE))
    records = TextRecords(writer.folder / commands["file"], times.size, lines)

    def read(step: int) -> list[Fields]:
        with records.at(step) as data:
            if commands["grid"]:
                u, v = data.rows(2 * rows, columns).T.reshape(2, -1)
            else:
                u, v = data.free(columns), data.free(columns)
        return [{"u10": u, "v10": v, "taux": u, "tauy": v, "ustar": _USTAR[law](np.hypot(u, v))}]

    return Reader(read, of_wind(output.wind, USTAR))


def _shape(grid: str | None, writer: Writer) -> tuple[int, int]:
    (layout,) = writer.layouts
    kind = "UNSTRUCTURED" if isinstance(layout, Mesh) else "REGULAR"
    expect(COMMAND_FILE, "the grid", "UNSTRUCTURED" if grid is None else "REGULAR", kind)
    if grid is None:
        return 1, layout.size
    x, y, angle, x_cells, y_cells, dx, dy = map(float, grid.split())
    expect(COMMAND_FILE, "the grid's angle", angle, 0)
    shape = int(y_cells) + 1, int(x_cells) + 1
    regular_places(COMMAND_FILE, (x, y), (dx, dy), shape, layout)
    return shape


SWAN = Format(
    "swan",
    targets={"grid", "mesh"},
    keys={"wind", "model_drag"},
    writer=_writer,
    reader=_reader,
    interpolation=Interpolation(_model_law, speed_in_time=True, minutes=_MINUTES, for_waves=True),
    lead_in="last",
)
