import base64
import io
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from matplotlib.text import Text

import surgeforce as sf
from surgeforce.analysis.report import page as files
from surgeforce.analysis.report.history import stress_histories
from surgeforce.analysis.report.run_report import report_page
from surgeforce.analysis.report.snapshots import choose_scene
from surgeforce.cli import main
from surgeforce.config import load_config
from surgeforce.pipeline.plan import make_plan
from tests.models.basin import Basin
from tests.models.hurricanes import Hurricane, write_case
from tests.report.helpers import Html, quiet, saved

pytestmark = pytest.mark.filterwarnings("ignore::surgeforce.InputWarning")


def test_the_page_is_self_contained_and_keeps_text_as_text(config, demo, tmp_path):
    name = r"<b>x</b> $\nonsense$"
    track = tmp_path / "<i>&.csv"
    track.write_text((demo / "track.csv").read_text().replace("DEMO", name))
    config["track"]["path"] = str(track)
    config["outputs"][0]["compression"] = 1
    page = tmp_path / "new" / "report.html"
    assert main(["report", saved(config, tmp_path), "-o", str(page)]) == 0
    assert not (tmp_path / "stress.nc").exists()

    html = Html(page)
    assert f"{name} under powell2006".upper() in html.text.upper()
    assert "<i>&.csv" in html.text
    assert not {tag for tag, _ in html.elements} & {"i", "script", "link", "a"}
    assert "url(" not in html.text
    images = [attributes for _, attributes in html.elements if "src" in attributes]
    assert len(images) == 6
    for image in images:
        assert image["alt"]
        png = base64.b64decode(image["src"].removeprefix("data:image/png;base64,"), validate=True)
        assert imread(io.BytesIO(png)).std() > 0.05
    assert page.stat().st_size < 1_000_000

    summary = sf.run(config)
    assert f"{summary.peak_stress.value:.2f} Pa" in html.text


def test_each_target_has_a_swath(config, demo, tmp_path):
    mesh = {"format": "adcirc-nws2", "path": str(tmp_path / "a"), "mesh": str(demo / "fort.14")}
    config["outputs"].append(mesh)
    config["drag"]["scheme"] = "zijlema2012"
    with pytest.warns(sf.InputWarning, match="stress can fall"):
        figures = sf.plots.report(config)
    assert list(figures) == ["swath", "swath_2", "landfall", "pressure", "storm", "drag", "series"]
    assert "mesh outline" in [text.get_text() for text in figures["swath"].findobj(Text)]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_one_calm_time_with_no_track_can_be_drawn(config, demo, tmp_path):
    with xr.open_dataset(demo / "wind.nc") as wind, xr.set_options(keep_attrs=True):
        (wind[["u10", "v10"]].isel(time=[0]) * 0).to_netcdf(tmp_path / "calm.nc")
    config |= {"wind": {"path": str(tmp_path / "calm.nc")}, "drag": {"scheme": "wu1982"}}
    del config["track"]
    figures = sf.plots.report(config)
    assert list(figures) == ["swath", "drag", "series"]
    assert all(figure._repr_png_().startswith(b"\x89PNG") for figure in figures.values())


def test_of_several_storms_the_one_at_the_peak_is_shown(config, tmp_path, undrawn):
    (tmp_path / "two.csv").write_text(
        "time,lat,lon,vmax (m/s),pmin (hPa),rmw (km),name\n"
        "2020-09-01T00:00,24,-92,30,990,40,WEAK\n2020-09-01T06:00,25,-92,30,990,40,WEAK\n"
        "2020-09-01T00:00,24,-84,55,940,40,STRONG\n2020-09-01T06:00,25,-84,55,940,40,STRONG\n"
    )
    del config["wind"]
    config["track"] = {"path": "two.csv", "storm": ["WEAK", "STRONG"]}
    config |= {"vortex": {"model": "holland2010"}, "time": {"step": "3h"}}
    config["outputs"][0]["grid"] = {"west": -94, "east": -82, "south": 23, "north": 26, "step": 0.1}
    assert main(["report", saved(config, tmp_path), "-o", str(tmp_path / "r.html")]) == 0
    text = Html(tmp_path / "r.html").text
    assert "WEAK, STRONG under" in text
    assert "Around the stormSTRONG at" in text


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def test_landfall_the_winds_and_the_nests_are_drawn(tmp_path):
    storm = Hurricane(lat=29.5, hour=2, rmw=60)
    config, mesh = write_case(tmp_path, [storm], hours=3)
    output = {"format": "adcirc-nws13", "path": str(tmp_path / "out"), "mesh": str(mesh)}
    config |= {"drag": {"scheme": "zijlema2012"}, "outputs": [output | {"grid": "auto"}]}
    # The vortex alone then makes the core, so its peak is the track's.
    config["vortex"] |= {"blend": "replace"}
    page = report_page(make_plan(load_config(config)), quiet)
    pictures = {each.key: each for each in page.pictures}
    assert [*pictures][:5] == ["swath", "landfall", "pressure", "equivalent", "nests"]
    assert "reaches the coast" in pictures["landfall"].caption
    assert 29.2 < np.mean(pictures["landfall"].figure.axes[0].get_ylim()) < 29.6
    assert page.cards[-1][:2] == ("Least pressure", "946 hPa")
    real, equivalent = (
        each.images[0].get_array().max() for each in pictures["equivalent"].figure.axes[:2]
    )
    assert real == pytest.approx(storm.vmax, abs=1)
    # Zijlema's u* is at most 1.944 m/s, which Garratt's law gives at 35 m/s.
    assert equivalent == pytest.approx(35, abs=0.5)
    assert "0.25° grid" in texts(pictures["nests"].figure)


