"""List the drag laws, or show one's law, inputs, range and source."""

from argparse import ArgumentParser, Namespace

from surgeforce.cli.common import add_overwrite
from surgeforce.core.rows import format_rows


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="one scheme, or with --plot several: A,B,C"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw Cd against wind speed")
    add_overwrite(parser)


def main(options: Namespace) -> None:
    from pathlib import Path

    from surgeforce.drag import catalogue

    if options.plot:
        from surgeforce.analysis.report import write_scheme_plot

        names = options.name and options.name.split(",")
        write_scheme_plot(Path(options.plot), names, overwrite=options.overwrite)
        print(f"Wrote {options.plot}")
    elif options.name:
        facts = catalogue.describe_scheme(options.name)
        print(format_rows([(label.capitalize(), [text]) for label, text in facts]))
    else:
        rows = [catalogue.TABLE_HEADINGS, *catalogue.scheme_table()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print("  ".join(map(str.ljust, row, widths)).rstrip())
        print("\n`surgeforce schemes NAME` gives one scheme's law, options and limits.")
