"""The cases of ADCIRC's own test suite, in the clone that ADCIRC_TESTSUITE names."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from surgeforce.cli import main
from surgeforce.readers.runs.fort15 import parse_control, read_sound_control
from surgeforce.readers.runs.fort15_layout import read_boundaries, split_nws
from tests.models.programs import call, read_output, require, slow

pytestmark = pytest.mark.models

SUITE = Path(os.environ.get("ADCIRC_TESTSUITE", "no such folder"))
CASES = sorted(path.parent for path in SUITE.rglob("fort.15"))

# Where fort.16 words a value in its own way.
_WORDING = {
    "G": "GRAVITATIONAL CONSTANT G",
    "DTDP": "TIME STEP",
    "STATIM": "STARTING TIME FOR SIMULATION",
    "REFTIM": "Harmonic REFERENCE TIME",
    "RNDAY": "TOTAL LENGTH OF NUMERICAL SIMULATION",
    "WTIMINC": r"WIND TIME INCREMENT \(SEC\)",
    "RSTIMINC": r"RADIATION STRESS TIME INCREMENT \(SEC\)",
    "NTIF": "TIDAL POTENTIAL IS FORCED FOR",
    "NBFR": "ELEVATION SPECIFIED CONSTITUENTS",
    "NFFR": "NUMBER OF PERIODIC NORMAL FLOW CONSTITUENTS",
    "NSTAE": "NUMBER OF INPUT ELEVATION RECORDING STATIONS",
    "NSTAM": "NUMBER OF INPUT METEOROLOGICAL RECORDING STATIONS",
    "NHSINC": "(?:NHSINC|UNIT 67 OR 68 EVERY)",
    "NSTAV": "NUMBER OF INPUT VELOCITY RECORDING STATIONS",
}
_PLAIN = "ICS IM NOLIBF NOLIFA NWP NTIP NRAMP H0 SLAM0 ANGINN NOUTE NOUTV NOUTM NOUTGE NOUTGV"
_PLAIN += " NOUTGW NHSTAR"


def echo_of_input(control):
    """fort.16, from a model that stops itself at its first step, or sooner for want of a file."""
    require("adcirc")
    text, nws = control.text, control.values["NWS"]
    if control.weather == 14:
        # A build with no GRIB refuses NWS=14 before it reads on. NWS=12 has the same lines.
        text = text[: nws.start] + nws.text.replace("14", "12") + text[nws.end :]
    stop = "\n&WarnElevControl WarnElev=-2, ErrorElev=-1 /\n"
    control.path.write_text(text + stop, errors="surrogateescape")
    subprocess.run(
        ["adcirc"], cwd=control.path.parent, capture_output=True, timeout=200, check=False
    )
    return control.path.with_name("fort.16").read_text("latin-1")


def without_comments(text):
    return re.sub(r"(?m)(?<=.)!.*", "", text)


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case.relative_to(SUITE)))
def test_a_fort15_is_read_as_the_model_reports_it(case, tmp_path):
    if not (case / "fort.14").is_file():
        pytest.skip("this clone lacks the mesh")
    folder = shutil.copytree(case, tmp_path / "run", ignore=shutil.ignore_patterns("control"))
    boundaries = read_boundaries(folder / "fort.14")
    control = read_sound_control(folder / "fort.15", boundaries)
    bare = parse_control(control.path, without_comments(control.text), boundaries)
    echo, compared = echo_of_input(control), []
    for name in [*_WORDING, *_PLAIN.split()]:
        found = re.search(rf"{_WORDING.get(name, ' ' + name)} *=? *(-?\d[\d.]*(E[-+]\d+)?)", echo)
        if found and name in control.values:
            meant = pytest.approx(float(found[1]), abs=1e-3)
            numbers = [reading.number(name) for reading in (control, bare)]
            assert [abs(n) if name in ("DTDP", "ICS") else n for n in numbers] == [meant, meant], (
                name
            )
            compared.append(name)
        # The model says nothing of a line that it does not read.
        assert name in control.values or not found or not float(found[1]), name
    print(case.name, len(compared), compared[-1])
    # The model does not echo 13, and has no room for -30.
    if control.nws not in (13, -30) and control.weather != 14:
        found = re.search(r"\bNWS = *(-?\d+)", echo)
        assert split_nws(control.nws)[0] == split_nws(bare.nws)[0] == int(found[1])
    if found := re.search(r"base_date: *(\S+)", echo):
        assert (
            found[1] in control.values["base_date"].text
            and found[1] in bare.values["base_date"].text
        )
    assert "NOUTGV" in compared and "SOLVER INFORMATION" in echo, echo[-500:]


def own_run(name, tmp_path):
    if not (SUITE / name).is_dir():
        pytest.skip("ADCIRC_TESTSUITE is not set")
    return shutil.copytree(
        SUITE / name, tmp_path / "mine", ignore=shutil.ignore_patterns("control")
    )


def init_and_run(tmp_path, capsys, *arguments):
    assert main(["init", *map(str, arguments)]) == 0
    (tmp_path / "run.yaml").write_text(capsys.readouterr().out)
    assert (
        main(["run", str(tmp_path / "run.yaml")])
        == main(["check", str(tmp_path / "run.yaml")])
        == 0
    )
    return tmp_path / "runs" / "original"


@slow
@pytest.mark.parametrize("program", ["adcirc", "adcswan"])
def test_irene_is_repeated(program, tmp_path, capsys):
    mine = own_run("adcirc-swan/adcirc_swan_apes_irene", tmp_path)
    if program == "adcirc":
        text = (mine / "fort.15").read_text()
        (mine / "fort.15").write_text(text.replace(" 320 ", " 20 ").replace("0.9 1 1200", "0.9 1"))
    peaks = []
    for folder in (mine, init_and_run(tmp_path, capsys, mine)):
        call(folder, program)
        peaks.append(read_output(folder / "maxele.63")[0])
    gaps = np.abs(peaks[1] - peaks[0])
    print(np.nanmax(peaks, axis=1), np.nanpercentile(gaps, [50, 95, 100]))
    assert np.ptp(np.nanmax(peaks, axis=1)) < 0.1 and np.nanpercentile(gaps, 90) < 0.1


@slow
def test_shinnecock_keeps_its_tide(samples, tmp_path, capsys):
    mine = own_run("adcirc/adcirc_shinnecock_inlet", tmp_path)
    ours = init_and_run(tmp_path, capsys, mine, samples / "track" / "sandy2012_bal182012.dat")
    levels = []
    for folder in (mine, ours):
        call(folder, "adcirc")
        levels.append(read_output(folder / "fort.63"))
    # The open boundary's nodes come first, and their level is the tide's alone.
    assert np.ptp(levels[0][:, 0]) > 0.5 and np.abs(levels[1] - levels[0])[:, :75].max() < 1e-6
    assert np.nanmax(levels[1] - levels[0]) > 0.2
