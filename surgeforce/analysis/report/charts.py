"""Charts of Cd against wind speed, and of wind, drag and stress over time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from surgeforce.analysis.report import style
from surgeforce.analysis.report.history import CD_EDGES, SPEED_EDGES, StressHistory
from surgeforce.analysis.report.style import GREY, INK, literal, styled
from surgeforce.core.errors import InputError
from surgeforce.drag import OBSERVATIONS, SCHEMES, WAVE_ESTIMATES, Conditions, Drag
from surgeforce.drag.registry import SchemeLike
from surgeforce.drag.scheme import STORM_INPUTS
from surgeforce.drag.sectors import sector_middle

OBSERVED = (
    "The symbols are bin means of dropsonde data, as second-hand readings of each paper's figure."
)
_SPEEDS = np.arange(2, 281) / 4
_MOST_OVERLAID = 7
_QUADRANTS = {"front": 0.0, "right": 90.0, "rear": 180.0, "left": 270.0}
_DEPTHS = (15.0, 50.0, 1000.0)
_GUST_FACTOR = 1.3
_AIRS = {
    "air 5 K colder": {"t2m": 283.15, "q2m": 0.0061},
    "air 2 K warmer": {"t2m": 290.15, "q2m": 0.0096},
}
_TYPICAL = Conditions(_SPEEDS, azimuth=90.0, radius=50_000.0, translation_speed=5.0, depth=1000.0)
_ASSUMED = (
    (STORM_INPUTS, "Storm laws: 50 km from a northern storm that moves at 5 m/s."),
    ({"hs", "tp"}, "Waves: the estimate hwang2016, 50 km right of the centre, in deep water."),
    ({"gust"}, f"Gusts: {_GUST_FACTOR} times the wind."),
    ({"sst"}, "Air: at 80% humidity, over a sea at 15 °C."),
)


def law_curves(drag: Drag) -> dict[str, np.ndarray]:
    """1000·Cd in typical conditions: one curve, or one for each sector, depth or kind of air."""
    hs, tp = WAVE_ESTIMATES["hwang2016"].estimate(_TYPICAL)
    typical = replace(_TYPICAL, hs=hs, tp=tp, gust=_GUST_FACTOR * _SPEEDS)
    cases = {"": typical}
    if "azimuth" in drag.needs:
        sectors = {name: sector_middle(sector) for name, sector in drag.scheme.sectors.items()}
        cases = {name: replace(typical, azimuth=at) for name, at in (sectors or _QUADRANTS).items()}
    elif "depth" in drag.needs:
        cases = {f"{depth:g} m deep": replace(typical, depth=depth) for depth in _DEPTHS}
    elif "sst" in drag.needs:
        cases = {label: replace(typical, sst=288.15, **air) for label, air in _AIRS.items()}
    return {label: 1000 * drag.survey(case).cd for label, case in cases.items()}


@styled
def scheme_figure(schemes: Sequence[SchemeLike] | None) -> Figure:
    """A few schemes on one pair of axes, or many side by side."""
    if schemes is None:
        schemes = [
            scheme
            for scheme in SCHEMES.values()
            if not any(option.required for option in scheme.options.values())
        ]
    drags = [Drag(scheme) for scheme in schemes]
    if not drags:
        raise InputError("The list of schemes is empty. Name at least one.")
    figure = _overlaid(drags) if len(drags) <= _MOST_OVERLAID else _side_by_side(drags)
    notes = [text for inputs, text in _ASSUMED if any(drag.needs & inputs for drag in drags)]
    lines = ["Pale parts lie outside a law's published range.", OBSERVED, *notes]
    footnote = "\n".join(" ".join(lines[start : start + 2]) for start in range(0, len(lines), 2))
    figure.supxlabel(footnote, x=0.01, ha="left", fontsize=8, color="#59626d")
    return figure


def _draw_law(axes: Axes, drag: Drag, colour: str | None = None, prefix: str = "") -> None:
    low, high = drag.scheme.speed_range or (0, np.inf)
    for index, (case, cd) in enumerate(law_curves(drag).items()):
        pen = style.pen(index)
        pen["color"] = colour or pen["color"]
        label = literal(", ".join(filter(None, (prefix, case))))
        axes.plot(_SPEEDS, cd, **pen, alpha=0.35)
        published = np.where((low <= _SPEEDS) & (high >= _SPEEDS), cd, np.nan)
        axes.plot(_SPEEDS, published, **pen, label=label)


def _overlaid(drags: Sequence[Drag]) -> Figure:
    figure = style.new_figure(5.6)
    axes = figure.subplots()
    for index, drag in enumerate(drags):
        _draw_law(axes, drag, style.pen(index)["color"], drag.scheme.name)
    highest = max(cd[_SPEEDS >= 5].max() for drag in drags for cd in law_curves(drag).values())
    _frame(axes, _SPEEDS[-1], highest)
    _observations(axes)
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    return figure


def _side_by_side(drags: Sequence[Drag], columns: int = 5) -> Figure:
    figure = style.new_figure(1.55 * -(-len(drags) // columns) + 1.3)
    grid = style.panels(figure, len(drags), columns)
    for index, (axes, drag) in enumerate(zip(grid, drags, strict=True)):
        _draw_law(axes, drag)
        if len(law_curves(drag)) > 1:
            axes.legend(fontsize=6.5, loc="upper left", labelspacing=0.1, borderpad=0)
        marks = _observations(axes, size=3)
        axes.set_title(literal(drag.scheme.name), fontsize=9.5)
        axes.set(xlim=(0, _SPEEDS[-1]), ylim=(0, 7), yticks=[0, 2, 4, 6], xticks=[0, 20, 40, 60])
        axes.grid()
        lowest, first = index // columns == (len(drags) - 1) // columns, index % columns == 0
        axes.tick_params(labelbottom=lowest, labelleft=first)
        axes.set(xlabel="10-m wind (m/s)" if lowest else "", ylabel=style.CD if first else "")
    figure.legend(handles=marks, loc="outside upper right", ncols=2)
    return figure


def _observations(axes: Axes, size: float = 6) -> list[Line2D]:
    return [
        axes.plot(speeds, 1000 * np.array(cd), shape, ms=size, mfc=fill, mec=INK, label=name)[0]
        for (name, (speeds, cd)), shape, fill in zip(
            OBSERVATIONS.items(), "so", (INK, "white"), strict=True
        )
    ]


def _frame(axes: Axes, fastest: float, highest: float) -> None:
    axes.set(xlabel=style.SPEED, ylabel=style.CD)
    axes.set(xlim=(0, max(fastest, 65)), ylim=(0, max(1.08 * highest, 3)))
    axes.grid()


def _applied_range(history: StressHistory) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The middle of each bin of speed that was met, and the least and greatest 1000·Cd in it."""
    rows, edges = np.flatnonzero(history.counts.any(axis=1)), 1000 * CD_EDGES
    met, speed = history.counts[rows] > 0, (SPEED_EDGES[rows] + SPEED_EDGES[rows + 1]) / 2
    return speed, edges[met.argmax(axis=1)], edges[::-1][met[:, ::-1].argmax(axis=1)]


