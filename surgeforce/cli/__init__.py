"""The command line: arguments and messages, and no science."""

import atexit
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from surgeforce.cli.arguments import parse_arguments
from surgeforce.cli.common import LogLines, Terminated
from surgeforce.core.errors import InputError, RunError
from surgeforce.core.progress import telling

_COMPUTING = ("run", "check", "report", "compare")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status 0; 2 for a fault in the input or a failed check; 1 for a fault of the machine."""
    # We never use BLAS's threads, and starting one for each core of a large node is slow.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Nor pydantic's plugins, for which it would search every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "true")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = parse_arguments(arguments)
    from surgeforce.pipeline.resources import as_memory_error, keep_freed_memory

    keep_freed_memory()
    try:
        with _stopping_on_sigterm(), as_memory_error(), telling(LogLines().stage):
            if options.command in _COMPUTING:
                _load_for_good()
            options.main(options)
    except InputError as error:
        return _fail(f"Error: {error}", 2)
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (RunError, OSError) as error:
        return _fail(f"Error: {error}", 1)
    except MemoryError:
        return _fail("Error: out of memory. Lower compute.workers, or ask for more memory.", 1)
    except KeyboardInterrupt as stop:
        hint = " Add --resume to continue from here." if options.command == "run" else ""
        return _fail(f"Stopped.{hint}", 143 if isinstance(stop, Terminated) else 130)
    return 0


def _load_for_good() -> None:
    """What is imported is never garbage, and searching it for some takes a tenth of a short run."""
    if "surgeforce.pipeline.runner" not in sys.modules:
        gc.disable()
        try:
            import surgeforce.pipeline.runner  # noqa: F401

            gc.freeze()
            atexit.register(gc.freeze)  # nor need Python search the rest as it exits
        finally:
            gc.enable()


def _fail(message: str, status: int) -> int:
    from surgeforce.io.text import printable

    print(printable(message), file=sys.stderr)
    return status


@contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    def stop(*_: object) -> None:
        Terminated.is_due = True
        raise Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
        Terminated.is_due = False
