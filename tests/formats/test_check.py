"""`check` passes whole outputs, and fails on each kind of harm."""

import netCDF4
import numpy as np
import pytest

from surgeforce.formats import FORMATS
from tests.formats.by_hand import MODEL_FORMATS, grid, make, mesh, verdict, write

TEXT_FILES = [
    ("adcirc-nws2", "fort.22"),
    ("adcirc-nws5", "fort.22"),
    ("adcirc-nws7", "fort.22"),
    ("adcirc-nws12", "fort.221"),
    ("adcirc-nws12", "fort.222"),
    ("swan", "wind.dat"),
]


def written(name, folder, layout=None, **settings):
    writer = make(
        name, layout, folder=folder if FORMATS[name].for_model else folder / "out", **settings
    )
    write(writer)
    return writer


def last_line(change):
    def harm(text):
        lines = text.splitlines(keepends=True)
        return b"".join([*lines[:-1], change(lines[-1])])

    return harm


def swap_last_lines(text):
    *lines, second_last, last = text.splitlines(keepends=True)
    return b"".join([*lines, last, second_last])


def change_a_digit(line):
    place = line.rindex(b".") - 1
    return line[:place] + b"%d" % ((int(line[place : place + 1]) + 1) % 10) + line[place + 1 :]


HARMS = {
    "empty": lambda text: b"",
    "cut in half": lambda text: text[: len(text) // 2],
    "cut in its last number": lambda text: text[:-2],
    "a line lost": last_line(lambda line: b""),
    "a line doubled": last_line(lambda line: 2 * line),
    "a blank line": last_line(lambda line: b"\n"),
    "a number lost": last_line(lambda line: line[: line.rindex(b" ")] + b"\n"),
    "a number more": last_line(lambda line: line[:-1] + b"    1.0000\n"),
    "a digit changed": last_line(change_a_digit),
    "two points": last_line(lambda line: line[:-2] + b".\n"),
    "stars": last_line(lambda line: line[:-5] + b"****\n"),
    "zero bytes": last_line(lambda line: line[:-3] + b"\0\0\n"),
    "lines swapped": swap_last_lines,
}


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "csv"])
@pytest.mark.parametrize("pressure", [True, False])
def test_a_whole_output_passes(tmp_path, name, pressure):
    layout = None if name in MODEL_FORMATS else grid()
    variables = {} if name in MODEL_FORMATS else {"variables": ["taux", "tauy"]}
    result = verdict(written(name, tmp_path, layout, pressure=pressure, **variables))
    assert result.ok, result.message
    assert result.message.startswith("3 records read")


@pytest.mark.parametrize("name", ["adcirc-nws12", "adcirc-nws13"])
@pytest.mark.parametrize("seconds", [600, 1800, 3600])
def test_awkward_grids_and_many_nests_pass(tmp_path, name, seconds):
    main = grid(259 + 1 / 12, 27, 1 / 12, 200, 30)
    nests = [grid(270.1, step=step) for step in (0.04, 1 / 32, 1 / 60)]
    writer = written(name, tmp_path, main, nests=nests, cover=mesh(), seconds=seconds)
    assert verdict(writer).ok, verdict(writer).message


@pytest.mark.parametrize("law", ["wu", "fit", "hwang"])
@pytest.mark.parametrize("layout", [grid(), mesh()])
def test_each_swan_law_passes(tmp_path, law, layout):
    assert verdict(written("swan", tmp_path, layout, model_drag={"law": law})).ok


@pytest.mark.parametrize("name", [n for n in FORMATS if FORMATS[n].takes("wind") and n != "roms"])
def test_original_wind_says_how_far_the_model_will_be(tmp_path, name):
    result = verdict(written(name, tmp_path, wind="original"))
    assert result.ok
    assert float(result.message.partition("the model's own ")[2].split()[1]) > 0.005


@pytest.mark.parametrize(("name", "file"), TEXT_FILES)
@pytest.mark.parametrize("harm", HARMS)
def test_harm_to_text_is_found(tmp_path, name, file, harm):
    writer = written(name, tmp_path)
    path = tmp_path / file
    path.write_bytes(HARMS[harm](path.read_bytes()))
    result = verdict(writer)
    assert not result.ok
    assert result.message.startswith((f"{file}, line ", "record 3 (2020-09-01 03:20) at "))


