"""Layouts, seams, projections and rotation."""

import numpy as np
import pyproj
import pytest
import xarray as xr

from surgeforce.core.errors import InputError
from surgeforce.readers.gridded.axes import clean
from surgeforce.readers.gridded.wind import wind_source
from tests.gridded.made import LAT, LON, assert_reads_as, fields, pattern, save, stack, wind

BACKWARD = slice(None, None, -1)
MS = {"units": "m/s"}


def with_2d_coordinates(dataset):
    lat, lon = xr.broadcast(dataset.lat, dataset.lon)
    renamed = dataset.drop_vars(["lat", "lon"]).rename(lat="j", lon="i")
    return renamed.assign_coords(nav_lat=(("j", "i"), lat.values), nav_lon=(("j", "i"), lon.values))


DISGUISES = {
    "descending latitude": lambda ds: ds.isel(lat=BACKWARD),
    "descending longitude": lambda ds: ds.isel(lon=BACKWARD),
    "shuffled": lambda ds: ds.isel(lon=[2, 0, 1, 4, 3], lat=[1, 0, 3, 2], time=[2, 0, 1]),
    "another order": lambda ds: ds.transpose("lon", "time", "lat"),
    "one height": lambda ds: ds.expand_dims(height=[10.0], axis=1),
    "one member": lambda ds: ds.expand_dims(number=[3]),
    "one unknown": lambda ds: ds.expand_dims("record", axis=3),
    "float64": lambda ds: ds.astype("f8"),
    "2-D coordinates": lambda ds: with_2d_coordinates(ds.isel(lat=BACKWARD)),
    "2-D and transposed": lambda ds: with_2d_coordinates(ds).transpose("time", "i", "j"),
}


@pytest.mark.parametrize("disguise", DISGUISES)
def test_a_disguised_file_reads_as_the_clean_one(tmp_path, disguise):
    dataset = DISGUISES[disguise](wind())
    for source in map(wind_source, (dataset, save(dataset, tmp_path / "a.nc"))):
        assert_reads_as(source, wind())
        for rows, columns in [(slice(1, 3), slice(2, 5)), (slice(0, 4, 2), slice(3, 3))]:
            window = source.read(1, ["u10"], rows, columns)["u10"]
            np.testing.assert_array_equal(window, wind().u10[1, rows, columns])
            assert window.flags.c_contiguous and window.dtype == np.float32


@pytest.mark.parametrize(
    ("stored", "expected", "periodic"),
    [
        ([350, 355, 0, 5], [-10, -5, 0, 5], False),
        ([0, 5, 350, 355], [-10, -5, 0, 5], False),
        ([170, 175, -180, -175], [170, 175, 180, 185], False),
        ([-180, -175, 170, 175, 180], [170, 175, 180, 185], False),
        ([*range(0, 101, 10), *range(260, 360, 10)], range(-100, 101, 10), False),
        (range(0, 361, 30), range(0, 360, 30), True),
        (range(-180, 181, 30), range(-180, 180, 30), True),
        (np.arange(180, 540, 30) % 360, range(-180, 180, 30), True),
    ],
)
def test_longitudes_become_one_eastward_run(tmp_path, stored, expected, periodic):
    source = wind_source(save(wind(lon=np.array(stored, float)), tmp_path / "a.nc"))
    assert_reads_as(source, wind(lon=np.array(expected, float)))
    assert source.grid().periodic == periodic
    window = source.read(0, ["u10"], columns=slice(1, 4))["u10"]
    np.testing.assert_array_equal(window, stack(source)[0, :, 1:4])


@pytest.mark.parametrize("axis", [260 + np.arange(900) / 10, -98 + np.arange(1, 300) / 12])
def test_float32_axes_are_restored(axis):
    np.testing.assert_allclose(clean(axis.astype("f4")), axis, rtol=0, atol=1e-11)


def test_gaussian_latitudes_are_left_uneven():
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(48)[0]))
    np.testing.assert_allclose(clean(lat.astype("f4")), lat, atol=1e-5)


def test_axes_that_move_with_time(tmp_path):
    steps = [
        wind([hour], lon=LON - hour).rename_dims(lon="x").reset_index("lon") for hour in (0, 1)
    ]
    dataset = xr.concat(steps, "time", coords="different", compat="equals")
    source = wind_source(save(dataset, tmp_path / "a.nc"))
    assert source.moving and source.grid(1).lon[0] == -91
    np.testing.assert_array_equal(stack(source)[1:], pattern([1], LON - 1, LAT))


