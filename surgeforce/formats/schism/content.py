"""What both of SCHISM's routes hold, and what param.nml must say of it."""

from collections.abc import Sequence

import numpy as np

from surgeforce.core.layouts import Layout, Mesh
from surgeforce.core.variables import STANDARD_AIR
from surgeforce.drag.equivalent import ModelLaw
from surgeforce.drag.wind_laws import hwang2011
from surgeforce.formats.format import Fields, Interpolation, Request
from surgeforce.formats.writing.models import (
    REAL_WIND,
    Variable,
    air_field,
    air_note,
    comment_lines,
    midnight,
)

LINES_FILE = "param_lines.txt"


def _pond_and_pickard(speed: np.ndarray) -> np.ndarray:
    return 0.001 * (0.61 + 0.063 * np.clip(speed, 6, 50))


def _hwang(speed: np.ndarray) -> np.ndarray:
    falling = np.maximum(2.23e-3 * 35 / np.maximum(speed, 35), 4e-4)
    return np.where(speed <= 35, hwang2011(speed), falling)


LAW = ModelLaw(_pond_and_pickard)
INTERPOLATION = Interpolation(lambda _: LAW, usual_law=ModelLaw(_hwang))


def air_needs(request: Request) -> frozenset[str]:
    """SCHISM demands both even when it exchanges no heat, so constants stand in for the others."""
    return request.available.intersection(STANDARD_AIR)


def air_variables(
    request: Request, dims: tuple[str, ...], temperature: str, units: str
) -> dict[str, Variable]:
    wind = "wind at 10 m" if request.original else "stress-equivalent wind"
    air = {
        name: title if name in air_needs(request) else f"a constant in place of {title}"
        for name, title in (("t2m", "air temperature"), ("q2m", "specific humidity"))
    }
    described = {
        "uwind": (f"{wind}, first component", "m s-1"),
        "vwind": (f"{wind}, second component", "m s-1"),
        "prmsl": ("sea-level pressure", "Pa"),
        temperature: (air["t2m"], units),
        "spfh": (air["q2m"], "1"),
    }
    linking = {} if "node" in dims else {"coordinates": "lon lat"}
    return {
        name: Variable(dims, {"long_name": long_name, "units": units, **linking})
        for name, (long_name, units) in described.items()
    }


def air_values(fields: Fields, layout: Layout) -> list[np.ndarray]:
    """Temperature in K, and specific humidity."""
    return [air_field(name, fields, layout) for name in STANDARD_AIR]


def param_lines(request: Request, nws: int, notes: Sequence[str]) -> list[str]:
    start = request.times[0]
    year, month, day = map(int, str(midnight(start)).split("-"))
    settings = {
        "nws": nws,
        "iwind_form": 1 if request.original else -1,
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
    if request.original:
        del settings["ihconsv"]
    days = (request.times[-1] - start) / np.timedelta64(1, "D")
    every_route = [
        "These lines replace yours in the OPT group of param.nml. "
        f"Keep dt at most wtiminc, and rnday at most {days:.8g}.",
        *_wind_notes(request, nws),
        "An open boundary with the tide alone lacks 1 cm for each hPa that the pressure falls "
        "there. inv_atm_bnd = 1 adds that.",
    ]
    ending = "An aborted run can exit with status 0: see that outputs/fatal.error is empty."
    return [
        *(f"{key} = {value}" for key, value in settings.items()),
        *comment_lines("!", [*every_route, *notes, ending]),
    ]


def _wind_notes(request: Request, nws: int) -> list[str]:
    given = air_needs(request)
    air = [air_note(request, given)] if given else []
    if "t2m" not in given:
        air.append("The air's temperature is a constant 20 C.")
    if "q2m" not in given:
        air.append("Its humidity is a constant 0.01 kg/kg.")
    if not request.original:
        return [
            f"The wind is stress-equivalent for the drag law {request.drag}. It gives that stress "
            "only under iwind_form = -1. SCHISM's wind output will show it, not the real wind.",
            "It would also drive heat exchange (ihconsv = 1) and the wave model, and the air's "
            "temperature and humidity here are constants. Do not use it for either."
            if not given
            else "It would also drive heat exchange (ihconsv = 1) and the wave model. For those, "
            f"write wind: original. {' '.join(air)}",
        ]
    heat = (
        "Heat exchange (ihconsv = 1) also needs sflux_rad_1 files, with dlwrf and dswrf, and salt "
        "exchange (isconsv = 1) needs sflux_prc_1 files, with prate. Put them in the sflux folder."
        if nws == 2
        else "Heat exchange (ihconsv = 1) also needs radiation in this same file, which has none. "
        "Write schism-sflux for that."
    )
    return [
        REAL_WIND.format(model="SCHISM"),
        "iwind_form = 1 is Hwang's law, the default. You may choose another, but 0 gives no stress "
        "without heat exchange, and -2 none without the wave model.",
        " ".join([*air, heat]),
    ]


def axes_note(mesh: Mesh) -> str:
    if mesh.angle is not None:
        return "The wind is turned to the axes of the projected mesh, for ics = 1."
    return (
        "The wind is eastward and northward, for ics = 2. For a mesh in metres, put its hgrid.gr3 "
        "and hgrid.ll side by side, or give the output its crs."
    )
