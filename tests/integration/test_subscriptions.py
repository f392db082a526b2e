"""Standing and GraphQL subscriptions, against mock servers on loopback."""

import base64
import hmac
import json
import shutil
from concurrent.futures import wait
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.catalogue import catalogue
from seisledger.api.criteria import EventCriteria
from seisledger.commands.reports import store_reports
from seisledger.commands.work import execute
from seisledger.config.delivery import Delivery, Smtp, webhook_of
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.domain.reports import BulletinEvent, ReportedMagnitude, ReportedOrigin, report_id
from seisledger.processors.delivery import service
from seisledger.projections.filters import EventFilter
from tests import small_network
from tests.command_line import CommandLine
from tests.fdsn import configure
from tests.served import Clock, embedded_store, serving
from tests.subscribers import mail_server, web_server

SUBSCRIBE = """mutation($to: String!, $criteria: EventCriteria, $name: String, $every: Int, $owner: String) {
  subscribe(destination: $to, criteria: $criteria, name: $name, everyMinutes: $every, owner: $owner) {
    id secret
  }
}"""
STATE = "{ standingSubscriptions { id destination failures fault messages } }"
LARGE = {"bulletin": "THEIRS", "minMagnitude": 5}
A, B, C = (report_id("THEIRS", name) for name in "abc")


def report(store, region=None, **sizes):
    events = [
        BulletinEvent(
            name, (ReportedOrigin(ord(name), 1, 2, 3),), (ReportedMagnitude("mb", size),), region=region
        )
        for name, size in sizes.items()
    ]
    execute(store, Author("user:test", "test"), lambda work: store_reports(work, "THEIRS", events))


def deliver(store):
    """One round of a server that has just started."""
    with closing(service.Courier(store)) as courier:
        courier.round()
        wait(courier.attempts)


def is_signed(headers, body, secret):
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    digest = hmac.digest(base64.b64decode(secret.removeprefix("whsec_")), signed, "sha256")
    return headers["webhook-signature"].strip() == f"v1,{base64.b64encode(digest).decode()}"


@pytest.fixture
def hooks():
    with web_server() as server:
        yield server


def prepared(served, hooks):
    configure(served.store, "delivery", {"webhooks": [f"{hooks.url}/hooks"]})
    report(served.store, z=1)
    served.bgr = served.account("bgr", "external")
    return served


@pytest.fixture
def served(tmp_path, hooks):
    with embedded_store(tmp_path / "store", clock=Clock()) as store, serving(store) as served:
        yield prepared(served, hooks)


def test_changes_are_signed_retried_and_resumed(open_store, hooks):
    store = open_store(clock=(clock := Clock()))
    with serving(store) as served:
        bgr = prepared(served, hooks).bgr
        secret = bgr(SUBSCRIBE, to=f"{hooks.url}/hooks/PRIVATE?key=PRIVATE", criteria=LARGE)["secret"]
        report(store, a=5.5, b=4)
        hooks.statuses += [500, 307]
        deliver(store)
        report(store, a=4.9, b=5.1)
        for seconds, attempts in ((9, 1), (1, 2), (19, 2)):
            clock.advance(seconds)
            deliver(store)
            assert len(hooks.received) == attempts
        (state,) = bgr(STATE)
        assert (state["failures"], state["messages"]) == (2, 0)
        assert "307" in state["fault"]
        clock.advance(1)
        for _ in range(3):
            deliver(open_store(clock=clock))
        *attempts, last = posts = hooks.take()
        assert [post.changes for post in attempts] == [[("added", A)]] * 3
        assert len({(post.headers["webhook-id"], post.body) for post in attempts}) == 1
        assert last.changes == [("withdrawn", A), ("added", B)]
        assert {post.path for post in posts} == {"/hooks/PRIVATE?key=PRIVATE"}
        assert all(is_signed(post.headers, post.body, secret) for post in posts)
        logged = json.dumps(served.operator("{ log(first: 1000) { nodes { type data } } }"))
        assert "subscription.placed" in logged
        assert "PRIVATE" not in logged
        assert secret.removeprefix("whsec_") not in logged
        bgr(f'mutation {{ unsubscribe(id: "{state["id"]}") }}')
        report(store, c=9)
        deliver(store)
        assert hooks.take() == bgr(STATE) == []


