"""A traced formula as a loop in LLVM's language, and then in the processor's own."""

import ctypes
import sys
from collections.abc import Iterator

import numpy as np

from surgeforce._jit.tracing import FLOAT, WHOLE, Program, Trace

# The points that one turn of the loop works on.
LANES = 16

_TYPES = {FLOAT: "float", WHOLE: "i32"}
_F, _I, _B = (f"<{LANES} x {kind}>" for kind in ("float", "i32", "i1"))
_PAIRS, _BOTH = f"<{LANES} x i64>", f"<{2 * LANES} x float>"
_SECOND_IF = f"$ = select {_B} $.if, {_F} {{1}}, {_F} {{0}}"
_NARROWINGS = {FLOAT: "fptrunc", WHOLE: "fptosi"}
# In each, $ is the result and {0}, {1} the operands. No flag lets LLVM reorder or join them.
_OPERATIONS = {
    FLOAT: {
        "add": f"$ = fadd {_F} {{0}}, {{1}}",
        "subtract": f"$ = fsub {_F} {{0}}, {{1}}",
        "multiply": f"$ = fmul {_F} {{0}}, {{1}}",
        "divide": f"$ = fdiv {_F} {{0}}, {{1}}",
        "negative": f"$ = fneg {_F} {{0}}",
        "sqrt": f"$ = call {_F} @llvm.sqrt({_F} {{0}})",
        "floor": f"$ = call {_F} @llvm.floor({_F} {{0}})",
        "absolute": f"$ = call {_F} @llvm.fabs({_F} {{0}})",
        "copysign": f"$ = call {_F} @llvm.copysign({_F} {{0}}, {_F} {{1}})",
        "minimum": f"$.nan = fcmp uno {_F} {{1}}, {{1}}\n$.own = fcmp olt {_F} {{1}}, {{0}}\n"
        f"$.if = or {_B} $.nan, $.own\n{_SECOND_IF}",
        "maximum": f"$.nan = fcmp uno {_F} {{1}}, {{1}}\n$.own = fcmp ogt {_F} {{1}}, {{0}}\n"
        f"$.if = or {_B} $.nan, $.own\n{_SECOND_IF}",
        "at most": f"$.if = fcmp olt {_F} {{1}}, {{0}}\n{_SECOND_IF}",
        "at least": f"$.if = fcmp ogt {_F} {{1}}, {{0}}\n{_SECOND_IF}",
    },
    WHOLE: {
        "add": f"$ = add {_I} {{0}}, {{1}}",
        "subtract": f"$ = sub {_I} {{0}}, {{1}}",
        "multiply": f"$ = mul {_I} {{0}}, {{1}}",
        "bitwise_and": f"$ = and {_I} {{0}}, {{1}}",
        "truncate": f"$.raw = fptosi {_F} {{0}} to {_I}\n$ = freeze {_I} $.raw",
    },
}


class Loop:
    """Call it on a trace of its program, for that program's results."""

    def __init__(self, program: Program, engine: object, address: int) -> None:
        self._dtypes = [program.steps[step][1] for step in program.results]
        self._engine = engine  # it owns the machine code
        signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
        self._function = signature(address)

    def __call__(self, trace: Trace) -> list[np.ndarray]:
        assert trace.size >= LANES
        results = [np.empty(trace.size, dtype) for dtype in self._dtypes]
        addresses = np.array([array.ctypes.data for array in (*results, *trace.arrays)], np.uintp)
        numbers = np.array(trace.numbers, np.float64)
        self._function(addresses.ctypes.data, numbers.ctypes.data, trace.size - LANES)
        return results


def compile_loop(program: Program) -> Loop | None:
    """None without a recent llvmlite, or where the system lets no program make its own code."""
    # There a long loop would need a routine of the C runtime to grow its stack.
    if sys.platform == "win32":
        return None
    try:
        from llvmlite import binding as llvm

        llvm.check_jit_execution()
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_default_triple().create_target_machine(
            llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=1, jit=True
        )
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(_source(program)), machine)
    except (ImportError, OSError, RuntimeError):
        return None
    engine.finalize_object()
    return Loop(program, engine, engine.get_function_address("loop"))


