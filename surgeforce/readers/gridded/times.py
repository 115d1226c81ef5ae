"""The valid time of each record of a variable, and the start of the run that made it."""

import re
import warnings
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import cftime
import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.times import SECOND
from surgeforce.io.container import Container, FileVariable
from surgeforce.readers.gridded import metadata, models
from surgeforce.readers.gridded.metadata import is_time_mean

NO_TIME = np.datetime64("NaT", "s")
_SECONDS_IN = {
    "d(ays?)?": 86400,
    "h(ours?|rs?)?": 3600,
    "min(ute)?s?": 60,
    "s(ec(ond)?s?)?": 1,
    "ms|millisec(ond)?s?": 1e-3,
    "microseconds?": 1e-6,
    "nanoseconds?": 1e-9,
}
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_CALENDAR_SPELLINGS = {"gregorian_proleptic": "proleptic_gregorian", "no_leap": "noleap"}
_CDO_ABSOLUTE = "day as %Y%m%d.%f"


def holds_dates(variable: FileVariable) -> bool:
    unit = variable.text("units")
    if re.search(r"(?i)\ssince\s", unit) or unit == _CDO_ABSOLUTE:
        return True
    if unit or 0 in variable.shape or (variable.deferred and "time" not in variable.name.lower()):
        return False
    sample = variable.stored(**dict.fromkeys(variable.dims, 0))
    if sample.dtype.kind == "M":
        return True
    first = sample.item()
    if isinstance(first, bytes):
        first = first.decode("latin-1")
    if isinstance(first, str):
        return bool(re.match(r"\d{4}-\d\d-\d\d", first))
    return isinstance(first, cftime.datetime | datetime)


def calendar_of(variable: FileVariable) -> str:
    name = re.sub(r"[ -]+", "_", variable.text("calendar").lower())
    name = re.sub(r"^(36[056])(\.0)?_days?\w*$", r"\1_day", name)  # "365.0 days in every year"
    return _CALENDAR_SPELLINGS.get(name, name or "standard")


def _seconds_in(place: str, unit: str) -> float:
    for pattern, seconds in _SECONDS_IN.items():
        if re.fullmatch(pattern, unit.strip().lower()):
            return seconds
    raise InputError(
        f"{place} counts in {unit!r}. Times must count days, hours, minutes or seconds."
    )


def decode_leads(place: str, variable: FileVariable) -> np.ndarray:
    stored = variable.stored()
    if stored.dtype.kind == "m":
        return stored.astype("timedelta64[s]")
    seconds = variable.numbers().astype(np.float64) * _seconds_in(place, variable.text("units"))
    return np.asarray(np.round(seconds)).astype("timedelta64[s]")


def decode_dates(place: str, variable: FileVariable) -> np.ndarray:
    """Dates as ``datetime64[s]``, with NaT where one is missing."""
    stored = variable.stored()
    if stored.dtype.kind == "M":
        return np.asarray(stored + np.timedelta64(500, "ms")).astype("datetime64[s]")
    if stored.dtype.kind in "OSU":
        dates = [_one_date(place, value) for value in stored.flat]
        return np.array(dates, "datetime64[s]").reshape(stored.shape)
    counts = variable.numbers()
    known = np.isfinite(counts)
    times = np.full(counts.shape, NO_TIME)
    if known.any():
        times[known] = _decode_counts(place, counts[known], variable)
    return times


