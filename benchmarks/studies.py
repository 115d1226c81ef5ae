"""Many cases from one config, which workers take whole."""

from benchmarks.landfall import job
from surgeforce.config import load_config
from surgeforce.pipeline.plan import make_plan


def on_one_and_two(bench, label, config):
    """A study's cost on one worker process and on two."""
    commands = [
        bench.ours(config | {"compute": {"scheduler": "processes", "workers": workers}})
        for workers in (1, 2)
    ]
    one, two = bench.side_by_side(*commands)
    bench.show(f"{label}, on one process", one)
    bench.show("On two", two)
    bench.target(f"{label}: two processes against one", one.seconds / two.seconds, least=1.5)
    return one


def tracks(bench):
    bench.heading("An ensemble")
    config = job(bench, vary={"track.perturb.across": [*range(-80, 80, 10)]})
    grid = {"west": -94, "east": -82, "south": 22, "north": 31, "step": 0.03}
    config["outputs"] = [{"format": "netcdf", "path": str(bench.out / "{case}"), "grid": grid}]
    on_one_and_two(bench, "Sixteen tracks on 120,000 points", config)


def hindcast_job(bench, **time):
    grid = {"west": -86.8, "east": -85, "south": 25, "north": 26.8, "step": 0.2}
    output = {"format": "netcdf", "path": str(bench.out / "{case}.nc"), "grid": grid}
    return {
        "wind": {"path": f"{bench.input('decades')}/*.nc"},
        "track": {"path": bench.input("world_tracks.csv"), "storm": "all"},
        "vortex": {},
        "time": time,
        "drag": {"scheme": "powell2006"},
        "outputs": [output],
    }


def decades(bench):
    bench.heading("Forty years of hourly wind and 4,000 storms, on 100 points")
    (cost,) = bench.side_by_side(bench.ours(hindcast_job(bench, split="year")))
    bench.show("A case for each year, on two processes", cost)
    bench.target("Minutes for forty years", cost.seconds / 60, most=10)
    bench.target("Megabytes a process for forty years", cost.megabytes, most=600)

    every = hindcast_job(bench)
    every["wind"]["path"] = f"{bench.input('decades')}/2014-05.nc"
    ids = [storm.fixes.id for storm in make_plan(load_config(every)).forcing.storms]
    near = every | {"track": every["track"] | {"storm": ids}}
    with_all, with_near = bench.side_by_side(bench.ours(every), bench.ours(near))
    bench.show("One month with every storm", with_all)
    bench.show(f"With the {len(ids)} that come near", with_near)
    bench.target(
        "Every storm, against the near ones", with_all.seconds / with_near.seconds, most=1.3
    )


def catalogue_job(bench, count):
    grid = {"west": -86, "east": -84, "south": 24, "north": 26, "step": 0.1}
    return {
        "track": {"path": bench.input(f"{count}_events.txt"), "within": 300},
        "vortex": {},
        "time": {"before": "24h", "after": "12h", "step": "1h"},
        "drag": {"scheme": "powell2006"},
        "vary": {"track.storm": "all"},
        "outputs": [{"format": "netcdf", "path": str(bench.out / "{case}.nc"), "grid": grid}],
    }


def catalogue(bench):
    bench.heading("Events of 37 records on 441 points")
    few = on_one_and_two(bench, "1,000 events", catalogue_job(bench, 1000))
    (many,) = bench.side_by_side(bench.ours(catalogue_job(bench, 10_000)))
    bench.show("10,000 events, on two", many)
    bench.target("Processor seconds an event", many.cpu_seconds / 10_000, most=0.1)
    bench.target("Memory for ten times the events", many.megabytes / few.megabytes)
