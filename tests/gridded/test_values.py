"""Names, units, fill values and times."""

import netCDF4
import numpy as np
import pytest

from surgeforce.core.errors import InputError
from surgeforce.core.variables import ROLES
from surgeforce.readers.gridded import NothingFound
from surgeforce.readers.gridded.wind import wind_source
from tests.gridded.made import START, assert_reads_as, fields, save, stack, wind

MS = {"units": "m/s"}


@pytest.mark.parametrize(
    "spelling",
    [
        "U10M V10M SLP",
        "uas vas psl",
        "uwnd vwnd slp",
        "Uwind Vwind Pair",
        "U_10M V_10M PMSL",
        "10u 10v MSL",
        "VAR_10U VAR_10V MSL",
        "UGRD_10maboveground VGRD_10maboveground PRMSL_meansealevel",
        "ugrd10m vgrd10m prmslmsl",
        "10m_u_component_of_wind 10m_v_component_of_wind mean_sea_level_pressure",
        "wind_u wind_v pressure",
    ],
)
def test_producers_names_are_known(spelling):
    renamed = wind().rename(dict(zip(("u10", "v10", "msl"), spelling.split(), strict=True)))
    assert_reads_as(wind_source(renamed), wind())


@pytest.mark.parametrize("role", ROLES, ids=lambda role: role.title)
def test_every_name_in_the_table_matches_itself(role):
    for name in role.names.split():
        assert role.match(
            name.replace("#", "10").replace("*", "").replace("~", "").replace("@", "gds0").upper()
        )


def test_cf_names_come_first_and_a_tie_is_refused():
    east, north = ({**MS, "standard_name": f"{way}ward_wind"} for way in ("east", "north"))
    dataset = fields(a=(1, east), b=(2, north), uwnd=(3, MS), vwnd=(4, MS))
    assert stack(wind_source(dataset)).mean() == 1
    tied = dataset.assign(c=dataset.a)
    with pytest.raises(InputError, match=r"could be a or c.*wind\.variables\.u"):
        wind_source(tied)
    assert wind_source(tied, variables={"u": "c"}).origin(0, "u10").endswith("variable c")


def test_currents_are_no_wind():
    current = {**MS, "long_name": "surface current"}
    with pytest.raises(NothingFound, match=r"are: u, v.*wind\.variables"):
        wind_source(fields(u=(1, current), v=(1, current)))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variables": {"u": "u1O"}}, r"wind\.variables\.u is 'u1O'.*Did you mean 'u10'"),
        ({"variables": {"presure": "msl"}}, "Did you mean 'pressure'"),
        ({"variables": {"u": "u10", "speed": "v10"}}, "Keep one pair"),
        ({"variables": {"u": "lon"}}, "no longitude and latitude"),
        ({"units": {"u": "furlongs"}}, r"wind\.units\.u is 'furlongs'"),
    ],
)
def test_a_faulty_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        wind_source(wind(), **settings)


@pytest.mark.parametrize(
    ("attrs", "sign"),
    [
        ({}, -1),
        ({"standard_name": "wind_from_direction"}, -1),
        ({"standard_name": "wind_to_direction"}, 1),
    ],
)
def test_speed_and_direction(attrs, sign):
    source = wind_source(fields(wspd=(10, MS), wdir=(30, {"units": "degree", **attrs})))
    assert stack(source, "u10") == pytest.approx(sign * 5)
    assert stack(source, "v10") == pytest.approx(sign * 8.660254)


@pytest.mark.parametrize(
    ("spellings", "value"),
    [
        (["kt", "knots", "Knot", "kts"], 18.52),
        (["km/h", "km h-1", "kilometers per hour", "km/hr"], 10),
        (["m s**-1", "meter second-1", "m.s-1", "M/S", "ms-1", "m s^{-1}", "metres/sec"], 36),
    ],
)
def test_wind_units_are_converted(spellings, value):
    for unit in spellings:
        source = wind_source(fields(u10=(36, {"units": unit}), v10=(0, MS)))
        assert stack(source) == pytest.approx(value), unit


@pytest.mark.parametrize(
    ("unit", "value"),
    [("hPa", 990), ("mb", 990), ("millibar", 990), ("Pa", 99e3), ("", 990), ("", 99e3), ("", 99)],
)
def test_pressure_units_are_converted_or_judged_by_size(unit, value):
    dataset = fields(u10=(1, MS), v10=(0, MS), msl=(value, {"units": unit}))
    assert stack(wind_source(dataset), "msl") == pytest.approx(99e3)


