"""Every format gives the real ADCIRC the same forcing. `pytest -s` prints the figures."""

import shutil

import numpy as np
import pytest

from surgeforce.readers.meshes import read_mesh
from tests.formats import by_hand
from tests.models import basin
from tests.models.basin import BOX, START, Basin
from tests.models.programs import adcirc, call, read_output, require, write_fort15

pytestmark = pytest.mark.models

FINE_BOX = BOX | {"step": 0.025}
GRIDS = {2: {}, 5: {}, 7: {"grid": BOX}, 12: {"grid": BOX}, 13: {"grid": BOX}}


def hours(start, end):
    first, last = (str(START + np.timedelta64(hour, "h")) for hour in (start, end))
    return {"time": {"start": first, "end": last}}


@pytest.mark.parametrize("nws", [5, 7, 12])
def test_water_levels_match_nws2(force, mesh, nws2_levels, nws):
    levels = adcirc(force(f"adcirc-nws{nws}", mesh=mesh, check=True, **GRIDS[nws]), mesh)
    gap = np.abs(levels - nws2_levels).max()
    print(f"NWS={nws}: {1000 * gap:.1f} mm from NWS=2, whose peak is {nws2_levels.max():.2f} m")
    assert levels.shape == (2 * basin.HOURS, 1271)
    assert nws2_levels.max() > 3
    assert gap < 0.005


def test_nws13_on_a_fine_grid(force, mesh, nws2_levels, tmp_path):
    """Its weights are worst for a node on a grid point, and in the plain basin every node is."""
    scattered = Basin(scattered=True).write(tmp_path / "scattered.14")
    folder = force("adcirc-nws13", mesh=scattered, grid=FINE_BOX, check=True)
    reference = adcirc(force("adcirc-nws2", mesh=scattered), scattered)
    gap = np.abs(adcirc(folder, scattered) - reference).max()
    worst = np.abs(adcirc(folder, mesh) - nws2_levels).max()
    for nws in (12, 13):
        coarser = adcirc(force(f"adcirc-nws{nws}", mesh=scattered), scattered)
        print(f"NWS={nws} on 0.05°: {1000 * np.abs(coarser - reference).max():.0f} mm from NWS=2")
    print(f"NWS=13 on 0.025°: {1000 * gap:.0f} mm from NWS=2; {1000 * worst:.0f} mm on grid points")
    assert gap < 0.03
    assert worst < 0.05


@pytest.mark.parametrize("nws", [7, 12])
@pytest.mark.parametrize(("west", "grid_west"), [(-120.5, 239.25), (179, -181.25), (-181, 178.75)])
def test_a_twelfth_of_a_degree_in_any_longitudes(tmp_path, nws, west, grid_west):
    require("adcirc")
    mesh = read_mesh(Basin(west=west).write(tmp_path / "basin.14"))
    grid = by_hand.grid(grid_west + 1 / 12, 28 - 1 / 12, 1 / 12, columns=30, rows=22)
    writer = by_hand.make(f"adcirc-nws{nws}", grid, cover=mesh, folder=tmp_path / "run")
    adcirc(by_hand.write(writer), mesh.path, every=1200, ramp=0, centre=f"{west + 1} 28.75")
    (felt,) = read_output(writer.folder / "fort.74")
    speed = np.linalg.norm(felt, axis=-1, keepdims=True)
    stress = felt * (1000 if nws == 7 else 1.293e-3 * (0.75 + 0.067 * speed) * speed)
    meant = by_hand.truth(mesh.lon, mesh.lat, 2)
    np.testing.assert_allclose(stress.T, [meant["taux"], meant["tauy"]], atol=0.002)


def test_nws13_is_calm_for_its_first_interval(force, mesh):
    folder = force("adcirc-nws13", hours(6, 7), mesh=mesh)
    adcirc(folder, mesh, every=300, ramp=0)
    peaks = np.abs(read_output(folder / "fort.74")).max(axis=(1, 2))
    assert peaks[0] < 1e-6
    assert peaks[1:].min() > 30


