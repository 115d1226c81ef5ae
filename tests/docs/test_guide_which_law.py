"""The commands of "Which drag law should I use?", on synthetic inputs."""

import numpy as np

from tests import synthetic as syn
from tests.docs.guides import follow


def test_the_three_laws_span_a_range_of_stress(tmp_path):
    rows = (f"{speed},{speed * syn.garratt(speed) ** 0.5}\n" for speed in range(8, 20))
    (tmp_path / "fluxes.csv").write_text(f"wind (m/s),friction velocity (m/s)\n{''.join(rows)}")
    syn.write_track(tmp_path / "track.csv", syn.path_of(-84.8, 24.6), (0, 3), strength=True)
    syn.write_mesh(tmp_path / "fort.14", lon=(-85.4, -84.4, 0.1), lat=(24.4, 25.4, 0.1))
    period = "start: 2005-08-27T06:00, end: 2005-08-30T06:00, step: auto"
    changes = {"path: bal122005.dat.gz": "path: track.csv", period: "step: 20min"}
    printed = follow("../which-law.md", tmp_path, changes=changes)
    assert "The data end at 19.0 m/s" in " ".join(printed.split())
    cases = "garratt", "powell", "zijlema"
    records = (np.loadtxt(tmp_path / f"runs/{case}/fort.22") for case in cases)
    high, middle, low = (np.hypot(*record[:, 1:3].T).mean() for record in records)
    assert high > middle > low
