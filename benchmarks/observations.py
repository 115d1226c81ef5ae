"""How the time that `score` takes grows with the number of gauge files, and of listed peaks."""

import sys

import numpy as np

from benchmarks.measure import Command

SIDE = 150
START = np.datetime64("2020-09-01T00:00:00")
HOURS = np.arange(1, 49)
SURGE = 2 * np.exp(-(((HOURS - 30) / 5) ** 2))


def place(node):
    return f"{-86 + node % SIDE / 100:.2f},{24 + node // SIDE / 100:.2f}"


def write_run(folder):
    """A synthetic run in ADCIRC's NetCDF, with the same surge at every node of a square mesh."""
    import netCDF4

    nodes = np.arange(SIDE**2)
    corners = nodes[(nodes % SIDE < SIDE - 1) & (nodes // SIDE < SIDE - 1)][:, None] + 1
    triangles = np.vstack(
        [corners + np.array(steps) for steps in ([0, 1, SIDE], [1, SIDE + 1, SIDE])]
    )
    folder.mkdir()
    with netCDF4.Dataset(folder / "fort.63.nc", "w") as file:
        for name, size in {"time": None, "node": nodes.size, "nele": None, "nvertex": 3}.items():
            file.createDimension(name, size)
        file.createVariable("time", "f8", "time")[:] = HOURS * 3600
        file["time"].units = f"seconds since {START}"
        file.createVariable("x", "f8", "node")[:] = -86 + nodes % SIDE / 100
        file.createVariable("y", "f8", "node")[:] = 24 + nodes // SIDE / 100
        file.createVariable("element", "i4", ("nele", "nvertex"))[:] = triangles
        file.createVariable("zeta", "f4", ("time", "node"))[:] = SURGE[:, None] + 0 * nodes


def write_gauges(folder, count):
    times = START + HOURS.astype("timedelta64[h]")
    rows = "".join(f"{time},{level:.3f}\n" for time, level in zip(times, SURGE, strict=True))
    listed = "".join(f"g{node},{place(node)}\n" for node in range(count))
    folder.mkdir()
    (folder / "stations.csv").write_text(f"id,lon,lat\n{listed}")
    for node in range(count):
        (folder / f"g{node}.csv").write_text(f"time (UTC),surge (m)\n{rows}")


def write_peaks(path, count):
    rows = "".join(f"p{node},{place(node)},2020090206,{2 + node / 1e5}\n" for node in range(count))
    path.write_text(f"id,lon,lat,time,peak (m)\n{rows}")


def observations(bench):
    bench.heading("Scoring many gauges")
    run = bench.folder / "scored_run"
    if not run.exists():
        write_run(run)
    for name, write, most in (("gauge files", write_gauges, 2000), ("peaks", write_peaks, 20_000)):
        commands = []
        for count in (most // 10, most):
            path = bench.folder / f"{count} {name}"
            if not path.exists():
                write(path, count)
            commands.append(
                Command([sys.executable, "-m", "surgeforce", "score", run, "--gauges", path])
            )
        few, many = bench.side_by_side(*commands)
        bench.show(f"{most // 10:,} {name}", few)
        bench.show(f"{most:,} {name}", many)
        bench.target(f"Ten times the {name}, in time", many.seconds / few.seconds, most=12)
