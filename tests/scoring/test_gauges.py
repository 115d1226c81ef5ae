"""Synthetic runs against synthetic gauges, with the figures worked out by hand."""

import json
import os

import netCDF4
import numpy as np
import pytest

import surgeforce as sf
from surgeforce.analysis.score import gauge_record, gauges, skill
from surgeforce.cli import main
from surgeforce.readers.runs.run import ENDS_EARLY
from tests.scoring.made import DRY, write_gauges, write_netcdf, write_run, write_text

PLACES = {"a": (-85.6, 24.4), "b": (-84.4, 25.2)}
HOURS = np.arange(0, 48.1, 0.1)


def surge(hours, lon, lat):
    return (lat - 23) * np.exp(-(((hours - 30) / 5) ** 2))


def tide(hours):
    waves = ((0.6, 12.4206, 1), (0.15, 12, 2), (0.12, 12.6583, 0), (0.2, 23.9345, 4))
    return sum(size * np.cos(2 * np.pi * hours / period + phase) for size, period, phase in waves)


def late_and_high(hours, lon, lat):
    return 1.2 * surge(hours - 1, lon, lat)


@pytest.fixture
def observed(tmp_path):
    return write_gauges(tmp_path / "gauges", PLACES, surge, HOURS)


def kinds(score):
    return {each.facts["station"].id: each.kind for each in score.remarks}


@pytest.mark.parametrize("kind", ["fort.63", "sparse", "fort.63.nc", "maxele.63", "maxele.63.nc"])
def test_figures_match_independent_arithmetic(tmp_path, observed, kind):
    def level(hours, lon, lat):
        return np.where(lon < -85.9, DRY, late_and_high(hours, lon, lat))

    figures = sf.score(write_run(tmp_path / "run", level, kind), gauges=observed).as_dict()
    assert figures["peak"] == pytest.approx(
        {"n": 2, "bias": 0.2 * 1.8, "rmse": 0.2 * np.sqrt((1.4**2 + 2.2**2) / 2), "units": "m"}
    )
    assert figures["peak_time"]["bias"] == pytest.approx(1)
    assert figures["stations"]["b"]["peak"]["modelled"] == pytest.approx(2.64)
    assert figures["left_out"] == figures["warnings"] == []
    if not kind.startswith("maxele"):
        hours = np.arange(1, 97) / 2
        errors = np.array([late_and_high(hours, *at) - surge(hours, *at) for at in PLACES.values()])
        expected = {"n": 192, "bias": errors.mean(), "rmse": np.sqrt(np.mean(errors**2))}
        assert figures["water_level"] == pytest.approx(expected | {"units": "m"}, abs=1e-5)


@pytest.mark.parametrize("listed_in", ["fort.15", "elev_stat.151", "fort.61.nc"])
def test_the_models_own_stations_are_matched_by_place_or_name(tmp_path, observed, listed_in):
    seconds = np.arange(1, 97) * 1800
    levels = np.column_stack([surge(seconds / 3600, 0, lat) + 0.1 for lat in (25.2, 30, 24.4)])
    rows = "-84.4 25.2\n-80 30\n-85.65 24.4 ! a moved\n"
    if listed_in == "fort.61.nc":
        write_netcdf(
            tmp_path / listed_in, seconds, [-84.4, -80, -85.6], [25.2, 30, 24.4], zeta=levels
        )
    else:
        write_text(tmp_path / "fort.61", seconds, levels)
        own = f"3 ! NSTAE\n{rows}" if listed_in == "fort.15" else "-3\n"
        (tmp_path / "fort.15").write_text(f"1 0 2 90\n{own}! Cold start at 2020-09-01 00:00 UTC\n")
        (tmp_path / "elev_stat.151").write_text(f"3\n{rows}" * (listed_in != "fort.15"))
    figures = sf.score(tmp_path, gauges=observed).as_dict()["water_level"]
    assert (figures["n"], figures["rmse"]) == (192, pytest.approx(0.1, abs=1e-5))


def fort15(nws, met_line, hot=0, first_day=0, rest=""):
    head = f"a\nb\n1\n0\n0\n{hot}\n2\n0\n1\n2\n1\n1\n1\nmannings_n\n1\n0\n{nws}\n1\n9.81\n0.01\n2\n"
    return f"{head}{first_day}\n0\n{met_line}\n2\n{rest}\n"


@pytest.mark.parametrize(
    "files",
    [
        {"fort.15": fort15(20, "2020 09 01 00 1 0.9 1")},
        {"fort.15": fort15(13, 300, 67, rest="&x NWS13ColdStartString='20200901.000000' /")},
        {"fort.15": fort15(12, 900), "fort.221": "Oceanweather  2020090100   2020090300\n"},
        {"fort.15": fort15(2, 900, first_day=1, rest="! Start at 2020-09-02 00:00 UTC.")},
    ],
)
def test_the_start_is_found(tmp_path, observed, files):
    run = write_run(tmp_path / "run", surge)
    (run / "fort15_lines.txt").unlink()
    with pytest.raises(sf.InputError, match="says when the run began"):
        sf.score(run, gauges=observed)
    for name, text in files.items():
        (run / name).write_text(text)
    assert sf.score(run, gauges=observed).as_dict()["water_level"]["rmse"] < 1e-5


