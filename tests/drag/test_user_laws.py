import subprocess
import sys
from functools import partial

import cloudpickle
import numpy as np
import pytest

from surgeforce.config.schema import DragLaw
from surgeforce.core.errors import InputError
from surgeforce.drag import SCHEMES, Conditions, Drag, get_scheme, register_scheme
from surgeforce.drag.catalogue import describe_scheme, scheme_table
from tests.drag.laws import adcirc_cd, cd_of


@pytest.fixture(autouse=True)
def restore_registry():
    before = dict(SCHEMES)
    yield
    SCHEMES.clear()
    SCHEMES.update(before)
    sys.modules.pop("own_law", None)


@pytest.fixture
def write_module(tmp_path, monkeypatch):
    def write(text, folder="config"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "own_law.py").write_text(text)
        monkeypatch.syspath_prepend(tmp_path / folder)

    return write


def test_the_signature_gives_inputs_and_options():
    @register_scheme("Shelf", source="Our survey", speed_range=(5, 40))
    def shelf(speed, depth, hs=None, boost=2.0):
        """Rougher on the shelf."""
        return np.where(depth < 30, boost, 1) * 0.001

    drag = Drag("shelf", options={"boost": 3})
    assert (drag.needs, drag.uses) == ({"depth"}, {"depth", "hs"})
    cd = drag(Conditions(np.float32(20), depth=[10, 100, np.nan])).cd
    assert cd.dtype == np.float32
    np.testing.assert_allclose(cd, [0.003, 0.001, adcirc_cd(20)], rtol=1e-6)
    assert get_scheme(shelf) is SCHEMES["shelf"]
    assert ("shelf", "depth", "5–40", "Our survey") in scheme_table()
    assert ("law", "Rougher on the shelf.") in describe_scheme("shelf")
    with pytest.raises(InputError, match="must be a number"):
        Drag("shelf", options={"boost": "high"})


def test_own_names_can_be_replaced_and_built_in_ones_cannot():
    register_scheme("mine", lambda speed: 0.001)
    register_scheme("mine", lambda speed: 0.002)
    assert cd_of("mine", [5, 9]).tolist() == [0.002, 0.002]
    with pytest.raises(InputError, match="built-in"):
        register_scheme("Wu1982", lambda speed: 0.002)


@pytest.mark.parametrize(
    ("name", "function", "message"),
    [
        ("a:b", lambda speed: 0.001, "letters"),
        ("mine", 0.002, "Python function"),
        ("mine", lambda: 0.001, "first argument"),
        ("mine", lambda hs, speed: 0.001, "first argument"),
    ],
)
def test_bad_registrations(name, function, message):
    with pytest.raises(InputError, match=message):
        register_scheme(name, function)


def test_a_misspelt_input_is_pointed_out():
    with pytest.raises(InputError, match=r"drag\.options\.Hs.*not one of the inputs"):
        Drag(lambda speed, Hs: 0.001)


def test_nan_means_fallback():
    result = Drag(lambda speed: np.where(speed > 10, 0.002, np.nan))(Conditions([5, 20]))
    np.testing.assert_allclose(result.cd, [adcirc_cd(5), 0.002])
    assert result.fell_back.tolist() == [True, False]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda speed: 0.75 + 0.067 * speed, "not 1000·Cd"),
        (lambda speed: 0.001 - 1e-4 * speed, "Cd = -0.001 at 20 m/s"),
        (lambda speed: 0.001 / speed, "Cd = inf at 0 m/s"),
        (lambda speed: 0.001 if speed < 10 else 0.002, r"ValueError.*np\.where"),
        (lambda speed: None, "must be a number"),
        (lambda speed: speed[:1] * 0, "one Cd for each"),
    ],
)
def test_bad_answers_are_refused_even_under_a_cap(function, message):
    with pytest.raises(InputError, match=message):
        Drag(function, max=0.003)(Conditions([0, 20]))


def test_answers_that_are_not_used_are_not_judged():
    cd = cd_of(lambda speed, hs: 0.002 / hs, 20, hs=[1, 0, -1])
    np.testing.assert_allclose(cd, [0.002, adcirc_cd(20), adcirc_cd(20)])
    parabola = Drag(lambda speed: 1e-4 * speed - 2e-6 * speed**2)  # negative above 50 m/s
    assert parabola.stress_falls_above() == 37.5


def test_a_law_cannot_change_the_callers_data():
    def careless(speed, depth):
        speed *= 1e-4
        depth[:] = 0
        return speed

    speed, depth = np.array([10.0, 20.0]), np.array([5.0, 6.0])
    np.testing.assert_allclose(cd_of(careless, speed, depth=depth), [0.001, 0.002])
    assert (speed.tolist(), depth.tolist()) == ([10, 20], [5, 6])


def test_a_storm_law_is_mirrored_and_has_a_reach():
    cd = cd_of(
        lambda speed, azimuth: azimuth * 1e-5, 20, azimuth=260, radius=[0, 2e6], southern=True
    )
    np.testing.assert_allclose(cd, [0.001, adcirc_cd(20)])


@pytest.mark.parametrize(
    ("text", "reference", "message"),
    [
        ("", "no_such_module:law", "Put no_such_module.py beside"),
        ("", "own_law.py:law", "no '.py'"),
        ("def law(speed): ...", "own_law:lew", "Did you mean 'law'"),
        ("def law(speed)", "own_law:law", "SyntaxError"),
    ],
)
def test_bad_references(write_module, text, reference, message):
    write_module(text)
    with pytest.raises(InputError, match=message):
        get_scheme(reference)


def test_a_worker_keeps_modules_of_one_name_apart(write_module):
    sent = {}
    for cd in (0.001, 0.002):
        sys.modules.pop("own_law", None)
        write_module(f"def law(speed): return {cd}", folder=str(cd))
        sent[cd] = cloudpickle.dumps(Drag("own_law:law"))
    for cd, message in sent.items():
        assert cloudpickle.loads(message)(Conditions(10)).cd == cd


def test_laws_reach_a_process_that_has_no_registry_entry_or_path(write_module):
    write_module("def law(speed, cd=0.001): return cd")
    register_scheme("mine", lambda speed: 0.003)
    drags = [Drag("own_law:law", options={"cd": 0.002}), Drag("mine")]
    program = (
        "import pickle, sys; from surgeforce.drag import Conditions;"
        "print(*(drag(Conditions(9)).cd for drag in pickle.load(sys.stdin.buffer)))"
    )
    worker = subprocess.run(
        [sys.executable, "-c", program], input=cloudpickle.dumps(drags), capture_output=True
    )
    assert worker.stdout.split() == [b"0.002", b"0.003"], worker.stderr


def test_a_config_may_hold_the_function_itself():
    def flat(speed, cd=0.002):
        return cd

    section = DragLaw(scheme=flat, options={"cd": 0.003}, fallback=partial(flat, cd=0.001))
    assert section.build()(Conditions(20)).cd == 0.003
    assert section.model_dump()["scheme"] is flat
    stored = section.model_dump(mode="json")
    assert stored["scheme"] == f"{__name__}:{flat.__qualname__}"
    assert stored["fallback"] == "functools:partial"


def test_a_law_may_take_the_air_and_keep_a_constant_of_the_same_name():
    drag = Drag(lambda speed, t2m, msl=None, sst=300: 1e-4 * (sst - t2m), options={"sst": 290})
    assert (drag.needs, drag.uses) == ({"t2m"}, {"t2m", "msl"})
    assert drag(Conditions(20, t2m=270, sst=280)).cd == pytest.approx(0.002)
