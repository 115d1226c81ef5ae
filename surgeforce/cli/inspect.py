"""Show what we understood of wind, wave, depth, track and mesh files."""

from argparse import ArgumentParser, Namespace

from surgeforce.core.rows import format_rows


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="any mix; those of one kind are read as one"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def main(options: Namespace) -> None:
    import json

    from surgeforce.cli.inspection import inspect_files, inspection_rows

    findings = inspect_files(options.files)
    print(
        json.dumps(findings, indent=2) if options.json else format_rows(inspection_rows(findings))
    )
