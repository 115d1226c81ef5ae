"""Twin experiments in the real ADCIRC and SFINCS: synthetic gauges, made under a hidden law."""

import numpy as np
import pyproj
import pytest
import xarray as xr

import surgeforce as sf
from tests.models import basin
from tests.models.programs import adcirc, call, require

pytestmark = [pytest.mark.models, pytest.mark.filterwarnings("ignore::surgeforce.InputWarning")]
COAST = 30 * 41 + np.arange(2, 41, 4)


@pytest.fixture(scope="module")
def twin(tmp_path_factory, mesh):
    require("adcirc")
    home = tmp_path_factory.mktemp("twin")
    config = {
        "wind": {"path": str(basin.write_wind(home / "storm.nc", minutes=15))},
        "drag": {"scheme": "garratt1977", "max": 0.0035},
        "outputs": [{"format": "adcirc-nws2", "path": str(home / "run"), "mesh": str(mesh)}],
    }
    levels = [adcirc(folder, mesh) for folder in sf.fit(config, home / "trials").folders]
    return config, home / "trials", levels


@pytest.mark.parametrize("hidden", ["zijlema2012", "peng_li2015"])
def test_a_few_runs_bring_the_levels_to_the_truth_everywhere(twin, mesh, tmp_path, hidden):
    config, trials, levels = twin

    def under(drag):
        return adcirc(sf.run(config | {"drag": drag}, overwrite=True).outputs[0], mesh)

    truth, (lon, lat, _) = under({"scheme": hidden}), basin.Basin().nodes
    noisy = truth + np.random.default_rng(0).normal(0, 0.02, truth.shape)
    rows = [
        f"{node},{lon[node]},{lat[node]},{basin.START + 1800 * (step + 1)},{noisy[step, node]}"
        for node in COAST
        for step in range(len(truth))
    ]
    (tmp_path / "gauges.csv").write_text("\n".join(["id,lon,lat,time,surge (m)", *rows]))
    fit = sf.fit(trials, tmp_path, gauges=tmp_path / "gauges.csv")
    before, after = (np.nanmax(np.abs(each - truth)) for each in (levels[0], under(fit.drag)))
    print(f"{hidden}: {len(levels)} trials take the worst error from {before:.2f} to {after:.2f} m")
    assert len(levels) + 1 <= 10
    assert after < 0.15 < 1 < before


# The same shelf in UTM zone 16, as 40 × 32 cells of 5 km.
CORNER, CELL, SHAPE = (160_000, 3_100_000), 5000, (32, 40)
GAUGES = CORNER[0] + CELL * np.arange(2.5, 40, 4), np.full(10, CORNER[1] + CELL * 31.5)
SFINCS_INP = f"""\
mmax = {SHAPE[1]}
nmax = {SHAPE[0]}
dx = {CELL}
dy = {CELL}
x0 = {CORNER[0]}
y0 = {CORNER[1]}
rotation = 0
tref = 20200901 000000
tstart = 20200901 030000
tstop = 20200901 150000
inputformat = asc
depfile = sfincs.dep
mskfile = sfincs.msk
obsfile = sfincs.obs
manning = 0.025
advection = 0
dtout = 1800
dthisout = 1800
"""


def sfincs(folder):
    """Its levels in every cell. Only our forcing says which projection the model is in."""
    np.savetxt(folder / "sfincs.dep", np.linspace(-30, -6, SHAPE[0])[:, None] + np.zeros(SHAPE))
    np.savetxt(folder / "sfincs.msk", np.ones(SHAPE), "%d")
    np.savetxt(folder / "sfincs.obs", np.transpose(GAUGES))
    (folder / "sfincs.inp").write_text((folder / "sfincs_lines.txt").read_text() + SFINCS_INP)
    call(folder, "sfincs")
    return xr.load_dataset(folder / "sfincs_map.nc").zs


def test_the_real_sfincs_gives_a_hidden_law_back(tmp_path):
    require("sfincs")
    wind = basin.write_wind(tmp_path / "storm.nc", basin.BOX | {"west": -90.8}, minutes=15)
    config = {
        "wind": {"path": str(wind), "outside": "calm"},
        "drag": {"scheme": "garratt1977", "max": 0.0035},
        "outputs": [{"format": "sfincs", "path": str(tmp_path / "run"), "crs": "EPSG:32616"}],
    }

    def under(drag):
        return sfincs(sf.run(config | {"drag": drag}, overwrite=True).outputs[0])

    start, *_ = map(sfincs, sf.fit(config, tmp_path / "trials").folders)
    truth = under({"scheme": "zijlema2012"})
    coast = truth.values[:, -1, 2::4] + np.random.default_rng(0).normal(0, 0.02, (len(truth), 10))
    places = zip(*pyproj.Proj(32616)(*GAUGES, inverse=True), strict=True)
    rows = [
        f"g{gauge},{lon},{lat},{time},{level}"
        for gauge, (lon, lat) in enumerate(places)
        for time, level in zip(truth.time.values.astype("M8[m]"), coast[:, gauge], strict=True)
    ]
    (tmp_path / "gauges.csv").write_text("\n".join(["id,lon,lat,time,surge (m)", *rows]))
    fit = sf.fit(tmp_path / "trials", gauges=tmp_path / "gauges.csv")
    before, after = (float(abs(levels - truth).max()) for levels in (start, under(fit.drag)))
    speeds = np.array([20, 30, 40])
    ratio = fit.cd[speeds - 1] / sf.drag_coefficient("zijlema2012", speeds)
    print(f"The worst error goes from {before:.2f} to {after:.2f} m. Cd is {ratio} of the truth.")
    assert after < 0.15 < 1 < before
    assert ratio == pytest.approx(1, abs=0.05)
