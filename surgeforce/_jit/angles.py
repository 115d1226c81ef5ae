"""Trigonometry by arithmetic alone, good to the last bit or two of float32.

NumPy's own cannot go into a fused loop. Unless the processor has AVX-512, it also works out inverse
sines and tangents one value at a time.
"""

from math import factorial, pi

import numpy as np

from surgeforce._jit import fused

# Pairs (a, b) for which arctan(x) is x times the sum of a / (x² + b), to 6 parts in 100 million.
# The sum is the rational function that meets arctan(x) / x at Chebyshev's points from 0 to 1.
_ARCTAN_TO_1 = (0.2696628947, 1.209905315), (1.061314246, 2.825777992), (9.950187914, 24.78021562)
# Taylor's series of sin(x) / x and cos(x), in falling powers of x².
_SINE, _COSINE = (
    [(-1) ** (power // 2) / factorial(power) for power in range(last, -1, -2)] for last in (11, 12)
)


def arctan2(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """As ``np.arctan2``, for finite values.

    >>> np.degrees(arctan2(np.array([1, -1, 0]), np.array([1, 0, -2]))).round(4).tolist()
    [45.0, -90.0, 180.0]
    """
    across, up = abs(x) + 1e-30, abs(y)
    from_y_axis = pi / 4 + _arctan_to_1((across - up) / (across + up))
    return np.copysign(pi / 2 - np.copysign(from_y_axis, x), y)


def arc(squared_chord: np.ndarray, radius: float) -> np.ndarray:
    """The length along a circle. A chord that is too long for it is taken as its diameter.

    >>> arc(np.array([0, 1, 4.1]), 1.0).round(3).tolist()
    [0.0, 1.047, 3.142]
    """
    diameter = 2 * radius
    squared_chord = squared_chord.clip(0, diameter**2)
    tangent = np.sqrt(squared_chord) / (diameter + np.sqrt(diameter**2 - squared_chord))
    return 4 * radius * _arctan_to_1(tangent)


@fused
def sin_and_cos(angle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By way of half the angle, where the series are short."""
    half = angle / 2 - pi * np.floor(angle * (0.5 / pi) + 0.5)
    square = half * half
    sine, cosine = half * _series(square, _SINE), _series(square, _COSINE)
    return 2 * sine * cosine, 1 - 2 * sine * sine


def _arctan_to_1(x: np.ndarray) -> np.ndarray:
    square = x * x
    first, second, third = (a / (square + b) for a, b in _ARCTAN_TO_1)
    return (first + second + third) * x


def _series(x: np.ndarray, coefficients: list[float]) -> np.ndarray:
    total = coefficients[0] * x
    for coefficient in coefficients[1:-1]:
        total += coefficient
        total *= x
    return total + coefficients[-1]
