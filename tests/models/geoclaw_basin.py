"""The real GeoClaw, on a synthetic flat basin that lies along the parallels."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from tests.models.programs import call
from tests.models.turned_basin import DEPTH, Result

_SETRUN = """\
import numpy as np
from clawpack.clawutil.data import ClawRunData
from clawpack.geoclaw.topotools import Topography

rundata = ClawRunData("geoclaw", 2)
data = rundata.clawdata
data.lower, data.upper, data.num_cells = {lower}, {upper}, {cells}
data.num_eqn, data.num_aux, data.capa_index, data.num_waves = 3, 7, 2, 3
data.t0, data.output_style, data.output_times = 0.0, 2, {seconds}
data.output_format, data.output_aux_components, data.output_aux_onlyonce = "ascii", "all", False
data.dt_initial, data.cfl_desired, data.steps_max, data.verbosity = 1.0, 0.75, 100000, 0
data.limiter, data.use_fwaves, data.source_split = ["mc"] * 3, True, "godunov"
data.bc_lower = data.bc_upper = ["wall", "wall"]
amr = rundata.amrdata
amr.amr_levels_max, amr.max1d = 1, 200
amr.refinement_ratios_x = amr.refinement_ratios_y = amr.refinement_ratios_t = [2]
amr.aux_type = ["center", "capacity", "yleft"] + ["center"] * 4
geo = rundata.geo_data
geo.coordinate_system, geo.earth_radius, geo.coriolis_forcing = 2, {radius}, False
geo.friction_forcing, geo.manning_coefficient, geo.friction_depth = True, 0.1, 1e10
topo = Topography(topo_func=lambda x, y: -{depth} + 0 * x)
topo.x, topo.y = (np.linspace(a - 1, a + 1, 5) for a in data.lower)
topo.write("flat.tt3", topo_type=3)
rundata.topo_data.topofiles.append([3, "flat.tt3"])
{lines}
rundata.write()
"""
_RADIUS = 6_371_000.0


def geoclaw(folder, basin, lines):
    """It needs an ``xgeoclaw`` with NetCDF, and Clawpack in the first ``python3`` on the PATH.

    GeoClaw writes its wind and not its stress, so the stress is that of the lines' drag law.
    """
    python = shutil.which("python3")
    if subprocess.run([python, "-c", "import clawpack"], check=False).returncode:
        pytest.skip(f"{python} has no clawpack")
    rows, columns = basin.cells
    dy = np.degrees(basin.spacing / _RADIUS)
    steps = np.array([dy / np.cos(np.radians(basin.centre[1])), dy])
    lower, upper = (basin.centre + side * steps * (columns, rows) / 2 for side in (-1, 1))
    seconds = list(range(1500, 3600 * basin.hours, 1500))
    setrun = _SETRUN.format(
        lower=lower.tolist(),
        upper=upper.tolist(),
        cells=[columns, rows],
        seconds=seconds,
        radius=_RADIUS,
        depth=DEPTH,
        lines=lines,
    )
    (folder / "setrun.py").write_text(setrun)
    call(folder, "python3", "setrun.py")
    call(folder, "xgeoclaw")
    frames = sorted(path.name[-4:] for path in folder.glob("fort.t0*"))
    hours = np.array([np.loadtxt(folder / f"fort.t{n}", usecols=0, max_rows=1) for n in frames])
    state, aux = (
        np.array([np.loadtxt(folder / f"fort.{kind}{n}", skiprows=8) for n in frames]).reshape(
            len(frames), rows, columns, -1
        )
        for kind in "qa"
    )
    wind = aux[..., 4] + 1j * aux[..., 5]
    air_density = float(re.search(r"rho_air = (\S+)", lines)[1])
    stress = air_density * np.minimum(0.00075 + 0.000067 * abs(wind), 0.0035) * abs(wind) * wind
    lon, lat = np.meshgrid(
        *(
            lower[axis] + steps[axis] * (np.arange(n) + 0.5)
            for axis, n in enumerate((columns, rows))
        )
    )
    return Result(hours / 3600, lon, lat, stress, state[..., 3], 1025, wind)
