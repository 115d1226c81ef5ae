"""The guide to a forecast ensemble, on a synthetic forecast and a stand-in for ADCIRC."""

import gzip

import xarray as xr

from tests.docs.guides import follow
from tests.templates.made import Run

# Every node rises to 2 m, and 1 cm more for each km that the member lies to the right.
ADCIRC = """\
from pathlib import Path
peak = 2 + float(Path.cwd().name.removeprefix("across")) / 100
rows = "".join(f"{node} {peak}\\n" for node in range(1, 37))
Path("maxele.63").write_text(f"stand-in\\n1 36\\n194400.0 630\\n{rows}")
"""
SMALL = {
    "-160, -97, -59, -28, 0, 28, 59, 97, 160": "-160, 0, 160",
    "step: 20min": "step: 6h",
    "-74.009,40.467": "-85,25",
    "-74.418,39.357": "-85,24",
}


def test_the_guide(tmp_path):
    deck = "".join(
        f"AL, 18, 2012102812, 03, OFCL, {lead}, {230 + lead}N, 850W, 90, 960, HU, 34, NEQ, "
        "120, 120, 120, 120, 1010, 250, 25\n"
        for lead in (0, 12, 24, 36, 48, 72)
    )
    (tmp_path / "aal182012.dat.gz").write_bytes(gzip.compress(deck.encode()))
    Run(days=2.25).write(tmp_path / "my_run")
    printed = follow("ensemble.md", tmp_path, {"adcirc": ADCIRC}, SMALL)
    assert "3       0.40        2.00          3.60                 67%" in printed
    assert "0 nodes are more likely than not" in printed
    assert xr.load_dataset(tmp_path / "peaks.nc").sizes["run"] == 3
    assert (tmp_path / "ensemble.html").exists()
