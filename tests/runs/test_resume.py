"""Real processes, really killed."""

import errno
import fcntl
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import surgeforce as sf
from surgeforce.core.errors import RunError
from surgeforce.formats.records import TextFile
from surgeforce.pipeline.staging import FolderLock
from tests.runs.interrupted import STEPS, Case

KILL, TERM = int(signal.SIGKILL), int(signal.SIGTERM)


@pytest.mark.parametrize(("order", "status"), [(KILL, -KILL), (TERM, 143)])
def test_a_stopped_run_leaves_the_old_outputs_and_resumes(case, uninterrupted, order, status):
    assert case.run("--set", "drag.scheme=wu1982").returncode == 0
    old = case.visible()
    stopped = case.run("--overwrite", order=order)
    assert stopped.returncode == status and "Traceback" not in stopped.stderr
    assert case.visible() == old
    resumed = case.run("--resume", "--set", "compute.workers=2")
    assert resumed.returncode == 0
    assert (
        sorted(case.computed) == list(range(min(case.computed), STEPS)) and min(case.computed) >= 27
    )
    case.assert_same_as(uninterrupted)
    assert "Peak wind    47.0 m/s" in resumed.stdout


def test_resuming_redoes_a_block_that_never_reached_the_disk(case, uninterrupted):
    case.run(order=KILL)
    assert case.visible() == {}
    (draft,) = case.out.rglob("fort.222")
    with draft.open("r+b") as file:
        file.seek(500)
        file.write(bytes(100))
    assert case.run("--resume").returncode == 0
    assert 0 in case.computed and 10 not in case.computed
    case.assert_same_as(uninterrupted)


def test_resuming_refuses_a_changed_config_or_input_and_loses_nothing(case):
    case.run(order=KILL)
    config = case.folder / "run.yaml"
    changed = case.run("--resume", "--set", "drag.max=0.003")
    assert changed.returncode == 2 and "the config changed" in changed.stderr
    for name in ("wind.nc", "stoppable.py"):
        status = (case.folder / name).stat()
        os.utime(case.folder / name)
        with pytest.raises(sf.InputError, match="input files changed"):
            sf.run(config, resume=True)
        os.utime(case.folder / name, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert "were resumed" in str(sf.run(config, resume=True))


def test_resume_starts_a_new_run_and_leaves_a_finished_one(case):
    config = case.folder / "run.yaml"
    assert sf.run(config, resume=True).peak_wind
    before = case.visible()
    assert "already whole" in str(sf.run(config, resume=True))
    assert case.visible() == before and not list(case.out.rglob("*.partial"))
    assert "--overwrite" in case.run("--resume", "--set", "drag.max=0.003").stderr


def test_a_disk_that_fills_midway(case, uninterrupted, monkeypatch):
    put = TextFile.put

    def filling(file, path, start, records):
        if start < 24:
            return put(file, path, start, records)
        put(file, path, start, records[:1])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(RunError, match=r"full.*--resume"):
        patch.setattr(TextFile, "put", filling)
        sf.run(case.folder / "run.yaml")
    assert case.visible() == {}
    assert case.run("--resume").returncode == 0 and min(case.computed) == 24
    case.assert_same_as(uninterrupted)


@pytest.mark.parametrize("name", ["netcdf", "adcirc-nws12"])
def test_a_limit_on_file_size_gives_one_message(tmp_path, name):
    case = Case(tmp_path, [name])
    result = case.run(
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
    )
    assert result.returncode == 1 and "full" in result.stderr and "Traceback" not in result.stderr
    assert case.visible() == {}
    assert case.run("--resume").returncode == 0


def test_a_kill_among_the_renames_never_mixes_old_files_with_new(case, uninterrupted, monkeypatch):
    case.run("--set", "wind.multiplier=0.5")
    old, replace = case.visible(), Path.replace

    def dying(draft, final):
        if Path(final).name == "fort.222":
            raise SystemExit
        return replace(draft, final)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", dying)
        sf.run(case.folder / "run.yaml", overwrite=True)
    assert {name for name in old if "nws12" in name} & case.visible().keys() == {
        "adcirc-nws12/fort.221"
    }
    assert case.run("--resume").returncode == 0 and case.computed == []
    case.assert_same_as(uninterrupted)


def test_a_disk_that_fills_among_the_renames_is_not_called_harmless(
    case, uninterrupted, monkeypatch
):
    sf.run(case.folder / "run.yaml")
    replace = Path.replace

    def filling(draft, final):
        if Path(final).name == "fort.222":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return replace(draft, final)

    with monkeypatch.context() as patch, pytest.raises(RunError) as stopped:
        patch.setattr(Path, "replace", filling)
        sf.run(case.folder / "run.yaml", overwrite=True)
    assert "adcirc-nws12/fort.222" not in case.visible()
    assert "--resume" in str(stopped.value) and "may be missing" in str(stopped.value)
    assert "No output was changed" not in str(stopped.value)
    sf.run(case.folder / "run.yaml", resume=True)
    case.assert_same_as(uninterrupted)


@pytest.fixture
def waiting_job(case):
    (case.folder / "order").write_text("wait")
    with subprocess.Popen(
        case.command(), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as job:
        while not (case.folder / "obeyed").exists():
            assert job.poll() is None
            time.sleep(0.02)
        yield job
        job.kill()


def test_a_second_job_is_refused(case, uninterrupted, waiting_job):
    with pytest.raises(sf.InputError, match="Another job is writing"):
        sf.run(case.folder / "run.yaml", overwrite=True)
    (case.folder / "obeyed").unlink()
    assert waiting_job.wait(60) == 0
    case.assert_same_as(uninterrupted)


def test_a_change_of_permissions_does_not_stop_a_run(case, uninterrupted, waiting_job):
    (case.folder / "wind.nc").chmod(0o444)
    (case.folder / "obeyed").unlink()
    assert waiting_job.wait(60) == 0
    case.assert_same_as(uninterrupted)


def test_the_lock_is_taken_whatever_the_platform_is_called(tmp_path, monkeypatch):
    """The library has its own calls for Windows, which this does not reach."""
    monkeypatch.setattr(sys, "platform", "win32")
    first, second = (FolderLock(tmp_path / "partial", tmp_path, []) for _ in range(2))
    first.acquire()
    with pytest.raises(sf.InputError, match="Another job is writing"):
        second.acquire()
    first.release()
    second.acquire()
    second.release()
    assert not (tmp_path / "partial").exists()


def test_without_locks_a_second_job_takes_over(case, uninterrupted, waiting_job, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr(fcntl, "flock", unsupported)
    assert "has no locks" in str(sf.run(case.folder / "run.yaml", resume=True))
    (case.folder / "obeyed").unlink()
    assert waiting_job.wait(60) == 1 and "Another job took over" in waiting_job.stderr.read()
    case.assert_same_as(uninterrupted)


def test_resume_mends_a_purged_draft_and_a_truncated_output_from_any_folder(
    case, uninterrupted, monkeypatch
):
    case.run(order=KILL)
    next(case.out.rglob("files/netcdf")).unlink()
    monkeypatch.chdir(case.out)
    sf.run("../run.yaml", resume=True)
    case.assert_same_as(uninterrupted)
    os.truncate(case.out / "adcirc-nws12/fort.222", 1000)
    sf.run("../run.yaml", resume=True, overwrite=True)
    case.assert_same_as(uninterrupted)
