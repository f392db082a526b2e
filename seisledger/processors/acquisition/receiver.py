"""The CD-1.1 connection manager and data ports. Every port serves as both."""

import asyncio
import logging
from collections import defaultdict

from seisledger.config.acquisition import ANY_STATION, Cd11, Cd11Station
from seisledger.domain.reception import Fault
from seisledger.formats.cd11.control import Connection, Options, decode_payload
from seisledger.formats.cd11.fields import BadFrame
from seisledger.formats.cd11.frames import Frame, FrameType, decode_frame
from seisledger.formats.cd11.link import Link
from seisledger.formats.codes import clean_code
from seisledger.processors.acquisition.frame_sets import FrameSets
from seisledger.processors.acquisition.intake import Intake
from seisledger.processors.acquisition.monitor import Gauge
from seisledger.processors.acquisition.station_link import SOURCE, StationLink

_FIRST_FRAME_S, _FIRST_FRAME_BYTES = 30.0, 2**18
_MOST_STRANGERS = 512
_MOST_LINKS = 4
"""Of one station; a further one ends the oldest, which is most likely dead."""
_MOST_UNNAMED_STATIONS = 2000

_log = logging.getLogger(__name__)


def ports_of(cd11: Cd11) -> set[int]:
    if cd11.port is None:
        return set()
    return {cd11.port, *filter(None, (cd11.data_port, *(station.port for station in cd11.stations)))}


def port_source(port: int) -> str:
    return f"{SOURCE} port {port}"


class Receiver:
    def __init__(self, intake: Intake, frame_sets: FrameSets) -> None:
        self._intake = intake
        self._frame_sets = frame_sets
        self._strangers: dict[Link, None] = {}
        self._links: dict[str, list[StationLink]] = defaultdict(list)
        self._stations: dict[str, Cd11Station] = {}

    @property
    def _cd11(self) -> Cd11:
        return self._intake.settings.configured.cd11

    def reconsider(self) -> None:
        """After a change of settings. Links that it does not concern go on undisturbed."""
        self._stations = {station.name: station for station in self._cd11.stations}
        for name, links in self._links.items():
            for link in links:
                station = self.entry_of(name)
                if not station or station.network != link.network or not station.may_connect_from(link.peer):
                    link.end("the station's configuration has changed")
                elif self._is_off(name, station):
                    link.end("acquisition is switched off", "refused")
        for name in self._stations.keys() - {ANY_STATION} if self._cd11.port is not None else ():
            self._intake.monitor.gauge("cd11", SOURCE, name)

    def entry_of(self, name: str) -> Cd11Station | None:
        return self._stations.get(name) or self._stations.get(ANY_STATION)

    def _is_off(self, name: str, station: Cd11Station) -> bool:
        return (f"{station.network}.{name}" if station.network else name) in self._intake.settings.off

    async def listen(self, host: str, port: int, gauge: Gauge) -> None:
        """Until cancelled, which ends its connections too."""
        serving: set[asyncio.Task[None]] = set()

        def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            link = Link(reader, writer, self._cd11.name)
            serving.add(task := asyncio.create_task(self._serve(link, gauge)))
            task.add_done_callback(serving.discard)
            # One that is cancelled before it begins would leave its station waiting on a silent link.
            task.add_done_callback(lambda _: writer.close())
            if not server.is_serving():
                task.cancel()

        server = await asyncio.start_server(accept, host, port, backlog=_MOST_STRANGERS, start_serving=False)
        try:
            await server.start_serving()
            gauge.address = f"{host}:{server.sockets[0].getsockname()[1]}"
            gauge.set("connected", "listening")
            await asyncio.Future()
        finally:
            server.close()
            for task in serving:
                task.cancel()
            await asyncio.gather(*serving, return_exceptions=True)

    async def _serve(self, link: Link, gauge: Gauge) -> None:
        peer, content, farewell = (link.writer.get_extra_info("peername") or ["0.0.0.0"])[0], b"", None
        try:
            content = await self._first_frame(link)
            frame = decode_frame(content)
            name, station = self._admit(link, frame, peer, content)
            if frame.type == FrameType.CONNECTION_REQUEST:
                link.send(FrameType.CONNECTION_RESPONSE, self._directions(link, station))
            else:
                await self._receive(
                    StationLink(self._intake, self._frame_sets, link, name, station.network, peer), content
                )
        except BadFrame as error:
            farewell = str(error)
            if error.fault != Fault.DISABLED_STATION:
                gauge.fault(error.fault, f"from {peer}: {error}", content or bytes(link.cutter.pending))
        except TimeoutError:
            gauge.fault(Fault.SILENT, f"{peer} connected and sent no frame", bytes(link.cutter.pending))
        except OSError:
            if link.cutter.pending:
                gauge.fault(Fault.LENGTH, f"{peer} left in its first frame", bytes(link.cutter.pending))
        except Exception:
            _log.exception("the connection from %s failed", peer)
        finally:
            link.close(farewell)

    async def _first_frame(self, link: Link) -> bytes:
        if len(self._strangers) >= _MOST_STRANGERS:
            oldest = next(iter(self._strangers))
            del self._strangers[oldest]
            oldest.close()
        self._strangers[link] = None
        try:
            return await link.receive(min(_FIRST_FRAME_S, self._cd11.silence_s), _FIRST_FRAME_BYTES)
        finally:
            self._strangers.pop(link, None)

    def _admit(self, link: Link, frame: Frame, peer: str, content: bytes) -> tuple[str, Cd11Station]:
        """Raises BadFrame."""
        port = link.writer.get_extra_info("sockname")[1]
        owner = next((station.name for station in self._cd11.stations if station.port == port), None)
        name = owner or _name_in(frame)
        station = self.entry_of(name)
        is_crowded = (
            name not in self._stations
            and name not in self._links
            and len(self._links) >= _MOST_UNNAMED_STATIONS
        )
        if not name or station is None or is_crowded:
            raise BadFrame(f"the station {name!r} is not in the configuration", Fault.UNKNOWN_STATION)
        if not station.may_connect_from(peer):
            raise BadFrame(f"the station {name} may not connect from there", Fault.UNKNOWN_STATION)
        if self._is_off(name, station):
            gauge = self._intake.monitor.gauge("cd11", SOURCE, name)
            gauge.set("refused", "acquisition is switched off", quietly=True)
            gauge.fault(Fault.DISABLED_STATION, "it tries to send while switched off", content)
            raise BadFrame("acquisition is switched off", Fault.DISABLED_STATION)
        return name, station

    def _directions(self, link: Link, station: Cd11Station) -> Connection:
        cd11, (host, port) = self._cd11, link.writer.get_extra_info("sockname")
        port = station.port or cd11.public_port or cd11.data_port or port
        return Connection(cd11.name, "IDC", cd11.public_host or host, port)

    async def _receive(self, link: StationLink, first: bytes) -> None:
        links = self._links[link.station]
        links.append(link)
        if len(links) > _MOST_LINKS:
            links[-_MOST_LINKS - 1].end("the station has opened further connections")
        try:
            state, reason = await link.run(first)
        finally:
            links.remove(link)
        if not links:
            link.gauge.set(state, reason, quietly=state == "refused")


def _name_in(frame: Frame) -> str:
    name = frame.creator
    if frame.type in (FrameType.CONNECTION_REQUEST, FrameType.OPTION_REQUEST):
        said = decode_payload(frame)
        if isinstance(said, Connection):
            name = said.name
        elif isinstance(said, Options):
            name = said.station or name
    return clean_code(name)[:8]
