"""A run from start to end: its cases are shared out, planned and written."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from math import ceil
from pathlib import Path

from surgeforce.config.cases import Events, case_names, choose_case, typical_cases
from surgeforce.config.schema import Compute, Config
from surgeforce.core.cache import CaseCache
from surgeforce.core.errors import InputError
from surgeforce.core.progress import CASES, tell
from surgeforce.drag import SCHEMES, Scheme
from surgeforce.drag.user_laws import USER_FAMILY
from surgeforce.io.netcdf import close_files
from surgeforce.pipeline import destinations
from surgeforce.pipeline.cases import MOST_IN_A_PLAN, alike_groups, plans_for_group, progress_within
from surgeforce.pipeline.executor import Progress, no_progress, points_of, run_tasks, worker_count
from surgeforce.pipeline.provenance import InputChanged, InputWatch, named_files
from surgeforce.pipeline.study import EventsFile, Study
from surgeforce.pipeline.summary import Summary
from surgeforce.pipeline.writing import WriteOptions, write_plan

# From so many events or periods on, starting worker processes pays for itself.
_FEWEST_TO_SPAWN = 12
# On fewer points the time goes to Python, and threads only wait for each other. A process then pays
# for itself with so many records.
_FEW_POINTS, _RECORDS_A_PROCESS = 30_000, 4000

_Results = dict[str, Summary | InputError]


def run_cases(
    configs: Sequence[Config],
    *,
    case: str | int | None = None,
    overwrite: bool = False,
    resume: bool = False,
    dry_run: bool = False,
    progress: Progress = no_progress,
    from_shell: bool = False,
) -> Summary:
    """Write every case, or some of them. Those that share a plan are published together.

    A catalogue's bad events are in the summary, for ``require_no_failure``. A run ``from_shell``
    may start processes unasked, as it has no script that they would run again.
    """
    began, watch = time.perf_counter(), InputWatch()
    chosen = choose_case(configs, case)
    typical = typical_cases(configs)
    read = named_files(typical) if len(configs) > 1 else set()
    destinations.check_apart(typical, read)
    for config in typical if isinstance(chosen, Events) else chosen:
        watch.add_named(config)
    if len(chosen) > 1 and not (overwrite or resume or dry_run):
        destinations.refuse_written(chosen)
    names, events = case_names(chosen), None
    first = case_names(configs).index(names[0])
    if isinstance(chosen, Events) and not dry_run and (case is None or ":" in str(case)):
        part = "" if len(chosen) == len(configs) else f"_{first}-{first + len(chosen)}"
        events = _events_file(chosen, f"surgeforce_events{part}.csv", overwrite, resume)
    options = WriteOptions(
        overwrite, resume, dry_run, watch, read, {*events.earlier} if events else None
    )
    task = _CaseTask(chosen, options, from_shell)
    needs_storm = case is None and typical[0].study == "split" and typical[0].track is not None
    study = Study(names, first, events, keep_cases=not from_shell, needs_storm=needs_storm)
    try:
        if not names[0]:
            (summary,) = task.write_alike([chosen[0]], None, progress).values()
            return summary
        _run_groups(task, study, _compute_for(chosen, from_shell), progress)
    except InputError as error:
        if study.done and not dry_run:
            error.args = (
                f"{error} {study.done:,} of the {len(chosen):,} cases are already written. "
                "Once this is fixed, --resume does the rest.",
            )
        raise
    finally:
        close_files()
    return study.summary(time.perf_counter() - began)


def _events_file(events: Events, name: str, overwrite: bool, resume: bool) -> EventsFile:
    """In the folder that holds the first output of every event."""
    parts = events.families[events.variants[0].family].outputs[0].path.parent.parts
    path = Path(*takewhile(lambda part: "{case}" not in part, parts), name)
    destinations.check_folder(path.parent)
    destinations.check_file(path)
    if not (overwrite or resume):
        destinations.refuse_existing([path])
    return EventsFile(path, resume)


def _compute_for(configs: Sequence[Config], may_spawn: bool) -> Compute | None:
    """The workers that are to take whole cases: processes, if there is a case for each.

    With None, the cases are run in turn, and each is spread over its workers by blocks.
    """
    typical = typical_cases(configs)
    compute = typical[0].compute
    if len(configs) == 1 or any(config.compute != compute for config in typical):
        return None
    is_long = isinstance(configs, Events) or typical[0].study == "split"
    if may_spawn and is_long and len(configs) >= _FEWEST_TO_SPAWN:
        compute = _on_processes_if_free(compute, len(configs))
    if compute.scheduler == "threads" or len(configs) < worker_count(compute):
        return None
    return compute


def _on_processes_if_free(compute: Compute, most: int) -> Compute:
    """At most so many worker processes, unless the config has chosen its scheduler."""
    workers = min(worker_count(compute), most) if compute.is_local else 0
    if workers < 2 or "scheduler" in compute.model_fields_set:
        return compute
    return compute.model_copy(update={"scheduler": "processes", "workers": workers})


def _run_groups(
    task: "_CaseTask", study: Study, compute: Compute | None, progress: Progress
) -> None:
    configs, count = task.configs, len(task.configs)
    most = min(ceil(count / worker_count(compute)), MOST_IN_A_PLAN) if compute else MOST_IN_A_PLAN
    groups: Sequence[Sequence[int]]
    if isinstance(configs, Events):
        # A few to a task, but not so many that one worker is left to end the run alone.
        length = max(most // 4, 1) if compute else 1
        groups = [range(count)[first : first + length] for first in range(0, count, length)]
    else:
        groups = alike_groups(configs, most)

    def keep(group: Sequence[int], results: _Results) -> None:
        for name, result in results.items():
            study.add(name, result)
        if compute or isinstance(configs, Events):
            tell(CASES, study.done, count)

    if compute:
        tell(CASES, 0, count)
        typical = typical_cases(configs)
        folders = {destinations.nearest_existing(output.path) for output in typical[0].outputs}
        run_tasks(task, keep, groups, compute, [*task.options.read, *folders])
    else:
        for group in groups:
            keep(group, task.write(group, None, progress, study.done))


class _ThreadCaseCache(CaseCache, threading.local):
    """A worker's next case often has the same files as its last."""


