"""``{variable: NAME}`` in place of a number, on synthetic files that are laid out as ERA5's are."""

import numpy as np
import pytest
import xarray as xr

import surgeforce as sf
from surgeforce.analysis.check import check_cases
from surgeforce.cli import main
from surgeforce.config import load_config
from surgeforce.drag import SCHEMES
from tests import synthetic

CHARNOCK = {"scheme": "charnock1955", "options": {"alpha": {"variable": "chnk"}}}
DENSITY = {"variable": "rhoao"}
DIMS = "valid_time", "latitude", "longitude"


def era5():
    random, shape = np.random.default_rng(25), (4, 21, 25)
    ramp = np.linspace(0.02, 1, shape[2])
    fields = {
        "u10": (random.uniform(20, 25, shape) * ramp, "m s**-1"),
        "v10": (random.uniform(-25, -20, shape) * ramp, "m s**-1"),
        "msl": (random.uniform(99_000, 100_000, shape), "Pa"),
        "chnk": (random.uniform(0.007, 0.1, shape), "~"),
        "rhoao": (random.uniform(1.15, 1.3, shape), "kg m**-3"),
        "siconc": (random.uniform(0, 1, shape), "(0 - 1)"),
    }
    return xr.Dataset(
        {
            name: (DIMS, np.float32(field), {"units": unit})
            for name, (field, unit) in fields.items()
        },
        {
            "valid_time": synthetic.at(range(4)).astype("M8[ns]"),
            "latitude": 58 - 0.25 * np.arange(21),
            "longitude": 0.25 * np.arange(25),
        },
    )


def in_order(values):
    return np.asarray(values, float)[:, ::-1]


def iterated_stress(wind):
    """Charnock's law by plain iteration, as east + i north."""
    vector, alpha = in_order(wind.u10) + 1j * in_order(wind.v10), in_order(wind.chnk)
    speed = np.maximum(abs(vector), 1)
    ustar = 0.03 * speed
    for _ in range(200):
        ustar = 0.4 * speed / np.log(10 / (alpha * ustar**2 / 9.81))
    return in_order(wind.rhoao) * (ustar / speed) ** 2 * abs(vector) * vector


def stress_in(result):
    return result.taux.values + 1j * result.tauy.values


def run(folder, *files, drag=CHARNOCK, output=None, **sections):
    paths = [str(folder / f"era5_{index}.nc") for index in range(len(files))]
    for dataset, path in zip(files, paths, strict=True):
        dataset.to_netcdf(path)
    sections = {"air_density": DENSITY, **sections}
    wind = {"path": paths, **sections.pop("wind", {})}
    return synthetic.run(folder, wind, drag, output, **sections)


def test_charnock_and_density_fields_match_an_independent_iteration(tmp_path):
    result, summary = run(tmp_path, era5())
    np.testing.assert_allclose(stress_in(result), iterated_stress(era5()), rtol=1e-4)
    assert "(alpha from chnk)" in str(summary) and "air density from rhoao" in " ".join(
        str(summary).split()
    )
    assert summary.fallback_share == 0


NUMERIC = [
    (scheme.name, name)
    for scheme in SCHEMES.values()
    for name, option in scheme.options.items()
    if option.as_field or type(option.default) is float
]


@pytest.mark.parametrize(("scheme", "name"), NUMERIC)
def test_every_numeric_option_takes_a_value_at_each_point(scheme, name):
    limits, speed = SCHEMES[scheme].options[name].as_field, np.linspace(2, 45, 60)
    usual = SCHEMES[scheme].options[name].default or np.sqrt(limits.low * limits.high)
    inputs = {"azimuth": np.linspace(0, 359, 60), "radius": 22e3, "translation_speed": 5.0}
    inputs |= {"hs": 6.0, "tp": 10.0, "depth": 12.0, "t2m": 290.0, "q2m": 0.01, "sst": 295.0}
    values = np.resize([0.9 * usual, usual], speed.size)
    found = sf.drag_coefficient(scheme, speed, **inputs, **{name: values})
    for first, value in enumerate(values[:2]):
        meant = sf.drag_coefficient(scheme, speed, **inputs, **{name: float(value)})
        np.testing.assert_allclose(found[first::2], meant[first::2], rtol=1e-4)


