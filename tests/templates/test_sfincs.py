"""`template` and `check` for SFINCS."""

from pathlib import Path

import pytest
import yaml

import surgeforce as sf
from tests.synthetic import at
from tests.templates.made import command, config, edit, line_of, patched

pytestmark = pytest.mark.filterwarnings("ignore::surgeforce.InputWarning")

INP = """\
mmax           = 40
nmax           = 20
dx             = 500
dy             = 500
x0             = 690000
y0             = 2760000
epsg           = 32616
tref           = 20200901 000000
tstart         = 20200901 010000
tstop          = 20200901 050000
mskfile        = sfincs.msk
spwfile        = storm.spw
factor_wind    = 0.9
cdnrb          = 3   # café
cdwnd          = 0 28 50
cdval          = 0.001 0.0025 0.0015
rhoa           = 1.25
"""


@pytest.fixture
def mine():
    Path("mine").mkdir()
    Path("mine/sfincs.inp").write_text(INP, "latin-1")
    for name in ("sfincs.msk", "storm.spw", "sfincs_map.nc", "sfincs.log"):
        Path("mine", name).write_text("text")
    return Path("mine")


def test_only_the_weathers_lines_change_and_only_once(wind, mine):
    out = patched(wind, mine, "sfincs")
    lines = (out / "sfincs.inp").read_text("latin-1").splitlines()
    assert lines[:11] == INP.splitlines()[:11] and "cdnrb          = 2   # café" in lines
    assert "amufile = sfincs.amu" in lines and not any(
        "spw" in line or "factor" in line for line in lines
    )
    names = {path.suffix for path in out.iterdir()}
    assert names == {".inp", ".msk", ".amu", ".amv", ".amp", ".txt", ".json"}
    again = patched(wind, out, "sfincs", "again")
    assert (again / "sfincs.inp").read_bytes() == (out / "sfincs.inp").read_bytes()


def test_another_period_moves_the_run(wind, mine):
    text = (patched(wind, mine, "sfincs", time={"start": str(at(7))}) / "sfincs.inp").read_text(
        "latin-1"
    )
    assert all(f"= 20200901 {hour}0000" in text for hour in ("06", "07", "11"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.0025 0.0025", "0.001 0.0025"),
        ("20200901 050000", "20200902 050000"),
        ("rhoa  ", "factor_pres = 2\nrhoa"),
    ],
)
def test_check_names_a_wrong_line(wind, mine, capsys, old, new):
    Path("run.yaml").write_text(yaml.safe_dump(config(wind, mine, "sfincs")))
    sf.run("run.yaml")
    assert command(capsys, "check", "run.yaml")[0] == 0
    edit("out/sfincs.inp", old, new)
    status, said = command(capsys, "check", "run.yaml")
    assert status == 2 and f"line {line_of('out/sfincs.inp', new.splitlines()[0])}:" in said


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("epsg           = 32616\n", "", "has no epsg"),
        ("20200901 050000", "2020", "line 10: tstop is '2020', which is no date"),
        ("sfincs.msk", "lost.msk", "there is no such file"),
        ("= 40", "= forty", "line 1: mmax"),
    ],
)
def test_a_damaged_template_is_refused(wind, mine, old, new, words):
    edit(mine / "sfincs.inp", old, new)
    with pytest.raises(sf.InputError, match=words):
        patched(wind, mine, "sfincs")
    assert not Path("out").exists()


def test_init_takes_the_run_with_wind(wind, mine, capsys):
    status, said = command(capsys, "init", mine, wind)
    assert status == 0 and "format: sfincs" in said and "start: 2020-09-01T01:00:00" in said
