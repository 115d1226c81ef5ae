"""`auto` for the step and the grids, and the loss that is left."""

import re
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import yaml

import surgeforce as sf
from surgeforce.analysis.check import check_cases
from surgeforce.cli import main
from surgeforce.config import load_config
from surgeforce.formats import FORMATS
from surgeforce.pipeline.plan import make_plan
from surgeforce.pipeline.runner import run_cases
from tests import synthetic
from tests.models.hurricanes import Hurricane, write_case

# A broad storm keeps the files small.
BROAD = Hurricane(hour=1, rmw=70, vmax=45)
AUTO = {"time": {"step": "auto"}}


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    """These runs last two hours, and a few times will do."""
    monkeypatch.setattr("surgeforce.resolution.auto._FEWEST_TIMES", 4)
    monkeypatch.setattr("surgeforce.resolution.auto._NODES_A_TIME", 120)
    monkeypatch.setattr("surgeforce.resolution.auto._MOST_TIMES", 6)
    monkeypatch.setattr("surgeforce.analysis.check.THOROUGH", (5, 1500))
    monkeypatch.setattr("surgeforce.resolution.auto.QUICK", (3, 600))


@pytest.fixture(scope="module")
def storm(tmp_path_factory):
    sections, mesh = write_case(tmp_path_factory.mktemp("storm"), [BROAD], hours=2)
    return sections, str(mesh)


@pytest.fixture
def config(storm, tmp_path):
    def make(name, sections=AUTO, **keys):
        auto = {"grid": "auto"} if "grid" in FORMATS[name].targets else {}
        output = {"format": name, "path": str(tmp_path / name), "mesh": storm[1], **auto, **keys}
        return {**storm[0], **sections, "outputs": [output]}

    return make


def planned(config):
    return make_plan(load_config(config)).cases[0]


def checked(config):
    summary = sf.run(config, overwrite=True)
    (verdict,) = check_cases([load_config(config)])
    assert verdict.ok, verdict.message
    return summary, verdict


@pytest.mark.parametrize("name", [name for name, each in FORMATS.items() if each.for_model])
def test_auto_meets_its_aim_in_every_format(config, name):
    crs = {"crs": "EPSG:32616"} if "sfincs" in name else {}
    summary, verdict = checked(config(name, **crs))
    assert verdict.loss.share < 0.016
    assert not summary.warnings
    assert not verdict.notices


def test_nests_follow_the_storm_under_nws13(config, tmp_path):
    sf.run(config("adcirc-nws13"))
    with netCDF4.Dataset(tmp_path / "adcirc-nws13" / "fort.22.nc") as file:
        nest = file[file.group_order.split()[-1]]
        middles = np.transpose([nest[axis][:].mean(axis=(1, 2)) for axis in ("lon", "lat")])
        hours = nest["time"][:] / 60
    np.testing.assert_allclose(middles, [BROAD.path(hour) for hour in hours], atol=0.003)


def test_a_nest_exists_only_while_its_storm_is_near(tmp_path):
    late = Hurricane(hour=12, rmw=60, speed=15)
    sections, mesh = write_case(tmp_path, [late], hours=12)
    output = {"format": "adcirc-nws13", "path": str(tmp_path / "out"), "mesh": str(mesh)}
    checked({**sections, **AUTO, "outputs": [output | {"grid": "auto"}]})
    with netCDF4.Dataset(tmp_path / "out" / "fort.22.nc") as file:
        firsts = [file[name]["time"][0] for name in file.group_order.split()]
    assert firsts[0] == 0
    assert firsts[-1] > 120


def test_a_smaller_faster_storm_gets_a_shorter_step_and_a_finer_grid(config, tmp_path):
    sections, _ = write_case(tmp_path, [Hurricane(hour=1, rmw=15, speed=10)], hours=2)
    (broad,), (small,) = (
        planned(config("adcirc-nws7", AUTO | each)).writers for each in ({}, sections)
    )
    assert small.request.seconds <= broad.request.seconds / 3
    assert small.layouts[0].spacing <= broad.layouts[0].spacing / 2


