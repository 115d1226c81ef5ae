"""A run from start to end: its cases are shared out, planned and written."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Any

from surgeforce.config.cases import choose_case
from surgeforce.config.schema import Compute, Config
from surgeforce.core.errors import InputError
from surgeforce.drag import SCHEMES, Scheme
from surgeforce.drag.user_laws import USER_FAMILY
from surgeforce.forcing.inputs import CaseCache
from surgeforce.io.netcdf import close_files
from surgeforce.pipeline import destinations
from surgeforce.pipeline.cases import MOST_IN_A_PLAN, alike_groups, plans_for_group, progress_within
from surgeforce.pipeline.executor import Progress, no_progress, run_tasks, worker_count
from surgeforce.pipeline.provenance import InputWatch, named_files
from surgeforce.pipeline.summary import Summary, summarise_cases
from surgeforce.pipeline.writing import WriteOptions, write_plan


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
    task = _CaseTask(chosen, WriteOptions(overwrite, resume, dry_run, watch, read))
    try:
        _run_groups(task, summaries, progress)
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


def _run_groups(task: "_CaseTask", summaries: dict[str, Summary], progress: Progress) -> None:
    """Worker processes take whole cases if there is one for each, and otherwise share blocks."""
    configs, compute = task.configs, task.configs[0].compute
    may_share_out = compute.scheduler != "threads" and len(configs) > 1
    may_share_out = may_share_out and all(config.compute == compute for config in configs)
    if not may_share_out or len(configs) < (workers := worker_count(compute)):
        for group in alike_groups(configs):
            summaries |= task.write(group, None, progress, len(summaries))
        return

    def keep(group: list[int], found: dict[str, Summary]) -> None:
        summaries.update(found)
        records = next(iter(found.values())).times.size
        progress(len(summaries) * records, len(configs) * records)

    groups = alike_groups(configs, min(ceil(len(configs) / workers), MOST_IN_A_PLAN))
    folders = {destinations.nearest_existing(output.path) for output in configs[0].outputs}
    run_tasks(task, keep, groups, compute, [*task.options.read, *folders])


class _ThreadCaseCache(CaseCache, threading.local):
    """A worker's next case often has the same files as its last."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()


def _registered_schemes() -> dict[str, Scheme]:
    return {name: scheme for name, scheme in SCHEMES.items() if scheme.family == USER_FAMILY}


@dataclass(frozen=True)
class _CaseTask:
    """Plans and writes a group of cases, which are given by their indices."""

    configs: Sequence[Config]
    options: WriteOptions
    _schemes: dict[str, Scheme] = field(default_factory=_registered_schemes)
    _cache: CaseCache = field(default_factory=_ThreadCaseCache)

    def __call__(self, group: list[int]) -> dict[str, Summary]:
        """On a worker, which has one core and has not seen the caller's ``register_scheme``."""
        SCHEMES.update(self._schemes)
        return self.write(group, Compute.model_construct(workers=1))

    def write(
        self,
        group: list[int],
        compute: Compute | None,
        progress: Progress = no_progress,
        before: int = 0,
    ) -> dict[str, Summary]:
        """On the cases' own workers unless ``compute`` is given. So many cases come ``before``."""
        began, summaries = time.perf_counter(), dict[str, Summary]()
        configs, count = [self.configs[index] for index in group], len(self.configs)
        for plan in plans_for_group(configs, count, self._cache):
            within = progress_within(progress, before + len(summaries), len(plan.cases), count)
            workers = compute or configs[0].compute
            summaries |= write_plan(plan, self.options, workers, within, began)
        return summaries
