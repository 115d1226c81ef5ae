import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.cli import main
from surgeforce.drag import SCHEMES
from tests import synthetic as syn


@pytest.fixture
def say(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder of inputs, and gives what it printed."""
    monkeypatch.chdir(tmp_path)
    syn.write("wind.nc", syn.vortex(syn.path_of()))
    syn.write_track(tmp_path / "track.csv", syn.path_of())

    def say(*words, status=0):
        assert main([str(word) for word in words]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return say


def test_help_and_version_import_nothing_heavy():
    for flag in ("--help", "--version"):
        command = [sys.executable, "-X", "importtime", "-m", "surgeforce", flag]
        result = subprocess.run(command, capture_output=True, text=True, check=True)
        assert "numpy" not in result.stderr
    assert result.stdout == f"surgeforce {sf.__version__}\n"


def test_a_netcdf_run_imports_only_what_it_uses(say):
    flags = ["--wind", "wind.nc", "--track", "track.csv", "--scheme", "powell2006", "-o", "a.nc"]
    command = [sys.executable, "-X", "importtime", "-m", "surgeforce", "run", *flags]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    heavy = {"xarray", "pandas", "dask.array", "scipy", "pyproj", "rich", "llvmlite"}
    assert "netCDF4" in imported
    assert imported.isdisjoint(heavy)


def test_a_run_from_flags_alone(say):
    summary = say(
        "run",
        "--wind",
        "w*.nc",
        "--track",
        "track.csv",
        "--scheme",
        "powell2006",
        "-o",
        "a.nc",
        "--set",
        "time.step=30min",
    )
    result = xr.load_dataset("a.nc")
    assert result.sizes["time"] == 5 and "powell2006" in result.drag_law
    assert f"{float(np.hypot(result.taux, result.tauy).max()):.2f} Pa" in summary
    assert "--scheme" in say("run", "--wind", "wind.nc", status=2)
    assert "--scheme: " in say("run", "--wind", "wind.nc", "--scheme", "x", "-o", "b.nc", status=2)


def test_the_demo_runs_passes_its_check_and_keeps_a_users_edits(say):
    assert "synthetic" in say("demo", "d")
    assert Path("d/report.html").exists()
    assert say("check", "d/config.yaml").count("OK") == 2
    assert "--overwrite" in say("demo", "d", status=2)
    forcing = Path("d/out/adcirc/fort.22")
    forcing.write_bytes(forcing.read_bytes()[:-100])
    assert "1 of 2 outputs" in say("check", "d/config.yaml", status=2)


def test_schemes_lists_and_describes_them_all(say):
    listing = say("schemes")
    for name, scheme in SCHEMES.items():
        assert name in listing and scheme.source.split()[0] in say("schemes", name)
    assert "zhao2015" in say("schemes", "zhao", status=2)


@pytest.mark.parametrize("name", ["wind.nc", 'été $HOME #1: "a" [b].nc'])
def test_init_prints_a_config_that_runs_from_anywhere(say, name):
    Path("wind.nc").rename(name)
    Path("elsewhere").mkdir()
    Path("elsewhere/run.yaml").write_text(say("init", name, "track.csv"), encoding="utf-8")
    assert "powell2006" in say("run", "elsewhere/run.yaml")
    assert Path("elsewhere/out/stress.nc").exists()


@pytest.mark.parametrize(
    ("wind", "track"),
    [
        ("sandy2012_narr_romsforcing.nc", "sandy2012_aal182012.dat.gz"),
        ("idai2019_sfincs_utm_*.nc", "ibtracs_last3years_2018_2021.nc"),
        ("katrina2005_wrf_movingnest.nc", "katrina2005_hurdat2.txt"),
    ],
)
def test_init_chooses_what_real_files_leave_open(say, samples, wind, track):
    Path("run.yaml").write_text(
        say("init", samples / "wind" / wind, samples / "track" / track), encoding="utf-8"
    )
    assert wind.partition("20")[0].upper() in say("run", "run.yaml")


def test_init_says_what_it_does_about_wind_with_gaps(say):
    syn.write("sea.nc", lambda hour, lon, lat: {"u10": np.where(lat > 28, np.nan, 9), "v10": 0})
    Path("run.yaml").write_text(say("init", "sea.nc"), encoding="utf-8")
    assert "wind.missing: nearest" in " ".join(say("run", "run.yaml").split())


def test_inspect_tells_the_kinds_apart(say):
    syn.write_mesh(Path("fort.14"))
    syn.write("waves.nc", lambda *_: {"swh": 2.0})
    found = {
        name: json.loads(say("inspect", name, "--json"))
        for name in ("wind.nc", "track.csv", "fort.14", "waves.nc")
    }
    assert [each["kind"] for each in found.values()] == ["wind", "track", "mesh", "waves"]
    assert found["wind.nc"]["time"] == {
        "start": "2020-09-01T00:00:00",
        "end": "2020-09-01T02:00:00",
        "steps": 3,
    }
    assert found["track.csv"]["fixes"]["lon"][0] == -83 and found["fort.14"]["nodes"] == 36
    assert "21 × 21 0.5° grid" in say("inspect", "wind.nc")
    Path("page.nc").write_text("<html>Log in</html>")
    assert "HTML" in say("inspect", "page.nc", status=2)


def test_inspect_reads_or_refuses_every_sample(samples, capsys):
    for file in sorted(samples.glob("*/*")):
        status = main(["inspect", str(file)])
        printed = capsys.readouterr()
        assert status in (0, 2) and file.name in printed.out + printed.err
        assert status == 0 or file.parent.name in ("wind", "wave") or file.suffix == ".13"
