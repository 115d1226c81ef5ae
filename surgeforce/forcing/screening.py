"""Finding the stations, and the hours, that disagree with the stations around them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from surgeforce.forcing.correction import REACH, separation
from surgeforce.storm import Points

_MOST_NEIGHBOURS = 6


@dataclass(frozen=True)
class Check:
    """One way in which stations depart from the forcing, by (hour, station), with NaN for unknown.

    Attributes:
        limit: How far a station may usually depart from its neighbours.
        lone_limit: How far one with no neighbours may fall below the forcing. Shelter lowers the
            wind, and height the pressure, so one that is above it is believed.
        period: That of an angle.
    """

    departures: np.ndarray
    in_words: Callable[[float], str]
    limit: float
    lone_limit: float = np.inf
    period: float | None = None

    def beyond_neighbours(self, neighbours: np.ndarray) -> np.ndarray:
        """NaN unless two of them report, since one cannot tell which of a pair is wrong."""
        around = np.where(neighbours >= 0, self.departures[:, neighbours], np.nan)
        gaps = self.departures - _median(around, axis=2)
        if self.period:
            gaps = np.abs((gaps + self.period / 2) % self.period - self.period / 2)
        return np.where(np.isfinite(around).sum(axis=2) >= 2, gaps, np.nan)


@dataclass(frozen=True)
class Outlier:
    """A station, and how it departs from its neighbours or, if it is ``alone``, the forcing."""

    station: int
    how: str
    alone: bool


def screen(stations: Points, checks: Sequence[Check]) -> tuple[list[Outlier], np.ndarray]:
    """The stations to leave out, and the variance to add to each of the others' records.

    The worst goes first, so that its neighbours are judged without it.
    """
    distance = separation(stations, stations)
    np.fill_diagonal(distance, np.inf)
    distance[:, ~np.isfinite(checks[0].departures).any(axis=0)] = np.inf
    outliers: list[Outlier] = []
    while True:
        nearest = np.argsort(distance, axis=1, kind="stable")[:, :_MOST_NEIGHBOURS]
        neighbours = np.where(np.take_along_axis(distance, nearest, 1) < REACH / 2, nearest, -1)
        gaps = [check.beyond_neighbours(neighbours) for check in checks]
        gone = [outlier.station for outlier in outliers]
        found = (_worst(check, gap, gone) for check, gap in zip(checks, gaps, strict=True))
        excess, outlier = max(found, key=lambda pair: pair[0])
        if excess <= 1:
            break
        outliers.append(outlier)
        distance[:, outlier.station] = np.inf
    # With no neighbours, an hour is held against the station's other hours.
    first = checks[0]
    gap = np.where(np.isnan(gaps[0]), first.departures - _median(first.departures, 0), gaps[0])
    return outliers, np.nan_to_num(gap / first.limit) ** 4


def _worst(check: Check, gaps: np.ndarray, gone: list[int]) -> tuple[float, Outlier]:
    """The station that is farthest past its limit, and its departure as a multiple of that."""
    usual = _median(gaps, axis=0)
    alone = np.isfinite(gaps).sum(axis=0) * 2 < np.isfinite(check.departures).sum(axis=0)
    usual = np.where(alone, _median(check.departures, axis=0), usual)
    excess = np.nan_to_num(np.where(alone, -usual / check.lone_limit, np.abs(usual) / check.limit))
    excess[gone] = 0
    worst = int(excess.argmax())
    return excess[worst], Outlier(worst, check.in_words(float(usual[worst])), bool(alone[worst]))


def _median(values: np.ndarray, axis: int) -> np.ndarray:
    """Of those that are known. ``np.nanmedian`` is slower, and warns where none is."""
    ordered = np.sort(values, axis=axis)
    count = np.isfinite(values).sum(axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, middle // 2, axis) for middle in (count - 1, count))
    return ((low + high) / 2).squeeze(axis)
