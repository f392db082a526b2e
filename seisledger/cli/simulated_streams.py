"""Streaming with the true events printed as they are sent: the body of `simulate --seedlink` and `--cd11`."""

import asyncio
import csv
import sys
from contextlib import suppress

from seisledger.cli.terminal import note
from seisledger.domain.time import Span
from seisledger.simulation.records import Simulation
from seisledger.simulation.seedlink.server import HOST
from seisledger.simulation.streaming import (
    Schedule,
    cd11_senders,
    seedlink_server,
    stream_cd11,
    stream_seedlink,
)
from seisledger.simulation.truth import EVENT_FIELDS, event_row

_LINK_CHECK_S = 2.0


def stream(
    simulation: Simulation, schedule: Schedule, seedlink_port: int, cd11: tuple[str, int] | None
) -> None:
    table = csv.DictWriter(sys.stdout, EVENT_FIELDS, lineterminator="\n")
    table.writeheader()

    def print_events(span: Span) -> None:
        table.writerows(event_row(simulation, source) for source in simulation.sources(span))
        sys.stdout.flush()

    schedule = schedule._replace(on_sent=print_events)
    with suppress(KeyboardInterrupt):
        asyncio.run(
            _send(simulation, schedule, *cd11) if cd11 else _serve(simulation, schedule, seedlink_port)
        )


async def _serve(simulation: Simulation, schedule: Schedule, port: int) -> None:
    server = seedlink_server(simulation)
    async with server.listening(port) as port:
        note(f"Simulated data on SeedLink at {HOST}:{port}. Press Ctrl-C to stop.")
        await stream_seedlink(simulation, server, schedule)
        note("The simulation has ended; its newest records are served until you press Ctrl-C.")
        await asyncio.Future()


async def _send(simulation: Simulation, schedule: Schedule, host: str, port: int) -> None:
    senders = cd11_senders(simulation, host, port)
    note(f"Sending simulated data to {host}:{port} over CD-1.1. Press Ctrl-C to stop.")
    sending = asyncio.create_task(stream_cd11(simulation, senders, schedule))
    told: list[str] = []
    while not sending.done():
        await asyncio.wait([sending], timeout=_LINK_CHECK_S)
        failing = [name for name, sender in senders.items() if sender.last_error]
        if failing and failing != told:
            cause = f"{failing[0]}: {senders[failing[0]].last_error}"
            note(f"warning: {len(failing)} of {len(senders)} stations have no link and keep trying ({cause})")
        told = failing
    await sending
    note("Every frame has been acknowledged.")
