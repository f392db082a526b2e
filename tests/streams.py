"""Waveforms as a stream delivers them: one miniSEED record at a time."""

from pymseed import MS3Record, sourceid2nslc

from seisledger.commands.receiving import Packet
from seisledger.domain.time import SECOND
from seisledger.formats.items import Chunk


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
