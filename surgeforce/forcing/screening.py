"""Finding the stations, and the hours, that disagree with the stations around them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surgeforce.forcing.correction import REACH, separation
from surgeforce.storm import Points

_MOST_NEIGHBOURS = 6
# So many times past its limit, a shortfall is a fault however many stations share it.
_FAULTY = 2.5


@dataclass(frozen=True)
class Check:
    """One way in which stations depart from the forcing, by (hour, station), with NaN for unknown.

    Attributes:
        limit: How far a station may usually depart from its neighbours.
        forcing_limit: How far it may fall below the forcing unless others confirm that. Shelter
            lowers the wind, and height the pressure, so one that is above the forcing is believed.
        period: That of an angle.
    """

    departures: np.ndarray
    in_words: Callable[[float], str]
    limit: float
    forcing_limit: float
    period: float | None = None

    @cached_property
    def usual(self) -> np.ndarray:
        """Each station's median departure from the forcing. Any turn counts as a shortfall."""
        return _median(-np.abs(self.departures) if self.period else self.departures, axis=0)

    def beyond_neighbours(self, neighbours: np.ndarray) -> np.ndarray:
        """NaN unless two of them report, since one cannot tell which of a pair is wrong."""
        around = np.where(neighbours >= 0, self.departures[:, neighbours], np.nan)
        gaps = self.departures - _median(around, axis=2)
        if self.period:
            gaps = np.abs((gaps + self.period / 2) % self.period - self.period / 2)
        return np.where(np.isfinite(around).sum(axis=2) >= 2, gaps, np.nan)


@dataclass(frozen=True)
class Outlier:
    """A station, and how it departs from its neighbours or from the forcing."""

    station: int
    how: str
    from_forcing: bool


def screen(stations: Points, checks: Sequence[Check]) -> tuple[list[Outlier], np.ndarray]:
    """The stations to leave out, and the variance to add to each of the others' records.

    The worst goes first, so that its neighbours are judged without it.
    """
    distance = separation(stations, stations)
    np.fill_diagonal(distance, np.inf)
    distance[:, ~np.isfinite(checks[0].departures).any(axis=0)] = np.inf
    # Harbour stations often outnumber the buoys, and must not outvote them.
    found_low = {low.station: low for check in checks for low in _unconfirmed(check, distance)}
    outliers = list(found_low.values())
    distance[:, list(found_low)] = np.inf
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


def _unconfirmed(check: Check, distance: np.ndarray) -> Iterator[Outlier]:
    """The stations far below the forcing, unless two others near them are, and none is near it."""
    usual, limit, near = check.usual, check.forcing_limit, distance < REACH / 2
    confirming = (near & (usual < -limit / 2)).sum(axis=1)
    denied = (near & (usual >= -limit / 2)).any(axis=1)
    unconfirmed = (confirming < 2) | denied | (usual < -_FAULTY * limit)
    for station in np.flatnonzero((usual < -limit) & unconfirmed).tolist():
        yield Outlier(station, check.in_words(float(usual[station])), from_forcing=True)


def _worst(check: Check, gaps: np.ndarray, gone: list[int]) -> tuple[float, Outlier]:
    """The station that is farthest from its neighbours, and that as a multiple of the limit."""
    usual = _median(gaps, axis=0)
    alone = np.isfinite(gaps).sum(axis=0) * 2 < np.isfinite(check.departures).sum(axis=0)
    exposed = (usual > 0) & (np.abs(check.usual) < check.limit / 2)
    excess = np.nan_to_num(np.abs(usual) / check.limit) * ~(alone | exposed)
    excess[gone] = 0
    worst = int(excess.argmax())
    return excess[worst], Outlier(worst, check.in_words(float(usual[worst])), from_forcing=False)


def _median(values: np.ndarray, axis: int) -> np.ndarray:
    """Of those that are known. ``np.nanmedian`` is slower, and warns where none is."""
    ordered = np.sort(values, axis=axis)
    count = np.isfinite(values).sum(axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, middle // 2, axis) for middle in (count - 1, count))
    return ((low + high) / 2).squeeze(axis)
