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
from surgeforce.core.layouts import Mesh, Stations
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.times import SECOND, format_duration, format_period
from surgeforce.readers.observations import Station, StationSeries
from surgeforce.readers.observations.stations import as_layout
from surgeforce.readers.runs.run import FAR, Levels, ModelRun

OFF_MESH = NoticeKind(
    "{station} is off the mesh, or has no model station: the nearest point in {source} "
    "is {distance:km} away."
)
DRY = NoticeKind("{station} is dry throughout in {run}.")
PARTLY_DRY = NoticeKind("{station} is dry at {count} of {total} times, which were left out.")
BROKEN = NoticeKind(
    "{station} failed during the storm, with no record in {gap:period}, so its peak was left out."
)
GAP = NoticeKind(
    "{station} has no record in {gap:period}, its longest of {count} gap(s) in the run."
)
UNEQUAL_ENDS = NoticeKind(
    "{run} ends {duration} before the longest run, so all are compared only until then."
)
LACKS_TIDE = NoticeKind("{station} has only the surge, but the run has a tide in it.")

# Records further apart than this would miss the surge, so only peaks are compared.
_COARSEST_SERIES = 3 * HOUR
_AROUND_PEAK = 2 * HOUR
# In metres. Water that starts this far from zero is a lake's, on a datum far below it.
_LAKE = 20.0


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
    by_run: Sequence[Sequence[Levels]],
) -> StormScore:
    """``by_run`` has each run's levels at each of the gauges."""
    result = StormScore(mesh=runs[0].mesh)
    result.notices += [notice for run in runs for notice in run.notices]
    records: list[tuple[GaugeRecord, Sequence[Levels]]] = []
    by_gauge: list[Sequence[Levels]] = [*zip(*by_run, strict=True)]
    for (station, series), at_gauge in zip(gauges.items(), by_gauge, strict=True):
        if far := [levels for levels in at_gauge if not levels.near]:
            result.remarks.append(
                OFF_MESH(station=station, source=far[0].source, distance=far[0].distance)
            )
        elif dry := [row for row, levels in enumerate(at_gauge) if np.isnan(levels.peak)]:
            result.remarks.append(DRY(station=station, run=runs[dry[0]].path))
        elif series.keys() == {"peak"}:
            result.pairs += _listed_peak(series["peak"], runs, at_gauge, result)
        elif record := gauge_record(
            station, series, _period(runs, at_gauge), result.remarks, result.notices
        ):
            records.append((record, [_from_still_water(levels, result) for levels in at_gauge]))
    if records:
        ends = np.array(
            [run.times(levels.seconds[-1]) for run, levels in zip(runs, records[0][1], strict=True)]
        )
        if (short := np.ptp(ends)) > _COARSEST_SERIES:
            duration = format_duration(short / SECOND)
            result.notices.append(
                UNEQUAL_ENDS(run=runs[int(ends.argmin())].path, duration=duration)
            )
    tidal = _have_tide(runs, records)
    for record, at_gauge in records:
        if tidal and record.tide is None:
            result.remarks.append(LACKS_TIDE(station=record.station))
            continue
        if tidal:
            record = record.with_known_tide()
        observed = record.surge + (record.tide if tidal and record.tide is not None else 0)
        result.pairs += _series(record, observed, runs, at_gauge, result.remarks)
        result.pairs += _peak(record, observed, runs, at_gauge, result.remarks)
    result.method += _method(dict(zip(gauges, by_run[0], strict=True)), records, tidal)
    return result


def places_of(gauges: Mapping[Station, object]) -> Stations:
    return as_layout(Path(), list(gauges))


def _from_still_water(levels: Levels, result: StormScore) -> Levels:
    """A gauge's record is taken from its calm level, so a lake's run must be too."""
    if levels.series is None or not abs(still := levels.series[0]) > _LAKE:
        return levels
    result.method.append(
        "The run starts far from zero, as on a lake's datum, so its first level is taken as calm."
    )
    return replace(levels, series=levels.series - still, peak=levels.peak - still)


def _period(runs: Sequence[ModelRun], at_gauge: Sequence[Levels]) -> np.ndarray:
    spans = np.array(
        [run.times(levels.seconds[[0, -1]]) for run, levels in zip(runs, at_gauge, strict=True)]
    )
    if spans[:, 0].max() > spans[:, 1].min():
        first, last = int(spans[:, 1].argmin()), int(spans[:, 0].argmax())
        raise InputError(
            f"{runs[first].path} covers {format_period(spans[first])}, and {runs[last].path} "
            f"{format_period(spans[last])}. Runs are ranked on the times that they share, so "
            "score each storm by itself."
        )
    return np.array([spans[:, 0].max(), spans[:, 1].min()])


