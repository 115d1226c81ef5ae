"""A field is known by all that its metadata says: statistic, member, averaging and convention."""

from contextlib import nullcontext

import netCDF4
import numpy as np
import pytest
import xarray as xr

from surgeforce.config.weather import WindFiles
from surgeforce.core.errors import InputError
from surgeforce.readers.gridded.sea import wave_source
from surgeforce.readers.gridded.wind import wind_members, wind_source
from tests.gridded.made import HOUR, START, fields, read_all, save, stack, wind

MS, PA, DEGREES = {"units": "m/s"}, {"units": "Pa"}, {"units": "degrees"}


@pytest.mark.parametrize(
    ("attrs", "held"),
    [
        ({"cell_methods": "area: mean realization: standard_deviation"}, "standard deviation"),
        ({"cell_methods": "time: maximum (interval: 1 hour)"}, "maximum over time"),
        ({"GRIB_dataType": "es"}, "ensemble spread"),
        ({"GRIB_stepType": "max"}, "maximum over time"),
        ({"long_name": "90th percentile of the wind"}, "percentile"),
        ({"standard_name": "eastward_wind standard_error"}, "standard error"),
    ],
)
def test_a_statistic_is_never_taken_for_the_wind(expect_notice, tmp_path, attrs, held):
    other = save(fields(u10=(3, MS | attrs), v10=(3, MS | attrs)), tmp_path / "b.nc")
    with pytest.raises(InputError, match=f"holds the {held}.* not the eastward wind itself"):
        wind_source(other)
    with expect_notice(f"holds the {held}"):
        assert stack(wind_source(other, variables={"u": "u10", "v": "v10"})).max() == 3
    save(fields(u10=(30, MS), v10=(0, MS)), tmp_path / "a.nc")
    for variables in (None, {"u": "u10"}):
        with expect_notice("Nothing is read from b.nc"):
            assert stack(wind_source(tmp_path / "*.nc", variables=variables)).min() == 30


@pytest.mark.parametrize(
    "attrs",
    [
        {"cell_methods": "time: snapshot"},
        {"cell_methods": "time: interpolated"},
        {"long_name": "Bias-corrected by quantile mapping"},
        {"long_name": "Variance-scaled"},
        {"long_name": "Std. Atm. Reduction"},
        {"long_name": "Climatology plus anomaly"},
    ],
)
def test_words_that_only_say_how_the_values_were_made(attrs):
    dataset = fields(u10=(3, MS | attrs), v10=(4, MS | attrs), msl=(99e3, PA | attrs))
    assert read_all(wind_source(dataset)) == {"u10": [3] * 3, "v10": [4] * 3, "msl": [99e3] * 3}


def test_a_statistic_of_the_pressure_is_left_out_with_a_warning(expect_notice):
    dataset = fields(u10=(3, MS), v10=(4, MS), msl=(99e3, PA | {"cell_methods": "time: minimum"}))
    with expect_notice("No pressure is read.*minimum over time"):
        assert "msl" not in wind_source(dataset).names
    assert "msl" not in wind_source(dataset, variables={"pressure": "none"}).names


def test_a_quantile_that_xarray_took_is_refused_and_a_gust_may_be_a_maximum():
    with pytest.raises(InputError, match="holds the quantile"):
        wind_source(wind().expand_dims(number=2).quantile(0.9, "number", keep_attrs=True))
    gust = fields(gust=(9, MS | {"cell_methods": "time: maximum"}))
    assert "gust" in wind_source(wind().merge(gust)).names


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_members_with_text_labels(tmp_path, kind):
    members = xr.concat([fields(uas=(u, MS), vas=(0, MS)) for u in (15, 25, 35)], "member_id")
    members = members.assign_coords(member_id=["r1i1p1f1", "r2i1p1f1", "r10i1p1f1"])
    path = save(members, tmp_path / "a.nc", format=kind)
    with pytest.raises(InputError, match="r1i1p1f1, r2i1p1f1, r10i1p1f1"):
        wind_source(path)
    assert wind_members(path) == ["r1i1p1f1", "r2i1p1f1", "r10i1p1f1"] and not wind_members(wind())
    member = WindFiles(path=path, member="r2i1p1f1").member
    assert stack(wind_source(path, member=member)).mean() == 25
    assert stack(wind_source(path, member=WindFiles(path=path, member=2).member)).mean() == 35
    beside = members.reset_index("member_id").rename_vars(member_id="label")
    assert stack(wind_source(beside, member="r2i1p1f1")).mean() == 25


