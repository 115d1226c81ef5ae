"""A gauge's record made fit to compare: without its faults, its tide and its datum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.times import SECOND
from surgeforce.readers.observations import Station, StationSeries

# What a record of so many days adds to the constituents of a shorter one. None is slower than a
# day, as those would take up the weather. Close pairs come in before the Rayleigh criterion
# would part them, because we predict only within the record, where their sum is what counts.
_CONSTITUENTS = {
    2: "M2 K1 M4",
    5: "S2 O1 M6",
    7: "N2",
    20: "Q1 J1 MU2 L2 MK3 MN4 MS4",
    60: "P1 K2 NU2 2N2",
}
SHORTEST_RECORD_DAYS = min(_CONSTITUENTS)

_SAMPLES_AN_HOUR = 2
_PASSES = 5
_WEATHER_HOURS = 8
_STORM_MARGIN_HOURS = 3
_LEAST_CALM_SHARE = 0.6


def recorded_days(times: np.ndarray) -> float:
    """The length of a record without its gaps."""
    steps = np.diff(times) / SECOND
    return float(steps[steps <= 3 * 3600].sum()) / 86_400


def predict_tide(times: np.ndarray, level: np.ndarray, lat: float) -> np.ndarray:
    """The tide about a mean of zero, at the record's own times.

    UTide fits it to the calm part of the record, less the slow changes of the weather. Which
    part is calm, and what is weather, come from what the pass before left over.
    """
    import utide
    from scipy.ndimage import gaussian_filter1d, maximum_filter1d

    elapsed = (times - times[0]) // SECOND
    slots, first = np.unique(elapsed * _SAMPLES_AN_HOUR // 3600, return_index=True)
    sample_times, samples = times[first], level[first]
    days = recorded_days(times)
    groups = [
        names for least, names in _CONSTITUENTS.items() if max(days, SHORTEST_RECORD_DAYS) >= least
    ]

    def smoothed(values: np.ndarray) -> np.ndarray:
        width = _WEATHER_HOURS * _SAMPLES_AN_HOUR
        return gaussian_filter1d(np.bincount(slots, values), width, mode="constant")[slots]

    rest, calm = samples, np.ones(slots.size, bool)
    for number in range(_PASSES):
        weather = smoothed(calm * rest) / smoothed(calm * 1.0).clip(1e-9)
        fit = utide.solve(
            sample_times[calm],
            (samples - weather)[calm],
            # UTide's nodal corrections divide by the sine of the latitude.
            lat=lat or 5.0,
            # Until the storm is found, many constituents could mimic it.
            constit=" ".join(groups if number else groups[:1]).split(),
            trend=False,
            conf_int="none",
            nodal="linear_time",
            phase="linear_time",
            verbose=False,
        )
        rest = samples - utide.reconstruct(sample_times, fit, verbose=False).h + fit.mean
        departure = np.abs(rest - np.median(rest))
        width = 2 * _STORM_MARGIN_HOURS * _SAMPLES_AN_HOUR + 1
        nearby = maximum_filter1d(np.bincount(slots, departure), width)[slots]
        calm = nearby <= max(4 * np.median(departure), np.quantile(nearby, _LEAST_CALM_SHARE))
    return utide.reconstruct(times, fit, verbose=False).h - fit.mean


NO_OVERLAP = NoticeKind("{station} has no record in {run:period}. It covers {times:period}.")
NO_LEVEL = NoticeKind("{station} has a predicted tide, but no observed level.")
TOO_SHORT = NoticeKind(
    "{station} has {days:.1f} days of record, and it takes {least} to find the tide. Give a longer "
    "record, or a column called predicted. If it has no tide in it, call its column surge."
)
STUCK = NoticeKind("{station} is stuck at one value in {times:period}, which was left out.")
SPIKES = NoticeKind("{station} has {count} spike(s), first at {time}, which were left out.")
BRIEF_RECORD = NoticeKind(
    "{station} has only {days:.1f} days of record, so the fitted tide is "
    "uncertain. Give a week or more."
)

HOUR = 3600 * SECOND
_DAY = 24 * HOUR
_TIDE_WINDOW = 60 * _DAY
_SURE_TIDE_DAYS = 3.5
_STUCK_HOURS = 4
# In metres.
_SPIKE, _MOVING = 1.0, 0.05


@dataclass(frozen=True, eq=False)
class GaugeRecord:
    """``surge`` is zero in the calm before the storm. ``tide`` is None if the file had none.

    Where a file gives the surge itself, the tide is NaN at any time that has no level beside it.
    """

    station: Station
    times: np.ndarray
    surge: np.ndarray
    tide: np.ndarray | None = None
    tide_given: bool = False
    zero: float = 0.0

    @property
    def step(self) -> np.timedelta64:
        return np.median(np.diff(self.times))

    def with_known_tide(self) -> "GaugeRecord":
        assert self.tide is not None
        known = ~np.isnan(self.tide)
        return replace(
            self, times=self.times[known], surge=self.surge[known], tide=self.tide[known]
        )

    def gaps(self, period: np.ndarray) -> np.ndarray:
        """The start and end of each stretch of a period that has no record, as (gaps, 2)."""
        inside = self.times[(self.times > period[0]) & (self.times < period[-1])]
        edges = np.concatenate([period[:1], inside, period[-1:]])
        long = np.flatnonzero(np.diff(edges) > max(HOUR, 1.5 * self.step))
        return np.column_stack([edges[long], edges[long + 1]])


def gauge_record(
    station: Station,
    series: Mapping[str, StationSeries],
    period: np.ndarray,
    remarks: list[Notice],
    notices: list[Notice],
) -> GaugeRecord | None:
    """The record around a run's period, or None with a remark that says why."""
    level = series.get("surge") or series.get("water_level")
    if level is None:
        remarks.append(NO_LEVEL(station=station))
        return None
    near = (level.times > period[0] - _TIDE_WINDOW) & (level.times < period[-1] + _TIDE_WINDOW)
    times, values = level.times[near], level.values[near]
    if times.size > 2:
        sound = ~_faults(station, times, values, level.variable == "surge", remarks)
        times, values = times[sound], values[sound]
    during = (times >= period[0]) & (times <= period[-1])
    if during.sum() < 2:
        remarks.append(NO_OVERLAP(station=station, run=period, times=level.times))
        return None
    if level.variable == "surge":
        tide = _tide_beside(series, times, values)
        if np.isfinite(tide[during]).sum() < 2:
            return GaugeRecord(station, times, values)
        zero = float(np.nanmean(tide))
        return GaugeRecord(station, times, values, tide - zero, True, zero)

    given = series.get("tide")
    if tide_given := bool(given and np.isin(times, given.times).all()):
        tide = series["tide"].values[np.searchsorted(series["tide"].times, times)]
        tide = tide - tide.mean()
    elif (days := recorded_days(times)) < 0.95 * SHORTEST_RECORD_DAYS:
        remarks.append(TOO_SHORT(station=station, days=days, least=SHORTEST_RECORD_DAYS))
        return None
    else:
        tide = predict_tide(times, values, station.lat)
        if days < _SURE_TIDE_DAYS:
            notices.append(BRIEF_RECORD(station=station, days=days))
    rest = values - tide
    zero = _calm_level(times, rest, during)
    return GaugeRecord(station, times, rest - zero, tide, tide_given, zero)


