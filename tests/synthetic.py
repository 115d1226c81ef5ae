"""Synthetic inputs, and formulas that share no code with the package."""

import numpy as np
import xarray as xr
from pyproj import Geod

import surgeforce as sf

GEOD = Geod(ellps="WGS84")
START = np.datetime64("2020-09-01T00:00", "s")
UNITS = {"u10": "m s-1", "v10": "m s-1", "msl": "Pa", "gust": "m s-1", "t2m": "K"}
UNITS |= {"swh": "m", "pp1d": "s", "uo": "m s-1", "vo": "m s-1", "q2m": "kg kg-1"}


def at(hours):
    return START + np.round(np.asarray(hours) * 3600).astype("timedelta64[s]")


def axis(first, last, step):
    return np.round(np.arange(first, last + step / 2, step), 6)


def dataset(function, hours=(0, 1, 2), lon=(-90, -80, 0.5), lat=(20, 30, 0.5)):
    """``function(hour, lon, lat)`` gives a dict of fields. An axis is (first, last, step)."""
    lon, lat = axis(*lon), axis(*lat)
    x, y = np.meshgrid(lon, lat)
    frames = [function(hour, x, y) for hour in hours]
    fields = {
        name: (
            ("time", "lat", "lon"),
            np.array([frame[name] + 0 * x for frame in frames], np.float32),
            {"units": UNITS[name]},
        )
        for name in frames[0]
    }
    return xr.Dataset(fields, {"time": at(hours), "lat": lat, "lon": lon})


def write(path, function, **axes):
    dataset(function, **axes).to_netcdf(path)
    return str(path)


def steady(**values):
    return lambda hour, lon, lat: {"u10": 10.0, "v10": 0.0, **values}


def sloping(hour, lon, lat):
    """Linear in time and space, so that interpolation must give it back exactly."""
    return {"u10": 0.5 * (lon + 90) + hour, "v10": 25.0 - lat, "msl": 100_000 + 20 * lat}


def polar(centre, lon, lat):
    lon, lat = np.broadcast_arrays(lon, lat)
    bearing, _, radius = GEOD.inv(centre[0] + 0 * lon, centre[1] + 0 * lat, lon, lat)
    return radius, bearing


def path_of(lon=-83.0, lat=23.0, heading=315.0, speed=6.0):
    return lambda hour: GEOD.fwd(lon, lat, heading, speed * 3600 * hour)[:2]


def vortex(path, peak=52.0, rmw=40e3):
    """A round Holland vortex that moves along a path."""

    def fields(hour, lon, lat):
        centre = path(hour)
        radius, bearing = polar(centre, lon, lat)
        core = (rmw / np.maximum(radius, 1.0)) ** 1.4
        speed = np.sign(centre[1]) * peak * np.sqrt(core * np.exp(1 - core))
        bearing = np.radians(bearing)
        return {
            "u10": -speed * np.cos(bearing),
            "v10": speed * np.sin(bearing),
            "msl": 95_000 + 6_300 * np.exp(-core),
        }

    return fields


def write_track(file, path, hours=(0, 6, 12), strength=False):
    header, extra = (",vmax (m/s),pmin (Pa),rmw (km)", ",60,94000,35") if strength else ("", "")
    rows = ["{},{:.5f},{:.5f}{}".format(at(hour), *path(hour), extra) for hour in hours]
    file.write_text("\n".join([f"time,lon,lat{header}", *rows]) + "\n")
    return str(file)


def write_mesh(file, lon=(-86, -84, 0.4), lat=(24, 26, 0.4), depth=lambda lon, lat: 20 + 0 * lon):
    x, y = np.meshgrid(axis(*lon), axis(*lat))
    width = x.shape[1]
    corners = np.arange(1, x.size + 1).reshape(x.shape)[:-1, :-1].ravel()
    triangles = [
        each for n in corners for each in ((n, n + 1, n + width + 1), (n, n + width + 1, n + width))
    ]
    nodes = zip(x.ravel(), y.ravel(), depth(x, y).ravel(), strict=True)
    lines = ["synthetic", f"{len(triangles)} {x.size}"]
    lines += [f"{n} {a} {b} {c}" for n, (a, b, c) in enumerate(nodes, 1)]
    lines += [f"{n} 3 {a} {b} {c}" for n, (a, b, c) in enumerate(triangles, 1)]
    file.write_text("\n".join([*lines, *"0000"]) + "\n")
    return str(file)


def box(west, east, south, north, step):
    return {"west": west, "east": east, "south": south, "north": north, "step": step}


def config_for(folder, wind, scheme="garratt1977", output=None, **sections):
    output = {"format": "netcdf", "path": str(folder / "out" / "stress.nc"), **(output or {})}
    winds = {"wind": wind if isinstance(wind, dict) else {"path": str(wind)}} if wind else {}
    drag = scheme if isinstance(scheme, dict) else {"scheme": scheme}
    return {**winds, "drag": drag, "outputs": [output], **sections}


def run(folder, wind, scheme="garratt1977", output=None, **sections):
    """The NetCDF output of a run, and its summary."""
    summary = sf.run(config_for(folder, wind, scheme, output, **sections), overwrite=True)
    return xr.load_dataset(summary.outputs[0]), summary


def speed_of(fields):
    return np.hypot(fields["u10"], fields["v10"])


def garratt(speed):
    return (0.75 + 0.067 * speed) / 1000


def powell(speed, azimuth, radius):
    """Powell's sectors with 40° blends, fading to ADCIRC's law from 1000 to 1500 km."""
    capped = np.minimum(garratt(speed), 0.002)
    right = np.where(speed < 35, capped, np.interp(speed, [35, 45], [0.002, 0.003]))
    rear = np.where(speed < 35, capped, np.interp(speed, [35, 45], [0.002, 0.001]))
    left = np.interp(speed, [25, 30, 45], [0.0018, 0.0045, 0.001])
    left = np.where(speed < 25, np.minimum(capped, 0.0018), left)
    to_right = np.interp(azimuth, [0, 40, 130, 170], [0, 1, 1, 0])
    to_rear = np.interp(azimuth, [130, 170, 220, 260], [0, 1, 1, 0])
    sectors = to_right * right + to_rear * rear + (1 - to_right - to_rear) * left
    within = np.interp(radius, [1000e3, 1500e3], [1, 0])
    return within * sectors + (1 - within) * np.minimum(garratt(speed), 0.0035)
