"""The studies that compare events' waveforms: which are like one, and which form families."""

from collections.abc import Iterable, Mapping
from itertools import combinations

import numpy as np

from seisledger.domain.errors import Refusal
from seisledger.domain.locations import Origin
from seisledger.domain.studies import Inconclusive
from seisledger.domain.templates import Master
from seisledger.domain.values import Value
from seisledger.processors.correlation.masters import Masters
from seisledger.processors.correlation.reading import Reader
from seisledger.processors.studies import Inquiry, Method
from seisledger.processors.waveforms import samples_of
from seisledger.projections.filters import EventFilter
from seisledger.projections.search import named_events, search
from seisledger.science.correlation.clustering import families_of, leaf_order
from seisledger.science.correlation.patterns import Scale
from seisledger.science.correlation.similarity import Signals, Similarity
from seisledger.science.geodesy import KM_PER_DEG, distance_azimuth

MOST_CLUSTERED, MOST_COMPARED = 500, 2000
# Beyond this many events, the stations of every pair would make a log entry of megabytes.
_MOST_DETAILED = 30


class Pair(Value, frozen=True):
    event_id: str
    other_id: str
    correlation: float
    distance_km: float
    stations: dict[str, float]


class Member(Value, frozen=True):
    event_id: str
    name: str
    """As its author has it."""
    time_ns: int
    magnitude: float | None
    family: int | None = None
    """From 1, the largest first. None for an event on its own."""


class SimilarRequest(Value, frozen=True):
    event_id: str
    bulletin: str | None = None


class Similar(Value, frozen=True):
    low_hz: float
    high_hz: float
    pairs: tuple[Pair, ...]
    """The most alike first."""
    events: tuple[Member, ...]
    """The other event of each."""


class FamiliesRequest(Value, frozen=True):
    event_ids: tuple[str, ...] = ()
    """Without any, all of the bulletin's, or ours."""
    bulletin: str | None = None


class Branch(Value, frozen=True):
    """Events count from 0, and each branch makes the next number."""

    left: int
    right: int
    correlation: float


class Families(Value, frozen=True):
    low_hz: float
    high_hz: float
    threshold: float
    events: tuple[Member, ...]
    """In the dendrogram's order."""
    branches: tuple[Branch, ...]
    pairs: tuple[Pair, ...]
    """Only of a few events."""
    left_out: tuple[str, ...]
    """The events without usable waveforms."""


class _Comparison:
    def __init__(self, inquiry: Inquiry) -> None:
        self._inquiry, samples = inquiry, samples_of(inquiry)
        self.plugin: Similarity = inquiry.plugin("similarity")
        inquiry.plugin("prediction")
        self._reader, self._masters = Reader(inquiry, samples), Masters(inquiry, samples)
        self.masters: dict[str, Master] = {}
        self.signals: dict[str, Signals] = {}

    def take(self, event_ids: Iterable[str]) -> dict[str, str]:
        """Returns why, for each event that cannot be taken."""
        reasons = {}
        for key in event_ids:
            try:
                self.masters[key] = self._masters.of_id(key)
            except Refusal as refusal:
                reasons[key] = str(refusal)
        return reasons

    def read(self, scale: Scale) -> None:
        inquiry, reader = self._inquiry, self._reader
        for done, (key, master) in enumerate(self.masters.items(), 1):
            if (signals := self.plugin.signals(master, scale, reader)).windows:
                self.signals[key] = signals
            inquiry.report(done, len(self.masters))
        inquiry.inputs.update(self.signals, *reader.inputs.values())
        inquiry.masks.update(*reader.masks.values())

    def pair(self, one: str, other: str) -> Pair | None:
        distance_km = _apart_km(self.masters[one].origin, self.masters[other].origin)
        if distance_km > self.plugin.max_distance_km:
            return None
        found = self.plugin.likeness(self.signals[one], self.signals[other])
        return found and Pair(one, other, found.correlation, round(distance_km, 2), found.stations)

    def member(self, key: str, names: Mapping[str, str], family: int | None = None) -> Member:
        master = self.masters[key]
        return Member(
            key, names[key], master.time_ns, master.magnitude and round(master.magnitude, 2), family
        )


def _apart_km(a: Origin | None, b: Origin | None) -> float:
    assert a and b, "an event's master has an origin"
    return float(distance_azimuth(a.latitude, a.longitude, b.latitude, b.longitude)[0]) * KM_PER_DEG


