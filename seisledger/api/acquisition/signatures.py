"""Received frames, the stations' keys, and checking the one against the other."""

from functools import partial
from typing import get_args

import strawberry
from strawberry import ID

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, mirror
from seisledger.api.paging import DEFAULT_PAGE, MAX_PAGE, Connection, page_of
from seisledger.api.queries import one
from seisledger.api.scalars import AsOf, Time
from seisledger.commands.frames import recheck_frames
from seisledger.commands.station_keys import register_key, retire_key
from seisledger.commands.work import UnitOfWork
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.frames import Authentication, FrameRecord
from seisledger.domain.station_keys import StationKeyRecord
from seisledger.domain.time import EARLIEST, LATEST
from seisledger.projections.subjects.frames import FRAMES, STATION_KEYS, frames_where
from seisledger.projections.view import Stored, View


@strawberry.type(description="A CD-1.1 frame that came over a link.")
class ReceivedFrame:
    id: ID
    station: str
    frame_set: str
    sequence: str
    start: Time
    received: Time
    size_bytes: int
    authentication: str = strawberry.field(description="verified, failed, or unchecked for lack of any key.")
    cause: str | None
    keys: list[ID] = strawberry.field(description="Those that verified a signature in it.")


@strawberry.type(description="It vouches for data recorded from its start until its end; null is open.")
class StationKey:
    id: ID
    station: str
    key_id: int
    algorithm: str
    public_key: str
    start: Time | None
    end: Time | None
    replaced_by: ID | None
    retirement: str | None


@strawberry.type(description="Numbers of frames.")
class Recheck:
    verified: int
    failed: int
    unchecked: int
    changed: int


def _frame_of(stored: Stored[FrameRecord], _: View) -> ReceivedFrame:
    record, verdict = stored.record, stored.record.verdict
    judged = {"authentication": verdict.authentication, "cause": verdict.cause, "keys": list(verdict.keys)}
    return mirror(ReceivedFrame, record, sequence=str(record.sequence), **judged)


def _key_of(stored: Stored[StationKeyRecord], _: View) -> StationKey:
    key = stored.record
    start, end = (None if edge in (EARLIEST, LATEST) else edge for edge in (key.start_ns, key.end_ns))
    return mirror(StationKey, key, start=start, end=end)


@strawberry.type
class SignatureQuery:
    @allowed(Permission.READ, "By the time of their data.")
    async def received_frames(
        self,
        info: Info,
        station: str | None = None,
        start: Time | None = None,
        end: Time | None = None,
        authentication: str | None = None,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[ReceivedFrame]:
        if authentication not in (None, *get_args(Authentication)):
            raise Refusal(f"authentication is one of {', '.join(get_args(Authentication))}")
        where = frames_where(station, start, end, authentication)
        return await page_of(info, FRAMES, lambda _: where, _frame_of, first, after, as_of)

    @allowed(Permission.READ)
    async def station_keys(
        self, info: Info, first: int = DEFAULT_PAGE, after: str | None = None, as_of: AsOf | None = None
    ) -> Connection[StationKey]:
        return await page_of(info, STATION_KEYS, lambda _: (), _key_of, first, after, as_of)


@strawberry.type
class SignatureMutation:
    @allowed(Permission.CONTROL, "A public key or certificate in PEM; start and end default to the latter's.")
    async def register_station_key(
        self,
        info: Info,
        station: str,
        key_id: int,
        pem: str,
        start: Time | None = None,
        end: Time | None = None,
        replaces: ID | None = None,
    ) -> StationKey | None:
        def command(work: UnitOfWork) -> str:
            return register_key(work, station, key_id, pem.encode(errors="replace"), start, end, replaces)

        return await one(
            info, STATION_KEYS, _key_of, await session_of(info).execute("registerStationKey", command), None
        )

    @allowed(Permission.CONTROL, "It vouches for no data recorded from `end` on; by default, from now.")
    async def retire_station_key(
        self, info: Info, id: ID, reason: str, end: Time | None = None
    ) -> StationKey | None:
        await session_of(info).execute(
            "retireStationKey", partial(retire_key, own_id=id, end_ns=end, reason=reason)
        )
        return await one(info, STATION_KEYS, _key_of, id, None)

    @allowed(Permission.CONTROL, f"Up to {MAX_PAGE} frames against the keys as they are now; masks follow.")
    async def recheck_frames(
        self, info: Info, station: str, start: Time | None = None, end: Time | None = None
    ) -> Recheck:
        def command(work: UnitOfWork) -> dict[str, int]:
            page = work.view.page(FRAMES, *frames_where(station, start, end), limit=MAX_PAGE + 1)
            if len(page) > MAX_PAGE:
                raise Refusal(f"that is more than {MAX_PAGE} frames; give a shorter span")
            return recheck_frames(work, [stored.record.id for stored in page])

        return Recheck(**await session_of(info).execute("recheckFrames", command))
