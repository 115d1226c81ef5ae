import pytest

from tests.runs.interrupted import Case


@pytest.fixture(scope="session")
def uninterrupted(tmp_path_factory):
    case = Case(tmp_path_factory.mktemp("uninterrupted"))
    assert case.run().returncode == 0
    return case


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(
        host="127.0.0.1", protocol="tcp", processes=False, **settings
    ) as cluster:
        yield cluster.scheduler_address
