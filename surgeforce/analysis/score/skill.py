"""Observed and modelled values side by side, and the figures that sum them up."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import shorten
from typing import Any, NamedTuple

import numpy as np

from surgeforce.core.layouts import Mesh
from surgeforce.core.notices import Notice, NoticeKind, in_words
from surgeforce.core.rows import Row, SummaryTable, format_rows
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
    """Of the model less the observation."""

    n: int
    bias: float
    rmse: float


def skill(pairs: Sequence[Pairs], row: int) -> Skill:
    """With every pair counted alike, whichever station it is from."""
    errors = np.concatenate([[], *(each.modelled[row] - each.observed for each in pairs)])
    errors = errors[~np.isnan(errors)]
    if not errors.size:
        return Skill(0, np.nan, np.nan)
    return Skill(errors.size, float(errors.mean()), float(np.sqrt(np.mean(errors**2))))


@dataclass(frozen=True, repr=False)
class Score:
    """How well one or several runs or cases match the observations.

    Attributes:
        remarks: The stations that were left out, wholly or in part, each with the reason.
        method: What was done to compare like with like.
        sources: The files of observations.
        mesh, tracks: What a map shows behind the stations. The mesh is read only for that.
    """

    names: Sequence[str]
    pairs: Sequence[Pairs]
    remarks: Sequence[Notice]
    method: Sequence[Row]
    notices: Sequence[Notice]
    sources: Sequence[Path]
    mesh: Callable[[], Mesh | None] | None = None
    tracks: Sequence[tuple[np.ndarray, np.ndarray]] = ()

    def of(self, quantity: str, key: str | None = None) -> list[Pairs]:
        found = (each for each in self.pairs if each.quantity == quantity)
        return [each for each in found if key in (None, each.station.key)]

    @property
    def quantities(self) -> list[str]:
        return [name for name in QUANTITIES if self.of(name)]

    @property
    def stations(self) -> list[Station]:
        return list({each.station.key: each.station for each in self.pairs}.values())

    @property
    def ranking(self) -> list[int]:
        """The rows, best first."""
        errors = [skill(self.of(self.quantities[0]), row).rmse for row in range(len(self.names))]
        return np.argsort(errors, kind="stable").tolist()

    @property
    def warnings(self) -> list[Notice]:
        late = np.array([each.modelled[self.ranking[0], 0] for each in self.of("peak_time")])
        usual = np.nanmedian(late) if np.isfinite(late).sum() >= 3 else 0
        if abs(usual) < 3.5 or np.mean(abs(late - usual) <= 1) < 0.75:
            return list(self.notices)
        return [*self.notices, SHIFTED(hours=abs(usual), side="later" if usual > 0 else "earlier")]

    def as_dict(self) -> dict[str, Any]:
        """The best one's figures and, if there are several, every one's under ``ranking``."""
        ranked = [self._figures(row) for row in self.ranking]
        return {
            **ranked[0],
            **({"ranking": ranked} if len(ranked) > 1 else {}),
            "left_out": [
                {"station": each.facts["station"].key, "reason": str(each)} for each in self.remarks
            ],
            "method": [line for _, lines in self.method for line in lines],
            "warnings": in_words(self.warnings),
        }

    def _figures(self, row: int) -> dict[str, Any]:
        def figures(key: str | None) -> dict[str, Any]:
            skills = {name: skill(self.of(name, key), row) for name in self.quantities}
            return {
                name: {**each._asdict(), "units": QUANTITIES[name].units}
                for name, each in skills.items()
                if each.n
            }

        stations: dict[str, Any] = {
            each.key: {"name": each.name, "lon": each.lon, "lat": each.lat, **own}
            for each in self.stations
            if (own := figures(each.key))
        }
        for each in self.pairs:
            if each.quantity in PEAK_HEIGHTS and not np.isnan(peak := float(each.modelled[row, 0])):
                heights = {"observed": float(each.observed[0]), "modelled": peak}
                stations[each.station.key][each.quantity] |= heights
        return {"name": self.names[row], **figures(None), "stations": stations}

    def tables(self) -> list[SummaryTable]:
        """The best one at each station, the same over all stations, and any ranking."""
        best, *others = ranking = self.ranking
        whole = [
            [QUANTITIES[name].heading, *_cells(name, self.of(name), best)]
            for name in self.quantities
        ]
        title = f"The best, {self.names[best]}" if others else self.names[best]
        note = "An error is the model less the observation, and the bias is its mean."
        tables = [
            self._by_station(best),
            SummaryTable(title, ["quantity", "n", "bias", "RMSE"], whole, [note]),
        ]
        ranked = {f"{rank}. {self.names[row]}": row for rank, row in enumerate(ranking, 1)}
        return tables + [self.side_by_side("Ranked by RMSE", ranked)] * bool(others)

    def _by_station(self, row: int) -> SummaryTable:
        """The leading quantity, and the errors of the peak."""
        first = self.quantities[0]
        series = first not in PEAKS
        peaks = [name for name in self.quantities if name in PEAKS]
        heights = [name for name in peaks if name in PEAK_HEIGHTS]
        headings = ["station", *["n", f"bias ({QUANTITIES[first].units})", "RMSE"] * series]
        headings += ["observed peak", "its error"] * len(heights)
        headings += ["hours late"] * ("peak_time" in peaks)
        lines = []
        for station in self.stations:
            cells = _cells(first, self.of(first, station.key), row) * series
            for name in peaks:
                own = self.of(name, station.key)
                observed = QUANTITIES[name].format(own[0].observed[0] if own else np.nan)
                cells += [*[observed] * (name in heights), _cells(name, own, row)[1]]
            lines += [[shorten(str(station), 44, placeholder="…"), *cells]] * any(cells[1:])
        return SummaryTable(f"The {QUANTITIES[first].title} at each station", headings, lines, [])

    def side_by_side(self, title: str, rows: Mapping[str, int]) -> SummaryTable:
        """The leading quantity and the peaks, over all stations, for some rows by their labels."""
        first, *rest = self.quantities
        peaks = [name for name in rest if name in PEAKS]
        headings = [QUANTITIES[first].heading, "n", "bias", "RMSE"]
        headings += [text for name in peaks for text in (f"{QUANTITIES[name].title} bias", "RMSE")]
        lines = [
            [
                label,
                *_cells(first, self.of(first), row),
                *(cell for name in peaks for cell in _cells(name, self.of(name), row)[1:]),
            ]
            for label, row in rows.items()
        ]
        return SummaryTable(title, headings, lines, [])

    def rows(self) -> list[Row]:
        return [*self.method, *[("Left out", in_words(self.remarks))] * bool(self.remarks)]

    def __repr__(self) -> str:
        stations, *totals = (f"{table.title}\n{table}".rstrip() for table in self.tables())
        return "\n\n".join([stations, format_rows(self.rows()), *totals])


def _cells(name: str, pairs: Sequence[Pairs], row: int) -> list[str]:
    quantity, figures = QUANTITIES[name], skill(pairs, row)
    return [f"{figures.n:,}", quantity.format(figures.bias, "+"), quantity.format(figures.rmse)]
