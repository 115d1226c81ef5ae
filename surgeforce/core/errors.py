"""How surgeforce tells users about their input."""

import importlib
from collections.abc import Collection, Iterable
from types import ModuleType

from surgeforce.core.urls import without_credentials


class InputError(ValueError):
    """A fault in a file, config or argument. The message gives place, value, rule and remedy."""

    def __str__(self) -> str:
        return without_credentials(super().__str__())


class RunError(RuntimeError):
    """A run was stopped by its machine, as by a full disk or a lost worker, and can be resumed."""


class InputWarning(UserWarning):
    """Input that is doubtful but not impossible."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or nothing when none is near.

    >>> did_you_mean("powel2006", ["powell2006", "wu1982"])
    " Did you mean 'powell2006'?"
    """
    import difflib

    nearest = difflib.get_close_matches(word.lower(), list(known), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def choose(name: str, known: Collection[str], what: str, also: str = "") -> str:
    """Give back a name that is known, or list the choices."""
    if name not in known:
        raise InputError(
            f"unknown {what} {name!r}.{did_you_mean(name, known)} "
            f"Choose from {', '.join(known)}{also}."
        )
    return name


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error}). "
            f'In the surgeforce folder, run: pip install ".[{extra}]"'
        ) from None
