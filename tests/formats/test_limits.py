"""What the model writers refuse, warn of and adjust."""

import pickle

import cloudpickle
import numpy as np
import pytest

import surgeforce as sf
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid
from surgeforce.formats.adcirc.content import state_grids
from tests import synthetic
from tests.formats.by_hand import (
    COVERING_FORMATS,
    GRID_FORMATS,
    MODEL_FORMATS,
    START,
    fields,
    grid,
    make,
    mesh,
    verdict,
    warned,
    write,
)

GLOBE = Grid(np.arange(0, 360, 2.5), np.linspace(-90, 90, 73))


@pytest.mark.parametrize("name", MODEL_FORMATS)
def test_a_writer_travels_to_workers_and_knows_its_files(tmp_path, name):
    writer = pickle.loads(cloudpickle.dumps(make(name, folder=tmp_path)))
    assert set(write(writer).iterdir()) == set(writer.paths)


@pytest.mark.parametrize("name", MODEL_FORMATS)
def test_encoding_uses_only_what_it_asked_for_and_changes_nothing(name):
    writer = make(name)
    given = [{key: field[key] for key in writer.needs} for field in fields(writer, 0)]
    for values in given[0].values():
        values.flags.writeable = False
    assert writer.encode(0, given).keys() == writer.files.keys()


@pytest.mark.parametrize("name", MODEL_FORMATS)
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e6])
def test_a_value_that_cannot_be_written_is_named_with_time_and_place(name, value):
    writer = make(name)
    given = fields(writer, 1)
    given[-1]["taux"][2] = given[-1]["ustar"][2] = value
    place = "28.00°N 89.90°W" if name in GRID_FORMATS else "28.15°N 89.70°W"
    if name == "sfincs-spw":
        place = "28.01°N 89.79°W"
    with pytest.raises(InputError, match=f"at 2020-09-01 03:10, {place}"):
        writer.encode(1, given)


@pytest.mark.parametrize("name", MODEL_FORMATS)
def test_warnings(name):
    assert not warned(make(name, **({"crs": "EPSG:4326"} if "sfincs" in name else {})))
    assert ("1013 mb" in warned(make(name, pressure=False))) == (name != "swan")


@pytest.mark.parametrize("nws", [2, 7])
def test_the_lines_for_stress_forbid_coupling(nws):
    writer = make(f"adcirc-nws{nws}")
    assert f"Do not couple with SWAN (NWS = {300 + nws})" in writer.texts["fort15_lines.txt"]
    assert not writer.aids


def test_swan_is_told_that_the_current_is_already_subtracted(tmp_path):
    wind = synthetic.write(tmp_path / "wind.nc", synthetic.steady(u10=15.0))
    flow = synthetic.write(tmp_path / "flow.nc", lambda *_: {"uo": 2.0, "vo": 0.0})
    output = {"format": "swan", "path": str(tmp_path / "out")}
    config = synthetic.config_for(tmp_path, wind, output=output, currents={"path": flow})
    (warning,) = sf.run(config).warnings
    assert "already subtracted" in warning
    assert "already subtracted" in (tmp_path / "out" / "wind.swn").read_text()


def test_swans_advice_fits_its_physics():
    for law in ("fit", "hwang"):
        writer = make("swan", model_drag={"law": law})
        assert "FRICTION RIPPLES" in writer.texts["wind.swn"]
        assert "FRICTION RIPPLES" in " ".join(writer.lines)
        (cut,) = map(str, writer.remarks(2.5))
        assert "GEN3 KOMEN DRAG WU" in cut
        assert "ST6 takes no DRAG keyword, and needs law: hwang" in cut
    assert "RIPPLES" not in make("swan").texts["wind.swn"]


@pytest.mark.parametrize("name", MODEL_FORMATS)
def test_users_text_stays_in_comments(name):
    texts = make(name, drag="a $ b & c\nSTOP ! é " + "x" * 300).companions()
    text = next(text for file, text in texts.items() if file.endswith((".swn", "_lines.txt")))
    comments = [line for line in text.splitlines() if "STOP" in line or "xxx" in line]
    assert comments
    assert all(line[0] in "$!#" and not set(line[1:]) & set("$&!") for line in comments)
    assert text.isascii()
    assert max(len(line) for line in text.splitlines() if "Path(" not in line) < 120


@pytest.mark.parametrize("name", GRID_FORMATS)
def test_a_grid_that_can_be_stated_is_shared(name):
    noisy = Grid(np.float32(280.1 + 0.1 * np.arange(400)).astype(float), grid().lat)
    assert make(name, noisy).layouts[0] is noisy


@pytest.mark.parametrize("name", GRID_FORMATS)
def test_a_single_row_is_refused(name):
    with pytest.raises(InputError, match="two points or more"):
        make(name, grid(rows=1))


def test_nws12_moves_inward_to_a_grid_that_it_can_state():
    asked = grid(-100 - 1 / 12, 20 + 1 / 12, 1 / 12, 400, 300)
    writer = make("adcirc-nws12", asked)
    (given,) = writer.layouts
    assert given.shape == asked.shape
    for ours, theirs in ((given.lon, asked.lon), (given.lat, asked.lat)):
        assert 0 <= ours[0] - theirs[0] < 0.001
        assert 0 <= theirs[-1] - ours[-1] < 0.005
    assert "cannot state" in writer.request.notes[0]


