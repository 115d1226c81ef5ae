"""The share of each format's work that stays serial on a cluster: FOLDER.

One real dask worker makes the records, and the client, with the scheduler, takes in and stores
those that a worker may not. The processor time of each is counted between the first block and the
last, less what it spends when idle.
"""

import shutil
import sys
import time
from pathlib import Path

import distributed
import numpy as np
import psutil

from benchmarks.landfall import job
from benchmarks.measure import Bench
from surgeforce.config import load_config
from surgeforce.formats import FORMATS
from surgeforce.pipeline.resources import keep_freed_memory
from surgeforce.pipeline.runner import run_cases

# A million points, as the mesh has.
GRID = {"west": -96, "east": -76, "south": 18, "north": 31, "step": 0.016}


def clocks(worker):
    """Our processor time, the worker's, and the time of day."""
    return np.array([time.process_time(), sum(worker.cpu_times()[:2]), time.perf_counter()])


def idle_rates(worker):
    before = clocks(worker)
    time.sleep(5)
    passed = clocks(worker) - before
    return passed / passed[-1]


def serial_share(bench, name, cluster, worker, idling):
    config = job(
        bench, name, end="2020-09-08T20:00", compute={"scheduler": cluster.scheduler_address}
    )
    if "mesh" not in FORMATS[name].targets:
        del config["outputs"][0]["mesh"]
        config["outputs"][0]["grid"] = GRID
    stamps = []

    def stamp(done, total):
        stamps.append(clocks(worker))

    run_cases([load_config(config)], progress=stamp)
    shutil.rmtree(bench.out)
    client, making, elapsed = stamps[-1] - stamps[1]
    client, making = max(client - idling[0] * elapsed, 1e-3), making - idling[1] * elapsed
    return client / (client + making)


def main():
    bench = Bench(Path(sys.argv[1]), 1, None, False)
    shutil.rmtree(bench.out, ignore_errors=True)
    keep_freed_memory()
    print("\n### On a cluster\n\n| format | serial share | estimate for 16 workers | for 256 |")
    print("| --- | --- | --- | --- |")
    settings = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **settings) as cluster:
        worker = psutil.Process(cluster.workers[0].pid)
        idling = idle_rates(worker)
        for name in (name for name, each in FORMATS.items() if {"mesh", "grid"} & each.targets):
            share = serial_share(bench, name, cluster, worker, idling)
            gains = (f"{min(workers, 1 / share):.0f} times" for workers in (16, 256))
            print(f"| `{name}` | {share:.1%} |", " | ".join(gains), "|", flush=True)


if __name__ == "__main__":
    main()
