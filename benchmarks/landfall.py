"""The job that modellers run: a reanalysis and a vortex onto a large mesh, every 15 minutes."""

import shlex
import shutil
from pathlib import Path

import numpy as np

from benchmarks import data
from benchmarks.measure import Command

START, END = "2020-09-08T12:00", "2020-09-09T12:00"
RECORDS = 97
LAWS = [
    *("powell2006", "garratt1977", "holthuijsen2012", "zijlema2012"),
    *("wu1982", "charnock1955", "hsu2019", "large_pond1981"),
]
GAHM_STEPS = 8


def job(bench, format="netcdf", mesh="million.14", start=START, end=END, step="15min", **sections):
    output = {"format": format, "mesh": bench.input(mesh)}
    config = bench.config("reanalysis.nc", "powell2006", output, vortex={})
    time = {"start": start, "end": end, "step": step}
    return config | {"track": {"path": bench.input("bal012020.dat")}, "time": time} | sections


def show_writing(bench, cost):
    bytes_only = bench.baseline("write_bytes", f"{cost.megabytes_written:.0f}", "0")
    label = f"Only writing its {cost.megabytes_written / 1000:.1f} GB"
    bench.show(label, *bench.side_by_side(bytes_only))


def show_check(bench, config, run, format):
    """Each release checks its own output, since their defaults may differ."""
    bench.once(bench.ours(config))
    (ours,) = bench.side_by_side(bench.ours(config, "check"))
    if earlier := bench.earlier(config, "check", slow=True):
        bench.once(bench.earlier(config))
    bench.show("`check`", ours, *bench.side_by_side(earlier))
    bench.target(
        f"`check` of {format}, as a multiple of the run", ours.seconds / run.seconds, most=1.5
    )


def uncompiled(bench, config):
    return Command(["env", "SURGEFORCE_JIT=0", *bench.ours(config).words])


def headline(bench):
    bench.heading("A million nodes, a vortex, and 97 records")
    config = job(bench)
    run, _ = bench.race("To NetCDF", config)
    bench.target("Megabytes for the job to NetCDF", run.megabytes, most=600)
    show_check(bench, config, run, "NetCDF")
    # The run is timed again beside it, since the machine's speed drifts from minute to minute.
    words = config, "report", "--overwrite"
    again, report, earlier = bench.side_by_side(
        bench.ours(config), bench.ours(*words), bench.earlier(*words)
    )
    bench.show("`report`", report, earlier)
    bench.target("`report`, as a multiple of the run", report.seconds / again.seconds, most=2)
    show_writing(bench, run)
    bench.show("To NetCDF, with nothing compiled", *bench.side_by_side(uncompiled(bench, config)))
    inputs = map(bench.input, ("reanalysis.nc", "bal012020.dat", "million.14"))
    (script,) = bench.side_by_side(bench.baseline("mesh_xarray", *inputs, START, END, "0"))
    bench.show("A script of xarray, dask, scipy and pyproj", script)
    bench.target("Times as fast as that script", script.seconds / run.seconds)

    config = job(bench, "adcirc-nws2")
    text, _ = bench.race("To NWS=2", config)
    show_check(bench, config, text, "NWS=2")
    show_writing(bench, text)


def write_stations(path, count=200):
    """Hourly records for four days around the job, of a storm that is not quite the track's."""
    random, lines = np.random.default_rng(0), ["id,time,lon,lat,height,u (m/s),v (m/s),slp (Pa)"]
    for station, (lon, lat) in enumerate(random.uniform((-96, 25), (-76, 30), (count, 2))):
        for hour in range(144, 241):
            fields = data.storm(hour, np.array([lon]), np.array([lat]), peak=45, rmw=40)
            u, v, pressure = (field.item() for field in fields)
            time = data.START + np.timedelta64(hour, "h")
            lines.append(f"{station},{time},{lon:.2f},{lat:.2f},10,{u:.1f},{v:.1f},{pressure:.0f}")
    path.write_text("\n".join(lines))
    return str(path)


def blends(bench):
    bench.heading("The two blends, and 200 stations")
    stations = {"path": write_stations(bench.folder / "stations200.csv")}
    configs = job(bench, vortex={"blend": "replace"}), job(bench), job(bench, observations=stations)
    replaced, merged, corrected = bench.side_by_side(*map(bench.ours, configs))
    bench.show("`blend: replace`", replaced)
    bench.show("`blend: merge`", merged)
    bench.show("`blend: merge`, corrected by 200 stations", corrected)
    bench.target("`merge`, as a multiple of `replace`", merged.seconds / replaced.seconds, most=1.1)
    bench.target("With the stations, as a multiple", corrected.seconds / merged.seconds, most=2)


