"""`run`, `score` and `fit`, from Python and for the command line."""

import os
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from surgeforce.analysis.fit.result import FITTED_FILE, PAGE_FILE, Fit, fit_law
from surgeforce.analysis.fit.trials import Trials, read_manifest, write_trials
from surgeforce.analysis.report import require_matplotlib
from surgeforce.analysis.report.page import check_destination, publish
from surgeforce.analysis.score.buoys import open_cases, score_forcing
from surgeforce.analysis.score.fluxes import FluxScore, score_fluxes
from surgeforce.analysis.score.runs import score_runs
from surgeforce.analysis.score.skill import Score
from surgeforce.config import ConfigLike, choose_case, load_cases
from surgeforce.config.document import Change, parse_yaml
from surgeforce.config.schema import Config
from surgeforce.core.errors import InputError
from surgeforce.core.notices import warn_caller
from surgeforce.core.values import as_list
from surgeforce.drag.registry import SchemeLike
from surgeforce.io.netcdf import close_files
from surgeforce.io.paths import Paths, find_files
from surgeforce.io.text import read_text
from surgeforce.pipeline.executor import Progress, no_progress
from surgeforce.pipeline.provenance import input_files
from surgeforce.pipeline.runner import run_cases
from surgeforce.pipeline.study import require_no_failure
from surgeforce.pipeline.summary import Summary


def run(
    config: ConfigLike,
    *,
    overwrite: bool = False,
    resume: bool = False,
    dry_run: bool = False,
    case: str | int | None = None,
) -> Summary:
    """Do what ``surgeforce run`` does, and return its summary, which holds the warnings too.

    It raises ``RuntimeError`` when the machine stops it, as on a full disk. A bad event in a
    catalogue raises ``InputError`` once the others are written. With
    ``scheduler: processes``, a script must call it under ``if __name__ == "__main__"``.

    Args:
        config: A YAML file's path, or a dict. A dict's paths start from the working folder.
        overwrite: Replace outputs that exist, once the new ones are whole.
        resume: Go on with a run that was stopped.
        dry_run: Check and plan, and write nothing.
        case: The name or index of one case, or a range such as "0:100". By default all are run.
    """
    summary = run_cases(
        load_cases(config), case=case, overwrite=overwrite, resume=resume, dry_run=dry_run
    )
    require_no_failure(summary)
    return summary


# A config, or one or several folders.
Subject = ConfigLike | Paths


def score(
    what: Subject | None = None,
    *,
    buoys: Paths | None = None,
    gauges: Paths | None = None,
    fluxes: str | Path | None = None,
    within: float | None = None,
    case: str | int | None = None,
    schemes: Sequence[SchemeLike] | None = None,
    min_wind: float | None = None,
    output: str | Path | None = None,
    overwrite: bool = False,
) -> Score | FluxScore:
    """Score a config against ``buoys``, model runs against ``gauges``, or laws against ``fluxes``.

    ``within`` keeps to the hours when a buoy is within so many km of the storm, and ``case`` to
    one of a config's cases. ``fluxes`` is a table of measured stress, and needs no ``what``: it
    scores ``schemes``, or else every law that it can, in winds from ``min_wind`` (10 m/s) up.
    ``output`` is an HTML page to write. The result prints as the command does, and ``as_dict()``
    gives its JSON.
    """
    asked = ScoreRequest(what, buoys, gauges, fluxes, within, case, schemes, min_wind)
    result = make_score(asked, output, overwrite)
    warn_caller(result.warnings)
    return result


class ScoreRequest(NamedTuple):
    """The arguments of ``score``, and the command's ``--set``."""

    what: Subject | None
    buoys: Paths | None
    gauges: Paths | None
    fluxes: str | Path | None
    within: float | None
    case: str | int | None
    schemes: Sequence[SchemeLike] | None
    min_wind: float | None
    overrides: Sequence[str] = ()


def make_score(
    asked: ScoreRequest,
    output: str | Path | None,
    overwrite: bool,
    progress: Progress = no_progress,
) -> Score | FluxScore:
    page = None if output is None else Path(output).expanduser()
    if page:
        require_matplotlib()
        check_destination(page, overwrite, {})
    result, inputs = _score(asked, progress)
    if page:
        from surgeforce.analysis.report.page import render
        from surgeforce.analysis.score.flux_page import flux_page
        from surgeforce.analysis.score.page import score_page

        taken = {path.resolve(): "an input of this score" for path in [*inputs, *result.sources]}
        check_destination(page, overwrite, taken)
        content = flux_page(result) if isinstance(result, FluxScore) else score_page(result)
        publish(page, render(content), overwrite)
    return result


