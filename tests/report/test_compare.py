import re

import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.analysis.report.comparison import plan_comparison
from surgeforce.analysis.report.history import stress_histories
from surgeforce.cli import main
from surgeforce.config import load_cases
from surgeforce.forcing.local import LocalWeather
from tests.models.hurricanes import Hurricane, write_case
from tests.report.helpers import Html, quiet, saved


def test_the_table_holds_what_each_run_would_write(config, tmp_path, capsys, undrawn):
    (tmp_path / "compared_law.py").write_text("def flat(speed):\n    return 0.004\n")
    config["drag"] |= {"max": 0.0028, "options": {"blend": 0}}
    file, page = saved(config, tmp_path), tmp_path / "compare.html"
    names = {"garratt1977": {}, "Powell2006": {"blend": 0}, "holthuijsen2012": {}}
    names["compared_law:flat"] = {}
    command = ["compare", file, "--schemes", ",".join(names), "--at", "-88.5,29.8"]
    assert main([*command, "-o", str(page)]) == 0
    rows = capsys.readouterr().out.splitlines()[1:5]

    first = None
    for row, (name, options) in zip(rows, names.items(), strict=True):
        config["drag"] |= {"scheme": name, "options": options}
        fields = xr.load_dataset(sf.run(saved(config, tmp_path), overwrite=True).outputs[0])
        stress = np.hypot(fields.taux, fields.tauy)
        impulse = stress.integrate("time", datetime_unit="h")
        there = stress.sel(lon=-88.5, lat=29.8, method="nearest").max()
        mean = impulse.weighted(np.cos(np.radians(fields.lat))).mean()
        expected = [stress.max(), impulse.max(), mean, there]
        shown = [float(each) for each in re.findall(r"\d+\.\d+", row)]
        np.testing.assert_allclose(shown, expected, atol=0.011)
        assert f"({stress.max().item() / first - 1:+.0%})" in row if first else "(base)" in row
        first = first or stress.max().item()
        assert f"{shown[0]:.2f}" in Html(page).text
    assert "Every scheme takes the config's drag.max: 0.0028" in Html(page).text
    # The stress at a place cannot rank the surge, and the page says what can.
    assert "set-up" not in Html(page).text
    assert "surgeforce compare RUN..." in Html(page).text


def test_the_inputs_are_sampled_once_for_all_schemes(config, demo, monkeypatch):
    config["outputs"][0]["mesh"] = str(demo / "fort.14")
    comparison = plan_comparison(load_cases(config), ["wu1982", "zhao2015", "hsu2019"], None)
    times, inputs = [], LocalWeather.at
    monkeypatch.setattr(
        LocalWeather,
        "at",
        lambda self, time, cache: times.append(time) or inputs(self, time, cache),
    )
    (histories,) = stress_histories(comparison.plan, comparison.forcings[0][0], quiet)
    assert sorted(times) == [*comparison.plan.times]
    # The config's own law takes no depth, yet this one was given the mesh's.
    assert histories[1].statistics.share("fallback") == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--schemes", "wu1982"], "two or more"),
        (["--schemes", "wu1982,WU1982"], "wu1982 is named twice"),
        (["--schemes", "wu1982,powel2006"], "--schemes: .*Did you mean 'powell2006'"),
        (["--schemes", "wu1982,constant"], "--schemes: .*cd"),
        (["--schemes", "wu1982,zhao2015"], "--schemes: .*zhao2015 needs the water depth"),
        (["--schemes", "wu1982,drennan2003"], "--schemes: .*waves.path"),
        (
            ["--schemes", "wu1982,smith1980", "--at", "29.8,-88.5"],
            "88.50°S 29.80°E is off the grid",
        ),
    ],
)
def test_faults_stop_it_before_any_work(config, tmp_path, capsys, flags, message):
    page = tmp_path / "compare.html"
    assert main(["compare", saved(config, tmp_path), *flags, "-o", str(page)]) == 2
    assert re.match(f"Error: .*{message}", capsys.readouterr().err)
    assert not page.exists()


@pytest.mark.filterwarnings("ignore::surgeforce.InputWarning")
def test_one_time_can_be_compared(config):
    config["time"] = {"start": "2020-09-02T00:00", "end": "2020-09-02T00:00"}
    figures = sf.plots.compare(config, ["wu1982", "powell2006"], at=(271.5, 28))
    assert list(figures) == ["drag", "swath", "difference", "storm", "series", "place"]
    swaths = [axes.images[0].get_array() for axes in figures["swath"].axes[:2]]
    difference = figures["difference"].axes[0].images[0].get_array()
    np.testing.assert_allclose(difference.compressed(), (swaths[1] - swaths[0]).compressed())


def test_a_place_that_no_vortex_reaches_is_refused(config, demo):
    del config["wind"]
    config["vortex"] = {"model": "holland2010"}
    config["outputs"][0]["mesh"] = str(demo / "fort.14")
    with pytest.raises(sf.InputError, match=r"no storm comes within track\.reach of 28\.00°N 88"):
        sf.plots.compare(config, ["wu1982", "smith1980"], at=(88, 28))


def test_cases_under_auto_are_compared_on_the_mesh_at_one_step(tmp_path):
    config, mesh = write_case(tmp_path, [Hurricane(hour=1, rmw=70)], hours=2)
    output = {"format": "adcirc-nws13", "path": str(tmp_path / "{case}"), "mesh": str(mesh)}
    config |= {"time": {"step": "auto"}, "outputs": [output | {"grid": "auto"}]}
    config["cases"] = {"broad": {}, "small": {"track.perturb": {"rmw_factor": 0.3}}}
    comparison = plan_comparison(load_cases(config), None, None)
    broad, small = (forcing for forcing, _ in comparison.forcings)
    assert broad.times.size == small.times.size > 12
    assert broad.targets[0].target.points.size == 1271
