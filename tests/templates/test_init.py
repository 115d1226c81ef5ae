"""`init` on a user's own run, and on the files of one."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import surgeforce as sf
from surgeforce.cli import main
from tests import synthetic
from tests.synthetic import at
from tests.templates.made import DECK, ROUGHNESS, Run, command

pytestmark = pytest.mark.filterwarnings("ignore::surgeforce.InputWarning")

POWELL = "&metControl WindDragLimit=0.002 DragLawString='Powell' /"


@pytest.fixture
def init(capsys):
    """Save the config as run.yaml, and give its keys and its text on one line."""

    def printed(*arguments):
        assert main(["init", *map(str, arguments)]) == 0
        text = capsys.readouterr().out
        Path("run.yaml").write_text(text)
        return yaml.load(text, yaml.BaseLoader), " ".join(text.replace("  # ", " ").split())

    return printed


def with_wind(run, wind, name, start=0):
    """The run, with 6 hours of its own gridded wind."""
    folder = run.write("mine")
    output = {"format": name, "path": "made", "mesh": "mine/fort.14", "wind": "original"}
    time = {"start": str(at(start)), "end": str(at(start + 6))}
    sf.run(
        {"wind": {"path": wind}, "time": time, "drag": {"scheme": "wu1982"}, "outputs": [output]}
    )
    for path in Path("made").glob("fort.22*"):
        shutil.copy(path, folder)
    return folder


def winds():
    sf.run("run.yaml")
    return np.loadtxt("runs/original/fort.22")[::36, 1]


@pytest.mark.parametrize(
    ("nws", "met_line", "model"),
    [(8, "", "holland1980"), (19, "", "gahm"), (20, "1", "gahm"), (320, "1 600", "gahm")],
)
def test_a_vortex_and_powells_law_are_translated(init, nws, met_line, model):
    mine = Run(nws, f"2020 9 1 0 1 0.9 {met_line}", namelists=POWELL).write("mine")
    (mine / "fort.22").write_text(DECK)
    config, text = init(mine)
    assert config["drag"] == {"scheme": "powell2006"} and config["vortex"]["model"] == model
    assert "does not cap Powell's sectors" in text and ("only approximates" in text) == (nws < 20)
    assert [*sf.run("run.yaml").times[[0, -1]]] == [at(0), at(6)]
    assert init(mine / "fort.15")[0] == config


def test_a_multiplier_and_blank_records_are_used(init, wind):
    run = Run(12, "3600", namelists="&metControl WindDragLimit=0.0025 /")
    mine = with_wind(run, wind, "adcirc-nws12", start=2)
    (mine / "fort.22").write_text("1\n2\n1.04\n")
    init(mine)
    assert winds() == pytest.approx([0, 0, *[31.2] * 5], abs=1e-3)
    assert "Cold start at 2020-09-01 00:00" in Path("runs/original/fort.15").read_text("latin-1")


def test_bare_files_get_a_notice_of_their_fort22(init, wind):
    mine = with_wind(Run(12, "3600"), wind, "adcirc-nws12")
    (mine / "fort.22").write_text("1\n48\n1.04\n")
    words = "a wind multiplier of 1.04 and 48 blank records"
    assert words in init(*mine.glob("fort.22*"))[1]
    assert any(words in warning for warning in sf.run("run.yaml").warnings)


def test_a_hot_start_under_a_negative_nws_is_dated_by_its_files(init, wind):
    config, _ = init(with_wind(Run(-12, "3600", 86_400, days=1.25), wind, "adcirc-nws12"))
    assert config["time"]["start"] == str(at(0)) and winds().size == 7
    assert "Cold start at 2020-08-31 00:00" in Path("runs/original/fort.15").read_text("latin-1")


def test_nws13_has_its_own_multiplier_density_and_clock(init, wind):
    namelists = "&metControl rhoAir=1.15 /\n&owiWindNetcdf NWS13WindMultiplier='1.1'"
    run = Run(
        13, "300", statim=0.25, namelists=f"{namelists} NWS13ColdStartString='20200831.180000' /"
    )
    config, _ = init(with_wind(run, wind, "adcirc-nws13"))
    assert "air_density" not in config and config["time"]["start"] == str(at(0))
    assert winds() == pytest.approx(33, abs=1e-3)


def test_nws30_has_wind_and_a_vortex(init, wind):
    mine = with_wind(Run(30, "2020 9 1 0 1 0.9 1 3600 3 5"), wind, "adcirc-nws12")
    (mine / "NWS_20_fort.22").write_text(DECK)
    config, text = init(mine)
    assert config.keys() >= {"wind", "track", "vortex"} and "from 3 to 5 radii" in text


def test_what_cannot_be_repeated_is_told(init, wind):
    _, text = init(with_wind(Run(12, "1800", namelists=POWELL), wind, "adcirc-nws12"))
    assert "ADCIRC ignores these files' dates" in text and "This is not the run's law" in text


def test_files_after_the_run_replace_its_weather(init, wind, capsys):
    mine = Run(tides=1, namelists="&metControl rhoAir=1.15 /").write("mine")
    status, said = command(capsys, "init", mine)
    assert status == 2 and "has no weather. Name wind or track files" in said
    config, text = init(mine, wind)
    assert config["air_density"] == "1.15" and "The run has a tide" in text
    assert winds().size > 1 and b"0.25 ! RNDAY" in Path("runs/original/fort.15").read_bytes()


def test_one_edit_gives_three_laws(init, wind, capsys):
    init(with_wind(Run(12, "3600"), wind, "adcirc-nws12"))
    head, _, cases = Path("run.yaml").read_text().partition("\ncases:")
    Path("run.yaml").write_text(f"{head}\ncases:{cases.replace('# ', '')}")
    assert command(capsys, "run", "run.yaml")[0] == command(capsys, "check", "run.yaml")[0] == 0
    assert len({path.read_bytes() for path in Path("runs").glob("*/fort.22")}) == 3


def test_from_within_the_run_the_outputs_go_beside_it(init, wind, monkeypatch):
    monkeypatch.chdir(with_wind(Run(12, "3600"), wind, "adcirc-nws12"))
    init(".")
    sf.run("run.yaml")
    assert Path("../mine_runs/original/fort.15").is_file()


def test_a_mesh_keeps_its_land_cover(init, wind, capsys):
    mine = Run(attributes=(ROUGHNESS,)).write("mine")
    assert init(wind, mine / "fort.14")[0]["outputs"][0]["attributes"].endswith("fort.13")
    other = (mine / "fort.13").rename("land.13")
    assert init(wind, mine / "fort.14", other)[0]["outputs"][0]["attributes"].endswith("land.13")
    assert "Name its fort.14 with it" in command(capsys, "init", wind, other)[1]


def test_a_long_track_is_cut_to_the_days_near_the_coast(init):
    path = synthetic.path_of(lon=-45, lat=20, heading=288, speed=4)
    track = synthetic.write_track(Path("track.csv"), path, range(0, 19 * 24, 6), strength=True)
    config, text = init(track, Run().write("mine") / "fort.14")
    start, end = (np.datetime64(config["time"][key]) for key in ("start", "end"))
    nearest = min(range(456), key=lambda hour: synthetic.polar(path(hour), -85, 25)[0])
    assert at(nearest - 96) < start < at(nearest - 48) and at(nearest + 24) < end < at(nearest + 72)
    assert "This will take about" in text
