"""The bulletins that a command line names, and showing how two differ."""

import json
import os
import re
from pathlib import Path
from typing import Any

import click

from seisledger.cli.stores import named_place
from seisledger.cli.terminal import Column, Row, note, print_rows
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.time import Span, iso
from seisledger.formats.bulletin_files import read_bulletin
from seisledger.infrastructure.places import LEDGER
from seisledger.projections.bulletins import Bulletin, bulletin_of
from seisledger.projections.read_only import read_store
from seisledger.science.comparison import SHIFTS, Comparison, Pair

_MOMENT = re.compile(r"(?:^|@)(now|[0-9][0-9TZtz:.+ -]*)\Z")
_SHIFT_COLUMNS = tuple(
    Column(name, heading, 2)
    for name, heading in zip(SHIFTS, ("Time s", "Moved km", "Depth km", "Mag shift"), strict=True)
)
_VALUES = ("latitude", "longitude", "depth_km", "magnitude", "magnitude_type")
_COLUMNS = (
    Column("status", "Status"),
    Column("time", "Origin time"),
    Column("event_id_a", "Event in A"),
    Column("event_id_b", "Event in B"),
    Column("magnitude", "Mag", 1),
    *_SHIFT_COLUMNS,
    *(Column(f"{name}_{side}") for side in "ab" for name in ("time", *_VALUES)),
)


def named_bulletin(text: str, span: Span) -> Bulletin:
    """A file, or `[STORE][#STAGE][@MOMENT]`. Without a store, a stage or a moment needs no mark."""
    # Unlike Path's, these tests take a name that is too long for one that does not exist.
    exists, is_folder = os.path.exists, os.path.isdir
    if exists(text) and not is_folder(text):
        return Bulletin(read_bulletin(Path(text)), is_stored=False)
    place, stage, moment = text, None, None
    if not exists(text):
        if found := _MOMENT.search(text):
            place, moment = text[: found.start()], None if found[1] == "now" else found[1]
        if not exists(place) and "#" in place.rpartition("/")[2]:
            place, _, stage = place.rpartition("#")
    folder, url = named_place()
    if place.startswith(("postgres://", "postgresql://")):
        url = place
    elif is_folder(place):
        # The one that --store names keeps its --database.
        folder, url = Path(place), url if Path(place).resolve() == folder.resolve() else None
    elif place and (stage or exists(place) or "/" in place or not (url or (folder / LEDGER).is_file())):
        raise Refusal(
            f"{place} is not a store's folder" if exists(place) else f"there is no file or store {place}"
        )
    elif place:
        try:
            return _stored(folder, url, place, moment, span)
        except NotFound as error:
            raise Refusal(f"there is no file or store {place}, and {error}") from None
    return _stored(folder, url, stage, moment, span)


def _stored(folder: Path, url: str | None, stage: str | None, moment: str | None, span: Span) -> Bulletin:
    with read_store(folder, url) as store:
        return bulletin_of(store, store.view(moment), stage, span)


def print_comparison(comparison: Comparison, output_format: str) -> None:
    rows = list(map(_row, comparison.pairs))
    spreads = {name: spread for name in SHIFTS if (spread := comparison.spread(name))}
    if output_format == "json":
        shifts = {name: spread._asdict() for name, spread in spreads.items()}
        events = [{column.name: row.get(column.name) for column in _COLUMNS} for row in rows]
        document = {
            "identical": comparison.identical,
            **comparison.counts,
            "shifts": shifts,
            "events": events,
        }
        click.echo(json.dumps(document, indent=2))
    elif output_format == "csv":
        print_rows(_COLUMNS, rows, "csv", "")
        note(f"Bulletins {comparison}." if comparison.identical else f"{comparison}.")
    elif comparison.identical:
        click.echo(f"Bulletins {comparison}.")
    else:
        print_rows(_COLUMNS, (row for row in rows if row["status"] != "same"), "table", "")
        click.echo(f"\n{comparison}.")
        if comparison.counts["shifted"]:
            summary = (
                {"of": kind} | {name: getattr(spread, kind) for name, spread in spreads.items()}
                for kind in ("median", "largest")
            )
            print_rows((Column("of", "B minus A"), *_SHIFT_COLUMNS), summary, "table", "")


def _row(pair: Pair) -> Row:
    row: dict[str, Any] = {
        "status": pair.status,
        "time": iso(pair.event.time_ns),
        "magnitude": pair.event.magnitude,
    }
    row |= {name: getattr(pair, name) for name in SHIFTS}
    for side, event in (("a", pair.a), ("b", pair.b)):
        if event:
            row |= {f"event_id_{side}": event.id, f"time_{side}": iso(event.time_ns)}
            row |= {f"{name}_{side}": getattr(event, name) for name in _VALUES}
    return {name: round(value, 6) if isinstance(value, float) else value for name, value in row.items()}
