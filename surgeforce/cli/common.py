"""What several commands share: their flags, and the display of progress."""

import sys
import time
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from surgeforce.core.progress import CASES, telling


def add_config(parser: ArgumentParser, nargs: str | None = None) -> None:
    parser.add_argument("config", nargs=nargs, metavar="CONFIG", help="a YAML config")
    add_set(parser)
    parser.add_argument(
        "--case",
        metavar="NAME_OR_INDEX",
        help="only this case, or a range such as 0:100; the first is 0",
    )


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
        with telling((lines := LogLines(what)).stage):
            yield lines
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=None)

        def show(stage: str, done: int, total: int) -> None:
            bar.update(task, completed=done, total=total, description=stage)

        with telling(show):
            yield partial(show, "Computing")


class Terminated(KeyboardInterrupt):
    """SIGTERM, as a batch system sends at a job's time limit.

    A bare ``except`` in netCDF4 can swallow it, so it is raised again with the next progress.
    """

    is_due = False


class LogLines:
    """A line for each tenth of the work, unless it goes very fast or very slowly."""

    def __init__(self, what: str = "records") -> None:
        self._what = what
        self._began = self._last = time.monotonic()
        self._tenths: dict[str, int] = {}

    def __call__(self, done: int, total: int) -> None:
        line = f"{done / total:4.0%}  {done:,} of {total:,} {self._what}"
        self._say(self._what, line, done, total, always=done == total)

    def stage(self, name: str, done: int, total: int) -> None:
        line = f"{done / total:4.0%}  {name}: {done:,} of {total:,}"
        self._say(name, line, done, total, always=name == CASES and not done)

    def _say(self, stage: str, line: str, done: int, total: int, always: bool = False) -> None:
        if Terminated.is_due:
            raise Terminated
        now, tenths = time.monotonic(), 10 * done // total
        is_news = tenths > self._tenths.get(stage, -1)
        if always or now - self._last > (_QUIET_SECONDS if is_news else _LONGEST_SILENCE):
            print(f"{line}, {now - self._began:.0f} s", file=sys.stderr, flush=True)
            self._last, self._tenths[stage] = now, tenths
