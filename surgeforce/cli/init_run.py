"""For `init RUN`: the weather and the drag law of an ADCIRC run, in a config's terms."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.constants import ADCIRC_DRAG_LIMIT, AIR_DENSITY
from surgeforce.core.errors import InputError
from surgeforce.core.times import SECOND, format_duration, format_time
from surgeforce.core.urls import is_url
from surgeforce.formats.adcirc.template import AdcircTemplate
from surgeforce.readers.gridded.oceanweather import read_file_list
from surgeforce.readers.gridded.source import Source
from surgeforce.readers.gridded.wind import wind_source
from surgeforce.readers.runs.fort15 import (
    OCEANWEATHER_NWS,
    VORTEX_NWS,
    first_record_second,
    track_file,
    track_start,
)

# ADCIRC's factor from a 1-minute wind to a 10-minute mean.
_ONE_TO_TEN = 0.8928
# The kinds of forcing in which ADCIRC finds the eye that Powell's sectors need.
_FINDS_EYE = (0, 8, 12, 13, 14, 19, 20, 29, 30)


@dataclass
class Draft:
    """A config on its way to being printed.

    Attributes:
        comments: Those that follow each section.
        warnings: Where it does not do what was asked. They are comments too.
        step: The seconds between the records of the run's own wind, if it is repeated.
    """

    config: dict[str, Any] = field(default_factory=dict)
    comments: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    step: float = 0.0

    def comment(self, section: str, text: str) -> None:
        self.comments.setdefault(section, []).append(text)

    def warn(self, section: str, text: str) -> None:
        self.comment(section, text)
        self.warnings.append(text)


def absolute(path: str | Path) -> str:
    """So that the config works wherever it is saved. A lone $ would start a variable."""
    return str(path if is_url(path) else Path(path).expanduser().absolute()).replace("$", "$$")


def add_weather(draft: Draft, run: AdcircTemplate) -> Source | None:
    """Gives the run's gridded wind, if it has one."""
    control, wind = run.control, None
    if control.weather in OCEANWEATHER_NWS:
        wind = _add_oceanweather_text(draft, run)
    elif control.weather == 13:
        wind = _add_oceanweather_netcdf(draft, run)
    elif control.weather not in VORTEX_NWS:
        has = "weather that is not read here" if control.weather else "no weather"
        raise InputError(
            f"{control.path}, line {control.values['NWS'].line}: NWS is {control.nws}, so the run "
            f"has {has}. Name wind or track files after it, as in: surgeforce init "
            f"{run.folder.name} era5.nc"
        )
    if control.weather in VORTEX_NWS:
        _add_vortex(draft, run)
    return wind


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise InputError(
            f"The run's weather is in {path}, which is missing. Put it back, or name other wind or "
            "track files after the run."
        )
    return path


def _add_oceanweather_text(draft: Draft, run: AdcircTemplate) -> Source:
    files = read_file_list(_existing(run.folder / "fort.22").parent)
    assert files is not None
    main, *nests = ([absolute(_existing(path)) for path in pair] for pair in files.grids)
    _add_wind(draft, main, files.multiplier)
    if nests:
        draft.config["wind"]["nests"] = [{"path": pair} for pair in nests]
        draft.comment("wind", "ADCIRC changes grids abruptly at a nest's edge, and we blend them.")
    wind, step = wind_source([*files.grids[0]]), run.control.number("WTIMINC")
    second = first_record_second(run.control) + files.blank_records * step - run.first_second
    played = (
        wind.times[0] if run.period.start is None else run.period.start + round(second) * SECOND
    )
    if played != wind.times[0] or (np.diff(wind.times) / SECOND != step).any():
        draft.warn(
            "wind",
            f"This does not repeat the run. ADCIRC ignores these files' dates, and takes a record "
            f"every {format_duration(step)} from {format_time(played)}. We go by the dates, which "
            "differ.",
        )
    else:
        draft.step = step
    return wind


