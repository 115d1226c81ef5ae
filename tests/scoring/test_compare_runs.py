"""`compare RUN...` on synthetic runs, whose figures are worked out by hand."""

import csv
import json
import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from surgeforce.cli import main
from tests.report.helpers import Html
from tests.scoring.made import DRY, write_netcdf, write_run, write_text
from tests.scoring.test_gauges import surge

LON, LAT = map(np.ravel, np.meshgrid(*(np.arange(6) * 0.4 + start for start in (-86, 24))))
AT = ["--at", "-85.6,24.4", "--at", "-84.4,25.2"]


def scaled(factor, dry_north_of=90.0):
    return lambda hours, lon, lat: np.where(
        lat > dry_north_of, DRY, factor * surge(hours, lon, lat)
    )


@pytest.fixture(autouse=True)
def runs(tmp_path, monkeypatch):
    """Each is in another of ADCIRC's layouts. ``low`` leaves the northern row dry."""
    monkeypatch.chdir(tmp_path)
    write_run(Path("base"), scaled(1), "fort.63")
    write_run(Path("laws/high"), scaled(1.5), "maxele.63.nc")
    write_run(Path("laws/low"), scaled(0.5, 25.9), "sparse")
    return ["base", "laws/high", "laws/low"]


def figures(capsys, *arguments):
    assert main(["compare", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_sites_and_nodes(runs, capsys):
    found = figures(capsys, *runs, *AT, "--at", "-85.2,26", "--at", "-70,40", "--above", "2")
    time = "2020-09-02T06:00:00Z"
    assert found["stations"]["2"] == {
        name: {"peak": pytest.approx(2.2 * factor), "time": time}
        for name, factor in {"base": 1, "high": 1.5, "low": 0.5}.items()
    }
    assert found["stations"]["3"]["low"] == {"peak": None, "time": None, "status": "dry"}
    assert found["stations"]["4"]["base"] == {"peak": None, "time": None, "status": "outside"}
    assert found["spread"]["3"] == pytest.approx(
        {"envelope": 4.5, "median": 3, "least": None, "chance_above": 2 / 3}
    )
    low = {"peak": 1.3, "greatest_rise": 0, "greatest_fall": 1.3, "newly_wet": 0, "newly_dry": 6}
    assert {key: found["runs"]["low"][key] for key in low} == pytest.approx(low)
    assert any("Site 4 has no value in base, high, low" in text for text in found["warnings"])
    assert not Path("compare.html").exists()


def test_a_peak_comes_from_the_maxima_where_there_are_any(capsys):
    write_text(Path("base/maxele.63"), [172_800] * 2, [LAT - 20, 0 * LAT + 900])
    site = figures(capsys, "base", *AT)["stations"]["1"]["base"]
    assert site == {"peak": pytest.approx(4.4), "time": "2020-09-01T00:15:00Z"}


@pytest.mark.parametrize("count", [3, 10])
def test_the_saved_mesh(count, monkeypatch):
    monkeypatch.setattr("surgeforce.analysis.compare.runs._TILE_VALUES", 50)
    peaks = np.random.default_rng(count).uniform(0, 3, (count, 36))
    peaks[peaks < 1] = -np.inf
    for index, row in enumerate(peaks):
        write_run(Path(f"many/r{index}"), lambda h, *_, row=row: 0 * h + row.clip(DRY), "maxele.63")
    assert main(["compare", "many/*", "--above", "2", "--save", "all.nc"]) == 0
    saved = xr.load_dataset("all.nc").fillna(-np.inf)
    assert saved.peak.dims == ("run", "node")
    assert saved.run.values.tolist() == [f"r{index}" for index in range(count)]
    expected = {
        "peak": peaks,
        "envelope": peaks.max(axis=0),
        "median": np.median(peaks, axis=0),
        "chance_above": (peaks > 2).mean(axis=0),
        "lon": LON,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(saved[name], values, rtol=1e-6)
    assert saved[saved.peak.attrs["mesh"]].attrs["cf_role"] == "mesh_topology"
    if count == 3:
        both = np.isfinite(peaks[[0, 2]]).all(axis=0)
        change = peaks[2, both] - peaks[0, both]
        np.testing.assert_allclose(saved.difference_2[both], change, atol=1e-6)


def test_the_saved_table_keeps_users_text_as_text():
    Path("laws/high").rename("=high")
    Path("sites.csv").write_text('id,lon,lat\n"@a,b",-85.6,24.4\n1,-84.4,25.2\n')
    sites = ["--stations", "sites.csv", "--at", "-70,40"]
    assert main(["compare", "base", "=high", *sites, "--save", "peaks.csv"]) == 0
    with Path("peaks.csv").open() as file:
        rows = [(row["station"], row["run"], row["peak"]) for row in csv.DictReader(file)]
    assert rows[1:4] == [
        ("2", "'=high", ""),
        ("'@a,b", "base", "1.400000"),
        (*rows[3][:2], "2.100000"),
    ]
    assert rows[5] == ("1", "'=high", "3.300000")


def test_the_page(runs, capsys):
    Path("base").rename("_<b>$")
    assert main(["compare", "_<b>$", *runs[1:], *AT, "--above", "2"]) == 0
    printed, page = capsys.readouterr().out, Html(Path("compare.html"))
    assert "3.30       +1.10  2020-09-02 06:00" in printed
    assert [tag for tag, _ in page.elements].count("img") == 4
    assert "Difference in greatest level from _<b>$" in page.text
    assert main(["compare", *runs[1:], *AT]) == 0
    assert "No page was written" in capsys.readouterr().out


def test_many_runs_are_an_ensemble(capsys):
    for index in range(9):
        write_run(Path(f"many/{index}"), scaled(1 + index / 8), "fort.63.nc", step=7200)
    Path("many/surgeforce_events.csv").write_text("case_index,case\n")
    assert main(["compare", "many/*", *AT, "--above", "2"]) == 0
    assert "9       1.40        2.10          2.80               56%" in capsys.readouterr().out
    assert "The chance of passing 2 m" in Html(Path("compare.html")).text


def test_other_meshes_are_compared_at_sites_only(capsys):
    Path("other").mkdir()
    corners = {"lon": [-85.6, -84.4, -85.6], "lat": [24.4, 25.2, 26]}
    frame = {**corners, "triangles": np.array([[0, 1, 2]])}
    write_netcdf(Path("other/maxele.63.nc"), [172_800], **frame, zeta_max=[7, 8, 9])
    found = figures(capsys, "base", "other", *AT)
    assert found["stations"]["2"]["other"] == {"peak": 8, "time": None}
    assert "other is on another mesh than base" in " ".join(found["warnings"])
    for flags in ([], [*AT, "--save", "a.csv", "--save", "a.nc"]):
        assert main(["compare", "base", "other", *flags]) == 2
        assert "at sites only" in capsys.readouterr().err
    assert not [*Path().glob("*.*")]


def test_a_run_with_no_date_is_still_compared(capsys):
    Path("base/fort15_lines.txt").unlink()
    assert main(["compare", "base", "laws/low", *AT]) == 0
    output = capsys.readouterr()
    assert "30.0 h" in output.out and "No file says when base began" in output.err


def test_a_sites_number_is_not_taken_for_a_stations_name(capsys):
    Path("run").mkdir()
    write_text(Path("run/fort.61"), [1800, 3600], [[1, 3], [0, 0]])
    Path("run/elev_stat.151").write_text("2\n-85.0 25.0 ! Station 1\n-85.04 25.0 ! Station 2\n")
    assert figures(capsys, "run", "--at=-85.04,25")["stations"]["1"]["run"]["peak"] == 3
    assert list(figures(capsys, "run")["stations"]) == ["Station 1", "Station 2"]


def test_old_maxima_beside_new_output_draw_a_warning(capsys):
    write_text(Path("base/maxele.63"), [172_800], [LAT - 20])
    os.utime("base/maxele.63", (0, 0))
    Path("base/surgeforce.json").write_text("{}")
    assert "older than the forcing" in figures(capsys, "base")["warnings"][0]


def test_doubts(capsys):
    write_run(Path("a/same"), scaled(1))
    write_run(Path("b/same"), scaled(1), hours=36)
    found = figures(capsys, "a/same", "b/same")
    assert list(found["runs"]) == [str(Path(top, "same")) for top in "ab"]
    for doubt in ("ends 12 h before", "gives the same peaks as"):
        assert doubt in " ".join(found["warnings"])
    assert "highest as the run ends" not in " ".join(found["warnings"])
    write_run(Path("short"), scaled(1), hours=28)
    assert "run ends, at site 1, 2 in short" in " ".join(figures(capsys, "short", *AT)["warnings"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("base laws", "laws has no fort.61"),
        ("base missing", "missing does not exist"),
        ("base/fort.63 laws/low", "Give the run's folder"),
        ("base --schemes a,b", "--schemes goes with one config"),
        ("run.yaml --above 0", "--above goes with the folders"),
        ("base --above nan", "give a level in metres"),
        ("base --at 24", "give longitude and latitude"),
        ("base --save a.shp", "must end in .csv"),
        ("base --save a.csv", "there are none"),
        ("base --save a.nc --save a.nc", "another of this comparison's files"),
        ("laws/high --save laws/high/maxele.63.nc --overwrite", "an input of this comparison"),
        ("base -o run.yaml", "--overwrite"),
    ],
)
def test_refusals(capsys, arguments, message):
    Path("run.yaml").write_text("")
    assert main(["compare", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