def _tide_beside(
    series: Mapping[str, StationSeries], times: np.ndarray, surge: np.ndarray
) -> np.ndarray:
    """The tide that a file gives with its surge, or the level less that surge. Gaps are NaN."""
    values = np.full(times.size, np.nan)
    if given := series.get("water_level") or series.get("tide"):
        _, ours, theirs = np.intersect1d(times, given.times, return_indices=True)
        values[ours] = given.values[theirs]
    return values - surge if "water_level" in series else values


def _calm_level(times: np.ndarray, rest: np.ndarray, during: np.ndarray) -> float:
    """The median of the two weeks that end two days before the storm, or of the first 12 h."""
    storm = times[during][np.abs(rest[during] - np.median(rest)).argmax()]
    end = max(storm - 2 * _DAY, times[0] + 12 * HOUR)
    last = times[times <= end][-1]
    return float(np.median(rest[(times <= last) & (times > last - 14 * _DAY)]))


def _faults(
    station: Station, times: np.ndarray, values: np.ndarray, is_surge: bool, remarks: list[Notice]
) -> np.ndarray:
    """Where the gauge sticks at one value, or jumps away and straight back."""
    before, after = values[1:-1] - values[:-2], values[1:-1] - values[2:]
    brief = times[2:] - times[:-2] <= HOUR / 2
    faulty = np.pad(
        brief & (np.minimum(abs(before), abs(after)) > _SPIKE) & (before * after > 0), 1
    )
    if faulty.any():
        remarks.append(SPIKES(station=station, count=faulty.sum(), time=times[faulty][0]))
    changes = np.flatnonzero(np.diff(values)) + 1
    starts, ends = np.append(0, changes), np.append(changes, values.size)
    long = (times[ends - 1] - times[starts] >= _STUCK_HOURS * HOUR) & (ends - starts > 8)
    calm = 0.0 if is_surge else np.median(values)
    for start, end in zip(starts[long], ends[long], strict=True):
        # A level may truly come to rest, but only slowly, or where the sea is in a calm.
        lately = values[np.searchsorted(times, times[start] - 3 * HOUR) : start + 1]
        if np.ptp(lately) > _MOVING and abs(values[start] - calm) > _MOVING / 5:
            faulty[start:end] = True
            remarks.append(STUCK(station=station, times=times[start:end]))
    return faulty
