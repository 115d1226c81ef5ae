"""Real tracks and wind. The wind files are opened with xarray, not with our own reader."""

import numpy as np
import pytest
import xarray as xr

from surgeforce.core.layouts import Grid
from surgeforce.readers.tracks import read_tracks
from surgeforce.storm import VORTEX_MODELS, Points, Storm, Vortex, find_centre
from surgeforce.storm.vortex import PROFILES
from tests.storm.tracks import BEARINGS, GEOD, around

DECKS = [
    "katrina2005_bal122005.dat",
    "sandy2012_bal182012.dat",
    "florence2018_BAL062018.dat",
    "laura2020_bdeck_stormevents.dat",
    "ian2022_bdeck_stormevents.dat",
    "idai2019_bsh182019.dat",
    "eloise2021_bsh122021.dat",
    "winston2016_bsh112016.dat",
]
OTHERS = ["old1945_bwp011945.txt", "katrina2005_hurdat2.txt", "sandy2012_ibtracs.dat"]
OUTWARD = np.r_[0, np.geomspace(3e3, 1500e3, 150)]


def open_storm(samples, name):
    return Storm.from_track(*read_tracks(samples / "track" / name))


def offset(found, centre):
    return GEOD.inv(*found, centre.lon, centre.lat)[2]


@pytest.fixture(scope="module")
def ian(samples):
    pytest.importorskip("cfgrib")
    files = sorted((samples / "wind").glob("ian2022_*.grib"))
    parts = [xr.load_dataset(file, engine="cfgrib", indexpath="") for file in files]
    wind = xr.merge(parts, compat="override").sortby("latitude").swap_dims(step="valid_time")
    grid = Grid(wind["longitude"].values, wind["latitude"].values)
    return open_storm(samples, "ian2022_bdeck_stormevents.dat"), grid, wind


def fields_at(wind, time):
    return {name: values.sel(valid_time=time).values.copy() for name, values in wind.items()}


@pytest.mark.parametrize("model", VORTEX_MODELS)
@pytest.mark.parametrize("name", DECKS + OTHERS)
def test_every_track_gives_a_sensible_storm_between_its_fixes(samples, name, model):
    storm = open_storm(samples, name)
    vortex = Vortex(storm, model=model)
    halfway = storm.times[:-1] + np.diff(storm.times) // 2
    peaks = 0.93 * (storm.fixes.vmax[:-1] + storm.fixes.vmax[1:]) / 2
    for time, peak in zip(halfway[::3], peaks[::3], strict=True):
        centre = storm.at(time)
        u, v, pressure = vortex.fields(around(centre, BEARINGS[::3], OUTWARD), time).values()
        # GAHM has its own factor, and raises its peak to meet an isotach.
        assert np.hypot(u, v).max() == pytest.approx(peak, rel=0.25 if model == "gahm" else 0.025)
        assert ((pressure > 87_000) & (pressure < 102_000)).all()


def test_best_track_wind_radii_are_mostly_met(samples):
    errors = []
    for name in DECKS:
        storm = open_storm(samples, name)
        vortex, given = Vortex(storm), storm.fixes
        for time, radii in zip(storm.times, given.wind_radius, strict=True):
            isotach, quadrant = np.nonzero(radii > 0)
            points = around(storm.at(time), 45 + 90 * quadrant, 0.85 * radii[isotach, quadrant])
            u, v, _ = vortex.fields(points, time).values()
            errors.extend(np.hypot(u, v) - 0.93 * given.isotachs[isotach])
    assert len(errors) > 2500
    assert np.mean(np.abs(errors) < 1) > 0.75


def test_ians_centre_is_within_a_cell_of_its_lowest_pressure(ian):
    storm, grid, wind = ian
    for time in wind["valid_time"].values[:17]:
        centre, fields = storm.at(time), fields_at(wind, time)
        near = (np.abs(grid.lon - centre.lon) < 5) & (np.abs(grid.lat[:, None] - centre.lat) < 5)
        row, column = np.unravel_index(np.where(near, fields["msl"], 1e6).argmin(), grid.shape)
        lon, lat = find_centre(grid, fields, centre)
        assert max(abs(lon - grid.lon[column]), abs(lat - grid.lat[row])) < 0.3


@pytest.mark.parametrize("model", PROFILES)
def test_the_blend_restores_ians_strength(ian, model):
    storm, _, wind = ian
    time = np.datetime64("2022-09-28T12:00")
    grid = Grid(np.arange(-88, -78, 0.1), np.arange(22, 30, 0.1))
    wind = wind.interp(longitude=grid.lon, latitude=grid.lat)
    fields = {name: values.ravel() for name, values in fields_at(wind, time).items()}
    Vortex(storm, model=model).blend(Points.of(grid), time, fields)
    peak = np.hypot(fields["u10"], fields["v10"]).max()
    assert peak == pytest.approx(0.93 * 72.02, rel=0.05)
    assert fields["msl"].min() == pytest.approx(93_700, abs=200)


def test_sandys_centre_is_found_without_pressure(samples):
    storm = open_storm(samples, "sandy2012_bal182012.dat")
    wind = xr.load_dataset(samples / "wind" / "sandy2012_narr_romsforcing.nc")
    grid = Grid(wind["lon"].values, wind["lat"].values)
    found = [
        (find_centre(grid, {"u10": u, "v10": v}, storm.at(time)), storm.at(time))
        for time, u, v in zip(
            *(wind[n].values for n in ("wind_time", "Uwind", "Vwind")), strict=True
        )
    ]
    # Sandy enters the domain from the south.
    assert found[0][0] is None
    offsets = [offset(*pair) for pair in found[2:]]
    assert np.median(offsets) < 40e3
    assert max(offsets) < 130e3


def test_an_eye_cut_by_the_corner_of_a_nest_is_not_found(samples):
    storm = open_storm(samples, "katrina2005_bal122005.dat")
    wind = xr.load_dataset(samples / "wind" / "katrina2005_wrf_movingnest.nc", decode_times=False)
    for index, stamp in enumerate(wind["Times"].values):
        lon, lat, u, v = (wind[name].values[index] for name in ("XLONG", "XLAT", "U10", "V10"))
        guess = storm.at(np.datetime64(stamp.decode().replace("_", "T")))
        assert find_centre(Grid(lon, lat), {"u10": u, "v10": v}, guess) is None
