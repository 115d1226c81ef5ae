"""Synthetic storms, each laid out as one producer lays out its real ones."""

import gzip

import netCDF4
import numpy as np
import pytest
from pyproj import Geod

from surgeforce.core.errors import InputError, InputWarning
from surgeforce.readers.tracks import (
    agencies,
    bufr,
    check_track,
    list_storms,
    read_track,
    track_format,
)
from tests.tracks.synthetic import (
    HPA,
    KT,
    LAT,
    TEXTS,
    TIMES,
    assert_alpha,
    bufr_message,
    climada_track,
    own_dataset,
    write_climada_set,
    write_tcrm,
)

BOM = """Copyright notice
Generated on: 2022-06-01

NAME,DISTURBANCE_ID,TM,TYPE,LAT,LON,CENTRAL_PRES,CENTRAL_PRES_UNCERTAINTY,ENV_PRES,\
MN_RADIUS_GF_WIND,MN_RADIUS_GF_SECNE,MN_RADIUS_SF_SECSW,MN_RADIUS_MAX_WIND,WIND_SPD_PER,\
MAX_WIND_SPD,MAX_WIND_GUST,MAX_REP_WIND_LON,MAX_REP_WIND_LAT
Example ,AU202122_31U,2022-02-10 00:00,T, -15.0, 152.0, 965, , 1006, , 180, 110, 30, 10, 36.0,,,
Example ,AU202122_31U,2022-02-10 06:00,T, -15.4, 151.4, 960, , 1006, 200, , , 30, 10, 38.5, 53, ,
unnamed ,AU202122_32U,2022-02-20 00:00,T, -15.0, 118.0, 965, , , , , , , , , , ,
unnamed ,AU202122_32U,2022-02-20 06:00,T, -15.4, 117.4, 960, , , , , , , , , , ,
"""
IMD = """Serial Number of system during year,Basin of origin,Name,Date(DD-MM-YYYY),Time (UTC),\
Latitude (lat.),Longitude (lon.),"CI No [or ""T. No""]",\
"Estimated Central Pressure (hPa) [or ""E.C.P""]",Maximum Sustained Surface Wind (kt) ,\
"Pressure Drop (hPa)[or ""delta P""]",Grade (text),Outermost closed isobar (hPa)
1,BOB,EXAMPLE,07-05-2021,0000,14.0,87.0,4.5,980,65,22,VSCS,1002
,,,,0300,14.3,87.1,4.5,978,67,24,VSCS,1002
,,,,,Crossed the coast near Puri between 0400 and 0500 UTC,,,,,,,
,,,08-05-2021,0000,16.4,87.8,-,964,81,38,VSCS,1002
2,ARB,,02-06-2021,0000,14.0,67.0,1.5,1000,25,3,D,1004
2,ARB,,02-06-2021,0600,14.3,67.1,1.5,1000,25,3,D,1004
"""
FLAT_HURDAT2 = """ID,Name,Date,Time,Event,Status,Latitude,Longitude,Maximum Wind,\
Minimum Pressure,Low Wind NE,Moderate Wind SE,High Wind NW
AL302021,  EXAMPLE,20210915,0,  , HU,26.4N,88.4W,110,954,120,50,25
AL302021,  EXAMPLE,20210915,15, L, HU,26.4N,88.4W,110,954,-999,-999,-999
AL302021,  EXAMPLE,20210915,600,  , HU,27.0N,89.0W,115,950,120,50,25
"""
WEATHER_LAB_HEADER = (
    "# BEGIN DATA\ninit_time,track_id,sample,valid_time,lead_time,lat,lon,"
    "minimum_sea_level_pressure_hpa,maximum_sustained_wind_speed_knots,radius_of_maximum_winds_km,"
    "radius_34_knot_winds_ne_km,radius_64_knot_winds_sw_km\n"
)


def weather_lab_rows(sample, start=0):
    return "".join(
        f"2021-09-14 {start:02}:00:00,AL302021,{sample},2021-09-14 {hour:02}:00:00,"
        f"0 days {hour - start:02}:00:00,{24 + hour / 10},{sample - 86},970,90,35,220,35\n"
        for hour in (start, start + 6, start + 12)
    )