def _add_oceanweather_netcdf(draft: Draft, run: AdcircTemplate) -> Source:
    settings = run.control.settings("owiWindNetcdf")
    name, multiplier = settings.get("nws13file"), settings.get("nws13windmultiplier")
    path = _existing(run.folder / (name.word if name else "fort.22.nc"))
    _add_wind(draft, absolute(path), multiplier.number if multiplier else 1)
    draft.comment(
        "wind",
        "We interpolate bilinearly. ADCIRC's NWS=13 draws each node toward the centre of its cell, "
        "so on a coarse grid its wind is not quite ours.",
    )
    return wind_source([path])


def _add_wind(draft: Draft, path: str | list[str], multiplier: float) -> None:
    draft.config["wind"] = {"path": path, "outside": "calm"}
    if multiplier != 1:
        draft.config["wind"]["multiplier"] = multiplier


def _add_vortex(draft: Draft, run: AdcircTemplate) -> None:
    control = run.control
    draft.config["track"] = {"path": absolute(_existing(track_file(control)))}
    draft.config["vortex"] = vortex = dict[str, Any](model="gahm")
    if control.weather == 8:
        settings = control.settings("nws08Control")
        factor = settings["windmultiplier"].number if "windmultiplier" in settings else 1
        vortex |= {"model": "holland1980", "wind_factor": round(_ONE_TO_TEN * factor, 6)}
        name = settings["vortexmodel"].word if "vortexmodel" in settings else "Holland"
        draft.warn(
            "vortex",
            f"This only approximates ADCIRC's {name} vortex of NWS=8, so the surge will differ "
            "from your run's. Compare laws with the case `original`, and not with that run.",
        )
    elif control.weather in (19, 29):
        draft.warn(
            "vortex",
            "This only approximates ADCIRC's vortex of NWS=19, by its successor, so the surge will "
            "differ from your run's. Compare laws with the case `original`, and not with that run.",
        )
    else:
        draft.comment(
            "vortex",
            "Ours is fitted to the track's radii anew, with every isotach, so it is close to "
            "ADCIRC's but not the same. It fades out beyond 1000 km.",
        )
        if (control.number("BLAdj"), control.number("GEOFACTOR")) != (0.9, 1):
            draft.warn("vortex", "Ours has a BLAdj of 0.9 and a GEOFACTOR of 1, unlike your run.")
    if control.weather in (29, 30):
        vortex["blend"] = "replace"
        near, far = (control.number(name) for name in ("pureVortex", "pureBackground"))
        draft.warn(
            "vortex",
            f"ADCIRC blends the vortex into the gridded wind from {near:g} to {far:g} radii of "
            "maximum wind. We blend in our own way, up to `blend_radius` in km.",
        )
    begins = track_start(control)
    if begins is not None and run.period.start is not None and begins != run.period.start:
        draft.warn(
            "track",
            f"This does not repeat the run. ADCIRC counts this track's hours from the run's start, "
            f"{format_time(run.period.start)}, and its dates count from {format_time(begins)}. We "
            "go by the dates.",
        )


def add_law(draft: Draft, run: AdcircTemplate) -> None:
    """The law that the run's metControl gives, or else ADCIRC's default."""
    settings, weather = run.control.settings("metControl"), run.control.weather
    law = settings["draglawstring"].word.lower() if "draglawstring" in settings else "garratt"
    draft.config["drag"] = {"scheme": "garratt1977", "max": run.drag_limit}
    if law == "powell" and weather in _FINDS_EYE and "track" in draft.config:
        draft.config["drag"] = {"scheme": "powell2006"}
        if run.drag_limit != ADCIRC_DRAG_LIMIT:
            draft.comment(
                "drag",
                f"There is no `max`, since ADCIRC's WindDragLimit, {run.drag_limit:g}, does not "
                "cap Powell's sectors.",
            )
    elif law == "powell" and weather in _FINDS_EYE:
        draft.warn(
            "drag",
            "This is not the run's law, which is Powell's. Its sectors need the storm's track. "
            "Add track: {path: FILE}, and write drag: {scheme: powell2006}, with no max.",
        )
    elif law == "swell":
        draft.warn("drag", "This is not the run's law, which takes its Cd from SWAN.")
    # NWS=13 has a density of its own.
    if "rhoair" in settings and weather != 13 and settings["rhoair"].number != AIR_DENSITY:
        draft.config["air_density"] = settings["rhoair"].number
