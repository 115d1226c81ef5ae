"""The lines of a fort.15 that go with our forcing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surgeforce.core.constants import AIR_DENSITY
from surgeforce.core.times import SECOND, format_time
from surgeforce.formats.format import Request
from surgeforce.formats.writing.models import comment_lines

LINES_FILE = "fort15_lines.txt"
_HOT_FILE = "fort15_hot_lines.txt"
_COUPLED_FILE = "fort15_coupled_lines.txt"
_SWAN_FILE = "fort26_lines.txt"
# In seconds: the usual time step of SWAN in a coupled run.
_SWAN_STEP = 600
# In seconds: no ADCIRC run is likely to have a longer time step.
_LONGEST_DTDP = 300
_CURRENT_TWICE = (
    "The config's currents are already subtracted from this wind, and SWAN subtracts ADCIRC's "
    "too. Remove `currents` from the config, unless they are ones that ADCIRC lacks."
)


@dataclass(frozen=True)
class Fort15:
    """What a format needs in the fort.15.

    Attributes:
        met_line: The meteorological line's values, by ADCIRC's names for them.
        namelists: Whole lines, for the end of the file.
        hot_start: How to begin at the first record, in a run that is already under way.
    """

    request: Request
    nws: int
    met_line: dict[str, float]
    namelists: Sequence[str]
    notes: Sequence[str]
    hot_start: str = ""

    def lines(self) -> list[str]:
        """The NWS line, the meteorological line, then the namelists."""
        values = " ".join(str(value) for value in self.met_line.values())
        start, days = format_time(self.request.start), self._day_of(self.request.times[-1])
        return [
            f"{self.nws} ! NWS",
            f"{values} ! {' '.join(self.met_line)}",
            *self.namelists,
            f"! Start at {start} UTC. The longest safe RNDAY is {days}",
        ]

    def texts(self) -> dict[str, str]:
        coupling = f"To couple with SWAN, use {_COUPLED_FILE} and {_SWAN_FILE} instead."
        return {LINES_FILE: self._text(*self._starts(), *([coupling] if self._holds_wind else []))}

    def aids(self) -> dict[str, str]:
        """The lines for a hot start after a spin-up, and for a coupled run."""
        return {**self._hot(), **(self._coupled() if self._holds_wind else {})}

    def adding(self, *notes: str, **changes: Any) -> "Fort15":
        return replace(self, notes=[*self.notes, *notes], **changes)

    @property
    def _holds_wind(self) -> bool:
        return self.request.format.interpolation.law is not None

    def _text(self, *notes: str) -> str:
        if self.met_line["WTIMINC"] < _LONGEST_DTDP:
            notes = ("DTDP must not exceed WTIMINC, or the weather falls behind.", *notes)
        return "\n".join([*self.lines(), *comment_lines("!", [*self.notes, *notes])]) + "\n"

    def _starts(self) -> list[str]:
        if self.request.spin_up is None:
            return [self.hot_start]
        begins = self.request.spin_up[1]
        hot = f"For a hot start, use {_HOT_FILE}."
        if self.nws == 7:
            hot = f"For a hot start, write the forcing with no time.spin_up. {self.hot_start}"
        calm = f"It is calm until {format_time(begins)} UTC, which is day {self._day_of(begins)}."
        return [f"These lines are for a cold start. {calm}", hot]

    def _hot(self) -> dict[str, str]:
        if self.request.spin_up is None or self.nws == 7:
            return {}
        days = self._day_of(self.request.spin_up[1])
        return {
            _HOT_FILE: self._text(
                "These lines are for a hot start at any time, with the same forcing files. NWS "
                "stays positive, and RNDAY counts from the cold start.",
                f"To spin up the tide alone first, run with NWS = 0 and RNDAY = {days}, and "
                "write a hot-start file at its end. Then set IHOT to read that file.",
            )
        }

    def _coupled(self) -> dict[str, str]:
        request = self.request
        start, end = request.start, request.times[-1]
        step = _SWAN_STEP if (end - start) / SECOND % _SWAN_STEP == 0 else request.seconds
        coupled = replace(self, nws=300 + self.nws, met_line={**self.met_line, "RSTIMINC": step})
        period = f"{start.item():%Y%m%d.%H%M%S} {step} SEC {end.item():%Y%m%d.%H%M%S}"
        notes = [
            f"These lines go with {_COUPLED_FILE}. SWAN takes its wind and its drag law from "
            "ADCIRC. Put the inputs after READGRID, and COMPUTE last before STOP.",
            "The step here must equal RSTIMINC. On a hot start, begin each period at its time.",
        ]
        if request.less_current and request.output.wind == "equivalent":
            notes.append(_CURRENT_TWICE)
        commands = comment_lines("$", notes)
        for name, missing, source in (("WLEV", 0.1, "WL"), ("CUR", 0, "CUR"), ("WIND", 0, "WIND")):
            commands += [
                f"INPGRID {name} UNSTRUCTURED EXCEPTION {missing} &",
                f"  NONSTATIONARY {period}",
                f"READINP ADC{source}",
            ]
        return {
            _COUPLED_FILE: coupled._text(
                f"These lines are for a run coupled with SWAN, whose own are in {_SWAN_FILE}. "
                "RSTIMINC is SWAN's time step, and must be a multiple of DTDP."
            ),
            _SWAN_FILE: "\n".join([*commands, f"COMPUTE {period}"]) + "\n",
        }

    def _day_of(self, time: np.datetime64) -> str:
        return in_days(float((time - self.request.start) / SECOND))


def in_days(seconds: float) -> str:
    """Rounded up by microseconds: ADCIRC takes whole steps only, and would drop the last."""
    return f"{-(-round(seconds * 1000) * 10**7 // 86_400) / 10**10:.10f}".rstrip("0").rstrip(".")


def met_control(limit: float) -> str:
    """The namelist that holds ADCIRC to the law that equivalent wind assumes."""
    return f"&metControl DragLawString='garratt', WindDragLimit={limit}, rhoAir={AIR_DENSITY} /"