def on_projection(mapping, x, y, unit, standard_name="x_wind"):
    """A wind of 10 m/s along x."""
    dataset = fields(u10=(10, MS), v10=(0, MS)).rename(lon="x", lat="y")
    dataset = dataset.assign_coords(x=("x", x, {"units": unit}), y=("y", y, {"units": unit}))
    dataset["crs"] = ((), 0, mapping)
    for name in ("u10", "v10"):
        dataset[name].attrs = {**MS, "grid_mapping": "crs"}
    if standard_name:
        dataset.u10.attrs["standard_name"] = standard_name
    return dataset


LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": 25.0,
    "longitude_of_central_meridian": 265.0,
    "latitude_of_projection_origin": 25.0,
    "earth_radius": 6371229.0,
}
POLAR = pyproj.CRS("EPSG:3413").to_cf()
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}


@pytest.mark.parametrize("arrange", [lambda ds: ds, lambda ds: ds.isel(x=BACKWARD).transpose()])
@pytest.mark.parametrize(
    ("mapping", "start", "step", "unit", "metres"),
    [
        (LAMBERT, 2000, 12, "km", 1000),
        (POLAR, -1e6, 1e4, "m", 1),
        (ROTATED, -20, 0.1, "degrees", 1),
    ],
)
def test_projected_wind_points_along_its_grid(
    tmp_path, mapping, start, step, unit, metres, arrange
):
    x, y = start + step * np.arange(5.0), -start / 2 + step * np.arange(4.0)
    source = wind_source(save(arrange(on_projection(mapping, x, y, unit)), tmp_path / "a.nc"))
    transform = pyproj.Transformer.from_crs(
        pyproj.CRS.from_cf(mapping), 4326, always_xy=True
    ).transform
    xs, ys = np.meshgrid(x * metres, y * metres)
    lon, lat = transform(xs, ys)
    bearing = pyproj.Geod(ellps="sphere").inv(lon, lat, *transform(xs + step * metres / 1e3, ys))[0]
    np.testing.assert_allclose((source.grid().lon - lon + 180) % 360, 180, atol=1e-6)
    np.testing.assert_allclose(source.grid().lat, lat, atol=1e-6)
    np.testing.assert_allclose(stack(source, "u10")[0], 10 * np.sin(np.radians(bearing)), atol=2e-3)
    np.testing.assert_allclose(stack(source, "v10")[0], 10 * np.cos(np.radians(bearing)), atol=2e-3)


def test_the_rotated_origin_is_opposite_the_pole():
    grid = wind_source(on_projection(ROTATED, np.arange(5.0), np.arange(4.0), "degrees")).grid()
    assert (grid.lon[0, 0], grid.lat[0, 0]) == pytest.approx((18, 50.75))


def test_an_unstated_frame_stays_as_stored_until_overridden(expect_notice):
    slight, steep = (
        on_projection(LAMBERT, x + np.arange(5.0), np.arange(4.0), "km", None) for x in (500, 2000)
    )
    source = wind_source(slight)
    assert (stack(source, "v10") == 0).all() and "wind.grid_relative" in source.notes[1]
    for dataset in (steep, slight.rename(u10="UGRD_10maboveground", v10="VGRD_10maboveground")):
        with expect_notice(r"wind\.grid_relative"):
            wind_source(dataset)
        assert (stack(wind_source(dataset, grid_relative=False), "v10") == 0).all()
        assert (stack(wind_source(dataset, grid_relative=True), "v10") < -0.3).all()


def wrf(**values):
    lat, lon = np.meshgrid(LAT, LON, indexing="ij")
    dims = ("Time", "south_north", "west_east")
    units = {"U10": "m s-1", "V10": "m s-1", "PSFC": "Pa", "HGT": "m", "T2": "K"}
    arrays = {"XLAT": lat, "XLONG": lon, "U10": 10, "V10": 0, **values}
    dataset = xr.Dataset(
        {
            name: (dims, np.full((2, *lat.shape), value, "f4"), {"units": units.get(name, "")})
            for name, value in arrays.items()
        }
    )
    return dataset.assign(
        Times=("Time", np.array([b"2005-08-27_00:00:00", b"2005-08-27_01:30:00"]))
    )


