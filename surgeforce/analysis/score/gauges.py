"""Runs of one storm against its gauges, all at the same places and times."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from surgeforce.analysis.score.gauge_record import HOUR, NO_OVERLAP, GaugeRecord, gauge_record
from surgeforce.analysis.score.skill import Pairs, peak_pairs
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.times import SECOND, format_duration, format_period
from surgeforce.readers.observations import Station, StationSeries
from surgeforce.readers.observations.stations import as_layout
from surgeforce.readers.runs.adcirc import Levels, ModelRun

OFF_MESH = NoticeKind(
    "{station} is off the mesh: the nearest point in {source} is {distance:km} away."
)
DRY = NoticeKind("{station} is dry throughout in {run}.")
PARTLY_DRY = NoticeKind("{station} is dry at {count} of {total} times, which were left out.")
BROKEN = NoticeKind(
    "{station} is broken in the storm, with no record in {gap:period}, so its peak was left out."
)
GAP = NoticeKind(
    "{station} has no record in {gap:period}, its longest of {count} gap(s) in the run."
)
STALE = NoticeKind("The output in {run} is older than the forcing there. Run the model again.")
ENDS_EARLY = NoticeKind(
    "The output in {run} ends {duration} before the run's RNDAY. Unless the fort.15 asks for that, "
    "the run was cut short or is still going, and these figures are not of the whole storm."
)
UNEQUAL_ENDS = NoticeKind(
    "{run} ends {duration} before the longest run, so all are compared only until then."
)
LACKS_TIDE = NoticeKind("{station} has only the surge, but the run has a tide in it.")

# Records further apart than this would miss the surge, so only peaks are compared.
_COARSEST_SERIES = 3 * HOUR
_AROUND_PEAK = 2 * HOUR
_FAR = 5_000.0


@dataclass
class StormScore:
    """What came of one storm. ``method`` is in sentences."""

    pairs: list[Pairs] = field(default_factory=list)
    remarks: list[Notice] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    method: list[str] = field(default_factory=list)
    mesh: Callable[[], Mesh | None] | None = None


def compare_gauges(
    runs: Sequence[ModelRun],
    gauges: Mapping[Station, Mapping[str, StationSeries]],
    levels: Sequence[Sequence[Levels]],
) -> StormScore:
    """``levels`` is by run and then by gauge, as `levels_at` gives it."""
    result = StormScore(mesh=runs[0].mesh)
    result.notices += [STALE(run=run.folder) for run in runs if run.predates_forcing]
    for run, (first, *_) in zip(runs, levels, strict=True):
        if missing := run.seconds_missing(first.seconds):
            result.notices.append(ENDS_EARLY(run=run.folder, duration=format_duration(missing)))
    records: list[tuple[GaugeRecord, Sequence[Levels]]] = []
    by_gauge: list[Sequence[Levels]] = [*zip(*levels, strict=True)]
    for (station, series), own in zip(gauges.items(), by_gauge, strict=True):
        if far := [each for each in own if not each.near]:
            result.remarks.append(
                OFF_MESH(station=station, source=far[0].source, distance=far[0].distance)
            )
        elif dry := [run for run, each in zip(runs, own, strict=True) if np.isnan(each.peak)]:
            result.remarks.append(DRY(station=station, run=dry[0].folder))
        elif series.keys() == {"peak"}:
            result.pairs += _listed_peak(series["peak"], runs, own, result)
        elif record := gauge_record(
            station, series, _period(runs, own), result.remarks, result.notices
        ):
            records.append((record, own))
    if records:
        ends = np.array(
            [run.times(each.seconds[-1]) for run, each in zip(runs, records[0][1], strict=True)]
        )
        if (short := np.ptp(ends)) > _COARSEST_SERIES:
            duration = format_duration(short / SECOND)
            result.notices.append(
                UNEQUAL_ENDS(run=runs[int(ends.argmin())].folder, duration=duration)
            )
    tidal = _have_tide(runs, records)
    for record, own in records:
        if tidal and record.tide is None:
            result.remarks.append(LACKS_TIDE(station=record.station))
            continue
        observed = record.surge + (record.tide if tidal and record.tide is not None else 0)
        result.pairs += _series(record, observed, runs, own, result.remarks)
        result.pairs += _peak(record, observed, runs, own, result.remarks)
    result.method += _method(dict(zip(gauges, levels[0], strict=True)), records, tidal)
    return result


def levels_at(run: ModelRun, gauges: Mapping[Station, object]) -> list[Levels]:
    return run.levels(as_layout(Path(), list(gauges)))


def _period(runs: Sequence[ModelRun], own: Sequence[Levels]) -> np.ndarray:
    spans = np.array(
        [run.times(each.seconds[[0, -1]]) for run, each in zip(runs, own, strict=True)]
    )
    if spans[:, 0].max() > spans[:, 1].min():
        first, last = int(spans[:, 1].argmin()), int(spans[:, 0].argmax())
        raise InputError(
            f"{runs[first].folder} covers {format_period(spans[first])}, and {runs[last].folder} "
            f"{format_period(spans[last])}. Runs are ranked on the times that they share, so "
            "score each storm by itself."
        )
    return np.array([spans[:, 0].max(), spans[:, 1].min()])


def _hours_late(runs: Sequence[ModelRun], own: Sequence[Levels], time: np.datetime64) -> np.ndarray:
    return np.array(
        [
            (each.peak_second - (time - run.clock_zero) / SECOND) / 3600
            for run, each in zip(runs, own, strict=True)
        ]
    )


def _listed_peak(
    peak: StationSeries, runs: Sequence[ModelRun], own: Sequence[Levels], result: StormScore
) -> Iterator[Pairs]:
    (time,), late, period = peak.times, np.array([np.nan]), None
    # Heights can be compared without knowing when the run began.
    with suppress(InputError):
        if not np.isnat(time):
            late, period = _hours_late(runs, own, time), _period(runs, own)
    if period is not None and not period[0] <= time <= period[1]:
        result.remarks.append(NO_OVERLAP(station=peak.station, run=period, times=peak.times))
        return
    result.method.append("A listed peak is compared as it stands, with no change of tide or datum.")
    heights = np.array([each.peak for each in own])
    yield from peak_pairs(peak.station, "peak", time, peak.values[0], heights, late)


def _series(
    record: GaugeRecord,
    observed: np.ndarray,
    runs: Sequence[ModelRun],
    own: Sequence[Levels],
    remarks: list[Notice],
) -> Iterator[Pairs]:
    """At the times of the coarsest record, so that none is interpolated far."""
    series = [each.series for each in own if each.series is not None and each.series.size > 1]
    if len(series) < len(own):
        return
    period = _period(runs, own)
    clocks = [record.times, *(run.times(each.seconds) for run, each in zip(runs, own, strict=True))]
    steps = [np.median(np.diff(each)) for each in clocks]
    if max(steps[1:]) > _COARSEST_SERIES:
        return
    times = clocks[int(np.argmax(steps))]
    times = times[
        (times >= max(period[0], clocks[0][0])) & (times <= min(period[1], clocks[0][-1]))
    ]
    for start, end in record.gaps(period):
        times = times[(times <= start) | (times >= end)]
    values = np.array([*map(partial(interpolate, times), clocks, [observed, *series])])
    wet = ~np.isnan(values).any(axis=0)
    if not wet.all():
        remarks.append(PARTLY_DRY(station=record.station, count=(~wet).sum(), total=wet.size))
    if wet.any():
        yield Pairs(record.station, "water_level", times[wet], values[0, wet], values[1:, wet])


def _peak(
    record: GaugeRecord,
    observed: np.ndarray,
    runs: Sequence[ModelRun],
    own: Sequence[Levels],
    remarks: list[Notice],
) -> Iterator[Pairs]:
    period = _period(runs, own)
    during = np.flatnonzero((record.times >= period[0]) & (record.times <= period[1]))
    highest = during[observed[during].argmax()]
    time, gaps = record.times[highest], record.gaps(period)
    own = [_peak_within(period, run, each) for run, each in zip(runs, own, strict=True)]
    late = _hours_late(runs, own, time)
    # The true peak may lie in a gap that is beside the highest value, or where a run has its own.
    starts, ends = ((gaps + np.array([-1, 1]) * _AROUND_PEAK - time) / HOUR).T
    hides = ~((starts[:, None] > [0, *late]) | (ends[:, None] < [0, *late])).all(axis=1)
    hides &= gaps[:, 1] - gaps[:, 0] > _AROUND_PEAK
    if hides.any():
        remarks.append(BROKEN(station=record.station, gap=gaps[hides][0]))
        return
    if len(gaps):
        longest = gaps[np.diff(gaps).argmax()]
        remarks.append(GAP(station=record.station, gap=longest, count=len(gaps)))
    heights = np.array([each.peak for each in own])
    yield from peak_pairs(record.station, "peak", time, observed[highest], heights, late)


def _peak_within(period: np.ndarray, run: ModelRun, levels: Levels) -> Levels:
    """The gauge's peak is that of the period which all runs share, so each run's must be too."""
    first, last = (period - run.clock_zero) / SECOND
    if levels.series is None or not (levels.peak_second < first or levels.peak_second > last):
        return levels
    shared = (levels.seconds >= first) & (levels.seconds <= last) & ~np.isnan(levels.series)
    if not shared.any() or np.diff(levels.seconds, prepend=first).max() > _COARSEST_SERIES / SECOND:
        return levels
    highest = np.where(shared, levels.series, -np.inf).argmax()
    return replace(levels, peak=levels.series[highest], peak_second=levels.seconds[highest])


def interpolate(times: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Linear in time, and NaN outside the known times."""
    return np.interp(
        (times - known[0]) / SECOND, (known - known[0]) / SECOND, values, np.nan, np.nan
    )


