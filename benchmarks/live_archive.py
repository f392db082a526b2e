"""Six hours of a 40 Hz channel written and read, as a file and as live packets."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from benchmarks.figures import Section, figure
from seisledger.commands.importing import Importer
from seisledger.commands.receiving import Packet, receive
from seisledger.domain.entries import Author
from seisledger.domain.time import HOUR, SECOND, Span
from seisledger.formats.cd11.chunks import FORMAT as CD11
from seisledger.formats.items import Chunk
from seisledger.formats.miniseed_stream import chunks_of
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.processors.waveforms import Samples
from seisledger.projections.store import Store
from seisledger.simulation.packets import miniseed
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from seisledger.simulation.streaming import cd11_frames

SECTION = Section(
    title="The archive",
    method="Six hours of one 40 Hz channel, written and read back, as a file and as live packets.",
    seconds=20,
)
AUTHOR = Author("benchmark", "archive")
# As many as a tenth of a second brings from 2,000 channels, or as a backlog is committed in.
_PACKETS_PER_COMMIT = {"live": 20, "backlog": 500}


@contextmanager
def new_store() -> Iterator[Store]:
    with tempfile.TemporaryDirectory() as folder, closing(SqliteDatabase(Path(folder, "log"))) as database:
        yield Store(database, Path(folder, "archive"))


def timed(measure: str, work: Callable[[], object]) -> None:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    wall_s, cpu_s = time.perf_counter() - wall, time.process_time() - cpu
    figure(measure, f"{wall_s:.2f} s ({cpu_s:.2f} s of CPU)", "under 1 s", wall_s < 1)


def write(store: Store, chunks: list[Chunk], per_commit: int) -> None:
    for first in range(0, len(chunks), per_commit):
        receive(store, AUTHOR, [Packet(c.content, [c], c.end_ns) for c in chunks[first : first + per_commit]])


def read(store: Store, station: str, span: Span) -> None:
    samples = Samples(store.view(), store.archive)
    (segments,) = samples.segments(station, span).values()
    (trace,) = samples.traces(segments, span)
    assert len(trace.samples) == 6 * 3600 * 40


def main() -> None:
    simulation = Simulation(Plan(stations=1))
    (site,), start_ns = simulation.sites, simulation.plan.start_ns
    span, channel = Span(start_ns, start_ns + 6 * HOUR), site.channels[0].id
    records = [record for block in simulation.blocks(site, span) for record in miniseed(block, 0)]
    subframes = [cd11_frames(simulation.blocks(site, part))[0][1][0] for part in span.windows(10 * SECOND)]
    streams = {
        "miniSEED records": [chunk for chunk in chunks_of(records) if isinstance(chunk, Chunk)],
        "CD-1.1 subframes": [Chunk(channel, CD11, *each.span, 40.0, each.encode()) for each in subframes],
    }
    with tempfile.NamedTemporaryFile() as file, new_store() as store:
        file.writelines(records)
        file.flush()
        importer = Importer(store, "benchmark")
        timed("a miniSEED file: written", partial(importer.import_file, Path(file.name), named=True))
        timed("a miniSEED file: read", partial(read, store, site.id, span))
    for name, chunks in streams.items():
        for per_commit in _PACKETS_PER_COMMIT.values():
            with new_store() as store:
                case = f"{len(chunks):,} {name}, {per_commit} a commit"
                timed(f"{case}: written", partial(write, store, chunks, per_commit))
                timed(f"{case}: read", partial(read, store, site.id, span))


if __name__ == "__main__":
    main()
