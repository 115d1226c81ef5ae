"""Pressure, humidity and temperatures, which may have their own grids and times."""

import pickle

import numpy as np
import pytest
import xarray as xr

from surgeforce.core.errors import InputError
from surgeforce.readers.gridded.dataset import to_dataset
from surgeforce.readers.gridded.sea import wave_source
from surgeforce.readers.gridded.wind import wind_source
from tests.gridded.made import LAT, LON, fields, read_all, save, stack, wind

MS, PA, K = {"units": "m/s"}, {"units": "Pa"}, {"units": "K"}


def calm(hours=(0, 1, 2), **others):
    return fields(hours, u10=(5, MS), v10=(0, MS), **others)


def plane(lon, lat):
    return 100_000 + 100 * ((lon + 180) % 360 - 90) + 200 * (lat - 26)


def beside(tmp_path, dataset, *others, **settings):
    for at, each in enumerate((dataset, *others)):
        save(each, tmp_path / f"{at}.nc")
    return wind_source(tmp_path / "*.nc", **settings)


def pressure_on(lon, lat):
    if lon.ndim == 1:
        values, dims, coords = plane(lon, lat[:, None]), ("lat", "lon"), {"lon": lon, "lat": lat}
    else:
        values, dims = plane(lon, lat), ("y", "x")
        coords = {"lon": (dims, lon), "lat": (dims, lat)}
    return xr.Dataset({"msl": (dims, values, PA)}, coords).expand_dims(time=calm().time.values)


TURNED = np.add.outer(1j * np.arange(-8, 8), np.arange(-8, 8)) * np.exp(0.5j) + (-88 + 25j)


@pytest.mark.parametrize(
    ("lon", "lat"),
    [
        (np.arange(265, 280, 0.7), np.arange(30, 20, -0.5)),
        (LON + 0.4, LAT - 0.3),
        (TURNED.real, TURNED.imag),
    ],
    ids=["finer", "a little short", "turned"],
)
def test_pressure_on_its_own_grid(tmp_path, lon, lat):
    source = pickle.loads(pickle.dumps(beside(tmp_path, calm(), pressure_on(lon, lat))))
    expected = plane(LON, LAT[:, None])
    np.testing.assert_allclose(stack(source, "msl")[2], expected, atol=0.1)
    window = source.read(1, ["msl"], slice(1, 3), slice(3, 5))["msl"]
    np.testing.assert_allclose(window, expected[1:3, 3:], atol=0.1)
    assert window.dtype == np.float32 and window.flags.c_contiguous
    assert source.read(0, ["msl"], slice(0))["msl"].shape == (0, 5)
    assert "interpolated from its own" in source.notes[1]


def test_pressure_across_the_seam_of_a_global_grid(tmp_path):
    lon = np.array([-1.5, -0.5, 0.5])
    world = pressure_on(np.arange(0.0, 360), LAT)
    world["msl"] = world.msl.copy(data=np.where(np.arange(360) == 359, 99e3, 0 * world.msl + 1e5))
    source = beside(tmp_path, wind(lon=lon)[["u10", "v10"]], world)
    assert stack(source, "msl")[0, 0].tolist() == [99_500, 99_500, 100_000]


def test_pressure_that_covers_part_of_the_wind_is_missing_on_the_rest(expect_notice, tmp_path):
    with expect_notice("covers only about 60%"):
        source = beside(tmp_path, calm(), pressure_on(LON - 3, LAT))
    assert np.isnan(stack(source, "msl")[0, 0]).tolist() == [False, False, False, True, True]


def test_pressure_at_its_own_times(tmp_path):
    pressure = fields([0, 6, 12], psl=(0, PA)).rename(time="time1")
    pressure.psl[:] = np.reshape([99e3, 98e3, 97e3], (3, 1, 1))
    source = beside(tmp_path, calm([0, 3, 6, 9, 12]).merge(pressure))
    assert read_all(source)["msl"] == [99_000, 98_500, 98_000, 97_500, 97_000]
    assert "interpolated in time" in source.notes[1]


