"""Filling a plan's outputs with their records, block by block."""

import threading
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import asdict, dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from surgeforce.forcing.forcing import Forcing
from surgeforce.forcing.statistics import Statistics, add_each
from surgeforce.formats.records import Encoded, RecordFile, Spread
from surgeforce.pipeline import destinations, lending
from surgeforce.pipeline.executor import (
    Progress,
    blocks_of,
    files_read,
    is_small,
    over_blocks,
    spread_of,
)
from surgeforce.pipeline.plan import Plan, estimate_losses
from surgeforce.pipeline.staging import Drafts, Staging, checksum_of

# For each case of a plan, the outputs that are still to be written, by their position.
Unfinished = Sequence[dict[int, Staging]]


# A case, the position of one of its outputs, and the name of one of that output's files.
_File = tuple[int, int, str]


class _Turns:
    """The system lets one thread at a time write to a file, and those that wait there spin."""

    def __init__(self) -> None:
        self.locks: dict[_File, threading.Lock] = defaultdict(threading.Lock)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()


class _Filled(NamedTuple):
    """One block: each case's statistics, each output's checksum, and what is still to store."""

    statistics: list[list[Statistics]]
    checksums: Counter[tuple[int, int]]
    parcels: dict[_File, Sequence[Encoded]]


@dataclass(frozen=True)
class _Files:
    """The unfinished files of every case, and who may store in each."""

    drafts: list[dict[int, Drafts]]
    spread: Spread
    blocks: int
    _turns: _Turns = field(default_factory=_Turns, init=False)

    @property
    def keys(self) -> list[_File]:
        """Those in which the workers cannot all store at once."""
        return [
            (case, output, name)
            for case, outputs in enumerate(self.drafts)
            for output, drafts in outputs.items()
            for name, file in drafts.writer.files.items()
            if file.safe_across < self.spread
        ]

    def put(self, key: _File, steps: range, parcel: Sequence[Encoded]) -> None:
        file = self._file(key)
        with nullcontext() if file.safe_across == Spread.NODES else self._turns.locks[key]:
            file.put(self._of(key).path(key[2]), steps.start, parcel)

    def put_if_safe(self, key: _File, steps: range, parcel: Sequence[Encoded]) -> bool:
        """For any worker."""
        with ExitStack() as turn:
            safe = self._file(key).safe_across >= self.spread or (
                self.spread == Spread.PROCESSES and _take_turn(self._of(key).folder / "turn", turn)
            )
            if safe:
                self.put(key, steps, parcel)
        return safe

    def lend(self, key: _File) -> bool:
        return lending.lend(self._of(key), key[2])

    def take_back(self, key: _File) -> None:
        lending.take_back(self._of(key), key[2])

    def size(self, key: _File) -> int:
        return self._file(key).size // self.blocks

    def parcel(self, result: _Filled, key: _File) -> Sequence[Encoded]:
        return result.parcels[key]

    def without(self, result: _Filled, keys: Sequence[_File]) -> _Filled:
        left = {key: parcel for key, parcel in result.parcels.items() if key not in keys}
        return result._replace(parcels=left)

    def store(self, key: _File, steps: range, parcel: Sequence[Encoded]) -> None:
        self._file(key).put(lending.as_lent(self._of(key)).path(key[2]), steps.start, parcel)

    def _of(self, key: _File) -> Drafts:
        return self.drafts[key[0]][key[1]]

    def _file(self, key: _File) -> RecordFile:
        return self._of(key).writer.files[key[2]]


def _take_turn(path: Path, until: ExitStack) -> bool:
    """Wait until no other process of this node has the turn. False where there are no locks."""
    file = until.enter_context(path.open("a"))
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX)
    except (ImportError, OSError):
        return False
    return True


@dataclass(frozen=True)
class _Fill:
    """The task. Workers store for themselves in every file where that is safe."""

    forcing: Forcing
    targets_of: list[list[int]]
    files: _Files

    def __call__(self, steps: range) -> _Filled:
        filled = _Filled([], Counter(), {})
        for case, records in groupby(self.forcing.records(steps), lambda record: record.case):
            statistics = [Statistics() for _ in self.forcing.targets]
            parcels: dict[_File, list[Encoded]] = {}
            for record in records:
                add_each(statistics, record.statistics)
                for output, drafts in self.files.drafts[case].items():
                    fields = [record.fields[target] for target in self.targets_of[output]]
                    for name, encoded in drafts.writer.encode(record.step, fields).items():
                        parcels.setdefault((case, output, name), []).append(encoded)
            for key, parcel in parcels.items():
                filled.checksums[key[:2]] += sum(map(checksum_of, parcel))
                if not self.files.put_if_safe(key, steps, parcel):
                    filled.parcels[key] = parcel
            filled.statistics.append(statistics)
        return filled


def fill(
    plan: Plan, unfinished: Unfinished, overwrite: bool, progress: Progress
) -> tuple[list[list[Statistics]], int]:
    """Store every block that is not yet stored, and estimate the losses.

    Gives each case's statistics on each target, and how many records were already there.
    """
    blocks, total = blocks_of(plan), plan.times.size
    for case in unfinished:
        for staging in case.values():
            lending.take_back(staging.drafts)
    journals = [[staging.finished_blocks() for staging in case.values()] for case in unfinished]
    finished = {
        steps for steps in blocks if all(steps in journal for case in journals for journal in case)
    }
    statistics = [[Statistics() for _ in plan.wanted] for _ in plan.cases]
    for totals, own in zip(statistics, journals, strict=True):
        for steps in finished if own else ():
            add_each(totals, map(Statistics.from_json, own[0][steps]))
    reused = sum(map(len, finished))

    # A sealed output lacks nothing, and some of its files may already have their names.
    unsealed = [{key: each for key, each in case.items() if not each.sealed} for case in unfinished]
    stagings = [staging for case in unsealed for staging in case.values()]
    destinations.check_space([staging.writer for staging in stagings], 1 - reused / total)
    for staging in stagings:
        if not staging.taken_up:
            staging.begin(len(blocks[0]), overwrite)

    first = plan.cases[0].case
    drafts = [{output: each.drafts for output, each in case.items()} for case in unsealed]
    files = _Files(drafts, spread_of(first.config.compute), len(blocks))

    def record(steps: range, filled: _Filled) -> None:
        for key, parcel in filled.parcels.items():
            files.put(key, steps, parcel)
        for case, found in enumerate(filled.statistics):
            add_each(statistics[case], found)
            for output, staging in unsealed[case].items():
                staging.record(steps, filled.checksums[case, output], [*map(asdict, found)])

    task = _Fill(plan.forcing, plan.targets_of, files)
    left = [steps for steps in blocks if steps not in finished]
    # Threads share the plan, so one of them can make the estimate while the others work.
    meanwhile = bool(left) and files.spread == Spread.THREADS
    if not meanwhile:
        estimate_losses(plan)

    def after_estimate(steps: range) -> _Filled:
        if steps == left[0]:
            estimate_losses(plan)
        return task(steps)

    if left:
        over_blocks(
            after_estimate if meanwhile else task,
            record,
            left,
            first.config.compute,
            lambda done, _: progress(reused + done, total),
            [*files_read(first.weather), *(staging.drafts.folder for staging in stagings)],
            files,
            is_small(plan),
        )
    for staging in stagings:
        lending.end_loans(staging.drafts)
    return statistics, reused