def test_the_choice_does_not_depend_on_the_law(config):
    laws = [{"drag": {"scheme": name}} for name in ("zijlema2012", "powell2006")]
    first, second = (planned(config("adcirc-nws12", AUTO | law)).writers[0] for law in laws)
    assert first.request.seconds == second.request.seconds
    assert all(a.same_as(b) for a, b in zip(first.layouts, second.layouts, strict=True))


def test_each_output_keeps_its_own_step(config, tmp_path):
    alone = config("adcirc-nws13", path=str(tmp_path / "alone"))
    both = config("adcirc-nws2")
    both["outputs"] += config("adcirc-nws13")["outputs"]
    sf.run(alone)
    summary = sf.run(both)
    assert all(each.ok for each in check_cases([load_config(both)]))
    files = [netCDF4.Dataset(tmp_path / name / "fort.22.nc") for name in ("alone", "adcirc-nws13")]
    with files[0], files[1]:
        assert files[1]["Main"]["time"].size < summary.times.size
        for group in files[0].groups:
            np.testing.assert_allclose(*(file[group]["U10"][:] for file in files), atol=1e-3)


@pytest.mark.parametrize(
    ("without", "keys"),
    [(["vortex"], {}), (["vortex", "track"], {}), (["wind"], {}), ([], {"mesh": None})],
)
def test_auto_with_less_to_go_on(config, without, keys):
    period = {
        "time": {"step": "auto", "start": synthetic.at(0).item(), "end": synthetic.at(2).item()}
    }
    summary, verdict = checked(config("adcirc-nws13", period | dict.fromkeys(without), **keys))
    assert verdict.loss.share < 0.016
    assert not summary.warnings


