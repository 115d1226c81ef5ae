"""SCHISM's settings and its drag law, as it reads them. None of this is the writers' code."""

import numpy as np

from surgeforce.formats.expect import expect
from surgeforce.formats.format import Writer
from surgeforce.formats.reading.meteo import read_model_settings

_LINES = "param_lines.txt"


def expect_param_lines(writer: Writer, nws: int) -> None:
    settings = read_model_settings(writer, _LINES, {"nws": nws, "iwind_form": -1, "iwindoff": 0})
    expect(_LINES, "wtiminc", float(settings["wtiminc"]), writer.request.seconds)
    expect(_LINES, "drampwind", float(settings["drampwind"]), 0)
    day = date_of(*(int(settings[f"start_{part}"]) for part in ("year", "month", "day")))
    hours = float(settings["start_hour"]) + float(settings["utc_start"])
    start = day + np.timedelta64(round(3600 * hours), "s")
    expect(_LINES, "the start", start, writer.request.times[0])


def date_of(year: int, month: int, day: int) -> np.datetime64:
    return np.datetime64(f"{year:04}-{month:02}-{day:02}", "s")


def drag(speed: np.ndarray) -> np.ndarray:
    """Air density times Cd, under iwind_form = -1."""
    return 1.293 * np.interp(speed, [6, 50], [0.000988, 0.00376])
