"""Waves, currents and bathymetry."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

from surgeforce.core.errors import InputError
from surgeforce.readers.gridded.dataset import to_dataset
from surgeforce.readers.gridded.fields import FieldReader
from surgeforce.readers.gridded.sea import bathymetry_source, current_source, wave_source
from tests.gridded.made import LAT, LON, fields, save, stack

M, S, MS = {"units": "m"}, {"units": "s"}, {"units": "m/s"}


@pytest.mark.parametrize("land", [np.nan, -999.9, -9, 9999])
def test_land_is_nan_and_never_zero(tmp_path, land):
    dataset = fields(hs=(4, M), tp=(10, S))
    dataset.hs[:, 0, 0] = dataset.tp[:, 0, 0] = land
    found = wave_source(save(dataset, tmp_path / "a.nc")).read(2, ["hs", "tp"], slice(2), slice(2))
    np.testing.assert_array_equal(found["hs"].ravel(), [np.nan, 4, 4, 4])
    np.testing.assert_array_equal(found["tp"].ravel(), [np.nan, 10, 10, 10])


def test_peak_frequency_is_inverted_and_beats_a_mean_period():
    dataset = fields(hs=(4, M), fp=(0.125, {"units": "s-1"}), t02=(5, S))
    assert stack(wave_source(dataset), "tp") == pytest.approx(8)
    named = wave_source(dataset.rename(fp="f"), variables={"tp": "f"})
    assert stack(named, "tp") == pytest.approx(8)


@pytest.mark.parametrize(("name", "factor"), [("mwp", 1.1), ("t01", 1.2), ("VTM02", 1.3)])
def test_a_mean_period_warns_of_its_factor(expect_notice, name, factor):
    dataset = fields(
        swh=(4, M), tp=(0.001, {**M, "long_name": "Total precipitation"}), **{name: (10, S)}
    )
    for variables in (None, {"tp": name}):
        with expect_notice(rf"{factor} times.*waves\.period_factor"):
            assert stack(wave_source(dataset, variables=variables), "tp") == pytest.approx(
                10 * factor
            )
    assert stack(wave_source(dataset, period_factor=1.5), "tp") == pytest.approx(15)


def test_height_alone_is_offered():
    assert wave_source(fields(VHM0=(4, M))).names == {"hs"}


@pytest.mark.parametrize(
    ("dim", "levels", "top"),
    [("depth", [0.5, 10], 0), ("depth", [10, 0.5], 1), ("s_rho", [-0.9, -0.1], 1)],
)
def test_currents_are_taken_at_the_surface(dim, levels, top):
    layers = [fields(uo=(10 * at, {"units": "cm/s"}), vo=(1, MS)) for at in range(2)]
    source = current_source(xr.concat(layers, dim).assign_coords({dim: levels}))
    assert stack(source, "uo") == pytest.approx(0.1 * top)
    assert stack(source, "vo") == pytest.approx(1)


def test_staggered_currents_with_no_rho_points_are_refused():
    dataset = xr.Dataset(
        {
            "u": (("ocean_time", "s_rho", "eta_u", "xi_u"), np.ones((1, 2, 4, 4)), MS),
            "v": (("ocean_time", "s_rho", "eta_v", "xi_v"), np.ones((1, 2, 3, 5)), MS),
        }
    )
    with pytest.raises(InputError, match=r"staggered.*lon_rho"):
        current_source(dataset)


def relief(name, sea, land, **attrs):
    values = np.full((LAT.size, LON.size), sea, "f4")
    values[0, 0] = land
    return xr.Dataset({name: (("lat", "lon"), values, attrs)}, {"lat": LAT, "lon": LON})


@pytest.mark.parametrize(
    ("dataset", "kind"),
    [
        (relief("elevation", -30, 5), "elevation"),
        (relief("z", -30, 5), "elevation"),
        (relief("Band1", -30, 5), "elevation"),
        (relief("h", 30, -5), "depth"),
        (relief("bathymetry", -30, np.nan), "elevation"),
        (relief("bathymetry", 30, np.nan), "depth"),
        (relief("z", 30, -5, positive="down"), "depth"),
        (relief("b", 30, -5, standard_name="sea_floor_depth_below_geoid"), "depth"),
        (relief("depth", 30 / 0.3048, -5, units="feet"), "depth"),
    ],
)
def test_bathymetry_becomes_depth_and_says_which_it_was(tmp_path, dataset, kind):
    source = bathymetry_source(save(dataset, tmp_path / "a.nc"))
    depth = to_dataset(source)["depth"]
    assert depth.dims == ("lat", "lon") and np.isnat(source.times).tolist() == [True]
    assert depth.values[1, 1] == pytest.approx(30) and not depth.values[0, 0] > 0
    assert f"is {kind}" in source.notes[0]


def test_a_doubtful_sign_is_an_error_or_a_warning_until_set(expect_notice):
    with pytest.raises(InputError, match=r"no water.*bathymetry\.positive"):
        bathymetry_source(relief("depth", -30, -1))
    for name in ("depth", "bathymetry"):
        with expect_notice(r"bathymetry\.positive"):
            bathymetry_source(relief(name, -30, 5))
    source = bathymetry_source(relief("mine", -30, 5), variable="mine", positive="up")
    assert stack(source, "depth")[0, 1, 1] == 30


def test_a_grid_the_size_of_gebco_is_only_sampled(tmp_path, monkeypatch):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name, size in (("lat", 43_200), ("lon", 86_400)):
            file.createDimension(name, size)
            file.createVariable(name, "f8", (name,))[:] = (np.arange(size) + 0.5 - size / 2) / 240
        file.createVariable("elevation", "i2", ("lat", "lon"), chunksizes=(64, 64))[:64, :64] = -40
    sizes, read = [], FieldReader.read

    def recorded(*arguments):
        values = read(*arguments)
        sizes.append(values.size)
        return values

    monkeypatch.setattr(FieldReader, "read", recorded)
    source = bathymetry_source(tmp_path / "a.nc")
    assert sum(sizes) < 200_000
    assert source.read(0, ["depth"], slice(2), slice(1))["depth"].tolist() == [[40], [40]]
