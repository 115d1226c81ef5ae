"""Every model's station output gives the same score, worked out by hand."""

import json
import os
from functools import partial

import netCDF4
import numpy as np
import pytest

import surgeforce as sf
from surgeforce.analysis.score import gauges
from surgeforce.cli import main
from surgeforce.readers.runs import run
from tests.scoring import made_stations as made
from tests.scoring.made import write_gauges, write_run
from tests.scoring.test_gauges import HOURS, PLACES, surge

LEVELS = surge(made.SECONDS[:, None] / 3600, made.LON, made.LAT) + 0.1
WRITERS = {
    "sfincs": made.sfincs,
    "sfincs in degrees": partial(made.sfincs, crsgeo=1),
    "sfincs by zone": partial(made.sfincs, utmzone="16N"),
    "sfincs text": made.sfincs_text,
    "dflowfm": made.dflowfm,
    "dflowfm in degrees": partial(made.dflowfm, spherical=True),
    "schism": made.schism,
    "schism in degrees": partial(made.schism, spherical=True),
    "roms": made.roms,
    "table": made.table,
}
FILES = {
    "sfincs": "sfincs_his.nc",
    "sfincs text": "zst.txt",
    "dflowfm": "DFM_OUTPUT_bay/bay_0000_his.nc",
    "schism": "outputs/staout_1",
    "roms": "ocean_sta.nc",
    "table": "levels.csv",
}
MODELS = [name for name in FILES if name != "table"]


@pytest.fixture(scope="module")
def observed(tmp_path_factory):
    """Their ids are in no station's name, so only the places can match them."""
    places = {f"gauge {id}": place for id, place in PLACES.items()}
    return write_gauges(tmp_path_factory.mktemp("gauges"), places, surge, HOURS)


@pytest.mark.parametrize("kind", WRITERS)
def test_places_times_and_levels_are_read(tmp_path, observed, kind):
    WRITERS[kind](tmp_path, LEVELS)
    for path in {tmp_path, tmp_path / FILES.get(kind, "")}:
        figures = sf.score(path, gauges=observed).as_dict()
        expected = {"n": 194, "bias": 0.1, "rmse": 0.1, "units": "m"}
        assert figures["water_level"] == pytest.approx(expected, abs=1e-5)
        assert figures["peak_time"]["rmse"] == 0
        assert figures["left_out"] == figures["warnings"] == []


@pytest.mark.parametrize("kind", FILES)
def test_dry_times_are_left_out(tmp_path, observed, kind):
    levels = LEVELS.copy()
    levels[10:20, 0] = np.nan
    WRITERS[kind](tmp_path, levels)
    score = sf.score(tmp_path, gauges=observed)
    figures = score.as_dict()["water_level"]
    assert (figures["n"], figures["rmse"]) == (184, pytest.approx(0.1, abs=1e-5))
    assert [remark.kind for remark in score.remarks] == [gauges.PARTLY_DRY]


@pytest.mark.parametrize("kind", MODELS)
def test_a_run_that_blew_up_or_was_cut_off_is_refused(tmp_path, observed, kind):
    levels = LEVELS.copy()
    levels[-1, 1] = 900
    WRITERS[kind](tmp_path, levels)
    with pytest.raises(sf.InputError, match="blew up"):
        sf.score(tmp_path, gauges=observed)
    WRITERS[kind](tmp_path, LEVELS)
    file = tmp_path / FILES[kind]
    for size in (file.stat().st_size - 2, file.stat().st_size - 20, 0):
        os.truncate(file, size)
        with pytest.raises(sf.InputError, match=file.name):
            sf.score(tmp_path, gauges=observed)


@pytest.mark.parametrize("kind", ["sfincs text", "schism"])
def test_a_run_that_stopped_between_records_draws_a_warning(tmp_path, observed, kind):
    WRITERS[kind](tmp_path, LEVELS)
    file = tmp_path / FILES[kind]
    file.write_text("".join(file.read_text().splitlines(True)[:-24]))
    with pytest.warns(sf.InputWarning, match="ends 12 h before"):
        score = sf.score(tmp_path, gauges=observed)
    assert [notice.kind for notice in score.notices] == [run.ENDS_EARLY]


def test_sfincs_says_when_it_blew_up(tmp_path, observed):
    made.sfincs(tmp_path, LEVELS, status=1)
    with pytest.raises(sf.InputError, match="SFINCS stopped early"):
        sf.score(tmp_path, gauges=observed)


def test_a_model_that_names_no_projection_takes_the_forcings(tmp_path, observed):
    made.sfincs(tmp_path, LEVELS, epsg=0)
    with pytest.raises(sf.InputError, match="as in epsg = 32616"):
        sf.score(tmp_path, gauges=observed)
    config = {"config": {"outputs": [{"format": "sfincs", "crs": "EPSG:32616"}]}}
    (tmp_path / "surgeforce.json").write_text(json.dumps(config))
    assert sf.score(tmp_path, gauges=observed).as_dict()["peak"]["n"] == 2


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("station.in", "\n3\n", "\n2\n", "there are 3 levels, but the run lists 2"),
        ("station.in", "\n3\n", "\nthree\n", "line 2: expected the number of stations"),
        ("param.nml", "start_day=31", "start_day=32", "are not a date"),
        ("param.nml", "19.", "late", "start_hour is 'late'"),
        ("param.nml", "ics = 1", "ics = 2", "which is not a position"),
    ],
)
def test_schisms_control_files_must_fit(tmp_path, observed, name, old, new, message):
    made.schism(tmp_path, LEVELS)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    with pytest.raises(sf.InputError, match=message):
        sf.score(tmp_path, gauges=observed)


def test_a_station_that_roms_could_not_place_is_passed_over(tmp_path, observed):
    made.roms(tmp_path, LEVELS)
    with netCDF4.Dataset(tmp_path / "ocean_sta.nc", "a") as file:
        file["lon_rho"][1] = file["lat_rho"][1] = file["zeta"][:, 1] = 1e37
    figures = sf.score(tmp_path, gauges=observed).as_dict()["water_level"]
    assert (figures["n"], figures["rmse"]) == (194, pytest.approx(0.1, abs=1e-5))


def test_of_two_station_files_the_user_must_choose(tmp_path, observed):
    made.roms(tmp_path, LEVELS)
    (tmp_path / "ocean_sta_old.nc").write_bytes((tmp_path / "ocean_sta.nc").read_bytes())
    with pytest.raises(sf.InputError, match="Give the one that you mean"):
        sf.score(tmp_path, gauges=observed)


def test_different_models_are_compared_at_the_first_ones_stations(tmp_path, capsys):
    for rise, kind in enumerate(FILES):
        WRITERS[kind](tmp_path / kind, LEVELS + rise)
    write_run(tmp_path / "adcirc", surge)
    assert main(["compare", *(str(tmp_path / kind) for kind in [*FILES, "adcirc"]), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["stations"]
    assert list(found) == made.NAMES
    peaks = {kind: 1.5 + rise for rise, kind in enumerate(FILES)} | {"adcirc": 1.4}
    assert {name: at["peak"] for name, at in found["a"].items()} == pytest.approx(peaks, abs=1e-5)
    assert {at["time"] for at in found["a"].values()} == {"2020-09-02T06:00:00Z"}
