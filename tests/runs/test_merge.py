"""The default blend, on fields whose truth is known."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter

import surgeforce as sf
from surgeforce.cli import main
from surgeforce.forcing import rings
from tests import synthetic as syn
from tests.synthetic import box, path_of, speed_of

pytestmark = pytest.mark.filterwarnings("ignore:A .* grid cannot hold")

KNOT = 0.514444
AXES = {"lon": (-89, -77, 0.05), "lat": (17, 29, 0.05)}
FINE = box(-86, -80, 20, 26, 0.05)


def blended(wind, track, grid=None, **sections):
    output = {"variables": ["u10", "v10", "msl", "cd"]} | ({"grid": grid} if grid else {})
    config = {"wind": {"path": wind}, "track": {"path": track}, "vortex": {}, "outputs": [output]}
    return sf.open_forcing(config | {"drag": {"scheme": "wu1982"}} | sections).load()


def weather(hour, lon, lat):
    """A hurricane in a steering flow, with a rainband, and land to its north-west."""
    fields = syn.vortex(path_of(), 52, 30e3)(hour, lon, lat)
    radius, bearing = syn.polar(path_of()(hour), lon, lat)
    band = np.exp(-(((radius - 170e3) / 40e3) ** 2)) * np.cos(np.radians(bearing - 150)).clip(0)
    wind = (fields["u10"] + 1j * fields["v10"]) * np.exp(0.3j) * (1 + 0.3 * band) - 3 + 2j
    wind *= 1 - 0.35 / (1 + np.exp(-(lat - lon - 108.2) * 8))
    return {"u10": wind.real, "v10": wind.imag, "msl": fields["msl"]}


def best_track(file, truth, lon, lat):
    """What an agency would report of one field: its extremes, as 1-minute winds."""
    radius, bearing = syn.polar((lon, lat), *np.meshgrid(truth.lon, truth.lat))
    speed = speed_of(truth).values[0] / 0.93 * (radius < 500e3)
    row = {"vmax (m/s)": speed.max(), "rmw (km)": radius.flat[speed.argmax()] / 1000}
    row["pmin (Pa)"] = float(truth.msl.min())
    for knots in (34, 50, 64):
        for quadrant, name in enumerate(("ne", "se", "sw", "nw")):
            windy = (speed >= knots * KNOT) & (bearing % 360 // 90 == quadrant)
            row[f"r{knots}_{name} (km)"] = radius[windy].max(initial=0) / 1000
    time, path = truth.time.values[0].astype("datetime64[s]"), path_of(lon, lat)
    lines = [[time + np.timedelta64(hour, "h"), *path(hour), *row.values()] for hour in (-6, 0, 6)]
    text = "\n".join(",".join(map(str, line)) for line in [["time", "lon", "lat", *row], *lines])
    file.write_text(text)
    return file, radius


def as_reanalysis(truth):
    """Blurred by a Gaussian of 50 km, with 85% of the wind."""
    cells = 50 / 111 / float(truth.lon[1] - truth.lon[0])
    coarse = truth.copy(deep=True)
    for name, share in (("u10", 0.85), ("v10", 0.85), ("msl", 1)):
        coarse[name].values[0] = share * gaussian_filter(truth[name].values[0], cells)
    return coarse


def vector_errors(folder, truth, lon, lat):
    """RMS within 300 km of the centre."""
    track, radius = best_track(folder / "track.csv", truth, lon, lat)
    coarse = as_reanalysis(truth)
    fields = {
        "blurred": coarse,
        "merged": blended(coarse, track),
        "replaced": blended(coarse, track, vortex={"blend": "replace"}),
        "the truth, merged": blended(truth, track),
    }
    errors = {}
    for name, field in fields.items():
        squares = sum((field[part].values - truth[part].values) ** 2 for part in ("u10", "v10"))
        errors[name] = round(float(np.sqrt(squares[0][radius < 300e3].mean())), 2)
    print(errors)
    return errors


def test_a_blurred_storm_is_restored_and_a_resolved_one_is_left(tmp_path):
    errors = vector_errors(tmp_path, syn.dataset(weather, [0], **AXES), *path_of()(0))
    assert errors["merged"] < min(0.6 * errors["blurred"], 0.7 * errors["replaced"])
    assert errors["the truth, merged"] < 0.6


def test_ians_blurred_forecast_is_restored(tmp_path, samples):
    wind = sf.open_wind(samples / "wind/ian2022_ecmwf_fc20220927_*.grib")
    truth = wind.sel(time=["2022-09-28T06:00"], lon=slice(-91, -75), lat=slice(18, 34)).load()
    errors = vector_errors(tmp_path, truth, -83.1, 25.6)
    assert errors["merged"] < 0.75 * min(errors["blurred"], errors["replaced"])


@pytest.fixture
def track(tmp_path):
    return syn.write_track(tmp_path / "track.csv", path_of(), (-6, 0, 6, 12), strength=True)


def test_a_depression_does_not_calm_a_monsoon(tmp_path):
    monsoon = syn.dataset(
        syn.steady(u10=15.0, msl=99_000.0), (0, 6), lon=(-90, -76, 0.25), lat=(16, 30, 0.25)
    )
    rows = ["{},{},{},20".format(syn.at(hour), *path_of()(hour)) for hour in (0, 6)]
    (tmp_path / "weak.csv").write_text("\n".join(["time,lon,lat,vmax (kt)", *rows]))
    result = blended(monsoon, tmp_path / "weak.csv")
    np.testing.assert_allclose(speed_of(result), 15, atol=0.01)
    assert (result.msl == 99_000).all()


def test_a_broad_storm_in_a_strong_flow_keeps_to_the_tracks_peak(tmp_path):
    rows = ["{},{},{},35,110".format(syn.at(hour), *path_of()(hour)) for hour in (0, 6)]
    (tmp_path / "t.csv").write_text("\n".join(["time,lon,lat,vmax (m/s),rmw (km)", *rows]))
    result = blended(syn.dataset(syn.steady(u10=15.0), [0], **AXES), tmp_path / "t.csv")
    assert speed_of(result).max() == pytest.approx(0.93 * 35, rel=0.03)


def showing_gust(speed, gust):
    return 0.001 + gust / 1e5


@pytest.mark.parametrize("speed", [1.0, 10.0])
def test_a_wind_with_no_storm_gets_the_whole_vortex(track, speed):
    wind = syn.dataset(syn.steady(u10=speed, gust=1.5 * speed, msl=101_300.0), [0], **AXES)
    merged = blended(wind, track, FINE, drag={"scheme": showing_gust})
    alone = blended(wind, track, FINE, vortex={"blend": "replace"})
    radius = syn.polar(path_of()(0), *np.meshgrid(merged.lon, merged.lat))[0]
    for inner in (0, 50e3, 100e3, 150e3):
        ring = (radius >= inner) & (radius < inner + 50e3)
        ours, theirs = ((speed_of(run).values[0][ring] ** 2).mean() for run in (merged, alone))
        # A flow against the storm's drift cancels some of it, and is not made up for.
        assert ours == pytest.approx(theirs, rel=0.015 * speed + 0.02)
    assert speed_of(merged).max() == pytest.approx(0.93 * 60, rel=0.02)
    assert (merged.cd.max() - 0.001) * 1e5 == pytest.approx(1.2 * 0.93 * 60, rel=0.02)
    np.testing.assert_allclose(merged.msl, alone.msl, atol=80)


def test_the_lands_shelter_is_kept(track):
    def coast(hour, lon, lat):
        fields = syn.vortex(path_of(), 28, 60e3)(hour, lon, lat)
        return {name: fields[name] * np.where(lat > 24, 0.6, 1) for name in ("u10", "v10")}

    speed = speed_of(blended(syn.dataset(coast, [0], **AXES), track)).sel(lon=-83)[0]
    assert speed.sel(lat=24.2) / speed.sel(lat=21.8) == pytest.approx(0.6, abs=0.05)


def test_a_low_that_is_deep_enough_is_left_alone(tmp_path):
    truth = syn.dataset(weather, [0], **AXES)
    track, _ = best_track(tmp_path / "track.csv", truth, *path_of()(0))
    np.testing.assert_allclose(blended(truth, track).msl, truth.msl, atol=1)


def test_a_nest_that_resolves_the_storm_is_not_raised_as_its_coarse_grid_would_be(tmp_path):
    truth = syn.dataset(weather, [0], **AXES)
    track, _ = best_track(tmp_path / "track.csv", truth, *path_of()(0))
    wind = {"path": as_reanalysis(truth), "nests": [{"path": truth}]}
    expected = speed_of(blended(truth, track, FINE))
    config = {"wind": wind, "track": {"path": track}, "vortex": {}, "drag": {"scheme": "wu1982"}}
    nested = sf.open_forcing(config | {"outputs": [{"grid": FINE, "variables": ["u10", "v10"]}]})
    np.testing.assert_allclose(speed_of(nested), expected, atol=0.01)


@pytest.fixture(scope="module")
def weak():
    axes = {"lon": (-93, -73, 0.25), "lat": (13, 33, 0.25)}
    return syn.dataset(syn.vortex(path_of(-83.6), 30, 70e3), (0, 6), **axes)


def test_a_corner_of_the_storm_at_one_time_is_as_in_the_whole(weak, track):
    whole = blended(weak, track, FINE, time={"step": "1h"})
    time = {"start": str(syn.at(4)), "end": str(syn.at(4)), "step": "1h"}
    part = blended(weak, track, box(-83.5, -82.5, 23.5, 24.5, 0.05), time=time)
    same = whole.sel(time=part.time).sel(lon=part.lon, lat=part.lat, method="nearest")
    np.testing.assert_allclose(part.u10, same.u10, atol=1e-3)
    peaks = speed_of(whole).max(["lat", "lon"])
    np.testing.assert_allclose(peaks, 0.93 * 60, rtol=0.02)


def test_the_multiplier_counts_toward_what_the_wind_has(weak, track):
    stronger = weak.assign(
        {name: weak[name].copy(data=1.5 * weak[name]) for name in ("u10", "v10")}
    )
    config = {"track": {"path": track}, "vortex": {}, "drag": {"scheme": "wu1982"}}
    scaled = sf.open_forcing(config | {"wind": {"path": weak, "multiplier": 1.5}})
    given = sf.open_forcing(config | {"wind": {"path": stronger}})
    xr.testing.assert_allclose(scaled.taux, given.taux, atol=1e-4)


def test_a_storm_far_from_the_target_is_not_measured(weak, track, monkeypatch):
    monkeypatch.delattr(rings.Rings, "_read")
    assert blended(weak, track, box(-76, -74, 14, 16, 0.5)).u10.size


def test_a_wind_far_stronger_than_its_track_is_warned_of(track):
    strong = syn.dataset(syn.vortex(path_of(), 75, 40e3), [0], **AXES)
    with pytest.warns(sf.InputWarning, match=r"peaks at 75\.0 m/s.*blend: replace"):
        blended(strong, track)


def test_the_first_vortex_replaces_unless_told_to_merge(weak, track):
    first, replaced, merged = (
        blended(weak, track, vortex={"radii": "maximum"} | blend)
        for blend in ({}, {"blend": "replace"}, {"blend": "merge"})
    )
    assert first.u10.equals(replaced.u10) and not first.u10.equals(merged.u10)


def test_an_output_of_version_0_2_is_checked_against_its_own_blend(tmp_path, weak, track, capsys):
    weak.to_netcdf(tmp_path / "wind.nc")
    mesh = syn.write_mesh(tmp_path / "fort.14", lon=(-85, -83, 0.5), lat=(23, 25, 0.5))
    output = {"format": "adcirc-nws2", "path": str(tmp_path / "out"), "mesh": mesh}
    config = syn.config_for(tmp_path, tmp_path / "wind.nc", output=output, track={"path": track})
    sf.run(config | {"vortex": {"blend": "replace"}})
    (tmp_path / "run.yaml").write_text(json.dumps(config | {"vortex": {}}))
    assert main(["check", str(tmp_path / "run.yaml")]) != 0
    provenance = tmp_path / "out/surgeforce.json"
    provenance.write_text(provenance.read_text().replace(f'"{sf.__version__}"', '"0.2.0"'))
    assert main(["check", str(tmp_path / "run.yaml")]) == 0
    assert "0.2.0 wrote this" in capsys.readouterr().out
