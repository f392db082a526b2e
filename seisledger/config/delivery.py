"""The configuration `delivery`: where standing subscriptions may be sent. By default, nowhere."""

import re
from typing import Annotated, Literal, NamedTuple
from urllib.parse import unquote, urlsplit

from msgspec import Meta

from seisledger.config.sections import Parameters, Section
from seisledger.domain.errors import Refusal
from seisledger.domain.subscriptions import EMAIL, WEBHOOK

PASSWORD_VARIABLE = "SEISLEDGER_SMTP_PASSWORD"

Seconds = Annotated[float, Meta(ge=0.05, le=86_400)]

_DOMAIN = r"[A-Za-z0-9][A-Za-z0-9.-]{0,252}"
_MAILBOX = re.compile(rf"[A-Za-z0-9_][A-Za-z0-9_+'.-]{{0,63}}@{_DOMAIN}")
_URL = re.compile(
    rf"https?://({_DOMAIN}|\[[0-9A-Fa-f:.]+\])(:[0-9]{{1,5}})?([/?][\w.~%!$&'()*+,;=:@/?-]*)?", re.A
)
_LONGEST_URL = 2000


class Webhook(NamedTuple):
    is_tls: bool
    host: str
    port: int
    path: str
    query: str

    def covers(self, other: "Webhook") -> bool:
        return self[:3] == other[:3] and f"{other.path}/".startswith(f"{self.path.rstrip('/')}/")


def webhook_of(url: str) -> Webhook:
    """Takes only what every server reads alike. The error does not quote the address, which may be secret."""
    if len(url) > _LONGEST_URL or not _URL.fullmatch(url):
        raise ValueError(
            "a webhook reads https://HOST[:PORT]/PATH, in ASCII and without a user or a fragment"
        )
    parts = urlsplit(url)
    if re.search(r"\.\.|[\\%]", unquote(parts.path)):
        raise ValueError("a webhook's path must not hold .., a backslash, or a percent sign of its own")
    is_tls = parts.scheme == "https"
    return Webhook(
        is_tls, parts.hostname or "", parts.port or (443 if is_tls else 80), parts.path or "/", parts.query
    )


class Smtp(Parameters, frozen=True):
    host: str
    sender: str
    port: Annotated[int, Meta(ge=1, le=65535)] = 587
    security: Literal["starttls", "tls", "none"] = "starttls"
    user: str | None = None
    """Its password is in the environment, since configuration is logged."""

    def __post_init__(self) -> None:
        if not _MAILBOX.fullmatch(self.sender):
            raise ValueError(
                f"the sender {self.sender[:80]!r} is not a plain address like bulletin@example.org"
            )
        if self.user and self.security == "none":
            raise ValueError("the password would be sent in the clear; set security to starttls or tls")


class Delivery(Parameters, frozen=True):
    webhooks: tuple[str, ...] = ()
    """Each allows itself and the paths below it."""
    emails: tuple[str, ...] = ()
    """Addresses, or *@DOMAIN."""
    smtp: Smtp | None = None
    subscriptions_each: Annotated[int, Meta(ge=0, le=10_000)] = 100
    timeout_s: Annotated[float, Meta(ge=0.05, le=120)] = 10
    first_retry_s: Seconds = 10
    longest_retry_s: Seconds = 3600

    def __post_init__(self) -> None:
        for url in self.webhooks:
            if webhook_of(url).query:
                raise ValueError("a listed webhook has no query: list what comes before the ?")
        for address in self.emails:
            if not _MAILBOX.fullmatch(re.sub(r"^\*@", "any@", address)):
                raise ValueError(f"{address[:80]!r} is neither a plain address nor *@DOMAIN")
        if self.emails and not self.smtp:
            raise ValueError("emails need smtp, with a host and a sender")

    def require_listed(self, address: str) -> tuple[str, str]:
        """Returns its medium and its host."""
        if _MAILBOX.fullmatch(address):
            medium, host = EMAIL, address.lower().partition("@")[2]
            is_listed = not {address.lower(), f"*@{host}"}.isdisjoint(map(str.lower, self.emails))
        else:
            try:
                hook = webhook_of(address)
            except ValueError as error:
                raise Refusal(
                    f"the destination is neither a plain email address nor a webhook: {error}"
                ) from None
            medium, host = WEBHOOK, hook.host
            is_listed = any(webhook_of(url).covers(hook) for url in self.webhooks)
        if not is_listed:
            raise Refusal(
                f"that {medium} at {host} is not listed; a maintainer adds it to the configuration delivery"
            )
        return medium, host

    def retry_s(self, failures: int) -> float:
        return min(self.first_retry_s * 2.0 ** min(failures - 1, 40), self.longest_retry_s)


DELIVERY = Section("delivery", Delivery)
SECTIONS = (DELIVERY,)
