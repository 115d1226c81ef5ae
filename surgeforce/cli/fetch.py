"""Download what a config needs, for a job that has no network."""

from argparse import ArgumentParser, Namespace

from surgeforce.cli.common import add_config, showing_progress
from surgeforce.config import load_cases
from surgeforce.config.cases import choose_case
from surgeforce.io.cache import cache_folder
from surgeforce.io.download import METER
from surgeforce.pipeline.destinations import format_bytes
from surgeforce.pipeline.fetch import fetch_cases


def add_arguments(parser: ArgumentParser) -> None:
    add_config(parser)


def main(options: Namespace) -> None:
    before = METER.bytes
    with showing_progress("parts") as progress:
        fetch_cases(choose_case(load_cases(options.config, options.set), options.case), progress)
    new = METER.bytes - before
    print(f"Downloaded {format_bytes(new)}." if new else "There was nothing new to download.")
    print(f"This config now runs with no network, from the cache in {cache_folder()}.")
