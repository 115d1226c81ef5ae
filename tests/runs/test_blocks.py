"""The loop over blocks, under each of dask's schedulers."""

import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import surgeforce as sf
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
    monkeypatch.setattr(executor, "_GRAPH_BLOCKS", 16)
    used, results = [], []

    def use(steps, result):
        used.append(steps)
        results.append(weakref.ref(result))
        assert sum(each() is not None for each in results) == 1

    over_blocks(np.array, use, BLOCKS, Compute(workers=1))
    assert used == BLOCKS


@pytest.mark.parametrize(("seconds", "here"), [(60, 40), (2.5, 3), (0, 0)])
def test_a_small_job_goes_to_dask_only_if_it_proves_long(monkeypatch, seconds, here):
    threads, used = [], []
    monkeypatch.setattr(executor, "_LOADING_DASK", seconds)
    monkeypatch.setattr(executor, "sys", SimpleNamespace(modules={}))
    monkeypatch.setattr(executor, "time", SimpleNamespace(perf_counter=lambda: len(used)))

    def use(steps, thread):
        used.append(steps)
        threads.append(thread)

    over_blocks(lambda _: threading.get_ident(), use, BLOCKS, Compute(workers=1), small=True)
    assert used == BLOCKS
    assert threads.count(threading.get_ident()) == here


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
