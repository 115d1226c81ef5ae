"""The real ROMS, SCHISM, SFINCS and GeoClaw, given our files and our lines, on a small basin."""

from dataclasses import replace

import numpy as np
import pytest

import surgeforce as sf
from tests import synthetic
from tests.models import turned_basin as models
from tests.models.geoclaw_basin import geoclaw
from tests.models.programs import require

pytestmark = [pytest.mark.models, pytest.mark.filterwarnings("error::UserWarning")]

BASINS = {"gulf": models.GULF, "dateline": models.DATELINE}
ROUTES = ["roms", "schism-sflux", "schism-atmos", "sfincs", "sfincs-spw", "geoclaw"]
PROGRAMS = {"roms": "romsS", "schism": "pschism", "sfincs": "sfincs", "geoclaw": "xgeoclaw"}


def kilometres(basin, lon, lat):
    """From the basin's centre, as east + i north."""
    east = (lon - basin.centre[0]) * np.cos(np.radians(basin.centre[1]))
    return 111.2 * (east + 1j * (lat - basin.centre[1]))


def stress_of(wind):
    """Zijlema's law, by hand."""
    x = abs(wind) / 31.5
    return 1.293e-3 * (0.55 + 2.97 * x - 1.49 * x**2) * abs(wind) * wind


def run_model(folder, route, basin, config, wind="equivalent", **options):
    """Write the route's files from a config that lacks only its output, and run the model."""
    model = route.split("-")[0]
    require(PROGRAMS[model])
    output = {"format": route, "path": str(folder), "wind": wind, **config["outputs"][0]}
    if model == "sfincs":
        output["crs"] = basin.crs
    elif model != "geoclaw":
        mesh = models.roms_grid if model == "roms" else models.schism_mesh
        output["mesh"] = str(mesh(folder, basin, **options))
    summary = sf.run(config | {"outputs": [output]})
    assert not summary.warnings
    (lines,) = folder.glob("*_lines.txt")
    runner = geoclaw if model == "geoclaw" else getattr(models, model)
    return runner(folder, basin, lines.read_text(), **options)


def simulate(folder, route, basin, weather, **options):
    """``weather(hours, km)`` gives the wind as east + i north, and the pressure."""

    def fields(hour, lon, lat):
        km = kilometres(basin, lon, lat)
        wind, pressure = weather(hour - 21.5, km)
        air = {"t2m": 273.15 + celsius(hour - 21.5, km), "q2m": 0.015 + 1e-4 * km.imag}
        return {"u10": wind.real, "v10": wind.imag, "msl": pressure, **air}

    lon, lat = ((middle - 0.4, middle + 0.4, 0.02) for middle in basin.centre)
    hours = 21.5 + np.arange(basin.hours * 6 + 1) / 6
    wind = synthetic.write(folder / "wind.nc", fields, hours=hours, lon=lon, lat=lat)
    config = {"wind": {"path": wind}, "drag": {"scheme": "zijlema2012"}, "outputs": [{}]}
    if route == "sfincs-spw":
        path = synthetic.path_of(basin.centre[0] - 0.05, basin.centre[1] - 0.1, 20, 0.2)
        track = synthetic.write_track(folder / "track.csv", lambda hour: path(hour - 21), (21, 36))
        config |= {"track": {"path": track}, "outputs": [{"grid": box_around(basin, "auto")}]}
    elif route == "geoclaw":
        config["outputs"] = [{"grid": box_around(basin, 0.01)}]
    return run_model(folder, route, basin, config, **options)


def box_around(basin, step):
    lon, lat = basin.centre
    return synthetic.box(lon - 0.2, lon + 0.2, lat - 0.15, lat + 0.15, step)


def celsius(hours, km):
    return 26 + 0.05 * km.real - 0.5 * hours


def veering(hours, km):
    """From 16 to 29 m/s. A kilometre, or ten minutes, changes the stress by about 2% or more."""
    wind = (22.5 + 3.5 * np.sin(hours) + 0.25 * km.real) * np.exp(0.3j * hours + 0.015j * km.imag)
    return wind, 100_000 + 10 * km.real


