"""What a subscriber is sent. Its signature is that of the Standard Webhooks specification."""

import base64
import hmac
import re
from collections import Counter
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from typing import Any, NamedTuple

import msgspec

from seisledger.domain.subscriptions import SECRET_PREFIX, SubscriptionRecord
from seisledger.domain.time import SECOND, iso, to_datetime
from seisledger.projections.event_changes import Change

_LISTED_IN_MAIL = 500


class Message(NamedTuple):
    subscription: SubscriptionRecord
    after: int
    until: int
    changes: list[Change]

    @property
    def id(self) -> str:
        return f"{self.subscription.id}-{self.until}"

    def body(self) -> bytes:
        head = {
            "type": "events.changed",
            "subscription": self.subscription.id,
            "name": self.subscription.name,
        }
        changes = [_as_json(change) for change in self.changes]
        return msgspec.json.encode(head | {"after": self.after, "position": self.until, "changes": changes})

    def signature(self, body: bytes, secret: str, now_ns: int) -> dict[str, str]:
        key, seconds = base64.b64decode(secret.removeprefix(SECRET_PREFIX)), now_ns // SECOND
        digest = hmac.digest(key, f"{self.id}.{seconds}.".encode() + body, "sha256")
        signed = f"v1,{base64.b64encode(digest).decode()}"
        return {"webhook-id": self.id, "webhook-timestamp": str(seconds), "webhook-signature": signed}

    def as_mail(self, sender: str, address: str, secret: str, now_ns: int) -> EmailMessage:
        """For reading, with the webhook's signed JSON attached."""
        mail, body = EmailMessage(SMTP.clone(cte_type="7bit")), self.body()
        mail["From"], mail["To"] = Address("Seisledger", addr_spec=sender), address
        mail["Subject"] = _header_text(f"[{self.subscription.name}] {self._headline()}")
        mail["Date"] = format_datetime(to_datetime(now_ns))
        mail["Message-ID"] = f"<{self.id}@{sender.partition('@')[2]}>"
        mail["Auto-Submitted"] = "auto-generated"
        for name, value in self.signature(body, secret, now_ns).items():
            mail[name] = value
        lines = [_line(change) for change in self.changes[:_LISTED_IN_MAIL]]
        if len(self.changes) > len(lines):
            lines.append(f"The attachment has {len(self.changes) - len(lines)} more.")
        footer = f"Subscription {self.subscription.id} of the account {self.subscription.owner}."
        mail.set_content("\n".join([*lines, "", footer]))
        mail.add_attachment(body, "application", "json", filename="changes.json")
        return mail

    def _headline(self) -> str:
        if len(self.changes) == 1:
            return f"{self.changes[0].kind}: {_described(self.changes[0])}"
        return "events: " + ", ".join(
            f"{n} {kind}" for kind, n in Counter(c.kind for c in self.changes).items()
        )


def _as_json(change: Change) -> dict[str, Any]:
    event = change.event and {
        "time": iso(change.event.time_ns),
        "latitude": change.event.latitude,
        "longitude": change.event.longitude,
        "depthKm": change.event.depth_km,
        "magnitude": change.event.magnitude,
        "magnitudeType": change.event.magnitude_type,
        "type": change.event.event_type,
        "mode": change.event.mode,
        "region": change.event.region,
        "bulletin": change.event.bulletin,
        "updated": iso(change.event.updated_ns),
    }
    return {"kind": change.kind, "id": change.id, "event": event}


def _described(change: Change) -> str:
    event, time = change.event, f"{iso(change.time_ns)[:19]}Z"
    if event is None:
        return time
    size = None if event.magnitude is None else f"{event.magnitude_type or 'M'} {event.magnitude:.1f}"
    return _one_line(", ".join(filter(None, (size, event.region, time, event.mode))))


def _line(change: Change) -> str:
    event, place = change.event, ""
    if event and event.latitude is not None:
        place = f", at {event.latitude:.3f} {event.longitude:.3f}"
        place += "" if event.depth_km is None else f" and {event.depth_km:.0f} km"
    return f"{change.kind} {change.id}: {_described(change)}{place}"


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _header_text(text: str) -> str:
    """The mail library would decode what looks like an encoded word, line breaks and all."""
    return re.sub(r"=(?=\?)", "= ", _one_line(text))[:200]
