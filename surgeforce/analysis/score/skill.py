"""Observed and modelled values side by side, and the figures that sum them up."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from textwrap import shorten
from typing import Any, NamedTuple

import numpy as np

from surgeforce.core.layouts import Mesh
from surgeforce.core.notices import Notice, NoticeKind, in_words
from surgeforce.core.rows import Row, SummaryTable, format_rows, plural
from surgeforce.readers.observations import Station

SHIFTED = NoticeKind(
    "At most stations the peak comes about {hours:.0f} h {side} than was observed. Check the time "
    "zone of the observations, and the start of the run."
)


class Quantity(NamedTuple):
    """What is scored. Its values are in ``units`` from the time that they are paired."""

    title: str
    units: str
    decimals: int

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.units})"

    def format(self, value: float, sign: str = "") -> str:
        return (
            "" if np.isnan(value) else f"{round(value, self.decimals) + 0:{sign}.{self.decimals}f}"
        )


# The first that a score has is the one that it ranks by.
QUANTITIES = {
    "wind_speed": Quantity("wind speed", "m/s", 1),
    "wind_direction": Quantity("wind direction", "degrees", 0),
    "wind_vector": Quantity("wind vector", "m/s", 1),
    "pressure": Quantity("pressure", "hPa", 1),
    "wave_height": Quantity("wave height", "m", 2),
    "wave_period": Quantity("peak period", "s", 1),
    "peak_wind": Quantity("peak wind", "m/s", 1),
    "water_level": Quantity("water level", "m", 2),
    "peak": Quantity("peak level", "m", 2),
    "peak_time": Quantity("time of peak", "h", 1),
}
PEAK_HEIGHTS = ("peak_wind", "peak")
PEAKS = (*PEAK_HEIGHTS, "peak_time")
# The chance that a difference's range holds the true one.
CONFIDENCE = 0.95


@dataclass(frozen=True, eq=False)
class Pairs:
    """One quantity at one station. ``modelled`` has a row for each run or case, NaN where absent.

    A peak is a single pair. Its time is in hours after the observed one.
    """

    station: Station
    quantity: str
    times: np.ndarray
    observed: np.ndarray
    modelled: np.ndarray


def peak_pairs(
    station: Station,
    quantity: str,
    time: np.datetime64,
    height: float,
    modelled: np.ndarray,
    hours_late: np.ndarray,
) -> Iterator[Pairs]:
    times = np.array([time])
    yield Pairs(station, quantity, times, np.array([height]), modelled[:, None])
    if not np.isnan(hours_late).all():
        yield Pairs(station, "peak_time", times, np.zeros(1), hours_late[:, None])


class Skill(NamedTuple):
    """Of the model minus the observation."""

    n: int
    bias: float
    rmse: float


def skill(pairs: Sequence[Pairs], row: int) -> Skill:
    """With every pair counted alike, whichever station it is from."""
    errors = np.concatenate(
        [[], *(at_station.modelled[row] - at_station.observed for at_station in pairs)]
    )
    errors = errors[~np.isnan(errors)]
    if not errors.size:
        return Skill(0, np.nan, np.nan)
    return Skill(errors.size, float(errors.mean()), float(np.sqrt(np.mean(errors**2))))


class Difference(NamedTuple):
    """One row's RMSE less another's, on the pairs that both have, and the range that it may have.

    With one station, nothing shows how much another would differ, and the range is NaN.
    """

    rmse: float
    low: float
    high: float
    stations: int

    @property
    def clear(self) -> bool:
        """Whether the stations say which of the two is better."""
        return self.low > 0 or self.high < 0


def difference(pairs: Sequence[Pairs], row: int, other: int) -> Difference:
    """The range is Student's t on a jackknife over the stations.

    A station's errors persist from one time to the next, so it counts once, however long it is.
    """
    from scipy.special import stdtrit

    by_station = []
    for at_station in pairs:
        squares = (at_station.modelled[[row, other]] - at_station.observed) ** 2
        if (shared := ~np.isnan(squares).any(axis=0)).any():
            by_station.append([*squares[:, shared].sum(axis=1), shared.sum()])
    if not (count := len(by_station)):
        return Difference(np.nan, np.nan, np.nan, 0)

    def gap(sums: np.ndarray) -> np.ndarray:
        first, second, size = sums.clip(0).T
        return np.sqrt(first / size) - np.sqrt(second / size)

    total = np.sum(by_station, axis=0)
    whole, margin = float(gap(total)), np.nan
    if count > 1:
        error = np.sqrt(count - 1) * gap(total - by_station).std()
        margin = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * error)
    return Difference(whole, whole - margin, whole + margin, count)


@dataclass(frozen=True, repr=False)
class Score:
    """How well one or several runs or cases match the observations.

    Attributes:
        remarks: The stations that were left out, wholly or in part, each with the reason.
        method: What was done to compare like with like.
        sources: The files of observations.
        mesh, tracks: What a map shows behind the stations. The mesh is read only for that.
        before: The same cases, without their correction by observations.
    """

    names: Sequence[str]
    pairs: Sequence[Pairs]
    remarks: Sequence[Notice]
    method: Sequence[Row]
    notices: Sequence[Notice]
    sources: Sequence[Path]
    mesh: Callable[[], Mesh | None] | None = None
    tracks: Sequence[tuple[np.ndarray, np.ndarray]] = ()
    before: "Score | None" = None

    @cached_property
    def _index(self) -> dict[tuple[str, str | None], list[Pairs]]:
        index: dict[tuple[str, str | None], list[Pairs]] = {}
        for pairs in self.pairs:
            for key in (None, pairs.station.key):
                index.setdefault((pairs.quantity, key), []).append(pairs)
        return index

    def of(self, quantity: str, key: str | None = None) -> list[Pairs]:
        """At every station, or at the one with this key."""
        return self._index.get((quantity, key), [])

    @cached_property
    def quantities(self) -> list[str]:
        return [name for name in QUANTITIES if self.of(name)]

    @property
    def stations(self) -> list[Station]:
        return list({pairs.station.key: pairs.station for pairs in self.pairs}.values())

    @cached_property
    def ranking(self) -> list[int]:
        """The rows, best first."""
        return self._ranked_by(self.quantities[0])

    def _ranked_by(self, quantity: str) -> list[int]:
        errors = [skill(self.of(quantity), row).rmse for row in range(len(self.names))]
        return np.argsort(errors, kind="stable").tolist()

    @cached_property
    def differences(self) -> dict[tuple[int, int], dict[str, Difference]]:
        """Each row against the best and the one above it, in the leading quantity and the peaks."""
        first, *rest = self.quantities
        names = [first, *(name for name in rest if name in PEAK_HEIGHTS)]
        return {
            (row, other): {name: difference(self.of(name), row, other) for name in names}
            for above, row in zip(self.ranking, self.ranking[1:], strict=False)
            for other in dict.fromkeys([self.ranking[0], above])
        }

    @property
    def rivals(self) -> list[int]:
        """The rows that the stations cannot tell from the best."""
        best, *others = self.ranking
        return [row for row in others if not self.differences[row, best][self.quantities[0]].clear]

    def verdict(self) -> str:
        """What the order of several rows is worth."""
        best, first = self.ranking[0], self.quantities[0]
        stations = plural(len(self.of(first)), "station")
        text = f"{self.names[best]} is the best of {len(self.names)}, beyond what chance explains."
        if rivals := [self.names[row] for row in self.rivals]:
            listed = " or ".join(rivals) if len(rivals) <= 3 else f"{len(rivals)} others"
            text = (
                f"{self.names[best]} has the least RMSE, but {stations} cannot tell it from "
                f"{listed}, so their order means nothing."
            )
        for name in set(PEAK_HEIGHTS).intersection(self.quantities):
            if (leader := self._ranked_by(name)[0]) != best:
                text += f" {self.names[leader]} has the best peaks."
        return text

    @property
    def warnings(self) -> list[Notice]:
        late = np.array([pairs.modelled[self.ranking[0], 0] for pairs in self.of("peak_time")])
        usual = np.nanmedian(late) if np.isfinite(late).sum() >= 3 else 0
        if abs(usual) < 3.5 or np.mean(abs(late - usual) <= 1) < 0.75:
            return list(self.notices)
        return [*self.notices, SHIFTED(hours=abs(usual), side="later" if usual > 0 else "earlier")]

    def as_dict(self) -> dict[str, Any]:
        """The best one's figures and, if there are several, every one's under ``ranking``."""
        ranked = [self._figures(row) for row in self.ranking]
        whole = dict(ranked[0])
        if len(ranked) > 1:
            whole |= {"ranking": ranked, "differences": [*self._differences_as_dicts()]}
            whole["verdict"] = self.verdict()
        if self.before:
            whole["before"] = self.before._figures(self.ranking[0])
        return whole | {
            "left_out": [
                {"station": remark.facts["station"].key, "reason": str(remark)}
                for remark in self.remarks
            ],
            "method": [line for _, lines in self.method for line in lines],
            "warnings": in_words(self.warnings),
        }

    def _differences_as_dicts(self) -> Iterator[dict[str, Any]]:
        for (row, other), by_quantity in self.differences.items():
            figures = {
                name: {
                    "rmse": gap.rmse,
                    "range": None if np.isnan(gap.low) else [gap.low, gap.high],
                    "clear": gap.clear,
                }
                for name, gap in by_quantity.items()
                if gap.stations
            }
            yield {"name": self.names[row], "against": self.names[other], **figures}

    def _figures(self, row: int) -> dict[str, Any]:
        def figures(key: str | None) -> dict[str, Any]:
            skills = {name: skill(self.of(name, key), row) for name in self.quantities}
            return {
                name: {**found._asdict(), "units": QUANTITIES[name].units}
                for name, found in skills.items()
                if found.n
            }

        stations: dict[str, Any] = {
            station.key: {"name": station.name, "lon": station.lon, "lat": station.lat, **there}
            for station in self.stations
            if (there := figures(station.key))
        }
        for pairs in (pairs for name in PEAK_HEIGHTS for pairs in self.of(name)):
            if not np.isnan(peak := float(pairs.modelled[row, 0])):
                heights = {"observed": float(pairs.observed[0]), "modelled": peak}
                stations[pairs.station.key][pairs.quantity] |= heights
        return {"name": self.names[row], **figures(None), "stations": stations}

    def tables(self) -> list[SummaryTable]:
        """The best one at each station, the same over all stations, and any ranking."""
        best, *others = self.ranking
        whole = [
            [QUANTITIES[name].heading, *_cells(name, self.of(name), best)]
            for name in self.quantities
        ]
        title = f"The least RMSE, {self.names[best]}" if others else self.names[best]
        note = "An error is the model minus the observation, and the bias is its mean."
        tables = [
            self._by_station(best),
            SummaryTable(title, ["quantity", "n", "bias", "RMSE"], whole, [note]),
        ]
        if others:
            ranked = {f"{rank}. {self.names[row]}": row for rank, row in enumerate(self.ranking, 1)}
            tables += [self.side_by_side("Ranked by RMSE", ranked), self._differences_table()]
        if self.before:
            tables.append(self._before_and_after(self.before, best))
        return tables

    def _by_station(self, row: int) -> SummaryTable:
        """The leading quantity, and the errors of the peak."""
        first = self.quantities[0]
        peaks = [name for name in self.quantities if name in PEAKS]
        headings = ["station"]
        if first not in PEAKS:
            headings += ["n", f"bias ({QUANTITIES[first].units})", "RMSE"]
        for name in peaks:
            headings += ["observed peak", "its error"] if name in PEAK_HEIGHTS else ["hours late"]
        lines = []
        for station in self.stations:
            cells = [] if first in PEAKS else _cells(first, self.of(first, station.key), row)
            for name in peaks:
                peak = self.of(name, station.key)
                if name in PEAK_HEIGHTS:
                    cells.append(QUANTITIES[name].format(peak[0].observed[0] if peak else np.nan))
                cells.append(_cells(name, peak, row)[1])
            if any(cells[1:]):
                lines.append([shorten(str(station), 44, placeholder="…"), *cells])
        return SummaryTable(f"The {QUANTITIES[first].title} at each station", headings, lines, [])

    def side_by_side(self, title: str, rows: Mapping[str, int]) -> SummaryTable:
        """The leading quantity and the peaks, over all stations, for some rows by their labels."""
        first, *rest = self.quantities
        peaks = [name for name in rest if name in PEAKS]
        headings = [QUANTITIES[first].heading, "n", "bias", "RMSE"]
        for name in peaks:
            word, units = "peak" if name in PEAK_HEIGHTS else "timing", QUANTITIES[name].units
            headings += [f"{word} bias ({units})", f"{word} RMSE"]
        lines = [
            [
                label,
                *_cells(first, self.of(first), row),
                *(cell for name in peaks for cell in _cells(name, self.of(name), row)[1:]),
            ]
            for label, row in rows.items()
        ]
        return SummaryTable(title, headings, lines, [])

    def _differences_table(self) -> SummaryTable:
        names = list(next(iter(self.differences.values())))
        lines = [
            [
                f"{self.names[row]} − {self.names[other]}",
                *(_with_range(QUANTITIES[name], gap) for name, gap in by_quantity.items()),
                "clear" if by_quantity[names[0]].clear else "means nothing",
            ]
            for (row, other), by_quantity in self.differences.items()
        ]
        headings = ["difference in RMSE", *(QUANTITIES[name].heading for name in names), "order"]
        note = (
            f"In brackets is the {CONFIDENCE:.0%} range, from how much the stations disagree. "
            f"An order means nothing if the first range holds zero. {self.verdict()}"
        )
        return SummaryTable("How sure the order is", headings, lines, [note])

    def _before_and_after(self, before: "Score", row: int) -> SummaryTable:
        lines = []
        for name in self.quantities:
            count, *after = _cells(name, self.of(name), row)
            earlier = _cells(name, before.of(name), row)[1:]
            lines.append([QUANTITIES[name].heading, count, *earlier, *after])
        headings = ["quantity", "n", "bias before", "RMSE before", "bias after", "RMSE after"]
        title = "Before and after the correction by the other stations"
        return SummaryTable(title, headings, lines, [])

    def rows(self) -> list[Row]:
        left_out = [("Left out", in_words(self.remarks))] if self.remarks else []
        return [*self.method, *left_out]

    def __repr__(self) -> str:
        stations, *totals = (f"{table.title}\n{table}".rstrip() for table in self.tables())
        return "\n\n".join([stations, format_rows(self.rows()), *totals])


def _cells(name: str, pairs: Sequence[Pairs], row: int) -> list[str]:
    quantity, figures = QUANTITIES[name], skill(pairs, row)
    return [f"{figures.n:,}", quantity.format(figures.bias, "+"), quantity.format(figures.rmse)]


def _with_range(quantity: Quantity, gap: Difference) -> str:
    """Differences are small, so they get one more decimal."""
    finer = quantity._replace(decimals=quantity.decimals + 1)
    middle, low, high = (finer.format(value, "+") for value in gap[:3])
    return f"{middle} ({low} to {high})" if low else middle and f"{middle} (no range)"
