"""The page of a comparison of runs: hydrographs, and maps of their greatest levels."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from surgeforce.analysis.compare.runs import NodePeaks, RunComparison, some_of
from surgeforce.analysis.compare.tables import FEW, site_label, tables
from surgeforce.analysis.report import maps, style
from surgeforce.analysis.report.page import Page, Picture
from surgeforce.analysis.report.raster import Raster, View, outline, view_around, whole_view
from surgeforce.analysis.report.style import GREY, INK, literal, styled
from surgeforce.core.layouts import Stations, format_place
from surgeforce.core.rows import Row, plural

_LEVEL = "greatest level (m)"
_MOST_LABELS, _MOST_DOTS = 25, 20_000
# A few nodes that are barely wet can differ by far more than the rest, and would pale the map.
_SCALE_QUANTILE = 0.999
# The maps keep to where the water rises by this share of its greatest rise.
_SURGE_SHARE = 0.35


def runs_page(result: RunComparison) -> Page:
    names = result.names
    lead = f"The peak levels of {some_of(names)}, in metres on the model's own datum."
    if 1 < len(names) <= FEW:
        lead += f" Changes are from {names[0]}."
    return Page(
        title=f"The water in {plural(len(names), 'run')}",
        lead=lead,
        cards=[*_cards(result)],
        tables=tables(result),
        notices=result.notices,
        pictures=[*_pictures(result)],
        rows=[*_rows(result)],
    )


def _cards(result: RunComparison) -> Iterator[tuple[str, str, str]]:
    if len(result.names) <= 4:
        for row, (peak, *place) in result.greatest.items():
            yield result.names[row], f"{peak:.2f} m", f"greatest level, at {format_place(*place)}"
    elif result.greatest:
        peaks = [greatest.peak for greatest in result.greatest.values()]
        for label, pick in (("Lowest", np.min), ("Median", np.median), ("Highest", np.max)):
            yield f"{label} run", f"{pick(peaks):.2f} m", "its greatest level at any node"


def _rows(result: RunComparison) -> Iterator[Row]:
    yield "Runs", [", ".join(result.names)]
    if result.nodes:
        yield "Mesh", [result.nodes.mesh.describe()]
    if result.sources:
        yield "Sites", [f"Levels are from {source}." for source in result.sources]


def _pictures(result: RunComparison) -> Iterator[Picture]:
    if result.nodes:
        yield from _Maps(result, result.nodes).pictures()
    if drawn := [site for site, by_run in result.series.items() if any(by_run)]:
        caption = "A dot marks each run's peak, which may fall between two records."
        if len(result.names) > FEW:
            caption = "Each grey line is a run. Those with the median and highest peaks are marked."
        if len(result.series) < result.sites.size:
            caption += f" These are the sites that are highest in {result.names[0]}."
        yield Picture(
            "hydrographs",
            "The water level at each site",
            f"{caption} A line breaks where the site is dry.",
            "Each run's water level against time, in a panel for each site.",
            hydrographs(result, drawn),
        )


@styled
def hydrographs(result: RunComparison, sites: Sequence[int]) -> Figure:
    columns = min(len(sites), 2 if len(sites) <= 4 else 3)
    figure = style.new_figure(-(-len(sites) // columns) * (2.3 if columns > 1 else 3.6) + 0.6)
    grid, shown = style.panels(figure, len(sites), columns, sharex=True, sharey=True), {}

    def when(row: int, seconds: Any) -> np.ndarray:
        return result.times(row, seconds) if result.dated else np.divide(seconds, 3600)

    for index, (axes, site) in enumerate(zip(grid, sites, strict=True)):
        for row, label, pen in _pens(result, site):
            if series := result.series[site][row]:
                (shown[label],) = axes.plot(when(row, series[0]), series[1], **pen)
            if len(result.names) <= FEW and not np.isnan(second := result.peak_seconds[row, site]):
                axes.plot(when(row, second), result.peaks[row, site], "o", ms=4, c=pen["color"])
        if result.above is not None:
            shown[f"{result.above:g} m"] = axes.axhline(result.above, color=INK, lw=0.8, ls=":")
        axes.set_title(literal(site_label(result, site)[-40:]), fontsize=9)
        axes.set_ylabel("" if index % columns else "water level (m)")
        if result.dated:
            style.date_axis(axes)
        else:
            axes.set_xlabel("hours on the model's clock")
        axes.grid()
    # A label that began with an underscore would be left out.
    labels = [f" {literal(label)}" for label in shown]
    figure.legend(shown.values(), labels, loc="outside lower center", ncols=4)
    return figure


def _pens(result: RunComparison, site: int) -> Iterator[tuple[int, str, dict[str, Any]]]:
    if len(result.names) <= FEW:
        for row, name in enumerate(result.names):
            yield row, name, {**style.pen(row), "lw": 1.4}
        return
    rows = np.flatnonzero(result.covered[:, site])
    rows = rows[np.nan_to_num(result.peaks[rows, site], nan=-np.inf).argsort()].tolist()
    for row in rows:
        yield row, "each run", {"color": GREY, "lw": 0.8, "alpha": 0.7}
    yield rows[len(rows) // 2], "median peak", {"color": style.pen(0)["color"]}
    yield rows[-1], "highest peak", {"color": style.pen(1)["color"]}


class _Maps:
    """Of the part of the mesh where the water rises, with the sites on it."""

    def __init__(self, result: RunComparison, nodes: NodePeaks) -> None:
        self._result, self._nodes = result, nodes
        self._view, self._cropped = self._choose_view()
        self._raster = Raster(self._view, nodes.mesh)
        self._outline = maps.map_line(self._view, *outline(nodes.mesh))

    def _choose_view(self) -> tuple[View, bool]:
        mesh, envelope = self._nodes.mesh, self._nodes.spread.envelope
        whole = whole_view([mesh])
        if np.isnan(envelope).all():
            return whole, False
        calm, top = np.nanquantile(envelope, [0.05, _SCALE_QUANTILE])
        high = np.flatnonzero(envelope >= calm + _SURGE_SHARE * (top - calm))
        lon, lat = whole.wrap(mesh.lon[high]), mesh.lat[high]
        corners = [np.quantile(axis, [0.005, 0.995]) for axis in (lon, lat)]
        near = view_around(Stations(mesh.path, (), *corners))
        return (near, True) if near.area < whole.area / 3 else (whole, False)

    def pictures(self) -> Iterator[Picture]:
        names, spread, above = self._result.names, self._nodes.spread, self._result.above
        cropped = " Only the part where the water rises most is shown." if self._cropped else ""
        if 1 < len(names) <= FEW:
            yield Picture(
                "difference",
                f"Difference in greatest level from {names[0]}",
                f"Red is higher than in {names[0]}, and blue lower. The scale leaves out the "
                f"few most extreme nodes, which the table gives.{cropped}",
                f"Maps of each other run's greatest level minus that of {names[0]}.",
                self._differences(),
            )
        fields = {"envelope": spread.envelope, "median": spread.median}
        caption = "The envelope is the greatest level in any run."
        if len(names) < 3:
            fields = {name: self._nodes.of(row) for row, name in enumerate(names)}
            caption = "The highest that the water stands at each node."
        images = {title: self._raster(values) for title, values in fields.items()}
        low, high = _quantiles(list(images.values()), [1 - _SCALE_QUANTILE, 1])
        yield Picture(
            "level",
            "Greatest level",
            f"{caption} Grey is dry, or off the mesh.{cropped}",
            "Maps of the greatest water level.",
            self._panels(images, style.bands("level", low, high), _LEVEL),
        )
        if above is not None:
            chance = np.where(np.isnan(spread.envelope), np.nan, 100 * spread.chance_above)
            yield Picture(
                "chance",
                f"The chance of passing {above:g} m",
                f"The share of the {len(names):,} runs whose greatest level is above {above:g} m, "
                f"with equal weights.{cropped}",
                f"A map of the share of the runs that pass {above:g} m.",
                self._panels({"": self._raster(chance)}, style.bands("chance", 0, 100), "%"),
            )

    def _differences(self) -> Figure:
        names, first = self._result.names, self._nodes.of(0)
        images, wet_in_one = {}, []
        for row, name in enumerate(names[1:], 1):
            peaks = self._nodes.of(row)
            # Each pixel shows the greatest change within it, whichever way that goes.
            rise, fall = self._raster(peaks - first), self._raster(first - peaks)
            images[f"{name} − {names[0]}"] = np.where(rise >= fall, rise, -fall)
            wet_in_one.append(np.isnan(first).astype(int) - np.isnan(peaks))
        (greatest,) = _quantiles([abs(image) for image in images.values()], [_SCALE_QUANTILE])
        colours = style.difference_bands(greatest)
        return self._panels(images, colours, f"difference in {_LEVEL}", wet_in_one)

    @styled
    def _panels(
        self,
        images: dict[str, np.ndarray],
        colours: dict[str, Any],
        label: str,
        wet_in_one: Sequence[np.ndarray] = (),
    ) -> Figure:
        figure, grid = maps.map_panels(self._view, len(images))
        for index, (axes, (title, image)) in enumerate(zip(grid, images.items(), strict=True)):
            drawn = maps.draw_map(axes, self._view, image, colours, 5)
            axes.plot(*self._outline, color="#4a545f", lw=0.4)
            if wet_in_one:
                self._mark_wet(axes, wet_in_one[index])
            self._mark_sites(axes, labelled=index == 0)
            axes.set_title(literal(title))
        style.colour_bar(drawn, grid, label)
        maps.legend(figure, grid[0])
        return figure

    def _mark_wet(self, axes: Axes, wet: np.ndarray) -> None:
        """``wet`` is 1 at the nodes that only this run wets, and -1 at those of only the first."""
        mesh, first = self._nodes.mesh, literal(self._result.names[0])
        *_, newly_wet, newly_dry = np.max(self._nodes.changes, axis=0)
        for in_any, sign, colour, shape, label in (
            (newly_wet, 1, "#009e73", "^", "wet only in this run"),
            (newly_dry, -1, "#e69f00", "v", f"wet only in {first}"),
        ):
            if in_any:
                nodes = np.flatnonzero(wet == sign)
                nodes = nodes[:: 1 + nodes.size // _MOST_DOTS]
                place = self._view.wrap(mesh.lon[nodes]), mesh.lat[nodes]
                size = 4 if nodes.size < 500 else 2
                axes.plot(*place, shape, color=colour, ms=size, mew=0)
                axes.plot([], [], shape, color=colour, label=label)

    def _mark_sites(self, axes: Axes, labelled: bool) -> None:
        sites = self._result.sites
        seen = np.flatnonzero(self._view.holds(sites.lon, sites.lat))
        lon, lat = self._view.wrap(sites.lon[seen]), sites.lat[seen]
        if 0 < seen.size <= _MOST_LABELS:
            axes.plot(lon, lat, "o", ms=4.5, mfc="white", mec=INK, label="site")
            if labelled:
                maps.label_points(axes, self._view, [sites.ids[site] for site in seen], lon, lat)


def _quantiles(images: Sequence[np.ndarray], shares: Sequence[float]) -> np.ndarray:
    values = np.ravel(images)
    values = values[~np.isnan(values)]
    return np.quantile(values, shares) if values.size else np.zeros(len(shares))
