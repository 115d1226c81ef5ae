"""The report's maps: swaths of peak stress, their differences, and the moment of landfall."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator

from surgeforce.analysis.report import style
from surgeforce.analysis.report.history import StressHistory
from surgeforce.analysis.report.raster import Raster, View, outline, whole_view
from surgeforce.analysis.report.style import INK, literal, styled
from surgeforce.core.layouts import Grid, Mesh, MovingGrid, wrap_longitude
from surgeforce.drag.equivalent import ModelLaw, equivalent_wind
from surgeforce.forcing.stress_law import Arrays
from surgeforce.pipeline.plan import Plan
from surgeforce.resample.depth import sample_depth
from surgeforce.resample.regular import Extent
from surgeforce.storm import Points, Storm

_HALO = [withStroke(linewidth=2.6, foreground="white")]
_MESH_COLOUR = "#0072b2"
_STORM_MARGIN = 4.0
_TRACK_STEP = np.timedelta64(900, "s")
_MOST_NAMES = 8
_MOST_DATES = 8


class Overlays:
    """What is drawn over a field: the storms' tracks, the coast, and the meshes' outlines.

    ``by_panel`` gives each panel's storms, where they are not the plan's.
    """

    def __init__(
        self,
        plan: Plan,
        place: tuple[float, float] | None = None,
        by_panel: Sequence[Sequence[Storm]] = (),
    ) -> None:
        first = plan.cases[0]
        self._bathymetry, self._place = first.case.weather.inputs.bathymetry, place
        candidates = [self._bathymetry, *(writer.request.mesh for writer in first.writers)]
        self._outlines = [
            outline(layout) for layout in dict.fromkeys(candidates) if isinstance(layout, Mesh)
        ]
        self._depths: dict[View, np.ndarray] = {}
        self._tracks = [
            [(storm, storm.times_within(plan.times, _TRACK_STEP)) for storm in storms]
            for storms in by_panel or [plan.forcing.storms]
        ]
        placed = first.case.weather.placed
        pairs = () if by_panel else zip(placed.storms, placed.tracks, strict=True)
        self._moved_from = {storm: track for storm, track in pairs if storm is not track}

    def views(self, history: StressHistory) -> list[View]:
        """The whole target and, if the storms keep to a small part of it, that part."""
        paths = [storm.motion(times)[:2] for tracks in self._tracks for storm, times in tracks]
        lon, lat = np.hstack([np.empty((2, 0)), *paths])
        middle = lon[lon.size // 2] if lon.size else history.statistics.peaks["stress"].lon
        whole = whole_view([history.layout], middle)
        seen = whole.holds(lon, lat)
        if not seen.any():
            return [whole]
        lon, lat, box = whole.wrap(lon[seen]), lat[seen], whole.extent
        near = Extent(
            max(lon.min() - _STORM_MARGIN * whole.aspect, box.west),
            min(lon.max() + _STORM_MARGIN * whole.aspect, box.east),
            max(lat.min() - _STORM_MARGIN, box.south),
            min(lat.max() + _STORM_MARGIN, box.north),
        )
        return [whole, View(near)] if View(near).area < whole.area / 3 else [whole]

    def draw(self, axes: Axes, view: View, labelled: bool = True, panel: int = 0) -> None:
        self._coast(axes, view)
        for lon, lat in self._outlines:
            if view.holds(lon, lat).any():
                axes.plot(
                    *map_line(view, lon, lat), color=_MESH_COLOUR, lw=0.7, label="mesh outline"
                )
        tracks = self._tracks[panel]
        for storm, times in tracks:
            named = labelled and len(tracks) <= _MOST_NAMES
            label = "track"
            if track := self._moved_from.get(storm):
                path, label = map_line(view, *track.motion(times)[:2]), "centre in the wind"
                axes.plot(*path, color=INK, lw=1, ls="--", path_effects=_HALO, label="track")
            _draw_track(axes, view, storm, times, label, named, dated=named and len(tracks) < 3)
        if self._place:
            _mark(axes, view, *self._place, "D", 6, "the place")

    def _coast(self, axes: Axes, view: View) -> None:
        bathymetry = self._bathymetry
        if bathymetry is None or isinstance(bathymetry, Mesh):
            return
        if view not in self._depths:
            depth = sample_depth(bathymetry, Points.of(view.grid))
            self._depths[view] = depth.reshape(view.grid.shape)
        depth = self._depths[view]
        if (depth < 0).any() and (depth > 0).any():
            axes.contour(view.grid.lon, view.grid.lat, depth, [0], colors="#4a545f", linewidths=0.7)
            axes.plot([], [], color="#4a545f", lw=0.7, label="coast (zero depth)")


def map_line(view: View, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A line that is broken where it leaves one side of the world for the other."""
    lon = view.wrap(lon)
    jumps = np.flatnonzero(np.abs(np.diff(lon)) > 180) + 1
    return np.insert(lon, jumps, np.nan), np.insert(lat, jumps, np.nan)


