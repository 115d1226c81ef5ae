"""A calm lead-in, and the ramp out of it."""

import netCDF4
import numpy as np
import pytest

import surgeforce as sf
from surgeforce.analysis.check import check_cases
from surgeforce.config import load_config
from surgeforce.formats import FORMATS
from tests import synthetic

TIME = {"step": "30min", "spin_up": "2d", "ramp": "1h"}


@pytest.fixture
def config(tmp_path):
    wind = synthetic.write(tmp_path / "wind.nc", synthetic.steady(msl=100_300.0))
    mesh = synthetic.write_mesh(tmp_path / "fort.14")

    def make(name, **time):
        output = {"format": name, "path": str(tmp_path / name), "mesh": mesh}
        output |= {"crs": "EPSG:4326"} if "sfincs" in name else {}
        config = synthetic.config_for(tmp_path, wind, output=output, time=TIME | time)
        if name == "sfincs-spw":
            path = synthetic.path_of(-85, 25)
            config["track"] = {"path": synthetic.write_track(tmp_path / "track.csv", path)}
        return config

    return make


@pytest.mark.parametrize("name", [name for name, each in FORMATS.items() if each.for_model])
def test_every_format_takes_a_lead_in(config, name):
    assert not sf.run(config(name)).warnings
    (verdict,) = check_cases([load_config(config(name))])
    calm = {"every": 96, "ends": 2, "last": 1, "none": 0}[FORMATS[name].lead_in]
    assert verdict.ok, verdict.message
    assert verdict.message.startswith(f"{5 + calm} records")


def test_the_ramp_is_half_a_cosine(config):
    own = config("netcdf", step="15min")
    own["outputs"][0]["variables"] = ["u10", "msl"]
    fields = sf.open_forcing(own).isel(node=0)
    shares = [0, 0.1464, 0.5, 0.8536, 1, 1, 1, 1, 1]
    assert fields.time[0] == synthetic.START
    np.testing.assert_allclose(fields.u10 / 10, shares, atol=1e-4)
    np.testing.assert_allclose((101_300 - fields.msl) / 1000, shares, atol=1e-4)


def test_nodes_get_a_calm_record_at_every_step(config, tmp_path):
    sf.run(config("adcirc-nws5"))
    records = np.loadtxt(tmp_path / "adcirc-nws5" / "fort.22").reshape(101, 36, 4)
    assert not records[:97, :, 1:3].any()
    np.testing.assert_allclose(records[:97, :, 3], 101_300 / 9810, atol=1e-5)
    np.testing.assert_allclose(records[97:, 0, 1], [5, 10, 10, 10], atol=1e-3)


def test_oceanweather_formats_need_no_records(config, tmp_path):
    for nws in (12, 13):
        sf.run(config(f"adcirc-nws{nws}"))
    assert (tmp_path / "adcirc-nws12" / "fort.22").read_text().split() == ["1", "96", "1.0"]
    with netCDF4.Dataset(tmp_path / "adcirc-nws13" / "fort.22.nc") as file:
        assert file["Main"]["time"].size == 5
    for name in ("fort15_lines.txt", "fort15_hot_lines.txt", "fort15_coupled_lines.txt"):
        lines = (tmp_path / "adcirc-nws13" / name).read_text()
        assert "NWS13ColdStartString='20200830.000000'" in lines
        assert "Start at 2020-08-30 00:00 UTC. The longest safe RNDAY is 2.08333" in lines


def test_check_reads_the_lead_in(config, tmp_path):
    sf.run(config("adcirc-nws5"))
    path = tmp_path / "adcirc-nws5" / "fort.22"
    path.write_text(path.read_text().replace("0.0000", "5.0000", 1))
    (verdict,) = check_cases([load_config(config("adcirc-nws5"))])
    assert verdict.message.startswith("record 1 (2020-08-30 00:00)")


@pytest.mark.parametrize(
    ("time", "words"),
    [({"spin_up": "100min"}, "spin_up.*whole number"), ({"ramp": "3h"}, "ramp.*longer than")],
)
def test_refusals(config, time, words):
    with pytest.raises(sf.InputError, match=words):
        sf.run(config("adcirc-nws12", **time))


def test_an_automatic_step_fits_the_spin_up(config):
    summary = sf.run(config("adcirc-nws12", step="auto", spin_up="100min", ramp=None))
    assert np.diff(summary.times)[0] == np.timedelta64(20, "m")


def test_a_long_gap_between_even_records_is_named(tmp_path):
    wind = synthetic.write(tmp_path / "gap.nc", synthetic.steady(msl=101_000.0), hours=(0, 240))
    output = {"format": "swan", "path": str(tmp_path / "out")}
    (warning,) = sf.run(synthetic.config_for(tmp_path, wind, output=output)).warnings
    assert "gap of 240 h" in warning
    assert "the model will interpolate across it" in warning
