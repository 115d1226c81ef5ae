import pytest

from surgeforce.core.errors import InputError
from surgeforce.io.paths import find_file, find_files


def test_globs_and_lists_are_sorted_without_repeats(save, tmp_path, monkeypatch):
    second, first = save("", "é b.nc"), save("", "a.nc")
    monkeypatch.setenv("HOME", str(tmp_path))
    assert find_files([second, "~/*.nc"], "wind") == (first, second)
    monkeypatch.chdir(tmp_path)
    assert len(find_files(["*.nc", first], "wind")) == 2
    with pytest.raises(InputError, match="2 files match"):
        find_file("*.nc", "mesh")


def test_brackets_in_names_that_exist_are_literal(save, tmp_path):
    save("", "run1.nc")
    literal = save("", "run[1].nc")
    assert find_files(literal, "wind") == (literal,)
    store = tmp_path / "case [2]" / "wind.zarr"
    store.mkdir(parents=True)
    assert find_files(store.parent / "*.zarr", "wind") == (store,)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("era5_2021.nc", "wind file .* does not exist. Did you mean 'ERA5_2012.nc'"),
        ("gfs*.grib2", "No wind file matches"),
        ("elsewhere/era5.nc", "no folder"),
        ("link.nc", "a link to a file that is not there"),
    ],
)
def test_a_missing_file_is_explained(save, tmp_path, name, message):
    save("", "ERA5_2012.nc")
    (tmp_path / "link.nc").symlink_to(tmp_path / "gone")
    with pytest.raises(InputError, match=message):
        find_files(tmp_path / name, "wind")


@pytest.mark.parametrize("path", [[], "", None, [3], "a\0b", "x" * 5000])
def test_what_is_no_path(path):
    with pytest.raises(InputError, match="wind"):
        find_files(path, "wind")
