"""Many files, overlaps, members and levels."""

import numpy as np
import pytest
import xarray as xr

from surgeforce.core.errors import InputError
from surgeforce.readers.gridded.dataset import to_dataset
from surgeforce.readers.gridded.wind import wind_source
from tests.gridded.made import HOUR, LON, START, assert_reads_as, fields, save, stack, wind

MS = {"units": "m/s"}


def test_old_and_new_era5_share_one_time_axis(tmp_path):
    save(wind([0, 1]).rename(lon="longitude", lat="latitude"), tmp_path / "era5_a.nc")
    new = wind([2, 3]).rename(time="valid_time").isel(lat=slice(None, None, -1))
    new = new.assign_coords(number=0, expver=("valid_time", ["0001", "0005"]))
    save(new, tmp_path / "era5_b.nc")
    source = wind_source(tmp_path / "era5_*.nc")
    assert_reads_as(source, wind([0, 1, 2, 3]))
    assert not source.moving
    assert set(to_dataset(source).coords) == {"time", "lat", "lon"}


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_an_expver_axis_is_folded_and_final_data_wins(tmp_path, order):
    u = xr.DataArray([[10, np.nan], [np.nan, 12], [14, 15]], dims=("time", "expver"))
    dataset = (xr.zeros_like(wind()[["u10", "v10"]]) + u).assign_coords(expver=[1, 5])
    for name in dataset.data_vars:
        dataset[name].attrs = MS
        dataset[name].encoding = {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -32767}
    source = wind_source(save(dataset.isel(expver=order), tmp_path / "a.nc"))
    assert stack(source)[:, 0, 0].tolist() == [10, 12, 14]


def test_final_data_wins_over_a_later_early_release(tmp_path):
    for name, hours, value, expver in (("a", [0, 1], 10, "0001"), ("b", [1, 2], 12, "0005")):
        dataset = fields(hours, u10=(value, MS), v10=(0, MS))
        save(dataset.assign_coords(expver=("time", [expver] * 2)), tmp_path / f"{name}.nc")
    source = wind_source(tmp_path / "*.nc")
    assert stack(source)[:, 0, 0].tolist() == [10, 10, 12]
    assert "final data wins" in source.notes[-1]


def test_each_file_keeps_its_own_packing(tmp_path):
    for hour, value, scale in ((0, 5, 0.0002), (1, 50, 0.002)):
        packing = {"dtype": "i2", "scale_factor": scale, "add_offset": 1.0, "_FillValue": -32767}
        dataset = fields([hour], u10=(value, MS), v10=(0, MS))
        save(dataset, tmp_path / f"{hour}.nc", encoding={"u10": packing})
    result = to_dataset(wind_source(tmp_path / "*.nc"))
    np.testing.assert_allclose(result.u10[:, 0, 0], [5, 50], atol=1e-4)
    assert result.u10.encoding == {} and "scale_factor" not in result.u10.attrs


def test_separate_unordered_and_repeated_files_are_merged(tmp_path):
    for name in ("u10", "v10", "msl"):
        save(wind([4, 3, 2])[[name]], tmp_path / f"{name}_a.nc")
        save(wind([0, 1, 2])[[name]], tmp_path / f"{name}_b.nc")
    source = wind_source(tmp_path / "*.nc")
    assert_reads_as(source, wind(range(5)))
    assert source.origin(0, "v10") == "v10_b.nc, variable v10"


@pytest.mark.parametrize("stated", [True, False])
def test_the_later_forecast_wins_an_overlap(tmp_path, stated):
    for name, hours, run in (("b", [0, 6, 12], 0), ("a", [6, 12, 18], 6)):
        dataset = fields(hours, u10=(run, MS), v10=(0, MS))
        if stated:
            dataset = dataset.assign_coords(reftime=START + run * HOUR)
        save(dataset, tmp_path / f"{name}.nc")
    source = wind_source(tmp_path / "*.nc")
    assert stack(source)[:, 0, 0].tolist() == [0, 6, 6, 6]
    assert "2 times overlap: the later run wins" in source.notes[-1]


def test_forecasts_of_a_moving_nest_may_overlap(tmp_path):
    for run in (0, 1):
        dataset = wind([run, run + 1], lon=LON + run).assign_coords(reftime=START + run * HOUR)
        save(dataset, tmp_path / f"{run}.nc")
    source = wind_source(tmp_path / "*.nc")
    assert [source.grid(step).lon[0] for step in range(3)] == [-90, -89, -89]


def test_a_table_of_runs_and_steps_is_flattened(tmp_path):
    runs = [fields([0, 6], u10=(run, MS), v10=(0, MS)).drop_vars("time") for run in (0, 6)]
    table = xr.concat([run.rename(time="step") for run in runs], "time")
    table = table.assign_coords(time=START + np.array([0, 6]) * HOUR, step=np.array([0, 6]) * HOUR)
    for source in map(wind_source, (table, save(table, tmp_path / "a.nc"))):
        assert ((source.times - START) / HOUR).tolist() == [0, 6, 12]
        assert stack(source)[:, 0, 0].tolist() == [0, 6, 6]


