"""Compare finished model runs in metres, or a config's drag laws before any run."""

import sys
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path

from surgeforce.cli.common import add_overwrite, add_set, showing_progress
from surgeforce.core.errors import InputError

_PAGE = "compare.html"
_OF_RUNS, _OF_CONFIG = ("stations", "above", "save", "json"), ("schemes", "set", "case")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "what", nargs="+", metavar="RUN|CONFIG", help="runs' folders, the base first, or a config"
    )
    parser.add_argument(
        "--at", action="append", default=[], metavar="LON,LAT", help="a site; runs take several"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help=f"the page; by default {_PAGE}")
    add_overwrite(parser)
    runs = parser.add_argument_group("for runs")
    runs.add_argument("--stations", metavar="FILE", help="a table of sites, with id, lon and lat")
    runs.add_argument(
        "--above", type=float, metavar="METRES", help="give the probability of exceeding this level"
    )
    runs.add_argument(
        "--save",
        action="append",
        default=[],
        metavar="FILE",
        help="write the sites as .csv, or the mesh as UGRID .nc",
    )
    runs.add_argument("--json", action="store_true", help="print the figures as JSON")
    config = parser.add_argument_group("for a config")
    config.add_argument(
        "--schemes",
        metavar="A,B,C",
        help="the first is the baseline; by default the config's cases",
    )
    add_set(parser)
    config.add_argument("--case", metavar="NAME_OR_INDEX", help="only this case; the first is 0")


def main(options: Namespace) -> None:
    first, *others = (Path(word).expanduser() for word in options.what)
    is_run = first.is_dir() or first.suffix.lower() in (".csv", ".nc")
    is_glob = not first.exists() and any(mark in str(first) for mark in "*?[")
    if others or is_run or is_glob or (_given(options, _OF_RUNS) and not first.exists()):
        if flag := _given(options, _OF_CONFIG):
            raise InputError(f"{flag} goes with one config, and not with the folders of runs.")
        _compare_runs(options)
    elif flag := _given(options, _OF_RUNS):
        raise InputError(f"{flag} goes with the folders of finished runs, and not with a config.")
    else:
        _compare_config(options)


def _given(options: Namespace, names: tuple[str, ...]) -> str | None:
    values = ((name, getattr(options, name)) for name in names)
    given = (name for name, value in values if value is not False and value not in (None, []))
    return next((f"--{name}" for name in given), None)


def _compare_runs(options: Namespace) -> None:
    import json

    from surgeforce.analysis.compare.command import compare_runs
    from surgeforce.analysis.compare.tables import as_dict, tables
    from surgeforce.api.commands import folders_in_order
    from surgeforce.core.notices import in_words

    page, last_line = _page_of_runs(options)
    with showing_progress("runs") as progress:
        result = compare_runs(
            folders_in_order(options.what, "run"),
            at=[*map(_place, options.at)],
            stations=options.stations,
            above=options.above,
            save=[Path(name).expanduser() for name in options.save],
            page=page,
            overwrite=options.overwrite,
            progress=progress,
        )
    if options.json:
        print(json.dumps(as_dict(result), indent=2))
    else:
        parts = [f"{table.title}\n{table}".rstrip() for table in tables(result)]
        saved = [f"Wrote {name}." for name in options.save]
        print("\n\n".join([*parts, " ".join([*saved, last_line])]).rstrip())
    for warning in in_words(result.notices):
        print(f"Warning: {warning}", file=sys.stderr)


def _page_of_runs(options: Namespace) -> tuple[Path | None, str]:
    """A page that was not asked for by name never keeps the figures from being printed."""
    if not options.output:
        if options.json or options.save:
            return None, ""
        if not find_spec("matplotlib"):
            return None, 'For a page, run pip install ".[plot]" in the surgeforce folder.'
        if Path(_PAGE).exists() and not options.overwrite:
            return None, f"No page was written, as {_PAGE} exists. Add --overwrite, or -o FILE."
    name = options.output or _PAGE
    return Path(name).expanduser(), f"Open {name} in a browser."


def _compare_config(options: Namespace) -> None:
    from surgeforce.analysis.report import write_comparison
    from surgeforce.config import choose_case, load_cases

    configs = choose_case(load_cases(options.what[0], options.set), options.case)
    names = None if options.schemes is None else options.schemes.replace(",", " ").split()
    page = options.output or _PAGE
    with showing_progress() as progress:
        table = write_comparison(
            configs,
            names,
            Path(page),
            at=_place(options.at[-1]) if options.at else None,
            overwrite=options.overwrite,
            progress=progress,
        )
    print(f"{table}\n\nOpen {page} in a browser.")


def _place(text: str) -> tuple[float, float]:
    try:
        lon, lat = map(float, text.split(","))
    except ValueError:
        lon = lat = float("nan")
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise InputError(f"--at {text}: give longitude and latitude in degrees, as in -74.0,40.6.")
    return lon, lat
