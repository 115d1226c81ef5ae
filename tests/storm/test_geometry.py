import pickle

import numpy as np
import pytest

from surgeforce.core.layouts import Grid
from surgeforce.storm import Centre, Points, distance, nearest_weights, polar
from tests.storm.tracks import around, turn


@pytest.mark.parametrize("lat", [-90, -62.3, -17.1, 0, 25.4, 45, 80.7, 89.9])
@pytest.mark.parametrize("lon", [-179.99, -75.3, 0.02, 135.7, 359.5])
def test_polar_agrees_with_pyproj(lon, lat):
    random = np.random.default_rng(1)
    centre = Centre(lon, lat, random.uniform(0, 360) + lat, 5.0)
    bearing = random.uniform(0, 360, 3000)
    expected = np.geomspace(5e3, 4000e3, bearing.size).clip(10e3, 2000e3)
    points = around(centre, bearing, expected)
    radius, azimuth = polar(points, centre)
    assert radius.dtype == azimuth.dtype == np.float32
    np.testing.assert_allclose(radius, expected, rtol=2e-4)
    assert np.abs(turn(azimuth - bearing + centre.heading)).max() < 0.01
    np.testing.assert_array_equal(distance(points, centre), radius)


@pytest.mark.parametrize("lat", [0, 20, -45, 90])
def test_distance_keeps_growing_to_the_antipode(lat):
    centre = Centre(30.0, lat, 0.0, 0.0)
    expected = np.linspace(0, 19_950e3, 400)
    for bearing in range(0, 360, 30):
        radius = distance(around(centre, bearing, expected), centre)
        assert (np.diff(radius) >= 0).all()
        np.testing.assert_allclose(radius, expected, rtol=4e-3, atol=1)


def test_azimuth_stays_below_360_dead_ahead_and_at_the_centre():
    centre = Centre(0.0, 10.0, 0.0, 5.0)
    radius, azimuth = polar(Points([0, -1e-9, 1e-9, 0], [12, 12, 12, 10]), centre)
    assert ((azimuth >= 0) & (azimuth < 360)).all()
    assert radius[-1] == 0


@pytest.mark.parametrize("which", [slice(3, 40), np.array([7, 2, 50]), np.arange(77) % 3 == 0])
def test_subsets_of_a_grid_give_the_same_bits_as_the_whole(which):
    grid = Grid(np.linspace(170, 190, 11), np.linspace(-25, -10, 7))
    centre = Centre(-178.0, -17.0, 250.0, 5.0)
    whole = polar(Points(*grid.coordinates()), centre)
    subset = pickle.loads(pickle.dumps(Points.of(grid)))[which]
    np.testing.assert_array_equal(polar(subset, centre), np.array(whole)[:, which])


def test_single_points_give_the_same_bits_as_the_whole():
    centre = Centre(-78.0, 27.0, 250.0, 5.0)
    points = around(centre, np.arange(0, 360, 7.0), 300e3)
    singly = [polar(points[i : i + 1], centre) for i in range(points.size)]
    np.testing.assert_array_equal(np.hstack(singly), polar(points, centre))


def test_weights_follow_the_nearest_storm_without_a_seam():
    x = np.arange(-1000e3, 2000e3, 1e3, dtype=np.float32)
    radii = np.array([np.abs(x - place) for place in (0.0, 900e3, 1050e3)])
    weights = np.array(nearest_weights(list(radii)))
    assert weights.dtype == np.float32
    np.testing.assert_allclose(weights.sum(axis=0), 1, atol=1e-6)
    assert (weights[radii - radii.min(axis=0) >= 200e3] == 0).all()
    assert (weights[0, x <= 350e3] == 1).all()
    assert np.abs(np.diff(weights)).max() < 0.012
