"""`template` for ADCIRC: what is patched, what is carried, and what is refused."""

import difflib
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import surgeforce as sf
from surgeforce.config import load_config
from surgeforce.formats.templates import template_of
from surgeforce.pipeline.plan import make_plan
from surgeforce.readers.runs.fort15 import clock_zero, read_control, read_sound_control
from surgeforce.readers.runs.fort15_layout import read_boundaries
from tests.synthetic import START, at
from tests.templates.made import FORMATS, ROUGHNESS, Run, config, edit, line_of, patched

pytestmark = pytest.mark.filterwarnings("ignore::surgeforce.InputWarning")

VORTEX = "2020 9 1 0 1 0.9 1"
FROM_START = {"start": str(START)}
WEATHER = [(0, ""), (2, "900"), (-12, "900"), (20, VORTEX), (3, "2020 9 1 0 0 0\n2 2 9 9 1 1 60")]
WEATHER += [(320, f"{VORTEX} 600"), (100, "600"), (12012, "900 3600")]
NAMELISTS = [
    "",
    "&metControl WindDragLimit=0.002 DragLawString='Powell' /",
    "! &metControl rhoAir=1 /\n&METCONTROL\n rhoAir = 1.15, ! light\n/\n&other a='b/c' /",
    "&metControl outputWindDrag=T /\n&metControl DragLawString='powell' /",
    "&metControl PRBCKGRND=1013, DragLawString='powell', rhoAir=1.2 /",
    "&owiWindNetcdf NWS13File='old.nc' NWS13WindMultiplier='1.09' /",
]


@st.composite
def runs(draw):
    nws, met_line = draw(st.sampled_from(WEATHER))
    hot_second = draw(st.sampled_from([0, 7200]))
    return Run(
        nws,
        met_line,
        hot_second,
        attributes=draw(st.sampled_from([(), (ROUGHNESS,)])),
        ramp=draw(st.sampled_from([0, 1, 2, 8])),
        gravity=draw(st.sampled_from([9.81, 9.80665])),
        tau0=draw(st.sampled_from([0.01, -5])),
        statim=0 if hot_second else draw(st.sampled_from([0, 0.25])),
        tides=draw(st.integers(0, 2)),
        river=draw(st.booleans()),
        stations=draw(st.integers(0, 2)),
        base_date=draw(st.sampled_from(["", "2020-09-01 00:00:00"])),
        namelists=draw(st.sampled_from(NAMELISTS)),
        comments=draw(st.booleans()),
        newline=draw(st.sampled_from(["\n", "\r\n"])),
    )


def read(folder):
    return read_sound_control(Path(folder, "fort.15"), read_boundaries(Path(folder, "fort.14")))


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(run=runs(), name=st.sampled_from(FORMATS))
def test_a_patch_reads_back_keeps_the_rest_and_is_final(wind, run, name):
    for folder in ("mine", "out", "again"):
        shutil.rmtree(folder, ignore_errors=True)
    if run.nws in (320, 12012) and name in ("adcirc-nws2", "adcirc-nws7"):
        name = "adcirc-nws5"
    begins, kind = at(run.hot_second / 3600), int(name.removeprefix("adcirc-nws"))
    time = {"start": str(begins)}
    out = patch_alone(config(wind, run.write("mine"), name, time=time))

    control, extras = read(out), abs(run.nws) // 100 * 100
    sign = -1 if run.hot_second and kind in (2, 5, 12) else 1
    assert control.nws == sign * (extras + kind)
    assert control.number("WTIMINC") == (300 if kind == 13 else 3600)
    assert (control.number("RNDAY"), control.number("G")) == (0.25, run.gravity)
    assert len(control.lists["NSTAE"]) == run.stations and control.number("ITMAX") == 25
    assert clock_zero(out, read_control(out), "") == at(-24 * run.statim)
    if kind not in (2, 7):
        (namelist,) = control.namelists("metControl")
        values = {key: value.word for key, value in namelist.values.items()}
        assert values.get("draglawstring", "garratt") == "garratt"
        assert float(values.get("rhoair", 1.293)) == 1.293

    old, new = (Path(folder, "fort.15").read_bytes().splitlines(True) for folder in ("mine", out))
    may_change = [f" {run.nws}\t", *run.met_line.splitlines(), "&", " rhoAir", "2020-09-01 00"]
    for tag, first, last, *_ in difflib.SequenceMatcher(None, old, new, False).get_opcodes():
        for line in old[first:last] if tag != "equal" else ():
            assert line.decode("latin-1").startswith(tuple(may_change))
    assert all(line.endswith(b"\r\n") == (run.newline == "\r\n") for line in new)

    again = patch_alone(config(wind, out, name, "again"))
    assert (again / "fort.15").read_bytes() == (out / "fort.15").read_bytes()


