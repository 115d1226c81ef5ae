"""The fields at a few points that differ from one time to the next."""

from dataclasses import replace

import numpy as np

from surgeforce.core.earth import Locator
from surgeforce.core.layouts import Grid
from surgeforce.forcing.forcing import Forcing
from surgeforce.forcing.local import LocalWeather
from surgeforce.forcing.stress_law import Arrays
from surgeforce.resample.bilinear import Stencil
from surgeforce.resample.layer import RecordCache, Window
from surgeforce.storm import Points

_NAMES = frozenset({"taux", "tauy", "u10", "v10"})


class Probe:
    """Asks a forcing about any time, anywhere on one of its grids or at nodes of its mesh."""

    def __init__(self, forcing: Forcing, target: int) -> None:
        local = forcing.targets[target]
        assert isinstance(local, LocalWeather)
        self._local, self._cache = local, RecordCache()
        self._locator = Locator(grid) if isinstance(grid := local.target.layout, Grid) else None
        names = _NAMES | (forcing.wanted[target] & {"msl"})
        self._forcing = replace(forcing, targets=[self], wanted=[names])

    def fields(self, time: np.datetime64, points: Points, nodes: np.ndarray | None) -> list[Arrays]:
        """Each case's stress, wind and any pressure. On a mesh, the points are these ``nodes``."""
        self._points, self._nodes = points, nodes
        records = replace(self._forcing, times=np.array([time])).records([0])
        return [record.fields[0] for record in records]

    def at(self, time: np.datetime64, cache: RecordCache) -> tuple[Points, Arrays]:
        return self._local.elsewhere(self._points, self._fixed(), time, self._cache)

    def _fixed(self) -> Arrays:
        fixed, locator = self._local.fixed, self._locator
        if locator is None or not fixed:
            return {name: values[self._nodes] for name, values in fixed.items()}
        position = locator.locate(self._points.lon, self._points.lat)
        stencil = Stencil(Window.whole(locator.grid), position)
        return {name: stencil(values) for name, values in fixed.items()}
