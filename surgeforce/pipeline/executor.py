"""The one loop over time. A run is cut into blocks of steps, and each block is a dask task."""

import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from surgeforce.config.schema import Compute
from surgeforce.core.errors import RunError
from surgeforce.forcing.weather import Weather
from surgeforce.formats.records import Spread
from surgeforce.pipeline.job import Job, Loans, Task
from surgeforce.pipeline.plan import Plan
from surgeforce.pipeline.resources import allocated_cores, keep_freed_memory

# --- What the loop over blocks asks of a scheduler.

# --- Handing blocks to dask: to its threads, its processes, or a cluster. They start in order.

# Dask has this many tasks in hand at a time, however long the run is.
_GRAPH_BLOCKS = 1024
# A job of fewer seconds than this is done sooner alone than by loading dask and sharing it out.
_LOADING_DASK = 0.3


def scheduler_for(compute: Compute) -> Callable[[Compute, Job], None]:
    if local := {"threads": _on_threads, "processes": _on_processes}.get(compute.scheduler):
        return local
    from surgeforce.pipeline.cluster import on_cluster, on_slurm

    return on_slurm if compute.scheduler == "slurm" else on_cluster


def spread_of(compute: Compute) -> Spread:
    local = {"threads": Spread.THREADS, "processes": Spread.PROCESSES}
    return local.get(compute.scheduler, Spread.NODES)


def describe_compute(compute: Compute) -> str:
    if compute.scheduler in ("threads", "processes"):
        return f"{compute.workers or allocated_cores()} × {compute.scheduler}"
    return f"dask, {compute.scheduler}"


def _on_this_node(get: Callable[..., Any], task: Task, job: Job) -> None:
    def boxed(steps: range) -> list[Any]:
        # Dask keeps every result until its graph is done, so it gets a box that we then empty.
        return [task(steps)]

    def earliest_first(graph: Any, state: dict[str, Any]) -> None:
        state["ready"].sort(reverse=True)

    def finished(key: tuple[str, int], box: list[Any], *_: Any) -> None:
        job.receive(job.blocks[key[1]], box.pop())

    for first in range(0, len(job.blocks), _GRAPH_BLOCKS):
        some = enumerate(job.blocks[first : first + _GRAPH_BLOCKS], first)
        graph = {("block", index): (partial(boxed, steps),) for index, steps in some}
        get(graph, list(graph), callbacks=[(None, earliest_first, None, finished, None)])


def _begin_here(job: Job) -> Job:
    """Do the blocks that there is time for without dask, and give the rest."""
    done, until = 0, time.perf_counter() + _LOADING_DASK
    while done < len(job.blocks) and time.perf_counter() < until:
        job.receive(job.blocks[done], job.task(job.blocks[done]))
        done += 1
    return replace(job, blocks=job.blocks[done:])


def _on_threads(compute: Compute, job: Job) -> None:
    if job.small and "dask" not in sys.modules and not (job := _begin_here(job)).blocks:
        return
    from dask.threaded import get

    workers = compute.workers or allocated_cores()
    idle, stopped = threading.Semaphore(workers), threading.Event()

    def stoppable(steps: range) -> Any:
        with idle:
            return None if stopped.is_set() else job.task(steps)

    try:
        _on_this_node(partial(get, num_workers=workers), stoppable, job)
    finally:
        # Dask leaves its threads running after a fault, and they may be writing.
        stopped.set()
        for _ in range(workers):
            idle.acquire()
        idle.release(workers)


def _on_processes(compute: Compute, job: Job) -> None:
    from concurrent.futures.process import BrokenProcessPool

    import cloudpickle
    import dask.multiprocessing

    get = partial(
        dask.multiprocessing.get,
        num_workers=compute.workers or allocated_cores(),
        initializer=partial(_start_process, cloudpickle.dumps(job.task)),
        optimize_graph=False,
        chunksize=1,
    )
    try:
        # A forked child would inherit HDF5's open files and any lock that a thread held.
        with dask.config.set({"multiprocessing.context": "spawn"}):
            _on_this_node(get, _run_own_task, job)
    except BrokenProcessPool:
        raise RunError(
            "A worker process died. It may have run out of memory: lower compute.workers, and "
            "run again with --resume. In a script, call run() under if __name__ == '__main__'."
        ) from None


# A worker process serves one task, whose weights are too large to send with every block.
_own_task: list[Task] = []


def _run_own_task(steps: range) -> Any:
    return _own_task[0](steps)


def _start_process(task: bytes) -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    import multiprocessing
    import signal

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    keep_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
    _own_task.append(pickle.loads(task))


T = TypeVar("T")

# Told the records that are done, and how many there are.
Progress = Callable[[int, int], None]

_BLOCK_POINTS = 1_900_000
_MOST_BLOCK_STEPS = 64
_FEWEST_BLOCKS = 16


def no_progress(done: int, total: int) -> None:
    """For callers that show none."""


def split_into_blocks(count: int, points: int) -> list[range]:
    """They depend on the steps and points alone, so a run can be resumed with other workers."""
    length = max(min(_BLOCK_POINTS // points, count // _FEWEST_BLOCKS, _MOST_BLOCK_STEPS), 1)
    return [range(start, min(start + length, count)) for start in range(0, count, length)]


def blocks_of(plan: Plan) -> list[range]:
    return split_into_blocks(plan.times.size, _points_of(plan))


def is_small(plan: Plan) -> bool:
    return plan.times.size * _points_of(plan) * len(plan.cases) < _BLOCK_POINTS


def _points_of(plan: Plan) -> int:
    return sum(layout.size for writer in plan.cases[0].writers for layout in writer.layouts)


def files_read(weather: Weather) -> list[Path]:
    """The inputs that workers open for themselves. Tracks, meshes and depths are sent to them."""
    return [path for role, path in weather.inputs.files() if role != "bathymetry"]


def over_blocks(
    task: Callable[[range], T],
    use: Callable[[range, T], None],
    blocks: Sequence[range],
    compute: Compute,
    progress: Progress = no_progress,
    files: Sequence[Path] = (),
    loans: Loans | None = None,
    small: bool = False,
) -> None:
    """Run ``task`` on each block, on the workers, and ``use`` each result here, in any order.

    A result is dropped once it is used, and only a few blocks are under way, so memory is flat.
    Of several faults, that of the earliest block is raised. The task opens ``files``.
    """
    unfinished, faults = set(blocks), {}
    done, total = 0, sum(map(len, blocks))

    def guarded(steps: range) -> T | Exception:
        try:
            return task(steps)
        except Exception as error:
            return error

    def receive(steps: range, result: Any) -> None:
        nonlocal done
        unfinished.remove(steps)
        if isinstance(result, Exception):
            faults[steps.start] = result
        else:
            use(steps, result)
            progress(done := done + len(steps), total)
        if faults and all(each.start > min(faults) for each in unfinished):
            raise faults[min(faults)]

    progress(done, total)
    scheduler_for(compute)(compute, Job(guarded, blocks, receive, files, loans, small))
