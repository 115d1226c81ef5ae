"""Fit a drag law to tide gauges, from a few runs of the model."""

import sys
from argparse import ArgumentParser, Namespace

from surgeforce.cli.common import add_overwrite, add_set, showing_progress


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "what", nargs="+", metavar="CONFIG|DIR", help="a config, or folders that hold its trials"
    )
    parser.add_argument("-o", "--output", metavar="DIR", help="the folder to write in")
    parser.add_argument(
        "--gauges",
        nargs="+",
        metavar="PATH",
        help="the water levels to fit, once the model has run",
    )
    add_set(parser)
    add_overwrite(parser)
    parser.add_argument("--resume", action="store_true", help="continue writing the trials")


def main(options: Namespace) -> None:
    from pathlib import Path

    from surgeforce.analysis.fit.result import FITTED_FILE, PAGE_FILE
    from surgeforce.api.commands import make_fit
    from surgeforce.core.notices import in_words

    asked = (options.what, options.output, options.gauges, options.overwrite, options.resume)
    with showing_progress() as progress:
        result = make_fit(*asked, options.set, progress)
    print(result)
    for warning in in_words(result.notices):
        print(f"Warning: {warning}", file=sys.stderr)
    if options.gauges:
        folder = Path(options.output or options.what[0])
        print(f"\nThe law is in {folder / FITTED_FILE}.", end=" ")
        if (folder / PAGE_FILE).exists():
            print(f"Open {folder / PAGE_FILE} in a browser.")
        else:
            print('For its page, run pip install ".[plot]" in the surgeforce folder.')
