"""Which column is read for what, and what a table states outside its columns. All synthetic."""

import csv
import io
import random
import string
import warnings

import numpy as np
import pytest

import surgeforce as sf
from surgeforce.cli import main
from surgeforce.core.errors import InputError
from surgeforce.readers.observations.flags import FAILED, FLAG_KEPT
from surgeforce.readers.observations.stations import TWO_PLACES
from surgeforce.readers.observations.values import LONE_NINES
from tests.observations import made
from tests.observations.made import is_the_truth, only, read, rows

BUOY = f"id,lon,lat,height,units,time_zone\n7001,{made.LON},{made.LAT},10,metric,UTC\n"
FIXES = "".join(
    f"{{{n}}},{20 + 0.3 * n:.1f},{130 - n},{60 + 5 * n},{990 - 4 * n}\n" for n in range(6)
)
FIX_TIMES = (made.TIMES[0] + np.arange(6) * 6 * made.HOUR).tolist()


def track(headings, pattern):
    times = [format(time, pattern) for time in FIX_TIMES]
    return f"{headings},lat,lon,vmax (kt),pmin (mb)\n" + FIXES.format(*times)


GOOD_OBSERVATIONS = [
    "time,wind speed (m/s),wind direction\n" + rows("{t},{s},{d}"),
    "timestamp (UTC),WDIR,WSPD\n" + rows("{t},{d},{s}"),
    "year,month,day,hour,wind speed (m/s)\n" + rows("{t:%Y,%m,%d,%H},{s}"),
    "Date,Time (EDT),water level (ft)\n" + rows("{t:%m/%d/%Y,%H:%M},{ft:.3f}", -4),
    "station_id,lon,lat,time,water level (m)\n" + rows("7001,-75.5,36.5,{t}Z,{m}"),
    "Date Time,Speed,Direction,Direction,Gust,X,R\n" + rows("{t},{s},{d},W,17.20,0,0"),
]
GOOD_TRACKS = [
    track("datetime (UTC)", "%Y-%m-%d %H:%M"),
    track("time", "%Y%m%d%H"),
    track("year,month,day,hour", "%Y,%m,%d,%H"),
    track("date,time", "%Y-%m-%d,%H:%M"),
]
TRIALS = 60
# Headings that have misled, that look like ours, or that are ours a second time.
TEMPTING = """gust GST SST dist cost test last list east west mist AST EST LT local UTC GMT Z
gust_(m/s) dist_(km) sst_(C) gust_time last_date time_(GST) time date datetime timestamp hour hours
hr day month mm year min mn minute sec ss zone x y ns ew we datum lat lon latitude long level stage
elevation speed dir direction degree u v wind wspd wind_speed water_level vmax max_wind pressure
type code location name units unit flag quality status source notes sigma F R L count index"""
# These give what the files lack, so they are needed.
NEEDED = {"pressure", "minute", "min", "mn", "mm"}


def any_values(rng, count):
    words = ["", "MM", "N", "W", "good", "EDT", "n/a", "#N/A", "a, b", 'say "x"', "é", "=1+1"]
    day = "20{:02}-{:02}-{:02}".format
    draw = rng.choice(
        [
            lambda: str(rng.randint(0, 23)),
            lambda: str(rng.randint(-2000, 2000)),
            lambda: f"{rng.uniform(0, 30):.2f}",
            lambda: f"{rng.randint(0, 23):02}:{rng.randint(0, 59):02}",
            lambda: day(rng.randint(0, 30), rng.randint(1, 12), rng.randint(1, 28)),
            lambda: day(20, 9, rng.randint(1, 28)) + f" {rng.randint(0, 23):02}:00",
            lambda: rng.choice(words),
        ]
    )
    return [draw()] * count if rng.random() < 0.2 else [draw() for _ in range(count)]