def gahm(bench):
    """ADCIRC's own vortex with no water, from a run of one step and a run of a few more."""
    if not (shutil.which("adcirc") and shutil.which("aswip")):
        print("\nADCIRC's own GAHM is left out, as adcirc and aswip are not on the PATH.")
        return
    from tests.models.programs import write_fort15

    def seconds(steps):
        shutil.rmtree(bench.out, ignore_errors=True)
        bench.out.mkdir()
        (bench.out / "fort.14").symlink_to(bench.input("million.14"))
        rows = Path(bench.input("bal012020.dat")).read_text().splitlines()
        first = next(n for n, row in enumerate(rows) if "2020090812" in row)
        timed = (f"{row[:29]}{n // 3 * 6:4}{row[33:]}\n" for n, row in enumerate(rows[first:]))
        (bench.out / "fort.22").write_text("".join(timed))
        bench.once(Command(["aswip", "-n", "20", "-m", "4", "-z", "2"], reads=True))
        (bench.out / "NWS_20_fort.22").replace(bench.out / "fort.22")
        lines = f"20\n2020 09 08 12 1 0.9 1\n! RNDAY is {steps / 96}"
        (bench.out / "fort15_lines.txt").write_text(lines)
        # Asked only for the weather, and that less often than it runs, it writes no field.
        write_fort15(bench.out, time_step=900, every=86400, ramp=0)
        control = bench.out / "fort.15"
        control.write_text(control.read_text().replace("1 0 99 96 ! NOUTGE", "0 0 0 0 ! NOUTGE"))
        return bench.once(Command(["adcirc"], reads=True)).cpu_seconds

    per_step = (seconds(1 + GAHM_STEPS) - seconds(1)) / GAHM_STEPS
    bench.target(
        "Processor seconds of ADCIRC's own GAHM, for those nodes and times", RECORDS * per_step
    )


def scale(bench):
    bench.heading("Larger jobs")
    small, _ = bench.race("A million nodes, 97 records", job(bench), slow=True)
    wide, _ = bench.race("Ten million nodes", job(bench, mesh="ten_million.14"), slow=True)
    dense, _ = bench.race("961 records, in the same day", job(bench, step="90s"), slow=True)
    # A thread keeps the unmoved wind as well while the storm is far off, however short the run.
    earlier_day = job(bench, start="2020-09-04T12:00", end="2020-09-05T12:00")
    far, _ = bench.race("97 records, with the storm far off", earlier_day, slow=True)
    ten_days = job(bench, start="2020-09-01T00:00", end="2020-09-11T00:00")
    long, _ = bench.race("961 records, in ten days that hold both", ten_days, slow=True)
    show_writing(bench, wide)
    bench.target("Ten million nodes, as a multiple of one", wide.seconds / small.seconds, most=12)
    bench.target("Megabytes for ten million nodes", wide.megabytes, most=4000)
    for label, many, few in ("records", dense, small), ("days", long, far):
        bench.target(f"Memory for ten times the {label}", many.megabytes / few.megabytes, most=1.05)


def cases(bench):
    def as_cases(laws, **settings):
        config = job(bench, **settings)
        config["outputs"][0]["path"] = str(bench.out / "{case}")
        return bench.ours(config | {"cases": {f"case{n}": law for n, law in enumerate(laws)}})

    def alone(law):
        config = job(bench, drag={"scheme": law})
        config["outputs"][0]["path"] = str(bench.out / law)
        return shlex.join(map(str, bench.ours(config).words))

    bench.heading("Many laws")
    eight = [{"drag.scheme": law} for law in LAWS]
    one_by_one = Command(["sh", "-ec", "\n".join(map(alone, LAWS))])
    together, apart = bench.side_by_side(as_cases(eight), one_by_one)
    bench.show("Eight laws as `cases`", together)
    bench.show("The same as eight runs", apart)
    bench.target(
        "Eight cases, as a share of eight runs", together.seconds / apart.seconds, most=0.5
    )
    memory = []
    for count in (2, 8, 32):
        laws = [eight[n % 8] | {"air_density": 1.2 + n / 1000} for n in range(count)]
        (cost,) = bench.side_by_side(as_cases(laws, end="2020-09-08T13:45"), repeats=1)
        bench.show(f"{count} cases of 8 records", cost)
        memory.append(cost.megabytes)
    bench.target("Memory for 32 cases, as a multiple of 8", memory[2] / memory[1], most=1.1)
