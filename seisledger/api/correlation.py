"""Correlation templates and their matches in GraphQL."""

import asyncio
from collections.abc import Iterator

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, described, mirror
from seisledger.api.paging import DEFAULT_PAGE, Connection, page_of
from seisledger.api.provenance import Making, making_of
from seisledger.api.queries import one
from seisledger.api.scalars import AsOf, Time
from seisledger.commands.templates import retire_template
from seisledger.commands.work import UnitOfWork
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.locations import Origin
from seisledger.domain.templates import MatchRecord, TemplateRecord
from seisledger.domain.time import Span
from seisledger.processors.correlation.overlay import overlays_of
from seisledger.processors.correlation.requests import Request, request_templates
from seisledger.projections import matches
from seisledger.projections.filters import standing
from seisledger.projections.models import EVENTS
from seisledger.projections.subjects.templates import MATCHES, TEMPLATES
from seisledger.projections.view import Condition, Stored, View

_MOST_OVERLAYS = 36


@strawberry.type(description="A signal that the waveforms are searched for.")
class Template:
    id: ID
    name: str
    time: Time
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    magnitude: float | None
    event_ids: list[ID] = strawberry.field(description="A subspace detector has several.")
    stations: list[str]
    parameters: JSON | None
    rejection: str | None = strawberry.field(description="Why it was retired.")
    making: Making | None = strawberry.field(description="Null if somebody asked for it.")


@strawberry.type
class ChannelMatch:
    channel: str
    correlation: float
    amplitude_ratio: float | None


@strawberry.type
class MatchedPhase:
    station: str
    channel: str
    phase: str | None
    time: Time
    time_sigma_s: float
    correlation: float


@strawberry.type(description="Both as filtered for the search, each scaled to a peak of 1.")
class MatchWaveforms:
    channel: str
    start: Time
    sample_rate_hz: float
    correlation: float
    template: JSON = strawberry.field(description="A list of numbers, with null for a missing sample.")
    found: JSON


@strawberry.type(description="A signal like a template's.")
class Match:
    id: ID
    template_id: ID
    event_id: ID | None
    time: Time = strawberry.field(description="The origin time, or else where the template's window starts.")
    correlation: float
    threshold: float = strawberry.field(description="The correlation that the noise made necessary.")
    significance: float = strawberry.field(description="In standard deviations of the noise.")
    relative_magnitude: float | None
    relative_magnitude_sigma: float | None
    channels: list[ChannelMatch]
    phases: list[MatchedPhase]
    rejection: str | None
    making: Making | None
    record: strawberry.Private[MatchRecord]
    view: strawberry.Private[View]

    @described("As it now is.")
    async def template(self, info: Info) -> Template | None:
        stored = await session_of(info).stored(self.view, TEMPLATES, self.template_id)
        return _template_of(stored, self.view) if stored else None

    @described("What its event is: new, known or rejected. Or superseded, if the match no longer stands.")
    async def outcome(self, info: Info) -> str | None:
        stored = await session_of(info).stored(self.view, EVENTS, self.event_id) if self.event_id else None
        return matches.outcome_of(self.record, stored.record if stored else None)


@strawberry.input
class StatedOrigin:
    time: Time
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float | None = None


@strawberry.type
class DefinedTemplates:
    template_ids: list[ID]
    left_out: list[str] = strawberry.field(description="Why, for each event that gives no template.")


def _template_of(stored: Stored[TemplateRecord], view: View) -> Template:
    record, template = stored.record, stored.record.template
    master = template.master
    return mirror(
        Template,
        record,
        name=template.name,
        time=master.time_ns,
        **{name: getattr(master.origin, name, None) for name in ("latitude", "longitude", "depth_km")},
        magnitude=master.magnitude,
        event_ids=[each.event_id for each in template.masters if each.event_id],
        stations=list(dict.fromkeys(onset.station for onset in master.onsets)),
        parameters=template.parameters,
        making=making_of(record.making, view),
    )


def _match_of(stored: Stored[MatchRecord], view: View) -> Match:
    record = stored.record
    return mirror(
        Match,
        record.match,
        id=record.id,
        event_id=record.event_id,
        rejection=record.rejection,
        channels=[mirror(ChannelMatch, each) for each in record.match.channels],
        phases=[mirror(MatchedPhase, each) for each in record.match.phases],
        making=making_of(record.making, view),
        record=record,
        view=view,
    )


