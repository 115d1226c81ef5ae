"""ADCIRC's fort.14, and SCHISM's hgrid.gr3 and hgrid.ll, in degrees or projected."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from surgeforce.core.arrays import tiles
from surgeforce.core.constants import METRES_PER_DEGREE
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh, format_place, wrap_longitude
from surgeforce.core.projection import Projection
from surgeforce.io.fortran_rows import Batch, FortranRows
from surgeforce.io.text import read_start

# The layout that ADCIRC and SCHISM share: a title, two counts, the nodes and the elements.
# The lists of boundaries that follow are not needed.

MAX_NODES = 50_000_000

_COUNTS = np.dtype([("elements", "i8"), ("nodes", "i8")])
_NODE = np.dtype([("number", "i8"), ("x", "f8"), ("y", "f8"), ("depth", "f8")])
_PLACE = np.dtype([("number", "i8"), ("x", "f8"), ("y", "f8")])
_TRIANGLE = np.dtype([("number", "i8"), ("corners", "i8"), ("nodes", "i8", (3,))])
_QUADRILATERAL = np.dtype([("number", "i8"), ("corners", "i8"), ("nodes", "i8", (4,))])
_COUNTS_ROW = r"\s*\d+[ \t,]+\d+(?![\d.]|([ \t,]+[-\d.]+){2}).*\n"
_FIRST_ROWS = re.compile(_COUNTS_ROW + r"\s*\d+([ \t,]+[-+]?[\d.]+([dDeE][-+]?\d+)?){3}")


def starts_as_node_list(path: Path) -> bool:
    """Whether a file begins with a title, two counts, and a node."""
    try:
        lines = read_start(path, what="mesh")
    except InputError:
        return False
    return _FIRST_ROWS.match("\n".join(lines[1:10])) is not None


class NodeList:
    """A file's nodes, in its order and its coordinates. As in ADCIRC, their numbers are labels."""

    def __init__(self, path: Path, *, with_depth: bool = True) -> None:
        self.path = path
        self._rows = rows = FortranRows(path, "mesh")
        rows.line("a title")
        self.elements: int
        self.elements, count = rows.row(_COUNTS, "the numbers of elements and nodes").item()
        if not (0 < count <= MAX_NODES and 0 <= self.elements <= 3 * MAX_NODES):
            raise rows.fault(
                f"it declares {self.elements:,} elements and {count:,} nodes. A mesh may have "
                f"1 to {MAX_NODES:,} nodes, and up to {3 * MAX_NODES:,} elements."
            )
        self.numbers = np.empty(count, np.int64)
        self.x, self.y, self.depth = np.zeros((3, count))
        # The refusal that is due if these were meant to be degrees.
        self.not_degrees: InputError | None = None
        dtype, content = _NODE, "a node (number, longitude, latitude, depth)"
        if not with_depth:
            dtype, content = _PLACE, "a node (number, longitude, latitude)"
        columns = self.numbers, self.x, self.y, self.depth
        for batch in rows.table(count, dtype, content):
            for name, column in zip(dtype.names or (), columns, strict=False):
                column[batch.rows] = batch.values[name]
            self._check(batch)

    def _check(self, batch: Batch) -> None:
        numbers, x, y, depth = (
            column[batch.rows] for column in (self.numbers, self.x, self.y, self.depth)
        )
        if (odd := np.flatnonzero(~np.isfinite([x, y, depth]).all(axis=0))).size:
            at = odd[0]
            raise self._rows.fault(
                f"node {numbers[at]} has ({x[at]:g}, {y[at]:g}) and depth {depth[at]:g}. "
                "All must be finite.",
                batch.line_numbers[at],
            )
        if not self.not_degrees and (odd := np.flatnonzero((abs(x) > 360) | (abs(y) > 90))).size:
            at = odd[0]
            self.not_degrees = self._rows.fault(
                f"node {numbers[at]} is at ({x[at]:.10g}, {y[at]:.10g}), which is not a longitude "
                "and latitude in degrees.",
                batch.line_numbers[at],
            )

    def read_triangles(self, *, quadrilaterals: bool) -> np.ndarray:
        """The elements that follow the nodes. The second halves of quadrilaterals come last."""
        rows, index = self._rows, NodeIndex(self.path, self.numbers)
        triangles, halves = np.empty((self.elements, 3), np.int32), []
        for batch in rows.table(
            self.elements, _TRIANGLE, "an element (number, 3, and three nodes)"
        ):
            corners = batch.values["corners"]
            has_four = (corners == 4) & quadrilaterals
            if (odd := np.flatnonzero((corners != 3) & ~has_four)).size:
                rule = (
                    "It must have 3 or 4."
                    if quadrilaterals
                    else "An ADCIRC mesh has only triangles. If it is SCHISM's, name it hgrid.gr3."
                )
                raise rows.fault(
                    f"an element has {corners[odd[0]]} corners. {rule}", batch.line_numbers[odd[0]]
                )
            triangles[batch.rows] = index.positions(batch.values["nodes"], rows, batch.line_numbers)
            if which := np.flatnonzero(has_four).tolist():
                lines, numbers = batch.lines, batch.line_numbers
                lines, numbers = [lines[i] for i in which], [numbers[i] for i in which]
                four = rows.parse(lines, numbers, _QUADRILATERAL, "an element with four nodes")
                halves.append(index.positions(four["nodes"][:, [0, 2, 3]], rows, numbers))
        return np.concatenate([triangles, *halves], dtype=np.int32) if halves else triangles