def _similar(inquiry: Inquiry, request: SimilarRequest) -> Similar:
    (own,) = named_events(inquiry.view, [request.event_id])
    comparison = _Comparison(inquiry)
    if reasons := comparison.take([own.id]):
        raise Inconclusive(reasons[own.id])
    scale, reach_km = comparison.plugin.scale(comparison.masters.values()), comparison.plugin.max_distance_km
    near = EventFilter(
        bulletin=request.bulletin,
        latitude=own.latitude,
        longitude=own.longitude,
        max_radius_deg=min(1.01 * reach_km / KM_PER_DEG, 180),
    )
    found = search(inquiry.view, near, limit=MOST_COMPARED + 2)
    names = {event.id: event.source_id or event.id for event in found if event.id != own.id}
    if len(names) > MOST_COMPARED:
        raise Refusal(f"more than {MOST_COMPARED} events lie that near; lower similarity.max_distance_km")
    comparison.take(names)
    comparison.read(scale)
    if own.id not in comparison.signals:
        raise Inconclusive(f"no waveform of event {request.event_id} is whole and stands above the noise")
    compared = (comparison.pair(own.id, key) for key in names if key in comparison.signals)
    pairs = sorted(filter(None, compared), key=lambda pair: (-pair.correlation, pair.other_id))
    return Similar(*scale.band, tuple(pairs), tuple(comparison.member(p.other_id, names) for p in pairs))


def _families(inquiry: Inquiry, request: FamiliesRequest) -> Families:
    view = inquiry.view
    if request.event_ids:
        found = named_events(view, list(request.event_ids[: MOST_CLUSTERED + 1]), request.bulletin)
    else:
        found = list(search(view, EventFilter(bulletin=request.bulletin), limit=MOST_CLUSTERED + 1))
    if len(found) > MOST_CLUSTERED:
        raise Refusal(f"at most {MOST_CLUSTERED} events can be clustered at once; choose some")
    names = {e.id: e.source_id or e.id for e in sorted(found, key=lambda event: (event.time_ns, event.id))}
    comparison = _Comparison(inquiry)
    comparison.take(names)
    if comparison.masters:
        comparison.read(scale := comparison.plugin.scale(comparison.masters.values()))
    if len(keys := list(comparison.signals)) < 2:
        raise Inconclusive(
            f"clustering needs 2 events with waveforms, and {len(keys)} of {len(names)} have any"
        )
    # A pair that cannot be compared counts as unlike.
    distances, pairs = 1 - np.eye(len(keys)), []
    for i, j in combinations(range(len(keys)), 2):
        if pair := comparison.pair(keys[i], keys[j]):
            distances[i, j] = distances[j, i] = 1 - max(pair.correlation, 0.0)
            pairs += [pair] if len(keys) <= _MOST_DETAILED else []
    clustering = comparison.plugin.clustering
    merges = clustering.merges(distances)
    threshold, order = clustering.threshold(distances, merges), leaf_order(merges)
    groups = (own for own in families_of(merges, threshold) if len(own) > 1)
    family = {leaf: number for number, own in enumerate(groups, 1) for leaf in own}
    place = {leaf: index for index, leaf in enumerate(order)}
    return Families(
        *scale.band,
        round(1 - threshold, 4),
        tuple(comparison.member(keys[leaf], names, family.get(leaf)) for leaf in order),
        tuple(Branch(place.get(a, a), place.get(b, b), round(1 - height, 4)) for a, b, height in merges),
        tuple(pairs),
        tuple(key for key in names if key not in comparison.signals),
    )


def _summary_of_similar(result: Similar) -> str:
    best = f"; the most alike correlates at {result.pairs[0].correlation:.2f}" if result.pairs else ""
    return f"events compared: {len(result.pairs)}{best}"


def _summary_of_families(result: Families) -> str:
    numbers = [member.family for member in result.events if member.family]
    counts = f"families: {len(set(numbers))}, with {len(numbers)} of {len(result.events)} events"
    return f"{counts}, at a correlation of {result.threshold:.2f}"


SIMILAR = Method("similar", SimilarRequest, Similar, _similar, _summary_of_similar, lambda r: r.event_id)
FAMILIES = Method("families", FamiliesRequest, Families, _families, _summary_of_families)
