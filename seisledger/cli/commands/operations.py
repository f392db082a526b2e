"""The commands of whoever keeps the system running."""

import json
import sys
from typing import TYPE_CHECKING, Any

import click

from seisledger.cli.options import store_options
from seisledger.cli.terminal import Column, note, print_rows, printable
from seisledger.domain.errors import Refusal
from seisledger.domain.time import iso

if TYPE_CHECKING:
    from seisledger.processors.system import Status

_PROCESSOR_COLUMNS = (
    Column("name", "Processor"),
    Column("entries", "Entries behind", 0),
    Column("seconds", "Seconds", 0),
    Column("due", "Tasks due", 0),
    Column("failing", "Failing", 0),
    Column("parked", "Parked", 0),
)


@click.command()
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "json"], case_sensitive=False),
    default="table",
    show_default=True,
)
@store_options
def status(output_format: str) -> None:
    """Show the log, database, archive and each processor's lag. Exits with 1 if anything needs attention."""
    from seisledger.cli.stores import read_named_store
    from seisledger.processors.system import status_of
    from seisledger.projections.migrations import HEAD

    with read_named_store() as store:
        if store.revision != HEAD:
            raise Refusal("the store is of an older format; `seisledger serve` or `run` upgrades it")
        found = status_of(store)
    if output_format == "json":
        click.echo(json.dumps({"problems": found.problems, **_plain(found)}, indent=2))
    else:
        _print_status(found)
    sys.exit(1 if found.problems else 0)


def _plain(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        return {name: _plain(each) for name, each in value._asdict().items()}
    return list(map(_plain, value)) if isinstance(value, list) else value


def _print_status(found: "Status") -> None:
    def line(heading: str, *parts: object) -> None:
        click.echo(printable(f"{heading + ':':13}{', '.join(str(part) for part in parts if part)}"))

    line("Log", f"{found.position} entries", found.recorded_ns and f"the last at {iso(found.recorded_ns)}")
    line("Read models", f"{behind} entries behind" if (behind := found.read_models.entries) else "up to date")
    line("Database", found.database.role, _size(found.database.size_bytes))
    for each in found.database.standbys:
        lag = each.behind_bytes is not None and f"{_size(each.behind_bytes)} behind"
        line("Standby", each.name, each.is_synchronous and "synchronous", lag)
    for copy in found.archive:
        line(
            "Archive",
            copy.name,
            "FAULTY" if copy.fault else copy.free_bytes and f"{_size(copy.free_bytes)} free",
        )
    for member in found.running:
        line(
            "Running", f"{member.command} on {member.name}", member.version, f"since {iso(member.started_ns)}"
        )
    click.echo()
    rows = (each._asdict() | each.lag._asdict() for each in found.processors)
    print_rows(_PROCESSOR_COLUMNS, rows, "table", "No processor follows changes.")
    click.echo()
    click.echo("\n".join(printable(f"Problem: {text}") for text in found.problems) or "All is well.")


def _size(size_bytes: int) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.1f} MB"


@click.command("switch-over")
@click.option(
    "--to", "standby", metavar="URL", required=True, envvar="SEISLEDGER_STANDBY", help="The standby."
)
@click.option("--check", is_flag=True, help="Change nothing, and say whether it could be done.")
@click.option("--cancel", is_flag=True, help="Let the primary write again after a switch that was cut short.")
@click.option(
    "--wait",
    "wait_s",
    metavar="SECONDS",
    type=click.IntRange(1, 3600),
    default=60,
    show_default=True,
    help="For the standby to catch up, before giving up.",
)
@store_options
def switch_over(standby: str, check: bool, cancel: bool, wait_s: int) -> None:
    """Make a PostgreSQL standby the primary, with nothing lost. The former one can then no longer write.

    Name the primary with --database, and every copy of the archive with --archive. Use a superuser.
    """
    from seisledger.cli.stores import named_archive, named_place

    if not (primary := named_place()[1]):
        raise click.UsageError("name the primary with --database; an embedded store has no standby")
    if check and cancel:
        raise click.UsageError("give --check or --cancel, not both")
    from seisledger.projections.transfer.switching import switching

    with switching(primary, standby, named_archive(), wait_s, note) as switch:
        click.echo(switch.check() if check else switch.cancel() if cancel else switch.carry_out())


COMMANDS = (status, switch_over)
