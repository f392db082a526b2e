"""Waveforms from a CSS `wfdisc` table and the files that it names.

A chunk is a line of JSON with the time, rate and data type, and then the samples' bytes as they were.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from seisledger.domain.time import ALWAYS, EARLIEST, SECOND
from seisledger.formats.css.result_schemas import WFDISC
from seisledger.formats.css.stations import channel_of
from seisledger.formats.css.tables import read_rows, schema_of
from seisledger.formats.damage import DamageList
from seisledger.formats.items import BadFile, Chunk, Companion, Item
from seisledger.formats.sac import FASTEST_HZ, SLOWEST_HZ
from seisledger.science.traces import Trace

FORMAT = "css"
DATATYPES = {
    "s4": ">i4",
    "s3": "V3",
    "s2": ">i2",
    "i4": "<i4",
    "i2": "<i2",
    "t4": ">f4",
    "t8": ">f8",
    "f4": "<f4",
    "f8": "<f8",
}

_CHUNK_SAMPLES = 2**20


def recognise(head: bytes) -> bool:
    return schema_of(head, (WFDISC,)) is not None


def read(path: Path) -> Iterator[Item]:
    damage, files = DamageList(path), set()
    for place, row in read_rows(path, (WFDISC,), damage):
        try:
            file = _file(path.parent, row)
            yield from _chunks(file, row)
            files.add(file)
        except (ValueError, OSError) as fault:
            damage.add(place, f"the waveform was left out: {fault}")
    if not files:
        damage.refuse_if_any()
    yield from map(Companion, sorted(files))
    yield from damage.items()


def decode(content: bytes, channel: str) -> list[Trace]:
    head, _, data = content.partition(b"\n")
    try:
        start_ns, rate_hz, datatype = msgspec.json.decode(head, type=tuple[int, float, str])
        samples = np.frombuffer(data, DATATYPES[datatype])
    except (msgspec.DecodeError, KeyError, ValueError) as fault:
        raise BadFile(f"a chunk of {channel} is not a usable CSS waveform: {fault}") from None
    if datatype == "s3":
        samples = np.pad(samples.view(np.uint8).reshape(-1, 3), ((0, 0), (0, 1))).view(">i4").ravel() >> 8
    with np.errstate(invalid="ignore"):
        return [Trace(channel, start_ns, rate_hz, samples.astype(np.float64))]


def _file(folder: Path, row: dict[str, Any]) -> Path:
    """Only within the table's folder, or a table could have any file of this machine archived."""
    stated = Path(row["dir"] or ".")
    # A database that was copied still names the folders of the machine that it came from.
    tails = (Path(*stated.parts[first:], row["dfile"]) for first in range(len(stated.parts) + 1))
    inside = (folder / tail for tail in tails if not tail.is_absolute() and ".." not in tail.parts)
    if not (file := next(filter(os.path.isfile, inside), None)):
        raise ValueError(
            f"{stated / row['dfile']} is not in the table's folder; put or link it there, unpacked"
        )
    return file


def _chunks(file: Path, row: dict[str, Any]) -> Iterator[Chunk]:
    channel, count, rate_hz, datatype = channel_of(row), row["nsamp"], row["samprate"], row["datatype"]
    if datatype not in DATATYPES:
        raise ValueError(f"its datatype is {datatype}; convert it to one of {', '.join(DATATYPES)}")
    if count < 1 or not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
        raise ValueError(f"it states {count} samples at {rate_hz:g} Hz")
    size = np.dtype(DATATYPES[datatype]).itemsize
    if not 0 <= row["foff"] <= file.stat().st_size - count * size:
        raise ValueError(f"{file.name} is too short for {count} samples from byte {row['foff']}")
    if row["time"] == EARLIEST or not ALWAYS.holds(row["time"] + round(count * SECOND / rate_hz)):
        raise ValueError("its time is outside the years 1700 to 2249")
    with file.open("rb") as data:
        data.seek(row["foff"])
        for first in range(0, count, _CHUNK_SAMPLES):
            own, start_ns = min(count - first, _CHUNK_SAMPLES), row["time"] + round(first * SECOND / rate_hz)
            content = msgspec.json.encode((start_ns, rate_hz, datatype)) + b"\n" + data.read(own * size)
            yield Chunk(channel, FORMAT, start_ns, start_ns + round(own * SECOND / rate_hz), rate_hz, content)
