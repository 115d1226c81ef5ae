import gzip
import tracemalloc

import numpy as np
import pytest

from surgeforce.core.errors import InputError, InputWarning
from surgeforce.io.tables.lines import MAX_LINES
from surgeforce.io.text import NOT_UTF8
from surgeforce.readers.tracks import read_track, read_tracks
from tests.tracks.synthetic import IBTRACS_HEADER, IBTRACS_ROWS, TEXTS, assert_alpha

ALPHA = TEXTS["HURDAT2"]
SEASONS = (
    ALPHA + ALPHA.replace("2005", "1999") + ALPHA.replace("CP12", "CP13").replace("ALPHA", "BETA")
)
AUGUST_2005 = (np.datetime64("2005-08-01"), np.datetime64("2005-08-31"))


def ids(tracks):
    return [track.id for track in tracks]


def test_several_storms_need_a_choice(save):
    with pytest.raises(InputError, match=r"3 storms.*CP132005 BETA.*track\.storm"):
        read_track(save(SEASONS))


def test_a_shared_name_lists_ids_and_years(save):
    with pytest.raises(InputError, match=r"CP122005 ALPHA \(2005.*CP121999 ALPHA \(1999"):
        read_track(save(SEASONS), storm="alpha")


@pytest.mark.parametrize(
    "label", ["cp122005", "Alpha 2005", "ALPHA2005", "alpha (2005)", "2005 alpha"]
)
def test_an_id_or_a_year_settles_it(save, label):
    assert read_track(save(SEASONS), storm=label).attrs["id"] == "CP122005"


@pytest.mark.parametrize(
    ("storm", "message"),
    [("Betta", "mean 'beta'"), ("Beta 1999", "no Beta in 1999"), ([], "empty")],
)
def test_a_storm_that_is_not_there(save, storm, message):
    with pytest.raises(InputError, match=message):
        read_track(save(SEASONS), storm=storm)


def test_lists_keep_their_order_and_all_gives_all(save):
    path = save(SEASONS)
    assert ids(read_track(path, storm=["beta", "CP121999", "BETA"])) == ["CP132005", "CP121999"]
    assert len(read_track(path, storm="all")) == 3


def test_a_fault_outside_the_period_does_not_matter(save):
    path = save(SEASONS.replace("19990829, 0000,  , HU, 26.0N", "19990829, 0000,  , HU, oops"))
    assert ids(read_tracks(path, storm="all", period=AUGUST_2005)) == ["CP122005", "CP132005"]
    with pytest.raises(InputError, match="line 7"):
        read_tracks(path, storm="all")
    with pytest.raises(InputError, match="no track from 2020-01-01"):
        read_tracks(path, storm="all", period=(np.datetime64("2020"), np.datetime64("2021")))


def test_a_table_with_names_alone_tells_years_apart(save):
    later = TEXTS["CSV"].split("\n", 1)[1].replace("2005", "2011")
    path = save(TEXTS["CSV"] + later)
    assert ids(read_track(path, storm="all")) == ["ALPHA 2005", "ALPHA 2011"]
    assert_alpha(read_track(path, storm="alpha 2005"))


def test_each_file_gives_its_storm_and_pieces_of_one_storm_join(save, tmp_path):
    first, *rest = TEXTS["ATCF"].splitlines(keepends=True)
    save(first, "a.dat")
    save("".join(rest), "b.dat")
    assert_alpha(read_track(tmp_path / "*.dat"))
    save(ALPHA, "c.dat")
    assert ids(read_tracks(tmp_path / "*.dat")) == ["WP122005", "CP122005"]
    with pytest.raises(InputError, match="2 storms"):
        read_track(tmp_path / "*.dat")


def test_spurs_are_read_only_by_id(save):
    spur = IBTRACS_ROWS.replace("N25130", "N25131").replace("main", "spur-merge")
    path = save(TEXTS["IBTrACS CSV"] + spur)
    assert ids(read_track(path, storm="all")) == ["2005240N25130"]
    assert ids(read_track(path, storm=["alpha", "WP122005"])) == ["2005240N25130"]
    assert_alpha(read_track(path, storm="2005240N25131"))


def test_all_leaves_out_a_storm_of_one_fix(save):
    lone = IBTRACS_ROWS.splitlines()[0].replace("N25130", "N25131")
    with pytest.warns(InputWarning, match="left out: 2005240N25131"):
        assert len(read_track(save(TEXTS["IBTrACS CSV"] + lone), storm="all")) == 1


def test_a_doubt_about_a_file_goes_with_each_of_its_tracks(save):
    path = save(SEASONS.replace("BETA", "ZOË").encode("cp1252"))
    kinds = [[notice.kind for notice in track.notices] for track in read_tracks(path, storm="all")]
    assert kinds == [[NOT_UTF8]] * 3
    with pytest.warns(InputWarning, match="Windows-1252") as caught:
        read_track(path, storm="all")
    assert [warning.filename for warning in caught] == [__file__]


def test_settings_for_another_format(save):
    with pytest.raises(InputError, match=r"track\.technique does not apply"):
        read_track(save(ALPHA), technique="OFCL")
    with pytest.warns(InputWarning, match=r"track\.units does not apply"):
        assert_alpha(read_track(save(ALPHA), units={"vmax": "m/s"}))


def test_one_storm_from_a_large_ibtracs_csv_does_not_hold_the_rest(save):
    wide = IBTRACS_ROWS.replace("\n", ", " * 2000 + "\n").replace("ALPHA", "OTHER")
    others = "".join(wide.replace("N25130", f"S{serial:05}") for serial in range(2500))
    path = save(IBTRACS_HEADER + others + IBTRACS_ROWS)
    tracemalloc.start()
    track = read_track(path, storm="alpha")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert_alpha(track)
    assert peak < path.stat().st_size / 2


def test_too_many_lines_once_unzipped_are_refused(save):
    path = save(gzip.compress(TEXTS["CSV"].encode() + b"\n" * MAX_LINES))
    with pytest.raises(InputError, match="over 1,000,000 lines"):
        read_track(path)


def test_an_overlong_row_is_refused(save):
    with pytest.raises(InputError, match=r"line 5.*limit is 10,000"):
        read_track(save(TEXTS["CSV"] + "1 " * 6000))
