"""Records are written past the NetCDF library, so the library must read them back as its own."""

import netCDF4
import numpy as np
import pytest

from surgeforce.core import hdf5
from surgeforce.formats.netcdf_file import NetcdfFile

STEPS = 5
KINDS = {"wide": "f4", "Nest/swapped": ">f8", "Nest/whole": "i4"}


def file_of(width, **storage):
    def define(dataset):
        dataset.createDimension("time", STEPS)
        dataset.createDimension("node", width)
        dataset.createVariable("lon", "f8", ["node"])[:] = np.arange(width)
        for name, kind in KINDS.items():
            endian = "big" if ">" in kind else "native"
            dataset.createVariable(name, kind, ["time", "node"], endian=endian, **storage)

    return NetcdfFile(define, [*KINDS], 0)


def fill(path, width, **storage):
    """Out of order, from float64 arrays that are not contiguous."""
    values = np.random.default_rng(0).integers(-999, 999, (width, STEPS, len(KINDS))) * 1.0
    records, file = np.moveaxis(values, 0, -1), file_of(width, **storage)
    file.create(path, 2)
    for start in (4, 0, 2):
        file.put(path, start, records[start : start + 2])
    with netCDF4.Dataset(path) as dataset:
        assert dataset["lon"][:].tolist() == [*range(width)]
        for index, name in enumerate(KINDS):
            assert dataset[name][:].tolist() == records[:, index].tolist()
    return file


@pytest.mark.parametrize("width", [1, 3, 40_001])
def test_the_file_is_the_one_that_the_library_writes(tmp_path, monkeypatch, width):
    fill(tmp_path / "direct é.nc", width)
    assert all(hdf5.data_offset(tmp_path / "direct é.nc", name, (STEPS, width)) for name in KINDS)
    monkeypatch.setattr(hdf5, "_library", lambda: None)
    fill(tmp_path / "library.nc", width)
    assert (tmp_path / "direct é.nc").read_bytes() == (tmp_path / "library.nc").read_bytes()


def test_a_variable_in_chunks_is_left_to_the_library(tmp_path):
    fill(tmp_path / "chunked.nc", 100, chunksizes=(1, 30))
    assert hdf5.data_offset(tmp_path / "chunked.nc", "wide", (STEPS, 100)) is None


@pytest.mark.parametrize(("start", "width"), [(STEPS, 10), (-1, 10), (0, 11)])
def test_nothing_is_written_outside_a_variable(tmp_path, start, width):
    file = fill(path := tmp_path / "file.nc", 10)
    before = path.read_bytes()
    with pytest.raises((AssertionError, ValueError)):
        file.put(path, start, [[np.ones(width)] * len(KINDS)])
    assert path.read_bytes() == before
