"""A folder in which a model already runs: what a model provides for `template` and for `check`."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from surgeforce.core.constants import GRAVITY
from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.rows import plural
from surgeforce.formats.carried import Carried, difference, patched
from surgeforce.formats.format import Writer
from surgeforce.formats.keys import OutputKeys

MOVED_IN_TIME = NoticeKind(
    "The run in {folder} begins at {old}, and this one at {new}. It has {tie}, which stays as it "
    "is and so is not that of the new dates."
)
KEPT_IN_TIME = NoticeKind(
    "The run in {folder} has {tie}, so it still begins at {start}, whatever time.start and "
    "time.spin_up say."
)
LEFT_OUT = NoticeKind(
    "These large files of {folder} are left out, as the model does not read them: {names:list}."
)

NAMES_TEMPLATE = NoticeKind(
    "{name} names the folder {folder}. Edit its copy before you use it, or it may run the model "
    "there and replace your results."
)

NO_TIME = np.timedelta64(0, "s")


class WeatherPeriod(NamedTuple):
    """A config's ``time.start``, ``time.end`` and ``time.spin_up``."""

    start: np.datetime64 | None
    end: np.datetime64 | None
    spin_up: np.timedelta64 = NO_TIME


class Findings(NamedTuple):
    """What `check` makes of a model's control files. Each mismatch names its line."""

    mismatches: list[str]
    notices: list[Notice]


@dataclass(frozen=True)
class RunPeriod:
    """When a template's run takes place.

    Attributes:
        start: Its first step, cold or hot, if any file gives the date.
        calm: How long it goes before its weather begins.
        tie: What it has that belongs to its own dates, such as "a tide".
        elapsed: The time from its cold start to its hot start.
    """

    start: np.datetime64 | None
    length: np.timedelta64
    calm: np.timedelta64 = NO_TIME
    tie: str = ""
    elapsed: np.timedelta64 = NO_TIME

    def complete(self, asked: WeatherPeriod, folder: Path) -> tuple[WeatherPeriod, list[Notice]]:
        """Fill in what a config leaves out. A run that is tied to its dates keeps its start.

        A config's spin-up counts from the cold start, and the result's from the run's first step.
        """
        start, end, spin_up = asked
        if spin_up:
            spin_up -= self.elapsed
        if spin_up < NO_TIME:
            if start is None and self.start is None:
                raise InputError("time.spin_up ends before this run's hot start. Set time.start.")
            start, spin_up = None if start is None else start - spin_up, NO_TIME
        if self.start is None:
            if start is not None and end is None:
                end = start - spin_up + self.length
            return WeatherPeriod(start, end, spin_up), []
        last, notices = self.start + self.length, []
        if start is None:
            spin_up = spin_up or self.calm
            return WeatherPeriod(self.start + spin_up, last if end is None else end, spin_up), []
        overlaps = start < last and self.start < (start + self.length if end is None else end)
        if self.tie and overlaps:
            if start < self.start or (spin_up and start - spin_up != self.start):
                notices.append(KEPT_IN_TIME(folder=folder, tie=self.tie, start=self.start))
            start = max(start, self.start)
            spin_up = start - self.start
        elif self.tie and start - spin_up != self.start:
            moved = MOVED_IN_TIME(folder=folder, old=self.start, new=start - spin_up, tie=self.tie)
            notices.append(moved)
        if end is None:
            end = last if self.start <= start < last else start - spin_up + self.length
        return WeatherPeriod(start, end, spin_up), notices


class Template(ABC):
    """A user's own run. Opening one reads its control files, and refuses any that is damaged.

    Attributes:
        texts: Each control file as it is, by name.
        files: All that is carried, before any patch.
        unknown: The large files that are left out although they are not results or forcing.
        unused_cover: The kinds of land cover that its files may hold, but its run leaves out.
    """

    CONTROL_FILE: str
    period: RunPeriod
    texts: dict[str, str]
    files: dict[str, Carried]
    unknown: list[str]
    gravity = GRAVITY
    unused_cover: Collection[str] = ()

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @abstractmethod
    def output_keys(self, output: OutputKeys) -> dict[str, Any]:
        """The keys that it gives to an output. It refuses one that cannot drive this run."""

    @abstractmethod
    def patch(self, writer: Writer) -> dict[str, str]:
        """The control files with the writer's lines put in. Doubts join the request's notices."""

    @staticmethod
    @abstractmethod
    def check(writer: Writer, template: "Template | None") -> Findings:
        """Read the control files beside an output as its model will, whoever wrote them."""

    def applied_to(self, writer: Writer) -> Writer:
        """A writer whose folder is a whole run."""
        ours = {*writer.files, *writer.companions()}
        files = {name: file for name, file in self.files.items() if name not in ours}
        changes: list[str] = []
        for name, text in self.patch(writer).items():
            files[name] = patched(self.folder / name, text)
            changes += difference(name, self.texts[name], text)
        writer.request.notes.append(_describe(self.folder, [*files.values()]))
        for name, file in files.items():
            may_be_script = not (file.needed or file.link or name.endswith((".yaml", ".yml")))
            if may_be_script and bytes(self.folder) in file.source.read_bytes():
                writer.request.notices.append(NAMES_TEMPLATE(name=name, folder=self.folder))
        if self.unknown:
            writer.request.notices.append(LEFT_OUT(folder=self.folder, names=self.unknown))
        heading = "There is nothing to paste. These lines differ from the template's:"
        if not changes:
            heading = "There is nothing to paste, and no line differs from the template's."
        return replace(writer, carried=files, changes=[heading, *changes])


def _describe(folder: Path, files: Sequence[Carried]) -> str:
    links = [file.source.name for file in files if file.link]
    linked = f", of which these are linked: {', '.join(links)}" if links else ""
    return f"ready to run, with {plural(len(files), 'file')} from {folder.name}{linked}"
