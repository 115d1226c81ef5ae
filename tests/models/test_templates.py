"""The real models on folders that were made from a user's own run."""

import re
import shutil

import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.cli import main
from tests.models import basin
from tests.models.programs import call, read_output, require, write_fort15

pytestmark = [pytest.mark.models, pytest.mark.filterwarnings("ignore::surgeforce.InputWarning")]

FORMATS = [f"adcirc-nws{nws}" for nws in (2, 5, 7, 12, 13)]
NETCDF_TEXTS = "t\ni\ns\nh\nr\nc\nh\nCF\nc\n2020-09-01 00:00:00\n"


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def peaks(folder):
    if (folder / "maxele.63.nc").exists():
        return xr.load_dataset(folder / "maxele.63.nc", decode_times=False).zeta_max.values
    rows = re.findall(r"(?m)^ *\d+ +(-?\d\.\d+E\S+) *$", (folder / "maxele.63").read_text())
    return np.array(rows[: np.prod(basin.Basin.shape)], float)


def gap(folder, other):
    greatest = np.abs(peaks(folder) - peaks(other)).max()
    print(f"{folder.name}: {greatest:.4f} m on a peak of {peaks(other).max():.2f} m")
    return greatest


def repeat(run, tmp_path, capsys, *changes):
    """`init`, `run`, `check` and the model. Gives the new folder."""
    capsys.readouterr()
    assert main(["init", str(run)]) == 0
    config = tmp_path / "run.yaml"
    config.write_text(capsys.readouterr().out)
    flags = [word for change in changes for word in ("--set", change)]
    assert main(["run", str(config), *flags]) == main(["check", str(config), *flags]) == 0
    capsys.readouterr()
    call(tmp_path / "runs" / "original", "adcirc")
    return tmp_path / "runs" / "original"


@pytest.fixture(scope="module")
def oceanweather(force, mesh):
    """A user's NWS=12 run, with 3 blank hours, a multiplier, and a limit of its own."""
    hourly = {"time": {"step": "1h", "spin_up": "3h"}}
    folder = force("adcirc-nws12", hourly, mesh=mesh, wind="original")
    shutil.copyfile(mesh, folder / "fort.14")
    write_fort15(folder, checkpoint="1 1080")
    text = (folder / "fort.15").read_text()
    (folder / "fort.15").write_text(
        text[: text.index("&metControl")] + "&metControl WindDragLimit=0.0028 rhoAir=1.2 /\n"
    )
    (folder / "fort.22").write_text("1\n3\n1.04\n")
    for ours in (*folder.glob("*_lines.txt"), folder / "surgeforce.json"):
        ours.unlink()
    call(folder, "adcirc")
    return folder


@pytest.fixture(scope="module")
def hot(oceanweather, tmp_path_factory):
    """The same run from its 6th hour."""
    folder = tmp_path_factory.mktemp("hot")
    for name in ("fort.14", "fort.15", "fort.22", "fort.221", "fort.222", "fort.67"):
        shutil.copyfile(oceanweather / name, folder / name)
    edit(folder / "fort.15", "0 ! IHOT", "67 ! IHOT")
    edit(folder / "fort.15", "1 1080 ! NHSTAR", "0 0 ! NHSTAR")
    call(folder, "adcirc")
    return folder


def test_a_multiplier_and_blank_records_are_repeated(oceanweather, tmp_path, capsys):
    assert gap(repeat(oceanweather, tmp_path, capsys), oceanweather) < 0.05


@pytest.mark.parametrize("name", FORMATS)
def test_a_hot_start_is_repeated(hot, name, tmp_path, capsys):
    changes = [] if name == "adcirc-nws5" else [f"outputs.0.format={name}", "time.step=10min"]
    if name == "adcirc-nws13":
        changes.append(
            "outputs.0.grid={west: -90.6, east: -88.4, south: 27.9, north: 29.6, step: 0.01}"
        )
    assert gap(repeat(hot, tmp_path, capsys, *changes), hot) < 0.05


