import gzip
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from surgeforce.core.errors import InputError, InputWarning
from surgeforce.readers.tracks import (
    check_track,
    list_storms,
    read_track,
    read_tracks,
    track_format,
)
from surgeforce.readers.tracks.dataset import track_dataset
from surgeforce.readers.tracks.formats import NETCDF_FORMATS, TEXT_FORMATS
from tests.tracks.synthetic import (
    IBTRACS_3,
    IBTRACS_ROWS,
    KT,
    TEXTS,
    TIMES,
    assert_alpha,
    climada_track,
    own_dataset,
    write_ibtracs,
)

# STORM has neither names nor dates, and TCRM has no wind. They are tested by themselves.
NAMES = [entry.name for entry in TEXT_FORMATS if entry.name != "STORM"]
PERIODS = {"JMA": 600, "CMA": 120, "CSV": None}
WRITERS = {
    "IBTrACS NetCDF": write_ibtracs,
    "NetCDF": lambda path: own_dataset().to_netcdf(path),
    "CLIMADA": lambda path: climada_track().to_netcdf(path),
}
SAVED = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "spaced out": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "titled": lambda text: ("Track of the storm\n" + text.rstrip()).encode(),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("name", NAMES)
def test_every_text_format_gives_the_same_storm(save, name, way):
    path = save(SAVED[way](TEXTS[name]))
    track = read_track(path)
    # CMA and TCVitals round the wind to whole m/s.
    assert_alpha(track, wind_tolerance=0.5 if name in ("CMA", "TCVitals") else 1e-6)
    assert track_format(path) == track.attrs["format"] == name
    assert track.attrs["name"] == "ALPHA"
    assert track.attrs.get("averaging_period") == PERIODS.get(name, 60)
    assert "ALPHA (2005-08-28 to 2005-08-29)" in list_storms(path)[0]


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("name", [entry.name for entry in NETCDF_FORMATS if entry.name != "TCRM"])
def test_every_netcdf_format_gives_the_same_storm(tmp_path, name, zipped):
    path = tmp_path / "track.nc"
    WRITERS[name](path)
    if zipped:
        path.write_bytes(gzip.compress(path.read_bytes()))
    assert track_format(path) == name
    assert_alpha(read_track(path, storm="alpha"))


@pytest.mark.parametrize("name", NAMES)
def test_a_track_survives_netcdf_and_checking(save, tmp_path, name):
    track = read_track(save(TEXTS[name]))
    track.to_netcdf(tmp_path / "saved.nc")
    back = read_track(tmp_path / "saved.nc")
    xr.testing.assert_equal(back, track)
    assert back.attrs.get("averaging_period") == track.attrs.get("averaging_period")
    xr.testing.assert_identical(track_dataset(check_track(track)), track)


@pytest.mark.parametrize(
    ("name", "radii", "rmw"),
    [
        ("ATCF", [185_200, 166_680, 148_160, np.nan], 37_040),
        ("HURDAT2", [185_200, 166_680, 148_160, np.nan], 37_040),
        ("TCVitals", [185_000, 167_000, 148_000, np.nan], 37_000),
    ],
)
def test_sizes_are_metres_and_never_zero(save, name, radii, rmw):
    fix = read_track(save(TEXTS[name])).isel(time=0)
    np.testing.assert_allclose(fix.isotach, np.array([34, 50, 64]) * KT)
    np.testing.assert_allclose(fix.wind_radius[0], radii)
    assert fix.wind_radius[1].isnull().all()
    assert fix.rmw == rmw


def test_jma_radii_follow_the_off_centre_circle(save):
    radii = read_track(save(TEXTS["JMA"])).wind_radius[0] / 1852
    np.testing.assert_allclose(radii.sel(isotach=30 * KT), [400, 200, 100, 200])
    np.testing.assert_allclose(radii.sel(isotach=50 * KT), 60)


