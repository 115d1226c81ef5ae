"""Workers on other nodes: what they store, what they must see, and what a lost one can harm."""

import signal

import pytest

from surgeforce.config.schema import Compute
from surgeforce.core.errors import RunError
from surgeforce.pipeline.executor import over_blocks
from tests.runs.interrupted import LAW
from tests.runs.nodes import SCHEDULER, nodes, wait_for

SAYING_WHERE = "(HERE / f'waiting on {os.environ[\"NODE\"]}').touch(); time.sleep(0.02)"


def test_a_worker_that_is_cut_off_in_mid_run_and_lives_on_harms_nothing(case, uninterrupted):
    log, obeyed = case.folder / "log", case.folder / "obeyed"
    (case.folder / "order").write_text("wait")
    (case.folder / "stoppable.py").write_text(LAW.replace("time.sleep(0.02)", SAYING_WHERE))
    with nodes(log, count=2) as cluster:
        workers = cluster.start_dask()
        wait_for(lambda: log.read_text().count("Registered to") == 2)
        job = cluster.start(cluster.head, *case.command("--set", f"compute.scheduler={SCHEDULER}"))

        # The law holds up one worker at hour 30, and says which.
        wait_for(lambda: any(case.folder.glob("waiting on *")) or job.poll() is not None)
        (node,) = (path.name.split()[-1] for path in case.folder.glob("waiting on *"))
        cluster.cut_off(node)
        workers[node].send_signal(signal.SIGSTOP)
        assert job.wait(120) == 0, log.read_text()

        obeyed.unlink()
        workers[node].send_signal(signal.SIGCONT)
        wait_for(lambda: case.computed.count(31) > 1 or workers[node].poll() is not None)
    assert case.computed.count(30) > 1
    case.assert_same_as(uninterrupted)


def test_a_worker_that_cannot_see_a_file_is_one_clear_error(tmp_path, cluster):
    files = [tmp_path, tmp_path / "wind.nc", tmp_path / "waves.nc"]
    with pytest.raises(RunError, match=r"worker on \S+ cannot see \S+wind.nc or 1 more"):
        over_blocks(len, print, [range(1)], Compute(scheduler=cluster), files=files)


def test_a_worker_with_another_version_is_one_clear_error(cluster, monkeypatch):
    monkeypatch.setattr("surgeforce.pipeline.cluster.__version__", "9.9")
    with pytest.raises(RunError, match=r"cannot run this job: it has surgeforce .* has 9\.9"):
        over_blocks(len, print, [range(1)], Compute(scheduler=cluster))
