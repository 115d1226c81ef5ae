"""Damaged files, Zarr, Datasets, and the cost of reading."""

import gc
import gzip
import pickle
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from surgeforce.core.errors import InputError
from surgeforce.io import container, netcdf
from surgeforce.io.netcdf import _InputFile
from surgeforce.readers.gridded import dataset as lazy
from surgeforce.readers.gridded.dataset import to_dataset
from surgeforce.readers.gridded.wind import wind_source
from tests.gridded.made import LON, assert_reads_as, save, stack, wind


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\n<!DOCTYPE html><html>503</html>", "HTML"),
        (gzip.compress(b"CDF"), "compressed"),
        (b"time,u,v\n", "is not NetCDF, GRIB"),
        (b"CDF\x01\x00\x00", "truncated"),
    ],
)
def test_an_impostor_is_named(tmp_path, content, message):
    (tmp_path / "a.nc").write_bytes(content)
    with pytest.raises(InputError, match=message):
        wind_source(tmp_path / "a.nc")


def test_a_zip_and_a_folder_are_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.nc", "w") as archive:
        archive.writestr("data.nc", "")
    with pytest.raises(InputError, match="zip archive"):
        wind_source(tmp_path / "a.nc")
    with pytest.raises(InputError, match="is a folder"):
        wind_source(tmp_path)


