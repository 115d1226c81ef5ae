"""What `check` demands of a file: its times and places, and how close its values must be."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import itemgetter
from typing import Any

import numpy as np

from surgeforce.core.arrays import tiles
from surgeforce.core.layouts import Layout, format_place, wrap_longitude
from surgeforce.core.times import format_time

# One time on one target: flat float32 arrays by variable name, a grid's rows south to north.
Fields = Mapping[str, np.ndarray]

_ADCIRC_BACKGROUND = 101_300.0


@dataclass(frozen=True)
class Tolerance:
    """A scalar or a vector, which may differ by ``absolute`` plus ``relative`` of its size.

    Attributes:
        binding: If not, it is only reported.
        beside: The other part of the vector that a scalar belongs to, which counts in its size.
        period: For an angle, a whole turn.
        only_with: A field without which there is nothing to compare, as in a calm lead-in.
    """

    name: str
    units: str
    parts: Callable[[Fields], Sequence[np.ndarray]]
    absolute: float = 0.0
    relative: float = 0.0
    binding: bool = True
    beside: str | None = None
    period: float | None = None
    only_with: str | None = None

    def compare(self, found: Fields, meant: Fields) -> tuple[float, int | None]:
        """The greatest difference and, if any is too great, the point where that is worst."""
        if not found or (self.only_with and self.only_with not in meant):
            return 0.0, None
        ours, theirs = self.parts(meant), self.parts(found)
        sized = [*ours, *([meant[self.beside]] if self.beside and self.beside in meant else [])]
        greatest, worst, point = 0.0, -1.0, None
        for tile in tiles(ours[0].size):
            gaps = [self._gap(a[tile], b[tile]) for a, b in zip(ours, theirs, strict=True)]
            squares = reduce(np.add, map(np.square, gaps))
            # Nearly every tile is settled by this, without a look at any value's size.
            if not (most := float(squares.max())) <= self.absolute**2:
                size = np.sqrt(reduce(np.add, (np.square(part[tile]) for part in sized)))
                if np.isnan(most):
                    undefined = np.isnan(ours[0][tile]) & np.isnan(theirs[0][tile])
                    squares = np.where(undefined, 0, np.fmin(squares, np.inf))
                    most, size = float(squares.max()), np.nan_to_num(size)
                wrong = np.where(squares > (self.absolute + self.relative * size) ** 2, squares, -1)
                if self.binding and wrong.max() > worst:
                    worst, point = float(wrong.max()), tile.start + int(wrong.argmax())
            greatest = max(greatest, most)
        return math.sqrt(greatest), point

    def _gap(self, ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        gap = theirs - ours
        return gap - self.period * np.rint(gap / self.period) if self.period else gap


def _pressure(fields: Fields) -> Sequence[np.ndarray]:
    return [fields["msl"] if "msl" in fields else np.full(fields["taux"].size, _ADCIRC_BACKGROUND)]


def _ustar_along_stress(fields: Fields) -> Sequence[np.ndarray]:
    angle = np.arctan2(fields["tauy"], fields["taux"])
    return fields["ustar"] * np.cos(angle), fields["ustar"] * np.sin(angle)


STRESS = Tolerance("stress", "Pa", itemgetter("taux", "tauy"), 1e-4, 3e-4)
PRESSURE = Tolerance("pressure", "Pa", _pressure, 0.2)
USTAR = Tolerance("u*", "m/s", _ustar_along_stress, 1e-3)
WIND = Tolerance("wind", "m/s", itemgetter("u10", "v10"), 1e-3, 1e-4)
AIR = {
    "t2m": Tolerance("temperature", "K", lambda fields: [fields["t2m"]], 0.01, only_with="t2m"),
    "q2m": Tolerance("humidity", "kg/kg", lambda fields: [fields["q2m"]], 1e-5, only_with="q2m"),
}


def of_wind(wind: str, effect: Tolerance) -> list[Tolerance]:
    """Equivalent wind is held to its effect. Original wind is held to itself."""
    if wind == "equivalent":
        return [effect]
    name = f"the model's own {effect.name}"
    return [WIND, Tolerance(name, effect.units, effect.parts, binding=False)]


# Another processor rounds the same sums differently, and a steep law magnifies that.
_STORED: dict[str, dict[str, Any]] = {
    "taux": {"absolute": 1e-4, "relative": 3e-4, "beside": "tauy"},
    "tauy": {"absolute": 1e-4, "relative": 3e-4, "beside": "taux"},
    "u10": {"absolute": 1e-3, "relative": 1e-4, "beside": "v10"},
    "v10": {"absolute": 1e-3, "relative": 1e-4, "beside": "u10"},
    "msl": {"absolute": 0.2},
    "radius": {"absolute": 2.0, "relative": 1e-5},
    "azimuth": {"absolute": 0.05, "period": 360},
    **{name: {"absolute": 1e-4} for name in ("lon", "lat")},
}


def as_stored(name: str, units: str) -> Tolerance:
    limits = _STORED.get(name, {"absolute": 1e-7, "relative": 3e-4})
    return Tolerance(name, "" if units == "1" else units, lambda fields: [fields[name]], **limits)


_SAME_PLACE = 1e-4


class OutputError(Exception):
    """An output is not what it should be. The message says where."""


def expect(where: str, what: str, found: object, meant: object) -> None:
    if found != meant:
        raise OutputError(f"{where}: {what} is {found}, but should be {meant}")


def expect_times(where: str, found: np.ndarray, meant: np.ndarray) -> None:
    expect(where, "the number of times", found.size, meant.size)
    if (wrong := np.flatnonzero(found != meant)).size:
        first = wrong[0]
        raise OutputError(
            f"{where}: time {first + 1} is {format_time(found[first])}, "
            f"but should be {format_time(meant[first])}"
        )


def expect_places(where: str, lon: np.ndarray, lat: np.ndarray, meant: Layout) -> None:
    expect(where, "the shape of the points", np.broadcast_shapes(lon.shape, lat.shape), meant.shape)
    meant_lon, meant_lat = meant.coordinates()
    same = np.hypot(wrap_longitude(lon - meant_lon), lat - meant_lat) < _SAME_PLACE
    if not same.all():
        point = int(same.argmin())
        x, y = (axis.flat[point] for axis in np.broadcast_arrays(lon, lat))
        raise OutputError(
            f"{where}: the point for {format_place(meant_lon.flat[point], meant_lat.flat[point])} "
            f"is put at ({x:.5f}, {y:.5f})"
        )


def regular_places(
    where: str,
    corner: tuple[float, float],
    steps: tuple[float, float],
    shape: tuple[int, int],
    meant: Layout,
) -> tuple[np.ndarray, np.ndarray]:
    """The axes that a header states, from the south-west, once they are seen to be right."""
    expect(where, "the shape of the grid", shape, meant.shape)
    lon = corner[0] + steps[0] * np.arange(shape[1])
    lat = corner[1] + steps[1] * np.arange(shape[0])
    expect_places(where, lon, lat[:, None], meant)
    return lon, lat
