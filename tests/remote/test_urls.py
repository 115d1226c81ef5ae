"""URLs in place of paths, and the cache, against a server on the loopback address."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fsspec
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.cli import main
from surgeforce.core.errors import InputError, RunError
from surgeforce.core.urls import Url, without_credentials
from surgeforce.io import cache, download
from surgeforce.io.cache import byte_span, fixed_part
from surgeforce.io.paths import find_file, find_files
from tests import synthetic
from tests.remote.layouts import assert_same_fields

CONTENT = bytes(range(256)) * 40


def cached(tmp_path):
    """The copies in the cache, and any part of one."""
    files = (path for path in (tmp_path / "cache").rglob("*") if path.is_file())
    return [path for path in files if path.name != ".lock" and path.suffix != ".json"]


@pytest.fixture
def url(server):
    server.place("a.bin").write_bytes(CONTENT)
    return f"{server.url}/a.bin"


def test_a_url_serves_for_every_input(server, tmp_path):
    def config(root, name):
        return {
            "wind": {"path": f"{root}/wind.nc"},
            "track": {"path": f"{root}/track.csv"},
            "waves": {"path": [f"{root}/waves.nc"]},
            "bathymetry": {"path": f"{root}/fort.14"},
            "drag": {"scheme": "powell2006"},
            "outputs": [
                {
                    "format": "netcdf",
                    "path": str(tmp_path / f"{name}-{key}.nc"),
                    key: f"{root}/{file}",
                }
                for key, file in (("mesh", "fort.14"), ("stations", "stations.csv"))
            ],
        }

    path = synthetic.path_of()
    synthetic.write(server.place("wind.nc"), synthetic.vortex(path))
    synthetic.write(server.place("waves.nc"), lambda *_: {"swh": 2.0, "pp1d": 8.0})
    synthetic.write_track(server.place("track.csv"), path)
    synthetic.write_mesh(server.place("fort.14"))
    server.place("stations.csv").write_text("id,lon,lat\na,-85,25\n")
    (tmp_path / "run.yaml").write_text(json.dumps(config(server.url, "remote")))
    assert main(["fetch", str(tmp_path / "run.yaml")]) == 0
    assert len(server.sent) == 5
    server.stop()
    ours, local = sf.run(tmp_path / "run.yaml"), sf.run(config(server.folder, "local"))
    for one, other in zip(ours.outputs, local.outputs, strict=True):
        assert_same_fields(xr.load_dataset(one), xr.load_dataset(other))


def test_the_flags_and_functions_take_a_url(server, tmp_path, capsys):
    local = synthetic.write(server.place("wind.nc"), synthetic.sloping)
    synthetic.write_track(server.place("track.csv"), synthetic.path_of())
    mesh = synthetic.write_mesh(server.place("fort.14"))
    wind, track, depth = (f"{server.url}/{name}" for name in ("wind.nc", "track.csv", "fort.14"))
    assert sf.open_wind(wind).equals(sf.open_wind(local))
    assert sf.read_track(track).time.size == 3
    stress = [sf.wind_stress(wind, "zhao2015", track=track, depth=file) for file in (depth, mesh)]
    assert stress[0].equals(stress[1])
    flags = ["--wind", wind, "--track", track, "--scheme", "wu1982", "-o", str(tmp_path / "a.nc")]
    assert main(["run", *flags]) == main(["inspect", wind]) == main(["init", wind]) == 0
    assert f'path: "{wind}"' in capsys.readouterr().out


def test_an_output_cannot_be_at_a_url(url, tmp_path):
    with pytest.raises(InputError, match="on a disk"):
        synthetic.run(tmp_path, "wind.nc", output={"path": url})


def test_any_file_system_of_fsspec_serves_and_may_be_globbed(server, tmp_path):
    memory, folder = fsspec.filesystem("memory"), f"memory://{tmp_path.name}"
    memory.pipe({f"{folder}/{name}": name.encode() for name in ("w2.nc", "w1.nc", "x.nc")})
    assert [file.read_text() for file in find_files(f"{folder}/w*.nc", "wind")] == [
        "w1.nc",
        "w2.nc",
    ]
    with pytest.raises(InputError, match="No file matches"):
        find_files(f"{folder}/y*.nc", "wind")
    with pytest.raises(InputError, match="fsspec does not know"):
        find_files("htps://127.0.0.1/a.nc", "wind")


@pytest.mark.parametrize("fault", [429, 503, "cut", "cut unsized"])
def test_a_passing_fault_is_retried(server, url, fault, capsys):
    server.faults["a.bin"] = [fault, fault]
    assert find_file(url, "wind").read_bytes() == CONTENT
    assert capsys.readouterr().err.count("Trying again") == 2


@pytest.mark.parametrize("fault", [429, 503, "cut", "cut unsized"])
def test_a_lasting_fault_leaves_nothing_in_the_cache(server, url, fault, tmp_path):
    for fetch in (
        lambda: find_file(url, "wind"),
        lambda: byte_span(Url(url), 10, 500),
    ):
        server.faults["a.bin"] = [fault] * 3
        with pytest.raises(RunError, match=r"a\.bin cannot be downloaded"):
            fetch()
        assert not cached(tmp_path)
    assert find_file(url, "wind").read_bytes() == CONTENT


@pytest.mark.parametrize("fault", ["cut", "cut unsized"])
def test_a_chunk_that_is_cut_off_is_not_kept(server, url, tmp_path, fault):
    server.faults["a.bin"] = [fault] * 3
    with pytest.raises(RunError, match="the reply"):
        fixed_part(Url(url), tmp_path / "cache" / "chunk")
    assert not cached(tmp_path)


def test_the_wait_that_a_server_asks_for_is_kept(server, url, monkeypatch):
    waits = []
    monkeypatch.setattr(download.time, "sleep", waits.append)
    server.faults["a.bin"], server.retry_after = [429], "30"
    find_file(url, "wind")
    assert waits == [30]


def test_a_missing_file_is_named_and_not_retried(server, capsys):
    with pytest.raises(InputError, match=f"no file at {server.url}/b.nc"):
        find_file(f"{server.url}/b.nc", "wind")
    assert not capsys.readouterr().err
    server.place("b.nc").write_bytes(CONTENT)
    assert find_file(f"{server.url}/b.nc", "wind").read_bytes() == CONTENT


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("span", [(0, 100), (300, 5000), (9000, None)])
def test_a_span_is_right_whether_or_not_the_server_takes_ranges(server, url, ranges, span):
    server.ranges = ranges
    assert byte_span(Url(url), *span).read_bytes() == CONTENT[slice(*span)]


def test_a_copy_is_used_when_its_server_is_gone(server, url, capsys):
    copy = find_file(url, "wind")
    server.stop()
    assert find_file(url, "wind") == copy
    said = capsys.readouterr().err
    assert "cannot be reached" in said and "Trying again" not in said


def test_a_copy_that_was_deleted_is_fetched_again(url):
    find_file(url, "wind").unlink()
    assert find_file(url, "wind").read_bytes() == CONTENT


def test_a_login_page_is_not_kept(server, tmp_path):
    server.place("a.nc").write_text("<!DOCTYPE html><title>Sign in</title>")
    with pytest.raises(InputError, match="gives a web page"):
        find_file(f"{server.url}/a.nc", "wind")
    assert not cached(tmp_path)


def test_a_cache_that_cannot_be_written_is_named(server, url, monkeypatch):
    monkeypatch.setenv("SURGEFORCE_CACHE", str(server.place("a.bin")))
    with pytest.raises(InputError, match="Set SURGEFORCE_CACHE"):
        find_file(url, "wind")


def test_a_worker_reads_the_version_that_its_job_began_with(server, url):
    ours = Url(url, asked=time.time() - 1)
    first = find_file(ours, "track")
    server.place("a.bin").write_bytes(b"the next advisory")
    assert find_file(url, "track") != first
    cache._current_copy.cache_clear()
    assert find_file(ours, "track") == first


def test_progress_is_shown(url, monkeypatch, capsys):
    monkeypatch.setattr(download, "PROGRESS_SECONDS", 0)
    find_file(url, "wind")
    assert f"MB so far, and 100% of {url}" in capsys.readouterr().err


def test_jobs_that_share_the_cache_download_a_file_once(server, url):
    script = f"from surgeforce.io.paths import find_file; print(find_file({url!r}, 'wind'))"

    def job(_):
        return subprocess.run(
            [sys.executable, "-c", script], capture_output=True, check=True
        ).stdout

    (copy,) = set(ThreadPoolExecutor(2).map(job, range(2)))
    assert Path(copy.decode().strip()).read_bytes() == CONTENT
    assert len(server.sent) == 1


@pytest.mark.parametrize(
    "name", ["..%2F..%2F..%2F..%2Fa.bin", "sub/../a.bin", ".lock.bin", "a b.bin"]
)
def test_no_name_leads_out_of_the_cache(server, url, tmp_path, name):
    memory = f"memory://{tmp_path.name}/{name}"
    fsspec.filesystem("memory").pipe(memory, CONTENT)
    assert cached(tmp_path) == [] and [find_file(memory, "wind").resolve()] == cached(tmp_path)


def test_no_credential_is_shown_or_stored(server, tmp_path, capsys, monkeypatch):
    server.login = "ann:hush1"
    monkeypatch.setenv("PASSWORD", "hush1")
    root = server.url.replace("://", "://ann:$PASSWORD@")
    synthetic.write(server.place("wind.nc"), synthetic.sloping)
    synthetic.write_mesh(server.place("fort.14"))
    output = {"format": "adcirc-nws2", "path": "out/{case}", "mesh": f"{root}/fort.14?key=hush2"}
    winds = [f"{root}/wind.nc?token=hush{number}%2F.x" for number in (3, 4)]
    config = synthetic.config_for(tmp_path, None, output=output, vary={"wind.path": winds})
    file = str(tmp_path / "run.yaml")
    Path(file).write_text(json.dumps(config))
    assert main(["run", file]) == 0
    assert main(["report", file, "--case", "0", "-o", str(tmp_path / "report.html")]) == 0
    assert any("token=hush4%2F" in path for path in server.asked)

    literal = root.replace("$PASSWORD", "hush1")
    faults = [
        f"wind.path={literal}/absent.nc?token=hush5",
        f"wind.path={literal.replace('hush1', 'hush6')}/wind.nc",
        f"wind.path={literal.replace('hush1', 'hush/7')}/wind.nc",
        f"wind.path={literal}/$NOT_SET.nc",
        f"wind.height={literal}/wind.nc",
        f"wind.path=[{literal.replace('hush1', 'hush' * 60)}/wind.nc",
        f"wind.height={literal.replace('hush1', 'hush' * 60)}/wind.nc",
        f"drag.scheme={literal}/law",
        f"wind={literal}/wind.nc?token=hush8",
    ]
    assert {main(["run", file, "--dry-run", "--set", fault]) for fault in faults} == {2}
    assert main(["run", f"{literal}/run.yaml?key=it's-hush"]) == 2
    server.stop()
    assert main(["run", file, "--dry-run", "--set", f"wind.path={literal}/new.nc?k=hush9"]) == 1
    assert "hush" not in "".join(capsys.readouterr())
    for path in set(tmp_path.rglob("*")) - {Path(file)}:
        assert "hush" not in path.name and (path.is_dir() or b"hush" not in path.read_bytes())


@pytest.mark.parametrize("before", [[], ["fetch", "run.yaml"], ["score", "run.yaml", "--within"]])
def test_a_refused_argument_is_shown_without_its_credentials(before, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([*before, "https://ann:hush1@example.org/wind.nc?token=hush2"])
    error = capsys.readouterr().err
    assert "https://example.org/wind.nc" in error and "hush" not in error


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("https://a:b@c@host/x", "https://host/x"),
        ("https://token@host:8080/y.nc", "https://host:8080/y.nc"),
        ("https://host/x@2/y.nc", "https://host/x@2/y.nc"),
        ("https://me:1234/abc@host/x", "https://host/x"),
        ("https://me:p@ss/word@host/x", "https://host/x"),
        ("http:/me:word@host/x", "http:/host/x"),
        ("s3://key:a/b?c@bucket/x", "s3://bucket/x"),
        ("zip://a.nc::ftp://ann@mail.org:b@host/a.zip", "zip://a.nc::ftp://host/a.zip"),
    ],
)
def test_users_and_passwords_are_left_out(given, shown):
    assert without_credentials(given) == str(Url(given)) == shown
