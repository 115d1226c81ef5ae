"""SWAN's command file in a coupled run: its period, and the files that it names."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.io.control_text import Edit, Value, after_line, read_exactly, value_at

_DATE = r"\b\d{8}\.\d{0,6}"
_GAP = r"[\s&_,]+"
_COMPUTE = re.compile(
    rf"(?im)^[ \t]*COMP\w*{_GAP}(?:NONST\w*{_GAP})?({_DATE}){_GAP}(\d+\.?\d*){_GAP}"
    rf"(S|MI|H|D)\w*{_GAP}(\d{{8}}\.\d{{0,6}})(?=\s)"
)
_SECONDS_IN = {"S": 1, "MI": 60, "H": 3600, "D": 86_400}
_COMMAND = re.compile(r"(?m)^[ \t]*(\w+)(?:.*[&_][ \t\r]*\n)*.*")
_WRITING = ("BLO", "TAB", "SPE", "NES", "HOT", "TES")


def swan_names(folder: Path) -> tuple[str, str]:
    """The names of SWAN's command file and print file, which a swaninit may change."""
    with suppress(OSError, IndexError):
        lines = (folder / "swaninit").read_text(encoding="latin-1").splitlines()
        return lines[3][:40].split()[0], lines[5][:40].split()[0]
    return "INPUT" if (folder / "INPUT").is_file() else "fort.26", "PRINT"


def with_compute(path: Path) -> Path:
    """The command file itself, or the one that it includes for its COMPUTE command."""
    text = read_exactly(path, "SWAN command")
    for name in re.findall(r"(?im)^\s*INCL\w*\s+'([^']+)'", text):
        included = path.parent / name
        if included.is_file() and _COMPUTE.search(read_exactly(included, "SWAN command")):
            return included
    return path


def swan_date(time: np.datetime64) -> str:
    return f"{time.astype('datetime64[s]').item():%Y%m%d.%H%M%S}"


class SwanCommands:
    """A fort.26. ``first``, ``step`` and ``last`` are the values of its COMPUTE commands."""

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, read_exactly(path, "SWAN command")
        # Comments become blanks, so that offsets stay true.
        self._commands = re.sub(
            r"('[^'\n]*')|\$[^$\n]*\$?|!.*",
            lambda found: found[1] or " " * len(found[0]),
            self.text + "\n",
        )
        computes = [*_COMPUTE.finditer(self._commands)]
        if not computes:
            raise InputError(
                f"{path} ends at line {len(self.text.splitlines())} without a command of its own "
                "such as COMPUTE 20110825.120000 1200 SEC 20110828.120000. Add it, with the run's "
                "dates, or restore the file if it is cut off."
            )
        self.first, self.step = (value_at(self.text, *computes[0].span(n)) for n in (1, 2))
        self.last = value_at(self.text, *computes[-1].span(4))
        self.step_seconds = self.step.number * _SECONDS_IN[computes[0][3].upper()]
        self.start, self.end = self._time(self.first), self._time(self.last)

    @property
    def takes_wind(self) -> bool:
        return "ADCWIND" in self._commands.upper()

    def files(self, *, written: bool) -> Iterator[Value]:
        """The quoted names in the commands that write files, or in the others."""
        for command in _COMMAND.finditer(self._commands):
            if command[1].upper().startswith(_WRITING) == written:
                for name in re.compile(r"'[^'\n]+'").finditer(self._commands, *command.span()):
                    yield value_at(self.text, *name.span())

    def moved(self, start: np.datetime64, end: np.datetime64) -> Iterator[Edit]:
        """Every date moves with the start, and those at the old end go to the new."""
        for found in re.finditer(rf"'[^'\n]*'|{_DATE}", self._commands):
            if found[0].startswith("'"):
                continue  # a file's name
            value = value_at(self.text, *found.span())
            old = self._time(value)
            if (new := end if old == self.end else old + (start - self.start)) != old:
                yield value.changed_to(swan_date(new))

    def wind_added(self, start: np.datetime64, end: np.datetime64) -> Edit:
        inputs = [*re.finditer(r"(?im)^[ \t]*READ\w*\s.*", self._commands)]
        place = after_line(self.text, inputs[-1].end() - 1) if inputs else 0
        period = f"{swan_date(start)} {self.step_seconds:g} SEC {swan_date(end)}"
        grid = f"INPGRID WIND UNSTRUCTURED EXCEPTION 0. NONSTAT {period}"
        return place, place, f"{grid}\nREADINP ADCWIND\n"

    def _time(self, value: Value) -> np.datetime64:
        try:
            return np.datetime64(datetime.strptime(value.text.ljust(15, "0"), "%Y%m%d.%H%M%S"), "s")
        except ValueError:
            raise InputError(
                f"{self.path}, line {value.line}: {value.text} is not a date. Write it as "
                "YYYYMMDD.HHMMSS."
            ) from None
