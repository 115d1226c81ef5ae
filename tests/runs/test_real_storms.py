"""Whole runs on real files."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import griddata
from scipy.ndimage import map_coordinates

import surgeforce as sf
from surgeforce.analysis.check import check_outputs
from surgeforce.config import load_config
from surgeforce.formats import FORMATS
from surgeforce.pipeline.plan import make_plan
from tests import synthetic as syn
from tests.synthetic import GEOD, box, run, speed_of

WIND = {"variables": ["u10", "v10", "msl"]}


@pytest.fixture
def sandy(samples):
    track = {"path": samples / "track/sandy2012_bal182012.dat"}
    return samples / "wind/sandy2012_narr_romsforcing.nc", track


@pytest.fixture
def ian(samples):
    track = {"path": samples / "track/ian2022_bdeck_stormevents.dat"}
    return samples / "wind/ian2022_ecmwf_fc20220927_*.grib", track


def sandy_stress(lon, lat, u, v):
    """At 2012-10-29 12:00, from the best track's fixes at 06, 12 and 18 UTC."""
    fixes = [(-70.5, 35.3), (-71.0, 36.9), (-73.2, 38.3)]
    before, after = (GEOD.npts(*fixes[n], *fixes[n + 1], 1)[0] for n in (0, 1))
    leaving, arriving, _ = GEOD.inv(*before, *after)
    heading = (leaving + arriving - 180) / 2
    radius, bearing = syn.polar(fixes[1], lon, lat)
    speed = np.hypot(u, v)
    return 1.293 * syn.powell(speed, (bearing - heading) % 360, radius) * speed * np.array([u, v])


def test_sandy_under_powell_to_netcdf_and_shinnecock(tmp_path, samples, sandy):
    mesh = samples / "mesh/shinnecock_fort.14"
    config = syn.config_for(tmp_path, sandy[0], "powell2006", track=sandy[1])
    config["outputs"].append({"format": "adcirc-nws2", "path": tmp_path / "adcirc", "mesh": mesh})
    result = xr.load_dataset(sf.run(config).outputs[0]).sel(time="2012-10-29T12:00")
    with netCDF4.Dataset(sandy[0]) as file:
        lon, lat, u, v = (
            each[:].filled()
            for each in (file["lon"], file["lat"], file["Uwind"][20], file["Vwind"][20])
        )
    np.testing.assert_allclose(
        [result.taux, result.tauy], sandy_stress(lon, lat, u, v), rtol=3e-3, atol=1e-6
    )

    nodes = np.loadtxt(mesh, skiprows=2, max_rows=3070)[:, 1:3]
    # Each node's row and column, by linear interpolation of the indices; then bilinear wind.
    indices = [
        griddata((lon.ravel(), lat.ravel()), each.ravel(), nodes) for each in np.indices(u.shape)
    ]
    at_nodes = (map_coordinates(each, indices, order=1) for each in (u, v))
    records = np.loadtxt(tmp_path / "adcirc/fort.22").reshape(33, 3070, 4)
    np.testing.assert_array_equal(records[20, :, 0], np.arange(1, 3071))
    np.testing.assert_allclose(
        1000 * records[20, :, 1:3].T, sandy_stress(*nodes.T, *at_nodes), atol=0.002
    )
    np.testing.assert_allclose(records[..., 3], 101_300 / 9810, atol=1e-4)


def test_sandy_in_every_format_passes_the_check(tmp_path, samples, sandy):
    mesh = samples / "mesh/shinnecock_fort.14"
    names = [name for name, each in FORMATS.items() if each.takes("mesh")]
    outputs = [{"format": name, "path": tmp_path / name, "mesh": mesh} for name in names]
    outputs.append({"format": "swan", "path": tmp_path / "regular"})
    config = syn.config_for(tmp_path, sandy[0], "holthuijsen2012", track=sandy[1], outputs=outputs)
    sf.run(config)
    assert [
        each.message for each in check_outputs(make_plan(load_config(config))) if not each.ok
    ] == []


def test_sandy_under_zhao_with_etopo(tmp_path, samples, sandy):
    bathymetry = samples / "bathy/etopo_global_10min.nc"
    output = {"variables": ["cd", "depth", "u10", "v10"]}
    result, _ = run(tmp_path, sandy[0], "zhao2015", output, bathymetry={"path": bathymetry})
    elevation = xr.load_dataset(bathymetry).z.interp(lon=result.lon, lat=result.lat)
    np.testing.assert_allclose(result.depth, -elevation, atol=0.5)
    expected = sf.drag_coefficient("zhao2015", speed_of(result), depth=-elevation)
    np.testing.assert_allclose(result.cd, expected, rtol=2e-3)


def test_idai_under_peng_with_era5_waves(tmp_path, samples):
    waves = samples / "wave/idai2019_era5_wave_newcds.nc"
    result, summary = run(
        tmp_path,
        samples / "wind/idai2019_sfincs_utm_*.nc",
        "peng2019",
        {"variables": ["cd", "tp", "u10", "v10"]},
        waves={"path": waves},
        track={"path": samples / "track/idai2019_bsh182019.dat", "recentre": True},
        time={"start": "2019-03-14T12:00", "end": "2019-03-15T00:00", "step": "30min"},
    )
    era5 = xr.load_dataset(waves).mwp.sel(valid_time="2019-03-14T18:00")
    frame = result.sel(time="2019-03-14T18:00")
    period = 1.1 * era5.interp(longitude=frame.lon, latitude=frame.lat).values
    sea, speed = np.isfinite(period), speed_of(frame).values
    expected = (0.0353 * (speed / (9.81 * period / (2 * np.pi))) ** (1 / 3)) ** 2
    assert sea.mean() > 0.1 and 0 < summary.fallback_share < 0.6
    np.testing.assert_allclose(frame.cd.values[sea], expected[sea], rtol=1e-3)


