"""What every gridded reader hands on, and the screening of its records."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from surgeforce.core.constants import REFERENCE_HEIGHT
from surgeforce.core.layouts import Grid
from surgeforce.core.notices import Notice
from surgeforce.io.cache import is_stand_in
from surgeforce.io.download import AT_ONCE

T = TypeVar("T")

EVERYTHING = slice(None)


class Source(ABC):
    """Gridded fields that are read one time and one window at a time.

    A source can be pickled and read from several threads, and holds no field in memory.

    Attributes:
        label: How messages name it, such as ``era5_*.nc``.
        paths: Every file that it reads.
        times: Strictly ascending ``datetime64[s]``. One NaT for a field with no time.
        names: The fields on offer. Wind has ``u10`` and ``v10`` (true east and north) and perhaps
            ``msl``, ``gust``, ``t2m``, ``q2m`` and ``sst``; waves ``hs`` and ``tp``; currents
            ``uo`` and ``vo``; bathymetry ``depth`` (positive down).
        moving: Whether the grid differs between times. Its shape never does.
        height: The height of the wind, in metres.
        notes: What was detected and why, one short line each.
        notices: What was doubtful in the files.
        nests: Finer grids that the same files hold, coarsest first.
    """

    label: str
    paths: tuple[Path, ...]
    times: np.ndarray
    names: frozenset[str]
    moving: bool = False
    height: float = REFERENCE_HEIGHT
    notes: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    nests: tuple["Source", ...] = ()

    @abstractmethod
    def grid(self, step: int = 0) -> Grid:
        """The grid at one time. A fixed grid is the same object at every call."""

    def grid_at(self, time: np.datetime64) -> Grid:
        """The grid at the first of the source's times that is not before this one."""
        return self.grid(int(np.searchsorted(self.times, time)) if self.moving else 0)

    @abstractmethod
    def read(
        self,
        step: int,
        names: Collection[str],
        rows: slice = EVERYTHING,
        columns: slice = EVERYTHING,
    ) -> dict[str, np.ndarray]:
        """Fields in SI as C-ordered float32 (rows, columns), laid out as the grid is.

        Missing and impossible values are NaN. The arrays are the caller's to keep or change.
        """

    def origin(self, step: int, name: str) -> str:
        """The file and variable that a field comes from, for messages."""
        return f"{self.label}, {name}"


def map_readings(
    read: Callable[[Any], T], items: Iterable[Any], sources: Iterable[Source]
) -> list[T]:
    """``read`` of each item, and several at once if these sources download what is read."""
    if not any(is_stand_in(path) for source in sources for path in source.paths[:1]):
        return [*map(read, items)]
    with ThreadPoolExecutor(AT_ONCE) as pool:
        return [*pool.map(read, items)]


# A spike departs from the wind around it by this much, in m/s, and by this many times as much as
# that wind varies.
SPIKE_DEPARTURE = 30.0
SPIKE_CONTRAST = 4.0
# A zero that was packed into 16 bits comes back within this many m/s.
PACKED_ZERO = 0.005
_MOST_SUSPECTS = 16
_AROUND = np.array([(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)])


def is_blank_record(u: np.ndarray, v: np.ndarray) -> bool:
    """Whether the wind is zero wherever it is known, as in some models' first output."""
    if not u.size or abs(u.flat[u.size // 2]) > PACKED_ZERO:
        return False
    spans = [(np.fmin.reduce(part, None), np.fmax.reduce(part, None)) for part in (u, v)]
    return all(least == most and abs(most) <= PACKED_ZERO for least, most in spans)


def find_spike(u: np.ndarray, v: np.ndarray) -> tuple[int, int] | None:
    """The row and column of the fastest point that has nothing to do with the wind around it."""
    if min(u.shape) < 2:
        return None
    suspects = np.array(sorted({*_beside_jumps(u), *_beside_jumps(v)}), int).reshape(-1, 2)
    speeds = np.hypot(u[*suspects.T], v[*suspects.T])
    fast = suspects[np.argsort(-speeds)[: np.count_nonzero(speeds > SPIKE_DEPARTURE)]]
    if not fast.size:
        return None
    # The points two steps away show a spike that is a small cluster.
    places, steps = fast.repeat(2, axis=0), np.tile([1, 2], len(fast))
    spikes = places[_are_spikes(u, v, places, steps)].tolist()
    return tuple(spikes[0]) if spikes else None


def _beside_jumps(component: np.ndarray) -> list[tuple[int, int]]:
    """The points on either side of the largest jumps along the rows. Most records have none."""
    flat, width, least = component.ravel(), component.shape[1], SPIKE_DEPARTURE / 2
    jumps = np.empty(component.shape, component.dtype)
    np.subtract(flat[1:], flat[:-1], out=jumps.reshape(-1)[:-1])
    jumps[:, -1] = 0
    # A row with a gap has NaN for its greatest, and is searched too.
    rows = np.flatnonzero(~(np.abs(jumps, out=jumps).max(axis=1) <= least))
    searched = jumps[rows].ravel()
    found = np.flatnonzero(searched > least)
    largest = found[np.argsort(searched[found])[-_MOST_SUSPECTS:]]
    places = (divmod(at, width) for at in largest.tolist())
    return [(int(rows[row]), column + side) for row, column in places for side in (0, 1)]


def _are_spikes(u: np.ndarray, v: np.ndarray, places: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """For each row and column, against the ring of points so many steps from it."""
    ring = places[:, None] + steps[:, None, None] * _AROUND
    points = tuple(np.moveaxis(ring.clip(0, np.subtract(u.shape, 1)), -1, 0))
    winds = u[points] + 1j * v[points]
    known = ((ring >= 0) & (ring < u.shape)).all(axis=-1) & np.isfinite(winds)
    count = known.sum(axis=1)

    def mean(values: np.ndarray) -> np.ndarray:
        return values.sum(axis=1, where=known) / count.clip(1)

    around = mean(winds)
    departure = abs(u[*places.T] + 1j * v[*places.T] - around)
    eddies = np.where(known, winds - around[:, None], 0)
    whole = count / len(_AROUND)  # a broken ring hides much of a storm, and needs more proof
    proof = steps * np.maximum(SPIKE_DEPARTURE, SPIKE_CONTRAST * abs(eddies).max(axis=1))
    if not (stark := (count >= 3) & (departure * whole**0.5 >= proof)).any():
        return stark
    # On a coarse grid a cyclone's core may be one point, but the wind around it turns about it.
    outward = np.exp(1j * np.arctan2(*_AROUND.T))
    swirl = np.maximum(*(abs(mean(eddies * way)) for way in (outward, outward.conj())))
    turns = swirl > whole * np.maximum(0.7 * whole * mean(abs(eddies)), departure / 40)
    return stark & ~turns
