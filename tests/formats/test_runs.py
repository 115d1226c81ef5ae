"""Whole runs into every format, read back by `check`."""

import netCDF4
import pytest

import surgeforce
from surgeforce.analysis.check import check_outputs
from surgeforce.config import load_config
from surgeforce.formats import FORMATS
from surgeforce.pipeline.plan import make_plan
from tests.models import basin

pytestmark = pytest.mark.filterwarnings("ignore::surgeforce.InputWarning")

ON_MESHES = [name for name, each in FORMATS.items() if each.takes("mesh")]


@pytest.fixture
def config(tmp_path):
    mesh = str(basin.Basin(scattered=True).write(tmp_path / "fort.14"))
    wind = basin.write_wind(tmp_path / "wind.nc", basin.WIDE | {"step": 0.25}, minutes=180)
    nest = basin.write_wind(tmp_path / "nest.nc", basin.BOX | {"step": 0.1}, minutes=180)
    return {
        "wind": {"path": str(wind), "nests": [{"path": str(nest)}]},
        "track": {"path": str(basin.write_track(tmp_path / "track.csv"))},
        "time": {"start": "2020-09-01T09:00", "end": "2020-09-01T10:00", "step": "20min"},
        "drag": {"scheme": "powell2006"},
        "outputs": [
            {"format": name, "path": str(tmp_path / name), "mesh": mesh} for name in ON_MESHES
        ],
    }


def verdicts(config):
    return check_outputs(make_plan(load_config(config)))


def test_every_format_passes_but_not_for_another_drag_law(config):
    assert all(each.message.startswith("missing") for each in verdicts(config))
    surgeforce.run(config)
    assert [(each.format, each.ok) for each in verdicts(config)] == [(n, True) for n in ON_MESHES]
    assert not any(each.ok for each in verdicts(config | {"drag": {"scheme": "wu1982"}}))


def test_stored_depths_are_checked(config):
    output = config["outputs"][0] | {"variables": ["radius", "depth"]}
    config["outputs"] = [output]
    surgeforce.run(config)
    assert verdicts(config)[0].ok
    with netCDF4.Dataset(output["path"], "r+") as file:
        file["depth"][5] = 0
    assert "depths" in verdicts(config)[0].message


def test_a_ustar_that_swan_cannot_reach_is_explained(config):
    config["outputs"] = [config["outputs"][-1] | {"format": "swan", "model_drag": {"law": "fit"}}]
    assert any("DRAG WU" in warning for warning in surgeforce.run(config).warnings)
    (verdict,) = verdicts(config)
    assert not verdict.ok
    assert "DRAG WU" in verdict.message
