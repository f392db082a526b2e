"""The commands `user`, `token` and `security-log`. Whoever can open the store's files may use them."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from seisledger.cli.options import format_option, span_options, store_options
from seisledger.cli.terminal import Column, note, print_rows
from seisledger.domain.access import Role
from seisledger.domain.errors import NotFound
from seisledger.domain.time import SECOND, iso

if TYPE_CHECKING:
    from seisledger.commands.work import UnitOfWork
    from seisledger.domain.accounts import AccountRecord
    from seisledger.projections.store import Store

_ROLE = click.Choice([role.value for role in Role], case_sensitive=False)
_name = click.argument("name")
_USER_COLUMNS = (
    Column("name", "Account"),
    Column("roles", "Roles"),
    Column("stations", "Stations"),
    Column("subject", "Subject"),
    Column("status", "Status"),
    Column("password_set", "Password set"),
    Column("tokens", "Tokens", 0),
    Column("last_seen", "Last seen"),
)
_TOKEN_COLUMNS = (
    Column("token_id", "Token"),
    Column("label", "Label"),
    Column("issued", "Issued"),
    Column("expires", "Expires"),
)
_SECURITY_COLUMNS = (
    Column("time", "Time"),
    Column("kind", "Kind"),
    Column("outcome", "Outcome"),
    Column("actor", "Actor"),
    Column("target", "Asked for"),
    Column("address", "From"),
    Column("times", "Times", 0),
    Column("detail", "Detail"),
)


@click.group()
@store_options
def user() -> None:
    """Add and manage accounts."""


@user.command()
@_name
@click.option("--role", "roles", type=_ROLE, multiple=True, required=True, help="May be repeated.")
@click.option("--station", "stations", metavar="NET.STA", multiple=True, help="For external; or NET.* or *.")
@click.option("--subject", help="Who it is to the single sign-on issuer.")
@store_options
def add(name: str, roles: tuple[str, ...], stations: tuple[str, ...], subject: str | None) -> None:
    """Add an account. Then give it a token with `token NAME`, or a password with `user password NAME`."""
    from seisledger.commands.accounts import add_account

    added = _run(lambda work: add_account(work, name, map(Role, roles), stations, subject), create=True)
    note(f"Added {added}. Next: `seisledger token {added}` or `seisledger user password {added}`.")


@user.command("list")
@format_option
@store_options
def list_users(output_format: str) -> None:
    """List the accounts, and when each was last used."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.credentials import Use, uses
    from seisledger.projections.subjects.accounts import ACCOUNTS

    with open_store() as store:
        accounts, used, now_ns = list(store.view().each(ACCOUNTS)), uses(store), store.clock()
    rows = (
        {
            "name": account.id,
            "roles": " ".join(account.roles),
            "stations": " ".join(account.stations),
            "subject": account.subject,
            "status": "disabled" if account.disabled else "locked" if use.is_locked(now_ns) else "active",
            "password_set": account.password and _time(account.password.set_ns),
            "tokens": len(account.live_tokens(now_ns)),
            "last_seen": use.last_seen_ns and _time(use.last_seen_ns),
        }
        for account in accounts
        for use in [used.get(account.id, Use())]
    )
    print_rows(_USER_COLUMNS, rows, output_format, "There are no accounts; add one with `user add`.")


@user.command()
@_name
@click.argument("roles", metavar="ROLE...", type=_ROLE, nargs=-1, required=True)
@store_options
def roles(name: str, roles: tuple[str, ...]) -> None:
    """Replace an account's roles."""
    from seisledger.commands.accounts import assign_roles

    note(f"{_run(lambda work: assign_roles(work, name, map(Role, roles)))} is now {' and '.join(roles)}.")


@user.command()
@_name
@click.argument("stations", metavar="[NET.STA]...", nargs=-1)
@store_options
def stations(name: str, stations: tuple[str, ...]) -> None:
    """Replace the stations that an external account sees. 'NET.*' grants a network, and '*' all."""
    from seisledger.commands.accounts import grant_stations

    changed = _run(lambda work: grant_stations(work, name, stations))
    note(f"{changed} is granted {', '.join(stations).upper() or 'no stations'}.")


@user.command()
@_name
@click.argument("subject", required=False)
@store_options
def link(name: str, subject: str | None) -> None:
    """Link an account to a single sign-on subject or, without one, unlink it."""
    from seisledger.commands.accounts import link_account

    note(f"{_run(lambda work: link_account(work, name, subject))} is linked to {subject or 'nobody'}.")


