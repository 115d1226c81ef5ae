"""Doubts about the input. Each travels with the result that it concerns, and is worded last."""

import string
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from surgeforce.core.errors import InputWarning
from surgeforce.core.layouts import format_place
from surgeforce.core.times import format_duration, format_period, format_time

_STYLES: dict[str, Callable[[Any], str]] = {
    "period": format_period,
    "duration": format_duration,
    "place": lambda place: format_place(*place),
    "km": lambda metres: f"{metres / 1000:,.0f} km",
    "list": lambda items: ", ".join(map(str, items)),
}


@dataclass(frozen=True)
class NoticeKind:
    """One kind of doubt. Call it with the facts that its wording names.

    A fact takes any of Python's formats, or one of ours: ``period`` for an array of times,
    ``duration`` for seconds, ``place`` for (lon, lat), ``km`` for metres, and ``list``.

    >>> gap = NoticeKind("{file} has a gap of {seconds:duration} after {time}.")
    >>> notice = gap(file="era5.nc", seconds=43200, time=np.datetime64("2012-10-29T06:00"))
    >>> notice.kind == gap, str(notice)
    (True, 'era5.nc has a gap of 12 h after 2012-10-29 06:00.')
    """

    wording: str

    def __call__(self, **facts: Any) -> "Notice":
        return Notice(self, facts)


@dataclass(frozen=True, eq=False)
class Notice:
    """Input that is doubtful but not impossible. Code goes by its kind and facts, not its words."""

    kind: NoticeKind
    facts: Mapping[str, Any]

    def __str__(self) -> str:
        return _Wording().vformat(self.kind.wording, (), self.facts)


class _Wording(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, np.datetime64):
            return format_time(value)
        return _STYLES[format_spec](value) if format_spec in _STYLES else format(value, format_spec)


def in_words(notices: Iterable[Notice]) -> list[str]:
    """The text of each notice, said once."""
    return list(dict.fromkeys(map(str, notices)))


def warn_caller(notices: Iterable[Notice], depth: int = 1) -> None:
    """Give notices as ``InputWarning``s to whoever called the public function, ``depth`` up."""
    for text in in_words(notices):
        warnings.warn(text, InputWarning, stacklevel=depth + 2)
