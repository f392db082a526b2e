"""The product as real processes: killed, served, and run side by side."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx2
import psutil
import pytest
from websockets.sync.client import connect

from seisledger.projections.models import SEGMENTS
from tests import small_network
from tests.command_line import CommandLine
from tests.databases import on_sqlite
from tests.processes import PATIENCE_S, assert_gone, serving, wait_for


@pytest.fixture(scope="module")
def undisturbed(network, tmp_path_factory):
    cli = CommandLine(tmp_path_factory.mktemp("undisturbed"))
    cli("run", network)
    return cli


@on_sqlite
def test_kill_9_at_each_stage_then_the_same_command(cli, store, network, undisturbed):
    """One store takes all the kills: each comes just after the first entry of another kind."""
    entries = undisturbed.query("{ log(first: 1000) { nodes { position type } } }")["log"]["nodes"]
    firsts = {entry["type"]: entry["position"] for entry in reversed(entries)}
    servers = []
    for kind in (
        "station.registered",
        "segment.archived",
        "configuration.defined",
        "detection.detected",
        "event.formed",
    ):
        with subprocess.Popen(cli.process_arguments("run", network), stdout=subprocess.DEVNULL) as process:
            wait_for(lambda kind=kind: store.log.head() >= firsts[kind] or process.poll() is not None)
            children = psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
            servers += [child for child in children if child.name() == "nats-server"]
            process.kill()
        assert_gone(children)
    assert servers
    assert cli.rows("run", network) == undisturbed.rows("events")
    assert cli.rows("detections", "--include-rejected") == undisturbed.rows("detections")
    assert cli.position() == undisturbed.position()
    cli("verify")


@pytest.mark.long
@pytest.mark.bare_database
def test_two_runs_at_once_on_a_new_store(cli, network, undisturbed):
    arguments = cli.process_arguments("run", network, "--format", "csv")
    both = [subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    printed = [process.communicate(timeout=PATIENCE_S)[0] for process in both]
    assert [process.returncode for process in both] == [0, 0]
    assert printed == [undisturbed("events", "--format", "csv").stdout] * 2
    cli("verify")


@contextmanager
def subscribed(url, token, arguments):
    document = (
        f"subscription {{ bulletinChanged{arguments} {{ entry {{ type }} event {{ id rejection }} }} }}"
    )
    with connect(url.replace("http", "ws"), subprotocols=["graphql-transport-ws"], proxy=None) as socket:
        socket.send(json.dumps({"type": "connection_init", "payload": {"Authorization": f"Bearer {token}"}}))
        socket.recv(PATIENCE_S)
        socket.send(json.dumps({"type": "subscribe", "id": "1", "payload": {"query": document}}))
        yield lambda: json.loads(socket.recv(PATIENCE_S))["payload"]["data"]["bulletinChanged"]


@pytest.mark.parametrize(
    ("database_url", "stop"),
    [("sqlite", signal.SIGINT), pytest.param("postgres", signal.SIGTERM, marks=pytest.mark.long)],
    indirect=["database_url"],
)
def test_a_server_processes_imports_and_configuration_and_tells_subscribers(cli, network, stop):
    with serving(cli, stop) as (url, token), subscribed(url, token, "(after: 0)") as next_change:
        assert url.startswith("http://127.0.0.1:")
        # The server does the processing; this command only waits for it.
        bulletin = cli.rows("run", network)
        small_network.assert_both_found(bulletin)
        mutation = """mutation { setConfiguration(
            name: "detection", options: [{parameters: {threshold: 1e9}}], reason: "quiet") { version } }"""
        reply = httpx2.post(
            url, json={"query": mutation}, headers={"Authorization": f"Bearer {token}"}, trust_env=False
        )
        assert "errors" not in reply.json()
        standing = {row["event_id"] for row in bulletin}
        assert next_change()["entry"]["type"] == "event.formed"
        while standing:
            if (event := next_change()["event"])["rejection"]:
                standing.discard(event["id"])
        assert cli.rows("events") == []


@on_sqlite
@pytest.mark.long
def test_a_server_reports_failing_work_and_tries_it_again(cli, store, network):
    cli("import", network)
    store.archive.path(next(store.view().each(SEGMENTS)).sha256).unlink()
    with serving(cli, signal.SIGINT) as (url, _):

        def failing():
            time.sleep(0.2)
            return httpx2.get(url.replace("graphql", "health"), trust_env=False, timeout=PATIENCE_S).json()[
                "failing"
            ]

        wait_for(failing)
        cli("import", network)
        wait_for(lambda: not failing())
        small_network.assert_both_found(cli.rows("run"))


def test_help_loads_no_heavy_library():
    script = "import sys, seisledger.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "sqlalchemy", "obspy", "strawberry", "nats", "rich", "eventsourcing"} & set(
        loaded.split()
    )


def test_wrong_usage_is_2_and_a_missing_store_is_1_and_creates_nothing(tmp_path):
    cli = CommandLine(tmp_path / "absent")
    cli("run", tmp_path / "no-such-file", status=2)
    cli("events", "--start", "soon", status=2)
    assert "there is no store" in cli("events", status=1).stderr
    assert not cli.folder.exists()


def test_odd_text_on_the_command_line_is_wrong_usage(tmp_path, network):
    cli = CommandLine(tmp_path)
    cli("import", network / "stations.csv")
    for arguments in (
        ("history", "caf\udce9"),
        ("query", ""),
        ("query", "subscription { bulletinChanged { position } }"),
    ):
        cli(*arguments, status=2)
