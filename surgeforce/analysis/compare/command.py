"""`surgeforce compare RUN...`, from its arguments to its files."""

from collections.abc import Callable, Sequence
from itertools import count, islice
from pathlib import Path

import numpy as np

from surgeforce.analysis.compare import tables
from surgeforce.analysis.compare.runs import RunComparison, comparing
from surgeforce.analysis.report import require_matplotlib
from surgeforce.analysis.report.page import check_destination, publishing, render
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Stations
from surgeforce.pipeline.executor import Progress
from surgeforce.readers.observations.stations import read_stations
from surgeforce.readers.runs.opening import open_runs

_Writer = Callable[[RunComparison, Path], None]
_SAVERS: dict[str, _Writer] = {".csv": tables.save_csv, ".nc": tables.save_netcdf}


def compare_runs(
    paths: Sequence[Path],
    *,
    at: Sequence[tuple[float, float]],
    stations: str | None,
    above: float | None,
    save: Sequence[Path],
    page: Path | None,
    overwrite: bool,
    progress: Progress,
) -> RunComparison:
    if above is not None and not np.isfinite(above):
        raise InputError(f"--above {above}: give a level in metres, such as 2.5.")
    if odd := [path for path in save if path.suffix.lower() not in _SAVERS]:
        raise InputError(
            f"--save {odd[0]}: the name must end in .csv, for the sites, or .nc, for the mesh."
        )
    writers = [(path, _SAVERS[path.suffix.lower()]) for path in save]
    if page:
        require_matplotlib()
        writers.append((page, _save_page))
    sites, runs = _sites(at, stations), open_runs(paths)
    inputs = [file for run in runs for file in run.files] + (
        [sites.path] if sites and stations else []
    )
    taken = {file.resolve(): "an input of this comparison" for file in inputs}
    for path, _ in writers:
        check_destination(path, overwrite, taken)
        taken[path.resolve()] = "another of this comparison's files"

    with comparing(runs, sites, above, with_series=bool(page), progress=progress) as result:
        for path, write in writers:
            if write is tables.save_netcdf and not result.nodes:
                raise InputError(f"--save {path}: {result.why_no_nodes} Save those as .csv.")
            if write is tables.save_csv and not result.sites.size:
                raise InputError(
                    f"--save {path}: a CSV holds the sites, and there are none. Name some with "
                    "--at LON,LAT or --stations FILE, or save the mesh as .nc."
                )
        for path, write in writers:
            with publishing(path, overwrite) as draft:
                write(result, draft)
    return result


def _save_page(result: RunComparison, path: Path) -> None:
    from surgeforce.analysis.compare.page import runs_page

    path.write_bytes(render(runs_page(result)))


def _sites(at: Sequence[tuple[float, float]], stations: str | None) -> Stations | None:
    """Those of ``at`` come first, numbered from 1 with any number that the file leaves free."""
    listed = read_stations(stations) if stations else Stations(Path(), (), *np.empty((2, 0)))
    numbers = islice((id for id in map(str, count(1)) if id not in listed.ids), len(at))
    lon, lat = np.hstack([np.reshape(at, (-1, 2)).T, listed.coordinates()])
    return Stations(listed.path, (*numbers, *listed.ids), lon, lat) if lon.size else None