def patch_alone(keys):
    """All but the forcing, which would take most of the time. `check` must agree with it."""
    (writer,) = make_plan(load_config(keys), advise=False).cases[0].writers
    writer.folder.mkdir()
    for name, file in writer.carried.items():
        file.place(writer.folder / name)
    template = template_of(writer.request.output)
    assert not template.check(writer, template).mismatches
    return writer.folder


def snapshot(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


def test_inputs_are_carried_and_results_and_old_forcing_are_not(wind):
    mine = Run(312, "900 600", 7200, namelists="&subgridControl subgridFilename='t.nc' /").write(
        "a"
    )
    old = "fort.221 fort.222 named.pre named.win fort.63 maxele.63.nc fort.16 fort.68 fort.80 "
    for name in f"{old} partmesh.txt waves.mat job.log run.sh fort.24 elev_stat.151".split():
        (mine / name).write_text("text")
    (mine / "fort.22").write_text("-1\n0\n1.0\nnamed.pre, named.win\n")
    for name in ("t.nc", "movie.mp4", "fort.67"):
        with (mine / name).open("ab") as file:
            file.write(bytes(2_000_000))
    before = snapshot(mine)
    for _ in range(2):
        summary = sf.run(config(wind, mine, "adcirc-nws13", time=FROM_START), overwrite=True)
    names = {path.name for path in Path("out").iterdir() if not path.name.endswith("_lines.txt")}
    assert names == {
        *["fort.14", "fort.15", "fort.26", "fort.24", "fort.67", "t.nc", "run.sh", "elev_stat.151"],
        *("fort.22.nc", "surgeforce.json"),
    }
    # The model writes over its hot-start file, so that is never a link.
    assert [name for name in names if Path("out", name).is_symlink()] == ["t.nc"]
    assert any("movie.mp4" in warning for warning in summary.warnings)
    assert snapshot(mine) == before


def test_a_dry_run_shows_the_difference_and_writes_nothing(wind):
    mine = Run(20, VORTEX).write("mine")
    text = " ".join(str(sf.run(config(wind, mine), dry_run=True)).split())
    line = line_of(mine / "fort.15", "! NWS")
    assert f"- {line} 20 ! NWS + {line} 5 ! NWS" in text and not Path("out").exists()


def test_another_period_moves_rnday_the_output_the_base_date_and_swan(wind):
    mine = Run(320, f"{VORTEX} 600", base_date="2020-09-01 00:00:00").write("mine")
    out = patched(wind, mine, time={"start": str(at(-3)), "end": str(at(9))})
    control = read(out)
    assert control.number("RNDAY") == control.number("TOUTFGE") == 0.5
    assert control.values["base_date"].text == "2020-08-31 21:00:00"
    dates = re.findall(r"\d{8}\.\d{6}", (out / "fort.26").read_text())
    period = ["20200831.210000", "20200901.090000"]
    assert dates == ["19000101.000000", "19000102.000000", *period, "20200831.220000", *period]


def test_a_tide_keeps_its_start_and_is_not_moved_silently(wind):
    mine = Run(20, VORTEX, tides=1).write("mine")
    out = patched(wind, mine, "adcirc-nws12", time={"start": str(at(2))})
    assert (out / "fort.22").read_text().split() == ["1", "2", "1.0"]
    assert read(out).number("RNDAY") == 0.25
    (warning,) = sf.run(
        config(wind, mine, time={"start": str(at(6))}), dry_run=True, overwrite=True
    ).warnings
    assert "a tide, which stays as it is" in warning


@pytest.mark.parametrize(("spin_up", "blank"), [(1, 0), (2, 0), (3, 1)])
def test_a_spin_up_counts_from_the_cold_start_of_a_hot_run(wind, spin_up, blank):
    time = {"start": str(at(spin_up)), "spin_up": f"{spin_up}h"}
    out = patched(wind, Run(hot_second=7200).write("mine"), "adcirc-nws12", time=time)
    assert clock_zero(out, read_control(out), "") == START and read(out).number("RNDAY") == 0.25
    assert (out / "fort.22").read_text().split()[1] == str(blank)


def test_a_run_with_no_date_keeps_its_length_from_the_winds_start(wind):
    summary = sf.run(config(wind, Run().write("mine")))
    assert [*summary.times[[0, -1]]] == [at(-6), at(0)]


def test_the_pressure_suits_the_runs_own_gravity(wind):
    out = patched(wind, Run(gravity=9.78).write("mine"))
    assert np.loadtxt(out / "fort.22")[0, 3] == pytest.approx(100 / 9.78, abs=1e-6)


def test_a_file_in_another_folder_is_still_found(wind):
    mine = Run(namelists="&subgridControl subgridFilename='../t.nc' /").write("mine")
    Path("t.nc").touch()
    out = patched(wind, mine, path="runs/deep/out")
    assert Path(read(out).settings("subgridControl")["subgridfilename"].word).samefile("t.nc")


def test_land_cover_is_applied_to_a_stress_or_its_loss_is_told(wind):
    stress = [
        np.loadtxt(patched(wind, run.write("mine"), "adcirc-nws2") / "fort.22")[0, 1]
        for run in (Run(), Run(attributes=(ROUGHNESS,)))
    ]
    assert stress[1] < 0.8 * stress[0]
    assert "stress of the open sea" in str(
        sf.run(config(wind, "mine", "adcirc-nws7"), dry_run=True)
    )


def test_a_resumed_run_sees_that_the_template_changed(wind):
    patched(wind, Run().write("mine"))
    assert "nothing was written" in str(sf.run(config(wind, "mine"), resume=True))
    edit("mine/fort.15", "0.0025", "0.003")
    with pytest.raises(sf.InputError, match="other inputs"):
        sf.run(config(wind, "mine"), resume=True)


def refusal(wind, *arguments, **keys):
    with pytest.raises(sf.InputError) as caught:
        sf.run(config(wind, *arguments, **keys))
    assert not Path("out").exists() and "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("name", ["adcirc-nws2", "adcirc-nws7"])
def test_a_stress_refuses_a_coupled_run(wind, name):
    message = refusal(wind, Run(320, f"{VORTEX} 600").write("mine"), name)
    assert "SWAN" in message and "adcirc-nws5, adcirc-nws12 or adcirc-nws13" in message


def test_other_refusals(wind):
    mine = Run(hot_second=7200).write("mine")
    assert "roms takes no 'template'; it is for adcirc-nws2" in refusal(wind, mine, "roms")
    assert "is not a folder" in refusal(wind, "nowhere")
    assert "has no sfincs.inp" in refusal(wind, mine, "sfincs")
    for path in ("mine", "mine/runs/a"):
        assert "which is never changed" in refusal(wind, mine, path=path)
    assert "Lengthen time.step" in refusal(wind, mine, time={"step": "5s"})
    os.truncate(mine / "fort.67", 20)
    assert "Copy it again" in refusal(wind, mine)
    (mine / "fort.67").unlink()
    assert "fort.67, which is not in that folder" in refusal(wind, mine)


def test_a_control_file_that_is_cut_anywhere_is_refused(wind):
    run = Run(320, f"{VORTEX} 600", tides=1, river=True, stations=1, base_date="2020-09-01")
    mine = run.write("mine")
    for name, spare in (("fort.26", 3), ("fort.15", 12)):
        whole = (mine / name).read_bytes()
        for size in range(0, len(whole) - spare, 7):
            (mine / name).write_bytes(whole[:size])
            assert name in refusal(wind, mine)
        (mine / name).write_bytes(whole)
    for cut in ("&metCon", "&metControl WindDragLimit=0.00"):
        (mine / "fort.15").write_bytes(whole + cut.encode())
        assert f"line {len(run.lines()) + 1}" in refusal(wind, mine)


def test_a_control_file_with_any_line_lost_is_refused(wind):
    run = Run(20, VORTEX, attributes=(ROUGHNESS,), tides=1, river=True, comments=False)
    mine, lines = run.write("mine"), run.lines()
    for lost in range(len(lines)):
        (mine / "fort.15").write_text("\n".join([*lines[:lost], *lines[lost + 1 :], ""]))
        assert re.search(r"fort\.15(,| ends at) line \d+", refusal(wind, mine))


def test_a_six_digit_baroclinic_im_has_an_iden_line():
    mine = Run(12, "900", im=711112, statim=0.5).write("mine")
    control = read_control(mine)
    assert (control.nws, control.first_second) == (12, 43_200)


def test_no_case_writes_in_the_template_of_another(wind):
    first, second = (Run().write(Path(name)) for name in ("first", "second"))
    before = (second / "fort.15").read_bytes()
    cases = {"a": {"outputs.0.path": str(second)}, "b": {"outputs.0.template": str(second)}}
    with pytest.raises(sf.InputError, match="inputs are never replaced"):
        sf.run(config(wind, first, cases=cases), overwrite=True)
    assert (second / "fort.15").read_bytes() == before
