"""The fields around the storm, heading up, with the sectors of the law."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from surgeforce.analysis.report import style
from surgeforce.analysis.report.snapshots import Patch
from surgeforce.analysis.report.style import INK, literal, styled
from surgeforce.core.layouts import format_place
from surgeforce.core.times import format_time
from surgeforce.drag import Drag
from surgeforce.drag.sectors import northern_azimuth, sector_middle

_MIRRORED = {"left": "right", "right": "left"}
_HALO = [withStroke(linewidth=1.9, foreground=INK, alpha=0.5)]


def sector_name(name: str, southern: bool) -> str:
    """
    >>> sector_name("left front", southern=True)
    'right front'
    """
    return " ".join(_MIRRORED.get(word, word) for word in name.split()) if southern else name


def describe_patch(patch: Patch, drags: Sequence[Drag]) -> str:
    centre = patch.centre
    among = "" if patch.at_peak else ", of the times when the centre is in view"
    text = (
        f"{patch.storm} at {format_time(patch.time)} UTC, when the stress on the target is "
        f"greatest{' under the first scheme' if len(drags) > 1 else ''}{among}. The centre is at "
        f"{format_place(centre.lon, centre.lat)}, moving towards {centre.heading:.0f}° at "
        f"{centre.speed:.1f} m/s, which is up. The run's inputs are sampled all round it, beyond "
        "the target too."
    )
    if any(drag.scheme.sectors for drag in drags):
        mirrored = ", mirrored for a southern storm" if centre.southern else ""
        text += f" White lines separate the law's sectors{mirrored}."
    if np.isnan(_disc(patch.fields[0]["speed"], outside=0)).mean() > 0.01:
        text += " Grey is where there is no wind."
    return text


@styled
def storm_figure(patch: Patch, drag: Drag) -> Figure:
    figure, fields = style.new_figure(4.3), patch.fields[0]
    grid = style.panels(figure, 3, 3, sharey=True)
    shown = (
        ("speed", "Wind", style.SPEED, fields["speed"]),
        ("cd", f"Drag, by {literal(drag.scheme.name)}", style.CD, 1000 * fields["cd"]),
        ("stress", "Stress", style.STRESS, fields["stress"]),
    )
    for axes, (quantity, title, label, image) in zip(grid, shown, strict=True):
        colours = (
            _cd_bands(patch) if quantity == "cd" else style.bands(quantity, 0, np.nanmax(image))
        )
        style.colour_bar(_panel(axes, patch, image, colours, title), axes, label, location="bottom")
    _arrows(grid[0], patch)
    _sectors(grid[1], patch, drag)
    grid[0].set_ylabel("ahead of the centre (km)")
    return figure


@styled
def cd_panels(patch: Patch, drags: Sequence[Drag]) -> Figure:
    columns = 2 if len(drags) in (2, 4) else 3
    figure = style.new_figure(-(-len(drags) // columns) * (8.4 / columns + 0.3) + 0.3)
    grid, colours = style.panels(figure, len(drags), columns, sharey=True), _cd_bands(patch)
    for axes, drag, fields in zip(grid, drags, patch.fields, strict=True):
        drawn = _panel(axes, patch, 1000 * fields["cd"], colours, literal(drag.scheme.name))
        _sectors(axes, patch, drag)
    for axes in grid[::columns]:
        axes.set_ylabel("ahead of the centre (km)")
    style.colour_bar(drawn, grid, style.CD)
    return figure


def _disc(image: np.ndarray, outside: float = np.nan) -> np.ndarray:
    axis = np.linspace(-1, 1, len(image))
    return np.where(np.hypot(axis, axis[:, None]) <= 1, image, outside)


def _cd_bands(patch: Patch) -> dict[str, Any]:
    """Some laws grow without bound towards calm, and the eye must not set the scale."""
    speed = patch.fields[0]["speed"]
    blowing = speed >= min(5, np.nanmax(speed))
    cd = 1000 * np.array([fields["cd"][blowing] for fields in patch.fields])
    return style.bands("cd", cd.min(), cd.max())


def _panel(axes: Axes, patch: Patch, image: np.ndarray, colours: dict[str, Any], title: str) -> Any:
    reach = patch.radius / 1000
    disc = Circle((0, 0), reach, color="#e4e7ea", lw=0, zorder=-1)
    axes.add_patch(disc)
    drawn = axes.imshow(image, extent=(-reach, reach, -reach, reach), **colours)
    drawn.set_clip_path(disc)
    arrow = {"arrowstyle": "-|>", "color": INK, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (0.95, 1.0), (0.95, 0.86), "axes fraction", arrowprops=arrow)
    axes.text(0.92, 0.97, "heading", transform=axes.transAxes, ha="right", fontsize=8)
    axes.set(title=title, xlabel="right of the centre (km)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 3, 5, 10], symmetric=True))
    return drawn


def _arrows(axes: Axes, patch: Patch) -> None:
    fields, every = patch.fields[0], slice(10, None, 20)
    axis = np.linspace(-1, 1, len(fields["speed"]))[every] * patch.radius / 1000
    speed = np.maximum(fields["speed"], 1e-6)
    x, y = (_disc(fields[name] / speed)[every, every] for name in ("rightward", "forward"))
    axes.quiver(axis, axis, x, y, color="white", pivot="middle", scale=22, width=0.005, alpha=0.85)


def _sectors(axes: Axes, patch: Patch, drag: Drag) -> None:
    southern, reach = patch.centre.southern, patch.radius / 1000
    for name, sector in drag.scheme.sectors.items():
        # Mirroring is its own inverse, so this gives the true azimuths.
        angles = np.radians(
            northern_azimuth(np.array([sector[0], sector_middle(sector)]), southern)
        )
        x, y = reach * np.sin(angles), reach * np.cos(angles)
        axes.plot(
            [0, x[0]],
            [0, y[0]],
            color="white",
            lw=1.1,
            path_effects=_HALO,
            scalex=False,
            scaley=False,
        )
        label = sector_name(name, southern).replace(" and ", " and\n")
        font: dict[str, Any] = {"fontsize": 8.5, "bbox": style.LABEL_BOX}
        axes.text(0.78 * x[1], 0.78 * y[1], label, ha="center", va="center", **font)
