"""The guide to a law of one's own, on a synthetic track and sea floor."""

import re

import numpy as np
import pytest
import xarray as xr

from tests.docs.guides import follow

# It raises the sea by a tenth of the spiderweb's strongest wind.
SFINCS = """
import re
import netCDF4
import numpy as np

record = re.split("TIME.*\\n", open("sfincs.spw").read())[1].splitlines()[3:]
bed = np.loadtxt("sfincs.dep")
x, y = np.meshgrid(*(4e3 * np.arange(size) for size in bed.shape[::-1]))
level = 0 * bed[None] + np.loadtxt(record[: len(record) // 3]).max() / 10
with netCDF4.Dataset("sfincs_map.nc", "w") as file:
    dims = [file.createDimension(*size).name for size in zip(("time", "n", "m"), level.shape)]
    for name, values in {"x": x, "y": y, "zb": bed, "zs": level}.items():
        file.createVariable(name, "f4", dims[-values.ndim :])[:] = values
"""


def test_the_guide_runs(tmp_path):
    pytest.importorskip("matplotlib")
    (tmp_path / "idai2019_bsh182019.dat").write_text(
        "SH, 18, 2019031400,   , BEST,   0, 198S,  360E, 105,  950\n"
        "SH, 18, 2019031406,   , BEST,   0, 198S,  355E, 105,  950\n"
    )
    lon, lat = np.arange(33.0, 39), np.arange(-23.0, -17)
    relief = xr.DataArray(np.tile(40 * (34.5 - lon), (6, 1)), {"lat": lat, "lon": lon})
    relief.to_dataset(name="z").to_netcdf(tmp_path / "etopo_global_10min.nc")
    changes = {"20190315 120000": "20190314 010000", "step: auto": "step: 1h"}
    # A small model under the storm needs only a small spiderweb.
    changes |= {"= 4000": "= 500", "= 620000": "= 780000", "= 7620000": "= 7780000"}
    printed = follow("own-law.md", tmp_path, {"sfincs": SFINCS}, changes)
    assert "[0.00209 0.00296 0.00262]\n0.002186" in printed
    garratt, mine = re.search(r"level: (\S+) m under Garratt, (\S+) m", printed).groups()
    assert 0 < float(mine) < float(garratt)
    assert (tmp_path / "surge.png").exists()
