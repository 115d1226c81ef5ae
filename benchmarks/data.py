"""The synthetic inputs: ``python -m benchmarks.data FILE`` makes the one that FILE names."""

import sys
from pathlib import Path

import netCDF4
import numpy as np

START = np.datetime64("2020-09-01T00:00")
LON, LAT = np.linspace(-95, -65, 601), np.linspace(10, 40, 601)
HOURS = 240
UNITS = {"u10": "m s-1", "v10": "m s-1", "msl": "Pa"}


def centre(hour):
    """The storm crosses the domain in 240 hours."""
    progress = hour / HOURS
    return -68 - 22 * progress, 13 + 12 * progress + 10 * progress**2


def storm(hour, lon, lat, peak=55, rmw=45, peakedness=1):
    """Eastward wind, northward wind and pressure of a Holland vortex in a light easterly."""
    centre_lon, centre_lat = centre(hour)
    x = (((lon - centre_lon + 180) % 360 - 180) * 111 * np.cos(np.radians(centre_lat))).astype("f4")
    y = ((lat[:, None] - centre_lat) * 111).astype("f4")
    radius = np.sqrt(x * x + y * y) + 0.1
    core = (rmw / radius) ** peakedness
    turning = peak * np.sqrt(core * np.exp(1 - core)) / radius
    return -y * turning - 3, x * turning, 94_000 + 7_300 * np.exp(-core)


def write_fields(path, steps, lon, lat, fields, **storage):
    """``fields`` maps each name to its units and a function of the hour."""
    with netCDF4.Dataset(path, "w") as file:
        axes = {
            "time": (np.arange(steps, dtype=float), f"hours since {START}:00".replace("T", " ")),
            "lat": (lat, "degrees_north"),
            "lon": (lon, "degrees_east"),
        }
        for name, (values, units) in axes.items():
            file.createDimension(name, values.size)
            file.createVariable(name, "f8", (name,))[:] = values
            file[name].units = units
        for name, (units, function) in fields.items():
            variable = file.createVariable(name, "f4", tuple(axes), **storage)
            variable.units = units
            for hour in range(steps):
                variable[hour] = function(hour)


def wind(path, steps=HOURS, lon=LON, lat=LAT, names=("u10", "v10"), **storage):
    fields = {
        name: (UNITS[name], lambda hour, index=index: storm(hour, lon, lat)[index])
        for index, name in enumerate(names)
    }
    write_fields(path, steps, lon, lat, fields, **storage)


def reanalysis(path):
    """At 0.25°, with the weak, blunt eyewall that makes a modeller want a vortex."""
    lon, lat = np.linspace(-98, -60, 153), np.linspace(8, 46, 153)
    fields = {
        name: (units, lambda hour, index=index: storm(hour, lon, lat, 36, 70, 1.4)[index])
        for index, (name, units) in enumerate(UNITS.items())
    }
    write_fields(path, HOURS + 1, lon, lat, fields)


def gusty_wind(path):
    fields = {
        "u10": ("m s-1", lambda hour: storm(hour, LON, LAT)[0]),
        "v10": ("m s-1", lambda hour: storm(hour, LON, LAT)[1]),
        "gust": ("m s-1", lambda hour: 1.3 * np.hypot(*storm(hour, LON, LAT)[:2])),
    }
    write_fields(path, HOURS, LON, LAT, fields)


def waves(path):
    """On a grid of their own, ten times as coarse, as ERA5's are."""
    lon, lat = LON[::10], LAT[::10]

    def height(hour):
        return 0.5 + 0.25 * np.hypot(*storm(hour, lon, lat)[:2])

    fields = {"swh": ("m", height), "pp1d": ("s", lambda hour: 3.8 * np.sqrt(height(hour)))}
    write_fields(path, HOURS, lon, lat, fields)


def bathymetry(path):
    with netCDF4.Dataset(path, "w") as file:
        for name, values, units in (("lat", LAT, "degrees_north"), ("lon", LON, "degrees_east")):
            file.createDimension(name, values.size)
            file.createVariable(name, "f8", (name,))[:] = values
            file[name].units = units
        elevation = file.createVariable("elevation", "f4", ("lat", "lon"))
        elevation[:] = -5 - 3 * (40 - LAT[:, None]) ** 2 + 0 * LON


