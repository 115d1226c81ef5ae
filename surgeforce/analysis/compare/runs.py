"""Runs against one another: their peaks at sites and, on a shared mesh, at every node."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh, Stations
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.times import SECOND
from surgeforce.io.text import printable
from surgeforce.pipeline.executor import Progress, no_progress
from surgeforce.readers.runs.opening import relative_names
from surgeforce.readers.runs.run import FAR, Levels, Maxima, ModelRun

OTHER_MESH = NoticeKind(
    "{run} is on another mesh than {first}, so the runs are compared at sites only."
)
NO_NODES = NoticeKind("{run} is read only at its stations, so the runs are compared at sites only.")
OFF_MODEL = NoticeKind(
    "Site {site} has no value in {runs}: the model's nearest node or station is {distance:km} away."
)
UNDATED = NoticeKind(
    "No file says when {runs} began, so times are in hours on the model's clock. To give the date, "
    "end the fort.15 with a line such as: ! Cold start at 2018-09-11 00:00 UTC"
)
UNEQUAL_ENDS = NoticeKind(
    "{run} ends {seconds:duration} before {other}. Each peak is taken over its run's full length."
)
STILL_RISING = NoticeKind(
    "The water is at its highest as the run ends, at site {sites} in {runs}. The true peak may "
    "come later, so run for longer."
)
SAME_LEVELS = NoticeKind(
    "{run} gives the same peaks as {other}. Check that the model read each folder's own forcing."
)

# How many sites keep their series, for the hydrographs.
MOST_DRAWN = 12
_TILE_VALUES = 2_000_000
_UNEQUAL_SECONDS = 3 * 3600


class Spread(NamedTuple):
    """Over the runs, at each point. A run in which it is dry counts as lower than any other.

    Attributes:
        envelope: The greatest level, or NaN if it is dry in all.
        median: NaN if it is dry in half or more.
        least: NaN if it is dry in any.
        chance_above: The share of the runs that pass the level that was asked about.
    """

    envelope: np.ndarray
    median: np.ndarray
    least: np.ndarray
    chance_above: np.ndarray


def spread_of(peaks: np.ndarray, above: float | None) -> Spread:
    """From peaks by run and point, with NaN where it is dry."""
    ordered = np.sort(np.where(np.isnan(peaks), -np.inf, peaks), axis=0)
    middle = (ordered[len(peaks) // 2] + ordered[(len(peaks) - 1) // 2]) / 2
    heights = (np.where(np.isinf(row), np.nan, row) for row in (ordered[-1], middle, ordered[0]))
    envelope, median, least = heights
    return Spread(envelope, median, least, (ordered > (np.inf if above is None else above)).mean(0))


class Change(NamedTuple):
    """One run's greatest levels against the first run's. Heights are of nodes wet in both."""

    greatest_rise: float
    greatest_fall: float
    newly_wet: int
    newly_dry: int


class NodePeaks:
    """Each run's greatest level at every node. They wait on disk, so there may be any number."""

    def __init__(self, mesh: Mesh, store: IO[bytes], above: float | None) -> None:
        self.mesh, self._store, self._above = mesh, store, above
        self.changes: list[Change] = []

    def add(self, peaks: np.ndarray) -> None:
        peaks = peaks.astype(np.float32)
        self._store.seek(len(self.changes) * peaks.nbytes)
        self._store.write(peaks.data)
        first = self.of(0)
        change, dry, was_dry = peaks - first, np.isnan(peaks), np.isnan(first)
        rise, fall = (float(np.fmax.reduce(way, initial=0)) for way in (change, -change))
        counts = int((was_dry & ~dry).sum()), int((dry & ~was_dry).sum())
        self.changes.append(Change(rise, fall, *counts))

    def of(self, run: int, start: int = 0, count: int | None = None) -> np.ndarray:
        self._store.seek(4 * (run * self.mesh.size + start))
        return np.frombuffer(self._store.read(4 * (count or self.mesh.size)), np.float32)

    @cached_property
    def spread(self) -> Spread:
        runs, size, parts = range(len(self.changes)), self.mesh.size, []
        length = max(_TILE_VALUES // len(runs), 1)
        for start in range(0, size, length):
            tile = np.array([self.of(run, start, min(length, size - start)) for run in runs])
            parts.append(spread_of(tile, self._above))
        return Spread(*map(np.concatenate, zip(*parts, strict=True)))


class Greatest(NamedTuple):
    """A run's greatest level at any node, and where."""

    peak: float
    lon: float
    lat: float


@dataclass(eq=False)
class RunComparison:
    """The first run is the base. Arrays are by run and site.

    Attributes:
        zeros: The date from which each run counts its seconds, or NaT if that is unknown.
        peaks, peak_seconds: NaN where the site is dry, or has no value.
        covered: Whether the run has a station or node at the site.
        series: For a few sites, each run's seconds and levels, or None if it has none.
        far: Metres to the point that stands for a site, where that is some way off.
        greatest: By run, for those that have levels at their nodes.
        nodes: None unless they all do, on one mesh.
        why_no_nodes: The first run that does not.
    """

    names: list[str]
    sites: Stations
    above: float | None
    zeros: np.ndarray
    peaks: np.ndarray
    peak_seconds: np.ndarray
    covered: np.ndarray
    series: dict[int, list[tuple[np.ndarray, np.ndarray] | None]] = field(default_factory=dict)
    far: dict[int, float] = field(default_factory=dict)
    greatest: dict[int, Greatest] = field(default_factory=dict)
    nodes: NodePeaks | None = None
    why_no_nodes: Notice | None = None
    sources: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def dated(self) -> bool:
        return not np.isnat(self.zeros).any()

    def times(self, run: int, seconds: np.ndarray | float) -> Any:
        return self.zeros[run] + np.round(np.asarray(seconds)).astype("timedelta64[s]")

    def peak_time(self, run: int, site: int) -> str | None:
        time = self.times(run, self.peak_seconds[run, site])
        return None if np.isnat(time) else f"{time}Z"

    def status(self, run: int, site: int) -> str:
        if not self.covered[run, site]:
            return "outside"
        return "dry" if np.isnan(self.peaks[run, site]) else "wet"

    def spread_at(self, site: int) -> Spread | None:
        """Over the runs that reach the site."""
        peaks = self.peaks[self.covered[:, site], site]
        return spread_of(peaks, self.above) if peaks.size else None


def run_names(paths: Sequence[Path]) -> list[str]:
    """The folders' own names, or as much more of their paths as tells them apart."""
    names = [*map(printable, relative_names(paths)[1])]
    short = [Path(name).name for name in names]
    return short if len(set(short)) == len(short) else names


@contextmanager
def comparing(
    runs: Sequence[ModelRun],
    sites: Stations | None,
    above: float | None,
    *,
    with_series: bool,
    progress: Progress = no_progress,
) -> Iterator[RunComparison]:
    """With no ``sites``, they are the stations of the first run that has any."""
    sites = sites or next(filter(None, (run.stations() for run in runs)), None)
    sites = sites or Stations(Path(), (), np.empty(0), np.empty(0))
    shape = len(runs), sites.size
    result = RunComparison(
        run_names([run.path for run in runs]),
        sites,
        above,
        np.array([*map(_clock_zero, runs)], "datetime64[s]"),
        np.full(shape, np.nan),
        np.full(shape, np.nan),
        np.zeros(shape, bool),
    )
    missed: dict[int, float] = {}
    ends = np.full(len(runs), np.nan)
    with tempfile.TemporaryFile() as store:
        for row, run in enumerate(runs):
            maxima = run.maxima()
            _add_nodes(result, row, maxima, store)
            ends[row] = maxima.last_second if maxima else np.nan
            if sites.size:
                found = run.levels(sites, series=with_series)
                _add_sites(result, row, found, with_series)
                for site in np.flatnonzero(~result.covered[row]).tolist():
                    missed.setdefault(site, found[site].distance)
                ends[row] = np.nanmax([ends[row], *(levels.seconds[-1] for levels in found)])
            result.notices += run.notices
            progress(row + 1, len(runs))
        if not (sites.size or result.nodes):
            raise InputError(
                f"{result.why_no_nodes} Name some with --at LON,LAT or --stations FILE."
            )
        result.notices += _doubts(result, missed, ends)
        yield result


def _clock_zero(run: ModelRun) -> np.datetime64:
    """Heights can be compared without knowing when a run began."""
    with suppress(InputError):
        return run.clock_zero
    return np.datetime64("NaT")


def _add_nodes(result: RunComparison, row: int, maxima: Maxima | None, store: IO[bytes]) -> None:
    name = result.names[row]
    if maxima is None:
        result.nodes, result.why_no_nodes = None, result.why_no_nodes or NO_NODES(run=name)
        return
    mesh, peaks, _ = maxima
    if not np.isnan(peaks).all():
        node = np.nanargmax(peaks)
        result.greatest[row] = Greatest(*(float(of[node]) for of in (peaks, mesh.lon, mesh.lat)))
    if row == 0:
        result.nodes = NodePeaks(mesh, store, result.above)
    if result.nodes and _same_mesh(result.nodes.mesh, mesh):
        result.nodes.add(peaks)
    elif result.nodes:
        result.nodes, result.why_no_nodes = None, OTHER_MESH(run=name, first=result.names[0])


def _same_mesh(first: Mesh, second: Mesh) -> bool:
    """Whether they have the same nodes in the same order, to a metre."""
    pairs = zip(first.coordinates(), second.coordinates(), strict=True)
    return first is second or (
        first.size == second.size and all(np.abs(a - b).max() < 1e-5 for a, b in pairs)
    )


def _add_sites(result: RunComparison, row: int, found: list[Levels], with_series: bool) -> None:
    for site, levels in enumerate(found):
        if levels.near:
            result.covered[row, site] = True
            result.peaks[row, site] = levels.peak
            result.peak_seconds[row, site] = np.nan if np.isnan(levels.peak) else levels.peak_second
            if levels.distance > FAR:
                result.far[site] = levels.distance
            if (source := f"{levels.source}, at {levels.point}") not in result.sources:
                result.sources.append(source)
    if with_series and row == 0:
        highest = np.argsort(-result.peaks[0], kind="stable")[:MOST_DRAWN]
        result.series = {site: [] for site in sorted(highest.tolist())}
    for site, by_run in result.series.items():
        levels = found[site]
        if levels.near and levels.series is not None:
            # A copy, so that the other sites' series can be freed.
            by_run.append((levels.seconds, levels.series.copy()))
        else:
            by_run.append(None)


def _doubts(result: RunComparison, missed: dict[int, float], ends: np.ndarray) -> Iterator[Notice]:
    names = result.names
    # Where no run has levels on a mesh, nobody expects maps.
    if result.why_no_nodes and result.greatest:
        yield result.why_no_nodes
    for site, metres in missed.items():
        runs = some_of(list(compress(names, ~result.covered[:, site])))
        yield OFF_MODEL(site=result.sites.ids[site], runs=runs, distance=metres)
    if (at_end := result.peak_seconds >= ends[:, None]).any():
        in_runs, at_sites = map(np.unique, np.nonzero(at_end))
        yield STILL_RISING(
            sites=some_of([result.sites.ids[site] for site in at_sites]),
            runs=some_of([names[row] for row in in_runs]),
        )
    if result.sites.size and not result.dated:
        yield UNDATED(runs=some_of(list(compress(names, np.isnat(result.zeros)))))
    if result.dated:
        ends = ends + (result.zeros - result.zeros[0]) / SECOND
    if (apart := round(np.ptp(ends))) > _UNEQUAL_SECONDS:
        yield UNEQUAL_ENDS(run=names[ends.argmin()], seconds=apart, other=names[ends.argmax()])
    for row, change in enumerate(result.nodes.changes[1:] if result.nodes else (), 1):
        if not any(change):
            yield SAME_LEVELS(run=names[row], other=names[0])


def some_of(names: Sequence[str]) -> str:
    """
    >>> some_of(["a", "b"]), some_of(list("abcde"))
    ('a, b', 'a, b, c and 2 more')
    """
    listed = ", ".join(names[:3])
    return f"{listed} and {len(names) - 3:,} more" if len(names) > 3 else listed
