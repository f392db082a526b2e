"""What a channel's packets say over any span: when it has samples, and when a flag was raised."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from seisledger.domain.soh import BIT, Packet
from seisledger.domain.spans import gaps
from seisledger.domain.time import Span

_BY_START = attrgetter("first_ns", "last_ns", "raised")


class FlagInterval(NamedTuple):
    start_ns: int
    end_ns: int
    """First and last sample."""
    monitor: str
    raised: bool


def gaps_in(packets: Iterable[Packet], span: Span) -> list[Span]:
    """Within half a sample, a packet follows on from the one before, or from the span's edge."""
    covered = list[Span]()
    for packet in sorted(packets, key=_BY_START):
        slack_ns, end_ns = packet.period_ns // 2, packet.last_ns + packet.period_ns
        if 0 < span.end_ns - end_ns <= slack_ns:
            end_ns = span.end_ns
        if covered and packet.first_ns - covered[-1].end_ns <= slack_ns:
            covered[-1] = Span(covered[-1].start_ns, max(covered[-1].end_ns, end_ns))
        elif 0 < packet.first_ns - span.start_ns < packet.period_ns:
            covered.append(Span(span.start_ns, end_ns))
        else:
            covered.append(Span(packet.first_ns, end_ns))
    return gaps(covered, span)


def flag_intervals(packets: Sequence[Packet], tolerance_ns: int) -> list[FlagInterval]:
    """Packets that agree on a flag are merged while no more than the tolerance lies between their samples.

    A slow channel's packets also merge when no sample is missing between them.
    """
    runs = defaultdict[tuple[str, bool], list[Packet]](list)
    for run in _merged(sorted(packets, key=_BY_START), tolerance_ns):
        for flag, bit in BIT.items():
            if run.reported & bit:
                runs[flag, bool(run.raised & bit)].append(
                    Packet(run.first_ns, run.last_ns, run.period_ns, None)
                )
    return sorted(
        FlagInterval(run.first_ns, run.last_ns, flag, raised)
        for (flag, raised), own in runs.items()
        for run in _merged(own, tolerance_ns)
    )


def _merged(packets: Sequence[Packet], tolerance_ns: int) -> Iterator[Packet]:
    """Neighbours whose flags are all alike."""
    index = 0
    while index < len(packets):
        first, last_ns = packets[index], packets[index].last_ns
        reach_ns = max(tolerance_ns, first.period_ns * 3 // 2)
        while (index := index + 1) < len(packets):
            packet = packets[index]
            is_alike = packet.raised == first.raised and packet.reported == first.reported
            if not is_alike or packet.first_ns - last_ns > reach_ns:
                break
            last_ns = max(last_ns, packet.last_ns)
        yield Packet(first.first_ns, last_ns, first.period_ns, None, first.reported, first.raised)
