"""Timing whole processes, start-up included."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parents[1]
# A command is not repeated once it has had this many seconds.
ENOUGH = 14


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    megabytes_read: float
    megabytes_written: float


@dataclass(frozen=True)
class Command:
    """``checkout`` is where surgeforce is imported from. One that ``reads`` keeps the outputs."""

    words: list
    checkout: Path = HERE
    reads: bool = False


@dataclass(frozen=True)
class Bench:
    """A folder of inputs, each made when first asked for, and the table that is being printed.

    ``against`` is the checkout of an earlier release, if one is to be raced.
    """

    folder: Path
    repeats: int
    against: Path | None
    thorough: bool
    targets: list[str] = field(default_factory=list)

    def input(self, name):
        path = self.folder / name
        if not path.exists():
            # In a process of its own: a child's peak memory starts from its parent's.
            subprocess.run([sys.executable, "-m", "benchmarks.data", path], check=True, cwd=HERE)
        return str(path)

    @property
    def out(self):
        return self.folder / "out"

    def config(self, wind, scheme, output=None, **sections):
        """By default it writes taux and tauy to NetCDF."""
        output = output or {"format": "netcdf", "variables": ["taux", "tauy"]}
        return {
            "wind": {"path": self.input(wind)},
            "drag": scheme if isinstance(scheme, dict) else {"scheme": scheme},
            "outputs": [{"path": str(self.out / "0"), **output}],
            **sections,
        }

    def ours(self, config, verb="run", *flags, checkout=HERE):
        file = self.folder / f"config{hash(json.dumps(config)) % 10**8}.yaml"
        file.write_text(json.dumps(config))
        words = [sys.executable, "-m", "surgeforce", verb, file, *flags]
        return Command(words, checkout, reads=verb != "run")

    def earlier(self, config, verb="run", *flags, slow=False):
        """None if there is no release to race, or if it is ``slow`` and we are not thorough."""
        if self.against and (self.thorough or not slow):
            return self.ours(config, verb, *flags, checkout=self.against)
        return None

    def baseline(self, script, *arguments):
        return Command([sys.executable, HERE / "benchmarks/baselines" / f"{script}.py", *arguments])

    def side_by_side(self, *commands, repeats=None):
        """Each command's median cost. They take turns, so that a busy spell slows them alike."""
        costs = [[] for _ in commands]
        for _ in range(repeats or self.repeats):
            for command, runs in zip(commands, costs, strict=True):
                if command and sum(run.seconds for run in runs) < ENOUGH + self.thorough * 60:
                    runs.append(self.once(command))
        return [
            Cost(*map(statistics.median, zip(*runs, strict=True))) if runs else None
            for runs in costs
        ]

    def race(self, label, config, verb="run", *flags, slow=False, repeats=None):
        """Show one job's cost beside the earlier release's, and give both."""
        commands = self.earlier(config, verb, *flags, slow=slow), self.ours(config, verb, *flags)
        before, now = self.side_by_side(*commands, repeats=repeats)
        self.show(label, now, before)
        return now, before

    def once(self, command):
        if not command.reads:
            shutil.rmtree(self.out, ignore_errors=True)
            self.out.mkdir()
        os.sync()
        log, environment = self.folder / "log", os.environ | {"PYTHONPATH": str(command.checkout)}
        with log.open("w") as output:
            began = time.perf_counter()
            process = subprocess.Popen(
                command.words, stdout=output, stderr=output, cwd=self.out, env=environment
            )
            os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
            seconds = time.perf_counter() - began
        read = int(Path(f"/proc/{process.pid}/io").read_text().split()[1])
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"{command.words} failed:\n{log.read_text()}")
        written = sum(path.stat().st_size for path in self.out.rglob("*"))
        cpu = usage.ru_utime + usage.ru_stime
        return Cost(seconds, cpu, usage.ru_maxrss * 1024 / 1e6, read / 1e6, written / 1e6)

    def heading(self, title):
        print(f"\n### {title}\n\n| | time | processor | memory | the earlier release |")
        print("| --- | --- | --- | --- | --- |", flush=True)

    def show(self, label, cost, before=None):
        earlier = f"{before.seconds:.3g} s, {before.megabytes:,.0f} MB" if before else ""
        cells = f"{cost.seconds:.3g} s", f"{cost.cpu_seconds:.3g} s", f"{cost.megabytes:,.0f} MB"
        print("|", " | ".join([label, *cells, earlier]), "|", flush=True)
        if before and cost.seconds > 1.15 * before.seconds:
            self.target(
                f"{label}, against the earlier release", cost.seconds / before.seconds, most=1.15
            )

    def target(self, label, value, least=None, most=None):
        """A figure for the table at the end, with the bound that we hold it to, if any."""
        aim = f"at least {least}" if least else f"at most {most}" if most else ""
        missed = (least and value < least) or (most and value > most)
        self.targets.append(f"| {label} | {value:,.4g} | {aim}{', **missed**' * bool(missed)} |")
