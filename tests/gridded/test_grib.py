"""GRIB files that ecCodes writes from its own templates."""

import numpy as np
import pyproj
import pytest

from surgeforce.core.errors import InputError
from surgeforce.readers.gridded.sea import current_source
from surgeforce.readers.gridded.wind import wind_members, wind_source
from tests.gridded.made import LAT, LON, assert_reads_as, stack, wind

eccodes = pytest.importorskip("eccodes")

PARAMETERS = {"u10": 165, "v10": 166, "msl": 151}
REGULAR = {
    "Ni": LON.size,
    "Nj": LAT.size,
    "longitudeOfFirstGridPointInDegrees": 270,
    "longitudeOfLastGridPointInDegrees": 274,
    "latitudeOfFirstGridPointInDegrees": 27,
    "latitudeOfLastGridPointInDegrees": 24,
    "iDirectionIncrementInDegrees": 1,
    "jDirectionIncrementInDegrees": 1,
}


def message(template, name, values, **keys):
    handle = eccodes.codes_grib_new_from_samples(template)
    settings = {"paramId": PARAMETERS[name], "dataDate": 20050827, "dataTime": 0, **keys}
    for key, value in (settings | {"bitsPerValue": 24}).items():
        eccodes.codes_set(handle, key, value)
    if callable(values):
        rows = eccodes.codes_get_array(handle, "pl")
        values = values(np.concatenate([np.arange(size) * 360 / size for size in rows]))
    eccodes.codes_set_values(handle, np.ravel(values).astype(float))
    raw = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return raw


def forecast(edition, **keys):
    dataset = wind().isel(lat=slice(None, None, -1))
    return [
        message(
            f"regular_ll_sfc_grib{edition}", name, dataset[name][step], step=step, **REGULAR, **keys
        )
        for step in range(3)
        for name in PARAMETERS
    ]


def write(tmp_path, messages):
    path = tmp_path / "a.grib"
    path.write_bytes(b"".join(messages))
    return path


def assert_is_the_clean_wind(source):
    clean = wind()
    assert_reads_as(source, clean.assign_coords(lon=LON % 360 if source.grid().lon[0] > 0 else LON))


@pytest.mark.parametrize("edition", [1, 2])
def test_both_editions_read_and_leave_no_index(tmp_path, edition):
    path = write(tmp_path, [b"bulletin heading\r\n", *reversed(forecast(edition))])
    assert_is_the_clean_wind(wind_source(path))
    assert wind_source(path, variables={"u": "10u"}).origin(0, "u10").endswith("u10")
    assert list(tmp_path.iterdir()) == [path]


def test_fields_that_share_a_message(tmp_path):
    def from_product_section(raw):
        at = 16
        while raw[at + 4] != 4:
            at += int.from_bytes(raw[at : at + 4], "big")
        return raw[at:-4]

    first, *others = forecast(2)
    body = first[16:-4] + b"".join(map(from_product_section, others)) + b"7777"
    joined = first[:8] + (16 + len(body)).to_bytes(8, "big") + body
    assert_is_the_clean_wind(wind_source(write(tmp_path, [joined])))


@pytest.mark.parametrize("edition", [1, 2])
def test_a_truncated_file_is_refused(tmp_path, edition):
    with pytest.raises(InputError, match="truncated"):
        wind_source(write(tmp_path, [b"".join(forecast(edition))[:-30]]))


def test_members_need_a_choice(tmp_path):
    keys = {"productDefinitionTemplateNumber": 1}
    path = write(tmp_path, [raw for n in (1, 2) for raw in forecast(2, **keys, number=n)])
    with pytest.raises(InputError, match=r"wind\.member"):
        wind_source(path)
    assert_is_the_clean_wind(wind_source(path, member=2))


def test_a_bitmap_gives_nan(tmp_path):
    values = np.r_[9999, np.ones(19)]
    keys = {**REGULAR, "bitmapPresent": 1}
    path = write(
        tmp_path, [message("regular_ll_sfc_grib2", n, values, **keys) for n in ("u10", "v10")]
    )
    assert np.argwhere(np.isnan(stack(wind_source(path)))).tolist() == [[0, 3, 0]]


