"""`check` on control files that a user has patched by hand."""

import shutil
from pathlib import Path

import pytest
import yaml

import surgeforce as sf
from tests.synthetic import START, at
from tests.templates.made import ROUGHNESS, Run, command, config, edit, line_of

pytestmark = pytest.mark.filterwarnings("ignore::surgeforce.InputWarning")

MET = "&metControl DragLawString='garratt', WindDragLimit=0.0035, rhoAir=1.293 /"
DATED = f"{MET}\n&owiWindNetcdf NWS13ColdStartString='20200901.000000' /"


@pytest.fixture
def checked(wind, capsys):
    """Write 6 hours of forcing beside a run's files, and give `check`'s status and words."""

    def check(nws, run, change=None, time=None, **keys):
        output = {"format": f"adcirc-nws{nws}", "path": "run", "mesh": "mesh/fort.14", **keys}
        period = {"start": str(START), "end": str(at(6)), **(time or {})}
        config = {"wind": {"path": wind}, "time": period, "drag": {"scheme": "wu1982"}}
        Run(attributes=(ROUGHNESS,)).write("mesh")
        Path("run.yaml").write_text(yaml.safe_dump(config | {"outputs": [output]}))
        sf.run("run.yaml", overwrite=True)
        if run:
            run.write("run")
        if change:
            edit(*change)
        return command(capsys, "check", "run.yaml")

    return check


def wrong(words, text, file="fort.15"):
    return f"{file}, line {line_of(Path('run', file), words)}: {text}"


@pytest.mark.parametrize(
    ("nws", "run"),
    [
        (2, Run(2, "3600", statim=0.25, namelists="&metControl DragLawString='powell' /")),
        (5, Run(305, "3600 600", namelists=MET)),
        (5, Run(-5, "3600", hot_second=43_200, days=0.75)),
        (12, Run(12, "3600", hot_second=7200, gravity=9.80665)),
        (13, Run(13, "600", namelists=DATED)),
        (13, Run(13, "300", 86_400, days=1.25, namelists=DATED.replace("0901", "0831"))),
        (13, Run(13, "300", statim=0.25, namelists=DATED.replace("0901.00", "0831.18"))),
    ],
)
def test_a_right_control_file_passes(checked, nws, run):
    status, said = checked(nws, run)
    assert status == 0 and "The fort.15 beside them agrees" in said and "Warning" not in said


def test_with_no_control_file_the_summary_says_so(checked):
    status, said = checked(5, None)
    assert status == 0 and "There is no fort.15 beside them" in said


def test_every_wrong_line_is_named_with_its_right_value(checked):
    status, said = checked(5, Run(302, "900 600", days=3))
    assert status == 2
    assert wrong("! NWS", "NWS is 302, but should be 305") in said
    assert wrong("the weather", "WTIMINC is 900, but should be 3600") in said
    assert wrong("! RNDAY", "RNDAY is 3, but should be at most 0.25") in said


def test_a_second_met_control_fails(checked):
    theirs = "&metControl WindDragLimit=0.002 DragLawString='Powell' /"
    status, said = checked(5, Run(5, "3600", namelists=f"{theirs}\n{MET}"))
    assert status == 2 and wrong("garratt", "this is a second metControl") in said
    assert wrong("Powell", "DragLawString is Powell, but should be garratt") in said
    assert wrong("Powell", "WindDragLimit is 0.002, but should be 0.0035") in said


def test_statim_under_nws13_fails(checked):
    status, said = checked(13, Run(13, "300", statim=0.25, namelists=DATED))
    assert status == 2 and "should be 20200831.180000. ADCIRC adds STATIM to it" in said


