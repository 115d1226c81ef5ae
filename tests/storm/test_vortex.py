import pickle

import numpy as np
import pytest

from surgeforce.core.constants import BACKGROUND_PRESSURE, KNOT
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid
from surgeforce.storm import VORTEX_MODELS, Points, Vortex
from surgeforce.storm.vortex import PROFILES
from tests.storm.tracks import (
    BEARINGS,
    GEOD,
    OUTWARD,
    RADII,
    TEN_MINUTES,
    after,
    around,
    cyclone,
    hurricane,
    make_storm,
    sample,
    turn,
)

each_model = pytest.mark.parametrize("model", VORTEX_MODELS)
each_profile = pytest.mark.parametrize("model", PROFILES)


@each_profile
@pytest.mark.parametrize("radii", [None, RADII])
@pytest.mark.parametrize("reading", ["mean", "maximum"])
def test_the_peak_and_central_pressure_are_the_tracks(model, radii, reading):
    vortex = Vortex(hurricane(radii=radii), model=model, radii=reading)
    speed, _, pressure = sample(vortex, BEARINGS, OUTWARD)
    bearing, step = np.unravel_index(speed.argmax(), speed.shape)
    assert speed.max() == pytest.approx(0.93 * 55, rel=1e-3)
    assert (BEARINGS[bearing, 0], OUTWARD[step]) == (90, 40e3)
    if reading == "maximum":
        assert speed[54].max() == pytest.approx(0.93 * 55 - 2 * 0.55 * 5.13, abs=0.05)
    else:  # Avenas et al. (2023)
        assert speed[:, 20].mean() == pytest.approx(0.93 * (0.6967 * 55 + 6.1992), rel=0.02)
    np.testing.assert_allclose(pressure[:, 0], 94_000)
    assert (np.diff(pressure) >= 0).all()
    assert (np.diff(speed[:, 25:]) <= 1e-4).all()
    assert speed[:, 0].max() < 1e-6
    # Both have all but reached the background before the vortex ends.
    assert speed[:, OUTWARD > 1490e3].max() < 0.01
    np.testing.assert_allclose(pressure[:, OUTWARD > 1490e3], BACKGROUND_PRESSURE, atol=2)


def test_holland1980_is_the_papers_gradient_wind_and_pressure():
    storm = hurricane(lat=25, pouter=101_300, vmax=60, attrs=TEN_MINUTES)
    radius = np.array([40e3, 60e3, 100e3, 200e3, 400e3])
    speed, _, pressure = sample(Vortex(storm, model="holland1980", radii="maximum"), 10, radius)
    drop, density, f = 7300, 1.15, 2 * 7.292e-5 * np.sin(np.radians(25))
    b = density * np.e * (60 / 0.9) ** 2 / drop
    power = (40e3 / radius) ** b
    wind = np.sqrt(b * drop / density * power * np.exp(-power) + (radius * f / 2) ** 2)
    wind -= radius * f / 2
    np.testing.assert_allclose(speed, 60 * wind / wind[0], atol=0.5)
    np.testing.assert_allclose(pressure, 94_000 + drop * np.exp(-power), atol=10)


def test_holland2010_is_the_papers_profile_for_one_outer_wind():
    storm = hurricane(lat=25, pouter=101_000, radii={17.0: 200e3}, attrs=TEN_MINUTES)
    radius = np.array([20e3, 30e3, 40e3, 60e3, 100e3, 150e3, 200e3])
    speed, _, _ = sample(Vortex(storm, radii="maximum"), 200, radius)
    power = (40e3 / radius) ** (1.15 * np.e * 55**2 / 7000)
    shape = power * np.exp(1 - power)
    outermost = np.log(17 / 55) / np.log(shape[-1])
    x = 0.5 + (radius - 40e3).clip(0) * (outermost - 0.5) / 160e3
    np.testing.assert_allclose(speed, 55 * shape**x, rtol=5e-3)


@pytest.mark.parametrize(
    ("model", "given"),
    [
        ("rankine", RADII),
        ("gahm", RADII),
        ("holland2010", RADII),
        ("holland1980", {34 * KNOT: RADII[34 * KNOT]}),
    ],
)
@pytest.mark.parametrize(("reading", "share"), [("mean", 0.85), ("maximum", 1)])
@pytest.mark.parametrize("lat", [(24, 25, 26), (-24, -24.5, -25)])
def test_each_model_meets_as_many_wind_radii_as_it_has_freedom_for(
    model, given, lat, reading, share
):
    storm = hurricane(lat, (-78, -79, -80), radii=given)
    vortex = Vortex(storm, model=model, radii=reading, wind_factor=0.93)
    for isotach, radii in given.items():
        speed, _, _ = sample(vortex, np.array([45, 135, 225, 315]), share * np.array(radii))
        np.testing.assert_allclose(speed, 0.93 * isotach, atol=0.7)


