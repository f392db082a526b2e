"""`demo --live`: a simulated network sends CD-1.1 to the store's own receiver."""

import asyncio
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import click

from seisledger.cli.intake import import_paths
from seisledger.cli.rows import event_rows
from seisledger.cli.stores import local_user
from seisledger.cli.terminal import Row, note
from seisledger.commands.configuration import load_configurations, options_by_name
from seisledger.commands.work import execute
from seisledger.config.acquisition import ACQUISITION, host_and_port
from seisledger.config.steps import default_option
from seisledger.domain.configuration import Options
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.domain.time import MINUTE, SECOND, Span, parse_iso
from seisledger.processors.acquisition.receiver import port_source
from seisledger.projections.filters import EventFilter
from seisledger.projections.models import STATIONS, SUPPLIERS
from seisledger.projections.store import Store
from seisledger.projections.subjects.links import links
from seisledger.science.geodesy import KM_PER_DEG, distance_azimuth
from seisledger.simulation.metadata import write_stationxml
from seisledger.simulation.network import NETWORK
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from seisledger.simulation.streaming import Schedule, cd11_senders, stream_cd11

# Its samples follow from the date and time, so a second demo agrees with what the first one stored.
_PLAN = Plan(stations=8, events_per_day=1800, faults_per_day=12, start_ns=0)
_PACKET_NS = 5 * SECOND
# Any longer, and state of health would fault every station for its lag.
_BACKLOG_NS = 90 * SECOND
_WATCHED_NS = 30 * MINUTE
_SAME_EVENT_NS = 3 * SECOND
_POLL_S = 0.5


@contextmanager
def simulated_network(store: Store) -> Iterator[None]:
    """Sends for as long as the block runs, which is to serve the store."""
    simulation = Simulation(_PLAN)
    stations = [{"name": site.station, "network": NETWORK} for site in simulation.sites]
    receiver = (default_option({"cd11": {"port": 0, "stations": stations}}),)
    _require_own_store(store, simulation, receiver)
    note(
        f"SIMULATED DATA: {len(stations)} made-up stations (network {NETWORK}) send live "
        "over CD-1.1. None of these events is real."
    )
    with tempfile.TemporaryDirectory() as scratch:
        write_stationxml(simulation.stations(), path := Path(scratch, "simulated-stations.xml"))
        import_paths(store, [path], None)
    stop = threading.Event()
    sender = threading.Thread(target=asyncio.run, args=[_run(store, simulation, time.time_ns(), stop)])
    _configure(store, receiver, "receive the simulated network")
    sender.start()
    try:
        yield
    finally:
        stop.set()
        sender.join()
        _configure(store, (), "the simulated network has stopped")


def _require_own_store(store: Store, simulation: Simulation, receiver: Options) -> None:
    view, ours = store.view(), {site.id: site.position for site in simulation.sites}
    if (
        any(station.last_position != ours.get(station.id) for station in view.each(STATIONS))
        or any(supplier.station not in ours for supplier in view.each(SUPPLIERS))
        or options_by_name(view).get(ACQUISITION.name, ()) not in ((), receiver)
    ):
        raise Refusal("this store belongs to another network; give the live demo its own with --store")


def _configure(store: Store, options: Options, reason: str) -> None:
    command = partial(load_configurations, configurations={ACQUISITION.name: options}, reason=reason)
    execute(store, Author(local_user(), "demo --live"), command)


async def _run(store: Store, simulation: Simulation, began_ns: int, stop: threading.Event) -> None:
    async with asyncio.TaskGroup() as tasks:
        sending = tasks.create_task(_send(store, simulation, began_ns))
        shown: set[str] = set()
        while not await asyncio.to_thread(stop.wait, _POLL_S):
            recent = EventFilter(start=max(began_ns - _BACKLOG_NS, time.time_ns() - _WATCHED_NS))
            for row in await asyncio.to_thread(_events, store, recent):
                if row["event_id"] not in shown and row.get("magnitude") is not None:
                    shown.add(row["event_id"])
                    with suppress(BrokenPipeError):
                        click.echo(_comparison(simulation, row))
        sending.cancel()


def _events(store: Store, wanted: EventFilter) -> list[Row]:
    return list(event_rows(store.view(), wanted))


async def _send(store: Store, simulation: Simulation, began_ns: int) -> None:
    while not (address := await asyncio.to_thread(_receiver_address, store, began_ns)):
        await asyncio.sleep(_POLL_S)
    schedule = Schedule(_PACKET_NS, skip_ns=(began_ns - _BACKLOG_NS) // _PACKET_NS * _PACKET_NS)
    await stream_cd11(simulation, cd11_senders(simulation, *host_and_port(address)), schedule)


def _receiver_address(store: Store, began_ns: int) -> str | None:
    """A port that an earlier, killed demo noted may belong to anybody by now."""
    for link in links(store):
        if link.source == port_source(0) and link.state == "connected" and link.since_ns >= began_ns:
            return link.address
    return None


def _comparison(simulation: Simulation, row: Row) -> str:
    found = (
        f"{row['time'][:21]}Z  {row['latitude']:.3f} {row['longitude']:.3f} {row['depth_km']:4.1f} km  "
        f"{row['magnitude_type']} {row['magnitude']:.1f}  {row['event_id']}"
    )
    time_ns = parse_iso(row["time"])
    sources = simulation.sources(Span(time_ns - _SAME_EVENT_NS, time_ns + _SAME_EVENT_NS))
    if not (true := min(sources, key=lambda s: abs(simulation.time_ns(s.time_s) - time_ns), default=None)):
        return f"{found}  (simulated data; no event then)"
    arc_deg, _ = distance_azimuth(row["latitude"], row["longitude"], true.latitude, true.longitude)
    return f"{found}  (simulated M {true.magnitude:.1f}, {arc_deg * KM_PER_DEG:.1f} km away)"
