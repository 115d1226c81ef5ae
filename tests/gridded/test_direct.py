"""What is read past the NetCDF library must be what the library reads."""

import os
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import pytest

import surgeforce as sf
from surgeforce.core import hdf5
from surgeforce.readers.gridded import direct
from surgeforce.readers.gridded.netcdf import open_netcdf

SHAPE = 3, 2, 37, 41
ZLIB = {"compression": "zlib", "chunksizes": (1, 1, 16, 15)}
WHOLE = slice(None), slice(None)


@pytest.fixture
def served(monkeypatch):
    """For each read that was offered to it, whether the direct reader answered."""
    answers, read = [], direct.DirectReader.read

    def watched(self, key):
        answers.append((values := read(self, key)) is not None)
        return values

    monkeypatch.setattr(direct, "FEWEST_BYTES", 0)
    monkeypatch.setattr(direct.DirectReader, "read", watched)
    return answers


def write(path, kind="f4", steps=SHAPE[0], seed=0, format="NETCDF4", **storage):
    """With fewer ``steps``, time is unlimited and another variable runs on past this one."""
    values = np.random.default_rng(seed).uniform(1, 120, SHAPE).astype(kind)
    with netCDF4.Dataset(path, "w", format=format) as dataset:
        dims = [f"axis{axis}" for axis in range(len(SHAPE))]
        for dim, size in zip(dims, SHAPE, strict=True):
            dataset.createDimension(dim, None if steps < SHAPE[0] and dim == "axis0" else size)
        dataset.createVariable("axis0", "f8", dims[:1])[:] = range(SHAPE[0])
        endian = "big" if ">" in kind else "native"
        variable = dataset.createVariable("field", kind, dims, endian=endian, **storage)
        variable[:steps] = values[:steps]
    return values


def opened(path):
    return open_netcdf(path)[0].variables["field"].data


@pytest.mark.parametrize("kind", ["f4", ">f4", "f8", "i2", ">i2", "u1"])
@pytest.mark.parametrize(
    "storage", [{}, ZLIB, ZLIB | {"shuffle": False}, ZLIB | {"chunksizes": (1, 1, 37, 41)}]
)
def test_any_window_has_the_values_that_were_written(tmp_path, served, kind, storage):
    values, random = write(tmp_path / "a.nc", kind, **storage), np.random.default_rng(1)
    data = opened(tmp_path / "a.nc")
    keys = [(-1, 0, *WHOLE), (0, 1, slice(16, 32), slice(15, 99))]
    for _ in range(30):
        rows = slice(*sorted(random.choice(SHAPE[2] + 1, 2, replace=False).tolist()))
        columns = slice(int(random.integers(10)), int(random.integers(31, 42)))
        keys.append((int(random.integers(3)), int(random.integers(2)), rows, columns))
    with ThreadPoolExecutor(4) as pool:
        for key, found in zip(keys, pool.map(data.__getitem__, keys), strict=True):
            np.testing.assert_array_equal(found, values[key])
    assert served == [True] * len(keys)


@pytest.mark.parametrize(
    "storage",
    [
        {"format": "NETCDF3_64BIT_OFFSET"},
        {"chunksizes": (1, 1, 16, 15)},
        ZLIB | {"fletcher32": True},
        ZLIB | {"chunksizes": (2, 1, 16, 15)},
        ZLIB | {"steps": 2},
    ],
)
def test_other_storage_is_left_to_the_library(tmp_path, served, storage):
    values = write(tmp_path / "a.nc", **storage)
    np.testing.assert_array_equal(opened(tmp_path / "a.nc")[(1, 1, *WHOLE)], values[1, 1])
    assert not any(served)


@pytest.mark.parametrize("storage", [{}, ZLIB])
def test_other_keys_are_left_to_the_library(tmp_path, served, storage):
    values, data = write(tmp_path / "a.nc", **storage), opened(tmp_path / "a.nc")
    for key in [(), (1, *WHOLE, 3), (1, 0, slice(0, 30, 2), slice(None)), (0, slice(None), *WHOLE)]:
        np.testing.assert_array_equal(data[key], values[key])
    assert not any(served)


@pytest.mark.parametrize("storage", [{}, ZLIB])
def test_what_was_never_written_is_the_fill_value(tmp_path, served, storage, capfd):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as dataset:
        dims = [dataset.createDimension(f"axis{size}", size) for size in SHAPE]
        variable = dataset.createVariable("field", "f4", dims, fill_value=-999, **storage)
        if storage:
            variable[0, 0, :16] = 5
    found = opened(tmp_path / "a.nc")[(0, 0, *WHOLE)]
    assert (found[16:] == -999).all()
    assert (found[:16] == (5 if storage else -999)).all()
    assert not capfd.readouterr().err


def test_a_damaged_chunk_is_an_error_that_names_the_file(tmp_path, served):
    write(path := tmp_path / "a.nc", **ZLIB)
    (chunk,) = hdf5.stored_chunks(path, "field", SHAPE, [(1, 0, 16, 15)])
    path.write_bytes(path.read_bytes().replace(chunk.raw, chunk.raw[:99] + b"?" + chunk.raw[100:]))
    with pytest.raises(sf.InputError, match=r"a\.nc: cannot read variable field"):
        opened(path)[(1, 0, *WHOLE)]


@pytest.mark.parametrize("storage", [{}, ZLIB])
def test_a_file_that_is_replaced_while_open_is_not_mixed_with_its_successor(
    tmp_path, served, storage
):
    values, data = write(path := tmp_path / "a.nc", **storage), opened(tmp_path / "a.nc")
    data[(0, 0, *WHOLE)]
    write(tmp_path / "b.nc", seed=1, **storage)
    os.utime((tmp_path / "b.nc").replace(path), (1, 1))
    np.testing.assert_array_equal(data[(1, 0, *WHOLE)], values[1, 0])
