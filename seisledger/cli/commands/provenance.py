"""The commands that show how results came about, what rests on something, and what changed."""

import json
import re
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from seisledger.cli.options import as_of_option, format_option, store_options, time_callback
from seisledger.cli.terminal import Column, note, print_rows, printable

if TYPE_CHECKING:
    from seisledger.projections.differences import Difference
    from seisledger.projections.store import Store

_DEPENDENT_COLUMNS = (
    Column("kind", "Kind"),
    Column("id", "Id"),
    Column("position", "Entry", 0),
    Column("status", "Status"),
    Column("through", "Through"),
    Column("summary", "What"),
)
_FIELD_COLUMNS = (
    Column("field", "Field"),
    Column("before", "Before"),
    Column("after", "After"),
    Column("change", "Change"),
)
_OBJECT_COLUMNS = (Column("kind", "Kind"), Column("id", "Id"), Column("what", "What"))
_MOMENT = re.compile(r"now|[0-9]+|[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][^/]*)?", re.IGNORECASE)


@click.command()
@click.argument("object_id", metavar="ID")
@click.option("--hypothesis", metavar="N", type=int, help="Of an event.  [default: the preferred one]")
@click.option("--depth", metavar="N", type=click.IntRange(0), help="Follow only so many steps.")
@click.option(
    "--bundle",
    metavar="FILE",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Read an evidence bundle instead of a store.",
)
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["text", "json", "prov"], case_sensitive=False),
    default="text",
    show_default=True,
    help="prov is W3C PROV-JSON.",
)
@as_of_option
@store_options
def explain(
    object_id: str,
    hypothesis: int | None,
    depth: int | None,
    bundle: Path | None,
    output_format: str,
    as_of: str | None,
) -> None:
    """Show how an event, detection or mask came about, down to the raw data."""
    from seisledger.projections.provenance.documents import as_json, as_prov
    from seisledger.projections.provenance.graph import provenance_of
    from seisledger.projections.provenance.text import as_text

    if bundle and as_of:
        raise click.UsageError("a bundle shows one moment, so it takes no --as-of")
    with _opened(bundle) as store:
        view = store.view(as_of)
        found = provenance_of(store.log, view, object_id, hypothesis, depth=depth, with_arrivals=not bundle)
    if output_format == "text":
        click.echo("\n".join(map(printable, as_text(found))))
    else:
        click.echo(json.dumps((as_json if output_format == "json" else as_prov)(found), indent=1))


def _opened(bundle: Path | None) -> AbstractContextManager["Store"]:
    from seisledger.cli.stores import open_store
    from seisledger.projections.excerpts import open_bundle

    if bundle is None:
        return open_store()
    note("This is what the bundle says; `seisledger verify` checks it.")
    return open_bundle(bundle)


@click.command()
@click.argument("object_id", metavar="ID")
@click.option(
    "--version", metavar="POSITION", type=click.IntRange(0), help="Only as it was at a log position."
)
@click.option(
    "--epoch", metavar="TIME", callback=time_callback, help="Only the metadata that cover a data time."
)
@click.option("--current", is_flag=True, help="Leave out results that have been replaced or withdrawn.")
@as_of_option
@format_option
@store_options
def dependents(
    object_id: str,
    version: int | None,
    epoch: int | None,
    current: bool,
    as_of: str | None,
    output_format: str,
) -> None:
    """List every result that rests on something, directly or through other results.

    ID names a mask, segment, detection, file, parameter set, station, channel or configuration, or is the
    number of a configuration version.
    """
    from seisledger.cli.stores import open_store
    from seisledger.projections.provenance.dependents import dependents_of
    from seisledger.projections.provenance.summaries import summary_of

    with open_store() as store:
        rows = (
            {
                "kind": each.version.kind,
                "id": each.version.object_id,
                "position": each.version.entry.position,
                "status": each.status,
                "through": None if each.is_direct else each.through.id,
                "summary": summary_of(each.version),
            }
            for each in dependents_of(store.log, store.view(as_of), object_id, version, epoch)
            if each.status == "current" or not current
        )
        print_rows(_DEPENDENT_COLUMNS, rows, output_format, "No result rests on it.")


@click.command()
@click.argument("before")
@click.argument("after", default="now")
@click.option("--id", "object_id", metavar="ID", help="Between moments, only this object.")
@click.option(
    "--kind", "kinds", metavar="KIND", multiple=True, help="Between moments, only event, mask and so on."
)
@click.option("--making", is_flag=True, help="Also compare inputs, parameters and versions.")
@format_option
@store_options
def diff(
    before: str, after: str, object_id: str | None, kinds: tuple[str, ...], making: bool, output_format: str
) -> None:
    """Compare two hypotheses or two moments, field by field.

    A hypothesis is EVENT/NUMBER, or EVENT for the preferred one. A moment is a log position, a time of
    recording, or now.
    """
    from seisledger.cli.stores import open_store
    from seisledger.projections.differences import hypothesis_differences
    from seisledger.projections.provenance.changes import KINDS, changes_between, solved_as

    with open_store() as store:
        if _MOMENT.fullmatch(before) and _MOMENT.fullmatch(after):
            first, second = (store.view(None if each.lower() == "now" else each) for each in (before, after))
            rows = (
                {"kind": change.kind, "id": change.object_id, "what": change.what} | fields
                for change in changes_between(first, second, kinds or KINDS, object_id, making)
                for fields in [_fields(each, output_format) for each in change.differences]
                or [{"after" if change.what == "added" else "before": change.summary}]
            )
            print_rows((*_OBJECT_COLUMNS, *_FIELD_COLUMNS), rows, output_format, "Nothing differs.")
            return
        if object_id or kinds:
            raise click.UsageError("--id and --kind go with two moments, not with hypotheses")
        view, earlier = store.view(), _hypothesis(before)
        later = (earlier[0], None) if after == "now" else _hypothesis(after)
        found = hypothesis_differences(
            solved_as(store, view, *earlier), solved_as(store, view, *later), making
        )
    print_rows(
        _FIELD_COLUMNS, (_fields(each, output_format) for each in found), output_format, "Nothing differs."
    )


def _hypothesis(text: str) -> tuple[str, int | None]:
    numbered = re.fullmatch(r"(.+)/([0-9]{0,9})", text)
    return (numbered[1], int(numbered[2]) if numbered[2] else None) if numbered else (text, None)


def _fields(difference: "Difference", output_format: str) -> dict[str, Any]:
    before, after = (
        difference[1:] if output_format == "json" else difference.shown(whole=output_format == "csv")
    )
    return {"field": difference.field, "before": before, "after": after, "change": difference.change}


COMMANDS = (explain, dependents, diff)
