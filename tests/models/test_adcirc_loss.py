"""What the real ADCIRC loses, with and without `auto`. `pytest -s` prints the figures."""

from functools import cache

import numpy as np
import pytest

import surgeforce as sf
from surgeforce.analysis.check import check_cases
from surgeforce.config import load_config
from surgeforce.pipeline.plan import make_plan
from surgeforce.resolution.loss import THOROUGH, LossEstimator
from tests.models.hurricanes import CASES, Hurricane, write_case
from tests.models.programs import adcirc, read_output, require, slow, slow_but

pytestmark = pytest.mark.models


def written(sections, mesh, folder, nws, step, **keys):
    """The config, once its output is in the folder."""
    require("adcirc")
    output = {"format": f"adcirc-nws{nws}", "path": str(folder), "mesh": str(mesh), **keys}
    config = {**sections, "time": sections.get("time", {}) | {"step": step}, "outputs": [output]}
    sf.run(config)
    return config


def megabytes(folder):
    return sum(path.stat().st_size for path in folder.iterdir()) / 1e6


def loss_of(config):
    (verdict,) = check_cases([load_config(config)])
    assert verdict.ok, verdict.message
    return verdict.loss


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """A case's inputs, and its levels under NWS=2 with records that are close together."""

    @cache
    def of(case):
        folder = tmp_path_factory.mktemp("reference")
        sections, mesh = write_case(folder, CASES[case])
        written(sections, mesh, folder / "run", 2, "1min" if case == "small and fast" else "5min")
        centre = f"-89.5 {np.copysign(28.75, CASES[case][0].lat)}"
        return sections, mesh, centre, adcirc(folder / "run", mesh, centre=centre)

    return of


@pytest.mark.parametrize("case", slow_but(CASES, "usual"))
@pytest.mark.parametrize("nws", slow_but([13, 12, 7], 12))
def test_auto_loses_no_surge(reference, tmp_path, case, nws):
    sections, mesh, centre, levels = reference(case)
    written(sections, mesh, tmp_path, nws, "auto", grid="auto")
    size = megabytes(tmp_path)
    gap = np.nanmax(np.abs(adcirc(tmp_path, mesh, centre=centre) - levels))
    print(f"{case}, NWS={nws}: {1000 * gap:.0f} mm of {np.nanmax(levels):.2f} m, in {size:.0f} MB")
    assert gap < (0.03 if nws == 13 else 0.05)
    assert size < (60 if nws == 13 else 1000)


@slow
def test_the_loss_ranks_files_as_the_model_does(reference, tmp_path):
    from scipy.stats import spearmanr

    sections, mesh, _, levels = reference("usual")
    found = []
    for step in ("1h", "15min"):
        for nws in (2, 5, 7, 12, 13):
            folder = tmp_path / f"{nws}-{step}"
            share = loss_of(written(sections, mesh, folder, nws, step)).share
            found.append((share, np.nanmax(np.abs(adcirc(folder, mesh) - levels))))
            print(f"NWS={nws} every {step}: a loss of {share:.1%}, and {found[-1][1]:.2f} m")
    correlation = spearmanr(found).statistic
    print(f"The rank correlation is {correlation:.2f}")
    assert correlation > 0.85


@slow
def test_ian_on_a_real_mesh(samples, tmp_path):
    mesh = samples / "mesh" / "katrina_westatlantic_fort.14"
    sections = {
        "wind": {"path": str(samples / "wind" / "ian2022_ecmwf_fc20220927_*.grib")},
        "track": {"path": str(samples / "track" / "ian2022_bdeck_stormevents.dat")},
        "vortex": {},
        "time": {"start": "2022-09-27T18:00", "end": "2022-09-29T06:00"},
        "drag": {"scheme": "garratt1977", "max": 0.0035},
    }
    written(sections, mesh, tmp_path / "2", 2, "5min")
    written(sections, mesh, tmp_path / "13", 13, "auto", grid="auto")
    size = megabytes(tmp_path / "13")
    levels, nested = (
        adcirc(tmp_path / name, mesh, time_step=30, centre="-80 27") for name in ("2", "13")
    )
    # Where a bay drains, a hair's difference decides when its elements dry, under any format.
    gaps = np.nanmax(np.abs(nested - levels), axis=0)
    peaks = np.abs(np.nanmax(nested, axis=0) - np.nanmax(levels, axis=0))
    print(f"Ian, NWS=13: {(peaks > 0.05).sum()} peaks are 5 cm off, up to {peaks.max():.2f} m")
    print(f"{(gaps > 0.05).sum()} nodes are ever 5 cm off, up to {gaps.max():.2f} m; {size:.0f} MB")
    assert np.nanmax(nested) == pytest.approx(np.nanmax(levels), abs=0.05)
    assert np.quantile(peaks, 0.999) < 0.05
    assert np.quantile(gaps, 0.99) < 0.05


@pytest.mark.parametrize(("nws", "grid"), [(7, None), (12, None), (13, None), (13, "auto")])
def test_we_interpolate_as_the_model_does(tmp_path, nws, grid):
    """ADCIRC writes out what it felt at each node, in the middle of the run's one step."""
    sections, mesh = write_case(tmp_path, [Hurricane(hour=1)], hours=1)
    plan = make_plan(load_config(written(sections, mesh, tmp_path / "run", nws, "1h", grid=grid)))
    gauge = LossEstimator(plan.cases[0].writers[0], plan.forcing, 0, THOROUGH)
    reading = gauge.model.between(plan.times, gauge.lattices)
    seconds = int((reading.time - plan.times[0]).astype(int))
    adcirc(tmp_path / "run", mesh, time_step=30, every=seconds, ramp=0)
    felt = read_output(tmp_path / "run" / "fort.74")[0, gauge.sample.places.nodes] @ [1, 1j]
    cd = np.minimum(0.75 + 0.067 * abs(felt), 3.5) / 1000
    felt *= 1000 if nws == 7 else 1.293 * cd * abs(felt)
    gap, lost = (abs(felt - each.stress[0]).max() for each in (reading.felt, reading.meant))
    print(f"NWS={nws}, grid {grid}: ADCIRC is {lost:.2f} Pa off, and {gap:.4f} from our copy of it")
    assert gap < 0.02 * lost