def _score(asked: ScoreRequest, progress: Progress) -> tuple[Score | FluxScore, list[Path]]:
    """With the files that it read besides the observations."""
    what, buoys, gauges, fluxes, within, case, schemes, min_wind, overrides = asked
    if sum(kind is not None for kind in (buoys, gauges, fluxes)) != 1:
        raise InputError(
            "Give either --buoys to score a config, --gauges to score runs, or --fluxes to score "
            "drag laws."
        )
    for_buoys = (within, case) != (None, None) or overrides or isinstance(what, Mapping)
    if fluxes is not None:
        if what is not None or for_buoys:
            raise InputError(
                "--fluxes scores drag laws by themselves, and takes no config, run, --set, --case "
                "or --within. Choose the laws with --schemes."
            )
        if isinstance(schemes, str):
            schemes = schemes.replace(",", " ").split()
        return score_fluxes(fluxes, None if schemes is None else as_list(schemes), min_wind), []
    if schemes is not None or min_wind is not None:
        raise InputError("--schemes and --min-wind go with --fluxes.")
    if what is None:
        raise InputError("Say what to score: a config for --buoys, or runs' folders for --gauges.")
    if gauges is not None:
        if for_buoys:
            raise InputError("A config, --set, --case and --within go with --buoys, not --gauges.")
        return score_runs(folders_in_order(what, "run"), gauges), []
    assert buoys is not None
    config = one_config(what, "--buoys scores one config. Give runs with --gauges.")
    try:
        cases = open_cases(choose_case(load_cases(config, overrides, writes=False), case))
        result = score_forcing(cases, buoys, within, progress)
    finally:
        close_files()
    inputs = [path for opened in cases.values() for _, path in input_files(opened)]
    return result, inputs if isinstance(config, Mapping) else [*inputs, Path(config)]


def one_config(what: Subject, rule: str) -> ConfigLike:
    first, *others = as_list(what) or [None]
    if others or not isinstance(first, Mapping | str | os.PathLike):
        raise InputError(rule)
    if not isinstance(first, Mapping) and Path(first).is_dir():
        raise InputError(f"{first} is a folder. {rule}")
    return first


def folders_in_order(what: Subject, kind: str) -> list[Path]:
    found = (find_files(pattern, kind) for pattern in as_list(what) or [[]])
    return list({path.resolve(): path for paths in found for path in paths}.values())


def fit(
    what: Subject,
    output: str | Path | None = None,
    *,
    gauges: Paths | None = None,
    overwrite: bool = False,
    resume: bool = False,
) -> Trials | Fit:
    """Fit a drag law to tide gauges, in two steps with the model's runs between them.

    ``fit(config, folder)`` writes the trials, and gives their ``folders``.
    ``fit(folder, gauges=path)`` writes fitted.yaml and fit.html there, and gives the law, whose
    ``drag`` is a config's section. It takes a list of folders too, for several storms.
    """
    result = make_fit(what, output, gauges, overwrite, resume)
    warn_caller(result.notices)
    return result


def make_fit(
    what: Subject,
    output: str | Path | None,
    gauges: Paths | None,
    overwrite: bool,
    resume: bool,
    overrides: Sequence[str] = (),
    progress: Progress = no_progress,
) -> Trials | Fit:
    folder = None if output is None else Path(output).expanduser()
    if gauges is not None:
        if overrides or resume or isinstance(what, Mapping):
            raise InputError("--gauges takes the trials' folder, and no config, --set or --resume.")
        folders = folders_in_order(what, "trials")
        return _fit(folders, gauges, folder or folders[0], overwrite)
    if folder is None:
        raise InputError(
            "Give -o DIR to write the trials or, once the model has run in them, --gauges PATH."
        )
    first, *others = as_list(what) or [None]
    if not others and isinstance(first, str | Path) and Path(first).is_dir():
        storms, overrides = _next_round(Path(first), folder, overrides)
    else:
        rule = "Trials are written from one config. Give several storms as its cases."
        storms = [*load_cases(one_config(what, rule), overrides)]
    try:
        return write_trials(storms, folder, overrides, overwrite, resume, progress)
    finally:
        close_files()


def _fit(folders: list[Path], gauges: Paths, output: Path, overwrite: bool) -> Fit:
    for name in (FITTED_FILE, PAGE_FILE):
        check_destination(output / name, overwrite, {})
    result = fit_law(folders, gauges)
    publish(output / FITTED_FILE, result.yaml().encode(errors="backslashreplace"), overwrite)
    if find_spec("matplotlib"):
        from surgeforce.analysis.fit.page import fit_page
        from surgeforce.analysis.report.page import render

        publish(output / PAGE_FILE, render(fit_page(result)), overwrite)
    return result


def _next_round(
    last: Path, folder: Path, overrides: Sequence[str]
) -> tuple[list[Config], list[str]]:
    """The config of an earlier round, with the law that it gave."""
    manifest, fitted = read_manifest(last), last / FITTED_FILE
    if not fitted.is_file():
        raise InputError(f"{last} has no {FITTED_FILE} to start from. Fit it first, with --gauges.")
    if folder.resolve() == last.resolve():
        raise InputError(f"{last} holds the last round's runs. Give -o another folder.")
    if manifest.config is None:
        raise InputError(
            f"The trials in {last} came from a dict. Put the fitted drag in it, and give that."
        )
    content, _ = parse_yaml(read_text(fitted, limit=10**6, what="fitted law"), str(fitted))
    drag = content.get("drag") if isinstance(content, dict) else None
    overrides = [*(text for text in manifest.overrides if not text.startswith("drag")), *overrides]
    return [
        *load_cases(manifest.config, overrides, [Change(("drag",), drag, str(fitted))])
    ], overrides
