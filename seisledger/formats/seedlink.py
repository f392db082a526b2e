"""The SeedLink client, and where it takes up each station again."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

from seedlink_client import Protocol, SeedLinkError
from seedlink_client.aio import AsyncSeedLink
from seedlink_client.mseed import detect_record_length
from seedlink_client.protocol import (
    FORMAT_MSEED2,
    FORMAT_XML,
    HEADSIZE_V3,
    MAX_RECORD_LEN,
    _RawFrame,
    parse_header_v3,
)

from seisledger.domain.time import iso
from seisledger.domain.values import Value

_V3_RECORD_BYTES, _V3_DETECT_BYTES, _V3_NUMBERS = 512, 128, 2**24


class Position(Value, frozen=True):
    """Of a station's last stored packet."""

    protocol: str
    sequence: int
    start_ns: int


class Client(AsyncSeedLink):
    async def _recv_frame_v3(self) -> _RawFrame:
        """The library drops the link at a damaged record, and would meet it again after every resumption."""
        header = parse_header_v3(await self._read_exact(HEADSIZE_V3))
        head = await self._peek(_V3_DETECT_BYTES)
        try:
            length = (detect_record_length(head) or [0])[0]
        except SeedLinkError:
            length = 0
        payload = await self._read_exact(length if 0 < length <= MAX_RECORD_LEN else _V3_RECORD_BYTES)
        kind = FORMAT_XML if header.is_info else FORMAT_MSEED2
        return _RawFrame("", header.seqnum, kind, "D", payload, header.info_continues)

    def request(self, streams: Sequence[str], positions: Mapping[str, Position], backfill: bool) -> None:
        """Once connected. A pattern has no one position, so each station heard under it is named too."""
        is_third = self.protocol is Protocol.V3
        selectors: dict[str, list[list[str]]] = {}
        for stream in streams:
            pattern, _, chosen = stream.partition(":")
            pattern = "*_*" if pattern == "*" else pattern
            for station in {pattern, *(known for known in positions if fnmatchcase(known, pattern))}:
                selectors.setdefault(station, []).append(chosen.split())
        for station, each in selectors.items():
            wanted = sorted({selector for own in each for selector in own}) if all(each) else []
            position = positions.get(station)
            # The two versions need not number a packet alike.
            if position and self.protocol and position.protocol == self.protocol.value:
                last = (position.sequence + 1) % _V3_NUMBERS - 1 if is_third else position.sequence
                # With a time as well, a server may leave out late records and those of slower channels.
                self.add_stream(station, wanted, last)
            elif is_third and (position or backfill):
                self.add_stream(station, wanted, -1, timestamp=iso(position.start_ns if position else 0))
            else:
                self.add_stream(station, wanted, all_data=backfill or position is not None)
