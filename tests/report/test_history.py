"""What is drawn must be what a run writes."""

import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.analysis.report import history as history_module
from surgeforce.analysis.report.history import stress_histories
from surgeforce.analysis.report.snapshots import sample_patch
from surgeforce.config import load_config
from surgeforce.drag import SCHEMES
from surgeforce.pipeline.plan import make_plan
from tests.report.helpers import quiet
from tests.synthetic import powell


def history_of(config):
    plan = make_plan(load_config(config))
    return plan.cases[0].case, stress_histories(plan, plan.forcing, quiet)[0][0]


def written(config):
    summary = sf.run(config)
    fields = xr.load_dataset(summary.outputs[0])
    return summary, fields, np.hypot(fields.taux, fields.tauy)


@pytest.mark.parametrize("on_mesh", [False, True])
def test_a_history_agrees_with_the_written_file(config, demo, on_mesh):
    config["time"] = {"step": "90min"}
    if on_mesh:
        config["outputs"][0]["mesh"] = str(demo / "fort.14")
    _, history = history_of(config)
    summary, fields, stress = written(config)
    np.testing.assert_allclose(history.swath, stress.max("time").values.ravel(), rtol=1e-5)
    impulse = stress.integrate("time", datetime_unit="s").values.ravel()
    np.testing.assert_allclose(history.impulse, impulse, rtol=1e-5)
    peaks = stress.max(stress.dims[1:])
    np.testing.assert_allclose(history.series("stress"), peaks, rtol=1e-5)
    assert history.statistics.peaks["stress"] == summary.peak_stress
    assert history.counts.sum() == stress.size
    assert history.sums["cd"].sum() == pytest.approx(fields.cd.values.sum(dtype=float))


def test_a_long_series_is_thinned_without_losing_its_peaks(config, monkeypatch):
    full = history_of(config)[1].series("wind")
    monkeypatch.setattr(history_module, "LONGEST_SERIES", 5)
    assert history_of(config)[1].series("wind").tolist() == full.reshape(5, 3).max(axis=1).tolist()


def test_a_moving_grid_leaves_its_swath_where_it_went(samples, tmp_path):
    config = {
        "wind": {"path": str(samples / "wind/katrina2005_wrf_movingnest.nc")},
        "drag": {"scheme": "wu1982"},
        "outputs": [{"format": "netcdf", "path": str(tmp_path / "stress.nc")}],
    }
    _, history = history_of(config)
    peak = sf.run(config).peak_stress
    lon, lat = (each.flat[np.nanargmax(history.swath)] for each in history.layout.coordinates())
    assert np.nanmax(history.swath) == pytest.approx(peak.value)
    assert (lon, lat) == pytest.approx((peak.lon, peak.lat), abs=0.01)


@pytest.mark.parametrize("hemisphere", [1, -1])
def test_the_patch_has_the_heading_up_and_the_strong_side_where_it_belongs(tmp_path, hemisphere):
    track = tmp_path / "track.csv"
    track.write_text(
        "time,lat,lon,vmax (m/s),pmin (hPa),rmw (km)\n"
        f"2020-02-01T00:00,{18 * hemisphere},-179,55,940,40\n"
        f"2020-02-01T12:00,{19 * hemisphere},179,55,940,40\n"
    )
    south = 19 * hemisphere - 2
    grid = {"west": 178, "east": -178, "south": south, "north": south + 4, "step": 0.1}
    case, history = history_of(
        {
            "track": {"path": str(track)},
            "vortex": {"model": "holland2010"},
            "time": {"step": "3h"},
            "drag": {"scheme": "powell2006"},
            "outputs": [{"format": "netcdf", "path": str(tmp_path / "s.nc"), "grid": grid}],
        }
    )
    patch = sample_patch([case], history)
    fields = patch.fields[0]
    assert str(patch.time) == history.statistics.peaks["stress"].time
    assert fields["stress"].max() == pytest.approx(history.statistics.peak("stress"), rel=0.03)
    middle = len(fields["cd"]) // 2
    strong = middle + hemisphere * round(middle * 40_000 / patch.radius)
    assert fields["forward"][middle, strong] > 45
    assert fields["cd"][middle, strong] == pytest.approx(0.003)
    speed, cd = (fields[name][middle, 2 * middle - strong] for name in ("speed", "cd"))
    assert speed < 0.85 * fields["speed"][middle, strong]
    assert cd == pytest.approx(powell(speed, 270, 40_000), rel=1e-3)


@pytest.mark.parametrize("name", [name for name, law in SCHEMES.items() if "azimuth" in law.inputs])
def test_sectors_are_drawn_where_the_law_jumps(name):
    azimuth = np.arange(-0.5, 360)
    cd = sf.drag_coefficient(
        name, 38.0, azimuth=azimuth, radius=60_000, translation_speed=6, blend=0
    )
    jumps = np.flatnonzero(np.abs(np.diff(cd)) > 1e-4)
    assert jumps.tolist() == sorted(start for start, _ in SCHEMES[name].sectors.values())
