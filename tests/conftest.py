import inspect
import os
import re
from pathlib import Path

import dask
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Windows has no POSIX signals, locks or resource limits, and cannot run shell scripts or guides.
POSIX = os.name == "posix"
USES_POSIX = re.compile(r'\bSIG(KILL|STOP|TERM)\b|#!/|"bash"')
collect_ignore_glob = [] if POSIX else ["runs/test_resume.py", "docs/test_guide_*.py"]


def pytest_runtest_setup(item):
    test = getattr(item, "function", None)
    if not POSIX and test and USES_POSIX.search(inspect.getsource(test)):
        pytest.skip("this test needs a POSIX system")


@pytest.fixture(scope="session")
def samples():
    """The folder of real files that SURGEFORCE_SAMPLES names."""
    folder = os.environ.get("SURGEFORCE_SAMPLES")
    if not folder:
        pytest.skip("SURGEFORCE_SAMPLES is not set")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def no_real_archives(tmp_path_factory, monkeypatch):
    """No test may reach a public archive, or the cache of whoever runs it."""
    unused = tmp_path_factory.getbasetemp() / "no-archives"
    monkeypatch.setenv("SURGEFORCE_MIRROR", str(unused / "mirror"))
    monkeypatch.setenv("SURGEFORCE_CACHE", str(unused / "cache"))


@pytest.fixture
def no_compute():
    """A context in which any dask computation fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    return lambda: dask.config.set(scheduler=refuse)


def pytest_make_parametrize_id(val, argname):
    """A file's bytes make a poor name, and gzip's hold the time, which workers then disagree on."""
    return argname if isinstance(val, bytes) else None
