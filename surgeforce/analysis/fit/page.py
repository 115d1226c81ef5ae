"""The page of a fit."""

import numpy as np
from matplotlib.figure import Figure

from surgeforce.analysis.fit.result import ABSORBS, FITTED, LEFT_OUT, START, Fit
from surgeforce.analysis.report import style
from surgeforce.analysis.report.page import Page, Picture
from surgeforce.analysis.score.page import pictures
from surgeforce.analysis.score.skill import QUANTITIES
from surgeforce.drag import SCHEMES, Conditions, Drag

# These published laws are named in the picture. The other laws of speed alone are drawn pale.
_NAMED = {"garratt1977": "--", "zijlema2012": "-.", "peng_li2015": ":"}


def fit_page(fit: Fit) -> Page:
    what = f"RMSE of {QUANTITIES[fit.score.quantities[0]].title}"
    law = Picture(
        "law",
        "The fitted law among the published ones",
        f"The band is two standard errors either side. {fit.describe_unseen()}",
        "The drag coefficient against wind speed, as fitted and as published.",
        law_figure(fit),
    )
    return Page(
        title="A drag law fitted to your gauges",
        lead=ABSORBS,
        notices=[*fit.notices, *fit.score.remarks],
        pictures=[law, *pictures(fit.score, [FITTED, START, LEFT_OUT], FITTED)],
        rows=[row for row in fit.rows() if row[0] != "Left out"],
        cards=[
            (fit.score.names[row].capitalize(), f"{fit.rmse(row):.2f} m", what)
            for row in (START, FITTED, LEFT_OUT)
            if not np.isnan(fit.rmse(row))
        ],
        tables=fit.tables()[::-1],
    )


@style.styled
def law_figure(fit: Fit) -> Figure:
    figure = style.new_figure(5.2)
    axes, speeds = figure.subplots(), fit.speeds
    top = min(max(fit.peak_speed + 15, 45), speeds[-1])
    for index, (low, high) in enumerate(fit.unseen):
        label = None if index else "the gauges tell nothing"
        axes.axvspan(low, min(high, top), color="#f3e9d2", lw=0, zorder=0, label=label)
    for name, scheme in SCHEMES.items():
        if scheme.family == "wind" and not any(
            option.required for option in scheme.options.values()
        ):
            cd = 1000 * Drag(name).survey(Conditions(speeds)).cd
            if name in _NAMED:
                axes.plot(speeds, cd, _NAMED[name], color="#59626d", lw=1.1, label=name)
            else:
                axes.plot(speeds, cd, color="#d3d8dd", lw=0.8, zorder=1)
    axes.plot([], [], color="#d3d8dd", lw=0.8, label="other published laws")
    fitted, start, _, parabola = (style.pen(index)["color"] for index in range(4))
    axes.plot(speeds, 1000 * fit.start, color=start, label="starting law")
    met = speeds <= fit.peak_speed
    axes.plot(
        speeds[met], 1000 * fit.parabola[met], color=parabola, lw=1.3, label="fitted parabola"
    )
    axes.fill_between(speeds, 1000 * fit.low, 1000 * fit.high, color=fitted, alpha=0.2, lw=0)
    axes.plot(speeds, 1000 * fit.cd, color=fitted, lw=2.6, label="fitted law")
    axes.axvline(fit.peak_speed, color=style.INK, lw=0.8, label="strongest wind")
    highest = 1000 * max(fit.start[speeds >= 5].max(), fit.high[speeds >= 5].max())
    axes.set(xlabel=style.SPEED, ylabel=style.CD, xlim=(0, top), ylim=(0, min(1.15 * highest, 7)))
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    return figure
