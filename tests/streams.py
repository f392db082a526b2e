"""Waveforms as a stream delivers them: one miniSEED record at a time."""

from contextlib import closing, contextmanager

from pymseed import MS3Record, sourceid2nslc

from seisledger.commands.receiving import Packet
from seisledger.domain.time import SECOND
from seisledger.formats.items import Chunk
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.store import Store


class Clock:
    def __init__(self, now_ns):
        self.now_ns = now_ns

    def __call__(self):
        return self.now_ns


@contextmanager
def opened(folder, *clock):
    with closing(SqliteDatabase(folder / "ledger.sqlite")) as database:
        yield Store(database, folder / "archive", *clock)


def packets_of(content, record_bytes=512):
    """In the order in which they would be sent, each received a second after its last sample."""
    packets = []
    for first in range(0, len(content), record_bytes):
        raw = content[first : first + record_bytes]
        record = MS3Record.parse(raw)
        end_ns = record.starttime + round(record.samplecnt * SECOND / record.samprate)
        channel = ".".join(sourceid2nslc(record.sourceid))
        chunk = Chunk(channel, "miniseed", record.starttime, end_ns, record.samprate, raw)
        packets.append(Packet(raw, [chunk], end_ns + SECOND))
    return sorted(packets, key=lambda packet: packet.received_ns)