def with_any_column(text, rng):
    made_up = "".join(rng.choices(string.ascii_letters + " _()/-", k=rng.randint(1, 6)))
    name = rng.choice(sorted(set(TEMPTING.split()) - NEEDED)).replace("_", " ")
    name = name if rng.random() < 0.8 else made_up.strip()
    table = list(csv.reader(io.StringIO(text)))
    place = rng.randint(0, len(table[0]))
    for row, cell in zip(table, [name, *any_values(rng, len(table) - 1)], strict=True):
        row.insert(place, cell)
    saved = io.StringIO()
    csv.writer(saved).writerows(table)
    return name, saved.getvalue()


def observed(folder, text):
    wanted = ["water_level"] if "level (" in text.partition("\n")[0] else ["wind_speed"]
    found = read(folder, text, listed=BUOY, wanted=wanted).series
    return [
        (s.station.id, s.station.lon, s.station.lat, s.times.tolist(), s.values.tolist())
        for s in found
    ]


def fixes(folder, text):
    (folder / "track.csv").write_text(text)
    with warnings.catch_warnings(action="ignore"):
        found = sf.read_track(folder / "track.csv")
    return [found[name].values.tolist() for name in ("time", "lon", "lat", "vmax", "pmin")]


@pytest.mark.parametrize(
    ("reader", "text"),
    [*((observed, text) for text in GOOD_OBSERVATIONS), *((fixes, text) for text in GOOD_TRACKS)],
    ids=range(10),
)
def test_any_other_column_changes_nothing_or_is_named(tmp_path, reader, text):
    rng, before, refusals = random.Random(text), reader(tmp_path, text), []
    for _ in range(TRIALS):
        name, changed = with_any_column(text, rng)
        try:
            assert reader(tmp_path, changed) == before, changed[:300]
        except InputError as error:
            refusals.append((name, str(error)))
    assert [
        (name, error) for name, error in refusals if f"'{name}".lower() not in error.lower()
    ] == []
    assert len(refusals) < TRIALS / 5


@pytest.mark.parametrize("extra", ["GST", "SST", "gust (m/s)", "dist (km)", "hour of gust", "X"])
@pytest.mark.parametrize("value", ["7", "17.20", "430"])
def test_a_gust_or_a_distance_is_no_clock(tmp_path, extra, value):
    def extended(text):
        header, *lines = text.splitlines()
        return "\n".join([f"{header},{extra}", *(f"{line},{value}" for line in lines)])

    for text in GOOD_OBSERVATIONS[:3]:
        assert is_the_truth(read(tmp_path, extended(text), listed=BUOY), "wind_speed")
    for text in GOOD_TRACKS:
        assert fixes(tmp_path, extended(text)) == fixes(tmp_path, GOOD_TRACKS[0])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time (local),time (UTC),level (m)", "{t:%H:%M},{t},{m}"),
        ("date,time,datetime,level (m)", "{t:%Y-%m-%d,%H:%M},{t},{m}"),
        ("time,water level (m),water level (ft),elevation (m)", "{t},{m},{ft},3"),
        ("id,time,level (m)", "{n},{t},{m}"),
        ("time,water level (m),peak (m)", "{t},{m},2"),
        ("time,water level (m),residual (m)", "{t},{m},0.1"),
        ("year,month,day,hour,min,sec,level (m)", "{t:%Y,%m,%d,%H,%M,%S},{m}"),
    ],
)
def test_columns_that_say_the_same_or_are_not_needed(tmp_path, header, row):
    found = read(tmp_path, f"{header}\n{rows(row)}")
    assert is_the_truth(found)
    assert found.notices == []


@pytest.mark.parametrize(
    ("header", "row", "named"),
    [
        ("time,timestamp,level (m)", "{t},2024-01-01 09:30,{m}", "'time' and 'timestamp'"),
        ("time,wspd (m/s),wind speed (m/s)", "{t},{s},{d}", "'wspd .m/s.'"),
        ("time,zone,level (m)", "{t},5,{m}", "'zone' may be the hours"),
        ("year,month,day,hour,level (m),min", "{t:%Y,%m,%d,%H},{m},5", "'min' may be the minutes"),
        ("time,wind (m/s),height", "{t},{s},{m}", "by 'height'"),
    ],
)
def test_a_doubt_between_columns_names_them(tmp_path, header, row, named):
    with pytest.raises(InputError, match=named):
        read(tmp_path, f"{header}\n{rows(row)}")