@pytest.mark.parametrize(
    ("route", "where", "options"),
    [
        *((route, where, {}) for route in ROUTES for where in BASINS),
        ("schism-sflux", "gulf", {"projected": False}),
        ("schism-atmos", "dateline", {"projected": False}),
    ],
)
def test_the_models_own_stress_is_ours(tmp_path, route, where, options):
    basin = BASINS[where]
    result = simulate(tmp_path, route, basin, veering, **options)
    # ROMS's outermost cells mix in a boundary point that it has not regridded.
    inner = np.s_[:, 1:-1, 1:-1] if route == "roms" else ...
    hours, km = result.hours[:, None, None], kilometres(basin, result.lon, result.lat)
    error = abs(result.stress / stress_of(veering(hours, km)[0]) - 1)[inner].max()
    print(f"{route}, {where}: the greatest error in stress is {error:.2%}")
    assert result.hours[-1] > basin.hours - 0.5
    assert error < 0.01


@pytest.mark.parametrize("force", ["stress", "pressure"])
@pytest.mark.parametrize("route", ROUTES)
def test_the_surface_slopes_to_balance_the_forcing(tmp_path, route, force):
    basin = replace(models.GULF, spacing=1000, hours=12)
    along = 1 if route == "geoclaw" else basin.long_axis(*basin.centre)
    wind = along * (20 if force == "stress" else 1)
    fall = 0.1 if force == "pressure" else 0  # Pa a metre

    def steady(hours, km):
        return wind + 0 * km, 100_000 - 1000 * fall * (km / along).real

    result = simulate(tmp_path, route, basin, steady)
    slope = np.diff(result.level[result.hours > 8][..., 2:-2]).mean() / basin.spacing
    meant = (abs(stress_of(wind)) / models.DEPTH + fall) / (result.water_density * 9.81)
    print(f"{route}, {force}: the slope is off by {slope / meant - 1:+.2%}")
    assert slope == pytest.approx(meant, rel=0.03)


@pytest.mark.parametrize("route", ROUTES)
def test_the_original_wind_arrives_as_it_is(tmp_path, route):
    basin = models.GULF
    result = simulate(tmp_path, route, basin, veering, wind="original")
    hours, km = result.hours[:, None, None], kilometres(basin, result.lon, result.lat)
    error = abs(result.wind / veering(hours, km)[0] - 1).max()
    print(f"{route}: the greatest error in the wind is {error:.2%}")
    assert result.hours[-1] > basin.hours - 0.5
    assert error < 0.01
    if route.startswith(("roms", "schism")):
        assert abs(result.celsius - celsius(hours, km)).max() < 0.1  # SCHISM lags by a step
    if route.startswith("schism"):
        assert abs(result.humidity - 0.015 - 1e-4 * km.imag).max() < 1e-5


@pytest.mark.parametrize("route", ["sfincs-spw", "geoclaw"])
@pytest.mark.parametrize(
    "basin",
    [
        models.GULF,
        models.Basin("EPSG:32736", (34.9, -19.9)),
        models.DATELINE,
        # SFINCS cannot project the eye onto this map itself.
        models.Basin("EPSG:3086", (-87.0, 29.0)),
    ],
    ids=["north", "south", "dateline", "albers"],
)
def test_the_model_feels_our_stress_as_the_eyewall_passes(tmp_path, route, basin):
    """A synthetic storm of 60 m/s, whose eyewall of 35 km crosses the basin twice at 5 m/s."""
    start = synthetic.GEOD.fwd(*basin.centre, 100, 50_000)[:2]
    path = synthetic.path_of(*start, heading=290, speed=5)
    track = synthetic.write_track(
        tmp_path / "track.csv", lambda hour: path(hour - 21.5), (15.5, 21.5, 27.5), strength=True
    )
    period = {"start": str(models.START), "end": str(models.START + 5 * 3600)}
    config = {"track": {"path": track}, "vortex": {}, "drag": {"scheme": "wu1982", "max": 0.003}}
    output = {"grid": box_around(basin, "auto")}
    result = run_model(
        tmp_path, route, basin, config | {"time": period | {"step": "auto"}, "outputs": [output]}
    )

    places = enumerate(zip(result.lon.ravel(), result.lat.ravel(), strict=True))
    stations = tmp_path / "cells.csv"
    stations.write_text("id,lon,lat\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in places))
    config |= {"time": period | {"step": "25min"}, "outputs": [{"stations": str(stations)}]}
    ours = sf.open_forcing(config).isel(time=np.rint(result.hours * 60 / 25).astype(int))
    meant = (ours.taux + 1j * ours.tauy).values.reshape(result.stress.shape)
    eyewall = abs(meant) > 0.7 * abs(meant).max(axis=0)
    error = abs(result.stress[eyewall] / meant[eyewall] - 1).max()
    print(f"{route}, {basin.centre}: the greatest error in the eyewall's stress is {error:.2%}")
    assert abs(meant).max() > 7
    assert error < 0.02
