"""A synthetic forcing against synthetic buoys, with the figures worked out by hand."""

import json

import numpy as np
import pytest

import surgeforce as sf
from surgeforce.analysis.score import buoys
from surgeforce.cli import main
from tests import synthetic as syn


def rising(hour, lon, lat):
    """A westerly that is linear in time and place, so that interpolation is exact."""
    return {"u10": 10 + 2 * hour + (lon + 90), "v10": 0 * lon, "msl": 100_000 - 100 * hour}


@pytest.fixture
def config(tmp_path):
    return syn.config_for(tmp_path, syn.write(tmp_path / "wind.nc", rising, hours=range(0, 7, 3)))


def write_buoys(folder, rows, places="a,-85,25,4\nb,-82.25,25,10\n"):
    folder.mkdir()
    (folder / "stations.csv").write_text(f"id,lon,lat,height\n{places}")
    lines = (
        f"{id},{syn.START + np.timedelta64(minutes, 'm')},{speed},{direction},1000"
        for id, minutes, speed, direction in rows
    )
    (folder / "all.csv").write_text("\n".join(["id,time,wspd (m/s),wdir,pressure", *lines]))
    return folder


def test_figures_match_independent_arithmetic(tmp_path, config):
    rows = [("a", 50, 14, 260), ("a", 70, 16, 280), ("a", 300, 20, 80), ("b", 360, 31, 250)]
    observed = write_buoys(tmp_path / "buoys", [*rows, ("b", 600, 5, 0)])
    figures = sf.score(config, buoys=observed).as_dict()
    errors = np.array([17 - 15 * 2.5**0.11, 25 - 20 * 2.5**0.11, 29.75 - 31])
    assert figures["wind_speed"] == pytest.approx(
        {"n": 3, "bias": errors.mean(), "rmse": np.sqrt(np.mean(errors**2)), "units": "m/s"}
    )
    assert figures["wind_direction"]["bias"] == pytest.approx((0 - 170 + 20) / 3)
    assert figures["pressure"]["bias"] == pytest.approx(-(1 + 5 + 6) / 3)
    assert figures["stations"]["a"]["peak_wind"]["bias"] == pytest.approx(errors[1])


def test_buoys_that_are_left_out_are_named(tmp_path, config):
    rows = [("a", 60, 14, 0), ("a", 360, 14, 0), ("off", 60, 9, 0), ("late", 900, 9, 0)]
    places = "a,-85,25,\noff,-60,25,4\nlate,-85,26,4\nmute,-85,27,4\n"
    with pytest.warns(sf.InputWarning, match="No anemometer height is given for a,"):
        score = sf.score(config, buoys=write_buoys(tmp_path / "buoys", rows, places))
    kinds = {each.facts["station"].id: each.kind for each in score.remarks}
    assert kinds.keys() == {"off", "late", "mute"}
    assert (kinds["off"], kinds["late"]) == (buoys.NO_FORCING, buoys.NO_OVERLAP)


def test_no_overlap_is_one_error(tmp_path, config):
    observed = write_buoys(tmp_path / "buoys", [("a", 9000, 14, 0)], "a,-85,25,4\n")
    with pytest.raises(sf.InputError, match="no record in 2020-09-01 00:00 to 2020-09-01 06:00"):
        sf.score(config, buoys=observed)
    with pytest.raises(sf.InputError, match=r"needs track\.path"):
        sf.score(config, buoys=observed, within=300)


def test_within_goes_by_the_storms_distance(tmp_path, config):
    path = syn.path_of(-85, 24, heading=0, speed=10)
    config["track"] = {"path": str(syn.write_track(tmp_path / "track.csv", path))}
    observed = write_buoys(tmp_path / "buoys", [("a", 60 * hour, 20, 0) for hour in range(7)])
    score = sf.score(config, buoys=observed, within=60)
    distances = [syn.GEOD.inv(*path(hour), -85, 25)[2] for hour in range(7)]
    assert score.as_dict()["wind_speed"]["n"] == sum(each <= 60e3 for each in distances) == 3


def test_cases_are_ranked_and_drawn(tmp_path, config, capsys):
    config["cases"] = {"plain": {}, "strong": {"wind.multiplier": 1.2}}
    config["outputs"][0]["path"] = "{case}.nc"
    (tmp_path / "run.yaml").write_text(json.dumps(config, default=str))
    rows = [("b", 60 * hour, 1.2 * (17.75 + 2 * hour), 270) for hour in range(7)]
    observed, page = write_buoys(tmp_path / "buoys", rows), tmp_path / "score.html"
    command = ["score", str(tmp_path / "run.yaml"), "--buoys", str(observed)]
    assert main([*command, "--json", "-o", str(page)]) == 0
    best, other = json.loads(capsys.readouterr().out)["ranking"]
    assert (best["name"], other["name"]) == ("strong", "plain")
    assert best["wind_speed"]["rmse"] < 1e-4
    assert other["wind_speed"]["bias"] == pytest.approx(-0.2 * 23.75)
    assert page.read_text().count("<img") == 4
    assert main([*command, "-o", str(observed / "all.csv"), "--overwrite"]) == 2


def test_the_vector_error_of_a_config_with_no_outputs(tmp_path, config):
    del config["outputs"]
    observed = write_buoys(tmp_path / "buoys", [("b", 0, 17.75, 180), ("b", 180, 20.75, 270)])
    errors = np.array([17.75 * 2**0.5, 3])
    assert sf.score(config, buoys=observed).as_dict()["wind_vector"] == pytest.approx(
        {"n": 2, "bias": errors.mean(), "rmse": np.sqrt(np.mean(errors**2)), "units": "m/s"}
    )
