"""HTTP Digest (RFC 7616, MD5 with qop=auth), which the FDSN's `queryauth` prescribes.

The user is an account's name and the password one of its tokens: an Argon2 hash cannot serve for Digest.
"""

import hashlib
import hmac
import secrets
from urllib.parse import urlsplit
from urllib.request import parse_http_list

from starlette.requests import HTTPConnection

from seisledger.commands.secrets import REALM
from seisledger.domain.access import Unauthenticated
from seisledger.domain.accounts import AccountRecord
from seisledger.domain.time import MINUTE
from seisledger.projections import credentials
from seisledger.projections.store import Store

_NONCE_NS = 5 * MINUTE


class Digest:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._key = secrets.token_bytes(32)

    def challenge(self) -> str:
        nonce = self._nonce(self._store.clock() // _NONCE_NS)
        return f'Digest realm="{REALM}", nonce="{nonce}", algorithm=MD5, qop="auth"'

    def account_of(self, request: HTTPConnection) -> AccountRecord:
        scheme, _, rest = request.headers["authorization"].partition(" ")
        pairs = (pair.partition("=") for pair in parse_http_list(rest))
        given = {name.lower(): value.strip('"') for name, _, value in pairs}
        name, nonce, uri, count, own_nonce, response = (
            given.get(key, "") for key in ("username", "nonce", "uri", "nc", "cnonce", "response")
        )
        now_ns = self._store.clock()
        is_fresh = nonce in (self._nonce(now_ns // _NONCE_NS - age) for age in (0, 1))
        if scheme.lower() == "digest" and is_fresh and name.isprintable() and _is_for(request, uri):
            asked = _md5(request.scope["method"], uri)
            for secret, account in credentials.of_account(self._store, name):
                expected = _md5(secret.digest or "", nonce, count, own_nonce, "auth", asked)
                if secret.admits(account, now_ns) and hmac.compare_digest(
                    expected.encode(), response.encode()
                ):
                    return account
        raise Unauthenticated("give the account's name as the user, and one of its tokens as the password")

    def _nonce(self, period: int) -> str:
        return hmac.new(self._key, str(period).encode(), "sha256").hexdigest()


def _is_for(request: HTTPConnection, uri: str) -> bool:
    try:
        stated = urlsplit(uri)
    except ValueError:
        return False
    return (stated.path, stated.query) == (request.url.path, request.url.query)


def _md5(*parts: str) -> str:
    return hashlib.md5(":".join(parts).encode(), usedforsecurity=False).hexdigest()
