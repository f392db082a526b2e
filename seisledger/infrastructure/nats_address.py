"""Where a NATS server or cluster is, and getting a connection to it."""

import asyncio
import random
import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nats.errors
from nats.aio.client import Client

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.outages import first_line

_PORT = 4222
_FORM = "the NATS URL must look like nats://user:password@host:4222 or tls://..., with commas between nodes"


@dataclass(frozen=True)
class NatsAddress:
    urls: tuple[str, ...]
    """Without credentials, so that they can be shown."""
    timeout_s: float
    user: str | None = field(default=None, repr=False)
    """Without a password, it is a token."""
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None


def nats_address(
    text: str, timeout_s: float, ca: Path | None = None, cert: Path | None = None, key: Path | None = None
) -> NatsAddress:
    """The first credentials among the URLs are used for all. No message quotes the text."""
    urls, credentials = [], []
    for part in text.split(","):
        try:
            url = urlsplit(part.strip())
            port = url.port or _PORT
        except ValueError:
            raise Refusal(_FORM) from None
        if (
            url.scheme not in ("nats", "tls")
            or not url.hostname
            or url.path.strip("/")
            or url.query
            or url.fragment
        ):
            raise Refusal(_FORM)
        urls.append(f"{url.scheme}://{f'[{url.hostname}]' if ':' in url.hostname else url.hostname}:{port}")
        if url.username:
            credentials.append((unquote(url.username), url.password and unquote(url.password)))
    user, password = credentials[0] if credentials else (None, None)
    wants_tls = ca or cert or key or any(each.startswith("tls:") for each in urls)
    return NatsAddress(tuple(urls), timeout_s, user, password, _tls(ca, cert, key) if wants_tls else None)


def _tls(ca: Path | None, cert: Path | None, key: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca)
    except ssl.SSLError:
        raise Refusal(f"{ca} holds no PEM certificate") from None
    if key and not cert:
        raise Refusal("--nats-key needs --nats-cert")
    try:
        if cert:
            # An empty passphrase, or OpenSSL would wait for one at the terminal.
            context.load_cert_chain(cert, key, password="")
    except ssl.SSLError:
        raise Refusal(
            f"{cert} and {key or 'the key in it'} are not a PEM certificate and its key without a passphrase"
        ) from None
    return context


async def connect(address: NatsAddress) -> Client:
    """To any node that answers. The client does not reconnect by itself."""
    causes = {}
    for url in random.sample(address.urls, len(address.urls)):
        found = await _connect_to(url, address)
        if isinstance(found, Client):
            return found
        causes[url] = found
    raise Refusal("cannot reach NATS at " + "; ".join(f"{url}: {causes[url]}" for url in sorted(causes)))


async def _connect_to(url: str, address: NatsAddress) -> Client | str:
    client, errors = Client(), list[BaseException]()

    async def note(error: Exception) -> None:
        errors[:] = [error]

    try:
        async with asyncio.timeout(address.timeout_s):
            await client.connect(
                url,
                error_cb=note,
                name="seisledger",
                user=address.user if address.password else None,
                password=address.password,
                token=None if address.password else address.user,
                tls=address.tls,
                allow_reconnect=False,
                max_reconnect_attempts=1,
                reconnect_time_wait=0,
                connect_timeout=round(address.timeout_s) + 1,
            )
    except (nats.errors.Error, OSError, ValueError) as error:
        await disconnect(client)
        return cause_of(errors[0] if errors else error)
    return client


async def disconnect(client: Client) -> None:
    # A node that has frozen would never confirm the end of a TLS session.
    with suppress(Exception):
        await asyncio.wait_for(client.close(), 1)


def cause_of(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
    # A node hangs up as it refuses, and over TLS that can overtake its reason.
    if isinstance(error, BrokenPipeError | ConnectionResetError):
        return "it hung up, as it does if credentials are wrong"
    if "authorization" in str(error).lower():
        return "the credentials were refused"
    return first_line(error).removeprefix("nats: ")
