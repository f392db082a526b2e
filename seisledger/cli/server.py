"""Runs the web application and the processors together."""

import asyncio
import gc
import os
import secrets
import socket
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from ipaddress import ip_address

import click
import uvicorn
from starlette.applications import Starlette

from seisledger.api.app import MAX_BODY_BYTES, create_app
from seisledger.api.gate import LOOPBACK_NAMES, Settings
from seisledger.api.sso import Issuer
from seisledger.cli.exposure import Exposure
from seisledger.cli.stopping import stopping
from seisledger.commands.accounts import grants_of
from seisledger.domain.access import ANONYMOUS, Principal, the_public
from seisledger.domain.errors import Refusal
from seisledger.processors.member import Part, take_part
from seisledger.processors.roles import cancel_all
from seisledger.projections.store import Store

_LOCAL, _ALONE = Exposure(), Part()


@contextmanager
def listening(port: int, exposure: Exposure = _LOCAL) -> Iterator[socket.socket]:
    """Refuses unusable settings before a store is made or data are processed."""
    _tls(exposure)
    _issuer(exposure)
    _anonymous(exposure)
    try:
        family, *_, address = socket.getaddrinfo(exposure.host, port, type=socket.SOCK_STREAM)[0]
    except (socket.gaierror, UnicodeError):
        raise Refusal(f"--host {exposure.host} is not an address, nor a name that has one") from None
    if not (ip_address(address[0]).is_loopback or exposure.tls_cert or exposure.plain_http):
        raise Refusal(
            f"on {exposure.host}, passwords and tokens would cross the network in the clear; "
            "give --tls-cert, or --plain-http if a proxy adds TLS"
        )
    try:
        listener = socket.create_server(address, family=family)
    except OSError as error:
        raise Refusal(
            f"cannot listen on port {port}: {os.strerror(error.errno or 0)}; choose another --port or --host"
        ) from None
    # asyncio leaves this off for such a socket, and each reply would wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with listener:
        yield listener


def serve_store(
    store: Store, listener: socket.socket, exposure: Exposure = _LOCAL, part: Part = _ALONE
) -> None:
    """Until interrupted."""
    token = f"op_{secrets.token_urlsafe(24)}" if exposure.operator_token else None
    host, port = listener.getsockname()[:2]
    bound = ip_address(host)
    own_name = "localhost" if bound.is_unspecified else f"[{host}]" if bound.version == 6 else host
    name = next((name for name in exposure.server_name if "*" not in name), own_name)
    url = f"{'https' if exposure.tls_cert else 'http'}://{name}:{port}/graphql"
    is_named = bound.is_loopback or exposure.server_name
    names = (*map(str.lower, exposure.server_name), own_name, *LOOPBACK_NAMES) if is_named else ("*",)
    settings = Settings(names, _issuer(exposure), _anonymous(exposure), requests_per_s=exposure.rate_limit)

    failures: list[BaseException] = []

    def give_up(task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (failure := task.exception()):
            failures.append(failure)
            server.should_exit = True

    @asynccontextmanager
    async def processing(_: Starlette) -> AsyncIterator[None]:
        task = asyncio.create_task(take_part(store, part))
        task.add_done_callback(give_up)
        click.echo(f"GraphQL: {url}")
        if token:
            click.echo(f"Token: {token}")
        # A browser keeps what follows # to itself.
        click.echo(f"In a browser: {url.removesuffix('graphql')}{f'#token={token}' if token else ''}")
        click.echo(f"FDSN web services: {url.removesuffix('graphql')}fdsnws/", err=True)
        if exposure.public:
            stations = ", ".join(settings.anonymous.stations).replace("*", "all", not exposure.public_station)
            click.echo(
                f"Open to anybody: released events, and these stations: {stations or 'none'}.", err=True
            )
        click.echo("Press Ctrl-C to stop.", err=True)
        yield
        draining()
        await cancel_all([task])

    config = uvicorn.Config(
        create_app(store, token, processing, settings),
        log_level="warning",
        log_config=None,
        server_header=False,
        ws_max_size=MAX_BODY_BYTES,
        timeout_graceful_shutdown=3,
    )
    config.load()
    config.ssl = _tls(exposure)
    # Otherwise each full collection walks the modules and the schema, while requests wait.
    gc.collect()
    gc.freeze()
    server = uvicorn.Server(config)
    with stopping() as draining, suppress(KeyboardInterrupt):
        server.run([listener])
    if failures:
        raise failures[0]


def _anonymous(exposure: Exposure) -> Principal:
    named = [name for name in exposure.public_station or ["*"] if name.lower() != "none"]
    return the_public(grants_of(named)) if exposure.public else ANONYMOUS


def _issuer(exposure: Exposure) -> Issuer | None:
    if exposure.oidc_issuer and exposure.oidc_audience:
        return Issuer(exposure.oidc_issuer, exposure.oidc_audience, exposure.oidc_claim)
    return None


def _tls(exposure: Exposure) -> ssl.SSLContext | None:
    if exposure.tls_cert is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        # An empty passphrase, or OpenSSL would wait for one at the terminal.
        context.load_cert_chain(exposure.tls_cert, exposure.tls_key, password="")
    except ssl.SSLError:
        raise Refusal(
            f"{exposure.tls_cert} and {exposure.tls_key or 'the key in it'} are not a PEM certificate "
            "and its private key without a passphrase"
        ) from None
    return context
