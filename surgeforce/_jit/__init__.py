"""Running a NumPy formula on long arrays as one compiled loop.

NumPy passes over memory once for each operation, and takes the interpreter's lock in between. A
``fused`` function is still plain NumPy, and its loop gives equal values. Their bits can differ only
in a NaN, and in the sign of the ``minimum``, ``maximum`` or ``clip`` of 0 and -0, which NumPy
itself leaves to the processor. ``SURGEFORCE_JIT=0`` in the environment turns the compiler off.
"""

import os
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from surgeforce._jit.loops import Loop, compile_loop
from surgeforce._jit.tracing import PairTable, Program, Trace, Untraceable, arrays_in, replaced

__all__ = ["PairTable", "fused"]

F = TypeVar("F", bound=Callable[..., Any])

# On fewer points, a loop does not make up for the time that tracing takes.
FEWEST_POINTS = 100_000
# A shorter formula is not worth loading the compiler for, and waits for a longer one to do that.
_FEWEST_STEPS = 20

# None stands for a loop that cannot be had, or that differed from NumPy on its first use.
_loops: dict[Program, Loop | None] = {}
_compiling = threading.Lock()


def fused(function: F) -> F:
    """For a function of flat float32 or int32 arrays of one length, which gives more of them.

    They may be in tuples, lists and dicts, and the first sets the length. It must treat each point
    by itself, and change no array that has another name. With any other arrays, or any operation
    that ``Traced`` lacks, it runs in NumPy.

    >>> fused(lambda x, y: (x * y).clip(0, 5))(np.float32([1, 2, 3]), 2.0).tolist()
    [2.0, 4.0, 5.0]
    """

    @wraps(function)
    def run(*arguments: Any, **named: Any) -> Any:
        first = next(arrays_in([*arguments, *named.values()]), None)
        if not isinstance(first, np.ndarray) or first.size < FEWEST_POINTS or _is_off():
            return function(*arguments, **named)
        trace = Trace(first.size)
        try:
            results = function(*trace.given(arguments), **trace.given(named))
            program = trace.program(results)
        except Untraceable:
            return function(*arguments, **named)
        if loop := _loops.get(program):
            made = iter(loop(trace))
            return replaced(results, lambda _: next(made))
        expected = function(*arguments, **named)
        if program not in _loops and (_loops or len(program.steps) >= _FEWEST_STEPS):
            _learn(program, trace, expected)
        return expected

    return cast(F, run)


def _is_off() -> bool:
    return os.environ.get("SURGEFORCE_JIT") == "0"


def _learn(program: Program, trace: Trace, expected: Any) -> None:
    """A thread that finds another compiling goes on in NumPy."""
    if _compiling.acquire(blocking=False):
        try:
            loop = compile_loop(program)
            agrees = loop and all(map(_same, loop(trace), arrays_in(expected)))
            _loops[program] = loop if agrees else None
        finally:
            _compiling.release()


def _same(ours: np.ndarray, numpys: np.ndarray) -> bool:
    alike = np.array_equal(ours, numpys) or np.array_equal(ours, numpys, equal_nan=True)
    return alike and ours.dtype == numpys.dtype
