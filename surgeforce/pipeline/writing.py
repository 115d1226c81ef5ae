"""Writing one plan's outputs: claim them, fill them block by block, and publish them."""

import errno
import time
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from surgeforce._version import __version__
from surgeforce.config.schema import Compute
from surgeforce.core.errors import InputError, RunError
from surgeforce.core.notices import NoticeKind
from surgeforce.core.rows import plural
from surgeforce.forcing.forcing import Forcing
from surgeforce.forcing.statistics import Statistics, add_each
from surgeforce.formats.format import Writer
from surgeforce.formats.records import Encoded
from surgeforce.pipeline import destinations
from surgeforce.pipeline.executor import Progress, blocks_of, files_read, over_blocks
from surgeforce.pipeline.plan import CasePlan, Plan, estimate_losses
from surgeforce.pipeline.provenance import InputChanged, InputWatch, same_run
from surgeforce.pipeline.staging import Drafts, Staging, checksum_of, stagings_for
from surgeforce.pipeline.summary import Summary, summarise

NEEDS_OVERWRITE = NoticeKind("{path} already exists, so the run needs --overwrite.")
EARLIER_VERSION = NoticeKind(
    "{output} was written by surgeforce {version}, and is left as it is. The changelog lists the "
    "results that have since been corrected. To write it again, use --overwrite and not --resume."
)
_NOT_RESUMABLE = ", but it is incomplete or comes from another config or other inputs"


class WriteOptions(NamedTuple):
    """A run's flags, the ``watch`` on its inputs, and the real paths that all its cases read.

    ``listed`` names the events whose peaks are in a catalogue's CSV.
    """

    overwrite: bool
    resume: bool
    dry_run: bool
    watch: InputWatch
    read: Collection[Path]
    listed: Collection[str] | None = None

    def lacks_peaks(self, plan: Plan) -> bool:
        """As when a kill came between publishing an event and listing it."""
        return self.listed is not None and plan.cases[0].case.config.case not in self.listed


def write_plan(
    plan: Plan, options: WriteOptions, compute: Compute, progress: Progress, began: float
) -> dict[str, Summary]:
    """Gives each case's summary by its name. ``began`` is when the planning did."""
    for case in plan.cases:
        destinations.check_names(case, options.read)
    estimate_losses(plan)
    if options.dry_run:
        summaries = _dry_run(plan, may_exist=options.overwrite or options.resume)
    else:
        summaries = _write(plan, options, compute, progress, began)
    return dict(zip((case.case.config.case for case in plan.cases), summaries, strict=True))


def _dry_run(plan: Plan, may_exist: bool) -> list[Summary]:
    destinations.check_space([writer for case in plan.cases for writer in case.writers])
    for case in [] if may_exist else plan.cases:
        for writer in case.writers:
            if existing := destinations.existing_files(writer.paths):
                case.notices.append(NEEDS_OVERWRITE(path=existing[0]))
    return [
        summarise(plan, case, None, "planned", "Dry run: nothing was written.")
        for case in plan.cases
    ]