def test_members_that_part_late_and_far_from_the_corner_are_noticed(expect_notice, tmp_path):
    one = wind([0, 6, 12], lon=np.arange(250.0))
    save(one, tmp_path / "1.nc")
    one.v10[1:, -1, -1] += 5
    save(one, tmp_path / "2.nc")
    with expect_notice(r"differ at 2005-08-27 06:00.*ensemble members.*only one in wind\.path"):
        wind_source(tmp_path / "*.nc")


def means(method="time: mean"):
    attrs = MS | {"cell_methods": method}
    point = PA | {"cell_methods": "time: point"}
    dataset = fields([3, 6, 9], u10=(10, attrs), v10=(0, attrs), msl=(99e3, point))
    dataset["msl"][1:] = 98e3
    dataset["time_bnds"] = xr.concat([dataset.time - 3 * HOUR, dataset.time], "nv").T
    dataset.time.attrs["bounds"] = "time_bnds"
    dataset.time.encoding["units"] = "hours since 2005-08-27"
    return dataset


@pytest.mark.parametrize("method", ["time: mean", "area: time: mean", "time: mean (interval: 1 h)"])
def test_a_mean_lies_in_the_middle_of_its_bounds(tmp_path, method):
    path = save(means(method), tmp_path / "a.nc")
    with xr.open_dataset(path, decode_coords="all") as opened:
        loaded = opened.load()
    for source in map(wind_source, (path, means(method), loaded)):
        assert ((source.times - START) / HOUR).tolist() == [1.5, 4.5, 7.5]
        assert "a mean over 3 h" in source.notes[0]
        assert read_all(source)["msl"] == [99e3, 98.5e3, 98e3]


def test_a_mean_may_be_called_an_average_and_have_its_bounds_transposed():
    source = wind_source(means("time: average").transpose("nv", ...))
    assert ((source.times - START) / HOUR).tolist() == [1.5, 4.5, 7.5]
    assert (wind_source(means("time: instantaneous")).times[0] - START) / HOUR == 3


def test_instants_keep_their_times_and_a_mean_with_no_bounds_is_doubted(expect_notice):
    assert wind_source(means("area: mean time: point")).times[0] == START + 3 * HOUR
    bare = means().drop_vars("time_bnds")
    with expect_notice("no bounds say which interval"):
        assert wind_source(bare).times[0] == START + 3 * HOUR
    centred = wind_source(bare.assign_coords(time=bare.time - 1.5 * HOUR))
    assert "a mean over time" in centred.notes[0]


def bearing(**attrs):
    return fields(wind_speed=(20, MS), wind_dir=(90, DEGREES | attrs))


@pytest.mark.parametrize(
    ("comment", "u"),
    [
        ("Meteorological convention, not the oceanographic one.", -20),
        ("Direction the wind blows from (not towards)", -20),
        ("Meteorological. For the oceanographic convention, add 180 degrees.", -20),
        ("Converted from oceanographic to meteorological convention", -20),
        ("Provided by the National Oceanographic Data Center", -20),
        ("The oceanographic convention is not used", -20),
        ("0 is a wind from the north, increasing towards the east", -20),
        ("0 = wind blowing towards the south, 90 = towards the west", -20),
        ("0 degrees is a wind from the south", 20),
        ("Oceanographic convention", 20),
        ("Oceanographic rather than meteorological convention", 20),
        ("Not meteorological but oceanographic", 20),
        ("Where it blows towards, clockwise from north. Norwegian Meteorological Institute", 20),
    ],
)
def test_a_comment_on_the_direction(expect_notice, comment, u):
    with expect_notice("where the wind goes") if u > 0 else nullcontext():
        assert stack(wind_source(bearing(comment=comment))) == pytest.approx(u)


