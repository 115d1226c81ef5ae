"""Noting down what a formula does to its arrays, by handing it stand-ins for them."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

FLOAT, WHOLE = np.dtype(np.float32), np.dtype(np.int32)

# NumPy rounds each of these correctly, so a loop can give the same bits. It does not so round a
# sine or a logarithm.
_UFUNCS = {
    FLOAT: {"add", "subtract", "multiply", "divide", "sqrt", "floor"}
    | {"negative", "absolute", "copysign", "minimum", "maximum"},
    WHOLE: {"add", "subtract", "multiply", "bitwise_and"},
}


class Untraceable(Exception):
    """The function does something that a loop cannot."""


class Program(NamedTuple):
    """A formula without its arrays and numbers, so that one loop serves every call.

    Each step is an operation, the type of its result, and the earlier steps that it takes. But an
    ``array``, a ``table`` or a ``number`` takes its position among those of the ``Trace``.
    """

    steps: tuple[tuple[str, np.dtype, tuple[int, ...]], ...]
    results: tuple[int, ...]


class Trace:
    """One call of a function, on arrays of ``size`` points."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.arrays: list[np.ndarray] = []
        self.numbers: list[float] = []
        self._steps: list[tuple[str, np.dtype, tuple[int, ...]]] = []

    def given(self, arguments: Any) -> Any:
        """With a stand-in for each array that has a value at every point."""
        return replaced(arguments, lambda array: self._array(array) if array.size != 1 else array)

    def program(self, results: Any) -> Program:
        steps = [self.operand(array, array.dtype) for array in arrays_in(results)]
        if any(self._steps[step][0] == "number" for step in steps):
            raise Untraceable
        return Program(tuple(self._steps), tuple(steps))

    def note(self, operation: str, dtype: np.dtype, *operands: int) -> "Traced":
        self._steps.append((operation, dtype, operands))
        return Traced(self, len(self._steps) - 1, dtype)

    def operand(self, value: Any, dtype: np.dtype) -> int:
        """The step that gives a value. NumPy must not need a wider type than ``dtype`` for it."""
        kind = type(value)
        if kind is not int and not (kind is float and dtype is FLOAT):
            if getattr(value, "dtype", object) != dtype:
                raise Untraceable
            if kind is Traced:
                return value.step
            if value.shape not in ((), (1,)):
                return self._array(value).step
            value = value.item()
        self._steps.append(("number", dtype, (len(self.numbers),)))
        self.numbers.append(value)
        return len(self._steps) - 1

    def table(self, values: np.ndarray) -> int:
        if values.dtype != FLOAT or values.size < 2:
            raise Untraceable
        return self._held("table", values).step

    def _array(self, values: np.ndarray) -> "Traced":
        plain = type(values) is np.ndarray and values.dtype in _UFUNCS
        if not (plain and values.shape == (self.size,)):
            raise Untraceable
        return self._held("array", values)

    def _held(self, operation: str, values: np.ndarray) -> "Traced":
        self.arrays.append(np.ascontiguousarray(values))
        return self.note(operation, FLOAT if values.dtype == FLOAT else WHOLE, len(self.arrays) - 1)


def _operator(name: str, *, reflected: bool = False) -> Any:
    """The mixin's own would go by way of ``__array_ufunc__``, and take three times as long."""

    def method(self: "Traced", other: Any) -> "Traced":
        if name not in _UFUNCS[self.dtype]:
            raise Untraceable
        left, right = self.step, self.trace.operand(other, self.dtype)
        return self.trace.note(name, self.dtype, *((right, left) if reflected else (left, right)))

    return method


class Traced(NDArrayOperatorsMixin):
    """Stands in for the array that one step of a trace gives."""

    __slots__ = ("dtype", "step", "trace")

    def __init__(self, trace: Trace, step: int, dtype: np.dtype) -> None:
        self.trace, self.step, self.dtype = trace, step, dtype

    __add__ = __radd__ = __iadd__ = _operator("add")
    __mul__ = __rmul__ = __imul__ = _operator("multiply")
    __sub__ = __isub__ = _operator("subtract")
    __truediv__ = __itruediv__ = _operator("divide")
    __rsub__ = _operator("subtract", reflected=True)
    __rtruediv__ = _operator("divide", reflected=True)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.__name__ not in _UFUNCS[self.dtype]:
            raise Untraceable
        operands = [self.trace.operand(value, self.dtype) for value in inputs]
        return self.trace.note(ufunc.__name__, self.dtype, *operands)

    def clip(self, low: Any = None, high: Any = None, **options: Any) -> "Traced":
        if options or self.dtype is not FLOAT or low is None or high is None or not low <= high:
            raise Untraceable
        result = self
        for operation, bound in ("at least", low), ("at most", high):
            if abs(bound) < np.inf:
                operands = result.step, self.trace.operand(bound, FLOAT)
                result = self.trace.note(operation, FLOAT, *operands)
        return result

    def astype(self, dtype: Any) -> "Traced":
        if (self.dtype, np.dtype(dtype)) != (FLOAT, WHOLE):
            raise Untraceable
        return self.trace.note("truncate", WHOLE, self.step)

    def pair_in(self, table: np.ndarray) -> tuple["Traced", "Traced"]:
        """A table's value at each of these indices, and the one after it."""
        trace = self.trace
        bounded = trace.operand(self, WHOLE), trace.operand(table.size - 2, WHOLE)
        pair = trace.note("pair", FLOAT, trace.table(table), *bounded).step
        return trace.note("first", FLOAT, pair), trace.note("second", FLOAT, pair)

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise Untraceable

    __getattr__ = __getitem__ = __setitem__ = __bool__ = __array_function__ = _refuse


class PairTable:
    """A flat table that a fused function may read by index, which NumPy's ``take`` would stop."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = np.ravel(values)

    def pairs(self, index: Any) -> tuple[Any, Any]:
        """The value at each index, and the one after it. The last value holds from there on."""
        if isinstance(index, Traced):
            return index.pair_in(self._padded)
        index, later = index.astype(np.intp), self._values[min(1, self._values.size - 1) :]
        return self._values.take(index, mode="clip"), later.take(index, mode="clip")

    @cached_property
    def _padded(self) -> np.ndarray:
        """A loop reads two values at once, even at the last."""
        return np.append(self._values, self._values[-1])


def arrays_in(value: Any) -> Iterator[Any]:
    if type(value) in (tuple, list, dict):
        for item in value.values() if type(value) is dict else value:
            yield from arrays_in(item)
    elif type(value) is Traced or isinstance(value, np.ndarray):
        yield value


def replaced(value: Any, replace: Callable[[Any], Any]) -> Any:
    """With a replacement for each of ``arrays_in`` it."""
    if type(value) is dict:
        return {key: replaced(item, replace) for key, item in value.items()}
    if type(value) in (tuple, list):
        return type(value)(replaced(item, replace) for item in value)
    return replace(value) if type(value) is Traced or isinstance(value, np.ndarray) else value
