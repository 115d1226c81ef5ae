"""Synthetic station output, in the layouts of SFINCS, Delft3D FM, SCHISM and ROMS.

Each writer takes ``levels`` by time and station, at ``SECONDS`` after the synthetic start.
NaN stands for a dry station.
"""

import netCDF4
import numpy as np
import pyproj

SECONDS = 1800.0 * np.arange(97)
LON, LAT = np.array([-84.4, -85.0, -85.6]), np.array([25.2, 25.9, 24.4])
NAMES = ["b", "unused", "a"]
UTM = pyproj.Transformer.from_crs(4326, 32616, always_xy=True).transform
X, Y = UTM(LON, LAT)
BED = -0.5


def _netcdf(path, time, units, offset=0.0, **variables):
    """Each variable is its values, and then perhaps its attributes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
        for name, size in ((time, None), ("stations", 3), ("name_len", 20)):
            file.createDimension(name, size)
        file.createVariable(time, "f8", (time,))[:] = SECONDS + offset
        file[time].units = units
        for name, (values, *rest) in variables.items():
            attrs, dims = dict(*rest), (time, "stations")[2 - np.ndim(values) :]
            if name == "station_name":
                text = np.array([name.ljust(20) for name in values], "S20")
                file.createVariable(name, "S1", (*dims, "name_len"))[:] = text[:, None].view("S1")
                continue
            variable = file.createVariable(name, "f8", dims, fill_value=attrs.pop("fill", None))
            variable.setncatts(attrs)
            variable[...] = values
    return path


def _rows(path, levels, seconds, form):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.c_[seconds, levels], form)


def sfincs(folder, levels, status=0.0, **settings):
    """A dry station stands at the level of its bed."""
    inp = {"tstop": "20200903 000000", "epsg": 0, "crsgeo": 0, "utmzone": "nil"}
    x, y = (LON, LAT) if settings.get("crsgeo") else (X, Y)
    _netcdf(
        folder / "sfincs_his.nc",
        "time",
        "seconds since 2020-08-31 00:00:00",
        86_400,
        inp=[0, inp | (settings or {"epsg": 32616})],
        station_x=[x],
        station_y=[y],
        station_name=[NAMES],
        point_zb=[np.full(3, BED)],
        point_zs=[np.nan_to_num(levels, nan=BED, posinf=np.inf), {"fill": -99999.0}],
        status=[status],
    )


def sfincs_text(folder, levels):
    _rows(folder / "zst.txt", np.nan_to_num(levels, nan=-999), SECONDS + 86_400, "%12.6f")
    (folder / "sfincs.inp").write_text(
        "tref = 20200831 000000\ntstop = 20200903 000000\nobsfile = sfincs.obs\nepsg = 32616\n"
        "epsg = 32617\n"
    )
    rows = (f"{x} {y} '{name}'\n" for x, y, name in zip(X, Y, NAMES, strict=True))
    (folder / "sfincs.obs").write_text("".join(rows))


def dflowfm(folder, levels, spherical=False):
    """On a clock an hour ahead of UTC. The projected one has a station that moves."""
    if spherical:
        x, y, units, mapping = LON, LAT, "degrees_east", {"wgs84": [0, {"epsg": 4326}]}
    else:
        x, y, units = np.tile(X, (97, 1)), np.tile(Y, (97, 1)), "m"
        mapping = {"projected_coordinate_system": [0, {"epsg": 32616}]}
    _netcdf(
        folder / "DFM_OUTPUT_bay/bay_0000_his.nc",
        "time",
        "seconds since 2020-09-01 01:00:00 +01:00",
        station_x_coordinate=[x, {"units": units}],
        station_y_coordinate=[y],
        station_name=[NAMES],
        bedlevel=[np.full(3, BED)],
        waterlevel=[np.nan_to_num(levels, nan=BED), {"fill": -999.0}],
        **mapping,
    )


def schism(folder, levels, spherical=False):
    """On a clock five hours behind UTC."""
    _rows(folder / "outputs/staout_1", np.nan_to_num(levels, nan=1e7), SECONDS, "%.8E")
    (folder / "param.nml").write_text(
        f"&CORE\n rnday = 2.d0 ! days\n/\n&OPT\n ics = {1 + spherical}\n! start_year = 1999\n"
        " start_year = 2020, START_MONTH = 8\n start_day=31\n start_hour = 19.\n utc_start = 5\n/\n"
    )
    places = zip(*((LON, LAT) if spherical else (X, Y)), NAMES, strict=True)
    rows = (f"{number} {x} {y} 0 !{name}\n" for number, (x, y, name) in enumerate(places, 1))
    (folder / "station.in").write_text("1 0 0 0 0 0 0 0 0\n3\n" + "".join(rows))
    lon, lat = map(np.ravel, np.meshgrid(np.linspace(-86, -84, 21), np.linspace(24, 26, 21)))
    for name, nodes in () if spherical else (("gr3", UTM(lon, lat)), ("ll", (lon, lat))):
        table = np.c_[1 : lon.size + 1, *nodes, 0 * lon]
        np.savetxt(folder / f"hgrid.{name}", table, "%d %f %f %f", header="\n0 441", comments="")


def roms(folder, levels):
    units = "since 1858-11-17 00:00:00"
    _netcdf(
        folder / "ocean_sta.nc",
        "ocean_time",
        f"seconds {units}",
        59_093 * 86_400.0,
        dstart=[59_093, {"units": f"days {units}"}],
        ntimes=[2880],
        dt=[60],
        Ipos=[[1, 2, 3]],
        lon_rho=[LON + 360],
        lat_rho=[LAT],
        zeta=[np.nan_to_num(levels, nan=1e37), {"fill": 1e37}],
    )


def table(folder, levels):
    folder.mkdir(parents=True, exist_ok=True)
    times = np.datetime64("2020-09-01T00:00") + SECONDS.astype("timedelta64[s]")
    rows = [
        f"{name},{lon},{lat},{time},{'' if np.isnan(level) else f'{100 * level:.5f}'}\n"
        for name, lon, lat, series in zip(NAMES, LON, LAT, levels.T, strict=True)
        for time, level in zip(times, series, strict=True)
    ]
    (folder / "levels.csv").write_text("id,lon,lat,time (UTC),water level (cm)\n" + "".join(rows))
