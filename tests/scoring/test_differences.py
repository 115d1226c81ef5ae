"""The range of the difference between two runs, and what is said of their order."""

import numpy as np
import pytest

import surgeforce as sf
from surgeforce.analysis.score.skill import Pairs, difference
from surgeforce.readers.observations import Station
from tests.report.helpers import Html
from tests.scoring.made import write_gauges, write_run
from tests.scoring.test_gauges import HOURS, surge

PLACES = {f"g{index}": (-85.6 + 0.4 * index, 25.2) for index in range(4)}


@pytest.fixture(scope="module")
def observed(tmp_path_factory):
    return write_gauges(tmp_path_factory.mktemp("gauges"), PLACES, surge, HOURS)


def offset_runs(folder, **offsets):
    """Each is the truth plus a constant at each gauge."""
    lons = [lon for lon, _ in PLACES.values()]
    return [
        write_run(folder / name, lambda h, x, y, by=by: surge(h, x, y) + np.interp(x, lons, by))
        for name, by in offsets.items()
    ]


@pytest.mark.parametrize("stations", [4, 12])
def test_the_range_holds_the_truth_about_as_often_as_it_says(stations):
    """Most of each station's error persists, so its 50 times are worth little more than one."""
    random, held = np.random.default_rng(stations), 0
    sizes = np.array([0.4, 0.3])[:, None]
    for _ in range(500):
        errors = sizes * (0.8 * random.normal(size=(stations, 2, 1)))
        errors = errors + sizes * 0.6 * random.normal(size=(stations, 2, 50))
        pairs = [Pairs(Station("x"), "water_level", None, np.zeros(50), at) for at in errors]
        gap = difference(pairs, 0, 1)
        held += gap.low < 0.1 < gap.high
    assert 0.90 < held / 500 < 0.99


def test_an_order_that_the_gauges_disagree_on_means_nothing(tmp_path, observed, monkeypatch):
    monkeypatch.setattr("surgeforce.analysis.report.page.page_bytes", lambda figure: bytes(24))
    offsets = {"a": [0.1, 0.4, 0.2, 0.3], "b": [0.5, 0.1, 0.3, 0.2], "c": [0.2, 0.2, 0.6, 0.3]}
    score = sf.score(offset_runs(tmp_path, **offsets), gauges=observed, output=tmp_path / "s.html")
    found = score.as_dict()["differences"]
    assert [(gap["name"], gap["against"]) for gap in found] == [("b", "a"), ("c", "a"), ("c", "b")]
    for gap in found:
        first, second = (np.sqrt(np.mean(np.square(offsets[gap[key]]))) for key in list(gap)[:2])
        low, high = gap["water_level"]["range"]
        assert gap["water_level"]["rmse"] == pytest.approx(first - second, abs=1e-5)
        assert low < 0 < high and not gap["water_level"]["clear"]
    for text in (str(score).replace("\n", " "), Html(tmp_path / "s.html").text):
        assert "4 stations cannot tell it from b or c, so their order means nothing" in text
        assert "the best of" not in text
    for table in score.tables():
        assert len(set(table.headings)) == len(table.headings)


def test_an_order_that_every_gauge_shows_is_clear(tmp_path, observed):
    runs = offset_runs(tmp_path, high=[0.5, 0.6, 0.55, 0.6], near=[0.1, 0.15, 0.1, 0.2])
    figures = sf.score(runs, gauges=observed).as_dict()
    assert figures["differences"][0]["water_level"]["clear"]
    assert figures["verdict"].startswith("near is the best of 2")
    alone = sf.score(runs, gauges=observed / "g0.csv").as_dict()
    assert alone["differences"][0]["water_level"]["range"] is None
    assert "1 station cannot tell it from high" in alone["verdict"]


def test_a_run_with_better_peaks_is_named(tmp_path, observed):
    low = write_run(tmp_path / "low", lambda *at: 0.9 * surge(*at))
    late = write_run(tmp_path / "late", lambda hours, *at: surge(hours - 2, *at))
    verdict = sf.score([low, late], gauges=observed).as_dict()["verdict"]
    assert verdict.startswith("low is the best") and verdict.endswith("late has the best peaks.")
