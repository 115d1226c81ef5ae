"""Score a config against buoys, runs against tide gauges, or laws against fluxes."""

import sys
from argparse import ArgumentParser, Namespace

from surgeforce.cli.common import add_overwrite, add_set, showing_progress


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("what", nargs="*", metavar="CONFIG|RUN", help="a config, or runs' folders")
    observed = parser.add_mutually_exclusive_group(required=True)
    for flag, kind in (("--buoys", "wind, pressure and waves"), ("--gauges", "water levels")):
        observed.add_argument(
            flag, nargs="+", metavar="PATH", help=f"observed {kind}: a file, a glob or a folder"
        )
    observed.add_argument("--fluxes", metavar="FILE", help="a table of wind and measured stress")
    parser.add_argument(
        "--schemes", metavar="A,B", help="for --fluxes; by default every law that the table allows"
    )
    parser.add_argument(
        "--min-wind", type=float, metavar="M/S", help="for --fluxes, the least wind (default: 10)"
    )
    parser.add_argument(
        "--within", type=float, metavar="KM", help="only buoys this near the storm's centre"
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    parser.add_argument("-o", "--output", metavar="FILE", help="also write an HTML page")
    add_set(parser)
    parser.add_argument("--case", metavar="NAME_OR_INDEX", help="only this case of the config")
    add_overwrite(parser)


def main(options: Namespace) -> None:
    import json

    from surgeforce.api.commands import ScoreRequest, make_score
    from surgeforce.core.notices import in_words

    observed = options.buoys, options.gauges, options.fluxes
    choices = options.within, options.case, options.schemes, options.min_wind
    asked = ScoreRequest(options.what or None, *observed, *choices, options.set)
    with showing_progress() as progress:
        score = make_score(asked, options.output, options.overwrite, progress)
    print(json.dumps(score.as_dict(), indent=2) if options.json else score)
    for warning in in_words(score.warnings):
        print(f"Warning: {warning}", file=sys.stderr)
    if options.output and not options.json:
        print(f"\nOpen {options.output} in a browser.")
