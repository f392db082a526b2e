"""Subframes as the archive holds them: one channel's, as received, end to end."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seisledger.domain.time import LATEST, SECOND, Span
from seisledger.formats.cd11.data import Subframe, decode_subframe, places_in, subframe_places
from seisledger.formats.cd11.fields import BadFrame
from seisledger.formats.cd11.frames import DATA_TYPES, Frame
from seisledger.formats.cd11.status import MASKED_AS, Status, decode_status
from seisledger.formats.codes import channel_id
from seisledger.formats.items import BadFile, Chunk
from seisledger.formats.miniseed_flags import Flag
from seisledger.science.traces import Trace

FORMAT = "cd11"
SLOWEST_HZ, FASTEST_HZ = 0.001, 1e6


class Part(NamedTuple):
    chunk: Chunk
    subframe: Subframe


def parts_in(frame: Frame, network: str = "") -> tuple[list[Part], list[BadFrame]]:
    """The subframes that hold samples, and what is wrong with any others."""
    try:
        places = subframe_places(frame.payload) if frame.type in DATA_TYPES else []
    except BadFrame as fault:
        return [], [fault]
    sound, faults = [], []
    for start, stop in places:
        content = frame.payload[start:stop]
        try:
            if (subframe := decode_subframe(content)).sample_count:
                _check(subframe)
                sound.append((subframe, content))
        except BadFrame as fault:
            faults.append(fault)
    alike = Counter(name[:2] for name in {subframe[:3] for subframe, _ in sound})
    parts = []
    for subframe, content in sound:
        site, code, location = subframe[:3]
        # IMS stations put a country there, which no metadata know.
        if location.isalpha() and alike[site, code] == 1:
            location = ""
        channel = _channel_id(network, site, location, code)
        parts.append(Part(Chunk(channel, FORMAT, *subframe.span, subframe.sample_rate_hz, content), subframe))
    return parts, faults


_channel_id = lru_cache(maxsize=2**14)(channel_id)


def _check(subframe: Subframe) -> None:
    if not subframe.site:
        raise BadFrame("a subframe names no site")
    if not SLOWEST_HZ <= subframe.sample_rate_hz <= FASTEST_HZ or subframe.span.end_ns >= LATEST:
        raise BadFrame(f"a subframe states {subframe.sample_count} samples in {subframe.duration_ms} ms")
    subframe.check_samples()


def subframes_in(content: bytes) -> Iterator[Subframe]:
    return (decode_subframe(content[start:stop]) for start, stop in places_in(content))


def decode(content: bytes, channel: str) -> list[Trace]:
    try:
        runs: list[list[Subframe]] = []
        count = 0
        for subframe in sorted(subframes_in(content), key=lambda subframe: subframe.start_ns):
            _check(subframe)
            if not runs or not _follows(runs[-1][0], count, subframe):
                runs.append([])
                count = 0
            runs[-1].append(subframe)
            count += subframe.sample_count
        return [
            Trace(
                channel,
                run[0].start_ns,
                run[0].sample_rate_hz,
                np.concatenate([subframe.samples() for subframe in run], dtype=np.float64),
            )
            for run in runs
        ]
    except BadFrame as fault:
        raise BadFile(f"a chunk of {channel} holds a damaged CD-1.1 subframe: {fault}") from None


def _follows(first: Subframe, count: int, subframe: Subframe) -> bool:
    """Exactly, so that a sample's time does not depend on which subframes share a chunk."""
    due_ns = first.start_ns + round(count * SECOND / first.sample_rate_hz)
    return subframe.sample_rate_hz == first.sample_rate_hz and abs(subframe.start_ns - due_ns) < 1000


def statuses(content: bytes) -> list[tuple[Span, Status]]:
    """Of those of a chunk's subframes that have one."""
    return [(s.span, status) for s in subframes_in(content) if (status := decode_status(s.status))]


def flags_in(content: bytes) -> list[Flag]:
    return [
        Flag(kind, span, span)
        for span, status in statuses(content)
        if status.flags
        for kind, flags in MASKED_AS.items()
        if status.flags & flags
    ]