@user.command()
@_name
@click.option("--temporary", is_flag=True, help="Its owner must choose another before logging in.")
@store_options
def password(name: str, temporary: bool) -> None:
    """Set a password, typed twice or else read as the first line of standard input."""
    from seisledger.commands.accounts import set_password

    if sys.stdin.isatty():
        typed = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        try:
            typed = sys.stdin.buffer.readline(4096).decode("utf-8-sig").rstrip("\r\n")
        except UnicodeError:
            raise click.UsageError("the password on standard input must be UTF-8") from None
    note(f"Set the password of {_run(lambda work: set_password(work, name, typed, temporary))}.")


@user.command()
@_name
@store_options
def unlock(name: str) -> None:
    """End a lockout after wrong passwords."""
    from seisledger.commands.accounts import unlock_account

    note(f"{_run(lambda work: unlock_account(work, name))} is not locked.")


@user.command()
@_name
@store_options
def disable(name: str) -> None:
    """Shut an account out, and end its logins and tokens for good."""
    from seisledger.commands.accounts import set_disabled

    note(f"{_run(lambda work: set_disabled(work, name, True))} is disabled.")


@user.command()
@_name
@store_options
def enable(name: str) -> None:
    """Let a disabled account in again."""
    from seisledger.commands.accounts import set_disabled

    note(f"{_run(lambda work: set_disabled(work, name, False))} is enabled.")


@click.command()
@_name
@click.option("--label", help="What it is for.")
@click.option("--days", type=float, help="How long it lasts.  [default: 90]")
@click.option("--list", "listing", is_flag=True, help="List the account's tokens instead.")
@click.option("--revoke", metavar="ID", help="Revoke the token with this id instead.")
@format_option
@store_options
def token(
    name: str, label: str | None, days: float | None, listing: bool, revoke: str | None, output_format: str
) -> None:
    """Print a new bearer token for an account. It cannot be shown again."""
    from seisledger.cli.stores import open_store
    from seisledger.commands.accounts import TOKEN_DAYS, issue_token, revoke_token
    from seisledger.commands.secrets import new_token

    if listing + (revoke is not None) + (label is not None or days is not None) > 1:
        raise click.UsageError("--list and --revoke go with no other of these options")
    if listing:
        with open_store() as store:
            tokens = _account(store, name).live_tokens(store.clock())
        rows = (
            {"token_id": t.id, "label": t.label, "issued": _time(t.issued_ns), "expires": _time(t.expires_ns)}
            for t in tokens
        )
        print_rows(_TOKEN_COLUMNS, rows, output_format, "The account has no tokens.")
    elif revoke is not None:
        _run(lambda work: revoke_token(work, name, revoke))
        note(f"Revoked {revoke}.")
    else:
        new, lasts = new_token(), TOKEN_DAYS if days is None else days
        _run(lambda work: issue_token(work, name, new, label, lasts))
        click.echo(new.text)
        note(f"This is token {new.id}; it lasts {lasts:g} days.")


@click.command("security-log")
@span_options
@click.option("--actor", metavar="user:NAME")
@click.option("--failures", is_flag=True, help="Only failed logins and refusals.")
@click.option("--last", type=click.IntRange(1, 10**6), default=100, show_default=True)
@format_option
@store_options
def security_log(failures: bool, last: int, output_format: str, **wanted: Any) -> None:
    """List logins, logouts, lockouts and refusals, oldest first."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.security import SecurityLog

    with open_store() as store:
        items = SecurityLog(store).read(last, success=False if failures else None, **wanted)
    rows = (
        item.incident._asdict()
        | {
            "time": _time(item.time_ns),
            "outcome": "ok" if item.incident.success else "failed",
            "times": item.times,
        }
        for item in reversed(items)
    )
    print_rows(_SECURITY_COLUMNS, rows, output_format, "The security log has no such items.")


def _run(command: "Callable[[UnitOfWork], str]", create: bool = False) -> str:
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author

    name = click.get_current_context().command.name
    cause = "token" if name == "token" else f"user {name}"
    with open_store(create) as store:
        return execute(store, Author(local_user(), cause), command)


def _account(store: "Store", name: str) -> "AccountRecord":
    from seisledger.commands.accounts import account_name
    from seisledger.projections.subjects.accounts import ACCOUNTS

    if account := store.view().get(ACCOUNTS, account_name(name)):
        return account
    raise NotFound(f"there is no account {name}")


def _time(time_ns: int) -> str:
    return iso(time_ns // SECOND * SECOND).replace(".000000", "")


COMMANDS = (user, token, security_log)
