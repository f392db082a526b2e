"""CD-1.1 stations that send ten seconds at a time straight into a store."""

from seisledger.commands.receiving import Packet, receive
from seisledger.domain.entries import Author
from seisledger.domain.time import SECOND
from seisledger.formats.cd11.data import Subframe
from seisledger.formats.cd11.status import NO_FLAGS, Status
from seisledger.formats.items import Chunk


def packet(channel, start_ns, lag_s=2, flags=NO_FLAGS, samples=400):
    _, site, _, code = channel.split(".")
    status = Status(flags, None, 40).encode()
    subframe = Subframe(site, code, "", start_ns, 10_000, samples, bytes(4 * samples), status=status)
    content = subframe.encode()
    chunk = Chunk(channel, "cd11", *subframe.span, subframe.sample_rate_hz, content)
    return Packet(content, [chunk], chunk.end_ns + lag_s * SECOND)


def deliver(store, packets):
    receive(store, Author("processor:acquisition", "digitisers"), packets)
