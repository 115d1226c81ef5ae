"""Handing work to dask: to its threads, its processes or a cluster.

A task is a block of one plan's records or, in a study with many cases, a few whole cases.
"""

import os
import pickle
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from surgeforce.config.schema import Compute
from surgeforce.core.errors import RunError
from surgeforce.forcing.weather import Weather
from surgeforce.pipeline import cluster
from surgeforce.pipeline.plan import Plan
from surgeforce.pipeline.resources import allocated_cores, as_memory_error, keep_freed_memory

Item = TypeVar("Item")
Result = TypeVar("Result")

# Told the records that are done, and how many there are.
Progress = Callable[[int, int], None]

_BLOCK_POINTS = 1_900_000
_MOST_BLOCK_STEPS = 64
_FEWEST_BLOCKS = 16
# A graph has this many tasks at most, however long the run is.
_GRAPH_TASKS = 1024


def no_progress(done: int, total: int) -> None:
    """For callers that show none."""


def split_into_blocks(count: int, points: int, fewest: int = _FEWEST_BLOCKS) -> list[range]:
    """They depend on the steps and points alone, so a run can be resumed with other workers."""
    length = max(min(_BLOCK_POINTS // points, count // fewest, _MOST_BLOCK_STEPS), 1)
    return [range(start, min(start + length, count)) for start in range(0, count, length)]


def points_of(plan: Plan) -> int:
    return sum(layout.size for writer in plan.cases[0].writers for layout in writer.layouts)


def blocks_of(plan: Plan) -> list[range]:
    # A catalogue is shared out by its events, so a small one need not be cut up.
    is_event = plan.cases[0].case.config.study == "events"
    return split_into_blocks(plan.times.size, points_of(plan), 1 if is_event else _FEWEST_BLOCKS)


def files_read(weather: Weather) -> list[Path]:
    """The inputs that workers open for themselves. Tracks, meshes and depths are sent to them."""
    return [path for role, path in weather.inputs.files() if role != "bathymetry"]


def worker_count(compute: Compute) -> int:
    if compute.is_local:
        return compute.workers or allocated_cores()
    return cluster.size(compute)


def describe_compute(compute: Compute) -> str:
    if compute.is_local:
        return f"{worker_count(compute)} × {compute.scheduler}"
    return f"dask, {compute.scheduler}"


def over_blocks(
    task: Callable[[range], Result],
    use: Callable[[range, Result], None],
    blocks: Sequence[range],
    compute: Compute,
    progress: Progress = no_progress,
    files: Sequence[Path] = (),
) -> None:
    """The one loop over time: `run_tasks` on blocks of steps, with their progress."""
    done, total = 0, sum(map(len, blocks))

    def use_and_count(steps: range, result: Result) -> None:
        nonlocal done
        use(steps, result)
        progress(done := done + len(steps), total)

    progress(done, total)
    run_tasks(task, use_and_count, blocks, compute, files)


def run_tasks(
    task: Callable[[Item], Result],
    use: Callable[[Item, Result], None],
    items: Sequence[Item],
    compute: Compute,
    files: Sequence[Path] = (),
) -> None:
    """Run ``task`` on each item, on the workers, and ``use`` each result here, in any order.

    A result is dropped once it is used, and only a few tasks are under way, so memory is flat.
    Of several errors, that of the earliest item is raised. The task opens ``files``.
    """
    unfinished, errors = set(range(len(items))), dict[int, Exception]()

    def receive(index: int, result: Any) -> None:
        unfinished.remove(index)
        if isinstance(result, Exception):
            errors[index] = result
        else:
            use(items[index], result)
        if errors and min(errors) < min(unfinished, default=len(items)):
            raise errors[min(errors)]
        if _Worker.told_to_stop():
            raise KeyboardInterrupt

    guarded = partial(_result_or_error, task)
    with as_memory_error():
        if compute.scheduler == "threads":
            _on_threads(guarded, items, receive, worker_count(compute))
        elif compute.scheduler == "processes":
            _on_processes(guarded, items, receive, worker_count(compute))
        else:
            cluster.run_on_cluster(guarded, items, receive, compute, files)


def _result_or_error(task: Callable[[Item], Result], item: Item) -> Result | Exception:
    try:
        return task(item)
    except Exception as error:
        return error


def _on_threads(task: Callable, items: Sequence, receive: Callable, workers: int) -> None:
    import dask.threaded

    # Dask's own pool would hang in a forked child, and its threads would write on after an error.
    with ThreadPoolExecutor(workers) as pool:
        _compute_graphs(partial(dask.threaded.get, pool=pool), task, items, receive)


def _on_processes(task: Callable, items: Sequence, receive: Callable, workers: int) -> None:
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    import cloudpickle
    import dask.multiprocessing

    # A forked child would inherit HDF5's open files and any lock that a thread held.
    context = multiprocessing.get_context("spawn")
    stop = context.RawValue("b", False)
    with ProcessPoolExecutor(
        workers, context, _Worker.start, (cloudpickle.dumps(task), stop)
    ) as pool:
        get = partial(dask.multiprocessing.get, pool=pool, optimize_graph=False, chunksize=1)
        try:
            _compute_graphs(get, _Worker.run, items, receive)
        except BrokenProcessPool:
            raise RunError(
                "A worker process died. It may have run out of memory: lower compute.workers, and "
                "run again with --resume. In a script, call run() under if __name__ == '__main__'."
            ) from None
        finally:
            stop.value = True


def _compute_graphs(get: Callable, task: Callable, items: Sequence, receive: Callable) -> None:
    def finished(key: str, box: list[Any], *_: Any) -> None:
        receive(index_of[key], box.pop())

    for first in range(0, len(items), _GRAPH_TASKS):
        # Dask starts independent tasks in descending order of their keys.
        indices = range(first, len(items))[:_GRAPH_TASKS]
        index_of = {f"task-{len(items) - index:012}": index for index in indices}
        graph = {key: (partial(_boxed, task, items[index]),) for key, index in index_of.items()}
        get(graph, list(graph), callbacks=[(None, None, None, finished, None)])


def _boxed(task: Callable, item: Any) -> list[Any]:
    """Dask keeps every result until its graph is done, so it gets a box that we then empty."""
    return [task(item)]


class _Worker:
    """The state of a worker process. Its task's weights are too large to send with every item."""

    task: Callable
    stop: Any = None

    @classmethod
    def start(cls, pickled_task: bytes, stop: Any) -> None:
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
        cls.task, cls.stop = pickle.loads(pickled_task), stop

    @classmethod
    def run(cls, item: Any) -> Any:
        return cls.task(item)

    @classmethod
    def told_to_stop(cls) -> bool:
        """A worker that has a whole case asks this between that case's blocks."""
        return cls.stop is not None and cls.stop.value
