"""The guide to a user's own ADCIRC run, and the job array that does the same."""

import os
import subprocess
import sys
from pathlib import Path

from tests.docs.guides import GUIDES, follow
from tests.templates.made import DECK, Run

# It stands in for ADCIRC: the water rises with the square of the strongest wind.
ADCIRC = """
import numpy as np
u, v = np.loadtxt("fort.22", usecols=(1, 2)).T
peaks = (u**2 + v**2).reshape(-1, 36).max(axis=0) / 1000
rows = "".join(f"{node} {peak}\\n" for node, peak in enumerate(peaks, 1))
open("maxele.63", "w").write(f"title\\n1 36\\n21600 2160\\n{rows}")
"""
# It stands in for sbatch, and runs each job at once.
SBATCH = """
import os, subprocess, sys
flags = sys.argv[1 : next(n for n, word in enumerate(sys.argv) if word.endswith(".sbatch"))]
last = [int(flag.split("-")[-1]) for flag in flags if flag.startswith("--array")] or [0]
for index in range(last[0] + 1):
    job = os.environ | {"SLURM_ARRAY_TASK_ID": str(index), "SLURM_NTASKS": "2"}
    subprocess.run(["bash", *sys.argv[1 + len(flags) :]], env=job, check=True, stdout=sys.stderr)
print("7;cluster")
"""
PROGRAMS = {"adcirc": ADCIRC, "srun": ADCIRC, "sbatch": SBATCH, "adcprep": "open('fort.80', 'w')"}


def test_the_guide_and_the_job_array_lead_to_a_comparison(tmp_path):
    (Run(20, "2020 9 1 0 1 0.9 1").write(tmp_path / "my_run") / "fort.22").write_text(DECK)
    changes = {"-76.98,35.45": "-85.2,24.8", "-75.70,35.70": "-84.4,25.2"}
    printed = follow("adcirc-run.md", tmp_path, PROGRAMS, changes)
    assert "zijlema" in printed and (tmp_path / "compare.html").is_file()

    # The job array runs the commands that were just seen to work, so they are only noted.
    noting = "import sys\nprint(*sys.argv[1:], file=open('commands', 'a'))"
    (tmp_path / ".programs" / "surgeforce").write_text(f"#!{sys.executable}\n{noting}\n")
    folders = [tmp_path / ".programs", Path(sys.executable).parent, os.environ["PATH"]]
    environment = os.environ | {"PATH": os.pathsep.join(map(str, folders))}
    script = GUIDES.parents[1] / "configs" / "adcirc-study.sbatch"
    subprocess.run(
        ["bash", script, "run.yaml", "--json"], cwd=tmp_path, env=environment, check=True
    )
    *_, run, check, compare = (tmp_path / "commands").read_text().splitlines()
    assert (run, check) == ("run run.yaml --resume --case 2", "check run.yaml --case 2")
    assert compare.count("/runs/") == 3 and compare.endswith("zijlema --overwrite --json")
    assert len([*tmp_path.glob("runs/*/fort.80")]) == 3
