"""Cutting a run's period from a store of decades, before anything else looks at its records."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.core.times import SECOND
from surgeforce.io.container import Container
from surgeforce.io.stores import FINAL_UNTIL
from surgeforce.readers.gridded import metadata
from surgeforce.readers.gridded.times import decode_dates, holds_dates, is_called

# A time axis is left whole unless it has more records than this.
LONG_AXIS = 20_000
# A storm's centre and heading, and a correction by observations, use wind from beyond the period.
MARGIN = np.timedelta64(2, "D")
# ARCO-ERA5's axis runs from 1900 to 2050, and these attributes give the days that are filled.
_FILLED_FROM, _EARLY_UNTIL = "valid_time_start", "valid_time_stop_era5t"


class Period(NamedTuple):
    start: datetime | None = None
    end: datetime | None = None


class During(NamedTuple):
    """An input of which only a period is wanted."""

    source: Any
    period: Period


def early_release(attrs: Mapping[Any, Any], period: Period) -> np.datetime64 | None:
    """The last time that is final, if the period goes on into ERA5's early release."""
    final = _stated_time(attrs, FINAL_UNTIL)
    if final is None or period.end is None or _EARLY_UNTIL not in attrs:
        return None
    return final if np.datetime64(period.end) > final else None


def wanted_records(container: Container, period: Period) -> dict[str, slice]:
    """The filled records around the period, by their dimension, or nothing if all are wanted."""
    axes = [axis for name in container.variables if (axis := container.axis(name))]
    if any(is_called(axis, f"{metadata.LEAD_TIME}|{metadata.RUN_TIME}") for axis in axes):
        return {}
    clocks = [axis for axis in axes if holds_dates(axis)]
    if len(clocks) != 1:
        return {}
    clock, is_long = clocks[0], clocks[0].shape[0] > LONG_AXIS
    if not is_long and FINAL_UNTIL not in container.attrs:
        return {}
    times = decode_dates(container.place(clock), clock)
    if not (times[1:] > times[:-1]).all():
        return {}
    until = FINAL_UNTIL if early_release(container.attrs, period) is None else _EARLY_UNTIL
    filled = [_stated_time(container.attrs, attribute) for attribute in (_FILLED_FROM, until)]
    first = 0 if filled[0] is None else int(times.searchsorted(filled[0]))
    stop = times.size if filled[1] is None else int(times.searchsorted(filled[1], "right"))
    if first >= stop:
        raise InputError(
            f"{container.label} has no record between its attributes {_FILLED_FROM} and {until}. "
            "Correct them, or remove them."
        )
    start, end = np.array(
        [period.start or times[first], period.end or times[stop - 1]], times.dtype
    )
    if is_long and (end < times[first] or start > times[stop - 1]):
        # The run will be refused, and the two ends are all that its message needs.
        return {clock.name: slice(first, stop, max(stop - 1 - first, 1))}
    if is_long:
        first = max(first, int(times.searchsorted(start - MARGIN)) - 1)
        stop = min(stop, int(times.searchsorted(end + MARGIN, "right")) + 1)
    return {clock.name: slice(first, stop)}


def _stated_time(attrs: Mapping[Any, Any], attribute: str) -> np.datetime64 | None:
    """A date that ends a period stands for the whole of its day."""
    with suppress(KeyError, ValueError):
        time = np.datetime64(str(attrs[attribute]))
        return time.astype("datetime64[s]") if attribute == _FILLED_FROM else _end_of(time)
    return None


def _end_of(time: np.datetime64) -> np.datetime64:
    return (time + 1).astype("datetime64[s]") - SECOND if time.dtype == "datetime64[D]" else time
