"""NetCDF files that are filled record by record, in any order."""

import netCDF4
import numpy as np
import pytest

from surgeforce.formats.records import NetcdfFile

STEPS = 5
KINDS = {"wide": "f4", "Nest/swapped": ">f8", "Nest/whole": "i4"}


def file_of(width):
    def define(dataset):
        dataset.createDimension("time", STEPS)
        dataset.createDimension("node", width)
        dataset.createVariable("lon", "f8", ["node"])[:] = np.arange(width)
        for name, kind in KINDS.items():
            endian = "big" if ">" in kind else "native"
            dataset.createVariable(name, kind, ["time", "node"], endian=endian)

    return NetcdfFile(define, [*KINDS], 0)


def fill(path, width):
    """Out of order, from float64 arrays that are not contiguous."""
    values = np.random.default_rng(0).integers(-999, 999, (width, STEPS, len(KINDS))) * 1.0
    records, file = np.moveaxis(values, 0, -1), file_of(width)
    file.create(path, 2)
    for start in (4, 0, 2):
        file.put(path, start, records[start : start + 2])
    with netCDF4.Dataset(path) as dataset:
        assert dataset["lon"][:].tolist() == [*range(width)]
        for index, name in enumerate(KINDS):
            assert dataset[name][:].tolist() == records[:, index].tolist()
    return file


@pytest.mark.parametrize("width", [1, 3, 40_001])
def test_records_may_come_in_any_order(tmp_path, width):
    fill(tmp_path / "file é.nc", width)


@pytest.mark.parametrize(("start", "width"), [(STEPS, 10), (0, 11)])
def test_nothing_is_written_outside_a_variable(tmp_path, start, width):
    file = fill(path := tmp_path / "file.nc", 10)
    before = path.read_bytes()
    with pytest.raises((IndexError, ValueError)):
        file.put(path, start, [[np.ones(width)] * len(KINDS)])
    assert path.read_bytes() == before