@strawberry.type
class CorrelationQueries:
    @allowed(Permission.READ, "By the time of their signals.")
    async def templates(
        self,
        info: Info,
        event_id: ID | None = None,
        include_rejected: bool = False,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[Template]:
        def conditions(_: View) -> Iterator[Condition]:
            yield from [] if event_id is None else [TEMPLATES.c.event_id == event_id]
            yield from [] if include_rejected else [standing(TEMPLATES)]

        return await page_of(info, TEMPLATES, conditions, _template_of, first, after, as_of)

    @allowed(Permission.READ, "By time.")
    async def matches(
        self,
        info: Info,
        template_id: ID | None = None,
        event_id: ID | None = None,
        start: Time | None = None,
        end: Time | None = None,
        include_rejected: bool = False,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[Match]:
        wanted = (
            [] if template_id is None else [template_id],
            event_id,
            Span.between(start, end),
            include_rejected,
        )
        return await page_of(
            info, MATCHES, lambda _: matches.conditions(*wanted), _match_of, first, after, as_of
        )

    @allowed(Permission.READ)
    async def match(self, info: Info, id: ID, as_of: AsOf | None = None) -> Match | None:
        return await one(info, MATCHES, _match_of, id, as_of)

    @allowed(Permission.READ, "A match's waveforms beside its template's, the nearest channels first.")
    async def match_waveforms(
        self, info: Info, id: ID, channels: int = 12, as_of: AsOf | None = None
    ) -> list[MatchWaveforms]:
        if not 1 <= channels <= _MOST_OVERLAYS:
            raise Refusal(f"ask for 1 to {_MOST_OVERLAYS} channels")
        session = session_of(info)
        view = await session.view(as_of)
        if (stored := await session.stored(view, MATCHES, id)) is None:
            return []
        found = await asyncio.to_thread(list, overlays_of(session.store, view, stored.record, channels))
        return [mirror(MatchWaveforms, overlay) for overlay in found]


@strawberry.type
class CorrelationMutations:
    @allowed(
        Permission.REVIEW,
        "Makes templates of the events, origin or window; without any, of every event. "
        "Processing then finds their matches.",
    )
    async def correlate(
        self,
        info: Info,
        event_ids: list[ID] | None = None,
        bulletin: str | None = None,
        min_magnitude: float | None = None,
        origin: StatedOrigin | None = None,
        window_start: Time | None = None,
        window_end: Time | None = None,
        channels: list[str] | None = None,
        parameters: JSON | None = None,
        start: Time | None = None,
        end: Time | None = None,
        name: str | None = None,
    ) -> DefinedTemplates:
        if (window_start is None) != (window_end is None):
            raise Refusal("give both windowStart and windowEnd")
        given: object = parameters
        if not isinstance(given, dict | None):
            raise Refusal('parameters must be like {"plugin": "subspace", "threshold_mads": 10}')
        request = Request(
            tuple(event_ids or ()),
            bulletin,
            min_magnitude,
            Origin(origin.time, origin.latitude, origin.longitude, origin.depth_km) if origin else None,
            origin.magnitude if origin else None,
            None if window_start is None else Span.between(window_start, window_end),
            tuple(channels or ()),
            given,
            None if start is None and end is None else Span.between(start, end),
            name,
        )

        def command(work: UnitOfWork) -> list[list[str]]:
            return list(request_templates(work, request))

        keys, left_out = await session_of(info).execute("correlate", command)
        return DefinedTemplates(template_ids=[ID(key) for key in keys], left_out=left_out)

    @allowed(
        Permission.REVIEW, "Withdraws it, its matches, and the unreviewed events that only it had found."
    )
    async def retire_template(self, info: Info, id: ID, reason: str) -> Template | None:
        await session_of(info).execute("retireTemplate", lambda work: retire_template(work, id, reason))
        return await one(info, TEMPLATES, _template_of, id, None)


QUERIES = (CorrelationQueries,)
MUTATIONS = (CorrelationMutations,)
