"""The two nodal attributes of a fort.13 that reduce the wind over land."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh
from surgeforce.core.urls import Url
from surgeforce.io.fortran_rows import FortranRows
from surgeforce.io.paths import find_file
from surgeforce.io.text import read_start
from surgeforce.readers.meshes.unstructured import NodeIndex

_ROUGHNESS = "surface_directional_effective_roughness_length"
_CANOPY = "surface_canopy_coefficient"
_VALUES_PER_NODE = {_ROUGHNESS: 12, _CANOPY: 1}
_COUNT = np.dtype([("count", "i8")])


@dataclass(frozen=True, eq=False)
class LandCover:
    """Roughness lengths in metres (nodes, 12) and canopy factors (nodes,); None where absent."""

    roughness: np.ndarray | None
    canopy: np.ndarray | None


def is_nodal_attributes(path: Path) -> bool:
    """Whether a file begins with a title, two counts on lines of their own, and a name."""
    try:
        lines = read_start(path, what="nodal attributes")
    except InputError:
        return False
    return bool(re.match(r"(\s*\d+[ \t]*(!.*)?\n){2}\s*[a-zA-Z]+_\w+", "\n".join(lines[1:8])))


def read_land_cover(path: str | Path | Url, mesh: Mesh) -> LandCover:
    """Read as ADCIRC does: each attribute's default, then the nodes that differ, by number."""
    rows = FortranRows(find_file(path, "nodal attributes"), "nodal attributes")
    rows.line("a title")
    nodes = _count(rows, "the number of nodes")
    if nodes != mesh.size:
        raise rows.fault(
            f"it is for {nodes:,} nodes, but {mesh.path} has {mesh.size:,}. "
            "Give the fort.13 that goes with this mesh."
        )
    attributes = _count(rows, "the number of attributes")
    fields = _read_defaults(rows, attributes, nodes)

    index = NodeIndex(mesh.path, mesh.node_numbers)
    unread = set(fields)
    for _ in range(attributes):
        if not unread:
            break
        name = rows.word("an attribute's name")
        count = _count(rows, f"the number of nodes that {name} lists")
        if name in fields:
            _read_listed_nodes(rows, name, count, fields[name], index)
            unread.discard(name)
        else:
            rows.skip(count, f"a node of {name}")
    if unread:
        raise rows.fault(f"{min(unread)} is declared at the top, but has no list of nodes.")
    canopy = fields.get(_CANOPY)
    return LandCover(fields.get(_ROUGHNESS), None if canopy is None else canopy[:, 0])


def _read_defaults(rows: FortranRows, attributes: int, nodes: int) -> dict[str, np.ndarray]:
    fields = {}
    for _ in range(attributes):
        name = rows.word("an attribute's name")
        rows.line(f"the units of {name}")
        width = _count(rows, f"the number of values of {name}")
        if name not in _VALUES_PER_NODE:
            rows.skip(1, f"the default of {name}")
            continue
        if width != _VALUES_PER_NODE[name]:
            raise rows.fault(
                f"{name} has {width} values a node, but ADCIRC needs {_VALUES_PER_NODE[name]}."
            )
        dtype = np.dtype([("values", "f8", (width,))])
        batch = next(rows.table(1, dtype, f"the default of {name} ({width} values)"))
        default = _checked(rows, name, batch.values["values"], batch.line_numbers)
        fields[name] = np.full((nodes, width), default, np.float32)
    return fields


def _read_listed_nodes(
    rows: FortranRows, name: str, count: int, field: np.ndarray, index: NodeIndex
) -> None:
    width = field.shape[1]
    dtype = np.dtype([("node", "i8"), ("values", "f8", (width,))])
    for batch in rows.table(count, dtype, f"a node's number and {width} value(s) of {name}"):
        positions = index.positions(batch.values["node"], rows, batch.line_numbers)
        field[positions] = _checked(rows, name, batch.values["values"], batch.line_numbers)


def _checked(
    rows: FortranRows, name: str, values: np.ndarray, line_numbers: range | list[int]
) -> np.ndarray:
    # A roughness length as tall as the wind's height has no logarithmic profile above it.
    bad = ~((values >= 0) & (values < 10))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise rows.fault(
            f"{name} is {values[row, column]:g}. It must be at least 0, and under 10.",
            line_numbers[row],
        )
    return values


def _count(rows: FortranRows, content: str) -> int:
    count = int(rows.row(_COUNT, content)["count"])
    if count < 0:
        raise rows.fault(f"{content} is {count}. It cannot be negative.")
    return count
