"""What a run computes, on inputs whose answer is known."""

import json

import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.core.variables import VARIABLES
from tests import synthetic as syn
from tests.synthetic import at, box, garratt, run, sloping, steady, write

WIND = {"variables": ["u10", "v10", "msl"]}


def test_the_default_output_is_stress_on_the_winds_grid_and_times(tmp_path):
    wind = syn.dataset(sloping)
    wind.isel(lat=slice(None, None, -1)).to_netcdf(tmp_path / "wind.nc")
    result, summary = run(tmp_path, tmp_path / "wind.nc")
    speed = syn.speed_of(wind)
    assert set(result.data_vars) == {"taux", "tauy", "cd", "msl"}
    xr.testing.assert_allclose(result.taux, 1.293 * garratt(speed) * speed * wind.u10)
    xr.testing.assert_allclose(result.tauy, 1.293 * garratt(speed) * speed * wind.v10)
    assert result.taux.dtype == np.float32 and result.taux.attrs["units"] == "Pa"
    assert summary.peak_wind == (pytest.approx(np.hypot(7, 5)), "2020-09-01T02:00:00", -80, 20)
    assert summary.peak_stress.value == pytest.approx(np.hypot(result.taux, result.tauy).max())


def test_wind_is_sampled_before_the_stress_is_computed(tmp_path):
    wind = write(tmp_path / "wind.nc", sloping)
    output = {"grid": box(272.1, 275.1, 22.2, 24.2, 0.1)}
    time = {"start": str(at(0.5)), "end": str(at(1.5)), "step": "20min"}
    result, _ = run(tmp_path, wind, output=output, time=time)
    exact = syn.dataset(
        sloping, [1 / 2, 5 / 6, 7 / 6, 3 / 2], (-87.9, -84.9, 0.1), (22.2, 24.2, 0.1)
    )
    speed = syn.speed_of(exact)
    np.testing.assert_array_equal(result.time, exact.time)
    np.testing.assert_allclose(result.taux, 1.293 * garratt(speed) * speed * exact.u10, rtol=1e-5)


def test_a_window_with_no_step_keeps_the_winds_own_times(tmp_path):
    result, _ = run(tmp_path, write(tmp_path / "w.nc", sloping), time={"start": str(at(0.25))})
    np.testing.assert_array_equal(result.time, at([1, 2]))


@pytest.mark.parametrize("name", ["netcdf", "zarr"])
def test_every_variable_on_a_mesh(tmp_path, name):
    path = syn.path_of()
    config = syn.config_for(
        tmp_path,
        write(tmp_path / "wind.nc", syn.vortex(path)),
        "powell2006",
        {"format": name, "mesh": syn.write_mesh(tmp_path / "fort.14"), "variables": [*VARIABLES]},
        track={"path": syn.write_track(tmp_path / "track.csv", path)},
        waves={"estimate": "hwang2016"},
    )
    with xr.open_dataset(sf.run(config).outputs[0], engine=name.replace("cdf", "cdf4")) as stored:
        result = stored.isel(time=2).load()
    radius, bearing = syn.polar(path(2), result.lon.values, result.lat.values)
    speed = syn.speed_of(result)
    assert result.taux.dims == ("node",) and "UGRID" in result.attrs["Conventions"]
    assert result.face_nodes.values[0].tolist() == [0, 1, 7]
    np.testing.assert_allclose(result.radius, radius, rtol=2e-4)
    np.testing.assert_allclose((result.azimuth - bearing + 315 + 180) % 360, 180, atol=0.2)
    np.testing.assert_allclose(result.cd, syn.powell(speed, result.azimuth, radius), rtol=1e-5)
    np.testing.assert_allclose(result.ustar, np.sqrt(result.cd) * speed, rtol=1e-5)
    np.testing.assert_array_equal(
        result.sector, np.array([3, 1, 2, 3])[np.digitize(result.azimuth, [20, 150, 240])]
    )
    assert (result.depth == 20).all() and (result.hs <= 12).all() and (result.tp > 5).all()


def test_compression_changes_the_size_and_no_value(tmp_path):
    wind = write(tmp_path / "wind.nc", steady(), lon=(-90, -80, 0.05))
    plain, summary = run(tmp_path, wind)
    size = summary.outputs[0].stat().st_size
    packed, _ = run(tmp_path, wind, output={"compression": 4})
    xr.testing.assert_equal(plain, packed)
    assert summary.outputs[0].stat().st_size < size / 2


