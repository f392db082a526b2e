"""What a digitiser says of its own samples in miniSEED headers: calibration, clipping and a bad clock.

SEED Reference Manual 2.4, chapter 8, and the FDSN's reserved extra headers for miniSEED 3.
"""

import json
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from seisledger.domain.time import HOUR, SECOND, Span, from_datetime, from_seconds, parse_iso
from seisledger.formats.miniseed_headers import SHORTEST_V2_RECORD, find_records

_TICK_NS = 100_000
_STEP_BLOCKETTE, _CALIBRATION_BLOCKETTES = 300, (300, 310, 320, 390)
_CALIBRATING, _CLIPPING, _BAD_CLOCK = 0x01, 0x03, 0x80
_V3_BAD_CLOCK = 0x02
_LONGEST_CALIBRATION_NS = 24 * HOUR


class Flag(NamedTuple):
    kind: str
    """As masks name it."""
    span: Span
    record: Span
    """Of the record that says so."""


def flags_in(content: bytes) -> list[Flag]:
    """Of a chunk. Headers that make no sense are passed over."""
    if _is_plain(content):
        return []
    flags = []
    records = find_records(content)
    for offset, length, start_ns, count, rate_hz, _ in records[records["rate_hz"] > 0].tolist():
        record, own = (
            content[offset : offset + length],
            Span(start_ns, start_ns + round(count * SECOND / rate_hz)),
        )
        with suppress(ValueError, OverflowError, TypeError, AttributeError, RecursionError, struct.error):
            for kind, span in (_version_3 if record.startswith(b"MS") else _version_2)(record, own):
                if 0 < span.end_ns - span.start_ns <= _LONGEST_CALIBRATION_NS or span == own:
                    flags.append(Flag(kind, span, own))
    return flags


def may_be_flagged(record: bytes) -> bool:
    """Whether one record could say anything of its own samples. Far quicker than reading it."""
    if record.startswith(b"MS"):
        return bool(record[3] & (_CALIBRATING | _V3_BAD_CLOCK)) or b"Flags" in record
    return bool(record[36] & _CALIBRATING or record[38] & (_CLIPPING | _BAD_CLOCK))


def _is_plain(content: bytes) -> bool:
    """Version 2 records of one length, with no flag set and no calibration blockette."""
    size = SHORTEST_V2_RECORD
    if content.startswith(b"MS") or len(content) % size:
        return False
    first = find_records(content[: 2 * size])
    if not len(first) or len(content) % (length := int(first["length"][0])):
        return False
    heads = np.frombuffer(content, np.uint8).reshape(-1, length)[:, :size]
    if (heads[:, [6, 7, 46, 47]] != heads[0, [6, 7, 46, 47]]).any():
        return False
    # A calibration blockette does not fit before samples that begin at byte 64.
    has_room = heads[:, 44] | heads[:, 45]
    return not (
        (heads[:, 36] & _CALIBRATING).any()
        or (heads[:, 38] & (_CLIPPING | _BAD_CLOCK)).any()
        or ((has_room != 56) & (has_room != 64)).any()
    )


def _version_2(record: bytes, own: Span) -> Iterator[tuple[str, Span]]:
    for kind, is_set in (
        ("calibration", record[36] & _CALIBRATING),
        ("clipped", record[38] & _CLIPPING),
        ("timing", record[38] & _BAD_CLOCK),
    ):
        if is_set:
            yield kind, own
    order = "<" if record[46] > record[47] else ">"
    previous, (place,) = 0, struct.unpack_from(f"{order}H", record, 46)
    while place > previous:
        number, following = struct.unpack_from(f"{order}HH", record, place)
        if number in _CALIBRATION_BLOCKETTES:
            year, day, hour, minute, second, ticks, steps, length, between = struct.unpack_from(
                f"{order}HHBBBxHBxII", record, place + 4
            )
            began = datetime(year, 1, 1, hour, minute, tzinfo=UTC) + timedelta(day - 1, second)
            start_ns = from_datetime(began) + ticks * _TICK_NS
            if number == _STEP_BLOCKETTE:
                length += max(steps - 1, 0) * max(between, length)
            yield "calibration", Span(start_ns, start_ns + length * _TICK_NS)
        previous, place = place, following


def _version_3(record: bytes, own: Span) -> Iterator[tuple[str, Span]]:
    if record[3] & _CALIBRATING:
        yield "calibration", own
    if record[3] & _V3_BAD_CLOCK:
        yield "timing", own
    id_length, extra_length = struct.unpack_from("<BH", record, 33)
    extra = record[40 + id_length :][:extra_length]
    if b"Flags" not in extra and b"Calibration" not in extra:
        return
    reserved = json.loads(extra).get("FDSN", {})
    if any(reserved.get("Flags", {}).get(name) for name in ("AmplifierSaturation", "DigitizerClipping")):
        yield "clipped", own
    for calibration in reserved.get("Calibration", {}).get("Sequence", ()):
        if "BeginTime" in calibration:
            yield "calibration", _announced(calibration)


def _announced(calibration: dict[str, Any]) -> Span:
    start_ns = parse_iso(calibration["BeginTime"])
    if "EndTime" in calibration:
        return Span(start_ns, parse_iso(calibration["EndTime"]))
    length_s = float(calibration.get("Duration", 0))
    repeats = max(int(calibration.get("Steps", 1)) - 1, 0)
    apart_s = max(float(calibration.get("StepBetween", 0)), length_s)
    return Span(start_ns, start_ns + from_seconds(length_s + repeats * apart_s))
