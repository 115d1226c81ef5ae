"""Read the outputs back as the model will, and compare."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import suppress

from surgeforce.cli.common import add_config, showing_progress
from surgeforce.core.errors import InputError
from surgeforce.core.rows import format_rows


def add_arguments(parser: ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "--tolerance",
        type=_share,
        metavar="SHARE",
        help="fail if a model's interpolation loses more of the stress than this, such as 0.05",
    )


def _share(text: str) -> float:
    with suppress(ValueError):
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        if 0 <= share <= 1:
            return share
    raise ArgumentTypeError(f"{text!r} is not a share from 0 to 1. For 5%, write 0.05")


def main(options: Namespace) -> None:
    from surgeforce.analysis.check import check_cases
    from surgeforce.config import choose_case, load_cases
    from surgeforce.core.notices import in_words
    from surgeforce.resolution.auto import MATTERS

    configs = choose_case(load_cases(options.config, options.set), options.case)
    tolerance = math.inf if options.tolerance is None else options.tolerance
    with showing_progress() as progress:
        verdicts = check_cases(configs, progress, min(tolerance, MATTERS))
    lossy = [verdict for verdict in verdicts if verdict.loss and verdict.loss.share > tolerance]
    for verdict in verdicts:
        label = "OK" if verdict.ok and verdict not in lossy else "FAILED"
        rows = [(label, [f"{verdict.path} ({verdict.format})", *verdict.message.splitlines()])]
        rows += [("Loss", [verdict.loss.describe()])] if verdict.loss else []
        rows += [("Warning", [text]) for text in in_words(verdict.notices)]
        print(format_rows(rows))
    if failed := sum(not verdict.ok for verdict in verdicts):
        raise InputError(
            f"{failed} of {len(verdicts)} outputs do not hold the forcing that this config means, "
            "or would be misread. Do not run the model on them. Correct the lines that are named "
            "above, or write the outputs again."
        )
    if lossy:
        raise InputError(
            f"{len(lossy)} of {len(verdicts)} outputs lose more than the tolerance of "
            f"{100 * tolerance:g}%. Change what the warnings name, and write them again."
        )
