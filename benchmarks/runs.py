"""Comparing many finished runs. Their levels are synthetic, in ADCIRC's own layouts."""

import multiprocessing
import os
import shutil
import sys

import netCDF4
import numpy as np

from benchmarks.measure import Command

RUNS, SIDE = 100, 1000
DRY = -99999.0
# Text is slow to write, so its runs are links to this many files. Each is still read in full.
TEXT_FILES = 4


def ensemble(bench):
    folder = bench.folder / "ensemble"
    if not folder.exists():
        # In a process of its own: a child's peak memory starts from its parent's.
        maker = multiprocessing.Process(target=write_runs, args=(folder,))
        maker.start()
        maker.join()
    bench.heading(f"Comparing {RUNS} runs of {SIDE**2:,} nodes, with a page and a UGRID file")
    flags = ["--at=-88,28.9", "--above", "2", "--save", "peaks.nc", "-o", "page.html"]
    for kind, name in (("netcdf", "maxele.63.nc"), ("text", "maxele.63")):
        runs = sorted((folder / kind).iterdir())
        cost = bench.once(Command([sys.executable, "-m", "surgeforce", "compare", *runs, *flags]))
        bench.show(f"From `{name}`", cost)
        bench.target(f"Megabytes to compare {RUNS} runs' `{name}`", cost.megabytes, most=2000)


def write_runs(folder):
    lon, lat = map(np.ravel, np.meshgrid(np.linspace(-92, -84, SIDE), np.linspace(25, 30, SIDE)))
    numbers = np.arange(1, lon.size + 1)
    corner = numbers.reshape(SIDE, SIDE)[:-1, :-1].ravel()
    triangles = np.vstack(
        [corner[:, None] + [0, 1, SIDE + 1], corner[:, None] + [0, SIDE + 1, SIDE]]
    )
    folder.mkdir()
    with (folder / "fort.14").open("w") as file:
        file.write(f"synthetic\n{len(triangles)} {lon.size}\n")
        np.savetxt(file, np.c_[numbers, lon, lat, 30 - lat], "%d %.6f %.6f %.2f")
        np.savetxt(file, np.c_[1 : len(triangles) + 1, triangles], "%d 3 %d %d %d")
    with netCDF4.Dataset(folder / "frame.nc", "w") as file:
        for name, size in {"time": 1, "node": lon.size, "nele": len(triangles), "nv": 3}.items():
            file.createDimension(name, size)
        file.createVariable("time", "f8", ("time",))[:] = 259_200
        file["time"].units = "seconds since 2020-09-01 00:00:00"
        file.createVariable("element", "i4", ("nele", "nv"), zlib=True)[:] = triangles
        for name, values in {"x": lon, "y": lat, "time_of_zeta_max": 0 * lon + 200_000}.items():
            file.createVariable(name, "f8", ("node",), zlib=True)[:] = values

    random = np.random.default_rng(0)
    for run in range(RUNS):
        middle, height = random.normal(-88, 0.6), random.uniform(2, 5)
        peaks = height * np.exp(-((lon - middle) ** 2) - (29.5 - lat).clip(0))
        peaks[peaks < 8 * (lat - 29.5)] = DRY
        netcdf, text = (folder / kind / f"run{run:03d}" for kind in ("netcdf", "text"))
        netcdf.mkdir(parents=True)
        shutil.copyfile(folder / "frame.nc", netcdf / "maxele.63.nc")
        with netCDF4.Dataset(netcdf / "maxele.63.nc", "a") as file:
            file.createVariable("zeta_max", "f8", ("node",), fill_value=DRY)[:] = peaks
        text.mkdir(parents=True)
        os.link(folder / "fort.14", text / "fort.14")
        (text / "fort.15").write_text("! Cold start at 2020-09-01 00:00 UTC\n")
        if run >= TEXT_FILES:
            os.link(text.with_name(f"run{run % TEXT_FILES:03d}") / "maxele.63", text / "maxele.63")
            continue
        with (text / "maxele.63").open("w") as file:
            file.write(f"synthetic\n2 {lon.size} 0.1E+001 1 1\n")
            for values in (peaks, 0 * lon + 200_000):
                file.write("2.5920000000E+005 259200\n")
                np.savetxt(file, np.c_[numbers, values], "%10d %20.10E")
