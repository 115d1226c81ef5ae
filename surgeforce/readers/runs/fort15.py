"""A run's fort.15, and what it says with the files beside it: its dates, stations and tide."""

import mmap
import re
import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.times import SECOND
from surgeforce.core.values import parse_time
from surgeforce.io.control_text import Namelist, Value, line_end, namelists, read_exactly
from surgeforce.io.fortran_rows import MAX_BYTES
from surgeforce.io.netcdf import open_netcdf
from surgeforce.io.text import read_lines
from surgeforce.readers.gridded.oceanweather import read_file_list
from surgeforce.readers.runs.fort15_layout import Boundaries, Walk, read_boundaries, split_nws

DAY = 86_400
# The kinds of forcing that read Oceanweather text, and those that are built from a track.
OCEANWEATHER_NWS = (12, 29, 30)
VORTEX_NWS = (8, 19, 20, 29, 30)

_CONSTITUENT = re.compile(r"\s*(M2|S2|K1|O1)\b", re.IGNORECASE)
# The names that each namelist takes. At any other, ADCIRC stops reading it and carries on.
_NAMELIST_KEYS = {
    "metControl": "WindDragLimit DragLawString outputWindDrag rhoAir "
    "invertedBarometerOnElevationBoundary nPowellSearchDomains",
    "owiWindNetcdf": "NWS13File NWS13ColdStartString NWS13WindMultiplier NWS13GroupForPowell",
}

StationList = tuple[np.ndarray, list[str]]


@dataclass(frozen=True)
class Control:
    """A fort.15, as far as it was read.

    Attributes:
        values: By ADCIRC's names for them.
        lists: The lines of each list, by the name of its count.
    """

    path: Path
    text: str = ""
    values: Mapping[str, Value] = field(default_factory=dict)
    lists: Mapping[str, list[str]] = field(default_factory=dict)

    def number(self, name: str, default: float = 0.0) -> float:
        return self.values[name].number if name in self.values else default

    @property
    def lines(self) -> list[str]:
        return self.text.splitlines()

    @property
    def nws(self) -> int | None:
        return int(self.number("NWS")) if "NWS" in self.values else None

    @property
    def weather(self) -> int:
        """NWS without its waves, its ice or its sign."""
        return abs(split_nws(self.nws or 0)[0])

    @property
    def hot_start(self) -> bool:
        return self.number("IHOT") != 0

    @property
    def first_second(self) -> float:
        """STATIM, which is the model's clock at the cold start."""
        return DAY * self.number("STATIM")

    @property
    def time_step(self) -> float:
        return abs(self.number("DTDP"))

    @property
    def last_second(self) -> float:
        """The model's clock at its last step. After a hot start, STATIM is not added."""
        steps = np.floor(DAY * self.number("RNDAY") / self.time_step + 1e-6)
        return float(steps * self.time_step + (0 if self.hot_start else self.first_second))

    @property
    def has_tide(self) -> bool:
        if "NBFR" not in self.lists:
            return any(map(_CONSTITUENT.match, self.lines[2:]))
        potential = self.lists["NTIF"] if self.number("NTIP") else []
        return any(any(_numbers(text)) for text in (*potential, *self.lists["NBFR"]))

    @property
    def hot_start_file(self) -> Path | None:
        kind = int(self.number("IHOT"))
        name = f"fort.{kind % 100}.nc" if kind > 100 else f"fort.{kind}"
        return self.path.with_name(name) if kind else None

    def namelists(self, name: str) -> list[Namelist]:
        return [*namelists(self.text, name)]

    def settings(self, name: str) -> dict[str, Value]:
        """What ADCIRC takes from a namelist, by lower-case name."""
        values = next((found.values for found in self.namelists(name)), {})
        known = _NAMELIST_KEYS.get(name, "").lower().split()
        return dict(takewhile(lambda pair: not known or pair[0] in known, values.items()))

    def stations(self, count: int) -> StationList | None:
        """The positions and names of the elevation stations, if there are so many."""
        listed = self._listed_stations()
        if listed is not None:
            return _station_rows(listed, count) or station_file(self.path.parent, count)
        # With no mesh to give the layout, theirs is the first list that follows a line of output.
        lines = self.lines
        for index, line in enumerate(lines[1:], 1):
            first = _numbers(line)[:1] if len(_numbers(lines[index - 1])) >= 4 else []
            if first and first[0] < 0 and (found := station_file(self.path.parent, count)):
                return found
            if first == [count] and (found := _station_rows(lines[index + 1 :][:count], count)):
                return found
        return None

    def _listed_stations(self) -> list[str] | None:
        walk = Walk(self.path, self.text, strict=False)
        with suppress(InputError, KeyError):
            boundaries = read_boundaries(self.path.with_name("fort.14"))
            walk.to_run_length()
            walk.to_tides()
            walk.to_end(boundaries)
        return walk.lists["NSTAE"] if "NSTAV" in walk.values else None


