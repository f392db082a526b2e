"""What a client asks for during the handshake."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from fnmatch import fnmatchcase

from seisledger.domain.time import ALWAYS, LATEST, Span, from_datetime, parse_iso
from seisledger.simulation.seedlink.ring import Record

V3_SEQUENCES = 2**24
_MOST_SELECTORS = 100
_V3_SELECTOR = re.compile(r"(!?)(?:([\w?-]{2})?([\w?]{3})(?:\.([A-Z?]))?|([DECTLO]))")
_V4_SELECTOR = re.compile(r"(!?)([\w?*-]{1,24})(?:\.([\w?*]{1,2}))?(?::native)?")


class Rejected(Exception):
    """A command that gets the answer ERROR; the text starts with version 4's code."""


@dataclass
class Request:
    stations: str = "*"
    """A pattern for NET_STA."""
    wanted: list[str] = field(default_factory=list)
    """Patterns for LOC_B_S_SS.2D; none means all."""
    unwanted: list[str] = field(default_factory=list)
    sequence: int | None = None
    """Where to begin. Without one: at the oldest record for a time window, and else at the next."""
    window: Span = ALWAYS
    wraps: bool = False

    def select(self, selector: str, version: int) -> None:
        if len(self.wanted) + len(self.unwanted) >= _MOST_SELECTORS:
            raise Rejected(f"LIMIT at most {_MOST_SELECTORS} selectors for a station")
        if version == 3 and (match := _V3_SELECTOR.fullmatch(selector)):
            negated, location, channel, kind, kind_alone = match.groups()
            # In version 3 a blank location is two spaces, which ?? matches too.
            location = "*" if location in (None, "??") else location.replace("-", "")
            pattern = f"{location}_{'_'.join(channel or '???')}.2{kind or kind_alone or '?'}"
        elif version == 4 and (match := _V4_SELECTOR.fullmatch(selector)):
            negated, stream, kind = match.groups()
            pattern = f"{stream}.{kind or ''}*"
        else:
            raise Rejected("ARGUMENTS not a selector")
        (self.unwanted if negated else self.wanted).append(pattern)

    def begin(self, sequence: str | None, times: list[str], version: int) -> None:
        try:
            number = None
            if sequence is not None:
                number = (
                    0
                    if version == 4 and sequence.upper() == "ALL"
                    else int(sequence, 10 if version == 4 else 16)
                )
            edges = [_time(text, version) for text in times]
            window = Span(*(*edges, LATEST)[:2]) if edges else ALWAYS
        except (ValueError, TypeError, OverflowError):
            raise Rejected("ARGUMENTS not a sequence number or time") from None
        if len(times) > 2 or window.end_ns <= window.start_ns or (number or 0) < 0:
            raise Rejected("ARGUMENTS expected a sequence number, a start and a later end")
        self.sequence, self.window, self.wraps = number, window, version == 3

    def first_sequence(self, coming: int) -> int:
        """`coming` is the station's next number. One beyond it is from an earlier run: all is new then."""
        if self.sequence is None:
            return coming if self.window == ALWAYS else 0
        if self.wraps:
            return max(coming - (coming - self.sequence) % V3_SEQUENCES, 0)
        return self.sequence if self.sequence <= coming else 0

    def takes(self, record: Record) -> bool:
        if record.span.end_ns <= self.window.start_ns or self.window.end_ns <= record.span.start_ns:
            return False
        if not (self.wanted or self.unwanted):
            return True
        stream = f"{record.location}_{'_'.join(record.channel)}.2D"
        return not any(fnmatchcase(stream, pattern) for pattern in self.unwanted) and any(
            fnmatchcase(stream, pattern) for pattern in self.wanted or ["*"]
        )


def _time(text: str, version: int) -> int:
    if version == 4:
        return parse_iso(text)
    year, month, day, hour, minute, second = (int(float(part)) for part in text.split(","))
    return from_datetime(datetime(year, month, day, hour, minute, second))
