"""Who a request is from, and whether they have asked too much. One gate serves all routes of a server."""

import asyncio
import hmac
import math
import time
from collections import Counter
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from cachetools import TTLCache
from limits import RateLimitItem, RateLimitItemPerMinute, RateLimitItemPerSecond
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter
from starlette.requests import HTTPConnection

from seisledger.api.digest import Digest
from seisledger.api.sso import Issuer
from seisledger.commands.secrets import TOKEN_PREFIX, hash_token
from seisledger.domain.access import ANONYMOUS, Permission, Principal, Unauthenticated, unrestricted
from seisledger.domain.accounts import AccountRecord
from seisledger.domain.errors import Refusal
from seisledger.domain.time import SECOND
from seisledger.projections import credentials
from seisledger.projections.security import Incident, Kind, SecurityLog
from seisledger.projections.store import Store
from seisledger.projections.subjects.accounts import ACCOUNTS
from seisledger.projections.usage import DAY, Meter, Used, quotas_in

OPERATOR = unrestricted("token:operator")
LOOPBACK_NAMES = ("127.0.0.1", "localhost", "[::1]")
_RATE_WINDOW_S = 10
_MAX_TOKEN = 16_384
_READING = frozenset({Permission.READ, Permission.READ_RELEASED})


class RateLimited(Refusal):
    code = "RATE_LIMITED"


class QuotaExceeded(RateLimited):
    code = "QUOTA_EXCEEDED"


@dataclass(frozen=True)
class Settings:
    server_names: tuple[str, ...] = LOOPBACK_NAMES
    issuer: Issuer | None = None
    anonymous: Principal = ANONYMOUS
    """What a request without any token may do."""
    requests_per_s: int = 200
    """For each account, or each address without one; averaged over ten seconds."""
    passwords_per_minute: int = 30
    subscriptions_each: int = 200
    subscriptions_in_all: int = 2000


