"""A store behind the web application, in this process, and clients that hold a token."""

import time
from contextlib import closing, contextmanager

from starlette.testclient import TestClient

from seisledger.api.app import create_app
from seisledger.api.gate import Settings
from seisledger.domain.time import SECOND
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.store import Store

OPERATOR = "the-operators-token"


class Clock:
    """Stands still until it is moved."""

    def __init__(self):
        self._now_ns = time.time_ns()

    def __call__(self):
        return self._now_ns

    def advance(self, seconds):
        self._now_ns += round(seconds * SECOND)


class Client:
    def __init__(self, http, token):
        self.http, self.token = http, token
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}

    def post(self, document, **variables):
        return self.http.post(
            "/graphql", json={"query": document, "variables": variables}, headers=self.headers
        )

    def __call__(self, document, **variables):
        """The value of the one root field."""
        reply = self.post(document, **variables).json()
        assert "errors" not in reply, reply["errors"]
        (value,) = reply["data"].values()
        return value

    def error(self, document, **variables):
        return self.post(document, **variables).json()["errors"][0]

    def code(self, document, **variables):
        """The first error's, or None."""
        return code_in(self.post(document, **variables).json().get("errors"))

    @contextmanager
    def socket(self, by_header=False):
        headers, payload = (self.headers, {}) if by_header else ({}, self.headers)
        with self.http.websocket_connect(
            "ws://localhost/graphql", ["graphql-transport-ws"], headers=dict(headers)
        ) as socket:
            socket.send_json({"type": "connection_init", "payload": payload})
            assert socket.receive_json()["type"] == "connection_ack"
            yield Socket(socket)


class Socket:
    def __init__(self, socket):
        self.raw = socket

    def start(self, name, document):
        self.raw.send_json({"type": "subscribe", "id": name, "payload": {"query": document}})

    def next(self):
        """The next message that has data or errors: its operation, data and error code."""
        while (message := self.raw.receive_json())["type"] == "complete":
            pass
        payload = message["payload"] if message["type"] == "next" else {"errors": message["payload"]}
        return message["id"], payload.get("data"), code_in(payload.get("errors"))


class Served:
    def __init__(self, store, http):
        self.store, self.http, self.gate = store, http, http.app.state.gate
        self.operator, self.anonymous = self.client(OPERATOR), self.client(None)

    def client(self, token):
        return Client(self.http, token)

    def account(self, name, role, stations=()):
        add = """mutation($n: String!, $r: Role!, $s: [String!]) {
          addAccount(name: $n, roles: [$r], stations: $s) { name }
        }"""
        self.operator(add, n=name, r=role.upper(), s=list(stations))
        return self.client(self.operator(f'mutation {{ issueToken(name: "{name}") {{ token }} }}')["token"])

    def wait_for_subscriptions(self, count):
        deadline = time.monotonic() + 60
        while self.gate.open_subscriptions != count:
            assert time.monotonic() < deadline
            time.sleep(0.002)


def code_in(errors):
    return errors[0]["extensions"]["code"] if errors else None


@contextmanager
def serving(store, **settings):
    app = create_app(store, OPERATOR, settings=Settings(**settings))
    with TestClient(app, base_url="http://localhost") as http:
        yield Served(store, http)


@contextmanager
def embedded_store(folder, **arguments):
    folder.mkdir(exist_ok=True)
    with closing(SqliteDatabase(folder / "ledger.sqlite")) as database:
        yield Store(database, folder / "archive", **arguments)
