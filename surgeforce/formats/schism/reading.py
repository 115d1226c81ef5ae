"""SCHISM's settings and its drag law, as it reads them. None of this is the writers' code."""

from typing import Any

import numpy as np

from surgeforce.formats.expect import expect
from surgeforce.formats.format import Writer
from surgeforce.formats.reading.meteo import DragFactor, read_model_settings

_LINES = "param_lines.txt"


def expect_param_lines(writer: Writer, nws: int) -> None:
    law = 1 if writer.request.original else -1
    settings = read_model_settings(writer, _LINES, {"nws": nws, "iwind_form": law, "iwindoff": 0})
    expect(_LINES, "wtiminc", float(settings["wtiminc"]), writer.request.seconds)
    expect(_LINES, "drampwind", float(settings["drampwind"]), 0)
    day = date_of(*(int(settings[f"start_{part}"]) for part in ("year", "month", "day")))
    hours = float(settings["start_hour"]) + float(settings["utc_start"])
    start = day + np.timedelta64(round(3600 * hours), "s")
    expect(_LINES, "the start", start, writer.request.times[0])


def date_of(year: int, month: int, day: int) -> np.datetime64:
    return np.datetime64(f"{year:04}-{month:02}-{day:02}", "s")


def drag_of(writer: Writer) -> DragFactor:
    return _hwang if writer.request.original else _pond_and_pickard


def _pond_and_pickard(speed: np.ndarray) -> np.ndarray:
    return 1.293 * np.interp(speed, [6, 50], [0.000988, 0.00376])


def _hwang(speed: np.ndarray) -> np.ndarray:
    rising = np.polyval([-1.6e-6, 9.67e-5, 8.058e-4], speed)
    return 1.293 * np.where(speed > 35, 0.07805 / speed.clip(35), rising).clip(4e-4)


def air_in(file: Any, temperature: str, writer: Writer) -> dict[str, str]:
    """The file's names for what it passes on of the air. Version 0.2 wrote only constants."""
    return {
        ours: name
        for ours, name in (("t2m", temperature), ("q2m", "spfh"))
        if ours in writer.needs and not file[name].long_name.startswith("a constant")
    }
