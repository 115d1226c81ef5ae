"""Each producer's format, whole and damaged. The files are synthetic."""

import gzip
import json

import numpy as np
import pytest

from surgeforce.cli import main
from surgeforce.core.errors import InputError
from surgeforce.readers.observations import NOT_READ, layouts, read_observations
from surgeforce.readers.observations.flags import FAILED, FLAG_KEPT
from surgeforce.readers.observations.formats import TEXT_FORMATS, detect_format
from surgeforce.readers.observations.series import ENDS_EARLY
from surgeforce.readers.observations.stations import PLACE_UNUSABLE
from tests.observations import made
from tests.observations.made import GAUGES, LAT, LEVELS, LON, is_the_truth, only, read, rows

COOPS_WIND = "Date Time, Speed, Direction, Direction, Gust, X, R \n"
MARKS = """\
eventName,site_no,hwm_id,site_id,latitude_dd,longitude_dd,survey_date,elev_ft,hwm_environment
Storm 2020,XX50,901,50,36.500,-75.5,10/20/2020 4:00:00 AM,5,Coastal
Storm 2020,XX50,902,50,36.501,-75.5,10/20/2020 4:00:00 AM,6,Coastal
Storm 2020,XX51,903,51,36.502,-75.5,10/20/2020 4:00:00 AM,10,Riverine
"""
SUPPLEMENTAL = "#YY  MM DD hh mm   PRES PTIME  WSPD  WDIR WTIME\n" + rows(
    "{t:%Y %m %d %H %M} 1018.5 0000 25 // 0000"
)


def kinds(observations):
    return [notice.kind for notice in observations.notices]


def test_every_format_is_tried():
    others = {"NDBC", "NDBC supplemental", "USGS high-water marks", "JSON"}
    assert {known.name for known in TEXT_FORMATS} <= GAUGES.keys() | others


@pytest.mark.parametrize("name", GAUGES)
@pytest.mark.parametrize("save", [str, lambda text: gzip.compress(text.encode("utf-16"))])
def test_a_gauge_in_each_format(tmp_path, name, save):
    file, text, listed = GAUGES[name]
    found = read(tmp_path, save(text.replace("\n", "\r\n")), file, listed)
    assert detect_format(tmp_path / file).name == name
    assert is_the_truth(found)
    assert found.notices == []


@pytest.mark.parametrize("name", sorted(GAUGES.keys() - {"table"}))
def test_a_file_cut_in_its_last_row_is_one_error_or_loses_no_digit(tmp_path, name):
    file, text, listed = GAUGES[name]
    errors = []
    for lost in range(2, 15):
        try:
            assert is_the_truth(read(tmp_path, text[:-lost], file, listed))
        except InputError as error:
            errors.append(str(error))
    assert len(errors) > 7
    assert all(file in error and "again" in error for error in errors)


@pytest.mark.parametrize("name", GAUGES)
def test_a_damaged_row_is_one_error(tmp_path, name):
    file, text, listed = GAUGES[name]
    at = text.index("2020", len(text) * 3 // 4)
    with pytest.raises(InputError, match=rf"{file}, (line|record) \d+"):
        read(tmp_path, f"{text[:at]}2O2{text[at + 3 :]}", file, listed)


@pytest.mark.parametrize("name", ["GESLA", "NOOS", "IMEDS", "UHSLC"])
def test_a_damaged_first_row_is_no_title(tmp_path, name):
    file, text, listed = GAUGES[name]
    with pytest.raises(InputError, match="is not a row like the others"):
        read(tmp_path, f"\n{text}".replace("\n2020", "\n2O20", 1), file, listed)


def test_a_table_that_seems_cut_and_a_record_that_ends_early_are_told(tmp_path):
    text = "time,level (m)\n" + rows("{t},{m:.3f}")
    assert kinds(read(tmp_path, text[:-3])) == [layouts.CUT_SHORT]
    assert kinds(read(tmp_path, text[:-1])) == []
    for name in ("GESLA", "BODC"):
        lines = GAUGES[name][1].splitlines(keepends=True)
        assert kinds(read(tmp_path, "".join(lines[:-30]))) == [ENDS_EARLY]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"data": ' + "[" * 100_000, "nested more than 20 deep"),
        ('{"data": "' + '\\"' * 100_000, "cut off or damaged"),
        ('{"error": {"message": "No data was found."}}', "server's error: 'No data was found"),
        ('{"value": {"timeSeries": [3]}}', "where its format has an object"),
        ('{"a": 1}', "has no values"),
    ],
    ids=range(5),
)
def test_json_that_is_no_record(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, "7001.json")