def test_a_stopped_run_resumes_with_its_nests_and_its_lead_in(config):
    both = config("adcirc-nws2", {"time": {"step": "auto", "spin_up": "3h"}})
    both["outputs"] += config("adcirc-nws13")["outputs"]
    both["compute"] = {"scheduler": "processes", "workers": 2}

    def stop(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_cases([load_config(both)], progress=stop)
    both["compute"] = {}
    assert "were resumed" in str(sf.run(both, resume=True))
    assert all(each.ok for each in check_cases([load_config(both)]))


def test_a_moving_nest_has_the_depths_where_it_is(config, storm):
    sections = {"bathymetry": {"path": storm[1]}, "drag": {"scheme": "zhao2015"}}
    checked(config("adcirc-nws13", sections))


def test_smooth_weather_keeps_the_winds_own_grid_and_times(tmp_path):
    wind = synthetic.write(tmp_path / "wind.nc", synthetic.steady(msl=101_000.0))
    output = {"format": "adcirc-nws7", "path": str(tmp_path / "out"), "grid": "auto"}
    (writer,) = planned(synthetic.config_for(tmp_path, wind, output=output, **AUTO)).writers
    assert (writer.request.seconds, writer.layouts[0].shape) == (3600, (21, 21))


def test_auto_says_when_it_falls_short(config, monkeypatch):
    monkeypatch.setattr("surgeforce.resolution.auto.BUDGET", 1)
    text = " ".join(str(sf.run(config("adcirc-nws7"), dry_run=True)).split())
    assert float(re.search(r"about ([\d.]+)% of the stress, which does not meet", text)[1]) > 1


def test_the_loss_is_that_of_the_file_read_by_scipy(config, tmp_path):
    """NWS=7 is bilinear in space and linear in time, and NetCDF holds what was meant."""
    from scipy.interpolate import RegularGridInterpolator

    coarse = config("adcirc-nws7", {}, grid=synthetic.box(-91, -88, 27.5, 30, 0.25))
    _, verdict = checked(coarse)
    records = np.loadtxt(tmp_path / "adcirc-nws7" / "fort.22").reshape(3, 11, 13, 3)[:, ::-1]
    axes = [0, 1, 2], synthetic.axis(27.5, 30, 0.25), synthetic.axis(-91, -88, 0.25)
    read = RegularGridInterpolator(axes, 1000 * (records[..., 0] + 1j * records[..., 1]))
    fine = sf.open_forcing(config("netcdf", {"time": {"step": "30min"}}, grid=None)).load()
    meant = (fine.taux + 1j * fine.tauy).values[1::2]
    felt = np.array([read((hour, fine.lat.values, fine.lon.values)) for hour in (0.5, 1.5)])
    assert verdict.loss.of_peak == pytest.approx(
        abs(felt - meant).max() / abs(meant).max(), rel=0.1
    )
    rms = [np.sqrt((abs(each) ** 2).mean(axis=1).max()) for each in (felt - meant, meant)]
    assert verdict.loss.share == pytest.approx(rms[0] / rms[1], rel=0.25)


@pytest.fixture
def lossy(tmp_path):
    sections, mesh = write_case(tmp_path, [Hurricane(hour=1)], hours=2)
    output = {"format": "adcirc-nws12", "path": str(tmp_path / "out"), "mesh": str(mesh)}
    path = tmp_path / "run.yaml"
    path.write_text(yaml.safe_dump({**sections, "outputs": [output]}))
    return str(path)


def test_a_loss_warns_and_fails_a_tolerance_until_the_advice_is_followed(lossy, capsys):
    def said(*arguments, status=0):
        assert main([*arguments]) == status
        return " ".join(capsys.readouterr().out.split())

    for text in said("run", lossy), said("check", lossy):
        assert "`grid: auto`" in text
        assert "`time.step: auto`" in text
    often = ["--set", "time.step=5min"]
    assert "time.step" not in said("run", lossy, "--overwrite", *often)
    assert "FAILED" in said("check", lossy, "--tolerance", "0.05", *often, status=2)
    mended = ["--set", "time.step=auto", "--set", "outputs.0.grid=auto"]
    assert "Warning" not in said("run", lossy, "--overwrite", *mended)
    assert "Warning" not in said("check", lossy, "--tolerance", "2%", *mended)


def test_with_no_mesh_the_advice_keeps_the_box(lossy):
    config = yaml.safe_load(Path(lossy).read_text())
    config["time"], output = {"step": "5min"}, config["outputs"][0]
    output |= {"format": "swan", "mesh": None, "grid": synthetic.box(-91, -88, 28, 30, 0.25)}
    (warning,) = sf.run(config, dry_run=True).warnings
    assert "grid `step: auto`" in warning
    output["grid"]["step"] = "auto"
    assert not sf.run(config, dry_run=True).warnings


def test_the_estimate_finds_a_brief_change_between_two_close_fixes(storm, tmp_path, monkeypatch):
    """As at a landfall, where a best track has a fix of its own. Every step is the truth here."""
    monkeypatch.setattr("surgeforce.analysis.check.THOROUGH", (200, 1500))
    rows = [
        f"{synthetic.at(hour)},-89.5,{28.2 + hour / 24},50,950,{25 if hour < 12 else 50}"
        for hour in (0, 6, 11.5, 12, 18, 24)
    ]
    (tmp_path / "track.csv").write_text(
        "\n".join(["time,lon,lat,vmax (m/s),pmin (hPa),rmw (km)", *rows])
    )
    config = {
        "track": {"path": str(tmp_path / "track.csv")},
        "vortex": {"model": "holland2010"},
        "time": {"step": "30min"},
        "drag": {"scheme": "garratt1977"},
        "outputs": [{"format": "adcirc-nws2", "path": str(tmp_path / "out"), "mesh": storm[1]}],
    }
    summary, verdict = checked(config)
    said = r"lose about ([\d.]+)% of the stress for a moment, where .* and ([\d.]+)% otherwise"
    worst, lasting = map(float, re.search(said, " ".join(str(summary).split())).groups())
    assert worst == pytest.approx(100 * verdict.loss.share, rel=0.2)
    assert worst > 5 * lasting
