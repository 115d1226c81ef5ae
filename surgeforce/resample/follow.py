"""Moving fields along with the storms in them, before they are weighted in time.

A point near a storm takes, from each neighbouring field, the value at the same place relative to
that field's storm. Farther out the displacement fades, which leaves plain interpolation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from surgeforce._jit import fused
from surgeforce.core.arrays import Subset, dot, tiles
from surgeforce.core.layouts import wrap_longitude
from surgeforce.core.times import bracketing
from surgeforce.resample.bilinear import AxisWeights, Placement, Stencil, position_of
from surgeforce.resample.layer import Frame, Window
from surgeforce.storm import Centre, Points, Storm, distance, nearest_weights
from surgeforce.storm.geometry import fade
from surgeforce.storm.track import Timeline

# The fade is wide enough that a displacement of 500 km does not fold the field over itself.
FULL_RADIUS = 500_000.0
FADED_RADIUS = 1_300_000.0

WIND = ("u10", "v10")
# In m/s: two winds that differ by less than this are much alike.
NOISE = 2.0
# How much a disagreement counts against following. It was chosen on hindcasts of Sandy and Ian.
DOUBT = 3.0


@dataclass(frozen=True)
class DisplacedPoints:
    """Some points of one tile of a target, and the share of each storm's move that they make."""

    target: Points
    tile: slice
    some: Subset
    pulls: Sequence[np.ndarray]

    def pick(self, values: np.ndarray) -> np.ndarray:
        """Select the values at the displaced points."""
        return self.some.pick(values[self.tile])

    def put(self, values: np.ndarray, displaced: np.ndarray) -> None:
        self.some.put(values[self.tile], displaced)

    def by(self, moves: np.ndarray) -> np.ndarray:
        """How far each point goes along one axis, as float32, given how far each storm does."""
        return dot(self.pulls, moves.tolist())

    def places(self, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where they are sampled, given each storm's move in degrees east and north."""
        east, north = moves.T
        return self.pick(self.target.lon) + self.by(east), self.pick(self.target.lat) + self.by(
            north
        )


@dataclass(frozen=True)
class Shift:
    """The storms at one time, and the degrees (field, storm, east and north) to each field's."""

    centres: Sequence[Centre]
    moves: np.ndarray

    def pulled(self, points: Points, enough: float = 1.0) -> Iterator[DisplacedPoints]:
        """The points that move, tile by tile. If that is ``enough`` of a tile, it is all of it."""
        for tile in tiles(points.size):
            radii = [distance(points[tile], centre) for centre in self.centres]
            near = reduce(np.minimum, radii) < FADED_RADIUS
            some = Subset(near if np.count_nonzero(near) < enough * near.size else None)
            radii = [*map(some.pick, radii)]
            pulls = [fade(radius, FULL_RADIUS, FADED_RADIUS) for radius in radii]
            if len(pulls) > 1:
                pulls = [*map(np.multiply, nearest_weights(radii), pulls)]
            yield DisplacedPoints(points, tile, some, pulls)


@dataclass(frozen=True)
class Following:
    """Which storms the fields are moved along with, and where to.

    Attributes:
        wanted: Each storm, where it is to appear.
        found: The same storms, where the fields have them. They differ when a vortex is put on
            the track and the field's own eye must be brought under it.
        in_time: Whether to follow storms between times, or only to bring them into place.
        fades: Whether a storm is let go gradually beyond its track's ends, as its vortex is.
    """

    wanted: Sequence[Storm]
    found: Sequence[Storm]
    in_time: bool
    fades: bool = False

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline(self.wanted)

    @cached_property
    def relocates(self) -> bool:
        return self.wanted != self.found

    def shift(self, time: np.datetime64, field_times: np.ndarray) -> Shift | None:
        """What brings the fields of these times to this one, or None when nothing moves."""
        centres, moves = [], []
        for index in self._timeline.at(time):
            wanted, found = self.wanted[index], self.found[index]
            if centre := wanted.at(time):
                centres.append(centre)
                moves.append(self._moves(centre, found, time, field_times))
            elif self.fades and found is not wanted:
                presence, held = wanted.presence(time)
                if presence and (centre := wanted.at(held)):
                    centres.append(centre)
                    held_times = np.full(field_times.size, held)
                    moves.append(presence * self._moves(centre, found, held, held_times))
        return Shift(centres, np.swapaxes(moves, 0, 1)) if moves and np.any(moves) else None

    def _moves(
        self, centre: Centre, found: Storm, time: np.datetime64, field_times: np.ndarray
    ) -> np.ndarray:
        """Degrees east and north from the centre to the storm in each field."""
        lon, lat, *_ = found.motion(field_times)
        if not self.in_time or np.isnan(lat).any():
            lon, lat, *_ = found.motion(np.full(field_times.size, time))
        return np.column_stack([wrap_longitude(lon - centre.lon), lat - centre.lat])

    def greatest_move(self, field_times: np.ndarray) -> float:
        """A bound, in degrees, on how far from a point its samples are taken."""
        greatest = 0.0
        for wanted, found in zip(self.wanted, self.found, strict=True):
            during = bracketing(field_times, wanted.times)
            times = np.union1d(during.clip(wanted.times[0], wanted.times[-1]), wanted.times)
            here, there = (np.array(storm.motion(times)[:2]) for storm in (wanted, found))
            legs = np.abs(wrap_longitude(np.diff(there))).max(axis=0)
            travelled = np.interp(
                during.astype(float), times.astype(float), np.r_[0, legs.cumsum()]
            )
            apart = np.abs(wrap_longitude(there - here)).max()
            greatest = max(greatest, apart + self.in_time * np.diff(travelled).max(initial=0))
        return float(greatest)


@fused
def squared_gap(first: Frame, second: Frame) -> np.ndarray:
    """The square of the vector between two winds."""
    gap = [first[name] - second[name] for name in WIND]
    return dot(gap, gap)


@fused
def confidence(
    unmoved: Sequence[Frame],
    displaced: Sequence[Frame],
    linear: Frame,
    followed: Frame,
    trust: np.ndarray,
) -> np.ndarray:
    """The share that following gets against linear interpolation, point by point.

    Not everything near a storm travels with it: the weaker wind over land stays put. Where moving
    the two fields makes them disagree more than it explains, linear interpolation is the better.
    The gap between the two answers counts for following too, or an eyewall that passes between
    two like winds would be lost. ``trust`` falls to 0 where either field comes from off its grid,
    and their disagreement shows nothing.
    """

    explained = squared_gap(*unmoved) + squared_gap(linear, followed)
    unexplained = DOUBT * trust * squared_gap(*displaced)
    return 1 - unexplained / (explained + unexplained + 1e-12)


# A ``move`` holds each storm's degrees east and north. On an evenly spaced grid that is the same
# move in cells wherever it is made, so no point need be located again.


def displace(
    placement: Placement, pulled: DisplacedPoints, move: np.ndarray
) -> tuple[AxisWeights, AxisWeights]:
    """The rows and columns that the pulled points come to."""
    if placement.scale is None:
        near = None if placement.locator.grid.rectilinear else placement.position(pulled.pick)
        rows, columns = map(AxisWeights.of, placement.locator.locate(*pulled.places(move), near))
        return rows, columns
    homes = (AxisWeights(*map(pulled.pick, axis)) for axis in (placement.rows, placement.columns))
    rows, columns = map(AxisWeights.moved, homes, map(pulled.by, _in_cells(move, placement.scale)))
    return rows, columns


def moved_stencil(
    placement: Placement, window: Window, pulled: DisplacedPoints, move: np.ndarray
) -> tuple[Stencil, np.ndarray]:
    """With the cells by which each point is off the grid, or a lone 0 if none is."""
    if placement.scale and placement.stencil:
        cells = _in_cells(move, placement.scale)
        if np.abs(cells).max() <= placement.stencil.room:
            return placement.stencil.nudged(pulled.pick, pulled.pulls, cells.tolist()), np.zeros(1)
    position = displace(placement, pulled, move)
    stencil = Stencil(window, position)
    if stencil.inside:
        return stencil, np.zeros(1)
    return stencil, placement.locator.overshoot(position_of(*position))


def _in_cells(move: np.ndarray, scale: tuple[float, float]) -> np.ndarray:
    """Each storm's rows, and then each storm's columns."""
    return move.T[::-1] * np.array(scale)[:, None]