def test_a_steady_outer_radius_stays_put_while_the_eyewall_contracts():
    storm = hurricane(rmw=[150e3, 30e3, 30e3], radii={20.0: 300e3}, attrs=TEN_MINUTES)
    speed, _, _ = sample(Vortex(storm, radii="maximum"), 45, 300e3, hours=3)
    assert speed == pytest.approx(20, rel=0.01)


@each_model
def test_the_wind_spirals_in_by_25_degrees_from_true_north_at_any_latitude(model):
    vortex = Vortex(hurricane(lat=65, lon=179), model=model)
    points = around(vortex.storm.at(after(6)), BEARINGS, 900e3)
    ones = np.ones(points.size)
    inward = GEOD.inv(points.lon, points.lat, 179 * ones, 65 * ones)[0]
    _, direction, _ = sample(vortex, BEARINGS, 900e3)
    np.testing.assert_allclose(turn(direction.ravel() - inward), 65, atol=0.1)


@each_model
def test_the_south_mirrors_the_north(model):
    lon, lat = (-78, -79, -80), np.array([24, 25, 26])
    mirrored = {isotach: np.array(radii)[[1, 0, 3, 2]] for isotach, radii in RADII.items()}
    north = Vortex(hurricane(lat, lon, radii=RADII), model=model)
    south = Vortex(hurricane(-lat, lon, radii=mirrored), model=model)
    points = around(north.storm.at(after(4)), BEARINGS, OUTWARD[::10])
    above = north.fields(points, after(4))
    below = south.fields(Points(points.lon, -points.lat), after(4))
    for name, sign in (("u10", 1), ("v10", -1), ("msl", 1)):
        np.testing.assert_allclose(sign * below[name], above[name], rtol=1e-6, atol=2e-3)


@each_model
def test_nothing_jumps_in_time_or_azimuth_as_isotachs_come_and_go(model):
    gap = [np.nan] * 4
    radii = {34 * KNOT: [gap, [200e3, 0, 0, 90e3], RADII[34 * KNOT]], 33: [gap, gap, [70e3] * 4]}
    storm = hurricane(vmax=[15, 25, 55], pmin=[100_500, 99_500, 95_000], radii=radii)
    vortex = Vortex(storm, model=model)
    speed = np.array([sample(vortex, BEARINGS, 120e3, hours)[0] for hours in np.arange(121) / 10])
    assert np.abs(np.diff(speed, axis=0)).max() < 0.6
    assert np.abs(speed - np.roll(speed, 1, axis=1)).max() < 1.5


@each_model
def test_it_is_calm_long_after_the_track_and_far_away(model):
    vortex = Vortex(hurricane(), model=model)
    for points, hours in ((Points([-80], [26.3]), 18), (Points([100], [-25]), 6)):
        fields = vortex.fields(points, after(hours))
        assert [values[0] for values in fields.values()] == [0, 0, BACKGROUND_PRESSURE]


@pytest.mark.parametrize(
    ("period", "setting", "factor"),
    [(None, None, 0.93), (60, None, 0.93), (120, None, 0.95), (600, None, 1), (600, 0.88, 0.88)],
)
def test_the_averaging_period_sets_the_factor(period, setting, factor):
    storm = hurricane(attrs={"averaging_period": period})
    vortex = Vortex(storm, model="holland2010", wind_factor=setting)
    assert sample(vortex, 90, 40e3)[0] == pytest.approx(55 * factor, rel=1e-3)
    assert f"× {factor:g}," in vortex.notes[0]


def test_missing_size_and_pressure_come_from_the_published_relations():
    vortex = Vortex(make_storm([0, 6, 12], -80, 25, vmax=50), model="holland2010")
    speed, _, pressure = sample(vortex, 0, np.arange(0, 100e3, 100))
    assert speed.argmax() / 10 == pytest.approx(46.4 * np.exp(-0.0155 * 50 + 0.0169 * 25), abs=0.5)
    drop = 1010 - pressure[0] / 100
    b = -4.4e-5 * drop**2 + 0.01 * drop - 0.014 * 25 + 1
    assert np.sqrt(b * drop * 100 / (1.15 * np.e)) == pytest.approx(50, abs=0.05)
    assert "central pressure from wind (Holland 2008) at 3 of 3 fixes" in vortex.notes
    assert any("Willoughby" in note for note in vortex.notes)

    back = Vortex(make_storm([0, 6, 12], -80, 25, pmin=pressure[0]), model="holland2010")
    np.testing.assert_allclose(sample(back, 0, np.arange(0, 100e3, 100))[0], speed, atol=0.05)
    assert "maximum wind from pressure (Holland 2008) at 3 of 3 fixes" in back.notes