def test_wind_with_no_units_warns_unless_they_are_given(expect_notice):
    dataset = fields(u10=(10, {}), v10=(0, {}))
    with expect_notice(r"no units, and is taken as m/s.*wind\.units"):
        assert stack(wind_source(dataset)) == pytest.approx(10)
    assert stack(wind_source(dataset, units={"u": "kt", "v": "kt"})) == pytest.approx(5.14444)


@pytest.mark.parametrize(("value", "label", "real"), [(1013, "Pa", "hPa"), (101_300, "hPa", "Pa")])
def test_mislabelled_pressure_is_an_error(value, label, real):
    dataset = fields(u10=(1, MS), v10=(0, MS), msl=(value, {"units": label}))
    with pytest.raises(InputError, match=rf"wind\.units\.pressure to {real}"):
        wind_source(dataset)
    with pytest.raises(InputError, match=f"looks like {real}"):
        wind_source(dataset.chunk()).read(0, ["msl"])
    assert stack(wind_source(dataset, units={"pressure": real}), "msl") == pytest.approx(101_300)


def test_no_pressure_is_noted():
    source = wind_source(wind()[["u10", "v10"]])
    assert "msl" not in source.names and "no pressure" in source.notes


@pytest.mark.parametrize("fill", [np.nan, np.inf, -9999, -999, -99.9, 1e20, 9.97e36, 1e300])
def test_an_undeclared_fill_at_the_last_step_is_nan(tmp_path, fill):
    dataset = wind().astype("f8")
    for name in dataset.data_vars:
        dataset[name][-1, 2, 3] = fill
    source = wind_source(save(dataset, tmp_path / "a.nc"))
    for name in source.names:
        assert np.argwhere(np.isnan(stack(source, name))).tolist() == [[2, 2, 3]]


def test_declared_fills_and_unwritten_records_are_nan(tmp_path):
    path = save(wind()[["v10"]], tmp_path / "a.nc", format="NETCDF3_CLASSIC")
    with netCDF4.Dataset(path, "a") as file:
        u = file.createVariable("u10", "i2", ("time", "lat", "lon"))
        u.setncatts({"units": "m/s", "scale_factor": 0.001, "missing_value": np.int16(77)})
        u.set_auto_maskandscale(False)
        u[0], u[1] = 5000, 77
    np.testing.assert_allclose(stack(wind_source(path))[:, 0, 0], [5, np.nan, np.nan], rtol=1e-6)


def timed(values, **attrs):
    return wind().assign_coords(time=("time", values, attrs))


@pytest.mark.parametrize(
    "dataset",
    [
        timed([6, 7, 8], units="hours since 2005-08-26 18"),
        timed([0, 1, 2], units="Hours since 2005-08-26T18:00:00-6:00"),
        timed([0, 60, 120], units="minutes since 2005-8-27 0:0:0.0 UTC"),
        timed(732186 + np.arange(3) / 24, units="days since 1-1-1 00:00:0.0"),
        timed(np.float32(38589 + np.arange(3) / 24), units="days since 1900-01-01"),
        timed(20050827 + np.arange(3) / 24, units="day as %Y%m%d.%f"),
        timed(5 * 365 + 238 + np.arange(3) / 24, units="days since 2000-01-01", calendar="noleap"),
        timed(236 + np.arange(3) / 24, units="days since 2005-01-01", calendar="360_day"),
        timed([f"2005-08-27T0{hour}:00:00Z" for hour in range(3)]),
        wind().convert_calendar("noleap"),
    ],
)
def test_times_are_decoded(tmp_path, dataset):
    for source in (dataset, save(dataset, tmp_path / "a.nc")):
        np.testing.assert_array_equal(wind_source(source).times, wind().time)


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        (timed([57, 58, 59], units="days since 2005-01-01", calendar="360_day"), "no real date"),
        (timed([0, 1, 2], units="months since 2005-01-01"), "counts in 'months'"),
        (timed([0, 1, 2], units="hours since 2005-01-01 00:00 EST"), "in UTC or with an offset"),
        (timed([0, 1, 2], units="days"), "give no dates"),
        (timed([0, 1, np.nan], units="days since 2005-01-01"), "record 3 has no value"),
        (timed([0, 1, 1e11], units="days since 2005-01-01"), "give no dates"),
        (timed([0, 1, 1e7], units="days since 2005-01-01"), "give no dates"),
        (wind().isel(time=0, drop=True), "has no time"),
    ],
)
def test_faulty_times_are_refused(tmp_path, dataset, message):
    with pytest.raises(InputError, match=message):
        wind_source(save(dataset, tmp_path / "a.nc"))


def test_a_scalar_time_is_one_step(tmp_path):
    assert list(wind_source(save(wind().isel(time=0), tmp_path / "a.nc")).times) == [START]
