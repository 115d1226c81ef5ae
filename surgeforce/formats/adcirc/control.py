"""What a forcing needs of the control files, and where those of a run say otherwise."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from surgeforce.core.constants import ADCIRC_DRAG_LIMIT, AIR_DENSITY, GRAVITY
from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.times import SECOND, format_time
from surgeforce.core.values import parse_time
from surgeforce.formats.adcirc.content import model_law
from surgeforce.formats.adcirc.fort15 import in_days
from surgeforce.formats.adcirc.fort26 import SwanCommands, swan_date, swan_names, with_compute
from surgeforce.formats.format import PROVENANCE_FILE, Writer
from surgeforce.formats.model_folder import Findings
from surgeforce.io.control_text import Value
from surgeforce.readers.runs.fort15 import Control, hot_start_time, nws13_date, read_sound_control
from surgeforce.readers.runs.fort15_layout import join_nws, read_boundaries, split_nws

LAND_COVER = {
    "surface_directional_effective_roughness_length": "roughness",
    "surface_canopy_coefficient": "canopy",
}
STRESS_NWS = (2, 7)
# The hundreds of NWS for SWAN, and for every wave model that takes its wind from ADCIRC.
SWAN, COUPLED = 3, (3, 4, 5)
# What ADCIRC uses where a namelist is silent.
DEFAULTS: dict[str, str | float] = {
    "DragLawString": "garratt",
    "WindDragLimit": ADCIRC_DRAG_LIMIT,
    "rhoAir": AIR_DENSITY,
    "NWS13File": "fort.22.nc",
    "NWS13WindMultiplier": "1.0",
    "NWS13GroupForPowell": "0",
}

COVER_DROPPED = NoticeKind(
    "{path} lists {names:list}, which ADCIRC does not apply to a stress, and this forcing does not "
    "either. So the land gets the stress of the open sea. Write adcirc-nws5, or adcirc-nws2 with "
    "`attributes`."
)
PREPARED = "PE0000/fort.15"
OLD_PARTITION = NoticeKind(
    "{folder} has PE folders from an earlier forcing, which a parallel run would use. Run adcprep "
    "again."
)
ICE = NoticeKind("{path} has ice. Where there is any, ADCIRC changes its drag law, and the stress.")
ENDS_EARLY = NoticeKind(
    "{path}, line {line}: RNDAY ends the run at {end}, and the forcing goes on to {last}."
)
OTHER_BASE_DATE = NoticeKind(
    "{path}, line {line}: the base date is {found}, so the NetCDF output will have the wrong "
    "times. It should be {zero}."
)


def forcing_lines(writer: Writer) -> tuple[int, dict[str, str]]:
    """NWS and the meteorological line's values by name, from the lines that a user would paste."""
    values, _, names = writer.lines[1].partition("!")
    return int(writer.lines[0].split()[0]), dict(zip(names.split(), values.split(), strict=True))


def needed_settings(writer: Writer, zero: np.datetime64) -> dict[str, dict[str, str | float]]:
    """The values that the forcing relies on in each namelist. ``zero`` is the clock's."""
    request, needed = writer.request, dict[str, dict[str, str | float]]()
    if request.format.takes("wind") and request.output.wind == "equivalent":
        needed["metControl"] = {
            "DragLawString": "garratt",
            "WindDragLimit": model_law(request.output).limit,
            "rhoAir": AIR_DENSITY,
        }
    if forcing_lines(writer)[0] == 13:
        needed["owiWindNetcdf"] = {
            "NWS13ColdStartString": swan_date(zero),
            **{key: DEFAULTS[key] for key in DEFAULTS if key.startswith("NWS13")},
        }
    return needed


def says(value: Value | None, key: str, meant: str | float) -> bool:
    """Whether a namelist's value, or its default where there is none, is what is meant."""
    if value is None:
        return DEFAULTS.get(key) == meant
    if key == "DragLawString":
        return value.word in ("garratt", "Garratt", "GARRATT", "default")
    if key in ("NWS13File", "NWS13ColdStartString"):
        return value.word.removeprefix("./") == meant
    return abs(value.number - float(meant)) <= 1e-6 * float(meant)


def land_cover(control: Control) -> list[str]:
    """The nodal attributes in use that reduce the wind."""
    return [name for name in control.lists["NWP"] if name in LAND_COVER]


def doubts(control: Control, writer: Writer) -> Iterator[Notice]:
    """What leaves the model with another stress than ours, although no line is wrong."""
    is_stress = forcing_lines(writer)[0] in STRESS_NWS
    if is_stress and land_cover(control) and not writer.request.output.attributes:
        yield COVER_DROPPED(path=control.path, names=land_cover(control))
    if split_nws(control.nws or 0)[2] and writer.request.output.wind == "equivalent":
        yield ICE(path=control.path)


