"""Opening the files that a config names, once for all outputs and cases."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from surgeforce.config.schema import Config
from surgeforce.config.weather import Wind, WindFiles
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.values import is_dataset
from surgeforce.io.paths import find_file, find_files
from surgeforce.readers.gridded.opening import during, is_cut_to_period
from surgeforce.readers.gridded.sea import bathymetry_source, current_source, wave_source
from surgeforce.readers.gridded.source import Source
from surgeforce.readers.gridded.wind import wind_source
from surgeforce.readers.meshes import is_unstructured_mesh, mesh_files, read_mesh

COARSE_NEST = NoticeKind(
    "The nest {nest} is coarser than {outer}, which it is laid over. "
    "List wind.nests coarsest first."
)


@dataclass(frozen=True)
class WindInput:
    source: Source
    multiplier: float


@dataclass(frozen=True)
class Inputs:
    """The gridded inputs. ``winds`` is the wind and then its nests, or empty."""

    winds: list[WindInput]
    waves: Source | None
    currents: Source | None
    bathymetry: Source | Mesh | None

    @property
    def wind(self) -> Source | None:
        return self.winds[0].source if self.winds else None

    def by_role(self) -> list[tuple[str, Source | Mesh]]:
        winds = [("nest" if rank else "wind", wind.source) for rank, wind in enumerate(self.winds)]
        others = {"waves": self.waves, "currents": self.currents, "bathymetry": self.bathymetry}
        return [*winds, *((role, source) for role, source in others.items() if source)]

    def notices(self) -> Iterator[Notice]:
        for _, source in self.by_role():
            yield from getattr(source, "notices", ())
        for outer, nest in pairwise(wind.source for wind in self.winds):
            if nest.grid().spacing > 1.5 * outer.grid().spacing:
                yield COARSE_NEST(nest=nest.label, outer=outer.label)

    def files(self) -> list[tuple[str, Path]]:
        return [
            (role, path)
            for role, source in self.by_role()
            for path in (mesh_files(source.path) if isinstance(source, Mesh) else source.paths)
        ]


def open_inputs(config: Config) -> Inputs:
    waves = currents = None
    if config.waves and config.waves.path:
        settings = config.waves.model_dump(exclude={"path", "estimate"})
        waves = wave_source(_existing(config, config.waves.path, "waves"), **settings)
    if config.currents:
        settings = config.currents.model_dump(exclude={"path"})
        currents = current_source(_existing(config, config.currents.path, "currents"), **settings)
    return Inputs(_open_winds(config), waves, currents, _open_bathymetry(config))


def _existing(config: Config, patterns: list[Any], *key: str | int) -> Any:
    """Patterns that each match a file, or else the one Dataset that stands in for them."""
    if len(patterns) == 1 and is_dataset(patterns[0]):
        return during(patterns[0], config.time.start, config.time.end)
    with config.at(*key, "path"):
        if any(map(is_dataset, patterns)):
            raise InputError("a Dataset must stand alone. Join them first, as with xarray.concat.")
        find_files(patterns, str(key[0]))
    return during(patterns, config.time.start, config.time.end)


def _archived(config: Config, wind: Wind) -> Any:
    if not (config.time.start and config.time.end):
        with config.at("wind", "archive"):
            raise InputError("an archive needs a period. Set time.start and time.end.")
    return during(wind.files, config.time.start, config.time.end)


def inputs_key(config: Config) -> Hashable:
    """Equal for configs whose `open_inputs` are. Of a store or an archive, a period is opened."""
    wind, sections = config.wind, {"wind", "waves", "currents", "bathymetry"}
    paths = [wind.files, *(nest.path for nest in wind.nests)] if wind else []
    paths += [sea.path for sea in (config.waves, config.currents) if sea and sea.path]
    period = f"{config.time.start} {config.time.end}" if any(map(is_cut_to_period, paths)) else ""
    return config.model_dump_json(include=sections), config.named_fields, period


def _open_winds(config: Config) -> list[WindInput]:
    if config.wind is None:
        return []
    shared_multiplier = config.wind.multiplier or 1.0

    def grids(files: WindFiles, *key: str | int) -> list[WindInput]:
        settings = files.model_dump(include=set(WindFiles.model_fields) - {"path", "multiplier"})
        named = config.named_fields if files is config.wind else ()
        if isinstance(files, Wind) and files.archive:
            source = wind_source(_archived(config, files), named=named, **settings)
        else:
            source = wind_source(_existing(config, files.path, *key), named=named, **settings)
        return [
            WindInput(grid, files.multiplier or shared_multiplier)
            for grid in (source, *source.nests)
        ]

    winds = grids(config.wind, "wind")
    for index, nest in enumerate(config.wind.nests):
        winds += grids(nest, "wind", "nests", index)
    return winds


def _open_bathymetry(config: Config) -> Source | Mesh | None:
    if config.bathymetry is None:
        return None
    path: Any = config.bathymetry.path
    with config.at("bathymetry", "path"):
        path = path if is_dataset(path) else find_file(path, "bathymetry")
    if is_dataset(path) or not is_unstructured_mesh(path):
        return bathymetry_source(path, **config.bathymetry.model_dump(exclude={"path"}))
    if config.bathymetry.positive == "up" or config.bathymetry.variable:
        with config.at("bathymetry"):
            raise InputError("a fort.14 holds one depth, positive down. Give only its path.")
    return read_mesh(path)
