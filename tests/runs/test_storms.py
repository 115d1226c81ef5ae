"""Following storms between times, recentring, vortices and several storms, all synthetic."""

import numpy as np
import pytest
import xarray as xr

from surgeforce import InputError
from tests import synthetic as syn
from tests.synthetic import box, path_of, run, speed_of, vortex, write, write_track

WIND = {"variables": ["u10", "v10", "msl"]}
FINE = {"lon": (-88, -79, 0.05), "lat": (19, 28, 0.05)}


def vector_rmse(result, truth):
    return float(np.sqrt(((result.u10 - truth.u10) ** 2 + (result.v10 - truth.v10) ** 2).mean()))


def test_a_six_hourly_storm_stays_sharp_midway(tmp_path):
    path = path_of()
    wind = write(tmp_path / "wind.nc", vortex(path), hours=(0, 6), **FINE)
    track = {"path": write_track(tmp_path / "track.csv", path)}
    truth = syn.dataset(vortex(path), (0, 3, 6), **FINE)
    followed, _ = run(tmp_path, wind, output=WIND, track=track, time={"step": "3h"})
    linear, _ = run(
        tmp_path, wind, output=WIND, track=track, time={"step": "3h", "interpolation": "linear"}
    )
    midway = truth.isel(time=1)
    near = midway.where(syn.polar(path(3), *np.meshgrid(truth.lon, truth.lat))[0] < 300e3)
    for result in (followed, linear):
        print(float(speed_of(result)[1].max()), vector_rmse(result.isel(time=1), near))
    assert speed_of(followed)[1].max() > 50.5
    assert vector_rmse(followed.isel(time=1), near) < 0.7
    assert vector_rmse(followed.isel(time=1), midway) < 0.7
    assert followed.msl[1].min() < 95_010
    assert speed_of(linear)[1].max() < 45 and vector_rmse(linear.isel(time=1), near) > 8
    xr.testing.assert_equal(followed.isel(time=[0, 2]), truth.isel(time=[0, 2]))


def test_far_from_the_storm_following_is_linear(tmp_path):
    wind = write(tmp_path / "wind.nc", syn.sloping, hours=(0, 6), lon=(-90, -60, 1))
    track = {"path": write_track(tmp_path / "track.csv", path_of())}
    result, _ = run(tmp_path, wind, output=WIND, track=track, time={"step": "2h"})
    np.testing.assert_allclose(result.u10.sel(lon=-62)[:, 0], [14, 16, 18, 20], rtol=1e-6)


@pytest.mark.parametrize("start", [(179.5, 15), (179.5, -15)])
def test_following_across_the_seam_of_a_global_grid_reads_enough(tmp_path, start):
    path = path_of(*start, heading=90)
    band = {"lon": (-180, 179.9, 0.1), "lat": (start[1] - 3, start[1] + 3, 0.1)}
    wind = write(tmp_path / "wind.nc", vortex(path), hours=(0, 6), **band)
    grid = box(179.5, -179.5, start[1] - 0.5, start[1] + 0.5, 0.1)
    track = {"path": write_track(tmp_path / "track.csv", path)}
    result, _ = run(tmp_path, wind, output={**WIND, "grid": grid}, track=track, time={"step": "3h"})
    truth = vortex(path)(3, *np.meshgrid(result.lon, result.lat))
    assert np.median(np.abs(result.u10[1] - truth["u10"])) < 0.5


def moving_nest(file, path, hours):
    frames = []
    for hour in hours:
        lon, lat = np.round(path(hour), 1)
        frame = syn.dataset(
            vortex(path), [hour], (lon - 2, lon + 2, 0.04), (lat - 2, lat + 2, 0.04)
        )
        x, y = np.meshgrid(frame.lon, frame.lat)
        frame = frame.rename(lon="x", lat="y").drop_vars(["x", "y"])
        dims = ("time", "y", "x")
        frames.append(frame.assign_coords(lon=(dims, x[None]), lat=(dims, y[None])))
    xr.concat(frames, "time", coords="all").to_netcdf(file)
    return str(file)


