"""The look that all figures share."""

import functools
import io
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

P = ParamSpec("P")
T = TypeVar("T")

WIDTH = 10.0
INK, GREY = "#1c2530", "#8a929c"
SPEED, CD, STRESS = "10-m wind speed (m/s)", "1000 × Cd", "stress (Pa)"
PRESSURE = "sea-level pressure (hPa)"
LABEL_BOX = {"boxstyle": "round,pad=0.15", "fc": "white", "lw": 0, "alpha": 0.85}
# Perceptually even, and in order of lightness, so that they survive colour blindness and print.
COLOUR_MAPS = {
    "speed": "cividis",
    "cd": "viridis",
    "stress": "magma_r",
    "pressure": "YlGnBu_r",
    "level": "YlGnBu",
    "chance": "magma_r",
    "difference": "RdBu_r",
}
# Okabe and Ito's colours, without the yellow that is lost on white.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_NUDGE = 1e-5
_DASHES = ("-", "--", "-.", ":")
_SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.8,
    "figure.constrained_layout.w_pad": 0.08,
    "image.origin": "lower",
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("xtick.color", "ytick.color"), GREY),
}


class _ShownFigure(Figure):
    """A notebook shows this by itself, as it does not a plain figure made without pyplot."""

    def _repr_png_(self) -> bytes:
        return encode(self, dpi=100)


def styled(draw: Callable[P, T]) -> Callable[P, T]:
    """Draw in our style, whatever the user's matplotlibrc says, and leave theirs as it was."""

    @functools.wraps(draw)
    def within(*arguments: P.args, **keywords: P.kwargs) -> T:
        with mpl.style.context(["default", _SETTINGS]):
            return draw(*arguments, **keywords)

    return within


def new_figure(height: float) -> Figure:
    return _ShownFigure(figsize=(WIDTH, height), layout="compressed")


def panels(figure: Figure, count: int, columns: int, **sharing: Any) -> list[Axes]:
    axes = [*figure.subplots(-(-count // columns), columns, squeeze=False, **sharing).flat]
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def date_axis(axes: Axes) -> None:
    """Dates along the bottom of a small panel."""
    locator = AutoDateLocator(minticks=2, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.tick_params(labelbottom=True, labelsize=8)
    axes.xaxis.get_offset_text().set_fontsize(7)


@styled
def encode(figure: Figure, kind: str = "png", dpi: int = 150, **options: Any) -> bytes:
    stream = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks is still whole in the page's own text.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=dpi, bbox_inches="tight", **options)
    return stream.getvalue()


def literal(text: str) -> str:
    """Users' text, which matplotlib must not take for mathematics."""
    return text.replace("$", r"\$")


def pen(index: int) -> dict[str, Any]:
    """Lines differ in their dashes too, so that one which lies on another still shows."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def bands(quantity: str, low: float, high: float) -> dict[str, Any]:
    """Colours in round steps, which are easier to read off than a smooth scale."""
    levels = MaxNLocator(20, steps=[1, 2, 5, 10]).tick_values(low, max(high, low + 0.01))
    # A law's plateau often lies on a round value, and rounding would speckle it in two colours.
    return _banded(quantity, np.asarray(levels) - _NUDGE)


def difference_bands(greatest: float) -> dict[str, Any]:
    """The same either side of zero, which lies in the middle of a white band."""
    steps = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, max(greatest, 0.01))
    side = np.array([steps[1] / 4, *steps[1:]])
    return _banded("difference", np.concatenate([-side[::-1], side]))


def _banded(quantity: str, levels: np.ndarray) -> dict[str, Any]:
    colours = mpl.colormaps[COLOUR_MAPS[quantity]]
    return {"cmap": colours, "norm": BoundaryNorm(levels, colours.N), "interpolation": "nearest"}


def colour_bar(image: Any, axes: Axes | list[Axes], label: str, **placing: Any) -> None:
    levels, slack = image.norm.boundaries, 2 * _NUDGE
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(levels[0], levels[-1])
    placing = {"pad": 0.02, "aspect": max(5 * image.figure.get_figheight(), 24), **placing}
    bar = image.figure.colorbar(
        image, ax=axes, label=label, spacing="proportional", format="%g", **placing
    )
    bar.set_ticks([tick for tick in ticks if levels[0] - slack <= tick <= levels[-1] + slack])
    bar.minorticks_off()
    bar.outline.set_visible(False)