def _write(
    plan: Plan, options: WriteOptions, compute: Compute, progress: Progress, began: float
) -> list[Summary]:
    inputs = {Path(file["path"]) for case in plan.cases for file in case.provenance["inputs"]}
    options.watch.add(inputs)
    by_case = [stagings_for(case.writers, case.notices) for case in plan.cases]
    stagings, resumable = [staging for outputs in by_case for staging in outputs], True
    try:
        for staging in stagings:
            staging.lock()
        unfinished = [
            _claim(case, outputs, options.overwrite, options.resume)
            for case, outputs in zip(plan.cases, by_case, strict=True)
        ]
        for staging in stagings:
            staging.clear()
        for_peaks = options.lacks_peaks(plan) and not any(unfinished)
        try:
            statistics, reused = _fill(
                plan, unfinished, options.overwrite, for_peaks, compute, progress
            )
        finally:
            # A changed input is also the true cause of any error in reading it.
            options.watch.require_unchanged(inputs)
        _publish([staging for case in unfinished for staging in case.values()], options.overwrite)
        resumable = False
    except InputChanged:
        resumable = False
        raise
    except InputError:
        # What this job began is of no use once the input is mended. What it took up is kept.
        resumable = any(staging.taken_up for staging in stagings)
        raise
    except OSError as error:
        raise RunError(_explain(error, stagings)) from error
    finally:
        for staging in reversed(stagings):
            staging.release(keep=resumable)
    resumed = f", of which {reused:,} were resumed" if reused else ""
    records = plural(plan.times.size, "record")
    wrote = f"Wrote {records} in {time.perf_counter() - began:.1f} s{resumed}."
    whole = "The outputs are already whole: nothing was written."
    return [
        summarise(plan, case, found, "written", wrote)
        if written
        else summarise(plan, case, found if for_peaks else None, "whole", whole)
        for case, found, written in zip(plan.cases, statistics, unfinished, strict=True)
    ]


def _claim(
    case: CasePlan, stagings: list[Staging], overwrite: bool, resume: bool
) -> dict[int, Staging]:
    """The outputs that are still to be written, each of which may be."""
    unfinished = {}
    for output, staging in enumerate(stagings):
        if resume:
            staging.take_up()
            if not (staging.taken_up or staging.may_overwrite) and _is_whole(staging.writer, case):
                continue
        _require_free(staging, overwrite, _NOT_RESUMABLE if resume else "")
        unfinished[output] = staging
    return unfinished


def _require_free(staging: Staging, overwrite: bool, why: str = "") -> None:
    if not (overwrite or staging.may_overwrite or staging.sealed):
        destinations.refuse_existing(staging.writer.paths, why)


def _is_whole(writer: Writer, case: CasePlan) -> bool:
    try:
        stored = writer.stored_provenance()
        whole = same_run(stored, case.case, case.provenance)
    except (OSError, ValueError, KeyError, TypeError):
        return False
    whole &= all(file.looks_whole(writer.folder / name) for name, file in writer.files.items())
    whole &= not writer.missing()
    if whole and stored["version"] != __version__:
        path = writer.request.output.path
        case.notices.append(EARLIER_VERSION(output=path, version=stored["version"]))
    return whole


class _BlockResult(NamedTuple):
    """Each case's statistics, each output's checksum, and the records that are still to store.

    A checksum goes by case and output, and records by those and their file's name.
    """

    statistics: list[list[Statistics]]
    checksums: Counter[tuple[int, int]]
    unstored: dict[tuple[int, int, str], list[Encoded]]


@dataclass(frozen=True)
class _BlockTask:
    """Computes and encodes a block of every case. ``drafts`` are by case and output."""

    forcing: Forcing
    targets_of: list[list[int]]
    drafts: list[dict[int, Drafts]]
    in_own_process: bool

    def __call__(self, steps: range) -> _BlockResult:
        result = _BlockResult([], Counter(), {})
        for case, records in groupby(self.forcing.records(steps), lambda record: record.case):
            statistics = [Statistics() for _ in self.forcing.targets]
            by_file: dict[tuple[int, str], list[Encoded]] = {}
            for record in records:
                add_each(statistics, record.statistics)
                for output, drafts in self.drafts[case].items():
                    fields = [record.fields[target] for target in self.targets_of[output]]
                    for name, encoded in drafts.writer.encode(record.step, fields).items():
                        by_file.setdefault((output, name), []).append(encoded)
            for (output, name), block in by_file.items():
                result.checksums[case, output] += sum(map(checksum_of, block))
                drafts = self.drafts[case][output]
                # Two processes, and above all two nodes, must never write to one file.
                if self.in_own_process or drafts.writer.files[name].blocks_are_files:
                    drafts.put(name, steps, block)
                else:
                    result.unstored[case, output, name] = block
            result.statistics.append(statistics)
        return result


