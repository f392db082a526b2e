"""The `subscription` commands, and `usage`."""

import json
from functools import partial
from typing import TYPE_CHECKING

import click

from seisledger.cli.event_options import event_options
from seisledger.cli.options import format_option, store_options, time_callback
from seisledger.cli.terminal import Column, note, print_rows
from seisledger.domain.time import MINUTE, iso

if TYPE_CHECKING:
    from seisledger.projections.filters import EventFilter

_COLUMNS = (
    Column("id", "Subscription"),
    Column("owner", "Owner"),
    Column("name", "Name"),
    Column("medium", "By"),
    Column("host", "To"),
    Column("criteria", "Criteria"),
    Column("every_minutes", "Every min", 0),
    Column("position"),
    Column("messages", "Sent", 0),
    Column("last_delivery", "Last"),
    Column("next_attempt", "Next"),
    Column("failures"),
    Column("fault", "Fault"),
)
_USAGE_COLUMNS = (
    Column("user", "User or address"),
    Column("requests", "Requests", 0),
    Column("bytes", "Bytes", 0),
)
_NOT_SENDING = "This store sends nothing until `seisledger subscription sending on`."


@click.group()
@store_options
def subscription() -> None:
    """Have changes to events sent by webhook or email while the store is served."""


@subscription.command()
@click.argument("owner")
@click.argument("destination")
@click.option("--name", help="Shown in each message.")
@click.option(
    "--every-minutes", type=int, metavar="N", help="Send changes together.  [default: as they come]"
)
@click.option("--after", type=click.IntRange(0), metavar="POSITION", help="In the log.  [default: now]")
@event_options
@store_options
def add(
    owner: str,
    destination: str,
    name: str | None,
    every_minutes: int | None,
    after: int | None,
    wanted: "EventFilter",
) -> None:
    """Subscribe the account OWNER, at a listed webhook or email address. Prints the id and the secret."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.subscriptions import Order, new_subscription, subscribe
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author
    from seisledger.projections.deliveries import is_sending

    new, order = new_subscription(), Order(destination, wanted, name, every_minutes, after, owner)
    with open_store() as store:
        execute(store, Author(local_user(), "subscription add"), partial(subscribe, new=new, order=order))
        click.echo(f"{new.id} {new.secret}")
        note("The secret signs each message, and is shown only now.")
        if not is_sending(store):
            note(_NOT_SENDING)


@subscription.command("list")
@format_option
@store_options
def list_(output_format: str) -> None:
    """List the subscriptions, and how their deliveries go."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.deliveries import is_sending, standing

    with open_store() as store:
        found = sorted(standing(store.view()), key=lambda each: (each.record.owner, each.record.id))
        if found and not is_sending(store):
            note(_NOT_SENDING)
    rows = (
        {name: getattr(record, name) for name in record.__struct_fields__}
        | progress._asdict()
        | {
            "criteria": json.dumps(record.criteria),
            "every_minutes": record.every_ns and record.every_ns // MINUTE,
        }
        | {"last_delivery": progress.delivered_ns and iso(progress.delivered_ns)}
        | {"next_attempt": iso(progress.due_ns) if progress.due_ns else None}
        for record, _, progress in found
    )
    print_rows(_COLUMNS, rows, output_format, "No subscriptions.")


@subscription.command()
@click.argument("subscription_id", metavar="ID")
@store_options
def cancel(subscription_id: str) -> None:
    """End a subscription, and forget its address and secret."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.subscriptions import unsubscribe
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author
    from seisledger.projections.deliveries import forget

    with open_store() as store:
        command = partial(unsubscribe, subscription_id=subscription_id)
        forget(store, execute(store, Author(local_user(), "subscription cancel"), command))


@subscription.command()
@click.argument("state", type=click.Choice(["on", "off"], case_sensitive=False), required=False)
@store_options
def sending(state: str | None) -> None:
    """Show or switch whether this store sends. A restored or moved store starts with it off."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands.subscriptions import switch_sending
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author
    from seisledger.projections.deliveries import is_sending

    with open_store() as store:
        if state:
            execute(
                store,
                Author(local_user(), "subscription sending"),
                partial(switch_sending, is_on=state == "on"),
            )
        click.echo("on" if is_sending(store) else "off")


@click.command()
@click.option("--day", metavar="DATE", callback=time_callback, help="In UTC.  [default: today]")
@format_option
@store_options
def usage(day: int | None, output_format: str) -> None:
    """List what outside users took on a day, as their quotas count it."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.usage import DAY, usage_on

    with open_store() as store:
        used = usage_on(store, (store.clock() if day is None else day) // DAY)
    rows = ({"user": payer} | each._asdict() for payer, each in used.items())
    print_rows(_USAGE_COLUMNS, rows, output_format, "Nothing was taken.")


COMMANDS = (subscription, usage)
