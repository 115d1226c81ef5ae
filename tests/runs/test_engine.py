"""Our lazy results in a user's own dask graph, and whole cases on workers."""

import signal
import subprocess

import dask
import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.formats import FORMATS
from tests import synthetic as syn
from tests.models import basin
from tests.runs.interrupted import Case
from tests.runs.nodes import wait_for

pytestmark = pytest.mark.filterwarnings("ignore::surgeforce.InputWarning")

PROCESSES = {"scheduler": "processes", "workers": 2}

LAZY = {
    "open_wind": lambda wind, folder: sf.open_wind(wind),
    "wind_stress": lambda wind, folder: sf.wind_stress(wind, "wu1982"),
    "wind_stress of xarray's": lambda wind, folder: sf.wind_stress(xr.open_dataset(wind), "wu1982"),
    "open_forcing": lambda wind, folder: sf.open_forcing(syn.config_for(folder, wind)),
}


@pytest.mark.parametrize("name", LAZY)
def test_a_lazy_result_is_saved_by_threads_that_also_read_with_xarray(tmp_path, monkeypatch, name):
    """A small copy of a job that crashed at real size. It has many chunks, to crowd the lock."""
    monkeypatch.setattr("surgeforce.readers.gridded.dataset.CHUNK_BYTES", 60_000)
    wind = syn.dataset(syn.vortex(syn.path_of(speed=1)), range(48), (-90, -80, 0.1), (20, 30, 0.1))
    zlib = {field: {"zlib": True, "chunksizes": (1, 20, 20)} for field in wind.data_vars}
    for file in ("wind.nc", "other.nc"):
        wind.to_netcdf(tmp_path / file, encoding=zlib)
    with xr.open_dataset(tmp_path / "other.nc", chunks={"time": 1}) as other:
        lazy = LAZY[name](tmp_path / "wind.nc", tmp_path).assign(other=other["msl"].variable)
        with dask.config.set(scheduler="threads", num_workers=4):
            lazy.to_netcdf(tmp_path / "saved.nc")
        xr.testing.assert_equal(
            xr.load_dataset(tmp_path / "saved.nc"), lazy.compute(scheduler="synchronous")
        )


def test_no_thread_of_xarrays_enters_the_library_while_we_are_in_it(tmp_path):
    from xarray.backends.locks import HDF5_LOCK, NETCDFC_LOCK

    from surgeforce.io.netcdf import open_netcdf

    with open_netcdf(syn.write(tmp_path / "wind.nc", syn.steady())):
        assert HDF5_LOCK.locked() and NETCDFC_LOCK.locked()
    assert not (HDF5_LOCK.locked() or NETCDFC_LOCK.locked())


def contents(folder):
    """Text as its bytes and NetCDF as its values, without the provenance, which names workers."""
    found = {}
    for path in sorted(folder.rglob("*")):
        if path.is_file() and path.suffix != ".json" and path.name not in (".zattrs", ".zmetadata"):
            content = path.read_bytes()
            if content.startswith(b"\x89HDF"):
                with xr.open_datatree(path, engine="netcdf4", decode_cf=False) as tree:
                    content = [
                        (node.path, name, repr(np.asarray(variable).tolist()))
                        for node in tree.subtree
                        for name, variable in node.variables.items()
                    ]
            found[path.relative_to(folder)] = content
    return found


def test_every_format_gives_the_same_files_under_every_scheduler(tmp_path, cluster):
    mesh = str(basin.Basin(scattered=True).write(tmp_path / "fort.14"))
    (tmp_path / "stations.csv").write_text("id,lon,lat\nA,{west},{south}\n".format(**basin.BOX))
    wind = basin.write_wind(tmp_path / "wind.nc", basin.WIDE | {"step": 0.25}, minutes=180)
    outputs = [
        {"format": name, "path": str(tmp_path / "out" / name)}
        | ({"mesh": mesh} if kind.takes("mesh") else {"stations": str(tmp_path / "stations.csv")})
        | ({"crs": "EPSG:32616"} if name.startswith("sfincs") else {})
        for name, kind in FORMATS.items()
    ]
    config = {
        "wind": {"path": str(wind)},
        "track": {"path": str(basin.write_track(tmp_path / "track.csv"))},
        "time": {"start": "2020-09-01T09:00", "end": "2020-09-01T12:00", "step": "1h"},
        "drag": {"scheme": "powell2006"},
        "outputs": outputs,
    }
    written = []
    for compute in ({}, PROCESSES, {"scheduler": cluster}):
        sf.run(config | {"compute": compute}, overwrite=True)
        written.append(contents(tmp_path / "out"))
    assert {path.parts[0] for path in written[0]} == set(FORMATS)
    assert written[0] == written[1] == written[2]


@pytest.mark.parametrize("scheduler", ["processes", "cluster"])
def test_workers_take_whole_cases_and_know_a_registered_law(
    tmp_path, request, monkeypatch, scheduler
):
    from surgeforce.drag import SCHEMES

    monkeypatch.setitem(SCHEMES, "gentle", None)
    del SCHEMES["gentle"]
    sf.register_scheme("gentle")(lambda speed: 0.001 + 1e-5 * speed)
    wind = syn.write(tmp_path / "wind.nc", syn.sloping, hours=range(20))
    vary = {"wind.multiplier": [1, 1.1], "drag.scheme": ["wu1982", "gentle"]}

    def run(name, compute):
        output = {"format": "swan", "path": str(tmp_path / name / "{case}")}
        return sf.run(syn.config_for(tmp_path, wind, output=output, vary=vary, compute=compute))

    on_threads = run("threads", {})
    if scheduler == "processes":
        monkeypatch.setattr("surgeforce.pipeline.cases.make_plan", None)  # so no plan is made here
        shared_out = run("workers", PROCESSES)
    else:
        shared_out = run("workers", {"scheduler": request.getfixturevalue("cluster")})
    assert [*shared_out.cases] == [*on_threads.cases] and len(shared_out.cases) == 4
    assert shared_out.peak_stress == on_threads.peak_stress
    assert contents(tmp_path / "workers") == contents(tmp_path / "threads")


def test_a_stopped_study_stops_its_workers_and_resumes(tmp_path):
    case = Case(tmp_path, ["adcirc-nws12"])
    flags = ["--set", "compute={scheduler: processes, workers: 2}"]
    flags += ["--set", "vary={air_density: [1.2, 1.3]}", "--set", "outputs.0.path=out/{case}"]
    (tmp_path / "order").write_text("wait")
    with subprocess.Popen(case.command(*flags), stderr=subprocess.PIPE, cwd=tmp_path) as job:
        wait_for(lambda: len([*case.out.glob("*/fort.222")]) == 1)
        job.send_signal(signal.SIGTERM)
        with pytest.raises(subprocess.TimeoutExpired):
            job.wait(1)
        (tmp_path / "obeyed").unlink()
        assert job.wait(60) == 143
    assert len([*case.out.glob("*/fort.222")]) == 1
    assert case.run(*flags, "--resume", cwd=tmp_path).returncode == 0
    assert min(case.computed) == 33 and len([*case.out.glob("*/fort.222")]) == 2
