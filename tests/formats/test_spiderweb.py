"""SFINCS's spiderweb, read here by a third reader, from synthetic storms."""

import json
import re
import signal

import numpy as np
import pyproj
import pytest

import surgeforce as sf
from surgeforce.analysis.check import check_cases
from surgeforce.config import load_config
from surgeforce.pipeline.plan import make_plan
from tests import synthetic
from tests.formats.by_hand import make, verdict, write
from tests.runs.interrupted import Case

TIME = {"start": "2020-09-01T00:00", "end": "2020-09-01T01:00", "step": "1h"}


def config_for(folder, lon=-87.0, lat=27.0, crs="EPSG:32616", reach=0.5, **output):
    path = synthetic.path_of(lon, lat)
    track = synthetic.write_track(folder / "track.csv", path, strength=True)
    box = synthetic.box(lon - reach, lon + reach, lat - reach, lat + reach, "auto")
    output = {
        "format": "sfincs-spw",
        "path": str(folder / "out"),
        "crs": crs,
        "grid": box,
        **output,
    }
    sections = {"track": {"path": track}, "vortex": {}, "time": TIME}
    return synthetic.config_for(
        folder, None, {"scheme": "wu1982", "max": 0.003}, output, **sections
    )


def first_record(folder):
    """The lines, the eye, each point's offset as x + i y, and its wind likewise."""
    lines = dict(re.findall(r"(?m)^(\w+) = (.*)", (folder / "sfincs_lines.txt").read_text()))
    header, _, record, *_ = re.split(r"TIME.*\n", (folder / "sfincs.spw").read_text())
    keys, record = dict(re.findall(r"(\w+) = (.*)", header)), record.splitlines()
    eye = [float(line.split("=")[1]) for line in record[:2]]
    rows, columns = int(keys["n_rows"]), int(keys["n_cols"])
    speed, comes_from, _ = np.loadtxt(record[3:]).reshape(3, rows, columns)
    radii = np.linspace(0, float(keys["spw_radius"]), rows + 1)[1:, None]
    bearings = np.radians(360 / columns * np.arange(columns))
    wind = -speed * (np.sin(np.radians(comes_from)) + 1j * np.cos(np.radians(comes_from)))
    return lines, eye, radii * (np.sin(bearings) + 1j * np.cos(bearings)), wind


@pytest.mark.parametrize(
    ("lon", "lat", "crs", "zone"),
    [
        (-89.5, 27, "EPSG:32616", "16N"),
        (35.5, -20, "EPSG:32736", "36S"),
        (180.3, -17, "EPSG:32701", "01S"),
        (-87, 27, "EPSG:3086", "nil"),
        (118, 5, "EPSG:32750", "nil"),
        (273, 27, "EPSG:4326", "nil"),
    ],
)
def test_each_point_holds_the_wind_of_its_place(tmp_path, lon, lat, crs, zone):
    config = config_for(tmp_path, lon, lat, crs, wind="original")
    assert not sf.run(config).warnings
    lines, (x, y), offsets, wind = first_record(tmp_path / "out")
    assert lines["utmzone"] == zone
    offsets, wind, turn = offsets[::9, ::7].ravel(), wind[::9, ::7].ravel(), 0
    if crs == "EPSG:4326":
        assert x == pytest.approx(lon)
        places = x + offsets.real / 111_111 / np.cos(np.radians(y)), y + offsets.imag / 111_111
    else:
        projection = pyproj.Proj(crs)
        x, y = (x, y) if zone == "nil" else projection(x, y)
        places = projection(x + offsets.real, y + offsets.imag, inverse=True)
        turn = np.radians(projection.get_factors(*places).meridian_convergence)
    stations = tmp_path / "places.csv"
    rows = (f"{n},{a},{b}\n" for n, (a, b) in enumerate(zip(*places, strict=True)))
    stations.write_text("id,lon,lat\n" + "".join(rows))
    outputs = [{"stations": str(stations), "variables": ["u10", "v10"]}]
    ours = sf.open_forcing(config | {"outputs": outputs}).isel(time=0)
    np.testing.assert_allclose(wind, (ours.u10 + 1j * ours.v10) * np.exp(1j * turn), atol=0.03)
    (checked,) = check_cases([load_config(config)])
    assert checked.ok, checked.message
    assert checked.loss.share < 0.01


def test_the_summary_says_what_is_lost(tmp_path):
    summary = sf.run(config_for(tmp_path, reach=6), dry_run=True)
    assert "outside it SFINCS is calm" in str(summary) and "on a spiderweb of" in str(summary)
    assert "part of the model lies outside it for 100% of the run" in summary.warnings[0]


