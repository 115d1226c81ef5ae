"""Observations in each format, as agencies serve them and people type them. All are synthetic."""

import gzip

import numpy as np
import pytest

from surgeforce.core.errors import InputError
from surgeforce.readers.observations import TWO_VALUES, read_observations
from surgeforce.readers.observations.stations import read_stations
from surgeforce.readers.observations.variables import IMPOSSIBLE, OBSERVED, UNIT_ASSUMED

NOON = np.datetime64("2020-09-01T12:00:00")
HOUR = np.timedelta64(3600, "s")
STATIONS = "id,lon,lat,height\n41013,-77.7,33.4,4.1\n"
NDBC = """\
#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD   PRES  ATMP  TIDE
#yr  mo dy hr mn degT m/s  m/s     m   sec   sec degT   hPa  degC    ft
2020 09 01 14 00  MM   MM   MM    MM    MM    MM  MM     MM    MM    MM
2020 09 01 13 00 999 99.0 99.0 99.00 99.00 99.00 999 9999.0 999.0 99.00
2020 09 01 12 00  99 10.0 14.0  2.50  8.00  6.00 120  999.0  25.0 99.00
"""


def read(folder, text, name="41013.csv", stations=STATIONS):
    if stations:
        (folder / "stations.csv").write_text(stations)
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_observations(folder / name, list(OBSERVED), "")


def values(observations):
    return {each.variable: each.values.tolist() for each in observations.series}


def test_ndbc_marks_are_gaps_but_999_hpa_and_99_degrees_are_real(tmp_path):
    found = read(tmp_path, gzip.compress(NDBC.encode()), "41013h2020.txt.gz")
    assert values(found) == {
        "wind_speed": [10],
        "wind_direction": [99],
        "pressure": [99_900],
        "wave_height": [2.5],
        "wave_period": [8],
    }
    assert found.notices == []
    assert {(s.station.id, s.station.height, s.times[0]) for s in found.series} == {
        ("41013", 4.1, NOON)
    }


def test_old_ndbc_files_have_no_minutes_units_or_century(tmp_path):
    text = "YY MM DD hh WD   WSPD GST BAR    TIDE\n98 01 02 03 172  8.2  8.9 1011.4\n"
    found = read(tmp_path, text, "41013.txt")
    assert values(found) == {"wind_speed": [8.2], "wind_direction": [172], "pressure": [101_140]}
    assert found.series[0].times[0] == np.datetime64("1998-01-02T03:00")


@pytest.mark.parametrize(
    ("text", "height"),
    [
        (
            'station_id,sensor_id,"latitude (degree)","longitude (degree)",date_time,"depth (m)",'
            '"wind_speed_of_gust (m/s)","wind_speed (m/s)"\n'
            "urn:ioos:station:wmo:41013,a,33.4,-77.7,2020-09-01T12:00:00Z,-5.0,14,10\n",
            5,
        ),
        (
            "station,longitude,latitude,time,z,gst,wspd\n,degrees_east,degrees_north,UTC,m,m s-1,"
            "m s-1\n41013,-77.7,33.4,2020-09-01T12:00:00Z,3,14,10\n"
            "41013,-77.7,33.4,2020-09-01T13:00:00Z,3,NaN,NaN\n",
            3,
        ),
        ("Our buoy\n\nDate;Time (EDT);Mean wind (km/h)\n1 Sep 2020;8:00;36,0\n", 4.1),
        ("time\twind speed at 3.5 m [knots]\n2020-09-01 14:00+02:00\t19.43844\n", 3.5),
        ("time,wspd_ms\n2020-09-01 12:00,10\n2020-09-01 13:00,-999\n", 4.1),
        ("time,wind\n2020-09-01 12:00,10 m/s\n", 4.1),
        ("time,u10 (m/s),v10 (m/s)\n2020-09-01 12:00,-6,8\n", 10),
        ("time,U10 (m/s)\n2020-09-01 12:00,10\n", 10),
    ],
)
def test_tables_of_wind(tmp_path, text, height):
    (wind,) = (each for each in read(tmp_path, text).series if each.variable == "wind_speed")
    assert wind.values == pytest.approx([10])
    assert wind.times.tolist() == [NOON.item()]
    station = wind.station
    assert (station.id, station.lon, station.lat, station.height) == ("41013", -77.7, 33.4, height)


def test_a_headings_zone_goes_before_the_lists(tmp_path):
    listed = "id,lon,lat,time_zone\n41013,1,2,UTC-5\n"
    for heading, hour in (("GMT", 12), ("local", 7)):
        text = f"time ({heading}),wind (m/s)\n2020-09-01 {hour}:00,5\n"
        assert read(tmp_path, text, stations=listed).series[0].times[0] == NOON