def test_early_jma_storms_have_no_wind_and_belong_to_the_last_century(save):
    header = "66666 5101  002      5101 0 6                                    19901017\n"
    track = read_track(save(header + "50123118 002 2 200 1795 1010\n51010100 002 9 205 1810  990"))
    assert track.time[0] == np.datetime64("1950-12-31T18:00")
    assert track.lon[1] == -179
    assert track.vmax.isnull().all()


def test_old_hurdat2_has_no_radius_of_maximum_wind(save):
    track = read_track(save(TEXTS["HURDAT2"].replace("   20\n", "\n")))
    assert_alpha(track)
    assert track.rmw.isnull().all()


def test_hurdat2_from_a_spreadsheet(save):
    text = TEXTS["HURDAT2"].replace(" ", "").replace(",0600", ",600").replace(",0000", ",0")
    assert_alpha(read_track(save(text.replace(",", ";"))))


@pytest.mark.parametrize("name", ["HURDAT2", "JMA", "CMA"])
def test_a_storm_with_fewer_rows_than_its_header_counts_warns(save, name):
    with pytest.warns(InputWarning, match="counts 3 rows, but 2 follow"):
        read_track(save("".join(TEXTS[name].splitlines(keepends=True)[:-1])))


def test_a_later_tcvitals_row_corrects_an_earlier_one(save):
    first = TEXTS["TCVitals"].splitlines()[0]
    track = read_track(
        save(TEXTS["TCVitals"] + first.replace("254N", "250N").replace("1001", "0990"))
    )
    assert (track.lat[0], track.pmin[0]) == (25.0, 99_000)
    assert "gave way" in track.attrs["notes"]


@pytest.mark.parametrize("name", ["ALPHA    :", "ALPHABETA:"])
def test_the_flag_on_a_storms_first_tcvitals_report(save, name):
    track = read_track(
        save(TEXTS["TCVitals"].replace("ALPHA     ", name, 1)), storm=name.strip(" :")
    )
    assert_alpha(track, wind_tolerance=0.5)


@pytest.mark.parametrize(("year", "storm"), [("2105", None), ("2004", "alpha"), ("1905", "all")])
@pytest.mark.parametrize("fix", range(3))
@pytest.mark.parametrize("name", NAMES)
def test_a_mistyped_year_in_any_row_is_refused_with_its_line(save, name, fix, year, storm):
    lines = TEXTS[name].splitlines()
    at = len(lines) - 3 + fix
    old, new = ("05", "06" if year == "2105" else "04") if name == "JMA" else ("2005", year)
    lines[at] = re.sub(f"{old}(?=-?08)", new, lines[at])
    with pytest.raises(InputError, match=rf"txt, line {at + 1}: .*Correct the year"):
        read_tracks(save("\n".join(lines)), storm=storm, period=(TIMES[0], TIMES[-1]))


@pytest.mark.parametrize(
    "time",
    [
        "2005-08-28T21:00",
        pd.Timestamp("2005-08-28T21:00"),
        np.datetime64("2005-08-28T21:00:00"),
        np.datetime64("2005-08-28T21", "ns"),
        xr.DataArray(pd.date_range("2005-08-28T21", periods=1), dims="time"),
    ],
    ids=lambda time: type(time).__name__,
)
def test_a_track_interpolates_to_any_kind_of_time(save, time):
    assert read_track(save(TEXTS["CSV"])).interp(time=time).lat.item() == pytest.approx(25.7)


def test_years_beyond_nanoseconds_stay_right(save):
    assert read_track(save(TEXTS["CSV"].replace("2005", "2505"))).time.dt.year[0] == 2505


