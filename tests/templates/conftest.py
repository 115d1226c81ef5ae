import pytest

from tests.templates.made import write_wind


@pytest.fixture(scope="session")
def wind(tmp_path_factory):
    return write_wind(tmp_path_factory.mktemp("wind") / "wind.nc")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
