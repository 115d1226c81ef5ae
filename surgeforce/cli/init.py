"""Print a commented config that repeats a model's run, or fits these files."""

import json
import re
import sys
import textwrap
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce.cli.init_archives import add_archives, take_storm_id
from surgeforce.cli.init_period import as_keys, common_period, near_coast, period_for_run
from surgeforce.cli.init_run import Draft, absolute, add_law, add_weather
from surgeforce.cli.sorting import GRIDDED, sort_files
from surgeforce.config import load_config
from surgeforce.core.constants import ADCIRC_DRAG_LIMIT, STORM_REACH
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh
from surgeforce.core.times import format_duration, format_period
from surgeforce.forcing.storms import OFF_TRACK, WEAK_STORM
from surgeforce.formats.adcirc.template import AdcircTemplate
from surgeforce.formats.model_folder import Template
from surgeforce.formats.templates import TEMPLATES, open_template
from surgeforce.io.paths import find_files
from surgeforce.pipeline.destinations import format_bytes
from surgeforce.pipeline.plan import FILE_LIST_UNUSED, CasePlan, make_plan
from surgeforce.pipeline.summary import describe_source
from surgeforce.readers.gridded.oceanweather import file_list_beside
from surgeforce.readers.gridded.source import Source
from surgeforce.readers.meshes import mesh_files, read_mesh
from surgeforce.readers.meshes.nodal_attributes import is_nodal_attributes, read_land_cover
from surgeforce.readers.runs.fort15 import track_file
from surgeforce.readers.tracks import list_storms, read_tracks
from surgeforce.storm import Points, Storm
from surgeforce.storm.fill import has_strength
from surgeforce.storm.track import closest_approach

# The laws that docs/schemes.md advises, with a storm's track and without.
STORM_LAW = {"scheme": "powell2006"}
PLAIN_LAW = {"scheme": "garratt1977", "max": 0.0025}