def read_control(folder: Path) -> Control:
    """As much as can be read with no mesh. A file that is missing or short is no error."""
    path = folder / "fort.15"
    text = "".join(f"{line}\n" for line in _lines(path))
    walk = Walk(path, text, strict=False)
    with suppress(InputError):
        walk.to_run_length()
        walk.to_tides()
    return Control(path, text, walk.values if "REFTIM" in walk.values else {}, walk.lists)


def read_sound_control(path: Path, boundaries: Boundaries | None) -> Control:
    """Read to the end or, with no boundaries, to RNDAY. Whatever cannot be followed is an error."""
    return parse_control(path, read_exactly(path, "ADCIRC control"), boundaries)


def parse_control(path: Path, text: str, boundaries: Boundaries | None) -> Control:
    walk = Walk(path, text, strict=True)
    walk.to_run_length()
    if boundaries:
        walk.to_tides()
        walk.to_end(boundaries)
    control = Control(path, text, walk.values, walk.lists)
    _require_sound_namelists(control)
    return control


def _require_sound_namelists(control: Control) -> None:
    for name in dict.fromkeys(re.findall(r"(?m)^[ \t]*&(?!end\b)(\w+)", control.text)):
        for found in control.namelists(name):
            if found.end is None:
                raise InputError(
                    f"{control.path}, line {found.line}: the namelist {name} has no / at its end. "
                    "Add one, or restore the file if it is cut off."
                )
    if cut := re.search(r"(?m)^[ \t]*&(?!end\b)\w*\Z", control.text):
        raise InputError(
            f"{control.path} ends at line {len(control.lines)}, in {cut[0].strip()!r}, which "
            "begins a namelist. Restore the file, as it is cut off."
        )
    for key, value in control.settings("metControl").items():
        if key in ("winddraglimit", "rhoair") and not value.number > 0:
            raise InputError(
                f"{control.path}, line {value.line}: {key} is {value.text!r}. It must be a number "
                "above zero."
            )


def station_file(folder: Path, count: int) -> StationList | None:
    """The stations of an elev_stat.151, which takes the place of the list in the fort.15."""
    return _station_rows(_lines(folder / "elev_stat.151")[1 : count + 1], count)


def hot_start_time(control: Control) -> tuple[float, int]:
    """The model's clock, and its count of steps, in the file from which a hot start begins."""
    path = control.hot_start_file
    assert path is not None
    if not path.is_file():
        raise InputError(
            f"{control.path}, line {control.values['IHOT'].line}: IHOT asks for a hot start from "
            f"{path.name}, which is not in that folder. Put it there."
        )
    second, steps = _stored_time(path)
    if _was_written_over(path, steps):
        raise InputError(
            f"{path} is no longer the file that the run began from: its fort.16 shows that the "
            "run wrote over it. Put the first one back or, to go on from this one, remove fort.16."
        )
    return second, steps


