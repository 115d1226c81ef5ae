import numpy as np
import pytest
from pydantic import ValidationError
from pyproj import Geod

from surgeforce.config.weather import Track
from surgeforce.storm.fill import complete
from surgeforce.storm.perturb import SWUNG
from surgeforce.storm.track import Storm
from tests.tracks.synthetic import KT

EARTH = Geod(ellps="WGS84")
WHOLE = {"vmax (m/s)": 40, "pmin": 965, "rmw (km)": 30, "r34_ne (km)": 200, "r64_ne (km)": 40}


@pytest.fixture
def read(save):
    """A storm that moves 100 km along one geodesic every 6 hours, and its heading at each fix."""

    def perturbed(perturb, columns=WHOLE, start=(-86, 24), azimuth=300, km=(0, 100, 200, 300)):
        fixes = [EARTH.fwd(*start, azimuth, 1000 * distance) for distance in km]
        rows = [
            [f"2021-09-14 {6 * n:02}:00", lat, lon, *columns.values()]
            for n, (lon, lat, _) in enumerate(fixes)
        ]
        text = "\n".join(",".join(map(str, row)) for row in [["time,lat,lon", *columns], *rows])
        (track,) = Track(path=save(text), perturb=perturb).read(None)
        return track, np.array([back + 180 for _, _, back in fixes])

    return perturbed


def filled(track):
    return complete(Storm.from_track(track))[0]


@pytest.mark.parametrize(("start", "azimuth"), [((-86, 24), 300), ((179, -18), 100), ((0, 65), 0)])
@pytest.mark.parametrize(
    ("across", "along", "turn", "km"),
    [(40, 0, 90, 40), (-40, 0, -90, 40), (0, -20, 180, 20), (30, 40, 36.87, 50)],
)
def test_a_shift_is_to_the_right_and_ahead(read, start, azimuth, across, along, turn, km):
    track, heading = read({"across": across, "along": along}, start=start, azimuth=azimuth)
    old = track.unperturbed
    bearing, _, metres = EARTH.inv(old.lon, old.lat, track.lon, track.lat)
    np.testing.assert_allclose(metres, km * 1000, atol=1)
    np.testing.assert_allclose((bearing - heading - turn + 180) % 360, 180, atol=0.05)
    assert (abs(track.lon) <= 180).all()
    for name in ("times", "vmax", "pmin", "rmw", "wind_radius"):
        np.testing.assert_array_equal(getattr(track, name), getattr(old, name))
    assert not track.notices


def test_the_note_says_what_changed_and_no_change_leaves_the_track_alone(read):
    track, _ = read({"across": 40, "along": -20, "vmax": 5, "rmw_factor": 1.2})
    note = "Perturbed: 40 km to the right, 20 km behind, 5 m/s stronger, 1.2 times the size."
    assert track.notes == (note,)
    assert read({})[0].unperturbed is None


def test_a_stronger_storm_is_deeper_and_its_gales_reach_farther(read):
    track, _ = read({"vmax": 5})
    np.testing.assert_allclose(track.vmax, 45)
    np.testing.assert_allclose(track.wind_radius[:, 0, 0], 200e3 * (45 / 40) ** 2)
    np.testing.assert_allclose(track.rmw, 30e3)
    # Atkinson and Holliday (1977) is another relation, with the wind in knots and the drop in hPa.
    before, after = ((wind / KT / 6.7) ** (1 / 0.644) for wind in (40, 45))
    np.testing.assert_allclose(965 - track.pmin / 100, after - before, rtol=0.2)


def test_a_weaker_storm_loses_the_isotachs_that_it_no_longer_reaches(read):
    track, _ = read({"vmax": -8})
    assert np.isnan(track.wind_radius[:, 2]).all()
    assert (read({"vmax": -6})[0].wind_radius[:, 2, 0] > 30e3).all()
    weakest, _ = read({"vmax": -50})
    np.testing.assert_allclose(weakest.vmax, 5)
    assert (weakest.pmin < 101_000).all()


def test_a_track_of_pressures_alone_gains_the_wind_that_was_asked_for(read):
    track, _ = read({"vmax": 5}, {"pmin": 965})
    assert np.isnan(track.vmax).all()
    np.testing.assert_allclose(filled(track).vmax - filled(track.unperturbed).vmax, 5, atol=0.05)


@pytest.mark.parametrize("columns", [WHOLE, {"vmax (m/s)": 40}])
def test_size_scales_every_radius_whether_given_or_estimated(read, columns):
    track, _ = read({"rmw_factor": 1.5}, columns)
    np.testing.assert_allclose(filled(track).rmw, 1.5 * filled(track.unperturbed).rmw)
    np.testing.assert_allclose(track.wind_radius, 1.5 * track.unperturbed.wind_radius)


def test_a_track_of_positions_alone_can_be_perturbed(read):
    track, _ = read({"across": 10, "vmax": 5, "rmw_factor": 2}, {})
    assert np.isnan([track.vmax, track.pmin, track.rmw]).all()


def test_a_wide_shift_round_a_sharp_turn_is_doubted(read):
    track, _ = read({"across": 300}, km=(0, 100, 200, 50))
    assert [notice.kind for notice in track.notices] == [SWUNG]


@pytest.mark.parametrize(
    "perturb", [{"rmw_factor": 0}, {"across": 40_000}, {"vmax": "nan"}, {"x": 1}]
)
def test_impossible_changes_are_refused(perturb):
    with pytest.raises(ValidationError):
        Track(path="track.csv", perturb=perturb)
