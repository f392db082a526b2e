"""The load at which the single log is the limit, and the bytes stored for a channel and day.

python -m benchmarks.log_limit [--channels 240] [--frames 90] [--database URL]
"""

import argparse
import os
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from sqlalchemy import create_engine, make_url

from benchmarks.figures import Section, figure
from benchmarks.running import seisledger
from seisledger.commands.receiving import Packet, receive
from seisledger.domain.entries import Author
from seisledger.domain.time import SECOND, Span
from seisledger.formats.cd11.chunks import FORMAT as CD11
from seisledger.formats.items import Chunk
from seisledger.infrastructure.places import ARCHIVE, open_database
from seisledger.projections.store import Store
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from seisledger.simulation.streaming import cd11_frames

SECTION = Section(
    title="Storage, and the limit of one log",
    method="Simulated channels at 40 Hz. Streams are CD-1.1 subframes of 10 s, committed 500 at a time, "
    "with one log entry each. The log's own rate is that of sealing and appending those same "
    "entries again, from one process; intake also archives the packets and brings the read models "
    "up to date. Files are Steim-2 miniSEED, and their figures include masks, detections and "
    "events. Sizes are scaled to a day, and leave out an empty store's and PostgreSQL's write-ahead"
    " log. PostgreSQL runs on the same cores.",
    seconds=40,
    remark="Entries form one hash chain, so appends take turns and more workers do not raise these rates. "
    "Leave half of the limit free, to catch up after an outage. Packets of 1 s, as SeedLink sends "
    "at high sample rates, divide it by ten.\n\n"
    "The plan past the limit, in order of effort: (1) have stations send longer packets, or take "
    "bulk data as files, which cost one entry for up to an hour; (2) give each sub-network a store "
    "of its own, and import its detections into a central one that associates; (3) log one entry "
    "for all packets of a commit, which already share an archive object; (4) keep one chain for "
    "each group of stations, with their heads entered in the main chain. The first two work today. "
    "The last two are not built.",
)
AUTHOR = Author("benchmark", "log limit")
FRAME_S, PER_COMMIT, DAY_S = 10, 500, 86_400
TARGET_CHANNELS = 2000


@contextmanager
def new_database(server: str) -> Iterator[str]:
    url, name = make_url(server), f"seisledger_benchmark_{uuid.uuid4().hex}"
    engine = create_engine(url.set(drivername="postgresql+psycopg"), isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield url.set(database=name).render_as_string(hide_password=False)
        finally:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    engine.dispose()


@contextmanager
def new_store(server: str | None) -> Iterator[tuple[Store, Path]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        new_database(server) if server else nullcontext() as url,
        open_database(Path(folder), url) as database,
    ):
        yield Store(database, Path(folder, ARCHIVE)), Path(folder)


def database_bytes(store: Store) -> int:
    query = "SELECT pg_database_size(current_database())"
    if store.database.engine.name == "sqlite":
        query = "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()"
    with store.database.engine.connect() as connection:
        return connection.exec_driver_sql(query).scalar_one()


def bytes_in(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def packets_of(channels: int, frames: int) -> list[Packet]:
    simulation, packets = Simulation(Plan(stations=channels // 3)), []
    start_ns = simulation.plan.start_ns
    for span in Span(start_ns, start_ns + frames * FRAME_S * SECOND).windows(FRAME_S * SECOND):
        for site in simulation.sites:
            ((_, subframes),) = cd11_frames(simulation.blocks(site, span))
            for channel, each in zip(site.channels, subframes, strict=True):
                chunk = Chunk(channel.id, CD11, *each.span, 40.0, each.encode())
                packets.append(Packet(chunk.content, [chunk], span.end_ns))
    return packets


def streams(name: str, server: str | None, packets: list[Packet]) -> None:
    days = len(packets) * FRAME_S / DAY_S
    with new_store(server) as (store, folder), new_store(server) as (bare, _):
        empty, began = database_bytes(store), time.perf_counter()
        for first in range(0, len(packets), PER_COMMIT):
            receive(store, AUTHOR, packets[first : first + PER_COMMIT])
        store.view()
        intake_s, entries = time.perf_counter() - began, store.log.head()
        events = [entry.event for entry in store.log.read(0, entries)]
        began = time.perf_counter()
        for first in range(0, entries, PER_COMMIT):
            bare.log.append(events[first : first + PER_COMMIT], AUTHOR)
        append_s = time.perf_counter() - began
        stored, archived = database_bytes(store) - empty, bytes_in(folder / ARCHIVE)
    per_channel_s = entries / (days * DAY_S)
    for what, seconds in (("the log alone", append_s), ("intake with read models", intake_s)):
        channels = entries / seconds / per_channel_s
        figure(
            f"{name}: {what}",
            f"{entries / seconds:,.0f} entries a second; at {per_channel_s:.2f} for a channel and second, "
            f"full at {round(channels, -2):,.0f} channels",
            f"{TARGET_CHANNELS:,} channels",
            channels > TARGET_CHANNELS,
        )
    figure(
        f"{name}: a channel-day of stream",
        f"{archived / days / 1e6:.1f} MB of archive and {stored / days / 1e6:.1f} MB of database",
        peer=f"the packets alone: {sum(len(packet.content) for packet in packets) / days / 1e6:.1f} MB",
    )


def files(stations: int = 8, hours: int = 6) -> None:
    with new_store(None) as (store, folder), tempfile.TemporaryDirectory() as made:
        seisledger(folder, "simulate", "--out", made, f"--stations={stations}", f"--duration=PT{hours}H")
        seisledger(folder, "import", f"{made}/stations.xml")
        before = database_bytes(store), bytes_in(folder / ARCHIVE)
        seisledger(folder, "run", f"{made}/waveforms")
        stored, archived = database_bytes(store) - before[0], bytes_in(folder / ARCHIVE) - before[1]
        days = 3 * stations * hours / 24
        figure(
            "SQLite: a channel-day from files",
            f"{archived / days / 1e6:.1f} MB of archive and {stored / days / 1e6:.2f} MB of database",
            peer=f"the files alone: {bytes_in(Path(made, 'waveforms')) / days / 1e6:.1f} MB",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=240)
    parser.add_argument("--frames", type=int, default=90)
    parser.add_argument(
        "--database",
        default=os.environ.get("SEISLEDGER_TEST_POSTGRES"),
        help="a PostgreSQL server on which databases may be created (default: SEISLEDGER_TEST_POSTGRES)",
    )
    options = parser.parse_args()
    packets = packets_of(options.channels, options.frames)
    streams("SQLite", None, packets)
    if options.database:
        streams("PostgreSQL", options.database, packets)
    else:
        figure("PostgreSQL", "not measured: no server was named")
    files()


if __name__ == "__main__":
    main()
