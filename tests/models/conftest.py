import warnings

import pytest

import surgeforce
from surgeforce.analysis.check import check_outputs
from surgeforce.config import load_config
from surgeforce.core.errors import InputWarning
from surgeforce.pipeline.plan import make_plan
from tests.models import basin
from tests.models.programs import adcirc, require


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    return tmp_path_factory.mktemp("inputs")


@pytest.fixture(scope="session")
def mesh(inputs):
    return basin.Basin().write(inputs / "fort.14")


@pytest.fixture(scope="session")
def track(inputs):
    return {"path": str(basin.write_track(inputs / "track.csv"))}


@pytest.fixture(scope="session")
def force(inputs, tmp_path_factory):
    """Write one output in a new folder, by default from the 5-minute storm under Zijlema's law."""
    require("adcirc", "swan")
    wind = basin.write_wind(inputs / "storm.nc")

    def write(name, settings=None, *, check=False, **output):
        folder = tmp_path_factory.mktemp(name)
        paths = {key: str(output[key]) for key in ("mesh", "attributes") if key in output}
        config = {
            "wind": {"path": str(wind)},
            "drag": {"scheme": "zijlema2012"},
            "outputs": [{"format": name, "path": str(folder), **output, **paths}],
            **(settings or {}),
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            surgeforce.run(config)
            if check:
                (verdict,) = check_outputs(make_plan(load_config(config)))
                assert verdict.ok, verdict.message
        return folder

    return write


@pytest.fixture(scope="session")
def nws2_levels(force, mesh):
    return adcirc(force("adcirc-nws2", mesh=mesh, check=True), mesh)
