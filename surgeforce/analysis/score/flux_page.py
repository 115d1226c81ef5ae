"""The page of a score against measured stress."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from surgeforce.analysis.report import style
from surgeforce.analysis.report.page import Page, Picture
from surgeforce.analysis.report.style import GREY, INK, literal, styled
from surgeforce.analysis.score.fluxes import FluxScore, percent
from surgeforce.drag import Conditions

_MOST_DRAWN = 7
_BIN_WIDTH = 2.0
_FEWEST_IN_A_BIN = 5
_HURRICANE_WIND = 60.0


def _binned(speed: np.ndarray, cd: np.ndarray) -> np.ndarray:
    """Rows of each bin's median speed, and of the three quartiles of its 1000 × Cd."""
    known = ~np.isnan(cd)
    bins = speed // _BIN_WIDTH
    members = (known & (bins == number) for number in np.unique(bins))
    columns = [
        [np.median(speed[within]), *np.quantile(1000 * cd[within], [0.25, 0.5, 0.75])]
        for within in members
        if within.sum() >= _FEWEST_IN_A_BIN
    ]
    return np.reshape(columns, (-1, 4)).T


def _draw(axes: Axes, score: FluxScore, last: float) -> None:
    dots: dict[str, Any] = {"color": GREY, "ms": 3, "mew": 0, "alpha": 0.5, "rasterized": True}
    axes.plot(score.speed, 1000 * score.cd, "o", **dots, label="measured")
    speed, lower, median, upper = _binned(score.speed, score.cd)
    bars: dict[str, Any] = {"fmt": "o", "color": INK, "ms": 4, "lw": 1.2, "zorder": 9}
    spread = median - lower, upper - median
    axes.errorbar(speed, median, spread, **bars, label="their median and middle half")
    curve = np.linspace(score.speed.min(), last, 200)
    for pen, (name, law) in enumerate([*score.laws.items()][:_MOST_DRAWN]):
        if law.drag.needs:
            along, _, cd, _ = _binned(score.speed, law.cd)
        else:
            along, cd = curve, 1000 * law.drag(Conditions(curve)).cd
        axes.plot(along, cd, **style.pen(pen), lw=1.5, label=" " + literal(name))
    axes.set(xlabel=style.SPEED, xlim=(max(score.speed.min() - 1, 0), last))
    axes.grid()


@styled
def flux_figure(score: FluxScore) -> Figure:
    figure = style.new_figure(5)
    near, wide = style.panels(figure, 2, 2)
    end = float(score.speed.max())
    last = max(_HURRICANE_WIND, end + 10)
    _draw(near, score, end + 1)
    _draw(wide, score, last)
    top = 2000 * float(np.quantile(score.cd, 0.75))
    near.set(ylabel=style.CD, ylim=(0, top))
    near.set_title("Within the data")
    wide.set_ylim(0, max(top, 5))
    wide.set_title("Up to a hurricane's wind")
    wide.axvspan(end, last, color=GREY, alpha=0.15, lw=0)
    above = wide.get_xaxis_transform()
    wide.text(end + 1, 0.03, f"no data above {end:.1f} m/s", transform=above, bbox=style.LABEL_BOX)
    figure.legend(*near.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def flux_page(score: FluxScore) -> Page:
    best, law = next(iter(score.laws.items()))
    caption = (
        "A law that takes more than the wind is drawn as its median over the rows in each "
        f"{_BIN_WIDTH:g} m/s. Outliers may lie above the frame."
    )
    if len(score.laws) > _MOST_DRAWN:
        caption += f" These are the first {_MOST_DRAWN} laws of the table."
    alt = "Measured drag coefficients against wind speed, with each law's curve."
    figures = law.figures
    return Page(
        title=f"Drag laws against {score.path.name}",
        lead=score.limit,
        notices=score.warnings,
        pictures=[Picture("cd", "Cd against wind speed", caption, alt, flux_figure(score))],
        rows=score.rows(),
        cards=[
            ("Closest law", best, f"a median error of {percent(figures['median_error'])}"),
            ("Measurements", f"{score.speed.size:,}", f"from {score.speed.min():.1f} m/s up"),
            ("Strongest wind", f"{score.speed.max():.1f} m/s", "where the data end"),
        ],
        tables=[score.table()],
    )
