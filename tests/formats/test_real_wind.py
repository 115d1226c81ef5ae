"""``wind: original``, the air that goes with it, GeoClaw's file, and each model's advice."""

import re

import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.analysis.check import check_cases
from surgeforce.config import load_config
from surgeforce.formats import FORMATS
from tests import synthetic
from tests.formats.by_hand import make, write

# Each format's file, its eastward wind, its temperature and that unit's zero, and its humidity.
FILES = {
    "roms": ("roms_frc.nc", "Uwind", "Tair", 273.15, "Qair"),
    "dflowfm": ("dflowfm_meteo.nc", "u10", "t2m", 273.15, "rhum"),
    "schism-sflux": ("sflux/sflux_air_1.1.nc", "uwind", "stmp", 0, "spfh"),
    "schism-atmos": ("atmos.nc", "uwind", "stmp_in_centigrade", 273.15, "spfh"),
}


def written(folder, name, air, wind="original", **sections):
    weather = synthetic.steady(u10=30.0, msl=100_000.0, **air)
    output = {"format": name, "path": str(folder / "out"), "wind": wind}
    output["mesh"] = synthetic.write_mesh(folder / "fort.14")
    path = synthetic.write(folder / "wind.nc", weather)
    config = synthetic.config_for(folder, path, "zijlema2012", output, **sections)
    summary = sf.run(config)
    (verdict,) = check_cases([load_config(config)])
    assert verdict.ok, verdict.message
    return xr.load_dataset(folder / "out" / FILES[name][0]), " ".join(str(summary).split()), config


@pytest.mark.parametrize("name", FILES)
def test_the_real_wind_goes_with_the_inputs_air(tmp_path, name):
    air, time = {"t2m": 303.15, "q2m": 0.02}, {"spin_up": "2h"}
    file, summary, _ = written(tmp_path, name, air, time=time)
    _, wind, temperature, zero, humidity = FILES[name]
    np.testing.assert_allclose(file[wind][-1], 30)
    np.testing.assert_allclose(file[temperature][-1] + zero, 303.15, atol=1e-3)
    # At 30 °C vapour saturates at 42.47 hPa, or 0.44% more in air. Here it has 31.77 hPa.
    np.testing.assert_allclose(file[humidity][-1], 0.02 if humidity == "spfh" else 74.5, rtol=2e-3)
    assert "our drag law does not act on it" in summary


@pytest.mark.parametrize("name", ["roms", "dflowfm"])
@pytest.mark.parametrize("air", [{}, {"q2m": 0.01}, {"t2m": 290.0}])
def test_air_that_the_input_lacks_is_left_out_and_asked_for(tmp_path, name, air):
    file, summary, _ = written(tmp_path, name, air)
    assert (FILES[name][2] in file, FILES[name][4] in file) == ("t2m" in air, False)
    assert re.search("also need.*Qair|needs.*humidity", re.sub(" [!#]", "", summary))


def test_sflux_has_the_inputs_air_with_equivalent_wind_too(tmp_path):
    file, summary, config = written(tmp_path, "schism-sflux", {"t2m": 280.0}, "equivalent")
    assert (file.stmp == 280).all() and np.allclose(file.spfh, 0.01)
    assert "does not act" not in summary
    warmer = synthetic.steady(u10=30.0, msl=100_000.0, t2m=281.0)
    config["wind"]["path"] = synthetic.write(tmp_path / "warmer.nc", warmer)
    assert "temperature is 280 K" in check_cases([load_config(config)])[0].message


def run_sflux(folder, spoil, drag="garratt1977"):
    air = synthetic.steady(u10=30.0, msl=100_000.0, t2m=280.0, q2m=0.005)
    spoil(xr.load_dataset(synthetic.write(folder / "good.nc", air))).to_netcdf(folder / "wind.nc")
    output = {"format": "schism-sflux", "path": str(folder / "out")}
    config = synthetic.config_for(folder, folder / "wind.nc", drag, output)
    warnings = " ".join(sf.run(config).warnings)
    assert check_cases([load_config(config)])[0].ok
    return xr.load_dataset(folder / "out" / FILES["schism-sflux"][0]), warnings


def with_coast(wind):
    return wind.assign(t2m=wind.t2m.where(wind.lon > wind.lon[2]))


def with_empty_record(wind):
    return wind.assign(t2m=wind.t2m.where(wind.time > wind.time[0]))


def turning_to_celsius(wind):
    return wind.assign(t2m=wind.t2m.where(wind.time != wind.time[1], 6.85))


@pytest.mark.parametrize(
    ("spoil", "kelvins", "words"),
    [
        (with_coast, [280], "nearest air temperature"),
        (with_empty_record, [280, 293.15], "constant 293.15 K"),
        (turning_to_celsius, [280, 293.15], "no usable air temperature"),
    ],
)
def test_unusable_air_does_not_stop_schism(tmp_path, spoil, kelvins, words):
    file, warnings = run_sflux(tmp_path, spoil)
    np.testing.assert_allclose(np.unique(file.stmp.round(2)), kelvins)
    assert np.allclose(file.spfh, 0.005) and words in warnings


def test_a_law_still_sees_the_gaps_in_air_that_is_passed_on(tmp_path):
    def law(speed, t2m):
        return 0.001 + 0 * t2m

    file, warnings = run_sflux(tmp_path, with_coast, {"scheme": law})
    assert file.uwind[0, 0, 0] > 1.2 * file.uwind[0, 0, -1] and "constant 293.15 K" in warnings