def hindcast_errors(folder, wind, track):
    """The vector RMSE within 300 km of the centre, predicting each field from its neighbours."""
    truth, _ = run(
        folder,
        wind,
        output={"variables": ["u10", "v10", "radius"]},
        track=track | {"recentre": True},
    )
    fields = sf.open_wind(wind).load()
    halves = [folder / f"half{first}.nc" for first in (0, 1)]
    for first, half in enumerate(halves):
        fields.isel(time=slice(first, None, 2)).to_netcdf(half)
    step = (truth.time[1] - truth.time[0]).values
    errors = {}
    for name, method, recentre in (
        ("linear", "linear", False),
        ("track", "storm", False),
        ("recentred", "storm", True),
    ):
        settings = {
            "time": {"step": step, "interpolation": method},
            "track": track | {"recentre": recentre},
        }
        runs = [
            run(folder, half, output={"variables": ["u10", "v10"]}, **settings)[0]
            for half in halves
        ]
        guess = xr.concat([each.isel(time=slice(1, None, 2)) for each in runs], "time")
        squares = (guess.u10 - truth.u10) ** 2 + (guess.v10 - truth.v10) ** 2
        errors[name] = float(np.sqrt(squares.where(truth.radius < 300e3).mean()))
    print(errors)
    return errors


def test_following_ian_beats_linear_by_a_quarter(tmp_path, ian):
    errors = hindcast_errors(tmp_path, *ian)
    assert max(errors["track"], errors["recentred"]) < 0.75 * errors["linear"]


def test_following_sandy_is_no_worse_than_linear(tmp_path, sandy):
    errors = hindcast_errors(tmp_path, *sandy)
    assert max(errors["track"], errors["recentred"]) <= errors["linear"]


def test_ian_with_the_vortex_has_the_tracks_strength(tmp_path, ian):
    grid = box(-86, -80, 23, 29, 0.05)
    time = {"start": "2022-09-28T12:00", "end": "2022-09-28T12:00"}
    result, _ = run(
        tmp_path, ian[0], output={**WIND, "grid": grid}, track=ian[1], vortex={}, time=time
    )
    assert speed_of(result).max() == pytest.approx(0.93 * 72.02, rel=0.05)
    assert result.msl.min() == pytest.approx(93_700, abs=200)


@pytest.mark.parametrize(
    ("file", "grid", "peak"),
    [
        ("idai2019_bsh182019.dat", box(33, 46, -22, -14, 0.1), 115),
        ("winston2016_bsh112016.dat", box(174, -168, -21, -14, 0.1), 155),
    ],
)
def test_southern_storms_from_their_tracks_alone(tmp_path, samples, file, grid, peak):
    sections = {"track": {"path": samples / "track" / file}, "vortex": {}, "time": {"step": "6h"}}
    result, summary = run(tmp_path, None, "powell2006", {"grid": grid}, **sections)
    assert np.isfinite(result.to_dataarray()).all()
    assert summary.peak_wind.value == pytest.approx(0.93 * peak * 0.5144, rel=0.06)


def test_a_season_from_ibtracs(tmp_path, samples):
    track = {"path": samples / "track/ibtracs_last3years_2018_2021.nc", "storm": "all"}
    time = {"start": "2020-08-01", "end": "2020-11-01", "step": "12h"}
    output = {"grid": box(-98, -80, 20, 31, 0.25), "variables": ["cd", "radius"]}
    result, summary = run(tmp_path, None, "powell2006", output, track=track, vortex={}, time=time)
    assert np.isfinite(result.cd).all()
    # Laura, Sally and Delta each made landfall here.
    for day in ("2020-08-27T00", "2020-09-16T12", "2020-10-09T12"):
        assert result.radius.sel(time=day).min() < 25e3
    assert summary.peak_wind.time.startswith("2020-08-2")


def test_a_recentred_run_does_not_depend_on_where_it_is_cut(tmp_path, ian):
    def between(start, end):
        time = {"start": f"2022-09-{start}", "end": f"2022-09-{end}", "step": "3h"}
        output = {"grid": box(-86, -80, 23, 29, 0.25)}
        track = ian[1] | {"recentre": True}
        return run(tmp_path, ian[0], "powell2006", output, track=track, time=time)[0]

    part = between("28T12:00", "28T18:00")
    xr.testing.assert_allclose(part, between("27T12:00", "29T12:00").sel(time=part.time), atol=1e-4)


@pytest.mark.filterwarnings("ignore:The correction cannot use 2 stations")
def test_sandy_at_the_buoys_that_chose_the_blend_and_the_correction(samples, sandy):
    buoys = samples.parent / "observations/sandy2012/buoys"
    if not buoys.is_dir():
        pytest.skip("there are no observations beside the samples")
    config = {"wind": {"path": sandy[0]}, "track": sandy[1], "vortex": {}, "time": {"step": "1h"}}
    config |= {"observations": {"path": buoys}, "drag": {"scheme": "garratt1977"}}
    after = sf.score(config, buoys=buoys, within=400).as_dict()
    before = after["before"]
    assert before["wind_speed"]["rmse"] < 4.4 and before["wind_vector"]["rmse"] < 6
    assert after["wind_speed"]["rmse"] < 0.85 * before["wind_speed"]["rmse"]
    assert abs(after["wind_speed"]["bias"]) < 1
