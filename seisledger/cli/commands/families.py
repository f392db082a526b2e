"""The commands that compare events' waveforms."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import click

from seisledger.cli.event_options import event_options, ids_of
from seisledger.cli.options import format_option, store_options
from seisledger.cli.studies import overrides_option, run_study
from seisledger.cli.terminal import Column, Row, note, print_rows
from seisledger.domain.time import iso

if TYPE_CHECKING:
    from seisledger.domain.studies import Overrides
    from seisledger.processors.correlation.likeness import Families, Member, Pair
    from seisledger.projections.filters import EventFilter

_EVENT_COLUMNS = (
    Column("event_id"),
    Column("name", "Event"),
    Column("time", "Origin time"),
    Column("magnitude", "Mag", 1),
)
_SIMILAR_COLUMNS = (
    *_EVENT_COLUMNS,
    Column("correlation", "Corr", 2),
    Column("stations", "Sta", 0),
    Column("distance_km", "Apart km", 1),
)
_FAMILY_COLUMNS = *_EVENT_COLUMNS, Column("family", "Family", 0)
_PAIR_COLUMNS = (
    Column("event_1", "Event"),
    Column("event_2", "Other"),
    Column("station", "Station"),
    Column("correlation", "Corr", 3),
)
_TREE_WIDTH = 41

_stations_option = click.option(
    "--by-station", is_flag=True, help="List each pair's correlation at each station."
)


@click.command()
@click.argument("event_id", metavar="EVENT")
@click.option("--bulletin", metavar="NAME", help="Search its events, not ours.")
@_stations_option
@overrides_option
@format_option
@store_options
def similar(
    event_id: str, bulletin: str | None, by_station: bool, overrides: "Overrides", output_format: str
) -> None:
    """Rank the events near one by how alike their waveforms are."""
    from seisledger.cli.stores import open_store
    from seisledger.processors.correlation.likeness import SIMILAR, Similar, SimilarRequest

    with open_store() as store:
        result = run_study(store, SIMILAR, SimilarRequest(event_id, bulletin), overrides).result_as(Similar)
    if by_station:
        return print_rows(_PAIR_COLUMNS, _pair_rows(result.pairs, result.events), output_format, "No pairs.")
    rows = (
        {
            **_row(event),
            "correlation": p.correlation,
            "stations": len(p.stations),
            "distance_km": p.distance_km,
        }
        for event, p in zip(result.events, result.pairs, strict=True)
    )
    return print_rows(_SIMILAR_COLUMNS, rows, output_format, "No event near it has waveforms in common.")


@click.command()
@click.argument("event_ids", metavar="[EVENT]...", nargs=-1)
@event_options
@_stations_option
@overrides_option
@format_option
@store_options
def families(
    event_ids: tuple[str, ...],
    wanted: "EventFilter",
    by_station: bool,
    overrides: "Overrides",
    output_format: str,
) -> None:
    """Cluster events by their waveforms, and draw the dendrogram."""
    from seisledger.cli.stores import open_store
    from seisledger.processors.correlation.likeness import FAMILIES, MOST_CLUSTERED, Families, FamiliesRequest

    with open_store() as store:
        request = FamiliesRequest(
            event_ids or ids_of(store.view(), wanted, MOST_CLUSTERED + 1), wanted.bulletin
        )
        result = run_study(store, FAMILIES, request, overrides).result_as(Families)
    if result.left_out:
        note(f"Left out, for want of waveforms above the noise: {', '.join(result.left_out)}")
    if by_station:
        nothing = "No pairs are kept; `similar --by-station` gives one event's."
        return print_rows(_PAIR_COLUMNS, _pair_rows(result.pairs, result.events), output_format, nothing)
    rows = [{**_row(event), "tree": line} for event, line in zip(result.events, _tree(result), strict=True)]
    axis = Column("tree", f"{'1':<{_TREE_WIDTH // 2 - 1}}0.5{'correlation 0':>{_TREE_WIDTH // 2 - 1}}")
    return print_rows((*_FAMILY_COLUMNS, *[axis] * (output_format == "table")), rows, output_format, "")


def _row(event: "Member") -> Row:
    named = {name: getattr(event, name) for name in ("event_id", "name", "magnitude", "family")}
    return named | {"time": iso(event.time_ns)}


def _pair_rows(pairs: Iterable["Pair"], events: Iterable["Member"]) -> Iterator[Row]:
    names = {event.event_id: event.name for event in events}
    for pair in pairs:
        one, other = (names.get(key, key) for key in (pair.event_id, pair.other_id))
        for station, correlation in pair.stations.items():
            yield {"event_1": one, "event_2": other, "station": station, "correlation": correlation}


def _tree(result: "Families") -> list[str]:
    """A branch runs along the row of its first event, and the other joins it from below."""
    lines = [[" "] * _TREE_WIDTH for _ in result.events]
    ends = {leaf: (leaf, 0) for leaf in range(len(lines))}
    for name, branch in enumerate(result.branches, len(lines)):
        (top, top_end), (bottom, bottom_end) = sorted((ends.pop(branch.left), ends.pop(branch.right)))
        column = round(min(max(1 - branch.correlation, 0), 1) * (_TREE_WIDTH - 1))
        column = max(column, top_end, bottom_end)
        for row, end in ((top, top_end), (bottom, bottom_end)):
            lines[row][end:column] = [mark if mark != " " else "-" for mark in lines[row][end:column]]
        for row in range(top, bottom + 1):
            lines[row][column] = "+" if row in (top, bottom) or lines[row][column] == "+" else "|"
        ends[name] = top, column
    return ["".join(line) for line in lines]


COMMANDS = (similar, families)