@pytest.mark.parametrize(("flag", "expected"), [(1, (8.66, 5.0)), (0, (10, 0))])
def test_wind_along_a_grid_turned_by_30_degrees(tmp_path, flag, expected):
    keys = {
        "Nx": 5,
        "Ny": 4,
        "DxInMetres": 1000,
        "DyInMetres": 1000,
        "jScansPositively": 1,
        "LaDInDegrees": 60,
        "orientationOfTheGridInDegrees": 255,
        "latitudeOfFirstGridPointInDegrees": 50,
        "longitudeOfFirstGridPointInDegrees": 225,
        "resolutionAndComponentFlags": 8 * flag,
    }
    messages = [
        message("polar_stereographic_sfc_grib2", name, np.full(20, value), **keys)
        for name, value in (("u10", 10), ("v10", 0))
    ]
    found = wind_source(write(tmp_path, messages)).read(0, ["u10", "v10"])
    assert (found["u10"][0, 0], found["v10"][0, 0]) == pytest.approx(expected, abs=0.002)


def test_a_reduced_gaussian_grid_is_filled_out(tmp_path):
    def wave(lon):
        return 10 * np.sin(np.radians(lon))

    path = write(
        tmp_path,
        [
            message("reduced_gg_pl_32_grib1", n, wave, indicatorOfTypeOfLevel=1)
            for n in ("u10", "v10")
        ],
    )
    source = wind_source(path)
    assert source.grid().shape == (64, 128) and source.grid().periodic
    assert np.abs(stack(source)[0] - wave(source.grid().lon)).max() < 0.13
    assert "reduced Gaussian" in source.notes[-1]


