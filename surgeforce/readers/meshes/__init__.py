"""The table of mesh formats, and what holds for all of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from surgeforce.core.layouts import Mesh, wrap_longitude
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.projection import Projection, projection_of
from surgeforce.io.paths import find_file
from surgeforce.readers.meshes import roms, unstructured
from surgeforce.readers.meshes.unstructured import starts_as_node_list

LOOKS_LIKE_ELEVATIONS = NoticeKind(
    "The values in {path} run from {least:g} to {greatest:g} m, and look like elevations: as "
    "depths, they make {dry:.0%} of its area dry land. A mesh such as a fort.14 needs depths that "
    "are positive down. Unless it does lie above the datum, change their sign."
)


@dataclass(frozen=True)
class MeshFormat:
    """One model's mesh file.

    Attributes:
        title: The model's name, as people write it.
        claims: Whether a file that is given as a mesh is to be read as this kind.
        recognises: Whether such a file is a mesh at all, when nobody has said so.
    """

    title: str
    claims: Callable[[Path], bool]
    recognises: Callable[[Path], bool]
    read: Callable[[Path, Projection | None], Mesh]


# By `Mesh.model`. The first to claim a file reads it.
MESH_FORMATS = {
    "roms": MeshFormat("ROMS", roms.has_netcdf_signature, roms.holds_only_a_grid, roms.read_roms),
    "schism": MeshFormat(
        "SCHISM", unstructured.has_schism_name, starts_as_node_list, unstructured.read_schism
    ),
    "adcirc": MeshFormat("ADCIRC", lambda _: True, starts_as_node_list, unstructured.read_adcirc),
}


def is_mesh(path: str | Path) -> bool:
    """Whether a file is any model's mesh or grid."""
    return _format_of(Path(path)).recognises(Path(path))


def is_unstructured_mesh(path: str | Path) -> bool:
    """As bathymetry, only these are read as meshes. A ROMS grid is read as the grid that it is."""
    return starts_as_node_list(Path(path))


def read_mesh(path: str | Path, crs: str | None = None) -> Mesh:
    """A mesh in degrees, its nodes in the file's order. ``crs`` is that of a projected model."""
    file = find_file(path, "mesh")
    mesh = _format_of(file).read(file, projection_of(crs))
    return replace(mesh, notices=_doubt_of_sign(mesh))


def mesh_files(path: Path) -> list[Path]:
    """Every file that is read for a mesh."""
    return [*filter(None, unstructured.hgrid_pair(path))]


def _format_of(path: Path) -> MeshFormat:
    return next(kind for kind in MESH_FORMATS.values() if kind.claims(path))


def _doubt_of_sign(mesh: Mesh) -> tuple[Notice, ...]:
    """Seas are deeper than floodplains are high, and though they have fewer nodes, more area."""
    least, greatest = mesh.depth.min(), mesh.depth.max()
    if -least <= 2 * max(greatest, 0):
        return ()
    a, b, c = mesh.triangles.T
    east_b, east_c = (wrap_longitude(mesh.lon[corner] - mesh.lon[a]) for corner in (b, c))
    areas = abs(east_b * (mesh.lat[c] - mesh.lat[a]) - east_c * (mesh.lat[b] - mesh.lat[a]))
    dry = np.mean(mesh.depth < 0)
    if areas.any():
        dry = np.average((mesh.depth < 0)[mesh.triangles].mean(axis=1), weights=areas)
    if dry <= 0.5:
        return ()
    return (LOOKS_LIKE_ELEVATIONS(path=mesh.path, least=least, greatest=greatest, dry=dry),)
