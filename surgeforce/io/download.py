"""Asking a server for a file through fsspec, with retries and a display of progress."""

import re
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, TypeVar
from urllib.parse import quote

from surgeforce.core.errors import InputError, RunError, import_extra
from surgeforce.core.urls import Url, fixed_folder

T = TypeVar("T")

WAITS = (1.0, 2.0, 4.0, 8.0)  # seconds before each retry
LONGEST_WAIT = 120  # that a server may ask for
CONNECT_SECONDS, SILENT_SECONDS = 5, 60
PROGRESS_SECONDS = 5
AT_ONCE = 8  # small downloads, where it is known beforehand which are needed

# What servers and file systems call the marks of a file's version.
_VERSION_KEYS = ("ETag", "etag", "Last-Modified", "LastModified", "updated", "mtime", "modify")
_WEB_PAGE = re.compile(rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype\s+html|html)\b")
_PASSING_STATUSES = (408, 425, 429)


class Absent(InputError):
    """The server answered that it has no such file."""


class Unreachable(RunError):
    """The server gave no answer, or no whole one, however often it was asked."""


class _CutOff(OSError):
    pass


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


class _Meter:
    """Counts all that this process downloads, and tells of it every few seconds."""

    def __init__(self) -> None:
        self.bytes = 0
        self._told = self._active = 0.0
        self._lock = threading.Lock()

    def add(self, url: Url, size: int, share: float | None) -> None:
        with self._lock:
            now = time.monotonic()
            if now - self._active > 2 * PROGRESS_SECONDS:  # a new spell of downloading
                self._told = now
            self.bytes, self._active = self.bytes + size, now
            if now - self._told >= PROGRESS_SECONDS:
                self._told = now
                part = "" if share is None else f"{share:.0%} of "
                say(f"Downloaded {self.bytes / 1e6:,.1f} MB so far, and {part}{url}")


METER = _Meter()


def describe(url: Url, *, patient: bool = True) -> dict[str, Any]:
    """A file's ``size`` and the marks of its ``version``, as far as its server tells them."""
    info = _attempt(url, lambda system, path: system.info(path), patient)
    if info.get("type") == "directory":
        raise InputError(
            f"{url} is a folder. Give a file, a pattern with *, or a store that ends in .zarr."
        )
    marks = [str(info[key]) for key in _VERSION_KEYS if key in info]
    return {"size": info.get("size"), "version": marks}


def list_matches(pattern: Url, *, patient: bool = True) -> list[str]:
    """The matches of a glob, each from the last folder before its first ``*``."""

    def matches(system: Any, path: str) -> list[str]:
        folder = fixed_folder(path)
        system.invalidate_cache()
        return sorted(match.removeprefix(folder) for match in system.glob(path))

    return _attempt(pattern, matches, patient)


def download(
    url: Url,
    target: Path,
    *,
    size: int | None = None,
    span: tuple[int, int] | None = None,
    patient: bool = True,
) -> None:
    """Write a file of this ``size``, or a ``span`` of its bytes.

    A server that ignores ranges sends the whole file in place of the span.
    """

    def receive(system: Any, path: str) -> None:
        from fsspec.callbacks import Callback

        file.seek(0)
        file.truncate()
        least = span[1] - span[0] if span else size
        if url.is_http:
            # The size of a compressed reply would say nothing of the file's.
            headers = {"Accept-Encoding": "identity"}
            if span:
                headers["Range"] = f"bytes={span[0]}-{span[1] - 1}"
            reply = Callback()
            sink = _Sink(url, file, lambda: reply.size)
            system.get_file(path, sink, callback=reply, headers=headers)
            if least is None and reply.size is None:  # then a cut looks like the reply's end
                least = system.info(path)["size"]
        elif span:
            _Sink(url, file, lambda: None).write(system.cat_file(path, *span))
        else:
            with system.open(path, "rb") as remote:
                sink = _Sink(url, file, lambda: size)
                while block := remote.read(2**22):
                    sink.write(block)
        if least and file.tell() < least:
            raise _CutOff(f"the reply ended after {file.tell():,} of {least:,} bytes")

    with target.open("w+b") as file:
        _attempt(url, receive, patient)
        file.seek(0)
        if _WEB_PAGE.match(file.read(256)):
            raise InputError(
                f"{url} gives a web page, such as a login page, and not the file. Check the "
                "address, your credentials and any proxy."
            )


