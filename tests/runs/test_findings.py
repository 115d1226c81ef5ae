"""What a run notices on its way, and what its summary says of it."""

import os
import shutil

import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.cli import main
from surgeforce.config import load_config
from tests import synthetic as syn


def overwritten(new, old):
    shutil.copyfile(new, old)


@pytest.mark.parametrize("change", [overwritten, os.replace])
@pytest.mark.parametrize("name", ["wind.nc", "track.csv", "fort.14"])
def test_an_input_that_changes_stops_the_run(tmp_path, change, name):
    wind = syn.write(tmp_path / "wind.nc", syn.steady(), hours=range(20))
    track = syn.write_track(tmp_path / "track.csv", syn.path_of(speed=1), hours=(0, 24))
    mesh, calls = syn.write_mesh(tmp_path / "fort.14"), []
    new = shutil.copyfile(tmp_path / name, tmp_path / "new")
    os.utime(tmp_path / name, (1e9, 1e9))

    def law(speed):
        calls.append(speed.size)
        if calls.count(36) == 10 and speed.size == 36:
            change(new, tmp_path / name)
        return 0.002

    config = syn.config_for(
        tmp_path, wind, law, {"mesh": mesh}, track={"path": track}, compute={"workers": 1}
    )
    with pytest.raises(sf.InputError, match=f"{name} changed during the run"):
        sf.run(config)
    assert not (tmp_path / "out").exists()


def test_a_blank_record_is_named(tmp_path):
    wind = syn.write(tmp_path / "w.nc", lambda hour, *_: {"u10": 25 * (hour != 1), "v10": 0})
    (warning,) = syn.run(tmp_path, wind)[1].warnings
    assert "blank at 2020-09-01 01:00" in warning


@pytest.mark.parametrize("on_mesh", [False, True])
def test_a_spike_is_named_and_a_hurricane_is_not(tmp_path, on_mesh):
    def spiked(hour, lon, lat):
        return {"u10": 10 + 100 * ((hour == 2) & (lon == -85) & (lat == 25.5)), "v10": 0}

    output = {"mesh": syn.write_mesh(tmp_path / "fort.14")} if on_mesh else {}
    drag = {"scheme": "garratt1977", "max": 0.0035}
    (warning,) = syn.run(tmp_path, syn.write(tmp_path / "a.nc", spiked), drag, output)[1].warnings
    assert "2020-09-01 02:00: 110 m/s at 25.50°N 85.00°W" in warning
    storm = syn.write(tmp_path / "b.nc", syn.vortex(syn.path_of(-85, 25), peak=70, rmw=20e3))
    assert not syn.run(tmp_path, storm, drag, output)[1].warnings


def test_every_storm_that_crosses_is_named_and_so_is_the_peaks(tmp_path):
    rows = [
        f"S{number}X,{syn.at(24 * number + hour)},{-84 - hour / 6},{lat},{30 + 30 * (number == 6)}"
        for number, lat in enumerate([25] * 8 + [33])
        for hour in (0, 6, 12)
    ]
    (tmp_path / "t.csv").write_text("\n".join(["name,time,lon,lat,vmax (m/s)", *rows]))
    text = str(
        syn.run(
            tmp_path,
            None,
            output={"grid": syn.box(-87, -83, 24, 26, 0.1)},
            track={"path": str(tmp_path / "t.csv"), "storm": "all"},
            vortex={},
            time={"step": "6h"},
        )[1]
    )
    assert all(f"S{number}X" in text for number in range(8)) and "S8X" not in text
    assert "1 more, which stay at least 776 km off" in text
    assert next(line for line in text.splitlines() if "Peak wind" in line).endswith("in S6X")


def test_each_target_has_its_own_peaks(tmp_path):
    wind = syn.write(tmp_path / "wind.nc", syn.vortex(syn.path_of(-82, 28)))
    config = syn.config_for(tmp_path, wind)
    mesh = syn.write_mesh(tmp_path / "fort.14")
    config["outputs"].append({"format": "netcdf", "path": tmp_path / "b.nc", "mesh": mesh})
    summary = sf.run(config)
    for path, part in zip(summary.outputs, str(summary).split("Output")[1:], strict=True):
        fields, part = xr.load_dataset(path), " ".join(part.split())
        assert f"stress of {np.hypot(fields.taux, fields.tauy).max().item():.2f} Pa" in part
        assert f"pressure of {fields.msl.min().item() / 100:.0f} hPa" in part


