"""Times are ``datetime64[s]`` in UTC everywhere inside."""

from typing import Any

import numpy as np

SECOND = np.timedelta64(1, "s")


def format_time(time: np.datetime64) -> str:
    """A time as messages show it.

    >>> format_time(np.datetime64("2012-10-29T23:30:00"))
    '2012-10-29 23:30'
    """
    return str(time.astype("datetime64[s]")).replace("T", " ").removesuffix(":00")


def format_period(times: np.ndarray) -> str:
    return f"{format_time(times[0])} to {format_time(times[-1])}"


def format_duration(seconds: float) -> str:
    """A length of time, in the largest unit that states it exactly.

    >>> format_duration(10800), format_duration(5400), format_duration(45)
    ('3 h', '90 min', '45 s')
    """
    for size, unit in ((3600, "h"), (60, "min")):
        if seconds % size == 0:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:g} s"


def describe_times(times: np.ndarray) -> str:
    if times.size == 1:
        return f"{format_time(times[0])} UTC only"
    steps = np.unique(np.diff(times) / SECOND)
    pace = " to ".join(map(format_duration, np.unique(steps[[0, -1]])))
    return f"{format_period(times)} UTC, every {pace} ({times.size:,} times)"


def bracketing(times: np.ndarray, period: Any) -> np.ndarray:
    """Those of a source's times that a run over this period draws on."""
    first = max(int(np.searchsorted(times, period[0], "right")) - 1, 0)
    return times[first : np.searchsorted(times, period[-1]) + 1]
