"""The packets in a stored segment, with what their headers say of the station's health."""

from functools import lru_cache

from seisledger.domain.soh import BIT, Packet
from seisledger.domain.time import SECOND
from seisledger.domain.waveforms import SegmentRecord
from seisledger.formats import miniseed
from seisledger.formats.cd11 import chunks
from seisledger.formats.cd11.status import StatusFlag, decode_status
from seisledger.formats.miniseed_flags import flags_in, may_be_flagged
from seisledger.formats.miniseed_headers import find_records

_MINISEED_BITS = {
    "calibration": BIT["ENV_CALIBRATION_UNDERWAY"],
    "clipped": BIT["ENV_CLIPPED"],
    "timing": BIT["ENV_CLOCK_DIFFERENTIAL_TOO_LARGE"],
}
_MINISEED_REPORTS, _CD11_REPORTS = sum(_MINISEED_BITS.values()), sum(BIT.values())


def whole(segment: SegmentRecord, received_ns: int | None, reported: int = 0) -> Packet:
    """The segment as one packet, without reading it."""
    period_ns = round(SECOND / segment.sample_rate_hz)
    last_ns = max(segment.end_ns - period_ns, segment.start_ns)
    return Packet(segment.start_ns, last_ns, period_ns, received_ns, reported)


def packets_in(segment: SegmentRecord, content: bytes, received_ns: int | None) -> list[Packet]:
    if segment.format == chunks.FORMAT:
        return _subframes(content, received_ns)
    if segment.format != miniseed.FORMAT:
        return [whole(segment, received_ns)]
    # What comes in a stream is one record.
    if segment.received_ns is not None and not may_be_flagged(content):
        return [whole(segment, received_ns, _MINISEED_REPORTS)]
    return _records(content, received_ns)


def _subframes(content: bytes, received_ns: int | None) -> list[Packet]:
    packets = []
    for subframe in chunks.subframes_in(content):
        (start_ns, end_ns), period_ns = subframe.span, round(SECOND / subframe.sample_rate_hz)
        times = start_ns, max(end_ns - period_ns, start_ns), period_ns, received_ns
        if status := decode_status(subframe.status):
            packets.append(Packet(*times, _CD11_REPORTS, _bits(status.flags), status.clock_difference_us))
        else:
            packets.append(Packet(*times))
    return packets


@lru_cache(maxsize=1024)
def _bits(flags: StatusFlag) -> int:
    return sum(BIT[f"ENV_{flag.name}"] for flag in flags)


def _records(content: bytes, received_ns: int | None) -> list[Packet]:
    raised: dict[int, int] = {}
    for kind, span, record in flags_in(content):
        if span == record:
            raised[record.start_ns] = raised.get(record.start_ns, 0) | _MINISEED_BITS[kind]
    records = find_records(content)
    return [
        Packet(
            start_ns,
            start_ns + round((count - 1) * SECOND / rate_hz),
            round(SECOND / rate_hz),
            received_ns,
            _MINISEED_REPORTS,
            raised.get(start_ns, 0),
        )
        for _, _, start_ns, count, rate_hz, _ in records[
            (records["rate_hz"] > 0) & (records["count"] > 0)
        ].tolist()
    ]
