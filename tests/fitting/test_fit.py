"""Twin experiments: synthetic gauges are made under a hidden law, which the fit must find."""

import json
import os
import shutil
import subprocess
import warnings

import numpy as np
import pytest
from ruamel.yaml import YAML

import surgeforce as sf
from surgeforce.analysis.fit.result import FITTED, LEFT_OUT, START, fit_law
from surgeforce.cli import main
from surgeforce.readers.runs.fort15 import read_control
from tests import synthetic as syn
from tests.fitting.linear_model import run_model
from tests.scoring.made import write_gauges
from tests.templates.made import Run

pytestmark = pytest.mark.filterwarnings("ignore::surgeforce.InputWarning")
HOURS = np.arange(1, 25) / 2
NODES = range(2, 36, 3)
LON, LAT = (each.ravel() for each in np.meshgrid(*(np.arange(6) * 0.4 + x for x in (-86, 24))))


def settings(folder, peak=52):
    axes = {"hours": np.arange(25) / 2, "lon": (-86, -84, 0.4), "lat": (24, 26, 0.4)}
    storm = syn.vortex(syn.path_of(-84.2, 23.7), peak)
    return {
        "wind": {"path": syn.write(folder / f"wind{peak}.nc", storm, **axes)},
        "drag": {"scheme": "garratt1977", "max": 0.0035},
        "outputs": [
            {
                "format": "adcirc-nws2",
                "path": str(folder / "own"),
                "mesh": syn.write_mesh(folder / "fort.14"),
            }
        ],
    }


def levels_under(config, drag):
    (folder,) = sf.run(config | {"drag": drag}, overwrite=True).outputs
    return run_model(folder)


def observe(folder, truth):
    noisy = truth + np.random.default_rng(1).normal(0, 0.02, truth.shape)
    places = {f"g{node}": (LON[node], LAT[node]) for node in NODES}
    columns = dict(zip(places.values(), noisy.T[NODES], strict=True))
    return write_gauges(folder, places, lambda _, *place: columns[place], HOURS)


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    """A config, with trials that the model has run in, and gauges under Zijlema's law."""
    home = tmp_path_factory.mktemp("twin")
    config = settings(home)
    (home / "run.yaml").write_text(json.dumps(config))
    with warnings.catch_warnings(action="ignore"):
        observe(home / "gauges", levels_under(config, {"scheme": "zijlema2012"}))
    assert main(["fit", str(home / "run.yaml"), "-o", str(home / "trials")]) == 0
    for folder in (home / "trials").glob("trial*"):
        run_model(folder)
    return config, home


@pytest.fixture
def trials(twin, tmp_path):
    return shutil.copytree(twin[1] / "trials", tmp_path / "trials")


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr("surgeforce.api.commands.find_spec", lambda _: None)


@pytest.mark.parametrize(
    "hidden",
    [{"scheme": "zijlema2012"}, {"scheme": "peng_li2015", "options": {"a": 0.0015, "c": 3.2}}],
    ids=["lower", "higher"],
)
def test_the_hidden_law_is_found(twin, trials, tmp_path, hidden, no_page):
    config, _ = twin
    truth = levels_under(config, hidden)
    fit = sf.fit(trials, gauges=observe(tmp_path / "gauges", truth))
    drag = YAML(typ="safe").load(trials / "fitted.yaml")["drag"]
    assert drag == fit.drag
    assert np.abs(levels_under(config, config["drag"]) - truth).max() > 0.5
    assert np.abs(levels_under(config, drag) - truth).max() < 0.08

    met = (fit.speeds >= 20) & (fit.speeds <= 45)
    true_cd = sf.drag_coefficient(hidden["scheme"], fit.speeds[met], **hidden.get("options", {}))
    assert fit.cd[met] == pytest.approx(true_cd, rel=0.04)
    assert fit.rmse(FITTED) <= fit.rmse(LEFT_OUT) < 0.03 < fit.rmse(START)
    above = fit.unseen[-1][0]
    assert 48 < above < 58
    assert fit.cd[fit.speeds > above + 10] == pytest.approx(0.0035)
    if "options" in hidden:
        assert {"a": fit.a, "c": fit.c} == pytest.approx(hidden["options"], rel=0.05)


