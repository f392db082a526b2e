"""Reading any input file. Its format is recognised by content, never by name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from seisledger.domain.earth import VelocityModel
from seisledger.formats import (
    attenuation,
    dataless,
    element_table,
    locsat,
    miniseed,
    pick_table,
    pole_zero,
    resp,
    sac,
    station_table,
    stationxml,
    velocity_model,
)
from seisledger.formats.cd11 import chunks as cd11_chunks
from seisledger.formats.cd11 import files as cd11_files
from seisledger.formats.css import groups as css_groups
from seisledger.formats.css import responses as css_responses
from seisledger.formats.css import stations as css_stations
from seisledger.formats.items import BadFile, Item, Unrecognised
from seisledger.formats.miniseed_flags import Flag, flags_in
from seisledger.formats.table import header_in
from seisledger.formats.text import head_of
from seisledger.science.traces import Trace


class Format(Protocol):
    def recognise(self, head: bytes) -> bool:
        """Whether a file that begins with these bytes (up to HEAD_BYTES) is in this format."""

    def read(self, path: Path) -> Iterator[Item]: ...


# The first to recognise a file reads it, so those with the surest signs come first.
FORMATS: tuple[Format, ...] = (
    cd11_files,
    sac,
    dataless,
    miniseed,
    stationxml,
    css_responses,
    resp,
    pole_zero,
    attenuation,
    locsat,
    pick_table,
    station_table,
    element_table,
    css_stations,
    css_groups,
    velocity_model,
)

_DECODERS = {miniseed.FORMAT: miniseed.decode, sac.FORMAT: sac.decode, cd11_chunks.FORMAT: cd11_chunks.decode}
_FLAG_READERS = {miniseed.FORMAT: flags_in, cd11_chunks.FORMAT: cd11_chunks.flags_in}
_PACKED = {
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"BZh": "is compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "is compressed with xz; unpack it first",
    b"PK\x03\x04": "is a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "is an office document; save the sheet as CSV",
}


def read_file(path: Path) -> Iterator[Item]:
    """Raises Unrecognised or BadFile; a fault in only a part of the file is yielded as Damage."""
    with _reading(path):
        head = head_of(path)
        for mark, cause in _PACKED.items():
            if head.startswith(mark):
                raise Unrecognised(f"{path}: the file {cause}")
        for known in FORMATS:
            if known.recognise(head):
                yield from known.read(path)
                return
        raise Unrecognised(f"{path}: {_why_unrecognised(head)}")


def read_velocity_model(path: Path) -> VelocityModel:
    """Raises BadFile."""
    with _reading(path):
        head_of(path)
        return velocity_model.read_model(path)


def decode_chunk(format: str, content: bytes, channel: str) -> list[Trace]:
    """A chunk's samples, in time order. Traces may overlap and hold NaN. Safe from several threads."""
    if format not in _DECODERS:
        raise BadFile(f"a chunk of {channel} is in the format {format!r}, which this version cannot decode")
    return _DECODERS[format](content, channel)


def flags_of_chunk(format: str, content: bytes) -> list[Flag]:
    """What the digitiser reported of a chunk's samples."""
    return _FLAG_READERS[format](content) if format in _FLAG_READERS else []


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as fault:
        raise BadFile(f"{path}: the file cannot be read: {fault.strerror or fault}") from None


def _why_unrecognised(head: bytes) -> str:
    if not head.strip():
        return "the file is empty"
    if header := header_in(head):
        if header.has("latitude") and header.has("time", "origin_time", "magnitude", "event_id"):
            return "the table looks like a catalogue of events, not like stations or picks"
        for name, missing in (
            (element_table.NAME, element_table.missing_columns(header)),
            (velocity_model.NAME, velocity_model.missing_columns(header)),
            (station_table.NAME, station_table.missing_columns(header)),
            (pick_table.NAME, pick_table.missing_columns(header)),
        ):
            if missing and len(missing) == 1:
                return f"to be a {name}, the table needs the column {missing[0]} in line {header.line}"
    return (
        "not miniSEED, SAC, CD-1.1, StationXML, a CSS table, a response file, a velocity model, "
        "or a table of stations or picks with a header line"
    )
