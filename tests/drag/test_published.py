"""Numbers that the papers print, and an outside program."""

import numpy as np
import pytest

from surgeforce.diagnostics import wind_setup
from surgeforce.drag import OBSERVATIONS, Conditions, Drag, friction_velocity
from surgeforce.drag.wave_laws import slope_ratio
from tests.drag.laws import cd_of

SPEEDS = np.arange(0, 120, 0.01)


def test_hsu2025_table_3():
    speed = np.array([18.0, 25.8, 33.5, 41.2])
    cd = cd_of("hsu2025", speed)
    assert cd.round(4).tolist() == [0.0024, 0.0031, 0.0036, 0.0039]
    # The paper gives no shelf; this ratio of width to depth is inferred from the table.
    flood = wind_setup(1.2 * cd * speed**2, length=100_550, depth=10)
    np.testing.assert_allclose(flood, [0.93, 2.48, 4.85, 7.94], rtol=0.02)


def test_hsu2025_dorian():
    result = Drag("hsu2025_gust")(Conditions(22.7, gust=32.0))
    assert friction_velocity(22.7, result) == pytest.approx(1.86)


def test_hsu2025_soudelor():
    cd = cd_of("hsu2025_hs", 72, hs=27.6)
    ustar = np.sqrt(cd_of("hsu2025_hs_linear", 72, hs=27.6)) * 72
    assert cd == pytest.approx(0.0045, abs=0.00006)
    assert round(ustar, 1) == 4.7
    assert round(ustar / np.sqrt(cd)) == 70


def test_zhao2015_slope_ratio_and_peaks():
    np.testing.assert_allclose(slope_ratio(np.array([14.0, 4000.0])), [1.29, 1], atol=0.005)
    shallow, deep = cd_of("zhao2015", SPEEDS, depth=[[14], [4000]])
    assert round(SPEEDS[shallow.argmax()]) == 26
    assert shallow.max() == pytest.approx(3.07e-3, abs=1e-5)
    assert SPEEDS[deep.argmax()] == pytest.approx(34)
    at_30, at_40 = (speed**2 * cd_of("zhao2015", speed, depth=14) for speed in (30, 40))
    assert at_40 / at_30 == pytest.approx(0.5, abs=0.03)


def test_zijlema2012_peaks():
    cd = cd_of("zijlema2012", SPEEDS)
    assert SPEEDS[cd.argmax()] == pytest.approx(31.5, abs=0.15)
    assert cd.max() == pytest.approx(2.03e-3, abs=1e-6)
    held = np.sqrt(cd_of("zijlema2012", SPEEDS, {"hold_ustar": True})) * SPEEDS
    np.testing.assert_allclose(held[SPEEDS > 50.7], 1.944, atol=1e-3)
    np.testing.assert_allclose(held[SPEEDS < 50.7], (np.sqrt(cd) * SPEEDS)[SPEEDS < 50.7])


def test_edson2013_agrees_with_pycoare():
    pycoare = pytest.importorskip("pycoare")
    # Air and sea alike, and no sun, so that the layer is all but neutral.
    coare = pycoare.coare_35(np.arange(6.0, 26), t=15, ts=15, rh=98, rs=0, rl=390, jcool=0)
    ours = cd_of("edson2013", coare.velocities.u_n_rf)
    np.testing.assert_allclose(ours, coare.transfer_coefficients.cdn_rf, rtol=0.005)


def test_powell2003_passes_through_its_bin_means():
    speeds, observed = OBSERVATIONS["Powell et al. 2003"]
    np.testing.assert_allclose(cd_of("powell2003", speeds), observed)
