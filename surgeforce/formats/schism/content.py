"""What both of SCHISM's routes hold, and what param.nml must say of it."""

from collections.abc import Sequence

import numpy as np

from surgeforce.core.layouts import Mesh
from surgeforce.drag.equivalent import ModelLaw
from surgeforce.formats.format import Request
from surgeforce.formats.writing.models import Variable, comment_lines, midnight

LINES_FILE = "param_lines.txt"

# SCHISM demands these even when it exchanges no heat.
AIR_CELSIUS, HUMIDITY = 20.0, 0.01


def _pond_and_pickard(speed: np.ndarray) -> np.ndarray:
    return 0.001 * (0.61 + 0.063 * np.clip(speed, 6, 50))


LAW = ModelLaw(_pond_and_pickard)


def air_variables(dims: tuple[str, ...], temperature: str, units: str) -> dict[str, Variable]:
    described = {
        "uwind": ("stress-equivalent wind, first component", "m s-1"),
        "vwind": ("stress-equivalent wind, second component", "m s-1"),
        "prmsl": ("sea-level pressure", "Pa"),
        temperature: ("a constant in place of air temperature", units),
        "spfh": ("a constant in place of specific humidity", "1"),
    }
    return {
        name: Variable(dims, {"long_name": long_name, "units": units})
        for name, (long_name, units) in described.items()
    }


def param_lines(request: Request, nws: int, notes: Sequence[str]) -> list[str]:
    start = request.times[0]
    year, month, day = map(int, str(midnight(start)).split("-"))
    settings = {
        "nws": nws,
        "iwind_form": -1,
        "wtiminc": f"{request.seconds}.",
        "iwindoff": 0,
        "drampwind": "0.",
        "ihconsv": 0,
        "start_year": year,
        "start_month": month,
        "start_day": day,
        "start_hour": f"{(start - midnight(start)) / np.timedelta64(1, 'h'):.12g}",
        "utc_start": 0,
    }
    days = (request.times[-1] - start) / np.timedelta64(1, "D")
    every_route = [
        "These lines replace yours in the OPT group of param.nml. "
        f"Keep dt at most wtiminc, and rnday at most {days:.8g}.",
        f"The wind is stress-equivalent for the drag law {request.drag}. It gives that stress "
        "only under iwind_form = -1. SCHISM's wind output will show it, not the real wind.",
        "It would also drive heat exchange (ihconsv = 1) and the wave model, and the air's "
        "temperature and humidity here are constants. Do not use it for either.",
    ]
    ending = "An aborted run can exit with status 0: see that outputs/fatal.error is empty."
    return [
        *(f"{key} = {value}" for key, value in settings.items()),
        *comment_lines("!", [*every_route, *notes, ending]),
    ]


def axes_note(mesh: Mesh) -> str:
    if mesh.angle is not None:
        return "The wind is turned to the axes of the projected mesh, for ics = 1."
    return (
        "The wind is eastward and northward, for ics = 2. For a mesh in metres, put its hgrid.gr3 "
        "and hgrid.ll side by side, or give the output its crs."
    )