class NodeIndex:
    """From the numbers that a file gives its nodes to their zero-based positions."""

    def __init__(self, mesh_path: Path, numbers: np.ndarray) -> None:
        self._mesh_path = mesh_path
        self._size = numbers.size
        self._order: np.ndarray | None = None
        if np.array_equal(numbers, np.arange(1, numbers.size + 1)):
            return
        self._order = np.argsort(numbers)
        self._sorted = numbers[self._order]
        if (repeats := np.flatnonzero(np.diff(self._sorted) == 0)).size:
            raise InputError(
                f"{mesh_path}: two nodes have the number {self._sorted[repeats[0]]}. "
                "Check the count of nodes on line 2, or renumber the mesh."
            )

    def positions(self, numbers: np.ndarray, rows: FortranRows, lines: Sequence[int]) -> np.ndarray:
        """The positions of the nodes that some lines of a file name."""
        if self._order is None:
            positions = np.subtract(numbers.T, 1, order="C").T  # NumPy is slow along short rows
            unknown = (positions < 0) | (positions >= self._size)
        else:
            ranks = np.searchsorted(self._sorted, numbers).clip(max=self._size - 1)
            positions = self._order[ranks]
            unknown = self._sorted[ranks] != numbers
        if unknown.any():
            first = tuple(np.argwhere(unknown)[0])
            raise rows.fault(
                f"there is no node {numbers[first]} in {self._mesh_path.name}.",
                lines[first[0]],
            )
        return positions


_SCHISM_NAME = re.compile(r"(?i)^hgrid|\.(gr3|ll)(\.gz)?$")
# In metres. Two datums may put one point this far apart.
_SAME_PLACE = 1000
# In the mesh's units. A map's axes hardly turn within this distance.
_PATCH = 2000
# WGS 84's. On a sphere, directions would be off by a tenth of a degree.
_ECCENTRICITY = 0.0818192


def has_schism_name(path: Path) -> bool:
    return bool(_SCHISM_NAME.search(path.name)) and ".14" not in path.suffixes


def read_adcirc(path: Path, projection: Projection | None) -> Mesh:
    nodes = NodeList(path)
    lon, lat = _in_degrees(nodes, projection, "convert it to degrees")
    triangles = nodes.read_triangles(quadrilaterals=False)
    angle = projection.angle(lon, lat) if projection else None
    return Mesh(path, nodes.numbers, lon, lat, nodes.depth, triangles, angle=angle)


def read_schism(path: Path, projection: Projection | None) -> Mesh:
    """Given either of a pair, it reads both as SCHISM does: only places come from hgrid.ll."""
    gr3, ll = hgrid_pair(path)
    nodes = NodeList(gr3)
    triangles = nodes.read_triangles(quadrilaterals=True)
    if ll:
        lon, lat = _from_twin(NodeList(ll, with_depth=False), nodes, projection)
    else:
        remedy = f"put its {gr3.with_suffix('.ll').name} beside it, or give the output its crs"
        lon, lat = _in_degrees(nodes, projection, remedy)
    angle = None
    if projection:
        angle = projection.angle(lon, lat)
    elif ll and nodes.not_degrees:
        angle = _angle_from_edges(nodes, lon, lat, triangles, ll)
    quadrilaterals = len(triangles) - nodes.elements
    return Mesh(
        path, nodes.numbers, lon, lat, nodes.depth, triangles, "schism", angle, quadrilaterals
    )


