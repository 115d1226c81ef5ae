"""The mesh job as a careful modeller would script it: WIND TRACK MESH START END OUTPUT.

Each record is one dask task, with one geodesic for each node. It follows the storm, blends in a
Holland vortex and applies Powell's law. It does less than surgeforce: its vortex is round, it does
not look for the wind's own centre, and it neither reads the triangles nor checks anything.
"""

import sys
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Geod
from scipy.ndimage import map_coordinates
from sector_law import powell

wind_file, track_file, mesh_file, start, end, output = sys.argv[1:]
geod, hour, names = Geod(ellps="WGS84"), pd.Timedelta("1h"), ["u10", "v10", "msl"]
times = pd.date_range(start, end, freq="15min")
wind = xr.open_dataset(wind_file)[names].sel(time=slice(start, end)).load()
spacing = float(wind.lon[1] - wind.lon[0])

with Path(mesh_file).open() as file:
    file.readline()
    count = int(file.readline().split()[1])
    lon, lat = pd.read_csv(file, sep=r"\s+", header=None, nrows=count)[[1, 2]].to_numpy().T

deck = pd.read_csv(track_file, header=None, skipinitialspace=True).drop_duplicates(2)
fixes = {
    "lon": -deck[7].str[:-1].astype(float) / 10,
    "lat": deck[6].str[:-1].astype(float) / 10,
    "vmax": deck[8] * 0.5144 * 0.93,
    "pmin": deck[9] * 100.0,
    "rmw": deck[19] * 1852.0,
}
track = pd.DataFrame(fixes).set_index(pd.to_datetime(deck[2], format="%Y%m%d%H"))
track = track.resample("15min").interpolate()


def fade(radius, full, gone):
    share = ((gone - radius) / (gone - full)).clip(0, 1)
    return share * share * (3 - 2 * share)


def drag(speed, azimuth, radius):
    sectors, garratt = powell(speed, azimuth), 0.75 + 0.067 * speed
    within = ((1500e3 - radius) / 500e3).clip(0, 1)
    return (within * sectors + (1 - within) * garratt.clip(max=3.5)) / 1000


def record(time):
    storm, before, after = (track.loc[time + n * hour] for n in (0, -3, 3))
    heading = geod.inv(before.lon, before.lat, after.lon, after.lat)[0]
    bearing, back, radius = geod.inv(np.full(count, storm.lon), np.full(count, storm.lat), lon, lat)

    pull, fields = fade(radius, 500e3, 1300e3), np.zeros((3, count))
    for known in {time.floor("h"), time.ceil("h")}:
        there, weight = track.loc[known], 1 - abs(time - known) / hour
        row = (lat + pull * (there.lat - storm.lat) - float(wind.lat[0])) / spacing
        column = (lon + pull * (there.lon - storm.lon) - float(wind.lon[0])) / spacing
        for field, name in zip(fields, names, strict=True):
            field += weight * map_coordinates(wind[name].sel(time=known), [row, column], order=1)

    near = radius < 400e3
    shape = (storm.rmw / radius[near].clip(1)) ** 1.5
    speed, way = storm.vmax * np.sqrt(shape * np.exp(1 - shape)), np.radians(back[near] + 70)
    pressure = storm.pmin + (101_300 - storm.pmin) * np.exp(-shape)
    vortex = np.array([speed * np.sin(way), speed * np.cos(way), pressure])
    fields[:, near] += fade(radius[near], 200e3, 400e3) * (vortex - fields[:, near])

    u, v, msl = fields
    speed = np.hypot(u, v)
    cd = drag(speed, (bearing - heading) % 360, radius)
    return np.array([1.293 * cd * speed * u, 1.293 * cd * speed * v, cd, msl], np.float32)


records = da.stack(
    [da.from_delayed(dask.delayed(record)(each), (4, count), "f4") for each in times]
)
variables = {
    name: (("time", "node"), records[:, index])
    for index, name in enumerate(["taux", "tauy", "cd", "msl"])
}
xr.Dataset(variables, {"time": times, "lon": ("node", lon), "lat": ("node", lat)}).to_netcdf(output)