def test_a_moving_nest_travels_with_its_storm(tmp_path):
    path, target = path_of(), {"lon": (-86, -81, 0.05), "lat": (21, 26, 0.05)}
    wind = {
        "path": write(tmp_path / "wind.nc", vortex(path), hours=(0, 6)),
        "nests": [{"path": moving_nest(tmp_path / "nest.nc", path, (0, 6))}],
    }
    track = {"path": write_track(tmp_path / "track.csv", path)}
    output = {**WIND, "grid": box(-86, -81, 21, 26, 0.05)}
    result, _ = run(tmp_path, wind, output=output, track=track, time={"step": "3h"})
    assert speed_of(result)[1].max() > 51
    assert vector_rmse(result, syn.dataset(vortex(path), (0, 3, 6), **target)) < 0.7


def test_a_moving_grid_is_its_own_target(tmp_path):
    path = path_of()
    wind = moving_nest(tmp_path / "nest.nc", path, (0, 6))
    track = {"path": write_track(tmp_path / "track.csv", path)}
    result, _ = run(tmp_path, wind, output={"variables": ["u10", "radius"]}, track=track)
    source = xr.load_dataset(wind)
    np.testing.assert_allclose(result.lon, source.lon, atol=1e-4)
    np.testing.assert_array_equal(result.u10, source.u10)
    radius = syn.polar(path(6), source.lon[1].values, source.lat[1].values)[0]
    np.testing.assert_allclose(result.radius[1], radius, rtol=2e-4, atol=5)


@pytest.fixture
def off_track(tmp_path):
    """Wind whose storm is 2° west of its track's."""
    wind = write(
        tmp_path / "wind.nc",
        vortex(path_of(-85), 35, 60e3),
        hours=(0, 6),
        lon=(-95, -73, 0.1),
        lat=(14, 34, 0.1),
    )
    return wind, write_track(tmp_path / "track.csv", path_of(-83), strength=True)


def test_a_centre_far_from_the_track_is_warned_of_or_used(tmp_path, off_track):
    wind, track = off_track
    output = {"variables": ["radius"]}
    _, summary = run(tmp_path, wind, output=output, track={"path": track})
    assert "205 km" in summary.warnings[0] and "track.recentre" in summary.warnings[0]
    result, summary = run(tmp_path, wind, output=output, track={"path": track, "recentre": True})
    radius = syn.polar(path_of(-85)(6), *np.meshgrid(result.lon, result.lat))[0]
    assert np.abs(result.radius[1] - radius).max() < 5e3
    assert not any("own centre" in warning for warning in summary.warnings)


@pytest.mark.parametrize(("recentre", "lon"), [(False, -83), (True, -85)])
def test_a_blended_vortex_leaves_one_eye(tmp_path, off_track, recentre, lon):
    wind, track = off_track
    sections = {
        "track": {"path": track, "recentre": recentre},
        "vortex": {},
        "time": {"step": "3h"},
    }
    result, _ = run(tmp_path, wind, output=WIND, **sections)
    for step in range(3):
        frame = result.isel(time=step)
        radius = syn.polar(path_of(lon)(3 * step), *np.meshgrid(result.lon, result.lat))[0]
        speed = speed_of(frame).values
        assert speed.max() == pytest.approx(0.93 * 60, rel=0.03)
        assert frame.msl.min() == pytest.approx(94_000, abs=100)
        assert radius.flat[frame.msl.values.argmin()] < 15e3
        assert speed[(radius > 25e3) & (radius < 400e3)].min() > 10


def test_a_track_alone_drives_a_grid(tmp_path):
    track = {"path": write_track(tmp_path / "track.csv", path_of(), (0, 6), strength=True)}
    output = {**WIND, "grid": box(-86, -81, 21, 26, 0.05)}
    result, _ = run(tmp_path, None, output=output, track=track, vortex={"wind_factor": 1})
    assert result.sizes["time"] == 25
    np.testing.assert_allclose(speed_of(result).max(["lat", "lon"]), 60, rtol=0.015)