def test_the_stored_config_runs_again(tmp_path):
    wind, mesh = write(tmp_path / "wind.nc", sloping), syn.write_mesh(tmp_path / "fort.14")
    config = syn.config_for(tmp_path, wind, time={"step": "30min", "end": str(at(1))})
    config["outputs"].append({"format": "adcirc-nws5", "path": str(tmp_path / "a"), "mesh": mesh})
    sf.run(config)
    stored, before = (
        json.loads((tmp_path / "a/surgeforce.json").read_text()),
        (tmp_path / "a/fort.22").read_bytes(),
    )
    assert (stored["format_version"], stored["version"]) == (1, sf.__version__)
    assert [(each["role"], each["path"]) for each in stored["inputs"]] == [
        ("wind", wind),
        ("mesh", mesh),
    ]
    assert json.loads(xr.load_dataset(tmp_path / "out/stress.nc").surgeforce_provenance) == stored
    sf.run(stored["config"], overwrite=True)
    assert (tmp_path / "a/fort.22").read_bytes() == before


def test_several_outputs_share_one_reading(tmp_path, monkeypatch):
    from surgeforce.resample.layer import Window

    # The estimate of the loss takes small samples of its own.
    monkeypatch.setattr("surgeforce.pipeline.plan.estimate", lambda own, *_: [[]] * len(own))
    steps, read = [], Window.read
    monkeypatch.setattr(Window, "read", lambda *given: steps.append(given[2]) or read(*given))
    config = syn.config_for(tmp_path, write(tmp_path / "wind.nc", sloping))
    config["outputs"] += [
        {
            "format": "adcirc-nws2",
            "path": str(tmp_path / "a"),
            "mesh": syn.write_mesh(tmp_path / "m"),
        },
        {"format": "swan", "path": str(tmp_path / "s"), "grid": box(-88, -85, 22, 25, 0.1)},
    ]
    sf.run(config)
    assert sorted(steps) == [0, 1, 2]


def test_multiplier_height_and_computed_density(tmp_path):
    wind = write(tmp_path / "wind.nc", steady(u10=20.0, msl=95_000.0, t2m=300.0))
    result, _ = run(
        tmp_path,
        {"path": wind, "multiplier": 0.9, "height": 40},
        {"scheme": "constant", "options": {"cd": 0.002}},
        air_density="computed",
    )
    speed = 18 / (1 + np.sqrt(0.002) / 0.4 * np.log(4))
    np.testing.assert_allclose(result.taux, 95_000 / 287.05 / 300 * 0.002 * speed**2, rtol=2e-4)


def test_currents_make_the_wind_relative_except_on_land(tmp_path):
    def flow(hour, lon, lat):
        return {"uo": np.where(lon < -85, 2.0, np.nan), "vo": np.where(lon < -85, 0.0, np.nan)}

    currents = {"path": write(tmp_path / "sea.nc", flow, hours=(0, 2), lon=(-91, -79, 1))}
    output = {"variables": ["taux", "u10"]}
    result, _ = run(tmp_path, write(tmp_path / "w.nc", steady()), output=output, currents=currents)
    np.testing.assert_allclose(result.taux.sel(lon=-85.5), 1.293 * garratt(8) * 64, rtol=1e-5)
    np.testing.assert_allclose(result.taux.sel(lon=-82), 1.293 * garratt(10) * 100, rtol=1e-5)
    assert (result.u10 == 10).all()


@pytest.mark.parametrize("land", [np.nan, 0.0])
def test_land_never_lowers_the_waves_beside_it(tmp_path, land):
    def sea(hour, lon, lat):
        return {"swh": np.where((lon > -85) & (lat > 25), land, 4.0), "pp1d": 9.0}

    waves = {"path": write(tmp_path / "sea.nc", sea, lon=(-90, -80, 1), lat=(20, 30, 1))}
    wind = write(tmp_path / "wind.nc", steady(u10=25.0))
    result, summary = run(tmp_path, wind, "peng2019_hs", {"variables": ["hs", "cd"]}, waves=waves)
    coast, inland = result.sel(lon=-84.5, lat=25.5), result.sel(lon=-82, lat=28)
    np.testing.assert_allclose(coast.hs, 4)
    np.testing.assert_allclose(coast.cd, 5.76e-4 * 25 / np.sqrt(9.81 * 4), rtol=1e-5)
    np.testing.assert_allclose(inland.cd, garratt(25), rtol=1e-5)
    assert summary.fallback_share == pytest.approx(float(result.hs.isnull().mean())) == 81 / 441


