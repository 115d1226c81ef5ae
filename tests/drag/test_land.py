import math

import numpy as np
import pytest

from surgeforce.drag.adjustments import land_reduction


def factor(u, v, roughness=None, canopy=None, depth=-1.0, cd=0.002):
    u, v = np.float32([u]), np.float32([v])
    return land_reduction(
        u,
        v,
        np.hypot(u, v),
        np.float32([cd]),
        np.float32([depth]),
        None if roughness is None else np.float32([np.broadcast_to(roughness, 12)]),
        None if canopy is None else np.float32([canopy]),
    )[0]


def by_hand(land, speed=20.0, cd=0.002):
    sea = 0.018 / 9.81 * cd * speed**2
    return (land / sea) ** 0.0706 * math.log(10 / land) / math.log(10 / sea)


@pytest.mark.parametrize("toward", [*range(0, 360, 15), 179.999, 180.001, 359.999])
def test_roughness_is_for_the_direction_blown_toward(toward):
    lengths = np.linspace(0.1, 1.2, 12)
    land = np.interp(toward, np.arange(0, 360, 30), lengths, period=360)
    u, v = 20 * math.cos(math.radians(toward)), 20 * math.sin(math.radians(toward))
    assert factor(u, v, lengths) == pytest.approx(by_hand(land), rel=1e-5)


@pytest.mark.parametrize("v", [0.0, -0.0])
def test_due_west_is_the_seventh_value(v):
    assert factor(-20, v, np.eye(12)[6] * 0.5) == pytest.approx(by_hand(0.5), rel=1e-4)


def test_water_drowns_the_roughness():
    assert factor(20, 0, 0.3, depth=3) == pytest.approx(by_hand(0.2), rel=1e-5)
    assert factor(20, 0, 0.3, depth=30) == 1


def test_land_smoother_than_the_sea_does_not_speed_the_wind():
    assert factor(40, 0, 0.001) == 1


def test_canopy_multiplies():
    assert factor(20, 0, canopy=0) == 0
    assert factor(20, 0, 0.3, canopy=0.5) == pytest.approx(by_hand(0.3) / 2, rel=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("roughness", [0.0, 0.5])
def test_a_calm_gives_a_finite_float32(roughness):
    value = factor(0, 0, roughness)
    assert value.dtype == np.float32
    assert 0 < value <= 1