def test_json_past_the_limit_is_refused_by_its_size(tmp_path):
    with (tmp_path / "7001.json").open("wb") as file:
        file.write(GAUGES["USGS JSON"][1].encode() + b" " * 70_000)
        file.truncate(layouts.MAX_JSON_BYTES + 1)
    with pytest.raises(InputError, match="is over 50 MB"):
        read(tmp_path, None, "7001.json")


def test_coops_json_of_each_product(tmp_path):
    products = {
        "wind": made.coops_json('"s": "{s}", "d": "{d}", "dr": "W", "g": "17.20", "f": "0,0"'),
        "pressure": made.coops_json('"v": "1013.2", "f": "0,0,0"'),
        "temperature": made.coops_json('"v": "21.5", "f": "0,0,0"'),
        "tide": json.dumps({"predictions": made.objects('"t": "{t}", "v": "0.5"')}),
    }
    for name, text in products.items():
        (tmp_path / f"7001_{name}.json").write_text(text)
    found = read(tmp_path, None, "", made.WITH_ZONE)
    assert is_the_truth(found, "wind_speed")
    assert is_the_truth(found, "wind_direction")
    assert set(only(found, "pressure").values) == {101_320}
    assert set(only(found, "tide").values) == {0.5}
    assert [path.name for path in found.passed_over] == ["7001_temperature.json"]
    with pytest.raises(InputError, match="time_zone"):
        read(tmp_path, None, "7001_wind.json")


def test_usgs_levels_on_two_datums_are_not_mixed_and_its_codes_are_gaps(tmp_path):
    series = [("00060", "ft3/s", "974"), ("00065", "ft", "12.5"), ("62622", "m", "{m}")]
    text = made.usgs_json(*(made.usgs_series(*facts) for facts in series))
    found = read(tmp_path, text.replace('"1.2"', '"-999999"', 1), listed="")
    assert is_the_truth(found, kept=slice(1, None))
    table = GAUGES["USGS table"][1].replace("3.9370\tP", "Eqp\tP", 1)
    assert is_the_truth(read(tmp_path, table), kept=slice(1, None))


@pytest.mark.parametrize("as_json", [False, True])
def test_each_high_water_mark_is_a_peak_in_feet(tmp_path, as_json):
    headings, *marks = (line.split(",") for line in MARKS.splitlines())
    records = json.dumps([dict(zip(headings, mark, strict=True)) for mark in marks])
    found = read(tmp_path, records if as_json else MARKS, "FilteredHWMs", "")
    assert [series.station.id for series in found.series] == ["901", "902", "903"]
    assert [series.values[0] for series in found.series] == pytest.approx([1.524, 1.8288, 3.048])
    assert all(np.isnat(series.times[0]) for series in found.series)
    assert kinds(found) == [FLAG_KEPT]


def test_gesla_and_bodc_lose_their_nulls_and_what_they_flag(tmp_path):
    gesla = made.GESLA.replace("HOURS 0", "HOURS 5.5") + rows(made.GESLA_ROW, 5.5)
    gesla = gesla.replace("1.2000 1 1", "-99.9999 5 0", 1).replace("1.5840 1 1", "7.0000 1 0", 1)
    bodc = GAUGES["BODC"][1].replace("  1.200 ", "-99.000N", 1).replace("1.584 ", "7.000M", 1)
    for text in (gesla, bodc.replace("1.873 ", "1.873T", 1)):
        found = read(tmp_path, text, listed="")
        assert is_the_truth(found, kept=slice(2, None))
        assert [(notice.kind, notice.facts["count"]) for notice in found.notices] == [(FAILED, 1)]