@pytest.mark.parametrize("comment", ["oceanographic; meteorological", "Not meteorological"])
def test_a_direction_whose_convention_is_unclear_needs_a_setting(expect_notice, comment):
    dataset = bearing(comment=comment)
    with expect_notice(r"wind\.units\.direction"):
        assert stack(wind_source(dataset)) == pytest.approx(-20)
    for unit, u in (("degrees_from", -20), ("degrees_to", 20)):
        assert stack(wind_source(dataset, units={"direction": unit})) == pytest.approx(u)


def test_a_u10_that_is_a_speed_is_no_component():
    speed = (30, MS | {"long_name": "10m wind speed"})
    low = MS | {"long_name": "Lowest model level wind"}
    dataset = fields(U10=speed, UBOT=(-28, low), VBOT=(21, low))
    for variables in (None, {"v": "VBOT"}, {"u": "U10", "v": "VBOT"}):
        with pytest.raises(InputError, match="U10 is a speed"):
            wind_source(dataset, variables=variables)
    found = read_all(wind_source(dataset, variables={"speed": "U10", "u": "UBOT", "v": "VBOT"}))
    assert (found["u10"][0], found["v10"][0]) == pytest.approx((-24, 18))
    assert stack(wind_source(fields(U10=speed, wdir=(90, DEGREES)))) == pytest.approx(-30)


@pytest.mark.parametrize("words", ["wind speed", "U-component of wind speed", "Zonal wind speed"])
def test_components_may_be_called_speeds(words):
    dataset = fields(U10=(-5, MS | {"long_name": words}), V10=(1, MS | {"long_name": words}))
    assert stack(wind_source(dataset)).max() == -5


@pytest.mark.parametrize("components_first", [True, False])
def test_an_archive_that_changes_form(tmp_path, components_first):
    early, late = ([0, 1], [2, 3]) if components_first else ([2, 3], [0, 1])
    save(fields(early, u10=(-20, MS), v10=(0, MS), msl=(99e3, PA)), tmp_path / "1.nc")
    save(fields(late, si10=(30, MS), wdir10=(90, DEGREES), msl=(98e3, PA)), tmp_path / "2.nc")
    expected = [-20, -20, -30, -30]
    assert (
        read_all(wind_source(tmp_path / "*.nc"))["u10"]
        == expected[:: 1 if components_first else -1]
    )


@pytest.mark.parametrize("names", [("east", "north"), ("u100", "v100"), ("si10", "other")])
def test_a_file_that_gives_only_its_pressure_is_named(expect_notice, tmp_path, names):
    save(wind([0, 1]), tmp_path / "1.nc")
    save(wind([2, 3]).rename(u10=names[0], v10=names[1]), tmp_path / "2.nc")
    with expect_notice(f"No wind is read from the file of 2.nc, variable {names[0]}"):
        assert wind_source(tmp_path / "*.nc").times.size == 2


def test_pressure_for_a_longer_period_is_no_cause_for_doubt(tmp_path):
    save(wind([0, 1]), tmp_path / "1.nc")
    save(wind([2, 3])[["msl"]], tmp_path / "2.nc")
    assert "2 of whose times lie beyond" in wind_source(tmp_path / "*.nc").notes[1]


def test_a_component_with_no_partner_at_some_times_is_named(expect_notice, tmp_path):
    save(wind([0, 1]), tmp_path / "1.nc")
    save(wind([2, 3])[["v10"]], tmp_path / "2.nc")
    with expect_notice("2.nc, variable v10 has records from 2005-08-27 02:00.*no eastward wind"):
        wind_source(tmp_path / "*.nc")