@pytest.mark.parametrize(("hours", "gap"), [([0, 1, 2, 4], "2 h"), ([0, 12], "12 h")])
def test_a_gap_in_the_pressure_is_noticed(expect_notice, tmp_path, hours, gap):
    with expect_notice(f"has a gap of {gap}"):
        beside(tmp_path, calm(range(5)), fields(hours, msl=(99e3, PA)))


def test_surface_pressure_is_reduced_on_its_own_grid(tmp_path):
    ground = fields([0, 2], sp=(89_875, PA), orog=(1000, {"units": "m"}), t2m=(281.65, K))
    source = beside(tmp_path, calm(), ground.assign_coords(lon=LON + 0.5))
    assert stack(source, "msl") == pytest.approx(101_325, abs=10)


def test_a_period_at_its_own_times_is_interpolated(tmp_path):
    save(fields(hs=(3, {"units": "m"})), tmp_path / "hs.nc")
    for hour, period in ((0, 8), (2, 10)):
        save(fields([hour], tp=(period, {"units": "s"})), tmp_path / f"tp{hour}.nc")
    assert read_all(wave_source(tmp_path / "*.nc"))["tp"] == [8, 9, 10]


def test_pressure_that_changes_its_name_in_a_joined_dataset():
    halves = calm([0], prmsl=(98e3, PA)), calm([3], mslma=(97e3, PA))
    source = wind_source(xr.merge(halves, join="outer", compat="no_conflicts"))
    assert read_all(source)["msl"] == [98e3, 97e3] and "mslma" in source.notes[1]


@pytest.mark.parametrize("apart", [False, True])
def test_a_sharper_pressure_is_named(expect_notice, tmp_path, apart):
    both = calm(PRMSL_meansealevel=(99e3, PA), MSLET_meansealevel=(99e3, PA))
    both.MSLET_meansealevel[2, 1, 1] = 96e3
    files = (
        [both.drop_vars("MSLET_meansealevel"), both[["MSLET_meansealevel"]]] if apart else [both]
    )
    with expect_notice(r"30 hPa at 2005-08-27 02:00.*variables\.pressure to MSLET_meansealevel"):
        assert stack(beside(tmp_path, *files), "msl").min() == 99e3
    assert stack(wind_source(both, variables={"pressure": "mslet"}), "msl").min() == 96e3
    assert not wind_source(both.isel(time=[0, 1])).notices
    assert not wind_source(both.merge(fields(orog=(1500, {"units": "m"})))).notices


# At 20 °C and 1013 hPa, saturated air holds 14.5 g/kg, and at 30 °C 26.5 g/kg.
@pytest.mark.parametrize(
    ("name", "value", "attrs"),
    [
        ("d2m", 293.15, K),
        ("DPT_2maboveground", 20, {"units": "degC"}),
        ("r2", 55.1, {"units": "%"}),
        ("hurs", 0.551, {"units": "1", "long_name": "Near-Surface Relative Humidity"}),
        ("Qair", 55.1, {"units": "percentage"}),
        ("Qair", 14.5, {"units": "g/kg"}),
        ("SPFH_2maboveground", 0.0145, {"units": "kg kg**-1"}),
        ("huss", 0.0145, {"units": "1"}),
        ("Q2", 0.014713, {"units": "kg kg-1", "description": "QV at 2 M"}),
        ("x", 293.15, K | {"standard_name": "dew_point_temperature"}),
    ],
)
def test_any_humidity_becomes_specific(name, value, attrs):
    dataset = calm(t2m=(303.15, K), **{name: (value, attrs)})
    named = wind_source(dataset.rename({name: "mine"}), variables={"humidity": "mine"})
    for source in (wind_source(dataset), named):
        found = stack(source, "q2m")
        assert found == pytest.approx(0.0145, rel=0.005) and found.dtype == np.float32


def test_humidity_follows_the_pressure():
    low, high = (
        stack(wind_source(calm(d2m=(293.15, K), msl=(pressure, PA))), "q2m")
        for pressure in (90e3, 100e3)
    )
    assert low / high == pytest.approx(10 / 9, rel=0.002)