def test_a_mirrored_storm_gives_mirrored_stress(tmp_path):
    results = []
    for sign in (1, -1):
        path = path_of(-83, 23 * sign, 90 + sign * 225)
        lat = (20, 26, 0.25) if sign > 0 else (-26, -20, 0.25)
        wind = write(tmp_path / f"wind{sign}.nc", vortex(path), lat=lat)
        track = {"path": write_track(tmp_path / f"track{sign}.csv", path)}
        results.append(run(tmp_path, wind, "hsu2019", track=track)[0])
    north, south = results[0], results[1].isel(lat=slice(None, None, -1))
    np.testing.assert_allclose(south.taux, north.taux, atol=2e-3)
    np.testing.assert_allclose(south.tauy, -north.tauy, atol=2e-3)


def test_each_point_follows_the_nearest_storm_with_no_seam(tmp_path):
    paths = [path_of(-88, 25, 0), path_of(-82, 25, 0)]
    files = [write_track(tmp_path / f"storm{n}.csv", path) for n, path in enumerate(paths)]
    wind = write(tmp_path / "wind.nc", syn.steady(u10=30.0), lon=(-90, -80, 0.02))
    output = {"variables": ["cd", "radius"]}
    result, _ = run(tmp_path, wind, "powell2006", output, track={"path": files})
    line = result.isel(time=0).sel(lat=25, lon=slice(-87.5, -82.5))
    assert line.cd[0] == pytest.approx(0.002) and line.cd[-1] == pytest.approx(0.0045)
    assert np.abs(np.diff(line.cd)).max() < 1e-4
    nearest = np.minimum(*(syn.polar(path(0), line.lon.values, 25.0)[0] for path in paths))
    np.testing.assert_allclose(line.radius, nearest, rtol=2e-4)


def test_outside_the_track_the_fallback_answers(tmp_path):
    track = {"path": write_track(tmp_path / "track.csv", path_of(), (1, 7))}
    wind = write(tmp_path / "wind.nc", syn.steady(u10=60.0))
    result, summary = run(
        tmp_path, wind, "powell2006", {"variables": ["cd", "radius"]}, track=track
    )
    assert (result.cd[0] == np.float32(0.0035)).all() and result.radius[0].isnull().all()
    assert summary.fallback_share == pytest.approx(1 / 3)
    assert "covers only" in summary.warnings[0]


def test_following_does_not_drag_the_lands_weak_wind_out_to_sea(tmp_path):
    path = path_of(-85, 26, 0)

    def with_land(hour, lon, lat):
        fields, shelter = vortex(path, rmw=60e3)(hour, lon, lat), np.where(lat > 27.05, 0.65, 1)
        return {name: shelter * fields[name] for name in ("u10", "v10")}

    axes = {"lon": (-88, -82, 0.1), "lat": (23, 30, 0.1)}
    wind = write(tmp_path / "wind.nc", with_land, hours=(3, 6), **axes)
    track = {"path": write_track(tmp_path / "track.csv", path)}
    result, _ = run(
        tmp_path, wind, output={"variables": ["u10", "v10"]}, track=track, time={"step": "90min"}
    )
    ratio = speed_of(result) / speed_of(syn.dataset(with_land, [4.5], **axes))
    assert float(ratio.sel(lat=27.0).mean()) == pytest.approx(1, abs=0.03)


def test_the_vortex_gives_pressure_to_wind_that_has_none(tmp_path):
    strong = write_track(tmp_path / "a.csv", path_of(-85, 25), (6, 12), strength=True)
    unmeasured = write_track(tmp_path / "b.csv", path_of(-81, 21))
    wind = write(tmp_path / "wind.nc", syn.steady(), hours=(0, 6))
    result, summary = run(tmp_path, wind, track={"path": [strong, unmeasured]}, vortex={})
    assert (result.msl[0] == 101_300).all()
    assert result.msl[-1].min() < 96_000 and result.msl[-1].max() > 100_500
    assert any("gets no vortex" in warning for warning in summary.warnings)


