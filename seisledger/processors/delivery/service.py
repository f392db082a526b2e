"""Finds the subscriptions that are due, and tells each what changed since its position.

No message is kept: each attempt makes it anew, so that it obeys the rights and the list of that moment.
"""

import asyncio
import logging
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

import msgspec
from cachetools import LRUCache, cached
from sqlalchemy import false

from seisledger.commands.messages import post_message
from seisledger.commands.subscriptions import subscriber
from seisledger.commands.work import execute
from seisledger.config.delivery import DELIVERY, Delivery, webhook_of
from seisledger.domain.access import Principal
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.domain.messages import Severity
from seisledger.domain.subscriptions import EMAIL
from seisledger.domain.time import from_seconds
from seisledger.processors.delivery.messages import Message
from seisledger.processors.delivery.transports import post, send_mail
from seisledger.projections.configured import configured
from seisledger.projections.deliveries import (
    Destination,
    Progress,
    Standing,
    is_sending,
    keep_progress,
    standing,
)
from seisledger.projections.event_changes import Difference, last_touch, touches_after
from seisledger.projections.filters import EventFilter
from seisledger.projections.restricted import seen_by
from seisledger.projections.search import search
from seisledger.projections.store import Store
from seisledger.projections.subjects.subscriptions import STANDING, deliveries
from seisledger.projections.view import View

CHANGES_PER_MESSAGE = 10_000
_SHARED_CHANGES = 200_000
_ROUND_S = 0.25
_SENDERS, _RETRIERS = 12, 4
_FAILURES_TO_WARN = 5

_log = logging.getLogger(__name__)


async def deliver(store: Store) -> None:
    courier = Courier(store)
    try:
        while True:
            await asyncio.to_thread(courier.round)
            await asyncio.sleep(_ROUND_S)
    finally:
        await asyncio.to_thread(courier.close)


class Courier:
    def __init__(self, store: Store) -> None:
        self._store = store
        # Apart, so that destinations that are down do not hold up the others.
        self._senders = ThreadPoolExecutor(_SENDERS, "delivery")
        self._retriers = ThreadPoolExecutor(_RETRIERS, "delivery-retry")
        self._in_hand: dict[str, Future[Progress | None]] = {}
        self._lock = threading.Lock()
        self._has_warned = False
        self._present: View | None = None
        """The last round's. Attempts share it, and so what is worked out from it."""
        remember = partial(cached, key=lambda view, *rest: (view.position, *rest))
        self._difference = remember(
            LRUCache(_SHARED_CHANGES, lambda found: len(found[1]) + 50), condition=threading.Condition()
        )(_difference)
        self._policy = remember(LRUCache(1), lock=threading.Lock())(partial(configured, DELIVERY))
        self._subscriber = remember(LRUCache(1000), lock=threading.Lock())(subscriber)
        self._require_named = remember(LRUCache(1000), lock=threading.Lock())(_require_named)

    def round(self) -> None:
        """Keeps the outcomes of attempts that have ended, and begins those that are due."""
        with self._lock:
            self._keep_outcomes()
            view, c = self._store.view(), deliveries.c
            self._present = view if is_sending(self._store) else None
            if self._present is None:
                if not self._has_warned and view.count(STANDING, STANDING.c.cancelled == false()):
                    _log.warning("nothing is sent to subscribers until `seisledger subscription sending on`")
                    self._has_warned = True
                return
            has_news = (c.position < last_touch(view)) | (c.due_ns > 0)
            for due in standing(view, c.id.is_(None) | ((c.due_ns <= self._store.clock()) & has_news)):
                if due.record.id not in self._in_hand:
                    pool = self._retriers if due.progress.failures else self._senders
                    self._in_hand[due.record.id] = pool.submit(self._attempt, due)

    def close(self) -> None:
        """Waits for the attempts under way, so that what got through is not sent again."""
        with self._lock:
            for pool in (self._senders, self._retriers):
                pool.shutdown(wait=False, cancel_futures=True)
            for pool in (self._senders, self._retriers):
                pool.shutdown()
            self._keep_outcomes()

    @property
    def attempts(self) -> list[Future[Progress | None]]:
        return list(self._in_hand.values())

    def _keep_outcomes(self) -> None:
        ended = [key for key, attempt in self._in_hand.items() if attempt.done()]
        attempts = {key: self._in_hand.pop(key) for key in ended}
        reached = {key: p for key, each in attempts.items() if not each.cancelled() and (p := each.result())}
        if reached:
            keep_progress(self._store, reached)
        for key, progress in reached.items():
            if progress.failures == _FAILURES_TO_WARN:
                text = f"subscription {key} has failed {progress.failures} times in a row: {progress.fault}"
                warn = partial(
                    post_message, severity=Severity.WARNING, category="subscriptions", text=text, key=key
                )
                execute(self._store, Author("service:delivery", "a failing subscription"), warn)

    def _attempt(self, due: Standing) -> Progress | None:
        """None if it is no longer wanted."""
        record, destination, progress = due
        until, policy, view = progress.until, Delivery(), self._present
        if view is None:
            return None
        try:
            policy = self._policy(view)
            if destination is None:
                raise Refusal("its address and secret were not restored with the store; subscribe again")
            policy.require_listed(destination.address)
            rights = self._subscriber(view, record.owner)._replace(actor="")
            wanted = msgspec.convert(record.criteria, EventFilter)
            self._require_named(view, rights, wanted.bulletin, wanted.region)
            until, difference = self._difference(view, rights, wanted.bulletin, progress.position, until)
            if changes := difference.matching(wanted):
                if not view.existing(STANDING, [record.id], STANDING.c.cancelled == false()):
                    return None
                self._send(policy, destination, Message(record, progress.position, until, changes))
                progress = progress._replace(delivered_ns=self._store.clock(), messages=progress.messages + 1)
            is_behind = record.every_ns and until < last_touch(view)
        except Exception as error:
            if not isinstance(error, Refusal):
                _log.error("the delivery of %s failed with %s", record.id, type(error).__name__)
            fault = str(error) if isinstance(error, Refusal) else "internal error; see the server's log"
            due_ns = self._store.clock() + from_seconds(policy.retry_s(progress.failures + 1))
            return progress._replace(due_ns=due_ns, until=until, failures=progress.failures + 1, fault=fault)
        due_ns = self._store.clock() if is_behind else record.due_after(self._store.clock())
        return progress._replace(position=until, due_ns=due_ns, until=None, failures=0, fault=None)

    def _send(self, policy: Delivery, destination: Destination, message: Message) -> None:
        (address, secret), now_ns = destination, self._store.clock()
        if message.subscription.medium == EMAIL:
            assert policy.smtp, "no address is listed without one"
            mail = message.as_mail(policy.smtp.sender, address, secret, now_ns)
            send_mail(policy.smtp, address, mail, policy.timeout_s)
        else:
            body = message.body()
            post(webhook_of(address), body, message.signature(body, secret, now_ns), policy.timeout_s)


def _require_named(view: View, rights: Principal, bulletin: str | None, region: str | None) -> None:
    """Either may have gone since it was subscribed to, which is a fault and not a quiet time."""
    search(seen_by(rights, view), EventFilter(bulletin=bulletin, region=region))


def _difference(
    view: View, rights: Principal, bulletin: str | None, after: int, until: int | None
) -> tuple[int, Difference]:
    touches = touches_after(view if until is None else view.at(until), after, CHANGES_PER_MESSAGE)
    until = max(touches, default=after)
    return until, Difference(view, rights, bulletin, after, until, set[str]().union(*touches.values()))
