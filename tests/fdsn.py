"""The web application on a real loopback socket, for clients that make their own connections."""

import socket
import threading
from contextlib import contextmanager

import uvicorn

from seisledger.api.app import create_app
from seisledger.api.gate import Settings
from seisledger.commands.configuration import load_configurations
from seisledger.commands.work import execute
from seisledger.config.steps import default_option
from seisledger.domain.entries import Author
from tests.processes import wait_for
from tests.served import OPERATOR


@contextmanager
def on_loopback(store, **settings):
    app = create_app(store, OPERATOR, settings=Settings(**settings))
    server = uvicorn.Server(uvicorn.Config(app, log_level="critical", timeout_graceful_shutdown=3))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            wait_for(lambda: server.started)
            yield url
        finally:
            server.should_exit = True
            thread.join()


def configure(store, name, parameters):
    options = {name: (default_option(parameters),)}
    execute(store, Author("user:test", "test"), lambda work: load_configurations(work, options, "a test"))