def _limits(histories: Sequence[StressHistory]) -> tuple[float, float]:
    """The fastest wind and the highest 1000·Cd, but for Cd near calm, which some laws inflate."""
    ranges = [_applied_range(history) for history in histories]
    fastest = max(speed[-1] for speed, _, _ in ranges)
    return fastest + 2, max(high[speed >= min(3, speed[-1])].max() for speed, _, high in ranges)


@styled
def applied_figure(history: StressHistory) -> Figure:
    figure = style.new_figure(4.4)
    axes = figure.subplots()
    # The palest blues would hide the rare points, which are those of the strongest winds.
    blues = LinearSegmentedColormap.from_list("", colormaps["Blues"](np.linspace(0.4, 1, 16)), 16)
    drawn = axes.imshow(
        np.ma.masked_equal(history.counts.T, 0),
        extent=(0, SPEED_EDGES[-1], 0, 1000 * CD_EDGES[-1]),
        aspect="auto",
        interpolation="nearest",
        cmap=blues,
        zorder=1,
        norm=LogNorm(1, max(int(history.counts.max()), 10)),
    )
    mean = 1000 * history.mean("cd")
    axes.plot(
        history.mean("speed"), mean, color=style.pen(1)["color"], lw=1.1, label="mean as applied"
    )
    _observations(axes)
    _frame(axes, *_limits([history]))
    bar = figure.colorbar(drawn, label="number of points and times", pad=0.02, aspect=28)
    bar.ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    bar.outline.set_edgecolor(GREY)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@styled