def test_past_charnocks_solution_the_fallback_answers():
    cd = sf.drag_coefficient("charnock1955", [70.0, 70.0], alpha=np.array([0.1, 0.012]))
    assert cd[0] == 0.0035 and cd[1] == pytest.approx(sf.drag_coefficient("charnock1955", 70), 1e-5)


def over_ice(speed, ice):
    return (1 - ice) * (0.00075 + 0.000067 * speed) + ice * 0.0015


@pytest.mark.parametrize(("unit", "scale"), [("(0 - 1)", 1), ("%", 100), ("tenths?", 1), ("", 1)])
def test_a_users_law_gets_daily_sea_ice_as_a_fraction(tmp_path, unit, scale):
    wind = era5()
    ice = wind.siconc.isel(valid_time=[0, 0]).assign_coords(valid_time=synthetic.at([-24, 0]))
    law = {"scheme": over_ice, "options": {"ice": {"variable": "siconc"}}}
    files = wind.drop_vars("siconc"), (scale * ice).assign_attrs(units=unit).to_dataset()
    result, summary = run(tmp_path, *files, drag=law)
    meant = over_ice(in_order(np.hypot(wind.u10, wind.v10)), in_order(ice)[0])
    np.testing.assert_allclose(result.cd, meant, rtol=1e-5)
    assert not summary.warnings


def test_a_field_may_have_no_time(tmp_path):
    wind = era5()
    wind["chnk"] = wind.chnk.isel(valid_time=0, drop=True)
    result, _ = run(tmp_path, wind)
    wind["chnk"] = wind.chnk.broadcast_like(wind.u10).transpose(*DIMS)
    np.testing.assert_allclose(stress_in(result), iterated_stress(wind), rtol=1e-4)


def test_fields_on_a_coarser_grid_that_lacks_the_land(tmp_path):
    wind = era5()
    sea = wind[["chnk", "rhoao"]].isel(latitude=np.s_[::2], longitude=np.s_[::2])
    sea["chnk"][:], sea["rhoao"][:] = 0.02, 1.2
    sea = sea.where(sea.longitude <= 4)
    output = {"variables": ["cd", "taux", "u10", "v10"], "grid": synthetic.box(0, 6, 53, 58, 0.1)}
    result, summary = run(tmp_path, wind[["u10", "v10"]], sea, output=output)
    speed = synthetic.speed_of(result)
    np.testing.assert_allclose(result.taux, 1.2 * result.cd * speed * result.u10, rtol=1e-5)
    coast, inland = (result.sel(lon=lon) for lon in (4.3, 5.5))
    charnock = sf.drag_coefficient("charnock1955", synthetic.speed_of(coast), alpha=0.02)
    np.testing.assert_allclose(coast.cd, charnock, rtol=1e-4)
    np.testing.assert_allclose(inland.cd, synthetic.garratt(synthetic.speed_of(inland)), rtol=1e-5)
    assert "for want of chnk" in " ".join(str(summary).split())
    assert "nearest air_density" in " ".join(summary.warnings)


def test_off_the_winds_grid_it_is_calm(tmp_path):
    output = {"grid": synthetic.box(4, 8, 54, 56, 0.5)}
    result, _ = run(tmp_path, era5(), output=output, wind={"outside": "calm"})
    assert not result.taux.sel(lon=8).any() and result.taux.sel(lon=5).all()


def harmed(name, change):
    wind = era5()
    field = change(wind[name])
    return (wind.drop_vars(name), *([] if field is None else [field.to_dataset(name=name)]))


def late(field):
    return field.assign_coords(valid_time=field.valid_time + np.timedelta64(1, "D"))


def one_wild_value(field):
    field[3, 4, 8] = 0.5
    return field


FAULTS = {
    "missing": ("chnk", lambda field: None, "alpha.variable is 'chnk'.*no such variable.*rhoao"),
    "missing density": ("rhoao", lambda field: None, "air_density.variable is 'rhoao'"),
    "other times": ("chnk", late, "variable chnk.*lacks 4 of the 4 times"),
    "too few times": ("rhoao", lambda field: field[:2], "variable rhoao.*lacks 2 of the 4 times"),
    "wrong unit": ("chnk", lambda field: field.assign_attrs(units="m"), "'m'.*alpha.units"),
    "wrong density unit": ("rhoao", lambda field: field.assign_attrs(units="K"), "'K'.*kg/m3"),
    "mislabelled": ("rhoao", lambda field: field.copy(data=1000 * field), "from 0.8 to 1.6 kg/m3"),
    "out of range": (
        "chnk",
        one_wild_value,
        "variable chnk at 2020-09-01 03:00, 57.00°N 2.00°E is 0.5, but drag.options.alpha must be",
    ),
    "zero on land": ("chnk", lambda field: field.where(field.longitude > 1, 0), "land is NaN"),
    "no density at all": ("rhoao", lambda field: field.where(field < 0), "rhoao.*no valid value"),
}


