"""The address of a remote input, which never shows its credentials."""

import hashlib
import re
import time
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import quote, unquote

_SCHEME = r"[A-Za-z][A-Za-z0-9+]{1,15}://"
# Where a host begins, also in a URL that was taken for a path or was cut at its colon.
_HOST = r"""(?:(?<=://)|(?<=http:/)|(?<=https:/)|(?<=ftp:/)|(?<=['"\s]//))"""
# A password may hold any of @, / and ?. With a ?, digits after the colon are taken for a port.
_USER = re.compile(
    _HOST + r"(?:[^/\s:?]*:(?!:)(?:[^\s?]*|(?!\d+[/?])[^\s@]*)@|[^/\s?]*@)", re.IGNORECASE
)
_QUERY = re.compile(_HOST + r"""([^\s?]*)\?(?!\(query )([^\s"]*[^\s"'])""", re.IGNORECASE)

_asked = time.time()


def ask_since(moment: float) -> None:
    """For each `Url` made from now on, a copy will do only if its server was asked since then."""
    global _asked
    _asked = moment


def is_url(value: Any) -> bool:
    return isinstance(value, Url) or (
        isinstance(value, str) and bool(re.match(_SCHEME, value.strip()))
    )


def fixed_folder(pattern: str) -> str:
    """A glob up to the last slash before its first ``*``, which is not one in a password."""
    star = pattern.index("*", pattern.rfind("@", 0, pattern.rindex("*")) + 1)
    return pattern[: pattern.rfind("/", 0, star) + 1]


def without_credentials(text: str) -> str:
    """Text whose URLs have no user or password. A query may hold a token, so it becomes a digest.

    >>> without_credentials("See https://me:secret@host/a.nc?token=secret now")
    'See https://host/a.nc?(query 1359227d95) now'
    """

    def digested(found: re.Match[str]) -> str:
        return f"{found[1]}?(query {hashlib.sha256(found[2].encode()).hexdigest()[:10]})"

    return _QUERY.sub(digested, _USER.sub("", text)) if "/" in text else text


@dataclass(frozen=True, repr=False)
class Url:
    """As text it has no credentials. Only the code that downloads reads ``address``.

    Attributes:
        otherwise: Where the file is if it is not here.
        asked: A copy that was found to be current since this time is used without asking.
    """

    address: str
    otherwise: "Url | None" = None
    asked: float = field(default_factory=lambda: _asked)

    def __str__(self) -> str:
        return without_credentials(self.address.replace(" ", "%20"))

    __repr__ = __str__

    def __truediv__(self, name: str) -> "Url":
        """A file under this folder, with the same query."""
        folder, mark, query = self.address.partition("?")
        name = quote(name) if self.is_http else name
        return replace(self, address=f"{folder.rstrip('/')}/{name}{mark}{query}", otherwise=None)

    def with_suffix(self, suffix: str) -> "Url":
        """The file beside this one whose name has this much more."""
        file, mark, query = self.address.partition("?")
        return replace(self, address=f"{file}{suffix}{mark}{query}", otherwise=None)

    @property
    def is_http(self) -> bool:
        return self.address.lower().startswith(("http://", "https://"))

    @property
    def is_ambiguous(self) -> bool:
        """Whether an @ comes after what may be the host, as when a password holds a slash."""
        found = _USER.search(self.address)
        return self.is_http and bool(found and re.search("[/?#]", found[0]))

    @property
    def host(self) -> str:
        return re.split("[/?]", str(self).partition("://")[2])[0] or "local"

    @property
    def name(self) -> str:
        return unquote(str(self).partition("?")[0].rstrip("/").rpartition("/")[2])
