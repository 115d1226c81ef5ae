"""One config that writes many forcings."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.cli import main
from surgeforce.config import load_cases
from surgeforce.forcing import inputs
from surgeforce.forcing.local import LocalWeather
from surgeforce.pipeline.runner import run_cases
from surgeforce.resolution import targets
from tests import synthetic as syn

PATH = syn.path_of(-84, 24)
CASES = {
    "capped": {"drag.max": 0.002},
    "slow": {"time.step": "1h", "vortex": None},
    "sector": {"drag.scheme": "powell2006"},
    "deep": {"drag.scheme": "zhao2015", "air_density": 1.15},
}


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    syn.write(tmp_path / "wind.nc", syn.vortex(PATH, peak=35), hours=(0, 3, 6))
    syn.write_track(tmp_path / "track.csv", PATH, strength=True)
    syn.write_mesh(tmp_path / "fort.14")
    return {
        "wind": {"path": "wind.nc"},
        "track": {"path": "track.csv"},
        "vortex": {},
        "time": {"step": "20min"},
        "drag": {"scheme": "garratt1977"},
        "outputs": [
            {"format": "adcirc-nws2", "path": "out/{case}", "mesh": "fort.14"},
            {"format": "zarr", "path": "out/{case}/stress.zarr", "mesh": "fort.14"},
        ],
        "cases": CASES,
    }


def command(config, name, *flags):
    Path("run.yaml").write_text(json.dumps(config))
    return main([name, "run.yaml", *flags])


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def alone(config, name):
    """The overrides that make a case, on the config without its cases."""
    paths = [f"outputs.0.path=out/{name}", f"outputs.1.path=out/{name}/stress.zarr"]
    changes = [f"{key}={json.dumps(value)}" for key, value in config["cases"][name].items()]
    return [f"--set={each}" for each in ("cases=null", *paths, *changes)]


@pytest.mark.parametrize("height", [None, 40])
def test_each_case_is_the_same_config_run_alone_to_the_byte(config, tmp_path, height):
    config["wind"]["height"] = height
    summary = sf.run(config)
    together = files_in(tmp_path / "out")
    assert list(summary.cases) == list(CASES) and len(summary.outputs) == 8
    assert summary.peak_stress == max(each.peak_stress for each in summary.cases.values())
    for name in CASES:
        assert command(config, "run", "--overwrite", *alone(config, name)) == 0
    assert files_in(tmp_path / "out") == together


def test_what_cases_share_is_worked_out_once(config, monkeypatch):
    calls = []

    def count(owner, name):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(name) or real(*a, **k))

    # The estimate of the loss takes small samples of its own.
    monkeypatch.setattr("surgeforce.pipeline.plan.estimate", lambda own, *_: [[]] * len(own))
    count(inputs, "wind_source")
    count(targets, "read_mesh")
    count(LocalWeather, "at")
    sf.run(config)
    assert [calls.count(name) for name in ("wind_source", "read_mesh", "at")] == [1, 1, 19 + 7]


def test_one_case_then_the_rest_then_the_check(config, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("surgeforce.pipeline.runner.MOST_IN_A_PLAN", 2)
    assert command(config, "run", "--dry-run") == 0 and not (tmp_path / "out").exists()
    said = capsys.readouterr().out
    assert "sector (index 2)" in said and "need different lines" in said
    assert "from out/capped, out/sector, out/deep:\n2 ! NWS\n1200 ! WTIMINC" in said
    assert command(config, "run", "--case", "2") == command(config, "run", "--case", "slow") == 0
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"sector", "slow"}
    assert command(config, "check", "--case", "sector") == 0 and command(config, "check") == 2
    assert command(config, "run") == 2 and not (tmp_path / "out/capped").exists()
    assert command(config, "run", "--resume") == 0
    assert "2 more were already whole" in capsys.readouterr().out
    assert command(config, "check") == 0
    assert command(config, "run", "--case", "4") == 2
    assert "index from 0 to 3" in capsys.readouterr().err


def test_cases_resume_together_and_one_at_a_time(config, tmp_path):
    def stop(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    config["cases"] = {name: CASES[name] for name in ("capped", "sector", "deep")}
    sf.run(config)
    whole = files_in(tmp_path / "out")
    with pytest.raises(KeyboardInterrupt):
        run_cases(load_cases(config), overwrite=True, progress=stop)
    assert "were resumed" in str(sf.run(config, resume=True, case="sector"))
    sf.run(config, resume=True)
    assert files_in(tmp_path / "out") == whole


def test_vary_makes_every_combination_with_telling_names(config):
    del config["cases"]
    config["vary"] = {"drag.scheme": ["wu1982", "zijlema2012"], "wind.multiplier": [1, 0.9]}
    found = {each.case: (each.drag.scheme, each.wind.multiplier) for each in load_cases(config)}
    assert found == {
        "wu1982_multiplier1": ("wu1982", 1),
        "wu1982_multiplier0.9": ("wu1982", 0.9),
        "zijlema2012_multiplier1": ("zijlema2012", 1),
        "zijlema2012_multiplier0.9": ("zijlema2012", 0.9),
    }
    config["vary"] = {"track.path": ["../a/track.csv", "/b/track.csv"]}
    assert [each.case for each in load_cases(config)] == ["path0", "path1"]
    config["vary"] = {"drag.max": np.linspace(0.001, 0.0031, 4)[1:3]}
    assert [each.case for each in load_cases(config)] == ["max0.0017", "max0.0024"]


def test_every_member_of_a_wind_is_a_case(tmp_path):
    members = [syn.dataset(syn.steady(u10=10.0 + number)) for number in range(3)]
    xr.concat(members, "number").assign_coords(number=[1, 2, 3]).to_netcdf(tmp_path / "wind.nc")
    config = {"wind": {"path": tmp_path / "wind.nc"}, "drag": {"scheme": "wu1982"}}
    config |= {"vary": {"wind.member": "all"}, "outputs": [{"variables": ["u10"]}]}
    peaks = sf.open_forcing(config).u10.max(["time", "lat", "lon"]).to_series()
    assert peaks.to_dict() == {"member1": 10, "member2": 11, "member3": 12}


def test_every_member_of_a_forecast_is_a_case(config):
    rows = [
        f"AL, 01, 2020090100, 03, {aid}, {hour:3d}, {240 + hour + shift}N, 845W, 100, 950, HU\n"
        for aid, shift in (("AP01", 0), ("AP02", 4), ("OFCL", 8))
        for hour in (0, 6, 12)
    ]
    Path("aal012020.dat").write_text("".join(rows))
    config |= {"wind": None, "track": {"path": "aal012020.dat"}, "cases": None}
    config["outputs"] = [{"mesh": "fort.14", "variables": ["radius"]}]
    radius = sf.open_forcing(config | {"vary": {"track.technique": "AP*"}}).radius
    expected = [syn.polar((-84.5, lat), -86, 24)[0] for lat in (24, 24.4)]
    assert list(radius.case) == ["AP01", "AP02"]
    np.testing.assert_allclose(radius[:, 0, 0], expected, rtol=1e-3)


@pytest.mark.parametrize("keys", [("technique", "cycle"), ("cycle", "technique")])
def test_members_are_those_of_each_cases_own_cycle(config, keys):
    forecasts = {"00": ("AP01", "AP02", "AP03"), "06": ("AP01", "AP02"), "12": ("OFCL",)}
    rows = [
        f"AL, 01, 20200901{cycle}, 03, {aid}, {hour:3d}, {240 + hour}N, 845W, 100, 950, HU\n"
        for cycle, aids in forecasts.items()
        for aid in aids
        for hour in (0, 6)
    ]
    Path("aal012020.dat").write_text("".join(rows))
    config |= {"track": {"path": "aal012020.dat", "cycle": 2020090100}, "cases": None}
    values = {"technique": "AP*", "cycle": [2020090100, 2020090106]}
    config["vary"] = {f"track.{key}": values[key] for key in keys}
    found = {
        each.case: (each.track.technique, each.track.cycle.hour) for each in load_cases(config)
    }
    expected = {
        "_".join({"technique": aid, "cycle": f"cycle20200901{cycle}"}[key] for key in keys): (
            aid,
            int(cycle),
        )
        for cycle in ("00", "06")
        for aid in forecasts[cycle]
    }
    assert found == expected and list(found) == sorted(found)
    # AP03's own latest forecast is an older one, which must not join the ensemble.
    config["vary"] = {"track.technique": "AP*"}
    latest = load_cases(config, ["track.cycle=latest"])
    assert [(each.track.cycle.hour, each.notices) for each in latest] == [(6, [])] * 2


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("vary: {drag.scheme: [wu1982]}", ["drag.scheme=smith1980"], "by --set drag.scheme"),
        ("vary: {drag.max: [0.002], drag: [{scheme: wu1982}]}", [], "vary.drag.max: this has no"),
        ("cases: {a: {drag.max: 0.002}}\nvary: {drag.max: [0.003]}", [], "cases.a.drag.max: this"),
        ("cases:\n  a:\n    vortex:\n", [], "line 7, cases.a.vortex: this is empty"),
        ("", [], "{case} stays in the path"),
        ("cases: {a: {vortex: null, drag: {scheme: wu1982}, drag.max: 0.002}}", [], None),
        ("cases: {a0.5: {}, '2012': {}}", ["cases.a0.5.drag.max=0.002", "cases.2012=null"], None),
    ],
)
def test_a_case_that_is_not_what_it_seems_is_warned_of(tmp_path, text, flags, words):
    file = tmp_path / "run.yaml"
    file.write_text(
        "wind: {path: w.nc}\ntrack: {path: t.csv}\ndrag: {scheme: garratt1977}\n"
        "outputs: [{format: netcdf, path: '{case}.nc'}]\n" + text
    )
    (only,) = load_cases(file, flags)
    assert [words in str(each) for each in only.notices] == [True] * bool(words)


@pytest.mark.parametrize("case", [None, "a"])
def test_no_case_replaces_another_cases_input(config, case):
    track = Path("track.csv").read_bytes()
    Path("out/a").mkdir(parents=True)
    Path("out/a/fort.22").write_bytes(track)
    config["cases"] = {"a": {}, "b": {"track.path": "out/a/fort.22"}}
    with pytest.raises(sf.InputError, match="inputs are never replaced"):
        sf.run(config, overwrite=True, case=case)
    assert Path("out/a/fort.22").read_bytes() == track


def test_a_fault_in_a_later_case_names_it_and_says_what_is_written(config):
    config["cases"] = {"a": {}, "b": {"wind.path": "fort.14"}}
    with pytest.raises(sf.InputError, match=r"stops the case b\. 1 of the 2 cases .* --resume"):
        sf.run(config)


def test_in_a_file_options_keep_their_types_and_a_flag_wins(tmp_path):
    file = tmp_path / "run.yaml"
    file.write_text(
        "wind: {path: w.nc}\noutputs: [{format: netcdf, path: '{case}.nc'}]\n"
        "cases:\n  a: {drag: {scheme: powell2006, options: {blend: 10}}}\n"
        "  b: {drag.scheme: zijlema2012, drag.options.hold_ustar: true, vortex.model: null}\n"
    )
    a, b = load_cases(file, ["drag.max=0.003", "cases.a.drag.options.blend=0"])
    assert (a.drag.options, b.drag.options) == ({"blend": 0}, {"hold_ustar": True})
    assert a.drag.max == b.drag.max == 0.003 and b.vortex is None


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        *(
            ({"cases": {name: {}}}, "not a valid case name")
            for name in ("..", "../x", "a/b", "", "$HOME")
        ),
        ({"cases": {"a": {}, "A": {}}}, "share their files"),
        ({"cases": {"1": {}, "0": {}}}, "could mean"),
        ({"cases": {}}, "no case"),
        ({"cases": ["a"]}, "must hold keys"),
        ({"cases": {"a": {"drag.schem": "wu1982"}}}, "cases.a.drag.schem: unknown key"),
        ({"cases": {"a": {"cases.b": {}}}}, "no cases of its own"),
        ({"vary": {"drag.scheme": "wu1982"}}, "give a list"),
        ({"vary": {"drag.max": [*range(40)], "drag.min": [*range(40)]}}, "6,400 cases"),
        ({"outputs": [{"format": "netcdf", "path": "out/a.nc"}]}, "both write"),
        ({"cases": {"a": {}, "b": {"outputs.1.path": "out/a/stress.zarr/b"}}}, "both write"),
        ({"cases": {"a": {}, "b": {"track.path": "lost.csv"}}}, "does not exist"),
        ({"cases": {"a": {}, "b": {"outputs.1.path": "out/a/fort.22"}}}, "both write in"),
        ({"cases": {"a": {}, "b": {"outputs.1.path": "wind.nc"}}}, "never replaced"),
        ({"cases": {"a": {"vortx": None}}}, "cases.a.vortx: unknown key. Did you mean 'vortex'"),
        ({"cases": {"a": {"outputs.0.msh": None}}}, "Did you mean 'mesh'"),
        ({"cases": {"a": {"drag": {"max": 0.002}}}}, "replaces all of drag"),
        ({"vary": {"drag": {"scheme": ["wu1982"]}}}, "as in drag.scheme: "),
    ],
)
def test_faults_are_refused_before_any_work(config, tmp_path, changes, words):
    with pytest.raises(sf.InputError, match=words):
        sf.run(config | changes)
    assert not (tmp_path / "out").exists()


def test_a_job_of_an_array_is_refused_if_another_would_collide(config):
    config["outputs"][0]["path"] = "out"
    with pytest.raises(sf.InputError, match="both write"):
        sf.run(config, case=0)


def test_open_forcing_has_a_case_dimension(config, no_compute):
    with pytest.raises(sf.InputError, match=r"differ in their times.*time\.step.*case="):
        sf.open_forcing(config)
    config["cases"] = CASES | {"slow": {"vortex": None}}
    with no_compute():
        forcing = sf.open_forcing(config, output=1)
    assert forcing.taux.dims == ("case", "time", "node") and list(forcing.case) == list(CASES)
    for name, summary in sf.run(config).cases.items():
        written = xr.open_zarr(summary.outputs[1])
        np.testing.assert_array_equal(forcing.taux.sel(case=name), written.taux)
        np.testing.assert_array_equal(sf.open_forcing(config, case=name).cd, written.cd)


def test_compare_sets_the_cases_side_by_side_and_report_takes_one(config, capsys, monkeypatch):
    monkeypatch.setattr("surgeforce.analysis.report.page.page_bytes", lambda figure: bytes(24))
    assert command(config, "compare") == command(config, "report") == 2
    assert "--case" in capsys.readouterr().err
    config["cases"] = CASES | {"slow": {"vortex": None}}
    assert command(config, "compare", "--at", "-85,25") == 0
    table = [line.split() for line in capsys.readouterr().out.splitlines()[1:5]]
    peaks = [[name, f"{each.peak_stress.value:.2f}"] for name, each in sf.run(config).cases.items()]
    assert [row[:2] for row in table] == peaks
