"""Provenance as a person reads it: the steps from the result downwards, then what they share."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator

import msgspec

from seisledger.domain.time import iso
from seisledger.projections.provenance import links as roles
from seisledger.projections.provenance import versions as kinds
from seisledger.projections.provenance.arrivals import Arrived
from seisledger.projections.provenance.graph import Node, Provenance
from seisledger.projections.provenance.summaries import summary_of
from seisledger.projections.provenance.versions import Version

_HEADINGS = {
    kinds.MAGNITUDES: "Magnitudes",
    kinds.LOCATION: "Locations",
    kinds.STUDY: "Studies",
    kinds.DETECTION: "Detections",
    kinds.MATCH: "Matches",
    kinds.TEMPLATE: "Templates",
    kinds.MASK: "Masks",
    kinds.SEGMENT: "Waveforms",
    kinds.EPOCH: "Station metadata",
    kinds.SOURCE: "Files",
    kinds.CONFIGURATION: "Configuration",
    kinds.PARAMETERS: "Parameters and software",
}
_LABELS = {
    roles.EARLIER: "based on",
    roles.INPUT: "inputs",
    roles.GUIDE: "guided by",
    roles.MASK: "masks",
    roles.METADATA: "metadata",
    roles.SOURCE: "read from",
    roles.CONFIGURATION: "configured",
}
_MOST_NAMED, _LONGEST_VALUE, _WIDTH = 4, 70, 110


def as_text(provenance: Provenance) -> Iterator[str]:
    for kind, heading in sorted(_HEADINGS.items(), key=lambda pair: pair[0] != provenance.roots[0].kind):
        nodes = [node for node in provenance.nodes.values() if node.version.kind == kind]
        if nodes:
            yield from ("", heading) if kind != provenance.roots[0].kind else (heading,)
            if kind == kinds.SEGMENT:
                yield from _waveforms(nodes)
            else:
                for node in sorted(nodes, key=_name) if kind == kinds.EPOCH else nodes:
                    yield from _block(node)
    if not provenance.is_whole:
        yield from ("", "This is not all: explain any of the above to go further.")


def _name(node: Node) -> str:
    return node.version.object_id


def _block(node: Node) -> Iterator[str]:
    version = node.version
    status = "" if node.status == "current" else f" (since {node.status})"
    yield f"  {version.object_id}{status}  {summary_of(version)}"
    for label, text in _details(node):
        indent = " " * 16
        yield from textwrap.wrap(
            text,
            _WIDTH,
            initial_indent=f"    {label:<12}",
            subsequent_indent=indent,
            break_long_words=False,
            break_on_hyphens=False,
        )


def _details(node: Node) -> Iterator[tuple[str, str]]:
    version, making = node.version, node.version.making
    if version.kind == kinds.PARAMETERS:
        yield "values", _listed(version.value.values)
        return
    yield "made", _made(version)
    if version.kind == kinds.MAGNITUDES:
        for magnitude in version.value:
            used = (
                f"{s.station} {s.value:.2f}" + ("" if s.defining else " (not defining)")
                for s in magnitude.stations
            )
            yield magnitude.type, ", ".join(used) or "relative to its template"
    if version.kind == kinds.LOCATION and version.value.choices:
        for step, values in version.value.choices.parameters.items():
            yield "chosen", f"{step}: {_listed(values)}"
    if version.kind == kinds.STUDY:
        yield "request", _listed(version.value.request)
        yield from (("chosen", f"{step}: {_listed(v)}") for step, v in version.value.overrides.items())
    if making:
        plugins = (
            f"{plugin} ({key})" for plugin, key in zip(making.plugins, making.parameters, strict=False)
        )
        yield "plugins", ", ".join(plugins)
        yield "state", f"log position {making.position}, configuration version {making.configuration_version}"
    if node.arrived:
        yield "arrived", _arrived(node.arrived)
    for role, label in _LABELS.items():
        if linked := [link.version for link in node.links if link.role == role]:
            yield label, _named(linked)


def _made(version: Version) -> str:
    entry, (actor, cause, stage) = version.entry, version.entry.author
    where = f" in {stage}" if stage else ""
    why = "" if actor.startswith("processor:") else f": {cause}"
    rationale = getattr(entry.event, "rationale", None)
    made = f"entry {entry.position}, {iso(entry.recorded_ns)}, by {actor}{where}{why}"
    return f"{made} ({rationale})" if rationale else made


def _arrived(arrived: Arrived) -> str:
    def listed(segments: int, detections: int | None) -> str:
        return " and ".join(
            _count(n, name) for n, name in ((segments, "segment"), (detections, "detection")) if n
        )

    before, later = (
        listed(arrived.segments, arrived.detections),
        listed(arrived.later_segments, arrived.later_detections),
    )
    span = f"{iso(arrived.span.start_ns)[:19]} to {iso(arrived.span.end_ns)[:19]}"
    had = f"{before or 'nothing'} from {_count(arrived.stations, 'station')} for {span}"
    return f"{had}; {f'{later} came' if later else 'nothing has come'} since"


def _named(linked: list[Version]) -> str:
    counts, parts = Counter(version.kind for version in linked), []
    for kind, count in counts.items():
        own = (version for version in linked if version.kind == kind)
        names = (f"hypothesis {v.value.number}" if kind == kinds.LOCATION else v.object_id for v in own)
        parts.append(", ".join(names) if count <= _MOST_NAMED else _count(count, kind))
    return "; ".join(parts)


def _waveforms(nodes: list[Node]) -> Iterator[str]:
    """Streamed channels have a segment for each packet, so those are summed up."""
    by_channel = defaultdict(list)
    for node in nodes:
        by_channel[node.version.value.channel].append(node.version)
    for channel, own in sorted(by_channel.items()):
        own.sort(key=lambda version: version.value.start_ns)
        if len(own) <= _MOST_NAMED:
            for version in own:
                yield f"  {version.object_id}  {summary_of(version)}"
                yield f"    {'received':<12}{_made(version)}"
        else:
            last = max(own, key=lambda version: version.entry.position)
            end_ns = max(version.value.end_ns for version in own)
            yield f"  {len(own)} segments  {channel}, {iso(own[0].value.start_ns)} to {iso(end_ns)}"
            yield f"    {'last one':<12}{_made(last)}"


def _listed(values: dict[str, object]) -> str:
    texts = {name: msgspec.json.encode(value).decode() for name, value in values.items()}
    cut = (f"{n}={t if len(t) <= _LONGEST_VALUE else t[:_LONGEST_VALUE] + '...'}" for n, t in texts.items())
    return ", ".join(cut) or "none"


def _count(number: int, name: str) -> str:
    return f"{number} {name}{'' if number == 1 else 's'}"