def _hours_late(
    runs: Sequence[ModelRun], at_gauge: Sequence[Levels], time: np.datetime64
) -> np.ndarray:
    return np.array(
        [
            (levels.peak_second - (time - run.clock_zero) / SECOND) / 3600
            for run, levels in zip(runs, at_gauge, strict=True)
        ]
    )


def _listed_peak(
    peak: StationSeries, runs: Sequence[ModelRun], at_gauge: Sequence[Levels], result: StormScore
) -> Iterator[Pairs]:
    (time,), late, period = peak.times, np.array([np.nan]), None
    # A peak with only a date may be of any hour of that day, in any time zone.
    when, slack = (peak.day + 12 * HOUR, 36 * HOUR) if np.isnat(time) else (time, 0 * HOUR)
    # Heights can be compared without knowing when the run began.
    with suppress(InputError):
        if not np.isnat(when):
            period = _period(runs, at_gauge)
        if not np.isnat(time):
            late = _hours_late(runs, at_gauge, time)
    if period is not None and not period[0] - slack <= when <= period[1] + slack:
        result.remarks.append(NO_OVERLAP(station=peak.station, run=period, times=[when]))
        return
    result.method.append("A listed peak is compared directly, with no change of tide or datum.")
    heights = np.array([levels.peak for levels in at_gauge])
    yield from peak_pairs(peak.station, "peak", time, peak.values[0], heights, late)


def _series(
    record: GaugeRecord,
    observed: np.ndarray,
    runs: Sequence[ModelRun],
    at_gauge: Sequence[Levels],
    remarks: list[Notice],
) -> Iterator[Pairs]:
    """At the times of the coarsest record, so that none is interpolated far."""
    series = [
        levels.series for levels in at_gauge if levels.series is not None and levels.series.size > 1
    ]
    if len(series) < len(at_gauge):
        return
    period = _period(runs, at_gauge)
    clocks = [
        record.times,
        *(run.times(levels.seconds) for run, levels in zip(runs, at_gauge, strict=True)),
    ]
    steps = [np.median(np.diff(clock)) for clock in clocks]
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
    at_gauge: Sequence[Levels],
    remarks: list[Notice],
) -> Iterator[Pairs]:
    period = _period(runs, at_gauge)
    during = np.flatnonzero((record.times >= period[0]) & (record.times <= period[1]))
    highest = during[observed[during].argmax()]
    time, gaps = record.times[highest], record.gaps(period)
    at_gauge = [_peak_within(period, *pair) for pair in zip(runs, at_gauge, strict=True)]
    late = _hours_late(runs, at_gauge, time)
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
    heights = np.array([levels.peak for levels in at_gauge])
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
        for record, at_gauge in records:
            series = at_gauge[row].series
            if record.tide is not None and series is not None:
                error = (
                    interpolate(record.times, run.times(at_gauge[row].seconds), series)
                    - record.surge
                )
                squares += np.nansum(np.square([error, error - record.tide]), axis=1)
        tidal[run.declares_tide or bool(squares[1] < squares[0] / 2)] = run.path
    if len(tidal) > 1 and records:
        raise InputError(
            f"{tidal[True]} has a tide in it, and {tidal[False]} has none. Score them separately."
        )
    return True in tidal


def _method(
    by_station: Mapping[Station, Levels],
    records: list[tuple[GaugeRecord, Sequence[Levels]]],
    tidal: bool,
) -> Iterator[str]:
    used = {station.key: levels for station, levels in by_station.items() if levels.near}
    for source, point in dict.fromkeys((levels.source, levels.point) for levels in used.values()):
        yield f"Levels are from {source}, at {point}."
    if far := [f"{key} {at.distance / 1000:.0f}" for key, at in used.items() if at.distance > FAR]:
        yield f"These gauges are far from that point, in km: {', '.join(far)}."
    with_tide = [record for record, _ in records if record.tide is not None]
    if tidal and with_tide:
        yield "The run has a tide, so total water levels are compared, with the gauges' tide."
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
        yield "A surge is compared directly, with no change of tide or datum."
