"""ecCodes, which decodes GRIB and BUFR."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from surgeforce.core.errors import InputError, import_extra

_LOCK = threading.RLock()  # not every build of ecCodes is thread-safe


@contextmanager
def decoded(message: bytes, path: Path, what: str) -> Iterator[tuple[ModuleType, Any]]:
    """ecCodes and its handle on a message, which ``what`` names if it cannot be decoded."""
    try:
        eccodes = import_extra("eccodes", "grib", f"Reading {path.name}")
    except RuntimeError as error:  # the bindings are there, and the library is not
        raise InputError(f"Reading {path.name} needs ecCodes: {error}") from None
    try:
        with _LOCK:
            handle = eccodes.codes_new_from_message(message)
            try:
                yield eccodes, handle
            finally:
                eccodes.codes_release(handle)
    except eccodes.CodesInternalError as error:
        raise InputError(
            f"{path}: cannot decode {what} ({error}). It may be damaged: download or copy it again."
        ) from None
