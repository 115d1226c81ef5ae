"""Many cases from one config, which workers take whole."""

from benchmarks.landfall import job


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


def ensemble(bench):
    bench.heading("An ensemble")
    config = job(bench, vary={"track.perturb.across": [*range(-80, 80, 10)]})
    grid = {"west": -94, "east": -82, "south": 22, "north": 31, "step": 0.03}
    config["outputs"] = [{"format": "netcdf", "path": str(bench.out / "{case}"), "grid": grid}]
    on_one_and_two(bench, "Sixteen tracks on 120,000 points", config)