def _draw_track(
    axes: Axes, view: View, storm: Storm, times: np.ndarray, label: str, named: bool, dated: bool
) -> None:
    lon, lat, *_ = storm.motion(times)
    seen = np.flatnonzero(view.holds(lon, lat))
    if not seen.size:
        return
    days = np.unique(times.astype("datetime64[D]")).astype("datetime64[s]")
    days = days[(days >= times[0]) & view.holds(*storm.motion(days)[:2])]
    x, y, *_ = storm.motion(days)
    dots: dict[str, Any] = {"marker": "o", "ms": 4.5, "mfc": "white", "mec": INK, "ls": ""}
    if times.size == 1:
        axes.plot(view.wrap(lon), lat, **dots, label="centre")
    else:
        axes.plot(*map_line(view, lon, lat), color=INK, lw=1.2, path_effects=_HALO, label=label)
        axes.plot(view.wrap(x), y, **dots, label="centre at 00:00 UTC" if days.size else None)
    last, room = (np.inf, np.inf), (view.extent.east - view.extent.west) / _MOST_DATES
    for day, place in zip(days, zip(view.wrap(x), y, strict=True), strict=True):
        if dated and np.hypot(place[0] - last[0], 3 * (place[1] - last[1])) > room:
            _write(axes, view, f"{day.item().day} {day.item():%b}", *place, rise=2)
            last = place
    if named:
        start = float(view.wrap(lon[seen[0]])), lat[seen[0]]
        _write(axes, view, literal(storm.name[:40]), *start, rise=-12, weight="bold")


def _write(
    axes: Axes, view: View, text: str, lon: float, lat: float, rise: float, **font: Any
) -> None:
    """A label beside a place. Given room it goes on a poleward storm's weak side, off the peak."""
    west, east, south, north = view.extent
    across = (lon - west) / (east - west)
    side = 1 if across < 0.15 else -1
    height = (lat - south) / (north - south)
    rise += 18 * (height < 0.04) - 12 * (height > 0.96)
    label = axes.annotate(
        text,
        (lon, lat),
        (7 * side, rise),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        fontsize=8.5,
        bbox=style.LABEL_BOX,
        **font,
    )
    label.set_in_layout(False)


def _mark(
    axes: Axes, view: View, lon: float, lat: float, shape: str, size: int, label: str
) -> None:
    if view.holds(lon, lat):
        colours: dict[str, Any] = {"mfc": "#56e0e9", "mec": INK, "mew": 0.7}
        axes.plot(view.wrap(lon), lat, shape, ms=size, label=label, zorder=5, **colours)


def _degrees(value: float, sides: str) -> str:
    value = round(value, 6)
    return f"{abs(value):g}°{'' if abs(value) in (0, 180) else sides[value > 0]}"


def draw_map(axes: Axes, view: View, image: np.ndarray, colours: dict[str, Any], ticks: int) -> Any:
    drawn = axes.imshow(image, extent=view.extent, **colours)
    frame_map(axes, view, ticks)
    return drawn


