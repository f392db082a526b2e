"""A worker's port for `/health`, `/ready` and `/metrics`."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from seisledger.cli.terminal import note
from seisledger.domain.errors import Refusal

if TYPE_CHECKING:
    from seisledger.projections.store import Store

Address = tuple[str, int]


def _address(context: click.Context, parameter: click.Parameter, text: str | None) -> Address | None:
    if text is None:
        return None
    host, _, port = text.rpartition(":")
    if not (port.isdecimal() and len(port) < 6 and int(port) < 65536):
        raise click.BadParameter(f"{text!r} is not a port, or an address like 0.0.0.0:8481")
    return host.strip("[]") or "127.0.0.1", int(port)


probes_option = click.option(
    "--metrics",
    "probes_at",
    metavar="[HOST:]PORT",
    envvar="SEISLEDGER_METRICS",
    callback=_address,
    help="Answer /health, /ready and /metrics there, to anybody. The host is 127.0.0.1 unless given.",
)


@contextmanager
def answering_probes(store: "Store", address: Address | None) -> Iterator[None]:
    if address is None:
        yield
        return
    import uvicorn
    from starlette.applications import Starlette

    from seisledger.api.probes import probe_routes

    host, port = address
    try:
        listener = socket.create_server(address, family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such address"
        raise Refusal(f"cannot listen on {host}:{port}: {cause}; choose another --metrics") from None
    app = Starlette(routes=probe_routes(store, has_accounts=False))
    config = uvicorn.Config(app, log_config=None, server_header=False, ws="none", timeout_graceful_shutdown=1)
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="probes", daemon=True)
    with listener:
        note(f"Metrics: http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/metrics")
        thread.start()
        try:
            yield
        finally:
            server.should_exit = True
            thread.join()