def test_the_forcings_start_is_not_taken_for_that_of_a_hot_started_run(tmp_path, observed):
    run = write_run(tmp_path / "run", surge)
    (run / "fort.15").write_text(fort15(-2, 900, hot=67))
    with pytest.raises(sf.InputError, match="says when the run began"):
        sf.score(run, gauges=observed)


@pytest.mark.parametrize(("days", "error"), [(30, 0.01), (8, 0.03), (4, 0.1)])
def test_the_tide_and_the_datum_are_removed(tmp_path, days, error):
    hours = np.arange(56 - 24 * days, 56, 0.5)
    level = lambda hours, *at: 176 + tide(hours) + surge(hours, *at)  # noqa: E731
    observed = write_gauges(tmp_path / "gauges", PLACES, level, hours, "water level (m)")
    score = sf.score(write_run(tmp_path / "run", surge), gauges=observed)
    assert score.as_dict()["water_level"]["rmse"] < error
    assert "UTide" in str(score)


def test_a_run_with_a_tide_meets_whole_levels(tmp_path):
    def whole(hours, lon, lat):
        return tide(hours) + surge(hours, lon, lat)

    hours, on_datum = np.arange(-300, 56, 0.5), lambda *at: 2 + whole(*at)
    observed = write_gauges(tmp_path / "gauges", PLACES, on_datum, hours, "water level (m)")
    score = sf.score(write_run(tmp_path / "tidal", whole), gauges=observed)
    assert score.as_dict()["water_level"]["rmse"] < 0.01
    with pytest.raises(sf.InputError, match="Score them separately"):
        sf.score([tmp_path / "tidal", write_run(tmp_path / "plain", surge)], gauges=observed)


def test_every_gauge_that_is_left_out_is_named(tmp_path):
    ids = ["sound", "dry", "broken", "stuck", "spiky", "early"]
    places = {id: (-86 + 0.4 * n, 26) for n, id in enumerate(ids)} | {"far": (-80, 26)}

    def recorded(hours, lon, lat):
        level, id = surge(hours, lon, lat), next(i for i, at in places.items() if at[0] == lon)
        faults = {
            "broken": (hours > 27, np.nan),
            "stuck": ((hours > 26) & (hours < 40), 1.5),
            "spiky": (np.isclose(hours, 10), 8),
            "early": (hours > -1, np.nan),
        }
        return np.where(*faults.get(id, (False, 0)), level)

    observed = write_gauges(tmp_path / "gauges", places, recorded, np.arange(-50, 481) / 10)
    run = write_run(
        tmp_path / "run",
        lambda h, lon, lat: np.where(np.isclose(lon, -85.6), DRY, surge(h, 0, lat)),
    )
    score = sf.score(run, gauges=observed)
    assert kinds(score) == {
        "dry": gauges.DRY,
        "broken": gauges.BROKEN,
        "stuck": gauges.BROKEN,
        "spiky": gauge_record.SPIKES,
        "early": gauge_record.NO_OVERLAP,
        "far": gauges.OFF_MESH,
    }
    figures = score.as_dict()
    assert (figures["peak"]["n"], figures["peak"]["rmse"]) == (2, pytest.approx(0, abs=1e-5))
    assert figures["water_level"]["rmse"] < 1e-3


def test_a_level_that_rests_is_not_stuck(tmp_path):
    def rounded(*at):
        return 0.5 + surge(*at).round(3)

    observed = write_gauges(tmp_path / "gauges", PLACES, rounded, HOURS)
    assert sf.score(write_run(tmp_path / "run", surge), gauges=observed).remarks == []


def test_runs_are_ranked_and_drawn(tmp_path, observed, capsys):
    runs = [write_run(tmp_path / "high", late_and_high), write_run(tmp_path / "<b>$_", surge)]
    page = tmp_path / "score.html"
    command = ["score", *map(str, runs), "--gauges", str(observed), "--json", "-o", str(page)]
    assert main(command) == 0
    assert [each["name"] for each in json.loads(capsys.readouterr().out)["ranking"]] == [
        "<b>$_",
        "high",
    ]
    assert page.read_text().count("<img") == 3
    assert "&lt;b&gt;$_" in page.read_text()
    assert main(command) == 2


