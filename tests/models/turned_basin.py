"""A synthetic flat basin, turned on a map, and the real ROMS, SCHISM and SFINCS run on it.

Each model takes the lines that we give it to paste, and gives back a `Result`.
"""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import pytest
import xarray as xr

from tests.meshes.made import turned_points, write_gr3, write_roms_grid
from tests.models.programs import call, require

START = np.datetime64("2020-09-01T21:30:00")
DEPTH = 10.0
TURN = 30


@dataclass(frozen=True)
class Basin:
    """20 km by 6 km, far enough from the middle of its UTM zone for north to matter."""

    crs: str
    centre: tuple[float, float]
    spacing: int = 500
    hours: int = 5

    @property
    def cells(self):
        return 6000 // self.spacing, 20_000 // self.spacing

    def points(self, extra=0):
        """x, y, lon and lat: of the cells' centres, their corners (1), or with a rim (2)."""
        shape = [count + extra for count in self.cells]
        x, y, lon, lat = turned_points(self.crs, self.centre, shape, self.spacing, TURN)
        return x, y, self.centre[0] + (lon - self.centre[0] + 180) % 360 - 180, lat

    def map_axis(self, lon, lat):
        """The direction of the map's x axis on the ground, as east + i north."""
        factors = pyproj.Proj(self.crs).get_factors(lon, lat)
        return np.exp(-1j * np.radians(factors.meridian_convergence))

    def long_axis(self, lon, lat):
        return self.map_axis(lon, lat) * np.exp(1j * np.radians(TURN))


GULF = Basin("EPSG:32616", (-89.9, 29.0))
DATELINE = Basin("EPSG:32760", (180.0, -44.0))


@dataclass(frozen=True)
class Result:
    """What a model held, as (hours, rows, columns). Stress and wind are east + i north."""

    hours: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    stress: np.ndarray
    level: np.ndarray
    water_density: float
    wind: np.ndarray | None = None
    celsius: np.ndarray | None = None
    humidity: np.ndarray | None = None


_ROMS_IN = """\
TITLE = synthetic basin
MyAppCPP = BASIN
VARNAME = varinfo.yaml
Ngrids = 1
NestLayers = 1
GridsInLayer = 1
Lm == {columns}
Mm == {rows}
N == 1
NAT = 2
NtileI == 1
NtileJ == 1
LBC(isFsur) == Clo Clo Clo Clo
LBC(isUbar) == Clo Clo Clo Clo
LBC(isVbar) == Clo Clo Clo Clo
NTIMES == {steps}
DT == 15.0d0
NDTFAST == 1
ERstr = 1
ERend = 1
NRREC == 0
NRST == 0
NINFO == 1000
LDEFOUT == T
NHIS == 100
NDEFHIS == 0
NQCK == 0
NDEFQCK == 0
RDRG == 1.0d-2
RHO0 = 1025.0d0
GAMMA2 == 1.0d0
Hout(idFsur) == T
Hout(idUsms) == T
Hout(idVsms) == T
INP_LIB = 1
OUT_LIB = 1
GRDNAME == grid.nc
RSTNAME == restart.nc
HISNAME == history.nc
"""


# What a three-dimensional build with bulk fluxes needs besides. The last copy of a key wins.
_ROMS_BULK = """\
NPT = 0
NDTFAST == 10
Hadvection == U3 \\
 U3
Vadvection == C4 \\
 C4
LBC(isUvel) == Clo Clo Clo Clo
LBC(isVvel) == Clo Clo Clo Clo
LBC(isMtke) == Clo Clo Clo Clo
LBC(isTvar) == Clo Clo Clo Clo \\
 Clo Clo Clo Clo
Vtransform == 2
Vstretching == 4
THETA_S == 1.0d0
THETA_B == 1.0d0
TCLINE == 5.0d0
AKT_BAK == 1.0d-2 1.0d-2
AKV_BAK == 5.0d-2
R0 == 1025.0d0
T0 == 25.0d0
S0 == 35.0d0
TCOEF == 0.0d0
SCOEF == 0.0d0
Hout(idUair) == T
Hout(idVair) == T
Hout(idTair) == T
"""


def roms_grid(folder, basin):
    return write_roms_grid(folder / "grid.nc", *basin.points(2)[2:], DEPTH)


def roms(folder, basin, lines):
    """It needs the builds of docs/roms.md, in the folder of ROMS's source."""
    bulk = "BLK_ZW" in lines
    program = "romsS_bulk" if bulk else "romsS"
    require(program)
    varinfo = Path(shutil.which(program)).resolve().parent / "ROMS/External/varinfo.yaml"
    if not varinfo.exists():
        pytest.skip(f"{program} is not in the folder of its source, which has varinfo.yaml")
    shutil.copy(varinfo, folder)
    roms_grid(folder, basin)
    rows, columns = basin.cells
    case = _ROMS_IN.format(rows=rows, columns=columns, steps=basin.hours * 240)
    if bulk:
        case = case.replace("N == 1\n", "N == 4\n") + _ROMS_BULK
    (folder / "roms.in").write_text(case + lines)
    log = call(folder, program, stdin=case + lines)
    assert "ROMS: DONE" in log and "regrid = F" not in log, log[-2000:]
    with xr.open_dataset(folder / "history.nc") as out:
        lon, lat = basin.points()[2:]
        u, v = out.sustr.values[:, 1:-1], out.svstr.values[:, :, 1:-1]
        stress = (u[..., 1:] + u[..., :-1] + 1j * (v[:, 1:] + v[:, :-1])) / 2
        level = out.zeta.values[:, 1:-1, 1:-1]
        hours = (out.ocean_time.values - START) / np.timedelta64(1, "h")
        axis, air = basin.long_axis(lon, lat), {}
        if bulk:
            air["wind"] = (out.Uwind + 1j * out.Vwind).values[:, 1:-1, 1:-1] * axis
            air["celsius"] = out.Tair.values[:, 1:-1, 1:-1]
    return Result(hours, lon, lat, stress * axis, level, 1025, **air)


