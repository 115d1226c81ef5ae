"""Thirteen hours of a synthetic store that is laid out as ARCO-ERA5, served on the loopback."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

from benchmarks.measure import HERE

VARIABLES = 273
BOX = {"west": -90, "east": -80, "south": 20, "north": 30, "step": 0.05}


def archive(bench):
    from tests.remote.server import Server

    bench.heading("An archive")
    mirror, cache = bench.folder / "mirror", bench.folder / "cache"
    if not (mirror / "cut.nc").exists():
        subprocess.run([sys.executable, "-m", "benchmarks.archive", mirror], check=True, cwd=HERE)

    def config(**wind):
        return {
            "wind": wind,
            "time": {"start": "2020-09-01T00:00", "end": "2020-09-01T12:00"},
            "drag": {"scheme": "garratt1977"},
            "outputs": [{"format": "netcdf", "path": str(bench.out / "0"), "grid": BOX}],
        }

    local = [bench.ours(config(path=str(mirror / name))) for name in ("cut.nc", "cut.zarr", "era5")]
    labels = "The same hours cut out, as NetCDF", "As Zarr", "The whole store, on disk"
    for label, cost in zip(labels, bench.side_by_side(*local), strict=True):
        bench.show(label, cost)
    bench.target("13 hours of the whole store on disk, in seconds", cost.seconds, most=5)

    remote = bench.ours(config(archive="era5"))
    with Server(mirror) as server:
        places = {"SURGEFORCE_MIRROR": server.url, "SURGEFORCE_CACHE": str(cache)}
        with patch.dict(os.environ, places | {"no_proxy": "127.0.0.1"}):
            costs = []
            for _ in range(bench.repeats):
                shutil.rmtree(cache, ignore_errors=True)
                costs.append(bench.once(remote))
            cost = sorted(costs)[len(costs) // 2]
            bench.show("From a server, with an empty cache", cost)
            bench.target("13 hours from a server, in seconds", cost.seconds, most=5)
            server.stop()
            bench.show("From the cache, with the server stopped", *bench.side_by_side(remote))


def write_mirror(folder):
    """A global grid of 0.25°. Twelve variables have values, and the rest only metadata."""
    import numpy as np
    import zarr

    from tests.remote import layouts

    fields = layouts.storm(range(13), lon=(0, 359.75, 0.25), lat=(-90, 90, 0.25))
    noise = np.random.default_rng(0).normal(0, 0.3, fields.u10.shape).astype(np.float32)
    for name in fields:
        fields[name] += noise  # so that it compresses no better than real weather
    filled = {"valid_time_start": "1940-01-01", "valid_time_stop": "2025-12-31"}
    group = zarr.open_group(layouts.write_arco(folder / "era5", fields, **filled))
    like = group["2m_temperature"]
    attributes = {"_ARRAY_DIMENSIONS": ["time", "latitude", "longitude"], "units": "1"}
    for number in range(VARIABLES - len(layouts.ARCO)):
        layout = {"shape": like.shape, "chunks": like.chunks, "dtype": "f4"}
        group.create_array(f"unused_{number}", attributes=attributes, **layout)
    zarr.consolidate_metadata(folder / "era5")
    tiles = {name: {"chunks": like.chunks} for name in fields}
    fields.to_zarr(folder / "cut.zarr", zarr_format=2, encoding=tiles)
    fields.to_netcdf(folder / "cut.nc")


if __name__ == "__main__":
    write_mirror(Path(sys.argv[1]))
