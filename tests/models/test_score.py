"""Each of the real ADCIRC's ways of writing its levels gives the same score."""

import shutil

import pytest

import surgeforce as sf
from tests.models import basin
from tests.models.programs import adcirc, call, write_fort15

pytestmark = pytest.mark.models
NODES = [30 * 41 + 2, 30 * 41 + 30]
METADATA = "".join(f"{line}\n" for line in [*"abcdefghi", "2020-09-01 03:00:00 UTC"])


@pytest.mark.parametrize("code", [4, 5], ids=["sparse text", "netcdf"])
def test_stations_nodes_and_maxima_are_read(force, mesh, nws2_levels, tmp_path, code):
    lon, lat, _ = basin.Basin().nodes
    rows = [
        f"g{node},{lon[node]},{lat[node]},{basin.START + 1800 * step},{level - 0.1}"
        for node in NODES
        for step, level in enumerate(nws2_levels[:, node], 1)
    ]
    (tmp_path / "gauges.csv").write_text("\n".join(["id,lon,lat,time,surge (m)", *rows]))

    folder = force("adcirc-nws2", mesh=mesh)
    (folder / "fort.14").write_bytes(mesh.read_bytes())
    write_fort15(folder)
    station = f"{lon[NODES[1]]} {lat[NODES[1]] - 1e-6} ! g{NODES[1]}"
    text = (folder / "fort.15").read_text().replace("1 0 99 90 ! NOUTGE", f"{code} 0 99 90")
    stations = f"{5 if code == 5 else 1} 0 99 90\n1\n{station}"
    text = text.replace("0 0 0 0 ! NOUTE\n0 ! NSTAE", stations)
    if code == 5:
        text = text.partition("! ITITER\n")[0] + "\n" + METADATA
        (folder / "fort15_lines.txt").unlink()
    (folder / "fort.15").write_text(text)
    call(folder, "adcirc")

    score = sf.score(folder, gauges=tmp_path / "gauges.csv").as_dict()
    assert (score["water_level"]["n"], score["left_out"]) == (48, [])
    assert score["water_level"]["rmse"] == pytest.approx(0.1, abs=1e-3)
    assert score["peak"]["bias"] == pytest.approx(0.1, abs=0.02)
    assert score["peak_time"]["rmse"] < 0.25
    sources = " ".join(score["method"])
    assert all(name + ".nc" * (code == 5) in sources for name in ("fort.61", "maxele.63"))


def test_a_hot_start_in_a_new_folder_is_read(force, mesh, nws2_levels, tmp_path):
    """There ADCIRC writes a fort.63 with no header."""
    first, second = (force("adcirc-nws2", mesh=mesh) for _ in range(2))
    adcirc(first, mesh, days=0.25, checkpoint="1 1080")
    shutil.copy(first / "fort.67", second)
    adcirc(second, mesh, hot_start=67)
    assert "surgeforce test" not in (second / "fort.63").read_text()[:200]
    lon, lat, _ = basin.Basin().nodes
    rows = [
        f"g,{lon[NODES[1]]},{lat[NODES[1]]},{basin.START + 1800 * step},{level}"
        for step, level in enumerate(nws2_levels[:, NODES[1]], 1)
    ]
    (tmp_path / "gauges.csv").write_text("\n".join(["id,lon,lat,time,surge (m)", *rows]))
    figures = sf.score(second, gauges=tmp_path / "gauges.csv").as_dict()["water_level"]
    assert figures["n"] >= 10
    assert figures["rmse"] < 0.01