def test_a_short_gap_is_interpolated_rather_than_estimated():
    storm = hurricane(pmin=[94_000, np.nan, 96_000], rmw=[80e3, np.nan, 100e3])
    vortex = Vortex(storm, model="holland2010")
    speed, _, pressure = sample(vortex, 90, OUTWARD)
    assert (OUTWARD[speed.argmax()], pressure[0]) == (90e3, 95_000)
    assert "central pressure interpolated in time at 1 of 3 fixes" in vortex.notes


def test_the_vortex_has_its_full_strength_from_the_first_fix_that_has_a_strength():
    storm = hurricane(vmax=[np.nan, 30, 40], pmin=np.nan)
    vortex = Vortex(storm, model="holland2010")
    assert sample(vortex, 90, 40e3, hours=0)[0] == 0
    assert sample(vortex, 90, 40e3, hours=6)[0] == pytest.approx(27.9, rel=1e-3)
    assert any("neither wind nor pressure" in note for note in vortex.notes)


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"vmax": np.nan, "pmin": np.nan}, {}, "test.csv: TEST has neither"),
        ({"attrs": {"vmax_fault": "vmax has no unit"}}, {}, "vmax has no unit"),
        ({"attrs": {"rmw_fault": "rmw has no unit"}}, {}, "rmw has no unit"),
        ({}, {"model": "holand2010"}, "Did you mean 'holland2010'"),
        ({}, {"radii": "max"}, "vortex.radii is 'max'"),
        ({}, {"wind_factor": 0}, "vortex.wind_factor is 0"),
        ({}, {"blend_radius": np.nan}, "vortex.blend_radius is nan"),
    ],
)
def test_faults_are_raised_by_the_vortex_and_not_before(changes, settings, message):
    storm = hurricane(**changes)
    with pytest.raises(InputError, match=message):
        Vortex(storm, **{"model": "holland2010"} | settings)


@each_profile
@pytest.mark.parametrize(("ambient", "drop"), [(101_300, 3000), (100_200, 4000), (102_200, 9500)])
def test_a_blend_has_one_eye_and_no_ridge_or_calm_ring(model, ambient, drop):
    vortex = Vortex(hurricane(radii=RADII), model=model)
    points = around(vortex.storm.at(after(6)), BEARINGS, OUTWARD)
    layout = Grid(points.lon[None], points.lat[None])
    gridded = cyclone(layout, -80, 25, peak=30, rmw=90e3, drop=drop, ambient=ambient)
    gridded["gust"] = 1.4 * np.hypot(gridded["u10"], gridded["v10"])
    fields = {name: values.ravel().copy() for name, values in gridded.items()}
    vortex.blend(points, after(6), fields)

    far = np.tile(OUTWARD > 401e3, BEARINGS.size)
    for name, values in gridded.items():
        np.testing.assert_array_equal(fields[name][far], values.ravel()[far])
    u, v, pressure, gust = (values.reshape(BEARINGS.size, -1) for values in fields.values())
    speed = np.hypot(u, v)
    assert speed.max() == pytest.approx(0.93 * 55, rel=1e-3)
    weaker = np.minimum(sample(vortex, BEARINGS, OUTWARD)[0].ravel(), gridded["gust"].ravel() / 1.4)
    assert (speed.ravel() >= 0.99 * weaker - 1e-4).all()
    assert (gust >= 1.19 * speed - 1e-4).all()
    np.testing.assert_allclose(pressure[:, 0], 94_000)
    assert np.diff(pressure).min() >= -0.02
    assert np.diff(pressure[:, 100:]).max() < 50


def test_a_blend_is_the_same_in_tiles_and_after_pickling():
    vortex = Vortex(hurricane(radii=RADII), model="holland2010", blend_radius=600e3)
    grid = Grid(np.arange(-88, -72, 0.1), np.arange(17, 33, 0.1))
    points = Points.of(grid)
    whole, tiled = ({n: v.ravel() for n, v in cyclone(grid, -80, 25).items()} for _ in range(2))
    vortex.blend(points, after(7), whole)
    copy = pickle.loads(pickle.dumps(vortex))
    for start in range(0, points.size, 999):
        tile = slice(start, start + 999)
        copy.blend(points[tile], after(7), {name: values[tile] for name, values in tiled.items()})
    for name, values in whole.items():
        np.testing.assert_array_equal(tiled[name], values)