@pytest.mark.parametrize(("lon", "stations"), [(-77.701, 1), (-78.5, 2)])
def test_rows_with_no_id_are_told_apart_by_place(tmp_path, lon, stations):
    text = f"time,lon,lat,wind (m/s)\n{NOON},-77.7,33.4,5\n{NOON + HOUR},{lon},33.4,6\n"
    assert len(read(tmp_path, text).series) == stations


def test_99_knots_is_real_only_among_its_like(tmp_path):
    speeds = [20, 99, 22, 92, 99, 95]
    rows = "".join(f"{NOON + n * HOUR},{speed}\n" for n, speed in enumerate(speeds))
    found = values(read(tmp_path, f"time,wind (kt)\n{rows}"))["wind_speed"]
    assert np.array(found) * 3600 / 1852 == pytest.approx([20, 22, 92, 99, 95])


def test_coops_web_download_prefers_verified_levels(tmp_path):
    text = (
        '"Date","Time (GMT)","Predicted (ft)","Preliminary (ft)","Verified (ft)"\n'
        '"2020/09/01","12:00","1","9","2"\n"2020/09/01","12:06","1","3","-"\n'
    )
    found = values(read(tmp_path, text, "CO-OPS_41013_wl.csv"))
    assert found["water_level"] == pytest.approx([0.6096, 0.9144])
    assert found["tide"] == pytest.approx([0.3048] * 2)


def test_coops_api_download_takes_its_zone_and_units_from_the_list(tmp_path):
    text = (
        "Date Time, Water Level, Sigma, Quality\n2020-09-01 07:00,1,0,v\n2020-09-01 08:00,2,0,v\n"
    )
    with pytest.raises(InputError, match="time_zone and units"):
        read(tmp_path, text)
    listed = "id,lon,lat,time_zone,units\n41013,-77.7,33.4,EST,ft\n"
    (level,) = read(tmp_path, text, stations=listed).series
    assert level.values == pytest.approx([0.3048, 0.6096])
    assert level.times[0] == NOON


def test_coops_api_wind_has_its_direction_twice(tmp_path):
    text = "Date Time, Speed, Direction, Direction, Gust, X, R\n2020-09-01 12:00,5,45,NE,7,0,0\n"
    found = read(tmp_path, text, stations="id,lon,lat,time_zone,units\n41013,1,2,GMT,m/s\n")
    assert values(found) == {"wind_speed": [5], "wind_direction": [45]}


def test_a_datum_in_a_heading_or_column_is_no_unit_or_date(tmp_path):
    text = f"time,datum,Observed water level (m MLLW)\n{NOON},MLLW,1\n{NOON + HOUR},MLLW,2\n"
    assert values(read(tmp_path, text)) == {"water_level": [1, 2]}


def test_a_list_of_peaks(tmp_path):
    text = "storm,station,lon,lat,observed_peak_ft,model_peak_m\na,007,1,2,10,1\nb,007,1,2,5,1\n"
    found = read(tmp_path, text, stations="").series
    assert [(each.station.key, each.variable) for each in found] == [
        ("a/007", "peak"),
        ("b/007", "peak"),
    ]
    assert [each.values[0] for each in found] == pytest.approx([3.048, 1.524])