@pytest.mark.parametrize(("name", "change", "words"), FAULTS.values(), ids=FAULTS)
def test_a_faulty_variable_is_refused_and_nothing_is_written(tmp_path, name, change, words):
    with pytest.raises(sf.InputError, match=words):
        run(tmp_path, *harmed(name, change))
    assert not [path for path in tmp_path.glob("out/**/*") if path.is_file()]


@pytest.mark.parametrize("hours", [np.s_[:], 2])
def test_an_empty_field_draws_a_warning(tmp_path, hours):
    wind, words = era5(), "chnk has no valid value anywhere"
    wind["chnk"][hours] = -9999
    assert words in " ".join(run(tmp_path, wind)[1].warnings)
    with pytest.warns(sf.InputWarning, match=words):
        sf.open_forcing({"wind": {"path": wind}, "drag": CHARNOCK}).load()


def test_an_input_can_be_rewritten_after_use(tmp_path):
    path = tmp_path / "era5_0.nc"
    run(tmp_path, era5())
    era5().to_netcdf(path)
    with sf.open_forcing({"wind": {"path": str(path)}, "drag": CHARNOCK}) as forcing:
        forcing.load()
    era5().to_netcdf(path)
    assert xr.load_dataset(path).equals(era5())


def test_a_mislabelled_unit_can_be_set(tmp_path):
    files = harmed("rhoao", lambda field: field.copy(data=1000 * field))
    result, _ = run(tmp_path, *files, air_density=DENSITY | {"units": "g/m3"})
    np.testing.assert_allclose(stress_in(result), iterated_stress(era5()), rtol=1e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"drag": CHARNOCK | {"options": {"alpha": "chnk"}}}, "write {variable: NAME}"),
        ({"drag": CHARNOCK | {"options": {"alpha": {"variable": 3}}}}, "as {variable: NAME}"),
        ({"air_density": {"variable": "rhoao", "scale": "2"}}, "as {variable: NAME}"),
        ({"air_density": {"name": "rhoao"}}, "or {variable: NAME}"),
        ({"wind": None, "track": {"path": "a.csv"}, "vortex": {}}, "Add wind.path"),
    ],
)
def test_a_faulty_key_is_refused(tmp_path, changes, words):
    with pytest.raises(sf.InputError, match=words):
        load_config(synthetic.config_for(tmp_path, "era5.nc", CHARNOCK) | changes)


def test_fields_that_give_a_negative_cd_are_refused():
    with pytest.raises(sf.InputError, match="Cd must be positive"):
        sf.drag_coefficient("peng_li2015", [2.0], a=np.array([0.01]))


@pytest.mark.parametrize("name", ["adcirc-nws12", "schism-sflux", "sfincs", "geoclaw", "swan"])
def test_the_equivalent_wind_still_gives_our_stress(tmp_path, name):
    era5().to_netcdf(tmp_path / "era5.nc")
    output = {"format": name, "path": str(tmp_path / name)}
    config = synthetic.config_for(tmp_path, tmp_path / "era5.nc", CHARNOCK, output)
    sf.run(config | {"air_density": DENSITY})
    assert check_cases([load_config(config | {"air_density": DENSITY})])[0].ok
    # SWAN is driven by u*, in which the density has no part.
    assert check_cases([load_config(config)])[0].ok == (name == "swan")


