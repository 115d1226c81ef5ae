"""Blank records and spikes, on synthetic wind."""

import numpy as np
import pytest

from surgeforce.readers.gridded.source import find_spike, is_blank_record
from surgeforce.readers.gridded.wind import wind_source


def breeze(shape=(9, 9)):
    noise = np.random.default_rng(0).normal(size=(2, *shape))
    return np.float32(8 + noise[0]), np.float32(6 + noise[1])


def test_only_a_record_of_zeros_is_blank():
    zero = np.zeros((4, 5), np.float32)
    gappy, faint = zero.copy(), zero.copy()
    gappy[2], faint[0, 0] = np.nan, 0.01
    assert is_blank_record(zero, zero) and is_blank_record(gappy, gappy)
    assert is_blank_record(zero + 3e-4, gappy - 2e-4)  # as 16-bit packing leaves a zero
    for u, v in [(zero, faint), (zero, zero + 9), (zero + np.nan,) * 2, (zero[:0],) * 2]:
        assert not is_blank_record(u, v) and find_spike(u, v) is None


@pytest.mark.parametrize("spike", [(102, 77), (0, -128), (-60, 0)])
@pytest.mark.parametrize("at", [(4, 4), (0, 3), (5, 8), (1, 1)])
def test_a_spike_is_found(spike, at):
    u, v = breeze()
    assert find_spike(u, v) is None
    u[at], v[at] = spike
    u[7, 2] = np.nan
    assert find_spike(u, v) == at


def test_a_spike_in_a_corner_or_a_small_cluster():
    u, v = np.full((2, 9, 9), 7, np.float32)
    u[0, 0] = 128
    assert find_spike(u, v) == (0, 0)
    u[0, 0], u[4:6, 4:6], u[4, 5] = 7, 90, 128
    assert find_spike(u, v) == (4, 5)


@pytest.mark.parametrize("spacing", [3, 12, 28, 55, 110, 280])
def test_a_hurricane_is_no_spike_on_any_grid(spacing):
    random = np.random.default_rng(spacing)
    for _ in range(300):
        peak, rmw, b = random.uniform([35, 10, 1], [85, 60, 2.2])
        # One point lies in the eyewall, anywhere in the window.
        centre = spacing * (random.integers(9) + 1j * random.integers(9))
        centre += rmw * np.exp(2j * np.pi * random.random())
        offset = spacing * np.add.outer(1j * np.arange(9), np.arange(9)) - centre
        shape = (rmw / abs(offset)) ** b
        turning = np.exp(1j * np.radians(random.choice([-110, 110])))
        wind = peak * np.sqrt(shape * np.exp(1 - shape)) * turning * offset / abs(offset) + 5
        assert find_spike(np.float32(wind.real), np.float32(wind.imag)) is None


@pytest.mark.parametrize(
    "files",
    ["ian2022_*.grib", "katrina2005_wrf*", "eloise2021_*", "laura2020_*", "arome*", "era5_global*"],
)
def test_real_storms_draw_nothing_however_coarse(samples, files):
    source = wind_source(samples / "wind" / files)
    for step in range(source.times.size):
        u, v = source.read(step, ["u10", "v10"]).values()
        row, column = np.unravel_index(np.hypot(u, v).argmax(), u.shape)
        for stride in (1, 2, 4, 10):
            coarse = slice(row % stride, None, stride), slice(column % stride, None, stride)
            assert (
                not is_blank_record(u[coarse], v[coarse])
                and find_spike(u[coarse], v[coarse]) is None
            )
