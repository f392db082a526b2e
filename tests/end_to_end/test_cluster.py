"""Servers and workers as real processes, on a PostgreSQL server and three NATS nodes of their own."""

import signal
from contextlib import ExitStack

import pytest

from benchmarks.chaos import endure
from benchmarks.installation import Installation, NatsCluster
from benchmarks.lines import HOST
from benchmarks.private_postgres import binaries, free_port, private_postgres
from seisledger.projections.members import Member, join
from tests import small_network
from tests.command_line import CommandLine
from tests.processes import PATIENCE_S, wait_for

pytestmark = pytest.mark.skipif(not binaries(), reason="PostgreSQL's server programs are not installed")


def test_one_fault_of_each_kind_loses_nothing(network, tmp_path):
    found = endure(tmp_path, network / "stations.csv", "XX", small_network.cd11_frames(), faults=11)
    assert len(found.faults) >= 10
    assert found.stored_frames == found.frames and found.frames.total() == 8 * 24
    assert sorted(found.stored_notes) == sorted(found.notes.items()) and found.notes
    small_network.assert_both_found(found.caught_up)
    expected = CommandLine(tmp_path / "files").rows("run", network)
    assert small_network.without_ids(found.final) == small_network.without_ids(expected)
    assert "trying again" in found.said and "A PASSWORD" not in found.said
    assert set(found.exit_codes) <= {0, -signal.SIGTERM}


@pytest.fixture(scope="module")
def site(tmp_path_factory, network):
    folder = tmp_path_factory.mktemp("site")
    with ExitStack() as stack:
        postgres = stack.enter_context(private_postgres())
        site = Installation(folder, postgres.url, NatsCluster(folder / "nats", stack), stack)
        site.seisledger("import", network)
        yield site


def refusal(site, database=None, nats=None, trusted=True, archive=None):
    options = ["--nats", nats or site.nats.urls(), "--archive", archive or site.archive]
    options += ["--nats-ca", site.nats.certificate] if trusted else []
    result = CommandLine(site.folder / "store", database or site.database_url)("worker", *options, status=1)
    (line,) = result.stderr.splitlines()
    assert "sesame" not in line and site.nats.password not in line
    return line


def test_a_worker_that_cannot_join_says_why_in_one_line(site, tmp_path):
    port, nobody = site.nats.ports[0], free_port()
    assert "credentials" in refusal(site, nats=f"tls://seisledger:sesame@{HOST}:{port}")
    assert "connection refused" in refusal(site, nats=f"tls://seisledger:sesame@{HOST}:{nobody}")
    assert "certificate" in refusal(site, trusted=False).lower()
    assert "must look like" in refusal(site, nats="http://seisledger:sesame@")
    assert "cannot reach database" in refusal(site, database=f"postgresql://u:sesame@{HOST}:{nobody}/d")
    wrong = f"postgresql://seisledger:sesame@{site.database_url.partition('@')[2]}"
    assert "password authentication failed" in refusal(site, database=wrong)
    assert "archive lacks" in refusal(site, archive=tmp_path)
    with site.store() as store:
        join(store.database, Member("elsewhere:1", "serve", "0.0.1", 0, True))
        assert "is 0.0.1; stop all of one version" in refusal(site)


@pytest.mark.long
def test_an_urgent_stop_and_a_planned_one_both_restart_clean(site):
    cli, worker = CommandLine(site.folder / "store", site.database_url), site.start("worker")
    wait_for(lambda: "processing" in str(cli.rows("processor", "workers", "--archive", site.archive)), 0.3)
    assert worker.end(signal.SIGQUIT) == 128 + signal.SIGQUIT
    worker.start()
    wait_for(lambda: len(cli.rows("events", "--archive", site.archive)) == 2, 0.5)
    worker.send(signal.SIGTERM)
    assert worker.process.wait(PATIENCE_S) == 0
    assert cli.rows("processor", "workers", "--archive", site.archive) == []
    cli("verify", "--archive", site.archive)
