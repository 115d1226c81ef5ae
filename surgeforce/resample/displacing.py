"""Where on a source's grid the points that follow a storm are sampled.

A ``move`` holds each storm's degrees east and north. On an evenly spaced grid that is the same
move in cells wherever it is made, so no point need be located again.
"""

import numpy as np

from surgeforce.resample.bilinear import Along, Stencil, position_of
from surgeforce.resample.follow import Pulled
from surgeforce.resample.placement import Placement
from surgeforce.resample.window import Window


def displace(placement: Placement, pulled: Pulled, move: np.ndarray) -> tuple[Along, Along]:
    """The rows and columns that the pulled points come to."""
    if placement.scale is None:
        near = None if placement.locator.grid.rectilinear else placement.position(pulled.pick)
        rows, columns = map(Along.of, placement.locator.locate(*pulled.places(move), near))
        return rows, columns
    homes = (Along(*map(pulled.pick, each)) for each in (placement.rows, placement.columns))
    rows, columns = map(Along.moved, homes, map(pulled.by, _in_cells(move, placement.scale)))
    return rows, columns


def moved_stencil(
    placement: Placement, window: Window, pulled: Pulled, move: np.ndarray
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