_PARAM_NML = """\
&CORE
ipre = 0, ibc = 1, ibtp = 0, rnday = {days}, dt = 150., nspool = 10, ihfskip = 1000
msc2 = 24, mdc2 = 30, ntracer_gen = 2, ntracer_age = 4, sed_class = 5, eco_class = 27
nbins_veg_vert = 2, nmarsh_types = 2
/
&OPT
ics = {ics}, ncor = 0, coricoef = 0., nchi = 0, thetai = 1., itur = 0, ihconsv = 0
{lines}
/
&SCHOUT
iof_hydro(1:40) = 40*0
iof_hydro(1) = 1, iof_hydro(3:4) = 1, 1, iof_hydro(14:15) = 1, 1
/
"""
_VGRID_IN = "2\n2 1 1.e6\nZ levels\n1 -1.e6\nS levels\n40. 1. 1.e-4\n1 -1.\n2 0.\n"


def schism_mesh(folder, basin, projected=True):
    x, y, lon, lat = basin.points(1)
    write_gr3(folder / "hgrid.ll", lon, lat, DEPTH)
    return write_gr3(folder / "hgrid.gr3", *((x, y) if projected else (lon, lat)), DEPTH)


def schism(folder, basin, lines, projected=True):
    """It needs a build with OLDIO and NO_PARMETIS, which runs as one process."""
    x, y, lon, lat = basin.points(1)
    elements = int(schism_mesh(folder, basin, projected).read_text().split()[2])
    for name, value in {"drag": 0.5, "diffmin": 1e-6, "diffmax": 1.0}.items():
        write_gr3(folder / f"{name}.gr3", x, y, value)
    for name in ("partition.prop", "tvd.prop"):
        (folder / name).write_text("".join(f"{n + 1} 0\n" for n in range(elements)))
    for name in ("temp.ic", "salt.ic"):
        write_gr3(folder / name, x, y, 10.0)
    (folder / "vgrid.in").write_text(_VGRID_IN)
    (folder / "bctides.in").write_text("no tide\n0 40.\n0\n0\n")
    (folder / "param.nml").write_text(
        _PARAM_NML.format(days=basin.hours / 24, ics=1 if projected else 2, lines=lines)
    )
    (folder / "outputs").mkdir()
    call(folder, "pschism")
    assert not (folder / "outputs/fatal.error").read_text()
    assert "Run completed successfully" in (folder / "outputs/mirror.out").read_text()
    with xr.open_dataset(folder / "outputs/schout_000000_1.nc", decode_times=False) as out:
        vectors = out.wind_stress.values @ [1000, 1000j], out.wind_speed.values @ [1, 1j]
        stress, wind, level, *air = (
            np.reshape(values, (-1, *x.shape))
            for values in (
                *vectors,
                *(out[name].values for name in ("elev", "air_temperature", "specific_humidity")),
            )
        )
        hours = out.time.values / 3600
    axis = basin.map_axis(lon, lat) if projected else 1
    return Result(hours, lon, lat, stress * axis, level, 1000, wind * axis, *air)


_SFINCS_INP = """\
mmax = {columns}
nmax = {rows}
dx = {spacing}
dy = {spacing}
x0 = {x0}
y0 = {y0}
rotation = {turn}
tref = 20200901 000000
tstart = 20200901 213000
tstop = {stop:%Y%m%d %H%M%S}
inputformat = asc
outputformat = net
depfile = sfincs.dep
mskfile = sfincs.msk
manning = 1.0
advection = 0
dtout = 1500
storemeteo = 1
"""


def sfincs(folder, basin, lines):
    """SFINCS writes its wind and not its stress, so the stress is that of the lines' drag law."""
    x, y = basin.points(1)[:2]
    rows, columns = basin.cells
    np.savetxt(folder / "sfincs.dep", np.full(basin.cells, -DEPTH))
    np.savetxt(folder / "sfincs.msk", np.ones(basin.cells), "%d")
    case = _SFINCS_INP.format(
        rows=rows,
        columns=columns,
        spacing=basin.spacing,
        x0=x[0, 0],
        y0=y[0, 0],
        turn=TURN,
        stop=(START + np.timedelta64(basin.hours, "h")).item(),
    )
    (folder / "sfincs.inp").write_text(lines + case)
    call(folder, "sfincs")
    air_density, cd = (
        float(re.search(rf"(?m)^{key} = (\S+)", lines)[1]) for key in ("rhoa", "cdval")
    )
    with xr.open_dataset(folder / "sfincs_map.nc") as out:
        wind = out.wind_u.values + 1j * out.wind_v.values
        level = out.zs.values
        hours = (out.time.values - START) / np.timedelta64(1, "h")
    lon, lat = basin.points()[2:]
    wind = wind * basin.map_axis(lon, lat)
    return Result(hours, lon, lat, air_density * cd * abs(wind) * wind, level, 1024, wind)