def test_land_has_no_sea_temperature():
    dataset = calm(sst=(28, {"units": "degC"}), skt=(300, K), lsm=(0, {"units": "(0 - 1)"}))
    dataset.sst[:, 0, 0], dataset.lsm[:, 0, 1] = np.nan, 0.9
    np.testing.assert_allclose(
        stack(wind_source(dataset), "sst")[0, 0, :3], [np.nan, np.nan, 301.15]
    )
    skin = wind_source(dataset.drop_vars("sst"))
    np.testing.assert_allclose(stack(skin, "sst")[0, 0, :3], [300, np.nan, 300])
    for fill in (0, -1, -999, np.nan):
        dataset = calm(SST=(300, K))
        dataset.SST[1] = fill
        assert np.isnan(stack(wind_source(dataset), "sst")[1]).all()


@pytest.mark.parametrize("daily", [True, False])
def test_a_daily_or_fixed_sea_temperature_on_its_own_grid(tmp_path, daily):
    sea = fields([12], analysed_sst=(300, K)).assign_coords(lon=LON + 0.25)
    sea.analysed_sst[..., 1] = np.nan
    source = beside(tmp_path, calm([0, 23, 48]), sea if daily else sea.isel(time=0, drop=True))
    found = stack(source, "sst")[:, 0]
    np.testing.assert_array_equal(found[:2], [[300, np.nan, 300, 300, 300]] * 2)
    assert np.isnan(found[2]).all() == daily


@pytest.mark.parametrize(
    "odd",
    [
        fields(d2m=(290, {"units": "furlongs"}), sst=(300, {"units": "?"})),
        fields(d2m=(20, K), sst=(20, K)),
        fields(r2=(50, {"units": "%"})),
        fields([900], d2m=(290, K), sst=(300, K)),
        fields(d2m=(290, K), sst=(300, K)).expand_dims(scenario=2),
        fields(d2m=(290, K), sst=(300, K)).astype(str),
        fields(d2m=(290, K), sst=(300, K)).drop_vars("lon"),
    ],
)
def test_odd_humidity_or_sea_temperature_is_left_out_quietly(tmp_path, odd):
    source = beside(tmp_path, calm(), odd)
    assert source.names == {"u10", "v10"} and "left out" in str(source.notes)
    with pytest.raises(InputError):
        wind_source(tmp_path / "*.nc", variables={"humidity": next(iter(odd.data_vars))})


def test_our_own_humidity_and_sea_temperature_read_back():
    dataset = to_dataset(wind_source(calm(d2m=(290, K), sst=(300, K))))
    assert (dataset.q2m.units, dataset.sst.units) == ("kg kg-1", "K")
    xr.testing.assert_equal(to_dataset(wind_source(dataset)), dataset)


@pytest.mark.parametrize("suffix", ["msl", "_L101", "_P0_L101_GLL0"])
def test_the_two_pressures_under_each_converters_names(expect_notice, suffix):
    both = calm(**{f"PRMSL{suffix}": (99e3, PA), f"MSLET{suffix}": (96e3, PA)})
    with expect_notice("MSLET keeps more"):
        assert read_all(wind_source(both))["msl"] == [99e3] * 3
    assert read_all(wind_source(both, variables={"pressure": "mslet"}))["msl"] == [96e3] * 3


def test_cfgribs_surface_temperature_is_the_seas_and_not_the_airs():
    labels = {"GRIB_shortName": "t", "GRIB_typeOfLevel": "surface"}
    found = read_all(wind_source(calm(t=(302, K | labels | {"standard_name": "air_temperature"}))))
    assert found["sst"] == [302] * 3 and "t2m" not in found


def test_pressure_is_held_for_less_than_one_of_its_steps(expect_notice, tmp_path):
    pressure = fields([0, 6], msl=(99e3, PA))
    pressure.msl[1] = 98e3
    with expect_notice("nearest record is used"):
        source = beside(tmp_path, calm([0, 3, 6, 9]), pressure)
    assert read_all(source)["msl"] == [99e3, 98.5e3, 98e3, 98e3]
    with pytest.raises(InputError, match="lacks 1 of the 3 times"):
        wind_source([save(calm([0, 6, 12]), tmp_path / "longer.nc"), tmp_path / "1.nc"])
