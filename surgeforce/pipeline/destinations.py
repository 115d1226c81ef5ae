"""Whether the outputs may be written: names, inputs, existing files and disk space."""

import os
import shutil
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

from surgeforce.config.cases import Events
from surgeforce.config.schema import Config
from surgeforce.core.errors import InputError
from surgeforce.formats import FORMATS
from surgeforce.formats.format import PROVENANCE_FILE, Writer
from surgeforce.pipeline.plan import CasePlan

_AN_INPUT = "an input of this run, and inputs are never replaced"


def format_bytes(size: float) -> str:
    """
    >>> format_bytes(693_500_000), format_bytes(1_234)
    ('694 MB', '1.23 kB')
    """
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.2f} TB"


def check_names(plan: CasePlan, read: Collection[Path]) -> None:
    """No output may stand on an input or on another output, whatever --overwrite says.

    ``read`` holds the real paths of the other cases' inputs.
    """
    config = plan.case.config
    inputs = [Path(file["path"]) for file in plan.provenance["inputs"]]
    inputs += filter(None, [config.places.file])
    taken = {path.resolve(): _AN_INPUT for path in inputs}
    for index, writer in enumerate(plan.writers):
        with config.at("outputs", index, "path"):
            _check_kind(writer)
            for path in writer.paths:
                if path.name in writer.carried and path.is_symlink():
                    continue  # The link is replaced, and not the input that it leads to.
                check_free(path, taken)
                _check_unread(path, read)
        # Outputs that share a folder have the same provenance, and so can share its file.
        exclusive = (
            path
            for path in writer.paths
            if path != writer.folder / PROVENANCE_FILE or not writer.request.format.for_model
        )
        taken |= {path.resolve(): f"also written by outputs.{index}" for path in exclusive}


def check_apart(configs: Sequence[Config], read: Collection[Path] = ()) -> None:
    """No case may write where another writes or reads, even when they are run as separate jobs."""
    templates = (output.template for config in configs for output in config.outputs)
    read = {*read, *(folder.resolve() for folder in templates if folder)}
    owners: dict[Path, str] = {}
    stores: dict[Path, str] = {}
    outputs = [
        (config, index, output.path.resolve(), FORMATS[output.format].for_model)
        for config in configs
        for index, output in enumerate(config.outputs)
    ]
    for config, _, path, for_model in outputs:
        owners.setdefault(path, config.case)
        if not for_model:
            stores[path] = config.case
    for config, index, path, for_model in outputs:
        others = {owners[path], *(stores[place] for place in path.parents if place in stores)}
        if not for_model:
            # In another case's folder, it could take the name of a model's file.
            others.add(owners.get(path.parent, config.case))
        with config.at("outputs", index, "path"):
            if other := min(others - {config.case}, default=""):
                shared = path if owners[path] == other else f"in {path.parent}"
                raise InputError(
                    f"the cases {other} and {config.case} would both write {shared}. Put {{case}} "
                    'in the path, as in "out/{case}".'
                )
            _check_unread(path, read)


def _check_unread(path: Path, read: Collection[Path]) -> None:
    real = path.resolve()
    check_free(path, {place: _AN_INPUT for place in (real, *real.parents) if place in read})


def refuse_written(configs: Sequence[Config]) -> None:
    """Before the first case is run, see that no later one will be refused for its old files."""
    unread = map(configs.unread, configs.variants) if isinstance(configs, Events) else configs
    for output in (output for config in unread for output in config.outputs):
        for_model = FORMATS[output.format].for_model
        refuse_existing([output.path / PROVENANCE_FILE if for_model else output.path])


def check_folder(folder: Path) -> None:
    """It must be possible to write in this folder, or to make it."""
    folder = nearest_existing(folder)
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, and a folder is needed there. Choose another path.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"the folder {folder} cannot be written to. Choose another path.")


def _check_kind(writer: Writer) -> None:
    check_folder(writer.folder)
    for path in writer.paths:
        is_store = path.name in writer.files and writer.files[path.name].is_folder
        if not (is_store and path.is_dir()):
            check_file(path)


def check_file(path: Path) -> None:
    """Whatever stands under this name must be a file."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device, not a file. Choose another path.")


def check_free(path: Path, taken: dict[Path, str]) -> None:
    real, exists = path.resolve(), path.exists()
    for other, reason in taken.items():
        if real == other or (exists and other.exists() and other.samefile(path)):
            raise InputError(f"{path} is {reason}. Choose another path.")
        if real.is_relative_to(other) or other.is_relative_to(real):
            raise InputError(f"{path} overlaps {other}, which is {reason}. Choose another path.")


def existing_files(paths: Sequence[Path]) -> list[Path]:
    return [path for path in paths if os.path.lexists(path)]


def refuse_existing(paths: Sequence[Path], why: str = "") -> None:
    if existing := existing_files(paths):
        raise InputError(
            f"{existing[0]} already exists{why}. Pass --overwrite to replace it, or choose "
            "another path."
        )


def check_space(writers: Sequence[Writer], share: float = 1.0) -> None:
    """There must be room for this share of the outputs. Old files stay until the new are whole."""
    folders = [nearest_existing(writer.folder) for writer in writers]
    needed: Counter[int] = Counter()
    for writer, folder in zip(writers, folders, strict=True):
        needed[folder.stat().st_dev] += int(share * writer.size)
    for folder in folders:
        size, free = needed[folder.stat().st_dev], shutil.disk_usage(folder).free
        if size > free:
            raise InputError(
                f"The outputs need {format_bytes(size)} on the disk of {folder}, which has "
                f"{format_bytes(free)} free. Make room, write elsewhere, or lengthen time.step."
            )


def nearest_existing(path: Path) -> Path:
    return next(place for place in (path, *path.parents) if os.path.lexists(place))
