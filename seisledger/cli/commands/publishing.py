"""The commands on bulletins and their issues."""

import json
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from seisledger.cli.commands.proof import key_option
from seisledger.cli.options import as_of_option, format_option, span_options, store_options, time_callback
from seisledger.cli.terminal import Column, Row, note, print_rows, printable
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.time import Span, iso

if TYPE_CHECKING:
    from seisledger.domain.issues import IssueRecord

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_BULLETIN_COLUMNS = (
    Column("name", "Bulletin"),
    Column("kind", "Kind"),
    Column("released", "Released"),
    Column("events", "Events", 0),
)
_ISSUE_COLUMNS = (
    Column("issue_id", "Issue"),
    Column("bulletin"),
    Column("start", "Start"),
    Column("end", "End"),
    Column("revision", "Revision", 0),
    Column("events", "Events", 0),
    Column("issued", "Issued"),
)


def _row(record: "IssueRecord") -> Row:
    contents = record.contents
    times = {name: iso(getattr(contents, f"{name}_ns")) for name in ("start", "end", "issued")}
    counts = {"revision": contents.revision, "events": len(contents.lines)}
    return {"issue_id": record.id, "bulletin": contents.bulletin} | times | counts


@click.group()
def bulletin() -> None:
    """Issued and imported bulletins. `events --bulletin NAME` lists one's events."""


@bulletin.command("list")
@as_of_option
@format_option
@store_options
def list_(as_of: str | None, output_format: str) -> None:
    """List the bulletins, ours and third parties'."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.filters import EventFilter
    from seisledger.projections.search import count
    from seisledger.projections.shelves import bulletins_in

    with open_store() as store:
        view = store.view(as_of)
        rows = (
            s._asdict() | {"events": count(view, EventFilter(bulletin=s.name))} for s in bulletins_in(view)
        )
        print_rows(_BULLETIN_COLUMNS, rows, output_format, "No bulletins.")


@bulletin.command()
@click.argument("name", metavar="[BULLETIN]", required=False)
@span_options
@as_of_option
@format_option
@store_options
def issues(
    name: str | None, start: int | None, end: int | None, as_of: str | None, output_format: str
) -> None:
    """List what has been issued."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.issuing import issues_of
    from seisledger.projections.subjects.bulletins import ISSUES

    with open_store() as store:
        records = store.view(as_of).each(ISSUES, *issues_of(name, start, end))
        print_rows(_ISSUE_COLUMNS, map(_row, records), output_format, "No issues.")


@bulletin.command()
@click.argument("name", metavar="BULLETIN")
@click.argument("start", callback=time_callback)
@click.argument("end", required=False, callback=time_callback)
@click.option("--reason")
@key_option
@format_option
@store_options
def publish(
    name: str, start: int, end: int | None, reason: str | None, key_file: Path | None, output_format: str
) -> None:
    """Issue or revise the period that holds START, or all up to END, whether or not they are due."""
    from seisledger.cli.stores import local_user, open_store
    from seisledger.commands import publishing
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author
    from seisledger.infrastructure.signing import signing_key
    from seisledger.projections.subjects.bulletins import ISSUES

    span, key = Span(start, start + 1 if end is None else end), signing_key(key_file) if key_file else None
    with open_store() as store:
        command = partial(publishing.publish, bulletin=name, span=span, reason=reason, key=key)
        issued = execute(store, Author(local_user(), "bulletin publish"), command)
        found = store.view().find(ISSUES, issued)
        print_rows(
            _ISSUE_COLUMNS, (_row(found[each]) for each in issued), output_format, "Nothing new to issue."
        )


@bulletin.command()
@click.argument("issue_id", metavar="ISSUE")
@click.option("--revision", type=click.IntRange(1, 2**31 - 1), help="[default: the last]")
@store_options
def fetch(issue_id: str, revision: int | None) -> None:
    """Print an issue with its signature."""
    from seisledger.cli.stores import open_store
    from seisledger.formats.issue_file import file_of
    from seisledger.projections.issuing import revision_of

    with open_store() as store:
        if not (stored := revision_of(store.view(), issue_id, revision)):
            raise NotFound(f"there is no such issue or revision of {issue_id}; see `bulletin issues`")
        click.echo(json.dumps(file_of(stored.record), indent=1))


@bulletin.command()
@click.argument("file", type=_FILE)
@click.option(
    "--public-key", "public_keys", metavar="FILE", type=_FILE, multiple=True, help="A key that you trust."
)
@store_options
def verify(file: Path, public_keys: tuple[Path, ...]) -> None:
    """Check a fetched issue's signature, and list its events. It needs no store."""
    from seisledger.domain.issues import SIGNED_AS
    from seisledger.formats.issue_file import read_issue
    from seisledger.infrastructure.signing import Signature, read_public_key

    issue = read_issue(file)
    signature, contents = Signature(issue.public_key, issue.signature), issue.contents
    if not signature.holds_for(SIGNED_AS, issue.signed):
        raise Refusal(f"{file} does not match its signature: it has been altered")
    if public_keys and issue.public_key not in map(read_public_key, public_keys):
        raise Refusal(f"{file} was signed with key {signature.fingerprint}, which is not one that you trust")
    period = f"{iso(contents.start_ns)} to {iso(contents.end_ns)}"
    click.echo(
        printable(
            f"ok  {contents.bulletin}, {period}, revision {contents.revision}, key {signature.fingerprint}"
        )
    )
    for line in contents.lines:
        origin, sizes = line.origin, (f"{kind} {value:.1f}" for kind, value in line.magnitudes[:1])
        place = f"{origin.latitude:.3f} {origin.longitude:.3f} {origin.depth_km:.1f} km"
        click.echo(printable("  ".join((line.event_id, iso(origin.time_ns), place, *sizes, line.mode))))
    if not public_keys:
        sys.stdout.flush()
        note("Anybody can sign. Compare that key with the issuer's, or give theirs with --public-key.")


COMMANDS = (bulletin,)
