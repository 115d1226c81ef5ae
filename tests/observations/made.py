"""One synthetic gauge and one synthetic buoy, as each producer would lay them out."""

import json

import netCDF4
import numpy as np

from surgeforce.readers.observations import read_observations
from surgeforce.readers.observations.variables import OBSERVED

HOUR = np.timedelta64(3600, "s")
TIMES = np.datetime64("2020-09-01T00:00:00") + np.arange(49) * HOUR
LON, LAT = -75.5, 36.5
LEVELS = np.round(1.2 + 0.8 * np.sin(np.arange(49) / 2), 3)
SPEEDS = np.round(4 + 0.2 * np.arange(49), 1)
DIRECTIONS = 250.0 + np.arange(49) % 7
FOOT = 0.3048
LISTED = f"id,lon,lat\n7001,{LON},{LAT}\n"
WITH_ZONE = f"id,lon,lat,units,time_zone\n7001,{LON},{LAT},metric,UTC\n"


def rows(pattern, ahead=0):
    """A line for each hour. ``t`` is the time in a zone so many hours ahead of UTC."""
    local = (TIMES + int(ahead * 3600)).tolist()
    values = zip(local, LEVELS, SPEEDS, DIRECTIONS, strict=True)
    return "".join(
        pattern.format(n=n, t=t, m=m, ft=m / FOOT, mm=m * 1000, s=s, d=d) + "\n"
        for n, (t, m, s, d) in enumerate(values, 1)
    )


def objects(pattern, ahead=0):
    return [json.loads(f"{{{line}}}") for line in rows(pattern, ahead).splitlines()]


def read(folder, content, name="7001.txt", listed=LISTED, wanted=OBSERVED):
    folder.mkdir(exist_ok=True)
    if listed:
        (folder / "stations.csv").write_text(listed)
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_observations(folder / name, list(wanted), "time,level (m)")


def only(observations, variable):
    (series,) = (series for series in observations.series if series.variable == variable)
    return series


def is_the_truth(observations, variable="water_level", kept=slice(None), within=1e-3):
    series = only(observations, variable)
    truth = {"water_level": LEVELS, "wind_speed": SPEEDS, "wind_direction": DIRECTIONS}[variable]
    np.testing.assert_array_equal(series.times, TIMES[kept])
    np.testing.assert_allclose(series.values, truth[kept], atol=within)
    np.testing.assert_allclose((series.station.lon % 360, series.station.lat), (LON % 360, LAT))
    return True


def usgs_series(code, unit, pattern, site="7001"):
    place = {"geogLocation": {"latitude": LAT, "longitude": LON}}
    stamp = '"qualifiers": ["A"], "dateTime": "{t:%Y-%m-%dT%H:%M}:00.000-04:00", '
    return {
        "sourceInfo": {"siteName": "BAY", "siteCode": [{"value": site}], "geoLocation": place},
        "variable": {"variableCode": [{"value": code}], "unit": {"unitCode": unit}},
        "values": [{"value": objects(f'{stamp}"value": "{pattern}"', -4)}],
    }


def usgs_json(*series):
    return json.dumps({"value": {"timeSeries": series}})


def coops_json(keys):
    station = {"id": "7001", "name": "Bay", "lat": str(LAT), "lon": str(LON)}
    return json.dumps({"metadata": station, "data": objects('"t": "{t:%Y-%m-%d %H:%M}", ' + keys)})


def usgs_geojson():
    values = objects('"time": "{t:%Y-%m-%dT%H:%M}:00+00:00", "value": "{ft:.4f}"')
    same = {"monitoring_location_id": "USGS-7001", "parameter_code": "00065"}
    same["unit_of_measure"] = "ft"
    point = {"type": "Point", "coordinates": [LON, LAT]}
    return json.dumps({"features": [{"geometry": point, "properties": same | v} for v in values]})


