"""What makes a user's law the same law, so that a resumed run cannot mix two of them."""

import dis
import hashlib
import inspect
import sys
from collections import deque
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.drag.model import Drag
from surgeforce.drag.scheme import Conditions
from surgeforce.drag.user_laws import USER_FAMILY, ImportedLaw, is_library

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
# Python's own objects that are data. Its others, such as loggers, locks and counters, are not.
_DATA_MODULES = {
    *("builtins", "array", "collections", "configparser", "argparse", "datetime", "decimal"),
    *("fractions", "functools", "operator", "pathlib", "re", "types"),
}
_SURVEY_POINTS = 4096
_SURVEY_RANGES = {
    "azimuth": (0, 360),
    "radius": (1e3, 5e5),
    "translation_speed": (0.5, 15),
    "hs": (0.2, 15),
    "tp": (2, 18),
    "t2m": (265, 305),
    "q2m": (0.001, 0.02),
    "sst": (272, 305),
    "msl": (92_000, 104_000),
}

Fact = tuple[str, str]
Parts = list[tuple[Any, Any]]


def law_identity(drag: Drag) -> str:
    """A digest that is the same in every process, until a user's law could give other values.

    It covers the law's code, all that this can reach, and its answers in a survey of conditions.
    It is constant for built-in laws, which the version and the config describe.
    """
    facts: list[str | Fact] = []
    for law in _user_laws(drag):
        # What changes when the law is called is its scratch space, such as a count or a log.
        _answers(law)
        before = set(_facts(law))
        facts += [_answers(law), *_facts(law, among=before)]
    return _digest(repr(facts).encode())


def law_files(drag: Drag) -> list[Path]:
    """The files that users' laws were imported from, and that workers would import again."""
    files: list[Path] = []
    for law in _user_laws(drag):
        function = inspect.unwrap(law.scheme.function)
        if isinstance(law.scheme.function, ImportedLaw):
            files += law.scheme.function.files
        if inspect.isfunction(function) and function.__module__ != "__main__":
            files.append(Path(function.__code__.co_filename).absolute())
    return [file for file in dict.fromkeys(files) if file.is_file()]


def _user_laws(drag: Drag) -> list[Drag]:
    return [law for law in (drag, drag.fallback) if law.scheme.family == USER_FAMILY]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _answers(law: Drag) -> str:
    """These show what the code does not, such as a file that the law reads when it is called."""
    random = np.random.default_rng(0)
    fields = {name: random.uniform(*span, _SURVEY_POINTS) for name, span in _SURVEY_RANGES.items()}
    fields["depth"] = 10 ** random.uniform(0, 3.7, _SURVEY_POINTS)
    for slowest, fastest in ((0, 90), (5, 20)):  # a law may refuse winds beyond its table
        speed = np.linspace(slowest, fastest, _SURVEY_POINTS)
        gust = speed * random.uniform(1, 1.6, _SURVEY_POINTS)
        with suppress(InputError):
            cd = law.survey(Conditions(speed, gust=gust, **fields)).cd
            # In single precision, since processors differ in the last bits of a double.
            return _digest(cd.astype("<f4").tobytes())
    return ""


def _facts(law: Drag, among: Container[Fact] | None = None) -> Iterator[Fact]:
    """A place and a description for all that a law can reach, or for those that are `among`."""
    function = inspect.unwrap(law.scheme.function)
    # A law may itself be installed. Its own package is then looked into like the user's files.
    home = str(function.__module__).partition(".")[0] if inspect.isfunction(function) else None
    waiting: deque[tuple[str, Any]] = deque([("", (law.scheme.function, law.options))])
    seen: dict[int, tuple[str, Any]] = {}
    while waiting:
        place, value = waiting.popleft()
        text, parts = (seen[id(value)][0], []) if id(value) in seen else _describe(value, home)
        if parts and not isinstance(value, tuple | frozenset | CodeType):  # Python may merge those
            seen[id(value)] = place, value
        if among is None or (place, text) in among:
            yield place, text
            waiting += ((_digest(f"{place} {key}".encode()), part) for key, part in parts)


def _describe(value: Any, home: str | None) -> tuple[str, Parts]:
    """What a value is in itself, with no address in it, and the values that it holds."""
    kind = type(value)
    if kind in _PLAIN:
        return repr(value), []
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return f"{value.dtype} {value.shape} {_digest(value.tobytes())}", []
    if kind in (list, tuple, set, frozenset):
        items = sorted(value, key=repr) if kind in (set, frozenset) else value
        plain = all(type(item) in _PLAIN for item in items)
        return (repr(items), []) if plain else (f"{len(items)} items", list(enumerate(items)))
    if kind is dict:
        keys = [key if type(key) in _PLAIN else at for at, key in enumerate(value)]
        return "dict", [("keys", list(value)), *zip(map(repr, keys), value.values(), strict=True)]
    if kind is CodeType:
        names = (value.co_names, value.co_varnames, value.co_freevars)
        return f"{value.co_code.hex()} {names}", [("constants", value.co_consts)]
    if kind is MethodType:
        return "method", [("function", value.__func__), ("self", value.__self__)]
    if kind in (property, staticmethod, classmethod):
        return kind.__name__, [("function", value.fget if kind is property else value.__func__)]
    if isinstance(value, ModuleType):
        return value.__name__, _members(value) if _is_own(value.__name__, home) else []
    if isinstance(value, type):
        parts = [*_members(value), ("bases", value.__bases__)]
        return value.__qualname__, parts if _is_own(value.__module__, home) else []
    if kind is FunctionType:
        return value.__qualname__, _function_parts(value, home)
    return kind.__qualname__, [("class", kind), *_state(value, home)]


def _is_own(module: str | None, home: str | None) -> bool:
    return (module or "").partition(".")[0] == home or not is_library(module)


def _members(owner: Any) -> Parts:
    """A module's or class's contents, but for Python's own records, which hold paths and caches."""
    return [
        (name, member)
        for name, member in sorted(vars(owner).items())
        if not name.startswith("__") or isinstance(member, FunctionType)
    ]


def _function_parts(function: FunctionType, home: str | None) -> Parts:
    parts = _members(function)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the cell is still empty
            parts.append((f"cell {name}", cell.cell_contents))
    if _is_own(function.__globals__.get("__name__", "__main__"), home):
        parts += [("code", function.__code__), *_used(function.__code__, function.__globals__)]
        parts += [("defaults", function.__defaults__), ("keywords", function.__kwdefaults__)]
    return parts


def _used(code: CodeType, namespace: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """The globals that some code reads, and the modules that it imports when it runs."""
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield f"global {step.argval}", namespace.get(step.argval)
        elif step.opname == "IMPORT_NAME":
            yield f"import {step.argval}", sys.modules.get(step.argval)
        elif isinstance(step.argval, CodeType):
            yield from _used(step.argval, namespace)


def _state(value: Any, home: str | None) -> Parts:
    """What an object holds: all that pickling it would save, or else its attributes."""
    attributes = getattr(value, "__dict__", {})
    if "__wrapped__" in attributes and not _is_own(type(value).__module__, home):
        return [("wrapped", attributes["__wrapped__"])]
    package = type(value).__module__.partition(".")[0]
    if package in sys.stdlib_module_names and package not in _DATA_MODULES:
        return []
    with suppress(Exception):  # any object may refuse, in its own way
        saved = value.__reduce_ex__(4)
        if isinstance(saved, str):
            return [("name", saved)]
        return [*enumerate(saved[1:3]), ("items", [list(items or ()) for items in saved[3:5]])]
    return [("attributes", dict(value if isinstance(value, Mapping) else attributes))]