@pytest.mark.parametrize("by_columns", [0, 1])
@pytest.mark.parametrize(("westward", "southward"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_a_projected_grid_may_start_at_any_corner(tmp_path, westward, southward, by_columns):
    project = pyproj.Proj(proj="stere", lat_0=90, lat_ts=60, lon_0=255, R=6371229)
    west, south = project(225, 50)
    x, y = np.meshgrid(west + 5e4 * np.arange(5), south + 5e4 * np.arange(4))
    lon, lat = (
        part[:: -1 if southward else 1, :: -1 if westward else 1]
        for part in project(x, y, inverse=True)
    )
    keys = {
        "shapeOfTheEarth": 6,
        "Nx": 5,
        "Ny": 4,
        "DxInMetres": 5e4,
        "DyInMetres": 5e4,
        "iScansNegatively": westward,
        "jScansPositively": 1 - southward,
        "jPointsAreConsecutive": by_columns,
        "LaDInDegrees": 60,
        "orientationOfTheGridInDegrees": 255,
        "latitudeOfFirstGridPointInDegrees": lat[0, 0],
        "longitudeOfFirstGridPointInDegrees": lon[0, 0] % 360,
        "resolutionAndComponentFlags": 8,
    }
    messages = [
        message("polar_stereographic_sfc_grib2", name, values.T if by_columns else values, **keys)
        for name, values in (("u10", lat), ("v10", 0 * lat))
    ]
    source = wind_source(write(tmp_path, messages))
    grid, found = source.grid(), source.read(0, ["u10", "v10"])
    turned = np.radians(255 - grid.lon)
    np.testing.assert_allclose(np.sort(grid.lon % 360, None), np.sort(lon % 360, None), atol=1e-4)
    np.testing.assert_allclose(found["u10"], grid.lat * np.cos(turned), atol=0.01)
    np.testing.assert_allclose(found["v10"], grid.lat * np.sin(turned), atol=0.01)


def numbered(edition, value, **keys):
    return message(f"regular_ll_sfc_grib{edition}", "u10", np.full(20, value), **REGULAR, **keys)


@pytest.mark.parametrize(
    ("centre", "table", "pressure"),
    [(7, 131, (2, 102)), (99, 253, (1, 103)), (82, 1, (1, 103)), (34, 200, (2, 102))],
    ids=["NARR", "KNMI", "SMHI", "JRA-55"],
)
def test_local_tables_that_keep_the_wmo_numbers(tmp_path, centre, table, pressure):
    messages = [
        numbered(
            1,
            value,
            centre=centre,
            table2Version=table,
            indicatorOfParameter=number,
            indicatorOfTypeOfLevel=kind,
            level=level,
        )
        for value, number, kind, level in [
            (10, 33, 105, 10),
            (5, 34, 105, 10),
            (30, 33, 105, 100),
            (99_000, *pressure, 0),
        ]
    ]
    source = wind_source(write(tmp_path, messages))
    found = source.read(0, source.names)
    assert {name: each[0, 0] for name, each in found.items()} == {"u10": 10, "v10": 5, "msl": 99e3}


@pytest.mark.parametrize("depth", [0, 1])
def test_currents(tmp_path, depth):
    keys = {"discipline": 10, "parameterCategory": 1, "typeOfFirstFixedSurface": 160}
    messages = [
        numbered(2, value, **keys, level=depth, parameterNumber=number)
        for value, number in ((0.5, 2), (0.25, 3))
    ]
    found = current_source(write(tmp_path, messages)).read(0, ["uo", "vo"])
    assert (found["uo"][0, 0], found["vo"][0, 0]) == (0.5, 0.25)


def test_a_grid_that_eccodes_cannot_place_is_not_called_damaged(tmp_path):
    keys = {"centre": 7, "gridDefinitionTemplateNumber": 32769, "Ni": 5, "Nj": 4}
    messages = [message("regular_ll_sfc_grib2", n, np.arange(20), **keys) for n in ("u10", "v10")]
    with pytest.raises(InputError, match=r"ncep_32769.*wgrib2"):
        wind_source(write(tmp_path, messages))


def test_a_satellite_field_with_no_level_is_passed_over(tmp_path):
    image = numbered(2, 1, productDefinitionTemplateNumber=31)
    assert_is_the_clean_wind(wind_source(write(tmp_path, [image, *forecast(2)])))


def product(value, number=1, template=0, **keys):
    """A message of momentum at 10 m: 0 is the direction, 1 the speed, 2 and 3 the components."""
    kind = {"productDefinitionTemplateNumber": template, "parameterNumber": number}
    return numbered(2, value, **kind, **keys)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("keys", "held"),
    [
        ({"template": 2, "derivedForecast": 2}, "ensemble spread"),
        ({"template": 2, "derivedForecast": 9}, "ensemble maximum"),
        ({"template": 6, "percentileValue": 90}, "percentile 90"),
        ({"template": 5, "probabilityType": 1}, "probability"),
        ({"typeOfGeneratingProcess": 7}, "analysis error"),
        ({"template": 7}, "error"),
        ({"template": 15, "statisticalProcess": 2}, "local maximum"),
    ],
)
def test_a_statistic_is_not_the_wind(tmp_path, keys, held, order):
    direction, speed, other = product(90, 0), product(30), product(3, **keys)
    for variables in (None, {"speed": "10si"}):
        source = wind_source(
            write(tmp_path, [direction, speed, other][::order]), variables=variables
        )
        assert stack(source) == pytest.approx(-30)
    for messages in ([direction, other], [product(3, 2, **keys), product(3, 3, **keys)]):
        with pytest.raises(InputError, match=f"holds the {held} of the"):
            wind_source(write(tmp_path, messages))


def test_an_ensemble_mean_is_a_member_that_yields_to_the_plain_forecast(tmp_path):
    def pair(value, **keys):
        return [product(value, number, **keys) for number in (2, 3)]

    mean = pair(10, template=2, derivedForecast=0)
    assert "the ensemble mean" in wind_source(write(tmp_path, mean)).notes[-1]
    assert stack(wind_source(write(tmp_path, pair(20) + mean))).max() == 20
    path = write(tmp_path, pair(30, template=1, perturbationNumber=4) + mean + pair(20))
    assert wind_members(path) == [4]
    with pytest.raises(InputError, match="members: 4, mean"):
        wind_source(path)
    assert [stack(wind_source(path, member=each)).max() for each in (4, "mean")] == [30, 10]


def test_a_mean_over_time_lies_in_mid_interval_and_yields_to_instants(tmp_path):
    keys = {"template": 8, "typeOfStatisticalProcessing": 0, "stepRange": "3-6"}
    means = [product(10, number, **keys) for number in (2, 3)]
    source = wind_source(write(tmp_path, means))
    assert (
        source.times == [np.datetime64("2005-08-27T04:30")] and "mean over 3 h" in source.notes[0]
    )
    source = wind_source(write(tmp_path, [*means, product(20, 2, step=6), product(20, 3, step=6)]))
    assert source.times.tolist() == [np.datetime64("2005-08-27T06:00:00").item()]


def sea_level(value, number, **keys):
    """NCEP's pressures: 1 is PRMSL, 192 MSLET and 198 MSLMA."""
    kind = {"centre": 7, "parameterCategory": 3, "typeOfFirstFixedSurface": 101}
    return product(value, number, **kind, **keys)


WINDS = [product(5, number, step=step) for step in (0, 3, 6) for number in (2, 3)]


def test_a_pressure_that_is_renamed_within_a_file(tmp_path):
    pressures = [sea_level(98e3, 1), sea_level(95e3, 198, step=3), sea_level(97e3, 1, step=6)]
    source = wind_source(write(tmp_path, WINDS + pressures))
    assert stack(source, "msl")[:, 0, 0].tolist() == [98e3, 95e3, 97e3]


def test_two_pressures_are_never_interleaved(expect_notice, tmp_path):
    pressures = [sea_level(98e3, 1, step=step) for step in (0, 6)]
    path = write(tmp_path, WINDS + pressures + [sea_level(95e3, 192, step=s) for s in (0, 3, 6)])
    with expect_notice(r"MSLET.*wind\.variables\.pressure to mslet"):
        assert stack(wind_source(path), "msl").min() == 98e3
    for name in ("mslet", "MSLET"):
        assert stack(wind_source(path, variables={"pressure": name}), "msl").max() == 95e3


def test_pressure_on_another_grid_of_the_same_file(tmp_path):
    shifted = REGULAR | {"longitudeOfFirstGridPointInDegrees": 269.5}
    shifted["longitudeOfLastGridPointInDegrees"] = 273.5
    values = np.tile(1e5 + 100 * np.arange(5), 4)
    pressure = message("regular_ll_sfc_grib2", "msl", values, **shifted)
    source = wind_source(write(tmp_path, [*WINDS[:2], pressure]))
    assert stack(source, "msl")[0, 0] == pytest.approx(100_050 + 100 * np.arange(5))


@pytest.mark.parametrize(
    ("category", "number", "value"), [(0, 6, 293.15), (1, 1, 55.1), (1, 0, 0.0145)]
)
def test_the_humidity_and_skin_temperature_of_gfs(tmp_path, category, number, value):
    ground = {"typeOfFirstFixedSurface": 1, "parameterCategory": 0}
    messages = [
        product(value, number, parameterCategory=category, level=2),
        product(303.15, 0, parameterCategory=0, level=2),
        product(299, 0, **ground),
        message(
            "regular_ll_sfc_grib2",
            "u10",
            np.arange(20) < 5,
            **REGULAR,
            **ground,
            discipline=2,
            parameterNumber=0,
        ),
    ]
    found = wind_source(write(tmp_path, WINDS[:2] + messages)).read(0, ["q2m", "sst"])
    assert found["q2m"] == pytest.approx(0.0145, rel=0.005)
    np.testing.assert_array_equal(found["sst"][:, 0], [299, 299, 299, np.nan])


def test_the_dew_point_and_sea_temperature_of_era5(tmp_path):
    values = {165: 5, 166: 0, 168: 293.15, 34: 299, 235: 305}
    path = write(tmp_path, [numbered(1, value, paramId=at) for at, value in values.items()])
    found = wind_source(path).read(0, ["q2m", "sst"])
    assert (found["q2m"][0, 0], found["sst"][0, 0]) == pytest.approx((0.0145, 299), rel=0.005)


@pytest.mark.parametrize("south", [0, 1])
def test_a_polar_grid_on_the_ellipsoid(tmp_path, south):
    side = -1 if south else 1
    keys = {"shapeOfTheEarth": 5, "Nx": 5, "Ny": 4, "DxInMetres": 1e5, "DyInMetres": 1e5}
    keys |= {"jScansPositively": 1, "LaDInDegrees": 60 * side, "projectionCentreFlag": 128 * south}
    keys |= {"orientationOfTheGridInDegrees": 210, "longitudeOfFirstGridPointInDegrees": 190}
    keys |= {"latitudeOfFirstGridPointInDegrees": 55 * side}
    messages = [
        message("polar_stereographic_sfc_grib2", n, np.ones(20), **keys) for n in ("u10", "v10")
    ]
    grid = wind_source(write(tmp_path, messages)).grid()
    project = pyproj.Proj(proj="stere", lat_0=90 * side, lat_ts=60 * side, lon_0=210, ellps="WGS84")
    x, y = project(190, 55 * side)
    assert project(grid.lon[-1, -1], grid.lat[-1, -1]) == pytest.approx((x + 4e5, y + 3e5), abs=1)
