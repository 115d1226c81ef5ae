"""Work that several outputs or cases would each repeat."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")


class CaseCache:
    """Makes each thing once, and keeps it for as long as one case after another asks for it.

    It reaches a worker process empty.
    """

    def __init__(self) -> None:
        self._recent: dict[Hashable, Any] = {}
        self._earlier: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._recent:
            self._recent[key] = self._earlier.pop(key) if key in self._earlier else make()
        return self._recent[key]

    def move_on(self) -> None:
        """Forget what has not been asked for since the last call."""
        self._recent, self._earlier = {}, self._recent
