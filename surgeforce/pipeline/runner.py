"""A run from start to end: plan, claim the outputs, fill them, and publish."""

import errno
import time
from collections.abc import Sequence
from pathlib import Path

from surgeforce._version import __version__
from surgeforce.config.cases import choose_case
from surgeforce.config.schema import Config
from surgeforce.core.errors import InputError, RunError
from surgeforce.core.notices import NoticeKind
from surgeforce.formats.format import Writer
from surgeforce.io.netcdf import close_files
from surgeforce.pipeline import destinations
from surgeforce.pipeline.cases import with_progress
from surgeforce.pipeline.executor import Progress, no_progress
from surgeforce.pipeline.filling import fill
from surgeforce.pipeline.plan import CasePlan, Plan, estimate_losses
from surgeforce.pipeline.provenance import InputChanged, InputWatch, named_files, same_run
from surgeforce.pipeline.staging import Staging, stagings_for
from surgeforce.pipeline.summary import Summary, summarise, summarise_cases

NEEDS_OVERWRITE = NoticeKind("{path} already exists, so the run needs --overwrite.")
EARLIER_VERSION = NoticeKind(
    "{output} was written by surgeforce {version}, and is left as it is. The changelog lists the "
    "results that have since been corrected. To write it again, use --overwrite and not --resume."
)
_NOT_RESUMABLE = ", but it is incomplete or comes from another config or other inputs"


def run_cases(
    configs: Sequence[Config],
    *,
    case: str | int | None = None,
    overwrite: bool = False,
    resume: bool = False,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> Summary:
    """Write every case, or one of them. Those that share a plan are published together."""
    began, watch, summaries = time.perf_counter(), InputWatch(), dict[str, Summary]()
    read = named_files(configs) if len(configs) > 1 else set()
    destinations.check_apart(configs, read)
    chosen = choose_case(configs, case)
    for config in chosen:
        watch.add_named(config)
    if len(chosen) > 1 and not (overwrite or resume or dry_run):
        destinations.refuse_written(chosen)
    try:
        for plan, own_progress in with_progress(chosen, progress):
            for each in plan.cases:
                destinations.check_names(each, read)
            if dry_run:
                found = _dry_run(plan, may_exist=overwrite or resume)
            else:
                found = _write(plan, watch, overwrite, resume, own_progress, began)
            names = (each.case.config.case for each in plan.cases)
            summaries |= dict(zip(names, found, strict=True))
            del plan
    except InputError as error:
        if summaries and not dry_run:
            error.args = (
                f"{error} {len(summaries):,} of the {len(chosen):,} cases are already written. "
                "Once this is mended, --resume does the rest.",
            )
        raise
    finally:
        close_files()
    if len(chosen) == 1 and not chosen[0].case:
        return summaries[""]
    indices = {config.case: index for index, config in enumerate(configs)}
    in_order = {config.case: summaries[config.case] for config in chosen}
    return summarise_cases(in_order, indices, time.perf_counter() - began)


def _dry_run(plan: Plan, may_exist: bool) -> list[Summary]:
    estimate_losses(plan)
    destinations.check_space([writer for case in plan.cases for writer in case.writers])
    for case in [] if may_exist else plan.cases:
        for writer in case.writers:
            if existing := destinations.existing_files(writer.paths):
                case.notices.append(NEEDS_OVERWRITE(path=existing[0]))
    return [summarise(plan, case, None, "Dry run: nothing was written.") for case in plan.cases]


def _write(
    plan: Plan, watch: InputWatch, overwrite: bool, resume: bool, progress: Progress, began: float
) -> list[Summary]:
    inputs = {Path(each["path"]) for case in plan.cases for each in case.provenance["inputs"]}
    watch.add(inputs)
    by_case = [stagings_for(case.writers, case.notices) for case in plan.cases]
    stagings, resumable = [staging for own in by_case for staging in own], True
    try:
        for staging in stagings:
            staging.lock()
        pairs = zip(plan.cases, by_case, strict=True)
        unfinished = [_claim(case, own, overwrite, resume) for case, own in pairs]
        for staging in stagings:
            staging.clear()
        try:
            statistics, reused = fill(plan, unfinished, overwrite, progress)
        finally:
            # A changed input is also the true cause of any fault in reading it.
            watch.require_unchanged(inputs)
        _publish([staging for own in unfinished for staging in own.values()], overwrite)
        resumable = False
    except InputChanged:
        resumable = False
        raise
    except InputError:
        # What this job began is of no use once the input is mended. What it took up is kept.
        resumable = any(each.taken_up for each in stagings)
        raise
    except OSError as error:
        raise RunError(_explain(error, stagings)) from error
    finally:
        for staging in reversed(stagings):
            staging.release(keep=resumable)
    resumed = f", of which {reused:,} were resumed" if reused else ""
    records = f"{plan.times.size:,} record{'s' * (plan.times.size > 1)}"
    wrote = f"Wrote {records} in {time.perf_counter() - began:.1f} s{resumed}."
    whole = "The outputs are already whole: nothing was written."
    return [
        summarise(plan, case, found, wrote) if written else summarise(plan, case, None, whole)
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
        _require_free(staging, overwrite, _NOT_RESUMABLE * resume)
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
    place = error.filename or ", ".join(str(each.writer.request.output.path) for each in stagings)
    if any(each.state and not each.drafts.folder.exists() for each in stagings):
        return "Another job took over this run's outputs, or their working folder was removed."
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        remedy = "The disk or your quota is full. Make room"
    elif "NetCDF" in str(error) or error.errno in (errno.EAGAIN, errno.ENOLCK, errno.ENOSYS):
        remedy = (
            "Either the disk or your quota is full, or HDF5 could not lock the file, as on some "
            "Lustre, GPFS and NFS mounts. Make room, or export HDF5_USE_FILE_LOCKING=FALSE"
        )
    else:
        remedy = "Mend that"
    return (
        f"Could not write {place}: {error.strerror or error}. {remedy}, and run again with "
        "--resume. No output was changed."
    )
