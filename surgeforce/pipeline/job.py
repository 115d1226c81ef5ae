"""What the loop over blocks asks of a scheduler."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

Task = Callable[[range], Any]
Receive = Callable[[range, Any], None]


class Loans(Protocol):
    """Files that only one node may write to, each of which can be lent to a worker of a cluster.

    ``parcel``, ``without`` and ``store`` are called on workers.
    """

    @property
    def keys(self) -> Sequence[Any]: ...

    def lend(self, key: Any) -> bool: ...

    def take_back(self, key: Any) -> None: ...

    def size(self, key: Any) -> int:
        """Bytes in one of its parcels."""

    def parcel(self, result: Any, key: Any) -> Any:
        """One file's share of a task's result."""

    def without(self, result: Any, keys: Sequence[Any]) -> Any:
        """The result without these parcels."""

    def store(self, key: Any, steps: range, parcel: Any) -> None: ...


@dataclass(frozen=True)
class Job:
    """``task`` gives a result or an exception for each block, and ``receive`` is handed either.

    ``files`` are those that a worker on another node must be able to see. A ``small`` job has so
    few values that only reading its inputs can make it long.
    """

    task: Task
    blocks: Sequence[range]
    receive: Receive
    files: Sequence[Path] = ()
    loans: Loans | None = None
    small: bool = False