def test_a_weak_low_does_not_calm_a_hurricanes_outskirts(tmp_path):
    hurricane = write_track(tmp_path / "a.csv", path_of(-88, 25, 0, 1), (0, 6), strength=True)
    rows = [f"{syn.at(hour)},-81.8,25,10,1008" for hour in (0, 6)]
    (tmp_path / "b.csv").write_text("\n".join(["time,lon,lat,vmax (m/s),pmin (hPa)", *rows]))
    settings = {"output": {**WIND, "grid": box(-88, -84.5, 25, 25.5, 0.5)}, "vortex": {}}
    alone, _ = run(tmp_path, None, track={"path": hurricane}, **settings)
    both, _ = run(tmp_path, None, track={"path": [hurricane, tmp_path / "b.csv"]}, **settings)
    np.testing.assert_allclose(speed_of(both), speed_of(alone), atol=1)


def test_a_moving_grid_that_leaves_points_calm_says_so(tmp_path):
    wind = {"path": moving_nest(tmp_path / "nest.nc", path_of(), (0, 6)), "outside": "calm"}
    _, summary = run(tmp_path, wind, output={"grid": box(-84, -81, 22, 24, 0.5)})
    assert "are calm" in summary.warnings[0]


def test_the_track_can_give_pressure_and_leave_the_wind_as_it_is(tmp_path):
    def without_pressure(*place):
        return {name: vortex(path_of(-84))(*place)[name] for name in ("u10", "v10")}

    wind = write(tmp_path / "wind.nc", without_pressure, hours=(0, 6))
    sections = {
        "track": {"path": write_track(tmp_path / "track.csv", path_of(-83), strength=True)},
        "time": {"step": "3h"},
    }
    plain, _ = run(tmp_path, wind, output={"variables": ["u10", "v10"]}, **sections)
    result, _ = run(tmp_path, wind, output=WIND, vortex={"only": "pressure"}, **sections)
    xr.testing.assert_equal(result[["u10", "v10"]], plain)
    assert result.msl.sel(lon=-83, lat=23)[0] == pytest.approx(94_000, abs=1)
    sections["track"]["recentre"] = True
    recentred, _ = run(tmp_path, wind, output=WIND, vortex={"only": "pressure"}, **sections)
    xr.testing.assert_equal(recentred.msl, result.msl)


def test_pressure_alone_is_refused_where_it_has_no_use(tmp_path, off_track):
    wind, track = off_track
    sections = {"track": {"path": track}, "vortex": {"only": "pressure"}}
    with pytest.raises(InputError, match=r"wind\.nc has its own"):
        run(tmp_path, wind, **sections)
    with pytest.raises(InputError, match=r"there is no wind\.path"):
        run(tmp_path, None, output={"grid": box(-86, -81, 21, 26, 0.5)}, **sections)


