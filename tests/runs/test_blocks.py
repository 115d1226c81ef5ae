"""The loop over blocks, under each of dask's schedulers."""

import multiprocessing
import os
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import surgeforce as sf
from surgeforce.cli import main
from surgeforce.config.schema import Compute
from surgeforce.pipeline import executor
from surgeforce.pipeline.executor import over_blocks
from tests import synthetic as syn

BLOCKS = [range(start, start + 1) for start in range(40)]


@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_the_earliest_fault_is_raised_though_a_later_one_comes_first(scheduler):
    def task(steps):
        time.sleep(0.5 * (steps.start == 2))
        if steps.start in (2, 5):
            raise sf.InputError(f"block {steps.start}")

    with pytest.raises(sf.InputError, match="block 2"):
        over_blocks(task, lambda *_: None, BLOCKS, Compute(scheduler=scheduler, workers=2))


def test_blocks_start_in_order_and_their_results_are_dropped(monkeypatch):
    monkeypatch.setattr(executor, "_GRAPH_TASKS", 16)
    used, results = [], []

    def use(steps, result):
        used.append(steps)
        results.append(weakref.ref(result))
        assert sum(each() is not None for each in results) == 1

    over_blocks(np.array, use, BLOCKS, Compute(workers=1))
    assert used == BLOCKS


def test_a_thread_that_cannot_start_is_a_lack_of_memory(tmp_path, monkeypatch, capsys):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    wind = syn.write(tmp_path / "wind.nc", syn.sloping)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert main(["run", "--wind", wind, "--scheme", "wu1982", "-o", str(tmp_path / "a.nc")]) == 1
    assert "out of memory" in capsys.readouterr().err


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_run_finishes_in_a_child_that_is_forked_after_another(tmp_path):
    wind = syn.write(tmp_path / "wind.nc", syn.sloping)
    first = sf.run(syn.config_for(tmp_path / "parent", wind))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        again = pool.apply_async(sf.run, [syn.config_for(tmp_path / "child", wind)]).get(60)
    assert again.peak_stress == first.peak_stress


def test_no_thread_is_still_at_work_after_a_fault():
    working = set()

    def task(steps):
        working.add(steps.start)
        time.sleep(0.3 if steps.start else 0.05)
        working.remove(steps.start)
        raise sf.InputError("fault")

    with pytest.raises(sf.InputError):
        over_blocks(task, lambda *_: None, BLOCKS, Compute(workers=2))
    assert not working


def test_runs_in_threads_keep_their_own_warnings(tmp_path):
    wind = syn.write(tmp_path / "wind.nc", syn.sloping)

    def warnings_of(index):
        step = "50min" if index % 2 else "1h"
        return sf.run(syn.config_for(tmp_path / str(index), wind, time={"step": step})).warnings

    with ThreadPoolExecutor(4) as pool:
        assert [len(each) for each in pool.map(warnings_of, range(12))] == [0, 1] * 6
