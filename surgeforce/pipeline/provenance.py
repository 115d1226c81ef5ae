"""What a run was made from: stored with its outputs, compared on resuming, and watched."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce._version import __version__
from surgeforce.config.schema import Config
from surgeforce.core.errors import InputError
from surgeforce.core.values import as_list, is_dataset
from surgeforce.drag.identity import law_files, law_identity
from surgeforce.forcing.case import Case
from surgeforce.forcing.storms import track_files
from surgeforce.formats.templates import template_of
from surgeforce.io.cache import source_of
from surgeforce.io.paths import find_file, find_files
from surgeforce.readers.meshes import mesh_files

PROVENANCE_VERSION = 1


def input_files(case: Case) -> list[tuple[str, Path]]:
    """Each file that the run reads, with its role."""
    config = case.config
    files = case.weather.inputs.files()
    files += [("track", path) for path in track_files(config)]
    if stations := case.weather.stations:
        files += [("observations", path) for path in stations.files]
    for index, output in enumerate(config.outputs):
        for role in ("mesh", "stations", "attributes"):
            if path := getattr(output, role):
                with config.at("outputs", index, role):
                    found = find_file(path, role)
                parts = mesh_files(found) if role == "mesh" else [found]
                files += [(role, file) for file in parts]
        if template := template_of(output):
            files += [("template", file.source) for file in template.files.values() if file.needed]
    files += [("drag law", file) for file in law_files(case.law.drag)]
    return list(dict.fromkeys((role, path.absolute()) for role, path in files))


def make_provenance(case: Case) -> dict[str, Any]:
    config = case.config.model_dump(mode="json", exclude_none=True, fallback=_plain)
    inputs = [
        {"role": role, "path": str(path), **_stamp(path), **source_of(path)}
        for role, path in input_files(case)
    ]
    return {
        "format_version": PROVENANCE_VERSION,
        "version": __version__,
        "drag_law": case.law.drag.describe(),
        "config": config,
        "inputs": inputs,
        "fingerprint": {
            "version": __version__,
            # Where the work runs does not change its result.
            "config": _digest({key: value for key, value in config.items() if key != "compute"}),
            "input files": _digest(_identifying(inputs, case)),
            "drag law": law_identity(case.law.drag),
        },
    }


def _identifying(inputs: list[dict[str, Any]], case: Case) -> list[Any]:
    """An event goes by its own fixes, so that to mend another does not make it a different run."""
    if case.config.study != "events":
        return inputs
    fixes = (value for storm in case.weather.storms for value in vars(storm.fixes).values())
    arrays = [value.tobytes().hex() for value in fixes if isinstance(value, np.ndarray)]
    return [*(file for file in inputs if file["role"] != "track"), *arrays]


def same_run(stored: dict[str, Any], case: Case, ours: dict[str, Any]) -> bool:
    """Whether an output's provenance is this run's. An earlier version knew fewer keys."""
    if stored["version"] == __version__:
        return stored["fingerprint"] == ours["fingerprint"]
    chosen = case.config.model_dump(mode="json", exclude_defaults=True, fallback=_plain)
    theirs = stored["config"] | {"compute": None}
    models = [config.get("vortex", {}).get("model") for config in (theirs, chosen)]
    if models == ["holland2010", None]:
        # 0.1.0 stored its default model, which is now left unsaid.
        theirs["vortex"] = theirs["vortex"] | {"model": None}
    return (
        stored["inputs"] == ours["inputs"]
        and _within(chosen | {"compute": None}, theirs)
        and _within(theirs, ours["config"] | {"compute": None})
    )


def _within(part: Any, whole: Any) -> bool:
    if isinstance(part, dict) and isinstance(whole, dict):
        return all(_within(value, whole.get(key)) for key, value in part.items())
    if isinstance(part, list) and isinstance(whole, list):
        return len(part) == len(whole) and all(map(_within, part, whole))
    return part == whole


def _stamp(path: Path) -> dict[str, Any]:
    """Size and time of change. For a Zarr store, of all the files in it."""
    size = changed = 0
    for file in path.rglob("*") if path.is_dir() else [path]:
        status = file.stat()
        size, changed = size + status.st_size, max(changed, status.st_mtime_ns)
    return {"bytes": size, "modified": f"{np.datetime64(changed, 'ns')}Z"}


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


class InputChanged(InputError):
    """What was written from the input is of no use, even to resume from."""


class InputWatch:
    """Remembers each file as it was when first seen."""

    def __init__(self) -> None:
        self._first_seen: dict[Path, Any] = {}
        self._patterns: set[str] = set()

    def add(self, paths: Iterable[Path]) -> None:
        for path in set(paths) - self._first_seen.keys():
            self._first_seen[path] = _state(path)

    def add_named(self, config: Config) -> None:
        """The files that a config names, before any is opened. Each must be there."""
        for key, role, pattern in _patterns(config):
            if str(pattern) not in self._patterns:
                with config.at(*key):
                    self.add(find_files(pattern, role))
                self._patterns.add(str(pattern))

    def require_unchanged(self, paths: Iterable[Path]) -> None:
        for path in paths:
            if _state(path) != self._first_seen[path]:
                raise InputChanged(
                    f"{path} changed during the run, so the outputs would mix its two versions. "
                    "They were not published. Run again once the file is whole and left alone."
                ) from None


def named_files(configs: Iterable[Config]) -> set[Path]:
    """The real paths of the inputs that these configs name, as far as they are there."""
    files: set[Path] = set()
    patterns = {str(pattern): pattern for config in configs for *_, pattern in _patterns(config)}
    for pattern in patterns.values():
        with suppress(InputError):
            files.update(file.resolve() for file in find_files(pattern, "input"))
    return files


def _patterns(config: Config) -> Iterator[tuple[tuple[str | int, ...], str, Any]]:
    sections: list[tuple[tuple[str | int, ...], Any]] = [
        ((name,), getattr(config, name))
        for name in ("wind", "track", "observations", "waves", "currents", "bathymetry")
    ]
    nests = config.wind.nests if config.wind else []
    sections += [(("wind", "nests", index), nest) for index, nest in enumerate(nests)]
    for key, section in sections:
        for pattern in as_list(section.path) if section else ():
            if pattern is not None and not is_dataset(pattern):
                yield (*key, "path"), str(key[0]), pattern
    for index, output in enumerate(config.outputs):
        for role in ("mesh", "stations", "attributes"):
            if path := getattr(output, role):
                yield ("outputs", index, role), role, path


def _state(path: Path) -> Any:
    with suppress(OSError):
        return _stamp(path)
    return None
