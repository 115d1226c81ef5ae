"""Pages and pictures of the forcing, computed from a config without writing any of it.

The modules that draw need matplotlib, so they are imported only once it is known to be there.
"""

from collections.abc import Sequence
from pathlib import Path

from surgeforce.analysis.report.page import check_destination, files_of, publish
from surgeforce.config.schema import Config
from surgeforce.core.errors import InputError, import_extra
from surgeforce.core.notices import in_words
from surgeforce.pipeline.executor import Progress
from surgeforce.pipeline.plan import make_plan

__all__ = ["require_matplotlib", "write_comparison", "write_report", "write_scheme_plot"]

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def require_matplotlib() -> None:
    import_extra("matplotlib", "plot", "Drawing")


def write_report(config: Config, path: Path, *, overwrite: bool, progress: Progress) -> None:
    require_matplotlib()
    from surgeforce.analysis.report.page import render
    from surgeforce.analysis.report.run_report import report_page

    plan = make_plan(config)
    check_destination(path, overwrite, files_of(plan))
    publish(path, render(report_page(plan, progress)), overwrite)


def write_comparison(
    configs: Sequence[Config],
    names: Sequence[str] | None,
    path: Path,
    *,
    at: tuple[float, float] | None,
    overwrite: bool,
    progress: Progress,
) -> str:
    """Gives the table, as text for a terminal."""
    require_matplotlib()
    from surgeforce.analysis.report.comparison import comparison_page, plan_comparison
    from surgeforce.analysis.report.page import render

    comparison = plan_comparison(configs, names, at)
    check_destination(path, overwrite, files_of(comparison.plan, [*comparison.cases.values()]))
    page = comparison_page(comparison, progress)
    publish(path, render(page), overwrite)
    warnings = (f"Warning: {warning}" for warning in in_words(page.notices))
    return "\n\n".join(filter(None, [*map(str, page.tables), "\n".join(warnings)]))


def write_scheme_plot(path: Path, names: Sequence[str] | None, *, overwrite: bool) -> None:
    require_matplotlib()
    from surgeforce.analysis.report.charts import scheme_figure
    from surgeforce.analysis.report.style import encode

    if path.suffix.lower() not in _PICTURE_SUFFIXES:
        raise InputError(f"--plot {path}: the name must end in {', '.join(_PICTURE_SUFFIXES)}.")
    check_destination(path, overwrite, {})
    publish(path, encode(scheme_figure(names), path.suffix[1:].lower()), overwrite)