@pytest.mark.parametrize(
    ("title", "ahead"),
    [
        ("Station_Name,BAY\nDatum,CD\nTime_Zone,PST", -8),
        ("# Timezone: GMT+1 (MET)", 1),
        ("Time zone;UTC+05:30", 5.5),
        ("All times are in EDT", -4),
        ("Water level at the bay (EST)", -5),
        ("# retrieved: 2024-01-01 12:58:07 EST", 0),
        ("# All readings in EDT", -4),
        ("# UTC+8", 8),
        ("# times in est", -5),
        ("Eastern Standard Time", -5),
        ("# Period: 2020-09-01 00:00 to 2020-09-03 00:00 EDT", -4),
        ("# All times in UTC+10:00 (AEST), downloaded 2024-01-01", 10),
        ("# Created by Bob; times are EST", -5),
        ("# NDBC MET data", 0),
    ],
)
def test_a_zone_in_the_titles(tmp_path, title, ahead):
    assert is_the_truth(read(tmp_path, f"{title}\ntime,level (m)\n" + rows("{t},{m}", ahead)))


@pytest.mark.parametrize("zone", ["Time zone: IST", "Times are local time", "tz=Europe/Paris"])
def test_a_stated_zone_that_cannot_be_used_is_named_unless_the_list_gives_one(tmp_path, zone):
    text = f"{zone}\ntime,level (m)\n" + rows("{t},{m}", 2)
    with pytest.raises(InputError, match=f"{zone[-3:]}' is not a time zone"):
        read(tmp_path, text)
    assert is_the_truth(read(tmp_path, text, listed=BUOY.replace("UTC", "+2")))


def test_a_zone_in_a_comment_or_a_note_under_the_header(tmp_path):
    header, body = "time,level (m)\n", rows("{t},{m}", -5)
    assert is_the_truth(read(tmp_path, f"{header}# time zone: UTC-5\n{body}"))
    assert is_the_truth(read(tmp_path, f"{header}{body}All times are in EST\n"))


def test_a_zone_in_a_column_may_change_and_tracks_take_titles_too(tmp_path):
    summer = rows("USGS\t7001\t{t}\tEDT\t{ft}", -4).splitlines(keepends=True)
    winter = rows("USGS\t7001\t{t}\tEST\t{ft}", -5).splitlines(keepends=True)
    header = "agency_cd\tsite_no\tdatetime\ttz_cd\tgage height (ft)\n"
    assert is_the_truth(read(tmp_path, "".join([header, *summer[:20], *winter[20:]])))
    (tmp_path / "track.csv").write_text("# Time zone: JST\n" + GOOD_TRACKS[1])
    assert sf.read_track(tmp_path / "track.csv").time[0] == made.TIMES[0] - 9 * made.HOUR


@pytest.mark.parametrize(
    "place",
    [
        "Lat: 36.5, Lon: -75.5",
        "Position 36°30'N 75°30'W",
        "Latitude,36.5\nLongitude (°W),75.5",
        "Latitude: 36.5 North\nLongitude: 75.5 deg W",
        "Lat 36 30 00 N Lon 75-30.0W",
        "Lat: 36:30:00 N\nLon: 75° 30.0 West",
    ],
)
def test_units_position_and_marks_in_the_titles(tmp_path, place):
    text = f"{place}\nUnits: feet\nMissing value: 55\ntime,level\n" + rows("{t},{ft:.4f}")
    found = read(tmp_path, text.replace("3.9370", "55.0", 1), listed="")
    assert is_the_truth(found, kept=slice(1, None))
    found = read(tmp_path, text, listed="id,lon,lat\n7001,-75.4,36.5\n")
    assert [notice.kind for notice in found.notices] == [TWO_PLACES]


