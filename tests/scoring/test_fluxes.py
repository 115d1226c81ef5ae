"""Synthetic stress, made by formulas that share no code with the package."""

import json

import numpy as np
import pytest

import surgeforce as sf
from surgeforce.cli import main
from tests.synthetic import garratt

SPEED = np.arange(5.0, 25.0)
USTAR = np.sqrt(garratt(SPEED) / 1.25) * SPEED
PLAIN = {"wind speed (m/s)": SPEED, "friction velocity (m/s)": USTAR}


def write(folder, columns, separator=","):
    rows = zip(*(np.broadcast_to(values, SPEED.shape) for values in columns.values()), strict=True)
    lines = [separator.join(map(str, row)) for row in (columns, *rows)]
    (folder / "fluxes.csv").write_text("\n".join(lines))
    return folder / "fluxes.csv"


@pytest.mark.parametrize(
    "columns",
    [
        PLAIN,
        PLAIN | {"air density (kg/m3)": 1.1},
        {"U10N [kt]": SPEED * 3600 / 1852, "u* (cm/s)": 100 * USTAR},
        {"wind speed (m/s)": SPEED, "stress (Pa)": 1.225 * USTAR**2},
        {"wind (m/s)": SPEED, "stress (Pa)": 1.2922 * USTAR**2, "air temperature (C)": 0},
        {"UN10 (m/s)": SPEED, "ustar (m/s)": USTAR, "anemometer height (m)": 20},
        {"wspd (m/s)": SPEED, "tau (N/m2)": 1.1 * USTAR**2, "rho (kg m-3)": 1.1},
        {"wind speed 20 m (m/s)": SPEED + USTAR / 0.4 * np.log(2), "ustar (m/s)": USTAR},
        {"wind (m/s)": SPEED - USTAR / 0.4 * np.log(2), "ustar (m/s)": USTAR, "height (m)": 5},
    ],
)
def test_a_law_that_is_a_quarter_too_high(tmp_path, columns):
    score = sf.score(fluxes=write(tmp_path, columns, ";"), schemes=["garratt1977"], min_wind=9.5)
    figures = score.as_dict()["schemes"]["garratt1977"]
    assert (figures["n"], figures["median_error"]) == (15, pytest.approx(0.25, abs=1e-4))


def test_the_columns_choose_the_laws_and_gaps_count_for_none(tmp_path):
    plain = sf.score(fluxes=write(tmp_path, PLAIN)).as_dict()["schemes"]
    heights = [str(0.2 * speed) if speed < 20 else "" for speed in SPEED]
    with_waves = sf.score(fluxes=write(tmp_path, PLAIN | {"hs (m)": heights})).as_dict()["schemes"]
    assert {"zijlema2012", "charnock1955"} <= plain.keys()
    assert with_waves.keys() - plain.keys() == {"peng2019_hs", "hsu2025_hs", "hsu2025_hs_linear"}
    assert (with_waves["wu1982"]["n"], with_waves["peng2019_hs"]["n"]) == (15, 10)


def test_the_command_says_where_the_data_end(tmp_path, capsys):
    file, page = str(write(tmp_path, PLAIN)), tmp_path / "fluxes.html"
    assert main(["score", "--fluxes", file, "--schemes", "wu1982,smith1980", "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out)["schemes"]) == ["smith1980", "wu1982"]
    assert main(["score", "--fluxes", file, "-o", str(page)]) == 0
    assert "The data end at 24.0 m/s" in " ".join(capsys.readouterr().out.split())
    assert "The data end at 24.0 m/s" in page.read_text() and "<img" in page.read_text()
    assert main(["score", "--fluxes", file, "-o", file, "--overwrite"]) == 2


@pytest.mark.parametrize(
    ("columns", "keywords", "words"),
    [
        ({"wind speed (m/s)": SPEED}, {}, "no header row that names both"),
        ({"wind speed (m/s)": SPEED, "ustar": USTAR}, {}, "line 1: .*'ustar' has no unit"),
        ({"wind speed (m/s)": SPEED, "stress (Pa)": -USTAR}, {}, "line 2: .* unit and its sign"),
        (PLAIN | {"hs (m)": "calm"}, {}, "line 2: the wave height is 'calm'"),
        (PLAIN, {"min_wind": 30}, "strongest is 24.0 m/s"),
        (PLAIN, {"min_wind": float("nan")}, "--min-wind is nan"),
        (PLAIN, {"schemes": ["peng2019"]}, "needs the peak period"),
        (PLAIN, {"schemes": ["powell2006"]}, "position in a storm"),
        (PLAIN, {"schemes": ["garrat1977"]}, "garratt1977"),
        (PLAIN, {"within": 300}, "takes no config"),
    ],
)
def test_refusals(tmp_path, columns, keywords, words):
    with pytest.raises(sf.InputError, match=words):
        sf.score(fluxes=write(tmp_path, columns), **keywords)


def test_an_impossible_value_is_named(tmp_path):
    ustar = np.where(SPEED == 12, -0.3, np.where(SPEED == 13, -999, USTAR))
    file = write(tmp_path, PLAIN | {"friction velocity (m/s)": ustar})
    with pytest.warns(sf.InputWarning, match=r"line 9: '-0.3' is not a possible .* 1 such"):
        assert sf.score(fluxes=file).as_dict()["schemes"]["wu1982"]["n"] == 13
