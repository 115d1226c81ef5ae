"""Implicit laws and dispersion against SciPy's root finder, on formulas written out afresh."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from surgeforce.drag import Conditions, Drag
from surgeforce.drag.physics import phase_speed
from tests.drag.laws import cd_of

G, NU = 9.81, 1.5e-5
TRIALS = np.geomspace(0.005, 30, 60)


def smallest_root(residual):
    values = residual(TRIALS)
    first = np.flatnonzero(values[:-1] * values[1:] <= 0)[0]
    return brentq(residual, TRIALS[first], TRIALS[first + 1], xtol=1e-13)


def log_law_cd(speed, z0):
    return (smallest_root(lambda us: us * np.log(10 / z0(us)) - 0.4 * speed) / speed) ** 2


def exact_phase_speed(period, depth):
    omega = 2 * math.pi / period
    return omega / brentq(lambda k: G * k * math.tanh(k * depth) - omega**2, 1e-6, 1e3, xtol=1e-15)


def donelan(us, speed):
    w = np.minimum((us / 1.06) ** 0.3, 1)
    z1 = 0.011 * us**2 / G + 1.59e-5
    z2 = 10 * np.exp(-9.5 * us ** (-1 / 3)) + 0.11 * NU / np.maximum(us, 0.01)
    return np.clip((1 - w) * z1 + w * z2, 1.27e-7, 2.85e-3)


def edson(us, speed):
    return np.maximum((0.0017 * min(speed, 19) - 0.005) * us**2 / G + 0.11 * NU / us, 1e-12)


@pytest.mark.parametrize(
    ("name", "options", "top", "z0"),
    [
        ("charnock1955", {}, 80, lambda us, speed: 0.012 * us**2 / G),
        ("charnock1955", {"alpha": 0.001}, 80, lambda us, speed: 0.001 * us**2 / G),
        ("charnock1955", {"alpha": 0.05}, 78, lambda us, speed: 0.05 * us**2 / G),
        ("grapes", {}, 28, lambda us, speed: 0.0156 * us**2 / G + 1e-5),
        ("donelan2004", {}, 120, donelan),
        ("edson2013", {}, 80, edson),
    ],
)
def test_wind_laws(name, options, top, z0):
    speeds = np.geomspace(1, top, 150)
    exact = [log_law_cd(speed, lambda us, speed=speed: z0(us, speed)) for speed in speeds]
    for dtype in (np.float32, np.float64):
        np.testing.assert_allclose(cd_of(name, speeds.astype(dtype), options), exact, rtol=1e-5)


def drennan(speed, hs, cp):
    def z0(us):
        return np.clip(3.35 * hs * np.minimum(us / cp, 0.1) ** 3.4 + 0.11 * NU / us, 1e-7, 0.1)

    return log_law_cd(speed, z0)


def edson_waves(speed, hs, cp):
    return log_law_cd(speed, lambda us: np.clip(0.091 * hs * (us / cp) ** 2, 1e-7, 0.1))


def tolman(speed, hs, cp):
    def residual(us):
        r = np.maximum(0, np.log(10 * G / (0.2 * np.sqrt(0.57 * (cp / us) ** -1.5) * speed**2)))
        return (0.021 + 10.4 / (r**1.23 + 1.85)) / 1000 - (us / speed) ** 2

    return (smallest_root(residual) / speed) ** 2


@pytest.mark.parametrize(
    ("name", "solve"),
    [("drennan2003", drennan), ("edson2013_waves", edson_waves), ("tolman_chalikov1996", tolman)],
)
def test_wave_laws(name, solve):
    random = np.random.default_rng(7)
    speed, tp = random.uniform(1, 80, 1200), random.uniform(1, 22, 1200)
    hs, depth = 10 ** random.uniform(-2, 1.5, 1200), 10 ** random.uniform(0, 3.5, 1200)
    cp = list(map(exact_phase_speed, tp, depth))
    exact = list(map(solve, speed, hs, cp))
    for dtype in (np.float32, np.float64):
        result = Drag(name)(Conditions(speed.astype(dtype), hs=hs, tp=tp, depth=depth))
        np.testing.assert_allclose(result.cd, exact, rtol=1e-5)


def test_a_law_with_no_root_rests_on_its_bound():
    on_bound = (0.4 / math.log(10 / 0.1)) ** 2
    assert cd_of("edson2013_waves", 80, hs=10, tp=3) == pytest.approx(on_bound)


def test_dispersion():
    depths = np.geomspace(1, 8000, 200)
    for period in (0.5, 4.0, 12.0, 30.0):
        exact = [exact_phase_speed(period, depth) for depth in depths]
        np.testing.assert_allclose(phase_speed(np.full(200, period), depths), exact, rtol=1e-6)


def test_dispersion_on_land_and_without_a_depth():
    speeds = phase_speed(np.full(3, 10.0), np.array([-4, 0.2, np.nan]))
    np.testing.assert_allclose(speeds, [exact_phase_speed(10, 1)] * 2 + [15.6131], rtol=1e-5)
