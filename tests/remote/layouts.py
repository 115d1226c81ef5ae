"""Small synthetic copies of the archives' layouts."""

import gzip
import warnings

import numpy as np
import xarray as xr

from tests import synthetic

PATH = synthetic.path_of()
AXES = {"lon": (270, 280, 0.5), "lat": (20, 30, 0.5)}
FIRST_HOUR = np.datetime64("1900-01-01T00", "h")

# ARCO-ERA5's names, with each one's short name and unit, and how we make it from the storm.
ARCO = {
    "10m_u_component_of_wind": ("u10", "m s**-1", lambda ds: ds.u10),
    "10m_v_component_of_wind": ("v10", "m s**-1", lambda ds: ds.v10),
    "mean_sea_level_pressure": ("msl", "Pa", lambda ds: ds.msl),
    "10m_u_component_of_neutral_wind": ("u10n", "m s**-1", lambda ds: 1.1 * ds.u10),
    "10m_v_component_of_neutral_wind": ("v10n", "m s**-1", lambda ds: 1.1 * ds.v10),
    "100m_u_component_of_wind": ("u100", "m s**-1", lambda ds: 1.3 * ds.u10),
    "100m_v_component_of_wind": ("v100", "m s**-1", lambda ds: 1.3 * ds.v10),
    "2m_temperature": ("t2m", "K", lambda ds: 300 + ds.u10 / 50),
    "2m_dewpoint_temperature": ("d2m", "K", lambda ds: 295 + ds.u10 / 50),
    "sea_surface_temperature": ("sst", "K", lambda ds: 301 + ds.u10 / 50),
    "instantaneous_10m_wind_gust": ("i10fg", "m s**-1", lambda ds: 1.4 * np.hypot(ds.u10, ds.v10)),
    "surface_pressure": ("sp", "Pa", lambda ds: ds.msl - 5),
}


def storm(hours, **axes):
    return synthetic.dataset(synthetic.vortex(PATH), hours, **(AXES | axes))


def write_arco(folder, fields, *, zarr_format=2, last="2050-12-31T23", chunks=None, **attrs):
    """A store whose hours run from 1900, and which has values only at the times of ``fields``."""
    import zarr

    fields = fields.isel(lat=slice(None, None, -1))
    hours = np.arange((np.datetime64(last) - FIRST_HOUR).astype(int) + 1)
    group = zarr.open_group(folder, mode="w", zarr_format=zarr_format)
    group.attrs.update(attrs)

    def create(name, dims, attrs, **options):
        if zarr_format == 2:
            return group.create_array(
                name, attributes={**attrs, "_ARRAY_DIMENSIONS": dims}, **options
            )
        return group.create_array(name, attributes=attrs, dimension_names=dims, **options)

    axes = {
        "time": (hours, "hours since 1900-01-01 00:00:00"),
        "latitude": (fields.lat.values.astype(np.float32), "degrees_north"),
        "longitude": (fields.lon.values.astype(np.float32), "degrees_east"),
    }
    for name, (values, unit) in axes.items():
        create(name, [name], {"units": unit}, data=values, chunks=values.shape, fill_value=None)
    plane, first = (
        fields.u10.shape[1:],
        int((fields.time.values[0] - FIRST_HOUR) // np.timedelta64(1, "h")),
    )
    for name, (short_name, unit, make) in ARCO.items():
        described = {"short_name": short_name, "units": unit, "long_name": name.replace("_", " ")}
        layout = {"shape": (hours.size, *plane), "chunks": chunks or (1, *plane)}
        array = create(name, [*axes], described, dtype="f4", fill_value=np.nan, **layout)
        array[first : first + fields.time.size] = make(fields).values
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that format 3 does not yet specify this
        zarr.consolidate_metadata(folder)
    return folder


def deck(hours):
    """An ATCF best track along the storm's path."""
    rows = []
    for hour in hours:
        lon, lat = PATH(hour)
        time = synthetic.at(hour).item()
        rows.append(
            f"AL, 09, {time:%Y%m%d%H},   , BEST,   0, {lat * 10:.0f}N, {-lon * 10:4.0f}W, "
            "105,  950, HU,  34, NEQ,  120,  120,  100,  100, 1012,  200,  20\n"
        )
    return "".join(rows).encode()


def write_archived_deck(server, hours=(0, 6, 12)):
    file = server.place("nhc/archive/2020/bal092020.dat.gz")
    file.write_bytes(gzip.compress(deck(hours)))
    return file


# What the index calls each message, its GRIB 2 category, number and level, and its values.
GFS = {
    "PRMSL:mean sea level": (3, 1, 101, 0, lambda ds: ds.msl),
    "UGRD:850 mb": (2, 2, 100, 85_000, lambda ds: 2 * ds.u10),
    "GUST:surface": (2, 22, 1, 0, lambda ds: 1.4 * np.hypot(ds.u10, ds.v10)),
    "TMP:2 m above ground": (0, 0, 103, 2, lambda ds: 300 + ds.u10 / 50),
    "UGRD:100 m above ground": (2, 2, 103, 100, lambda ds: 1.3 * ds.u10),
    "UGRD:10 m above ground": (2, 2, 103, 10, lambda ds: ds.u10),
    "VGRD:10 m above ground": (2, 3, 103, 10, lambda ds: ds.v10),
}


def write_gfs(server, cycle_hour, lead):
    """One file with its index. A forecast's wind is a tenth stronger than an analysis's."""
    import eccodes

    cycle, fields = synthetic.at(cycle_hour).item(), storm([cycle_hour + lead])
    fields = fields.isel(time=0, lat=slice(None, None, -1))
    fields = fields.assign(u10=fields.u10 * (1.1 if lead else 1))
    keys = {
        "centre": 7,
        "dataDate": int(f"{cycle:%Y%m%d}"),
        "dataTime": 100 * cycle.hour,
        "forecastTime": lead,
        "Ni": fields.lon.size,
        "Nj": fields.lat.size,
        "longitudeOfFirstGridPointInDegrees": 270,
        "longitudeOfLastGridPointInDegrees": 280,
        "latitudeOfFirstGridPointInDegrees": 30,
        "latitudeOfLastGridPointInDegrees": 20,
        "iDirectionIncrementInDegrees": 0.5,
        "jDirectionIncrementInDegrees": 0.5,
        "bitsPerValue": 24,
    }
    content, index = b"", ""
    for number, (title, (category, parameter, surface, level, make)) in enumerate(GFS.items(), 1):
        what = {
            "parameterCategory": category,
            "parameterNumber": parameter,
            "typeOfFirstFixedSurface": surface,
            "scaleFactorOfFirstFixedSurface": 0,
            "scaledValueOfFirstFixedSurface": level,
        }
        handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
        for key, value in (keys | what).items():
            eccodes.codes_set(handle, key, value)
        eccodes.codes_set_values(handle, make(fields).values.ravel().astype(float))
        step = f"{lead} hour fcst" if lead else "anl"
        index += f"{number}:{len(content)}:d={cycle:%Y%m%d%H}:{title}:{step}:\n"
        content += eccodes.codes_get_message(handle)
        eccodes.codes_release(handle)
    file = server.place(f"gfs/gfs.{cycle:%Y%m%d/%H}/gfs.t{cycle:%H}z.pgrb2.0p25.f{lead:03d}")
    file.write_bytes(content)
    file.with_name(f"{file.name}.idx").write_text(index)
    return file


def assert_same_fields(one, other):
    xr.testing.assert_equal(one.drop_attrs(), other.drop_attrs())
