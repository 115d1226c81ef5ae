"""The guide to catalogues and decades, on two synthetic storms and a stand-in for sbatch."""

import csv

from tests import synthetic as syn
from tests.docs.guides import follow

SBATCH = """\
import os, subprocess, sys
exit(subprocess.call(["bash", sys.argv[-1]], env=os.environ | {"SLURM_ARRAY_TASK_ID": "0"}))
"""


def test_the_guide(tmp_path):
    rows = ["SID,NAME,ISO_TIME,LAT,LON,USA_WIND,USA_PRES"]
    for number, (name, knots) in enumerate([("STRONG", 100), ("WEAK", 40)]):
        for hour in range(0, 49, 6):
            lon, lat = syn.path_of(-83 + number, 22)(hour)
            time = str(syn.at(hour)).replace("T", " ")
            rows.append(f"2020245N2227{number},{name},{time},{lat:.1f},{lon:.1f},{knots},960")
    (tmp_path / "ibtracs.nc").write_text("\n".join(rows))
    syn.write_mesh(tmp_path / "fort.14")
    syn.write(tmp_path / "era5_2020.nc", syn.steady(msl=101_300), hours=range(0, 49, 6))
    follow(
        "decades.md",
        tmp_path,
        {"sbatch": SBATCH},
        {"step: 30min": "step: 6h", "step: auto": "step: 6h"},
    )
    with (tmp_path / "events/surgeforce_events.csv").open() as file:
        assert [(row["storm"], row["status"]) for row in csv.DictReader(file)] == [
            ("STRONG", "written")
        ]
    assert (tmp_path / "events.png").exists() and (tmp_path / "years/2020/fort.22").exists()
