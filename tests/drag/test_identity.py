"""Telling whether a user's law has changed, and never running one that is out of date."""

import os
import subprocess
import sys

import cloudpickle
import pytest

from surgeforce.config.schema import DragLaw
from surgeforce.drag import Conditions, Drag
from surgeforce.drag.identity import law_files, law_identity
from surgeforce.drag.user_laws import importing_from

# Each keeps the value X in another place, and has no source file. X acts in a narrow band of speed.
PRELUDE = """
import collections, dataclasses, enum, functools, itertools, logging, threading, types
from os import environ
import numpy as np

def rare(speed, cd):
    return np.where(abs(speed - 61) < 0.1, cd, 0.002)
"""
LAWS = {
    "constant": "def law(speed): return rare(speed, X)",
    "global": "CD = X\ndef law(speed): return rare(speed, CD)",
    "default": "def law(speed, cd=X): return rare(speed, cd)",
    "helper": "def cd(*, cd=X): return cd\ndef law(speed): return rare(speed, cd())",
    "nested code": "CD = X\ndef law(speed): return rare(speed, (lambda: CD)())",
    "closure": "law = (lambda cd: lambda speed: rare(speed, cd))(X)",
    "partial": "inner = functools.partial(rare, cd=X)\ndef law(speed): return inner(speed)",
    "cached": "cd = functools.cache(lambda: X)\ndef law(speed): return rare(speed, cd())",
    "attribute": "def law(speed): return rare(speed, law.cd)\nlaw.cd = X",
    "array": "T = np.ones(5000); T[2500] = X\ndef law(speed): return rare(speed, T[2500])",
    "set": "S = {'a', 'b', 'c', X}\ndef law(speed): return rare(speed, sum(S - set('abc')))",
    "mapping": "D = collections.OrderedDict(a=[{'cd': X}])\n"
    "def law(speed): return rare(speed, D['a'][0]['cd'])",
    "namespace": "N = types.SimpleNamespace(cd=X); N.me = N\n"
    "def law(speed): return rare(speed, N.me.cd)",
    "enum": "class E(enum.Enum): CD = X\ndef law(speed): return rare(speed, E.CD.value)",
    "object": "@dataclasses.dataclass(slots=True)\nclass Law:\n cd: float\n"
    " def __call__(self, speed): return rare(speed, self.cd)\nlaw = Law(X)",
    "inherited": "class Base:\n cd = property(lambda self: X)\nclass Law(Base):\n"
    " def drag(self, speed): return rare(speed, self.cd)\nlaw = Law().drag",
    "vectorized": "law = np.vectorize(lambda speed: X if abs(speed - 61) < 0.1 else 0.002)",
    "interpolator": "from scipy.interpolate import interp1d\n"
    "f = interp1d([0, 25, 30], [0.001, 0.002, X])\ndef law(speed): return f(speed)",
    "table": "import pandas\nT = pandas.DataFrame({'cd': [X], 'name': ['shelf']})\n"
    "def law(speed): return rare(speed, T.cd[0])",
    "scratch space": "calls, lock, log = itertools.count(), threading.Lock(), logging.getLogger()\n"
    "state = {'calls': 0, 'seen': [], 'cd': X}\n"
    "def law(speed):\n with lock: next(calls), log.debug(environ.get('PYTHONHASHSEED'))\n"
    " state['calls'] += 1; state['seen'].append(speed); return rare(speed, state['cd'])",
}


def make(name, cd):
    namespace = {"__name__": "__main__"}
    exec(PRELUDE + LAWS[name].replace("X", str(cd)), namespace)
    return namespace["law"]


@pytest.mark.parametrize("name", LAWS)
def test_a_law_is_known_by_its_values_wherever_it_keeps_them(name):
    drag = Drag(make(name, 0.001))
    identity = law_identity(drag)
    drag(Conditions([10.0, 20.0]))
    assert law_identity(drag) == identity == law_identity(Drag(make(name, 0.001)))
    assert law_identity(Drag(make(name, 0.003))) != identity


