"""Every law against its check values, and proof that those values guard every constant."""

import ast
import importlib
import inspect
import sys
from functools import cache
from types import ModuleType
from unittest import mock

import numpy as np
import pytest

from surgeforce.core.errors import InputError
from surgeforce.drag.registry import BUILT_IN
from tests.drag.check_values import CHECKS, laws_in, mismatches

# Every module with a law's constant in it, each after those that it imports.
MODULES = {
    name: importlib.import_module(f"surgeforce.{'core' if name == 'humidity' else 'drag'}.{name}")
    for name in (
        *("physics", "sectors", "wind_laws", "storm_laws", "equivalent", "wave_laws"),
        *("roughness_laws", "humidity", "coare"),
    )
}
LAWS = {name: law for module in MODULES.values() for name, law in laws_in(module).items()}

# Solvers and geometry, which have tests of their own, and the limits on what a user may set.
NOT_LAWS = {
    *("tabulate_roughness_law", "solve_roughness_law", "profile_ratio", "_DEEP"),
    *("equivalent_wind", "_inverse", "_GREATEST_USTAR", "_GREATEST_SPEED"),
    *("northern_azimuth", "swell_sector", "_NARROWEST_BLEND", "WaveEstimate"),
    *("limit_wave_height", "_BREAKING_RATIO", "OBSERVATIONS"),
    *("_PASSES", "_ROOT_RANGE", "_SMOOTHEST", "_LIMITS", "relative_humidity"),
    *("_TABLE_ALPHA", "_TABLE_FASTEST", "_any_alpha_table", "_grapes_at_each_point"),
}
NOT_LAWS_KEYWORDS = {
    *("speed_range", "sectors", "low", "high", "as_field"),
    *("maxsize", "steps", "start", "end", "per_unit", "fill_value"),
}
# Numbers that change no result when they move by 10%.
INERT = {
    ("_donelan_roughness", "0.01"): "u* is above 0.03 at the slowest wind",
    ("_donelan_roughness", "1.27e-07"): "z0 is never so small",
    ("sector_weight", "360"): "it is the full circle",
    ("specific_humidity", "1.0"): "it is a default that no law uses",
    ("_along_stress", "1e-15"): "it only keeps a divisor from zero",
    ("hsu2019", "6.0"): "C and φ are flat below z = 9",
    ("hsu2019", "90"): "z is at its upper bound well before ψ is 90°",
    ("hsu2019", "1"): "the sectors' weights pass 1 only by rounding",
    ("hsu2019", "1e-06"): "it only keeps a divisor from zero",
    ("hsu2019", "1e-12"): "it only keeps a divisor from zero",
}


def test_every_law_has_check_values():
    assert set(CHECKS) == set(LAWS) >= {scheme.name for scheme in BUILT_IN}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("name", LAWS)
def test_check_values(name, dtype):
    assert not list(mismatches(name, LAWS[name], dtype))


class Constants(ast.NodeTransformer):
    """Rewrites each of a law's numbers as ``mutate(index, number)``, and lists them."""

    def __init__(self):
        self.found = []

    def visit_Module(self, node):
        for statement in node.body:
            target = getattr(statement, "targets", [None])[0]
            self.owner = getattr(statement, "name", None) or getattr(target, "id", None)
            if self.owner not in NOT_LAWS:
                self.visit(statement)
        return ast.fix_missing_locations(node)

    def visit_Subscript(self, node):
        return node

    def visit_keyword(self, node):
        return node if node.arg in NOT_LAWS_KEYWORDS else self.generic_visit(node)

    def visit_Call(self, node):
        function = getattr(node.func, "id", None)
        if function == "number_option":  # the default, and then its limits
            node.args[0] = self.visit(node.args[0])
        return node if function in ("number_option", "range") else self.generic_visit(node)

    def visit_Constant(self, node):
        number = node.value
        if type(number) not in (int, float) or not number or (self.owner, repr(number)) in INERT:
            return node
        self.found.append(node)
        index = ast.Constant(len(self.found) - 1)
        return ast.Call(ast.Name("mutate", ast.Load()), [index, node], [])


@cache
def instrumented(name):
    constants = Constants()
    tree = constants.visit(ast.parse(inspect.getsource(MODULES[name])))
    return compile(tree, name, "exec"), constants.found


def mutant_laws(name, mutant, change):
    """The laws of this module and of the later ones, loaded afresh with one number changed."""
    for each in list(MODULES)[list(MODULES).index(name) :]:
        module = sys.modules[MODULES[each].__name__] = ModuleType(MODULES[each].__name__)
        module.mutate = lambda index, number, each=each: (
            number * (1 + change) if (each, index) == (name, mutant) else number
        )
        exec(instrumented(each)[0], vars(module))
        yield laws_in(module)


def first_to_notice(modules, likeliest):
    for laws in modules:
        for name in sorted(laws, key=lambda name: name != likeliest):
            try:
                if any(mismatches(name, laws[name])):
                    return name
            except InputError:  # the law no longer gives a positive Cd
                return name
    return None


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", MODULES)
def test_a_change_of_a_tenth_in_any_constant_is_noticed(name):
    unguarded, witness = [], None
    for index, constant in enumerate(instrumented(name)[1]):
        for change in (-0.1, 0.1):
            with mock.patch.dict(sys.modules):
                witness = first_to_notice(mutant_laws(name, index, change), witness)
            if witness is None:
                unguarded.append(f"{name}.py:{constant.lineno}: {constant.value} by {change:+.0%}")
    assert not unguarded, "\n".join(["Add rows to edge-values.csv that depend on:", *unguarded])


def test_the_mutants_differ_in_nothing_else():
    with mock.patch.dict(sys.modules):
        assert first_to_notice(mutant_laws("physics", None, 0.1), None) is None
