"""The figures of ``surgeforce schemes --plot``, ``report`` and ``compare``, for notebooks.

They need the ``plot`` extra. Each is a matplotlib ``Figure``, which a notebook shows and
``savefig`` saves. Nothing is written, and pyplot is not used.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from surgeforce.analysis.report import require_matplotlib
from surgeforce.config import ConfigLike, choose_case, load_cases, load_config
from surgeforce.core.notices import warn_caller
from surgeforce.core.values import as_list
from surgeforce.drag.registry import SchemeLike
from surgeforce.pipeline.executor import no_progress
from surgeforce.pipeline.plan import make_plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from surgeforce.analysis.report.page import Page

__all__ = ["compare", "report", "schemes"]


def schemes(names: SchemeLike | Sequence[SchemeLike] | None = None) -> "Figure":
    """Cd against wind speed, over the observations: for names or functions, or for every scheme."""
    require_matplotlib()
    from surgeforce.analysis.report.charts import scheme_figure

    return scheme_figure(None if names is None else as_list(names))


def report(config: ConfigLike, *, case: str | int | None = None) -> dict[str, "Figure"]:
    """A config's forcing: ``swath``, ``drag``, ``series`` and, with a track, ``storm``.

    ``config`` is a YAML file's path or a dict. Further targets add ``swath_2`` and so on, and a
    target much larger than the storm's path adds ``swath_near``. ``case`` picks one of the
    config's cases, by name or index.
    """
    require_matplotlib()
    from surgeforce.analysis.report.run_report import report_page

    return _figures(report_page(make_plan(load_config(config, case=case)), no_progress))


def compare(
    config: ConfigLike,
    schemes: Sequence[str] | None = None,
    *,
    at: tuple[float, float] | None = None,
    case: str | int | None = None,
) -> dict[str, "Figure"]:
    """Several schemes on a config's inputs: ``drag``, ``swath``, ``difference`` and ``series``.

    The first scheme is the base. A track adds ``storm``, and ``at=(lon, lat)`` adds ``place``.
    Without ``schemes`` it compares the config's cases. With them, ``case`` picks one to vary.
    """
    require_matplotlib()
    from surgeforce.analysis.report.comparison import comparison_page, plan_comparison

    configs = choose_case(load_cases(config), case)
    comparison = plan_comparison(configs, None if schemes is None else as_list(schemes), at)
    return _figures(comparison_page(comparison, no_progress))


def _figures(page: "Page") -> dict[str, "Figure"]:
    warn_caller(page.notices, depth=2)
    return {picture.key: picture.figure for picture in page.pictures}