@pytest.mark.parametrize(
    ("text", "period"),
    [
        (IBTRACS_3, 600),
        (IBTRACS_3.split("\n", 3)[3], 600),
        (IBTRACS_ROWS, 60),
        (TEXTS["IBTrACS CSV"].lower().replace("n25", "N25"), 60),
        (TEXTS["IBTrACS CSV"].replace(",", ";").replace(".", ","), 60),
        (re.sub(r"2005-08-(\d\d)", r"8/\1/2005", TEXTS["IBTrACS CSV"]), 60),
        (re.sub(r"(?m)^(.+)$", r'1,"\1"', TEXTS["IBTrACS CSV"].replace(",", '","')), 60),
    ],
    ids=["v3", "v3 bare", "v4 bare", "lower case", "semicolons", "US dates", "quoted with index"],
)
def test_kinds_of_ibtracs_csv(save, text, period):
    track = read_track(save(text))
    assert_alpha(track)
    assert track.attrs["averaging_period"] == period


def test_ibtracs_falls_back_on_the_wmo_agency_and_its_averaging(save):
    lines = TEXTS["IBTrACS CSV"].splitlines()
    rows = [line.rsplit(",", 2)[0] + ", , " for line in lines[2:]]
    track = read_track(save("\n".join(lines[:2] + rows)))
    np.testing.assert_allclose(track.vmax, 55 * KT)
    assert track.attrs["averaging_period"] == 600


@pytest.mark.parametrize("version", ["4", "3-wmo", "3-all"])
def test_kinds_of_ibtracs_netcdf(tmp_path, version):
    path = write_ibtracs(tmp_path / "ibtracs.nc", version)
    assert_alpha(read_track(path, storm="2005240N25130"))
    assert read_track(path, storm="Beta").time.dt.year[0] == 2006


def test_truncated_netcdf_says_so(tmp_path):
    path = write_ibtracs(tmp_path / "ibtracs.nc")
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="truncated or damaged"):
        read_track(path)


def test_what_is_no_track_has_no_format(save, tmp_path):
    wind = xr.Dataset(coords={"time": [0, 1], "lat": [0, 1], "lon": [0, 1]})
    wind.to_netcdf(tmp_path / "wind.nc")
    others = [b"", b"GRIB\0\0\0\2", b"\x89HDF\r\n", b"mesh\n1 3\n1 -72.0 40.0 4.0\n", b"<html>"]
    paths = [save(content, f"{n}.dat") for n, content in enumerate(others)]
    for path in [*paths, tmp_path, tmp_path / "wind.nc", tmp_path / "absent"]:
        assert track_format(path) is None
        with pytest.raises(InputError):
            read_track(path)


def test_a_users_dataset_is_sorted_converted_and_filled_without_being_changed():
    own = own_dataset().isel(time=[2, 0, 1]).rename(lat="latitude")
    own["vmax"] = (own.vmax / KT).assign_attrs(units="knots")
    own["pmin"] = own.pmin / 100
    before = own.copy(deep=True)
    track = track_dataset(check_track(own))
    assert_alpha(track)
    assert track.rmw.isnull().all()
    assert track.wind_radius.dims == ("time", "isotach", "quadrant")
    xr.testing.assert_identical(own, before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda own: own.drop_vars("lon"), "has no lon"),
        (lambda own: own.assign_coords(time=TIMES + np.array([0, 0, 365], "m8[D]")), "fix 3.*year"),
        (lambda own: own.assign_coords(time=[0, 1, 2]), "real dates"),
        (lambda own: own.assign(lat=("time", [25, np.nan, 26])), "fix 2: the latitude"),
        (lambda own: own.assign(lat=("time", [25, 62, 26])), "fix 2.*jumps"),
        (lambda own: own.assign(rmw=("time", [30, 30, 30])), "radius of maximum wind is 0.03 km"),
        (lambda own: own.assign(pmin=("time", [1013] * 3, {"units": "Pa"})), "10.13 hPa"),
        (lambda own: own.isel(time=[0]), "at least two"),
        (lambda own: own.to_dataframe(), "DataFrame"),
    ],
)
def test_a_users_dataset_meets_the_same_rules(change, message):
    with pytest.raises(InputError, match=message):
        check_track(change(own_dataset()))
