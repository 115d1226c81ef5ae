"""Users' own laws: from a function, or `module:function`, to a scheme."""

import ast
import hashlib
import importlib
import importlib.util
import inspect
import numbers
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from surgeforce.core.errors import InputError, did_you_mean
from surgeforce.core.named_fields import FieldLimits
from surgeforce.drag.scheme import (
    AIR_INPUTS,
    INPUTS,
    LARGEST_CD,
    Option,
    PartialCoefficient,
    Scheme,
    as_floats,
    flag,
    number_between,
)

# --- Importing `module:function`, so that it is always the law which the files now hold.

# Like sys.modules, this belongs to the process: the users' modules that laws have brought in,
# each with a digest of its file as it was then.
_imported: dict[str, tuple[ModuleType, str]] = {}


class ImportedLaw:
    """The function that `module:function` names. Workers import it from the same place.

    `files` holds a digest of its module's file, and of each file of the user's that this imports.
    """

    def __init__(self, reference: str) -> None:
        module_name, _, function_name = (part.strip() for part in reference.partition(":"))
        module = _import(module_name, reference)
        function = getattr(module, function_name, None)
        if not callable(function):
            raise InputError(
                f"drag.scheme is {reference!r}, but {module_name} has no function "
                f"{function_name!r}.{did_you_mean(function_name, dir(module))}"
            )
        self.__wrapped__ = function
        self.files = {_file(source): version for source, version in _note(module_name).values()}
        self._place = (reference, _import_folder(module), tuple(self.files.values()))

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.__wrapped__(*arguments, **keywords)

    def __reduce__(self) -> tuple[Callable[..., "ImportedLaw"], tuple[Any, ...]]:
        return _import_again, self._place


@lru_cache(maxsize=32)
def _import_again(reference: str, folder: str, versions: tuple[str, ...]) -> ImportedLaw:
    """A worker imports each version of a law once, so it keeps to one throughout a run."""
    with importing_from(folder):
        return ImportedLaw(reference)


@contextmanager
def importing_from(folder: Path | str) -> Iterator[None]:
    """Within this, a law's modules come from the folder if it has them."""
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))


def is_library(name: str | None) -> bool:
    """Whether a module is part of Python, of surgeforce or of an installed package."""
    package = (name or "builtins").partition(".")[0]
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    if package == "surgeforce" or not file:
        return package == "surgeforce" or package in sys.stdlib_module_names
    installed = "site-packages" in file or "dist-packages" in file
    return installed or file.startswith(sysconfig.get_path("stdlib"))


def _import(name: str, reference: str) -> ModuleType:
    if name.endswith(".py") or not all(part.isidentifier() for part in name.split(".")):
        raise InputError(
            f"drag.scheme is {reference!r}; it must be module:function, with no folder and no "
            "'.py'. For the function drag in my_law.py beside the config, write my_law:drag."
        )
    importlib.invalidate_caches()
    _note(name)
    _forget_if_stale()
    before = set(sys.modules)
    # Python would trust cached bytecode after an edit of the same size within the same second.
    setting, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        return importlib.import_module(name)
    except Exception as error:
        missing = isinstance(error, ModuleNotFoundError) and error.name == name.partition(".")[0]
        remedy = f"Put {name}.py beside the config." if missing else "Correct that module."
        raise InputError(
            f"drag.scheme is {reference!r}, but importing {name} failed "
            f"({type(error).__name__}: {error}). {remedy}"
        ) from error
    finally:
        sys.dont_write_bytecode = setting
        _note(*sys.modules.keys() - before)


def _forget_if_stale() -> None:
    """In one session a file may be edited, and two configs may each have their own laws.py.

    A module keeps what it imported from the others, so all are dropped if one is out of date.
    """
    if any(_is_stale(name, *noted) for name, noted in _imported.items()):
        for name in _imported:
            sys.modules.pop(name, None)
        _imported.clear()


def _is_stale(name: str, module: ModuleType, version: str) -> bool:
    found = None if "." in name else PathFinder.find_spec(name)
    shadowed = found and found.origin and Path(found.origin).absolute() != _file(module)
    return bool(shadowed) or _version(module) != version


def _note(*names: str) -> dict[str, tuple[ModuleType, str]]:
    """Keep watch on these modules and all that they import, as far as they are the user's own."""
    noted, waiting = {}, list(names)
    for name in waiting:
        module = sys.modules.get(name)
        is_users = name != "__main__" and getattr(module, "__file__", None) and not is_library(name)
        if module and is_users and name not in noted:
            if name not in _imported or _imported[name][0] is not module:
                _imported[name] = module, _version(module)
            noted[name] = _imported[name]
            waiting += [name.rpartition(".")[0], *_imports(module)]
    return noted


