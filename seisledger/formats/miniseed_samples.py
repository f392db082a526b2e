"""Decodes miniSEED records with libmseed, a whole run of them in one call where it can.

pymseed's classes cost more per call than the decoding does, so this uses its C bindings.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymseed.clib import clibmseed, ffi
from pymseed.logging import begin_operation, get_error_messages

from seisledger.domain.time import SECOND
from seisledger.formats.miniseed_headers import Records
from seisledger.science.traces import Samples

_FLAGS = clibmseed.MSF_UNPACKDATA | clibmseed.MSF_VALIDATECRC
_SAMPLE_TYPES = {b"i": np.int32, b"f": np.float32, b"d": np.float64}
_MOST_OVERLAPS = 8
_WORTH_COMPILED_CODE = 30_000


class UndecodableRecord(ValueError):
    pass


def bytes_of(content: bytes, records: Records) -> bytes:
    starts = records["offset"]
    ends = starts + records["length"]
    if (ends[:-1] == starts[1:]).all():
        return content[starts[0] : ends[-1]]
    return b"".join([content[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)])


def contiguous_runs(records: Records) -> list[Records]:
    """Records, given in time order, grouped so that every sample is within half a sample of its time.

    Each is compared with the start of its run, not with its neighbour, so that clock drift cannot add up.
    """
    starts, counts, rates = records["start_ns"], records["count"], records["rate_hz"]
    lag = (starts.astype(float) - starts[0]) * (rates[0] / SECOND) - (np.cumsum(counts) - counts)
    if (rates == rates[0]).all() and np.abs(lag).max() <= 0.5:
        return [records]
    runs: list[_Run] = []
    for row, (start_ns, count, rate_hz) in enumerate(records[["start_ns", "count", "rate_hz"]].tolist()):
        for run in runs[-_MOST_OVERLAPS:]:
            if (
                rate_hz == run.rate_hz
                and abs((start_ns - run.start_ns) * rate_hz / SECOND - run.count) <= 0.5
            ):
                break
        else:
            runs.append(run := _Run(start_ns, rate_hz))
        run.rows.append(row)
        run.count += count
    return [records[run.rows] for run in runs]


class _Run:
    def __init__(self, start_ns: int, rate_hz: float) -> None:
        self.start_ns, self.rate_hz, self.count = start_ns, rate_hz, 0
        self.rows: list[int] = []


def decode_run(content: bytes, run: Records) -> Samples:
    """Raises UndecodableRecord."""
    samples = np.empty(int(run["count"].sum()))
    if len(samples) >= _WORTH_COMPILED_CODE and _decode_steim(content, run, samples):
        return samples
    if not _decode_together(bytes_of(content, run), len(samples), samples):
        first = 0
        for offset, length, count in run[["offset", "length", "count"]].tolist():
            _decode_one(content[offset : offset + length], count, samples[first : first + count])
            first += count
    return samples


def faults_in(content: bytes, run: Records) -> dict[int, str]:
    """Why records of a run cannot be trusted, by their offset."""
    if _decode_together(bytes_of(content, run), int(run["count"].sum()), None) and not get_error_messages():
        return {}
    faults = {}
    for offset, length, count in run[["offset", "length", "count"]].tolist():
        try:
            _decode_one(content[offset : offset + length], count, None)
        except UndecodableRecord as fault:
            faults[offset] = str(fault)
    return faults


def _decode_steim(content: bytes, run: Records, into: Samples) -> bool:
    from seisledger.formats.steim import decode_steim

    offsets, lengths, counts = (run[name].copy() for name in ("offset", "length", "count"))
    return decode_steim(np.frombuffer(content, np.uint8), offsets, lengths, counts, into)


def _decode_together(content: bytes, count: int, into: Samples | None) -> bool:
    """False unless libmseed, too, sees one run of one sample type."""
    begin_operation()
    traces = ffi.new("MS3TraceList **")
    try:
        status = clibmseed.mstl3_readbuffer(traces, content, len(content), 0, _FLAGS, ffi.NULL, 0)
        if status <= 0:
            return False
        segment = traces[0].traces.next[0].first
        if segment.numsamples != count or segment.sampletype not in _SAMPLE_TYPES:
            return False
        _copy(segment, into)
        return True
    finally:
        clibmseed.mstl3_free(traces, 1)


def _decode_one(content: bytes, count: int, into: Samples | None) -> None:
    begin_operation()
    record = ffi.new("MS3Record **")
    try:
        status = clibmseed.msr3_parse(content, len(content), record, _FLAGS, 0)
        messages = get_error_messages()
        if status == clibmseed.MS_INVALIDCRC:
            raise UndecodableRecord("its checksum (CRC) is wrong")
        # libmseed only warns of this, and returns wrong samples.
        if any("integrity" in message for message in messages):
            raise UndecodableRecord("its Steim data do not end on the last sample that it states")
        if status or record[0].numsamples != count or record[0].sampletype not in _SAMPLE_TYPES:
            detail = f" ({messages[0].rpartition(': ')[2].strip()!r})" if messages else ""
            raise UndecodableRecord(f"its samples cannot be decoded{detail}")
        _copy(record[0], into)
    finally:
        clibmseed.msr3_free(record)


def _copy(decoded: Any, into: Samples | None) -> None:
    if into is not None:
        kind = np.dtype(_SAMPLE_TYPES[decoded.sampletype])
        found: NDArray[Any] = np.frombuffer(ffi.buffer(decoded.datasamples, len(into) * kind.itemsize), kind)
        with np.errstate(invalid="ignore"):
            into[:] = found