@pytest.mark.filterwarnings("ignore::surgeforce.InputWarning")
@pytest.mark.parametrize("as_template", [False, True])
def test_with_the_real_wind_sfincs_keeps_the_users_drag_law(tmp_path, as_template):
    wind, out = synthetic.write(tmp_path / "wind.nc", synthetic.steady()), tmp_path / "out"
    law = "waveage = 20\ncdnrb = 2\ncdwnd = 0 40\ncdval = 0.001 0.003\nrhoa = 1.15\n"
    model = "tstart = 20200901 000000\ntstop = 20200901 010000\nmskfile = msk\n"
    output = {"format": "sfincs", "path": str(out), "wind": "original", "crs": "EPSG:4326"}
    output["grid"] = synthetic.box(-88, -86, 26, 28, 0.5)
    if as_template:
        (mine := tmp_path / "mine").mkdir()
        (mine / "msk").write_text("1")
        (mine / "sfincs.inp").write_text(f"{law}{model}crsgeo = 1\n")
        output["template"] = str(mine)
    config = synthetic.config_for(tmp_path, wind, output=output)
    sf.run(config)
    if not as_template:
        (out / "sfincs.inp").write_text(law + model + (out / "sfincs_lines.txt").read_text())
    assert (out / "sfincs.inp").read_text().startswith(law)
    (verdict,) = check_cases([load_config(config)])
    assert verdict.ok, verdict.message


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("roms", "BLK_ZW == 10.0d0"),
        ("schism-sflux", "iwind_form = 1"),
        ("sfincs", "cdval = 0.001 0.0025 0.0015"),
        ("sfincs-spw", "cdwnd = 0 28 50"),
        ("dflowfm", "quantity = airpressure_windx_windy"),
        ("geoclaw", "rundata.surge_data.drag_law = 1"),
    ],
)
def test_the_lines_set_the_models_own_law(name, line):
    lines = make(name, wind="original").lines
    assert line in lines and "ihconsv = 0" not in lines
    assert "zijlema" not in " ".join(lines)


def test_only_formats_of_stress_refuse_the_real_wind():
    refusing = [name for name, kind in FORMATS.items() if kind.for_model and not kind.takes("wind")]
    assert refusing == ["adcirc-nws2", "adcirc-nws7"]


@pytest.mark.parametrize(
    ("name", "switch"),
    [
        ("sfincs", "pavbnd"),
        ("sfincs-spw", "pavbnd"),
        ("dflowfm", "PavBnd"),
        ("schism-sflux", "inv_atm_bnd"),
        ("schism-atmos", "inv_atm_bnd"),
        ("roms", "PRESS_COMPENSATE"),
    ],
)
def test_the_lines_name_the_switch_for_pressure_on_an_open_boundary(name, switch):
    assert switch in " ".join(make(name).lines)


def test_dflowfm_is_advised_to_set_dtuser_alone():
    text = " ".join(make("dflowfm").lines)
    assert "DtUser" in text and "Wind_eachstep" not in text


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("dflowfm", r"\[Spatial\]"),
        ("dflowfm", "operand = override"),
        ("dflowfm", "surface turbulence"),
        ("schism", "5.10 or later"),
        ("python", "keep_coords"),
    ],
)
def test_the_docs_give_the_limits(request, page, words):
    assert re.search(words, (request.config.rootpath / f"docs/{page}.md").read_text("utf-8"))


@pytest.mark.parametrize("name", ["netcdf", "roms", "dflowfm", "geoclaw", "schism-atmos"])
def test_netcdf_files_state_their_conventions_and_history(tmp_path, name):
    wind = synthetic.write(tmp_path / "wind.nc", synthetic.sloping)
    mesh = synthetic.write_mesh(tmp_path / "fort.14")
    output = {"format": name, "path": str(tmp_path / "out" / "x.nc"), "mesh": mesh}
    sf.run(synthetic.config_for(tmp_path, wind, output=output))
    (path,) = (path for path in (tmp_path / "out").rglob("*.nc") if path.is_file())
    attrs = xr.load_dataset(path).attrs
    assert attrs["Conventions"].startswith("CF-1.11") and sf.__version__ in attrs["history"]


def test_geoclaws_wind_gives_our_stress_in_its_lighter_air(tmp_path):
    wind = synthetic.write(tmp_path / "wind.nc", synthetic.steady(u10=20.0, msl=100_000.0))
    output = {"format": "geoclaw", "path": str(tmp_path / "out")}
    sf.run(synthetic.config_for(tmp_path, wind, output=output))
    file = xr.load_dataset(tmp_path / "out/forcing.nc", decode_times=False)
    stress = 1.15 * synthetic.garratt(file.u10) * file.u10**2
    np.testing.assert_allclose(stress, 1.293 * synthetic.garratt(20) * 400, rtol=1e-5)
    assert file.time.dtype == np.int32 and file.time[1] == 1_598_918_400
    assert file.lon[1] - file.lon[0] == 0.25


def test_geoclaws_lines_are_python_whatever_the_folder_is_called(tmp_path):
    folder = tmp_path / 'it\'s é"); print("x'
    text = (write(make("geoclaw", folder=folder)) / "geoclaw_lines.txt").read_text()
    compile(text, "setrun.py", "exec")
    names = {}
    exec("\n".join(re.findall(r"(?m)^(?:import pathlib|folder = .*)$", text)), names)
    assert names["folder"] == folder


@pytest.mark.parametrize("year", [1900, 2050])
def test_geoclaw_cannot_count_beyond_32_bits(year):
    with pytest.raises(sf.InputError, match="1901 to 19 January 2038"):
        make("geoclaw", start=np.datetime64(f"{year}-01-31T00:00:00"))