def hgrid_pair(path: Path) -> tuple[Path, Path | None]:
    """A .gr3 and its .ll, if this is one of two that stand side by side, or else this alone."""
    gr3, ll = (
        path.with_name(re.sub(r"\.(gr3|ll)(?=(\.gz)?$)", suffix, path.name))
        for suffix in (".gr3", ".ll")
    )
    if gr3.is_file() and ll.is_file() and not gr3.samefile(ll):
        return gr3, ll
    return path, None


def _in_degrees(
    nodes: NodeList, projection: Projection | None, remedy: str
) -> tuple[np.ndarray, np.ndarray]:
    if not nodes.not_degrees:
        return nodes.x, nodes.y
    if projection is None:
        raise InputError(f"{nodes.not_degrees} If the mesh is in metres or feet, {remedy}.")
    lon, lat = projection.to_degrees(nodes.x, nodes.y)
    if not np.isfinite([lon, lat]).all():
        raise InputError(f"{nodes.path} has nodes off the map of {projection.crs}. Check crs.")
    if np.ptp(lon) > 180 > np.ptp(lon % 360):
        lon %= 360  # across the dateline
    return lon, lat


def _from_twin(
    twin: NodeList, nodes: NodeList, projection: Projection | None
) -> tuple[np.ndarray, np.ndarray]:
    """The places in an hgrid.ll, once they agree with all else that is known of the nodes."""
    if twin.not_degrees:
        raise twin.not_degrees
    if twin.x.size != nodes.x.size:
        raise InputError(
            f"{twin.path} has {twin.x.size:,} nodes, but {nodes.path.name} beside it has "
            f"{nodes.x.size:,}. SCHISM needs the same nodes in both. Make it again."
        )
    if projection or not nodes.not_degrees:
        lon, lat = _in_degrees(nodes, projection, "")
        apart = abs(_offset(lon, lat, twin.x, twin.y))
        if apart[at := apart.argmax()] > _SAME_PLACE:
            under = f" under crs {projection.crs}" if projection and nodes.not_degrees else ""
            raise InputError(
                f"{twin.path} has node {nodes.numbers[at]} at "
                f"{format_place(twin.x[at], twin.y[at])}, but {nodes.path.name}{under} has it at "
                f"{format_place(lon[at], lat[at])}. Correct whichever is wrong."
            )
    return twin.x, twin.y


def _offset(lon: np.ndarray, lat: np.ndarray, to_lon: np.ndarray, to_lat: np.ndarray) -> np.ndarray:
    """The way from each place to another, as metres east + i north, along a great circle."""
    across = np.radians(wrap_longitude(to_lon - lon))
    start, end = np.radians(lat), np.radians(to_lat)
    east = np.cos(end) * np.sin(across)
    north = np.sin(end - start) + 2 * np.sin(start) * np.cos(end) * np.sin(across / 2) ** 2
    north *= (1 - _ECCENTRICITY**2) / (1 - (_ECCENTRICITY * np.sin(start)) ** 2)
    return np.degrees(METRES_PER_DEGREE) * (east + 1j * north)


def _angle_from_edges(
    nodes: NodeList, lon: np.ndarray, lat: np.ndarray, triangles: np.ndarray, ll: Path
) -> np.ndarray:
    """The turn between each node's edges on the map and on the ground.

    Nearby nodes share their edges, since the direction of a short one is lost in rounding.
    """
    place = nodes.x + 1j * nodes.y
    _, patch = np.unique(np.round(place / _PATCH), return_inverse=True)
    turns, total = np.zeros(patch.max() + 1, complex), 0.0
    for tile in tiles(len(triangles)):
        start = triangles[tile].repeat(2, axis=1).ravel()
        end = triangles[tile][:, [1, 2, 2, 0, 0, 1]].ravel()
        turn = _offset(lon[start], lat[start], lon[end], lat[end])
        turn *= np.conj(place[end] - place[start])
        np.add.at(turns, patch[start], turn)
        total += abs(turn).sum()
    if abs(turns).sum() <= 0.9 * total:
        raise InputError(
            f"{ll} does not have the shape of {nodes.path.name} beside it. SCHISM needs the same "
            "nodes in the same order in both, with longitude first. Make it again."
        )
    return np.angle(turns)[patch]
