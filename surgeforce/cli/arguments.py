"""The commands and their flags."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from typing import NoReturn

from surgeforce._version import __version__
from surgeforce.core.urls import without_credentials

# Each is a module here, with add_arguments and main. Only the one that is asked for is imported,
# so that --help answers at once.
COMMANDS = {
    "demo": "Make an idealised storm and its config, and run it.",
    "run": "Write the outputs of a config, or of the flags alone.",
    "init": "Print a commented config that fits these files.",
    "fetch": "Download what a config needs, for a job that has no network.",
    "inspect": "Show what is read from wind, wave, depth, track, mesh and observation files.",
    "schemes": "List the drag laws, or show one's law, inputs, range and source.",
    "check": "Read the outputs as the model will, and check them against the config.",
    "report": "Draw the forcing on one HTML page.",
    "compare": "Compare finished model runs in metres, or drag laws before any run.",
    "score": "Score a config against buoys, runs against tide gauges, or laws against fluxes.",
    "fit": "Fit a drag law to tide gauges, from a few runs of the model.",
}

_EXAMPLES = """\
examples:
  surgeforce demo
  surgeforce init 'era5_*.nc' bal122005.dat > run.yaml
  surgeforce run run.yaml --set drag.scheme=wu1982
  surgeforce run --wind 'era5_*.nc' --track bal122005.dat --scheme powell2006 -o stress.nc
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """argparse quotes the words that it refuses, and a URL among them may hold a password."""
        super().error(without_credentials(message))


def parse_arguments(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="surgeforce",
        description="Wind-stress forcing for surge models, under the drag law that you choose.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"surgeforce {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    words = list(sys.argv[1:] if arguments is None else arguments)
    for name, summary in COMMANDS.items():
        flags = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:
            command = importlib.import_module(f"surgeforce.cli.{name}")
            flags.set_defaults(main=command.main)
            command.add_arguments(flags)

    while "--at" in words[:-1]:
        # argparse would take a western longitude, such as -74,40, for a flag.
        at = words.index("--at")
        words[at : at + 2] = [f"--at={words[at + 1]}"]
    return parser.parse_args(words or ["--help"])