def test_a_schedule_tells_the_net_change(served, hooks, monkeypatch):
    store = served.store
    served.bgr(SUBSCRIBE, to=f"{hooks.url}/hooks", criteria=LARGE, every=60)

    def an_hour_later():
        deliver(store)
        assert not hooks.received
        store.clock.advance(3600)
        for _ in range(3):
            deliver(store)
        return [post.changes for post in hooks.take()]

    assert an_hour_later() == []
    report(store, a=5, b=6)
    report(store, a=5.2, b=3)
    assert an_hour_later() == [[("added", A)]]
    monkeypatch.setattr(service, "CHANGES_PER_MESSAGE", 1)
    report(store, a=5.3, b=7, c=8)
    assert an_hour_later() == [[("updated", A), ("added", B)], [("added", C)]]


def test_the_list_and_the_owners_rights_are_checked_at_each_delivery(served, hooks):
    store = served.store
    served.bgr(SUBSCRIBE, to=f"{hooks.url}/hooks/a", criteria=LARGE)
    report(store, a=6)

    def fault():
        store.clock.advance(3600)
        deliver(store)
        return served.operator(STATE)[0]["fault"]

    configure(store, "delivery", {"webhooks": [f"{hooks.url}/other"]})
    assert "not listed" in fault()
    configure(store, "delivery", {"webhooks": [hooks.url], "timeout_s": 0.2})
    served.operator('mutation { disableAccount(name: "bgr") { name } }')
    assert "enabled account" in fault()
    served.operator('mutation { enableAccount(name: "bgr") { name } }')
    served.operator('mutation { assignRoles(name: "bgr", roles: [AUDITOR]) { name } }')
    assert "lacks the permission" in fault()
    assert not hooks.received
    served.operator('mutation { assignRoles(name: "bgr", roles: [EXTERNAL]) { name } }')
    hooks.statuses += ["drip"] * 2
    assert fault() == fault() == "there was no answer within 0.2 s"
    assert "5 times in a row" in json.dumps(served.operator("{ log(first: 1000) { nodes { data } } }"))
    configure(store, "delivery", {"webhooks": [hooks.url]})
    assert fault() is None
    assert hooks.take()[-1].changes == [("added", A)]


def test_subscriptions_are_their_owners(served, hooks):
    to, bgr, eve = f"{hooks.url}/hooks", served.bgr, served.account("eve", "analyst")
    key = bgr(SUBSCRIBE, to=to)["id"]
    assert eve(STATE) == []
    assert eve.code(f'mutation {{ unsubscribe(id: "{key}") }}') == "NOT_FOUND"
    assert eve.code(f'{{ history(id: "{key}") {{ totalCount }} }}') == "NOT_FOUND"
    assert eve.code(SUBSCRIBE, to=to, owner="bgr") == "FORBIDDEN"
    assert [client(STATE)[0]["destination"] for client in (bgr, served.operator)] == [to, None]
    for wrong, cause in (
        ({"name": "a\r\nBcc: b"}, "one line"),
        ({"every": 0}, "schedule"),
        ({"criteria": {"bulletin": "none"}}, "no bulletin"),
        ({"to": "ada@example.org"}, "not listed"),
    ):
        assert cause in bgr.error(SUBSCRIBE, **{"to": to} | wrong)["message"]
    once = f'mutation {{ subscribe(destination: "{to}", idempotencyKey: "k") {{ id secret }} }}'
    assert bgr(once) | {"secret": None} == bgr(once)
    configure(served.store, "delivery", {"webhooks": [to], "subscriptions_each": 2})
    assert "limit of 2" in bgr.error(SUBSCRIBE, to=to)["message"]