def _was_written_over(path: Path, steps: int) -> bool:
    """A hot start writes its own checkpoints under the same two names."""
    unit = path.name.split(".")[1].encode()
    for log in (path.with_name("fort.16"), path.with_name("PE0000") / "fort.16"):
        with (
            suppress(OSError, ValueError),
            log.open("rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text,
        ):
            began = re.search(rb"hot started using information on UNIT +\d?%b" % unit, text)
            if began and re.search(rb"TO UNIT +%b AT TIME STEP = *%d\b" % (unit, steps), text):
                return True
    return False


def _stored_time(path: Path) -> tuple[float, int]:
    with suppress(OSError, ValueError, IndexError, KeyError, struct.error):
        if path.suffix == ".nc":
            with open_netcdf(path) as file:
                second, steps = float(file["time"][0]), int(file["iths"][...].item())
        elif path.name == "fort.17":
            (second, *_), (count, *_) = map(_numbers, _lines(path, 4)[2:])
            steps = int(count)
        else:
            # Records of eight bytes: the format's version, IM, the time and the step.
            with path.open("rb") as binary:
                second, steps = struct.unpack("=16xdi", binary.read(28))
        if 0 <= second < 1e10 and 0 <= steps <= 1e4 * second:
            return second, steps
    raise InputError(f"{path} does not begin as ADCIRC's hot-start files do. Copy it again.")


def clock_zero(folder: Path, control: Control, base_date: str) -> np.datetime64:
    """The time from which the model counts its seconds. ``base_date`` is a NetCDF file's."""
    if (zero := known_clock_zero(folder, control, base_date)) is not None:
        return zero
    raise InputError(
        f"Nothing in {folder} says when the run began, and ADCIRC's output counts only seconds. "
        "Add this line, with the run's own date, to the end of a fort.15 there: "
        "! Cold start at 2018-09-11 00:00 UTC"
    )


def known_clock_zero(folder: Path, control: Control, base_date: str) -> np.datetime64 | None:
    for date, second in [*_dated_seconds(folder, control), (base_date.partition("!")[0], 0.0)]:
        with suppress(ValueError):
            return np.datetime64(parse_time(date), "s") - round(second) * SECOND
    return None


def nws13_date(control: Control) -> str:
    """NWS13ColdStartString, which despite its name is the date of the clock's zero."""
    value = control.settings("owiWindNetcdf").get("nws13coldstartstring")
    found = re.fullmatch(r"(\d{8})\W(\d{4})\d\d", value.word) if value else None
    return found[1] + found[2] if found else ""


def _dated_seconds(folder: Path, control: Control) -> Iterator[tuple[str, float]]:
    """Dates with the model's clock at each, the most trusted first."""
    cold = control.first_second
    if control.weather == 13:
        yield nws13_date(control), 0.0
    # A template's own remark may be out of date, so the one that we put by WTIMINC comes first.
    step = control.values.get("WTIMINC")
    ours = control.text[step.end : line_end(control.text, step.end)] if step else ""
    for date in re.findall(r"(?i)cold start at (\S+ \S+)", f"{ours}\n{control.text}"):
        yield date, cold
    if control.weather == 13 or not control.nws:
        for day, time in re.findall(r"(?i)NWS13ColdStartString\W+(\d{8})\.(\d{4})", control.text):
            yield day + time, 0.0
    if not control.hot_start and (hour_zero := track_start(control)) is not None:
        yield str(hour_zero), cold
    if control.weather in VORTEX_NWS:
        parts = (control.number(f"IREF{part}") for part in ("YR", "MO", "DAY", "HR"))
        # NWS=8 finds its place in the track by the clock. The others count from the run's start.
        yield "".join(f"{part:02.0f}" for part in parts), 0.0 if control.weather == 8 else cold
    try:
        first_record = first_record_second(control)
    except InputError:
        return
    lines = "\n".join([*_lines(folder / "fort15_lines.txt"), control.text])
    for date in re.findall(r"! Start at (\S+ \S+) UTC", lines):
        yield date, first_record
    with suppress(InputError):
        files = read_file_list(folder) if control.weather in OCEANWEATHER_NWS else None
        blank = files.blank_records * control.number("WTIMINC") if files else 0
        start = _lines(files.grids[0][0] if files else folder / "fort.221", 2)
        for date in re.findall(r"DT *= *(\d{12})", "".join(start)):
            yield date, first_record + blank
        for date in re.findall(r"\b\d{10}\b", "".join(start[:1]))[:1]:
            yield date, first_record + blank


def track_file(control: Control) -> Path:
    names = {29: "NWS_19_fort.22", 30: "NWS_20_fort.22"}
    return control.path.with_name(names.get(control.weather, "fort.22"))


def track_start(control: Control) -> np.datetime64 | None:
    """The date of hour 0 in a best track from aswip. ADCIRC puts that hour at the run's start."""
    with suppress(InputError, ValueError):
        if control.weather in VORTEX_NWS and control.weather != 8:
            _, _, date, _, kind, hours, *_ = "".join(_lines(track_file(control), 1)).split(",")
            if kind.strip() == "BEST":
                return np.datetime64(parse_time(date), "s") - 3600 * int(hours) * SECOND
    return None


def first_record_second(control: Control) -> float:
    """The clock at a forcing's first record, which for a negative NWS or 7 is at the hot start."""
    if control.hot_start and ((control.nws or 0) < 0 or control.weather == 7):
        return hot_start_time(control)[0]
    return control.first_second


def _lines(path: Path, count: int | None = None) -> list[str]:
    if not path.is_file() or not path.stat().st_size:
        return []
    return [*islice(read_lines(path, limit=MAX_BYTES, what="ADCIRC"), count)]


def _numbers(line: str) -> list[float]:
    """The numbers that a line begins with."""
    words = line.partition("!")[0].replace(",", " ").split()
    return [*takewhile(np.isfinite, (Value(word, 0, 0, 0).number for word in words))]


def _station_rows(lines: list[str], count: int) -> StationList | None:
    places = [_numbers(line)[:2] for line in lines]
    if len(places) != count or any(len(place) < 2 for place in places):
        return None
    return np.array(places), [" ".join(line.replace(",", " ").split()[2:]) for line in lines]