@pytest.mark.parametrize(
    ("headings", "good", "bad", "kind"),
    [
        ("flag1,flag2", "1,1", "4,0", FAILED),
        ("qc_flag,use_flag", "1,1", "1,0", FAILED),
        ("sea_level_qc", "1", "4", FAILED),
        ("Quality", "good", "Bad", FAILED),
        ("flag", "0", "1", FLAG_KEPT),
        ("QA/QC", "1", "4", FLAG_KEPT),
        ("data quality", "good", "bad", FAILED),
        ("valid", "1", "0", FAILED),
        ("quality", "4", "2", FLAG_KEPT),
        ("air_temp,air_temp_qc", "20,1", "20,4", None),
    ],
)
def test_flags_are_used_or_named(tmp_path, headings, good, bad, kind):
    text = f"time,sea_level (m),{headings}\n" + rows("{t},{m}," + good)
    found = read(tmp_path, text.replace(f",{good}\n", f",{bad}\n", 3))
    assert is_the_truth(found, kept=slice(3 if kind == FAILED else 0, None))
    assert [notice.kind for notice in found.notices] == ([kind] if kind else [])
    assert all(notice.facts["heading"] in headings for notice in found.notices)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("speed,degree,direction,gust,flags", '{s},{d},W,7.0,"0,0"'),
        ("speed,direction,direction", "{s},W,{d}"),
    ],
)
def test_degrees_go_before_a_point_of_the_compass(tmp_path, header, row):
    found = read(tmp_path, f"time,{header}\n" + rows("{t}+00:00," + row), listed=BUOY)
    assert is_the_truth(found, "wind_direction")


@pytest.mark.parametrize(
    ("head", "row", "words"),
    [
        ("time (UTC),time zone,level (m)", "{t},EST,{m}", "mentions the time zone 'EST'"),
        ("# Peak at 14:00 EDT\ntime,level (m)", "{t},{m}", "mentions the time zone 'EDT'"),
        ("time,level (m),units", "{t},{m},ft", "the column of units says 'ft'"),
        ("Lat: 36.5\nLon: 75.5 Ouest\ntime,level (m)", "{t},{m}", "not a longitude and latitude"),
    ],
)
def test_what_is_stated_but_not_used_is_told(tmp_path, head, row, words):
    found = read(tmp_path, f"{head}\n{rows(row)}")
    assert is_the_truth(found)
    assert [words in str(notice) for notice in found.notices] == [True]


@pytest.mark.parametrize("heading", ["Time Zone Code", "tzone", "GMT offset", "Time Datum"])
def test_other_headings_for_the_zone(tmp_path, heading):
    assert is_the_truth(read(tmp_path, f"time,{heading},level (m)\n" + rows("{t},-5,{m}", -5)))


@pytest.mark.parametrize("mark", ["-32768", "-8888", "9998"])
def test_other_marks_for_a_gap(tmp_path, mark):
    text = "time,level (mm)\n" + rows("{t},{mm:.0f}").replace(",1200", f",{mark}", 1)
    assert is_the_truth(read(tmp_path, text), kept=slice(1, None))


@pytest.mark.parametrize(
    "head",
    ["# Anemometer height (ft): 33\ntime,wind (m/s)", "time (UTC),wind speed at 33 ft (m/s)"],
)
def test_a_height_in_feet(tmp_path, head):
    found = read(tmp_path, f"{head}\n" + rows("{t},{s}"))
    assert only(found, "wind_speed").station.height == pytest.approx(33 * made.FOOT)


def test_a_direction_that_the_wind_goes_to_is_reversed(tmp_path):
    found = read(tmp_path, "time,wind (m/s),wind direction (degrees to)\n" + rows("{t},{s},90"))
    assert set(only(found, "wind_direction").values) == {270}
    title = "# Direction is where the wind blows towards\n"
    found = read(tmp_path, f"{title}time,wind (m/s),wdir\n" + rows("{t},{s},90"))
    assert set(only(found, "wind_direction").values) == {270}
    assert "reversed" in str(*found.notices)


