"""A finished run of any model: the water levels that it gave, at whichever places are asked for."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from surgeforce.core.earth import earth_centred
from surgeforce.core.errors import InputError
from surgeforce.core.layouts import Mesh, Stations
from surgeforce.core.notices import Notice, NoticeKind
from surgeforce.core.times import SECOND, format_duration
from surgeforce.io.text import printable

STALE = NoticeKind("The output in {run} is older than the forcing there. Run the model again.")
ENDS_EARLY = NoticeKind(
    "The output in {run} ends {duration} before the run was set to end. Unless you asked for that, "
    "the run was cut short or is still going, and these figures are not of the whole storm."
)
REPEATED = NoticeKind(
    "{path} repeats {count:,} of its records, as it does when a hot start appends to it. The later "
    "records were used."
)

# Places this close, in metres, are the same: a gauge's position is seldom given better.
SAME_PLACE = 1_000.0
# A point further than this from a place is named, though it may still stand for it.
FAR = 5 * SAME_PLACE
# Modellers move a station into the nearest channel, and keep the gauge's number.
_SAME_NAME = 20 * SAME_PLACE
# An id such as 2 counts rows, and says nothing of a "Station 2" in another list.
_SERIAL_NUMBER = re.compile(r"\d{0,3}")
# In metres. No sound level strays this far from the usual ones, and no lake lies this high.
_BLOWN_UP, _HIGHEST_LAKE = 100.0, 5_000.0
# Seconds, for files that were copied together.
_CLOCK_SLACK = 10

# The model's seconds, and its levels then in metres, with NaN where the point is dry.
Series = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Levels:
    """A run's water at one place, in metres. Times are the model's seconds, and dry is NaN.

    Attributes:
        source: The files that it came from.
        point: What stands for the place, in words.
        distance: Metres to that station or node.
        near: Whether that is near enough to mean anything.
        seconds: The times of ``series``. With only a file of maxima, the run's first and last.
    """

    source: str
    point: str
    distance: float
    near: bool
    seconds: np.ndarray
    series: np.ndarray | None
    peak: float
    peak_second: float


@dataclass(frozen=True, eq=False)
class StationOutput:
    """A model's file of levels at its stations. ``read`` gives the series of some, by position.

    Attributes:
        lon, lat: NaN for a station that the model could not place.
        clock_zero: The date from which it counts seconds, if the file says.
        last_second: When the run was set to end, or 0 if that is not known.
    """

    path: Path
    lon: np.ndarray
    lat: np.ndarray
    names: Sequence[str]
    read: Callable[[np.ndarray, list[Notice]], Sequence[Series]]
    clock_zero: np.datetime64 | None = None
    last_second: float = 0.0
    has_tide: bool = False

    def levels(self, places: Stations, notices: list[Notice]) -> list[Levels]:
        """At the station that has each place's id in its name, or else at the nearest."""
        placed = np.flatnonzero(~np.isnan(self.lon))
        metres, nearest = PointFinder(self.lon[placed], self.lat[placed]).nearest(places)
        chosen, near = placed[nearest], metres <= SAME_PLACE
        by_word: dict[str, list[int]] = {}
        for index, name in enumerate(self.names):
            for word in {name, *re.split(r"[^\w.-]+", name)}:
                by_word.setdefault(word, []).append(index)
        for row, id in enumerate(places.ids):
            if not _SERIAL_NUMBER.fullmatch(id) and (named := by_word.get(id)):
                apart = distances(
                    self.lon[named], self.lat[named], places.lon[row], places.lat[row]
                )
                if apart.min() < _SAME_NAME:
                    metres[row], chosen[row], near[row] = apart.min(), named[apart.argmin()], True
        wanted, which = np.unique(chosen, return_inverse=True)
        found = [(*series, *peak_of(*series)) for series in self.read(wanted, notices)]
        return [
            Levels(self.path.name, "the model's own station", distance, is_near, *found[index])
            for distance, is_near, index in zip(metres, near.tolist(), which, strict=True)
        ]

    def as_places(self) -> Stations:
        """Its stations, by their names if those tell them apart, and otherwise numbered."""
        ids = tuple(printable(name.lstrip("! ")) for name in self.names)
        if len(set(ids) - {""}) < self.lon.size:
            ids = tuple(str(number + 1) for number in range(self.lon.size))
        placed = ~np.isnan(self.lon)
        return Stations(self.path, tuple(compress(ids, placed)), self.lon[placed], self.lat[placed])


class Maxima(NamedTuple):
    """The greatest level at every node, with NaN where it stays dry, and when the run ended."""

    mesh: Mesh
    peaks: np.ndarray
    last_second: float


