"""Depths on a target's points, from a grid of any size or from a mesh."""

import numpy as np

from surgeforce.core.arrays import tiles
from surgeforce.core.earth import Locator, earth_centred
from surgeforce.core.layouts import Mesh, wrap_longitude
from surgeforce.readers.gridded.source import Source
from surgeforce.resample.bilinear import Stencil
from surgeforce.resample.layer import Window, weight_of, weighted
from surgeforce.storm import Points

# Read a patch of this many cells a side at a time, so a whole GEBCO file is never in memory.
_PATCH = 2048
_TRIANGLES_TRIED = 12


def sample_depth(bathymetry: Source | Mesh, points: Points) -> np.ndarray:
    """Float32 depths, positive down. NaN off a grid; off a mesh, the nearest node's."""
    if isinstance(bathymetry, Mesh):
        return _from_mesh(bathymetry, points)
    return _from_grid(bathymetry, points)


def _from_grid(source: Source, points: Points) -> np.ndarray:
    locator = Locator(source.grid())
    position = locator.locate(points.lon, points.lat)
    inside = np.flatnonzero(locator.overshoot(position) == 0)
    row, column = (np.abs(index[inside]).astype(int) // _PATCH for index in position)
    patches = row * source.grid().shape[1] + column
    order = np.argsort(patches, kind="stable")
    depth = np.full(points.size, np.nan, np.float32)
    for members in np.split(inside[order], np.flatnonzero(np.diff(patches[order])) + 1):
        window = Window.around(source.grid(), [position.subset(members)])
        patch = window.read(source, 0, ["depth"])
        patch = weighted(patch, {"depth": np.isfinite(patch["depth"]).astype(np.float32)})
        stencil = Stencil(window, position.subset(members))
        with np.errstate(invalid="ignore"):
            depth[members] = stencil(patch["depth"]) / stencil(patch[weight_of("depth")])
    return depth


def _from_mesh(mesh: Mesh, points: Points) -> np.ndarray:
    from scipy.spatial import KDTree

    nodes, places = earth_centred(mesh.lon, mesh.lat).T, points.xyz.T
    depth = mesh.depth[KDTree(nodes, balanced_tree=False).query(places)[1]].astype(np.float32)
    if not mesh.triangles.size:
        return depth
    centroids = KDTree(sum(nodes[corner] for corner in mesh.triangles.T) / 3, balanced_tree=False)
    ranks = list(range(1, min(_TRIANGLES_TRIED, len(mesh.triangles)) + 1))
    for tile in tiles(points.size):
        for nearby in centroids.query(places[tile], ranks)[1].T[::-1]:
            corners = mesh.triangles[nearby].T
            shares = barycentric(mesh, corners, points[tile])
            within = (shares > -1e-9).all(axis=0)
            np.copyto(depth[tile], (shares * mesh.depth[corners]).sum(axis=0), where=within)
    return depth


def barycentric(mesh: Mesh, corners: np.ndarray, points: Points) -> np.ndarray:
    x, y = wrap_longitude(mesh.lon[corners] - points.lon), mesh.lat[corners] - points.lat
    areas = x[[1, 2, 0]] * y[[2, 0, 1]] - x[[2, 0, 1]] * y[[1, 2, 0]]
    with np.errstate(divide="ignore", invalid="ignore"):
        return areas / areas.sum(axis=0)
