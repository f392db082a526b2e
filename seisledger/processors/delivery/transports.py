"""One attempt to hand a message over. No proxy is used, and no redirect followed."""

import http.client
import os
import smtplib
import socket
import ssl
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from email.message import EmailMessage
from functools import cache

from seisledger.config.delivery import PASSWORD_VARIABLE, Smtp, Webhook
from seisledger.domain.errors import Refusal


def post(hook: Webhook, body: bytes, headers: Mapping[str, str], timeout_s: float) -> None:
    connection = (
        http.client.HTTPSConnection(hook.host, hook.port, timeout=timeout_s, context=_tls())
        if hook.is_tls
        else http.client.HTTPConnection(hook.host, hook.port, timeout=timeout_s)
    )
    with _attempt(lambda: connection.sock, timeout_s), closing(connection):
        own = {"Content-Type": "application/json", "User-Agent": "Seisledger", "Connection": "close"}
        connection.request("POST", f"{hook.path}?{hook.query}".removesuffix("?"), body, own | dict(headers))
        with connection.getresponse() as reply:
            status = reply.status
    if not 200 <= status < 300:
        note = ", and redirects are not followed" if 300 <= status < 400 else ""
        raise Refusal(f"the webhook answered with status {status}{note}")


def send_mail(smtp: Smtp, address: str, mail: EmailMessage, timeout_s: float) -> None:
    # Without a name of our own, smtplib would look one up.
    name, opened = smtp.sender.partition("@")[2], list[smtplib.SMTP]()
    with _attempt(lambda: opened[0].sock if opened else None, timeout_s):
        server = (
            smtplib.SMTP_SSL(smtp.host, smtp.port, name, timeout=timeout_s, context=_tls())
            if smtp.security == "tls"
            else smtplib.SMTP(smtp.host, smtp.port, name, timeout_s)
        )
        opened.append(server)
        with closing(server):
            if smtp.security == "starttls":
                server.starttls(context=_tls())
            if smtp.user:
                server.login(smtp.user, os.environ.get(PASSWORD_VARIABLE, ""))
            server.send_message(mail, smtp.sender, [address])
            with suppress(OSError):
                server.quit()


@cache
def _tls() -> ssl.SSLContext:
    return ssl.create_default_context()


@contextmanager
def _attempt(socket_in_use: Callable[[], socket.socket | None], timeout_s: float) -> Iterator[None]:
    """Ends a peer that answers byte by byte. Errors quote nothing that it said, since they are shown."""
    is_late = threading.Event()

    def cut() -> None:
        is_late.set()
        if used := socket_in_use():
            with suppress(OSError):
                used.shutdown(socket.SHUT_RDWR)

    timer = threading.Timer(timeout_s, cut)
    timer.start()
    try:
        yield
    except (OSError, http.client.HTTPException, UnicodeError) as error:
        if not is_late.is_set() and not isinstance(error, TimeoutError):
            raise Refusal(_cause(error)) from None
        is_late.set()
    finally:
        timer.cancel()
    if is_late.is_set():
        raise Refusal(f"there was no answer within {timeout_s:g} s")


def _cause(error: Exception) -> str:
    if isinstance(error, smtplib.SMTPResponseException):
        return f"the mail server answered with code {error.smtp_code}"
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return "the mail server refused the address"
    if isinstance(error, smtplib.SMTPNotSupportedError):
        return "the mail server does not offer the configured security or login"
    return f"the connection failed: {getattr(error, 'strerror', None) or type(error).__name__}"
