"""The outline of a mesh, and the area that each point of a grid or mesh stands for."""

import numpy as np

from surgeforce.core.earth import earth_centred
from surgeforce.core.grid import Grid, Mesh
from surgeforce.core.stations import Layout, Stations
from surgeforce.core.tiles import tiles


def outline(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes of the edges that only one triangle has, with NaN after each."""
    corners = np.ascontiguousarray(mesh.triangles.T)
    by_side = np.empty(corners.shape, np.int64)
    for own, start, end in zip(by_side, corners, np.roll(corners, 1, axis=0), strict=True):
        np.multiply(np.minimum(start, end), mesh.size, out=own, dtype=np.int64)
        own += np.maximum(start, end)
    keys = by_side.ravel()
    keys.sort()
    new = np.ones(keys.size + 1, bool)
    new[1:-1] = keys[1:] != keys[:-1]
    ends = np.column_stack(np.divmod(keys[new[:-1] & new[1:]], mesh.size))
    breaks = np.full((len(ends), 1), np.nan)
    return np.hstack([mesh.lon[ends], breaks]).ravel(), np.hstack([mesh.lat[ends], breaks]).ravel()


def area_weights(layout: Layout) -> np.ndarray:
    """In proportion to each point's area. Points that enclose none count alike."""
    if isinstance(layout, Stations):
        return np.ones(layout.size)
    areas = _node_areas(layout) if isinstance(layout, Mesh) else _cell_areas(layout)
    return areas if areas.any() else np.ones(layout.size)


def _node_areas(mesh: Mesh) -> np.ndarray:
    xyz, areas = earth_centred(mesh.lon, mesh.lat), np.zeros(mesh.size)
    for tile in tiles(len(mesh.triangles)):
        a, b, c = (xyz[:, corner] for corner in mesh.triangles[tile].T)
        third = _parallelogram(b - a, c - a) / 6
        np.add.at(areas, mesh.triangles[tile].ravel(), third.repeat(3))
    return areas


def _cell_areas(grid: Grid) -> np.ndarray:
    if min(grid.shape) < 2:
        return np.zeros(grid.size)
    xyz = earth_centred(*grid.coordinates())
    return _parallelogram(np.gradient(xyz, axis=1), np.gradient(xyz, axis=2)).ravel()


def _parallelogram(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.cross(first, second, axis=0), axis=0)