def _fill(
    plan: Plan,
    unfinished: Sequence[dict[int, Staging]],
    overwrite: bool,
    for_peaks: bool,
    compute: Compute,
    progress: Progress,
) -> tuple[list[list[Statistics]], int]:
    """Store every block that is not yet stored, in the outputs that each case has ``unfinished``.

    With ``for_peaks`` every block is computed, though there is nothing to store.
    Gives each case's statistics on each target, and how many records were already there.
    """
    blocks, total = blocks_of(plan), plan.times.size
    journals = [[staging.finished_blocks() for staging in case.values()] for case in unfinished]
    finished = {
        steps for steps in blocks if all(steps in journal for case in journals for journal in case)
    }
    if for_peaks:
        finished = set()
    statistics = [[Statistics() for _ in plan.wanted] for _ in plan.cases]
    for totals, case_journals in zip(statistics, journals, strict=True):
        for steps in finished if case_journals else ():
            add_each(totals, map(Statistics.from_json, case_journals[0][steps]))
    reused = sum(map(len, finished))

    # A sealed output lacks nothing, and some of its files may already have their names.
    unsealed = [
        {output: staging for output, staging in case.items() if not staging.sealed}
        for case in unfinished
    ]
    stagings = [staging for case in unsealed for staging in case.values()]
    destinations.check_space([staging.writer for staging in stagings], 1 - reused / total)
    for staging in stagings:
        if not staging.taken_up:
            staging.begin(len(blocks[0]), overwrite)
    drafts = [{output: staging.drafts for output, staging in case.items()} for case in unsealed]

    def store(steps: range, result: _BlockResult) -> None:
        for (case, output, file), block in result.unstored.items():
            drafts[case][output].put(file, steps, block)
        for case, found in enumerate(result.statistics):
            add_each(statistics[case], found)
            for output, staging in unsealed[case].items():
                staging.record(steps, result.checksums[case, output], [*map(asdict, found)])

    if left := [steps for steps in blocks if steps not in finished]:
        over_blocks(
            _BlockTask(plan.forcing, plan.targets_of, drafts, compute.scheduler == "threads"),
            store,
            left,
            compute,
            lambda done, _: progress(reused + done, total),
            [
                *files_read(plan.cases[0].case.weather),
                *(staged.drafts.folder for staged in stagings),
            ],
        )
    return statistics, reused


def _publish(stagings: Sequence[Staging], overwrite: bool) -> None:
    for staging in stagings:
        _require_free(staging, overwrite)
    for staging in stagings:
        staging.seal()
    try:
        for staging in stagings:
            staging.publish()
    except KeyboardInterrupt:
        # Only a few renames are left, and stopping among them would help nobody.
        for staging in stagings:
            staging.publish()
        raise


def _explain(error: OSError, stagings: Sequence[Staging]) -> str:
    paths = (str(staging.writer.request.output.path) for staging in stagings)
    if any(staging.state and not staging.drafts.folder.exists() for staging in stagings):
        return "Another job took over this run's outputs, or their working folder was removed."
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        remedy = "The disk or your quota is full. Make room"
    elif "NetCDF" in str(error) or error.errno in (errno.EAGAIN, errno.ENOLCK, errno.ENOSYS):
        remedy = (
            "Either the disk or your quota is full, or HDF5 could not lock the file, as on some "
            "Lustre, GPFS and NFS mounts. Make room, or export HDF5_USE_FILE_LOCKING=FALSE"
        )
    else:
        remedy = "Fix that"
    outcome = (
        "The new files were being given their names, so some of the outputs may be missing until "
        "then."
        if any(staging.renaming for staging in stagings)
        else "No output was changed."
    )
    return (
        f"Could not write {error.filename or ', '.join(paths)}: {error.strerror or error}. "
        f"{remedy}, and run again with --resume. {outcome}"
    )