@pytest.mark.parametrize(
    "text",
    [
        GAUGES["IMEDS"][1] + "Key West   37   -76\n" + rows("{t:%Y %m %d %H %M} 1"),
        GAUGES["NOOS"][1]
        + GAUGES["NOOS"][1].replace("-75.5,36.5", "-76,37").replace("bay", "point"),
        GAUGES["MEDS"][1]
        + GAUGES["MEDS"][1].replace("7001", "7002").replace("75.5", "76").replace("36.5", "37"),
    ],
    ids=["IMEDS", "NOOS", "MEDS"],
)
def test_a_file_of_several_stations(tmp_path, text):
    stations = read(tmp_path, text, "both.txt", "").by_station()
    assert [(station.lon, station.lat) for station in stations] == [(LON, LAT), (-76, 37)]
    assert [series["water_level"].values.size for series in stations.values()] == [49, 49]


def test_a_position_in_metres_is_told_and_the_lists_is_used(tmp_path):
    found = read(tmp_path, GAUGES["NOOS"][1].replace("-75.5,36.5", "64040,444970"))
    assert is_the_truth(found)
    assert kinds(found) == [PLACE_UNUSABLE]


@pytest.mark.parametrize("gust", ["17.20", "21.00", "31.50", ""])
def test_a_coops_gust_at_midnight_is_no_time_of_day(tmp_path, gust):
    text = COOPS_WIND + rows("{t:%Y-%m-%d %H:%M},{s:.2f},{d:.2f},W," + gust + ",0,0")
    found = read(tmp_path, text, "CO-OPS_7001_met.csv", made.WITH_ZONE)
    assert is_the_truth(found, "wind_speed")
    assert is_the_truth(found, "wind_direction")
    with pytest.raises(InputError, match="time_zone"):
        read(tmp_path, text, listed="id,lon,lat,units\n7001,1,2,metric\n")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("7001h202009qc.txt", made.NDBC),
        (
            "7001.drift",
            "#YY  MM DD hhmm     LAT      LON WDIR WSPD GST\n"
            "#yr  mo dy hrmn     deg      deg degT m/s  m/s\n"
            + rows("{t:%Y %m %d %H%M}   36.50   -75.50 {d:.0f} {s} MM"),
        ),
        (
            "7001.cwind",
            "#YY  MM DD hh mm WDIR WSPD GDR GST GTIME\n"
            + rows("{t:%Y %m %d %H %M} {d:.0f} {s} 999 99.0 9999"),
        ),
    ],
    ids=["month", "drift", "continuous"],
)
def test_ndbc_files_of_each_kind(tmp_path, name, text):
    found = read(tmp_path, text, name)
    assert is_the_truth(found, "wind_speed")
    assert only(found, "wind_speed").station.id == "7001"


def test_ndbc_latest_has_an_hour_of_each_station(tmp_path):
    text = """\
#STN     LAT      LON  YYYY MM DD hh mm WDIR WSPD   GST   PRES  TIDE
#text    deg      deg   yr mo day hr mn degT  m/s   m/s    hPa    ft
41900  32.50   -77.50  2020 09 01 10 00  260  6.0    MM 1020.0  1.25
BUZM3 -33.00    77.50  2020 09 01 10 00  260  7.0    MM 1020.0    MM
"""
    found = read(tmp_path, text, "latest_obs.txt", "", ["wind_speed"]).series
    assert [(s.station.id, s.station.lat, *s.times, *s.values) for s in found] == [
        ("41900", 32.5, made.TIMES[10], 6),
        ("BUZM3", -33, made.TIMES[10], 7),
    ]


def test_ndbc_supplemental_is_refused_alone_and_left_out_of_a_folder(tmp_path):
    with pytest.raises(InputError, match="highest wind and lowest pressure"):
        read(tmp_path, SUPPLEMENTAL, "7001.supl")
    (tmp_path / "7001.txt").write_text(made.NDBC)
    found = read(tmp_path, None, "")
    assert is_the_truth(found, "wind_speed")
    assert kinds(found) == [NOT_READ]


