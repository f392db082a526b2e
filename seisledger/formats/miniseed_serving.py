"""Archived chunks as the miniSEED 2 that clients expect: records as they were received, where they can be."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymseed import DataEncoding, MS3Record, nslc2sourceid

from seisledger.domain.time import SECOND, Span
from seisledger.formats import miniseed
from seisledger.formats.miniseed_headers import Records, find_records
from seisledger.formats.miniseed_samples import bytes_of, contiguous_runs
from seisledger.formats.reading import decode_chunk
from seisledger.science.traces import Trace

ANY_QUALITY, _UNSTATED = "B", "D"
_QUALITIES = np.frombuffer(b"DRDQM", np.uint8)
"""By miniSEED 3's publication version."""
_WRITABLE = (DataEncoding.INT16, DataEncoding.INT32, DataEncoding.STEIM1, DataEncoding.STEIM2)
_RECORD_BYTES = 4096
_SEQUENCE_BYTES = 6
_MOST_OVERLAPS = 64


class Run(NamedTuple):
    quality: str
    rate_hz: float
    span: Span
    """It ends when the sample after its last would be due."""

    @property
    def last_ns(self) -> int:
        return max(self.span.end_ns - round(SECOND / self.rate_hz), self.span.start_ns)

    def within(self, bounds: Span) -> "Run | None":
        first, last = max(self.span.start_ns, bounds.start_ns), min(self.last_ns, bounds.end_ns - 1)
        return self._replace(span=Span(first, last + round(SECOND / self.rate_hz))) if first <= last else None


class Archived(NamedTuple):
    format: str
    span: Span
    content: bytes


def runs_in(format: str, content: bytes, channel: str) -> tuple[Run, ...]:
    if format != miniseed.FORMAT:
        traces = decode_chunk(format, content, channel)
        return tuple(Run(_UNSTATED, t.sample_rate_hz, Span(t.start_ns, t.end_ns)) for t in traces)
    records, found = _waveform_records(content), []
    qualities = _qualities(content, records)
    for quality in np.unique(qualities).tolist():
        for run in contiguous_runs(records[qualities == quality]):
            start_ns, rate_hz = int(run["start_ns"][0]), float(run["rate_hz"][0])
            end_ns = int(run["start_ns"][-1]) + round(int(run["count"][-1]) * SECOND / rate_hz)
            found.append(Run(chr(quality), rate_hz, Span(start_ns, end_ns)))
    return tuple(found)


def served(chunks: Iterable[Archived], channel: str, span: Span, quality: str) -> Iterator[bytes]:
    """The samples within a span, of chunks in order of their start. A record held twice is sent once."""
    overlapping: list[Archived] = []
    for chunk in chunks:
        overlapping = [each for each in overlapping[-_MOST_OVERLAPS:] if _overlap(each, chunk)]
        if chunk.format != miniseed.FORMAT:
            if quality in (ANY_QUALITY, _UNSTATED):
                for trace in decode_chunk(chunk.format, chunk.content, channel):
                    yield from _converted(_cut(trace, span))
        elif quality == ANY_QUALITY and not overlapping and _is_whole_packet(chunk, span):
            yield chunk.content
        else:
            yield from _selected(chunk.content, channel, span, quality, _bodies(overlapping, chunk.span))
        overlapping.append(chunk)


