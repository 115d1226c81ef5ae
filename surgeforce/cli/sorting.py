"""Telling a user's files apart by their content."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from surgeforce.core.errors import InputError
from surgeforce.readers.gridded import NothingFound
from surgeforce.readers.gridded.sea import bathymetry_source, current_source, wave_source
from surgeforce.readers.gridded.source import Source
from surgeforce.readers.gridded.wind import wind_source
from surgeforce.readers.meshes import is_mesh, is_unstructured_mesh
from surgeforce.readers.tracks import track_format

GRIDDED: dict[str, Callable[[Any], Source]] = {
    "wind": wind_source,
    "waves": wave_source,
    "currents": current_source,
    "bathymetry": bathymetry_source,
}
_KINDS = (*GRIDDED, "track", "mesh")
# Among more files than this, those whose names differ only in their digits are of one kind.
_MOST_OPENED = 24


def sort_files(files: Sequence[Path]) -> dict[str, list[Path]]:
    """The files of each kind that is there. A file may be of several."""
    known: dict[str, list[str]] = {}
    by_kind = defaultdict(list)
    for file in files:
        series = re.sub(r"\d", "0", str(file)) if len(files) > _MOST_OPENED else str(file)
        if series not in known:
            known[series] = _kinds_of(file)
        for kind in known[series]:
            by_kind[kind].append(file)
    return {kind: by_kind[kind] for kind in _KINDS if kind in by_kind}


def _kinds_of(file: Path) -> list[str]:
    if is_unstructured_mesh(file):
        return ["mesh"]
    # A table can be nothing else, and the track's reader says how to name its columns.
    if track_format(file) or file.suffix.lower() in (".csv", ".tsv"):
        return ["track"]
    found, refused = list[str](), list[str]()
    for kind, opener in GRIDDED.items():
        # Terrain in a weather model's file is not offered as bathymetry.
        if kind == "bathymetry" and "wind" in (*found, *refused):
            break
        try:
            opener([file])
            found.append(kind)
        except NothingFound:
            pass
        except InputError:
            # The fault is told when the kind is opened, unless another file mends it.
            refused.append(kind)
    kinds = [*found, *(refused if found else refused[:1])]
    if is_mesh(file):
        kinds.append("mesh")
    # A file with none of these may hold what goes with the wind, such as its pressure.
    return kinds or ["wind"]
