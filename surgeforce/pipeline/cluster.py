"""Tasks as futures on a dask cluster: one that is running, or one that we start as SLURM jobs."""

import os
import pickle
import queue
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from surgeforce._version import __version__
from surgeforce.config.schema import Compute, Slurm
from surgeforce.core.errors import InputError, RunError, import_extra
from surgeforce.io.netcdf import close_files
from surgeforce.pipeline.resources import keep_freed_memory

_CONNECT_SECONDS = 20
_POLL_SECONDS = 1
# One result may wait to be fetched while the next is computed.
_TASKS_PER_THREAD = 2
_SCHEDULER_LOST = "The dask scheduler was lost. Start it again, and run again with --resume."


def size(compute: Compute) -> int:
    """How many tasks the cluster can run at once, as far as that is known."""
    if compute.scheduler == "slurm" and compute.slurm:
        return compute.slurm.jobs * compute.slurm.cores
    with _client(compute.scheduler) as client:
        return max(_thread_count(client), 1)


def run_on_cluster(
    task: Callable[[Any], Any],
    items: Sequence[Any],
    receive: Callable[[int, Any], None],
    compute: Compute,
    files: Sequence[Path],
) -> None:
    """``receive`` gets each item's index and result. Every worker must be able to see ``files``."""
    remote = _WorkerTask(task, files)
    if compute.scheduler == "slurm" and compute.slurm:
        with _slurm_jobs(compute.slurm) as (jobs, watch), _client(jobs) as client:
            _submit_all(client, remote, items, receive, watch)
    else:
        with _client(compute.scheduler) as client:
            _submit_all(client, remote, items, receive, lambda threads: None)


@contextmanager
def _client(cluster: Any) -> Iterator[Any]:
    import dask

    distributed = import_extra("distributed", "hpc", "A dask cluster")
    try:
        client = distributed.Client(
            cluster, timeout=_CONNECT_SECONDS, set_as_default=False, direct_to_workers=True
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"compute.scheduler: no dask scheduler answers at {cluster} ({error}). "
            "Check the address that `dask scheduler` printed."
        ) from None
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        try:
            yield client
        except distributed.KilledWorker:
            raise RunError(
                "Several dask workers in turn died on one task, most likely for lack of "
                "memory. Give them more, and run again with --resume."
            ) from None
        except (distributed.comm.CommClosedError, CancelledError):
            raise RunError(_SCHEDULER_LOST) from None


def _submit_all(
    client: Any,
    task: "_WorkerTask",
    items: Sequence[Any],
    receive: Callable[[int, Any], None],
    watch: Callable[[int], None],
) -> None:
    """Keep a few futures under way for each of the workers' threads, which may come and go."""
    import cloudpickle

    # The scheduler holds the task, weights and all, so that it outlives any worker.
    held = client.submit(_unpickler(), cloudpickle.dumps(task), __version__, pure=False)
    index_of, finished = dict[Any, int](), queue.SimpleQueue[Any]()
    submitted, threads, next_count = 0, 0, 0.0
    while submitted < len(items) or index_of:
        if time.monotonic() >= next_count:
            threads, next_count = _thread_count(client), time.monotonic() + _POLL_SECONDS
            watch(threads)
        while submitted < len(items) and len(index_of) < _TASKS_PER_THREAD * threads:
            item = cloudpickle.dumps(items[submitted])  # or dask would take a list apart
            future = client.submit(_WorkerTask.run, held, item, pure=False)
            future.add_done_callback(finished.put)
            index_of[future], submitted = submitted, submitted + 1
        try:
            future = finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        receive(index_of.pop(future), _result(future))


def _thread_count(client: Any) -> int:
    try:
        return sum(client.nthreads().values())
    except (OSError, AttributeError):  # a client that has closed has no scheduler
        raise RunError(_SCHEDULER_LOST) from None


