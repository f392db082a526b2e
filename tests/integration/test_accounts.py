"""Passwords, tokens and the security log."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner
from sqlalchemy import select

from seisledger.api import guard
from seisledger.cli.main import main
from seisledger.projections import security
from seisledger.projections.security import Incident, Kind, SecurityLog
from seisledger.projections.subjects.accounts import secrets as secrets_table
from tests.command_line import CommandLine
from tests.served import Clock, embedded_store, serving

PASSWORD, OTHER = "corr\u00e9ct horse battery", "another long phrase"
DAY = 86_400
LOGIN = "mutation($n: String!, $p: String!) { login(name: $n, password: $p) { token account { name } } }"
CHANGE = """mutation($p: String!, $new: String!, $key: String) {
  changePassword(name: "ada", password: $p, newPassword: $new, idempotencyKey: $key)
}"""
SET = 'mutation($p: String!, $t: Boolean!) { setPassword(name: "ada", password: $p, temporary: $t) { name } }'

pytestmark = pytest.mark.usefixtures("cheap_passwords")


@pytest.fixture
def served(tmp_path):
    with embedded_store(tmp_path / "store", clock=Clock()) as store, serving(store) as served:
        yield served


@pytest.fixture
def ada(served):
    return with_password(served)


def with_password(served):
    client = served.account("ada", "analyst")
    served.operator(SET, p=PASSWORD, t=False)
    return client


def logged_in(served, password=PASSWORD):
    return served.client(served.anonymous(LOGIN, n="ada", p=password)["token"])


def security_log(served, kind):
    items = served.operator(f'{{ securityLog(kind: "{kind}") {{ actor success target detail times }} }}')
    return [tuple(item.values()) for item in reversed(items)]


def test_a_login_lasts_until_logout_or_its_time_is_up(served, ada):
    first = served.client(served.anonymous(LOGIN, n=" Ada", p=PASSWORD.replace("\u00e9", "e\u0301"))["token"])
    second = logged_in(served)
    me = first("{ me { actor account { roles lastSeen } } }")
    assert (me["actor"], me["account"]["roles"]) == ("user:ada", ["ANALYST"])
    assert me["account"]["lastSeen"]
    assert first("mutation { logout }") is True
    assert (first.code("{ position }"), second.code("{ position }")) == ("UNAUTHENTICATED", None)
    served.store.clock.advance(12 * 3600)
    assert (second.code("{ position }"), ada.code("{ position }")) == ("UNAUTHENTICATED", None)
    served.store.clock.advance(90 * DAY)
    assert "expired" in ada.error("{ position }")["message"]
    assert security_log(served, "login") == [("user:ada", True, None, None, 2)]
    assert security_log(served, "logout") == [("user:ada", True, None, None, 1)]


def test_wrong_passwords_lock_an_account_for_a_while_or_until_it_is_unlocked(served, ada):
    def fail(times):
        return {served.anonymous.error(LOGIN, n="ada", p="guess")["message"] for _ in range(times)}

    fail(4)
    logged_in(served)
    messages = fail(5)
    assert messages == {
        served.anonymous.error(LOGIN, n=name, p=PASSWORD)["message"] for name in ("ada", "bob")
    }
    assert served.anonymous.code(CHANGE, p=PASSWORD, new=OTHER) == "LOGIN_FAILED"
    assert served.operator("{ accounts { nodes { lockedUntil } } }")["nodes"][0]["lockedUntil"]
    served.store.clock.advance(15 * 60)
    fail(1)
    logged_in(served)
    fail(5)
    served.operator('mutation { unlockAccount(name: "ada") { name } }')
    logged_in(served)
    assert len(security_log(served, "lockout")) == 2
    assert (None, False, None, "no such account", 1) in security_log(served, "login")
    assert "message.posted" in [entry.event.TOPIC for entry in served.store.log.read(0)]


def test_guesses_made_at_once_all_count(store):
    with serving(store) as served, ThreadPoolExecutor(8) as pool:
        with_password(served)
        assert set(pool.map(lambda n: served.anonymous.code(LOGIN, n="ada", p=str(n)), range(8))) == {
            "LOGIN_FAILED"
        }
        tally = {"wrong password": 0, "locked": 0}
        for *_, detail, times in security_log(served, "login"):
            tally[detail] += times
        assert tally == {"wrong password": 5, "locked": 3}


def test_old_and_temporary_passwords_serve_only_to_choose_another(served, ada):
    policy = "[{parameters: {password_days: 0.25}}]"
    served.operator(
        f'mutation {{ setConfiguration(name: "access", options: {policy}, reason: "r") {{ name }} }}'
    )
    earlier = logged_in(served)
    served.store.clock.advance(0.3 * DAY)
    assert served.anonymous.code(LOGIN, n="ada", p=PASSWORD) == "PASSWORD_EXPIRED"
    for weak in ("short", "a" * 20, PASSWORD, "x" * 255 + "abcd"):
        assert served.anonymous.code(CHANGE, p=PASSWORD, new=weak) == "REFUSED"
    assert earlier.code("{ position }") is None
    for _ in range(2):
        assert served.anonymous(CHANGE, p=PASSWORD, new=OTHER, key="once")
    assert served.anonymous.code(CHANGE, p=PASSWORD, new="a third long phrase", key="once") == "LOGIN_FAILED"
    assert earlier.code("{ position }") == "UNAUTHENTICATED"
    assert served.anonymous.code(LOGIN, n="ada", p=PASSWORD) == "LOGIN_FAILED"
    logged_in(served, OTHER)
    served.operator(SET, p=PASSWORD, t=True)
    assert served.anonymous.code(LOGIN, n="ada", p=PASSWORD) == "PASSWORD_EXPIRED"


def test_disabling_ends_logins_and_tokens_for_good(served, ada):
    login = logged_in(served)
    served.operator('mutation { disableAccount(name: "ada") { name } }')
    assert served.anonymous.code(LOGIN, n="ada", p=PASSWORD) == "LOGIN_FAILED"
    served.operator('mutation { enableAccount(name: "ada") { name } }')
    assert [client.code("{ position }") for client in (ada, login)] == ["UNAUTHENTICATED"] * 2
    assert logged_in(served).code("{ position }") is None


def test_no_secret_is_stored_and_no_hash_is_in_the_log(store, monkeypatch):
    monkeypatch.undo()
    with serving(store) as served:
        tokens = [with_password(served).token, logged_in(served).token]
        served.anonymous.code(LOGIN, n=OTHER, p=PASSWORD)
        kept = str(served.gate.security.read(100))
    with store.database.engine.connect() as connection:
        rows = connection.execute(select(secrets_table)).all()
    entries = str([stored.state for stored in store.database.recorder.select_notifications(None, 100)])
    assert [row.hash[:25] for row in rows if row.id.startswith("pw")] == ["$argon2id$v=19$m=65536,t="]
    assert not [text for text in (*tokens, "horse", OTHER) if text in f"{rows}{entries}{kept}"]
    assert not [text for row in rows for text in (row.hash, row.digest) if text and text in entries]
    assert "account.password-set" not in kept and "password" in entries


def test_account_entries_are_only_for_those_who_read_security(served, ada):
    auditor = served.account("aud", "auditor")
    served.operator(
        """mutation { setConfiguration(
          name: "global.a", options: [{parameters: {}}], reason: "r", idempotencyKey: "k") { name } }"""
    )
    log = "{ log(first: 1) { totalCount pageInfo { hasNextPage } nodes { type } } }"
    assert ada(log) == {
        "totalCount": 1,
        "pageInfo": {"hasNextPage": False},
        "nodes": [{"type": "configuration.defined"}],
    }
    assert auditor(log)["totalCount"] == served.store.log.head() == 7
    for name in ("aud", "account:aud"):
        history = f'{{ history(id: "{name}") {{ nodes {{ type actor }} }} }}'
        assert ada.code(history) == "NOT_FOUND"
        assert auditor(history)["nodes"][0] == {"type": "account.added", "actor": "token:operator"}


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ('disableAccount(name: "ada")', "UNAUTHENTICATED"),
        ('assignRoles(name: "ada", roles: [EXTERNAL])', "FORBIDDEN"),
        (None, "UNAUTHENTICATED"),
    ],
)
def test_a_silent_subscription_ends_with_its_rights(served, ada, monkeypatch, change, code):
    monkeypatch.setattr(guard, "RECHECK_S", 0.01)
    with ada.socket(by_header=True) as socket:
        socket.start("bulletin", "subscription { bulletinChanged { position } }")
        served.wait_for_subscriptions(1)
        if change:
            served.operator(f"mutation {{ {change} {{ name }} }}")
        else:
            served.store.clock.advance(91 * DAY)
        assert socket.next() == ("bulletin", None, code)
        socket.start("later", "{ log { totalCount } }")
        assert socket.next() == ("later", None, code)
    served.wait_for_subscriptions(0)


def test_refusals_are_logged_and_floods_are_bounded(served, ada, monkeypatch):
    for _ in range(3):
        assert ada.error("{ accounts { totalCount } }")["extensions"]["details"] == {
            "permission": "read-security"
        }
    ((actor, success, target, _, times),) = security_log(served, "refusal")
    assert (actor, success, target, times) == ("user:ada", False, "accounts", 3)

    monkeypatch.setattr(security, "KEPT", 300)
    log = SecurityLog(served.store)
    log.record(Incident(Kind.LOGIN, True, "user:first"))
    for _ in range(5):
        served.store.clock.advance(60)
        for number in range(1000):
            log.note(Incident(Kind.REFUSAL, False, address=f"client {number}\0"))
        log.flush()
    refusals = log.read(10_000, kind="refusal")
    assert 300 <= len(refusals) < 320
    assert refusals[0].times == 800
    assert log.read(1, kind="login")[0].incident.actor == "user:first"


def test_accounts_from_the_command_line(served, tmp_path):
    cli = CommandLine(tmp_path / "store")
    cli("user", "add", "Ada", "--role", "External", "--station", "gr.bfo")
    ada = served.client(cli("token", "ada", "--label", "laptop").stdout.strip())
    assert ada.code("{ log { totalCount } }") == "FORBIDDEN"
    cli("user", "roles", "ada", "analyst", "auditor")
    cli("user", "stations", "ada", "GR.*", "XX.S0")
    cli("user", "link", "ada", "subject-1")
    assert ada.code("{ log { totalCount } }") is None
    typed = CliRunner().invoke(
        main, ["user", "password", "ada", "--store", cli.folder], input=f"{PASSWORD}\r\n"
    )
    assert typed.exit_code == 0
    logged_in(served)
    (row,) = cli.rows("user", "list")
    assert [row[name] for name in ("roles", "stations", "subject", "status", "tokens")] == [
        "analyst auditor",
        "GR.* XX.S0",
        "subject-1",
        "active",
        "1",
    ]
    assert row["last_seen"]
    cli("rebuild")
    cli("verify")
    assert ada.code("{ position }") is None
    (token,) = cli.rows("token", "ada", "--list")
    cli("token", "ada", "--revoke", token["token_id"])
    assert ada.code("{ position }") == "UNAUTHENTICATED"
    assert "login" in [row["kind"] for row in cli.rows("security-log", "--actor", "user:ada")]
    cli("user", "disable", "ada")
    head = served.store.log.head()
    for arguments, message in [
        (("user", "add", "ADA", "--role", "analyst"), "already"),
        (("user", "add", "a b", "--role", "analyst"), "cannot name"),
        (("user", "add", "bob", "--role", "analyst", "--subject", "subject-1"), "linked to the account ada"),
        (("user", "stations", "ada", "GR.BFO..HHZ"), "NET.STA"),
        (("token", "bob"), "no account bob"),
        (("token", "ada"), "disabled"),
    ]:
        assert message in cli(*arguments, status=1).stderr
    assert served.store.log.head() == head
