"""A user's own SFINCS run as a template, and the check of a sfincs.inp beside a forcing."""

import math
import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.projection import projection_of
from surgeforce.core.times import format_time
from surgeforce.formats.carried import carry
from surgeforce.formats.format import Writer
from surgeforce.formats.keys import Box, OutputKeys
from surgeforce.formats.model_folder import Findings, RunPeriod, Template
from surgeforce.io.control_text import (
    Edit,
    Value,
    after_line,
    edited,
    line_start,
    read_exactly,
    value_at,
)

_SETTING = re.compile(r"(?m)^(\w+)[ \t]*=[ \t]*([^#\r\n]*?)[ \t]*(?=[#\r\n]|\Z)")
_WEATHER_FILES = [
    "spwfile",
    "netspwfile",
    "wndfile",
    "amufile",
    "amvfile",
    "ampfile",
    "netamuamvfile",
    "netampfile",
]
# Keys that change a wind, a pressure or a stress, each with the value that does not.
_NEUTRAL = {"factor_wind": 1, "factor_pres": 1, "factor_spw_size": 1, "radstr": 0, "waveage": -999}
# SFINCS's drag law, which is the user's choice under the real wind.
_DRAG_KEYS = ("cdnrb", "cdwnd", "cdval", "rhoa", "waveage")
# Inputs that belong to the run's own dates.
_SERIES = {
    **dict.fromkeys(("bzsfile", "bcafile", "netbndbzsbzifile"), "a water level at its boundary"),
    **dict.fromkeys(("disfile", "netsrcdisfile"), "a discharge"),
    **dict.fromkeys(("prcfile", "precipfile", "amprfile", "netamprfile"), "a rainfall"),
    "rstfile": "a restart file",
}
_RESULTS = re.compile(
    r"sfincs_(map|his)\.nc|.*\.rst|(zs|zsmax|hmax|vmax|tmax|cumprcp|u|v)\.(dat|txt)"
)
_OLD_WEATHER = re.compile(r".*\.(am[uvp]|spw|wnd)")

SPIDERWEB_DROPPED = NoticeKind(
    "{path}, line {line}: the spiderweb is replaced, and with it any rain that it held."
)
WAVES_FROM_WIND = NoticeKind(
    "{path} has snapwave_wind, so SnapWave grows its waves from the equivalent wind, and not from "
    "the real one."
)


class _Settings:
    """A sfincs.inp. Of several copies of a key, SFINCS reads the first."""

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, read_exactly(path, "SFINCS control")
        self.copies: dict[str, list[Value]] = {}
        for found in _SETTING.finditer(self.text):
            self.copies.setdefault(found[1], []).append(value_at(self.text, *found.span(2)))
        self.values = {key: copies[0] for key, copies in self.copies.items()}
        self.start, self.end = self.time("tstart"), self.time("tstop")
        if self.end <= self.start:
            raise self.refusal("tstop", "which is not after tstart. Correct it.")

    def refusal(self, key: str, problem: str) -> InputError:
        if key not in self.values:
            return InputError(
                f"{self.path} has no {key} in its {len(self.text.splitlines())} lines. Add it, or "
                "restore the file if it is cut off."
            )
        value = self.values[key]
        return InputError(f"{self.path}, line {value.line}: {key} is {value.text!r}, {problem}")

    def time(self, key: str) -> np.datetime64:
        try:
            date = re.findall(r"^(\d{8}) (\d{6})", self.values[key].text)[0]
            return np.datetime64(datetime.strptime("".join(date), "%Y%m%d%H%M%S"), "s")
        except (LookupError, ValueError):
            raise self.refusal(key, "which is no date. Write it as YYYYMMDD HHMMSS.") from None

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self.values and default is not None:
            return default
        if key in self.values and math.isfinite(number := (_numbers(self.values[key].text))[0]):
            return number
        raise self.refusal(key, "which is no number. Correct it.")

    def files(self) -> dict[str, Value]:
        return {
            key: value
            for key, value in self.values.items()
            if key.endswith(("file", "_toml")) and value.text not in ("", "none")
        }

    def says(self, key: str, meant: str) -> bool:
        found = self.values[key].text if key in self.values else _DEFAULTS.get(key, "")
        return found == meant or _numbers(found) == _numbers(meant)

    def in_the_way(self, writer: Writer) -> list[str]:
        """The keys that would add to our weather or change it."""
        keys = [key for key in _WEATHER_FILES if key in self.files()]
        keys += [key for key, neutral in _NEUTRAL.items() if self.number(key, neutral) != neutral]
        allowed = {*_our_lines(writer), *_users_keys(writer)}
        return [key for key in keys if key not in allowed]

    def doubts(self, writer: Writer) -> Iterator[Notice]:
        if self.number("snapwave_wind", 0) and writer.request.output.wind == "equivalent":
            yield WAVES_FROM_WIND(path=self.path)