def _have_tide(
    runs: Sequence[ModelRun], records: list[tuple[GaugeRecord, Sequence[Levels]]]
) -> bool:
    """By the run's own word, or by a much better match to the gauges with their tide left in."""
    tidal = {}
    for row, run in enumerate(runs):
        squares = np.zeros(2)
        for record, own in records:
            series = own[row].series
            if record.tide is not None and series is not None:
                error = (
                    interpolate(record.times, run.times(own[row].seconds), series) - record.surge
                )
                squares += np.nansum(np.square([error, error - record.tide]), axis=1)
        tidal[run.declares_tide or bool(squares[1] < squares[0] / 2)] = run.folder
    if len(tidal) > 1 and records:
        raise InputError(
            f"{tidal[True]} has a tide in it, and {tidal[False]} has none. Score them apart."
        )
    return True in tidal


def _method(
    levels: Mapping[Station, Levels],
    records: list[tuple[GaugeRecord, Sequence[Levels]]],
    tidal: bool,
) -> Iterator[str]:
    used = {station: each for station, each in levels.items() if each.near}
    for source in dict.fromkeys(each.source for each in used.values()):
        point = "the model's own station" if source.startswith("fort.61") else "the nearest node"
        yield f"Levels are from {source}, at {point}."
    if far := [f"{s.key} {e.distance / 1000:.0f}" for s, e in used.items() if e.distance > _FAR]:
        yield f"These gauges are some way from that point, in km: {', '.join(far)}."
    with_tide = [record for record, _ in records if record.tide is not None]
    if tidal and with_tide:
        yield "The run has a tide, so the gauges keep theirs, and whole levels are compared."
    elif with_tide:
        for given in {record.tide_given for record in with_tide}:
            how = "the file's own prediction" if given else "fitted by UTide outside the storm"
            yield f"The run has no tide, so each gauge's was removed. It is {how}."
    if with_tide:
        zeros = ", ".join(f"{record.station.id} {record.zero:+.2f}" for record in with_tide)
        yield (
            "The datum is taken as unknown. Each gauge's zero is its mean sea level before the "
            f"storm, in metres on its own datum: {zeros}."
        )
    if len(with_tide) < len(records):
        yield "A surge is compared as it stands, with no change of tide or datum."