class _Sink:
    """A file that counts what is written to it. fsspec knows a file by its other three methods."""

    read = close = tell = None

    def __init__(self, url: Url, file: BinaryIO, size: Callable[[], int | None]) -> None:
        self._url, self._file, self._size = url, file, size

    def write(self, block: bytes) -> None:
        try:
            self._file.write(block)
        except OSError as error:
            raise RunError(
                f"{self._file.name} cannot be written: {error.strerror}. Make room, or set "
                "SURGEFORCE_CACHE to another folder."
            ) from None
        size = self._size()
        METER.add(self._url, len(block), min(self._file.tell() / size, 1) if size else None)


def _attempt(url: Url, action: Callable[[Any, str], T], patient: bool) -> T:
    """Unless ``patient``, a server that cannot be reached at all is tried only once."""
    waits = list(WAITS)
    while True:
        try:
            return action(*_file_system(url))
        except (InputError, RunError, MemoryError):
            raise
        except Exception as caught:  # each file system has errors of its own
            # To fsspec, any failure to describe a file over HTTP means that it is not there.
            masked = url.is_http and isinstance(caught, FileNotFoundError)
            error = (masked and caught.__cause__) or caught
        reason = _passing_fault(url, error)
        answered = _status_of(error) is not None
        if not waits or not (patient or answered):
            raise Unreachable(
                f"{url} cannot be downloaded: {reason}. Try again later. For a job that has no "
                "network, first run `surgeforce fetch` with the same SURGEFORCE_CACHE."
            ) from None
        asked = str((getattr(error, "headers", None) or {}).get("Retry-After", ""))
        wait = max(waits.pop(0), min(int(asked), LONGEST_WAIT) if asked.isdecimal() else 0)
        say(f"{url}: {reason}. Trying again in {wait:g} s.")
        time.sleep(wait)


def _status_of(error: BaseException) -> int | None:
    """The server's HTTP status. A proxy that refuses to pass a request on is not the server."""
    return None if "Proxy" in type(error).__name__ else getattr(error, "status", None)


def _passing_fault(url: Url, error: BaseException) -> str:
    """In words, a fault that may pass. Any other is raised.

    A library's own message may quote the address or a redirect's, so it is never passed on.
    """
    status = _status_of(error)
    if status in (404, 410) or isinstance(error, FileNotFoundError | NotADirectoryError):
        raise Absent(f"There is no file at {url}. Check the address.") from None
    if status in (401, 403) or isinstance(error, PermissionError):
        raise InputError(
            f"The server refuses access to {url}. Check the address and your credentials."
        ) from None
    if status is not None:
        if status < 500 and status not in _PASSING_STATUSES:
            raise InputError(
                f"The server answered {url} with status {status}. Check the address."
            ) from None
        return f"the server answered with status {status}"
    if isinstance(error, ValueError) and not isinstance(error, OSError):
        raise InputError(
            f"{url} cannot be used ({type(error).__name__}). Check the address, and write any "
            "special character in a password with %, as in %2F for a slash."
        ) from None
    if isinstance(error, _CutOff):
        return str(error)
    if "Payload" in type(error).__name__:
        return "the reply was cut off"
    return f"the connection to {url.host} failed ({type(error).__name__})"


def _file_system(url: Url) -> tuple[Any, str]:
    fsspec = import_extra("fsspec", "remote", f"Reading {url}")
    if url.is_http:
        aiohttp = import_extra("aiohttp", "remote", f"Reading {url}")
        limits = aiohttp.ClientTimeout(sock_connect=CONNECT_SECONDS, sock_read=SILENT_SECONDS)
        # trust_env takes a proxy from the environment, and passwords from ~/.netrc.
        client = {"timeout": limits, "trust_env": True}
        # A signed address holds only if what is already quoted in it stays as it is.
        address = quote(url.address, safe="%/:?#[]@!$&'()*+,;=")
        return fsspec.filesystem("http", client_kwargs=client, encoded=True), address
    protocol = url.address.partition("://")[0]
    try:
        fsspec.get_filesystem_class(protocol)
    except ImportError as error:
        raise InputError(f"Reading {url} needs another package. {error}.") from None
    except ValueError:
        raise InputError(
            f"{url} begins with {protocol}://, which fsspec does not know. Use one such as "
            "https://, s3:// or gs://."
        ) from None
    return fsspec.core.url_to_fs(url.address)
