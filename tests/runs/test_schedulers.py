import os
import signal
import socket

import pytest

import surgeforce as sf
from surgeforce.config import load_cases
from surgeforce.pipeline import resources
from surgeforce.pipeline.runner import run_cases
from tests import synthetic as syn

PROCESSES = ("--set", "compute={scheduler: processes, workers: 2}")


def test_processes_give_what_threads_give_also_after_one_dies(case, uninterrupted):
    died = case.run(*PROCESSES, order=int(signal.SIGKILL))
    assert died.returncode == 1 and "worker process died" in died.stderr and case.visible() == {}
    assert case.run(*PROCESSES, "--resume").returncode == 0 and 0 not in case.computed
    case.assert_same_as(uninterrupted)


def test_a_dask_cluster_gives_what_threads_give_though_a_worker_is_killed(case, uninterrupted):
    distributed = pytest.importorskip("distributed")
    (case.folder / "order").write_text(str(int(signal.SIGKILL)))
    settings = {"n_workers": 2, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **settings) as cluster:
        address = f"compute.scheduler={cluster.scheduler_address}"
        run_cases(load_cases(case.folder / "run.yaml", [address]))
    assert (case.folder / "obeyed").exists() and case.computed.count(30) > 1
    case.assert_same_as(uninterrupted)


def test_a_fault_in_a_worker_process_is_the_same_input_error(tmp_path):
    wind = syn.write(tmp_path / "wind.nc", syn.steady(u10=float("nan")))
    with pytest.raises(sf.InputError, match="no valid value"):
        syn.run(tmp_path, wind, compute={"scheduler": "processes", "workers": 1})
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("own", "files", "slurm", "cores"),
    [
        ("0::/", {}, None, 32),
        ("0::/", {}, "6", 6),
        (
            "0::/job/step",
            {"job/cpu.max": "350000 100000", "job/step/cpu.max": "max 100000"},
            "6",
            4,
        ),
        (
            "3:cpu,cpuacct:/job",
            {
                "cpu,cpuacct/job/cpu.cfs_quota_us": "200000",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
            },
            None,
            2,
        ),
        (
            "3:cpuacct,cpu:/job",
            {
                "cpu,cpuacct/job/cpu.cfs_quota_us": "100000",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
            },
            None,
            1,
        ),
    ],
)
def test_workers_default_to_the_allocation(tmp_path, monkeypatch, own, files, slurm, cores):
    for name, text in {"own": own, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(resources, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(resources, "PROCESS_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(32)), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm or "")
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    assert resources.allocated_cores() == cores


def test_slurm_jobs_that_are_refused_or_that_end_are_one_message(case, tmp_path, monkeypatch):
    """With stand-ins for SLURM's commands, which submit nothing."""
    pytest.importorskip("dask_jobqueue")

    def command(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    loopback = socket.if_indextoname(1)
    slurm = f"compute={{scheduler: slurm, slurm: {{cores: 1, memory: 1GB, interface: {loopback}}}}}"
    command("sbatch", "echo invalid partition >&2; exit 1")
    refused = case.run("--set", slurm)
    assert (
        refused.returncode == 2 and "sbatch refuses these jobs. invalid partition" in refused.stderr
    )
    command("sbatch", "echo Submitted batch job 7")
    command("squeue", "")
    command("scancel", "")
    ended = case.run("--set", slurm)
    assert ended.returncode == 1 and "SLURM jobs (7) ended" in ended.stderr
