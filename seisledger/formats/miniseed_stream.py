"""miniSEED records that come one by one, each checked as a file's would be."""

from collections.abc import Sequence
from itertools import accumulate

from seisledger.domain.time import EARLIEST, LATEST, SECOND
from seisledger.formats.items import Chunk, Damage
from seisledger.formats.miniseed import FASTEST_HZ, FORMAT, MOST_SAMPLES_PER_BYTE, SLOWEST_HZ, TEXT_ENCODINGS
from seisledger.formats.miniseed_headers import Records, channels_of, find_records
from seisledger.formats.miniseed_samples import faults_in


def chunks_of(packets: Sequence[bytes]) -> list[Chunk | Damage | None]:
    """One for each packet; None for a record without a waveform. Many at once cost far less each."""
    content = b"".join(packets)
    records = find_records(content)
    rows = {place: row for row, place in enumerate(records[["offset", "length"]].tolist())}
    names, which = channels_of(content, records) if len(records) else ([], records["offset"])
    found: list[Chunk | Damage | None] = []
    for packet, stop in zip(packets, accumulate(map(len, packets)), strict=True):
        row = rows.get((stop - len(packet), len(packet)))
        if row is None:
            found.append(Damage(f"{len(packet)} bytes are not one miniSEED record"))
        else:
            found.append(_chunk(packet, names[which[row]], content, records[row : row + 1]))
    return found


def _chunk(packet: bytes, channel: str | None, content: bytes, record: Records) -> Chunk | Damage | None:
    _, length, start_ns, count, rate_hz, encoding = record[0].tolist()
    if encoding in TEXT_ENCODINGS or not rate_hz or not count:
        return None
    if channel is None:
        return Damage("a record names no station")
    if not SLOWEST_HZ <= rate_hz <= FASTEST_HZ or count > length * MOST_SAMPLES_PER_BYTE:
        return Damage(f"a record of {channel} states {count} samples at {rate_hz:g} Hz")
    end_ns = start_ns + round(count * SECOND / rate_hz)
    if start_ns < EARLIEST or end_ns >= LATEST:
        return Damage(f"the time of a record of {channel} is no date in the years 1700 to 2249")
    for cause in faults_in(content, record).values():
        return Damage(f"a record of {channel} is damaged: {cause}")
    return Chunk(channel, FORMAT, start_ns, end_ns, rate_hz, packet)


def whole_records_end(content: bytes) -> int:
    """Where the last whole record ends in the bytes of a file that is still being written."""
    records = find_records(content)
    ends = records["offset"] + records["length"]
    return int(ends[ends <= len(content)].max(initial=0))