def applied_panels(names: Sequence[str], histories: Sequence[StressHistory]) -> Figure:
    figure = style.new_figure(4.5)
    drag, stress = figure.subplots(1, 2)
    for index, (name, history) in enumerate(zip(names, histories, strict=True)):
        speed, pen = history.mean("speed"), style.pen(index)
        drag.fill_between(*_applied_range(history), color=pen["color"], alpha=0.16, lw=0)
        drag.plot(speed, 1000 * history.mean("cd"), **pen, label=literal(name))
        stress.plot(speed, history.mean("stress"), **pen)
    _observations(drag)
    _frame(drag, *_limits(histories))
    stress.set(xlabel=style.SPEED, ylabel=style.STRESS, xlim=0, ylim=0)
    stress.grid()
    figure.legend(loc="outside lower center", ncols=min(len(names) + 2, 5))
    return figure


_FEW_TIMES = 30


def describe_thinning(history: StressHistory) -> str:
    return f" Each value is the greatest of {history.stride} records." if history.stride > 1 else ""


@styled
def peaks_figure(names: Sequence[str], histories: Sequence[StressHistory]) -> Figure:
    lows = len(histories) == 1 and "low" in histories[0].statistics.peaks
    figure = style.new_figure(4.6 + 1.6 * lows)
    wind, stress, *pressure = figure.subplots(2 + lows, sharex=True)
    for axes in pressure:
        _plot(axes, histories[0], "low", "least pressure (hPa)", scale=-0.01, color=INK)
    _plot_winds(wind, histories, "peak 10-m wind (m/s)")
    for index, (name, history) in enumerate(zip(names, histories, strict=True)):
        _plot(
            stress,
            history,
            "stress",
            f"peak {style.STRESS}",
            label=literal(name),
            **style.pen(index),
        )
    _finish(figure, histories[0].times, len(names))
    for axes in pressure:
        axes.autoscale(axis="y")
    return figure


@styled
def place_figure(names: Sequence[str], histories: Sequence[StressHistory]) -> Figure:
    figure = style.new_figure(6.4)
    wind, drag, stress = figure.subplots(3, sharex=True, height_ratios=[1, 1, 1.5])
    _plot_winds(wind, histories, "10-m wind (m/s)")
    for index, (name, history) in enumerate(zip(names, histories, strict=True)):
        _plot(drag, history, "cd", style.CD, scale=1000, **style.pen(index))
        _plot(stress, history, "stress", style.STRESS, label=literal(name), **style.pen(index))
    _finish(figure, histories[0].times, len(names))
    return figure


def _plot_winds(axes: Axes, histories: Sequence[StressHistory], title: str) -> None:
    """One line, unless the runs differ in their wind."""
    alike = all(
        np.array_equal(other.series("wind"), histories[0].series("wind")) for other in histories
    )
    for index, history in enumerate(histories[:1] if alike else histories):
        _plot(axes, history, "wind", title, **({"color": INK} if alike else style.pen(index)))


def _plot(
    axes: Axes, history: StressHistory, name: str, title: str, scale: float = 1, **pen: Any
) -> None:
    marker = "o" if history.times.size <= _FEW_TIMES else ""
    axes.plot(history.times, scale * history.series(name), marker=marker, ms=3.5, **pen)
    axes.set_ylabel(title)


def _finish(figure: Figure, times: np.ndarray, schemes: int) -> None:
    for axes in figure.axes:
        axes.set_ylim(0, max(1.08 * axes.dataLim.y1, 0.01))
        axes.margins(x=0.01)
        axes.grid()
    if times.size == 1:
        hours = np.timedelta64(3, "h")
        axes.set_xlim(times[0] - hours, times[0] + hours)
    locator = AutoDateLocator(minticks=4, maxticks=10)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set_xlabel("time (UTC)")
    figure.align_ylabels()
    if schemes > 1:
        figure.legend(loc="outside lower center", ncols=min(schemes, 5))