def base_date(control: Control) -> np.datetime64 | None:
    """The date that labels the NetCDF output."""
    with suppress(KeyError, ValueError):
        return np.datetime64(parse_time(control.values["base_date"].text.partition("!")[0]), "s")
    return None


def check_control(writer: Writer, template: Control | None) -> Findings:
    """A template's forcing begins with the template's run, be that cold or hot.

    Any other forcing for a hot start may begin with it, or with the cold start before it.
    """
    boundaries = None
    with suppress(InputError):
        boundaries = read_boundaries(writer.folder / "fort.14")
    try:
        control = read_sound_control(writer.folder / "fort.15", boundaries)
        check = _Check(control, writer, template)
        return Findings([*check.mismatches()], [*doubts(control, writer), *check.notices])
    except InputError as error:
        return Findings([str(error).removesuffix(".")], [])


class _Check:
    def __init__(self, control: Control, writer: Writer, template: Control | None) -> None:
        self._control, self._writer, self._request = control, writer, writer.request
        self._nws, self._met_line = forcing_lines(writer)
        self._template = template
        self.notices: list[Notice] = []
        # The clock at the run's first step. A hot start's file may be still to come, or be
        # written over by a run that has ended.
        self._begins: float | None = control.first_second
        if control.hot_start:
            self._begins = None
            with suppress(InputError):
                self._begins = hot_start_time(control)[0]

    def mismatches(self) -> Iterator[str]:
        yield from self._kind_of_forcing()
        yield from self._start()
        yield from self._steps()
        yield from self._gravity()
        prepared, forcing = (self._writer.folder / name for name in (PREPARED, PROVENANCE_FILE))
        with suppress(OSError):
            if prepared.stat().st_mtime < forcing.stat().st_mtime:
                self.notices.append(OLD_PARTITION(folder=self._writer.folder))
        zero = self._clock_zero()
        yield from self._namelists(self._request.start if zero is None else zero)
        if zero is not None:
            yield from self._length(zero)
            if (date := base_date(self._control)) is not None and date != zero:
                place = {"path": self._control.path, "line": self._control.values["base_date"].line}
                self.notices.append(OTHER_BASE_DATE(**place, found=date, zero=zero))
        if split_nws(self._control.nws or 0)[1] == SWAN and self._nws not in STRESS_NWS:
            yield from self._swan(zero)

    def _wrong(self, name: str, right: object, why: str = "") -> str:
        return _mismatch(self._control.path, self._control.values[name], name, right, why)

    @property
    def _begins_at_hot_start(self) -> bool:
        """Whether the forcing's first record is meant for the hot start."""
        control = self._control
        if self._template:
            return self._template.hot_start
        if not control.hot_start or self._nws == 7:
            return control.hot_start
        if self._nws == 13:
            stated = nws13_date(control)
            return not self._request.spin_up and stated != f"{self._cold_zero.item():%Y%m%d%H%M}"
        return (control.nws or 0) < 0 and not self._request.spin_up

    @property
    def _cold_zero(self) -> np.datetime64:
        return self._request.start - round(self._control.first_second) * SECOND

    def _clock_zero(self) -> np.datetime64 | None:
        """The date that the clock's zero must have, for the weather to come on time."""
        if not self._begins_at_hot_start:
            return self._cold_zero
        if self._template:
            return self._request.start - round(hot_start_time(self._template)[0]) * SECOND
        return None if self._begins is None else self._request.start - round(self._begins) * SECOND

    def _kind_of_forcing(self) -> Iterator[str]:
        control = self._control
        weather, waves, ice = split_nws(control.nws or 0)
        right, why = self._nws, ""
        if self._nws in (2, 5, 12) and control.hot_start:
            right = -right if self._begins_at_hot_start else right
            start = "hot" if self._begins_at_hot_start else "cold"
            why = f"The forcing begins at the {start} start" if weather == -right else ""
        elif weather == -right:
            right = weather
        if self._nws in STRESS_NWS and (waves in COUPLED or ice):
            waves, ice = 0 if waves in COUPLED else waves, 0
            why = "A stress can drive no wave model, and allows no ice"
        if self._request.output.attributes and abs(weather) not in (0, 1, *STRESS_NWS):
            why = "ADCIRC would take the stress for wind, and apply the land cover a second time"
        if control.nws != join_nws(right, waves, ice):
            yield self._wrong("NWS", join_nws(right, waves, ice), why)

    def _start(self) -> Iterator[str]:
        """Some forcings are played from the run's first step, which must then be the template's."""
        control, template = self._control, self._template
        if not template:
            return
        if template.hot_start and not control.hot_start:
            yield self._wrong(
                "IHOT", template.values["IHOT"].text, "The forcing is for a hot start"
            )
        elif control.hot_start and not template.hot_start and self._nws == 7:
            yield self._wrong("IHOT", 0, "Under NWS=7 the forcing would begin again")
        elif template.hot_start and self._nws != 13 and self._begins != hot_start_time(template)[0]:
            yield (
                f"{Path(control.hot_start_file or '').name} is no longer the template's, as after "
                "a run, and the forcing would begin at its time. Copy the template's back"
            )

    def _steps(self) -> Iterator[str]:
        control = self._control
        if self._met_line.keys() - control.values.keys():
            place = f"{control.path.name}, line {control.values['REFTIM'].line + 1}"
            yield f"{place}: the meteorological line should be {self._writer.lines[1]}"
            return
        for name, meant in self._met_line.items():
            found = control.number(name)
            # Only NWS=13 takes its records' times from the file.
            samples = self._nws == 13 and found > 0 and self._request.seconds % found == 0
            if abs(found - float(meant)) > 1e-7 and not samples:
                yield self._wrong(name, meant)
        if control.time_step > float(self._met_line["WTIMINC"]) and (
            self._nws != 13 or control.time_step > control.number("WTIMINC")
        ):
            most = f"at most WTIMINC, {self._met_line['WTIMINC']}"
            yield self._wrong("DTDP", most, "The weather would fall behind")

    def _gravity(self) -> Iterator[str]:
        found, meant = self._control.number("G"), self._request.gravity
        if self._nws in (2, 5) and abs(found - meant) > 1e-6:
            yield self._wrong("G", meant, "The pressure is in metres of water under that gravity")
        elif abs(found - GRAVITY) > 0.1:
            yield self._wrong("G", GRAVITY, "The forcing is in metres and seconds")

    def _namelists(self, zero: np.datetime64) -> Iterator[str]:
        control = self._control
        for name in ("metControl", "owiWindNetcdf"):
            copies = control.namelists(name)
            for copy in copies[1:]:
                yield (
                    f"{control.path.name}, line {copy.line}: this is a second {name}, and ADCIRC "
                    f"reads only the one on line {copies[0].line}. Merge them"
                )
        for name, needed in needed_settings(self._writer, zero).items():
            settings, copies = control.settings(name), control.namelists(name)
            for key, meant in needed.items():
                value, why = settings.get(key.lower()), ""
                if key == "NWS13ColdStartString" and value and self._hot_date_will_do():
                    continue
                if key == "NWS13ColdStartString" and control.first_second:
                    statim = control.values["STATIM"]
                    why = f"ADCIRC adds STATIM to it, which is {statim.text} on line {statim.line}"
                if value and not says(value, key, meant):
                    yield _mismatch(control.path, value, key, meant, why)
                elif not says(value, key, meant):
                    line = copies[0].line if copies else len(control.lines)
                    yield (
                        f"{control.path.name}, line {line}: ADCIRC finds no {key} in a {name} "
                        f"namelist, but it should be {meant}"
                    )

    def _hot_date_will_do(self) -> bool:
        """With no hot-start file, any cold start before the forcing may be the right one."""
        stated, first = nws13_date(self._control), f"{self._request.start.item():%Y%m%d%H%M}"
        return self._begins is None and self._begins_at_hot_start and "" < stated < first

    def _length(self, zero: np.datetime64) -> Iterator[str]:
        control, last = self._control, self._request.times[-1]
        covered = float((last - zero) / SECOND)
        if control.last_second > covered + 1e-3:
            most = in_days(covered - (0 if control.hot_start else control.first_second))
            why = f"The forcing ends at {format_time(last)}"
            yield self._wrong("RNDAY", f"at most {most}", why)
        elif control.last_second < covered - max(self._request.seconds, control.time_step):
            end, line = zero + round(control.last_second) * SECOND, control.values["RNDAY"].line
            self.notices.append(ENDS_EARLY(path=control.path, line=line, end=end, last=last))

    def _swan(self, zero: np.datetime64 | None) -> Iterator[str]:
        control, path = self._control, self._writer.folder / swan_names(self._writer.folder)[0]
        if not path.is_file():
            yield f"{path.name} is missing, and NWS = {control.nws} couples the run with SWAN"
            return
        swan = SwanCommands(with_compute(path))
        path = swan.path
        if swan.step_seconds != control.number("RSTIMINC"):
            right = f"{control.number('RSTIMINC'):g} SEC"
            yield _mismatch(path, swan.step, "SWAN's step", right, "It must equal RSTIMINC")
        if zero is not None and self._begins is not None:
            start, end = (zero + round(at) * SECOND for at in (self._begins, control.last_second))
            end = min(end, self._request.times[-1])
            if swan.start != start:
                yield _mismatch(path, swan.first, "SWAN's start", swan_date(start))
            if swan.end < end:
                yield _mismatch(path, swan.last, "SWAN's end", swan_date(end))


def _mismatch(path: Path, value: Value, name: str, right: object, why: str = "") -> str:
    found = value.word if value.word.isprintable() else repr(value.word)
    wrong = f"{path.name}, line {value.line}: {name} is {found}, but should be {right}"
    return f"{wrong}. {why}" if why else wrong
