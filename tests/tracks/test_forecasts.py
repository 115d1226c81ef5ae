import numpy as np
import pytest

from surgeforce.config.weather import Track
from surgeforce.core.cache import CaseCache
from surgeforce.core.errors import InputError, InputWarning
from surgeforce.readers.tracks import read_track, read_tracks
from tests.tracks.synthetic import (
    TEXTS,
    bufr_message,
    climada_track,
    own_dataset,
    write_climada_set,
)
from tests.tracks.synthetic import atcf_row as row
from tests.tracks.test_atcf import hours_of
from tests.tracks.test_producers import WEATHER_LAB_HEADER, weather_lab_rows

BEST = "".join(row(2012102800 + hour, f"{200 + hour}N", pmin=990) for hour in (0, 6, 12, 18))


def forecast(technique, cycle, leads=(0, 12, 24), pmin=0):
    """Rows with no outer isobar or radius of maximum wind, as an official forecast has."""
    rows = (
        row(
            2012102800 + cycle, f"{201 + cycle + lead}N", technique=technique, hours=lead, pmin=pmin
        )
        for lead in leads
    )
    return "".join(rows).replace(" 1008,  200,  20,", "    0,    0,   0,")


def carq(cycle, pmin):
    date = 2012102800 + cycle
    before = row(date, "0N", "0W", technique="CARQ", hours=-6)
    return before + row(date, f"{201 + cycle}N", technique="CARQ", pmin=pmin)


DECK = "".join(carq(cycle, 960 - cycle) + forecast("OFCL", cycle) for cycle in (6, 12))


def test_a_forecast_starts_from_its_own_cycles_analysis(save):
    track = read_track(save(DECK), technique="OFCL", cycle=2012102806)
    np.testing.assert_array_equal(track.pmin, [95_400, np.nan, np.nan])
    assert (track.rmw[0], track.pouter[0]) == (37_040, 100_800)
    assert "CARQ central pressure, radius of maximum wind and outer isobar" in track.attrs["notes"]


def test_a_model_keeps_its_own_first_pressure(save):
    path = save(DECK + forecast("HWRF", 6, pmin=970))
    track = read_track(path, technique="HWRF")
    assert (track.pmin[0], track.rmw[0]) == (97_000, 37_040)
    assert "pressure" not in track.attrs["notes"]


@pytest.mark.parametrize(("leads", "hours"), [((3, 12), [6, 9, 18]), ((48, 54), [54, 60])])
def test_the_analysis_is_the_first_fix_of_a_forecast_that_begins_soon_after(save, leads, hours):
    track = read_track(save(DECK + forecast("OFCP", 6, leads)), technique="OFCP")
    assert hours_of(track, "2012-10-28") == hours


@pytest.mark.parametrize(
    ("cycle", "hours", "tenths"),
    [
        ("latest", [0, 6, 12, 24, 36], [200, 206, 212, 225, 237]),
        (2012102806, [0, 6, 18, 30], [200, 206, 219, 231]),
    ],
)
@pytest.mark.parametrize("names", ["ab", "ba"])
def test_the_best_track_up_to_the_cycle_and_the_forecast_after_it(
    save, names, cycle, hours, tenths
):
    later = forecast("ZGFS", 18)
    paths = [save(BEST, names[0]), save(DECK + later, names[1])]
    track = read_track(paths, technique="OFCL", cycle=cycle)
    assert hours_of(track, "2012-10-28") == hours
    np.testing.assert_allclose(track.lat * 10, tenths)
    assert track.attrs["notes"].startswith("Best track to 2012-10-28")


def test_a_best_track_that_lags_the_cycle_joins_the_forecasts_start(save):
    paths = [save(BEST.splitlines()[0], "b"), save(DECK, "a")]
    track = read_track(paths, technique="OFCL", cycle="LATEST")
    assert hours_of(track, "2012-10-28") == [0, 12, 24, 36]
    assert track.pmin[1] == 94_800


def test_a_best_track_that_ends_long_before_the_forecast_is_named(save):
    paths = [save(row(2012102712, "190N"), "b"), save(DECK, "a")]
    with pytest.warns(InputWarning, match="b ends at 2012-10-27 12:00, 24 h before the forecast"):
        read_track(paths, technique="OFCL", cycle="latest")


@pytest.mark.parametrize("storm", [None, "2005240N25130", "alpha"])
def test_ibtracs_leads_into_a_deck_by_its_atcf_id(save, storm):
    keys = {"lon": "1280E", "technique": "OFCL", "storm": "WP, 12"}
    deck = "".join(row(2005082906, f"{270 + lead}N", hours=lead, **keys) for lead in (0, 12))
    track = read_track([save(TEXTS["IBTrACS CSV"], "b"), save(deck, "a")], storm=storm)
    assert track.lat.values.tolist() == [25.4, 26.0, 26.9, 28.2]


def test_cycles_may_lie_in_separate_files_and_best_may_be_chosen(save, tmp_path):
    for name, text in {"b": BEST, "a1": forecast("OFCL", 6), "a2": forecast("OFCL", 12)}.items():
        save(text, f"{name}.dat")
    assert hours_of(read_track(tmp_path / "*.dat", cycle="latest"), "2012-10-28")[-1] == 36
    assert hours_of(read_track(tmp_path / "*.dat", technique="best"), "2012-10-28")[-1] == 18
    with pytest.raises(InputError, match="2012102806, 2012102812, or to latest"):
        read_track(tmp_path / "*.dat")


