import gc
import os
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from argon2 import PasswordHasher
from hypothesis import HealthCheck, settings
from xdist.scheduler import LoadScopeScheduling

from seisledger.commands import secrets
from seisledger.infrastructure.postgres import PostgresDatabase
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.store import Store
from tests import small_network
from tests.command_line import CommandLine
from tests.databases import copying_sqlite, migrated_postgres, postgres_database
from tests.reviewing import review

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Each full collection walks all that is imported.
gc.set_threshold(20_000, 20, 50)

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session", autouse=True)
def own_signing_key(tmp_path_factory):
    """Processing signs bulletins, and must not make or use the key of whoever runs the tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.mktemp("home")))
        patch.delenv("SEISLEDGER_SIGNING_KEY", raising=False)
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A lone surrogate in captured output cannot pass between xdist's processes, and ends the run."""
    report = yield
    report.sections = [(name, text.encode(errors="replace").decode()) for name, text in report.sections]
    return report


class _ByModule(LoadScopeScheduling):
    def _split_scope(self, nodeid):
        """The browser tests stay together, since they share a server."""
        return "browser" if nodeid.startswith("tests/browser/") else super()._split_scope(nodeid)


def pytest_xdist_make_scheduler(config, log):
    return _ByModule(config, log)


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the real data sets are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session", autouse=True)
def migrated_once(tmp_path_factory):
    """Running every migration for every new store would take a tenth of the tests' time."""
    with copying_sqlite(tmp_path_factory.mktemp("template") / "ledger.sqlite"):
        yield


@pytest.fixture(scope="session")
def postgres_server():
    if not (server := os.environ.get("SEISLEDGER_TEST_POSTGRES")):
        reason = "SEISLEDGER_TEST_POSTGRES does not hold the URL of a PostgreSQL server"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return server


@pytest.fixture(scope="session")
def postgres_template(postgres_server):
    with migrated_postgres(postgres_server) as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request):
    """None for the embedded database; otherwise a database of its own on the test server."""
    if request.param == "sqlite":
        yield None
        return
    is_bare = request.node.get_closest_marker("bare_database")
    template = None if is_bare else request.getfixturevalue("postgres_template")
    with postgres_database(request.getfixturevalue("postgres_server"), template) as url:
        yield url


@pytest.fixture
def open_store(database_url, tmp_path):
    """Opens the test's one store, as often as separate processes would."""
    with ExitStack() as stack:

        def open_(**arguments):
            folder = tmp_path / "store"
            folder.mkdir(exist_ok=True)
            database = (
                PostgresDatabase(database_url) if database_url else SqliteDatabase(folder / "ledger.sqlite")
            )
            return Store(stack.enter_context(closing(database)), folder / "archive", **arguments)

        yield open_


@pytest.fixture
def store(open_store):
    return open_store()


@pytest.fixture
def cli(database_url, tmp_path):
    """The command line on that same store, in this process."""
    return CommandLine(tmp_path / "store", database_url)


@pytest.fixture(scope="session")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    small_network.write(small_network.waveforms(), folder / "waveforms.mseed")
    small_network.write_stations(folder / "stations.csv")
    return folder


@pytest.fixture
def processed(cli, network):
    cli("run", network)
    return cli


@pytest.fixture
def cheap_passwords(monkeypatch):
    """Argon2 at its least cost, for tests that are not about the hash."""
    monkeypatch.setattr(secrets, "_hasher", PasswordHasher(time_cost=1, memory_cost=8, parallelism=1))
    secrets._decoy.cache_clear()
    yield
    secrets._decoy.cache_clear()


@pytest.fixture(scope="session")
def reviewed(network, tmp_path_factory):
    """The small network's store after two stages of review, with an account. Copy it to change it."""
    cli = CommandLine(tmp_path_factory.mktemp("reviewed") / "store")
    cli("run", network)
    review(cli, "XX.S0..HHZ")
    cli("user", "add", "first", "--role", "analyst")
    cli("token", "first")
    return cli
