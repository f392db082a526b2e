"""miniSEED 2 and 3: a file of any size, cut into checked chunks of one channel, rate and hour."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisledger.domain.time import EARLIEST, HOUR, LATEST, MINUTE, SECOND, iso
from seisledger.formats.damage import DamageList
from seisledger.formats.items import BadFile, Chunk, Item
from seisledger.formats.miniseed_headers import Records, channels_of, find_records, starts_like_record
from seisledger.formats.miniseed_samples import (
    UndecodableRecord,
    bytes_of,
    contiguous_runs,
    decode_run,
    faults_in,
)
from seisledger.science.traces import Trace

FORMAT = "miniseed"

BLOCK_BYTES = 4 * 2**20
CHUNK_BYTES = 4 * 2**20
BUFFER_BYTES = 128 * 2**20
LONGEST_GAP_NS = 5 * MINUTE
SLOWEST_HZ, FASTEST_HZ = 0.001, 1e6

_HEADER_REACH = 2**16 + 8
_PIECE_OVERHEAD_BYTES = 500
MOST_SAMPLES_PER_BYTE = 2
TEXT_ENCODINGS = (0, 100)
_FILLER = re.compile(rb"(?:\d{6} {58,}+)++")


def recognise(head: bytes) -> bool:
    """Also where the file's first records are damaged."""
    if starts_like_record(head) and b"\0" in head:
        return True
    return len(find_records(head)) > 0


def read(path: Path) -> Iterator[Item]:
    damage, waiting, found = DamageList(path), _Waiting(), False
    left_out: Counter[tuple[str, str]] = Counter()

    def chunks(keep_bytes: int) -> Iterator[Chunk]:
        for channel, pieces in waiting.release(keep_bytes):
            yield from _chunks(channel, pieces, damage)

    for position, content, records in _blocks(path, damage):
        for key, group in _sort_out(position, content, records, damage, left_out):
            piece = Piece(bytes_of(content, group), group)
            group["offset"] += position
            waiting.add(key, piece)
        for chunk in chunks(BUFFER_BYTES):
            found = True
            yield chunk
    for chunk in chunks(0):
        found = True
        yield chunk
    if not found and not left_out:
        damage.refuse_if_any()
    for (channel, kind), count in sorted(left_out.items()):
        damage.add(f"channel {channel}", f"{count} records {kind} were left out")
    yield from damage.items()


def decode(content: bytes, channel: str, as_stamped: bool = False) -> list[Trace]:
    """A trace for each run of records; `as_stamped`, also wherever a record's time is not exactly due."""
    records = find_records(content)
    if not len(records) or records["length"].sum() != len(content):
        raise BadFile(f"a chunk of {channel} is not a series of whole miniSEED records")
    records = records[(records["count"] > 0) & (records["rate_hz"] > 0)]
    if not len(records):
        return []
    traces = []
    try:
        for run in contiguous_runs(records[np.argsort(records["start_ns"], kind="stable")]):
            trace = Trace(
                channel, int(run["start_ns"][0]), float(run["rate_hz"][0]), decode_run(content, run)
            )
            traces += _restamped(trace, run) if as_stamped else [trace]
    except UndecodableRecord as fault:
        raise BadFile(f"a chunk of {channel} holds a damaged miniSEED record: {fault}") from None
    return traces


def _restamped(trace: Trace, run: Records) -> list[Trace]:
    firsts = np.cumsum(run["count"]) - run["count"]
    lags = run["start_ns"] - np.round(firsts * (SECOND / trace.sample_rate_hz)).astype(np.int64)
    rows = [0, *(np.flatnonzero(lags[1:] != lags[:-1]) + 1).tolist()]
    edges = pairwise([*firsts[rows].tolist(), len(trace.samples)])
    return [
        Trace(trace.channel, start_ns, trace.sample_rate_hz, trace.samples[first:stop])
        for start_ns, (first, stop) in zip(run["start_ns"][rows].tolist(), edges, strict=True)
    ]


class Key(NamedTuple):
    channel: str
    rate_hz: float
    hour: int


class Piece(NamedTuple):
    """Records end to end; the table keeps their offsets in the file."""

    content: bytes
    records: Records


class _Waiting:
    """Records that more of their hour may yet join, the least recently joined first."""

    def __init__(self) -> None:
        self._pieces: dict[Key, list[Piece]] = {}
        self._bytes = 0

    def add(self, key: Key, piece: Piece) -> None:
        self._pieces[key] = self._pieces.pop(key, [])
        self._pieces[key].append(piece)
        self._bytes += self._size(piece)

    def release(self, keep_bytes: int) -> Iterator[tuple[str, list[Piece]]]:
        for key in list(self._pieces) if keep_bytes else sorted(self._pieces):
            if self._bytes <= keep_bytes:
                break
            pieces = self._pieces.pop(key)
            self._bytes -= sum(map(self._size, pieces))
            yield key.channel, pieces

    @staticmethod
    def _size(piece: Piece) -> int:
        return len(piece.content) + piece.records.nbytes + _PIECE_OVERHEAD_BYTES