class Gate:
    def __init__(self, store: Store, operator_token: str | None, settings: Settings) -> None:
        self.store = store
        self.settings = settings
        self.security = SecurityLog(store)
        self.digest = Digest(store)
        self.meter = Meter(store)
        self.hashing = asyncio.Semaphore(2)
        """Held while a password is checked, which takes 64 MiB and a worker thread."""
        self._operator = operator_token and hash_token(operator_token)
        self._limiter = FixedWindowRateLimiter(MemoryStorage())
        self._requests = RateLimitItemPerSecond(settings.requests_per_s * _RATE_WINDOW_S, _RATE_WINDOW_S)
        self._passwords = RateLimitItemPerMinute(settings.passwords_per_minute)
        self._subscriptions: Counter[str] = Counter()
        self._noted: MutableMapping[tuple[str, str], bool] = TTLCache(10_000, ttl=3600)
        self._seen: MutableMapping[str, bool] = TTLCache(10_000, ttl=60)

    def caller(self, request: HTTPConnection, digest: bool) -> "Caller":
        address = request.client.host if request.client else "unknown"
        return Caller(self, address, request.headers.get("authorization", ""), request if digest else None)

    def is_operator(self, token: str) -> bool:
        return bool(self._operator) and hmac.compare_digest(hash_token(token), self._operator or "")

    def account_of(self, token: str) -> AccountRecord:
        if self.settings.issuer and not token.startswith(TOKEN_PREFIX) and len(token) <= _MAX_TOKEN:
            subject = self.settings.issuer.subject_of(token)
            linked = self.store.view().page(ACCOUNTS, ACCOUNTS.c.subject == subject, limit=2)
            if len(linked) != 1 or linked[0].record.disabled:
                raise Unauthenticated(f"no enabled account is linked to {subject!r}; ask a maintainer")
            return linked[0].record
        for secret, account in credentials.with_hash(self.store, hash_token(token)):
            if secret.admits(account, self.store.clock()):
                return account
        raise Unauthenticated("the token is unknown, expired or revoked; log in again or take a new one")

    def admit(self, principal: Principal, caller: "Caller") -> None:
        """Counts a request."""
        self._count(self._requests, payer_of(principal, caller), "requests")
        if has_quota(principal):
            self.meter.add(payer_of(principal, caller), Used(requests=1))
        if not principal.is_anonymous and (principal.actor, caller.address) not in self._noted:
            self._noted[principal.actor, caller.address] = True
            self.security.note(Incident(Kind.ACCESS, True, principal.actor, None, caller.address))
        if caller.account and caller.account.id not in self._seen:
            self._seen[caller.account.id] = True
            self.security.saw(caller.account.id)

    def require_quota(self, principal: Principal, caller: "Caller", size_bytes: int) -> None:
        """That the request in hand is within the day's quota, and that so many bytes are left. It blocks."""
        if not has_quota(principal):
            return
        requests, most_bytes = quotas_in(self.store.view()).of(principal.actor)
        used = self.meter.today(payer_of(principal, caller))
        if used.requests > requests:
            cause = f"the quota of {requests} requests a day is used up"
        elif used.bytes + max(size_bytes, 1) > most_bytes:
            cause = f"{max(most_bytes - used.bytes, 0)} bytes are left of the quota of {most_bytes} a day"
            cause += f", and the reply would take about {size_bytes}" if size_bytes else ""
        else:
            return
        wait_s = math.ceil((DAY - self.store.clock() % DAY) / SECOND)
        raise QuotaExceeded(f"{cause}; wait until 00:00 UTC, or ask a maintainer", {"retryAfterS": wait_s})

    def admit_password(self, caller: "Caller") -> None:
        self._count(self._passwords, caller.address, "passwords")

    def _count(self, limit: RateLimitItem, payer: str, what: str) -> None:
        if not self._limiter.hit(limit, what, payer):
            reset = self._limiter.get_window_stats(limit, what, payer).reset_time
            wait_s = max(1, math.ceil(reset - time.time()))
            raise RateLimited(
                f"that is past the limit of {limit.amount} {what} in {limit.get_expiry()} s; wait a little",
                {"retryAfterS": wait_s},
            )

    @property
    def open_subscriptions(self) -> int:
        return self._subscriptions.total()

    @contextmanager
    def subscription(self, principal: Principal, caller: "Caller") -> Iterator[None]:
        payer, counts, settings = payer_of(principal, caller), self._subscriptions, self.settings
        if (
            counts[payer] >= settings.subscriptions_each
            or self.open_subscriptions >= settings.subscriptions_in_all
        ):
            raise RateLimited(
                f"the limit is {settings.subscriptions_each} open subscriptions each, "
                f"and {settings.subscriptions_in_all} in all; close one first"
            )
        counts[payer] += 1
        try:
            yield
        finally:
            counts[payer] -= 1
            if not counts[payer]:
                del counts[payer]


@dataclass
class Caller:
    """The other end of one request or WebSocket."""

    gate: Gate
    address: str
    authorization: str = field(repr=False)
    digest_of: HTTPConnection | None = None
    lasting: bool = False
    """Whether it goes on to send further requests."""
    account: AccountRecord | None = None
    fault: str | None = None
    """Why its token was not accepted."""

    @property
    def token(self) -> str | None:
        scheme, _, token = self.authorization.strip().partition(" ")
        return token.strip() if scheme.lower() == "bearer" else None

    async def identify(self) -> Principal:
        gate, token = self.gate, self.token
        if not self.authorization:
            return gate.settings.anonymous
        if token and gate.is_operator(token):
            return OPERATOR
        try:
            if token:
                account = await asyncio.to_thread(gate.account_of, token)
            elif self.digest_of:
                account = await asyncio.to_thread(gate.digest.account_of, self.digest_of)
            else:
                raise Unauthenticated("the Authorization header must read 'Bearer TOKEN'")
        except Unauthenticated as refusal:
            self.account, self.fault = None, str(refusal)
            return ANONYMOUS
        self.account, self.fault, principal = account, None, account.principal
        if public := gate.settings.anonymous.stations:
            principal = principal._replace(stations=(*principal.stations, *public))
        # The stored digest would serve a thief of the database as well as the token, so it only reads.
        return principal if token else principal._replace(permissions=principal.permissions & _READING)


def has_quota(principal: Principal) -> bool:
    return principal.may(Permission.READ_RELEASED) and not principal.may(Permission.READ)


def payer_of(principal: Principal, caller: Caller) -> str:
    return caller.address if principal.is_anonymous else principal.actor
