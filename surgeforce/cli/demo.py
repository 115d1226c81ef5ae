"""Make an idealised storm and its config, and run it."""

from argparse import ArgumentParser, Namespace

from surgeforce.cli import report
from surgeforce.cli.flags import add_overwrite
from surgeforce.cli.progress import showing_progress


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", default="demo", metavar="DIR", help="default: demo")
    add_overwrite(parser)


def main(options: Namespace) -> None:
    from importlib.util import find_spec
    from pathlib import Path

    from surgeforce.cli.demo_storm import write_demo
    from surgeforce.config import load_config
    from surgeforce.pipeline.runner import run_cases

    file = write_demo(Path(options.folder), overwrite=options.overwrite)
    print(f"Made a synthetic storm and its config, {file}.\n", flush=True)
    config = load_config(file)
    with showing_progress() as progress:
        summary = run_cases([config], overwrite=options.overwrite, progress=progress)
    print(f"{summary}\n")
    if find_spec("matplotlib") is None:
        print('For a report with pictures, run pip install ".[plot]" in the surgeforce folder.')
        return
    report.main(
        Namespace(
            config=file,
            set=[],
            case=None,
            output=file.with_name("report.html"),
            overwrite=options.overwrite,
        )
    )
