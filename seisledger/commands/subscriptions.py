"""Placing and cancelling standing subscriptions."""

import base64
import dataclasses
import secrets
from typing import NamedTuple

import msgspec
from sqlalchemy import false

from seisledger.commands.messages import post_message
from seisledger.commands.secrets import new_id
from seisledger.commands.work import UnitOfWork
from seisledger.config.delivery import DELIVERY
from seisledger.domain.access import Permission, Principal
from seisledger.domain.accounts import actor_of
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.messages import Severity
from seisledger.domain.subscriptions import SECRET_PREFIX, StandingSubscription, SubscriptionRecord
from seisledger.domain.time import MINUTE
from seisledger.projections import deliveries
from seisledger.projections.configured import configured
from seisledger.projections.filters import EventFilter
from seisledger.projections.restricted import seen_by
from seisledger.projections.search import search
from seisledger.projections.subjects.accounts import ACCOUNTS
from seisledger.projections.subjects.subscriptions import STANDING
from seisledger.projections.view import View

_LONGEST_NAME, _LONGEST_CRITERIA = 100, 2000
_LONGEST_MINUTES = 366 * 24 * 60


class Order(NamedTuple):
    destination: str
    wanted: EventFilter
    name: str | None = None
    every_minutes: int | None = None
    after: int | None = None
    owner: str | None = None


class NewSubscription(NamedTuple):
    id: str
    secret: str


def new_subscription() -> NewSubscription:
    return NewSubscription(new_id("sub"), SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode())


def subscribe(work: UnitOfWork, new: NewSubscription, order: Order) -> str:
    work.require(Permission.SUBSCRIBE)
    view, policy = work.view, configured(DELIVERY, work.view)
    owner = (order.owner or work.principal.actor.removeprefix("user:")).strip().lower()
    if actor_of(owner) != work.principal.actor:
        work.require(Permission.MANAGE_ACCOUNTS)
    search(seen_by(subscriber(view, owner), view), order.wanted)
    medium, host = policy.require_listed(order.destination.strip())
    if (
        view.count(STANDING, STANDING.c.account == owner, STANDING.c.cancelled == false())
        >= policy.subscriptions_each
    ):
        raise Refusal(f"{owner} has the limit of {policy.subscriptions_each} subscriptions; cancel one first")
    name, minutes = (order.name or "").strip() or new.id, order.every_minutes
    if len(name) > _LONGEST_NAME or not name.isprintable():
        raise Refusal(f"a subscription's name is one line of up to {_LONGEST_NAME} characters")
    if minutes is not None and not 1 <= minutes <= _LONGEST_MINUTES:
        raise Refusal("a schedule must repeat every minute at most, and every year at least")
    if order.after is not None and order.after > view.position:
        raise Refusal(f"the log ends at position {view.position}, before {order.after}")
    after = view.position if order.after is None else order.after
    criteria = _criteria(order.wanted)
    record = SubscriptionRecord(
        new.id, owner, name, medium, host, criteria, after, minutes and minutes * MINUTE
    )
    deliveries.begin(work.store, record, deliveries.Destination(order.destination.strip(), new.secret))
    work.begin(StandingSubscription, StandingSubscription.Placed, new.id, subscription=record)
    return new.id


def subscriber(view: View, name: str) -> Principal:
    """With the rights that the account has in that view."""
    account = view.get(ACCOUNTS, name)
    if account is None or account.disabled:
        raise Refusal(f"a subscription needs an enabled account as its owner, and {name[:80]!r} is none")
    account.principal.require(Permission.SUBSCRIBE)
    return account.principal


def _criteria(wanted: EventFilter) -> dict[str, object]:
    plain = dataclasses.asdict(EventFilter())
    encoded = msgspec.json.encode(
        {name: value for name, value in vars(wanted).items() if value != plain[name]}
    )
    if len(encoded) > _LONGEST_CRITERIA:
        raise Refusal(f"the criteria are past the limit of {_LONGEST_CRITERIA} characters")
    return msgspec.json.decode(encoded, type=dict[str, object])


def unsubscribe(work: UnitOfWork, subscription_id: str) -> str:
    """Once it is done, call `deliveries.forget`."""
    work.require(Permission.OWN_ACCOUNT)
    found = work.find(StandingSubscription, subscription_id)
    is_own = found and actor_of(found.state.owner) == work.principal.actor
    if found is None or not (is_own or work.principal.may(Permission.MANAGE_ACCOUNTS)):
        raise NotFound(f"there is no subscription {subscription_id[:80]}")
    if not found.state.cancelled:
        found.trigger_event(StandingSubscription.Cancelled)
    return subscription_id


def switch_sending(work: UnitOfWork, is_on: bool) -> bool:
    work.require(Permission.CONFIGURE)
    deliveries.set_sending(work.store, is_on)
    post_message(
        work, Severity.INFO, "subscriptions", f"sending to subscribers is switched {'on' if is_on else 'off'}"
    )
    return is_on