def test_the_identity_is_the_same_in_another_process():
    program = (
        "from tests.drag.test_identity import *\n"
        "print(*(law_identity(Drag(make(name, 0.001))) for name in LAWS))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": os.pathsep.join(sys.path)}
    other = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    ours = {name: law_identity(Drag(make(name, 0.001))) for name in LAWS}
    assert dict(zip(LAWS, other.split(), strict=True)) == ours


def test_built_in_laws_share_one_identity_and_a_users_fallback_counts():
    assert law_identity(Drag("wu1982")) == law_identity(Drag("powell2006", max=0.003))
    fallbacks = ("wu1982", make("global", 0.001), make("global", 0.003))
    assert len({law_identity(Drag("powell2006", fallback=each)) for each in fallbacks}) == 3


def test_a_file_that_the_law_reads_when_called(tmp_path):
    file = tmp_path / "cd.txt"
    drag, identities = Drag(lambda speed, hs: float(file.read_text())), []
    for text in ("0.001", "0.003", "0.001"):
        file.write_text(text)
        identities.append(law_identity(drag))
    assert identities[0] == identities[2] != identities[1]


@pytest.fixture
def study(tmp_path):
    """Writes a law whose Cd lies three imports deep, and gives its folder."""

    def write(cd, folder="study"):
        files = {
            "deep_law.py": "import deep_tools.curve\n"
            "def drag(speed): return deep_tools.curve.cd() + 0 * speed",
            "deep_tools/__init__.py": "",
            "deep_tools/curve.py": "from . import values\ndef cd(): return values.CD",
            "deep_tools/values.py": f"CD = {cd}",
        }
        for name, text in files.items():
            (tmp_path / folder / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / folder / name).write_text(text)
        return tmp_path / folder

    yield write
    for name in [name for name in sys.modules if name.startswith("deep_")]:
        del sys.modules[name]


def load(folder):
    return DragLaw.model_validate({"scheme": "deep_law:drag"}, context={"folder": folder}).build()


def test_an_edit_that_the_survey_does_not_reach_is_seen_in_the_source(study):
    law = "def drag(speed): return 0.002 + {} * (speed > 200)"
    identities = set()
    for more in (0.001, 0.002):
        (folder := study(0.001)).joinpath("deep_law.py").write_text(law.format(more))
        identities.add(law_identity(load(folder)))
    assert len(identities) == 2


def test_an_edit_deep_in_the_imports_is_seen_in_the_same_session(study):
    identities = []
    for cd, folder in ((0.001, "a"), (0.003, "a"), (0.002, "b"), (0.001, "a")):
        drag = load(study(cd, folder))
        assert drag(Conditions(20)).cd == cd
        assert {file.name for file in law_files(drag)} >= {"deep_law.py", "values.py"}
        identities.append(law_identity(drag))
    assert len(set(identities)) == 3 and identities[0] == identities[3]


def test_a_helper_that_the_user_imported_first_is_watched_too(study, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    with importing_from(study(0.001)):
        __import__("deep_tools.curve")
    assert [load(study(cd))(Conditions(20)).cd for cd in (0.001, 0.003)] == [0.001, 0.003]


def test_an_unchanged_law_is_imported_once(study):
    folder = study(0.001)
    assert load(folder).scheme.function.__wrapped__ is load(folder).scheme.function.__wrapped__


def test_a_worker_keeps_a_law_through_a_run_and_takes_up_the_next_runs(study):
    first = cloudpickle.dumps(load(study(0.001)))
    assert cloudpickle.loads(first)(Conditions(20)).cd == 0.001
    second = cloudpickle.dumps(load(study(0.003)))
    assert [cloudpickle.loads(sent)(Conditions(20)).cd for sent in (first, second)] == [1e-3, 3e-3]