def test_runs_of_several_storms_are_pooled_by_name(tmp_path):
    peaks = tmp_path / "peaks.csv"
    peaks.write_text("storm,id,lon,lat,peak (m)\nida2021,a,-85.6,24.4,1\nike2008,a,-85.6,24.4,2\n")
    for name, level in {"x/ida": 1.1, "x/ike": 2.3, "y/ida": 1.0, "y/ike": 1.9}.items():
        write_run(tmp_path / name, lambda hours, *_, level=level: level + 0 * hours, "maxele.63")
    ranking = sf.score(tmp_path / "[xy]/*", gauges=peaks).as_dict()["ranking"]
    assert {each["name"]: each["peak"]["bias"] for each in ranking} == pytest.approx(
        {"y": -0.05, "x": 0.2}
    )
    with pytest.raises(sf.InputError, match="Put the storm's name"):
        sf.score(write_run(tmp_path / "other", surge), gauges=peaks)


def test_output_that_is_older_than_its_forcing_draws_a_warning(tmp_path, observed):
    run = write_run(tmp_path / "run", surge)
    (run / "surgeforce.json").write_text("{}")
    os.utime(run / "fort.63", (0, 0))
    with pytest.warns(sf.InputWarning, match="older than the forcing"):
        sf.score(run, gauges=observed)


def test_local_time_that_is_taken_for_utc_draws_a_warning(tmp_path):
    places = PLACES | {"c": (-84, 26)}
    local = write_gauges(tmp_path / "g", places, lambda h, *at: surge(h + 5, *at), HOURS)
    with pytest.warns(sf.InputWarning, match="5 h later"):
        score = sf.score(write_run(tmp_path / "run", surge), gauges=local)
    assert [each.kind for each in score.warnings] == [skill.SHIFTED]


@pytest.mark.parametrize(
    ("hours", "heading", "scale", "message"),
    [
        (HOURS + 100, "surge (m)", 1, "no record in 2020-09-01 00:30 to 2020-09-03 00:00"),
        (HOURS[:300], "level (m)", 1, "call its column surge"),
        (HOURS, "surge", 3.28, "3.3 times the model's"),
    ],
)
def test_gauges_that_cannot_be_used(tmp_path, hours, heading, scale, message):
    level = lambda hours, *at: scale * surge(hours, *at) + 1e-3 * np.sin(hours)  # noqa: E731
    observed = write_gauges(tmp_path / "gauges", PLACES, level, hours, heading)
    with pytest.raises(sf.InputError, match=message):
        sf.score(write_run(tmp_path / "run", surge), gauges=observed)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "".join(text.splitlines(True)[: 2 + 37 * 5]), "ends after 5 of its records"),
        (lambda text: text[:-19] + "NaN\n", "blew up"),
        (lambda text: text[:-19] + "1.0E+004\n", "blew up"),
        (lambda text: text.replace(" 96 36 ", " 96 35 "), "has 35 nodes"),
    ],
)
def test_runs_that_cannot_be_used(tmp_path, observed, damage, message):
    file = write_run(tmp_path / "run", surge) / "fort.63"
    file.write_text(damage(file.read_text()))
    with pytest.raises(sf.InputError, match=message):
        sf.score(file.parent, gauges=observed)


def test_a_netcdf_run_that_stopped_is_named_and_peaks_are_of_the_shared_hours(tmp_path, observed):
    runs = [write_run(tmp_path / f"{n}h", surge, "fort.63.nc", hours=n) for n in (26, 48)]
    for run in runs:
        with netCDF4.Dataset(run / "fort.63.nc", "a") as file:
            file.rnday = 2.0
    with pytest.warns(sf.InputWarning):
        score = sf.score(runs, gauges=observed)
    named = [(each.kind, each.facts["run"].name) for each in score.notices]
    assert named == [(ENDS_EARLY, "26h"), (gauges.UNEQUAL_ENDS, "26h")]
    assert [each["peak"]["rmse"] < 1e-5 for each in score.as_dict()["ranking"]] == [True, True]


def test_an_exponent_of_three_digits_may_lack_its_e(tmp_path, observed):
    file = write_run(tmp_path / "run", surge) / "fort.63"
    lines = file.read_text().splitlines()
    file.write_text("\n".join([*lines[:3], "1 0.12345678-105", *lines[4:]]))
    assert sf.score(file.parent, gauges=observed).as_dict()["water_level"]["rmse"] < 1e-5


def test_a_peak_with_only_a_date_must_be_near_the_run(tmp_path):
    peaks = tmp_path / "peaks.csv"
    rows = ["near,-85.6,24.4,2020-09-03,1", "old,-84.4,25.2,2017-10-08,2"]
    peaks.write_text("\n".join(["id,lon,lat,date,peak (m)", *rows]))
    score = sf.score(write_run(tmp_path / "run", surge), gauges=peaks)
    assert list(score.as_dict()["stations"]) == ["near"]
    assert kinds(score) == {"old": gauge_record.NO_OVERLAP}
