import asyncio
import json
from contextlib import closing
from functools import partial

import pytest

from seisledger.api.context import Session
from seisledger.api.schema import schema
from seisledger.commands.messages import post_message
from seisledger.commands.notes import write_note
from seisledger.commands.work import execute
from seisledger.domain.entries import Author
from seisledger.domain.messages import Severity
from seisledger.domain.time import HOUR, parse_iso
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.store import Store
from tests.command_line import CommandLine
from tests.workflows import configure


@pytest.fixture
def local(tmp_path):
    return CommandLine(tmp_path / "store")


def post(store, severity, text, category="test", **more):
    message = partial(post_message, severity=severity, category=category, text=text, **more)
    return execute(store, Author("processor:test", "test"), message)


def test_repeats_are_dropped_and_messages_are_filtered_and_paged(open_store, cli):
    now = [parse_iso("2024-03-01")]
    store = open_store(clock=lambda: now[0])
    assert post(store, Severity.WARNING, "late by 1", key="late", subject="XX.S0")
    assert not post(store, Severity.WARNING, "late by 2", key="late", subject="XX.S0")
    post(store, Severity.CRITICAL, "silent", key="late", subject="XX.S0")
    now[0] += HOUR
    post(store, Severity.CRITICAL, "still silent", key="late", subject="XX.S0")
    post(store, Severity.INFO, "=hello", category="other")

    def texts(*options):
        return [row["text"] for row in cli.rows("messages", *options)]

    assert texts() == ["late by 1", "silent", "still silent", "'=hello"]
    assert texts("--min-severity", "critical") == texts("--subject", "xx.s0", "--last", 2) == texts()[1:3]
    assert texts("--as-of", 2) == texts("--end", "2024-03-01T00:30") == texts()[:2]
    document = """query($after: String) {
      systemMessages(minSeverity: WARNING, newestFirst: true, first: 2, after: $after) {
        totalCount nodes { text position } pageInfo { endCursor hasNextPage }
      }
    }"""
    page = cli.query(document)["systemMessages"]
    post(store, Severity.WARNING, "between the pages")
    rest = cli.query(document, after=page["pageInfo"]["endCursor"])["systemMessages"]
    assert [node["position"] for node in page["nodes"] + rest["nodes"]] == [3, 2, 1]
    assert (rest["totalCount"], rest["pageInfo"]["hasNextPage"]) == (3, False)


def test_the_operations_log_shows_notes_and_the_configured_activities(cli):
    configure(cli, "detection", threshold=7, reason="quarry")
    cli("note", "Vault flooded, 100% under water", "--subject", "XX.S0")
    cli("workflow", "open", "AL1", "2024-03-01")
    written = cli.query('mutation { writeOperationsLog(text: " Pumped out ") { type text subject } }')
    assert written["writeOperationsLog"] == {"type": "note.written", "text": "Pumped out", "subject": None}

    def types(*options):
        return [row["type"] for row in cli.rows("operations", *options)]

    assert types() == ["configuration.defined", "note.written", "note.written"]
    assert types("--containing", "0% UNDER") == types("--subject", "XX.S0") == ["note.written"]
    assert types("--containing", "V%") == types("--actor", "nobody") == []
    before = cli.position()
    configure(cli, "operations-log", activities=["interval.*"])
    assert types() == ["note.written", "interval.opened", "note.written"]
    assert types("--as-of", before, "--type", "configuration") == ["configuration.defined"]
    assert "no activity is like" in configure(cli, "operations-log", 1, activities=["draft.*"]).stderr
    assert "must be 1 to" in cli("note", " ", status=1).stderr


def test_subscribers_miss_nothing_and_get_only_what_they_asked_for(tmp_path):
    async def first_two(store, field, later):
        found = await schema().subscribe(
            f"subscription {{ it: {field} {{ text }} }}", context_value={"session": Session(store, "user:a")}
        )
        texts = [(await asyncio.wait_for(anext(found), 60)).data["it"]["text"]]
        later()
        texts.append((await asyncio.wait_for(anext(found), 60)).data["it"]["text"])
        await found.aclose()
        return texts

    with closing(SqliteDatabase(tmp_path / "ledger.sqlite")) as database:
        store = Store(database, tmp_path / "archive")

        def both(text):
            post(store, Severity.INFO, "chatter")
            post(store, Severity.WARNING, text)
            for actor in ("user:other", "user:a"):
                execute(store, Author(actor, "test"), partial(write_note, text=f"{text} by {actor}"))

        both("missed")
        field = "systemMessagePosted(minSeverity: WARNING, after: 0)"
        assert asyncio.run(first_two(store, field, partial(both, "new"))) == ["missed", "new"]
        field = 'operationsLogged(actor: "a", after: 4)'
        assert asyncio.run(first_two(store, field, partial(both, "newer"))) == [
            "new by user:a",
            "newer by user:a",
        ]


def test_history_shows_each_field_that_changed_and_restoring_adds_to_it(local):
    configure(local, "detection", threshold=5, reason="first")
    configure(local, "detection", threshold=9, reason="quarry")
    configure(local, "operations-log", activities=[])
    first, second = local.rows("config", "history", "detection")
    assert second["changes"] == "[all].parameters.threshold: 5 -> 9"
    pending = local.rows("config", "diff", "--since", first["recorded"])
    assert [(row["name"], row["field"], row["before"], row["after"]) for row in pending] == [
        ("detection", "[all].parameters.threshold", "5", "9"),
        ("operations-log", "[all].name", "", "all"),
        ("operations-log", "[all].parameters.activities", "", "[]"),
    ]

    local("config", "restore", "--as-of", first["recorded"], "--reason", "quarry closed")
    assert local.query("{ configurationDiff(since: 1) { field } }")["configurationDiff"] == []
    assert json.loads(local("config", "get", "operations-log").stdout)["activities"]
    history = local.query(
        '{configurationHistory(name: "detection") {nodes {version reason differences {before after}}}}'
    )["configurationHistory"]["nodes"]
    assert [change["reason"] for change in history] == ["first", "quarry", "quarry closed"]
    assert history[2] | {"reason": ""} == {
        "version": 3,
        "reason": "",
        "differences": [{"before": 9, "after": 5}],
    }
    assert "no configuration named" in local("config", "history", "detecton", status=1).stderr
