"""Fields as pixels and meshes as outlines, so that a picture costs the same at any size."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surgeforce.core.arrays import tiles
from surgeforce.core.earth import Locator, earth_centred
from surgeforce.core.layouts import Grid, Layout, Mesh, Stations, wrap_longitude
from surgeforce.resample.bilinear import Stencil
from surgeforce.resample.depth import barycentric
from surgeforce.resample.layer import Window
from surgeforce.resample.regular import Extent, extent_of
from surgeforce.storm import Points


def outline(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes of the edges that only one triangle has, with NaN after each."""
    corners = np.ascontiguousarray(mesh.triangles.T)
    by_side = np.empty(corners.shape, np.int64)
    for side, start, end in zip(by_side, corners, np.roll(corners, 1, axis=0), strict=True):
        np.multiply(np.minimum(start, end), mesh.size, out=side, dtype=np.int64)
        side += np.maximum(start, end)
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


_PIXELS = 700
# Nodes that leave no wider a gap than this, in degrees of longitude, go round the world.
_GLOBAL_GAP = 20


@dataclass(frozen=True)
class View:
    """A box of pixels. Its longitudes run on past 180 where it does."""

    extent: Extent

    @property
    def aspect(self) -> float:
        """How much longer a degree of latitude is drawn than one of longitude."""
        return 1 / max(np.cos(np.radians((self.extent.south + self.extent.north) / 2)), 0.2)

    @property
    def tallness(self) -> float:
        west, east, south, north = self.extent
        return self.aspect * (north - south) / (east - west)

    @property
    def area(self) -> float:
        west, east, south, north = self.extent
        return (east - west) * (north - south)

    @cached_property
    def grid(self) -> Grid:
        """The pixels' centres."""
        west, east, south, north = self.extent
        columns, rows = (max(round(_PIXELS * min(self.tallness**p, 1)), 2) for p in (-1, 1))
        return Grid(
            west + (np.arange(columns) + 0.5) * (east - west) / columns,
            south + (np.arange(rows) + 0.5) * (north - south) / rows,
        )

    def wrap(self, lon: np.ndarray | float) -> np.ndarray:
        return wrap_longitude(lon, (self.extent.west + self.extent.east) / 2 - 180)

    def holds(self, lon: np.ndarray | float, lat: np.ndarray | float) -> np.ndarray:
        west, east, south, north = self.extent
        lon = self.wrap(lon)
        return (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)

    def place(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional rows and columns, which are whole at the pixels' centres."""
        x, y = self.grid.lon, self.grid.lat
        return (lat - y[0]) / (y[1] - y[0]), (self.wrap(lon) - x[0]) / (x[1] - x[0])


def whole_view(layouts: Iterable[Layout], middle: float = 0.0) -> View:
    """All of them, with a margin. A view of the whole world is centred near ``middle``."""
    west, east, south, north = extent_of(map(_unwrapped, layouts))
    if east - west >= 360 - _GLOBAL_GAP:
        west = 30 * round(middle / 30) - 180
        return View(Extent(west, west + 360, max(south - 1, -90), min(north + 1, 90)))
    margin = max(0.02 * max(east - west, north - south), 1e-3)
    return View(
        Extent(west - margin, east + margin, max(south - margin, -90), min(north + margin, 90))
    )


def view_around(places: Stations) -> View:
    """With a wide margin, and neither much taller nor much wider than a page's pictures are."""
    west, east, south, north = whole_view([places]).extent
    margin = max(0.12 * max(east - west, north - south), 0.25)
    rise = max(margin, 0.2 * (east - west) - (north - south) / 2)
    run = max(margin, 0.7 * (north - south) - (east - west) / 2)
    return View(Extent(west - run, east + run, max(south - rise, -90), min(north + rise, 90)))


def _unwrapped(layout: Layout) -> Grid:
    """A grid of the same extent, cut at the widest stretch of longitude that has no node."""
    if isinstance(layout, Grid):
        return layout
    used = np.flatnonzero(np.bincount(wrap_longitude(layout.lon, 0).astype(int)))
    cut = used[np.diff(used, append=used[0] + 360).argmax()] + 1
    lon = wrap_longitude(layout.lon, cut)
    return Grid(np.array([lon.min(), lon.max()]), np.array([layout.lat.min(), layout.lat.max()]))


class Raster:
    """Turns values on a layout into an image of a view, with NaN off the layout.

    A pixel is interpolated at its centre, and then raised to the greatest point within it.
    So no peak is lost, and no channel that is narrower than a pixel.
    """

    def __init__(self, view: View, layout: Layout) -> None:
        self._shape = rows, columns = view.grid.shape
        self._interpolate: Stencil | _Triangles
        if isinstance(layout, Stations):
            # With no triangles, each shows as its own pixel alone.
            no_triangles, size = np.empty((0, 3), int), np.zeros(layout.size)
            layout = Mesh(layout.path, size, layout.lon, layout.lat, size, no_triangles)
        self._covered, self._interpolate = (
            _on_mesh(view, layout) if isinstance(layout, Mesh) else _on_grid(view, layout)
        )
        lon, lat = (values.ravel() for values in layout.coordinates())
        self._seen = np.flatnonzero(view.holds(lon, lat))
        row, column = (np.rint(axis).astype(int) for axis in view.place(lon, lat))
        self._pixels = (row.clip(0, rows - 1) * columns + column.clip(0, columns - 1))[self._seen]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        image = np.full(self._shape[0] * self._shape[1], np.nan, np.float32)
        values = values.astype(np.float32, copy=False)
        image[self._covered] = self._interpolate(values)
        np.fmax.at(image, self._pixels, values[self._seen])
        return image.reshape(self._shape)


def _on_grid(view: View, grid: Grid) -> tuple[np.ndarray, Stencil]:
    lon, lat = (values.ravel() for values in view.grid.coordinates())
    near = np.flatnonzero(whole_view([grid]).holds(lon, lat))
    locator = Locator(grid)
    position = locator.locate(lon[near], lat[near])
    inside = locator.overshoot(position) == 0
    return near[inside], Stencil(Window.whole(grid), position.subset(inside))


@dataclass(frozen=True)
class _Triangles:
    """The corners of each pixel's triangle and their weights, both as (3, pixels)."""

    corners: np.ndarray
    weights: np.ndarray

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return (values[self.corners] * self.weights).sum(axis=0)


def _on_mesh(view: View, mesh: Mesh) -> tuple[np.ndarray, _Triangles]:
    found = [(np.empty(0, int), np.empty((3, 0), int), np.empty((3, 0)))]
    for corners, row, column in _candidates(view, mesh):
        weights = barycentric(mesh, corners, Points(view.grid.lon[column], view.grid.lat[row]))
        within = (weights > -1e-9).all(axis=0)
        pixels = row * view.grid.shape[1] + column
        found.append((pixels[within], corners[:, within], weights[:, within]))
    pixels, corners, weights = (
        np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True)
    )
    return pixels, _Triangles(corners, weights)


