import pytest

from surgeforce.cli.demo import write_demo


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder of the demo's inputs, which no test may change."""
    return write_demo(tmp_path_factory.mktemp("demo"), overwrite=False).parent


@pytest.fixture
def config(demo, tmp_path):
    return {
        "wind": {"path": str(demo / "wind.nc")},
        "track": {"path": str(demo / "track.csv")},
        "drag": {"scheme": "powell2006"},
        "outputs": [{"format": "netcdf", "path": str(tmp_path / "stress.nc")}],
    }


@pytest.fixture
def undrawn(monkeypatch):
    """Rendering is the slow part of a page, and most tests read only its text."""
    monkeypatch.setattr("surgeforce.analysis.report.page.page_bytes", lambda figure: bytes(24))
