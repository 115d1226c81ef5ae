"""Print a commented config that fits these files."""

import json
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.cli.sorting import GRIDDED, sort_files
from surgeforce.config import load_config
from surgeforce.core.constants import STORM_REACH
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh
from surgeforce.core.notices import NoticeKind
from surgeforce.core.times import format_period
from surgeforce.forcing.storms import OFF_TRACK, WEAK_STORM
from surgeforce.io.paths import find_files
from surgeforce.pipeline.plan import make_plan
from surgeforce.pipeline.summary import describe_source
from surgeforce.readers.gridded.source import Source
from surgeforce.readers.meshes import mesh_files, read_mesh
from surgeforce.readers.tracks import list_storms, read_tracks
from surgeforce.storm import Points, Storm
from surgeforce.storm.fill import has_strength
from surgeforce.storm.track import closest_approach

# The laws that docs/schemes.md advises, with a storm's track and without.
STORM_LAW = {"scheme": "powell2006"}
PLAIN_LAW = {"scheme": "garratt1977", "max": 0.0025}

_FORMAT_FOR = {"adcirc": "adcirc-nws2", "schism": "schism-sflux", "roms": "roms"}
_SECTIONS = ("wind", "track", "vortex", "waves", "currents", "bathymetry", "time", "drag")
_REMARKS = {
    "wind.missing": "This wind has gaps, as over land. Or: calm, or error.",
    "wind.outside": "This wind does not cover the whole target. Better to give wind that does.",
    "track.recentre": "Centre the sectors on the wind's own eye. Remove this if you add a vortex.",
    "vortex.only": "This wind has no pressure, so the track gives it.",
    "waves.path": "Only a wave law uses the waves.",
    "time.start": "UTC. For a model, this must be the start of its run.",
    "time.step": "Such as 15min. `auto` is as long as the storm allows.",
    "drag.scheme": "`surgeforce schemes` lists them all.",
    "drag.max": "The greatest Cd, under any scheme. Remove it if you choose another.",
}
_OTHER_OUTPUTS = """\
  # Others, which can be written in the same run:
  # - {format: adcirc-nws2, path: out/nws2, mesh: fort.14}    # ADCIRC alone: stress at the nodes.
  # - {format: adcirc-nws13, path: out/coupled, mesh: fort.14, grid: auto}    # ADCIRC with SWAN.
  # - {format: swan, path: out/swan, mesh: fort.14}
"""


def starter_config(patterns: Sequence[str]) -> str:
    """Commented YAML. It is checked as a run would check it, so it fails here or not at all."""
    files = sort_files(find_files(patterns, "input"))
    sources = {kind: opener(files[kind]) for kind, opener in GRIDDED.items() if kind in files}
    if not files.keys() & {"wind", "track"}:
        raise InputError(
            f"These files hold {' and '.join(files)}, but a run needs wind or a storm's track. "
            "Name such a file too."
        )
    if len(files.get("bathymetry", ())) > 1:
        raise InputError(f"{len(files['bathymetry'])} of these files hold depths. Name only one.")
    config: dict[str, Any] = {
        kind: {"path": _paths(found, patterns)} for kind, found in files.items() if kind != "mesh"
    }
    comments = {kind: describe_source(source) for kind, source in sources.items()}
    wind, meshes = sources.get("wind"), _meshes(files.get("mesh", []))
    storms: list[Storm] = []
    if wind and np.isnan(wind.read(0, ["u10"])["u10"]).any():
        config["wind"]["missing"] = "nearest"
    if "track" in files:
        choice, comments["track"], storms = _choose_storms(files["track"], wind)
        config["track"] |= choice
    if not wind:
        config["vortex"] = {}
    config["time"] = _common_period(sources, storms) | {"step": "auto"}
    config["drag"] = STORM_LAW if storms else PLAIN_LAW
    config["outputs"] = [*_outputs(meshes)] or [{"format": "netcdf", "path": "out/stress.nc"}]
    if not (wind or meshes):
        config["outputs"][0]["grid"], config["time"]["step"] = _box_around(storms), "1h"
    elif wind and wind.moving and not meshes:
        del config["time"]["step"]  # its own grid exists only at its own times

    doubts = _doubts(config)
    if wind and meshes and WEAK_STORM in doubts:
        config["vortex"] = {}
        comments["vortex"] = ["The storm in this wind is far weaker than its track says."]
    elif wind and meshes and "msl" not in wind.names and any(map(has_strength, storms)):
        config["vortex"] = {"only": "pressure"}
    if OFF_TRACK in doubts and "vortex" not in config:
        config["track"]["recentre"] = True
    if wind and "vortex" in config:
        _doubts(config)
    return _as_yaml(config, comments)


def _paths(files: Sequence[Path], patterns: Sequence[str]) -> str | list[str]:
    """A glob stays a glob, if all of its files are of this kind."""
    paths: list[str] = []
    for pattern in patterns:
        matches = find_files(pattern, "input")
        of_kind = [str(file) for file in matches if file in files]
        paths += map(_absolute, [pattern] if len(of_kind) == len(matches) else of_kind)
    paths = sorted(set(paths))
    return paths[0] if len(paths) == 1 else paths


def _meshes(files: Sequence[Path]) -> list[Mesh]:
    """SCHISM's hgrid.gr3 and hgrid.ll are one mesh."""
    return [*map(read_mesh, {frozenset(mesh_files(file)): file for file in files[::-1]}.values())]


