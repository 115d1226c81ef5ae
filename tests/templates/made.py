"""Synthetic runs. Their fort.15 is written from ADCIRC's user guide, and by none of our code."""

import struct
from dataclasses import dataclass
from pathlib import Path

import surgeforce as sf
from surgeforce.cli import main
from tests import synthetic

ROUGHNESS = "surface_directional_effective_roughness_length"
FORMATS = [f"adcirc-nws{nws}" for nws in (2, 5, 7, 12, 13)]
DECK = "".join(
    f"AL, 01, 20200901{hour:02},   , BEST,{hour:4}, {240 + hour}N,  850W, 100,  950,   ,  34, NEQ,"
    "  150,  150,  100,  100, 1013,     ,  20\n"
    for hour in (0, 6, 12)
)
FORT26 = """\
PROJ 'a' 'b'
$ COMPUTE 19000101.000000 60 SEC 19000102.000000
READ UNSTRUCTURED
INPGRID WIND UNSTRUCTURED EXCEPTION 0. &
  NONSTAT 20200901.000000 10 MIN 20200901.060000
READINP ADCWIND
BLOCK 'COMPGRID' NOHEAD 'waves.mat' HS OUTPUT 20200901.010000 1 HR
COMPUTE 20200901.000000 600 SEC 20200901.060000
STOP
"""


@dataclass
class Run:
    """A run of 6 hours on 36 nodes. ``tides`` and ``river`` also shape its mesh's boundaries."""

    nws: int = 0
    met_line: str = ""
    hot_second: int = 0
    im: int = 0
    attributes: tuple[str, ...] = ()
    ramp: int = 1
    gravity: float = 9.81
    tau0: float = 0.01
    statim: float = 0.0
    days: float = 0.25
    tides: int = 0
    river: bool = False
    stations: int = 0
    base_date: str = ""
    namelists: str = ""
    comments: bool = True
    newline: str = "\n"

    def lines(self):
        weather = abs(self.nws) % 100
        stations = [f"-85.{n} 25.{n} ! gauge {n}" for n in range(self.stations)]
        lines = ["A run, café", "2 ! not a number that counts", "1 ! NFOVER", "0", "100"]
        lines += [f"{67 if self.hot_second else 0} ! IHOT", "2 ! ICS", f"{self.im} ! IM"]
        lines += ["1 ! IDEN"] if self.im == 711112 else []
        lines += ["1 ! NOLIBF", "2 ! NOLIFA", "1", "1", f"{len(self.attributes)} ! NWP"]
        lines += [*self.attributes, "1 ! NCOR", "0 ! NTIP", f" {self.nws}\t! NWS"]
        lines += [f"{self.ramp} ! NRAMP", f"{self.gravity} ! G", f"{self.tau0} ! TAU0"]
        lines += ["0.005 0.2"] if self.tau0 == -5 else []
        lines += ["10.d0 ! DTDP", f"{self.statim} ! STATIM", "0 ! REFTIM"]
        lines += [f"{self.met_line} ! the weather"] if self.met_line else []
        lines += [
            f"{self.days} ! RNDAY",
            "1. " * (self.ramp + 1),
            "0.35, 0.3, 0.35",
            "0.1 2*0 0.05",
        ]
        lines += [
            "-85 25",
            "0.0025",
            "2.0 ! ESLM",
            "0.0 ! CORI",
            "0 ! NTIF",
            f"{self.tides} ! NBFR",
        ]
        lines += ["M2", "0.00014 1.0 0.0"] * self.tides + ["M2", *["0.5 10.0"] * 3] * self.tides
        lines += ["110.0 ! ANGINN"]
        lines += ["1 ! NFFR", "steady", "0.0 1.0 0.0", "steady", "2.5 0", "2.5 0"] * self.river
        lines += ["0 0.0 0.0 0 ! NOUTE", f"{self.stations} ! NSTAE", *stations]
        lines += ["0 0.0 0.0 0 ! NOUTV", "0 ! NSTAV"]
        lines += ["0 0.0 0.0 0 ! NOUTM", f"{self.stations} ! NSTAM", *stations] if weather else []
        lines += [f"{5 if self.base_date else 1} 0.0 {self.days} 360 ! NOUTGE", "0 0.0 0.0 0"]
        lines += ["0 0.0 0.0 0 ! NOUTGW"] if weather else []
        lines += ["0 ! NFREQ", "0.0 0.0 0 0.0", "0 0 0 0", "0 0 ! NHSTAR", "1 0 1e-10 25 ! ITITER"]
        lines += [*"abcdefghi", self.base_date] if self.base_date else []
        if not self.comments:
            lines = [line.partition("!")[0] for line in lines]
        return [*lines, *self.namelists.splitlines()]

    def write(self, folder):
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        text = "".join(line + self.newline for line in self.lines())
        (folder / "fort.15").write_bytes(text.encode("latin-1"))
        mesh = Path(synthetic.write_mesh(folder / "fort.14")).read_text().removesuffix("0\n" * 4)
        river = "1\n2\n2 22\n35\n36\n" if self.river else "0\n0\n"
        (folder / "fort.14").write_text(f"{mesh}1 = open\n3\n3\n1\n2\n3\n{river}")
        if self.attributes:
            (folder / "fort.13").write_text(
                f"land\n36\n1\n{ROUGHNESS}\nm\n12\n{'0.9 ' * 12}\n{ROUGHNESS}\n0\n"
            )
        if self.hot_second:
            header = struct.pack("=i4xi4xdi4x", 1, 0, self.hot_second, self.hot_second // 10)
            (folder / "fort.67").write_bytes(header)
        if abs(self.nws) // 100 == 3:
            (folder / "fort.26").write_text(FORT26)
        return folder


def write_wind(path, hours=range(-6, 13)):
    wind = synthetic.steady(u10=30.0, msl=100_000.0)
    return synthetic.write(path, wind, hours=hours, lon=(-87, -83, 1), lat=(23, 27, 1))


def config(wind, template, name="adcirc-nws5", path="out", **sections):
    output = {"format": name, "path": str(path), "template": str(template)}
    return {"wind": {"path": wind}, "drag": {"scheme": "wu1982"}, "outputs": [output], **sections}


def patched(*arguments, **keys):
    """The folder that a run writes."""
    return Path(sf.run(config(*arguments, **keys), overwrite=True).outputs[0])


def edit(path, old, new):
    content = Path(path).read_bytes()
    assert old.encode() in content
    Path(path).write_bytes(content.replace(old.encode(), new.encode(), 1))


def line_of(path, words):
    lines = Path(path).read_text("latin-1").splitlines()
    return next(number for number, line in enumerate(lines, 1) if words in line)


def command(capsys, *arguments):
    """The status, and all that was printed with its lines joined."""
    status = main([*map(str, arguments)])
    printed = capsys.readouterr()
    return status, " ".join((printed.out + printed.err).split())
