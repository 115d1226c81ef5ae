"""Synthetic stations correcting a synthetic forcing."""

import json

import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.cli import main
from surgeforce.pipeline import executor
from tests import synthetic as syn
from tests.synthetic import box, path_of, speed_of

pytestmark = pytest.mark.filterwarnings("error::surgeforce.InputWarning")

PLACES = {"a": (-86, 24), "b": (-85, 25.5), "c": (-84, 24), "d": (-85, 23), "e": (-85.1, 24.2)}
AXES = {"lon": (-100, -70, 0.5), "lat": (15, 35, 0.5)}


def write_stations(file, reading, places=PLACES, hours=range(7), height=10):
    """``reading(id, hour)`` gives the speed, the direction and the pressure in hPa."""
    rows = [
        ",".join(map(str, (id, syn.at(hour), *place, height, *reading(id, hour))))
        for id, place in places.items()
        for hour in hours
    ]
    header = "id,time,lon,lat,height,wind speed (m/s),wind direction,pressure (hPa)"
    file.write_text("\n".join([header, *rows]))
    return str(file)


def breezy(id, hour):
    return 15, 250, 1005


@pytest.fixture(scope="module")
def westerly():
    return syn.dataset(syn.steady(u10=12.0, msl=101_000.0, gust=16.0), (0, 6, 72), **AXES)


def corrected(wind, stations, grid=None, end=6, **sections):
    output = {"variables": ["u10", "v10", "msl"]} | ({"grid": grid} if grid else {})
    config = {"wind": wind and {"path": wind}, "observations": stations and {"path": stations}}
    time = {"start": str(syn.at(0)), "end": str(syn.at(end)), "step": "30min"}
    config |= {"drag": {"scheme": "wu1982"}, "outputs": [output], "time": time}
    return sf.open_forcing(config | sections).load()


@pytest.fixture
def wind(westerly, tmp_path):
    westerly.isel(time=[0, 1]).to_netcdf(tmp_path / "wind.nc")
    return str(tmp_path / "wind.nc")


def test_it_meets_the_stations_and_fades_smoothly_to_nothing(tmp_path, wind):
    result = corrected(wind, write_stations(tmp_path / "s.csv", breezy))
    among = result.sel(lon=-85, lat=24)
    np.testing.assert_allclose(speed_of(among), 15, atol=0.15)
    np.testing.assert_allclose(np.degrees(np.arctan2(among.v10, among.u10)), 20, atol=1)
    np.testing.assert_allclose(among.msl, 100_500, atol=25)
    far = result.sel(lon=slice(-73.5, None))
    assert (far.u10 == 12).all() and (far.v10 == 0).all() and (far.msl == 101_000).all()
    for axis, most in (("lon", 0.5), ("lat", 0.55), ("time", 0.05)):
        assert np.abs(speed_of(result).diff(axis)).max() < most


def test_one_record_gives_the_textbook_weight_and_fades_in_time(tmp_path, westerly):
    stations = write_stations(tmp_path / "s.csv", breezy, {"a": (-85, 24)}, [0], height=4)
    hourly = westerly.interp(time=syn.at(range(37))).assign_attrs(westerly.attrs)
    result = corrected(hourly, stations, box(-85, -84, 24, 25, 1), end=36)
    rise = speed_of(result).values[:, 0, 0] - 12
    assert rise[0] == pytest.approx((15 * 2.5**0.11 - 12) / (1 + 0.1 + 0.1), rel=0.03)
    assert (np.diff(rise) <= 0).all() and np.diff(rise).min() > -0.15 and not rise[60:].any()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ((9, 250, 1005), r"wind at e .* 38% below what its neighbours"),
        ((29, 250, 1005), r"wind at e .* 8\d% above"),
        ((15, 70, 1005), r"wind at e .* turned 160°"),
        ((15, 250, 997), r"pressure at e .* 8 hPa below"),
    ],
)
def test_a_station_that_disagrees_is_named_and_has_no_say(tmp_path, wind, fault, words):
    stations = write_stations(
        tmp_path / "s.csv", lambda id, _: fault if id == "e" else breezy(id, 0)
    )
    others = write_stations(tmp_path / "t.csv", breezy, {id: PLACES[id] for id in "abcd"})
    with pytest.warns(sf.InputWarning, match=words) as caught:
        result = corrected(wind, stations)
    name = "msl" if "pressure" in words else "u10"
    assert len(caught) == 1
    np.testing.assert_allclose(result[name], corrected(wind, others)[name], rtol=1e-6, atol=1e-3)