def track(path):
    rows = [
        "{},{:.3f},{:.3f}\n".format(START + np.timedelta64(hour, "h"), *centre(hour))
        for hour in range(0, HOURS + 1, 6)
    ]
    path.write_text("time,lon,lat\n" + "".join(rows))


def best_track(path):
    """An ATCF deck of a storm that is stronger and tighter than the gridded one."""
    radii = {34: (160, 140, 90, 120), 50: (90, 75, 50, 60), 64: (50, 40, 30, 35)}
    rows = []
    for hour in range(0, HOURS + 1, 6):
        time, (lon, lat) = (START + np.timedelta64(hour, "h")).item(), centre(hour)
        rows += [
            f"AL, 01, {time:%Y%m%d%H},   , BEST,   0, {10 * lat:3.0f}N, {-10 * lon:4.0f}W, "
            f"130,  925, HU, {isotach:3}, NEQ, {''.join(f'{each:4}, ' for each in quadrants)}"
            "1010,  200,  20,   0,   0,   L,   0,    ,   0,   0,  SYNTHETIC,\n"
            for isotach, quadrants in radii.items()
        ]
    path.write_text("".join(rows))


def coastal_mesh(path, side):
    """``side`` squared nodes off 1,900 km of coast, half of them within 40 km of it.

    They are numbered at random, so that no code gains from neighbours lying together.
    """
    random = np.random.default_rng(0)
    along, out = (np.indices((side, side))[::-1] + random.uniform(0, 0.4, (2, side, side))) / side
    offshore = 0.7 * out + 11 * out**10
    lon = -96 + 20 * along
    lat = 30.3 + 0.5 * np.sin(1.3 * lon) + 0.1 * np.sin(7 * lon) - offshore
    numbers = random.permutation(side * side).reshape(side, side) + 1
    nw, ne, sw, se = numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, :-1], numbers[1:, 1:]
    triangles = [np.ravel(corner) for corner in ((sw, sw), (se, ne), (ne, nw))]
    order, count = numbers.ravel().argsort(), triangles[0].size
    with path.open("wb") as file:
        file.write(b"synthetic\n%d %d\n" % (count, numbers.size))
        places = (each.ravel()[order] for each in (lon, lat, 2 + 300 * offshore))
        write_rows(file, [np.arange(numbers.size) + 1, *places], [0, 7, 7, 3])
        write_rows(file, [np.arange(count) + 1, np.full(count, 3), *triangles], [0] * 5)
        file.write(b"0\n0\n0\n0\n")


def write_rows(file, columns, decimals):
    """As np.savetxt does, which would take minutes over ten million nodes."""
    for start in range(0, columns[0].size, 100_000):
        text = []
        for column, places in zip(columns, decimals, strict=True):
            values = column[start : start + 100_000]
            rest, letters = np.rint(abs(values) * 10**places).astype("u4"), []
            while rest.any() or len(letters) <= places:
                shown = (rest > 0) | (len(letters) <= places)
                rest, digit = np.divmod(rest, np.uint32(10))
                letters.insert(0, (digit.astype("u1") + ord("0")) * shown)
            if places:
                letters.insert(-places, np.full(values.size, ord("."), "u1"))
            text += [(values < 0) * np.uint8(ord("-")), *letters, np.full(values.size, 32, "u1")]
        text[-1][:] = ord("\n")
        file.write(np.stack(text, axis=1).tobytes().translate(None, b"\0"))


