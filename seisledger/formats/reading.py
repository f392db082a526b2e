"""Reading any input file. Its format is recognised by content, never by name."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Protocol

from seisledger.domain.earth import VelocityModel
from seisledger.formats import element_table, miniseed, pick_table, station_table, velocity_model
from seisledger.formats.cd11 import chunks as cd11_chunks
from seisledger.formats.items import BadFile, Item, Unrecognised
from seisledger.formats.miniseed_flags import Flag, flags_in
from seisledger.formats.table import header_in
from seisledger.formats.text import head_of
from seisledger.science.traces import Trace


class Format(Protocol):
    """An entry point of `seisledger.import`, usually a module.

    One that yields chunks of its own kind also has `FORMAT` and `decode(content, channel)`.
    """

    def recognise(self, head: bytes) -> bool:
        """Whether a file that begins with these bytes (up to HEAD_BYTES) is in this format."""

    def read(self, path: Path) -> Iterator[Item]: ...


# The first to recognise a file reads it. Other packages' formats come first, then ours by the surest signs.
_ORDER = (
    *(
        "cd11",
        "sac",
        "seed",
        "miniseed",
        "stationxml",
        "quakeml",
        "seiscomp",
        "ims",
        "nordic",
        "css-response",
    ),
    *("resp", "pole-zero", "attenuation", "locsat", "pick-table", "station-table", "element-table"),
    *("css-waveforms", "css-results", "css-stations", "css-groups", "velocity-model"),
)
_DECODERS = {miniseed.FORMAT: miniseed.decode, cd11_chunks.FORMAT: cd11_chunks.decode}
_FLAG_READERS = {miniseed.FORMAT: flags_in, cd11_chunks.FORMAT: cd11_chunks.flags_in}
_PACKED = {
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"BZh": "is compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "is compressed with xz; unpack it first",
    b"PK\x03\x04": "is a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "is an office document; save the sheet as CSV",
}

_log = logging.getLogger(__name__)


@cache
def formats() -> list[Format]:
    found = []
    installed = entry_points(group="seisledger.import")
    for entry in sorted(installed, key=lambda e: (_ORDER.index(e.name) if e.name in _ORDER else -1, e.name)):
        try:
            found.append(entry.load())
        # One broken package must not keep every file from being read.
        except Exception as error:
            _log.warning("the format %s cannot be loaded from %s: %s", entry.name, entry.value, error)
    return found


def read_file(path: Path) -> Iterator[Item]:
    """Raises Unrecognised or BadFile; a fault in only a part of the file is yielded as Damage."""
    with _reading(path):
        head = head_of(path)
        for mark, cause in _PACKED.items():
            if head.startswith(mark):
                raise Unrecognised(f"{path}: the file {cause}")
        for known in formats():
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
    decode = _DECODERS.get(format) or next(
        (getattr(known, "decode", None) for known in formats() if getattr(known, "FORMAT", None) == format),
        None,
    )
    if decode is None:
        raise BadFile(f"a chunk of {channel} is in the format {format!r}, which this version cannot decode")
    return decode(content, channel)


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
            return (
                "the table looks like a catalogue of events, not like stations or picks; --bulletin takes it"
            )
        for name, missing in (
            (element_table.NAME, element_table.missing_columns(header)),
            (velocity_model.NAME, velocity_model.missing_columns(header)),
            (station_table.NAME, station_table.missing_columns(header)),
            (pick_table.NAME, pick_table.missing_columns(header)),
        ):
            if missing and len(missing) == 1:
                return f"to be a {name}, the table needs the column {missing[0]} in line {header.line}"
    return (
        "not miniSEED, SAC, CD-1.1, StationXML, QuakeML, SeisComP XML, an IMS message, a Nordic file, "
        "a CSS table, a response file, a velocity model, "
        "or a table of stations or picks with a header line"
    )
