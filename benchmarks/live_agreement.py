"""Real recordings replayed record by record: how well the live edge agrees with the final results, and
whether those equal `run` on the files. Name data sets to replay others, such as array-grf-1991."""

import asyncio
import sys
import tempfile
from contextlib import closing
from itertools import groupby
from pathlib import Path

from benchmarks.accuracy_waveforms import inputs_of
from benchmarks.figures import Section, figure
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
from tests.small_network import without_ids

SECTION = Section(
    title="Live results against final ones",
    method="Real recordings are replayed record by record. Detections made on the newest samples are "
    "compared with the final ones, and the final listings with those of `run` on the files.",
    seconds=120,
)
SETS = ("regional-germany-ml", "local-corinth-2010", "regional-dprk-2017")
_TOGETHER_NS = 2 * SECOND


def packets_in(path: Path) -> list[Packet]:
    content = path.read_bytes()
    places = find_records(content)[["offset", "length"]].tolist()
    chunks = chunks_of([content[offset : offset + length] for offset, length in places])
    return [Packet(c.content, [c], c.end_ns + SECOND) for c in chunks if isinstance(c, Chunk)]


def replay(folder: Path, packets: list[Packet]) -> str:
    """Says what became of the live detections."""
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
    return (
        f"{len(early)} live and {len(final)} final; "
        f"{same} unchanged, {near - same} revised, {len(early) - near} withdrawn"
    )


def listings(store: Path) -> list[Rows]:
    kinds = "events", "detections", "masks"
    return [without_ids(seisledger(store, kind, "--format", "csv").rows) for kind in kinds]


def main() -> None:
    for name in sys.argv[1:] or SETS:
        inputs = inputs_of(DATA / "waveforms" / name)
        waveforms = [p for p in inputs if isinstance(p, Path) and p.name.endswith((".mseed", "waveforms"))]
        files = [file for path in waveforms for file in (sorted(path.rglob("*.mseed")) or [path])]
        with tempfile.TemporaryDirectory() as scratch:
            batch, live = Path(scratch, "batch"), Path(scratch, "live")
            seisledger(batch, "run", *inputs)
            seisledger(live, "run", *(each for each in inputs if each not in waveforms))
            figure(f"{name}: detections", replay(live, [p for file in files for p in packets_in(file)]))
            same = listings(batch) == listings(live)
            figure(f"{name}: final results equal `run`'s", "yes" if same else "no", "yes", same)


if __name__ == "__main__":
    main()