def test_the_commands_write_a_page_and_go_another_round(twin, trials, tmp_path, capsys):
    command = ["fit", str(trials), "--gauges", str(twin[1] / "gauges")]
    assert main(command) == 0
    for text in (capsys.readouterr().out, (trials / "fit.html").read_text()):
        assert "The gauges do not constrain Cd" in text
        assert "absorbs the errors" in text
    assert main(command) == 2

    assert main(["fit", str(trials), "-o", str(tmp_path / "next")]) == 0
    fitted = YAML(typ="safe").load(trials / "fitted.yaml")["drag"]
    assert run_model(tmp_path / "next/trial0-start") == pytest.approx(
        levels_under(twin[0], fitted), abs=0.005
    )


def test_storms_are_fitted_together_and_left_out_in_turn(tmp_path, no_page):
    config, rows = settings(tmp_path), ["storm,id,lon,lat,peak (m)"]
    winds = {"weak": settings(tmp_path, 24)["wind"], "strong": config["wind"]}
    for name, wind in winds.items():
        peaks = levels_under(config | {"wind": wind}, {"scheme": "zijlema2012"}).max(axis=0)
        rows += [f"{name},{n},{LON[n]},{LAT[n]},{peaks[n]}" for n in range(36)]
    (tmp_path / "peaks.csv").write_text("\n".join(rows))
    cases = {name: {"wind.path": wind["path"]} for name, wind in winds.items()}
    folders = sf.fit(config | {"cases": cases}, tmp_path / "trials").folders
    assert [each.parent.name for each in folders] == ["weak"] * 5 + ["strong"] * 7
    for folder in folders:
        run_model(folder)
    fit = sf.fit(tmp_path / "trials", gauges=tmp_path / "peaks.csv")
    assert fit.score.names[LEFT_OUT] == "fitted, on storms left out"
    # The weak storm says nothing of the strong one's winds, so leaving that out must show.
    assert 5 * fit.rmse(FITTED) < fit.rmse(LEFT_OUT) < fit.rmse(START)

    (tmp_path / "peaks.csv").write_text("\n".join(row.partition(",")[2] for row in rows[:37]))
    with pytest.raises(sf.InputError, match="more than one storm"):
        sf.fit(tmp_path / "trials", gauges=tmp_path / "peaks.csv", overwrite=True)


def test_a_sector_law_starts_from_its_mean_around_the_storm(twin, tmp_path):
    with pytest.warns(sf.InputWarning, match="the mean of powell2006"):
        sf.fit(twin[0] | {"drag": {"scheme": "powell2006"}}, tmp_path)
    start = json.loads((tmp_path / "fit.json").read_text())["cd"]
    around = syn.powell(np.full(360, 30.0), np.arange(360) + 0.5, 50_000.0)
    assert start[29] == pytest.approx(around.mean(), rel=0.005)


def shorten(folder):
    lines = (folder / "fort.63").read_text().splitlines(keepends=True)
    (folder / "fort.63").write_text("".join(lines[: 2 + 37 * 20]).replace(" 24 36 ", " 20 36 "))


def swell(folder):
    text = (folder / "fort.63").read_text()
    (folder / "fort.63").write_text(text.replace("E-01\n", "E+01\n"))


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (shutil.rmtree, "trial3-30ms is missing"),
        (lambda folder: (folder / "fort.63").unlink(), "trial3-30ms has no fort.61"),
        (lambda folder: os.truncate(folder / "fort.63", 9000), "trial3-30ms/fort.63 breaks off"),
        (shorten, "trial3-30ms ends 2 h before"),
        (swell, "Look first at .*trial3-30ms"),
        (lambda f: (f.parent / "fit.json").write_text('{"format_version": 9}'), "of version 9"),
        (lambda f: (f.parent / "fit.json").write_text("[1"), "is damaged"),
    ],
)
def test_a_bad_trial_is_named(twin, trials, harm, message):
    harm(trials / "trial3-30ms")
    with pytest.raises(sf.InputError, match=message):
        sf.fit(trials, gauges=twin[1] / "gauges")
    assert not (trials / "fitted.yaml").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"drag": {"scheme": "zhao2015"}}, "also depends on depth"),
        ({"cases": {"a": {}, "b": {"drag.max": 0.002}}}, "share one starting law"),
        ({"outputs": [{"format": "adcirc-nws12", "path": "o", "wind": "original"}]}, "not use"),
    ],
)
def test_what_cannot_be_fitted_is_refused_before_any_work(twin, tmp_path, change, message):
    with pytest.raises(sf.InputError, match=message):
        sf.fit(twin[0] | change, tmp_path / "trials")
    assert not (tmp_path / "trials").exists()


