"""The hashes of secrets, and how each account has been used. Neither is in the log, nor rebuilt from it."""

from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, or_, select, update

from seisledger.domain.accounts import AccountRecord
from seisledger.domain.time import HOUR
from seisledger.projections.store import Store
from seisledger.projections.subjects.accounts import ACCOUNTS, account_use, secrets
from seisledger.projections.view import still_open

_WITH_ACCOUNT = select(secrets, ACCOUNTS.c.state).where(
    ACCOUNTS.c.id == secrets.c.account, still_open(ACCOUNTS.table)
)
_BY_HASH = _WITH_ACCOUNT.where(secrets.c.hash == bindparam("key"))
_BY_ACCOUNT = _WITH_ACCOUNT.where(secrets.c.account == bindparam("key"))


class Secret(NamedTuple):
    id: str
    account: str
    hash: str
    digest: str | None
    """For HTTP Digest, of a token only."""
    created_ns: int
    generation: int | None = None
    expires_ns: int | None = None

    def admits(self, account: AccountRecord, now_ns: int) -> bool:
        """Whether it is a token or a login that is still good."""
        if account.disabled:
            return False
        if self.expires_ns is not None:
            return self.generation == account.generation and now_ns < self.expires_ns
        return any(token.id == self.id for token in account.live_tokens(now_ns))


class Use(NamedTuple):
    failures: int = 0
    locked_until_ns: int | None = None
    last_seen_ns: int | None = None

    def is_locked(self, now_ns: int) -> bool:
        return self.locked_until_ns is not None and now_ns < self.locked_until_ns


def with_hash(store: Store, hashed: str) -> list[tuple[Secret, AccountRecord]]:
    """One query and no cache, so that a revocation by any process holds from the next request."""
    return _found(store, _BY_HASH, hashed)


def of_account(store: Store, name: str) -> list[tuple[Secret, AccountRecord]]:
    return _found(store, _BY_ACCOUNT, name)


def _found(store: Store, statement: Any, key: str) -> list[tuple[Secret, AccountRecord]]:
    with store.database.engine.connect() as connection:
        rows = connection.execute(statement, {"key": key}).all()
    return [(Secret(*row[:-1]), ACCOUNTS.decode(row[-1])) for row in rows]


def keep(store: Store, secret: Secret, account: AccountRecord) -> None:
    """Also drops what the account no longer names, unless a running command may be about to name it."""
    c, now_ns = secrets.c, secret.created_ns
    named = [each.id for each in (*account.live_tokens(now_ns), account.password) if each]
    unnamed = c.expires_ns.is_(None) & c.id.not_in(named) & (c.created_ns < now_ns - HOUR)
    spent = or_(c.id == secret.id, c.expires_ns <= now_ns, c.generation < account.generation, unnamed)
    with store.database.writing() as connection:
        connection.execute(delete(secrets).where(c.account == account.id, spent))
        connection.execute(insert(secrets).values(secret._asdict()))


def forget(store: Store, secret_id: str) -> None:
    with store.database.writing() as connection:
        connection.execute(delete(secrets).where(secrets.c.id == secret_id))


def uses(store: Store) -> dict[str, Use]:
    with store.database.engine.connect() as connection:
        return {name: Use(*rest) for name, *rest in connection.execute(select(account_use))}


def count_attempt(store: Store, name: str, most: int, lockout_ns: int) -> Use | None:
    """None if the account is locked. An attempt counts as failed until it is cleared, so that guesses
    made at the same time are all counted."""
    now_ns = store.clock()
    with store.database.writing() as connection:
        row = connection.execute(select(account_use).where(account_use.c.account == name)).first()
        use = Use(*row[1:]) if row else Use()
        if use.is_locked(now_ns):
            return None
        failures = 1 if use.locked_until_ns else use.failures + 1
        until_ns = now_ns + lockout_ns if failures >= most else None
        set_use(connection, name, failures=failures, locked_until_ns=until_ns)
    return Use(failures, until_ns, use.last_seen_ns)


def clear_failures(store: Store, name: str) -> None:
    with store.database.writing() as connection:
        set_use(connection, name, failures=0, locked_until_ns=None)


def set_use(connection: Connection, name: str, **values: int | None) -> None:
    if not connection.execute(
        update(account_use).where(account_use.c.account == name).values(values)
    ).rowcount:
        connection.execute(insert(account_use).values({"account": name, "failures": 0, **values}))