_FORMAT_FOR = {"adcirc": "adcirc-nws2", "schism": "schism-sflux", "roms": "roms"}
_SECTIONS = ("wind", "track", "vortex", "waves", "currents", "bathymetry", "time", "drag")
# In bytes. A run's forcing that would be larger at the nodes goes on grids.
_MOST_AT_NODES = 2e9
_REMARKS = {
    "wind.missing": "This wind has gaps, as over land. Or: calm, or error.",
    "wind.outside": "Calm wherever this wind does not cover the target. Better if it does.",
    "track.recentre": "Centre the sectors on the wind's own eye. Remove this if you add a vortex.",
    "vortex.only": "This wind has no pressure, so the track gives it.",
    "waves.path": "Only a wave law uses the waves.",
    "time.start": "UTC. A model starts here too, unless it has a spin_up.",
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
_CASES = """\
# Each case gets a folder. To compare drag laws, add a line for each, as below. Then run the model
# in every folder, and compare the results, with the base first: surgeforce compare
# runs/original runs/OTHER...
cases:
  original: {}
"""
# With the limit that goes with each, which for Garratt's is ADCIRC's default.
_OTHER_LAWS = {
    "garratt1977": f", max: {ADCIRC_DRAG_LIMIT}",
    "powell2006": "",
    "zijlema2012": "",
    "wu1982": "",
}


def _draft(patterns: Sequence[str]) -> Draft:
    """It is checked as a run would check it, so it fails here or not at all."""
    storm_id, patterns = take_storm_id(patterns)
    run, patterns = _take_run(patterns)
    files = _sorted(find_files(patterns, "input")) if patterns else {}
    sources = {kind: opener(files[kind]) for kind, opener in GRIDDED.items() if kind in files}
    if len(files.get("bathymetry", ())) > 1:
        raise InputError(f"{len(files['bathymetry'])} of these files hold depths. Name only one.")
    draft, storms = Draft(), list[Storm]()
    config = draft.config
    for kind in files.keys() & {*GRIDDED, "track"}:
        config[kind] = {"path": _paths(files[kind], patterns)}
        draft.comments[kind] = describe_source(sources[kind]) if kind in sources else []
    if storm_id:
        add_archives(draft, storm_id, files, sources)
    new_weather = bool(files.keys() & {"wind", "track"})
    if new_weather:
        storms = _add_files(draft, files, sources.get("wind"))
    elif isinstance(run, AdcircTemplate):
        if wind := add_weather(draft, run):
            sources["wind"] = wind
        else:
            storms = _add_storms(draft, [track_file(run.control)], None)
    else:
        held = f"These files hold {' and '.join(files) or 'no weather that can be read'}"
        raise InputError(f"{held}, but a run needs wind or a storm's track. Name such a file too.")
    config["drag"] = STORM_LAW if "track" in config else PLAIN_LAW
    if run:
        _for_run(draft, run, files.get("mesh", []), sources, storms)
    else:
        _for_files(draft, files, sources, storms)
    plan = _plan(config)
    if new_weather and "wind" in sources:
        plan = _advise(draft, plan, sources["wind"], storms)
    if isinstance(run, AdcircTemplate) and plan.writers[0].size > _MOST_AT_NODES:
        config["outputs"][0] |= {"format": "adcirc-nws13", "grid": "auto"}
        plan = _plan(config)
    size = format_bytes(sum(writer.size for writer in plan.writers))
    draft.comment("outputs", f"This will take about {size}{' for each case' if run else ''}.")
    for notice in plan.notices:
        if notice.kind == FILE_LIST_UNUSED:
            draft.warn("wind", str(notice))
    return draft


def _take_run(patterns: Sequence[str]) -> tuple[Template | None, list[str]]:
    """A run is named by its folder or by its control file. With it come the other patterns."""
    runs, others = {}, []
    for pattern in patterns:
        path = Path(pattern).expanduser().absolute()
        for kind in TEMPLATES.values():
            folder = path.parent if path.name == kind.CONTROL_FILE else path
            if (folder / kind.CONTROL_FILE).is_file():
                runs[folder.resolve()] = kind, folder
                break
        else:
            others.append(pattern)
    if len(runs) > 1:
        raise InputError(f"{' and '.join(map(str, runs))} are each a model's run. Name only one.")
    return next((open_template(*run) for run in runs.values()), None), others


def _sorted(files: Sequence[Path]) -> dict[str, list[Path]]:
    """The fort.22 of Oceanweather files is passed over, as it is found beside them."""
    files = [file for file in files if not (file.name == "fort.22" and file_list_beside(file))]
    attributes = [file for file in files if "13" in file.name and is_nodal_attributes(file)]
    others = sort_files([file for file in files if file not in attributes])
    return others | {"attributes": attributes} if attributes else others


def _add_files(draft: Draft, files: dict[str, list[Path]], wind: Source | None) -> list[Storm]:
    storms: list[Storm] = []
    if wind and "wind" in files and np.isnan(wind.read(0, ["u10"])["u10"]).any():
        draft.config["wind"]["missing"] = "nearest"
    if "track" in files:
        storms = _add_storms(draft, files["track"], wind)
    if not wind:
        draft.config["vortex"] = {}
    return storms


def _add_storms(draft: Draft, files: Sequence[Path], wind: Source | None) -> list[Storm]:
    choice, comments, storms = _choose_storms(files, wind)
    draft.config["track"] |= choice
    draft.comments.setdefault("track", []).extend(comments)
    return storms


def _for_files(
    draft: Draft, files: dict[str, list[Path]], sources: dict[str, Source], storms: list[Storm]
) -> None:
    config, wind, meshes = draft.config, sources.get("wind"), _meshes(files.get("mesh", []))
    period = covered = common_period(sources, storms)
    is_unbounded = not wind or "archive" in config["wind"]
    if meshes and is_unbounded and (period := near_coast(covered, storms, meshes)) != covered:
        whole = format_period(np.array(covered))
        draft.comment("time", f"These days matter to the mesh's coast. The track runs {whole}.")
    config["time"] = as_keys(*period) | {"step": "auto"}
    config["outputs"] = [*_outputs(draft, meshes, files.get("attributes", []))]
    if not meshes:
        config["outputs"] = [{"format": "netcdf", "path": "out/stress.nc"}]
        if not wind:
            config["outputs"][0]["grid"], config["time"]["step"] = _box_around(storms), "1h"
        elif wind.moving:
            del config["time"]["step"]  # its own grid exists only at its own times


def _for_run(
    draft: Draft, run: Template, meshes: list[Path], sources: dict[str, Source], storms: list[Storm]
) -> None:
    covered = common_period(sources, storms)
    storm_ends = covered[0]
    # Nothing is written within a template.
    place = run.folder.resolve().parent if Path.cwd().is_relative_to(run.folder.resolve()) else None
    path = absolute(place / f"{run.folder.resolve().name}_runs") if place else "runs"
    output = {"format": "sfincs", "path": path + "/{case}", "template": absolute(run.folder)}
    if isinstance(run, AdcircTemplate):
        add_law(draft, run)
        # Under a wind, ADCIRC applies its land cover and its ice, and drives SWAN, as it did.
        output["format"] = "adcirc-nws5"
        if storms:
            storm_ends = near_coast(covered, storms, [read_mesh(run.mesh)], run.period.length)[1]
    else:
        draft.comment("drag", "This is our advice, and not the drag of the run's own sfincs.inp.")
    if meshes:
        output["mesh"] = absolute(meshes[0])
    period_for_run(draft, run.period, covered, storm_ends)
    draft.config["time"]["step"] = _step(draft, sources.get("wind"))
    draft.config["outputs"] = [output]


def _step(draft: Draft, wind: Source | None) -> str:
    """With the run's own records, ADCIRC interpolates between them just as it did."""
    if wind and draft.step and "track" not in draft.config:
        ends = np.array([draft.config["time"][key] for key in ("start", "end")], "datetime64[s]")
        if np.isin(ends, wind.times).all():
            return format_duration(draft.step)
    return "auto"


def _advise(draft: Draft, plan: CasePlan, wind: Source, storms: Sequence[Storm]) -> CasePlan:
    """Bring in the track where the wind's own storm is weak, misplaced or without pressure."""
    config, doubts = draft.config, {notice.kind for notice in plan.notices}
    for_model = plan.writers[0].request.format.for_model
    if for_model and WEAK_STORM in doubts:
        config["vortex"] = {}
        draft.comment("vortex", "The storm in this wind is far weaker than its track says.")
    elif for_model and "msl" not in wind.names and any(map(has_strength, storms)):
        config["vortex"] = {"only": "pressure"}
    if OFF_TRACK in doubts and "vortex" not in config:
        config["track"]["recentre"] = True
    if config.get("vortex") == {} and "archive" in config["wind"]:
        # To merge, a plan finds the storm in every record, which would download them all.
        return _plan(config | {"vortex": {"blend": "replace"}})
    return _plan(config) if "vortex" in config else plan


def _paths(files: Sequence[Path], patterns: Sequence[str]) -> str | list[str]:
    """A glob stays a glob, if all of its files are of this kind."""
    paths: list[str] = []
    for pattern in patterns:
        matches = find_files(pattern, "input")
        of_kind = [str(file) for file in matches if file in files]
        paths += map(absolute, [pattern] if len(of_kind) == len(matches) else of_kind)
    paths = sorted(set(paths))
    return paths[0] if len(paths) == 1 else paths


def _meshes(files: Sequence[Path]) -> list[Mesh]:
    """SCHISM's hgrid.gr3 and hgrid.ll are one mesh."""
    return [*map(read_mesh, {frozenset(mesh_files(file)): file for file in files[::-1]}.values())]


def _outputs(draft: Draft, meshes: Sequence[Mesh], given: list[Path]) -> Iterator[dict[str, Any]]:
    """``given`` are files of nodal attributes. With none, one beside a mesh is looked for."""
    if given and [mesh.model for mesh in meshes].count("adcirc") != len(given):
        raise InputError(f"{given[0]} holds nodal attributes. Name its fort.14 with it.")
    for number, mesh in enumerate(meshes, 1):
        path = f"out/{mesh.model}{number if len(meshes) > 1 else ''}"
        output = {"format": _FORMAT_FOR[mesh.model], "path": path, "mesh": absolute(mesh.path)}
        if mesh.model != "adcirc":
            output["grid"] = "auto"
        elif attributes := _land_cover(draft, mesh, given.pop(0) if given else None):
            output["attributes"] = absolute(attributes)
            draft.comment("outputs", "`attributes` reduces the wind over land, as ADCIRC would.")
        yield output


def _land_cover(draft: Draft, mesh: Mesh, given: Path | None) -> Path | None:
    """The file of nodal attributes, if it has any that reduce the wind."""
    path = given or mesh.path.with_suffix(".13")
    if not path.is_file():
        return None
    try:
        cover = read_land_cover(path, mesh)
    except InputError as error:
        if given:
            raise
        draft.warn("outputs", f"Any land cover in {path.name} is left out. {error}")
        return None
    if cover.roughness is not None or cover.canopy is not None:
        return path
    draft.comment("outputs", f"{path.name} has no land roughness or canopy to reduce the wind.")
    return None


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


def _plan(config: dict[str, Any]) -> CasePlan:
    """If it fails only for want of wind at the target's edge, allow calm there."""
    try:
        return make_plan(load_config(config), advise=False).cases[0]
    except InputError:
        if "wind" in config and any({"mesh", "template"} & {*keys} for keys in config["outputs"]):
            config["wind"]["outside"] = "calm"
            with suppress(InputError):
                return make_plan(load_config(config), advise=False).cases[0]
        raise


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


def _as_yaml(draft: Draft) -> str:
    config = draft.config
    lines = [
        "# Run this with: surgeforce run FILE. Add --dry-run to see the plan first.",
        "version: 1",
    ]
    for name in filter(config.__contains__, _SECTIONS):
        lines += ["", f"{name}:" if config[name] else f"{name}: {{}}"]
        for key, value in config[name].items():
            remark = _REMARKS.get(f"{name}.{key}")
            lines.append(f"  {key}: {_value(value)}" + (f"    # {remark}" if remark else ""))
        lines += _comments(draft, name)
    if "air_density" in config:
        lines += ["", f"air_density: {config['air_density']}"]
    lines += ["", "outputs:"]
    for output in config["outputs"]:
        keys = (f"{key}: {_value(value)}" for key, value in output.items())
        lines.append("  - " + "\n    ".join(keys))
    lines += _comments(draft, "outputs")
    if "template" not in config["outputs"][0]:
        return "\n".join([*lines, _OTHER_OUTPUTS])
    laws = [law for law in _OTHER_LAWS if law != config["drag"]["scheme"]]
    laws = [law for law in laws if "track" in config or law != STORM_LAW["scheme"]]
    others = "".join(
        f"  # {law}: {{drag: {{scheme: {law}{_OTHER_LAWS[law]}}}}}\n" for law in laws[:2]
    )
    return "\n".join([*lines, "", _CASES + others])


def _comments(draft: Draft, section: str) -> Iterator[str]:
    for comment in draft.comments.get(section, ()):
        lines = textwrap.wrap(
            _printable(comment), 96, break_long_words=False, break_on_hyphens=False
        )
        yield from (f"  # {line}" for line in lines)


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
        "files",
        nargs="+",
        metavar="FILE",
        help="a folder in which ADCIRC runs, a storm's id such as AL092022, or wind, track, wave, "
        "depth and mesh files, globs or URLs",
    )


def main(options: Namespace) -> None:
    draft = _draft(options.files)
    print(_as_yaml(draft), end="")
    for warning in draft.warnings:
        print(f"Warning: {_printable(warning)}", file=sys.stderr)