def test_the_vortex_and_the_shift_under_it_fade_at_both_ends_of_the_track(tmp_path):
    still = vortex(path_of(-86, 24, speed=0), 30, 80e3)
    axes = {"lon": (-95, -73, 0.25), "lat": (14, 34, 0.25)}
    wind = write(tmp_path / "wind.nc", still, hours=range(0, 19, 3), **axes)
    track = write_track(tmp_path / "track.csv", path_of(-83, 24, speed=0), (6, 12), strength=True)
    sections = {"track": {"path": track}, "vortex": {}, "time": {"step": "15min"}}
    result, _ = run(tmp_path, wind, output=WIND, **sections)
    # With no fade, some 55 hPa would come and go in one step.
    assert np.abs(result.msl.diff("time")).max() < 1000
    for step in (24, 48):
        assert result.msl[step].sel(lon=-83, lat=24) == pytest.approx(94_000, abs=1)
    gridded = xr.load_dataset(wind).msl[0]
    np.testing.assert_allclose(result.msl[[0, -1]], [gridded, gridded], atol=1)


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize(("blend", "steepest"), [("replace", 1), ("merge", 2)])
def test_off_the_winds_grid_the_vortex_stands_alone_with_no_step(tmp_path, moving, blend, steepest):
    if moving:
        wind = moving_nest(tmp_path / "nest.nc", path_of(-83.3), (0, 6))
    else:
        axes = {"lon": (-86, -78, 0.1), "lat": (19, 28, 0.1)}
        wind = write(tmp_path / "wind.nc", vortex(path_of(-83.5), 35, 60e3), hours=(0, 6), **axes)
    sections = {
        "output": {**WIND, "grid": box(-92, -85, 22, 25, 0.05)},
        "track": {"path": write_track(tmp_path / "a.csv", path_of(), (0, 6), strength=True)},
        "vortex": {"blend": blend},
        "time": {"step": "3h"},
    }
    alone, _ = run(tmp_path, None, **sections)
    result, _ = run(tmp_path, {"path": wind, "outside": "calm"}, **sections)
    off = {"lon": slice(None, -86.5)}
    xr.testing.assert_allclose(result.sel(off), alone.sel(off), atol=0.01)
    for name, allowed in (("u10", steepest), ("v10", steepest), ("msl", 60)):
        assert np.abs((result - alone)[name].diff("lon")).max() < allowed


@pytest.mark.parametrize("recentre", [False, True])
@pytest.mark.parametrize(("peak", "multiplier", "warns"), [(30, 1, 1), (30, 1.7, 0), (52, 1, 0)])
def test_a_wind_far_weaker_than_its_track_is_warned_of(tmp_path, recentre, peak, multiplier, warns):
    path = write(tmp_path / "wind.nc", vortex(path_of(), peak, 60e3), hours=(0, 6))
    track = write_track(tmp_path / "track.csv", path_of(), strength=True)
    wind = {"path": path, "multiplier": multiplier}
    _, summary = run(tmp_path, wind, track={"path": track, "recentre": recentre})
    weak = [warning for warning in summary.warnings if "far weaker" in warning]
    assert len(weak) == warns
    assert all("60 m/s" in warning and "`vortex: {}`" in warning for warning in weak)


def test_a_storm_that_stays_off_the_grid_is_not_called_weak(tmp_path):
    wind = write(tmp_path / "wind.nc", vortex(path_of(-77)), hours=(0, 6))
    track = write_track(tmp_path / "track.csv", path_of(-77), strength=True)
    assert not run(tmp_path, wind, track={"path": track})[1].warnings


def test_a_vortex_carried_off_its_track_is_warned_of(tmp_path, off_track):
    wind, track = off_track
    (warning,) = run(tmp_path, wind, track={"path": track, "recentre": True}, vortex={})[1].warnings
    assert "205 km" in warning and "recentre: false" in warning


@pytest.mark.parametrize(
    ("recentre", "settings", "start"),
    [(False, {}, -83), (True, {}, -85), (False, None, -85), (True, None, -85)],
)
def test_a_perturbed_track_takes_the_gridded_storm_along(
    tmp_path, off_track, recentre, settings, start
):
    wind, track = off_track
    track = {"path": track, "recentre": recentre, "perturb": {"along": 400, "vmax": 5}}
    result, summary = run(tmp_path, wind, output=WIND, track=track, vortex=settings)
    # At 6 m/s the storm would be there 18.5 hours later.
    radius = syn.polar(path_of(start)(400 / 21.6), *np.meshgrid(result.lon, result.lat))[0]
    assert radius.flat[result.msl[0].values.argmin()] < 20e3
    assert speed_of(result).values[0][(radius > 25e3) & (radius < 400e3)].min() > 10
    assert "gridded storm is moved with the track" in str(summary)
    assert any("cannot change" in each for each in summary.warnings) == (settings is None)
