"""Channels and times, chosen by codes with wildcards."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from seisledger.domain.time import Span


class Codes:
    """Patterns in which * stands for any characters and ? for one."""

    def __init__(self, patterns: Sequence[str]) -> None:
        self._wild = [each for each in patterns if "*" in each or "?" in each]
        self._plain = frozenset(patterns).difference(self._wild)

    def __contains__(self, code: str) -> bool:
        return code in self._plain or any(fnmatchcase(code, each) for each in self._wild)

    @property
    def listed(self) -> frozenset[str] | None:
        """None if there are wildcards."""
        return None if self._wild else self._plain

    @property
    def is_any(self) -> bool:
        return "*" in self._wild


class Selection(NamedTuple):
    network: Codes
    station: Codes
    location: Codes
    channel: Codes
    span: Span

    def takes(self, location: str, channel: str) -> bool:
        return location in self.location and channel in self.channel


class Selections:
    """Finds those for a station quickly among thousands."""

    def __init__(self, selections: Iterable[Selection]) -> None:
        self._by_code: dict[str | None, list[Selection]] = defaultdict(list)
        for each in selections:
            for code in each.station.listed or [None]:
                self._by_code[code].append(each)

    def at(self, station: str) -> list[Selection]:
        network, _, code = station.rpartition(".")
        near = (*self._by_code.get(code, ()), *self._by_code.get(None, ()))
        return [each for each in near if network in each.network and code in each.station]