def test_a_netcdf_hot_start_runs_without_the_old_results(oceanweather, hot, tmp_path, capsys):
    run = shutil.copytree(oceanweather, tmp_path / "mine")
    edit(run / "fort.15", "1 1080 ! NHSTAR", "5 1080 ! NHSTAR")
    edit(run / "fort.15", "1 0 99 90 ! NOUTGE", "5 0 99 90 ! NOUTGE")
    edit(run / "fort.15", "&metControl", NETCDF_TEXTS + "&metControl")
    call(run, "adcirc")
    edit(run / "fort.15", "0 ! IHOT", "567 ! IHOT")
    assert gap(repeat(run, tmp_path, capsys), hot) < 0.05


def test_a_hot_start_file_that_the_run_wrote_over_is_refused(hot, tmp_path, capsys):
    run = shutil.copytree(hot, tmp_path / "mine")
    edit(run / "fort.15", "0 0 ! NHSTAR", "1 540 ! NHSTAR")
    call(run, "adcirc")
    assert main(["init", str(run)]) == 2 and "wrote over it" in capsys.readouterr().err


def test_land_cover_is_kept(oceanweather, tmp_path, capsys):
    run = shutil.copytree(oceanweather, tmp_path / "mine")
    rough, canopy = "surface_directional_effective_roughness_length", "surface_canopy_coefficient"
    (run / "fort.13").write_text(
        f"land\n1271\n2\n{rough}\nm\n12\n{'0.9 ' * 12}\n{canopy}\n1\n1\n0\n"
        f"{rough}\n0\n{canopy}\n0\n"
    )
    # The canopy, which would leave no stress at all, is in the file but not in use.
    edit(run / "fort.15", "! NOLICAT\n0\n", f"! NOLICAT\n1\n{rough}\n")
    edit(run / "fort.15", " rhoAir=1.2", "")
    call(run, "adcirc")
    assert gap(run, oceanweather) > 0.5
    assert gap(repeat(run, tmp_path, capsys), run) < 0.05
    shutil.rmtree(tmp_path / "runs")
    stress = repeat(run, tmp_path, capsys, "outputs.0.format=adcirc-nws2")
    # We cannot follow the flood as ADCIRC does.
    assert gap(stress, run) < 0.3 * gap(run, oceanweather)


@pytest.fixture(scope="module")
def calm(mesh, tmp_path_factory):
    folder = tmp_path_factory.mktemp("calm")
    shutil.copyfile(mesh, folder / "fort.14")
    (folder / "none.txt").write_text("0 ! NWS\nMET\n! RNDAY is 0.5")
    write_fort15(folder, lines="none.txt", ramp=0)
    lines = (folder / "fort.15").read_text().splitlines()
    kept = [line for line in lines if not re.search("^MET|NOUTM|NSTAM|NOUTGW|RNDAY is", line)]
    (folder / "fort.15").write_text("\n".join(kept))
    call(folder, "adcirc")
    return folder


@pytest.mark.parametrize("name", FORMATS)
def test_a_run_that_had_no_wind_passes_adcprep(force, calm, name, tmp_path):
    require("adcprep", "padcirc", "mpirun")
    limit = {} if name[-1] in "27" and "12" not in name else {"model_drag": {"max": 0.002}}
    folder = force(name, {"time": {"step": "15min"}}, template=str(calm), check=True, **limit)
    parallel = shutil.copytree(folder, tmp_path / "parallel")
    call(folder, "adcirc")
    call(parallel, "adcprep", "--np", "2", "--partmesh")
    call(parallel, "adcprep", "--np", "2", "--prepall")
    call(parallel, "mpirun", "--allow-run-as-root", "--oversubscribe", "-np", "2", "padcirc")
    assert peaks(folder).max() > 3 and gap(parallel, folder) < 0.01


def test_the_storm_comes_on_time_whatever_statim_is(force, calm, tmp_path):
    late = shutil.copytree(calm, tmp_path / "late")
    edit(late / "fort.15", "0 ! STATIM", "0.25 ! STATIM")
    levels = []
    for template in (calm, late):
        folder = force("adcirc-nws13", template=str(template), check=True)
        call(folder, "adcirc")
        levels.append(read_output(folder / "fort.63"))
    assert np.abs(levels[1] - levels[0]).max() < 0.01 < 3 < levels[0].max()


