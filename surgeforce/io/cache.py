"""Copies of remote files, which jobs share and can use with no network.

Each URL has a folder, ``HOST/NAME-DIGEST``. In it each version of the file has a folder of its own
that is never changed, so that one job can fetch a newer version while another reads the older.
``current.json`` names the newest. Every file gets its name only once it is whole.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import locket

from surgeforce.core.errors import InputError, RunError
from surgeforce.core.urls import Url, fixed_folder
from surgeforce.io.download import Absent, Unreachable, describe, download, list_matches, say

LAYOUT = "v1"
_SOURCE = ".surgeforce-source.json"
_RECORD = "current.json"
_MOST_EARLIER = 100
_ABANDONED_SECONDS = 3600

State = dict[str, Any]

# The hosts that gave no answer, each with the ``Url.asked`` at which it was tried.
_silent: set[tuple[str, float]] = set()


def cache_folder() -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "surgeforce"
    return Path(os.environ.get("SURGEFORCE_CACHE") or usual).expanduser().absolute()


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def safe_name(name: str) -> str:
    """A file's name that can lead nowhere else, and cannot be one of ours that start with a dot.

    >>> safe_name("../a b.nc"), safe_name("..")
    ('_._a_b.nc', '_.')
    """
    return re.sub(r"^\.|[^\w.+-]", "_", name[-100:], flags=re.ASCII) or "_"


def folder_of(url: Url) -> Path:
    name = f"{safe_name(url.name)}-{digest(str(url))}"
    return cache_folder() / LAYOUT / safe_name(url.host) / name


def source_of(path: Path) -> dict[str, str]:
    """For a file in the cache, its ``url`` and perhaps its ``sha256``. For any other, nothing."""
    return _read(path.parent / _SOURCE) or {}


def is_stand_in(path: Path) -> bool:
    source = source_of(path)
    return "url" in source and "sha256" not in source


def whole_file(url: Url) -> Path:
    """The copy of a file as its server now has it or, if that cannot be reached, as it last did."""
    tried = []
    place: Url | None = url
    while place:
        if copy := _current_copy(place, folder_of(place)):
            return copy
        tried.append(str(place))
        place = place.otherwise
    raise Absent(f"There is no file at {' or at '.join(tried)}. Check the address.")


def matching_urls(pattern: Url) -> list[Url]:
    """The files that a URL with ``*`` stands for."""

    def listing(known: State | None) -> State:
        return {"names": list_matches(pattern, patient=known is None)}

    names = _state(pattern, folder_of(pattern), listing).get("names")
    if not names:
        raise Absent(
            f"No file matches {pattern}. If its server does not list folders, list the files."
        )
    return [replace(pattern, address=fixed_folder(pattern.address) + name) for name in names]


def stand_in(url: Url, version: str, **facts: str) -> Path:
    """A small file that stands for a remote data set, of which only parts are ever copied.

    It stays as it is while parts are added beside it, so it can be watched as any input is.
    """
    path = folder_of(url) / version / safe_name(url.name)
    if not path.exists():
        with _locked(path.parent):
            if not path.exists():
                _write(path.with_name(_SOURCE), {"url": str(url), **facts})
                _write(path, {"url": str(url)})
    return path


def fixed_part(url: Url, path: Path) -> Path | None:
    """The copy at ``path`` of a file that never changes, or None if its server has none."""
    if path.exists():
        return path
    absence = path.with_name(f".{path.name}.absent")
    known = absence.exists()
    if known and _will_do(absence, url):
        return None
    try:
        with _draft(path) as draft:
            download(url, draft, patient=not known)
    except Absent:
        absence.touch()
        return None
    except Unreachable:
        if not known:
            raise
        _note_silence(url, absence)
        return None
    return path


def byte_span(url: Url, start: int, stop: int | None) -> Path:
    """The copy of some bytes of a file that never changes."""
    folder = folder_of(url)
    path, whole = folder / f"{start}-{stop or 'end'}", folder / "whole"
    if path.exists():
        return path
    with _locked(folder):
        if path.exists():
            return path
        with _draft(path) as draft:
            stop = stop or describe(url)["size"]
            if not stop or stop <= start:
                raise InputError(f"{url} has no bytes from {start:,} on, though its index says so.")
            if not whole.exists():
                download(url, draft, span=(start, stop))
                if draft.stat().st_size >= stop and draft.stat().st_size != stop - start:
                    draft.replace(whole)  # the server ignores ranges, so spare it the other spans
            if whole.exists():
                with whole.open("rb") as file:
                    file.seek(start)
                    draft.write_bytes(file.read(stop - start))
            if draft.stat().st_size != stop - start:
                whole.unlink(missing_ok=True)
                raise RunError(
                    f"{url} came without all of its bytes from {start:,} to {stop:,}. Try again."
                )
    return path


def last_described(url: Url) -> State:
    """The size and the marks of version that a file's server gave with the current copy."""
    return (_recorded(url, folder_of(url)) or {}).get("described", {})


