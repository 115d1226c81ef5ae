"""A comparison of runs as tables, as JSON, and as files for GIS and xarray."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from surgeforce._version import __version__
from surgeforce.analysis.compare.runs import RunComparison
from surgeforce.core.layouts import format_place
from surgeforce.core.notices import in_words
from surgeforce.core.rows import SummaryTable
from surgeforce.core.times import format_time
from surgeforce.formats.cf import mesh_frame
from surgeforce.formats.csv import as_text
from surgeforce.io.netcdf import open_netcdf

# Up to this many runs are shown one by one. More are an ensemble.
FEW = 7
SAVED_VERSION = 1
_MOST_LISTED = 20
_WGS84 = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "epsg": np.int32(4326),
}


def tables(result: RunComparison) -> list[SummaryTable]:
    found = []
    if result.sites.size and len(result.names) <= FEW:
        found.append(_by_site(result))
    if result.sites.size and (len(result.names) > FEW or result.above is not None):
        found.append(_spread_by_site(result))
    if result.greatest:
        found.append(_by_run(result))
    return found


def _metres(value: float, sign: str = "") -> str:
    return "dry" if np.isnan(value) else f"{round(float(value), 2) + 0:{sign}.2f}"


def site_label(result: RunComparison, site: int) -> str:
    sites = result.sites
    return f"{sites.ids[site]} ({format_place(sites.lon[site], sites.lat[site])})"


def _far_sites(result: RunComparison) -> list[str]:
    far = [
        f"{result.sites.ids[site]} ({metres / 1000:.0f} km)" for site, metres in result.far.items()
    ]
    return [f"These sites are far from the model's point: {', '.join(far)}."] if far else []


def _by_site(result: RunComparison) -> SummaryTable:
    lines = []
    for site, peaks in enumerate(result.peaks.T):
        for row, name in enumerate(result.names):
            second, when = result.peak_seconds[row, site], ""
            if not np.isnan(second):
                time = result.times(row, round(second / 60) * 60)
                when = format_time(time) if result.dated else f"{second / 3600:.1f} h"
            change = peaks[row] - peaks[0]
            lines.append(
                [
                    "" if row else site_label(result, site),
                    name,
                    _metres(peaks[row]) if result.covered[row, site] else "no value",
                    _metres(change, "+") if row and not np.isnan(change) else "",
                    when,
                ]
            )
    headings = ["site", "run", "peak (m)", "change (m)", "time (UTC)" if result.dated else "time"]
    note = f"A change is from {result.names[0]}. Levels are on the model's own datum."
    return SummaryTable("The peak at each site", headings, lines, [note, *_far_sites(result)])


def _spread_by_site(result: RunComparison) -> SummaryTable:
    headings, lines = ["site", "runs", "least (m)", "median (m)", "envelope (m)"], []
    for site in range(result.sites.size):
        if spread := result.spread_at(site):
            heights = map(_metres, map(float, (spread.least, spread.median, spread.envelope)))
            chance = [] if result.above is None else [f"{spread.chance_above:.0%}"]
            count = f"{result.covered[:, site].sum():,}"
            lines.append([site_label(result, site), count, *heights, *chance])
    notes = ["The envelope is the greatest peak. A run in which a site is dry ranks lowest there."]
    if result.above is not None:
        headings.append(f"chance above {result.above:g} m")
        notes.append("The chance is the share of these runs, with equal weights.")
    return SummaryTable(
        "The peaks of all the runs at each site", headings, lines, notes + _far_sites(result)
    )


def _by_run(result: RunComparison) -> SummaryTable:
    rows, notes, lines = list(result.greatest), [], []
    headings = ["run", "greatest (m)", "at"]
    if len(rows) > _MOST_LISTED:
        rows = sorted(rows, key=lambda row: -result.greatest[row].peak)[:_MOST_LISTED]
        notes.append(f"These are the highest {_MOST_LISTED} of {len(result.names):,} runs.")
    nodes = result.nodes if 1 < len(result.names) <= FEW else None
    for row in rows:
        peak, *place = result.greatest[row]
        cells = [result.names[row], _metres(peak), format_place(*place)]
        if nodes:
            rise, fall, wet, dry = nodes.changes[row]
            changes = [_metres(rise, "+"), _metres(-fall, "+"), f"{wet:,}", f"{dry:,}"]
            cells += changes if row else ["base", "", "", ""]
        lines.append(cells)
    if nodes:
        headings += ["most rise (m)", "most fall (m)", "newly wet", "newly dry"]
        notes.append(
            f"Against {result.names[0]}, the rise and fall are in the greatest level at any node "
            "that is wet in both. The last two columns count the nodes that are wet in only one."
        )
    return SummaryTable("The greatest level on the mesh", headings, lines, notes)


def _number(value: Any) -> float | None:
    return None if np.isnan(value) else float(value)


def _at_site(result: RunComparison, row: int, site: int) -> dict[str, Any]:
    found = {"peak": _number(result.peaks[row, site]), "time": result.peak_time(row, site)}
    return found | {"status": result.status(row, site)} if found["peak"] is None else found


def as_dict(result: RunComparison) -> dict[str, Any]:
    stations, spreads = {}, {}
    for site, id in enumerate(result.sites.ids):
        stations[id] = {name: _at_site(result, row, site) for row, name in enumerate(result.names)}
        if spread := result.spread_at(site):
            spreads[id] = {name: _number(value) for name, value in spread._asdict().items()}
            if result.above is None:
                del spreads[id]["chance_above"]
    runs: dict[str, dict[str, Any]] = {name: {} for name in result.names}
    for row, greatest in result.greatest.items():
        runs[result.names[row]] |= greatest._asdict()
    for name, change in zip(runs, result.nodes.changes if result.nodes else (), strict=False):
        runs[name] |= change._asdict()
    warnings = in_words(result.notices)
    return {"stations": stations, "spread": spreads, "runs": runs, "warnings": warnings}


def save_csv(result: RunComparison, path: Path) -> None:
    sites = result.sites
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["station", "lon", "lat", "run", "peak", "time", "status"])
        for site, id in enumerate(sites.ids):
            place = f"{sites.lon[site]:.6f}", f"{sites.lat[site]:.6f}"
            for row, name in enumerate(result.names):
                peak, time = result.peaks[row, site], result.peak_time(row, site)
                height = "" if np.isnan(peak) else f"{peak:.6f}"
                status = result.status(row, site)
                table.writerow([as_text(id), *place, as_text(name), height, time, status])


def save_netcdf(result: RunComparison, path: Path) -> None:
    """UGRID, a run at a time."""
    nodes = result.nodes
    assert nodes
    frame, dims, linking = mesh_frame(nodes.mesh)
    names = [name.encode(errors="backslashreplace").decode() for name in result.names]
    with open_netcdf(path, "w") as file:
        source = f"surgeforce {__version__}"
        file.setncatts(frame.attrs | {"title": "Greatest water levels", "source": source})
        file.setncatts({"history": f"Written by {source}.", "format_version": SAVED_VERSION})
        for name, size in {**frame.sizes, "run": len(names)}.items():
            file.createDimension(name, size)
        for name, variable in frame.variables.items():
            assert variable.values is not None
            stored = file.createVariable(name, variable.values.dtype, variable.dims)
            stored.setncatts(variable.attrs)
            stored[...] = variable.values
        # QGIS looks for the coordinate system under this name.
        file.createVariable("wgs84", "i4").setncatts(_WGS84)
        file.createVariable("run", str, ("run",))[:] = np.array(names, object)
        file["run"].long_name = "the run's folder"

        def define(name: str, leading: tuple[str, ...], meaning: str, units: str = "m") -> Any:
            variable = file.createVariable(name, "f4", (*leading, *dims), fill_value=np.nan)
            variable.setncatts({"long_name": meaning, "units": units, "grid_mapping": "wgs84"})
            variable.setncatts(linking)
            return variable

        peak = define("peak", ("run",), "greatest water level")
        for row in range(len(names)):
            peak[row] = nodes.of(row)
        for name, meaning, values in _maps(result, names):
            define(name, (), meaning)[:] = values
        if result.above is not None:
            meaning = f"share of the runs whose greatest level is above {result.above:g} m"
            chance = define("chance_above", (), meaning, "1")
            chance.level, chance[:] = result.above, nodes.spread.chance_above


def _maps(result: RunComparison, names: list[str]) -> Iterator[tuple[str, str, np.ndarray]]:
    nodes = result.nodes
    assert nodes
    yield "envelope", "greatest water level in any run", nodes.spread.envelope
    yield "median", "median of the runs' greatest levels", nodes.spread.median
    # A GIS shows no variable that runs along anything but the nodes and time.
    for row in range(1, len(names) if len(names) <= FEW else 0):
        meaning = f"greatest level in {names[row]} less that in {names[0]}"
        yield f"difference_{row}", meaning, nodes.of(row) - nodes.of(0)
