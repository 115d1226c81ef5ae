"""ADCIRC's side of a run, for ``check``: what it takes from the fort.15, and makes of a wind."""

import re
from dataclasses import dataclass

import numpy as np

from surgeforce.formats.expect import (
    PRESSURE,
    STRESS,
    Fields,
    OutputError,
    Tolerance,
    expect,
    of_wind,
)
from surgeforce.formats.format import Writer

LINES = "fort15_lines.txt"

WATER_DENSITY = 1000.0


@dataclass(frozen=True)
class Settings:
    """The meteorological line's numbers, and the namelists' values by lower-case name."""

    nws: int
    met_line: list[float]
    names: dict[str, str]

    def forcing(self, x: np.ndarray, y: np.ndarray, pressure: np.ndarray) -> Fields:
        """What ADCIRC makes of a file's vector, over open water. The pressure is in Pa."""
        if self.nws in (2, 7):
            return {"taux": x * WATER_DENSITY, "tauy": y * WATER_DENSITY, "msl": pressure}
        speed = np.hypot(x, y)
        limit = float(self.names.get("winddraglimit", 0.0035))
        cd = np.minimum(0.001 * (0.75 + 0.067 * speed), limit)
        pull = float(self.names.get("rhoair", 1.293)) * cd * speed
        return {"u10": x, "v10": y, "taux": pull * x, "tauy": pull * y, "msl": pressure}


def read_settings(writer: Writer, nws: int, numbers: int = 1) -> Settings:
    text = (writer.folder / LINES).read_text(encoding="latin-1")
    lines = [line.partition("!")[0] for line in text.splitlines()]
    try:
        found, met_line = int(lines[0]), [float(word) for word in lines[1].split()]
    except (IndexError, ValueError):
        raise OutputError(f"{LINES}: it must begin with NWS and the meteorological line") from None
    expect(LINES, "NWS", found, nws)
    expect(LINES, "the count of values on line 2", len(met_line), numbers)
    step = writer.request.seconds
    # Only NWS=13 takes its records' times from the file.
    if not (nws == 13 and met_line[-1] > 0 and step % met_line[-1] == 0):
        expect(LINES, "WTIMINC", met_line[-1], step)
    namelists = " ".join(re.findall(r"&\w+(.*?)/", " ".join(lines[2:]).lower()))
    names = dict(re.findall(r"(\w+)\s*=\s*'?([^\s,']+)", namelists))
    if writer.request.format.takes("wind"):
        expect(LINES, "DragLawString", names.get("draglawstring"), "garratt")
    return Settings(nws, met_line, names)


def expect_cover(where: str, lon: np.ndarray, writer: Writer) -> None:
    """Right places are not enough, since ADCIRC does not wrap longitudes."""
    mesh = writer.request.mesh
    if (
        mesh is not None
        and not lon.min() - 1e-6 < mesh.lon.min() <= mesh.lon.max() < lon.max() + 1e-6
    ):
        raise OutputError(
            f"{where}: longitudes {lon.min():g} to {lon.max():g} do not cover the mesh"
        )


def adcirc_tolerances(writer: Writer) -> list[Tolerance]:
    return [*of_wind(writer.request.output.wind, STRESS), PRESSURE]