def _overlap(earlier: Archived, later: Archived) -> bool:
    """By more than a clock's jitter."""
    shortest = min(each.span.end_ns - each.span.start_ns for each in (earlier, later))
    return earlier.span.end_ns - later.span.start_ns > min(shortest // 2, SECOND // 100)


def _is_whole_packet(chunk: Archived, span: Span) -> bool:
    is_inside = span.start_ns <= chunk.span.start_ns and chunk.span.end_ns <= span.end_ns
    return is_inside and len(chunk.content) <= _RECORD_BYTES and b"MS\x03" not in chunk.content


def _bodies(chunks: list[Archived], span: Span) -> set[bytes]:
    found: set[bytes] = set()
    for chunk in chunks:
        if chunk.format == miniseed.FORMAT:
            records = find_records(chunk.content)
            near = records[(records["start_ns"] >= span.start_ns) & (records["start_ns"] < span.end_ns)]
            found.update(_body(chunk.content, *place) for place in near[["offset", "length"]].tolist())
    return found


def _body(content: bytes, offset: int, length: int) -> bytes:
    return content[offset + _SEQUENCE_BYTES : offset + length]


def _waveform_records(content: bytes) -> Records:
    records = find_records(content)
    records = records[(records["count"] > 0) & (records["rate_hz"] > 0)]
    return records[np.argsort(records["start_ns"], kind="stable")]


def _is_third(content: bytes, records: Records) -> NDArray[np.bool_]:
    return np.asarray(np.frombuffer(content, np.uint8)[records["offset"]] == ord("M"))


def _qualities(content: bytes, records: Records) -> NDArray[np.uint8]:
    data, offsets = np.frombuffer(content, np.uint8), records["offset"]
    stated = _QUALITIES.take(data[offsets + 32], mode="clip")
    return np.asarray(np.where(_is_third(content, records), stated, data[offsets + 6]))


def _selected(content: bytes, channel: str, span: Span, quality: str, sent: set[bytes]) -> Iterator[bytes]:
    records = _waveform_records(content)
    if quality != ANY_QUALITY:
        records = records[_qualities(content, records) == ord(quality)]
    if sent or not np.diff(records["start_ns"]).all():
        is_new = np.ones(len(records), bool)
        for row, place in enumerate(records[["offset", "length"]].tolist()):
            is_new[row] = (body := _body(content, *place)) not in sent
            sent.add(body)
        records = records[is_new]
    starts = records["start_ns"]
    lasts = starts + np.round((records["count"] - 1) * (SECOND / records["rate_hz"])).astype(np.int64)
    near = (lasts >= span.start_ns - 1000) & (starts < span.end_ns + 1000)
    is_changed = (starts < span.start_ns) | (lasts >= span.end_ns)
    if _fits_version_2(channel):
        is_changed |= _is_third(content, records)
    records, first = records[near], 0
    for row in [*np.flatnonzero(is_changed[near]).tolist(), len(records)]:
        if first < row:
            yield bytes_of(content, records[first:row])
        if row < len(records):
            yield from _repacked(bytes_of(content, records[row : row + 1]), channel, span)
        first = row + 1


def _fits_version_2(channel: str) -> bool:
    return all(len(code) <= most for code, most in zip(channel.split("."), (2, 5, 2, 3), strict=True))


def _cut(trace: Trace, span: Span) -> Trace:
    """Times are stated to a microsecond, so a sample that near to either end is taken."""
    stop = math.floor((span.end_ns + 500 - trace.start_ns) * trace.sample_rate_hz / SECOND) + 1
    return trace.part(trace.index_at(span.start_ns), max(stop, 0))


def _repacked(content: bytes, channel: str, span: Span) -> Iterator[bytes]:
    """With its quality and flags."""
    original = MS3Record.parse(content, unpack_data=True)
    samples: Any = original.np_datasamples.copy()
    part = _cut(Trace(channel, original.starttime, original.samprate, samples), span)
    is_second = original.formatversion == 2
    record = MS3Record(reclen=max(len(content), 512) if is_second else _RECORD_BYTES)
    record.pubversion, record.flags = original.pubversion, original.flags
    if original.extra:
        record.extra = original.extra
    yield from _packed(record, part, original.encoding if original.encoding in _WRITABLE else None)


def _converted(trace: Trace) -> Iterator[bytes]:
    """In the smallest type that changes no sample."""
    samples: Any = trace.samples
    with np.errstate(all="ignore"):
        narrower = (samples.astype(kind) for kind in (np.int32, np.float32))
        samples = next((each for each in narrower if np.array_equal(each, samples, equal_nan=True)), samples)
    record = MS3Record(reclen=_RECORD_BYTES)
    record.pubversion = 2
    return _packed(record, trace._replace(samples=samples), None)


def _packed(record: MS3Record, trace: Trace, encoding: int | None) -> Iterator[bytes]:
    if not len(trace.samples):
        return
    kind = {"int32": "i", "float32": "f", "float64": "d"}[trace.samples.dtype.name]
    if kind != "i":
        encoding = DataEncoding.FLOAT32 if kind == "f" else DataEncoding.FLOAT64
    elif encoding is None:
        # Steim 2 holds differences of 30 bits.
        is_smooth = np.abs(np.diff(trace.samples.astype(np.int64))).max(initial=0) < 2**29
        encoding = DataEncoding.STEIM2 if is_smooth else DataEncoding.INT32
    record.encoding, record.starttime, record.samprate = encoding, trace.start_ns, trace.sample_rate_hz
    network, station, location, code = trace.channel.split(".")
    if not _fits_version_2(trace.channel):
        record.formatversion, record.sourceid = 3, nslc2sourceid(network, station, location, code)
        yield from record.generate(trace.samples, kind)
        return
    # libmseed takes only three letters for a channel, where the format also allows CSS's two.
    record.formatversion, record.sourceid = 2, nslc2sourceid(network, station, location, "XXX")
    for packed in record.generate(trace.samples, kind):
        yield packed[:15] + code.ljust(3).encode() + packed[18:]
