"""What a run's fort.15 says that its output does not: its dates, stations and tide."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.times import SECOND
from surgeforce.core.values import parse_time
from surgeforce.io.fortran_rows import MAX_BYTES
from surgeforce.io.text import read_lines

_CONSTITUENT = re.compile(r"\s*(M2|S2|K1|O1)\b", re.IGNORECASE)
_BAROCLINIC_MODELS = (20, 21, 30, 31)
# The parametric storms, whose meteorological line begins with the date of the cold start.
_DATED_NWS = (8, 19, 20)


@dataclass(frozen=True)
class Control:
    """A fort.15. One that is missing, or not in ADCIRC's order, leaves the defaults.

    Attributes:
        first_second: STATIM, which is the model's clock at the cold start.
        met_line: The numbers on the meteorological line.
    """

    lines: tuple[str, ...] = ()
    hot_start: bool = False
    nws: int | None = None
    first_second: float = 0.0
    met_line: tuple[float, ...] = ()

    @property
    def has_tide(self) -> bool:
        return any(map(_CONSTITUENT.match, self.lines[2:]))

    def stations(self, count: int) -> tuple[np.ndarray, list[str]] | None:
        """The positions and names of the elevation stations, whose list is the file's first."""
        for index, line in enumerate(self.lines[1:], 1):
            heads = _numbers(line)[:1] == [count] and len(_numbers(self.lines[index - 1])) >= 4
            if heads and (found := _station_rows(self.lines[index + 1 : index + 1 + count], count)):
                return found
        return None


def read_control(folder: Path) -> Control:
    lines = _lines(folder / "fort.15")
    rows = (_numbers(line) for line in lines[2:] if line.strip())
    with suppress(StopIteration, IndexError, ValueError):
        _, _, _, (hot_start, *_), _, (model, *_) = islice(rows, 6)
        *_, (attributes, *_) = islice(rows, 5 + (model in _BAROCLINIC_MODELS))
        *_, (nws, *_), _, _, (tau0, *_) = islice(rows, int(attributes) + 6)
        *_, (first_day, *_), _, met_line = islice(rows, 4 + (-6 < tau0 <= -5))
        return Control(lines, hot_start != 0, int(nws), 86_400 * first_day, tuple(met_line))
    return Control(lines)


def station_file(folder: Path, count: int) -> tuple[np.ndarray, list[str]] | None:
    """The stations of an elev_stat.151, which takes the place of the list in the fort.15."""
    return _station_rows(_lines(folder / "elev_stat.151")[1 : count + 1], count)


def clock_zero(folder: Path, control: Control, base_date: str) -> np.datetime64:
    """The time from which the model counts its seconds. ``base_date`` is a NetCDF file's."""
    text = "\n".join(control.lines)
    starts = [
        *re.findall(r"(?i)cold start at (\S+ \S+)", text),
        *(
            day + clock[:4]
            for day, clock in re.findall(r"(?i)NWS13ColdStartString\W+(\d{8})\.(\d{6})", text)
            if abs(control.nws or 13) % 100 == 13
        ),
    ]
    if abs(control.nws or 0) % 100 in _DATED_NWS:
        starts.append("".join(f"{part:02.0f}" for part in control.met_line[:4]))
    # Under a negative NWS, or NWS=7, the forcing of a hot start begins with it.
    if not (control.hot_start and (control.nws or 0) in (*range(-999, 0), 7)):
        ours = "\n".join([*_lines(folder / "fort15_lines.txt"), text])
        starts += re.findall(r"! Start at (\S+ \S+) UTC", ours)
        starts += re.findall(r"\b\d{10}\b", "".join(_lines(folder / "fort.221", 1)))[:1]
    for start in starts:
        with suppress(ValueError):
            return np.datetime64(parse_time(start), "s") - round(control.first_second) * SECOND
    with suppress(ValueError):
        return np.datetime64(parse_time(base_date.partition("!")[0]), "s")
    raise InputError(
        f"Nothing in {folder} says when the run began, and ADCIRC's output counts only seconds. "
        "Add this line, with the run's own date, to the end of a fort.15 there: "
        "! Cold start at 2018-09-11 00:00 UTC"
    )


def _lines(path: Path, count: int | None = None) -> tuple[str, ...]:
    if not path.is_file() or not path.stat().st_size:
        return ()
    return tuple(islice(read_lines(path, limit=MAX_BYTES, what="ADCIRC"), count))


def _numbers(line: str) -> list[float]:
    """The numbers that a line begins with."""
    numbers = []
    with suppress(ValueError):
        for word in line.partition("!")[0].lower().replace(",", " ").split():
            numbers.append(float(word.replace("d", "e")))
    return numbers


def _station_rows(lines: tuple[str, ...], count: int) -> tuple[np.ndarray, list[str]] | None:
    places = [_numbers(line)[:2] for line in lines]
    if len(places) < count or any(len(place) < 2 for place in places):
        return None
    return np.array(places), [" ".join(line.replace(",", " ").split()[2:]) for line in lines]
