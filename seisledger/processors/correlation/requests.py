"""Templates that somebody asks for."""

from typing import Any, NamedTuple

from seisledger.commands.templates import define_template
from seisledger.commands.work import UnitOfWork
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.locations import Origin
from seisledger.domain.templates import Master, Template
from seisledger.domain.time import ALWAYS, MINUTE, Span, iso
from seisledger.processors.correlation.masters import Masters
from seisledger.processors.correlation.search import cut_of, step_for
from seisledger.processors.rounds import Progress, Round
from seisledger.processors.waveforms import samples_of
from seisledger.projections.filters import EventFilter
from seisledger.projections.models import EVENTS
from seisledger.projections.search import search
from seisledger.science.correlation.patterns import Unusable

MOST_TEMPLATES, _MOST_MEMBERS, _MOST_PATTERNS = 2000, 100, 500
_LONGEST_WINDOW = 10 * MINUTE


class Request(NamedTuple):
    """With no events, origin or window: every event of the `bulletin`, or of ours."""

    event_ids: tuple[str, ...] = ()
    bulletin: str | None = None
    min_magnitude: float | None = None
    origin: Origin | None = None
    magnitude: float | None = None
    window: Span | None = None
    channels: tuple[str, ...] = ()
    parameters: dict[str, Any] | None = None
    searched: Span | None = None
    name: str | None = None


class Defined(NamedTuple):
    template_ids: list[str]
    left_out: list[str]
    """Why, for each event that gives no template."""


def request_templates(work: UnitOfWork, request: Request, progress: Progress = lambda *_: None) -> Defined:
    """Refuses if none can be made. A subspace detector is one template of all the events."""
    work.require(Permission.REVIEW)
    _check(request)
    round_ = Round("templates", work.store, work.view, 0, progress)
    samples = samples_of(round_)
    masters, channels = Masters(round_, samples), tuple(sorted({c.strip().upper() for c in request.channels}))
    parameters = request.parameters or None
    is_subspace = ":subspace:" in step_for(round_, Template("", (), parameters)).parameters.plugin
    chosen, defined = list[tuple[str, Master]](), Defined([], [])
    if request.origin or (request.window and not request.event_ids):
        bare = Master((), request.origin, (), request.magnitude, window=request.window, channels=channels)
        chosen.append((iso(bare.time_ns), masters.completed(bare)))
    else:
        for key, name in _events(round_, request).items():
            try:
                chosen.append((name, masters.of_id(key, channels, request.window)))
            except Refusal as refusal:
                if request.event_ids:
                    raise
                defined.left_out.append(str(refusal))
    is_one = is_subspace and request.event_ids
    if is_one and len(chosen) > _MOST_MEMBERS:
        raise Refusal(f"a subspace detector takes at most {_MOST_MEMBERS} events, not {len(chosen)}")
    groups = [chosen] if is_one else [[each] for each in chosen]
    for done, group in enumerate(groups, 1):
        name = request.name or group[0][0] + (f" and {len(group) - 1} more" if len(group) > 1 else "")
        template = Template(name, tuple(master for _, master in group), parameters, request.searched)
        try:
            cut_of(round_, samples, template)
            defined.template_ids.append(define_template(work, template))
        except Unusable as reason:
            defined.left_out.append(f"{name} gives no template: {reason}")
        round_.report(done, len(groups))
    if not defined.template_ids:
        more = f" (and {len(defined.left_out) - 1} more)" if len(defined.left_out) > 1 else ""
        raise Refusal(defined.left_out[0] + more)
    return defined


def _events(round_: Round, request: Request) -> dict[str, str]:
    """By id, each with its name."""
    if request.event_ids:
        return {key: key for key in request.event_ids}
    wanted = EventFilter(bulletin=request.bulletin, min_magnitude=request.min_magnitude)
    found = {event.id: event.source_id or event.id for event in search(round_.view, wanted)}
    # Templates of matches would find matches of their own, ever further from any event that was located.
    matched = {e.id for e in round_.view.find(EVENTS, found).values() if e.is_matched and not e.review}
    if not (names := {key: name for key, name in found.items() if key not in matched}):
        raise Refusal("there is no such event to make a template of; state an origin or a window instead")
    if len(names) > MOST_TEMPLATES:
        raise Refusal(f"{len(names)} events are more than {MOST_TEMPLATES}; ask for a least magnitude")
    return names


def _check(request: Request) -> None:
    origin, window, searched = request.origin, request.window, request.searched
    if len(request.event_ids) > MOST_TEMPLATES or len(request.channels) > _MOST_PATTERNS:
        raise Refusal(f"name at most {MOST_TEMPLATES} events and {_MOST_PATTERNS} channels")
    if (request.bulletin or request.min_magnitude is not None) and (origin or window or request.event_ids):
        raise Refusal(
            "a bulletin or least magnitude chooses events; give no others, origin or window with it"
        )
    if origin and request.event_ids:
        raise Refusal("give events or an origin, not both")
    if request.magnitude is not None and not (origin and -10 < request.magnitude < 11):
        raise Refusal("a magnitude goes with a stated origin, and lies between -10 and 11")
    if origin and not (abs(origin.latitude) <= 90 and abs(origin.longitude) <= 180):
        raise Refusal(f"{origin.latitude:g}, {origin.longitude:g} is not a latitude and a longitude")
    if origin and not (-9 <= origin.depth_km <= 750 and ALWAYS.holds(origin.time_ns)):
        raise Refusal("the origin's depth must lie between -9 and 750 km, and its time between 1700 and 2249")
    if window and len(request.event_ids) > 1:
        raise Refusal("a window belongs to one event")
    if window and not 0 < window.end_ns - window.start_ns <= _LONGEST_WINDOW:
        raise Refusal(f"the window must end after it starts, and within {_LONGEST_WINDOW // MINUTE} minutes")
    if searched and searched.start_ns >= searched.end_ns:
        raise Refusal("the span to search must end after it starts")
