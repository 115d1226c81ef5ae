"""The commands of "Which drag law should I use?", on synthetic inputs."""

import numpy as np

from tests import synthetic as syn
from tests.docs.guides import follow


def test_the_three_laws_have_high_middle_and_low_drag(tmp_path):
    rows = (f"{speed},{speed * syn.garratt(speed) ** 0.5}\n" for speed in range(8, 20))
    (tmp_path / "fluxes.csv").write_text(f"wind (m/s),friction velocity (m/s)\n{''.join(rows)}")
    syn.write_track(tmp_path / "track.csv", syn.path_of(-84.8, 24.6), (0, 3), strength=True)
    syn.write_mesh(tmp_path / "fort.14", lon=(-85.4, -84.4, 0.1), lat=(24.4, 25.4, 0.1))
    printed = follow("../which-law.md", tmp_path, changes={"bal122005.dat": "track.csv"})
    assert "The data end at 19.0 m/s" in " ".join(printed.split())
    records = (np.loadtxt(tmp_path / f"runs/{case}/fort.22") for case in ("high", "middle", "low"))
    high, middle, low = (np.hypot(*record[:, 1:3].T).mean() for record in records)
    assert high > middle > low