def test_files_that_differ_with_nothing_to_rank_them_warn(expect_notice, tmp_path):
    for member in (1, 2):
        save(fields(u10=(member, MS), v10=(0, MS)), tmp_path / f"{member}.nc")
    with expect_notice("ensemble members"):
        wind_source(tmp_path / "*.nc")


@pytest.mark.parametrize(("hours", "lon"), [([0, 1, 2], LON + 5), ([3], LON[:3])])
def test_tiles_and_nests_in_one_glob_are_refused(tmp_path, hours, lon):
    save(wind(), tmp_path / "a.nc")
    save(wind(hours, lon=lon), tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"different grids.*wind\.nests"):
        wind_source(tmp_path / "*.nc")


@pytest.mark.parametrize(
    ("pressure", "message"),
    [
        (wind([0, 1]), "lacks 1 of the 3 times.*2005-08-27 02:00"),
        (wind(lon=LON + 50), "on another grid.*do not meet"),
    ],
)
def test_pressure_must_reach_the_wind_or_be_left_out(expect_notice, tmp_path, pressure, message):
    save(wind()[["u10", "v10"]], tmp_path / "wind.nc")
    save(pressure[["msl"]], tmp_path / "pressure.nc")
    with pytest.raises(InputError, match=message):
        wind_source(tmp_path / "*.nc")
    with expect_notice("Nothing is read from pressure.nc"):
        source = wind_source(tmp_path / "*.nc", variables={"pressure": "none"})
    assert source.names == {"u10", "v10"}


def test_a_faulty_optional_field_is_left_out_unless_named(tmp_path):
    dataset = wind().merge(fields(gust=(9, {"units": "beaufort"}), t2m=(20, {"units": "degC"})))
    source = wind_source(dataset)
    assert source.names == {"u10", "v10", "msl", "t2m"}
    assert "gust left out" in str(source.notes)
    assert stack(source, "t2m") == pytest.approx(293.15)
    with pytest.raises(InputError, match=r"wind\.units\.gust"):
        wind_source(dataset, variables={"gust": "gust"})


def test_gusts_that_lack_a_time_are_missing_there(tmp_path):
    save(wind([0]), tmp_path / "f000.nc")
    save(wind([3]).merge(fields([3], fg10=(20, MS))), tmp_path / "f003.nc")
    np.testing.assert_array_equal(
        stack(wind_source(tmp_path / "*.nc"), "gust")[:, 0, 0], [np.nan, 20]
    )


def layered(dim, values, attrs):
    layers = [fields(u=(at + 1, MS), v=(0, MS)) for at in range(len(values))]
    return xr.concat(layers, dim).assign_coords({dim: (dim, values, attrs)})


def test_the_10_m_level_is_taken_of_several(tmp_path):
    path = save(layered("height", [100, 10, 50], {"units": "m"}), tmp_path / "a.nc")
    assert stack(wind_source(path)).mean() == 2
    higher = wind_source(path, height=50)
    assert (stack(higher).mean(), higher.height) == (3, 50)
    with pytest.raises(InputError, match=r"no 20-m wind, only wind at 10 m.*wind\.height"):
        wind_source(path, height=20)


@pytest.mark.parametrize(
    "dataset",
    [
        fields(u100=(1, MS), v100=(1, MS)),
        layered("height", [100], {"units": "m"}),
        layered("height", [10, 100], {"units": "m"}).sel(height=100),
        layered("level", [850], {"units": "hPa"}),
        layered("level", [1000, 850], {"units": "hPa"}),
        layered("level", [1000, 850], {"units": "hPa"}).sel(level=850),
    ],
)
def test_another_height_is_never_taken_silently(tmp_path, dataset):
    for source in (dataset, save(dataset, tmp_path / "a.nc")):
        with pytest.raises(InputError):
            wind_source(source)


def test_several_members_need_a_choice(tmp_path):
    dataset = layered("number", [0, 5, 7], {})
    save(dataset, tmp_path / "all.nc")
    for number in (0, 5, 7):
        save(dataset.sel(number=number), tmp_path / f"one_{number}.nc")
    for path in (tmp_path / "all.nc", tmp_path / "one_*.nc"):
        with pytest.raises(InputError, match=r"3 ensemble members: 0, 5, 7.*wind\.member"):
            wind_source(path)
        with pytest.raises(InputError, match="has only: 0, 5, 7"):
            wind_source(path, member=1)
        assert stack(wind_source(path, member=5)).mean() == 2
    with pytest.raises(InputError, match="has no members"):
        wind_source(wind(), member=1)


def test_an_unknown_axis_is_refused():
    with pytest.raises(InputError, match="2 entries along 'scenario'"):
        wind_source(layered("scenario", [1, 2], {}))
