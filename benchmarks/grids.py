"""Stress on the wind's own grid, which shows the cost of a law, of reading and of writing."""

import ast
import shutil
import subprocess
import sys

from benchmarks.measure import HERE, Command


def track(bench):
    return {"path": bench.input("track.csv")}


def difference(first, second):
    """The greatest difference in stress between two NetCDF files, and the second's peak, in Pa."""
    command = [sys.executable, "-m", "benchmarks.difference", first, second]
    return map(float, subprocess.check_output(command, cwd=HERE).split())


def beside(bench, ours, label, rival, least=None):
    """After a run of ours to NetCDF: a rival's cost, and how far its stress is from ours."""
    kept = (bench.out / "0").replace(bench.folder / "ours.nc")
    (cost,) = bench.side_by_side(rival)
    bench.show(label, cost)
    bench.target(
        f"Times as fast as {label[0].lower()}{label[1:]}", cost.seconds / ours.seconds, least
    )
    gap, _ = difference(bench.out / "0", kept)
    bench.target("Its greatest difference from our stress, in Pa", gap)
    kept.unlink()


def own_grid(bench):
    bench.heading("On the wind's own grid")
    wind = bench.input("wind.nc")
    config = bench.config("wind.nc", "powell2006", track=track(bench))
    ours, _ = bench.race("`powell2006`, 240 records", config)
    script = bench.baseline("plain_xarray", wind, bench.input("track.csv"), "0")
    beside(bench, ours, "A plain script of xarray, dask and pyproj", script, least=25)

    ours, _ = bench.race("`garratt1977`, 240 records", bench.config("wind.nc", "garratt1977"))
    if shutil.which("cdo"):
        law = "_s=sqrt(u10*u10+v10*v10);_k=1.293*(0.00075+0.000067*_s)*_s;taux=_k*u10;tauy=_k*v10"
        beside(bench, ours, "`cdo expr`", Command(["cdo", "-s", f"expr,{law}", wind, "0"]))
    copy = bench.baseline("copy_netcdf", wind, "0")
    bench.show("Only copying two variables", *bench.side_by_side(copy))

    config = bench.config("wind_pressure.nc", "zijlema2012", {"format": "adcirc-nws12"})
    bench.race("`adcirc-nws12`, 96 records", config)
    if bench.thorough:
        savetxt = bench.baseline("savetxt", bench.input("wind_pressure.nc"), "0")
        bench.show("`np.savetxt`, with no drag law", *bench.side_by_side(savetxt))


def small(bench):
    """To text, since the library reads a NetCDF output back, which would count as input."""
    bench.heading("Small jobs")
    grid = {"west": -80, "east": -70, "south": 12, "north": 20, "step": 0.25}
    config = bench.config("global.nc", "garratt1977", {"format": "swan", "grid": grid})
    part, _ = bench.race("10° × 8° of a global zlib file, 48 records", config, repeats=7)
    bare, _ = bench.race("Its dry run", config, "run", "--dry-run", repeats=7)
    bench.race("All of that file", bench.config("global.nc", "garratt1977", {"format": "swan"}))
    bench.race("`surgeforce --help`", {}, "run", "--help", repeats=7)
    bench.target(
        "Megabytes read for that window, of 212", part.megabytes_read - bare.megabytes_read
    )


def schemes(bench):
    """Wave laws are given a coarser wave file and bathymetry. COARE has benchmarks/coare.py."""

    def inputs_by_scheme(checkout):
        code = "from surgeforce.drag import SCHEMES as S; print({n: S[n].inputs for n in S})"
        return ast.literal_eval(
            subprocess.check_output([sys.executable, "-c", code], cwd=checkout, text=True)
        )

    bench.heading("Each law, for 240 records on the wind's own grid")
    options = {"constant": {"cd": 0.002}, "piecewise": {"points": [[0, 0.001], [30, 0.0025]]}}
    depth = {"bathymetry": {"path": bench.input("bathymetry.nc")}}
    sea = {"waves": {"path": bench.input("waves.nc")}} | depth
    sections = {"azimuth": {"track": track(bench)}, "depth": depth, "hs": sea, "tp": sea}
    old = inputs_by_scheme(bench.against) if bench.against else ()
    for name, inputs in inputs_by_scheme(HERE).items():
        if "sst" in inputs:
            continue
        extra = {key: value for each in inputs for key, value in sections.get(each, {}).items()}
        wind = "wind_gust.nc" if "gust" in inputs else "wind.nc"
        config = bench.config(wind, {"scheme": name, "options": options.get(name, {})}, **extra)
        earlier = bench.earlier(config) if name in old else None
        bench.show(f"`{name}`", *bench.side_by_side(bench.ours(config), earlier))