@pytest.mark.parametrize(("index", "count"), [("", 7), ("3", 1)])
def test_the_job_runs_the_model_in_folders_that_are_ready(tmp_path, index, count):
    config = settings(tmp_path)
    head = "a\nb\n1\n0\n0\n0\n2\n0\n1\n2\n1\n1\n0\n1\n0\n2\n1\n9.81\n0.01\n2\n0\n0\n1800\n"
    (tmp_path / "fort.15").write_text(head)
    trials = sf.fit(config, tmp_path / "it's $(here)")
    model = tmp_path / "adcirc"
    model.write_text("#!/bin/sh\ncat fort.14 fort.15 fort.22 > ran\n")
    model.chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.defpath}", "SLURM_ARRAY_TASK_ID": index}
    subprocess.run(["bash", trials.job], env=environment, check=True)
    assert sum((folder / "ran").exists() for folder in trials.folders) == count


def test_a_trial_with_the_output_of_another_is_named(twin, trials):
    shutil.copy(trials / "trial2-20ms/fort.63", trials / "trial3-30ms")
    with pytest.raises(sf.InputError, match=r"trial2-20ms and .*trial3-30ms give the same"):
        sf.fit(trials, gauges=twin[1] / "gauges", overwrite=True)


def test_no_range_is_given_above_the_strongest_wind(twin, trials):
    law, _ = fit_law([trials], twin[1] / "gauges").tables()
    lines = {line.split()[0]: line for line in str(law).splitlines() if line.strip()}
    assert [" to " in lines[speed] for speed in ("50", "55", "60")] == [True, False, False]


def test_a_table_of_levels_gives_the_same_law_as_the_models_own_output(twin, trials):
    gauges = twin[1] / "gauges"
    expected = fit_law([trials], gauges).cd
    for folder in trials.glob("trial*"):
        levels = run_model(folder)
        (folder / "fort.63").unlink()
        rows = [
            f"{node},{LON[node]},{LAT[node]},{syn.at(hour)},{level}\n"
            for node in NODES
            for hour, level in zip(HOURS, levels[:, node], strict=True)
        ]
        (folder / "levels.csv").write_text("id,lon,lat,time,water level (m)\n" + "".join(rows))
    np.testing.assert_allclose(fit_law([trials], gauges).cd, expected, rtol=1e-3)


def test_the_trials_of_another_model_are_written_for_it(twin, tmp_path):
    outputs = [
        {"format": "netcdf", "path": str(tmp_path / "stress.nc")},
        {"format": "sfincs", "path": str(tmp_path / "run"), "crs": "EPSG:4326"},
    ]
    trials = sf.fit(twin[0] | {"outputs": outputs}, tmp_path / "trials")
    assert all((folder / "sfincs.amu").exists() for folder in trials.folders)
    assert "\n    sfincs\n" in trials.job.read_text()
    assert "sfincs_lines.txt" in trials.advice[0]
    with pytest.raises(sf.InputError, match="would not use"):
        sf.fit(twin[0] | {"outputs": [outputs[1] | {"wind": "original"}]}, tmp_path / "again")


def test_with_a_template_each_trial_is_ready_to_run(twin, tmp_path):
    template = Run(days=0.5).write(tmp_path / "mine")
    output = {"format": "adcirc-nws2", "path": str(tmp_path / "out"), "template": str(template)}
    trials = sf.fit(twin[0] | {"outputs": [output]}, tmp_path / "trials")
    for folder in trials.folders:
        assert read_control(folder).nws == 2
        assert (folder / "fort.14").exists() and (folder / "fort.22").exists()
    assert len({(folder / "fort.22").read_bytes() for folder in trials.folders}) == 7