def _outputs(meshes: Sequence[Mesh]) -> Iterator[dict[str, Any]]:
    for number, mesh in enumerate(meshes, 1):
        path = f"out/{mesh.model}{number if len(meshes) > 1 else ''}"
        output = {
            "format": _FORMAT_FOR[mesh.model],
            "path": path,
            "mesh": _absolute(str(mesh.path)),
        }
        yield output | ({} if mesh.model == "adcirc" else {"grid": "auto"})


def _box_around(storms: Sequence[Storm], margin: int = 3) -> dict[str, float]:
    lon = np.concatenate([np.unwrap(storm.lon, period=360) for storm in storms])
    lat = np.concatenate([storm.lat for storm in storms])
    west, south = (int(np.floor(axis.min())) - margin for axis in (lon, lat))
    east, north = (int(np.ceil(axis.max())) + margin for axis in (lon, lat))
    edges = {
        "west": west,
        "east": min(east, west + 360),
        "south": max(south, -90),
        "north": min(north, 90),
    }
    return {**edges, "step": 0.1}


def _common_period(sources: dict[str, Source], storms: Sequence[Storm]) -> dict[str, str]:
    """The period that every input covers. It starts and ends on the wind's own times if it can."""
    periods = {kind: source.times for kind, source in sources.items() if kind != "bathymetry"}
    if storms:
        periods["track"] = np.sort(np.concatenate([storm.times for storm in storms]))
    start, end = (
        max(times[0] for times in periods.values()),
        min(times[-1] for times in periods.values()),
    )
    if start > end:
        spans = ", ".join(f"the {kind} {format_period(times)}" for kind, times in periods.items())
        raise InputError(f"These files have no time in common: {spans}. Leave out the odd one.")
    wind_times = periods.get("wind", np.array([start, end]))
    within = wind_times[(wind_times >= start) & (wind_times <= end)]
    first, last = within[[0, -1]] if within.size else (start, end)
    return {"start": str(first), "end": str(last)}


def _doubts(config: dict[str, Any]) -> set[NoticeKind]:
    """Plan the run. If it fails only for want of wind at the target's edge, allow calm there."""
    try:
        plan = make_plan(load_config(config), advise=False)
    except InputError as error:
        if "wind" not in config or not any("mesh" in output for output in config["outputs"]):
            raise
        config["wind"]["outside"] = "calm"
        try:
            plan = make_plan(load_config(config), advise=False)
        except InputError:
            raise error from None
    return {notice.kind for notice in plan.cases[0].notices}


def _choose_storms(
    files: Sequence[Path], wind: Source | None
) -> tuple[dict[str, Any], list[str], list[Storm]]:
    """Where files leave a choice: the official forecast, and the storms near this wind."""
    listing = list_storms(files)
    period = (wind.times[0], wind.times[-1]) if wind else None
    choices: list[dict[str, Any]] = [{}, {"storm": "all"}] if wind else [{}]
    if any("OFCL" in line for line in listing):
        cycle = (
            str(period[0].astype("datetime64[6h]").astype("datetime64[m]")) if period else "latest"
        )
        choices += [choice | {"technique": "OFCL", "cycle": cycle} for choice in choices]
    faults = []
    for choice in choices:
        try:
            tracks = read_tracks(files, period=period if choice else None, **choice)
            break
        except InputError as error:
            faults.append(error)
    else:
        raise faults[bool(wind)]
    storms = [*map(Storm.from_track, tracks)]
    if not choice:
        return {}, listing[:1], storms
    if wind and "storm" in choice:
        points = Points.of(wind.grid())
        distances = [
            closest_approach(storm, points, wind.times, 50_000).distance for storm in storms
        ]
        reach = max(min(distances), STORM_REACH)
        storms = [storm for storm, far in zip(storms, distances, strict=True) if far <= reach]
        choice = choice | {"storm": [storm.fixes.id for storm in storms]}
    names = ", ".join(storm.name for storm in storms)
    return choice, [f"We chose {names}. `surgeforce inspect` lists the other choices."], storms


def _as_yaml(config: dict[str, Any], comments: dict[str, list[str]]) -> str:
    lines = [
        "# Run this with: surgeforce run FILE. Add --dry-run to see the plan first.",
        "version: 1",
    ]
    for name in filter(config.__contains__, _SECTIONS):
        lines += ["", f"{name}:" if config[name] else f"{name}: {{}}"]
        for key, value in config[name].items():
            remark = _REMARKS.get(f"{name}.{key}")
            lines.append(f"  {key}: {_value(value)}" + (f"    # {remark}" if remark else ""))
        lines += [f"  # {_printable(line)}" for line in comments.get(name, ())]
    lines += ["", "outputs:"]
    for output in config["outputs"]:
        keys = (f"{key}: {_value(value)}" for key, value in output.items())
        lines.append("  - " + "\n    ".join(keys))
    return "\n".join([*lines, _OTHER_OUTPUTS])


def _absolute(path: str) -> str:
    """So that the config works wherever it is saved. A lone $ would start a variable."""
    return str(Path(path).expanduser().absolute()).replace("$", "$$")


def _value(value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(
        r"(?!null$)[a-z][\w/.-]*|\d[\w:-]*", value, re.ASCII
    ):
        return value
    # JSON is YAML, and its quoting keeps any name as text.
    return _printable(json.dumps(value, ensure_ascii=False))


def _printable(text: str) -> str:
    return re.sub(
        r"[^ -~]",
        lambda match: match[0] if match[0].isprintable() else f"\\U{ord(match[0]):08x}",
        text,
    )


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="wind, track, wave, depth and mesh files, or globs"
    )


def main(options: Namespace) -> None:

    print(starter_config(options.files), end="")
