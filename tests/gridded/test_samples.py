"""The real files of the samples folder."""

import csv
import pickle

import numpy as np
import pytest

from surgeforce.core.errors import InputError
from surgeforce.readers.gridded import NothingFound
from surgeforce.readers.gridded.dataset import to_dataset
from surgeforce.readers.gridded.sea import bathymetry_source, current_source, wave_source
from surgeforce.readers.gridded.wind import wind_source

REASONS = {
    "hrrr_u10_only.grib2": "no northward wind",
    "era5_speed_only_ws10.nc": "no wind direction",
    "ascat_swath_speed_dir.nc": "a swath and not a grid",
    "merra2_subset_no10m.nc4": r"no 10-m wind.*2 m.*50 m.*wind\.height.*wind\.variables",
}


def expected_rows(samples):
    with (samples / "expected-wind.csv").open() as file:
        return list(csv.DictReader(file))


def test_every_expected_wind_holds_with_no_overrides(samples, noticed):
    before = set((samples / "wind").iterdir())
    for row in expected_rows(samples):
        if not row["steps"]:
            continue
        source = pickle.loads(pickle.dumps(wind_source(samples / "wind" / row["files"])))
        steps = [source.read(step, source.names) for step in range(source.times.size)]
        peak = max(np.hypot(step["u10"], step["v10"]).max() for step in steps)
        assert len(steps) == int(row["steps"]), row
        assert source.times[0] == np.datetime64(row["first_time"]), row
        assert peak == pytest.approx(float(row["peak_speed"]), abs=0.006), row
        assert source.moving == ("moves" in row["note"]), row
        assert ("turned to true north" in str(source.notes)) == ("true north" in row["note"]), row
        for values in steps[-1].values():
            assert values.dtype == np.float32 and values.flags.c_contiguous, row
            assert values.shape == source.grid().shape and np.isfinite(values).all(), row
    assert set((samples / "wind").iterdir()) == before
    assert "barometric_pressure is labelled Pa" in str(noticed.pop())


def test_every_expected_refusal_gives_its_reason(samples):
    for row in expected_rows(samples):
        if not row["steps"]:
            with pytest.raises(InputError, match=REASONS[row["files"]]) as caught:
                wind_source(samples / "wind" / row["files"])
            assert not isinstance(caught.value, NothingFound)


def test_grib_agrees_with_its_conversion_by_cfgrib(samples):
    grib = wind_source(samples / "wind/nigel2023_ecmwf_open_2023091800_step24_uv10.grib2")
    netcdf = wind_source(samples / "wind/nigel2023_ecmwf_cfgrib_to_netcdf_step24.nc")
    assert grib.grid().same_as(netcdf.grid())
    np.testing.assert_allclose(
        grib.read(0, ["v10"])["v10"], netcdf.read(0, ["v10"])["v10"], atol=1e-5
    )


@pytest.mark.parametrize(
    ("name", "meridian", "parallel"),
    [("arome_metcoop_lambert.nc", 15, 63), ("nam_awp211_lambert_20180917.grib2", 265, 25)],
)
def test_lambert_wind_turns_by_the_cone_formula(samples, name, meridian, parallel):
    turned = wind_source(samples / "wind" / name)
    stored = wind_source(samples / "wind" / name, grid_relative=False)
    true, raw = (source.read(0, ["u10", "v10"]) for source in (turned, stored))
    angle = np.radians(turned.grid().lon - meridian) * np.sin(np.radians(parallel))
    expected = (raw["u10"] + 1j * raw["v10"]) * np.exp(-1j * angle)
    np.testing.assert_allclose(true["u10"] + 1j * true["v10"], expected, atol=0.005)


def test_sfincs_pressure_is_read_by_its_size_with_a_warning(expect_notice, samples):
    with expect_notice("labelled Pa, and by its size is read as hPa"):
        source = wind_source(samples / "wind/idai2019_sfincs_utm_*.nc")
    assert 90_000 < source.read(0, ["msl"])["msl"].mean() < 103_000
    assert source.grid().lon.mean() == pytest.approx(35.1, abs=0.1)
    assert source.grid().lat.mean() == pytest.approx(-19.7, abs=0.1)


def test_coamps_nest_moves_between_files(samples):
    source = wind_source(samples / "wind/laura2020_*.nc")
    assert source.moving
    assert source.times[1] == np.datetime64("2020-08-24T01:00")
    assert source.grid(1).lon[0] - source.grid(0).lon[0] == pytest.approx(-0.37, abs=0.01)


def test_merra_gives_another_height_when_asked(expect_notice, samples):
    path = samples / "wind/merra2_subset_no10m.nc4"
    with expect_notice("PS is surface pressure"):
        assert wind_source(path, height=50).origin(0, "u10").endswith("U50M")
    assert wind_source(path, variables={"u": "U2M", "v": "V2M", "pressure": "none"}).height == 2


def test_era5_waves_have_a_mean_period_and_land(expect_notice, samples):
    with expect_notice("1.1 times"):
        source = wave_source(samples / "wave/idai2019_era5_wave_newcds.nc")
    fields = source.read(330, ["hs", "tp"])
    assert source.times.size == 744
    assert np.isnan(fields["hs"][-1, 0]) and np.nanmax(fields["hs"]) > 5


def test_gfs_wave_and_cmems_have_peak_periods(samples):
    grib = wave_source(samples / "wave/gfswave_atlantic_20210826.grib2")
    assert [grib.origin(0, name).split()[-1] for name in ("hs", "tp")] == ["swh", "perpw"]
    assert 0.1 < np.isnan(grib.read(0, ["hs"])["hs"]).mean() < 0.9
    merged = samples / "wind/gfs_thredds_heightaboveground_cmems_waves.nc"
    assert wave_source(merged).origin(0, "tp").endswith("VTPK")
    assert current_source(merged).origin(0, "uo").endswith("utotal")


def test_a_lone_partition_is_refused(samples):
    with pytest.raises(InputError, match=r"one partition.*waves\.variables\.hs"):
        wave_source(samples / "wave/ww3_gridded_partition_only.nc")


@pytest.mark.parametrize(
    ("name", "kind", "lon", "lat", "least", "most"),
    [
        ("etopo_global_10min.nc", "elevation", -90, 25, 3000, 3800),
        ("gebco2020_oresund.nc", "elevation", 12.75, 55.8, 5, 40),
        ("sandy_roms_grid_useast.nc", "depth", -70, 33, 4800, 5600),
    ],
)
def test_bathymetry_is_depth(samples, name, kind, lon, lat, least, most):
    source = bathymetry_source(samples / "bathy" / name)
    lons, lats = source.grid().coordinates()
    nearest = np.hypot(lons - lon, lats - lat).argmin()
    assert least < to_dataset(source)["depth"].values.flat[nearest] < most
    assert f"is {kind}" in source.notes[0]
    assert source.grid().periodic == ("global" in name)


def test_each_kind_finds_nothing_in_the_others(samples):
    readers = {
        "wind/era5_oldcds_int16_canaries.nc": wind_source,
        "wave/idai2019_era5_wave_newcds.nc": wave_source,
        "bathy/sandy_roms_grid_useast.nc": bathymetry_source,
        "wind/ian2022_ecmwf_fc20220927_msl.grib": None,
    }
    for name, own in readers.items():
        for reader in {wind_source, wave_source, bathymetry_source, current_source} - {own}:
            with pytest.raises(NothingFound):
                reader(samples / name)