def test_the_default_is_powers_of_the_radius():
    vortex = Vortex(hurricane(radii=RADII))
    radius = np.array([8e3, 16e3, 0.85 * 160e3, 0.85 * np.sqrt(160e3 * 300e3), 260e3, 290e3])
    speed, _, _ = sample(vortex, 45, radius)
    powers = np.diff(np.log(speed)) / np.diff(np.log(radius))
    assert powers[0] == pytest.approx(0.4067 + 0.0144 * 55 / 0.9 - 0.0038 * 25, rel=0.02)
    assert powers[2] == pytest.approx(np.log(34 / 50) / np.log(300 / 160), rel=0.02)
    assert powers[4] == pytest.approx(-0.6, rel=0.05)


def test_the_defaults_pressure_is_in_gradient_balance_with_its_wind():
    radius = np.arange(20e3, 900e3, 4e3)
    speed, _, pressure = sample(Vortex(hurricane(lat=25, radii=RADII)), BEARINGS, radius)
    wind, f = speed.mean(axis=0) / 0.9, 2 * 7.292e-5 * np.sin(np.radians(25))
    density = np.gradient(pressure[0], radius) / (wind**2 / radius + f * wind)
    np.testing.assert_allclose(density[1:-1], np.median(density), rtol=0.08)


@pytest.mark.parametrize("blank", [0, np.nan, 30e3])
def test_a_quadrant_that_lacks_an_isotach_stays_below_it_and_the_peak_moves(blank):
    radii = {34 * KNOT: RADII[34 * KNOT], 64 * KNOT: [blank, blank, 70e3, 80e3]}
    speed, _, _ = sample(Vortex(hurricane(vmax=40, radii=radii)), BEARINGS, OUTWARD)
    assert speed[9:28].max() < 0.93 * 64 * KNOT
    assert speed.max() == pytest.approx(0.93 * 40, rel=2e-3)


@each_model
@pytest.mark.parametrize(("end", "way"), [(0, -1), (12, 1)])
def test_the_vortex_fades_where_its_track_ends(model, end, way):
    vortex = Vortex(hurricane(radii=RADII), model=model)
    hours = end + way * np.arange(0, 6.1, 0.25)
    speed, _, pressure = np.transpose([sample(vortex, 90, 60e3, hour) for hour in hours])
    assert speed[0] == pytest.approx(sample(vortex, 90, 60e3)[0], rel=0.01)
    for values in (speed, BACKGROUND_PRESSURE - pressure):
        steps = -np.diff(values) / values[0]
        assert values[-1] == 0 and steps.min() > 0 and steps.max() < 0.07


def forecast(hours, **columns):
    """A storm whose first fix alone has a pressure, an outer isobar and an eyewall."""
    first = {"pmin": 95_000, "pouter": 100_400, "rmw": 200e3}
    given = {name: [value] + [np.nan] * (len(hours) - 1) for name, value in first.items()}
    return make_storm(hours, -72, 34 + 0.1 * np.array(hours), **given | columns)


def test_estimates_carry_on_from_the_given_values():
    vortex = Vortex(forecast([0, 3, 12, 24, 96], vmax=[35, 35, 35, 35, 12]))
    profiles = [sample(vortex, 90, OUTWARD, hours) for hours in (3, 12, 24, 96)]
    least = [pressure[0] for _, _, pressure in profiles]
    np.testing.assert_allclose(least[:3], 95_000, atol=100)
    assert least[3] > 99_300
    eyewalls = [OUTWARD[speed.argmax()] for speed, _, _ in profiles]
    assert 180e3 < eyewalls[0] < 200e3 and eyewalls[3] < 100e3


def test_a_depressions_error_does_not_grow_with_the_hurricane():
    alone = Vortex(forecast([0, 72], vmax=[12, 60], pmin=np.nan))
    carried = Vortex(forecast([0, 72], vmax=[12, 60], pmin=[99_400, np.nan]))
    assert 0 < sample(alone, 0, 0, 72)[2] - sample(carried, 0, 0, 72)[2] < 1000


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (
            None,
            [
                [-49.63659, 14.24806, 2.380546],
                [6.72814, -13.699, 4.961338],
                [96653.68, 99850.15, 101101.9],
            ],
        ),
        (
            "holland1980",
            [
                [-49.1969, 15.55659, 1.550868],
                [6.668541, -14.9571, 3.232191],
                [96503.64, 100168.1, 101191.0],
            ],
        ),
    ],
)
def test_the_maximum_radii_give_the_values_of_version_0_1(model, values):
    radii = RADII | {64 * KNOT: [90e3, 80e3, np.nan, 70e3]}
    storm = hurricane(lon=(-78, -79, -80), pmin=[94_000, 95_000, np.nan], radii=radii)
    vortex = Vortex(storm, model=model, radii="maximum")
    points = Points([-79.2, -80.5, -76.0], [25.6, 24.9, 21.0])
    np.testing.assert_allclose(list(vortex.fields(points, after(8)).values()), values, rtol=2e-5)
    assert not vortex.fields(points, after(12.25))["u10"].any()
