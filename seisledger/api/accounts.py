"""GraphQL for accounts, logins, tokens and the security log."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import strawberry
from strawberry import ID

from seisledger.api.context import Info, Session, keyed, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.paging import DEFAULT_PAGE, Connection, page_of, require_page_size
from seisledger.api.scalars import Time
from seisledger.commands import accounts as commands
from seisledger.commands.logins import Logins
from seisledger.commands.secrets import new_token
from seisledger.commands.work import UnitOfWork
from seisledger.domain import access
from seisledger.domain.access import Permission
from seisledger.domain.accounts import AccountRecord, actor_of
from seisledger.domain.errors import Refusal
from seisledger.domain.receipts import Receipt
from seisledger.projections import credentials
from seisledger.projections.security import Kind
from seisledger.projections.subjects.accounts import ACCOUNTS

Checked = TypeVar("Checked")
strawberry.enum(access.Role)


@strawberry.type
class Token:
    id: ID
    label: str | None
    issued: Time
    expires: Time


@strawberry.type
class Account:
    name: str
    roles: list[access.Role]
    stations: list[str] = strawberry.field(description="What the role external sees.")
    subject: str | None = strawberry.field(description="Who it is to the single sign-on issuer.")
    disabled: bool
    password_set: Time | None
    password_temporary: bool
    locked_until: Time | None
    last_seen: Time | None = strawberry.field(description="To within a minute.")
    tokens: list[Token]


@strawberry.type
class Me:
    actor: str
    permissions: list[str]
    account: Account | None


@strawberry.type
class Login:
    token: str
    expires: Time
    account: Account


@strawberry.type
class IssuedToken:
    id: ID
    token: str | None = strawberry.field(description="Shown once: null in a repeat with the same key.")


@strawberry.type
class SecurityItem:
    id: ID
    time: Time
    kind: str = strawberry.field(description=", ".join(Kind))
    success: bool
    actor: str | None
    target: str | None = strawberry.field(description="The field or path that was asked for.")
    address: str | None
    detail: str | None
    times: int = strawberry.field(description="How often it happened within the minute.")


@strawberry.type
class AccountQueries:
    @allowed(Permission.OWN_ACCOUNT, "Who the token belongs to, and what it may do.")
    async def me(self, info: Info) -> Me:
        session = session_of(info)
        principal, record = session.principal, session.caller and session.caller.account
        shown = await _shown(session, record.id) if record else None
        return Me(actor=principal.actor, permissions=sorted(principal.permissions), account=shown)

    @allowed(Permission.READ_SECURITY, "By name.")
    async def accounts(
        self, info: Info, name: str | None = None, first: int = DEFAULT_PAGE, after: str | None = None
    ) -> Connection[Account]:
        session = session_of(info)
        show = await _showing(session)
        where = [] if name is None else [ACCOUNTS.c.id == commands.account_name(name)]
        return await page_of(info, ACCOUNTS, lambda _: where, lambda s, _: show(s.record), first, after, None)

    @allowed(Permission.READ_SECURITY, "Newest first. For the next page, pass the last id as `before`.")
    async def security_log(
        self,
        info: Info,
        start: Time | None = None,
        end: Time | None = None,
        kind: str | None = None,
        actor: str | None = None,
        success: bool | None = None,
        first: int = DEFAULT_PAGE,
        before: ID | None = None,
    ) -> list[SecurityItem]:
        require_page_size(first)
        if before is not None and not (before.isascii() and before.isdigit() and len(before) < 19):
            raise Refusal("before must be the id of an item of the security log")
        read = partial(session_of(info).security.read, first, None if before is None else int(before))
        items = await asyncio.to_thread(read, start=start, end=end, kind=kind, actor=actor, success=success)
        return [mirror(SecurityItem, item, **item.incident._asdict()) for item in items]


@strawberry.type
class LoginMutations:
    @allowed(Permission.LOG_IN, "Gives a token. Each call gives another, whatever its idempotency key.")
    async def login(self, info: Info, name: str, password: str) -> Login:
        session = session_of(info)
        login = await _with_password(session, lambda logins: logins.log_in(name, password))
        account = await _shown(session, login.account.id)
        return Login(token=login.token, expires=Time(login.expires_ns), account=account)

    @allowed(Permission.OWN_ACCOUNT, "Ends the token in use. False if it is the server's or an issuer's.")
    async def logout(self, info: Info) -> bool:
        session = session_of(info)
        token = session.caller and session.caller.token
        return await asyncio.to_thread(_logins(session).log_out, token) if token else False

    @allowed(Permission.LOG_IN, "Also for an expired or temporary password. Ends the account's logins.")
    async def change_password(self, info: Info, name: str, password: str, new_password: str) -> bool:
        session, mutation = session_of(info), keyed.get()
        if new_password == password:
            raise Refusal("the new password must differ from the old")
        receipt_id = mutation and mutation.request.receipt_id(actor_of(commands.account_name(name)))

        def verified(logins: Logins) -> AccountRecord:
            is_repeat = receipt_id and session.store.log.stream(Receipt.stream(receipt_id))
            return logins.verified(name, new_password if is_repeat else password, Kind.PASSWORD_CHANGE)

        account = await _with_password(session, verified)
        command = partial(commands.set_password, name=name, password=new_password, temporary=False)
        await session.execute_as(account.principal, "changePassword", command)
        await asyncio.to_thread(_logins(session).record, Kind.PASSWORD_CHANGE, True, account.id)
        return True


@strawberry.type
class AccountMutations:
    @allowed(Permission.MANAGE_ACCOUNTS, "Stations are NET.STA, NET.* or *.")
    async def add_account(
        self,
        info: Info,
        name: str,
        roles: list[access.Role],
        stations: list[str] | None = None,
        subject: str | None = None,
    ) -> Account:
        command = partial(
            commands.add_account, name=name, roles=roles, stations=stations or (), subject=subject
        )
        return await _changed(info, command)

    @allowed(Permission.MANAGE_ACCOUNTS, "Replaces the account's roles.")
    async def assign_roles(self, info: Info, name: str, roles: list[access.Role]) -> Account:
        return await _changed(info, partial(commands.assign_roles, name=name, roles=roles))

    @allowed(Permission.MANAGE_ACCOUNTS, "Replaces the stations that it sees in the role external.")
    async def grant_stations(self, info: Info, name: str, stations: list[str]) -> Account:
        return await _changed(info, partial(commands.grant_stations, name=name, stations=stations))

    @allowed(Permission.MANAGE_ACCOUNTS, "For single sign-on. Without a subject it unlinks.")
    async def link_account(self, info: Info, name: str, subject: str | None = None) -> Account:
        return await _changed(info, partial(commands.link_account, name=name, subject=subject))

    @allowed(Permission.MANAGE_ACCOUNTS, "A temporary password serves only for changePassword.")
    async def set_password(self, info: Info, name: str, password: str, temporary: bool = True) -> Account:
        command = partial(commands.set_password, name=name, password=password, temporary=temporary)
        return await _changed(info, command)

    @allowed(Permission.MANAGE_ACCOUNTS, "Ends a lockout after wrong passwords.")
    async def unlock_account(self, info: Info, name: str) -> Account:
        return await _changed(info, partial(commands.unlock_account, name=name))

    @allowed(Permission.MANAGE_ACCOUNTS, "Shuts it out, and ends its logins and tokens for good.")
    async def disable_account(self, info: Info, name: str) -> Account:
        return await _changed(info, partial(commands.set_disabled, name=name, disabled=True))

    @allowed(Permission.MANAGE_ACCOUNTS)
    async def enable_account(self, info: Info, name: str) -> Account:
        return await _changed(info, partial(commands.set_disabled, name=name, disabled=False))

    @allowed(Permission.MANAGE_ACCOUNTS)
    async def issue_token(
        self, info: Info, name: str, label: str | None = None, days: float = commands.TOKEN_DAYS
    ) -> IssuedToken:
        new = new_token()
        command = partial(commands.issue_token, name=name, new=new, label=label, days=days)
        issued = await session_of(info).execute("issueToken", command)
        return IssuedToken(id=ID(issued), token=new.text if issued == new.id else None)

    @allowed(Permission.MANAGE_ACCOUNTS)
    async def revoke_token(self, info: Info, name: str, id: ID) -> Account:
        return await _changed(info, partial(commands.revoke_token, name=name, token_id=id))


def _logins(session: Session) -> Logins:
    return Logins(session.store, session.security, session.caller.address if session.caller else None)


async def _with_password(session: Session, check: Callable[[Logins], Checked]) -> Checked:
    if session.caller is None:
        return await asyncio.to_thread(check, _logins(session))
    session.caller.gate.admit_password(session.caller)
    async with session.caller.gate.hashing:
        return await asyncio.to_thread(check, _logins(session))


async def _changed(info: Info, command: Callable[[UnitOfWork], str]) -> Account:
    session = session_of(info)
    name = await session.execute(info.field_name, command)
    stored = await session.stored(await session.view(None), ACCOUNTS, name)
    assert stored
    return (await _showing(session))(stored.record)


async def _shown(session: Session, name: str) -> Account:
    """The caller's own account, which a restricted view does not hold."""
    record = await asyncio.to_thread(lambda: session.store.view().get(ACCOUNTS, name))
    assert record
    return (await _showing(session))(record)


async def _showing(session: Session) -> Callable[[AccountRecord], Account]:
    await asyncio.to_thread(session.security.flush)
    uses, now_ns = await asyncio.to_thread(credentials.uses, session.store), session.store.clock()

    def show(record: AccountRecord) -> Account:
        use, password = uses.get(record.id, credentials.Use()), record.password
        return mirror(
            Account,
            record,
            name=record.id,
            password_set=password and password.set_ns,
            password_temporary=bool(password and password.temporary),
            locked_until=use.locked_until_ns if use.is_locked(now_ns) else None,
            last_seen=use.last_seen_ns,
            tokens=[mirror(Token, token) for token in record.live_tokens(now_ns)],
        )

    return show


QUERIES = (AccountQueries,)
MUTATIONS = (LoginMutations, AccountMutations)
