"""The station files of the real SCHISM, ROMS and SFINCS, against the same runs' maps."""

import numpy as np
import pytest

import surgeforce as sf
from tests.models import turned_basin as models
from tests.models.programs import call, require
from tests.models.test_other_models import simulate, veering

pytestmark = pytest.mark.models
BASIN = models.GULF
# Rows and columns near the two ends, where the level moves most.
POINTS = ([3, 8], [2, 37])


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def rerun_schism(folder, projected):
    x, y, lon, lat = (axis[POINTS] for axis in BASIN.points(1))
    places = zip(*((x, y) if projected else (lon, lat)), strict=True)
    rows = "".join(f"{number} {x} {y} 0\n" for number, (x, y) in enumerate(places, 1))
    (folder / "station.in").write_text(f"1 0 0 0 0 0 0 0 0\n2\n{rows}")
    edit(folder / "param.nml", "&SCHOUT", "&SCHOUT\niout_sta = 1, nspool_sta = 2")
    call(folder, "pschism")


def rerun_roms(folder):
    """It needs a second build, romsS_sta, with the option STATIONS added."""
    # ROMS counts its cells from the rim, which lies outside those of the result.
    rows = "".join(f"1 0 {column + 1}.0 {row + 1}.0\n" for row, column in zip(*POINTS, strict=True))
    outside = "1 1 -80.0 20.0\n"
    (folder / "stations.in").write_text(
        f"Lstations == T\nSout(idFsur) == T\nNSTATION == 3\nPOS = GRID FLAG X Y\n{outside}{rows}!\n"
    )
    case = (folder / "roms.in").read_text()
    case = f"{case}\nNSTA == 20\nSTANAME == ocean_sta.nc\nSPOSNAM = stations.in\n"
    assert "ROMS: DONE" in call(folder, "romsS_sta", stdin=case)


def rerun_sfincs(folder, form):
    np.savetxt(folder / "sfincs.obs", np.transpose([axis[POINTS] for axis in BASIN.points()[:2]]))
    more = f"outputformat = {form}\nobsfile = sfincs.obs\ndthisout = 300"
    edit(folder / "sfincs.inp", "outputformat = net", more)
    call(folder, "sfincs")


@pytest.mark.parametrize(
    ("route", "rerun", "options"),
    [
        ("schism-sflux", lambda folder: rerun_schism(folder, True), {}),
        ("schism-atmos", lambda folder: rerun_schism(folder, False), {"projected": False}),
        ("roms", rerun_roms, {}),
        ("sfincs", lambda folder: rerun_sfincs(folder, "net"), {}),
        ("sfincs", lambda folder: rerun_sfincs(folder, "bin"), {}),
    ],
)
def test_the_stations_hold_the_levels_of_the_map(tmp_path, route, rerun, options):
    if route == "roms":
        require("romsS_sta")
    result = simulate(tmp_path, route, BASIN, veering, **options)
    rerun(tmp_path)
    times = models.START + np.round(3600 * result.hours).astype("timedelta64[s]")
    rows = [
        f"g{row},{result.lon[row, column]},{result.lat[row, column]},{time},{level}"
        for row, column in zip(*POINTS, strict=True)
        for time, level in zip(times, result.level[:, row, column], strict=True)
    ]
    (tmp_path / "gauges.csv").write_text("\n".join(["id,lon,lat,time,surge (m)", *rows]))
    score = sf.score(tmp_path, gauges=tmp_path / "gauges.csv").as_dict()
    print(route, score["water_level"], np.abs(result.level).max())
    assert (score["left_out"], score["warnings"]) == ([], [])
    assert score["water_level"]["n"] == 2 * times.size
    assert score["water_level"]["rmse"] < 0.001 < 0.1 < np.abs(result.level).max()
