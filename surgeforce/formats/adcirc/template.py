"""A user's own ADCIRC run as a template: what it gives a config, and how its files are patched."""

import filecmp
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.core.constants import ADCIRC_DRAG_LIMIT, GRAVITY
from surgeforce.core.errors import InputError
from surgeforce.core.times import SECOND, format_duration, format_time
from surgeforce.formats.adcirc.control import (
    COUPLED,
    LAND_COVER,
    OLD_PARTITION,
    PREPARED,
    STRESS_NWS,
    SWAN,
    base_date,
    check_control,
    doubts,
    forcing_lines,
    land_cover,
    needed_settings,
    says,
)
from surgeforce.formats.adcirc.fort15 import in_days
from surgeforce.formats.adcirc.fort26 import SwanCommands, swan_names
from surgeforce.formats.carried import carry
from surgeforce.formats.format import Writer
from surgeforce.formats.keys import OutputKeys
from surgeforce.formats.model_folder import Findings, RunPeriod, Template
from surgeforce.io.control_text import Edit, Value, after_line, edited, line_end, line_start
from surgeforce.io.paths import find_file
from surgeforce.readers.gridded.oceanweather import file_list_beside
from surgeforce.readers.runs.fort15 import (
    DAY,
    OCEANWEATHER_NWS,
    first_record_second,
    hot_start_time,
    known_clock_zero,
    parse_control,
    read_sound_control,
)
from surgeforce.readers.runs.fort15_layout import (
    join_nws,
    met_line_names,
    read_boundaries,
    split_nws,
)

_INPUTS = re.compile(
    r"fort\.(1[0-59]|2[03-6]|3[5-9]|88|14[12]|199|2001|5[34]001|015|019|02[01]|rotm|tvw)(\.nc)?"
    r"|\w+_stat\.151|swaninit"
)
_ICE_INPUTS = ("fort.225", "fort.227")
# Results, old forcing, and what adcprep and SWAN leave.
_OLD = re.compile(
    r"fort\.\d.*|.*\.6[34](\.\w+)?|NWS_\d+_fort\.22|swan\.6[78].*|partmesh\.txt|metis_graph\.txt"
    r"|(PRINT|Errfile|ERRPTS|norm_end).*"
)
# Inputs that are series in time, counted from the model's start.
_SERIES = ("fort.19", "fort.20", "fort.23", "fort.141", "fort.2001", *_ICE_INPUTS)
_WEATHER_NAMELISTS = ("owiwindnetcdf", "interpinset", "windgrib2netcdf")


