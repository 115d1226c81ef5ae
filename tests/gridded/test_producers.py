"""Synthetic files with the names and attributes of particular producers."""

import numpy as np
import pyproj
import pytest
import xarray as xr

from surgeforce.core.errors import InputError
from surgeforce.readers.gridded.sea import bathymetry_source, current_source, wave_source
from surgeforce.readers.gridded.wind import wind_source
from tests.gridded.made import HOUR, LAT, LON, START, assert_reads_as, fields, save, stack, wind

MS = {"units": "m s-1"}
RHO = ("eta_rho", "xi_rho")


@pytest.mark.parametrize(
    "spelling",
    [
        "UGRD_GDS4_HTGL VGRD_GDS4_HTGL PRMSL_GDS4_MSL",
        "U_GRD_3_HTGL V_GRD_3_HTGL PRMSL_3_MSL",
        "UGRD_P0_L103_GST0 VGRD_P0_L103_GST0 MSLMA_P0_L101_GST0",
        "10U_GDS0_SFC 10V_GDS0_SFC MSL_GDS0_SFC",
        "U_GRD_L103 V_GRD_L103 PRES_L101",
        "ugrd10m-hgt-an-gauss vgrd10m-hgt-an-gauss prmsl-msl-an-gauss",
        "wnd_ucmp_height_above_ground wnd_vcmp_height_above_ground pres_reduced_msl",
        "Uwind_eastward Vwind_northward Pair",
        "u v psea",
    ],
)
def test_names(spelling):
    renamed = wind().rename(dict(zip(("u10", "v10", "msl"), spelling.split(), strict=True)))
    assert_reads_as(wind_source(renamed), wind())


def converted(**attrs):
    return fields(UGRD_GDS4_HTGL=(10, MS | attrs), VGRD_GDS4_HTGL=(5, MS | attrs))


def test_a_lead_time_in_an_attribute_is_added(tmp_path):
    runs = converted(forecast_time=180, forecast_time_units="minutes")
    source = wind_source(save(runs.rename(time="initial_time0_hours"), tmp_path / "a.nc"))
    np.testing.assert_array_equal(source.times, START + np.array([3, 4, 5]) * HOUR)


def test_a_run_time_in_an_attribute(tmp_path):
    one = converted(initial_time="08/27/2005 (06:00)", forecast_time=3).isel(time=0, drop=True)
    assert wind_source(save(one, tmp_path / "a.nc")).times == [START + 9 * HOUR]


@pytest.mark.parametrize("level", [80, "Specified height above ground - value: 80 m"])
def test_a_height_in_the_level_attribute(level):
    with pytest.raises(InputError, match="only wind at 80 m"):
        wind_source(converted(level=level))


def test_a_pressure_level_in_the_level_attribute():
    aloft = MS | {"level": "850 mb", "long_name": "wind component"}
    with pytest.raises(InputError, match="pressure or model levels"):
        wind_source(fields(U=(10, aloft), V=(5, aloft)))


def test_a_depth_axis_that_points_up_is_a_height():
    dataset = fields(uwnd=(10, MS), vwnd=(5, MS)).expand_dims(depth=[10.0])
    dataset.depth.attrs = {"units": "m", "positive": "up"}
    assert stack(wind_source(dataset)).max() == 10
    below = dataset.assign_coords(depth=("depth", [-10.0], dataset.depth.attrs))
    with pytest.raises(InputError):
        wind_source(below)


def test_the_note_gives_the_unit_of_a_speed():
    dataset = fields(wspd=(10, {"units": "knots"}), wdir=(90, {"units": "degrees"}))
    assert "wspd (known name; kt)" in wind_source(dataset).notes[0]


def test_wavewatch_calls_the_whole_sea_wind_waves(expect_notice):
    name = (
        "sea_surface_wind_wave_mean_period_from_variance_spectral_density_second_frequency_moment"
    )
    period = {"units": "s", "standard_name": name}
    with expect_notice("Tm02"):
        source = wave_source(fields(hs=(3, {"units": "m"}), t02=(10, period)))
    assert stack(source, "tp").max() == pytest.approx(13)
    assert wave_source(fields(hs=(3, {"units": "m"}), VTM02_WW=(4, period))).names == {"hs"}


def test_units_under_another_spelling_of_the_attribute():
    knots = {"Unit": "knots"}
    dataset = fields(u10=(10, knots), v10=(0, knots))
    source = wind_source(
        dataset.assign_coords(time=("time", [0, 1, 2], {"Unit": "hours since 2005-8-27"}))
    )
    assert source.times[0] == START and stack(source).max() == pytest.approx(5.144, abs=1e-3)


def test_etopo5_coordinates_with_no_attributes():
    dataset = xr.Dataset(
        {"topo": (("y", "x"), np.full((4, 5), -50)), "topo_lon": ("x", LON), "topo_lat": ("y", LAT)}
    )
    assert stack(bathymetry_source(dataset), "depth").min() == 50


def roms(**variables):
    """A history file on a small grid whose rows run 30° north of east."""
    along, across = np.meshgrid(100.0 * np.arange(5), 100.0 * np.arange(4))
    place = (along + 1j * across) * np.exp(1j * np.radians(30))
    local = pyproj.Proj(proj="stere", lon_0=-70, lat_0=40, R=6371e3)
    lon, lat = local(place.real, place.imag, inverse=True)
    coordinates = {
        "ocean_time": ("ocean_time", [0], {"units": "seconds since 2005-08-27"}),
        "lon_rho": (RHO, lon, {"standard_name": "grid_longitude_at_cell_center"}),
        "lat_rho": (RHO, lat, {"standard_name": "grid_latitude_at_cell_center"}),
    }
    return xr.Dataset(variables, coordinates, {"type": "ROMS/TOMS history file"})


def test_the_wind_in_roms_output_lies_along_its_grid():
    ones, dims = np.ones((1, 4, 5)), ("ocean_time", *RHO)
    source = wind_source(roms(Uwind=(dims, 10 * ones, MS), Vwind=(dims, 0 * ones, MS)))
    np.testing.assert_allclose(stack(source, "u10"), 8.66, atol=0.002)
    np.testing.assert_allclose(stack(source, "v10"), 5, atol=0.002)


def test_roms_currents_are_centred_and_turned(tmp_path):
    u, v, mask = np.zeros((1, 2, 4, 4)), np.zeros((1, 2, 3, 5)), np.ones((4, 5))
    u[0, 1], v[0, 1] = [0.1, 0.3, 0.5, 0.7], 0.2
    mask[0, 0], u[..., 0, 0], v[..., 0, 0] = 0, 1e37, 1e37
    dataset = roms(
        u=(("ocean_time", "s_rho", "eta_u", "xi_u"), u, MS),
        v=(("ocean_time", "s_rho", "eta_v", "xi_v"), v, MS),
        mask_rho=(RHO, mask),
    )
    expected = np.tile(np.array([0.1, 0.2, 0.4, 0.6, 0.7]) + 0.2j, (4, 1))
    expected[0, 0], expected[0, 1], expected[1, 0] = np.nan, 0.15 + 0.2j, 0.1 + 0.1j
    expected *= np.exp(1j * np.radians(30))
    source = current_source(save(dataset, tmp_path / "his.nc"))
    np.testing.assert_allclose(stack(source, "uo")[0], expected.real, atol=1e-4)
    window = source.read(0, ["vo"], slice(1, 3), slice(2, 5))["vo"]
    np.testing.assert_allclose(window, expected.imag[1:3, 2:], atol=1e-4)
