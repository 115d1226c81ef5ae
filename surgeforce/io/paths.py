"""From what a user typed to the files that it means."""

import glob
import os
import time
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from surgeforce.core.errors import InputError
from surgeforce.core.urls import Url, is_url

Paths = str | Path | Sequence[str | Path | Url]


def find_files(path: Paths | Url, what: str) -> tuple[Path, ...]:
    """The files (or folders) that a name, a glob or a list of them means, sorted, each once.

    A URL means its copy in the cache, which is downloaded if need be.
    """
    patterns = path if isinstance(path, Sequence) and not isinstance(path, str) else [path]
    if not patterns:
        raise InputError(f"The list of {what} files is empty. Give at least one file.")
    by_target: dict[str, Path] = {}
    for file in sorted(file for pattern in patterns for file in _matches(pattern, what)):
        by_target.setdefault(os.path.realpath(file), file)
    return tuple(by_target.values())


def find_file(path: str | Path | Url, what: str) -> Path:
    """The one file that a name means."""
    files = find_files(path, what)
    if len(files) > 1:
        raise InputError(f"{len(files)} files match {path}, but there can be only one {what} file.")
    return files[0]


def _copies(pattern: str | Url) -> list[Path]:
    from surgeforce.io.cache import matching_urls, whole_file
    from surgeforce.io.stores import find_store

    if not isinstance(pattern, Url):
        pattern = Url(pattern.strip(), asked=time.time())
    if pattern.is_ambiguous:
        raise InputError(
            f"The address that ends in {pattern.name} has an @ after a / or ?, so its host is in "
            "doubt. In a password write / as %2F and ? as %3F, and in a path write @ as %40."
        )
    urls = matching_urls(pattern) if "*" in str(pattern).partition("?")[0] else [pattern]
    return [find_store(url) or whole_file(url) for url in urls]


def _matches(pattern: Any, what: str) -> list[Path]:
    if is_url(pattern):
        return _copies(pattern)
    if not isinstance(pattern, str | os.PathLike) or not str(pattern).strip():
        raise InputError(f"The {what} path is {pattern!r}. Give a file, a glob or a list of them.")
    # Unlike Path.expanduser, this leaves "~$lock.csv" and an unknown user's name as they are.
    path = Path(os.path.expanduser(pattern))  # noqa: PTH111
    files = [path] if os.path.lexists(path) else _expand(path)
    if not files:
        raise InputError(_no_match(path, what))
    for file in files:
        if not os.access(file, os.F_OK):
            raise InputError(f"The {what} file {file} is a link to a file that is not there.")
        if not os.access(file, os.R_OK):
            raise InputError(f"The {what} file {file} cannot be read. Check its permissions.")
    return files


def _expand(path: Path) -> list[Path]:
    """The matches of a glob. Its leading folders that exist are literal, whatever their names."""
    root = next((folder for folder in path.parents if os.path.lexists(folder)), Path())
    try:
        names = glob.glob(str(path.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    except (OSError, ValueError):
        return []
    return [root / name for name in names]


def _no_match(path: Path, what: str) -> str:
    if any(mark in str(path) for mark in "*?"):
        message = f"No {what} file matches {path}."
    else:
        message = f"The {what} file {path} does not exist."
    try:
        names = {entry.name.lower(): entry.name for entry in path.parent.iterdir()}
    except PermissionError:
        return f"The {what} file {path} cannot be read. Check the permissions of its folder."
    except (OSError, ValueError):
        return f"{message} There is no folder {path.parent}."
    nearest = get_close_matches(path.name.lower(), names, n=1)
    return f"{message} Did you mean {names[nearest[0]]!r}?" if nearest else message