@pytest.mark.parametrize(
    "address",
    [
        "https://example.org/hooks2",
        "https://example.org/hooks/../admin",
        "https://example.org/hooks/%2e%2e/admin",
        "https://example.org/hooks/%252e%252e/admin",
        "https://example.org:8443/hooks",
        "http://example.org/hooks",
        "https://example.org.example.net/hooks",
        "https://example.org@example.net/hooks",
        "https://example.org\\@example.net/hooks",
        "https://example.org/hooks/a\r\nHost: b",
        "https://example.org:99999/hooks",
        "a@example.org, b@example.net",
        "a%example.net@example.org",
        "a@sub.example.org",
    ],
)
def test_what_only_resembles_a_listed_destination_is_refused(address):
    """Nothing is sent here: only the list is asked."""
    listed = Delivery(("https://example.org/hooks",), ("*@example.org",), Smtp("127.0.0.1", "a@example.org"))
    assert listed.require_listed("https://EXAMPLE.org:443/hooks/a?b=c") == ("webhook", "example.org")
    assert listed.require_listed("Ada@Example.org") == ("email", "example.org")
    with pytest.raises(Refusal):
        listed.require_listed(address)


@given(st.lists(st.sampled_from(["/", "hooks", ".", "%2e", "%2f", "@", ":", "1", "?", "#", "\\", " ", "x"])))
def test_a_listed_webhook_stays_below_its_entry(parts):
    address = "https://example.org" + "".join(parts)
    with pytest.raises(Refusal):
        Delivery().require_listed(address)
    try:
        Delivery(("https://example.org/hooks",)).require_listed(address)
    except Refusal:
        return
    hook = webhook_of(address)
    assert (hook.host, hook.port, hook.path.split("/")[1]) == ("example.org", 443, "hooks")


def test_mail_is_signed_and_names_stay_text(served):
    store, odd = served.store, "Köln\r\nBcc: eve@example.net\r\n.\r\n =?utf-8?q?=0D=0ABcc:_eve@example.net?="
    with mail_server() as mails:
        smtp = {"host": "127.0.0.1", "port": mails.port, "sender": "idc@example.org"}
        configure(store, "delivery", {"emails": ["*@example.org"], "smtp": smtp})
        secret = served.bgr(SUBSCRIBE, to="ada@example.org", criteria=LARGE, name="=?x?q?=0A?=")["secret"]
        report(store, odd, a=6)
        deliver(store)
        assert "does not offer" in served.bgr(STATE)[0]["fault"]
        configure(store, "delivery", {"emails": ["*@example.org"], "smtp": smtp | {"security": "none"}})
        mails.statuses.append(451)
        for _ in range(3):
            store.clock.advance(3600)
            deliver(store)
    (_, refused), (recipients, mail) = mails.take()
    assert (recipients, mail["Bcc"], mail["Message-ID"]) == (["ada@example.org"], None, refused["Message-ID"])
    assert "added: mb 6.0, Köln Bcc: eve@example.net ." in " ".join(mail["Subject"].split())
    assert f"added {A}: mb 6.0" in mail.get_body().get_content()
    (body,) = (part.get_content() for part in mail.iter_attachments())
    assert json.loads(body)["changes"][0]["event"]["region"] == odd
    assert is_signed(mail, body, secret)


