"""`export` over HTTP: `/export` lists the formats, and `/export/FORMAT` writes one."""

import asyncio
import io
import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Any, get_args, get_origin, get_type_hints

import msgspec
from starlette.datastructures import QueryParams
from starlette.requests import Request as HttpRequest
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import Route

from seisledger.api.context import Session, session_for
from seisledger.api.errors import BadRequest, reply_to
from seisledger.domain.access import Permission
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.time import parse_iso
from seisledger.projections.exporting import Exporter, Request, exporter_named, exporter_names
from seisledger.projections.filters import EventFilter

LARGEST_BYTES = 2**30

_BLOCK_BYTES = 2**18
_TIMES = ("start", "end", "updated_after")
_OWN = ("event", "channel", "as_of")
# As the command line spells them.
_SINGULARS = {"event_type": "event_types", "category": "categories"}
# More would only take turns on the processor, and hold the threads that other requests need.
_WRITERS = ThreadPoolExecutor(2, "export")


class _TooLarge(Refusal):
    code = "TOO_LARGE"


class _Bounded(io.FileIO):
    def write(self, content: Any, /) -> int:
        if self.tell() + len(content) > LARGEST_BYTES:
            raise _TooLarge(f"an export over HTTP may have {LARGEST_BYTES >> 20} MiB; select less")
        return super().write(content)


def _offered() -> dict[str, Any]:
    """A format that names no permission may read the store past the view, so it is not among them."""
    return {name: each for name in exporter_names() if hasattr(each := exporter_named(name), "permission")}


async def _formats(request: HttpRequest) -> Response:
    session = await session_for(request)
    session.require(Permission.READ_RELEASED)
    return JSONResponse(
        [
            {"name": name, "description": each.__doc__, "mediaType": each.media_type, "suffix": each.suffix}
            for name, each in (await asyncio.to_thread(_offered)).items()
            if session.principal.may(each.permission)
        ]
    )


async def _export(request: HttpRequest) -> Response:
    session = await session_for(request)
    session.require(Permission.READ_RELEASED)
    offered, given = await asyncio.to_thread(_offered), request.query_params
    if not (exporter := offered.get(name := request.path_params["format"].lower())):
        raise NotFound(f"there is no export format {name[:70]!r} here; there are {', '.join(offered)}")
    session.require(exporter.permission)
    wanted, event_ids = _filter(given), _listed(given, "event")
    if event_ids and (wanted.start, wanted.end) != (None, None):
        raise BadRequest("name events or give a span, not both")
    view = await session.view(given.get("as_of"))
    asked = Request(session.store, view, event_ids, wanted, channels=_listed(given, "channel"))
    try:
        file, size = await asyncio.get_running_loop().run_in_executor(
            _WRITERS, _written, exporter, asked, session
        )
    except _TooLarge as refusal:
        return reply_to(refusal, 413)
    headers = {
        "Content-Disposition": f'attachment; filename="seisledger-{name}{exporter.suffix}"',
        "Content-Length": str(size),
        "X-Content-Type-Options": "nosniff",
    }
    return StreamingResponse(_blocks(file), headers=headers, media_type=exporter.media_type)


def _written(exporter: Exporter, request: Request, session: Session) -> tuple[IO[bytes], int]:
    """Whole, in a file without a name, so that a refusal comes before the first byte is sent."""
    with tempfile.TemporaryFile() as kept:
        with io.BufferedRandom(_Bounded(kept.fileno(), "r+", closefd=False)) as file:
            exporter.write(request, file)
        size = os.fstat(kept.fileno()).st_size
        session.require_quota(size)
        return os.fdopen(os.dup(kept.fileno()), "rb"), size


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while block := file.read(_BLOCK_BYTES):
            yield block


def _listed(given: QueryParams, name: str) -> tuple[str, ...]:
    values = tuple(given.getlist(name))
    if any("\0" in value for value in values):
        raise BadRequest(f"{name} must be text")
    return values


def _filter(given: QueryParams) -> EventFilter:
    kinds, fields = get_type_hints(EventFilter), dict[str, Any]()
    for name in (name for name in given if name not in _OWN):
        if (field := _SINGULARS.get(name, name)) not in kinds or field == "ids":
            raise BadRequest(f"there is no parameter {name[:70]!r}")
        kind, text = kinds[field], given[name]
        try:
            if get_origin(kind) is tuple:
                fields[field] = _listed(given, name)
            elif field in _TIMES:
                fields[field] = parse_iso(text)
            elif field == "criteria":
                fields[field] = msgspec.json.decode(text, type=dict[str, Any])
            else:
                fields[field] = msgspec.convert(text, (get_args(kind) or (kind,))[0], strict=False)
        except (ValueError, msgspec.DecodeError, RecursionError):
            raise BadRequest(f"{name} cannot be {text[:70]!r}") from None
    return EventFilter(**fields)


ROUTES = (Route("/export", _formats), Route("/export/{format}", _export))