def _candidates(view: View, mesh: Mesh) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Each triangle with each pixel in the box around it. In a fine mesh, most have none."""
    rows, columns = view.grid.shape
    node_row, node_column = view.place(mesh.lon, mesh.lat)
    turn = 360 / (view.grid.lon[1] - view.grid.lon[0])
    for tile in tiles(len(mesh.triangles)):
        corners = np.ascontiguousarray(mesh.triangles[tile].T)
        corners = corners.compress(_spans(node_row.take(corners), rows)[1], axis=1)
        y, x = node_row.take(corners), node_column.take(corners)
        # A triangle across the seam is drawn at both ends of the view.
        split = np.ptp(x, axis=0) > turn / 2
        x[:, split] += turn * (x[:, split] < columns / 2)
        corners, y = np.hstack([corners, corners[:, split]]), np.hstack([y, y[:, split]])
        x = np.hstack([x, x[:, split] - turn])
        (south, tall), (west, wide) = _spans(y, rows), _spans(x, columns)
        counts = tall * wide
        owner = np.repeat(np.arange(counts.size), counts)
        up, across = np.divmod(
            np.arange(owner.size) - (counts.cumsum() - counts)[owner], wide[owner]
        )
        yield corners[:, owner], south[owner] + up, west[owner] + across


def _spans(places: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    first = np.ceil(places.min(axis=0)).clip(0, size).astype(int)
    last = np.floor(places.max(axis=0)).clip(-1, size - 1).astype(int)
    return first, (last - first + 1).clip(0)