def test_nws12_moves_outward_if_the_mesh_needs_it():
    asked = grid(-100 - 1 / 12, 20, 1 / 12, 400, 300)
    nodes = mesh(lon=(-100.0832, -90, -80), lat=(21, 22, 23))
    assert make("adcirc-nws12", asked, cover=nodes).layouts[0].lon[0] < -100.0832


def test_nws12_has_four_digits_for_a_side():
    with pytest.raises(InputError, match="9999 points"):
        make("adcirc-nws12", grid(step=0.001, columns=10_000))


@pytest.mark.parametrize("name", ["adcirc-nws12", "adcirc-nws13"])
@pytest.mark.parametrize("times", [{"seconds": 90}, {"start": START + np.timedelta64(30, "s")}])
def test_oceanweather_has_no_seconds(name, times):
    with pytest.raises(InputError, match="whole minutes"):
        make(name, **times)


@pytest.mark.parametrize(("seconds", "interval"), [(60, 60), (420, 60), (720, 240), (3600, 300)])
def test_nws13_samples_every_record(seconds, interval):
    assert make("adcirc-nws13", seconds=seconds).lines[1] == f"{interval} ! WTIMINC"


@pytest.mark.parametrize("name", COVERING_FORMATS)
@pytest.mark.parametrize(("grid_west", "mesh_west"), [(-90, 270), (270, -90), (180, -180)])
def test_longitudes_follow_the_mesh(tmp_path, name, grid_west, mesh_west):
    layout = grid(west=grid_west)
    writer = make(
        name, layout, folder=tmp_path, cover=mesh(lon=mesh_west + np.array([0.1, 0.4, 0.3]))
    )
    write(writer)
    assert state_grids(writer.request)[0].lon.start == mesh_west and verdict(writer).ok
    assert writer.layouts[0] is layout


@pytest.mark.parametrize("name", COVERING_FORMATS)
@pytest.mark.parametrize("node", [(-90.01, 28.1), (-89.49, 28.1), (-89.7, 27.99), (-89.7, 28.21)])
def test_a_node_outside_is_refused(name, node):
    with pytest.raises(InputError, match=r"does not cover.*node 3 at"):
        make(name, cover=mesh((-89.9, -89.6, node[0]), (28.05, 28.05, node[1])))


@pytest.mark.parametrize("node", [(-90, 28.1), (-89.5, 28.1), (-89.7, 28), (-89.7, 28.2)])
def test_a_node_on_the_edge_is_safe_only_under_nws7(node):
    nodes = mesh((-89.9, -89.6, node[0]), (28.05, 28.05, node[1]))
    make("adcirc-nws7", cover=nodes)
    for name in ("adcirc-nws12", "adcirc-nws13"):
        with pytest.raises(InputError, match="on the edge"):
            make(name, cover=nodes)


@pytest.mark.parametrize("name", COVERING_FORMATS)
def test_a_mesh_that_jumps_at_the_dateline_needs_the_whole_globe(name):
    nodes = mesh(lon=(179.9, -179.9, 180))
    with pytest.raises(InputError, match="does not wrap"):
        make(name, grid(west=179.75), cover=nodes)
    lon = make(name, GLOBE, cover=nodes).layouts[0].lon
    assert lon[0] < -179.9 < 180 <= lon[-1] < 183


@pytest.mark.parametrize("name", COVERING_FORMATS)
def test_a_global_grid_with_no_mesh_closes_its_seam(name):
    writer = make(name, GLOBE)
    assert -183 < writer.layouts[0].lon[0] <= -180 < 180 <= writer.layouts[0].lon[-1] < 183
    assert "Longitudes run" in writer.request.notes[0]


def test_a_node_on_the_pole_is_only_a_warning():
    assert "pole" in warned(make("adcirc-nws12", GLOBE, cover=mesh(lat=(80, 80, 90))))


def test_swan_keeps_the_longitudes_that_the_user_typed():
    box = {"west": 270, "east": 270.5, "south": 28, "north": 28.2, "step": 0.05}
    assert "REGULAR 270.0 " in make("swan", grid(), grid=box).companions()["wind.swn"]


@pytest.mark.parametrize(
    ("name", "setting"),
    [("swan", {"max": 0.003}), ("swan", {"law": "garratt"}), ("adcirc-nws12", {"law": "wu"})],
)
def test_the_other_models_drag_settings_are_refused(name, setting):
    with pytest.raises(InputError, match=f"model_drag.{next(iter(setting))} is"):
        make(name, model_drag=setting)


def test_swan_says_when_its_law_cannot_reach():
    assert not make("swan").remarks(5.0)
    assert not make("swan", model_drag={"law": "fit"}).remarks(1.9442)
    assert not make("swan", model_drag={"law": "fit"}, wind="original").remarks(2.5)
    assert "DRAG WU" in str(make("swan", model_drag={"law": "fit"}).remarks(2.0)[0])
    assert "2.026" in str(make("swan", model_drag={"law": "hwang"}).remarks(2.1)[0])