def test_cases_may_differ_in_their_fields_and_be_compared(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    era5().to_netcdf("era5.nc")
    (tmp_path / "run.yaml").write_text(
        "wind: {path: era5.nc}\ndrag: {scheme: charnock1955}\nair_density: {variable: rhoao}\n"
        "cases: {fixed: {}, field: {drag.options.alpha: {variable: chnk}}}\n"
        'outputs: [{format: netcdf, path: "{case}.nc"}]\n'
    )
    cases = sf.open_forcing("run.yaml")
    np.testing.assert_allclose(stress_in(cases.sel(case="field")), iterated_stress(era5()), 1e-4)
    assert cases.cd.sel(case="fixed").max() < 0.003 < cases.cd.max()
    assert not main(["compare", "run.yaml", "-o", "compare.html"])
    assert "alpha from chnk" in (tmp_path / "compare.html").read_text(encoding="utf-8")


def in_our_terms(wind):
    return wind.rename(valid_time="time", latitude="lat", longitude="lon").sortby("lat")


@pytest.mark.parametrize("form", ["file", "dataset", "our terms", "arrays"])
def test_wind_stress_takes_fields(tmp_path, form):
    wind, fields = era5(), {"alpha": {"variable": "chnk"}, "air_density": DENSITY}
    if form == "file":
        wind.to_netcdf(wind := tmp_path / "era5.nc")
    elif form == "our terms":
        wind = in_our_terms(wind)
    elif form == "arrays":
        wind, fields = wind[["u10", "v10"]], {"alpha": wind.chnk, "air_density": wind.rhoao}
    result = sf.wind_stress(wind, "charnock1955", **fields)
    np.testing.assert_allclose(stress_in(result), iterated_stress(era5()), rtol=1e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda wind: wind.drop_vars("chnk"), "no such variable"),
        (lambda wind: wind.assign(chnk=wind.chnk.assign_attrs(units="m")), "no known unit"),
        (lambda wind: wind.assign(chnk=wind.chnk.rename(time="day")), "lies along day"),
        (lambda wind: wind.assign(chnk=-wind.chnk), "must be from 0.001"),
    ],
)
def test_wind_stress_refuses_a_faulty_field(change, words):
    wind = change(in_our_terms(era5()))
    with pytest.raises(sf.InputError, match=words):
        sf.wind_stress(wind, "charnock1955", alpha={"variable": "chnk"}).compute()


@pytest.mark.parametrize("arrange", [xr.Dataset.copy, in_our_terms])
@pytest.mark.parametrize(("fill", "unit"), [(-9999, "1"), (-32767, "%"), (1e20, "1")])
def test_a_users_law_never_gets_a_fill_value(arrange, fill, unit):
    wind = era5()
    wind["siconc"] = wind.siconc.copy(data=np.full_like(wind.siconc, fill)).assign_attrs(units=unit)
    result = sf.wind_stress(arrange(wind), over_ice, ice={"variable": "siconc"})
    np.testing.assert_allclose(result.cd, sf.wind_stress(wind, "garratt1977").cd.clip(max=0.0035))
    assert (wind.siconc == np.float32(fill)).all()


@pytest.mark.parametrize(
    "arrange",
    [
        lambda wind: wind,
        lambda wind: wind.isel(valid_time=[2, 0, 1]).transpose("longitude", ...),
        lambda wind: wind.isel(valid_time=[1]),
        lambda wind: wind.isel(valid_time=1),
        lambda wind: wind.assign_coords(longitude=(wind.longitude - 2) % 360).sortby("longitude"),
    ],
)
def test_wind_stress_can_keep_the_callers_coordinates(arrange):
    wind = arrange(era5())
    result = sf.wind_stress(wind, "garratt1977", keep_coords=True)
    speed = np.hypot(wind.u10, wind.v10)
    xr.testing.assert_allclose(result.taux, 1.293 * synthetic.garratt(speed) * speed * wind.u10)


def test_a_vortex_changes_the_wind_and_leaves_the_fields(tmp_path):
    wind = era5()
    wind["chnk"][:], wind["rhoao"][:] = 0.015, 1.2
    track = synthetic.write_track(tmp_path / "track.csv", synthetic.path_of(3, 55), strength=True)
    storm = {"track": {"path": track}, "vortex": {}, "time": {"step": "30min"}}
    result, _ = run(tmp_path, wind, **storm)
    numbers = {"drag": CHARNOCK | {"options": {"alpha": 0.015}}, "air_density": 1.2}
    (folder := tmp_path / "numbers").mkdir()
    meant, summary = run(folder, wind, **numbers, **storm)
    assert summary.peak_wind.value > 45
    np.testing.assert_allclose(stress_in(result), stress_in(meant), rtol=1e-4)
