"""A Zarr store as a lazy Dataset, whether it is on disk or on a server."""

import asyncio
import json
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import xarray as xr
from zarr.storage import LocalStore

from surgeforce.core.errors import InputError
from surgeforce.io.stores import RemoteStore


class _CopyingStore(LocalStore):
    """Reads the cache's copy of each chunk, which is downloaded when it is first asked for."""

    def __init__(self, remote: RemoteStore) -> None:
        # The host's folder, which holds both the metadata and the chunks.
        super().__init__(remote.path.parents[2], read_only=True)
        self._remote = remote

    def with_read_only(self, read_only: bool = False) -> Self:
        return self

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        if key in (".zgroup", ".zattrs"):
            # Zarr asks for these apart, and they must be as new as the rest of the metadata.
            entry = json.loads(self._remote.metadata.read_bytes()).get("metadata", {}).get(key, {})
            return prototype.buffer.from_bytes(json.dumps(entry).encode())
        copy = await asyncio.to_thread(self._remote.file, key)
        if copy is None:
            return None
        return await super().get(copy.relative_to(self.root).as_posix(), prototype, byte_range)


def open_local(path: Path) -> xr.Dataset:
    return _open(path, path)


@lru_cache(maxsize=4)
def open_remote(remote: RemoteStore) -> xr.Dataset:
    """Remembered, as each of a study's cases cuts its period from the same store."""
    options = {"consolidated": True, "zarr_format": remote.zarr_format}
    return _open(_CopyingStore(remote), remote.url, **options)


def _open(store: Any, place: object, **options: Any) -> xr.Dataset:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about consolidated metadata, which is optional
            return xr.open_zarr(
                store, chunks=None, decode_times=False, decode_timedelta=False, **options
            )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{place} cannot be opened as a Zarr group with named dimensions ({error})."
        ) from None
