"""Where data come from and go to. With no configuration nothing listens and nothing connects."""

import re
from collections import Counter
from collections.abc import Iterable
from ipaddress import IPv4Address, ip_address, ip_network
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta

from seisledger.config.sections import Parameters, Section

ANY_STATION = "*"

Port = Annotated[int, Meta(ge=0, le=65535)]
Seconds = Annotated[float, Meta(ge=0.05, le=86_400)]
Days = Annotated[float, Meta(gt=0, le=36_500)]

_CD11_NAME = re.compile(r"[A-Z0-9_-]{1,8}|\*")
_STREAM = re.compile(r"[A-Z0-9?*-]{1,8}_[A-Z0-9?*-]{1,8}(:[\w?*!.: -]{1,200})?|\*", re.ASCII)
_ADDRESS = re.compile(r"(?:([\w.-]{1,253})|\[([0-9a-fA-F:.]+)\]):(\d{1,5})", re.ASCII)


def host_and_port(address: str) -> tuple[str, int]:
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match[3]) < 2**16:
        raise ValueError(f"the address {address[:80]!r} is not HOST:PORT")
    return match[1] or match[2], int(match[3])


def _require_cd11_name(name: str) -> None:
    if not _CD11_NAME.fullmatch(name):
        raise ValueError(f"{name[:80]!r} is neither * nor a station's name of up to 8 capitals and digits")


def _require_distinct(what: str, values: Iterable[object]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"the {what} {value} is listed twice")


class Cd11Station(Parameters, frozen=True):
    name: str
    network: str = ""
    """CD-1.1 has no such code. Without one, the station's metadata may be in any network."""
    port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    """A data port of its own."""
    peers: tuple[str, ...] = ()
    """The addresses or networks from which it may connect; by default any."""

    def __post_init__(self) -> None:
        _require_cd11_name(self.name)
        if not re.fullmatch(r"[A-Z0-9]{0,8}", self.network):
            raise ValueError(f"the network {self.network[:80]!r} is not up to 8 capitals and digits")
        if self.port and self.name == ANY_STATION:
            raise ValueError("only a named station can have a port of its own")
        for peer in self.peers:
            ip_network(peer, strict=False)

    def may_connect_from(self, address: str) -> bool:
        return not self.peers or any(ip_address(address) in ip_network(p, strict=False) for p in self.peers)


class Cd11(Parameters, frozen=True):
    port: Port | None = None
    """The connection manager's, and by default the data port too. 0 takes a free one."""
    host: str = "127.0.0.1"
    data_port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    public_host: str | None = None
    public_port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    """What stations are told to connect to, where addresses are translated on the way."""
    name: str = "SEISLEDG"
    stations: tuple[Cd11Station, ...] = ()
    heartbeat_s: Seconds = 55.0
    silence_s: Seconds = 120.0

    def __post_init__(self) -> None:
        IPv4Address(self.host)
        IPv4Address(self.public_host or self.host)
        _require_cd11_name(self.name)
        _require_distinct("station", (station.name for station in self.stations))
        own = (station.port for station in self.stations)
        _require_distinct("port", filter(None, (*{self.port, self.data_port}, *own)))


class SeedLinkServer(Parameters, frozen=True):
    address: str
    streams: Annotated[tuple[str, ...], Meta(min_length=1)]
    """Each `NET_STA` or `NET_STA:SELECTOR SELECTOR`, with `?` and `*`."""
    protocol: Literal[3, 4] | None = None
    tls: bool = False
    credentials: str | None = None
    """NAME, where the variable SEISLEDGER_SEEDLINK_NAME holds `user:password` or a token."""
    backfill: bool = False
    """Ask for all that the server holds of a station that has not been heard before."""
    silence_s: Seconds = 600.0

    def __post_init__(self) -> None:
        host_and_port(self.address)
        for stream in self.streams:
            if not _STREAM.fullmatch(stream):
                raise ValueError(f"the stream {stream[:80]!r} is not like GE_WLF, GE_* or GE_WLF:BH? HH?")
        if self.credentials is not None and not re.fullmatch(r"[A-Z0-9_]{1,40}", self.credentials):
            raise ValueError("credentials must be a name in capitals, never the secret itself")


class Folder(Parameters, frozen=True):
    path: str
    poll_s: Seconds = 2.0
    settle_s: Annotated[float, Meta(ge=0, le=86_400)] = 5.0
    """How long a file other than miniSEED must stay unchanged before it is read."""

    def __post_init__(self) -> None:
        if not Path(self.path).is_absolute() or "\0" in self.path:
            raise ValueError(f"the path {self.path[:200]!r} must be absolute")


class SdsArchive(Folder, frozen=True):
    poll_s: Seconds = 10.0
    channels: tuple[str, ...] = ("*",)
    """Patterns of NET.STA.LOC.CHA."""
    days: Days = 10.0
    """The files of earlier days are not looked at."""


class Destination(Parameters, frozen=True):
    address: str
    stations: tuple[str, ...] = (ANY_STATION,)
    hold_days: Days = 10.0
    """Frames received earlier are not offered."""
    heartbeat_s: Seconds = 30.0

    def __post_init__(self) -> None:
        host_and_port(self.address)
        for name in self.stations:
            _require_cd11_name(name)


class Acquisition(Parameters, frozen=True):
    cd11: Cd11 = Cd11()
    seedlink: tuple[SeedLinkServer, ...] = ()
    folders: tuple[Folder, ...] = ()
    sds: tuple[SdsArchive, ...] = ()
    forward: tuple[Destination, ...] = ()
    most_ahead_s: Annotated[float, Meta(ge=0, le=1e9)] = 600.0
    most_behind_days: Days = 365.0
    """Behind the newest data of the same channel."""
    quarantine_mib: Annotated[int, Meta(ge=8, le=4096)] = 64
    key_warning_days: Days = 14.0
    slow_above_tasks: Annotated[int, Meta(ge=1)] = 2000
    """Late data and files come in more slowly while the processors have more tasks than this due."""

    def __post_init__(self) -> None:
        _require_distinct("SeedLink server", (server.address for server in self.seedlink))
        _require_distinct("folder", (Path(folder.path) for folder in (*self.folders, *self.sds)))
        _require_distinct("destination", (destination.address for destination in self.forward))


ACQUISITION = Section("acquisition", Acquisition)
SECTIONS = (ACQUISITION,)