@pytest.mark.parametrize(
    ("rows", "kind", "kept"),
    [
        ("surge\n{0},1\n{1},2\n", UNIT_ASSUMED, [1, 2]),
        ("wind (m/s)\n{0},1\n{1},300\n", IMPOSSIBLE, [1]),
        ("wind (m/s)\n{0},1\n{1},2\n{1},3\n", TWO_VALUES, [1, 2]),
    ],
)
def test_doubts_are_told(tmp_path, rows, kind, kept):
    found = read(tmp_path, "time," + rows.format(NOON, NOON + HOUR))
    assert [notice.kind for notice in found.notices] == [kind]
    assert found.series[0].values.tolist() == kept


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,wind\n2020-09-01 12:00,10\n", "line 2: the column 'wind' has no unit"),
        ("time,wind (Bft)\n2020-09-01 12:00,10\n", "a unit that we do not know"),
        ("time,wind (m/s)\n2020-09-01 12:00,1000\n", "Check its unit"),
        ("time,wind (m/s)\n2020-09-01 12:00,fresh\n", "line 2: the wind speed is 'fresh'"),
        ("Date,Time (LST/LDT),Verified (m)\n2020/09/01,12:00,1\n", "not a time zone"),
        ("time (local),wind (m/s)\n2020-09-01 12:00,10\n", "not a time zone"),
        ("id,time,wind (m/s)\nx,2020-09-01 12:00,10\n", "where the station 'x' is"),
        ("id,peak (m)\n41013,1\n41013,2\n", "no column holds the time"),
        ("time,salinity\n2020-09-01 12:00,10\n", "has no values of any of these: wind speed"),
        (NDBC + "2020 09 01 15 00 10\n", "line 6: the row has 6 values"),
    ],
)
def test_what_cannot_be_known_is_one_error(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_folder_joins_a_stations_files_and_names_the_rest(tmp_path):
    (tmp_path / "stations.csv").write_text(STATIONS + "41014,-77,33,\n")
    (tmp_path / "41013h2020.txt").write_text(NDBC)
    (tmp_path / "41013h2021.txt").write_text(NDBC.replace("2020", "2021"))
    (tmp_path / "map.png").write_bytes(b"\x89PNG\0\0\0")
    found = read_observations(tmp_path, ["wind_speed"], "")
    assert values(found) == {"wind_speed": [10, 10]}
    assert [each.id for each in found.silent] == ["41014"]
    assert found.passed_over == [tmp_path / "map.png"]


def test_station_ids_stay_text(tmp_path):
    path = tmp_path / "s.csv"
    path.write_text('Name;Lat;Long\n007;30,5;80°30\'W\n"=1+1";31;-81\n1e5;32;278\n')
    stations = read_stations(path)
    assert stations.ids == ("007", "=1+1", "1e5")
    assert stations.lon.tolist() == [-80.5, -81, 278]
    path.write_text("lon,lat\n1,2\n3,4\n")
    assert read_stations(path).ids == ("1", "2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,lon,lat\n", "lists no stations"),
        ("id,lon,lat\na,1.5,\n", "line 2: a station needs"),
        ("id,lon,lat\na,1,2\na,3,4\n", "line 3: the station 'a' is also listed above"),
        ("id,x,y\na,500000,3300000\n", "not a longitude and latitude"),
    ],
)
def test_bad_lists_of_stations(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_stations(tmp_path / "s.csv")


def test_ioos_rows_give_the_anemometers_height_and_lose_what_failed(tmp_path):
    text = """\
time,latitude,longitude,z,wind_speed,wind_speed_qc_agg,air_pressure,air_pressure_qc_agg
UTC,degrees_north,degrees_east,m,m.s-1,,millibars,
2020-09-01T12:00:00Z,33.4,-77.7,2.0,NaN,9,1001,1
2020-09-01T12:00:00Z,33.4,-77.7,4.0,10,1,NaN,9
2020-09-01T13:00:00Z,33.4,-77.7,4.0,60,4,NaN,9
2020-09-01T14:00:00Z,33.4,-77.7,4.0,12,3,NaN,9
"""
    found = read(tmp_path, text, stations="")
    assert values(found) == {"wind_speed": [10, 12], "pressure": [100_100]}
    assert found.series[0].station.height == 4
    assert [each.facts["count"] for each in found.notices] == [1]


def test_ndbc_files_of_a_month_and_of_continuous_winds_in_their_own_units(tmp_path):
    head = "#YY MM DD hh mm WSPD\n#yr mo dy hr mn {}\n"
    rows = "".join(f"2020 09 01 {hour} 50 {{0}}\n" for hour in (12, 13, 14))
    (tmp_path / "4101392020.txt").write_text(head.format("kts") + rows.format(20))
    (tmp_path / "41013c2020.txt").write_text(head.format("m/s") + rows.format(11))
    (tmp_path / "Stations.CSV").write_text("NDBC ID,lon,lat,anem_height\n41013,-77.7,33.4,4.1\n")
    found = read_observations(tmp_path, ["wind_speed"], "")
    assert values(found) == {"wind_speed": pytest.approx([20 * 1852 / 3600] * 3, rel=1e-4)}
    assert found.series[0].station.height == 4.1
    assert [each.kind for each in found.notices] == [TWO_VALUES]


@pytest.mark.parametrize(
    ("heading", "system", "metres"),
    [
        ("Water Level", "english", 0.3048),
        ("Water Level", "metric", 1),
        ("Observed (ft)", "", 0.3048),
        ("Gage height (ft)", "", 0.3048),
    ],
)
def test_levels_in_the_words_of_their_agencies(tmp_path, heading, system, metres):
    text = f"time,{heading}\n2020-09-01 12:00,1\n2020-09-01 13:00,2\n"
    found = read(tmp_path, text, stations=f"id,lon,lat,units\n41013,-77.7,33.4,{system}\n")
    assert values(found) == {"water_level": pytest.approx([metres, 2 * metres])}


def test_the_elevation_in_a_list_of_stations_is_no_peak(tmp_path):
    (tmp_path / "stations.csv").write_text("id,lon,lat,elevation (m)\na,-77,33,3\nb,-78,33,4\n")
    (tmp_path / "a.csv").write_text("time,surge (m)\n2020-09-01 12:00,1\n2020-09-01 13:00,2\n")
    found = read_observations(tmp_path, ["water_level", "surge", "peak"], "")
    assert values(found) == {"surge": [1, 2]}
    assert [each.id for each in found.silent] == ["b"]


def test_the_spaces_in_an_unknown_heading_do_not_part_columns(tmp_path):
    with pytest.raises(InputError, match="needs a header row"):
        read(tmp_path, "station,lon,lat,Odd storm tide (ft)\nA,-90,29,3.2\n", stations="")