class ModelRun(ABC):
    """What `score`, `fit` and `compare` ask of a run. ``path`` is its folder, or its one file.

    Attributes:
        notices: The doubts that have come up so far in reading it.
    """

    def __init__(self, path: Path, model: str, files: Sequence[Path]) -> None:
        self.path, self.model, self.files = path, model, files
        self.notices: list[Notice] = []
        forcing = path / "surgeforce.json"
        ran = min(file.stat().st_mtime for file in files)
        if forcing.is_file() and forcing.stat().st_mtime > ran + _CLOCK_SLACK:
            self.notices.append(STALE(run=path))

    @property
    @abstractmethod
    def clock_zero(self) -> np.datetime64:
        """The date from which the model counts its seconds."""

    @property
    @abstractmethod
    def declares_tide(self) -> bool:
        """Whether its files say that it has a tide. Many do not say."""

    @abstractmethod
    def levels(self, places: Stations, *, series: bool = True) -> list[Levels]:
        """One for each place. Without ``series``, a file that only they need is not read."""

    @abstractmethod
    def stations(self) -> Stations | None:
        """The model's own."""

    def mesh(self) -> Mesh | None:
        return None

    def maxima(self) -> Maxima | None:
        return None

    @property
    def titles(self) -> Sequence[str]:
        """What its files call the run."""
        return ()

    def times(self, seconds: np.ndarray | float) -> np.ndarray:
        return self.clock_zero + np.round(seconds) * SECOND

    @cached_property
    def forcing_inputs(self) -> list[tuple[str, Path]]:
        """The role and path of each file that our forcing in the folder was made from."""
        with suppress(KeyError, TypeError):
            return [(file["role"], Path(file["path"])) for file in provenance(self.path)["inputs"]]
        return []

    def note_early_end(self, seconds: np.ndarray, last_second: float) -> None:
        if seconds.size > 1 and (missing := last_second - seconds[-1]) > 1.5 * np.ptp(seconds[-2:]):
            self.notices.append(ENDS_EARLY(run=self.path, duration=format_duration(round(missing))))


class StationRun(ModelRun):
    """A run of which only the stations are read."""

    def __init__(self, path: Path, model: str, output: StationOutput) -> None:
        super().__init__(path, model, [output.path])
        self._output = output

    @property
    def clock_zero(self) -> np.datetime64:
        assert self._output.clock_zero is not None
        return self._output.clock_zero

    @property
    def declares_tide(self) -> bool:
        return self._output.has_tide

    def levels(self, places: Stations, *, series: bool = True) -> list[Levels]:
        found = self._output.levels(places, self.notices)
        self.note_early_end(found[0].seconds, self._output.last_second)
        return found

    def stations(self) -> Stations:
        return self._output.as_places()


def provenance(folder: Path) -> Any:
    """What our forcing in a folder says of itself, if there is one."""
    with suppress(OSError, ValueError, RecursionError):
        return json.loads((folder / "surgeforce.json").read_bytes())
    return {}


class PointFinder:
    """The nearest of many points."""

    def __init__(self, lon: np.ndarray, lat: np.ndarray) -> None:
        from scipy.spatial import KDTree

        self._tree = KDTree(earth_centred(lon, lat).T, balanced_tree=False, compact_nodes=False)

    def nearest(self, places: Stations) -> tuple[np.ndarray, np.ndarray]:
        """The metres from each place to its nearest point, and that point's position."""
        return self._tree.query(earth_centred(places.lon, places.lat).T)


def distances(lon: Any, lat: Any, other_lon: Any, other_lat: Any) -> np.ndarray:
    """In metres along a straight line, which is true over the short distances that matter here."""
    first, second = earth_centred(lon, lat).T, earth_centred(other_lon, other_lat).T
    return np.linalg.norm(first - second, axis=-1)


def peak_of(seconds: np.ndarray, series: np.ndarray) -> tuple[float, float]:
    if np.isnan(series).all():
        return np.nan, np.nan
    highest = np.nanargmax(series)
    return series[highest], seconds[highest]


class BlowUpCheck:
    """Refuses wild levels. The first record shows the datum, which for a lake may be high.

    In a series, a point may also keep near its own first level, as it does far up a river.
    """

    def __init__(self, path: Path, *, series: bool = True) -> None:
        self._path, self._series = path, series
        self._limits: tuple[np.ndarray, np.ndarray] | None = None

    def __call__(self, values: np.ndarray, dry: np.ndarray) -> np.ndarray:
        """One record's values, with NaN where it is ``dry``."""
        if self._limits is None:
            known = ~dry & (np.abs(values) < _HIGHEST_LAKE)
            low, high = np.quantile(values[known], [0.25, 0.75]) if known.any() else (0, 0)
            first = np.where(known, values, 0) if self._series else 0
            self._limits = (
                np.minimum(first, min(low, 0)) - _BLOWN_UP,
                np.maximum(first, max(high, 0)) + _BLOWN_UP,
            )
        sound = dry | ((values > self._limits[0]) & (values < self._limits[1]))
        if not sound.all():
            raise InputError(
                f"{self._path} has a water level of {values[~sound][0]:.4g} m: the run blew up. "
                "Run it again, perhaps with a shorter time step."
            )
        return np.where(dry, np.nan, values)


def last_pass(path: Path, seconds: np.ndarray, notices: list[Notice]) -> np.ndarray:
    """Which records stand. Where the times step back, a later pass has replaced an earlier one."""
    following = np.minimum.accumulate(np.append(seconds, np.inf)[:0:-1])[::-1]
    kept = seconds < following
    if not kept.all():
        notices.append(REPEATED(path=path, count=int((~kept).sum())))
    return kept


def by_point(
    path: Path, seconds: np.ndarray, values: np.ndarray, notices: list[Notice]
) -> list[Series]:
    """From a table of (records, points)."""
    if not seconds.size:
        raise cut_short(path, "has no records")
    kept = last_pass(path, seconds, notices)
    seconds = seconds[kept]
    return [(seconds, series) for series in values[kept].T]


def cut_short(path: Path, fault: str) -> InputError:
    return InputError(
        f"{path} {fault}: the run was cut short or is still going. Let it finish, or run it again."
    )