SECONDS = (made.TIMES - np.datetime64("1970-01-01")).astype(int)
SINCE = {"units": "seconds since 1970-01-01"}
LEVEL = {"standard_name": "water_surface_height_above_reference_datum", "units": "m"}
TWO_STATIONS = {
    "code": ("station", ["7001", "7002"], {"cf_role": "timeseries_id"}),
    "x": ("station", [LON, -76], {"units": "degrees_east"}),
    "y": ("station", [LAT, 37], {"standard_name": "latitude"}),
}
BOTH = np.stack([LEVELS, LEVELS + 1])


@pytest.mark.parametrize(
    "variables",
    [
        {"t": ("time", SECONDS, SINCE), "h": ("station time", BOTH, LEVEL)},
        {"t": ("time", SECONDS, SINCE), "h": ("time station", BOTH.T, LEVEL)},
        {"t": ("station time", [SECONDS] * 2, SINCE), "h": ("station time", BOTH, LEVEL)},
        {
            "t": ("obs", np.tile(SECONDS, 2), SINCE),
            "h": ("obs", BOTH.ravel(), LEVEL),
            "size": ("station", [49, 49], {"sample_dimension": "obs"}),
        },
        {
            "t": ("obs", np.repeat(SECONDS, 2), SINCE),
            "h": ("obs", BOTH.T.ravel(), LEVEL),
            "which": ("obs", [0, 1] * 49, {"instance_dimension": "station"}),
        },
    ],
    ids=["orthogonal", "time first", "incomplete", "contiguous", "indexed"],
)
def test_each_of_cfs_layouts(tmp_path, variables):
    sizes = {"station": 2, "time": 49, "obs": 98}
    path = made.write_netcdf(tmp_path / "gauges.nc", sizes, **TWO_STATIONS, **variables)
    first, second = read_observations(path, ["water_level"], "").series
    assert (first.station.id, second.station.id, second.station.lon) == ("7001", "7002", -76)
    np.testing.assert_array_equal([first.times, second.times], [made.TIMES] * 2)
    np.testing.assert_array_equal([first.values, second.values], BOTH)


def test_a_buoy_on_one_latitude_and_longitude(tmp_path):
    def field(values, name, unit):
        values = np.float32(values).reshape(-1, 1, 1)
        return "time latitude longitude", values, {"standard_name": name, "units": unit}

    meanings = {"flag_values": [0, 1], "flag_meanings": "good_data bad_data"}
    path = made.write_netcdf(
        tmp_path / "7001h2020.nc",
        {"time": 49, "latitude": 1, "longitude": 1},
        time=("time", SECONDS, SINCE),
        latitude=("latitude", [LAT], {}),
        longitude=("longitude", [LON], {}),
        speed=field(made.SPEEDS / 9, "sea_water_speed", "m/s"),
        wind_spd=field(made.SPEEDS, "wind_speed", "meters/second"),
        wind_spd_flag=("time", [1] + [0] * 48, meanings),
        wind_dir=field(made.DIRECTIONS - 180, "wind_to_direction", "degrees_true"),
        gust=field(made.SPEEDS + 3, "gust", "meters/second"),
    )
    found = read(tmp_path, None, path.name)
    assert is_the_truth(found, "wind_speed", slice(1, None))
    assert is_the_truth(found, "wind_direction")
    assert only(found, "wind_speed").station.id == "7001"
    with pytest.raises(InputError, match="is truncated"):
        read(tmp_path, path.read_bytes()[:-200], "cut.nc")


def test_inspect_shows_the_roles_zone_units_and_position(tmp_path, capsys):
    read(tmp_path, GAUGES["USGS table"][1])
    assert main(["inspect", str(tmp_path / "7001.txt"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["kind"], found["zone"]) == ("observations", "UTC-6")
    assert (found["columns"]["water_level"], found["units"]) == ("123_00065", {"water_level": "ft"})
    assert (found["flags"], found["unread"]) == (["123_00065_cd"], ["agency_cd"])
    assert (found["stations"][0]["lon"], found["stations"][0]["lat"]) == (LON, LAT)
    (tmp_path / "41013.csv").write_text("time,wind (kt),gust\n" + rows("{t},{s},9"))
    assert main(["inspect", str(tmp_path)]) == 0
    shown = capsys.readouterr().out
    for words in ("wind speed: 'wind (kt)', in kt", "not read: 'gust'", "41013 has no position"):
        assert words in shown
