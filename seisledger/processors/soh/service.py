"""Round after round: read what has arrived, assess it, log what changed, and keep the values."""

import asyncio
import time
from collections.abc import Iterator
from functools import partial

from seisledger.commands.soh import record_changes, report_pause, rules_of
from seisledger.commands.work import execute
from seisledger.config.soh import Rules
from seisledger.domain.entries import Author
from seisledger.domain.soh import ChangeRecord, Kind, NetworkHealth, Status, by_monitor
from seisledger.domain.time import MINUTE, SECOND
from seisledger.domain.values import derive_id
from seisledger.processors.roles import to_the_end
from seisledger.processors.soh.histories import Histories
from seisledger.processors.soh.packets import Source
from seisledger.processors.soh.roster import Roster
from seisledger.projections.models import STATIONS
from seisledger.projections.soh_rounds import latest_round, save_round
from seisledger.projections.store import Store
from seisledger.projections.subjects.groups import GROUPS
from seisledger.projections.subjects.soh import latest_changes
from seisledger.projections.subjects.switches import SWITCHES
from seisledger.projections.view import View
from seisledger.science.soh.network import Plan, assess
from seisledger.science.soh.settling import Settled

LOCK = "state-of-health"

_AUTHOR = Author("processor:soh", "state of health round")
_TREND_STEP_NS = 10 * MINUTE
_MEMBERS_NAMED = 10
_OVERALL = ""
_READ_AHEAD_S = 2.0


async def watch(store: Store) -> None:
    rounds = Rounds(store)
    while True:
        began = time.monotonic()
        await to_the_end(rounds.run)
        while (left_s := began + await to_the_end(rounds.read_ahead) - time.monotonic()) > 0:
            await asyncio.sleep(min(left_s, _READ_AHEAD_S))


class Rounds:
    """After a failure, make a new one: it goes on from what is stored."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._before = latest_round(store)
        self._log = _ChangeLog(store.view())
        self._position = 0
        self._loaded: tuple[Rules, int, Roster, Histories] | None = None
        self._planned: tuple[object, Plan] | None = None

    def read_ahead(self) -> float:
        """Shortens the next round. Returns the period in seconds, which may have been changed."""
        view = self._store.view()
        rules = rules_of(self._store, view)
        self._read(view, rules, self._store.clock())
        return rules.period_ns / SECOND

    def run(self) -> NetworkHealth:
        store, before = self._store, self._before
        view = store.view()
        # Clients name a round by its time, which they see to the microsecond.
        rules, now_ns = rules_of(store, view), store.clock() // 1000 * 1000
        roster, histories = self._read(view, rules, now_ns)
        histories.prune(now_ns)
        heard = histories.by_channel
        basis = (
            roster,
            view.last_change(GROUPS),
            view.last_change(SWITCHES),
            now_ns // _TREND_STEP_NS,
            {*heard},
        )
        if self._planned is None or self._planned[0] != basis:
            self._planned = basis, roster.plan(view, rules, heard, now_ns)
        health = self._before = assess(self._planned[1], heard, now_ns, before)

        keeping = rules.keeping
        begins_step = before is None or before.time_ns // _TREND_STEP_NS != now_ns // _TREND_STEP_NS
        save_round(store, health, max(keeping.keep_rounds_s, keeping.keep_trends_s * begins_step) * SECOND)
        if changes := list(self._log.changes(health, keeping.settle_s * SECOND, view.position)):
            execute(store, _AUTHOR, partial(record_changes, changes=changes, health=health))
        if before and before.stations and now_ns - before.time_ns > rules.stale_after_ns + rules.period_ns:
            execute(store, _AUTHOR, partial(report_pause, since_ns=before.time_ns, until_ns=now_ns))
        return health

    def _read(self, view: View, rules: Rules, now_ns: int) -> tuple[Roster, Histories]:
        source, metadata = Source(self._store, view), view.last_change(STATIONS)
        if self._loaded is None or self._loaded[:2] != (rules, metadata):
            roster = Roster(view)
            histories = self._loaded[3] if self._loaded else None
            # Reading every window again is slow, and is needed only if one now reaches further back.
            if histories is None or not histories.carry_over(rules, roster, now_ns):
                histories = Histories(rules, roster)
                if self._before:
                    histories.remember(self._before)
                for site in source.sites():
                    histories.add(source, histories.recent(source, site, now_ns), now_ns)
                self._position = view.position
            self._loaded = rules, metadata, roster, histories
        *_, roster, histories = self._loaded
        histories.add(source, source.since(self._position), now_ns)
        self._position = view.position
        return roster, histories


class _ChangeLog:
    """Knows what the log last said of each station and group."""

    def __init__(self, view: View) -> None:
        self._settled = {
            (change.kind, change.subject): Settled({_OVERALL: change.status, **change.monitors})
            for change in latest_changes(view)
        }

    def changes(self, health: NetworkHealth, settle_ns: int, position: int) -> Iterator[ChangeRecord]:
        subjects: list[tuple[Kind, str, dict[str, Status], list[str]]] = []
        for own in health.stations:
            parts = {name: r.status for name, r in by_monitor(own.readings).items() if r.status}
            members = [channel.channel for channel in own.channels if channel.status is not Status.GOOD]
            subjects.append(("station", own.station, {_OVERALL: own.status, **parts}, members))
        for group in health.groups:
            weak = (
                s for s in health.stations if s.capabilities.get(group.group, Status.GOOD) is not Status.GOOD
            )
            subjects.append(("group", group.group, {_OVERALL: group.capability}, [s.station for s in weak]))
        for kind, subject, current, members in subjects:
            is_new = (kind, subject) not in self._settled
            settled = self._settled.setdefault((kind, subject), Settled({}))
            were = settled.statuses
            settled.advance(current, health.time_ns, settle_ns)
            if is_new or settled.statuses != were:
                monitors = dict(settled.statuses)
                yield ChangeRecord(
                    derive_id("soh", kind, subject, health.time_ns, position),
                    kind,
                    subject,
                    health.time_ns,
                    monitors.pop(_OVERALL, Status.GOOD),
                    None if is_new else were.get(_OVERALL, Status.GOOD),
                    monitors,
                    tuple(members[:_MEMBERS_NAMED]),
                )
