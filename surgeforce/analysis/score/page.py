"""The page of a score, with its map, series and scatter plot."""

from collections.abc import Iterator, Sequence
from textwrap import shorten

import numpy as np
from matplotlib.figure import Figure

from surgeforce.analysis.report import style
from surgeforce.analysis.report.maps import frame_map, label_points, map_line
from surgeforce.analysis.report.page import Page, Picture
from surgeforce.analysis.report.raster import outline, view_around
from surgeforce.analysis.report.style import GREY, INK, literal, styled
from surgeforce.analysis.score.gauge_record import HOUR
from surgeforce.analysis.score.skill import PEAKS, QUANTITIES, Pairs, Score, skill
from surgeforce.core.layouts import Stations
from surgeforce.core.rows import plural

MOST_PANELS = 36
_MOST_LABELS = 25
_MOST_DRAWN = 5
_NOT_DRAWN = ("wind_direction", "wind_vector", "peak_time")


@styled
def map_figure(score: Score, name: str, row: int) -> Figure:
    pairs = [at_station for at_station in score.of(name) if skill([at_station], row).n]
    lon, lat = np.array(
        [(at_station.station.lon, at_station.station.lat) for at_station in pairs]
    ).T
    view = view_around(Stations(score.sources[0], (), lon, lat))
    figure = style.new_figure(min(8.4 * view.tallness, 6) + 0.6)
    axes = figure.subplots()
    if mesh := score.mesh and score.mesh():
        axes.plot(*map_line(view, *outline(mesh)), color=GREY, lw=0.7, label="mesh outline")
    for index, track in enumerate(score.tracks):
        axes.plot(*map_line(view, *track), color=INK, lw=1.2, label=None if index else "track")
    biases = np.array([skill([at_station], row).bias for at_station in pairs])
    colours = style.difference_bands(np.abs(biases).max())
    del colours["interpolation"]
    dots = axes.scatter(view.wrap(lon), lat, 80, biases, edgecolors=INK, zorder=3, **colours)
    if len(pairs) <= _MOST_LABELS:
        label_points(axes, view, [at_station.station.id for at_station in pairs], lon, lat)
    frame_map(axes, view, 8)
    axes.set_facecolor("white")
    style.colour_bar(dots, axes, f"bias of {QUANTITIES[name].heading}")
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=2)
    return figure


@styled
def series_figure(score: Score, name: str, rows: Sequence[int]) -> Figure:
    """The stations that vary most, if there are too many for all."""
    pairs = sorted(score.of(name), key=lambda at_station: -np.ptp(at_station.observed))[
        :MOST_PANELS
    ]
    columns = min(len(pairs), 3)
    figure = style.new_figure(-(-len(pairs) // columns) * (1.9 if columns > 1 else 3.2) + 0.6)
    same_times = len({at_station.station.storm for at_station in pairs}) == 1
    grid = style.panels(figure, len(pairs), columns, sharex=same_times, sharey=True)
    for index, (axes, at_station) in enumerate(zip(grid, pairs, strict=True)):
        times, (observed, *modelled) = _with_gaps(at_station)
        marker = "." if at_station.times.size < 4 else ""
        axes.plot(times, observed, ".", color=INK, ms=2.5, label="observed", zorder=3)
        for pen, row in enumerate(rows):
            label = " " + literal(score.names[row])
            axes.plot(times, modelled[row], **style.pen(pen), lw=1.2, marker=marker, label=label)
        axes.set_title(literal(shorten(str(at_station.station), 38, placeholder="…")), fontsize=9)
        axes.set_ylabel("" if index % columns else QUANTITIES[name].heading)
        style.date_axis(axes)
        axes.grid()
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _with_gaps(pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    steps = np.diff(pairs.times)
    gaps = np.flatnonzero(steps > 3 * (np.median(steps) if steps.size else HOUR)) + 1
    values = np.vstack([pairs.observed, pairs.modelled])
    return np.insert(pairs.times, gaps, pairs.times[gaps]), np.insert(values, gaps, np.nan, axis=1)


@styled
def scatter_figure(score: Score, names: Sequence[str], rows: Sequence[int]) -> Figure:
    columns = min(len(names), 3)
    figure = style.new_figure(-(-len(names) // columns) * (3.3 if columns > 2 else 4.4) + 0.5)
    for axes, name in zip(style.panels(figure, len(names), columns), names, strict=True):
        observed = np.hstack([pairs.observed for pairs in score.of(name)])
        modelled = np.hstack([pairs.modelled for pairs in score.of(name)])
        size, alpha = (6, 0.9) if observed.size < 200 else (3, 0.35)
        for pen, row in enumerate(rows):
            look = {"color": style.pen(pen)["color"], "ms": size, "alpha": alpha, "mew": 0}
            label = " " + literal(score.names[row])
            axes.plot(
                observed, modelled[row], "os^Dv"[pen % 5], **look, label=label, zorder=9 - pen
            )
        ends = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(*axes.get_xlim(), *axes.get_ylim())
        axes.plot(ends, ends, color=GREY, lw=1)
        axes.set(xlim=ends, ylim=ends, aspect=1, xlabel="observed", ylabel="modelled")
        axes.set_title(QUANTITIES[name].heading)
        axes.grid()
    if len(rows) > 1:
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def score_page(score: Score) -> Page:
    best = score.ranking[0]
    cards = []
    for name in score.quantities:
        quantity, figures = QUANTITIES[name], skill(score.of(name), best)
        remark = f"bias {quantity.format(figures.bias, '+')}, from {figures.n:,} pairs"
        value = f"{quantity.format(figures.rmse)} {quantity.units}"
        if figures.n:
            cards.append((f"RMSE of {quantity.title}", value, remark))
    stations, _, *ranking = score.tables()
    title = f"{score.names[best]} against the observations"
    lead = (
        f"{plural(len(score.stations), 'station')} could be compared. An error is the model minus "
        "the observation."
    )
    if len(score.names) > 1:
        lead = f"{score.verdict()} {lead} The figures below are those of {score.names[best]}."
        if score.rivals:
            title = "No clear best against the observations"
    return Page(
        title=title,
        lead=lead,
        notices=[*score.warnings, *score.remarks],
        pictures=[*pictures(score, score.ranking[:_MOST_DRAWN], best)],
        rows=score.method,
        cards=cards,
        tables=[*ranking, stations],
    )


def pictures(score: Score, rows: Sequence[int], mapped: int) -> Iterator[Picture]:
    first = score.quantities[0]
    yield Picture(
        "map",
        f"The bias of {QUANTITIES[first].title} at each station",
        f"Red is where {score.names[mapped]} is too high, and blue too low.",
        "A map of the stations, each coloured by its bias.",
        map_figure(score, first, mapped),
    )
    names = [name for name in score.quantities if name not in _NOT_DRAWN]
    if names:
        yield Picture(
            "scatter",
            "Modelled against observed",
            "Each point is one pair. A perfect model would lie on the line.",
            "Scatter plots of modelled against observed values.",
            scatter_figure(score, names, rows),
        )
    for name in (name for name in names if name not in PEAKS):
        too_many = len(score.of(name)) > MOST_PANELS
        some = f" These are the {MOST_PANELS} that vary most." if too_many else ""
        yield Picture(
            name,
            f"The {QUANTITIES[name].title} at each station",
            f"Times are UTC, and only those that were compared are drawn.{some}",
            f"Observed and modelled {QUANTITIES[name].title} against time, a panel a station.",
            series_figure(score, name, rows),
        )
