"""Tracks and wind in less usual files, and observations through to a score. All synthetic."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.readers.gridded.vectors import CONVENTION_GUESSED
from surgeforce.readers.gridded.wind import wind_source
from tests.gridded import made as grids
from tests.observations import made
from tests.scoring.made import write_run

FIX_TIMES = made.TIMES[:12:3]
STORM_ROWS = "".join(
    f"    0,    9,{str(time).replace('T', ' ')},    0,    {step},    5, {20 + step / 2},130.0,"
    "992.0, 18.0,46.3,    0,  0.0,850.5\n"
    for step, time in enumerate(FIX_TIMES)
)


def test_climada_with_a_group_for_each_storm(tmp_path):
    for number, name in enumerate(("FIRST", "SECOND")):
        units = {"max_sustained_wind_unit": "kn", "central_pressure_unit": "mb"}
        xr.Dataset(
            {"max_sustained_wind": ("time", np.full(4, 60.0 + 10 * number))},
            {
                "time": FIX_TIMES,
                "lat": ("time", [20, 20.5, 21, 21.5]),
                "lon": ("time", [130.0] * 4),
            },
            units | {"name": name, "sid": f"2020245N2013{number}"},
        ).to_netcdf(tmp_path / "tracks.h5", "a" if number else "w", group=f"track{number}")
    track = sf.read_track(tmp_path / "tracks.h5", storm="second")
    np.testing.assert_array_equal(track.time, FIX_TIMES)
    assert track.vmax.values == pytest.approx([70 * 1852 / 3600] * 4)


def test_storm_rows_with_dates(tmp_path):
    path = tmp_path / "STORM.txt"
    path.write_text(STORM_ROWS)
    track = sf.read_track(path)
    np.testing.assert_array_equal(track.time, FIX_TIMES)
    assert track.lat.values.tolist() == [20, 20.5, 21, 21.5]
    path.write_text(STORM_ROWS.replace("09:00", "10:00"))
    with pytest.raises(sf.InputError, match="line 4: the date does not fit the step"):
        sf.read_track(path)


@pytest.mark.parametrize("size", [512, 8192])
def test_netcdf_after_a_user_block(tmp_path, size):
    plain = grids.save(grids.wind(), tmp_path / "plain.nc", engine="netcdf4")
    (tmp_path / "wind.nc").write_bytes(b"<notes/>".ljust(size, b"\0") + plain.read_bytes())
    grids.assert_reads_as(wind_source(tmp_path / "wind.nc"), grids.wind())


@pytest.mark.parametrize(
    ("attributes", "warned"),
    [
        ({"comment": "Prepared as oceanographic forcing"}, True),
        ({"standard_name": "wind_to_direction"}, False),
    ],
)
def test_a_direction_that_is_reversed_on_a_remark_is_told(attributes, warned):
    speed, direction = (10, {"units": "m/s"}), (90, {"units": "degrees", **attributes})
    source = wind_source(grids.fields(wind_speed=speed, wind_direction=direction))
    assert grids.read_all(source)["u10"] == pytest.approx([10] * 3)
    assert [notice.kind for notice in source.notices] == ([CONVENTION_GUESSED] if warned else [])


def test_a_wind_at_one_point_needs_a_grid():
    with pytest.raises(sf.InputError, match="needs a grid of longitude and latitude"):
        wind_source(grids.wind().isel(lat=0, lon=0))


def test_a_last_record_that_was_never_written_is_refused(tmp_path):
    path = tmp_path / "wind.nc"
    grids.save(grids.wind().drop_vars(["u10", "v10"]), path, unlimited_dims=["time"])
    with netCDF4.Dataset(path, "a") as file:
        for name in ("u10", "v10"):
            variable = file.createVariable(name, "f4", grids.DIMS, zlib=True, fill_value=False)
            variable[:2], variable.units = 5, "m/s"
    config = {"wind": {"path": str(path)}, "drag": {"scheme": "wu1982"}}
    with pytest.raises(sf.InputError, match="2005-08-27 02:00"):
        sf.run(config | {"outputs": [{"format": "netcdf", "path": str(tmp_path / "out.nc")}]})


def test_a_download_in_local_time_and_feet_is_scored_with_no_error(tmp_path):
    def level(hours, lon, lat):
        return np.interp(hours, np.arange(49), made.LEVELS) + 0 * lon

    run = write_run(tmp_path / "run", level, step=3600)
    text = "Time_Zone,CST\nUnits,feet\nLat: 25.2, Lon: 85.2 W\ntime,surge,gust\n"
    (tmp_path / "bay.csv").write_text(text + made.rows("{t},{ft:.5f},17.20", -6))
    figures = sf.score([run], gauges=tmp_path / "bay.csv").as_dict()
    assert figures["water_level"]["n"] == 48
    assert figures["water_level"]["rmse"] == pytest.approx(0, abs=1e-4)