def _registered_schemes() -> dict[str, Scheme]:
    return {name: scheme for name, scheme in SCHEMES.items() if scheme.family == USER_FAMILY}


@dataclass(frozen=True)
class _CaseTask:
    """Plans and writes a group of cases, which are given by their indices."""

    configs: Sequence[Config]
    options: WriteOptions
    may_spawn: bool
    _schemes: dict[str, Scheme] = field(default_factory=_registered_schemes)
    _cache: CaseCache = field(default_factory=_ThreadCaseCache)

    def __call__(self, group: Sequence[int]) -> _Results:
        """On a worker, which has one core and has not seen the caller's ``register_scheme``."""
        SCHEMES.update(self._schemes)
        return self.write(group, Compute.model_construct(workers=1), no_progress, 0)

    def write(
        self, group: Sequence[int], compute: Compute | None, progress: Progress, before: int
    ) -> _Results:
        """On the cases' own workers unless ``compute`` is given. So many cases come ``before``."""
        if not isinstance(self.configs, Events):
            configs = [self.configs[index] for index in group]
            return {**self.write_alike(configs, compute, progress, before)}
        results: _Results = {}
        for index in group:
            try:
                results.update(self.write_alike([self.configs[index]], compute, no_progress))
            except InputChanged:
                raise
            except InputError as error:
                results[self.configs.variants[index].name] = error
        return results

    def write_alike(
        self, configs: list[Config], compute: Compute | None, progress: Progress, before: int = 0
    ) -> dict[str, Summary]:
        began, summaries, count = time.perf_counter(), dict[str, Summary](), len(self.configs)
        for plan in plans_for_group(configs, count, self._cache):
            within = progress_within(progress, before + len(summaries), len(plan.cases), count)
            workers = compute or configs[0].compute
            if self.may_spawn and points_of(plan) < _FEW_POINTS:
                workers = _on_processes_if_free(workers, plan.times.size // _RECORDS_A_PROCESS)
            summaries |= write_plan(plan, self.options, workers, within, began)
        return summaries
