"""Compare drag laws on one storm, or a config's cases."""

from argparse import ArgumentParser, Namespace

from surgeforce.cli.common import add_config, add_page, showing_progress
from surgeforce.core.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "--schemes", metavar="A,B,C", help="the first is the base; by default the config's cases"
    )
    parser.add_argument("--at", metavar="LON,LAT", help="add a time series and wind set-up there")
    add_page(parser, "compare.html")


def main(options: Namespace) -> None:
    from pathlib import Path

    from surgeforce.analysis.report import write_comparison
    from surgeforce.config import choose_case, load_cases

    configs = choose_case(load_cases(options.config, options.set), options.case)
    names = None if options.schemes is None else options.schemes.replace(",", " ").split()
    with showing_progress() as progress:
        table = write_comparison(
            configs,
            names,
            Path(options.output),
            at=None if options.at is None else _place(options.at),
            overwrite=options.overwrite,
            progress=progress,
        )
    print(f"{table}\n\nOpen {options.output} in a browser.")


def _place(text: str) -> tuple[float, float]:
    try:
        lon, lat = map(float, text.split(","))
    except ValueError:
        lon = lat = float("nan")
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise InputError(f"--at {text}: give longitude and latitude in degrees, as in -74.0,40.6.")
    return lon, lat