def _result(future: Any) -> Any:
    try:
        return future.result()
    except ImportError as error:
        raise RunError(
            f"A dask worker cannot run this job: {error}. Start every worker in the same Python "
            "environment as the job."
        ) from None


def _unpickler() -> Callable[[bytes, str], Any]:
    """A local function travels whole, and so runs even on a worker that lacks surgeforce."""

    def unpickle(pickled: bytes, version: str) -> Any:
        from surgeforce._version import __version__

        if __version__ != version:
            raise ImportError(f"it has surgeforce {__version__}, and the job has {version}")
        return pickle.loads(pickled)

    return unpickle


@dataclass(frozen=True)
class _WorkerTask:
    """A task, with what a cluster's worker must do before and after it."""

    task: Callable[[Any], Any]
    files: Sequence[Path]
    # Workers copy this object from one another, so it says which of them are prepared.
    _prepared: set[tuple[str, int]] = field(default_factory=set)

    def run(self, pickled_item: bytes) -> Any:
        self._prepare()
        try:
            return self.task(pickle.loads(pickled_item))
        finally:
            # A cluster's workers outlive the run, and must not keep its inputs locked.
            close_files()

    def _prepare(self) -> None:
        host = socket.gethostname()
        if (host, os.getpid()) in self._prepared:
            return
        if unseen := [path for path in self.files if not os.access(path, os.R_OK)]:
            others = f" or {len(unseen) - 1:,} more of this run's paths" if unseen[1:] else ""
            raise RunError(
                f"A dask worker on {host} cannot see {unseen[0]}{others}. Every worker must reach "
                "the inputs and the outputs by the same paths as this job. Put them on a file "
                "system that all the nodes share, and not in a node's own /tmp or scratch."
            )
        # Dask's workers hand back every freed array, which makes a block several times as slow.
        keep_freed_memory()
        self._prepared.add((host, os.getpid()))


@contextmanager
def _slurm_jobs(slurm: Slurm) -> Iterator[tuple[Any, Callable[[int], None]]]:
    """A cluster of SLURM jobs, and a function of its size that fails once they have all ended."""
    jobqueue = import_extra("dask_jobqueue", "hpc", "compute.scheduler: slurm")
    if shutil.which("sbatch") is None:
        raise InputError(
            "compute.scheduler is slurm, but there is no sbatch on the PATH. "
            "Run where jobs can be submitted, or use threads."
        )
    # One process a core: netCDF-C lets only one thread of a process read at a time.
    with jobqueue.SLURMCluster(
        **slurm.model_dump(exclude={"jobs"}),
        processes=slurm.cores,
        job_name="surgeforce",
        scheduler_options={"dashboard_address": None},
    ) as cluster:
        # dask-jobqueue only logs a refusal, and would then wait for ever.
        trial = _ask_slurm("sbatch", "--test-only", script=cluster.job_script())
        if trial.returncode:
            raise InputError(f"compute.slurm: sbatch refuses these jobs. {trial.stderr.strip()}")
        cluster.scale(jobs=slurm.jobs)
        # The cluster forgets a job once its worker is lost.
        submitted: set[str] = set()

        def watch(threads: int) -> None:
            submitted.update(str(job.job_id) for job in [*cluster.workers.values()] if job.job_id)
            if submitted and not threads:
                _require_queued(sorted(submitted))

        yield cluster, watch


def _require_queued(jobs: list[str]) -> None:
    queue = _ask_slurm("squeue", "--noheader", "--jobs", ",".join(jobs))
    if not queue.stdout.strip() and (not queue.returncode or "Invalid job id" in queue.stderr):
        raise RunError(
            f"The SLURM jobs ({', '.join(jobs)}) ended before the run did. See their "
            "slurm-*.out, or raise compute.slurm.walltime, and run again with --resume."
        )


def _ask_slurm(*command: str, script: str = "") -> "subprocess.CompletedProcess[str]":
    return subprocess.run(command, input=script, capture_output=True, text=True, check=False)
