"""Health, readiness, metrics, `status` and the program's own log."""

import json
import logging
import shutil
import threading
import urllib.request

import pytest
from prometheus_client.parser import text_string_to_metric_families
from starlette.testclient import TestClient

from seisledger.api import probes
from seisledger.cli.probes import answering_probes
from seisledger.domain.errors import Refusal
from seisledger.processors.rounds import Round
from seisledger.projections.members import Member, join
from tests.command_line import CommandLine
from tests.served import Clock, embedded_store, serving

STATUS = """{ systemStatus { problems position recorded readModels { entries } archive { fault freeBytes }
  database { role sizeBytes standbys { name } } processors { name due failing lag { entries seconds } } } }"""


def samples(text):
    families = text_string_to_metric_families(text)
    return {
        (s.name.removeprefix("seisledger_"), *s.labels.values()): s.value for f in families for s in f.samples
    }


def scrape(served):
    return samples(served.http.get("/metrics", headers=served.operator.headers).text)


@pytest.fixture
def settled(reviewed, tmp_path):
    shutil.copytree(reviewed.folder, tmp_path / "store")
    return CommandLine(tmp_path / "store")


def test_lag_counts_only_what_a_processor_reads(cli, network, open_store):
    cli("user", "add", "somebody", "--role", "analyst")
    before = cli.position()
    cli("import", network)
    store = open_store(clock=(clock := Clock()))
    clock.advance(3600)
    with serving(store) as served:
        status, found = served.operator(STATUS), scrape(served)
    qc = next(each for each in status["processors"] if each["name"] == "qc")
    assert 0 < qc["lag"]["entries"] <= status["position"] - before
    assert 3600 <= qc["lag"]["seconds"] < 3900
    assert any(problem.startswith("qc is 6") for problem in status["problems"])
    assert found["consumer_lag_entries", "qc"] == qc["lag"]["entries"]
    assert found["projection_lag_entries", "read-models"] == 0
    assert found["log_position",] == store.log.head()
    assert status["database"]["role"] in ("embedded", "primary") and status["database"]["sizeBytes"] > 0


def test_status_is_well_once_all_is_processed_and_misses_a_lost_archive(settled):
    assert json.loads(settled("status", "--format", "json").stdout)["position"] == settled.position()
    assert "All is well." in settled("status").stdout
    with embedded_store(settled.folder) as store:
        _, leave = join(store.database, Member("here:1", "serve", "1.0", 0, True))
        assert "serve on here:1" in settled("status").stdout
        leave()
    assert "here:1" not in settled("status").stdout
    settled("processor", "pause", "qc", "--reason", "a test")
    assert "Problem: qc is paused" in settled("status", status=1).stdout
    shutil.rmtree(settled.folder / "archive")
    assert "lacks the newest object" in settled("status", status=1).stdout
    with embedded_store(settled.folder) as store, serving(store) as served:
        reply = served.http.get("/ready")
        assert reply.status_code == 503 and str(settled.folder) not in reply.text
        assert served.http.get("/health").json()["status"] == "ok"
        assert scrape(served)["archive_up", "1"] == 0


def test_requests_and_errors_are_counted_under_few_labels(tmp_path):
    with embedded_store(tmp_path) as store, serving(store) as served:
        before = scrape(served)
        served.anonymous.post("{ position }")
        served.http.get("/no/such/page")
        served.account("somebody", "analyst")
        after = scrape(served)
        assert served.http.get("/ready").json() == {"ready": True, "reasons": []}
    grown = {key: value - before.get(key, 0) for key, value in after.items()}
    assert grown["request_seconds_count", "/graphql", "200"] == 3
    assert grown["request_seconds_count", "other", "404"] == 1
    assert grown["graphql_errors_total", "UNAUTHENTICATED"] == 1
    assert grown["entries_appended_total",] == grown["log_position",] > 0


def test_metrics_need_a_token_unless_asked_for_on_this_machine(tmp_path):
    with embedded_store(tmp_path) as store, serving(store) as served:
        local = TestClient(served.http.app, base_url="http://localhost", client=("127.0.0.1", 1))
        assert local.get("/metrics").status_code == 200
        assert local.get("/metrics", headers={"X-Forwarded-For": "somebody"}).status_code == 401
        assert served.http.get("/metrics").status_code == 401
        assert (
            served.http.get("/metrics", headers=served.account("out", "external").headers).status_code == 403
        )


def test_probes_answer_while_the_database_hangs(tmp_path, monkeypatch):
    looks, freed = [], threading.Event()
    with embedded_store(tmp_path) as store, serving(store) as served, monkeypatch.context() as patch:
        patch.setattr(probes, "PATIENCE_S", 0.05)
        patch.setattr(store.log, "head", lambda: looks.append(1) or freed.wait() / 0)
        for _ in range(3):
            assert [served.http.get(path).status_code for path in ("/health", "/ready")] == [503, 503]
            assert scrape(served)["database_up",] == 0
        assert len(looks) <= 3
        freed.set()


def test_a_worker_answers_on_a_port_of_its_own(tmp_path, capsys):
    with embedded_store(tmp_path) as store, answering_probes(store, ("127.0.0.1", 0)):
        url = capsys.readouterr().err.split()[-1]
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as reply:
            assert samples(reply.read().decode())["database_up",] == 1
        taken = "127.0.0.1", int(url.split(":")[2].split("/")[0])
        with pytest.raises(Refusal, match="already in use"), answering_probes(store, taken):
            pass


def test_json_lines_name_their_cause_and_no_password(tmp_path, capsys):
    cli = CommandLine(tmp_path / "store")
    added = cli("--log-format=json", "--log-level=info", "user", "add", "somebody", "--role", "analyst")
    line = json.loads(added.stderr.splitlines()[0])
    assert line["message"].endswith("appended entries 1 to 1") and line["actor"].startswith("user:")

    def failing(job):
        raise ValueError("postgresql://me:hunter2@db/x?password=hunter2 and nats://hunter2@bus")

    with embedded_store(cli.folder) as store:
        Round("qc", store, store.view(), 0, lambda *_: None).attempt(failing, "an hour")
    said = capsys.readouterr().err
    line = json.loads(said)
    assert (line["level"], line["actor"], line["entry"]) == ("error", "processor:qc", 1)
    assert "ValueError" in line["traceback"] and "***@db" in line["message"]
    assert "hunter2" not in line["message"] and "me:hunter2@db" not in line["traceback"].splitlines()[-1]

    cli("events")
    for _ in range(2):
        logging.getLogger("seisledger.any").warning("the same again")
    assert capsys.readouterr().err == "warning: the same again\n"
