"""ADCIRC runs that are easy to misread. The run is the truth, so a right reading has no error."""

import numpy as np
import pytest

import surgeforce as sf
from surgeforce.readers.runs.run import REPEATED
from tests.scoring.made import DRY, START, write_gauges, write_run, write_text
from tests.scoring.test_gauges import HOURS, PLACES, surge, tide

SECONDS = 1800 * np.arange(1, 97)
STATIONS = "".join(f"{lon} {lat}\n" for lon, lat in PLACES.values())
NWS13 = "&owiWindNetcdf NWS13ColdStartString='20200901.000000' /"


def fort15(nws=20, met="2020 09 01 00 1 0.9 1", im="0", statim=0, hot=0, stations=None, rest=""):
    stations = stations or f"2\n{STATIONS}0 0 0 0\n0\n"
    return (
        f"synthetic\nrun\n1\n0\n0\n{hot}\n2\n{im}\n1\n2\n1\n1\n0\n1\n0\n{nws}\n1\n9.81\n0.005\n2\n"
        f"{statim}\n0\n{met}\n2\n0.5\n0.35 0.3 0.35\n0.05 0 0 0.05\n-85 25\n0.0025\n2\n0\n0\n0\n"
        f"110\n1 0 2 900\n{stations}0 0 0 0\n0\n0 0 0 0\n0 0 0 0\n0 0 0 0\n0\n0 0 0 0\n0 0 0 0\n"
        f"0 0\n1 0 1e-10 50\n{rest}\n"
    )


def at_stations(level=surge, seconds=SECONDS):
    return np.column_stack([level(seconds / 3600, *place) for place in PLACES.values()])


def worst_error(run, observed):
    figures = sf.score(run, gauges=observed).as_dict()
    assert (figures["water_level"]["n"], figures["peak_time"]["rmse"]) == (192, 0)
    return max(figures["water_level"]["rmse"], figures["peak"]["rmse"])


@pytest.fixture(scope="module")
def observed(tmp_path_factory):
    return write_gauges(tmp_path_factory.mktemp("gauges"), PLACES, surge, HOURS)


@pytest.mark.parametrize(
    "files",
    [
        {"fort.15": fort15(13, 900, statim=0.25, rest=NWS13)},
        {"fort.15": fort15(im="711112\n1")},
        {"fort.15": fort15(30, "2020 09 01 00 1 0.9 1 900 3 5"), "fort.22": ""},
        {
            "fort.15": fort15(12, 900),
            "fort.22": "1\n12\n1.0\n",
            "fort.221": "Oceanweather WIN/PRE Format    2020090103     2020090300\n",
        },
        {
            "fort.15": fort15(stations="-2\n1 0 2 900\n2\n-84.4 25.2\n-85.6 24.4\n"),
            "elev_stat.151": f"2\n{STATIONS}",
        },
    ],
    ids=["STATIM under NWS=13", "baroclinic", "NWS=30", "blank records", "elev_stat.151"],
)
def test_the_clock_and_the_stations_are_the_models(tmp_path, observed, files):
    write_text(tmp_path / "fort.61", SECONDS, at_stations())
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert worst_error(tmp_path, observed) < 1e-5


@pytest.mark.parametrize("kind", ["fort.61", "fort.63", "sparse"])
def test_a_hot_start_in_a_new_folder_writes_no_header(tmp_path, observed, kind):
    if kind == "fort.61":
        write_text(tmp_path / kind, SECONDS, at_stations())
    else:
        write_run(tmp_path, lambda h, x, y: np.where(x < -85.9, DRY, surge(h, x, y)), kind)
    (tmp_path / "fort.15").write_text(fort15(hot=67))
    (file,) = tmp_path.glob("fort.6?")
    lines = file.read_text().splitlines(True)[2:]
    file.write_text("".join(lines))
    assert worst_error(tmp_path, observed) < 1e-5
    file.write_text("".join(lines[: len(lines) * 3 // 4]))
    with pytest.warns(sf.InputWarning, match="ends 12 h before"):
        sf.score(tmp_path, gauges=observed)


def test_the_pass_that_a_hot_start_appended_replaces_the_earlier_one(tmp_path, observed):
    seconds = np.r_[SECONDS[:70], SECONDS[48:]]
    levels = at_stations(seconds=seconds)
    levels[48:70] *= 2
    write_text(tmp_path / "fort.61", seconds, levels)
    (tmp_path / "fort.15").write_text(fort15(hot=67))
    with pytest.warns(sf.InputWarning, match="repeats 22 of its records"):
        assert worst_error(tmp_path, observed) < 1e-5
        assert sf.score(tmp_path, gauges=observed).notices[0].kind == REPEATED


@pytest.mark.parametrize("kind", ["fort.63", "fort.63.nc"])
def test_a_lake_on_its_chart_datum_has_not_blown_up(tmp_path, observed, kind):
    run = write_run(tmp_path, lambda *at: 174.2 + surge(*at), kind)
    assert worst_error(run, observed) < 1e-5
    write_run(tmp_path, lambda h, x, y: np.where(h > 40, 400, 174.2) + 0 * x, kind)
    with pytest.raises(sf.InputError, match="400 m: the run blew up"):
        sf.score(run, gauges=observed)


@pytest.mark.parametrize("run_has_tide", [True, False])
def test_a_level_beside_its_residual_serves_either_kind_of_run(tmp_path, run_has_tide):
    hours = np.arange(-700, 97) / 2
    rows = [
        f"{id},{lon},{lat},{START + round(3600 * hour)},{2 + tide(hour) + rest},{rest}\n"
        for id, (lon, lat) in PLACES.items()
        for hour, rest in zip(hours, surge(hours, lon, lat), strict=True)
    ]
    gauges = tmp_path / "gauges.csv"
    gauges.write_text("id,lon,lat,time,water level (m),residual (m)\n" + "".join(rows))
    run = write_run(tmp_path / "run", lambda h, *at: surge(h, *at) + run_has_tide * tide(h))
    assert worst_error(run, gauges) < (0.01 if run_has_tide else 1e-5)