def _blocks(path: Path, damage: DamageList) -> Iterator[tuple[int, bytes, Records]]:
    """The file's whole records, a block at a time, with each block's position."""
    position, content, accounted, is_last = 0, b"", 0, False
    with path.open("rb") as file:
        while not is_last:
            more = file.read(BLOCK_BYTES)
            content, is_last = content + more, len(more) < BLOCK_BYTES
            records = find_records(content)
            starts, ends = records["offset"], records["offset"] + records["length"]
            room = np.append(starts[1:], len(content))[: len(starts)]
            # What is near the block's end waits for the next block, which may show a header within it.
            settled = len(content) if is_last else max(len(content) - _HEADER_REACH, 0)
            count = int(np.searchsorted(np.maximum.accumulate(np.minimum(ends, room)), settled, "right"))
            settled = min([settled, *starts[count : count + 1].tolist()])
            starts, ends, room = starts[:count], ends[:count], room[:count]

            before = np.append(accounted - position, np.minimum(ends, room))
            for row in np.flatnonzero((before[:-1] < starts) | (ends > room)).tolist():
                _report_stray(content, position, int(before[row]), int(starts[row]), damage)
                if ends[row] > room[row]:
                    size = f"{room[row] - starts[row]} of its {ends[row] - starts[row]} bytes"
                    damage.add(f"byte {position + starts[row]}", f"a record is cut short, with {size}")
            if is_last:
                _report_stray(content, position, int(before[-1]), len(content), damage)
            accounted = position + int(before[-1])
            if before[-1] >= max(settled - _HEADER_REACH, 0):
                # A short stretch of filler is judged whole.
                settled = int(before[-1])
            if (whole := ends <= room).any():
                yield position, content, records[:count][whole]
            position, content = position + settled, content[settled:]


def _report_stray(content: bytes, position: int, start: int, stop: int, damage: DamageList) -> None:
    if start < stop and not (start >= 0 and _FILLER.fullmatch(content, start, stop)):
        damage.add(f"byte {position + start}", f"{stop - start} bytes are not a miniSEED data record")


def _sort_out(
    position: int, content: bytes, records: Records, damage: DamageList, left_out: Counter[tuple[str, str]]
) -> Iterator[tuple[Key, Records]]:
    """Groups the records that hold a waveform, and accounts for the others."""
    names, which = channels_of(content, records)
    channels = sorted({name or "" for name in names})
    numbers = {channel: number for number, channel in enumerate(channels)}
    which = np.array([numbers[name or ""] for name in names])[which]
    starts, counts, rates = records["start_ns"], records["count"], records["rate_hz"]
    with np.errstate(all="ignore"):
        ends = starts + counts * (SECOND / rates)
    is_log = np.isin(records["encoding"], TEXT_ENCODINGS) | (rates == 0) | (counts == 0)
    is_odd = ~((rates >= SLOWEST_HZ) & (rates <= FASTEST_HZ))
    usable = np.ones(len(records), bool)

    for chosen, kind in (
        (is_log, "without a waveform (text, or no samples or rate)"),
        (is_odd, f"with a sample rate outside {SLOWEST_HZ:g} Hz to {FASTEST_HZ / 1e6:g} MHz"),
    ):
        for number in which[chosen & usable].tolist():
            left_out[channels[number] or "without a name", kind] += 1
        usable &= ~chosen
    for chosen, cause in (
        (which == numbers.get("", -1), "a record names no station"),
        (~((starts >= EARLIEST) & (ends < LATEST)), "a record's time is no date in the years 1700 to 2249"),
        (counts > records["length"] * MOST_SAMPLES_PER_BYTE, "a record states more samples than fit in it"),
    ):
        for offset in records["offset"][chosen & usable].tolist():
            damage.add(f"byte {position + offset}", cause)
        usable &= ~chosen

    rows, hours = np.flatnonzero(usable), starts // HOUR
    rows = rows[np.lexsort((hours[rows], rates[rows], which[rows]))]
    changes = (np.diff(which[rows]) != 0) | (np.diff(rates[rows]) != 0) | (np.diff(hours[rows]) != 0)
    for group in np.split(rows, np.flatnonzero(changes) + 1) if len(rows) else []:
        first = group[0]
        yield Key(channels[which[first]], float(rates[first]), int(hours[first])), records[group]


def _chunks(channel: str, pieces: list[Piece], damage: DamageList) -> Iterator[Chunk]:
    content = b"".join(piece.content for piece in pieces)
    records = np.concatenate([piece.records for piece in pieces])
    offsets_in_file = records["offset"].copy()
    offsets = records["offset"] = np.cumsum(records["length"]) - records["length"]
    for part in _parts(records[np.argsort(records["start_ns"], kind="stable")]):
        faults: dict[int, str] = {}
        for run in contiguous_runs(part):
            faults |= faults_in(content, run)
        for offset, cause in sorted(faults.items()):
            row = np.searchsorted(offsets, offset)
            record = f"the record of {channel} at {iso(int(records['start_ns'][row]))}"
            damage.add(f"byte {offsets_in_file[row]}", f"{record} was left out: {cause}")
        sound = part[~np.isin(part["offset"], list(faults))] if faults else part
        if len(sound):
            start_ns, rate_hz = int(sound["start_ns"][0]), float(sound["rate_hz"][0])
            end_ns = max(_end_ns(run) for run in contiguous_runs(sound))
            yield Chunk(channel, FORMAT, start_ns, end_ns, rate_hz, bytes_of(content, sound))


def _end_ns(run: Records) -> int:
    """As the decoded trace will have it."""
    return int(run["start_ns"][0]) + round(int(run["count"].sum()) * SECOND / float(run["rate_hz"][0]))


def _parts(records: Records) -> Iterator[Records]:
    """Cuts records in time order at long gaps, and where they would make too large a chunk."""
    ends = records["start_ns"] + (records["count"] * (SECOND / records["rate_hz"])).astype(np.int64)
    gaps = records["start_ns"][1:] - np.maximum.accumulate(ends)[:-1] > LONGEST_GAP_NS
    for part in np.split(records, np.flatnonzero(gaps) + 1):
        while len(part):
            fitting = max(int(np.searchsorted(np.cumsum(part["length"]), CHUNK_BYTES, "right")), 1)
            yield part[:fitting]
            part = part[fitting:]
