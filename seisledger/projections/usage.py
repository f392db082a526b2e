"""How much each outside user has taken on each day. It is counted in memory and written in batches."""

import threading
from typing import NamedTuple

from sqlalchemy import delete, insert, select, update

from seisledger.config.quotas import QUOTAS, Quotas
from seisledger.domain.time import HOUR
from seisledger.projections.configured import configured
from seisledger.projections.store import Store
from seisledger.projections.subjects.subscriptions import usage
from seisledger.projections.view import View

DAY = 24 * HOUR
_KEPT_DAYS = 92

c = usage.c


class Used(NamedTuple):
    requests: int = 0
    bytes: int = 0

    def plus(self, more: "Used") -> "Used":
        return Used(self.requests + more.requests, self.bytes + more.bytes)


def quotas_in(view: View) -> Quotas:
    return configured(QUOTAS, view)


def usage_on(store: Store, day: int) -> dict[str, Used]:
    with store.database.engine.connect() as connection:
        rows = connection.execute(select(c.payer, c.requests, c.bytes).where(c.day == day).order_by(c.payer))
        return {payer: Used(requests, size) for payer, requests, size in rows}


class Meter:
    """Safe to share among threads. Several servers add to the same rows."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._unwritten: dict[tuple[int, str], Used] = {}

    @property
    def is_behind(self) -> bool:
        return bool(self._unwritten)

    def add(self, payer: str, used: Used) -> None:
        self._add((self._store.clock() // DAY, payer), used)

    def today(self, payer: str) -> Used:
        day = self._store.clock() // DAY
        # In this order, so that a flush between the two counts nothing twice.
        with self._store.database.engine.connect() as connection:
            row = connection.execute(
                select(c.requests, c.bytes).where(c.day == day, c.payer == payer)
            ).first()
        return Used(*row or ()).plus(self._unwritten.get((day, payer), Used()))

    def flush(self) -> None:
        with self._lock:
            batch, self._unwritten = self._unwritten, {}
        try:
            if batch:
                self._write(batch)
        except Exception:
            for key, used in batch.items():
                self._add(key, used)
            raise

    def _add(self, key: tuple[int, str], used: Used) -> None:
        with self._lock:
            self._unwritten[key] = self._unwritten.get(key, Used()).plus(used)

    def _write(self, batch: dict[tuple[int, str], Used]) -> None:
        with self._store.database.writing() as connection:
            for (day, payer), used in batch.items():
                more = update(usage).values(requests=c.requests + used.requests, bytes=c.bytes + used.bytes)
                if not connection.execute(more.where(c.day == day, c.payer == payer)).rowcount:
                    connection.execute(insert(usage).values(day=day, payer=payer, **used._asdict()))
            connection.execute(delete(usage).where(c.day < max(batch)[0] - _KEPT_DAYS))