def test_waves_under_the_long_names_of_arco_era5(expect_notice):
    height = {"significant_height_of_combined_wind_waves_and_swell": (7.5, {"units": "m"})}
    seconds = {"units": "s"}
    dataset = fields(**height, peak_wave_period=(12, seconds), mean_wave_period=(10, seconds))
    assert read_all(wave_source(dataset)) == {"hs": [7.5] * 3, "tp": [12] * 3}
    with expect_notice("energy period"):
        assert stack(wave_source(dataset.drop_vars("peak_wave_period")), "tp") == pytest.approx(11)
    assert wave_source(fields(unheard_of=(2, {"units": "m", "short_name": "swh"}))).names == {"hs"}


def timed(tmp_path, counts, **attrs):
    return save(wind().assign_coords(time=("time", counts, attrs)), tmp_path / "a.nc")


EIGHTHS = np.float32([0, 0.125, 0.25])


@pytest.mark.parametrize(
    ("counts", "attrs"),
    [
        (EIGHTHS, {"units": "days since 2005-8-27 00:00:00+UTC", "base_date": [2005, 8, 27, 0]}),
        (EIGHTHS, {"units": "days", "base_date": [2005, 8, 27, 0]}),
        (EIGHTHS, {"units": "days since base_date", "base_date": [2005, 8, 27]}),
        (EIGHTHS + 1, {"base_date": [2005.0, 8.0, 26.0, 6.0]}),
        (EIGHTHS, {"units": "days", "base_date": "2005, 8, 27, 0"}),
        ([0, 3, 6], {"units": "hours since 2005-08-27", "calendar": "gregorian_proleptic"}),
        ([0, 3, 6], {"units": "hours since 2005-08-27", "calendar": "365.0 days in every year"}),
    ],
)
def test_the_times_of_schism_and_roms(tmp_path, counts, attrs):
    times = wind_source(timed(tmp_path, counts, **attrs)).times
    assert ((times - START) / HOUR).tolist() == [0, 3, 6]


def test_units_and_a_base_date_that_disagree_are_noticed(expect_notice, tmp_path):
    path = timed(tmp_path, EIGHTHS, units="days since 2005-08-27 06:00", base_date=[2005, 8, 27, 6])
    with expect_notice("SCHISM would count from midnight"):
        assert wind_source(path).times[0] == START + 6 * HOUR


ODD = ["", "?", "time: " * 50, "a b: c", 7, -1.5, np.nan, [1, 2], [2005, 13, 45, 0], [1e30] * 3]


@pytest.mark.parametrize(
    ("name", "attribute"),
    [
        *(("time", each) for each in ("bounds", "base_date", "calendar")),
        *(("time_bnds", each) for each in ("units", "calendar", "scale_factor")),
        *(("u10", each) for each in ("cell_methods", "short_name", "GRIB_Latin1InDegrees")),
        ("u10", "GRIB_LoVInDegrees"),
    ],
)
def test_damaged_attributes_give_a_result_or_an_input_error(noticed, tmp_path, name, attribute):
    dataset = means()
    dataset.time.encoding = {"units": "days since 2005-08-27", "dtype": "f8"}
    dataset.time_bnds.encoding = dataset.time.encoding
    dataset.u10.attrs |= {"GRIB_gridType": "lambert", "GRIB_uvRelativeToGrid": 1}
    dataset.u10.attrs |= {"GRIB_Latin1InDegrees": 25, "GRIB_LoVInDegrees": 265}
    whole = save(dataset, tmp_path / "a.nc", format="NETCDF3_CLASSIC").read_bytes()
    for at, value in enumerate(ODD):
        path = tmp_path / f"damaged{at}.nc"
        path.write_bytes(whole)
        with netCDF4.Dataset(path, "a") as file:
            file[name].setncattr(attribute, value)
        try:
            source = wind_source(path)
            speed = np.hypot(stack(source), stack(source, "v10"))
        except InputError as error:
            assert path.name in str(error)
        else:
            assert speed == pytest.approx(10)
    noticed.clear()
