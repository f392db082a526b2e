"""The security log. Anybody can cause an item, so it is a bounded table and no part of the log."""

import threading
from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, update

from seisledger.domain.time import MINUTE
from seisledger.projections.credentials import set_use
from seisledger.projections.store import Store
from seisledger.projections.subjects.accounts import security_log

FAILURES_A_MINUTE = 200
"""Different ones of each kind; the rest are only counted."""
KEPT = 100_000
"""For each kind and outcome, so that a flood of one cannot push out another."""
_PRUNE_EVERY = 1000
_MAX_TEXT = 200


class Kind(StrEnum):
    LOGIN = "login"
    LOGOUT = "logout"
    LOCKOUT = "lockout"
    PASSWORD_CHANGE = "password-change"
    ACCESS = "access"
    """A token in use, noted once an hour for each account and address."""
    REFUSAL = "refusal"
    RATE_LIMIT = "rate-limit"
    SERVER = "server"


class Incident(NamedTuple):
    kind: str
    success: bool
    actor: str | None = None
    target: str | None = None
    address: str | None = None
    detail: str | None = None


class Item(NamedTuple):
    id: int
    time_ns: int
    incident: Incident
    times: int
    """How often it happened within the minute."""


@dataclass
class _Tally:
    time_ns: int
    times: int = 0
    row_id: int | None = None


class SecurityLog:
    """`note` costs no I/O, and `flush` writes what was noted. Safe to share among threads."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._noting, self._flushing = threading.Lock(), threading.Lock()
        self._minute = 0
        self._tallies: dict[Incident, _Tally] = {}
        self._failures: Counter[str] = Counter()
        self._unwritten: dict[tuple[int, Incident], _Tally] = {}
        self._seen: dict[str, int] = {}

    def note(self, incident: Incident) -> None:
        now_ns = self._store.clock()
        incident = Incident(incident.kind, incident.success, *(_short(text) for text in incident[2:]))
        with self._noting:
            if now_ns // MINUTE != self._minute:
                self._minute, self._tallies, self._failures = now_ns // MINUTE, {}, Counter()
            if incident not in self._tallies and not incident.success:
                self._failures[incident.kind] += 1
                if self._failures[incident.kind] > FAILURES_A_MINUTE:
                    incident = Incident(incident.kind, False, detail="more than are listed in one minute")
            tally = self._tallies.setdefault(incident, _Tally(now_ns))
            tally.times += 1
            self._unwritten[self._minute, incident] = tally

    def saw(self, name: str) -> None:
        with self._noting:
            self._seen[name] = self._store.clock()

    def record(self, incident: Incident) -> None:
        self.note(incident)
        self.flush()

    @property
    def is_behind(self) -> bool:
        return bool(self._unwritten or self._seen)

    def flush(self) -> None:
        with self._flushing:
            if not self.is_behind:
                return
            with self._store.database.writing() as connection:
                with self._noting:
                    unwritten, self._unwritten, seen, self._seen = self._unwritten, {}, self._seen, {}
                for (_, incident), tally in unwritten.items():
                    _write(connection, incident, tally)
                for name, time_ns in seen.items():
                    set_use(connection, name, last_seen_ns=time_ns)

    def read(
        self,
        limit: int,
        before: int | None = None,
        *,
        kind: str | None = None,
        actor: str | None = None,
        success: bool | None = None,
        start: int | None = None,
        end: int | None = None,
    ) -> list[Item]:
        """Newest first, from before an id."""
        self.flush()
        c = security_log.c
        statement = select(security_log).order_by(c.id.desc()).limit(limit)
        for column, value in ((c.kind, kind), (c.actor, actor), (c.success, success)):
            statement = statement if value is None else statement.where(column == value)
        for column, bound in ((c.id, before), (c.time_ns, end)):
            statement = statement if bound is None else statement.where(column < bound)
        statement = statement if start is None else statement.where(c.time_ns >= start)
        with self._store.database.engine.connect() as connection:
            rows = connection.execute(statement).all()
        return [Item(row.id, row.time_ns, Incident(*row[2:-1]), row.times) for row in rows]


def _write(connection: Connection, incident: Incident, tally: _Tally) -> None:
    c = security_log.c
    if tally.row_id is not None:
        connection.execute(update(security_log).where(c.id == tally.row_id).values(times=tally.times))
        return
    tally.row_id = (connection.scalar(select(func.max(c.id))) or 0) + 1
    row = {"id": tally.row_id, "time_ns": tally.time_ns, "times": tally.times, **incident._asdict()}
    connection.execute(insert(security_log).values(row))
    if tally.row_id % _PRUNE_EVERY == 0:
        for kind, success in connection.execute(select(c.kind, c.success).distinct()).all():
            alike = c.kind == kind, c.success == success
            last = connection.scalar(select(c.id).where(*alike).order_by(c.id.desc()).offset(KEPT).limit(1))
            connection.execute(delete(security_log).where(*alike, c.id <= (last or 0)))


def _short(text: str | None) -> str | None:
    return text and "".join(c if c.isprintable() else "?" for c in text[:_MAX_TEXT])