@pytest.mark.parametrize(
    ("nws", "run", "words", "text"),
    [
        (2, Run(2, "3600", gravity=9.8), "! G", "G is 9.8, but should be 9.81"),
        (2, Run(302, "3600 600"), "! NWS", "NWS is 302, but should be 2. A stress can"),
        (5, Run(5, "3600", namelists=MET.replace("1.293", "1.15")), "rhoAir", "rhoAir is 1.15"),
        (5, Run(-5, "3600", 7200, days=0.5), "! RNDAY", "RNDAY is 0.5, but should be at most 0.33"),
        (5, Run(0), "! NWS", "NWS is 0, but should be 5"),
        (7, Run(7, "5 5 27 -87 1 0.5 3600"), "the weather", "WLONINC is 0.5, but should be 1"),
        (13, Run(13, "300", namelists=MET), "&met", "ADCIRC finds no NWS13ColdStartString"),
        (
            13,
            Run(13, "300", namelists=DATED.replace("0' /", "0' NWS13WindMultiplier='1.1' /")),
            "&owi",
            "NWS13WindMultiplier is 1.1, but should be 1.0",
        ),
    ],
)
def test_a_slip_fails(checked, nws, run, words, text):
    status, said = checked(nws, run)
    assert status == 2 and wrong(words, text) in said


def test_a_limit_that_adcirc_does_not_reach_fails(checked):
    run = Run(5, "3600", namelists="&metControl rhoAri=1.293 WindDragLimit=0.002 /")
    status, said = checked(5, run, model_drag={"max": 0.002})
    assert status == 2 and "ADCIRC finds no WindDragLimit" in said


def test_a_forcing_with_a_spin_up_does_not_begin_at_the_hot_start(checked):
    status, said = checked(5, Run(-5, "3600", 7200), time={"spin_up": "2h"})
    assert status == 2 and "should be 5. The forcing begins at the cold start" in said


def test_a_templates_forcing_begins_with_the_templates_run(wind, capsys):
    def status():
        return command(capsys, "check", "run.yaml")[0]

    Path("run.yaml").write_text(yaml.safe_dump(config(wind, Run().write("cold"), "adcirc-nws12")))
    sf.run("run.yaml")
    # The user goes on from a checkpoint.
    shutil.copy(Run(hot_second=7200).write("hot") / "fort.67", "out")
    edit("out/fort.15", "0 ! IHOT", "67 ! IHOT")
    assert status() == 0
    edit("out/fort.15", " 12\t", " -12\t")
    assert status() == 2

    Path("run.yaml").write_text(yaml.safe_dump(config(wind, "hot", "adcirc-nws12")))
    Path("out/PE0000").mkdir()
    Path("out/PE0000/fort.15").touch()
    assert "Run adcprep again" in " ".join(sf.run("run.yaml", overwrite=True).warnings)
    shutil.copy(Run(hot_second=10_800).write("later") / "fort.67", "out")
    assert "fort.67 is no longer the template's" in command(capsys, "check", "run.yaml")[1]


def test_land_cover_is_applied_once(checked):
    covered, attributes = {"attributes": (ROUGHNESS,)}, "mesh/fort.13"
    assert checked(2, Run(2, "3600", **covered), attributes=attributes)[0] == 0
    status, said = checked(2, Run(5, "3600", **covered), attributes=attributes)
    assert status == 2 and "apply the land cover a second time" in said
    assert "stress of the open sea" in checked(2, Run(2, "3600", **covered))[1]


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        ("600 SEC", "1200 SEC", "SWAN's step is 1200, but should be 600 SEC"),
        ("TE 20200901.00", "TE 20200831.00", "SWAN's start is 20200831.000000, but should be"),
        ("SEC 20200901.06", "SEC 20200901.03", "SWAN's end is 20200901.030000, but should be"),
    ],
)
def test_swans_period_counts(checked, old, new, text):
    status, said = checked(5, Run(305, "3600 600"), ("run/fort.26", old, new))
    assert status == 2 and wrong(new, text, "fort.26") in said


def test_the_lines_that_come_with_weather_are_missed(checked):
    status, said = checked(5, Run(5, "3600"), ("run/fort.15", "0 0.0 0.0 0 ! NOUTGW\n", ""))
    assert status == 2 and wrong("! NFREQ", "ADCIRC reads TOUTSGW here") in said


def test_a_shorter_run_and_another_base_date_are_only_doubted(checked):
    status, said = checked(5, Run(5, "3600", days=0.125, base_date="2001-01-01 00:00:00"))
    assert status == 0 and "RNDAY ends the run at 2020-09-01 03:00" in said
    assert "the base date is 2001-01-01 00:00" in said