def test_wrf_wind_turns_by_its_own_angle(tmp_path):
    dataset = wrf(COSALPHA=0.866, SINALPHA=0.5)
    for source in map(wind_source, (dataset, save(dataset, tmp_path / "wrfout_d01"))):
        assert not source.moving and source.times[1] == np.datetime64("2005-08-27T01:30")
        assert stack(source, "u10") == pytest.approx(8.66)
        assert stack(source, "v10") == pytest.approx(5.0)
    assert stack(wind_source(wrf(COSALPHA=0, SINALPHA=0))) == pytest.approx(10)


def test_surface_pressure_is_reduced_or_warned_of(expect_notice):
    # The standard atmosphere at 1000 m.
    source = wind_source(wrf(PSFC=89_875, HGT=1000, T2=281.65))
    assert stack(source, "msl") == pytest.approx(101_325, abs=10)
    assert source.read(0, ["msl"])["msl"].dtype == np.float32
    with expect_notice("no air temperature"):
        assert stack(wind_source(wrf(PSFC=89_875, HGT=1000)), "msl") == pytest.approx(
            101_325, abs=10
        )
    with expect_notice("no terrain height"):
        assert stack(wind_source(wrf(PSFC=99_000)), "msl") == pytest.approx(99_000)


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        (wind().assign_coords(lon=LON * 1e4), "are not degrees"),
        (wind().assign_coords(lat=[24, 25, 25, 26]), "25 is repeated"),
        (wind().assign_coords(lat=[24, 25, np.nan, 26]), "lat has missing values"),
        (wind().rename(lon="x", lat="y"), "no longitude and latitude"),
        (wind().stack(node=["lat", "lon"]).reset_index("node"), "list of points"),
        (wind().isel(time=slice(0, 0)), "is empty"),
        (on_projection({"grid_mapping_name": "?"}, LON, LAT, "m"), "defines no projection"),
    ],
)
def test_a_faulty_grid_is_refused(dataset, message):
    with pytest.raises(InputError, match=message):
        wind_source(dataset)


@pytest.mark.parametrize("kind", ["lambert_conformal_conic", "albers_conical_equal_area"])
def test_a_cone_with_one_parallel_keeps_its_own_origin(kind):
    mapping = LAMBERT | {"grid_mapping_name": kind, "latitude_of_projection_origin": 28.0}
    x, y = 1e5 * np.arange(5), 1e5 * np.arange(4)
    grid = wind_source(on_projection(mapping, x, y, "m")).grid()
    name = "lcc" if "lambert" in kind else "aea"
    project = pyproj.Proj(proj=name, lat_1=25, lat_2=25, lat_0=28, lon_0=265, R=6371229)
    assert (grid.lon[0, 0], grid.lat[0, 0]) == pytest.approx((-95, 28))
    assert project(grid.lon[-1, -1], grid.lat[-1, -1]) == pytest.approx((4e5, 3e5), abs=1)


def regridded(projection, attrs):
    """A wind of 30 m/s from the south, along a projection's axes but on longitude and latitude."""
    lon, lat = np.meshgrid(LON, LAT)
    project = pyproj.Proj(projection + " +R=6371229")
    north = np.subtract(project(lon, lat + 1e-4), project(lon, lat))
    u, v = 30 * north / np.hypot(*north)
    return fields(u10=(u, MS | attrs), v10=(v, MS | attrs))


def by_grib(kind, **degrees):
    keys = {f"GRIB_{key}InDegrees": value for key, value in degrees.items()}
    return keys | {"GRIB_gridType": kind, "GRIB_uvRelativeToGrid": 1}


HRRR = "+proj=lcc +lat_1=38.5 +lat_2=38.5 +lon_0=262.5"