WEATHER_LAB = WEATHER_LAB_HEADER + weather_lab_rows(-1)
TCRM_CSV = """%CycloneNumber,Datetime,TimeElapsed,Longitude,Latitude,Speed,Bearing,CentralPressure,\
EnvPressure,rMax
1,2022-02-10 00:00:00,0,152,-15,15.4,224,960,1006,30
1,2022-02-10 01:00:00,1,151.9,-15.1,15.4,224,959,1006,30
"""


def first(track, *names):
    return [track[name].values[0] for name in names]


def test_the_bureau_of_meteorologys_database(save):
    track = read_track(save(BOM), storm="Example")
    assert track.time[0] == np.datetime64("2022-02-10T00:00")
    assert first(track, "lat", "lon", "vmax") == [-15, 152, 36]
    assert first(track, "pmin", "pouter", "rmw") == [96_500, 100_600, 30_000]
    assert track.attrs["averaging_period"] == 600
    assert track.wind_radius.sel(isotach=48 * KT, quadrant="SW")[0] == 110_000
    np.testing.assert_array_equal(track.wind_radius[:, 0, :2], [[180e3, np.nan], [200e3, 200e3]])
    assert read_track(save(BOM), storm="AU202122_32U").vmax.isnull().all()


def test_the_bureaus_averaging_period_is_read_from_its_column(save):
    one_minute = read_track(save(BOM.replace(" 10, ", " 1, ")), storm="Example")
    assert one_minute.attrs["averaging_period"] == 60
    with pytest.warns(InputWarning, match="means over 1, 10 minutes"):
        read_track(save(BOM.replace(" 10, ", " 1, ", 1)), storm="Example")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("Date(DD-MM-YYYY)", "Date (DD/MM/YYYY)"),
        ("Latitude (lat.)", "Latitude (°N)"),
        (' (hPa) [or ""E.C.P""]', " (hPa)"),
        (",0000,", ",0,"),
        ("Maximum Sustained", "Estimated Maximum Sustained"),
        ("Serial Number of system during year", "Serial No."),
        ("Latitude (lat.)", '"Latitude\n(lat.)"'),
        ("Outermost closed isobar (hPa)", '"Outermost\nclosed isobar\n(hPa)"'),
    ],
)
def test_a_sheet_of_imds_best_tracks(save, old, new):
    path = save(IMD.replace(old, new).replace(",0300,", ",300,").replace(",0600,", ",600,"))
    track = read_track(path, storm="example")
    assert track.time.dt.strftime("%m-%d %H").values.tolist() == [
        "05-07 00",
        "05-07 03",
        "05-08 00",
    ]
    assert first(track, "lat", "lon", "pmin", "pouter") == [14, 87, 98_000, 100_200]
    assert track.vmax[0] == pytest.approx(33.44, abs=0.005)
    assert track.attrs["averaging_period"] == 180


def test_a_producers_table_with_a_reworded_wind_says_that_it_was_not_read(save):
    with pytest.warns(InputWarning, match="'Peak wind .kt.' was not read"):
        read_track(
            save(IMD.replace("Maximum Sustained Surface Wind", "Peak wind")), storm="example"
        )


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_storm_rows_that_numpy_has_saved_again(tmp_path, delimiter):
    rows = np.loadtxt(TEXTS["STORM"].splitlines(), delimiter=",")
    np.savetxt(tmp_path / "a.txt", rows, delimiter=delimiter)
    assert_alpha(read_track(tmp_path / "a.txt", start=TIMES[0]))


def test_imds_numbers_start_again_each_year(save):
    paths = [save(IMD, "2021.csv"), save(IMD.replace("2021", "2022"), "2022.csv")]
    ids = [track.attrs["id"] for track in read_track(paths, storm="all")]
    assert ids == ["1 2021", "2 2021", "1 2022", "2 2022"]


def test_hurdat2_as_a_flat_table(save):
    track = read_track(save(FLAT_HURDAT2))
    assert track.time[1] == np.datetime64("2021-09-15T00:15")
    assert track.vmax[0] == pytest.approx(110 * KT)
    np.testing.assert_allclose(track.wind_radius[0].max("quadrant") / 1852, [120, 50, 25])


