"""What one version rests on directly. Explaining and its reverse both follow these links."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import NamedTuple

from sqlalchemy import select

from seisledger.config.steps import step_of
from seisledger.domain.detections import SECOND_LOOK
from seisledger.domain.stations import ChannelEpoch, SiteEpoch, station_of
from seisledger.domain.time import HOUR, Span
from seisledger.domain.values import Making
from seisledger.infrastructure.log import EventLog
from seisledger.projections.filters import during
from seisledger.projections.models import CONFIGURATIONS, SEGMENTS
from seisledger.projections.provenance import versions as kinds
from seisledger.projections.provenance.versions import Version, Versions
from seisledger.projections.tables import associations
from seisledger.projections.view import View

INPUT, MASK, GUIDE, EARLIER = "input", "mask", "guide", "earlier"
METADATA, SOURCE, PARAMETERS, SOFTWARE, CONFIGURATION = (
    "metadata",
    "source",
    "parameters",
    "software",
    "configuration",
)
_LEARNED_BY = re.compile(r"learned by study (\S+)")
_STUDIED = (kinds.DETECTION, kinds.SEGMENT, kinds.LOCATION, kinds.SOURCE, kinds.STUDY)


class Link(NamedTuple):
    role: str
    version: Version


_Maybe = Iterator[tuple[str, Version | None]]


class Links:
    def __init__(self, log: EventLog, view: View) -> None:
        self.view = view
        self.versions = Versions(log, view.position)
        # Each keeps its inventory.
        self._at = lru_cache(16)(view.at)
        self._names = lru_cache(64)(lambda position: [c.id for c in view.at(position).each(CONFIGURATIONS)])
        self.packets = lru_cache(1024)(partial(_packets, view))

    def of(self, version: Version) -> list[Link]:
        data = self.data(version)
        return [*data, *_distinct(self._metadata(version, data)), *_distinct(self._settings(version))]

    def data(self, version: Version) -> list[Link]:
        """Without metadata and settings, which cost more to look up."""
        return _distinct(self._data(version))

    def _data(self, version: Version) -> _Maybe:
        at, key, position = self.versions.at, version.object_id, version.entry.position
        if source := re.search(r"^import of .* \((src-[0-9a-f]+)\)\Z", version.entry.author.cause, re.DOTALL):
            # A file is logged after the last of its picks.
            yield (
                SOURCE,
                at(kinds.SOURCE, source[1], self.view.position) if version.kind != kinds.SOURCE else None,
            )
        if version.kind == kinds.LOCATION:
            yield from self._located_from(version)
            return
        if version.kind == kinds.TEMPLATE:
            ours = (master.event_id for master in version.value.masters if master.hypothesis)
            read_at = version.making.position if version.making else position
            yield from ((INPUT, at(kinds.LOCATION, event_id, read_at)) for event_id in ours)
            return
        if version.kind == kinds.CONFIGURATION and (study := _LEARNED_BY.fullmatch(version.value.reason)):
            yield INPUT, at(kinds.STUDY, study[1], position)
        if version.kind == kinds.STUDY:
            yield from self._studied(version.value.making)
            return
        if version.kind == kinds.MAGNITUDES:
            yield INPUT, at(kinds.LOCATION, key, position)
        elif version.kind in (kinds.DETECTION, kinds.MASK) and _is_edit(version):
            yield EARLIER, at(version.kind, key, position - 1)
        if making := version.making:
            named = [
                at(kinds.SEGMENT, k, position)
                or at(kinds.DETECTION, k, position)
                or at(kinds.MATCH, k, making.position)
                or at(kinds.TEMPLATE, k, making.position)
                for k in making.inputs
            ]
            # A match read its template's packets and its own, and none of those between.
            packets = self._packets_between(
                named, making.position, making.window if version.kind == kinds.MATCH else None
            )
            yield from ((INPUT, each) for each in (*named, *packets))
            yield from ((MASK, at(kinds.MASK, each, making.position)) for each in making.masks)
            if making.plugins[0].startswith(f"{SECOND_LOOK}:"):
                yield from self._guides(version, making)

    def _studied(self, making: Making) -> _Maybe:
        def read(key: str) -> Version | None:
            return next(filter(None, (self.versions.at(k, key, making.position) for k in _STUDIED)), None)

        named = [read(key) for key in making.inputs]
        yield from ((INPUT, each) for each in (*named, *self._packets_between(named, making.position)))
        yield from ((MASK, self.versions.at(kinds.MASK, each, making.position)) for each in making.masks)

    def _packets_between(
        self, named: list[Version | None], position: int, apart: Span | None = None
    ) -> Iterator[Version | None]:
        """Of a streamed channel, a making names only the first and the last packet that were read."""
        starts = defaultdict(list)
        for each in named:
            if each and each.kind == kinds.SEGMENT and each.value.offset is not None:
                is_near = apart is not None and apart.widened(HOUR, HOUR).holds(each.value.start_ns)
                run = each.value.start_ns // HOUR if apart and not is_near else None
                starts[each.value.channel, run].append(each.value.start_ns)
        for (channel, _), own in starts.items():
            for key in self.packets(channel, Span(min(own), max(own) + 1), position):
                yield self.versions.at(kinds.SEGMENT, key, position)

    def _located_from(self, version: Version) -> _Maybe:
        hypothesis, position = version.value, version.entry.position
        for association in hypothesis.finding.associations:
            yield INPUT, self._detection(association.detection_id, hypothesis.making.position, version)
        if hypothesis.study:
            placed = (
                v for v in self.versions.all(kinds.LOCATION, version.object_id) if v.making == version.making
            )
            yield INPUT, self.versions.at(kinds.STUDY, hypothesis.study, next(placed).entry.position)
        # An automatic revision starts afresh, and owes nothing to its parent.
        if hypothesis.choices:
            earlier = self.versions.all(kinds.LOCATION, version.object_id)
            parents = (
                v for v in earlier if v.value.number == hypothesis.parent and v.entry.position < position
            )
            yield EARLIER, next(parents, None)

    def _detection(self, key: str, read_at: int, location: Version) -> Version | None:
        """As it was read, unless the hypothesis came with it: from a draft or a second look."""
        at = self.versions.at
        then, written = at(kinds.DETECTION, key, read_at), at(kinds.DETECTION, key, location.entry.position)
        came_with_it = written and written.entry.author == location.entry.author
        return written if came_with_it or then is None else then

    def _guides(self, look: Version, making: Making) -> _Maybe:
        """The detections of the event that said where to look."""
        c = associations.c
        later = select(c.event_id, c.valid_from).where(c.id == look.object_id, c.valid_from > making.position)
        for event_id, position in self.view.rows(later.order_by(c.valid_from).limit(1)):
            if location := self.versions.at(kinds.LOCATION, event_id, position):
                for association in location.value.finding.associations:
                    guide = self.versions.at(kinds.DETECTION, association.detection_id, making.position)
                    if guide and not (guide.making and guide.making.plugins[0].startswith(f"{SECOND_LOOK}:")):
                        yield GUIDE, guide

    def _metadata(self, version: Version, data: list[Link]) -> _Maybe:
        if not (making := version.making):
            return
        inventory, read = self._at(making.position).inventory, dict[str, Span]()
        inputs = [link.version for link in data if link.role == INPUT]
        for segment in (each.value for each in inputs if each.kind == kinds.SEGMENT):
            known = read.get(segment.channel, segment)
            read[segment.channel] = Span(
                min(known.start_ns, segment.start_ns), max(known.end_ns, segment.end_ns)
            )
        for channel, span in read.items():
            for epoch in inventory.epochs(channel):
                if epoch.start_ns < span.end_ns and epoch.end_ns > span.start_ns:
                    yield METADATA, self.versions.epoch(station_of(epoch.channel), epoch, making.position)
        places = [(each.value.station, each.value.time_ns) for each in inputs if each.kind == kinds.DETECTION]
        if version.kind != kinds.MASK:
            places += [(station_of(channel), span.start_ns) for channel, span in read.items()]
        yield from ((METADATA, self._site(name, time_ns, making.position)) for name, time_ns in places)

    def _site(self, name: str, time_ns: int, position: int) -> Version | None:
        if (located := self._at(position).inventory.locate(name, time_ns)) is None:
            return None
        known = (v for v in reversed(self.versions.epochs(located[0])) if v.entry.position <= position)
        holding = [v for v in known if v.value.position == located[1] and _holds(v.value, time_ns)]
        return max(holding, key=lambda version: isinstance(version.value, SiteEpoch), default=None)

    def _settings(self, version: Version) -> _Maybe:
        if not (making := version.making):
            return
        at, position = self.versions.at, version.entry.position
        yield from ((PARAMETERS, at(kinds.PARAMETERS, key, position)) for key in making.parameters)
        yield SOFTWARE, at(kinds.PARAMETERS, making.software, position) if making.software else None
        steps = {plugin.partition(":")[0] for plugin in making.plugins}
        # Masks block by a policy that not every making lists.
        steps |= {"masking"} if making.masks else set()
        for name in self._names(making.configuration_version):
            if step_of(name) in steps or name.startswith("global"):
                configuration = at(kinds.CONFIGURATION, name, making.position)
                yield CONFIGURATION, configuration if configuration and configuration.value.options else None


def _packets(view: View, channel: str, starts: Span, position: int) -> list[str]:
    c = SEGMENTS.c
    where = c.station == station_of(channel), c.channel == channel, during(c.start_ns, starts)
    return [segment.id for segment in view.at(position).each(SEGMENTS, *where) if segment.offset is not None]


def _is_edit(version: Version) -> bool:
    return version.entry.event.TOPIC in ("detection.amended", "mask.modified")


def _holds(epoch: SiteEpoch | ChannelEpoch, time_ns: int) -> bool:
    return epoch.start_ns <= time_ns < epoch.end_ns


def _distinct(found: _Maybe) -> list[Link]:
    return list({version.id: Link(role, version) for role, version in found if version}.values())
