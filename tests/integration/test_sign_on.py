"""Single sign-on against an issuer of our own on loopback, and HTTP Digest on a plain route."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx2
import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from starlette.responses import JSONResponse
from starlette.routing import Route

from seisledger.api.context import session_for
from seisledger.api.sso import Issuer
from seisledger.domain.access import Permission, Principal
from seisledger.domain.errors import Refusal
from tests.served import Clock, embedded_store, serving

KEYS = {"rsa": rsa.generate_private_key(65537, 2048), "ec": ec.generate_private_key(ec.SECP256R1())}
ALGORITHMS = {"rsa": "RS256", "ec": "ES256"}


class MockIssuer(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.published, self.asked, self.now_s = ["rsa"], 0, 0

    def token(self, key="rsa", kid=None, **claims):
        usual = {"iss": self.url, "aud": "seisledger", "sub": "s-1", "exp": time.time() + 3600}
        stated = {name: value for name, value in (usual | claims).items() if value is not None}
        return jwt.encode(stated, KEYS[key], ALGORITHMS[key], {"kid": kid or key})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        issuer = self.server
        issuer.asked += self.path == "/keys"
        keys = [
            jwt.get_algorithm_by_name(ALGORITHMS[name]).to_jwk(KEYS[name].public_key(), True) | {"kid": name}
            for name in issuer.published
        ]
        body = (
            {"keys": keys}
            if self.path == "/keys"
            else {"issuer": issuer.url, "jwks_uri": f"{issuer.url}/keys"}
        )
        self.send_response(200 if keys else 503)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def issuer():
    with MockIssuer() as issuer:
        threading.Thread(target=issuer.serve_forever, args=(0.01,), daemon=True).start()
        yield issuer
        issuer.shutdown()


@pytest.fixture
def served(tmp_path, issuer):
    trusted = Issuer(issuer.url, "seisledger", clock=lambda: issuer.now_s)
    with embedded_store(tmp_path, clock=Clock()) as store, serving(store, issuer=trusted) as served:
        served.operator('mutation { addAccount(name: "ada", roles: [AUDITOR], subject: "s-1") { name } }')
        yield served


def test_a_linked_account_gives_the_rights(served, issuer):
    ada = served.client(issuer.token(roles=["maintainer"]))
    assert ada("{ me { actor account { roles } } }") == {
        "actor": "user:ada",
        "account": {"roles": ["AUDITOR"]},
    }
    served.operator('mutation { disableAccount(name: "ada") { name } }')
    assert ada.code("{ position }") == "UNAUTHENTICATED"


def test_tokens_that_must_not_pass(served, issuer):
    claims = jwt.decode(issuer.token(), options={"verify_signature": False})
    wrong = {
        "expired": issuer.token(exp=time.time() - 3600),
        "endless": issuer.token(exp=None),
        "early": issuer.token(nbf=time.time() + 3600),
        "for another": issuer.token(aud="other"),
        "for nobody": issuer.token(aud=None),
        "from another": issuer.token(iss=f"{issuer.url}/other"),
        "not linked": issuer.token(sub="ada"),
        "wrong kind of key": issuer.token("ec", kid="rsa"),
        "altered": ".".join([*issuer.token().split(".")[:2], issuer.token(sub="s-2").split(".")[2]]),
        "unsigned": jwt.encode(claims, None, "none", {"kid": "rsa"}),
        "shared secret": jwt.encode(claims, "k" * 32, "HS256", {"kid": "rsa"}),
        "nonsense": "a.b.c",
    }
    codes = {name: served.client(token).code("{ position }") for name, token in wrong.items()}
    assert codes == dict.fromkeys(wrong, "UNAUTHENTICATED")


def test_keys_are_kept_renewed_and_withdrawn(served, issuer):
    def passes(key):
        return served.client(issuer.token(key)).code("{ position }") is None

    assert [passes(key) for key in ("rsa", "ec", "ec", "rsa")] == [True, False, False, True]
    assert issuer.asked == 1
    issuer.published, issuer.now_s = [], 4000
    assert passes("rsa")
    issuer.published, issuer.now_s = ["ec"], 4020
    assert (passes("ec"), passes("rsa")) == (True, False)


def test_an_address_counts_only_once_the_issuer_has_verified_it(issuer):
    by_email = Issuer(issuer.url, "seisledger", "email")
    assert by_email.subject_of(issuer.token(email="a@example.org", email_verified=True)) == "a@example.org"
    with pytest.raises(Refusal, match="verified"):
        by_email.subject_of(issuer.token(email="a@example.org"))
    with pytest.raises(Refusal, match="https"):
        Issuer("http://issuer.example", "seisledger")


def test_a_plain_route_takes_bearer_tokens_and_digest(served):
    async def route(request):
        session = await session_for(request, digest=True)
        session.require(Permission.READ)
        return JSONResponse([session.principal.actor, session.principal.may(Permission.REVIEW)])

    served.http.app.router.routes.append(Route("/queryauth", route))
    bob, outside, get = served.account("bob", "analyst"), served.account("out", "external"), served.http.get
    assert get("/queryauth", headers=bob.headers).json() == ["user:bob", True]
    assert get("/queryauth", headers=outside.headers).status_code == 403
    assert get("/queryauth", auth=httpx2.DigestAuth("bob", outside.token)).status_code == 401
    reply = get("/queryauth?net=GR", auth=httpx2.DigestAuth("bob", bob.token))
    assert reply.json() == ["user:bob", False]
    overheard = {"Authorization": reply.request.headers["Authorization"]}
    assert get("/queryauth?net=XX", headers=overheard).status_code == 401
    served.store.clock.advance(600)
    assert get("/queryauth?net=GR", headers=overheard).status_code == 401
    assert served.gate.security.read(1, kind="refusal")[0].incident.target == "/queryauth"


def test_a_public_server_gives_its_rights_only_to_requests_without_a_token(served):
    public = Principal("anonymous", frozenset({Permission.LOG_IN, Permission.READ_RELEASED}), ("*",))
    with serving(served.store, anonymous=public) as open_:
        assert open_.anonymous("{ stations { totalCount } }") == {"totalCount": 0}
        assert open_.anonymous.code("{ log { totalCount } }") == "UNAUTHENTICATED"
        assert open_.client("sl_wrong").code("{ stations { totalCount } }") == "UNAUTHENTICATED"
