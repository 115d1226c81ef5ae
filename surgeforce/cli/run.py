"""Write the outputs of a config, or of the flags alone."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from surgeforce.cli.common import add_config, add_overwrite, showing_progress
from surgeforce.core.errors import InputError
from surgeforce.core.urls import is_url

if TYPE_CHECKING:
    from surgeforce.config import Config


def add_arguments(parser: ArgumentParser) -> None:
    add_config(parser, nargs="?")
    parser.add_argument("--wind", nargs="+", metavar="FILE", help="wind files or globs")
    parser.add_argument("--track", metavar="FILE", help="the storm's track")
    parser.add_argument("--scheme", metavar="NAME", help="the drag law")
    parser.add_argument("-o", "--output", metavar="PATH", help="a NetCDF file, or a .zarr store")
    parser.add_argument("--dry-run", action="store_true", help="show the plan, and write nothing")
    parser.add_argument("--resume", action="store_true", help="go on with a run that was stopped")
    add_overwrite(parser)


def main(options: Namespace) -> None:
    from surgeforce.pipeline.runner import run_cases
    from surgeforce.pipeline.study import require_no_failure

    with showing_progress() as progress:
        summary = run_cases(
            _cases_of_run(options),
            case=options.case,
            overwrite=options.overwrite,
            resume=options.resume,
            dry_run=options.dry_run,
            progress=progress,
            from_shell=True,
        )
    print(summary, flush=True)
    require_no_failure(summary)


def _cases_of_run(options: Namespace) -> Sequence["Config"]:
    from pathlib import Path

    from surgeforce.config import load_cases
    from surgeforce.config.document import Change

    wind, track = (
        [file if is_url(file) else Path(file).expanduser().absolute() for file in files if file]
        for files in (options.wind or [], [options.track])
    )
    flags = [
        Change(("wind", "path"), wind, "--wind"),
        Change(("track", "path"), track, "--track"),
        Change(("drag", "scheme"), options.scheme, "--scheme"),
    ]
    if options.config is not None:
        if options.output:
            raise InputError("-o is for a run with no config. Use --set outputs.0.path=PATH.")
    elif options.scheme and options.output and (options.wind or options.track):
        kind = "zarr" if Path(options.output).suffix == ".zarr" else "netcdf"
        flags.append(Change(("outputs",), [{"format": kind, "path": Path(options.output)}], "-o"))
    else:
        raise InputError(
            "Give a config, or all of --wind, --scheme and -o. "
            "`surgeforce init FILE...` prints a config to start from."
        )
    given = [flag for flag in flags if flag.value]
    return load_cases({} if options.config is None else options.config, options.set, given)
