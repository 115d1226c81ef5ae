"""A compiled loop must give the values that NumPy gives."""

import sys
from importlib.util import find_spec
from unittest import mock

import numpy as np
import pytest

import surgeforce as sf
from surgeforce import _jit
from surgeforce._jit import fused, loops
from surgeforce.core.arrays import Lookup
from surgeforce.drag import SCHEMES, Conditions, Drag
from tests import synthetic as syn

pytestmark = pytest.mark.skipif(
    sys.platform == "win32" or not find_spec("llvmlite"), reason="nothing is compiled here"
)

AWKWARD = np.float32([0, -0.0, 1, -1, 0.5, -2.5, 1e-42, 3e38, np.inf, -np.inf, np.nan])
TABLE = Lookup(np.arange(7, dtype="f4") ** 2)


@pytest.fixture
def made(monkeypatch):
    """The loops of this test, in which even short formulas on short arrays get one."""
    monkeypatch.setattr(_jit, "FEWEST_POINTS", loops.LANES)
    monkeypatch.setattr(_jit, "_FEWEST_STEPS", 0)
    monkeypatch.setattr(_jit, "_loops", made := {})
    return made


def bits(values):
    """NaN is NaN whatever its bits, but the sign of a zero counts."""
    return np.where(np.isnan(values), np.nan, values).tobytes(), values.dtype


def ordinary(size=100):
    return np.random.default_rng(0).uniform(1, 5, (2, size)).astype("f4")


FORMULAS = {
    "arithmetic": lambda x, y: (0.1 - x) * y / (y + 3) - 7 / x + np.float32(0.3) * -y,
    "no joined rounding": lambda x, y: x * y - x * 1.1,
    "roots and signs": lambda x, y: np.copysign(np.sqrt(abs(x)), y) + np.floor(y),
    "clip": lambda x, y: x.clip(-1, 0.7) * y.clip(-np.inf, 0.5) * y.clip(0.25, np.inf),
    "whole numbers": lambda x, y: ((x.astype(np.int32) - 5) & 3) * 7 + y.astype(np.int32),
    "table": lambda x, y: TABLE.at((3 * x - 2).astype(np.int32), y),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_each_operation_gives_numpys_bits_on_values_that_it_was_not_tried_on(made, name):
    formula, pairs = FORMULAS[name], np.reshape(np.meshgrid(AWKWARD, AWKWARD), (2, -1))
    if name in ("whole numbers", "table"):
        pairs = pairs[:, (abs(pairs) < 100).all(axis=0)]
    x, y = np.hstack([pairs, 9 * np.random.default_rng(1).normal(size=(2, 999)).astype("f4")])
    fused(formula)(*ordinary())
    with np.errstate(all="ignore"), mock.patch.object(_jit, "FEWEST_POINTS", np.inf):
        expected = formula(x, y)
    # NumPy would warn here, which shows that the loop is what runs.
    with np.errstate(all="raise"):
        assert bits(fused(formula)(x, y)) == bits(expected)
    assert made
    assert all(made.values())


@pytest.mark.parametrize("extreme", [np.minimum, np.maximum])
def test_an_extreme_has_numpys_bits_except_between_zero_and_minus_zero(made, extreme):
    x, y = np.reshape(np.meshgrid(AWKWARD, AWKWARD), (2, -1))
    fused(extreme)(*ordinary())
    found, both_zero = fused(extreme)(x, y), (x == 0) & (y == 0)
    assert [*map(bool, made.values())] == [True]
    assert bits(found[~both_zero]) == bits(extreme(x, y)[~both_zero])
    assert (found[both_zero] == 0).all()


def test_the_environment_turns_it_off(made, monkeypatch):
    monkeypatch.setenv("SURGEFORCE_JIT", "0")
    x, y = ordinary()
    for _ in range(2):
        assert bits(fused(lambda x, y: x + y)(x, y)) == bits(x + y)
    assert not made


@pytest.mark.parametrize("size", [loops.LANES, loops.LANES + 1, 3 * loops.LANES - 1, 1000])
def test_one_loop_serves_any_length_stride_and_numbers(made, size):
    scaled = fused(lambda parts, by: {"sum": [parts["x"] * by + parts["y"]]})
    for by in (0.1, 2, np.float32([-7.3])):
        x, y = ordinary(2 * size)[:, ::2]
        (found,) = scaled({"x": x, "y": y}, by=by)["sum"]
        assert bits(found) == bits(x * by + y)
    assert [*map(bool, made.values())] == [True]


def test_no_index_reads_outside_its_table(made):
    read = fused(lambda index: TABLE.at(index, 0.5))
    index = np.resize(np.int32([-(2**31), -1, 0, 5, 6, 2**31 - 1]), 60)
    for _ in range(2):
        assert read(index)[:6].tolist() == [0.5, 0.5, 0.5, 30.5, 36, 36]
    assert all(made.values())


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, y: np.sin(x) + y,
        lambda x, y: x * np.float64(0.1),
        lambda x, y: x * y.astype(float),
        lambda x, y: x.astype(np.int32) * 0.5,
        lambda x, y: x - y.max(),
        lambda x, y: np.where(x > y, x, y),
        lambda x, y: x + y[::-1],
        lambda x, y: x**2.5,
        lambda x, y: x.clip(np.nan, 3),
        lambda x, y: x.clip(y, 4),
        lambda x, y: (x + y).clip(0, 3, out=x * 1),
        lambda x, y: np.add(x, y, out=np.empty(100, "f4")),
        lambda x, y: x * np.ones((1, 1), "f4"),
    ],
)
def test_what_a_loop_cannot_do_is_left_to_numpy(made, formula):
    for _ in range(2):
        found, expected = fused(formula)(*ordinary()), formula(*ordinary())
        assert (bits(found), found.shape) == (bits(expected), expected.shape)
    assert not made


