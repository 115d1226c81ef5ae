"""The guide to a hindcast, on a synthetic mirror and stations, and a stand-in for ADCIRC."""

import gzip
import re

import numpy as np
import pytest

from tests import synthetic
from tests.docs.guides import follow
from tests.remote import layouts
from tests.templates.made import Run

# Every node rises to 2 m.
ADCIRC = """\
from pathlib import Path
assert Path("fort.22").stat().st_size
rows = "".join(f"{node} 2.0\\n" for node in range(1, 37))
Path("maxele.63").write_text(f"stand-in\\n1 36\\n21600.0 2160\\n{rows}")
"""
# The pages have their own tests, and are slow to draw.
SMALL = {"init AL062018": "init AL092020", " -o buoys.html": "", " -o gauges.html": ""}


def write_mirror(folder):
    layouts.write_arco(folder / "era5", layouts.storm(range(13)), last="2020-12-31T23")
    deck = folder / "nhc/archive/2020/bal092020.dat.gz"
    deck.parent.mkdir(parents=True)
    deck.write_bytes(gzip.compress(layouts.deck((0, 6, 12))))


def write_stations(folder):
    """A buoy in the wind that the mirror holds, and a gauge whose surge peaks at 1.5 m."""
    rows = ["id,lon,lat,height,time,wind speed (m/s)"]
    for hour in range(13):
        wind = synthetic.vortex(layouts.PATH)(hour, np.array([-85.0]), np.array([25.0]))
        speed = np.hypot(wind["u10"], wind["v10"]).item()
        rows.append(f"buoy,-85,25,10,{synthetic.at(hour)}Z,{speed:.2f}")
    for name, text in {
        "buoys": "\n".join(rows),
        "gauges": "id,lon,lat,peak (m)\npier,-85.2,25.2,1.5",
    }.items():
        (folder / name).mkdir()
        (folder / name / "records.csv").write_text(f"{text}\n")


def test_the_guide(tmp_path, monkeypatch):
    pytest.importorskip("fsspec")
    monkeypatch.setenv("SURGEFORCE_MIRROR", str(tmp_path / "mirror"))
    monkeypatch.setenv("SURGEFORCE_CACHE", str(tmp_path / "cache"))
    write_mirror(tmp_path / "mirror")
    write_stations(tmp_path)
    Run().write(tmp_path / "my_run")
    printed = follow("hindcast.md", tmp_path, {"adcirc": ADCIRC}, SMALL)
    config = (tmp_path / "run.yaml").read_text()
    assert "archive: era5" in config and "archive: nhc" in config
    assert re.search(r"^buoy +7 +[+-]0\.0 +0\.0 ", printed, re.MULTILINE)
    assert re.search(r"^pier\b.*\+0\.50", printed, re.MULTILINE)
