"""Real recordings replayed record by record: how well the live edge agrees with the final results, and
whether those equal `run` on the files. Name data sets to replay only those."""

import asyncio
import sys
import tempfile
from contextlib import closing
from itertools import groupby
from pathlib import Path

from benchmarks.accuracy_waveforms import inputs_of
from benchmarks.running import DATA, Rows, seisledger
from seisledger.commands.receiving import Packet, receive
from seisledger.domain.entries import Author
from seisledger.domain.time import SECOND
from seisledger.formats.items import Chunk
from seisledger.formats.miniseed_headers import find_records
from seisledger.formats.miniseed_stream import chunks_of
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.processors.edge.search import ArraySearch, StationSearch
from seisledger.processors.edge.watch import Watch
from seisledger.processors.pipeline import Pipeline
from seisledger.processors.rounds import Round
from seisledger.processors.steps import step_named
from seisledger.projections.models import DETECTIONS
from seisledger.projections.store import Store

SETS = (
    "regional-germany-ml",
    "local-corinth-2010",
    "regional-dprk-2017",
    "array-ilar-2017",
    "array-grf-1991",
)
_TOGETHER_NS = 2 * SECOND


def packets_in(path: Path) -> list[Packet]:
    content = path.read_bytes()
    places = find_records(content)[["offset", "length"]].tolist()
    chunks = chunks_of([content[offset : offset + length] for offset, length in places])
    return [Packet(c.content, [c], c.end_ns + SECOND) for c in chunks if isinstance(c, Chunk)]


def replay(folder: Path, packets: list[Packet]) -> str:
    """Returns the table's cells on detections."""
    with closing(SqliteDatabase(folder / "ledger.sqlite")) as database:
        store = Store(database, folder / "archive")
        watches, since = [Watch(store, StationSearch), Watch(store, ArraySearch)], 0
        packets.sort(key=lambda packet: packet.received_ns)
        for _, together in groupby(packets, key=lambda packet: packet.received_ns // _TOGETHER_NS):
            receive(store, Author("benchmark", "replay"), list(together))
            for name in ("array-layout", "scale"):
                step_named(name).run(Round(name, store, store.view(), since, lambda *_: None))
            since = store.view().position
            for watch in watches:
                watch.advance()
        early = {record.id: record.pick for record in store.view().each(DETECTIONS)}
        asyncio.run(Pipeline(store).run_until_idle())
        final = {
            r.id: r.pick for r in store.view().each(DETECTIONS) if not r.rejection and r.step != "second-look"
        }
    same = sum(final.get(key) == pick for key, pick in early.items())
    near = sum(
        any(p.station == pick.station and abs(p.time_ns - pick.time_ns) < SECOND // 2 for p in final.values())
        for pick in early.values()
    )
    return f"{len(final)} | {len(early)} | {same} | {near - same} | {len(early) - near}"


def listings(store: Path) -> list[Rows]:
    """An event's id follows from the first detection known when it was formed."""
    return [
        [row | {"event_id": ""} for row in seisledger(store, kind, "--format", "csv").rows]
        for kind in ("events", "detections", "masks")
    ]


def main() -> None:
    print(
        "| Data set | Final detections | Live | Unchanged | Revised | Withdrawn | Final results equal `run` |"
    )
    print("|---|---|---|---|---|---|---|")
    for name in sys.argv[1:] or SETS:
        inputs = inputs_of(DATA / "waveforms" / name)
        waveforms = [p for p in inputs if isinstance(p, Path) and p.name.endswith((".mseed", "waveforms"))]
        files = [file for path in waveforms for file in (sorted(path.rglob("*.mseed")) or [path])]
        with tempfile.TemporaryDirectory() as scratch:
            batch, live = Path(scratch, "batch"), Path(scratch, "live")
            seisledger(batch, "run", *inputs)
            seisledger(live, "run", *(each for each in inputs if each not in waveforms))
            cells = replay(live, [packet for file in files for packet in packets_in(file)])
            print(
                f"| {name} | {cells} | {'yes' if listings(batch) == listings(live) else 'NO'} |", flush=True
            )


if __name__ == "__main__":
    main()
