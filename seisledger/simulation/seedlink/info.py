"""Answers to INFO: JSON in version 4, and XML inside log records in version 3."""

import json
from fnmatch import fnmatchcase
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from pymseed import DataEncoding, MS3Record, nslc2sourceid

from seisledger.domain.time import Span, iso, to_datetime
from seisledger.simulation.seedlink.requests import V3_SEQUENCES
from seisledger.simulation.seedlink.ring import Ring

SOFTWARE = "SeedLink v4.0 (Seisledger) :: SLPROTO:4.0 SLPROTO:3.1 CAP NSWILDCARD BATCH TIME"
ORGANISATION = "Seisledger simulator: none of these data are real"
ITEMS = ("ID", "CAPABILITIES", "FORMATS", "STATIONS", "STREAMS")
_V3_CAPABILITIES = ("dialup", "multistation", "window-extraction", "info:id", "info:stations", "info:streams")

Streams = dict[tuple[str, str], Span]


def info_json(ring: Ring, item: str, pattern: str) -> bytes:
    answer: dict[str, Any] = {"software": SOFTWARE, "organization": ORGANISATION}
    if item not in ITEMS:
        answer["error"] = {"code": "ARGUMENTS", "message": f"INFO takes {', '.join(ITEMS)}"}
    elif item == "CAPABILITIES":
        answer["capability"] = ["SLPROTO:4.0", "SLPROTO:3.1", "TIME"]
    elif item != "ID":
        answer["format"] = {"2": {"mimetype": "application/vnd.fdsn.mseed", "subformat": {"D": "data"}}}
        answer["filter"] = {}
    if item in ("STATIONS", "STREAMS"):
        answer["station"] = []
        for name, (first, streams) in _holdings(ring, pattern).items():
            station: dict[str, Any] = {"id": name, "description": "Simulated", "start_seq": first}
            answer["station"].append(station)
            station["end_seq"] = ring.next_sequence[name]
            if item == "STREAMS":
                station["stream"] = [
                    {"id": f"{location}_{'_'.join(channel)}", "format": "2", "subformat": "D"}
                    | {"start_time": iso(span.start_ns), "end_time": iso(span.end_ns)}
                    for (location, channel), span in streams.items()
                ]
    return json.dumps(answer).encode()


def info_packets(ring: Ring, item: str, started_ns: int) -> bytes:
    root = Element("seedlink", software=SOFTWARE, organization=ORGANISATION, started=_v3_time(started_ns))
    if item == "CAPABILITIES":
        for capability in _V3_CAPABILITIES:
            SubElement(root, "capability", name=capability)
    elif item in ("STATIONS", "STREAMS"):
        for name, (first, streams) in _holdings(ring, "*").items():
            network, code = name.split("_")
            station = SubElement(root, "station", name=code, network=network, description="Simulated")
            station.set("begin_seq", f"{first % V3_SEQUENCES:06X}")
            station.set("end_seq", f"{ring.next_sequence[name] % V3_SEQUENCES:06X}")
            for (location, channel), span in streams.items() if item == "STREAMS" else ():
                times = {"begin_time": _v3_time(span.start_ns), "end_time": _v3_time(span.end_ns)}
                SubElement(station, "stream", times, location=location, seedname=channel, type="D")
    record = MS3Record(reclen=512, encoding=DataEncoding.TEXT)
    record.formatversion, record.starttime = 2, started_ns // 10**9 * 10**9
    record.sourceid = nslc2sourceid("SL", "INFO", "", "INF" if item in ITEMS else "ERR")
    *parts, last = record.generate(b'<?xml version="1.0"?>' + tostring(root), "t")
    return b"".join(b"SLINFO *" + part for part in parts) + b"SLINFO  " + last


def _holdings(ring: Ring, pattern: str) -> dict[str, tuple[int, Streams]]:
    """Each station's oldest sequence number, and what each of its streams covers."""
    first: dict[str, int] = {}
    streams: dict[str, Streams] = {name: {} for name in ring.next_sequence}
    for sequence, record in ring.between(ring.start, ring.stop):
        first.setdefault(record.station, sequence)
        key, known = (record.location, record.channel), streams[record.station]
        known[key] = Span(known.get(key, record.span).start_ns, record.span.end_ns)
    return {
        name: (first.get(name, coming), streams[name])
        for name, coming in ring.next_sequence.items()
        if fnmatchcase(name, pattern)
    }


def _v3_time(time_ns: int) -> str:
    return to_datetime(time_ns).strftime("%Y/%m/%d %H:%M:%S.%f")[:-2]
