import numpy as np
import pytest

from surgeforce.core.layouts import Grid
from surgeforce.storm import Centre, find_centre
from tests.storm.tracks import GEOD, cyclone


def window(lon, lat, step):
    offsets = np.arange(-8, 8.01, step)
    return Grid(lon + offsets, lat + offsets)


def miss(grid, fields, guess, truth):
    return GEOD.inv(*find_centre(grid, fields, Centre(*guess, 0.0, 0.0)), *truth)[2]


def wind_only(fields):
    return {name: fields[name] for name in ("u10", "v10")}


@pytest.mark.parametrize("select", [dict, wind_only])
@pytest.mark.parametrize(("step", "rmw"), [(0.05, 25e3), (0.1, 120e3), (0.25, 40e3), (0.5, 50e3)])
@pytest.mark.parametrize("guess", [(-80, 25), (280, 42), (179, -17)])
def test_the_centre_is_found_to_a_fraction_of_a_cell(guess, step, rmw, select):
    random = np.random.default_rng(3)
    grid = window(*guess, step)
    for bearing, offset in ((40, 10e3), (110, 200e3), (250, 440e3)):
        truth = GEOD.fwd(*guess, bearing, offset)[:2]
        fields = cyclone(grid, *truth, rmw=rmw, drift=(-4, 3))
        for name, noise in (("u10", 0.3), ("v10", 0.3), ("msl", 5)):
            fields[name] += random.normal(0, noise, grid.shape)
        assert miss(grid, select(fields), guess, truth) < step * 111e3 / 3


@pytest.mark.parametrize("select", [dict, wind_only])
def test_a_turned_mirrored_grid_with_gaps_across_the_dateline(select):
    x, y = np.meshgrid(np.arange(-7, 7, 0.2), np.arange(7, -7, -0.2))
    grid = Grid((0.8 * x - 0.6 * y + 360) % 360 - 180, -20 + 0.6 * x + 0.8 * y)
    fields = cyclone(grid, -179.43, -20.77)
    for values in fields.values():
        values[grid.lat > -18.5] = np.nan
    assert miss(grid, select(fields), (179, -20), (-179.43, -20.77)) < 0.2 * 111e3 / 3


def test_a_deeper_terrain_low_does_not_draw_the_centre():
    grid = window(-80, 25, 0.25)
    fields = cyclone(grid, -82.1, 24.3)
    fields["msl"] -= 9000 * np.exp(-((grid.lon + 79.5) ** 2 + (grid.lat[:, None] - 25) ** 2) / 0.2)
    assert miss(grid, fields, (-80, 25), (-82.1, 24.3)) < 3e3


def test_the_nearer_of_two_like_storms_is_chosen():
    grid = window(-80, 25, 0.25)
    near, far = cyclone(grid, -81, 25), cyclone(grid, -76, 26, peak=48)
    fields = {name: near[name] + far[name] for name in near}
    assert miss(grid, fields, (-80, 25), (-81, 25)) < 10e3


def test_useless_pressure_leaves_the_wind_to_decide():
    grid = window(-80, 25, 0.25)
    for value in (np.nan, 101_300):
        fields = cyclone(grid, -81.1, 25.2) | {"msl": np.full(grid.shape, value, np.float32)}
        assert miss(grid, fields, (-80, 25), (-81.1, 25.2)) < 3e3


GRID = window(-80, 25, 0.25)
LOW, ZERO = cyclone(GRID, -80, 25), np.zeros(GRID.shape, np.float32)
NOISE = np.random.default_rng(4).normal(0, 3, (2, *GRID.shape))


@pytest.mark.parametrize("select", [dict, wind_only])
@pytest.mark.parametrize(
    "fields",
    [
        pytest.param(LOW | {"u10": ZERO, "v10": ZERO}, id="calm"),
        pytest.param(LOW | {"u10": ZERO + 12, "v10": ZERO}, id="terrain low"),
        pytest.param(LOW | {"u10": NOISE[0], "v10": NOISE[1]}, id="noise"),
        pytest.param(LOW | {"u10": -LOW["u10"], "v10": -LOW["v10"]}, id="anticyclone"),
        pytest.param(
            LOW | {"u10": ZERO + 15 * np.tanh(2 * (25 - GRID.lat[:, None])), "v10": ZERO},
            id="front",
        ),
        pytest.param(cyclone(GRID, -80, 31), id="too far"),
        pytest.param(dict.fromkeys(LOW, ZERO * np.nan), id="all missing"),
    ],
)
def test_there_is_no_centre_without_a_closed_cyclone(fields, select):
    assert find_centre(GRID, select(fields), Centre(-80, 25, 0, 0)) is None


@pytest.mark.parametrize("select", [dict, wind_only])
@pytest.mark.parametrize("step", [0.05, 0.25])
@pytest.mark.parametrize("eye", [(-80, 23), (-79.8, 23), (-80, 25), (-79, 26)])
def test_an_eye_at_or_beyond_the_edge_is_not_found(eye, step, select):
    grid = Grid(np.arange(-85, -79.99, step), np.arange(20, 25.01, step))
    assert find_centre(grid, select(cyclone(grid, *eye)), Centre(*eye, 0, 0)) is None
