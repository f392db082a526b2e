"""Traces as an ObsPy Stream."""

from collections.abc import Iterable

import obspy

from seisledger.science.traces import Trace


def to_stream(traces: Iterable[Trace]) -> obspy.Stream:
    """The samples are copied, because ObsPy changes them in place."""
    return obspy.Stream([obspy.Trace(trace.samples.copy(), _header(trace)) for trace in traces])


def _header(trace: Trace) -> dict[str, object]:
    codes = zip(("network", "station", "location", "channel"), trace.channel.split("."), strict=True)
    return dict(codes, starttime=obspy.UTCDateTime(ns=trace.start_ns), sampling_rate=trace.sample_rate_hz)