@lru_cache(maxsize=4096)
def _current_copy(url: Url, folder: Path) -> Path | None:
    """Remembered, so that all of one command reads one version."""
    name = safe_name(url.name)

    def refreshed(known: State | None) -> State:
        described = describe(url, patient=known is None)
        if known and described["version"] and known.get("described") == described:
            return known
        with _scratch() as draft:
            download(url, draft, size=described["size"])
            with draft.open("rb") as file:
                checksum = hashlib.file_digest(file, "sha256").hexdigest()
            copy = folder / checksum[:16] / name
            if not copy.exists():
                _write(copy.with_name(_SOURCE), {"url": str(url), "sha256": checksum})
                _put_in_place(draft, copy)
        return {"copy": f"{checksum[:16]}/{name}", "described": described}

    copy = _state(url, folder, refreshed).get("copy")
    return folder / copy if copy else None


def _state(url: Url, folder: Path, refreshed: Callable[[State | None], State]) -> State:
    """What is known of a URL, which is nothing but ``{}`` if its server has no such file."""
    record = folder / _RECORD
    if (known := _recorded(url, folder)) is not None and _will_do(record, url):
        return known
    with _locked(folder):
        if (known := _recorded(url, folder)) is not None and _will_do(record, url):
            return known
        try:
            state = refreshed(known)
        except Absent:
            state = {}
        except Unreachable:
            if known is None:
                raise
            _note_silence(url, record)
            return known
        earlier = (_read(record) or {}).get("earlier", [])
        if known is not None and known != state:
            earlier = [*earlier, (record.stat().st_mtime, known)][-_MOST_EARLIER:]
        _write(record, {"state": state, "earlier": earlier})
    return state


def _recorded(url: Url, folder: Path) -> State | None:
    """The first state that was current when the URL was asked for, or else the last.

    So a worker reads the version that its job began with, whatever other jobs have fetched since.
    """
    record = _read(folder / _RECORD) or {}
    since = (state for until, state in record.get("earlier", []) if until >= url.asked)
    state = next(since, record.get("state"))
    return None if state and "copy" in state and not (folder / state["copy"]).exists() else state


def _will_do(record: Path, url: Url) -> bool:
    """Whether to go by what is recorded, and not ask the server."""
    if record.stat().st_mtime >= url.asked or (url.host, url.asked) in _silent:
        return True
    if not os.access(record.parent, os.W_OK):
        _note_silence(url, record, "The cache is read-only")
        return True
    return False


def _note_silence(url: Url, record: Path, reason: str = "") -> None:
    _silent.add((url.host, url.asked))
    when = datetime.fromtimestamp(record.stat().st_mtime, UTC)
    reason = reason or f"{url.host} cannot be reached"
    say(f"{reason}, so the copies are used as they were at {when:%Y-%m-%d %H:%M} UTC.")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """One job downloads while the others wait. With no locks, as on some clusters, they all do."""
    _make(folder)
    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(locket.lock_file(str(folder / ".lock")))
        yield


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    """A file to write, which becomes ``path`` if no error is raised."""
    _make(path.parent)
    with _scratch() as draft:
        yield draft
        _put_in_place(draft, path)


@contextmanager
def _scratch() -> Iterator[Path]:
    folder = cache_folder() / LAYOUT / ".unfinished"
    _make(folder)
    for left in folder.iterdir():  # by a job that was killed
        with suppress(OSError):
            if time.time() - left.stat().st_mtime > _ABANDONED_SECONDS:
                left.unlink()
    file = folder / os.urandom(8).hex()
    try:
        yield file
    finally:
        file.unlink(missing_ok=True)


def _put_in_place(draft: Path, path: Path) -> None:
    with draft.open("r+b") as file:
        os.fsync(file.fileno())  # or else a crash of the machine could leave it short
    draft.replace(path)


def _make(folder: Path) -> None:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(
            f"A download needs to write in {folder}, and cannot. Set SURGEFORCE_CACHE to a folder "
            "that you can write in."
        )


def _write(path: Path, content: State) -> None:
    with _draft(path) as draft:
        draft.write_text(json.dumps(content), encoding="utf-8")


def _read(path: Path) -> State | None:
    with suppress(OSError, ValueError):
        return dict(json.loads(path.read_bytes()))
    return None