@pytest.mark.parametrize(
    ("projection", "attrs"),
    [
        (HRRR, by_grib("lambert", Latin1=38.5, Latin2=38.5, LoV=262.5)),
        (
            "+proj=lcc +lat_1=30 +lat_2=60 +lon_0=-60",
            by_grib("lambert", Latin1=30, Latin2=60, LoV=300),
        ),
        (
            "+proj=stere +lat_0=90 +lon_0=255",
            by_grib("polar_stereographic", LaD=60, orientationOfTheGrid=255),
        ),
        (
            "+proj=lcc +lat_1=25 +lat_2=25 +lon_0=265",
            {"grid_mapping": "crs", "long_name": "grid-relative wind"},
        ),
    ],
)
def test_regridded_wind_is_turned_by_the_projection_that_it_states(projection, attrs):
    dataset = regridded(projection, attrs).assign(crs=((), 0, LAMBERT))
    skewed = with_2d_coordinates(dataset)
    skewed["nav_lat"] = skewed.nav_lat + 1e-3 * np.arange(5)
    for source in map(wind_source, (dataset, skewed)):
        np.testing.assert_allclose(stack(source, "u10"), 0, atol=2e-3)
        np.testing.assert_allclose(stack(source, "v10"), 30, atol=2e-3)
    assert stack(wind_source(dataset, grid_relative=False)) == pytest.approx(dataset.u10.values)


def test_regridded_wind_that_cannot_be_turned_is_noticed(expect_notice):
    for attrs in (by_grib("lambert"), by_grib("rotated_ll")):
        with expect_notice("grid-relative components cannot be turned"):
            wind_source(regridded(HRRR, attrs))
    with expect_notice(r"wind\.grid_relative has no effect.*longitude and latitude grid"):
        wind_source(regridded(HRRR, {}), grid_relative=True)
    with expect_notice("regridded from a lambert grid, and does not say"):
        wind_source(regridded(HRRR, {"GRIB_gridType": "lambert"}))
    assert not wind_source(regridded(HRRR, by_grib("regular_ll"))).notices


def turned(dataset):
    """The dataset on a small grid whose rows run about 27° north of east."""
    points = np.add.outer(1j * np.arange(4), np.arange(5)) * (0.02 + 0.01j)
    dims = ("lat", "lon")
    placed = dataset.drop_vars(dims).assign_coords(
        XLONG=(dims, points.real), XLAT=(dims, points.imag)
    )
    return placed.rename_dims(lat="j", lon="i").rename(XLONG="nav_lon", XLAT="nav_lat")


def test_an_eastward_label_on_wind_from_grib_is_doubted_on_a_turned_grid(expect_notice):
    east = MS | {"standard_name": "eastward_wind"}
    sflux = fields(uwind=(10, east | {"long_name": "10m_above_ground/UGRD"}), vwind=(0, MS))
    with expect_notice(r"wind\.grid_relative.*may be grid-relative"):
        wind_source(turned(sflux))
    assert stack(wind_source(turned(sflux), grid_relative=True), "v10") == pytest.approx(
        4.472, 1e-3
    )
    for sound in (with_2d_coordinates(sflux), turned(fields(uwind=(10, east), vwind=(0, MS)))):
        assert not wind_source(sound).notices


@pytest.mark.parametrize("product", ["RDRS_v2.1_P_", "CaSR_v3.1_P_", ""])
def test_the_canadian_reanalysis_is_true_to_north(product):
    knots = {"units": "kts"}
    dataset = fields(**{f"{product}UUC_10m": (-40, knots), f"{product}VVC_10m": (20, knots)})
    found = wind_source(turned(dataset)).read(0, ["u10", "v10"])
    assert (found["u10"][0, 0], found["v10"][0, 0]) == pytest.approx((-20.58, 10.29), abs=0.005)


@pytest.mark.parametrize(
    ("name", "labels", "values", "expected"),
    [
        ("uvmet10_wspd_wdir", ["wspd", "wdir"], (30, 90), (-30, 0)),
        ("uvmet10", ["u", "v"], (-30, 0), (-30, 0)),
        ("wspd_wdir10", ["wspd", "wdir"], (30, 90), (-26.83, -13.42)),
    ],
)
def test_the_pairs_that_wrf_python_stacks(tmp_path, name, labels, values, expected):
    dim = "_".join(labels)
    dataset = turned(xr.concat([fields(**{name: (each, MS)}) for each in values], dim))
    dataset = dataset.assign_coords({dim: labels}).rename_dims(j="south_north", i="west_east")
    path = save(dataset.isel({dim: [1, 0]}), tmp_path / "a.nc", format="NETCDF3_CLASSIC")
    named = dict.fromkeys(("u", "v") if dim == "u_v" else ("speed", "direction"), name)
    for source in (wind_source(dataset), wind_source(path), wind_source(path, variables=named)):
        found = source.read(1, ["u10", "v10"])
        assert (found["u10"][1, 1], found["v10"][1, 1]) == pytest.approx(expected, abs=0.01)
