"""What several commands share: their flags, and the display of progress."""

import sys
import time
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def add_config(parser: ArgumentParser, nargs: str | None = None) -> None:
    parser.add_argument("config", nargs=nargs, metavar="CONFIG", help="a YAML config")
    add_set(parser)
    parser.add_argument("--case", metavar="NAME_OR_INDEX", help="only this case; the first is 0")


def add_set(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key, as in drag.scheme=wu1982 or outputs.0.path=out.nc",
    )


def add_overwrite(parser: ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")


def add_page(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "-o", "--output", default=default, metavar="FILE", help=f"default: {default}"
    )
    add_overwrite(parser)


_QUIET_SECONDS = 5
_LONGEST_SILENCE = 600


@contextmanager
def showing_progress(what: str = "records") -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the records that are done, and how many there are."""
    if not sys.stderr.isatty():
        yield _LogLines(what)
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=None)
        yield lambda done, total: bar.update(
            task, completed=done, total=total, description="Computing"
        )


class _LogLines:
    """A line for each tenth of the work, unless it goes very fast or very slowly."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._began = self._last = time.monotonic()
        self._tenths = 0

    def __call__(self, done: int, total: int) -> None:
        now, tenths = time.monotonic(), 10 * done // total
        silence = now - self._last
        due = silence > (_QUIET_SECONDS if tenths > self._tenths else _LONGEST_SILENCE)
        if due or done == total:
            count = f"{done:,} of {total:,} {self._what}"
            line = f"{done / total:4.0%}  {count}, {now - self._began:.0f} s"
            print(line, file=sys.stderr, flush=True)
            self._last, self._tenths = now, tenths
