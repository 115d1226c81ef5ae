"""Blocks on a dask cluster: one that is running, or one that we start as SLURM jobs."""

import os
import queue
import shutil
import socket
import subprocess
import time
from collections import Counter, deque
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from itertools import cycle, groupby, zip_longest
from pathlib import Path
from typing import Any, cast

from surgeforce._version import __version__
from surgeforce.config.schema import Compute
from surgeforce.core.errors import InputError, RunError, import_extra
from surgeforce.io.netcdf import close_files
from surgeforce.pipeline.job import Job, Loans, Task
from surgeforce.pipeline.resources import keep_freed_memory

# --- The part of a job that the workers of a cluster hold.


@dataclass(frozen=True)
class Remote:
    """Its methods are dask tasks. A result may be the task's exception, which is passed along."""

    task: Task
    files: Sequence[Path]
    loans: Loans | None
    # Workers copy this object from one another, so it says which of them are prepared.
    _prepared: set[tuple[str, int]] = field(default_factory=set)

    def run(self, steps: range) -> Any:
        self._prepare()
        try:
            return self.task(steps)
        finally:
            # A cluster's workers outlive the run, and must not keep its inputs locked.
            close_files()

    def parcel(self, result: Any, key: Any) -> Any:
        return None if isinstance(result, Exception) else self._loans.parcel(result, key)

    def without(self, result: Any, keys: Sequence[Any]) -> Any:
        return result if isinstance(result, Exception) else self._loans.without(result, keys)

    def store(self, key: Any, steps: range, parcel: Any) -> None:
        self._prepare()
        self._loans.store(key, steps, parcel)

    @property
    def _loans(self) -> Loans:
        return cast(Loans, self.loans)

    def _prepare(self) -> None:
        host = socket.gethostname()
        if (host, os.getpid()) in self._prepared:
            return
        if unseen := [path for path in self.files if not os.access(path, os.R_OK)]:
            others = f" or {len(unseen) - 1:,} more of this run's paths" * (len(unseen) > 1)
            raise RunError(
                f"A dask worker on {host} cannot see {unseen[0]}{others}. Every worker must reach "
                "the inputs and the outputs by the same paths as this job. Put them on a file "
                "system that all the nodes share, and not in a node's own /tmp or scratch."
            )
        # Dask's workers hand back every freed array, which makes a block several times as slow.
        keep_freed_memory()
        self._prepared.add((host, os.getpid()))


# --- Keeping a cluster's workers supplied with blocks, and each lent file with its records.

SCHEDULER_LOST = "The dask scheduler was lost. Start it again, and run again with --resume."

_POLL_SECONDS = 1
# The most under way for each thread. A block may wait to be stored while the next is computed.
_BLOCKS_IN_HAND = 3
_BYTES_IN_HAND = 400_000_000
# Parcels wait on the workers that made them, and only this many bytes are sent to a borrower.
_BYTES_SENT_AHEAD = 500_000_000


@dataclass(eq=False)
class _Flight:
    """The futures of one block: its parcel for each lent file, the rest of it, and the storing."""

    steps: range
    parcels: dict[Any, Any]
    rest: Any
    result: Any = None
    stores: set[Any] = field(default_factory=set)


