import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from tests import synthetic as syn

PATH = syn.path_of(-84, 24)


@pytest.fixture
def config(tmp_path):
    wind = syn.write(tmp_path / "wind.nc", syn.vortex(PATH, peak=35), hours=(0, 3, 6))
    output = {"mesh": syn.write_mesh(tmp_path / "fort.14")}
    return syn.config_for(
        tmp_path,
        wind,
        "powell2006",
        output | {"variables": ["taux", "tauy", "msl", "radius", "depth"]},
        track={"path": syn.write_track(tmp_path / "track.csv", PATH, strength=True)},
        vortex={},
        time={"step": "10min"},
    )


@pytest.mark.parametrize("on_mesh", [True, False])
def test_it_is_the_written_file_and_computes_nothing_until_asked(config, no_compute, on_mesh):
    if not on_mesh:
        config["outputs"][0] |= {
            "mesh": None,
            "variables": None,
            "grid": syn.box(-86, -84, 24, 26, 0.05),
        }
    with no_compute():
        forcing = sf.open_forcing(config)
    assert forcing.taux.chunks and forcing.time.size == 37
    written = xr.load_dataset(sf.run(config).outputs[0])
    xr.testing.assert_identical(forcing.compute(), written)


def test_only_the_blocks_that_are_asked_for_are_computed(config):
    sizes = []

    def law(speed):
        sizes.append(speed.size)
        return 0.002

    mesh = config["outputs"][0]["mesh"]
    config["outputs"].append({"format": "adcirc-nws2", "path": "model", "mesh": mesh})
    forcing = sf.open_forcing(config | {"drag": {"scheme": law}})
    assert 36 not in sizes
    forcing[["taux", "tauy"]].isel(time=0).compute()
    assert sizes.count(36) == forcing.taux.chunks[0][0] == 2


def test_a_models_output_gives_its_target_and_writes_nothing(config, tmp_path):
    mesh = config["outputs"][0]["mesh"]
    config["outputs"].append({"format": "adcirc-nws5", "path": str(tmp_path / "a"), "mesh": mesh})
    first, second = (sf.open_forcing(config, output=index) for index in (0, 1))
    xr.testing.assert_equal(first.taux, second.taux)
    assert "cd" in second and not (tmp_path / "a").exists()
    with pytest.raises(sf.InputError, match="from 0 to 1"):
        sf.open_forcing(config, output=2)


def test_a_dataset_and_a_function_need_no_files():
    wind = syn.dataset(syn.sloping)
    forcing = sf.open_forcing(
        {"wind": {"path": wind}, "drag": {"scheme": lambda speed: 0.002}, "time": {"step": "30min"}}
    )
    between = wind.assign_coords(time=wind.time.astype("datetime64[ns]")).interp(time=forcing.time)
    expected = 1.293 * 0.002 * syn.speed_of(between) * between.u10
    np.testing.assert_allclose(forcing.taux, expected, atol=1e-6)
    assert float(forcing.msl.interp(time="2020-09-01T00:10").max()) == 100_600


def test_what_cannot_stand_for_files_or_a_config_is_refused_in_one_line():
    wind, law = syn.dataset(syn.steady(u10=10.0)), {"drag": {"scheme": "wu1982"}}
    for config, words in (
        (None, "not NoneType"),
        (wind, "not Dataset"),
        (law | {"wind": {"path": wind.u10}}, "this DataArray is not valid"),
        (law | {"wind": {"path": [wind, wind]}}, "must stand alone"),
    ):
        with pytest.raises(sf.InputError, match=words) as error:
            sf.open_forcing(config)
        assert "\n" not in str(error.value)


def test_doubts_are_warnings(config):
    with pytest.warns(sf.InputWarning, match="short of"):
        sf.open_forcing(config | {"time": {"step": "50min"}})