def test_a_weather_lab_forecast(save):
    track = read_track(save(WEATHER_LAB))
    assert first(track, "pmin", "rmw") == [97_000, 35_000]
    assert track.vmax[0] == pytest.approx(90 * KT)
    assert (track.wind_radius[0, 0, 0], track.wind_radius[0, 2, 2]) == (220_000, 35_000)


@pytest.mark.parametrize(("wind_unit", "in_a_set"), [("kn", False), ("m/s", False), ("m/s", True)])
def test_climadas_units_come_from_its_attributes(tmp_path, wind_unit, in_a_set):
    path, alpha = tmp_path / "tracks.h5", climada_track(wind_unit=wind_unit)
    if in_a_set:
        write_climada_set(path, [climada_track("BETA", 2), alpha])
    else:
        alpha.to_netcdf(path)
    track = read_track(path, storm="alpha")
    assert_alpha(track)
    np.testing.assert_array_equal(track.rmw, [37_040, 37_040, np.nan])
    assert track.pouter[0] == 101_000
    np.testing.assert_array_equal(check_track(alpha).rmw, track.rmw)


def test_climadas_shorter_tracks_lose_their_padding(tmp_path):
    path = write_climada_set(tmp_path / "tracks.h5", [climada_track(), climada_track("BETA", 2)])
    assert read_track(path, storm="BETA").sizes["time"] == 2
    assert list_storms(path)[1] == "id-BETA BETA (2005-08-28 to 2005-08-29)"


def test_netcdf_variables_go_by_the_names_of_columns_or_by_a_setting(tmp_path):
    own = own_dataset().rename(vmax="max_wind", pmin="core_mb", lat="Y")
    own.assign(r34_ne=("time", [90] * 3, {"units": "km"})).to_netcdf(path := tmp_path / "own.nc")
    with pytest.raises(InputError, match=r"track\.columns"):
        read_track(path)
    with pytest.warns(InputWarning, match="'core_mb' was not read"):
        assert read_track(path, columns={"lat": "Y"}).wind_radius[0, 0, 0] == 90_000
    with pytest.raises(InputError, match="its pmin from 'core'"):
        read_track(path, columns={"lat": "Y", "pmin": "core"})
    own.rename(core_mb="core").to_netcdf(path)
    assert_alpha(read_track(path, columns={"lat": "Y", "pmin": "core"}))


@pytest.mark.parametrize("pressure_scale", [1, 100])
def test_tcrm_gives_pressure_and_size_but_no_wind(tmp_path, pressure_scale):
    path = write_tcrm(tmp_path / "tracks.nc", pressure_scale=pressure_scale)
    east, west = read_track(path, storm="all")
    np.testing.assert_array_equal(east.time, TIMES)
    np.testing.assert_array_equal(east.pmin, np.array(HPA) * 100)
    assert first(west, "lon", "rmw", "pouter") == [pytest.approx(100.3), 30_000, 100_600]
    assert east.vmax.isnull().all()


def test_tcrms_years_are_kept_apart_and_its_winds_need_a_unit(tmp_path):
    paths = [write_tcrm(tmp_path / f"{year}.nc", year, wind=[40] * 3) for year in (0, 1)]
    assert len(read_track(paths, storm="all")) == 4
    assert "track.units" in read_track(paths, storm="0-1").attrs["vmax_fault"]
    assert read_track(paths, storm="0-1", units={"vmax": "m/s"}).vmax[0] == 40


def test_tcrms_csv(save):
    assert first(read_track(save(TCRM_CSV)), "pmin", "pouter", "rmw") == [96_000, 100_600, 30_000]


@pytest.mark.parametrize("title", ["", "Storms of year 7\n"])
def test_a_storm_of_the_storm_data_set_starts_when_it_is_told_to(save, title):
    text = TEXTS["STORM"]
    path = save(title + text + text.replace("  7.0,", "  8.0,"))
    track = read_track(path, storm="7-2", start="2005-08-28T18:00")
    assert_alpha(track)
    assert (track.rmw[0], track.attrs["averaging_period"]) == (35_000, 600)
    with pytest.warns(InputWarning, match=r"7-2 at 2000-08-01 00:00.*track\.start") as caught:
        assert len(read_track(path, storm="all")) == 2
    assert len(caught) == 1


def test_storms_that_the_storm_data_set_lists_twice_are_read_once(save):
    assert_alpha(read_track(save(TEXTS["STORM"] * 2), start=2005082818))