GESLA = f"""\
# FORMAT VERSION 5.0
# SITE NAME Bay
# SITE CODE 7001
# LATITUDE      {LAT}
# LONGITUDE   {LON}
# END DATE/TIME 2020/09/03 00:00:00
# TIME ZONE HOURS 0
# NULL VALUE -99.9999
#
# COLUMN 1 Date yyyy/mm/dd
# COLUMN 2 Time hh:mm:ss
# COLUMN 3 Observed sea level (m)
# COLUMN 4 Observed sea level QC flag
# COLUMN 5 Use-in-analysis flag (1 = use, 0 = do not use)
#
"""
GESLA_ROW = "{t:%Y/%m/%d %H:%M:%S}   {m:.4f} 1 1"
BODC = f"""\
Port:              7001
Site:              Bay
Latitude:          {LAT}
Longitude:         {LON}
Start Date:        01SEP2020-00.00.00
End Date:          03SEP2020-00.00.00
Datum information: The data refer to Admiralty Chart Datum (ACD)
Parameter code:    ASLVBG02 = Surface elevation (unspecified datum) of the water body
  Cycle    Date      Time      ASLVBG02    Residual
 Number yyyy mm dd hh mi ssf           f           f
"""
MEDS = f"""\
Station_Name,BAY
Station_Number,7001
Latitude_Decimal_Degrees,{LAT}
Longitude_Decimal_Degrees,{-LON}
Datum,CD
Time_zone,AST
SLEV=Observed Water Level
Obs_date,SLEV(metres)
"""
NOOS = f"""\
#------------------------------
# Created at Wed May  1 19:48:38 CEST 2024
#------------------------------
# Location    : bay
# Position    : ({LON},{LAT})
# Unit        : waterlevel
# Analyse time: 000000000000
# Timezone    : MET
#------------------------------
"""
IMEDS = f"""\
% IMEDS generic format - Water Level
% year month day hour min sec watlev(ft)
NOAA    UTC    MSL
NOAA_7001   {LAT}   {LON}
"""
IMEDS_ROW = "{t:%Y    %m    %d    %H    %M    %S}    {ft:.4f}"
RDB = "# retrieved: 2024-01-01 12:58:07 EST\nagency_cd\tsite_no\tdatetime\ttz_cd\t"
NDBC = "#YY  MM DD hh mm WDIR WSPD GST   PRES\n#yr  mo dy hr mn degT m/s  m/s    hPa\n"
NDBC += rows("{t:%Y %m %d %H %M} {d:.0f} {s:4.1f} 99.0 1020.0")

# By the name of the format: the file's name, its text, and the stations.csv that it needs.
GAUGES = {
    "CO-OPS API": (
        "CO-OPS_7001_wl.csv",
        "Date Time, Water Level, Sigma, O or I (for verified), F, R, L, Quality\n"
        + rows("{t:%Y-%m-%d %H:%M},{m:.3f},0.010,1,0,0,0,v"),
        WITH_ZONE,
    ),
    "CO-OPS JSON": (
        "levels.json",
        coops_json('"v": "{m:.3f}", "s": "0.010", "f": "1,0,0,0", "q": "v"'),
        WITH_ZONE,
    ),
    "USGS JSON": ("iv.json", usgs_json(usgs_series("00065", "ft", "{ft:.4f}")), ""),
    "USGS GeoJSON": ("items.json", usgs_geojson(), ""),
    "USGS table": (
        "uv.txt",
        f"{RDB}123_00065\t123_00065_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
        + rows("USGS\t7001\t{t:%Y-%m-%d %H:%M}\tCST\t{ft:.4f}\tP", -6),
        LISTED,
    ),
    "GESLA": ("bay-7001-usa-noaa", GESLA + rows(GESLA_ROW), ""),
    "BODC": ("2020BAY.txt", BODC + rows("{n:6}) {t:%Y/%m/%d %H:%M:%S} {m:11.3f}       0.000 "), ""),
    "MEDS": ("7001-01-SEP-2020_slev.csv", MEDS + rows("{t:%Y/%m/%d %H:%M},{m:.3f},", -4), ""),
    "NOOS": ("bay.noos", NOOS + rows("{t:%Y%m%d%H%M}   {m:.4f}", 1), ""),
    "IMEDS": ("levels.imeds", IMEDS + rows(IMEDS_ROW), ""),
    "UHSLC": (
        "h057a.csv",
        rows("{t.year},{t.month},{t.day},{t.hour},{mm:.0f}"),
        LISTED.replace("7001", "57"),
    ),
    "table": (
        "global_hourly_fast.csv",
        "sea_level,time,latitude,longitude,station_name\n"
        "millimeters,UTC,degrees_north,degrees_east,\n"
        + rows("{mm:.0f},{t:%Y-%m-%dT%H:%M:%S}Z,36.5,284.5,Bay"),
        "",
    ),
}


def write_netcdf(path, sizes, **variables):
    """Each variable is (dimensions, values, attributes)."""
    with netCDF4.Dataset(path, "w") as file:
        for name, size in sizes.items():
            file.createDimension(name, size)
        for name, (dims, values, attributes) in variables.items():
            values = np.asarray(values)
            kind = str if values.dtype.kind == "U" else values.dtype
            variable = file.createVariable(name, kind, dims.split())
            variable[...] = values.astype(object) if kind is str else values
            variable.setncatts(attributes)
    return path