def test_the_summary_says_why_the_fallback_answered(tmp_path):
    wind = syn.write(tmp_path / "wind.nc", syn.steady())
    mesh = syn.write_mesh(tmp_path / "fort.14", depth=lambda lon, lat: 10 * (lon + 85))
    summary = syn.run(tmp_path, wind, "drennan2003", {"mesh": mesh}, waves={"estimate": "coare"})[1]
    assert "50.0% used the fallback, on dry land" in str(summary)
    track = {"path": syn.write_track(tmp_path / "t.csv", syn.path_of()), "reach": 300}
    summary = syn.run(tmp_path, wind, "powell2006", track=track)[1]
    assert "used the fallback, with no storm within reach" in str(summary)


@pytest.mark.filterwarnings("ignore:By its name")
@pytest.mark.parametrize("scheme", ["zijlema2012", "garratt1977", "charnock1955"])
@pytest.mark.parametrize("height", [4, 100])
def test_python_brings_wind_to_10_m_as_a_run_does(tmp_path, scheme, height):
    wind = syn.write(tmp_path / "wind.nc", syn.vortex(syn.path_of()))
    written, _ = syn.run(tmp_path, {"path": wind, "height": height}, scheme)
    stress = sf.wind_stress(sf.open_wind(wind, height=height).isel(time=[1]), scheme)
    np.testing.assert_allclose(stress.taux[0], written.taux[1], rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("name", ["adcirc-nws2", "adcirc-nws12"])
def test_swan_shares_a_folder_with_adcirc(tmp_path, name):
    syn.write(tmp_path / "wind.nc", syn.sloping)
    syn.write_mesh(tmp_path / "fort.14")
    config = tmp_path / "run.yaml"
    config.write_text(
        "wind: {path: wind.nc}\ndrag: {scheme: wu1982}\noutputs:\n"
        f"- {{format: {name}, path: both, mesh: fort.14}}\n- {{format: swan, path: both}}\n"
    )
    assert main(["run", str(config)]) == main(["check", str(config)]) == 0
    assert "already whole" in str(sf.run(config, resume=True))
    (tmp_path / "both/wind.dat").write_text("")
    assert main(["check", str(config)]) == 2
    sf.run(config, resume=True, overwrite=True)
    assert main(["check", str(config)]) == 0 and not list(tmp_path.glob("both/.*"))


def test_an_empty_section_is_warned_of_unless_it_is_meant(tmp_path):
    config = tmp_path / "run.yaml"
    start = "wind: {path: w}\ntrack: {path: t}\ndrag: {scheme: wu1982}\n"
    start += "outputs: [{format: zarr, path: o}]\n"

    def warnings(text, *overrides):
        config.write_text(start + text)
        return [str(notice) for notice in load_config(config, overrides).notices]

    (warning,) = warnings("vortex:\n#  model: gahm\n")
    assert "line 5, vortex: this section is empty" in warning and "`vortex: {}`" in warning
    assert len(warnings("waves:\ncurrents:\ntime:\ncompute:\ncases:\n")) == 5
    assert not warnings("vortex: null\n") and not warnings("vortex: {}\n", "vortex=null")
    assert not warnings("vortex:\n", "vortex=null") and not warnings("vortex:\n", "vortex={}")
    for value, hint in (("true", "{model: ...}"), ("rank", "{model: ...}"), ("holland1980",) * 2):
        with pytest.raises(sf.InputError) as error:
            warnings(f"vortex: {value}\n")
        assert hint in str(error.value)


def test_the_advice_on_a_falling_stress_works(tmp_path):
    wind = syn.write(tmp_path / "wind.nc", syn.vortex(syn.path_of(), peak=70))
    (warning,) = syn.run(tmp_path, wind, "zijlema2012")[1].warnings
    speed = warning.rpartition("drag.saturate_above: ")[2].rstrip(".")
    assert not syn.run(tmp_path, wind, {"scheme": "zijlema2012", "saturate_above": speed})[
        1
    ].warnings
