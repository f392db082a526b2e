"""Commands on the state of health: logging its changes, and what operators do about them."""

from collections.abc import Iterable, Sequence
from weakref import WeakKeyDictionary

from seisledger.commands.configuration import options_by_name
from seisledger.commands.messages import post_message
from seisledger.commands.work import UnitOfWork, require_text
from seisledger.config.resolver import Resolver
from seisledger.config.soh import Rules, nanoseconds
from seisledger.domain.access import Permission
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.groups import is_same_station
from seisledger.domain.messages import Severity
from seisledger.domain.soh import JUDGED, ChangeRecord, NetworkHealth, StationHealth, Status, StatusChange
from seisledger.domain.soh_attention import Attention, AttentionRecord, Quiet
from seisledger.domain.time import SECOND, from_seconds, iso
from seisledger.projections.models import CONFIGURATIONS
from seisledger.projections.soh_rounds import latest_round
from seisledger.projections.store import Store
from seisledger.projections.subjects.soh import ATTENTION
from seisledger.projections.view import View

CATEGORY = "state-of-health"
_NAMED_IN_A_MESSAGE = 20

_rules: WeakKeyDictionary[Store, tuple[int, Rules]] = WeakKeyDictionary()


def rules_of(store: Store, view: View) -> Rules:
    """The same object for as long as the configuration stays the same."""
    version, known = view.last_change(CONFIGURATIONS), _rules.get(store)
    if known is None or known[0] != version:
        known = _rules[store] = version, Rules(Resolver(options_by_name(view)))
    return known[1]


def record_changes(work: UnitOfWork, changes: Sequence[ChangeRecord], health: NetworkHealth) -> None:
    """With one message for all the stations that have turned bad, and one for the groups."""
    for change in changes:
        work.begin(StatusChange, StatusChange.Noticed, change.id, change=change)
    failed = [c for c in changes if c.status is Status.BAD and c.previous is not Status.BAD]
    stations = {c.subject for c in failed if c.kind == "station"}
    attention = work.view.find(ATTENTION, stations)
    loud = [
        own.station
        for own in health.stations
        if own.station in stations
        and (own.station not in attention or attention[own.station].unacknowledged(own, health.time_ns))
    ]
    _post(work, Severity.WARNING, "The state of health is now bad at", loud)
    _post(
        work,
        Severity.CRITICAL,
        "The capability is now bad in",
        [c.subject for c in failed if c.kind == "group"],
    )


def report_pause(work: UnitOfWork, since_ns: int, until_ns: int) -> None:
    text = f"The state of health was not computed from {iso(since_ns)} to {iso(until_ns)}"
    post_message(work, Severity.WARNING, CATEGORY, text, key=f"{CATEGORY}:stale")


def _post(work: UnitOfWork, severity: Severity, opening: str, names: Sequence[str]) -> None:
    if names:
        more = f" and {len(names) - _NAMED_IN_A_MESSAGE} more" if len(names) > _NAMED_IN_A_MESSAGE else ""
        text = f"{opening} {', '.join(names[:_NAMED_IN_A_MESSAGE])}{more}"
        post_message(work, severity, CATEGORY, text, subject=None if names[1:] else names[0])


def acknowledge(
    work: UnitOfWork, stations: Iterable[str], comment: str | None, through_ns: int | None = None
) -> list[str]:
    """Changes up to a round's time, by default the latest's. Returns the stations that had any."""
    work.require(Permission.CONTROL)
    health, now_ns = _present(work), work.store.clock()
    comment = None if comment is None else require_text("comment", comment)
    through_ns = health.time_ns if through_ns is None else min(through_ns, health.time_ns)
    quiet_ns = nanoseconds(rules_of(work.store, work.view).display.acknowledgement_quiet_duration)
    acknowledged = []
    for station in {own.station: own for own in (station_named(health, name) for name in stations)}.values():
        known = work.find(Attention, station.station)
        waiting = (known.state if known else AttentionRecord("")).unacknowledged(station, now_ns)
        if seen := [change for change in waiting if change.time_ns <= through_ns]:
            quiets = tuple(Quiet(c.channel, c.monitor, now_ns + quiet_ns) for c in seen if quiet_ns)
            _attention(work, station).trigger_event(
                Attention.Acknowledged, time_ns=now_ns, through_ns=through_ns, quiets=quiets, comment=comment
            )
            acknowledged.append(station.station)
    return acknowledged


def quiet(
    work: UnitOfWork,
    station: str,
    channel: str | None,
    monitor: str | None,
    duration_s: float,
    comment: str | None,
) -> str:
    """Returns the station's full name."""
    work.require(Permission.CONTROL)
    own, now_ns = station_named(_present(work), station), work.store.clock()
    longest_s = nanoseconds(max(rules_of(work.store, work.view).display.available_quiet_durations)) // SECOND
    if not 0 < duration_s <= longest_s:
        raise Refusal(f"a quiet period must last more than 0 and at most {longest_s} s")
    comment = None if comment is None else require_text("comment", comment)
    period = Quiet(
        _channel_named(own, channel), _monitor_named(monitor), now_ns + from_seconds(duration_s), comment
    )
    _attention(work, own).trigger_event(Attention.Quieted, time_ns=now_ns, quiet=period)
    return own.station


def cancel_quiet(work: UnitOfWork, station: str, channel: str | None, monitor: str | None) -> str:
    """Those of that channel and monitor; where either is not given, of any. Returns the station's name."""
    work.require(Permission.CONTROL)
    own = station_named(_present(work), station)
    channel, monitor, attention = _channel_named(own, channel), _monitor_named(monitor), _attention(work, own)
    running = attention.state.quiets_at(work.store.clock())
    if not (
        quiets := tuple(q for q in running if channel in (None, q.channel) and monitor in (None, q.monitor))
    ):
        raise NotFound(f"{own.station} has no such quiet period")
    attention.trigger_event(Attention.QuietCancelled, quiets=quiets)
    return own.station


def station_named(health: NetworkHealth, name: str) -> StationHealth:
    name = name.strip().upper()
    alike = [own for own in health.stations if is_same_station(own.station, name)]
    found = [own for own in alike if own.station == name] or alike
    if len(found) > 1:
        raise Refusal(
            f"station {name} could be {' or '.join(own.station for own in found)}; give its network"
        )
    if not found:
        raise NotFound(f"the state of health does not watch a station {name[:70]}")
    return found[0]


def _present(work: UnitOfWork) -> NetworkHealth:
    if health := latest_round(work.store):
        return health
    raise NotFound("no state of health has been computed; `seisledger serve` does that")


def _attention(work: UnitOfWork, station: StationHealth) -> Attention:
    return work.find(Attention, station.station) or work.begin(Attention, Attention.Begun, station.station)


def _channel_named(station: StationHealth, name: str | None) -> str | None:
    if name is None:
        return None
    channels, wanted = [own.channel for own in station.channels], name.strip().upper()
    found = [channel for channel in channels if channel == wanted or channel.endswith(f".{wanted}")]
    if len(found) != 1:
        raise NotFound(
            f"{wanted[:70]} is not one channel of {station.station}, which has {', '.join(channels)}"
        )
    return found[0]


def _monitor_named(name: str | None) -> str | None:
    if name is not None and name.strip().upper() not in JUDGED:
        raise NotFound(f"there is no monitor {name[:70]} with a status; there are {', '.join(JUDGED)}")
    return name and name.strip().upper()