def test_depth_limits_the_waves_and_a_fort14_serves_as_bathymetry(tmp_path):
    mesh = syn.write_mesh(tmp_path / "fort.14", depth=lambda lon, lat: 5 + 10 * (lon + 86))
    output = {"grid": box(-86, -84, 24, 26, 0.5), "variables": ["hs", "depth"]}
    wind = write(tmp_path / "wind.nc", steady(u10=30.0))
    result, _ = run(
        tmp_path, wind, output=output, waves={"estimate": "hsu2025"}, bathymetry={"path": mesh}
    )
    np.testing.assert_allclose(result.depth[0], [5, 10, 15, 20, 25], rtol=1e-5)
    np.testing.assert_allclose(result.hs[0, 0], [3, 6, 9, 10.3, 10.3], rtol=1e-5)


def test_the_gust_law_takes_the_files_gusts(tmp_path):
    result, _ = run(tmp_path, write(tmp_path / "w.nc", steady(u10=22.7, gust=32.0)), "hsu2025_gust")
    np.testing.assert_allclose(result.cd, (1.86 / 22.7) ** 2, rtol=1e-5)


@pytest.mark.parametrize(("policy", "value"), [("nearest", 10), ("calm", 0)])
def test_gaps_are_filled_only_on_request_and_reported(tmp_path, policy, value):
    wind = syn.dataset(steady(msl=100_000.0))
    wind.v10[2, 4, 4] = np.nan
    wind.to_netcdf(tmp_path / "wind.nc")
    result, summary = run(tmp_path, {"path": tmp_path / "wind.nc", "missing": policy}, output=WIND)
    assert result.u10[2, 4, 4] == value and (result.u10 == 10).sum() >= result.u10.size - 1
    assert any(f"wind.missing: {policy}" in warning for warning in summary.warnings)


def test_points_off_the_grid_are_calm_only_on_request_and_reported(tmp_path):
    wind = {"path": write(tmp_path / "wind.nc", steady(msl=99_000.0)), "outside": "calm"}
    result, summary = run(tmp_path, wind, output={**WIND, "grid": box(-82, -78, 24, 25, 1)})
    assert result.u10[0, 0].values.tolist() == [10, 10, 10, 0, 0]
    assert result.msl[0, 0].values.tolist() == [99_000] * 3 + [101_300] * 2
    assert "4 of 10 target points" in summary.warnings[0]


def test_a_users_law_beside_the_config(tmp_path):
    (tmp_path / "my_laws.py").write_text(
        "def flat(speed, level=1.0):\n    return level * 1e-3 + 0 * speed\n"
    )
    config = syn.config_for(
        tmp_path,
        write(tmp_path / "w.nc", steady()),
        compute={"scheduler": "processes", "workers": 1},
    )
    config["drag"] = {"scheme": "my_laws:flat", "options": {"level": 2}}
    (tmp_path / "run.yaml").write_text(json.dumps(config))
    np.testing.assert_allclose(xr.load_dataset(sf.run(tmp_path / "run.yaml").outputs[0]).cd, 0.002)


def test_the_summary_tells_of_a_law_pushed_past_its_range(tmp_path):
    wind = write(
        tmp_path / "w.nc", lambda hour, lon, lat: {"u10": [10.0, 30.0, 75.0][hour], "v10": 0.0}
    )
    _, summary = run(tmp_path, wind)
    assert summary.above_range_share == pytest.approx(2 / 3)
    assert "Cd reaches 0.0058" in summary.warnings[0]
    assert "stress can fall" in run(tmp_path, wind, "zijlema2012")[1].warnings[0]


def test_an_input_can_be_rewritten_after_a_run_even_a_failed_one(tmp_path):
    with pytest.raises(sf.InputError) as kept:
        run(tmp_path, write(tmp_path / "wind.nc", steady(u10=np.nan)))
    for speed in (5.0, 15.0):
        result, _ = run(tmp_path, write(tmp_path / "wind.nc", steady(u10=speed)))
        np.testing.assert_allclose(result.cd, garratt(speed), rtol=1e-6)
    assert "no valid value" in str(kept.value)
