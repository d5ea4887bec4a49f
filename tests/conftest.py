import gc
import importlib
import logging
import os
import pkgutil
import signal
import uuid
from pathlib import Path

import psycopg
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import connectors
import monitor
from monitor.cli import main
from tests.servers import Mailbox
from tests.support import number_bugs_afresh

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
    max_examples=40,
    database=None,
)
settings.load_profile("seeded")


def pytest_collection_finish():
    # Hypothesis draws on the constants of whichever modules are loaded, so that must not depend on the order.
    for package in (connectors, monitor):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith(("__main__", "migrations.env")):
                importlib.import_module(module.name)
    # Spares the collector from sifting the libraries and the collected tests over and over.
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_runtest_setup():
    """A hook, because it must come before the fixtures of any scope."""
    number_bugs_afresh()


@pytest.fixture(scope="session")
def shared_data():
    """Other people's data sets, kept beside the checkout because they cannot be redistributed."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder


@pytest.fixture(autouse=True)
def _private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture(autouse=True)
def _no_proxy_for_loopback(monkeypatch):
    """It also saves requests from searching the environment for one, which is much of a request's cost."""
    monkeypatch.setenv("no_proxy", "127.0.0.1,localhost")


@pytest.fixture
def without_waves(monkeypatch):
    """For long replays that are about something else. The search takes a third of each cycle."""
    monkeypatch.setattr("monitor.findings.waves.find_waves", lambda reports: [])


@pytest.fixture
def postgres_url():
    """An empty database on the server that RELMON_TEST_POSTGRES names."""
    server = os.environ.get("RELMON_TEST_POSTGRES")
    if not server:
        pytest.skip("no PostgreSQL: set RELMON_TEST_POSTGRES to a throwaway server's URL, as .ci/run does")
    name = f"relmon_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        yield f"{server.rpartition('/')[0]}/{name}"
        admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/relmon.db"
    return request.getfixturevalue("postgres_url")


@pytest.fixture
def mailbox():
    with Mailbox() as server:
        yield server


@pytest.fixture
def relmon(tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    root = logging.getLogger()
    handlers, on_sigterm = root.handlers[:], signal.getsignal(signal.SIGTERM)
    yield lambda *arguments: CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    root.handlers = handlers
    root.setLevel(logging.WARNING)
    for name in ("monitor", "connectors"):
        logging.getLogger(name).setLevel(logging.NOTSET)
    signal.signal(signal.SIGTERM, on_sigterm)