def decades(folder):
    """A file for each month of 40 years: an hourly trade wind on 16 × 16 points, with no storms."""
    folder.mkdir()
    lon, lat = np.arange(-93.0, -77), np.arange(18.0, 34)
    for month in np.arange("1981-01", "2021-01", dtype="datetime64[M]"):
        hours = np.arange(month, month + 1, dtype="datetime64[h]").astype(float)
        phase = hours[:, None, None] / 50 + lon / 7 + lat[:, None] / 5
        fields = {"u10": -6 + 3 * np.sin(phase), "v10": 3 * np.cos(phase)}
        fields["msl"] = 101_300 + 300 * np.sin(phase)
        with netCDF4.Dataset(folder / f"{month}.nc", "w") as file:
            axes = {"time": hours, "lat": lat, "lon": lon}
            units = {
                "time": "hours since 1970-01-01",
                "lat": "degrees_north",
                "lon": "degrees_east",
            }
            for name, values in axes.items():
                file.createDimension(name, values.size)
            for name, values in (axes | fields).items():
                kind, dims = ("f8", (name,)) if name in axes else ("f4", tuple(axes))
                file.createVariable(name, kind, dims)[:] = values
                file[name].units = (units | UNITS)[name]


def world_tracks(path):
    """4,000 storms of eight days in 40 years, all around the world, in IBTrACS's columns."""
    random, steps = np.random.default_rng(0), np.arange(65)
    starts = np.sort(random.integers(0, 40 * 365 * 8 - 65, 4000))
    with path.open("w") as file:
        file.write("SID,NAME,ISO_TIME,LAT,LON,USA_WIND,USA_PRES,USA_RMW\n")
        for number, start in enumerate(starts):
            times = np.datetime64("1981-01-01T00:00:00") + (start + steps) * np.timedelta64(3, "h")
            lat = random.choice([1, 1, -1]) * (random.uniform(8, 16) + 0.004 * steps**2)
            lon = (random.uniform(0, 360) - 0.45 * steps + 0.004 * steps**2) % 360 - 180
            knots = 30 + random.uniform(10, 100) * np.sin(np.pi * steps / 64)
            for time, y, x, wind in zip(times, lat, lon, knots, strict=True):
                place = f"{str(time).replace('T', ' ')},{y:.2f},{x:.2f}"
                strength = f"{wind:.0f},{1025 - 0.75 * wind:.0f},25"
                file.write(f"{str(times[0])[:4]}001N{number:05},S{number},{place},{strength}\n")


def catalogue(path, count):
    """Events of the STORM data set's form, each of which passes near 85°W, 25°N."""
    random, steps = np.random.default_rng(0), np.arange(37)
    with path.open("w") as file:
        for event in range(count):
            heading, miss = random.uniform(-1.2, 0.3), random.uniform(-2, 2)
            lon = 275 + miss + 0.45 * np.sin(heading) * (steps - 24)
            lat = 25 + 0.4 * np.cos(heading) * (steps - 24)
            winds = 20 + random.uniform(5, 40) * np.sin(np.pi * steps / 45)
            for step, y, x, wind in zip(steps, lat, lon, winds, strict=True):
                fix = f"{y:.1f},{x:.1f},{1025 - 1.5 * wind:.1f},{wind:.1f},35"
                file.write(f"{event // 20},9,{event % 20},{step},1,{fix},2,0,100\n")


MAKERS = {
    "decades": decades,
    "world_tracks.csv": world_tracks,
    "1000_events.txt": lambda path: catalogue(path, 1000),
    "10000_events.txt": lambda path: catalogue(path, 10_000),
    "wind.nc": wind,
    "wind_pressure.nc": lambda path: wind(path, 96, names=("u10", "v10", "msl")),
    "wind_gust.nc": gusty_wind,
    "global.nc": lambda path: wind(
        path,
        48,
        np.arange(1440) / 4,
        np.linspace(90, -90, 721),
        compression="zlib",
        complevel=1,
        chunksizes=(1, 181, 180),
    ),
    "waves.nc": waves,
    "bathymetry.nc": bathymetry,
    "track.csv": track,
    "reanalysis.nc": reanalysis,
    "bal012020.dat": best_track,
    "million.14": lambda path: coastal_mesh(path, 1000),
    "ten_million.14": lambda path: coastal_mesh(path, 3163),
}

if __name__ == "__main__":
    final = Path(sys.argv[1])
    draft = final.with_name("draft")
    MAKERS[final.name](draft)
    draft.replace(final)
