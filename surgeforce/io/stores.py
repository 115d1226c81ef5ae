"""A Zarr store on a server, whose chunks are copied into the cache as they are read."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from surgeforce.core.errors import InputError
from surgeforce.core.urls import Url
from surgeforce.io.cache import (
    cache_folder,
    digest,
    fixed_part,
    last_described,
    stand_in,
    whole_file,
)
from surgeforce.io.download import Absent

# The file that holds all of a store's metadata, by the version of the Zarr format.
_METADATA = {2: ".zmetadata", 3: "zarr.json"}
# ARCO-ERA5's attribute for the last day whose values are final.
FINAL_UNTIL = "valid_time_stop"


@dataclass(frozen=True)
class RemoteStore:
    """``path`` stands for one version of the store, and that version's chunks lie beside it."""

    url: Url
    zarr_format: int
    metadata: Path
    path: Path

    def file(self, key: str) -> Path | None:
        """The copy of what a key names, or None if the store has no such thing."""
        if key == _METADATA[self.zarr_format]:
            return self.metadata
        parts = key.split("/")
        if not all(part.strip(".") for part in parts) or "\\" in key:
            raise InputError(f"{self.url} names {key!r}, which lies outside it. It is not read.")
        names = [quote(part, safe="") for part in parts]
        return fixed_part(self.url / key, self.path.parent.joinpath(".chunks", *names))

    def provisional(self, final_until: str) -> "RemoteStore":
        """For values that the server will replace, which it has done once this date moves on."""
        version = f"{self.path.parent.name}-early-{digest(final_until)}"
        return replace(self, path=stand_in(self.url, version))


_by_path: dict[Path, RemoteStore] = {}


def store_at(path: Path) -> RemoteStore | None:
    """The store that `find_store` gave this path to."""
    return _by_path.get(path)


def find_store(url: Url) -> Path | None:
    """The path that stands for the store at a URL, or None if the URL is that of a file."""
    if not may_be_store(url):
        return None
    if store := _look_for_store(url, cache_folder()):
        _by_path[store.path] = store
        return store.path
    if url.name.endswith(".zarr"):
        raise Absent(
            f"There is no Zarr store with consolidated metadata at {url}. Check the address. "
            "If the store is yours, run zarr.consolidate_metadata on it."
        )
    return None


def may_be_store(url: Url) -> bool:
    return bool(re.search(r"\.zarr|^[^.]*$", url.name))


@lru_cache(maxsize=256)
def _look_for_store(url: Url, cache: Path) -> RemoteStore | None:
    refusal = None
    for zarr_format, name in _METADATA.items():
        try:
            copy = whole_file(url / name)
        except Absent:
            continue
        except InputError as error:  # as from a bucket that hides which files it lacks
            refusal = error
            continue
        if contents := _contents(copy, zarr_format):
            attrs, time_axis = contents
            # A store that only grows keeps its chunks. Any other may have been written anew.
            rewritten = [copy.parent.name, last_described(url / name)]
            marks = time_axis if FINAL_UNTIL in attrs else rewritten
            return RemoteStore(url, zarr_format, copy, stand_in(url, digest(marks)))
    if refusal and ".zarr" in url.name:
        raise refusal
    return None


def _contents(copy: Path, zarr_format: int) -> tuple[dict[str, Any], Any] | None:
    """A store's attributes, and the metadata of its time axis.

    None if this is no consolidated metadata. A server may answer any address with the same page.
    """
    with copy.open("rb") as file, suppress(ValueError, KeyError, TypeError, AttributeError):
        metadata = json.load(file) if file.peek(1).lstrip().startswith(b"{") else {}
        if zarr_format == 3:
            arrays = metadata["consolidated_metadata"]["metadata"]
            return metadata.get("attributes", {}), arrays.get("time")
        entries = metadata["metadata"]
        return entries.get(".zattrs", {}), [entries.get(f"time/.z{x}") for x in ("array", "attrs")]
    return None