def test_a_copy_sends_nothing_until_it_is_told_to(served, hooks, tmp_path):
    served.bgr(SUBSCRIBE, to=f"{hooks.url}/hooks", criteria=LARGE)
    report(served.store, a=6)
    original = CommandLine(tmp_path / "store")
    small_network.write(small_network.waveforms()[:1], tmp_path / "input.mseed")
    original("import", tmp_path / "input.mseed")
    original("backup", tmp_path / "all.tar")
    original("backup", tmp_path / "public.tar", "--without-secrets")
    original("replay", "--to", tmp_path / "replayed")
    shutil.copytree(original.folder, tmp_path / "copied")
    for name in ("all", "public"):
        CommandLine(tmp_path / name)("restore", tmp_path / f"{name}.tar")

    def sent_from(name):
        with embedded_store(tmp_path / name) as store:
            deliver(store)
        return len(hooks.take())

    names = ("replayed", "public", "all", "copied")
    assert [sent_from(name) for name in (*names, "store")] == [0, 0, 0, 0, 1]
    for name in names:
        CommandLine(tmp_path / name)("subscription", "sending", "on")
    assert [sent_from(name) for name in names] == [0, 0, 1, 1]
    assert "not restored" in CommandLine(tmp_path / "public").rows("subscription", "list")[0]["fault"]


def test_a_graphql_subscription_resumes_with_criteria(served):
    store = served.store
    start = store.view().position
    report(store, a=5.5, b=4)
    report(store, a=5.6)

    def follow(socket, after):
        arguments = f'after: {after}, criteria: {{bulletin: "theirs", minMagnitude: 5}}'
        socket.start(
            "s",
            f"subscription {{ bulletinChanged({arguments}) {{ position kind event {{ id magnitude }} }} }}",
        )

    def heard(socket):
        change = socket.next()[1]["bulletinChanged"]
        return change["position"], (change["kind"], *change["event"].values())

    with served.bgr.socket() as socket:
        follow(socket, start)
        position, first = heard(socket)
        assert first == ("ADDED", A, 5.5)
    report(store, a=4)
    with served.bgr.socket() as socket:
        follow(socket, position)
        assert [heard(socket)[1] for _ in range(2)] == [("UPDATED", A, 5.6), ("WITHDRAWN", A, 4)]
        report(store, c=1, b=7)
        assert heard(socket)[1] == ("ADDED", B, 7)


def test_outsiders_hear_of_an_event_that_a_later_list_leaves_out(tmp_path, hooks):
    with catalogue(tmp_path, days=1 / 24, per_day=24, detailed_days=0) as store, serving(store) as served:
        lists = [{"name": "SEL3"}, {"name": "BIG", "min_magnitude": 9, "replaces": ["SEL3"]}]
        configure(store, "bulletins", {"bulletins": lists})
        bgr = prepared(served, hooks).bgr
        (event,) = bgr("{ events { nodes { id } } }")["nodes"]
        cli = CommandLine(tmp_path)
        secret = cli(
            "subscription", "add", "bgr", f"{hooks.url}/hooks", "--after", 0, "--min-magnitude", 1
        ).stdout.split()[1]
        deliver(store)
        with bgr.socket() as socket:
            socket.start(
                "s", "subscription { bulletinChanged(after: 0) { kind event { id rejection magnitude } } }"
            )
            assert socket.next()[1]["bulletinChanged"]["kind"] == "ADDED"
            cli("bulletin", "publish", "BIG", "2024-01-01")
            assert bgr("{ events { totalCount } }") == {"totalCount": 0}
            gone = event | {"rejection": "withdrawn", "magnitude": None}
            assert socket.next()[1]["bulletinChanged"] == {"kind": "WITHDRAWN", "event": gone}
        for _ in range(2):
            deliver(store)
    added, withdrawn = hooks.take()
    assert json.loads(added.body)["changes"][0]["event"]["mode"] == "automatic"
    assert json.loads(withdrawn.body)["changes"] == [{"kind": "withdrawn", "id": event["id"], "event": None}]
    assert is_signed(withdrawn.headers, withdrawn.body, secret)
    (row,) = cli.rows("subscription", "list")
    assert (row["messages"], json.loads(row["criteria"])) == ("2", {"min_magnitude": 1})
    cli("subscription", "cancel", row["id"])
    assert cli.rows("subscription", "list") == []


def test_the_criteria_are_the_searchs():
    assert EventFilter.__dataclass_fields__.keys() - EventCriteria.__annotations__.keys() == {
        "ids",
        "updated_after",
    }