def _imports(module: ModuleType) -> Iterator[str]:
    """The names in its import statements that could be those of modules."""
    with suppress(OSError, SyntaxError, ValueError, ImportError):  # it may have no sound source
        for node in ast.walk(ast.parse(_file(module).read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                relative = "." * node.level + (node.module or "")
                parent = importlib.util.resolve_name(relative, module.__package__)
                yield from (parent, *(f"{parent}.{alias.name}" for alias in node.names))


def _file(module: ModuleType) -> Path:
    return Path(str(module.__file__)).absolute()


def _version(module: ModuleType) -> str:
    with suppress(OSError):
        return hashlib.sha256(_file(module).read_bytes()).hexdigest()
    return ""


def _import_folder(module: ModuleType) -> str:
    """The entry of sys.path that a module came from, or "" if it has no file."""
    levels = module.__name__.count(".") + hasattr(module, "__path__")
    return str(_file(module).parents[levels]) if getattr(module, "__file__", None) else ""


# --- Users' own laws: from a plain function to a scheme.

USER_FAMILY = "user"


def _like_default(default: Any) -> Callable[[Any], Any]:
    """The check for an option, going by the type of its default."""

    def parse(value: Any) -> Any:
        if isinstance(default, bool):
            return flag(value)
        if isinstance(default, numbers.Real):
            number_between(value)
        elif isinstance(default, str) and not isinstance(value, str):
            raise ValueError("text")
        return value

    return parse


def user_scheme(name: str, function: Any, **description: Any) -> Scheme:
    """The record for a plain function, whose signature gives its inputs and options."""
    try:
        first, *rest = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        first, rest = None, []
    if first is None or first.name in INPUTS or first.kind is first.KEYWORD_ONLY:
        raise InputError(
            f"The drag law {name} must be a Python function whose first argument is the wind "
            "speed, such as: def my_law(speed): return 0.001 + 5e-5 * speed"
        )
    inputs: list[str] = []
    optional_inputs: list[str] = []
    options = {}
    for parameter in rest:
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        required = parameter.default is parameter.empty
        # An argument such as sst=300 is a constant of the law, not a field that it can do without.
        constant = parameter.name in AIR_INPUTS and not required and parameter.default is not None
        if parameter.name in INPUTS and not constant:
            (inputs if required else optional_inputs).append(parameter.name)
        elif required:
            meaning = f"it has no default, and is not one of the inputs ({', '.join(INPUTS)})"
            options[parameter.name] = Option(
                None, meaning, _like_default(None), required=True, as_field=FieldLimits()
            )
        else:
            default = parameter.default
            numeric = isinstance(default, numbers.Real | None) and not isinstance(default, bool)
            options[parameter.name] = Option(
                default,
                "an argument of the function",
                _like_default(default),
                as_field=FieldLimits() if numeric else None,
            )
    summary = (inspect.getdoc(inspect.unwrap(function)) or "").partition("\n")[0]
    described = {"law": summary or "A function of your own", "source": "Your own law"}
    return Scheme(
        name,
        USER_FAMILY,
        function,
        inputs=tuple(inputs),
        optional_inputs=tuple(optional_inputs),
        options=options,
        **{**described, **{key: value for key, value in description.items() if value}},
    )


def call_user_law(
    scheme: Scheme,
    speed: np.ndarray,
    inputs: Mapping[str, np.ndarray | None],
    options: Mapping[str, Any],
    wanted: np.ndarray | None,
    strict: bool,
) -> PartialCoefficient:
    """Run a user's law on copies of its inputs, and check its answer at the `wanted` points.

    An impossible Cd is an error when `strict`, and otherwise is left to the fallback.
    """
    given = {name: values for name, values in inputs.items() if values is not None}
    copies = {name: np.broadcast_to(values, speed.shape).copy() for name, values in given.items()}
    try:
        result = scheme.function(speed.copy(), **copies, **options)
    except Exception as error:
        raise InputError(
            f"The drag law {scheme.name} failed ({type(error).__name__}: {error}). It is given "
            "whole NumPy arrays, so use np.where and np.minimum in place of if and min."
        ) from error
    cd = as_floats(result, f"The result of the drag law {scheme.name}", speed.dtype)
    if cd.shape not in ((), speed.shape):
        raise InputError(
            f"The drag law {scheme.name} returned shape {cd.shape} for speeds of shape "
            f"{speed.shape}. It must return one Cd for each speed."
        )
    cd = np.broadcast_to(cd, speed.shape).copy()
    # Published laws grow as 1/U towards calm, where a large Cd gives next to no stress.
    impossible = (cd < 0) | np.isinf(cd) | (cd * np.minimum(speed, 1) > LARGEST_CD)
    if wanted is not None:
        impossible &= wanted
    if strict and impossible.any():
        at = impossible.argmax()
        too_large = 0 < cd[at] < np.inf
        raise InputError(
            f"The drag law {scheme.name} gave Cd = {cd[at]:g} at {speed[at]:g} m/s; it must be "
            f"from 0 to {LARGEST_CD}. "
            + (
                "Return Cd itself, as in 0.0025, not 1000·Cd."
                if too_large
                else "Hold the speed to the law's range, or return NaN to use the fallback."
            )
        )
    return PartialCoefficient(cd, ~(impossible | np.isnan(cd)))
