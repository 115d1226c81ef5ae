"""The order of the values in a fort.15, as ADCIRC's read_input.F reads them.

Only position counts, and never a comment. The names are ADCIRC's own.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.io.control_text import Value, after_line, line_end
from surgeforce.io.fortran_rows import FortranRows

_DATE = "IREFYR IREFMO IREFDAY IREFHR StormNumber BLAdj"
_GRID = "NWLAT NWLON WLATMAX WLONMIN WLATINC WLONINC WTIMINC"
# The meteorological line for each kind of forcing, before the steps of any waves and ice.
_MET_LINES = {
    **dict.fromkeys((0, 1, 11), ""),
    **dict.fromkeys((2, 4, 5, 9, 10, 12, 13, 14, 15, 16, 17), "WTIMINC"),
    **dict.fromkeys((3, 6, 7), _GRID),
    **dict.fromkeys((8, 19), _DATE),
    20: f"{_DATE} GEOFACTOR",
    29: f"{_DATE} WTIMINC",
    30: f"{_DATE} GEOFACTOR WTIMINC",
}
_RAMPS = (
    "DRAMP DRAMPExtFlux FluxSettlingTime DRAMPIntFlux DRAMPElev DRAMPTip DRAMPMete DRAMPWRad "
    "DUnRampMete"
)
_FRICTION = ("TAU", "CF", "CF HBREAK FTHETA FGAMMA", "CF HBREAK FTHETA")
_NETCDF_TEXTS = "title institution source history references comments host convention contact"
_NETCDF_FLAGS = (3, 5, 367, 368, 567, 568)
_FLUX_BOUNDARIES = (2, 12, 22, 32, 52, 102, 112, 122, 152)
_WORD = re.compile(r"[!/]|[^\s,!/]+")


@dataclass(frozen=True)
class Boundaries:
    """What the layout of a fort.15 needs from the end of its fort.14.

    Attributes:
        flux_nodes: How many nodes have a flow prescribed, or None if no boundary does.
    """

    open_nodes: int
    flux_nodes: int | None


def read_boundaries(mesh: Path) -> Boundaries:
    rows = FortranRows(mesh, "mesh")

    def counts(how_many: int, content: str) -> list[int]:
        found = rows.row(np.dtype([("counts", "i8", (how_many,))]), content)["counts"].tolist()
        if min(found) < 0:
            raise rows.fault(f"{content} cannot be negative.")
        return found

    rows.line("a title")
    rows.skip(sum(counts(2, "the numbers of elements and nodes")), "a node or an element")
    (segments,) = counts(1, "the number of open boundaries")
    (open_nodes,) = counts(1, "the number of open boundary nodes")
    for _ in range(segments):
        rows.skip(counts(1, "an open boundary's number of nodes")[0], "a boundary node")
    (segments,), flux = counts(1, "the number of land boundaries"), []
    counts(1, "the number of land boundary nodes")
    for _ in range(segments):
        size, kind = counts(2, "a land boundary's number of nodes, and its type")
        rows.skip(size, "a boundary node")
        if kind in _FLUX_BOUNDARIES:
            flux.append(size)
    return Boundaries(open_nodes, sum(flux) if flux else None)


def split_nws(nws: int) -> tuple[int, int, int]:
    """The kinds of weather, of waves and of ice that NWS stands for. The first has its sign.

    >>> split_nws(-12312)
    (-12, 3, 12)
    """
    size = abs(nws)
    return int(math.copysign(size % 100, nws)), size // 100 % 10, size // 1000


def join_nws(weather: int, waves: int, ice: int) -> int:
    return int(math.copysign(abs(weather) + 100 * waves + 1000 * ice, weather))


def met_line_names(nws: int) -> list[str]:
    weather, waves, ice = split_nws(nws)
    names = _MET_LINES[abs(weather)].split()
    if weather == -14:
        names.append("WTIMINC_12")
    if waves:
        names.append("RSTIMINC")
    if ice and abs(weather) not in (0, 1, 2, 29):
        names.append("CICE_TIMINC")
    return [*names, "pureVortex", "pureBackground"] if abs(weather) in (29, 30) else names


class Walk:
    """A pass through a fort.15 that notes each value and its place.

    Unless it is ``strict``, it takes the numbers that a line has, and needs only the first.
    """

    def __init__(self, path: Path, text: str, *, strict: bool) -> None:
        self.path, self._text, self._strict = path, text, strict
        self._offset = self._line = 0
        self.values: dict[str, Value] = {}
        # The lines of a list: nodal attributes, frequencies or stations.
        self.lists: dict[str, list[str]] = {}

    def to_run_length(self) -> None:
        """From the title to RNDAY."""
        self._whole_lines("RUNDES RUNID")
        self._each("NFOVER NABOUT NSCREEN IHOT ICS IM")
        self._require("IHOT", (0, 17, 67, 68, 367, 368, 567, 568))
        if self._has_density or self._whole("IM") in (20, 30):
            self._read("IDEN")
        self._each("NOLIBF NOLIFA NOLICA NOLICAT NWP")
        self._require("NOLIBF", range(4))
        self.lists["NWP"] = [self._name() for _ in self._count("NWP")]
        self._each("NCOR NTIP NWS")
        weather, waves, _ = split_nws(self._whole("NWS"))
        if abs(weather) not in _MET_LINES or waves > 5:
            raise self._refusal("NWS")
        self._each("NRAMP G TAU0")
        self._require("NRAMP", range(9))
        if -6 < self.values["TAU0"].number <= -5:
            self._read("Tau0FullDomainMin Tau0FullDomainMax")
        self._each("DTDP STATIM REFTIM")
        if weather == 3:
            self._read("IREFYR IREFMO IREFDAY IREFHR IREFMIN REFSEC")
        self._read(" ".join(met_line_names(self._whole("NWS"))))
        self._read("RNDAY")
        for name in ("DTDP", "RNDAY"):
            if self._strict and not 0 < abs(self.values[name].number) < 1e5:
                raise self._refusal(name)

    def to_tides(self) -> None:
        """On to the frequencies of the open boundary, which is as far as no mesh is needed."""
        ramps = self._whole("NRAMP")
        self._read(" ".join(_RAMPS.split()[: ramps + 1 if ramps > 1 else 1]))
        self._read("A00 B00 C00")
        self._read("H0 NODEDRYMIN NODEWETMIN VELMIN" if self._whole("NOLIFA") == 2 else "H0")
        self._read("SLAM0 SFEA0")
        self._read(_FRICTION[min(abs(self._whole("NOLIBF")), 3)])
        self._read("ESLM ESLC" if self._whole("IM") == 10 else "ESLM")
        self._read("CORI")
        self._constituents("NTIF", "TPK AMIGT ETRF FFT FACET", "AMIGT")
        self._constituents("NBFR", "AMIG FF FACE", "AMIG")

    def to_end(self, boundaries: Boundaries) -> None:
        self._amplitudes("NBFR", boundaries.open_nodes, "EMO EFA")
        self._read("ANGINN")
        if boundaries.flux_nodes is not None:
            self._constituents("NFFR", "FAMIG FFF FFACE", "FAMIG")
            self._amplitudes("NFFR", boundaries.flux_nodes, "QNAM QNPH")
        transport, weather = self._whole("IM") == 10, split_nws(self._whole("NWS"))[0] != 0
        kinds = {"E": True, "V": True, "C": transport, "M": weather}
        for kind in filter(kinds.get, kinds):
            self._output(kind)
            self._stations(f"NSTA{kind}")
        kinds = {"GE": True, "GV": True, "GC": transport, "GW": weather}
        for kind in filter(kinds.get, kinds):
            self._output(kind)
        self._constituents("NFREQ", "HAFREQ HAFF HAFACE", "HAFREQ")
        self._read("THAS THAF NHAINC FMV")
        self._read("NHASE NHASV NHAGE NHAGV")
        self._read("NHSTAR NHSINC")
        self._read("ITITER ISLDIA CONVCR ITMAX")
        if self._is_3d:
            self._third_dimension(boundaries)
        if self._uses_netcdf:
            self._whole_lines(f"{_NETCDF_TEXTS} base_date")

    @property
    def _is_3d(self) -> bool:
        model = self._whole("IM")
        return model in (1, 2, 11, 21, 31) or model // 100_000 in (6, 7)

    @property
    def _has_density(self) -> bool:
        """Whether the run is baroclinic in three dimensions."""
        model = self._whole("IM")
        return model in (21, 31) or model // 100_000 == 7 or (model > 600_000 and model % 10 > 3)

    @property
    def _uses_netcdf(self) -> bool:
        flags = [name for name in self.values if re.match("NOUT|I3D|IHOT|NHSTAR", name)]
        harmonics = (self._whole(name) for name in ("NHASE", "NHASV", "NHAGE", "NHAGV"))
        return any(abs(self._whole(name)) in _NETCDF_FLAGS for name in flags) or (
            self._whole("NFREQ") > 0 and max(harmonics) > 1
        )

    def _third_dimension(self, boundaries: Boundaries) -> None:
        for names in ("IDEN", "ISLIP Kp", "Z0S Z0B", "ALP1 ALP2 ALP3", "IGC NFEN"):
            self._read(names)
        for _ in self._count("NFEN") if self._whole("IGC") == 0 else ():
            self._read("SIGMA")
        self._read("IEVC EVMIN EVCON")
        if self._whole("IEVC") in (50, 51):
            self._read("THETA1 THETA2")
        for _ in self._count("NFEN") if self._whole("IEVC") == 0 else ():
            self._read("EVTOT")
        for kind in ("SD", "SV", "ST", "GD", "GV", "GT"):
            self._read(f"I3D{kind} TO3D{kind}S TO3D{kind}F NSPO3D{kind}")
            if kind[0] == "S":
                self._stations(f"NSTA3D{kind[1]}")
        if self._has_density:
            self._read("RES_BC_FLAG BCFLAG_LNM BCFLAG_TEMP")
            flag = self._whole("RES_BC_FLAG")
            if flag and boundaries.open_nodes:
                self._each("RBCTIMEINC BCSTATIM")
                if flag > 2 and self._whole("BCFLAG_TEMP"):
                    self._read("TTBCTIMEINC TTBCSTATIM")
            self._each("SPONGEDIST EQNSTATE")
        if self._whole("IDEN") > 0:
            for names in ("DiffusionLateralS DiffusionVerticalS", "DiffusionLateralT", "ALP4"):
                self._read(names)

    def _constituents(self, count: str, names: str, frequency: str) -> None:
        self._read(count)
        self.lists[count] = []
        # NFFR = -1 stands for flows that are in a fort.20.
        for _ in range(self._whole(count)) if count == "NFFR" else self._count(count):
            self._next_line(f"the name of one of the {count} constituents")
            self._read(names)
            self.lists[count].append(self.values.get(frequency, self.values[count]).text)

    def _amplitudes(self, count: str, nodes: int, names: str) -> None:
        for _ in range(self._whole(count)):
            self._next_line(f"the name of one of the {count} constituents")
            for _ in range(nodes):
                self._read(names)

    def _output(self, kind: str) -> None:
        self._read(f"NOUT{kind} TOUTS{kind} TOUTF{kind} NSPOOL{kind}")
        self._require(f"NOUT{kind}", range(-7, 8))

    def _stations(self, count: str) -> None:
        """A negative count means that they are in a file of their own."""
        self._read(count)
        self.lists[count] = []
        for _ in range(self._whole(count)):
            start = self._offset
            self._read("X Y")
            self.lists[count].append(self._text[start : self._offset].strip())

    def _each(self, names: str) -> None:
        for name in names.split():
            self._read(name)

    def _whole_lines(self, names: str) -> None:
        for name in names.split():
            self.values[name] = self._next_line(name)

    def _name(self) -> str:
        while not (word := _WORD.search(self._next_line("a nodal attribute's name").text)):
            pass
        return word[0].strip("'\"")

    def _read(self, names: str) -> None:
        """As Fortran's list-directed input: it goes on to later lines until it has them all."""
        wanted = names.split()
        count = len(wanted)
        while wanted and (self._strict or len(wanted) == count):
            line = self._next_line(wanted[0])
            for value in _words(line)[: len(wanted)]:
                name = wanted[0]
                # As in Fortran, a name that begins with I to N is a whole number's.
                whole = self._strict and name[0] in "IJLMN"
                if math.isfinite(value.number) and (not whole or value.text.lstrip("+-").isdigit()):
                    self.values[wanted.pop(0)] = value
                elif self._strict or len(wanted) == count:
                    raise self._fault(
                        line.line,
                        f"ADCIRC reads {name} here, which must be a {'whole ' if whole else ''}"
                        f"number, but the line is {line.text.strip()[:60]!r}",
                    )
                else:
                    break

    def _next_line(self, content: str) -> Value:
        start = self._offset
        if start >= len(self._text):
            raise InputError(
                f"{self.path} ends at line {self._line}, where ADCIRC reads {content} next. It is "
                "cut off, or a count in it is wrong. Use a fort.15 that ADCIRC runs."
            )
        end = line_end(self._text, start)
        self._offset, self._line = after_line(self._text, start), self._line + 1
        return Value(self._text[start:end], self._line, start, end)

    def _whole(self, name: str) -> int:
        return int(self.values[name].number)

    def _count(self, name: str) -> range:
        if self._whole(name) < 0:
            raise self._refusal(name)
        return range(self._whole(name))

    def _require(self, name: str, allowed: range | tuple[int, ...]) -> None:
        if self._strict and self._whole(name) not in allowed:
            raise self._refusal(name)

    def _refusal(self, name: str) -> InputError:
        value = self.values[name]
        return self._fault(
            value.line, f"ADCIRC reads {name} here, and does not allow {value.text} for it"
        )

    def _fault(self, line: int, problem: str) -> InputError:
        return InputError(
            f"{self.path}, line {line}: {problem}. Correct it, or look above it for a line that is "
            "missing or extra."
        )


def _words(line: Value) -> list[Value]:
    """A repeat, such as 3*0, gives as many values."""
    words = []
    for match in _WORD.finditer(line.text):
        repeat = re.fullmatch(r"(\d{1,2})\*(.+)", match[0])
        count, text = (int(repeat[1]), repeat[2]) if repeat else (1, match[0])
        start, end = (line.start + offset for offset in match.span())
        words += [Value(text, line.line, start, end) for _ in range(count)]
    return words