def _decode_counts(place: str, counts: np.ndarray, variable: FileVariable) -> np.ndarray:
    unit, calendar = variable.text("units"), calendar_of(variable)
    if unit == _CDO_ABSOLUTE:
        days = [re.sub(r"(..)(..)$", r"-\1-\2", f"{int(count):08d}") for count in counts]
        midnights = np.array([parse_date(place, day) for day in days])
        return midnights + np.round(counts % 1 * 1440).astype(int) * 60 * SECOND

    step, epoch = re.split(r"(?i)\s+since\s+", unit, maxsplit=1)
    scale = _seconds_in(place, step)
    seconds = counts.astype(np.float64) * scale
    real = calendar in REAL_CALENDARS
    try:
        if np.abs(seconds).max() > 4e11 or np.ptp(seconds) > 1e11:
            raise OverflowError("the values are too large")
        whole = np.round(seconds).astype(np.int64)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about year 1, which GrADS counts from
            unit_in_seconds = f"seconds since {_plain_epoch(epoch)}"
            dates = cftime.num2date(whole[:1] if real else whole, unit_in_seconds, calendar)
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"{place}: units {unit!r} in the {calendar!r} calendar give no dates ({error})."
        ) from None
    times = np.array([_one_date(place, date) for date in dates])
    if real:
        times = times[0] + (whole - whole[0]) * SECOND
    if counts.dtype.itemsize == 4:
        return _round_off(times, float(np.spacing(np.abs(counts).max())) * scale)
    return times


def _plain_epoch(epoch: str) -> str:
    """An epoch in the one form that cftime reads in full: it passes over what it does not know.

    >>> _plain_epoch("1990-1-1 6"), _plain_epoch("2005-08-27_00:30:00 -6:00")
    ('1990-1-1 6:0:0', '2005-08-27 00:30:00 -06:00')
    """
    found = re.fullmatch(
        r"(-?\d{1,4})[-/](\d\d?)[-/](\d\d?)(?:[T_ ]+(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.\d*)?)?)?)?"
        r" *(?:Z|\+?UTC|\+?GMT)? *(?:([-+ ])(\d\d?)(?::?(\d\d))?)?(?: *UTC)?",
        epoch.strip(),
        re.IGNORECASE,
    )
    if not found:
        raise ValueError("the start must be like 2005-08-27 00:00, in UTC or with an offset")
    *parts, sign, hours, minutes = found.groups()
    plain = "{}-{}-{} {}:{}:{}".format(*(part or 0 for part in parts))
    return f"{plain} {sign.strip() or '+'}{int(hours):02d}:{minutes or '00'}" if sign else plain