@pytest.mark.parametrize(
    ("pressures", "kept"),
    [("1020 999.0 1020 999.9 1019", [1020, 1020, 1019]), ("1008 999 975", [1008, 999, 975])],
)
def test_999_hpa_is_real_only_if_its_neighbours_bear_it_out(tmp_path, pressures, kept):
    lines = (f"{time},{text}\n" for time, text in zip(made.TIMES, pressures.split(), strict=False))
    found = read(tmp_path, "time,pressure (hPa)\n" + "".join(lines))
    assert (only(found, "pressure").values / 100).tolist() == kept
    assert [notice.kind for notice in found.notices] == ([] if 999 in kept else [LONE_NINES])


def peaks(folder, headings, *cells):
    lines = (f"Pier,-7{n},36,{text}\n" for n, text in enumerate(cells))
    return read(folder, f"name,lon,lat,{headings}\n" + "".join(lines), "peaks.csv", "").series


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("time", "2017100806"),
        ("year,month,day,hour", "2017,10,8,6"),
        ("date,time (EDT)", "8 Oct 2017,0200"),
    ],
)
def test_a_peaks_time_is_read_as_a_tracks(tmp_path, headings, cells):
    timed, blank = peaks(tmp_path, f"peak (m),{headings}", f"1,{cells}", "2")
    assert timed.times[0] == np.datetime64("2017-10-08T06")
    assert np.isnat(blank.times[0])


def test_a_peaks_date_alone_is_no_time(tmp_path):
    (peak,) = peaks(tmp_path, "peak (m),date", "1,2017-10-08")
    assert np.isnat(peak.times[0])
    assert peak.day == np.datetime64("2017-10-08")


@pytest.mark.parametrize(
    ("unit", "cells", "metres"),
    [
        ("cm", ['"1,020"', "950"], [10.2, 9.5]),
        ("mm", ["1.020", "950"], [1.02, 0.95]),
        ("m", ['"1,020"', "2"], [1.02, 2]),
        ("cm", ['"1,020"', '"95,5"'], [0.0102, 0.955]),
    ],
)
def test_a_mark_for_thousands_is_told_by_the_rest_of_the_column(tmp_path, unit, cells, metres):
    found = peaks(tmp_path, f"peak ({unit})", *cells)
    assert [peak.values[0] for peak in found] == pytest.approx(metres)
    with pytest.raises(InputError, match="may mark the thousands or the decimals"):
        peaks(tmp_path, "peak (cm)", '"1,020"')


def test_two_peaks_under_one_name_are_both_kept_or_ids_are_asked_for(tmp_path):
    assert [peak.station.id for peak in peaks(tmp_path, "peak (m)", "1", "2")] == [
        "Pier",
        "Pier (2)",
    ]
    with pytest.raises(InputError, match="give each an id of its own"):
        read(tmp_path, "name,lon,lat,peak (m)\nPier,1,2,3\nPier,1,2,4\n")


def test_a_header_alone_is_named_by_its_path(tmp_path):
    (tmp_path / "7001.csv").write_text("time,lon,lat,level (m)\n")
    with pytest.raises(InputError) as error:
        made.read_observations([tmp_path / "7001.csv"], ["water_level"], "")
    assert str(error.value).startswith(f"{tmp_path / '7001.csv'} has no values")


def test_an_escape_in_a_name_stays_text(tmp_path, capsys):
    text = "name,lon,lat,peak (m)\nPier\x1b[2J\x9b,1,2,3\n"
    assert read(tmp_path, text).series[0].station.id == r"Pier\x1b[2J\x9b"
    (tmp_path / "bad\x1b.csv").write_text("time,level\n2020-09-01 12:00,1\n")
    assert main(["inspect", str(tmp_path / "7001.txt")]) == 0
    assert main(["inspect", str(tmp_path / "bad\x1b.csv")]) == 2
    assert "\x1b" not in "".join(capsys.readouterr())
