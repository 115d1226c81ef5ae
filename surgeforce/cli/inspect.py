"""Show what is read from wind, wave, depth, track, mesh and observation files."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.cli.inspect_observations import inspect_observations, is_observation
from surgeforce.cli.sorting import GRIDDED, sort_files
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Grid, Mesh, describe_extent
from surgeforce.core.notices import Notice, in_words
from surgeforce.core.rows import Row, format_rows
from surgeforce.core.times import describe_times
from surgeforce.io.netcdf import is_netcdf_file
from surgeforce.io.paths import find_files
from surgeforce.io.text import printable
from surgeforce.readers.gridded.source import Source
from surgeforce.readers.meshes import MESH_FORMATS, read_mesh
from surgeforce.readers.observations import listed_in, observation_files
from surgeforce.readers.tracks import list_storms, read_tracks, track_format

Finding = dict[str, Any]

_STORMS_SHOWN = 60


def inspect_files(patterns: Sequence[str]) -> Finding:
    """Plain data, ready for JSON. Where the files hold several kinds, the rest are in ``also``."""
    files = find_files(patterns, "input")
    findings: list[Finding] = []
    notices: list[Notice] = []
    faults: list[tuple[list[Path], InputError]] = []
    for kind, of_kind in _by_kind(files).items():
        for group in _groups(kind, of_kind):
            try:
                found = _inspect(kind, group, notices)
            except InputError as error:
                faults.append((group, error))
                found = [{"kind": kind, "notes": [f"refused: {error}"], "refused": True}]
            findings += [finding | {"files": [*map(str, group)]} for finding in found]
    sound = [finding for finding in findings if "refused" not in finding]
    understood = {name for finding in sound for name in finding["files"]}
    for group, fault in faults:
        if not understood.issuperset(map(str, group)):
            raise fault
    first, *others = sorted(findings, key=lambda finding: "refused" in finding)
    return {**first, "files": [*map(str, files)], "also": others, "warnings": in_words(notices)}


def inspection_rows(findings: Finding) -> list[Row]:
    files, others = findings["files"], findings["also"]
    elsewhere = {name for finding in others for name in finding["files"]}
    of_first = [name for name in files if name not in elsewhere] or files
    first: Finding = findings | {"files": of_first}
    rows: list[Row] = []
    for names, found in groupby([first, *others], lambda finding: finding["files"]):
        more = f" and {len(names) - 1} more" if len(names) > 1 else ""
        rows.append(("File", [names[0] + more]))
        rows += [(finding["kind"].capitalize(), finding["notes"]) for finding in found]
    return rows + [("Warning", [warning]) for warning in findings["warnings"]]


def _by_kind(files: Sequence[Path]) -> dict[str, list[Path]]:
    """A folder is a Zarr store, unless it has a list of stations."""
    inside = [file for path in files if _has_stations(path) for file, _ in observation_files(path)]
    # NetCDF files whose names differ only in their digits are all grids, if the first is one.
    grids, observed = set(), []
    for file in [*files, *inside]:
        series = re.sub(r"\d", "0", str(file))
        if series not in grids and file.is_file() and is_observation(file):
            observed.append(file)
        elif is_netcdf_file(file):
            grids.add(series)
    others = sorted({file for file in files if not _has_stations(file)} - {*observed})
    return sort_files(others) | ({"observations": observed} if observed else {})


def _has_stations(path: Path) -> bool:
    return path.is_dir() and bool(listed_in(path).stations)


def _groups(kind: str, files: list[Path]) -> list[list[Path]]:
    """The files that are read as one."""
    if kind == "track":
        by_format = sorted(files, key=lambda file: track_format(file) or "")
        return [list(group) for _, group in groupby(by_format, track_format)]
    return [[file] for file in files] if kind in ("mesh", "bathymetry", "observations") else [files]


def _inspect(kind: str, files: list[Path], notices: list[Notice]) -> list[Finding]:
    if kind == "observations":
        return inspect_observations(files[0], notices)
    if kind == "mesh":
        return [_mesh(read_mesh(files[0]), notices)]
    if kind == "track":
        return [_track(files, track_format(files[0]) or "", notices)]
    source = GRIDDED[kind](files)
    notices += [notice for grid in (source, *source.nests) for notice in grid.notices]
    return [_source(kind, source), *(_source("nest", nest) for nest in source.nests)]


def _source(kind: str, source: Source) -> Finding:
    grid, timed = source.grid(), not np.isnat(source.times[0])
    return {
        "kind": kind,
        "variables": sorted(source.names),
        "grid": {
            "rows": grid.shape[0],
            "columns": grid.shape[1],
            "rectilinear": grid.rectilinear,
            "moving": bool(source.moving),
            **_extent(grid),
        },
        "time": _period(source.times) if timed else None,
        "notes": [
            grid.describe(),
            *([describe_times(source.times)] if timed else []),
            *source.notes,
        ],
    }


def _mesh(mesh: Mesh, notices: list[Notice]) -> Finding:
    notices += mesh.notices
    triangles = len(mesh.triangles) - 2 * mesh.quadrilaterals
    counts = {"triangles": triangles, "quadrilaterals": mesh.quadrilaterals}
    elements = " and ".join(f"{count:,} {name}" for name, count in counts.items() if count)
    depths = f"depths from {mesh.depth.min():.1f} to {mesh.depth.max():.1f} m, positive down"
    return {
        "kind": "mesh",
        "nodes": mesh.size,
        "model": mesh.model,
        "elements": sum(counts.values()),
        **_extent(mesh),
        "notes": [
            f"{MESH_FORMATS[mesh.model].title} {mesh.describe()}",
            elements or "no elements",
            depths,
        ],
    }


def _track(files: Sequence[Path], name: str, notices: list[Notice]) -> Finding:
    listing = list_storms(files)
    finding: Finding = {"kind": "track", "format": name, "storms": listing}
    notes = [f"{name}, recognised by its content", *listing[:_STORMS_SHOWN]]
    if len(listing) > _STORMS_SHOWN:
        notes.append(f"and {len(listing) - _STORMS_SHOWN} more lines, which --json lists")
    try:
        (track,) = read_tracks(files)
    except ValueError:
        # With several storms or forecasts there is a choice to make, and no fault.
        if len(listing) < 2:
            raise
        return finding | {"notes": [*notes, "choose with track.storm, or technique and cycle"]}
    times = track.times
    notices += track.notices
    notes += [describe_times(times), describe_extent(track.lon, track.lat)]
    fixes = {
        key: _json_numbers(getattr(track, key)) for key in ("lon", "lat", "vmax", "pmin", "rmw")
    }
    if winds := [value for value in fixes["vmax"] if value is not None]:
        notes.append(f"greatest wind {max(winds):.1f} m/s")
    if pressures := [value for value in fixes["pmin"] if value is not None]:
        notes.append(f"lowest pressure {min(pressures) / 100:.0f} mb")
    notes += track.notes
    stamps = {"time": [str(time) for time in times]}
    return finding | {"time": _period(times), "fixes": {**stamps, **fixes}, "notes": notes}


def _json_numbers(values: np.ndarray) -> list[float | None]:
    return [None if np.isnan(value) else round(float(value), 6) for value in values]


def _period(times: np.ndarray) -> Finding:
    return {"start": str(times[0]), "end": str(times[-1]), "steps": times.size}


def _extent(layout: Grid | Mesh) -> Finding:
    lon, lat = layout.lon, layout.lat
    edges = {"west": lon.min(), "east": lon.max(), "south": lat.min(), "north": lat.max()}
    return {name: round(float(edge), 6) for name, edge in edges.items()}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="files of any kind; those of one kind are read together",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def main(options: Namespace) -> None:
    import json

    findings = inspect_files(options.files)
    text = (
        json.dumps(findings, indent=2) if options.json else format_rows(inspection_rows(findings))
    )
    print(printable(text))