def _source(program: Program) -> str:
    """The last turn starts at ``last``, and so may make some points a second time."""
    before, within = list[str](), list[str]()
    for step, (operation, dtype, operands) in enumerate(program.steps):
        name, kind = f"%s{step}", _TYPES[dtype]
        if operation == "number":
            before += _number(name, dtype, *operands)
        elif operation == "table":
            before += _address(name, len(program.results) + operands[0])
        elif operation == "array":
            before += _address(f"{name}.array", len(program.results) + operands[0])
            within.append(f"{name}.at = getelementptr {kind}, ptr {name}.array, i64 %start")
            within.append(f"{name} = load <{LANES} x {kind}>, ptr {name}.at, align 1")
        else:
            lines = _operation(operation, dtype).format(*(f"%s{operand}" for operand in operands))
            within.append(lines.replace("$", name))
    for position, step in enumerate(program.results):
        name, kind = f"%r{position}", _TYPES[program.steps[step][1]]
        before += _address(name, position)
        within.append(f"{name}.at = getelementptr {kind}, ptr {name}, i64 %start")
        within.append(f"store <{LANES} x {kind}> %s{step}, ptr {name}.at, align 4")
    return "\n".join(
        [
            "define void @loop(ptr %addresses, ptr %numbers, i64 %last) {",
            "before:",
            f"%indices = alloca {_I}",
            *before,
            "br label %within",
            "within:",
            "%start = phi i64 [0, %before], [%next, %within]",
            *within,
            f"%ahead = add i64 %start, {LANES}",
            "%next = call i64 @llvm.smin(i64 %ahead, i64 %last)",
            "%more = icmp slt i64 %start, %last",
            "br i1 %more, label %within, label %after",
            "after:",
            "ret void",
            "}",
        ]
    )


def _address(name: str, position: int) -> Iterator[str]:
    yield f"{name}.slot = getelementptr ptr, ptr %addresses, i64 {position}"
    yield f"{name} = load ptr, ptr {name}.slot"


def _number(name: str, dtype: np.dtype, position: int) -> Iterator[str]:
    """The same in every lane."""
    kind, vector = _TYPES[dtype], f"<{LANES} x {_TYPES[dtype]}>"
    yield f"{name}.slot = getelementptr double, ptr %numbers, i64 {position}"
    yield f"{name}.wide = load double, ptr {name}.slot"
    yield f"{name}.one = {_NARROWINGS[dtype]} double {name}.wide to {kind}"
    yield f"{name}.lane = insertelement {vector} poison, {kind} {name}.one, i32 0"
    yield f"{name} = shufflevector {vector} {name}.lane, {vector} poison, {_I} zeroinitializer"


def _operation(operation: str, dtype: np.dtype) -> str:
    if operation == "pair":
        return "\n".join(_pairs())
    if operation in ("first", "second"):
        lanes = ", ".join(f"i32 {2 * lane + (operation == 'second')}" for lane in range(LANES))
        return f"$ = shufflevector {_BOTH} {{0}}, {_BOTH} poison, {_I} <{lanes}>"
    return _OPERATIONS[dtype][operation]


def _pairs() -> Iterator[str]:
    """From a table, an index and its greatest value. Lane by lane, as gathers are often slower."""
    yield f"$.low = call {_I} @llvm.smax({_I} {{1}}, {_I} zeroinitializer)"
    yield f"$.index = call {_I} @llvm.smin({_I} $.low, {_I} {{2}})"
    # The lanes are read back from memory sooner than they are taken out of a register.
    yield f"store volatile {_I} $.index, ptr %indices"
    so_far = "poison"
    for lane in range(LANES):
        yield f"$.lane{lane} = getelementptr i32, ptr %indices, i64 {lane}"
        yield f"$.index{lane} = load volatile i32, ptr $.lane{lane}"
        yield f"$.wide{lane} = zext i32 $.index{lane} to i64"
        yield f"$.at{lane} = getelementptr float, ptr {{0}}, i64 $.wide{lane}"
        yield f"$.pair{lane} = load i64, ptr $.at{lane}, align 1"
        yield f"$.to{lane} = insertelement {_PAIRS} {so_far}, i64 $.pair{lane}, i32 {lane}"
        so_far = f"$.to{lane}"
    yield f"$ = bitcast {_PAIRS} {so_far} to {_BOTH}"
