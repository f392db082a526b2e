"""Commands on accounts. A secret's hash is kept first, and counts once the entry that names it is in."""

import re
from collections.abc import Iterable

from seisledger.commands.configuration import options_by_name
from seisledger.commands.secrets import MAX_PASSWORD, NewToken, hash_password, new_id
from seisledger.commands.work import UnitOfWork
from seisledger.config.access import ACCESS
from seisledger.domain.access import Permission, Role
from seisledger.domain.accounts import Account, Password, Token, actor_of
from seisledger.domain.errors import Conflict, NotFound, Refusal
from seisledger.domain.time import HOUR
from seisledger.projections import credentials
from seisledger.projections.subjects.accounts import ACCOUNTS

MAX_STATIONS = 2000
MAX_TOKENS = 50
MAX_TOKEN_DAYS = 3650
TOKEN_DAYS = 90
_MAX_LABEL = 255
_NAME = re.compile(r"[a-z0-9][a-z0-9._@-]{0,63}")
_GRANT = re.compile(r"\*|[A-Z0-9_-]{1,8}\.\*|([A-Z0-9_-]{0,8}\.)?[A-Z0-9_-]{1,16}")


def account_name(typed: str) -> str:
    return typed.strip().lower()


def add_account(
    work: UnitOfWork,
    name: str,
    roles: Iterable[Role],
    stations: Iterable[str] = (),
    subject: str | None = None,
) -> str:
    work.require(Permission.MANAGE_ACCOUNTS)
    name = account_name(name)
    if not _NAME.fullmatch(name):
        raise Refusal(f"{name[:80]!r} cannot name an account; use up to 64 letters, digits and . _ @ -")
    if work.find(Account, name):
        raise Conflict(f"there is already an account {name}; change its roles, or choose another name")
    work.begin(Account, Account.Added, name, roles=_roles(roles))
    grant_stations(work, name, stations)
    return link_account(work, name, subject)


def assign_roles(work: UnitOfWork, name: str, roles: Iterable[Role]) -> str:
    account = _managed(work, name)
    if (wanted := _roles(roles)) != account.state.roles:
        account.trigger_event(Account.RolesAssigned, roles=wanted)
    return account.state.id


def grants_of(stations: Iterable[str]) -> tuple[str, ...]:
    wanted = tuple(sorted({station.strip().upper() for station in stations}))
    if len(wanted) > MAX_STATIONS:
        raise Refusal(f"that is more than the limit of {MAX_STATIONS} stations; grant NET.* instead")
    if wrong := [station for station in wanted if not _GRANT.fullmatch(station)]:
        raise Refusal(f"{wrong[0][:80]!r} cannot be granted; write NET.STA, NET.* or *")
    return wanted


def grant_stations(work: UnitOfWork, name: str, stations: Iterable[str]) -> str:
    """Replaces what was granted."""
    account, wanted = _managed(work, name), grants_of(stations)
    if wanted != account.state.stations:
        account.trigger_event(Account.StationsGranted, stations=wanted)
    return account.state.id


def link_account(work: UnitOfWork, name: str, subject: str | None) -> str:
    account = _managed(work, name)
    subject = None if subject is None else _label("subject", subject)
    if subject != account.state.subject:
        if subject and (taken := work.view.page(ACCOUNTS, ACCOUNTS.c.subject == subject, limit=1)):
            raise Conflict(f"that subject is linked to the account {taken[0].record.id}; unlink it first")
        account.trigger_event(Account.Linked, subject=subject)
    return account.state.id


def set_password(work: UnitOfWork, name: str, password: str, temporary: bool) -> str:
    """Ends the account's logins and its lockout."""
    account = _own_or_managed(work, name)
    name, now_ns = account.state.id, work.store.clock()
    least = ACCESS.of(options_by_name(work.view)).min_password_length
    if not least <= len(password) <= MAX_PASSWORD:
        raise Refusal(f"a password must be {least} to {MAX_PASSWORD} characters")
    if password.lower() == name or len(set(password)) < 4:
        raise Refusal("a password must not be the account's name, nor a few characters repeated")
    secret = credentials.Secret(new_id("pw"), name, hash_password(password), None, now_ns)
    credentials.keep(work.store, secret, account.state)
    credentials.clear_failures(work.store, name)
    account.trigger_event(Account.PasswordSet, password=Password(secret.id, now_ns, temporary))
    return name


def unlock_account(work: UnitOfWork, name: str) -> str:
    account = _managed(work, name)
    if credentials.uses(work.store).get(account.state.id, credentials.Use()).failures:
        credentials.clear_failures(work.store, account.state.id)
        account.trigger_event(Account.Unlocked)
    return account.state.id


def set_disabled(work: UnitOfWork, name: str, disabled: bool) -> str:
    """Disabling ends the account's logins and tokens for good."""
    account = _managed(work, name)
    if disabled != account.state.disabled:
        account.trigger_event(Account.Disabled if disabled else Account.Enabled)
    return account.state.id


def issue_token(work: UnitOfWork, name: str, new: NewToken, label: str | None, days: float) -> str:
    account = _managed(work, name)
    name, now_ns = account.state.id, work.store.clock()
    if account.state.disabled:
        raise Refusal(f"the account {name} is disabled; enable it first")
    if not 0 < days <= MAX_TOKEN_DAYS:
        raise Refusal(f"a token must last more than 0 and at most {MAX_TOKEN_DAYS} days")
    if len(account.state.live_tokens(now_ns)) >= MAX_TOKENS:
        raise Refusal(f"the account {name} has the limit of {MAX_TOKENS} tokens; revoke one first")
    token = Token(new.id, _label("label", label) if label else None, now_ns, now_ns + round(days * 24 * HOUR))
    credentials.keep(work.store, new.secret(name, now_ns), account.state)
    account.trigger_event(Account.TokenIssued, token=token)
    return token.id


def revoke_token(work: UnitOfWork, name: str, token_id: str) -> str:
    account = _own_or_managed(work, name)
    if not any(token.id == token_id for token in account.state.tokens):
        raise NotFound(f"the account {account.state.id} has no token with that id; list its tokens")
    account.trigger_event(Account.TokenRevoked, token_id=token_id)
    return account.state.id


def _managed(work: UnitOfWork, name: str) -> Account:
    work.require(Permission.MANAGE_ACCOUNTS)
    return work.load(Account, account_name(name))


def _own_or_managed(work: UnitOfWork, name: str) -> Account:
    is_own = work.principal.actor == actor_of(account_name(name))
    work.require(Permission.OWN_ACCOUNT if is_own else Permission.MANAGE_ACCOUNTS)
    return work.load(Account, account_name(name))


def _roles(roles: Iterable[Role]) -> tuple[Role, ...]:
    if not (wanted := tuple(sorted(set(roles)))):
        raise Refusal(f"an account needs one of the roles {', '.join(Role)}; to shut it out, disable it")
    return wanted


def _label(name: str, text: str) -> str:
    if not 0 < len(text.strip()) <= _MAX_LABEL or not text.isprintable():
        raise Refusal(f"the {name} must be one line of 1 to {_MAX_LABEL} characters")
    return text.strip()