def test_it_reaches_past_a_small_gridded_wind_but_the_model_may_not(tmp_path):
    axes = {"lon": (-88, -86, 0.25), "lat": (26, 28, 0.25)}
    wind = {"wind": {"path": synthetic.write(tmp_path / "wind.nc", synthetic.steady(), **axes)}}
    summary = sf.run(config_for(tmp_path, grid=None) | wind, dry_run=True)
    assert "holds its edge's values beyond" in " ".join(str(summary).split())
    with pytest.raises(sf.InputError, match=r"wind.outside: calm"):
        sf.run(config_for(tmp_path, reach=2) | wind)


def test_it_needs_exactly_one_storm_near_the_model(tmp_path):
    config = config_for(tmp_path)
    near, far = (
        synthetic.write_track(tmp_path / f"{lon}.csv", synthetic.path_of(lon, 25), strength=True)
        for lon in (-83, -50)
    )
    own = config["track"]["path"]
    (writer,) = make_plan(load_config(config | {"track": {"path": [far, own]}})).cases[0].writers
    assert writer.layouts[1].eye(synthetic.START).tolist() == [-87, 27]
    with pytest.raises(sf.InputError, match=r"follows one storm.*format sfincs.*track.storm"):
        sf.run(config | {"track": {"path": [own, near]}})
    wind = synthetic.write(tmp_path / "wind.nc", synthetic.steady())
    with pytest.raises(sf.InputError, match="this run has none"):
        sf.run(config | {"wind": {"path": wind}, "track": None, "vortex": None})


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("sfincs_lines.txt", "spwmergefrac = 1", "spwmergefrac = 0.5", "spwmergefrac"),
        ("sfincs_lines.txt", "gapres = 101200", "gapres = 101300", "pressure is"),
        ("sfincs_lines.txt", "utmzone = 16N", "utmzone = nil", "is put at"),
        ("sfincs_lines.txt", "dtwnd = 120", "dtwnd = 1800", "dtwnd"),
        ("sfincs_lines.txt", "rhoa = 1.25", "rhoa = 1.15", "stress is"),
        ("sfincs.spw", "spw_radius = 30000", "spw_radius = 31000", "is put at"),
        ("sfincs.spw", "n_rows = 3", "n_rows = 4", "shape"),
        ("sfincs.spw", "x_spw_eye = -89.80000  ", "x_spw_eye =         -89", "is put at"),
        ("sfincs.spw", "TIME = 190", "TIME = 191", "time 3"),
    ],
)
def test_check_finds_what_sfincs_would_misread(tmp_path, file, old, new, words):
    writer = make("sfincs-spw", folder=tmp_path, crs="EPSG:32616")
    path = write(writer) / file
    assert verdict(writer).ok
    path.write_text(path.read_text().replace(old, new))
    assert words in verdict(writer).message


@pytest.mark.parametrize(("time", "gridded"), [({}, False), ({"step": "30min"}, True)])
def test_three_days_of_idai_take_under_40_mb(tmp_path, samples, time, gridded):
    config = config_for(tmp_path, crs="EPSG:32736", grid=None)
    config["track"] = {"path": str(samples / "track/idai2019_bsh182019.dat")}
    config["time"] = {"start": "2019-03-13T00:00", "end": "2019-03-16T00:00", **time}
    if gridded:
        config["wind"] = {"path": str(samples / "wind/idai2019_sfincs_utm_*.nc")}
    (writer,) = make_plan(load_config(config), advise=False).cases[0].writers
    assert writer.size < 40e6


def test_a_killed_run_of_a_spiderweb_and_geoclaw_resumes(tmp_path):
    case = Case(tmp_path / "case", formats=("netcdf", "sfincs-spw", "geoclaw"))
    path, config = synthetic.path_of(-85, 25, speed=0.1), case.folder / "run.yaml"
    track = synthetic.write_track(tmp_path / "track.csv", path, (0, 48))
    keys = json.loads(config.read_text()) | {"track": {"path": track}}
    keys["outputs"][1]["grid"] = synthetic.box(-85.2, -84.8, 24.8, 25.2, "auto")
    config.write_text(json.dumps(keys))
    assert case.run(order=int(signal.SIGTERM)).returncode
    assert case.run("--resume").returncode == 0
    assert 10 not in case.computed
    assert [verdict.ok for verdict in check_cases([load_config(config)])] == [True] * 3