def test_thirteen_numbers_with_real_dates_are_not_the_storm_data_set(save):
    assert track_format(save(TEXTS["STORM"].replace("  7.0,", "2005,"))) is None
    with pytest.raises(InputError, match=r"track\.start does not apply"):
        read_track(save(TEXTS["CSV"]), start=2005082818)


@pytest.mark.parametrize("wrap", [bytes, gzip.compress, lambda m: b"JSXX01 ECMF 281800\r\r\n" + m])
def test_an_ecmwf_forecast_starts_from_the_models_own_centre(save, wrap):
    track = read_track(save(wrap(bufr_message())))
    assert_alpha(track, wind_tolerance=0.051)
    assert (track.attrs["id"], track.attrs["name"]) == ("WP122005", "ALPHA")
    np.testing.assert_array_equal(track.wind_radius[1, 0], [200e3, 190e3, 180e3, np.nan])
    assert track.sizes["isotach"] == 3
    _, _, metres = Geod(ellps="WGS84").inv(0, LAT[0], 0, LAT[0] + 0.3)
    assert track.rmw[0] == pytest.approx(metres, rel=0.005)


@pytest.mark.parametrize("compressed", [True, False])
def test_each_member_of_an_ecmwf_ensemble_has_its_own_track(save, compressed):
    path = save(bufr_message((1, 2, 51), compressed=compressed) + bufr_message(number="70W"))
    for place, technique in enumerate(["M01", 2, "51"]):
        track = read_track(path, technique=technique)
        np.testing.assert_allclose(track.lat, np.array(LAT) + place / 10)
    with pytest.raises(InputError, match="M01, M02, M51"):
        read_track(path)
    assert read_track(path, storm="70W").sizes["time"] == 3


def test_bufr_that_is_cut_short_or_of_something_else(save):
    with pytest.raises(InputError, match="cut short"):
        read_track(save(bufr_message() + bufr_message()[:-9]))
    eccodes = pytest.importorskip("eccodes")
    synop = eccodes.codes_get_message(eccodes.codes_bufr_new_from_samples("BUFR4"))
    with pytest.raises(InputError, match="not a cyclone forecast"):
        read_track(save(synop))


@pytest.mark.parametrize(
    ("limit", "message"),
    [("MAX_BYTES", "limit for a track"), ("MAX_MEMBERS", "3 members"), ("MAX_FIXES", "2 fixes")],
)
def test_the_limits_on_bufr(save, monkeypatch, limit, message):
    monkeypatch.setattr(bufr, limit, 2)
    with pytest.raises(InputError, match=message):
        read_track(save(bufr_message((1, 2, 3))))


def test_the_limit_on_the_storm_data_set(save, monkeypatch):
    monkeypatch.setattr(agencies, "MAX_STREAMED", 10_000)
    with pytest.raises(InputError, match="once unzipped"):
        read_track(save(gzip.compress(TEXTS["STORM"].encode() * 100)))


@pytest.mark.parametrize("name", ["CLIMADA", "TCRM"])
def test_a_small_netcdf_file_that_declares_huge_arrays_is_refused(tmp_path, name):
    with netCDF4.Dataset(path := tmp_path / "huge.nc", "w") as file:
        file.max_sustained_wind_unit = "kn"
        group = file.createGroup("tracks/tracks-0000") if name == "TCRM" else file
        sizes = {"step": 10**9} if name == "TCRM" else {"storm": 10**5, "step": 10**4}
        dimensions = [group.createDimension(key, size) for key, size in sizes.items()]
        for variable in ("time", "lat", "lon", "track"):
            group.createVariable(variable, "f8", dimensions, zlib=True)
    assert track_format(path) == name
    with pytest.raises(InputError, match="limit"):
        read_track(path)


def test_a_netcdf_tracks_epoch_is_read_in_full(tmp_path):
    path = write_tcrm(tmp_path / "a.nc")
    with netCDF4.Dataset(path, "a") as file:
        attrs = {"units": "hours since 1900-01-01 06", "calendar": "gregorian_proleptic"}
        file["tracks/tracks-0000/time"].setncatts(attrs)
    assert read_track(path, storm="0-0").time[0] == TIMES[1]
