"""Bad input: limits, stable codes, and what stays out of replies and the server's log."""

import logging

import pytest
from graphql import get_introspection_query
from hypothesis import given
from hypothesis import strategies as st

from seisledger.api import limits
from seisledger.infrastructure.outages import Outage
from tests.served import embedded_store, serving

ASSOCIATIONS = "nodes { hypotheses { associations { station phase weight detection { time snr } } } }"
DOUBLING = " ".join(f"fragment f{n} on Query {{ ...f{n + 1} ...f{n + 1} }}" for n in range(40))
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=5) | st.sampled_from(["{ position }", "a"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["query", "variables", "operationName", "extensions", "n"]), inner)
    ),
    max_leaves=6,
)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with embedded_store(tmp_path_factory.mktemp("limits")) as store, serving(store) as served:
        yield served


@pytest.mark.parametrize(
    ("limit", "document"),
    [
        ("aliases", "{" + " ".join(f"a{n}: position" for n in range(21)) + "}"),
        (
            "aliases",
            "{ ...a ...a ...a } fragment a on Query {" + " ".join(f"a{n}: position" for n in range(7)) + "}",
        ),
        ("repeats", "{" + "position " * 5000 + "}"),
        ("fields", "{ ...f0 } " + DOUBLING),
        ("fields", "{ ...a } fragment a on Query { ...a }"),
        ("cost", f"{{ events(first: 1000) {{ {ASSOCIATIONS} }} }}"),
        ("cost", f"query($n: Int!) {{ events(first: $n) {{ {ASSOCIATIONS} }} }}"),
        ("cost", f"query($m: Int! = 1000) {{ events(first: $m) {{ {ASSOCIATIONS} }} }}"),
        ("cost", "{" + " ".join(f"a{n}: __schema {{ types {{ name }} }}" for n in range(4)) + "}"),
    ],
    ids=lambda value: value[:12],
)
def test_documents_past_a_limit_are_refused_before_they_are_validated(served, limit, document, monkeypatch):
    monkeypatch.setattr("strawberry.schema.schema.validate", None)
    extensions = served.operator.error(document, n=1000)["extensions"]
    assert (extensions["code"], extensions["details"]["limit"]) == ("BAD_REQUEST", limit)


def test_a_remembered_document_is_still_measured_and_guarded(served, monkeypatch):
    document = f"query($n: Int!) {{ events(first: $n) {{ {ASSOCIATIONS} }} }}"
    assert served.operator.code(document, n=100) is None
    monkeypatch.setattr("strawberry.schema.schema.validate", None)
    assert served.operator.code(document, n=100) is None
    assert served.operator.code(document, n=1000) == "BAD_REQUEST"
    assert served.anonymous.code(document, n=100) == "UNAUTHENTICATED"
    monkeypatch.setitem(limits.LIMITS, "depth", 4)
    assert served.operator.error(document, n=1)["extensions"]["details"] == {"limit": "depth", "maximum": 4}


def test_the_schema_can_be_read_without_a_token(served):
    assert served.anonymous(get_introspection_query())["queryType"]["name"] == "Query"
    assert "2000 tokens" in served.anonymous.error("{" + "a " * 2001 + "}")["message"]


@pytest.mark.parametrize(
    "document",
    [
        "{",
        "{ nothing }",
        "{" + "a{" * 3000,
        "{" + "a " * 20_001 + "}",
        "{ position } fragment a on Query { position }",
    ],
    ids=lambda value: value[:12],
)
def test_what_cannot_be_parsed_is_a_bad_request_each_time(served, document):
    assert [served.operator.code(document) for _ in range(2)] == ["BAD_REQUEST"] * 2


@given(body=JSON)
def test_any_json_gets_an_answer_or_a_typed_error(served, body):
    reply = served.http.post("/graphql", json=body, headers=served.operator.headers)
    assert reply.status_code in (200, 400)
    assert {error["extensions"]["code"] for error in reply.json().get("errors", ())} <= {"BAD_REQUEST"}


@pytest.mark.parametrize("payload", [{"query": 3}, {"query": "{ position }", "variables": [1]}, [], None])
def test_odd_messages_on_a_websocket_are_not_our_fault(served, payload, caplog):
    with served.operator.socket() as socket:
        socket.raw.send_json({"type": "subscribe", "id": "1", "payload": payload})
        assert socket.raw.receive()["type"] == "websocket.close"
    assert [record for record in caplog.records if record.levelno >= logging.ERROR] == []


def test_a_body_without_a_stated_length_is_limited_too(served):
    pieces = (b" " * 100_000 for _ in range(11))
    assert (
        served.http.post("/graphql", content=pieces, headers={"Content-Type": "application/json"}).status_code
        == 413
    )


def test_rates_and_subscriptions_are_limited_for_each_account(served, cheap_passwords, monkeypatch):
    monkeypatch.setattr("time.time", lambda: 1e9)
    ada, bob = (served.account(name, "analyst").token for name in ("ada", "bob"))
    with serving(served.store, requests_per_s=1, passwords_per_minute=2, subscriptions_each=1) as strict:
        ada, bob = strict.client(ada), strict.client(bob)
        assert [ada.post("{ position }").status_code for _ in range(11)] == [200] * 10 + [429]
        assert ada.post("{ position }").headers["Retry-After"] == "10"
        with ada.socket() as socket:
            socket.start("1", "{ position }")
            assert socket.next() == ("1", None, "RATE_LIMITED")
        with bob.socket() as first, bob.socket() as second:
            first.start("1", "subscription { bulletinChanged { position } }")
            strict.wait_for_subscriptions(1)
            second.start("2", "subscription { bulletinChanged { position } }")
            assert second.next() == ("2", None, "RATE_LIMITED")
        login = 'mutation { login(name: "x", password: "y") { token } }'
        assert [strict.anonymous.code(login) for _ in range(3)] == ["LOGIN_FAILED"] * 2 + ["RATE_LIMITED"]
        noted = strict.gate.security.read(10, kind="rate-limit")
        assert {item.incident.actor for item in noted} == {"user:ada", "user:bob", "anonymous"}


def test_our_faults_leave_only_their_type_and_place(served, monkeypatch, caplog):
    def fail(*_):
        raise KeyError("a secret")

    monkeypatch.delenv("SEISLEDGER_TRACEBACKS", raising=False)
    monkeypatch.setattr(served.store.log, "head", fail)
    replies = [served.operator.post("{ position }"), served.http.get("/health")]
    assert (replies[0].json()["errors"][0]["extensions"]["code"], replies[1].status_code) == ("INTERNAL", 503)
    assert "position failed with KeyError at projections/" in caplog.text
    assert not [
        text for text in (caplog.text, *(r.text for r in replies)) if "secret" in text or "Traceback" in text
    ]


def test_an_outage_of_the_database_is_told_from_a_fault(served, monkeypatch):
    def fail(*_):
        raise Outage("the database is away: host=secret")

    monkeypatch.setattr(served.store.log, "head", fail)
    reply = served.operator.post("{ position }")
    assert reply.json()["errors"][0]["extensions"]["code"] == "UNAVAILABLE" and "secret" not in reply.text
