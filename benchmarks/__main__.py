"""Times whole processes side by side, on Linux, and prints the tables of docs/performance.md."""

import argparse
import compileall
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import archive, grids, landfall, observations, runs, studies
from benchmarks.measure import HERE, Bench


def cluster(bench):
    subprocess.run([sys.executable, "-m", "benchmarks.serial", bench.folder], check=True, cwd=HERE)


def coare(bench):
    subprocess.run([sys.executable, "-m", "benchmarks.coare"], check=True, cwd=HERE)


USUAL = (
    landfall.headline,
    landfall.blends,
    landfall.gahm,
    landfall.scale,
    landfall.cases,
    studies.tracks,
    grids.own_grid,
    grids.small,
)
PARTS = {
    part.__name__: part
    for part in (
        *USUAL,
        cluster,
        grids.schemes,
        coare,
        runs.ensemble,
        observations.observations,
        archive.archive,
        studies.decades,
        studies.catalogue,
    )
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"of {', '.join(PARTS)}; the first seven by default"
    )
    parser.add_argument(
        "--against", type=Path, metavar="CHECKOUT", help="race this earlier release"
    )
    parser.add_argument("--thorough", action="store_true", help="every part, rival and repeat")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--folder", type=Path, help="keep the inputs here, to use them again")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    against = options.against and options.against.absolute()
    for checkout in filter(None, (HERE, against)):
        if not (checkout / "surgeforce/__main__.py").exists():
            parser.error(f"{checkout} is not a checkout of surgeforce")
        # As pip does on installing, so that no run is timed compiling the source.
        compileall.compile_dir(checkout / "surgeforce", quiet=1)
    default = PARTS.values() if options.thorough else USUAL
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)).absolute()
        (folder / "out").mkdir(parents=True, exist_ok=True)
        bench = Bench(folder, options.repeats, against, options.thorough)
        try:
            for part in [PARTS[name] for name in options.parts] or default:
                part(bench)
        finally:
            print("\n### In short\n\n| | measured | our aim |\n| --- | --- | --- |")
            print(*bench.targets, sep="\n")


main()