def _round_off(times: np.ndarray, resolution: float) -> np.ndarray:
    """float32 counts miss by seconds or minutes: take the roundest times that they could mean."""
    seconds = times.astype(np.int64)
    for step in (3600, 1800, 900, 600, 300, 60):
        rounded = (seconds + step // 2) // step * step
        if np.abs(rounded - seconds).max() <= resolution:
            return rounded.astype("datetime64[s]")
    return times


def _one_date(place: str, value: Any) -> np.datetime64:
    if isinstance(value, bytes | str):
        return parse_date(place, value.decode("latin-1") if isinstance(value, bytes) else value)
    try:
        date = datetime(value.year, value.month, value.day, value.hour, value.minute, value.second)
    except ValueError:
        raise InputError(
            f"{place} holds {value}, from the {value.calendar} calendar, which is no real date. "
            "Cut the file to real dates, or convert its calendar."
        ) from None
    return np.datetime64(date, "s") + (value.microsecond >= 500_000) * SECOND


def parse_date(place: str, text: str) -> np.datetime64:
    try:
        date = datetime.fromisoformat(text.strip("\0 ").replace("_", "T"))
    except ValueError:
        raise InputError(f"{place} holds {text!r}, which is not a date and time.") from None
    return np.datetime64(date.replace(tzinfo=None) - (date.utcoffset() or timedelta()), "s")


LEAD_NOT_ADDED = NoticeKind("{place} is taken as the valid time: {lead} is not added.")
RUN_TIME_ONLY = NoticeKind("{place} is the start of a forecast, and is taken as the valid time.")

BASE_DATE_DIFFERS = NoticeKind(
    "{place} counts from {epoch} by its units, and that is used. SCHISM would count from midnight "
    "on its base_date, {base}. If that is meant, correct the units."
)

_COAMPS_NAME = re.compile(r"(?<!\d)(\d{4})(\d\d)(\d\d)(\d\d)_tau(\d+)")


@dataclass(frozen=True)
class RecordTimes:
    """Arrays that broadcast over a variable's records, and the dimensions that they span.

    ``averaged_over`` is the longest interval of a mean over time, in seconds, if that is stated.
    """

    valid: np.ndarray
    run: np.ndarray | None
    dims: set[str]
    source: str
    notices: tuple[Notice, ...] = ()
    averaged_over: float = 0


def spread(values: np.ndarray, dims: tuple[str, ...], onto: tuple[str, ...]) -> np.ndarray:
    """Values along some dimensions, arranged to broadcast along all of them."""
    ordered = values.transpose([dims.index(dim) for dim in onto if dim in dims])
    return ordered.reshape([values.shape[dims.index(dim)] if dim in dims else 1 for dim in onto])


def is_called(variable: FileVariable, pattern: str) -> bool:
    return any(re.fullmatch(pattern, x) for x in (variable.name.lower(), variable.standard_name))


def find_times(container: Container, variable: FileVariable, dims: tuple[str, ...]) -> RecordTimes:
    """The times along ``dims``, which are the variable's dimensions other than its grid's."""
    _refuse_swath(container, variable, set(dims))
    listed = [variable.text("time"), *variable.text("coordinates").split()]

    def preference(clock: FileVariable) -> tuple[int, ...]:
        plainly_valid = clock.name == "valid_time" or clock.standard_name == "time"
        ours = clock.name in listed or clock.name in dims
        return len(clock.dims), clock.name == "Times", plainly_valid, ours

    def dates(clock: FileVariable) -> np.ndarray:
        decoded = container.once(
            ("dates", clock), lambda: decode_dates(container.place(clock), clock)
        )
        return spread(decoded, clock.dims, dims)

    nearby = sorted(map(_from_base_date, container.along(dims)), key=preference, reverse=True)
    dated = [other for other in nearby if holds_dates(other)] or _ncl_run_time(variable)
    run = next((other for other in dated if is_called(other, metadata.RUN_TIME)), None)
    valid = next((other for other in dated if not is_called(other, metadata.RUN_TIME)), None)
    lead = next(filter(_holds_leads, [*nearby, *_ncl_lead_time(variable)]), None)

    notices: tuple[Notice, ...] = ()
    if valid and lead and not run and valid.name == "time" and valid.standard_name != "time":
        if lead.dims and set(lead.dims).isdisjoint(valid.dims):
            run, valid = valid, None  # a table of runs and lead times, as cfgrib lays it out
        elif not lead.dims and lead.stored().astype(float):
            notices = (LEAD_NOT_ADDED(place=container.place(valid), lead=lead.name),)
    if run and lead and (not valid or len({*run.dims, *lead.dims}) > len(valid.dims)):
        start = dates(run)
        times = start + spread(decode_leads(container.place(lead), lead), lead.dims, dims)
        return RecordTimes(times, start, {*run.dims, *lead.dims}, f"{run.name} + {lead.name}")
    if valid:
        started = dates(run) if run else models.wrf_run_start(container)
        from_grib = valid.text("long_name") == "GRIB"
        source = "the GRIB messages" if from_grib else f"variable {valid.name}"
        if calendar_of(valid) not in REAL_CALENDARS:
            source += f" ({valid.text('calendar')} calendar, taken date for date)"
        spanned = set(valid.dims + (run.dims if run else ()))
        notices += _check_base_date(container.place(valid), valid)
        if is_time_mean(variable) and (interval := _middles(container, valid)):
            middles = spread(interval[0], valid.dims, dims)
            return RecordTimes(middles, started, spanned, source, notices, interval[1])
        return RecordTimes(dates(valid), started, spanned, source, notices)
    if run:
        notices = (RUN_TIME_ONLY(place=container.place(run)),)
        return RecordTimes(dates(run), None, set(run.dims), run.name, notices)
    return _times_from_name(container, variable, nearby)


def _middles(container: Container, time: FileVariable) -> tuple[np.ndarray, float] | None:
    """The middle of each record's bounds, and the longest interval in seconds."""
    names = (time.text("bounds"), f"{time.name}_bnds", f"{time.name}_bounds")
    bounds = next(filter(None, map(container.variables.get, names)), None)
    if bounds is None or not set(time.dims) < set(bounds.dims):
        return None
    ends = [dim for dim in bounds.dims if dim not in time.dims]
    if [bounds.sizes[dim] for dim in ends] != [2]:
        return None
    unit = bounds.text("units") if " since " in bounds.text("units") else time.text("units")
    dated = replace(
        bounds, attrs={"calendar": time.text("calendar"), **bounds.attrs, "units": unit}
    )
    if not holds_dates(dated):
        return None
    start, end = spread(
        decode_dates(container.place(bounds), dated), dated.dims, (*ends, *time.dims)
    )
    lengths = np.abs(end - start) / SECOND
    if np.isnan(lengths).any():
        return None
    return np.asarray(start + (end - start) // 2), float(lengths.max())


def _base_date(variable: FileVariable) -> str:
    """The day from whose midnight SCHISM counts. It reads neither the hour nor the units."""
    parts = re.findall(r"(?<![\d.])\d+", variable.text("base_date"))
    return "{:0>4}-{:0>2}-{:0>2}".format(*parts) if len(parts) >= 3 else ""


def _from_base_date(variable: FileVariable) -> FileVariable:
    undated = re.fullmatch(r"(days?( since\D*)?)?", variable.text("units").lower())
    if undated and (day := _base_date(variable)):
        return replace(variable, attrs={**variable.attrs, "units": f"days since {day}"})
    return variable


def _check_base_date(place: str, time: FileVariable) -> tuple[Notice, ...]:
    day = _base_date(time)
    in_days = time.text("units").startswith("days since ")
    if not (day and in_days and time.stored().dtype.kind in "fiu"):
        return ()
    epoch = decode_dates(place, FileVariable.of(time.name, (), 0.0, units=time.text("units")))[()]
    agree = str(epoch) == f"{day}T00:00:00"
    return () if agree else (BASE_DATE_DIFFERS(place=place, epoch=epoch, base=day),)


def _ncl_run_time(variable: FileVariable) -> list[FileVariable]:
    """GRIB that NCL has converted keeps a lone run, and a lone lead time, in attributes."""
    found = re.fullmatch(r"(\d\d)/(\d\d)/(\d{4}) \((\d\d:\d\d)\)", variable.text("initial_time"))
    return [FileVariable.of("initial_time", (), found.expand(r"\3-\1-\2T\4"))] if found else []


def _ncl_lead_time(variable: FileVariable) -> list[FileVariable]:
    lead = re.fullmatch(r"\d+(\.\d*)?", variable.text("forecast_time"))
    unit = variable.text("forecast_time_units") or "hours"
    return [FileVariable.of("forecast_time", (), float(lead[0]), units=unit)] if lead else []


def _times_from_name(
    container: Container, variable: FileVariable, nearby: list[FileVariable]
) -> RecordTimes:
    if container.path and (found := _COAMPS_NAME.search(container.path.name)):
        start = parse_date(container.label, "{}-{}-{}T{}".format(*found.groups()))
        valid = start + int(found[5]) * 3600 * SECOND
        return RecordTimes(np.asarray(valid), np.asarray(start), set(), "the file's name")
    fault = f"{container.place(variable)} has no time"
    if clock := next((other for other in nearby if "time" in other.name.lower()), None):
        fault = f"{container.place(clock)} has units {clock.text('units')!r}, which give no dates"
    raise InputError(
        f"{fault}. It needs a time coordinate with units such as 'hours since 2005-08-27 00:00'."
    )


def _refuse_swath(container: Container, variable: FileVariable, others: set[str]) -> None:
    """A swath's time varies across its points, and along no other dimension."""
    dated = [
        other
        for other in container.along(variable.dims)
        if "time" in other.name.lower()
        and (" since " in other.text("units") or other.name == "time")
    ]
    if dated and all(other.dims and not others.issuperset(other.dims) for other in dated):
        raise InputError(
            f"{container.place(variable)} is a swath and not a grid: its points have different "
            "times. Use a gridded product, such as CCMP or a CMEMS level-4 wind."
        )


def _holds_leads(variable: FileVariable) -> bool:
    if not is_called(variable, metadata.LEAD_TIME) or " since " in variable.text("units"):
        return False
    return bool(variable.dims or variable.text("units") or variable.stored().dtype.kind == "m")
