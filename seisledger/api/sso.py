"""Single sign-on: bearer tokens from an OpenID Connect issuer."""

import json
import logging
import threading
import time
from collections.abc import Callable
from http.client import HTTPException
from typing import Any
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, ProxyHandler, build_opener

import jwt

from seisledger.domain.access import Unauthenticated
from seisledger.domain.errors import Refusal

# Only those with a public key: otherwise the issuer's published key could be used as a shared secret.
_ALGORITHMS = (*(f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)), "EdDSA")
_LEEWAY_S = 30
_KEYS_LAST_S = 3600
_ASK_EVERY_S = 10
_TIMEOUT_S = 5
_MAX_BYTES = 1_000_000

_log = logging.getLogger(__name__)


class Issuer:
    def __init__(
        self, url: str, audience: str, claim: str = "sub", clock: Callable[[], float] = time.monotonic
    ) -> None:
        _require_safe(url)
        self._url, self._audience, self._claim, self._clock = url.rstrip("/"), audience, claim, clock
        self._keys: dict[str | None, jwt.PyJWK] = {}
        self._asked = self._fetched = -float("inf")
        self._asking = threading.Lock()

    def subject_of(self, token: str) -> str:
        try:
            header = jwt.get_unverified_header(token)
            if header.get("alg") not in _ALGORITHMS:
                raise jwt.InvalidAlgorithmError("it is not signed with a public-key algorithm")
            claims = jwt.decode(
                token,
                self._key(header.get("kid")).key,
                algorithms=[header["alg"]],
                audience=self._audience,
                issuer=[self._url, f"{self._url}/"],
                leeway=_LEEWAY_S,
                options={"require": ["exp", self._claim]},
            )
        except (jwt.PyJWTError, TypeError, ValueError) as error:
            cause = type(error).__name__.removesuffix("Error")
            raise Unauthenticated(f"the single sign-on token is not accepted ({cause})") from None
        subject = claims[self._claim]
        # Many issuers let anybody claim an address until it is verified.
        is_vouched_for = self._claim != "email" or claims.get("email_verified") is True
        if not (isinstance(subject, str) and subject.isprintable() and is_vouched_for):
            raise Unauthenticated(f"the single sign-on token has no verified {self._claim}")
        return subject

    def _key(self, key_id: str | None) -> jwt.PyJWK:
        """An unknown key may be a new one, but made-up ones must not make us flood the issuer."""
        is_known = key_id in self._keys
        is_due = not is_known or self._clock() - self._fetched > _KEYS_LAST_S
        if is_due and self._asking.acquire(blocking=not is_known):
            try:
                if self._clock() - self._asked >= _ASK_EVERY_S:
                    self._ask()
            finally:
                self._asking.release()
        if key := self._keys.get(key_id):
            return key
        cause = "has not published that key" if self._keys else "cannot be reached"
        raise Unauthenticated(f"the single sign-on token is not accepted: its issuer {cause}")

    def _ask(self) -> None:
        """The keys that we have stay while the issuer is away."""
        try:
            stated = _fetch(f"{self._url}/.well-known/openid-configuration")
            if stated["issuer"].rstrip("/") != self._url:
                raise ValueError(f"it calls itself {stated['issuer']!r}")
            published = jwt.PyJWKSet.from_dict(_fetch(stated["jwks_uri"])).keys
        except (
            OSError,
            HTTPException,
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            jwt.PyJWTError,
            Refusal,
        ) as error:
            _log.warning("the keys of the issuer %s cannot be read: %s", self._url, error)
        else:
            signing = [key for key in published if key.public_key_use in (None, "sig")]
            only: dict[str | None, jwt.PyJWK] = {None: signing[0]} if len(signing) == 1 else {}
            self._keys, self._fetched = {**only, **{key.key_id: key for key in signing}}, self._clock()
        self._asked = self._clock()


class _NoRedirects(HTTPRedirectHandler):
    def redirect_request(self, *_: Any) -> None:
        return None


def _fetch(url: str) -> Any:
    _require_safe(url)
    opener = build_opener(_NoRedirects, ProxyHandler({} if _is_local(url) else None))
    with opener.open(url, timeout=_TIMEOUT_S) as reply:
        return json.loads(reply.read(_MAX_BYTES))


def _is_local(url: str) -> bool:
    return urlsplit(url).hostname in ("127.0.0.1", "localhost", "::1")


def _require_safe(url: str) -> None:
    try:
        is_safe = url.startswith("https://") or (url.startswith("http://") and _is_local(url))
    except ValueError:
        is_safe = False
    if not is_safe:
        raise Refusal(f"the issuer's address {url!r} must begin with https://, unless it is on this machine")
