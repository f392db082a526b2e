"""Acquisition running beside a test, and a CD-1.1 station that says exactly what the test wants."""

import asyncio
import socket
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np

from seisledger.commands.configuration import load_configurations
from seisledger.commands.work import execute
from seisledger.config.steps import default_option
from seisledger.domain.entries import Author
from seisledger.domain.time import SECOND, parse_iso
from seisledger.formats.cd11.control import Acknack, decode_payload
from seisledger.formats.cd11.data import Data, subframe_of
from seisledger.formats.cd11.frames import Frame, FrameCutter, FrameType, decode_frame
from seisledger.processors.acquisition.service import acquire
from seisledger.projections.subjects.links import links
from seisledger.projections.subjects.messages import MESSAGES

PATIENCE_S = 120
START = parse_iso("2024-03-01T00:00:00")


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.06)
    return found


def configure(store, **parameters):
    options = {"acquisition": (default_option(parameters),)}
    execute(
        store,
        Author("user:test", "test"),
        partial(load_configurations, configurations=options, reason="test"),
    )


@contextmanager
def in_background(coroutine):
    """Yields its event loop."""
    loop = asyncio.new_event_loop()
    task = loop.create_task(coroutine)

    def run():
        with suppress(asyncio.CancelledError):
            loop.run_until_complete(task)
        loop.run_until_complete(loop.shutdown_default_executor())

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(task.cancel)
        thread.join()
        loop.close()


def acquiring(store):
    return in_background(acquire(store))


def link(store, name):
    return next((each for each in links(store) if each.name == name), None)


def counters(store, name):
    return found.counters if (found := link(store, name)) else {}


def wait_for_counters(store, name, wanted):
    eventually(lambda: counters(store, name).items() >= wanted.items())


def wait_for_state(store, name, state):
    return eventually(lambda: (found := link(store, name)) and found.state == state and found)


def port_of(store):
    """Of a receiver that was told to take a free one."""
    return int(wait_for_state(store, "cd11 port 0", "connected").address.rpartition(":")[2])


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def messages(store):
    return [message.text for message in store.view().each(MESSAGES)]


def subframes(station, number, start_ns=None, channels=("BHZ", "BHN"), **more):
    """Ten seconds, which follow those of the number before."""
    random = np.random.default_rng(number)
    start_ns = START + number * 10 * SECOND if start_ns is None else start_ns
    return tuple(
        subframe_of(station, code, "", start_ns, 4, random.integers(-99, 99, 40), **more) for code in channels
    )


def data_frame(station, sequence, parts=None, signer=None):
    parts = parts or subframes(station, sequence)
    payload = Data(parts[0].start_ns, 10_000, tuple(parts)).encode()
    return Frame(FrameType.DATA, station, payload, sequence=sequence).encode(signer)


class Peer:
    def __init__(self, port, station):
        self._socket = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
        self._cutter = FrameCutter()
        self._station = station

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()

    def send(self, *contents):
        self._socket.sendall(b"".join(contents))

    def say(self, kind, payload):
        self.send(Frame(kind, self._station, payload.encode()).encode())

    def hear(self, kind=object):
        """The next payload of a kind; None once the receiver has closed the link."""
        while True:
            while (content := self._cutter.take()) is None:
                if not (more := self._socket.recv(2**16)):
                    return None
                self._cutter.feed(more)
            if isinstance(said := decode_payload(decode_frame(content)), kind):
                return said

    def acknowledged(self, *runs):
        """Waits for an acknack of just these runs of numbers."""
        while list(self.hear(Acknack).numbers) != list(runs):
            pass
