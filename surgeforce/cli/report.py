"""Draw the forcing on one HTML page."""

from argparse import ArgumentParser, Namespace

from surgeforce.cli.common import add_config, add_page, showing_progress


def add_arguments(parser: ArgumentParser) -> None:
    add_config(parser)
    add_page(parser, "report.html")


def main(options: Namespace) -> None:
    from pathlib import Path

    from surgeforce.analysis.report import write_report
    from surgeforce.config import load_config

    config = load_config(options.config, options.set, options.case)
    with showing_progress() as progress:
        write_report(config, Path(options.output), overwrite=options.overwrite, progress=progress)
    print(f"Open {options.output} in a browser.")