@pytest.mark.parametrize("name", MODEL_FORMATS)
@pytest.mark.parametrize("harm", ["lost", "emptied"])
def test_every_file_matters(tmp_path, name, harm):
    writer = written(name, tmp_path)
    for path in [each for each in tmp_path.rglob("*") if each.is_file()]:
        whole = path.read_bytes()
        path.unlink() if harm == "lost" else path.write_bytes(b"")
        assert not verdict(writer).ok, path.name
        path.write_bytes(whole)


@pytest.mark.parametrize(
    ("name", "file", "old", "new", "words"),
    [
        ("adcirc-nws2", "fort15_lines.txt", "600 !", "300 !", "WTIMINC is 300"),
        ("adcirc-nws2", "fort15_lines.txt", "2 ! NWS", "5 ! NWS", "NWS is 5"),
        ("adcirc-nws5", "fort15_lines.txt", "Limit=0.0035", "Limit=0.0015", "stress is"),
        ("adcirc-nws5", "fort15_lines.txt", "rhoAir=1.293", "rhoAir=1.15", "stress is"),
        ("adcirc-nws5", "fort15_lines.txt", "'garratt'", "'powell'", "DragLawString"),
        ("adcirc-nws7", "fort15_lines.txt", "-90.0", "-90.05", "is put at"),
        ("adcirc-nws7", "fort15_lines.txt", "-90.0", "270.0", "do not cover"),
        ("adcirc-nws12", "fort.22", "1.0", "1.1", "multiplier"),
        ("adcirc-nws12", "fort.222", "DX=0.0500", "DX=0.0510", "is put at"),
        ("adcirc-nws12", "fort.222", "DT=202009010310", "DT=202009010315", "the time is"),
        ("adcirc-nws12", "fort.221", "     2020090104", "     2020090103", "last hour"),
        ("adcirc-nws12", "fort.221", "iLat=", "iLat= ", "heading"),
        ("adcirc-nws13", "fort15_lines.txt", "20200901.03", "20200901.04", "ColdStart"),
        ("swan", "wind.swn", "600 SEC", "900 SEC", "the step is"),
        ("swan", "wind.swn", "0 10 4", "0 11 5", "shape"),
        ("swan", "wind.swn", "' 3 0", "' 1 0", "READINP"),
        ("swan", "wind.swn", "DRAG WU", "DRAG FIT", "assumed law"),
    ],
)
def test_a_changed_header_is_found(tmp_path, name, file, old, new, words):
    writer = written(name, tmp_path, cover=mesh())
    path = tmp_path / file
    path.write_text(path.read_text().replace(old, new))
    result = verdict(writer)
    assert not result.ok
    assert words in result.message


@pytest.mark.parametrize(
    ("name", "variable"),
    [("adcirc-nws13", f"Main/{name}") for name in ("U10", "PSFC", "time", "lon")]
    + [("netcdf", name) for name in ("taux", "msl", "time", "lat")],
)
def test_a_changed_netcdf_value_is_found(tmp_path, name, variable):
    stored = {"variables": ["taux", "msl"]} if name == "netcdf" else {}
    writer = written(name, tmp_path, grid(), **stored)
    with netCDF4.Dataset(writer.paths[0], "r+") as file:
        file[variable][(-1,) * file[variable].ndim] += 2
    assert not verdict(writer).ok


@pytest.mark.parametrize("name", ["netcdf", "adcirc-nws13"])
def test_a_truncated_netcdf_is_found(tmp_path, name):
    writer = written(
        name, tmp_path, grid(), **({"variables": ["taux"]} if name == "netcdf" else {})
    )
    writer.paths[0].write_bytes(writer.paths[0].read_bytes()[:-100])
    assert "cannot be read" in verdict(writer).message


@pytest.mark.parametrize("harm", ["lost", "cut"])
def test_a_harmed_zarr_chunk_is_found(tmp_path, harm):
    writer = written("zarr", tmp_path, mesh(), variables=["taux"])
    assert verdict(writer).ok
    chunk = writer.paths[0] / "taux" / "1.0"
    chunk.unlink() if harm == "lost" else chunk.write_bytes(chunk.read_bytes()[:9])
    assert not verdict(writer).ok


def test_a_value_that_is_not_a_number_is_found(tmp_path):
    writer = written("adcirc-nws13", tmp_path)
    with netCDF4.Dataset(writer.paths[0], "r+") as file:
        file["Main/V10"][1, 0, 2] = np.nan
    assert verdict(writer).message.startswith("record 2 (2020-09-01 03:10) at 28.00°N 89.90°W")