@pytest.mark.parametrize("unlimited", [[], ["time"]])
@pytest.mark.parametrize(
    "kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"]
)
def test_truncation_is_found_to_the_byte(tmp_path, kind, unlimited):
    path = save(wind(), tmp_path / "a.nc", format=kind, engine="netcdf4", unlimited_dims=unlimited)
    assert_reads_as(wind_source(path), wind())
    whole = path.read_bytes()
    for length in (len(whole) - 1, len(whole) // 2, 40):
        (tmp_path / "cut.nc").write_bytes(whole[:length])
        with pytest.raises(InputError, match="truncated"):
            wind_source(tmp_path / "cut.nc")


def test_damage_inside_a_file_is_an_input_error_at_reading(tmp_path):
    dataset = wind()[["u10", "v10"]]
    path = save(dataset, tmp_path / "a.nc", encoding={"u10": {"fletcher32": True}})
    path.write_bytes(path.read_bytes().replace(dataset.u10.values[2, 1].tobytes(), bytes(20)))
    with pytest.raises(InputError, match="cannot read variable u10"):
        stack(wind_source(path))


def test_a_locked_file_is_explained(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    with save(wind(), tmp_path / "a.nc").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        with pytest.raises(InputError, match="HDF5_USE_FILE_LOCKING=FALSE"):
            wind_source(tmp_path / "a.nc")


def test_many_files_stay_within_the_cache_and_are_let_go(tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "MAX_OPEN_FILES", 3)
    for hour in range(10):
        save(wind([hour]), tmp_path / f"{hour}.nc")
    monkeypatch.chdir(tmp_path)
    source = wind_source("*.nc")
    monkeypatch.chdir("/")
    with ThreadPoolExecutor(4) as pool:
        steps = list(pool.map(lambda step: source.read(step % 10, ["u10"])["u10"], range(50)))
    np.testing.assert_array_equal(steps[40:], wind(range(10)).u10)
    assert len(netcdf._open_files) == 3
    source = None
    gc.collect()
    assert not netcdf._open_files


def test_a_netcdf_source_needs_no_heavy_import_and_travels_small(tmp_path):
    path = save(wind(lon=np.arange(300.0), lat=np.arange(80.0)), tmp_path / "a.nc")
    pickled = pickle.dumps(wind_source(path))
    assert len(pickled) < 8000
    script = (
        "import pickle, sys; from surgeforce.readers.gridded.wind import wind_source; "
        "wind_source(sys.argv[1]); source = pickle.load(sys.stdin.buffer); "
        "heavy = {'xarray', 'pandas', 'dask', 'scipy', 'pyproj', 'zarr', 'eccodes'}; "
        "print(source.read(2, ['u10'])['u10'][0, 0], *heavy & set(sys.modules))"
    )
    result = subprocess.run(
        [sys.executable, "-c", script, path], input=pickled, capture_output=True
    )
    assert result.stdout.split() == [b"2.0"], result.stderr


@pytest.mark.parametrize(("budget", "loads"), [(10**6, 2), (400, 4)])
def test_a_long_chunk_is_not_unpacked_for_each_step(monkeypatch, budget, loads):
    monkeypatch.setattr(container, "BLOCK_BYTES", budget)
    values, keys, owner = np.arange(20 * 8 * 8, dtype="f4").reshape(20, 8, 8), [], object()

    def read(key):
        keys.append(key)
        return values[key].copy()

    for step in range(20):
        key = (step, slice(5, 7), slice(1, 3))
        window = container.read_through_blocks(owner, read, key, values.shape, (12, 4, 4), 4)
        np.testing.assert_array_equal(window, values[key])
        window[:] = -1
    assert len(keys) == loads
    assert all(key[1:] == (slice(4, 8), slice(0, 4)) for key in keys)


def test_compressed_files_and_zarr_read_as_plain_ones(tmp_path):
    dataset = wind(range(7))
    packing = {"zlib": True, "chunksizes": (4, 3, 2)}
    save(dataset, tmp_path / "a.nc", encoding=dict.fromkeys(dataset.data_vars, packing))
    dataset.chunk(time=4, lon=2).to_zarr(tmp_path / "a.zarr", consolidated=False)
    for name in ("a.nc", "a.zarr"):
        source = pickle.loads(pickle.dumps(wind_source(tmp_path / name)))
        source.read(0, ["u10"])["u10"][:] = 0
        assert_reads_as(source, dataset)


def test_a_dataset_is_neither_computed_nor_changed(no_compute):
    dataset = wind()
    dataset.msl.attrs["units"] = "hPa"
    dataset.msl.values /= 100
    untouched = dataset.copy(deep=True)
    reads = []

    def counted(block):
        reads.append(block.size)
        return block

    deferred = dataset.chunk(time=1)
    for name in deferred.data_vars:
        deferred[name].data = deferred[name].data.map_blocks(counted, meta=np.empty((0,) * 3, "f4"))
    with no_compute():
        result = to_dataset(wind_source(deferred))
    assert not reads
    np.testing.assert_allclose(result.msl, wind().msl)
    wind_source(dataset).read(0, ["u10", "msl"])["u10"][:] = 0
    xr.testing.assert_identical(dataset, untouched)


def test_our_own_datasets_read_back(tmp_path):
    for hour in (0, 1):
        save(wind([hour], lon=LON + hour), tmp_path / f"{hour}.nc")
    high = wind().rename(u10="u50", v10="v50")
    for source in (wind_source(tmp_path / "*.nc"), wind_source(high, height=50)):
        result = to_dataset(source)
        assert result.u10.dims == (("time", "y", "x") if source.moving else ("time", "lat", "lon"))
        assert result.attrs["source"] == source.label and source.notes[0] in result.attrs["notes"]
        again = wind_source(result, height=source.height)
        assert again.moving == source.moving and again.grid(1).same_as(source.grid(1))
        np.testing.assert_array_equal(stack(again), stack(source))
    with pytest.raises(InputError, match="only wind at 50 m"):
        wind_source(result)


def test_a_slice_of_a_huge_field_reads_only_its_window(monkeypatch):
    monkeypatch.setattr(lazy, "CHUNK_BYTES", 16)
    monkeypatch.setattr(lazy, "TILE", 2)
    source, sizes = wind_source(wind()), []
    read = source.read

    def recorded(*arguments):
        found = read(*arguments)
        sizes.append(found["u10"].size)
        return found

    monkeypatch.setattr(source, "read", recorded)
    u = to_dataset(source).u10
    np.testing.assert_array_equal(u[1, :2, 2:4], wind().u10[1, :2, 2:4])
    assert sizes == [4]
    np.testing.assert_array_equal(u[::-2, ::-1, 1::2], wind().u10[::-2, ::-1, 1::2])


def test_collecting_an_earlier_opening_does_not_close_a_file_in_the_midst_of_a_read(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createVariable("answer", "i4")[...] = 42
    earlier, later = _InputFile(tmp_path / "a.nc"), _InputFile(tmp_path / "a.nc")
    with later.opened("read it") as (dataset, _):
        del earlier
        assert dataset["answer"][...] == 42


def test_a_dataset_interpolates_to_any_kind_of_time():
    dataset, half = to_dataset(wind_source(wind())), "2005-08-27T00:30"
    others = [np.array([half], f"datetime64[{unit}]") for unit in ("s", "us", "ns")]
    for time in [half, pd.Timestamp(half), *(xr.Dataset(coords={"time": t}).time for t in others)]:
        found = dataset.u10.interp(time=time).squeeze()
        np.testing.assert_allclose(found, wind([0.5]).u10[0], atol=1e-5)


def test_times_that_nanoseconds_cannot_hold_stay_right():
    far = wind().assign_coords(time=("time", [0, 1, 2], {"units": "hours since 2300-01-01"}))
    assert to_dataset(wind_source(far)).time.values[0] == np.datetime64("2300-01-01")
