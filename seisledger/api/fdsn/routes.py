"""What the FDSN services share: their addresses, access, streaming and the form of an error."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from functools import partial
from html import escape
from http import HTTPStatus
from itertools import chain

from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response, StreamingResponse
from starlette.routing import Route

from seisledger.api.context import Session, session_for
from seisledger.api.errors import our_fault, refuse
from seisledger.api.fdsn.parameters import TooLarge, read_values
from seisledger.api.fdsn.selections import read_body, selection_of
from seisledger.api.fdsn.service import XML, Asked, Method, Service
from seisledger.api.fdsn.wadl import wadl_of
from seisledger.api.gate import Gate
from seisledger.domain.access import Permission, Unauthenticated
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.time import iso
from seisledger.projections.usage import quotas_in

MOST_BODY_BYTES, MOST_ADDRESS_BYTES = 1_000_000, 8000
_PART_BYTES = 2**18
_HEADERS = {"X-Content-Type-Options": "nosniff", "Access-Control-Allow-Origin": "*"}

Handler = Callable[[Service, Request], Awaitable[Response]]


def routes_of(services: Sequence[Service]) -> tuple[Route, ...]:
    async def index(_: Request) -> Response:
        links = "".join(f'<li><a href="{s.name}/1/">{s.name} {s.version}</a>' for s in services)
        return _page("FDSN web services", f"<ul>{links}</ul>")

    return Route("/fdsnws/", index), *(route for service in services for route in _routes(service))


def _routes(service: Service) -> Iterator[Route]:
    def route(path: str, handler: Handler, methods: Sequence[str] = ("GET",)) -> Route:
        endpoint = partial(_in_fdsn_form, handler, service)
        # The limit on a body is enforced here, so that its error has the FDSN's form too.
        return Route(f"/fdsnws/{service.name}/1/{path}", endpoint, methods=methods, max_body_size=2**62)

    yield route("", _manual)
    yield route("version", _version)
    yield route("application.wadl", _wadl)
    for name in service.listings:
        yield route(name, partial(_listing, name))
    for method in service.methods:
        ways = ("GET", "POST") if method.selects_channels else ("GET",)
        yield route(method.name, partial(_query, method, False), ways)
        yield route(f"{method.name}auth", partial(_query, method, True), ways)
    yield route("{rest:path}", _unknown, ("GET", "POST", "PUT", "PATCH", "DELETE"))


async def _in_fdsn_form(handler: Handler, service: Service, request: Request) -> Response:
    try:
        if len(request.scope["query_string"]) > MOST_ADDRESS_BYTES:
            reply = _error(service, request, 414, f"the limit is {MOST_ADDRESS_BYTES} bytes; use POST")
        else:
            reply = await handler(service, request)
    except Refusal as refusal:
        plain = await refuse(request, refusal)
        status = 413 if isinstance(refusal, TooLarge) else plain.status_code
        reply = _error(service, request, status, str(refusal))
        reply.headers.update({n: v for n, v in plain.headers.items() if not n.startswith("content-")})
    except ClientDisconnect:
        raise
    except Exception as error:
        reply = _error(service, request, 500, str(our_fault(error, f"fdsnws-{service.name}")))
    reply.headers.update(_HEADERS)
    return reply


def _error(service: Service, request: Request, status: int, detail: str) -> Response:
    gate: Gate = request.app.state.gate
    paragraphs = (
        f"Error {status}: {HTTPStatus(status).phrase}",
        detail,
        f"Usage details are available from {_base(service, request)}",
        f"Request:\n{str(request.url)[:MOST_ADDRESS_BYTES]}",
        f"Request Submitted:\n{iso(gate.store.clock())}",
        f"Service version:\n{service.version}\n",
    )
    return PlainTextResponse("\n\n".join(paragraphs).encode(errors="replace"), status)


def _base(service: Service, request: Request) -> str:
    return f"{request.base_url}fdsnws/{service.name}/1/"


async def _version(service: Service, _: Request) -> Response:
    return PlainTextResponse(service.version)


async def _wadl(service: Service, request: Request) -> Response:
    return Response(wadl_of(service, _base(service, request)), media_type=XML)


async def _manual(service: Service, _: Request) -> Response:
    sections = (
        f"<h2>{method.name}, {method.name}auth</h2><table>"
        + "".join(
            f"<tr><th align=left>{each.name}<td>{each.alias or ''}<td>{escape(each.meaning)}"
            f"<td>{', '.join(each.options) or each.default or ''}"
            for each in method.parameters
        )
        + "</table>"
        for method in service.methods
    )
    links = (f'<a href="{name}">{name}</a>' for name in (*service.listings, "version", "application.wadl"))
    return _page(f"fdsnws-{service.name} {service.version}", "".join(sections) + f"<p>{', '.join(links)}")


def _page(title: str, body: str) -> Response:
    style = "<style>body{font-family:sans-serif;margin:2em}td,th{padding:.2em 1em .2em 0}</style>"
    return HTMLResponse(f"<!doctype html><title>{title}</title>{style}<h1>{title}</h1>{body}")


async def _unknown(service: Service, request: Request) -> Response:
    path = request.path_params["rest"]
    known = ("", "version", "application.wadl", *service.listings, *(m.name for m in service.methods))
    if path != "auth" and path.removesuffix("auth") in known:
        return _error(service, request, 405, f"{path} cannot be asked for with {request.method}")
    raise NotFound(f"the service has no resource {path[:80]!r}")


async def _reader(request: Request, needs_account: bool = False) -> Session:
    session = await session_for(request, digest=True)
    if session.principal.is_anonymous and (
        needs_account or not session.principal.may(Permission.READ_RELEASED)
    ):
        raise Unauthenticated(
            (session.caller and session.caller.fault)
            or "give your account's name and a token by HTTP Digest, or send 'Authorization: Bearer TOKEN'"
        )
    session.require(Permission.READ_RELEASED)
    return session


async def _listing(name: str, service: Service, request: Request) -> Response:
    view = await (await _reader(request)).view(None)
    return Response(await asyncio.to_thread(service.listings[name], view), media_type=XML)


async def _query(method: Method, needs_account: bool, service: Service, request: Request) -> Response:
    # Read first: a client that is still sending would miss the demand for its credentials.
    body = await _body(request) if request.method == "POST" else None
    session = await _reader(request, needs_account)
    gate: Gate = request.app.state.gate
    given, view = request.query_params.multi_items(), await session.view(None)

    def begin() -> Response:
        if body is None:
            values = read_values(method.parameters, given)
            selections = [selection_of(values)] if method.selects_channels else []
        elif given:
            raise Refusal(f"in a POST, the parameter {given[0][0][:80]!r} belongs in the body")
        else:
            values, selections = read_body(method.parameters, body)
        limits, is_public = quotas_in(gate.store.view()), gate.settings.anonymous.is_granted
        reply = method.answer(
            Asked(values, selections, view, gate.store, limits, session.require_quota, is_public)
        )
        parts = _gathered(reply.parts)
        if (first := next(parts, None)) is None:
            if values["nodata"] == "404":
                raise NotFound("nothing matches the request")
            return Response(status_code=204)
        name = {"Content-Disposition": f'attachment; filename="{reply.file_name}"'} if reply.file_name else {}
        if len(first) < _PART_BYTES:
            return Response(first, 200, name, reply.media_type)
        return StreamingResponse(chain([first], parts), 200, name, reply.media_type)

    return await asyncio.to_thread(begin)


async def _body(request: Request) -> bytes:
    body, stated = bytearray(), request.headers.get("content-length", "")
    too_large = TooLarge(f"the request's body is past the limit of {MOST_BODY_BYTES} bytes; split it")
    # A little too much is read to its end, or the client would see a broken connection and no reason.
    if stated.isdecimal() and float(stated) > 16 * MOST_BODY_BYTES:
        raise too_large
    size = 0
    async for part in request.stream():
        if (size := size + len(part)) <= MOST_BODY_BYTES:
            body += part
        elif size > 16 * MOST_BODY_BYTES:
            break
    if size > MOST_BODY_BYTES:
        raise too_large
    return bytes(body)


def _gathered(parts: Iterable[bytes]) -> Iterator[bytes]:
    """Each costs a change of thread, so small ones are joined. Only the last can be short."""
    waiting, size = [], 0
    for part in parts:
        waiting.append(part)
        if (size := size + len(part)) >= _PART_BYTES:
            yield b"".join(waiting)
            waiting, size = [], 0
    if size:
        yield b"".join(waiting)
