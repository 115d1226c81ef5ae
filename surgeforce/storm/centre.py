"""Find a wind field's own storm centre near the track's.

Places are complex numbers, metres east + i × metres north of the guess, and so are winds.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from surgeforce.core.constants import METRES_PER_DEGREE
from surgeforce.core.layouts import Grid
from surgeforce.storm.geometry import Centre, Points, place_at, polar

# In metres: how far from the guess a centre may lie, and how much around the guess is read.
MAX_OFFSET = 500_000.0
SEARCH_RADIUS = 800_000.0

# In metres: a finer grid is searched at about this spacing, and lows are measured on this scale.
SEARCH_SPACING = 15_000.0
CORE_RADIUS = 60_000.0

RING_RADII = 25_000.0 * 1.5 ** np.arange(6)
MIN_SWIRL = 3.0
CANDIDATES = 3


@dataclass(frozen=True)
class _Ring:
    """The wind on a ring around ``place``, with the ring's mean flow taken out."""

    place: complex
    radius: float
    swirl: float  # mean cyclonic wind, m/s
    strain: float  # equals the swirl along a front, and is zero in a round vortex
    flow: float
    pivot: complex  # the point about which this wind turns

    @property
    def holds_vortex(self) -> bool:
        return (
            self.swirl > max(MIN_SWIRL, self.strain / 0.6, self.flow)
            and abs(self.pivot - self.place) < self.radius / 2
            and abs(self.place) <= MAX_OFFSET
        )

    @property
    def score(self) -> float:
        """Strength, discounted so that the nearer of two like storms wins."""
        return self.swirl / (1 + (abs(self.place) / MAX_OFFSET) ** 2)


@dataclass(frozen=True)
class _Flow:
    """Wind on rows and columns. ``spin`` is 1 where cyclones turn anticlockwise, else -1."""

    places: np.ndarray
    wind: np.ndarray
    spacing: float
    spin: int

    def vorticity(self) -> np.ndarray:
        """Cyclonic vorticity over the core's width, on a grid of any orientation."""
        cells = max(1, round(CORE_RADIUS / self.spacing))

        def across(values: np.ndarray, axis: int) -> np.ndarray:
            index = np.arange(values.shape[axis])
            ahead, behind = (values.take(index + n, axis, mode="clip") for n in (cells, -cells))
            return ahead - behind

        row, column = across(self.places, 1).conj(), across(self.places, 0).conj()
        circulation = (across(self.wind, 1) * column - across(self.wind, 0) * row).real
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.spin * circulation / (row * column.conj()).imag

    def inner_ring(self, place: complex) -> _Ring | None:
        """The smallest ring with wind all the way round that turns nearly as fast as any."""
        radii = np.unique(np.maximum(RING_RADII, 1.5 * self.spacing))[:, None].astype(np.float32)
        offset = self.places - place
        distance = np.abs(offset)
        near = (distance > 0) & (distance < 1.6 * radii[-1]) & np.isfinite(self.wind)
        offset, distance, wind = offset[near], distance[near], self.wind[near]
        outward = offset / distance

        weights = (1 - ((distance / radii - 1) / 0.6) ** 2).clip(0) ** 2
        total = weights.sum(axis=1, keepdims=True)
        weights /= total.clip(1)
        terms = np.array([outward, outward**2, wind, wind * outward.conj(), wind * outward])
        lopsided, squashed, flow, turning, strain = np.einsum("kn,rn->kr", terms, weights)
        whole = (total[:, 0] > 2) & (np.abs(lopsided) < 0.15) & (np.abs(squashed) < 0.25)
        swirl = self.spin * (turning - flow * lopsided.conj()).imag
        whole &= swirl > 0
        if not whole.any():
            return None
        # Wide rings are pulled toward the sea, where the wind is stronger.
        best = (whole & (swirl >= 0.7 * swirl[whole].max())).argmax()
        return _Ring(
            place=place,
            radius=float(radii[best, 0]),
            swirl=float(swirl[best]),
            strain=float(abs(strain[best] - flow[best] * lopsided[best])),
            flow=float(abs(flow[best])),
            pivot=place + _pivot(offset, wind - flow[best], weights[best]),
        )


