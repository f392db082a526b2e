"""How fast events are found in a large store, through GraphQL.

    python -m benchmarks.search_speed [--days 365] [--store DIR]

With --store the store is kept, and used again by the next run.
"""

import argparse
import asyncio
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.catalogue import DAY, START, catalogue
from benchmarks.figures import Section, figure
from seisledger.api.context import Session
from seisledger.api.schema import schema
from seisledger.domain.access import Principal, Role, permissions_of, unrestricted
from seisledger.domain.time import HOUR, iso
from seisledger.projections.filters import EventFilter
from seisledger.projections.restricted import seen_by
from seisledger.projections.search import search
from seisledger.projections.store import Store

SECTION = Section(
    title="Searching for events",
    method="Made-up events, 2,000 a day, all issued in SEL3; those of the last day have 12 arrivals each. "
    "GraphQL in one process, without HTTP. The median of five, for staff and for an outsider.",
    seconds=800,
    remark="Nearly all of that time goes into building the store; `--store DIR` keeps it for the next run.",
)
_READERS = {
    "staff": unrestricted("user:inside"),
    "outsider": Principal("user:out", permissions_of([Role.EXTERNAL]), ("*",)),
}
_ROW = "id time latitude longitude depthKm magnitude magnitudeType"
_RESULT = f"{_ROW} preferred {{ associations {{ station phase timeResidualS }} }}"
_FILTERS = (
    "minMagnitude: 3",
    "minMagnitude: 5",
    "minMagnitude: 6.5",
    "minMagnitude: 4.5, order: NEWEST",
    "order: LARGEST",
    "minLatitude: -30, maxLatitude: -10, minLongitude: 175, maxLongitude: -175, minMagnitude: 3",
    "latitude: 38, longitude: 23, maxRadiusDeg: 1",
    "latitude: 90, longitude: 0, maxRadiusDeg: 10",
    'region: "SOUTHERN GREECE"',
    "minDepthKm: 300",
    'minMagnitude: 4, magnitudeType: "mb"',
    'bulletin: "SEL3", minMagnitude: 4',
)


def ask(store: Store, who: Principal, document: str) -> int:
    result = asyncio.run(schema().execute(document, context_value={"session": Session(store, who)}))
    assert result.data, result.errors
    return len(result.data["events"]["nodes"])


def lines(store: Store, who: Principal) -> int:
    """What a text listing reads."""
    return len([event.region for event in search(seen_by(who, store.view()), EventFilter(), limit=10_000)])


def report(
    name: str, target_ms: int, measure: Callable[[Principal], int], clock: Callable[[], float]
) -> None:
    medians = {}
    for reader, who in _READERS.items():
        times = []
        for _ in range(5):
            began, count = clock(), measure(who)
            times.append(1000 * (clock() - began))
        medians[reader] = statistics.median(times)
    measured = ", ".join(f"{reader} {ms:.0f} ms" for reader, ms in medians.items())
    figure(
        f"{count:,} events: {name}", measured, f"under {target_ms:,} ms", max(medians.values()) < target_ms
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=365)
    parser.add_argument("--store", type=Path)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    given = parser.parse_args()
    clock = time.process_time if given.cpu else time.perf_counter
    with (
        tempfile.TemporaryDirectory() as scratch,
        catalogue(given.store or Path(scratch), given.days) as store,
    ):
        figure("the store", f"{given.days:g} days, {store.log.head():,} log entries")
        for wanted in _FILTERS:
            report(
                f"`{wanted}`",
                50,
                partial(ask, store, document=f"{{ events({wanted}) {{ nodes {{ {_ROW} }} }} }}"),
                clock,
            )
        last = f'start: "{iso(START + round(given.days * DAY) - 6 * HOUR)}", first: 1000'
        document = f"{{ events({last}) {{ nodes {{ {_RESULT} }} }} }}"
        report("six hours, with arrivals", 1000, partial(ask, store, document=document), clock)
        report("summaries, as for FDSN text", 1000, partial(lines, store), clock)


if __name__ == "__main__":
    main()