def test_a_run_that_is_coupled_and_had_no_wind_gets_waves(force, calm, tmp_path):
    require("adcswan")
    run = shutil.copytree(calm, tmp_path / "coupled")
    edit(run / "fort.15", "0 ! NWS", "300 ! NWS")
    friction = "mannings_n_at_sea_floor"
    (run / "fort.13").write_text(f"sea\n1271\n1\n{friction}\n1\n1\n0.02\n{friction}\n0\n")
    edit(run / "fort.15", "! NOLICAT\n0\n", f"! NOLICAT\n1\n{friction}\n")
    edit(run / "fort.15", "0.5 ! RNDAY", "1200 ! RSTIMINC\n0.5 ! RNDAY")
    period = "19990101.000000 1200 SEC 19990101.120000"
    (run / "INPUT").write_text(
        "PROJ 'a' 'b'\nMODE NONSTAT\nCOORD SPHE CCM\nCGRID UNSTRUCTURED CIRCLE 12 0.05 1.0 12\n"
        f"READ UNSTRUCTURED\nINPGRID WLEV UNSTRUCTURED EXCEPTION 0.1 NONSTAT {period}\n"
        "READINP ADCWL\nGEN3 KOMEN AGROW\nPROP BSBT\nNUM STOPC NONSTAT MXITNS=1\n"
        f"COMPUTE {period}\nSTOP\n"
    )
    edit(run / "fort.15", "! ITITER", "! ITITER\n&SWANOutputControl SWAN_OutputHS=T /\n")
    period = {"time": {"start": "2020-09-01T07:00", "end": "2020-09-01T09:00"}}
    folder = force("adcirc-nws5", period, template=str(run), check=True)
    edit(folder / "fort.15", "0 0 0 0 ! NOUTGW", "1 0 1 180 ! NOUTGW")
    call(folder, "adcswan")
    assert "20200901.070000 1200 SEC 20200901.090000" in (folder / "INPUT").read_text()
    assert np.nanmax(read_output(folder / "swan_HS.63")) > 2


SFINCS = """\
mmax = 40
nmax = 12
dx = 500
dy = 500
x0 = 250000
y0 = 3170000
rotation = 30
epsg = 32616
tref = 20200901 000000
tstart = 20200901 060000
tstop = 20200901 120000
inputformat = asc
depfile = ../static/sfincs.dep
mskfile = sfincs.msk
wndfile = old.wnd
factor_wind = 0.5
cdnrb = 3
cdwnd = 0 28 50
cdval = 0.001 0.0025 0.0015
storemeteo = 1
dtout = 3600
"""


@pytest.mark.parametrize("name", ["sfincs", "sfincs-spw"])
def test_sfincs_gets_our_stress(force, inputs, track, name, tmp_path):
    require("sfincs")
    for folder in ("mine", "static"):
        (tmp_path / folder).mkdir()
    np.savetxt(tmp_path / "static" / "sfincs.dep", np.full((12, 40), -10.0))
    np.savetxt(tmp_path / "mine" / "sfincs.msk", np.ones((12, 40)), "%d")
    (tmp_path / "mine" / "old.wnd").write_text("0 10 0\n99999 10 0\n")
    (tmp_path / "mine" / "sfincs.inp").write_text(SFINCS)
    call(tmp_path / "mine", "sfincs")
    folder = force(name, {"track": track}, template=str(tmp_path / "mine"), check=True)
    call(folder, "sfincs")
    out = xr.load_dataset(folder / "sfincs_map.nc").isel(time=2)
    to_degrees = pytest.importorskip("pyproj").Transformer.from_crs(32616, 4326, always_xy=True)
    speed = np.hypot(*basin.storm(*to_degrees.transform(out.x.values, out.y.values), 5)[:2])
    meant = 1.293 * sf.drag_coefficient("zijlema2012", speed) * speed**2
    found = 1.25 * 0.0025 * (out.wind_u.values**2 + out.wind_v.values**2)
    assert np.abs(found - meant).max() < 0.05 * meant.max()
