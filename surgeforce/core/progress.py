"""Telling the user how far a long stage has come, such as the opening of many files."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

# A stage of so few items is not worth a word.
_FEW = 20
# This stage is announced as it begins, since its first item may take long.
CASES = "Cases"

# Told a stage's name, the items that are done, and how many there are.
Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def telling(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def tell(stage: str, done: int, total: int) -> None:
    if listener := _listener.get():
        listener(stage, done, total)


def counted(items: Collection[T], stage: str) -> Iterator[T]:
    """The items, one by one, with word of each to any listener."""
    for done, item in enumerate(items):
        if len(items) > _FEW:
            tell(stage, done, len(items))
        yield item