def map_panels(view: View, count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2 if count == 4 or view.tallness < 0.7 else 3)
    height = min(8.4 / columns * view.tallness, 4.8) + 0.45
    figure = style.new_figure(-(-count // columns) * height + 0.6)
    return figure, style.panels(figure, count, columns, sharex=True, sharey=True)


def label_points(
    axes: Axes, view: View, texts: Sequence[str], lon: np.ndarray, lat: np.ndarray
) -> None:
    """Any label that would lie on an earlier one is left out."""
    room = (view.extent.east - view.extent.west) * np.array([0.08, 0.02])
    labelled: list[np.ndarray] = []
    for text, place in zip(texts, np.column_stack([view.wrap(lon), lat]), strict=True):
        if all((abs(place - other) > room).any() for other in labelled):
            look: dict[str, Any] = {"fontsize": 8, "path_effects": _HALO, "clip_on": True}
            axes.annotate(literal(text[:20]), place, (7, -3), textcoords="offset points", **look)
            labelled.append(place)


def frame_map(axes: Axes, view: View, ticks: int) -> None:
    axes.set_aspect(view.aspect)
    axes.set(xlim=view.extent[:2], ylim=view.extent[2:], facecolor="#e4e7ea")
    axes.spines[:].set_visible(True)
    wide = view.extent.east - view.extent.west > 150
    for axis, count in ((axes.xaxis, ticks / max(view.tallness, 1)), (axes.yaxis, 6)):
        steps = [1, 3, 6, 10] if wide else [1, 2, 5, 10]
        axis.set_major_locator(MaxNLocator(max(round(count), 2), steps=steps))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda lon, _: _degrees(float(wrap_longitude(lon)), "WE"))
    )
    axes.yaxis.set_major_formatter(FuncFormatter(lambda lat, _: _degrees(float(lat), "SN")))


def legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if entries:
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=min(len(entries), 6)
        )


def _greatest(images: Sequence[np.ndarray]) -> float:
    return float(np.fmax.reduce(np.abs(images), axis=None, initial=0))


def _stress_bands(images: Sequence[np.ndarray]) -> dict[str, Any]:
    """From zero, unless the target is so small that all of it meets much the same stress."""
    high = _greatest(images)
    low = float(np.fmin.reduce(images, axis=None, initial=high))
    return style.bands("stress", low if low > high / 3 else 0, high)


@styled
def swath_figure(history: StressHistory, view: View, scenery: Overlays) -> Figure:
    figure = style.new_figure(min(8.4 * view.tallness, 6.2) + 0.8)
    axes, image = figure.subplots(), Raster(view, history.layout)(history.swath)
    for nest in history.nests:
        np.fmax(image, Raster(view, nest.layout)(nest.swath) + 0 * image, out=image)
    drawn = draw_map(axes, view, image, _stress_bands([image]), 8)
    scenery.draw(axes, view)
    peak = history.statistics.peaks["stress"]
    _mark(axes, view, peak.lon, peak.lat, "*", 12, f"peak, {peak.value:.2f} Pa")
    style.colour_bar(drawn, axes, f"peak {style.STRESS}")
    legend(figure, axes)
    return figure


@styled
def swath_panels(
    names: Sequence[str], histories: Sequence[StressHistory], view: View, scenery: Overlays
) -> tuple[Figure, Figure]:
    """Each scheme's swath on one scale, and each later one's difference from the first."""
    raster = Raster(view, histories[0].layout)
    images = [raster(history.swath) for history in histories]
    changes = [image - images[0] for image in images[1:]]

    def draw(titles: Sequence[str], fields: list[np.ndarray], colours: Any, label: str) -> Figure:
        figure, grid = map_panels(view, len(fields))
        # Counted from the end, since the differences have no panel for the first run.
        for panel, (axes, title, field) in enumerate(
            zip(grid, titles, fields, strict=True), -len(fields)
        ):
            drawn = draw_map(axes, view, field, colours, 5 if len(fields) < 3 else 4)
            scenery.draw(axes, view, labelled=axes is grid[0], panel=panel)
            axes.set_title(literal(title))
        style.colour_bar(drawn, grid, label)
        legend(figure, grid[0])
        return figure

    return (
        draw(names, images, _stress_bands(images), f"peak {style.STRESS}"),
        draw(
            [f"{name} − {names[0]}" for name in names[1:]],
            changes,
            style.difference_bands(_greatest(changes)),
            f"difference in peak {style.STRESS}",
        ),
    )


_ARROW_SPACING = 14


def _one_map(view: View) -> tuple[Figure, Axes]:
    figure = style.new_figure(min(8.4 * view.tallness, 5.6) + 0.8)
    return figure, figure.subplots()


def _image_peak(image: np.ndarray) -> float:
    return float(np.fmax.reduce(image, axis=None, initial=0))