def test_a_masked_array_keeps_its_mask(made):
    x = np.ma.masked_greater(ordinary()[0], 3)
    assert all((fused(lambda x: x + 1)(x).mask == x.mask).all() for _ in range(2))


def test_a_loop_that_differs_from_numpy_is_never_used(made, monkeypatch):
    operations = loops._OPERATIONS[np.dtype("f4")]
    monkeypatch.setitem(operations, "add", operations["subtract"])
    x, y = ordinary()
    for _ in range(2):
        assert bits(fused(lambda x, y: x + y)(x, y)) == bits(x + y)
    assert [*made.values()] == [None]


def test_without_llvmlite_numpy_does_it_all(made, monkeypatch):
    monkeypatch.setitem(sys.modules, "llvmlite", None)
    x, y = ordinary()
    for _ in range(2):
        assert bits(fused(lambda x, y: x + y)(x, y)) == bits(x + y)
    assert [*made.values()] == [None]


# The other laws run in NumPy alone.
COMPILED_LAWS = {
    *("piecewise", "powell2003", "vatvani2012", "charnock1955", "donelan2004", "edson2013"),
    *("grapes", "powell2006", "holthuijsen2012", "hsu2019", "tolman_chalikov1996", "peng2019"),
    *("peng2019_hs", "peng2019_waves", "hsu2025_hs", "hsu2025_hs_linear", "hsu2025_gust"),
}


@pytest.mark.parametrize("name", [name for name in SCHEMES if "sst" not in SCHEMES[name].inputs])
def test_the_laws_that_compile_give_numpys_bits(made, monkeypatch, name):
    spans = {"speed": 80, "azimuth": 360, "radius": 1.7e6, "hs": 12, "tp": 15, "depth": 90}
    random = np.random.default_rng(2)
    fields = {key: random.uniform(0, top, 500).astype("f4") for key, top in spans.items()}
    seen = Conditions(**fields, gust=1.3 * fields["speed"], translation_speed=6.0)
    options = {"constant": {"cd": 0.002}, "piecewise": {"points": [[0, 0.001], [30, 0.0025]]}}
    drag = Drag(name, options=options.get(name))
    compiled = [drag(seen).cd for _ in range(2)][-1]
    monkeypatch.setattr(_jit, "FEWEST_POINTS", np.inf)
    assert bits(compiled) == bits(drag(seen).cd)
    assert all(made.values()) and bool(made) == (name in COMPILED_LAWS)


@pytest.mark.filterwarnings("ignore:.*eyewall")
@pytest.mark.parametrize("vortex", [None, {}, {"model": "gahm"}, {"radii": "maximum"}])
def test_a_run_writes_the_same_bytes_compiled(made, monkeypatch, tmp_path, vortex):
    wind = syn.write(tmp_path / "wind.nc", syn.vortex(syn.path_of()))
    track = syn.write_track(tmp_path / "track.csv", syn.path_of(-83.2, 23.1), strength=True)

    def written(folder):
        grid = syn.box(-86, -80, 21, 26, 0.1)
        config = syn.config_for(
            tmp_path, wind, "powell2006", track={"path": track}, time={"step": "30min"}
        )
        output = {"format": "adcirc-nws12", "path": tmp_path / folder, "grid": grid}
        config |= {"vortex": vortex, "outputs": [output], "compute": {"workers": 1}}
        fields = sf.open_forcing(config | {"outputs": [output | {"format": "netcdf"}]})
        sf.run(config)
        arrays = [bits(each.values) for each in fields.compute(scheduler="sync").values()]
        return arrays, [path.read_bytes() for path in sorted(output["path"].glob("fort.22?"))]

    compiled = written("compiled")
    monkeypatch.setattr(_jit, "FEWEST_POINTS", np.inf)
    assert compiled == written("plain")
    assert all(compiled)
    assert all(made.values())
    # The vortex's wind is the longest formula, and a float64 anywhere in it would leave it out.
    least = 50 if vortex in (None, {"model": "gahm"}) else 250
    assert max(len(program.steps) for program in made) > least