def test_a_forecast_picks_its_storm_from_an_archive_of_best_tracks(save):
    archive = TEXTS["HURDAT2"] + TEXTS["HURDAT2"].replace("CP12", "CP13")
    rows = (
        row(2005082900, "261N", "1295E", technique="OFCL", hours=lead, storm="CP, 13")
        for lead in (0, 12)
    )
    track = read_track([save(archive, "hurdat"), save("".join(rows), "deck")])
    assert (track.attrs["id"], hours_of(track, "2005-08-29")) == ("CP132005", [-6, 0, 12])


def test_a_best_track_that_cannot_lead_in_is_named(save):
    paths = [save(BEST.splitlines()[-1], "b"), save(DECK, "a")]
    with pytest.warns(InputWarning, match="b has no best track with the id AL122012 up to"):
        read_track(paths, technique="OFCL", cycle="latest")


def test_winds_of_different_averaging_periods_are_not_joined(save):
    with pytest.raises(InputError, match="average the wind over different periods"):
        read_track([save(TEXTS["ATCF"], "b"), save(bufr_message(), "a")])


def test_a_mistyped_year_in_a_deck_is_never_the_latest_cycle(save):
    lines = DECK.splitlines(keepends=True)
    lines[3] = lines[3].replace("2012", "2021")
    with pytest.raises(InputError, match=r"line 4: .*Correct the year"):
        read_track(save("".join(lines)), technique="OFCL", cycle="latest")


ENSEMBLE = DECK + "".join(
    forecast(name, cycle)
    for cycle in (6, 12)
    for name in ("AC00", "AP01", "AP02", "APSI", "EE01", "EE02", "IV15", "RI25", "RI30")
)


@pytest.mark.parametrize(
    ("technique", "names"),
    [
        (None, ["AC00", "AP01", "AP02", "EE01", "EE02"]),
        ("AP*", ["AP01", "AP02"]),
        ("a*", ["AC00", "AP01", "AP02"]),
        ("RI??", ["RI25", "RI30"]),
    ],
)
def test_the_members_of_a_deck(save, technique, names):
    members = Track(path=save(ENSEMBLE), technique=technique, cycle="latest").members()
    assert members == {name: {"technique": name, "cycle": "2012-10-28T12:00:00"} for name in names}


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (DECK, {}, "no ensemble member. Its forecasts are: CARQ, OFCL"),
        (BEST, {}, "no ensemble member"),
        (ENSEMBLE, {"technique": "NP*"}, r"no ensemble member like NP\*"),
        (ENSEMBLE, {}, "the ensemble has 2 cycles"),
    ],
    ids=["deck", "best", "pattern", "cycle"],
)
def test_members_that_cannot_be_listed(save, text, keys, message):
    with pytest.raises(InputError, match=message):
        Track(path=save(text), **keys).members()


def test_a_pattern_is_no_single_track(save):
    with pytest.raises(InputError, match=r"AP\* is a pattern"):
        read_track(save(ENSEMBLE), technique="AP*", cycle="latest")


def every_member(path, **keys):
    members = Track(path=path, **keys).members()
    return {name: Track(path=path, **own).read(None)[0] for name, own in members.items()}


def test_every_weather_lab_sample_is_a_member_but_its_mean_is_not(save):
    rows = [weather_lab_rows(sample, start) for start in (0, 6) for sample in (-1, 0, 1)]
    tracks = every_member(save(WEATHER_LAB_HEADER + "".join(rows)), cycle="latest")
    assert {name: (t.lon[0], t.lat[0]) for name, t in tracks.items()} == {
        "M00": (-86, 24.6),
        "M01": (-85, 24.6),
    }


def test_ecmwf_members_that_lose_the_storm_are_named(save):
    tracks = every_member(save(bufr_message((1, 2, 3), lost=[2])))
    assert {name: track.lat[0] for name, track in tracks.items()} == {"M01": 25.4, "M03": 25.6}
    assert "no track at this cycle: M02" in tracks["M01"].notes[-1]


def test_the_members_of_an_ensemble_saved_by_climada(tmp_path):
    tracks = [climada_track(fixes=1 + n).assign_attrs(ensemble_number=n) for n in (1, 2)]
    members = every_member(write_climada_set(tmp_path / "ensemble.h5", tracks))
    assert {name: track.times.size for name, track in members.items()} == {"M01": 2, "M02": 3}


def test_cases_share_one_reading_of_a_deck(save):
    path, shared = save(ENSEMBLE), CaseCache()
    Track(path=path, technique="AP01", cycle="latest").read(None, shared.once)
    path.unlink()
    (track,) = Track(path=path, technique="AP02", cycle=2012102806).read(None, shared.once)
    assert track.notes[0].startswith("AP02 forecast of 2012102806")


def test_datasets_stand_in_for_files(save):
    alpha, beta = own_dataset(), own_dataset().assign_attrs(name="BETA")
    tracks = Track(path=[alpha, beta, alpha]).read(None)
    assert [track.name for track in tracks] == ["ALPHA", "BETA", "ALPHA"]
    assert Track(path=alpha, perturb={"vmax": 5}).read(None)[0].unperturbed.name == "ALPHA"
    assert [track.name for track in read_tracks([alpha, beta], storm="beta")] == ["BETA"]
    assert [track.id for track in read_tracks([save(BEST), beta])] == ["AL122012", "BETA"]
    with pytest.raises(InputError, match="no storm 'gamma'"):
        read_tracks(alpha, storm="gamma")
    with pytest.raises(InputError, match="do not apply to a Dataset"):
        read_tracks(alpha, technique="OFCL")
