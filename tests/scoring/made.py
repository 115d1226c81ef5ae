"""Synthetic runs in ADCIRC's own layouts, and synthetic gauges."""

import netCDF4
import numpy as np

from surgeforce.readers.meshes import read_mesh
from tests import synthetic as syn

START = syn.START
DRY = -99999.0


def write_text(path, seconds, records, sparse=False, promised=None):
    lines = [" a title", f" {promised or len(seconds)} {len(records[0])} 0.1E+004 90 1 Version: 1"]
    for second, record in zip(seconds, records, strict=True):
        rows = [f"{n:10d} {v:20.10E}" for n, v in enumerate(record, 1) if not (sparse and v == DRY)]
        lines += [f" {second:.10E} 90" + f" {len(rows)} {DRY:.10E}" * sparse, *rows]
    path.write_text("\n".join(lines) + "\n")


def write_netcdf(path, seconds, lon, lat, base_date=START, triangles=None, **variables):
    with netCDF4.Dataset(path, "w") as file:
        for name, size in (("time", None), ("node", len(lon)), ("nele", None), ("nvertex", 3)):
            file.createDimension(name, size)
        file.createVariable("time", "f8", ("time",))[:] = seconds
        file["time"].units = f"seconds since {base_date}"
        if triangles is not None:
            file.createVariable("element", "i4", ("nele", "nvertex"))[:] = triangles + 1
        for name, values in {"x": lon, "y": lat, **variables}.items():
            dims = ("time", "node")[-np.ndim(values) :]
            file.createVariable(name, "f8", dims, fill_value=DRY)[:] = values


def write_run(folder, level, kind="fort.63", hours=48, step=1800):
    """``level(hours, lon, lat)`` on a mesh from 86°W to 84°W and 24°N to 26°N, every 0.4°."""
    folder.mkdir(parents=True, exist_ok=True)
    syn.write_mesh(folder / "fort.14")
    mesh = read_mesh(folder / "fort.14")
    seconds = np.arange(step, hours * 3600 + 1, step)
    records = level(seconds[:, None] / 3600, mesh.lon, mesh.lat) + np.zeros(mesh.size)
    peaks, when = records.max(axis=0), seconds[records.argmax(axis=0)]
    frame = {"lon": mesh.lon, "lat": mesh.lat, "triangles": mesh.triangles}
    if kind.endswith(".nc"):
        (folder / "fort.14").unlink()
    else:
        (folder / "fort15_lines.txt").write_text("! Start at 2020-09-01 00:00 UTC. The longest\n")
    if kind == "fort.63.nc":
        write_netcdf(folder / kind, seconds, **frame, zeta=records)
    elif kind == "maxele.63.nc":
        write_netcdf(folder / kind, seconds[-1:], **frame, zeta_max=peaks, time_of_zeta_max=when)
    elif kind == "maxele.63":
        write_text(folder / kind, seconds[[-1, -1]], [peaks, when])
    else:
        write_text(folder / "fort.63", seconds, records, sparse=kind == "sparse")
    return folder


def write_gauges(folder, places, level, hours, heading="surge (m)"):
    """``places`` holds (lon, lat) by id. Where ``level`` is NaN there is no row."""
    folder.mkdir(parents=True, exist_ok=True)
    listed = [f"{id},{lon},{lat}" for id, (lon, lat) in places.items()]
    (folder / "stations.csv").write_text("\n".join(["id,lon,lat", *listed]))
    times = START + np.round(hours * 3600).astype("timedelta64[s]")
    for id, place in places.items():
        rows = zip(times, level(hours, *place), strict=True)
        lines = [f"{time},{value:.6f}" for time, value in rows if not np.isnan(value)]
        (folder / f"{id}.csv").write_text("\n".join([f"time,{heading}", *lines]))
    return folder