def find_centre(
    grid: Grid, fields: Mapping[str, np.ndarray], guess: Centre
) -> tuple[float, float] | None:
    """Longitude (±180) and latitude of the closed cyclonic vortex near ``guess``, if there is one.

    ``fields`` holds u10, v10 and perhaps msl on the grid. The centre is that of the pressure low,
    or, where no low lies in such a vortex, the point about which the wind turns.
    """
    if min(grid.shape) < 3:
        return None
    spacing = grid.spacing * METRES_PER_DEGREE
    stride = max(1, min(int(SEARCH_SPACING / spacing), min(grid.shape) // 40))
    thinned = np.s_[::stride, ::stride]
    flow = _Flow(
        places=_places(grid, thinned, guess),
        wind=(fields["u10"][thinned] + 1j * fields["v10"][thinned]).astype(np.complex64),
        spacing=spacing * stride,
        spin=guess.spin,
    )
    vorticity = flow.vorticity()

    def candidates(field: np.ndarray) -> Iterator[tuple[int, int]]:
        """The field's local minima that are near enough and turn the most."""
        rows, columns = np.nonzero(_is_minimum(field) & (np.abs(flow.places) < 1.1 * MAX_OFFSET))
        order = np.argsort(-vorticity[rows, columns])[:CANDIDATES]
        return zip(rows[order], columns[order], strict=True)

    def by_pressure() -> Iterator[_Ring | None]:
        if "msl" in fields:
            for row, column in candidates(fields["msl"][thinned]):
                place = _middle_of_low(grid, fields["msl"], row * stride, column * stride, guess)
                yield None if place is None else flow.inner_ring(place)

    def by_rotation() -> Iterator[_Ring | None]:
        for cell in candidates(-vorticity):
            yield _follow_pivot(flow, complex(flow.places[cell]))

    for rings in (by_pressure(), by_rotation()):
        if vortices := [ring for ring in rings if ring and ring.holds_vortex]:
            best = max(vortices, key=lambda ring: ring.score)
            (lon,), (lat,) = place_at(np.array([best.place]), guess.lon, guess.lat)
            return float(lon), float(lat)
    return None


def _is_minimum(field: np.ndarray) -> np.ndarray:
    """Where a value is no higher than any of its eight neighbours. Never at an edge or a gap."""
    padded = np.pad(field, 1, constant_values=np.nan)
    lowest = np.minimum(np.minimum(padded[:-2], padded[1:-1]), padded[2:])
    return field <= np.minimum(np.minimum(lowest[:, :-2], lowest[:, 1:-1]), lowest[:, 2:])


def _middle_of_low(
    grid: Grid, pressure: np.ndarray, row: int, column: int, guess: Centre
) -> complex | None:
    """The centroid of a low, below the highest isobar that closes in a box around it.

    Unlike the lowest cell, this is steady in an eye whose floor is flat or noisy.
    """
    for width in (CORE_RADIUS, 3 * CORE_RADIUS):
        cells = max(2, round(width / (grid.spacing * METRES_PER_DEGREE)))
        box = np.s_[
            max(row - cells, 0) : row + cells + 1, max(column - cells, 0) : column + cells + 1
        ]
        low = pressure[box].astype(np.float64)
        rim = np.fmin.reduce(np.concatenate([low[0], low[-1], low[:, 0], low[:, -1]]))
        depth = np.fmax(rim - low, 0)
        # Under 1 hPa, the box may hold only a dimple in the floor of a wide eye.
        if depth.max() > 100:
            break
    if not depth.any():
        return None
    return complex(np.average(_places(grid, box, guess), weights=depth**2))


def _follow_pivot(flow: _Flow, place: complex) -> _Ring | None:
    """Move a ring until its wind turns about its own middle. None if it runs off the grid."""
    for _ in range(8):
        ring = flow.inner_ring(place)
        if ring is None or ring.swirl < MIN_SWIRL / 2:
            return None
        if abs(ring.pivot - place) < 0.01 * ring.radius:
            return replace(ring, place=ring.pivot)
        place = ring.pivot
    return ring


def _pivot(places: np.ndarray, wind: np.ndarray, weights: np.ndarray) -> complex:
    """The point that lies closest to all the lines drawn square to the wind."""
    components = np.array([wind.real, wind.imag], np.float64)
    normal = np.einsum("in,jn->ij", components * weights, components)
    along = np.einsum("in,n->i", components, weights * (places * wind.conj()).real)
    return complex(*np.linalg.lstsq(normal, along)[0])


def _places(grid: Grid, part: tuple[slice, slice], guess: Centre) -> np.ndarray:
    lon, lat = (coordinate[part] for coordinate in grid.coordinates())
    radius, bearing = polar(Points(lon, lat), Centre(guess.lon, guess.lat, 0.0, 0.0))
    bearing = np.radians(bearing)
    return (radius * (np.sin(bearing) + 1j * np.cos(bearing))).reshape(lon.shape)
