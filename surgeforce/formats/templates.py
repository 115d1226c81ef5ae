"""The models whose control files we read and patch. Each is one module, and one entry here."""

from functools import lru_cache
from pathlib import Path

from surgeforce.core.errors import InputError
from surgeforce.formats.adcirc.template import AdcircTemplate
from surgeforce.formats.keys import OutputKeys
from surgeforce.formats.model_folder import Template
from surgeforce.formats.sfincs_template import SfincsTemplate

# By the first word of their formats' names.
TEMPLATES: dict[str, type[Template]] = {"adcirc": AdcircTemplate, "sfincs": SfincsTemplate}


def template_kind(format_name: str) -> type[Template] | None:
    return TEMPLATES.get(format_name.partition("-")[0])


def template_of(output: OutputKeys) -> Template | None:
    kind = template_kind(output.format)
    return open_template(kind, output.template) if kind and output.template else None


def open_template(kind: type[Template], folder: Path) -> Template:
    """Many cases share one reading, for as long as no file in the folder changes."""
    if not (folder / kind.CONTROL_FILE).is_file():
        problem = f"has no {kind.CONTROL_FILE}" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder} {problem}. Give a folder in which the model already runs.")
    try:
        files = ((path.name, path.stat()) for path in folder.iterdir() if path.is_file())
        stamps = frozenset((name, stat.st_size, stat.st_mtime_ns) for name, stat in files)
        return _opened(kind, folder, stamps)
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}.") from None


@lru_cache(maxsize=8)
def _opened(kind: type[Template], folder: Path, stamps: frozenset[object]) -> Template:
    return kind(folder)
