"""The quick ways through a step must give, to the last bit, what the plain ways give."""

import numpy as np
import pytest

import surgeforce as sf
from surgeforce._jit import angles
from surgeforce.core import arrays
from tests import synthetic as syn

NAMES = ["taux", "tauy", "cd", "msl"]


def test_our_arctan2_is_numpys_to_rounding():
    y, x = np.random.default_rng(0).normal(size=(2, 100_000)).astype("f4") ** 3
    y[:6], x[:6] = [0, 0, 1, -1, -0.0, 0], [1, -1, 0, 0, -1, 0]
    exact = np.arctan2(y.astype(float), x.astype(float))
    np.testing.assert_allclose(angles.arctan2(y, x), exact, rtol=0, atol=5e-7)


def test_our_arc_is_numpys_to_rounding():
    sine = np.r_[0, np.geomspace(1e-9, 0.9, 100_000), 1.01]
    found = angles.arc(((2 * 6.4e6 * sine) ** 2).astype("f4"), 6.4e6)
    np.testing.assert_allclose(found, 2 * 6.4e6 * np.arcsin(sine.clip(0, 1)), 5e-7)


def test_our_sine_and_cosine_are_numpys_to_rounding():
    angle = np.linspace(-7, 13, 100_001, dtype="f4")
    exact = np.sin(angle, dtype=float), np.cos(angle, dtype=float)
    np.testing.assert_allclose(angles.sin_and_cos(angle), exact, rtol=0, atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*eyewall")
@pytest.mark.parametrize(
    ("scheme", "vortex"), [("powell2006", {}), ("hsu2019", {}), ("powell2006", None)]
)
def test_a_points_value_depends_on_no_other_point(tmp_path, monkeypatch, scheme, vortex):
    """Targets that are near, far and up to the grid's edge take different ways, as tiles do."""
    wind = syn.dataset(syn.vortex(syn.path_of()), (0, 3), lon=(-104, -62, 0.5), lat=(4, 42, 0.5))
    track = syn.write_track(tmp_path / "track.csv", syn.path_of(-83.2, 23.1), strength=True)

    def on(*box):
        config = syn.config_for(
            tmp_path,
            {"path": wind},
            scheme,
            {"grid": syn.box(*box, 0.375), "variables": NAMES},
            track={"path": track},
            time={"step": "90min"},
            vortex=vortex,
        )
        return sf.open_forcing(config)[NAMES].compute(scheduler="sync")

    whole = on(-104, -62, 4, 41.5)
    parts = [on(-86, -80, 20.5, 26.5), on(-95, -71, 13, 34), on(-104, -83, 4, 23.5)]
    monkeypatch.setattr(arrays, "TILE_POINTS", 1500)
    for part in [*parts, on(-104, -62, 4, 41.5)]:
        assert part.equals(whole.sel(lon=part.lon, lat=part.lat))
