"""Powell's sector law as a modeller would script it: WIND TRACK OUTPUT."""

import sys

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Geod
from sector_law import powell

geod = Geod(ellps="WGS84")
wind = xr.open_dataset(sys.argv[1], chunks={"time": 4})
track = pd.read_csv(sys.argv[2], parse_dates=["time"]).set_index("time").to_xarray()
track["time"] = track.time.astype(wind.time.dtype)

three_hours = np.timedelta64(3, "h")
centre, before, after = (
    track.interp(time=(wind.time.values + shift).clip(*track.time.values[[0, -1]]))
    for shift in (0 * three_hours, -three_hours, three_hours)
)
heading = geod.inv(before.lon.values, before.lat.values, after.lon.values, after.lat.values)[0]


def inverse(*coordinates):
    bearing, _, distance = geod.inv(*np.broadcast_arrays(*coordinates))
    return bearing, distance


def over_time(values):
    return xr.DataArray(values, {"time": wind.time}).chunk(time=4)


bearing, radius = xr.apply_ufunc(
    inverse,
    over_time(centre.lon.values),
    over_time(centre.lat.values),
    wind.lon,
    wind.lat,
    output_core_dims=[(), ()],
    output_dtypes=[float, float],
    dask="parallelized",
)
azimuth = (bearing - over_time(heading)) % 360

speed = np.hypot(wind.u10, wind.v10)
sectors = xr.apply_ufunc(powell, speed, azimuth, output_dtypes=[float], dask="parallelized")
within = ((1500e3 - radius) / 500e3).clip(0, 1)
cd = (within * sectors + (1 - within) * (0.75 + 0.067 * speed).clip(max=3.5)) / 1000
stress = xr.Dataset({"taux": wind.u10, "tauy": wind.v10}) * (1.293 * cd * speed)
stress.astype("float32").transpose("time", "lat", "lon").to_netcdf(sys.argv[3])
