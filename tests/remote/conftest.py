import pytest

from surgeforce.io import download
from tests.remote.server import Server


@pytest.fixture
def server(tmp_path, monkeypatch):
    """It stands in for every archive, and the cache starts empty."""
    pytest.importorskip("aiohttp")
    with Server(tmp_path / "served") as server:
        monkeypatch.setenv("SURGEFORCE_MIRROR", server.url)
        monkeypatch.setenv("SURGEFORCE_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(download, "WAITS", (0.01, 0.02))
        yield server