class Dispatcher:
    """Only the client decides what is done, so a worker that was cut off can have no say."""

    def __init__(self, client: Any, job: Job) -> None:
        import cloudpickle

        self._client, self._job = client, job
        self._waiting, self._flights = deque(job.blocks), list[_Flight]()
        self._computed, self._done = deque[_Flight](), queue.SimpleQueue[tuple[_Flight, Any]]()
        self._borrowers: dict[Any, str] | None = None
        self._most_storing = 0
        block_bytes = sum(map(job.loans.size, job.loans.keys)) if job.loans else 0
        self._in_hand = min(max(_BYTES_IN_HAND // (block_bytes + 1), 1), _BLOCKS_IN_HAND)
        # The scheduler holds the task, weights and all, so that it outlives any worker.
        sent = cloudpickle.dumps(Remote(job.task, job.files, job.loans))
        self._remote = client.submit(_unpacker(), sent, __version__, pure=False)

    def run(self, watch: Callable[[int], None]) -> None:
        count, next_look = 0, 0.0
        while self._waiting or self._flights:
            if time.monotonic() >= next_look:
                watch(count := self._look_at_workers())
                next_look = time.monotonic() + _POLL_SECONDS
            while self._waiting and len(self._flights) < self._in_hand * count:
                self._compute(self._waiting.popleft())
            storing = sum(bool(flight.stores) for flight in self._flights)
            for _ in range(min(self._most_storing - storing, len(self._computed))):
                self._store(self._computed.popleft())
            self._hear()

    def _look_at_workers(self) -> int:
        """Gives the number of their threads."""
        try:
            threads = self._client.nthreads()
        except (OSError, AttributeError):  # a client that has closed has no scheduler
            raise RunError(SCHEDULER_LOST) from None
        if threads and self._borrowers is None:
            self._lend(threads)
        self._take_back_from_lost(threads)
        return sum(threads.values())

    def _lend(self, workers: Collection[str]) -> None:
        """A lone file would gain nothing by it, and is stored by the client."""
        loans, load, self._borrowers = self._job.loans, Counter[str](), {}
        if loans and len(loans.keys) > 1:
            keys = sorted(loans.keys, key=loans.size, reverse=True)
            for key, worker in zip(keys, cycle(_node_by_node(workers))):
                if loans.lend(key):
                    self._borrowers[key] = worker
                    load[worker] += loans.size(key)
        self._most_storing = max(_BYTES_SENT_AHEAD // max([1, *load.values()]), 2)

    def _take_back_from_lost(self, workers: Collection[str]) -> None:
        """The client stores those files from now on, and the blocks under way begin again."""
        borrowers, loans = self._borrowers or {}, self._job.loans
        if loans and (lost := [key for key, worker in borrowers.items() if worker not in workers]):
            self._client.cancel([each for flight in self._flights for each in flight.stores])
            self._waiting.extendleft(flight.steps for flight in reversed(self._flights))
            self._flights.clear()
            self._computed.clear()
            for key in lost:
                del borrowers[key]
                loans.take_back(key)

    def _compute(self, steps: range) -> None:
        whole, keys = self._submit(Remote.run, steps), [*(self._borrowers or ())]
        parcels = {key: self._submit(Remote.parcel, whole, key, priority=1) for key in keys}
        rest = self._submit(Remote.without, whole, keys, priority=1) if keys else whole
        self._flights.append(flight := _Flight(steps, parcels, rest))
        self._listen(flight, rest)

    def _store(self, flight: _Flight) -> None:
        """Each parcel goes straight from the worker that made it to its file's borrower."""
        for key, worker in (self._borrowers or {}).items():
            arguments = key, flight.steps, flight.parcels[key]
            flight.stores.add(self._submit(Remote.store, *arguments, workers=[worker], priority=2))
        for future in flight.stores:
            self._listen(flight, future)

    def _submit(self, method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        return self._client.submit(method, self._remote, *arguments, pure=False, **options)

    def _listen(self, flight: _Flight, future: Any) -> None:
        future.add_done_callback(lambda done: self._done.put((flight, done)))

    def _hear(self) -> None:
        """Wait a little for a future to finish, and act on it."""
        try:
            flight, future = self._done.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return
        if flight not in self._flights:
            return
        if future is flight.rest:
            flight.result = _result(future)
            if flight.parcels and not isinstance(flight.result, Exception):
                self._computed.append(flight)
                return
        else:
            # A store gives nothing, and to ask a lost borrower for that would be to wait for ever.
            if future.status in ("error", "cancelled"):
                _result(future)
            flight.stores.remove(future)
        if not flight.stores:
            self._flights.remove(flight)
            self._job.receive(flight.steps, flight.result)


def _result(future: Any) -> Any:
    try:
        return future.result()
    except ImportError as error:
        raise RunError(
            f"A dask worker cannot run this job: {error}. Start every worker in the same Python "
            "environment as the job."
        ) from None


def _node_by_node(workers: Collection[str]) -> list[str]:
    """One worker of each node, then another of each, and so on.

    >>> _node_by_node(["tcp://a:1", "tcp://a:2", "tcp://b:1"])
    ['tcp://a:1', 'tcp://b:1', 'tcp://a:2']
    """
    nodes = [[*own] for _, own in groupby(sorted(workers), lambda each: each.rpartition(":")[0])]
    return [worker for rank in zip_longest(*nodes) for worker in rank if worker]


def _unpacker() -> Callable[[bytes, str], Any]:
    """A local function travels whole, and so runs even on a worker that lacks surgeforce."""

    def unpack(sent: bytes, version: str) -> Any:
        import pickle

        from surgeforce._version import __version__

        if __version__ != version:
            raise ImportError(f"it has surgeforce {__version__}, and the job has {version}")
        return pickle.loads(sent)

    return unpack


_CONNECT_SECONDS = 20


def on_cluster(
    compute: Compute,
    job: Job,
    cluster: Any = None,
    watch: Callable[[int], None] = lambda workers: None,
) -> None:
    """``watch`` is told how many workers there are, since a cluster's may come and go."""
    import dask

    distributed = import_extra("distributed", "hpc", "A dask cluster")
    try:
        client = distributed.Client(
            cluster or compute.scheduler,
            timeout=_CONNECT_SECONDS,
            set_as_default=False,
            direct_to_workers=True,
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"compute.scheduler: no dask scheduler answers at {compute.scheduler} ({error}). "
            "Check the address that `dask scheduler` printed."
        ) from None
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        try:
            Dispatcher(client, job).run(watch)
        except distributed.KilledWorker:
            raise RunError(
                "Several dask workers in turn died on one block, most likely for want of "
                "memory. Give them more, and run again with --resume."
            ) from None
        except (distributed.comm.CommClosedError, CancelledError):
            raise RunError(SCHEDULER_LOST) from None


def on_slurm(compute: Compute, job: Job) -> None:
    jobqueue = import_extra("dask_jobqueue", "hpc", "compute.scheduler: slurm")
    if compute.slurm is None or shutil.which("sbatch") is None:
        raise InputError(
            "compute.scheduler is slurm, but there is no sbatch on the PATH. "
            "Run where jobs can be submitted, or use threads."
        )
    settings = compute.slurm.model_dump(exclude={"jobs"})
    # One process a core: netCDF-C lets only one thread of a process read at a time.
    cluster = jobqueue.SLURMCluster(
        **settings,
        processes=compute.slurm.cores,
        job_name="surgeforce",
        scheduler_options={"dashboard_address": None},
    )
    with cluster:
        # dask-jobqueue only logs a refusal, and would then wait for ever.
        trial = _ask_slurm("sbatch", "--test-only", script=cluster.job_script())
        if trial.returncode:
            raise InputError(f"compute.slurm: sbatch refuses these jobs. {trial.stderr.strip()}")
        cluster.scale(jobs=compute.slurm.jobs)
        # The cluster forgets a job once its worker is lost.
        submitted: set[str] = set()

        def watch(workers: int) -> None:
            submitted.update(
                str(each.job_id) for each in list(cluster.workers.values()) if each.job_id
            )
            if not workers and submitted:
                _require_queued(sorted(submitted))

        on_cluster(compute, job, cluster, watch)


def _require_queued(jobs: list[str]) -> None:
    queue = _ask_slurm("squeue", "--noheader", "--jobs", ",".join(jobs))
    if not queue.stdout.strip() and (not queue.returncode or "Invalid job id" in queue.stderr):
        raise RunError(
            f"The SLURM jobs ({', '.join(jobs)}) ended before the run did. See their "
            "slurm-*.out, or raise compute.slurm.walltime, and run again with --resume."
        )


def _ask_slurm(*command: str, script: str = "") -> "subprocess.CompletedProcess[str]":
    return subprocess.run(command, input=script, capture_output=True, text=True, check=False)