@pytest.mark.parametrize(("nws", "count"), [(12, 1), (12, 2), (12, 3), (13, 1)])
def test_the_model_takes_the_finest_nest(force, mesh, tmp_path, nws, count):
    """Also at the last record, which is on the hour."""
    steps = [0.1, 0.05, 0.025][-count:]
    inner = {"west": -90.3, "east": -88.9, "south": 28.1, "north": 29.4}
    nests = [basin.write_wind(tmp_path / f"{step}.nc", inner | {"step": step}) for step in steps]
    coarse = basin.write_wind(tmp_path / "coarse.nc", basin.WIDE | {"step": 0.5})
    wind = {"path": str(coarse), "nests": [{"path": str(path)} for path in nests]}
    folder = force(
        f"adcirc-nws{nws}", {"wind": wind} | hours(6, 7), mesh=mesh, wind="original", check=True
    )
    adcirc(folder, mesh, ramp=0)

    lon, lat, _ = Basin().nodes
    well_inside = (abs(lon + 89.6) < 0.41) & (abs(lat - 28.75) < 0.36)
    truth = np.stack([np.transpose(basin.storm(lon, lat, hour)[:2]) for hour in (6.5, 7)])
    misses = np.linalg.norm(read_output(folder / "fort.74") - truth, axis=-1)
    inside, outside = misses[:, well_inside].max(), misses[:, ~well_inside].max()
    print(
        f"NWS={nws}, {count} nest(s): wind {inside:.4f} m/s off in the nest, {outside:.1f} outside"
    )
    assert inside < {12: 0.001, 13: 4}[nws]
    assert 5 < outside < 20


@pytest.mark.parametrize(
    ("nws", "sign"), [(2, 1), (2, -1), (5, -1), (7, 1), (12, 1), (12, -1), (13, 1)]
)
def test_a_hot_start_carries_on(force, mesh, nws, sign):
    name, output = f"adcirc-nws{nws}", {"mesh": mesh, **GRIDS[nws]}
    whole = force(name, hours(3, 7), **output)
    unbroken = adcirc(whole, mesh, every=20 * 720, checkpoint="1 540")  # in time steps

    from_hot_start = sign < 0 or nws == 7
    folder = force(name, hours(6 if from_hot_start else 3, 7), **output)
    shutil.copy(whole / "fort.67", folder)
    levels = adcirc(
        folder,
        mesh,
        hot_start=67,
        days=0.16667,
        every=20,
        edit=lambda lines: lines.replace(str(nws), str(sign * nws), 1),
    )
    assert len(levels) == 180
    gap = np.abs(levels[-1] - unbroken[-1]).max()
    print(f"NWS={sign * nws}: {1000 * gap:.2f} mm from an unbroken run, an hour after a hot start")
    # These two readers lose the first pressure, or the wind for one interval.
    assert gap < {7: 0.02, 13: 0.01}.get(nws, 1e-4)


@pytest.mark.parametrize("nws", GRIDS)
def test_a_parallel_run_matches_a_serial_one(force, mesh, monkeypatch, nws):
    require("adcprep", "padcirc", "mpirun")
    folder = force(f"adcirc-nws{nws}", hours(5, 7), mesh=mesh, **GRIDS[nws])
    serial = adcirc(folder, mesh)
    (folder / "fort.63").unlink()
    write_fort15(folder)
    call(folder, "adcprep", "--np", "2", "--partmesh")
    call(folder, "adcprep", "--np", "2", "--prepall")
    open_mpi = {
        "ALLOW_RUN_AS_ROOT": "1",
        "ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "MCA_rmaps_base_oversubscribe": "1",
        "MCA_mpi_yield_when_idle": "1",
        "MCA_btl": "self,vader",
        "MCA_oob_tcp_if_include": "127.0.0.0/8",
    }
    for key, value in open_mpi.items():
        monkeypatch.setenv(f"OMPI_{key}", value)
    call(folder, "mpirun", "-np", "2", "padcirc")
    gap = np.abs(read_output(folder / "fort.63") - serial).max()
    print(f"NWS={nws}: padcirc is {1000 * gap:.2f} mm from adcirc")
    assert gap < 0.002