class AdcircTemplate(Template):
    CONTROL_FILE = "fort.15"

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.mesh = folder / "fort.14"
        if not self.mesh.is_file():
            raise InputError(f"{folder} has no fort.14. Put the run's mesh there, or a link to it.")
        self._boundaries = read_boundaries(self.mesh)
        self.control = control = read_sound_control(folder / "fort.15", self._boundaries)
        _, self.waves, self.ice = split_nws(control.nws or 0)
        self._require_supported()
        self.gravity = control.number("G")
        if used := land_cover(control):
            self.unused_cover = [kind for name, kind in LAND_COVER.items() if name not in used]
        self._swan = SwanCommands(folder / swan_names(folder)[0]) if self.waves == SWAN else None
        if self._swan and not re.search(r"(?im)^\s*STOP", self._swan.text):
            raise InputError(
                f"{self._swan.path} ends at line {len(self._swan.text.splitlines())} with no STOP. "
                "Add one, or restore the file if it is cut off."
            )
        self.texts = {"fort.15": control.text}
        if self._swan:
            self.texts[self._swan.path.name] = self._swan.text
        # The old forcing is not needed, and may well be gone.
        has_list = control.weather in OCEANWEATHER_NWS or control.nws == -14
        self.file_list = file_list_beside(control.path) if has_list else None
        self.first_second = self._clock_at_start()
        self._choose_files()
        self.period = self._period()

    def _refusal(self, name: str, problem: str) -> InputError:
        value = self.control.values[name]
        return InputError(
            f"{self.control.path}, line {value.line}: {name} is {value.text}, {problem}"
        )

    def _require_supported(self) -> None:
        control = self.control
        if control.number("ICS") == 1:
            raise self._refusal("ICS", "so the mesh is not in degrees, as a forcing needs it.")
        if abs(control.number("G") - GRAVITY) > 0.1:
            raise self._refusal("G", "so the run is not in metres and seconds, as a forcing is.")
        if self.ice not in (0, 12):
            raise self._refusal(
                "NWS",
                "so the ice comes with the weather that would be replaced. Give it as "
                "Oceanweather files, with NWS = 12000 and more, or leave it out.",
            )
        if control.lists["NWP"] and not (self.folder / "fort.13").is_file():
            raise self._refusal("NWP", "but the folder has no fort.13. Put it there.")

    def _clock_at_start(self) -> float:
        control = self.control
        if not control.hot_start:
            return control.first_second
        second, steps = hot_start_time(control)
        if control.first_second and math.isclose(second, steps * control.time_step):
            raise self._refusal(
                "STATIM", "but was 0 at the cold start, so the clock would jump. Set it to 0."
            )
        if second >= control.last_second:
            raise self._refusal(
                "RNDAY",
                f"but the hot start is at day {second / DAY:g}. Raise it or, if a run wrote over "
                "its hot-start file, put the first one back.",
            )
        return second

    def _period(self) -> RunPeriod:
        control, first = self.control, self.first_second
        date = control.values["base_date"].text if "base_date" in control.values else ""
        self._zero = known_clock_zero(self.folder, control, date)
        # Records are whole minutes apart, and must see the last step out.
        length = 60 * math.ceil((control.last_second - first) / 60 - 1e-6)
        calm = 0.0
        if self.file_list and control.weather == 12:
            blank = self.file_list.blank_records * control.number("WTIMINC")
            calm = first_record_second(control) + blank - first
        series = [name for name in _SERIES if name in self.files]
        tie = "a tide" if control.has_tide else "a hot start" if control.hot_start else ""
        return RunPeriod(
            None if self._zero is None else self._zero + round(first) * SECOND,
            length * SECOND,
            round(calm if 0 < calm < length else 0) * SECOND,
            tie or next((f"a {name}" for name in series), ""),
            round(first - control.first_second) * SECOND,
        )

    def _choose_files(self) -> None:
        control, swan = self.control, self._swan
        hot = {control.hot_start_file.name} if control.hot_start_file else set()
        named = {value.word for name in self.texts for value in self._named_files(name)}
        inputs = {*self.texts, *hot, *named, *(_ICE_INPUTS if self.ice else ())}
        old = {
            Path(value.word).name
            for name in _WEATHER_NAMELISTS
            for copy in control.namelists(name)
            for value in copy.values.values()
        }
        if self.file_list:
            old |= {path.name for pair in self.file_list.grids for path in pair}
        results = [swan_names(self.folder)[1]]
        results += [value.word for value in swan.files(written=True)] if swan else []
        self.files, self.unknown = carry(
            self.folder,
            lambda name: name in inputs or _INPUTS.fullmatch(name),
            # In parallel, SWAN adds each process's number to a name.
            lambda name: (
                name in old or re.sub(r"-\d+$", "", name) in results or _OLD.fullmatch(name)
            ),
            rewritten={*hot, *results, "swaninit", "swan.67", "swan.68"},
        )

    def _named_files(self, name: str) -> Iterator[Value]:
        """The inputs that a control file names."""
        if self._swan and name != "fort.15":
            values = [*self._swan.files(written=False)]
        else:
            names = set(re.findall(r"&(\w+)", self.control.text.lower())) - {*_WEATHER_NAMELISTS}
            copies = (copy for name in sorted(names) for copy in self.control.namelists(name)[:1])
            values = [value for copy in copies for value in copy.values.values()]
        for value in values:
            with suppress(OSError, ValueError):
                if (self.folder / value.word).is_file():
                    yield value

    def output_keys(self, output: OutputKeys) -> dict[str, Any]:
        control, nws = self.control, int(output.format.removeprefix("adcirc-nws"))
        if nws in STRESS_NWS and (self.waves in COUPLED or self.ice):
            cause = "has ice" if self.ice else "is coupled with a wave model such as SWAN"
            raise self._refusal(
                "NWS",
                f"so the run {cause}, which needs wind, and {output.format} holds stress. Write "
                "adcirc-nws5, adcirc-nws12 or adcirc-nws13.",
            )
        if output.mesh and not filecmp.cmp(find_file(output.mesh, "mesh"), self.mesh, False):
            raise InputError(
                f"the model will run on {self.mesh}, and {output.mesh} is not that mesh. Remove "
                "`mesh`: the template gives it."
            )
        keys: dict[str, Any] = {"mesh": self.mesh}
        if nws == 2 and land_cover(control) and not output.attributes:
            keys["attributes"] = self.folder / "fort.13"
        if nws not in STRESS_NWS and not output.model_drag.max and 0.001 <= self.drag_limit <= 0.1:
            keys["model_drag"] = output.model_drag.model_copy(update={"max": self.drag_limit})
        return keys

    @property
    def drag_limit(self) -> float:
        limit = self.control.settings("metControl").get("winddraglimit")
        return limit.number if limit else ADCIRC_DRAG_LIMIT

    def patch(self, writer: Writer) -> dict[str, str]:
        control, request = self.control, writer.request
        zero = request.start - round(self.first_second) * SECOND
        spare = float((request.times[-1] - zero) / SECOND) - control.last_second
        keeps_length = -1e-3 < spare < max(request.seconds, control.time_step + 60)
        edits = [*self._forcing(writer, zero), *self._namelists(writer, zero)]
        if not keeps_length:
            edits += self._length(control.last_second + spare)
        if "base_date" in control.values and self._zero != zero != base_date(control):
            edits.append(control.values["base_date"].changed_to(str(zero).replace("T", " ")))
        texts = {"fort.15": edited(control.text, [*edits, *self._paths("fort.15")])}
        after = parse_control(control.path, texts["fort.15"], self._boundaries)
        request.notices.extend(doubts(control, writer))
        if (writer.folder / PREPARED).is_file():
            request.notices.append(OLD_PARTITION(folder=writer.folder))
        if swan := self._swan:
            start, end = request.start, zero + round(after.last_second) * SECOND
            if keeps_length:
                end = max(end, swan.end + (start - swan.start))
            edits = [*swan.moved(start, end), *self._paths(swan.path.name)]
            if not (control.weather or swan.takes_wind):
                edits.append(swan.wind_added(start, end))
            texts[swan.path.name] = edited(swan.text, edits)
        if control.hot_start and forcing_lines(writer)[0] == 7:
            request.notes.append("after adcprep, link its fort.22 into every PE folder")
        return texts

    def _forcing(self, writer: Writer, zero: np.datetime64) -> Iterator[Edit]:
        """NWS, the meteorological line, and the lines of output that come with any weather."""
        control, text, values = self.control, self.control.text, self.control.values
        weather, met_line = forcing_lines(writer)
        if float(met_line["WTIMINC"]) < control.time_step:
            if weather != 13 or writer.request.seconds < control.time_step:
                step = format_duration(writer.request.seconds)
                raise self._refusal(
                    "DTDP",
                    f"which is longer than the forcing's step of {step}. Lengthen time.step.",
                )
            met_line["WTIMINC"] = str(writer.request.seconds)
        # The forcing begins with the run, so that a hot start needs no records before it.
        sign = -1 if control.hot_start and weather in (2, 5, 12) else 1
        nws = join_nws(sign * weather, self.waves, self.ice)
        if nws != control.nws:
            yield values["NWS"].changed_to(nws)
        names = met_line_names(nws)
        if missing := [name for name in names if name not in met_line and name not in values]:
            raise self._refusal("NWS", f"and the run gives no {missing[0]}, as NWS = {nws} needs.")
        numbers = " ".join(met_line.get(name) or values[name].text for name in names)
        cold_start = format_time(zero + round(control.first_second) * SECOND)
        line = f"{numbers} ! {' '.join(names)}. Cold start at {cold_start} UTC"
        first, last = values["REFTIM"].end, values["RNDAY"].start
        if old := sorted(value.start for value in values.values() if first < value.start < last):
            yield old[0], line_end(text, old[-1]), line
        else:
            yield after_line(text, first), after_line(text, first), f"{line}\n"
        if not control.weather:
            for before, lines in (
                ("NOUTGE", "0 0 0 0 ! NOUTM TOUTSM TOUTFM NSPOOLM\n0 ! NSTAM\n"),
                ("NFREQ", "0 0 0 0 ! NOUTGW TOUTSGW TOUTFGW NSPOOLGW\n"),
            ):
                place = line_start(text, values[before].start)
                yield place, place, lines

    def _length(self, last_second: float) -> Iterator[Edit]:
        """RNDAY, and the end of any output that lasted as long as the run and would now not."""
        control, values = self.control, self.control.values
        steps = (last_second - self.first_second + 1e-6) // control.time_step
        last_second = self.first_second + steps * control.time_step
        yield values["RNDAY"].changed_to(
            in_days(last_second - (0 if control.hot_start else control.first_second))
        )
        for name, value in values.items():
            written = name.startswith("TOUTF") and control.number(name.replace("TOUTF", "NOUT"))
            if written and control.last_second - 1 <= DAY * value.number < last_second:
                yield value.changed_to(in_days(last_second))

    def _namelists(self, writer: Writer, zero: np.datetime64) -> Iterator[Edit]:
        text, needed, added = self.control.text, needed_settings(writer, zero), ""
        for name in ("metControl", "owiWindNetcdf"):
            copies = self.control.namelists(name)
            for ignored in copies[1:]:
                yield _removal(text, ignored.start, ignored.end or len(text))
            if name in needed and copies:
                yield from self._corrected(name, needed[name])
            elif name in needed:
                written = ", ".join(f"{key}={meant!r}" for key, meant in needed[name].items())
                added += f"&{name} {written} /\n"
        # adcprep drops a namelist that has no end of line after it.
        if needed and not text.endswith("\n"):
            added = f"\n{added}"
        yield len(text), len(text), added

    def _corrected(self, name: str, needed: dict[str, str | float]) -> Iterator[Edit]:
        namelist, read = self.control.namelists(name)[0], self.control.settings(name)
        for key, meant in needed.items():
            value = namelist.values.get(key.lower())
            if value and not says(value, key, meant):
                yield value.changed_to(repr(meant))
            # At the top, it comes before any name at which ADCIRC would stop reading.
            if key.lower() not in read and not says(None, key, meant):
                top = namelist.start + 1 + len(name)
                yield top, top, f" {key}={meant!r},"

    def _paths(self, name: str) -> Iterator[Edit]:
        """A file in another folder is not carried, so its path must hold from anywhere."""
        for value in self._named_files(name):
            if Path(value.word).parent != Path() and not Path(value.word).is_absolute():
                path = str((self.folder / value.word).resolve())
                yield value.changed_to("'{}'".format(path.replace("'", "''")))

    @staticmethod
    def check(writer: Writer, template: Template | None) -> Findings:
        control = template.control if isinstance(template, AdcircTemplate) else None
        return check_control(writer, control)


def _removal(text: str, start: int, end: int) -> Edit:
    """With its whole lines, if it has them to itself."""
    first = line_start(text, start)
    if text[first:start].strip() or text[end : line_end(text, end)].partition("!")[0].strip():
        return start, end, ""
    return first, after_line(text, end), ""
