"""Places on the Earth, held so that their geometry about a storm is worked out only once."""

import copy
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from surgeforce.core.earth import earth_centred
from surgeforce.core.grid import Grid
from surgeforce.core.stations import Layout

T = TypeVar("T")


class Points:
    """A flat set of places, whose Earth-centred coordinates are worked out once, when needed."""

    def __init__(self, lon: np.ndarray, lat: np.ndarray) -> None:
        self.lon = np.asarray(lon, np.float64).ravel()
        self.lat = np.asarray(lat, np.float64).ravel()
        self._axes: tuple[np.ndarray, np.ndarray] = self.lon, self.lat
        self._xyz: np.ndarray | None = None
        self._known: dict[Hashable, Any] | None = None
        self._whole: Points | None = None

    @classmethod
    def of(cls, layout: Layout) -> "Points":
        """The nodes of a mesh, or the points of a grid row by row."""
        points = cls(*layout.coordinates())
        if isinstance(layout, Grid) and layout.rectilinear:
            points._axes = layout.lon.astype(np.float64), layout.lat.astype(np.float64)[:, None]
        return points

    @property
    def size(self) -> int:
        return self.lon.size

    @property
    def xyz(self) -> np.ndarray:
        """Earth-centred coordinates in metres, as float32 of shape (3, size)."""
        if self._whole is not None:
            return self._whole.xyz
        if self._xyz is None:
            self._xyz = earth_centred(*self._axes, np.float32).reshape(3, -1)
        return self._xyz

    def remembering(self) -> "Points":
        """The same points for one moment. They, and their tiles, work out their geometry once.

        What ``distance`` and ``polar`` give for them is shared, and must not be changed.
        """
        same = copy.copy(self)
        same._whole, same._known = self, {}
        return same

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        if self._known is None:
            return make()
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def __getitem__(self, which: slice | np.ndarray) -> "Points":
        if isinstance(which, slice):
            return self.once(which.indices(self.size), lambda: self._tile(which))
        subset = Points(self.lon[which], self.lat[which])
        # Plain indexing would interleave x, y and z in memory, which slows every later use.
        positions = np.flatnonzero(which) if which.dtype == bool else which
        subset._xyz = self.xyz.take(positions, axis=1)
        return subset

    def _tile(self, which: slice) -> "Points":
        tile = Points(self.lon[which], self.lat[which])
        tile._xyz, tile._known = self.xyz[:, which], None if self._known is None else {}
        return tile