# SFINCS's own values of the keys that our lines set.
_DEFAULTS = {"rhoa": "1.25", "baro": "1", "crsgeo": "0", "dtwnd": "1800", "utmzone": "nil"}


def _numbers(text: str) -> list[float]:
    words = text.partition("!")[0].replace(",", " ").split() or [""]
    return [Value(word, 0, 0, 0).number for word in words]


def _users_keys(writer: Writer) -> tuple[str, ...]:
    return _DRAG_KEYS if writer.request.original else ()


def _our_lines(writer: Writer) -> dict[str, str]:
    lines = _SETTING.findall("\n".join(writer.lines))
    return {key: value for key, value in lines if key not in _users_keys(writer)}


def _date(time: np.datetime64) -> str:
    return f"{time.astype('datetime64[s]').item():%Y%m%d %H%M%S}"


class SfincsTemplate(Template):
    CONTROL_FILE = "sfincs.inp"

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._settings = settings = _Settings(folder / self.CONTROL_FILE)
        self.texts = {self.CONTROL_FILE: settings.text}
        named = settings.files()
        old = {Path(named.pop(key).text).name for key in _WEATHER_FILES if key in named}
        if not named.keys() & {"qtrfile", "mskfile"}:
            raise settings.refusal("mskfile", "but the model needs a mask. Name its file.")
        for key, value in named.items():
            if not (folder / value.text).is_file():
                raise settings.refusal(key, "and there is no such file. Put it there.")
        self._inputs = named
        inputs = {self.CONTROL_FILE, *(str(Path(value.text)) for value in named.values())}
        self.files, self.unknown = carry(
            folder,
            inputs.__contains__,
            lambda name: name in old or _RESULTS.fullmatch(name) or _OLD_WEATHER.fullmatch(name),
            rewritten=[named["rstfile"].text] if "rstfile" in named else [],
        )
        tie = next((what for key, what in _SERIES.items() if key in named), "")
        self.period = RunPeriod(settings.start, settings.end - settings.start, tie=tie)

    def output_keys(self, output: OutputKeys) -> dict[str, Any]:
        settings, keys = self._settings, dict[str, Any]()
        in_degrees, code = bool(settings.number("crsgeo", 0)), int(settings.number("epsg", 0))
        crs = output.crs or ("EPSG:4326" if in_degrees else f"EPSG:{code}" if code else None)
        if crs is None:
            raise InputError(
                f"{settings.path} has no epsg to say where the model is. Add it there, or give "
                'this output the model\'s crs, such as crs: "EPSG:32616".'
            )
        if in_degrees != (projection_of(crs) is None):
            units = "degrees" if in_degrees else "metres, as crsgeo is not 1"
            raise InputError(f"the model of {settings.path} is in {units}, but {crs} is not.")
        if code and re.fullmatch(r"(?i)EPSG:\d+", crs) and not in_degrees and int(crs[5:]) != code:
            raise settings.refusal("epsg", f"but the output's crs is {crs}. Remove `crs`.")
        keys["crs"] = crs
        if not (output.box or output.mesh) and "qtrfile" not in self._inputs:
            keys["grid"] = self._box()
        return keys

    def _box(self) -> Box:
        """Around the model's grid, which may be turned, with a tenth to spare."""
        x0, y0, turn = (self._settings.number(key, 0) for key in ("x0", "y0", "rotation"))
        width = self._settings.number("mmax") * self._settings.number("dx")
        height = self._settings.number("nmax") * self._settings.number("dy")
        corners = np.array([0, width, 1j * height, width + 1j * height])
        corners = x0 + 1j * y0 + corners * np.exp(1j * np.radians(turn))
        spare = 0.1 * max(width, height)
        try:
            return Box(
                west=corners.real.min() - spare,
                east=corners.real.max() + spare,
                south=corners.imag.min() - spare,
                north=corners.imag.max() + spare,
                step="auto",
            )
        except ValueError:
            raise InputError(
                f"x0, y0, dx, dy, mmax and nmax in {self._settings.path} give no area that a grid "
                "can cover. Correct them, or give this output a `grid`."
            ) from None

    def patch(self, writer: Writer) -> dict[str, str]:
        settings, request, text = self._settings, writer.request, self._settings.text
        meant, end = _our_lines(writer), request.times[-1]
        meant["tstart"] = _date(request.start)
        if not 0 <= (end - settings.end) / np.timedelta64(request.seconds, "s") < 1:
            meant["tstop"] = _date(end)
        # Series count their seconds from tref, so it moves only with the whole run.
        if "tref" in settings.values and not settings.start <= request.start < settings.end:
            meant["tref"] = _date(settings.time("tref") + (request.start - settings.start))
        for key, value in self._inputs.items():
            if Path(value.text).parent != Path() and not Path(value.text).is_absolute():
                meant[key] = str((self.folder / value.text).resolve())
        edits: list[Edit] = []
        for key in settings.in_the_way(writer):
            for copy in settings.copies[key]:
                edits.append((line_start(text, copy.start), after_line(text, copy.end), ""))
        wrong = {key: value for key, value in meant.items() if not settings.says(key, value)}
        edits += [
            settings.values[key].changed_to(wrong.pop(key))
            for key in [*wrong]
            if key in settings.values
        ]
        added = "".join(f"{key} = {value}\n" for key, value in wrong.items())
        edits.append(
            (len(text), len(text), added if text.endswith("\n") or not added else f"\n{added}")
        )
        request.notices.extend(settings.doubts(writer))
        for key in ("spwfile", "netspwfile"):
            if key in settings.files() and settings.number("usespwprecip", 1):
                line = settings.values[key].line
                request.notices.append(SPIDERWEB_DROPPED(path=settings.path, line=line))
        return {self.CONTROL_FILE: edited(text, edits)}

    @staticmethod
    def check(writer: Writer, template: Template | None) -> Findings:
        try:
            settings = _Settings(writer.folder / SfincsTemplate.CONTROL_FILE)
            return Findings([*_mismatches(settings, writer)], [*settings.doubts(writer)])
        except InputError as error:
            return Findings([str(error).removesuffix(".")], [])


def _mismatches(settings: _Settings, writer: Writer) -> Iterator[str]:
    def wrong(key: str, right: str) -> str:
        if not (value := settings.values.get(key)):
            return f"{settings.path.name} has no {key}, which should be {right}"
        place = f"{settings.path.name}, line {value.line}"
        return f"{place}: {key} is {value.text!r}, but should be {right}"

    ours, request = _our_lines(writer), writer.request
    for key, meant in ours.items():
        if not settings.says(key, meant):
            yield wrong(key, meant)
    for key in settings.in_the_way(writer):
        yield wrong(key, "removed")
    if settings.start < request.start:
        yield wrong("tstart", f"{format_time(request.start)} or later, when the forcing begins")
    if settings.end > request.times[-1]:
        yield wrong("tstop", f"{format_time(request.times[-1])} or earlier, when the forcing ends")
