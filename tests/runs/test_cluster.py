"""Workers on other nodes: what they store, what they must see, and what a lost one can harm."""

import os
import signal
from types import SimpleNamespace

import pytest

import surgeforce as sf
from surgeforce.config.schema import Compute
from surgeforce.core.errors import RunError
from surgeforce.pipeline import lending
from surgeforce.pipeline.executor import over_blocks
from surgeforce.pipeline.staging import Drafts
from tests import synthetic as syn
from tests.runs.interrupted import LAW
from tests.runs.nodes import SCHEDULER, nodes, wait_for

SAYING_WHERE = "(HERE / f'waiting on {os.environ[\"NODE\"]}').touch(); time.sleep(0.02)"


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(
        host="127.0.0.1", protocol="tcp", processes=False, **settings
    ) as cluster:
        yield cluster.scheduler_address


def test_a_worker_that_is_cut_off_in_mid_run_and_lives_on_harms_nothing(case, uninterrupted):
    log, obeyed = case.folder / "log", case.folder / "obeyed"
    (case.folder / "order").write_text("wait")
    (case.folder / "stoppable.py").write_text(LAW.replace("time.sleep(0.02)", SAYING_WHERE))
    with nodes(log, count=2) as cluster:
        workers = cluster.start_dask()
        wait_for(lambda: log.read_text().count("Registered to") == 2)
        job = cluster.start(cluster.head, *case.command("--set", f"compute.scheduler={SCHEDULER}"))

        # The law holds up one worker at hour 30, and says which. It has files on loan.
        wait_for(lambda: any(case.folder.glob("waiting on *")) or job.poll() is not None)
        (node,) = (path.name.split()[-1] for path in case.folder.glob("waiting on *"))
        lent = [path.open("r+b", 0) for path in case.out.glob("**/lent-*/files/*")]
        cluster.cut_off(node)
        workers[node].send_signal(signal.SIGSTOP)
        assert job.wait(120) == 0, log.read_text()

        # Its files were taken back. Stale caches are played by the worst that a node could write.
        orphans = {file for file in lent if not os.fstat(file.fileno()).st_nlink}
        assert len(lent) == 4 and len(orphans) == 2
        for file in lent:
            with file:
                file.write(b"stale" * 1000 * (file in orphans))
        obeyed.unlink()
        workers[node].send_signal(signal.SIGCONT)
        wait_for(lambda: case.computed.count(31) > 1 or workers[node].poll() is not None)
    assert case.computed.count(30) > 1
    case.assert_same_as(uninterrupted)


def test_each_case_is_stored_by_a_worker_and_equals_its_run_on_threads(
    tmp_path, cluster, monkeypatch
):
    wind = syn.write(tmp_path / "wind.nc", syn.sloping, hours=range(20))

    def written(name, **compute):
        output = {"format": "swan", "path": str(tmp_path / name / "{case}")}
        vary = {"drag.scheme": ["wu1982", "zijlema2012", "garratt1977"]}
        sf.run(syn.config_for(tmp_path, wind, output=output, vary=vary, compute=compute))
        return [path.read_bytes() for path in sorted((tmp_path / name).glob("*/*.dat"))]

    on_threads, stored = written("threads"), set()
    monkeypatch.setattr(cluster, "_BYTES_SENT_AHEAD", 1)
    monkeypatch.setattr(
        lending, "lend", lambda *file, lend=lending.lend: stored.add(file[0].folder) or lend(*file)
    )
    assert written("cluster", scheduler=cluster) == on_threads and len(on_threads) == 3
    assert len(stored) == 3 and not list(tmp_path.glob("**/*.partial"))


def test_a_later_job_takes_back_what_a_stopped_one_lent(tmp_path):
    stopped = Drafts(SimpleNamespace(), tmp_path / "job-a")
    (stopped.path("folder")).mkdir(parents=True)
    for name in ("file", "folder/file"):
        stopped.path(name).write_text("right")
    assert lending.lend(stopped, "file") and lending.lend(stopped, "folder")
    borrowed = [lending.as_lent(stopped).path(name).open("r+") for name in ("file", "folder/file")]
    later = Drafts(stopped.writer, stopped.folder.rename(tmp_path / "job-b"))
    lending.take_back(later)
    for file in borrowed:
        with file:
            file.write("stale")
    assert [later.path(name).read_text() for name in ("file", "folder/file")] == ["right"] * 2


def test_a_worker_that_cannot_see_a_file_is_one_clear_error(tmp_path, cluster):
    files = [tmp_path, tmp_path / "wind.nc", tmp_path / "waves.nc"]
    with pytest.raises(RunError, match=r"worker on \S+ cannot see \S+wind.nc or 1 more"):
        over_blocks(len, print, [range(1)], Compute(scheduler=cluster), files=files)


def test_a_worker_with_another_version_is_one_clear_error(cluster, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "9.9")
    with pytest.raises(RunError, match=r"cannot run this job: it has surgeforce .* has 9\.9"):
        over_blocks(len, print, [range(1)], Compute(scheduler=cluster))