def test_a_lone_sheltered_station_does_not_calm_the_sea(tmp_path, wind):
    stations = write_stations(tmp_path / "s.csv", lambda *_: (6, 270, ""), {"harbour": (-85, 24)})
    with pytest.warns(sf.InputWarning, match="wind at harbour .* may be sheltered"):
        assert (corrected(wind, stations).u10 == 12).all()


@pytest.mark.parametrize(("harbours", "buoy"), [((6, 270, ""), True), ((0, "", ""), False)])
def test_harbours_that_agree_do_not_outvote_the_sea(tmp_path, wind, harbours, buoy):
    places = {id: PLACES[id] for id in ("abce" if buoy else "abc")}
    stations = write_stations(
        tmp_path / "s.csv", lambda id, _: (12, 270, "") if id == "e" else harbours, places
    )
    with pytest.warns(sf.InputWarning, match="wind at [abc] .* may be sheltered"):
        np.testing.assert_allclose(corrected(wind, stations).u10, 12, atol=1e-3)


@pytest.mark.parametrize(
    ("reading", "words"), [((12, 90, ""), "left out .* 180°"), ((23, 270, ""), "check its units")]
)
def test_a_lone_station_far_from_the_forcing_is_named(tmp_path, wind, reading, words):
    stations = write_stations(tmp_path / "s.csv", lambda *_: reading, {"a": (-85, 24)})
    with pytest.warns(sf.InputWarning, match=words):
        assert corrected(wind, stations).u10.min() > 11.9


@pytest.mark.parametrize("places", [PLACES, {"e": PLACES["e"]}])
def test_one_wild_hour_counts_for_little(tmp_path, wind, places):
    def reading(id, hour):
        return (45, 250, 1005) if (id, hour) == ("e", 3) else breezy(id, hour)

    result = corrected(wind, write_stations(tmp_path / "s.csv", reading, places))
    assert speed_of(result).max() < 15.6


def test_a_station_with_no_direction_corrects_the_speed_alone(tmp_path, wind):
    result = corrected(wind, write_stations(tmp_path / "s.csv", lambda *_: (15, "", "")))
    assert result.u10.max() == pytest.approx(15, abs=0.2) and np.abs(result.v10).max() < 1e-3


def test_a_misplaced_storms_stations_do_not_smear_the_eyewall(tmp_path):
    """The real storm is 25 km from the track's, and its outer wind a fifth weaker."""
    track = syn.write_track(tmp_path / "track.csv", path_of(), strength=True)
    storm = {"track": {"path": track}, "vortex": {}, "grid": box(-86, -81, 21, 26, 0.04)}
    plain = corrected(None, None, **storm)
    places = {"eye": (-83.3, 23.5), "n": (-83.5, 25), "w": (-85.5, 23.4), "s": (-83.5, 21.8)}
    real = {id: plain.interp(lon=lon - 0.25, lat=lat) for id, (lon, lat) in places.items()}

    def reading(id, hour):
        there = real[id].sel(time=syn.at(hour))
        source = np.degrees(np.arctan2(-there.u10, -there.v10)) % 360
        return (
            float(speed_of(there)) * (1 if id == "eye" else 0.8),
            float(source),
            float(there.msl) / 100,
        )

    result = corrected(None, write_stations(tmp_path / "s.csv", reading, places), **storm)
    peaks = [speed_of(run).max(["lat", "lon"]) for run in (result, plain)]
    np.testing.assert_allclose(*peaks, rtol=0.06)
    np.testing.assert_allclose(*(run.msl.min(["lat", "lon"]) for run in (result, plain)), atol=300)
    north = [speed_of(run).sel(lon=-83.5, lat=25.2, method="nearest") for run in (result, plain)]
    assert (north[0] / north[1]).mean() < 0.9


def test_it_is_seamless_across_the_dateline(tmp_path):
    wind = syn.dataset(syn.steady(u10=12.0, msl=101_000.0), (0, 6), (170, 190, 0.1), (-21, -19, 1))
    stations = write_stations(tmp_path / "s.csv", breezy, {"a": (180, -20)})
    speed = speed_of(corrected(wind, stations)).values
    np.testing.assert_allclose(speed, speed[..., ::-1], atol=2e-3)
    assert speed.max() > 14.5