@styled
def stress_figure(fields: Arrays, view: View, scenery: Overlays) -> Figure:
    (figure, axes), stress = _one_map(view), np.hypot(fields["taux"], fields["tauy"])
    drawn = draw_map(axes, view, stress, style.bands("stress", 0, _image_peak(stress)), 8)
    some = (slice(_ARROW_SPACING // 2, None, _ARROW_SPACING),) * 2
    size = np.where(stress > 0, stress, np.nan)[some]
    axes.quiver(
        view.wrap(fields["lon"][some]),
        fields["lat"][some],
        fields["taux"][some] / size,
        fields["tauy"][some] / size,
        color=np.where(size.ravel() > _image_peak(stress) / 2.5, "white", INK),
        pivot="middle",
        scale=46,
        width=0.002,
        alpha=0.8,
    )
    scenery.draw(axes, view)
    style.colour_bar(drawn, axes, style.STRESS)
    legend(figure, axes)
    return figure


@styled
def pressure_figure(fields: Arrays, view: View, scenery: Overlays) -> Figure:
    (figure, axes), pressure = _one_map(view), fields["msl"] / 100
    colours = style.bands("pressure", np.nanmin(pressure), np.nanmax(pressure))
    drawn = draw_map(axes, view, pressure, colours, 8)
    scenery.draw(axes, view)
    style.colour_bar(drawn, axes, style.PRESSURE)
    legend(figure, axes)
    return figure


def wind_speeds(fields: Arrays, law: ModelLaw, by_ustar: bool) -> list[np.ndarray]:
    """Images of the real wind's speed, and of the equivalent wind's."""
    real = np.hypot(fields["u10"], fields["v10"])
    taux, tauy, ustar = (np.nan_to_num(fields[name]).ravel() for name in ("taux", "tauy", "ustar"))
    equivalent = np.hypot(*equivalent_wind(law, taux, tauy, ustar if by_ustar else None))
    return [real, equivalent.reshape(real.shape) + 0 * real]


@styled
def winds_figure(speeds: Sequence[np.ndarray], view: View, scenery: Overlays) -> Figure:
    figure = style.new_figure(4.2 * view.tallness + 1.1)
    grid = style.panels(figure, 2, 2, sharey=True)
    colours = style.bands("speed", 0, max(map(_image_peak, speeds)))
    for axes, name, speed in zip(grid, ("Real", "Equivalent"), speeds, strict=True):
        drawn = draw_map(axes, view, speed, colours, 5)
        scenery.draw(axes, view, labelled=False)
        axes.set_title(f"{name} wind, up to {_image_peak(speed):.1f} m/s")
    style.colour_bar(drawn, grid, style.SPEED)
    return figure


@styled
def nests_figure(grids: Sequence[Grid], time: np.datetime64, scenery: Overlays) -> Figure:
    """A moving nest is drawn at its record nearest to the time, and faintly at its two ends."""
    boxes = [_places(grid, time) for grid in grids]
    every, middle = [box for places in boxes for box in places], float(grids[0].lon.mean())
    view, near = whole_view(every, middle), whole_view(every[1:], middle)
    west, east, south, north = near.extent
    if north - south < (view.extent.north - view.extent.south) / 3:
        margin = (north - south) / 4
        view = View(Extent(west - 2 * margin, east + 2 * margin, south - margin, north + margin))
    figure, axes = _one_map(view)
    frame_map(axes, view, 8)
    axes.set_facecolor("white")
    scenery.draw(axes, view)
    spacings = list(dict.fromkeys(f"{grid.spacing:.4g}°" for grid in grids))
    for grid, (now, *ends) in zip(grids, boxes, strict=True):
        spacing = f"{grid.spacing:.4g}°"
        colour = style.pen(1 + spacings.index(spacing))["color"]
        for place, faint in ((now, False), *((end, True) for end in ends)):
            west = float(view.wrap(place.lon.mean())) - np.ptp(place.lon) / 2
            box = (west, place.lat[0]), np.ptp(place.lon), np.ptp(place.lat)
            look = {"ls": ":", "lw": 0.8} if faint else {"lw": 1.6, "label": f"{spacing} grid"}
            axes.add_patch(Rectangle(*box, fill=False, ec=colour)).set(**look)
    legend(figure, axes)
    return figure


def _places(grid: Grid, time: np.datetime64) -> list[Grid]:
    if not isinstance(grid, MovingGrid):
        return [grid]
    return [grid.at(grid.times[record]) for record in (abs(grid.times - time).argmin(), 0, -1)]
