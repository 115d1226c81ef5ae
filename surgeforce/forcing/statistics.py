"""What a run met, gathered block by block for its summary."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from surgeforce.resample.layer import Flaws
from surgeforce.storm import Centre, Points, Storm, distance


class Peak(NamedTuple):
    """A greatest value, with its time (ISO 8601, UTC) and place."""

    value: float
    time: str
    lon: float
    lat: float


@dataclass
class Statistics:
    """``counts`` add up over a run; ``peaks`` keep their greatest.

    The peak called ``low`` is minus the least pressure. ``fallbacks`` counts points by the reason
    that the fallback answered there.
    """

    peaks: dict[str, Peak] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    fallbacks: dict[str, int] = field(default_factory=dict)
    flaws: Flaws = field(default_factory=Flaws)

    def peak(self, name: str) -> float:
        return self.peaks[name].value if name in self.peaks else -np.inf

    def watch(self, name: str, values: np.ndarray, time: np.datetime64, points: Points) -> float:
        """Note the greatest of these values, and give it."""
        index = int(values.argmax())
        greatest = float(values[index])
        if greatest > self.peak(name):
            place = float(points.lon[index]), float(points.lat[index])
            self.peaks[name] = Peak(greatest, str(time), *place)
        return greatest

    def count(self, name: str, number: int | np.integer) -> None:
        self.counts[name] = self.counts.get(name, 0) + int(number)

    def share(self, name: str) -> float:
        return self.counts.get(name, 0) / max(self.counts.get("points", 0), 1)

    def add(self, other: "Statistics") -> None:
        for name, peak in other.peaks.items():
            earlier = self.peaks.get(name, peak)
            # Of equal peaks the earliest wins, whichever block is done first.
            self.peaks[name] = min(earlier, peak, key=lambda peak: (-peak.value, peak.time))
        for name, number in other.counts.items():
            self.count(name, number)
        self.fallbacks = dict(Counter(self.fallbacks) + Counter(other.fallbacks))
        self.flaws.add(other.flaws)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Statistics":
        peaks = {name: Peak(*peak) for name, peak in stored["peaks"].items()}
        return cls(peaks, stored["counts"], stored["fallbacks"], Flaws(**stored["flaws"]))


def add_each(totals: Iterable[Statistics], more: Iterable[Statistics]) -> None:
    for total, part in zip(totals, more, strict=True):
        total.add(part)


def combined(parts: Iterable[Statistics]) -> Statistics:
    total = Statistics()
    for part in parts:
        total.add(part)
    return total


def nearest_storm(
    storms: Iterable[Storm], peak: Peak, within: float = np.inf
) -> tuple[Storm, Centre] | None:
    """The storm that is nearest to a peak at its time, if within so many metres, and its centre."""
    time, place = np.datetime64(peak.time), Points(np.array(peak.lon), np.array(peak.lat))
    present = [(storm, centre) for storm in storms if (centre := storm.at(time))]
    near = [pair for pair in present if distance(place, pair[1])[0] < within]
    return min(near, key=lambda pair: distance(place, pair[1])[0], default=None)
