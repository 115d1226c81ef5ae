"""Handing blocks to dask: to its threads, its processes, or a cluster. They start in order."""

import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from surgeforce.config.sections.compute import Compute
from surgeforce.core.allocator import keep_freed_memory
from surgeforce.core.errors import RunError
from surgeforce.formats.records import Spread
from surgeforce.pipeline.allocation import allocated_cores
from surgeforce.pipeline.job import Job, Task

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