@pytest.fixture
def hindcast(tmp_path):
    """A weak gridded storm, a vortex, and stations that read a third storm with some noise."""
    axes = {"lon": (-92, -76, 0.25), "lat": (16, 32, 0.25)}
    wind = syn.write(
        tmp_path / "w.nc", syn.vortex(path_of(-83.5), 30, 70e3), hours=(0, 3, 6), **axes
    )
    random = np.random.default_rng(1)

    def reading(id, hour):
        real = syn.vortex(path_of(), 50, 45e3)(hour, *PLACES[id])
        wind = (real["v10"] + 1j * real["u10"]) * random.uniform(0.9, 1.1)
        return abs(wind), np.angle(-wind, deg=True) % 360, real["msl"] / 100

    stations = write_stations(tmp_path / "s.csv", reading)
    return syn.config_for(
        tmp_path,
        wind,
        output={"grid": box(-87, -81, 21, 27, 0.25), "variables": ["u10", "v10", "msl"]},
        track={"path": syn.write_track(tmp_path / "track.csv", path_of(), strength=True)},
        vortex={},
        observations={"path": stations},
        time={"step": "20min"},
    )


def written(config, **sections):
    return xr.load_dataset(sf.run(config | sections, overwrite=True).outputs[0]).to_dataarray()


def test_results_do_not_depend_on_blocks_workers_or_the_runs_start(hindcast, monkeypatch):
    first = written(hindcast, compute={"workers": 1})
    assert first.equals(written(hindcast, compute={"scheduler": "processes", "workers": 2}))
    later = written(hindcast, time={"step": "20min", "start": str(syn.at(4))})
    assert later.equals(first.sel(time=later.time))
    monkeypatch.setattr(executor, "_FEWEST_BLOCKS", 3)
    assert first.equals(written(hindcast, compute={"workers": 2}))


def test_a_models_nests_pass_the_check_and_the_stations_are_inputs(hindcast, tmp_path):
    mesh = syn.write_mesh(tmp_path / "fort.14", lon=(-85, -83, 0.4), lat=(23, 25, 0.4))
    output = {"format": "adcirc-nws13", "path": str(tmp_path / "o"), "mesh": mesh, "grid": "auto"}
    (tmp_path / "run.yaml").write_text(json.dumps(hindcast | {"outputs": [output]}))
    summary = sf.run(tmp_path / "run.yaml")
    assert "the wind by 5 stations and the pressure by 5 stations" in str(summary)
    assert main(["check", str(tmp_path / "run.yaml")]) == 0
    write_stations(tmp_path / "s.csv", breezy)
    assert main(["run", str(tmp_path / "run.yaml"), "--resume"]) == 2


def test_a_score_leaves_each_station_out(hindcast, tmp_path):
    """Against a run that is really made without the station."""
    path, hourly = hindcast["observations"]["path"], hindcast | {"time": {"step": "1h"}}
    figures = sf.score(hourly, buoys=path).as_dict()
    lines = (tmp_path / "s.csv").read_text().splitlines()
    (tmp_path / "t.csv").write_text("\n".join(line for line in lines if not line.startswith("e,")))
    without = sf.score(hourly | {"observations": {"path": tmp_path / "t.csv"}}, buoys=path)
    for name in ("wind_speed", "wind_vector", "pressure"):
        expected = without.as_dict()["stations"]["e"][name]
        assert figures["stations"]["e"][name] == pytest.approx(expected, abs=0.1)
    plain = sf.score(hourly | {"observations": None}, buoys=path).as_dict()
    assert figures["before"]["wind_speed"] == plain["wind_speed"] != figures["wind_speed"]


def test_stations_that_cannot_be_used(tmp_path, wind):
    late = write_stations(tmp_path / "late.csv", breezy, hours=[900, 901])
    with pytest.raises(sf.InputError, match=r"observations\.path.*none is near the run's"):
        corrected(wind, late)
    off = write_stations(tmp_path / "off.csv", breezy, {"east": (85, 24)})
    with pytest.raises(sf.InputError, match=r"observations\.path.*east at .* longitudes"):
        corrected(wind, off)
    with pytest.warns(sf.InputWarning, match="cannot use 1 station .* such as east"):
        corrected(wind, [off, write_stations(tmp_path / "s.csv", breezy)])
