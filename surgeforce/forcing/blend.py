"""Blending the vortices into the gridded wind, and letting them stand alone off its grid."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from surgeforce.core.arrays import tiles
from surgeforce.core.constants import METRES_PER_DEGREE
from surgeforce.core.earth import Locator, Position
from surgeforce.core.times import bracketing
from surgeforce.forcing.layers import CALM
from surgeforce.forcing.rings import Rings
from surgeforce.forcing.stress_law import Arrays
from surgeforce.resample.bilinear import position_of
from surgeforce.resample.follow import displace
from surgeforce.resample.layer import RecordCache
from surgeforce.resample.sampler import Sampler
from surgeforce.storm import Points, Vortex
from surgeforce.storm.geometry import fade
from surgeforce.storm.merge import Shortfall
from surgeforce.storm.vortex import dominance

# The gridded wind gives way to the vortex over this many metres inside the edge of its grid.
EDGE_WIDTH = 200_000.0


def with_vortices(
    gridded: Arrays,
    present: Sequence[Vortex],
    lacking: Sequence[str],
    target: Points,
    time: np.datetime64,
    uncovered: np.ndarray | None = None,
    rings: Rings | None = None,
) -> Arrays:
    """The blended fields. Gridded arrays that are writeable may be changed in place.

    ``lacking`` names the fields that the vortices alone must give.
    ``uncovered`` is the share of each point that is off the gridded wind, or near its edge.
    With the gridded wind's ``rings`` the vortices are merged into it, and without they replace it.
    """
    if not present:
        return gridded | {name: np.full(target.size, CALM[name], np.float32) for name in lacking}
    blended = {} if present[0].only_pressure else gridded
    # Each is measured once for all tiles, and only if its storm reaches one.
    shortfalls = [
        lru_cache(partial(vortex.shortfall, time, replace(rings, storm=index))) if rings else None
        for index, vortex in enumerate(present)
    ]
    if len(present) == 1 and not lacking:
        values = {name: np.require(field, requirements="W") for name, field in blended.items()}
        for tile in tiles(target.size if values else 0):
            part = {name: field[tile] for name, field in values.items()}
            _blend(present[0], target[tile], time, part, uncovered, tile, shortfalls[0])
        return gridded | values
    values = {name: np.zeros(target.size, np.float32) for name in (*blended, *lacking)}
    for tile in tiles(target.size):
        points = target[tile]
        alone = [vortex.fields(points, time) for vortex in present]
        for index, (vortex, share) in enumerate(zip(present, dominance(alone), strict=True)):
            part = {name: field[tile].copy() for name, field in blended.items()}
            if part:
                _blend(vortex, points, time, part, uncovered, tile, shortfalls[index])
            for name, field in values.items():
                field[tile] += share * (alone[index] | part)[name]
    return gridded | values


def _blend(
    vortex: Vortex,
    points: Points,
    time: np.datetime64,
    fields: Arrays,
    uncovered: np.ndarray | None,
    tile: slice,
    shortfall: Callable[[], Shortfall] | None,
) -> None:
    vortex.blend(points, time, fields, shortfall)
    if uncovered is not None:
        vortex.take_over(points, time, fields, uncovered[tile])


def uncovered_share(wind: Sampler, time: np.datetime64, cache: RecordCache) -> np.ndarray:
    """1 off the wind's grid, falling to 0 a little way inside its edge."""
    if fixed := wind.fixed:
        return cache.get(
            (wind, "uncovered"), 0, lambda: _past_edge(fixed.locator, fixed.position())
        )
    # A moving grid's edge travels with the storm between its times, as its values do.
    every = wind.layer.source.times
    times = bracketing(every, np.array([time, time]))
    shift = wind.following and wind.following.shift(time, times)
    shares = []
    for index, step in enumerate(np.searchsorted(every, times).tolist()):
        placement = wind.placement(step, cache)
        shares.append(_past_edge(placement.locator, placement.position()))
        if shift:
            for pulled in shift.pulled(wind.target.at(time, cache)):
                moved = displace(placement, pulled, shift.moves[index])
                pulled.put(shares[-1], _past_edge(placement.locator, position_of(*moved)))
    return np.maximum.reduce(shares)


def _past_edge(locator: Locator, position: Position) -> np.ndarray:
    grid = locator.grid
    rows, columns = grid.shape
    cells_in = np.minimum(position.row, rows - 1 - position.row)
    if not grid.periodic:
        cells_in = np.minimum(cells_in, np.minimum(position.column, columns - 1 - position.column))
    # A small grid keeps its middle half.
    width = min(EDGE_WIDTH / (grid.spacing * METRES_PER_DEGREE), min(rows, columns) / 4)
    return fade(np.nan_to_num(cells_in), 0.0, width).astype(np.float32)