def test_landfall_is_where_the_centre_first_leaves_the_water(tmp_path):
    """The mesh ends in 12 m of water, as a coarse one does, and the storm grows as it goes on."""
    (tmp_path / "track.csv").write_text(
        "time,lat,lon,vmax (m/s),pmin (hPa),rmw (km)\n2020-09-01T00:00,29.0,-89.5,40,970,40\n"
        "2020-09-01T03:00,29.75,-89.5,50,950,40\n2020-09-01T06:00,29.4,-89.2,55,940,40\n"
        "2020-09-01T09:00,29.8,-88.9,60,930,40\n"
    )
    mesh = Basin(coast=12).write(tmp_path / "fort.14")
    config = {
        "track": {"path": str(tmp_path / "track.csv")},
        "vortex": {"model": "holland2010"},
        "time": {"step": "1h"},
        "drag": {"scheme": "wu1982"},
        "outputs": [{"format": "adcirc-nws2", "path": str(tmp_path / "out"), "mesh": str(mesh)}],
    }
    plan = make_plan(load_config(config))
    ((history,),) = stress_histories(plan, plan.forcing, quiet)
    landfall = choose_scene(plan.cases[0].case, history, plan.cases[0].writers[0].request.mesh)
    assert landfall.lat == pytest.approx(29.5, abs=0.03)
    assert landfall.time < np.datetime64("2020-09-01T03:00")


def test_a_recentred_storm_shows_both_paths(config):
    config["track"]["recentre"] = True
    assert {"track", "centre in the wind"} <= set(texts(sf.plots.report(config)["swath"]))


def test_the_page_has_the_warnings_that_only_results_can_give(config, tmp_path, undrawn):
    config["drag"]["scheme"] = "garratt1977"
    output = {"format": "swan", "path": str(tmp_path / "swan"), "model_drag": {"law": "fit"}}
    config["outputs"] = [output]
    assert main(["report", saved(config, tmp_path), "-o", str(tmp_path / "r.html")]) == 0
    warnings, text = sf.run(config).warnings, Html(tmp_path / "r.html").text
    assert any("is cut to that" in warning for warning in warnings)
    assert all(warning in text for warning in warnings)


def test_a_page_is_replaced_only_when_asked(config, tmp_path, capsys, undrawn):
    page = tmp_path / "report.html"
    page.write_text("mine")
    command = ["report", saved(config, tmp_path), "-o", str(page)]
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert page.read_text() == "mine"
    assert main([*command, "--overwrite"]) == 0
    assert "DEMO" in page.read_text()


@pytest.mark.parametrize("command", [["report"], ["compare", "--schemes", "wu1982,smith1980"]])
@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("run.yaml", "an input"),
        ("link.html", "an input"),
        ("stress.nc", "an output"),
        ("stress.nc/page.html", "an output"),
        (".", "a folder"),
    ],
)
def test_nothing_else_is_ever_replaced(config, demo, tmp_path, capsys, command, name, reason):
    (tmp_path / "link.html").symlink_to(demo / "track.csv")
    assert main([*command, saved(config, tmp_path), "-o", str(tmp_path / name), "--overwrite"]) == 2
    assert reason in capsys.readouterr().err


def test_a_failed_write_leaves_the_old_page_and_no_draft(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    page = tmp_path / "page.html"
    page.write_text("old")
    monkeypatch.setattr(files.os, "fsync", full)
    with pytest.raises(RuntimeError, match="No space"):
        files.publish(page, b"new", overwrite=True)
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(page, "old")]


def test_without_matplotlib_the_extra_is_named(tmp_path):
    code = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "import surgeforce.plots, surgeforce.api.commands, surgeforce.analysis.compare.command\n"
        "surgeforce.plots.report('absent.yaml')"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "InputError: Drawing needs the 'plot' extra" in result.stderr
