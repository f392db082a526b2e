"""Writes traces for other programs."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymseed import DataEncoding, MS3Record, nslc2sourceid

from seisledger.science.traces import Samples, Trace

_ENCODINGS = {"i": DataEncoding.INT32, "f": DataEncoding.FLOAT32, "d": DataEncoding.FLOAT64}
_STEIM2_STEP = 2**29


def miniseed_records(traces: Iterable[Trace], channel: str, compact: bool = False) -> Iterator[bytes]:
    """Version 2; version 3 where the codes are too long for that.

    Samples are 64-bit floats or, if `compact`, in the smallest encoding that holds them exactly.
    """
    codes = channel.split(".")
    for trace in traces:
        samples = narrowest(trace.samples) if compact else trace.samples
        encoding = _ENCODINGS[samples.dtype.char]
        if samples.dtype == np.int32 and np.abs(np.diff(trace.samples)).max(initial=0) < _STEIM2_STEP:
            encoding = DataEncoding.STEIM2
        record = MS3Record(reclen=4096, encoding=encoding)
        record.formatversion = (
            2 if all(len(c) <= most for c, most in zip(codes, (2, 5, 2, 3), strict=True)) else 3
        )
        record.sourceid = nslc2sourceid(*codes)
        record.starttime, record.samprate = trace.start_ns, trace.sample_rate_hz
        yield from record.generate(samples, samples.dtype.char)


def narrowest(samples: Samples) -> NDArray[Any]:
    """As 32-bit integers or floats, if that changes none."""
    with np.errstate(all="ignore"):
        narrow = (samples.astype(kind) for kind in (np.int32, np.float32))
        return next((each for each in narrow if np.array_equal(each, samples)), samples)
