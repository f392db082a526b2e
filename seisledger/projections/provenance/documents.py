"""Provenance as plain JSON, and as W3C PROV-JSON."""

from collections import defaultdict
from typing import Any
from urllib.parse import quote

import msgspec

from seisledger.domain.entries import LogEntry
from seisledger.domain.time import iso
from seisledger.projections.provenance import links as roles
from seisledger.projections.provenance.arrivals import Arrived
from seisledger.projections.provenance.graph import Node, Provenance
from seisledger.projections.provenance.summaries import summary_of
from seisledger.projections.provenance.versions import Version

_PLANS = (roles.PARAMETERS, roles.SOFTWARE, roles.CONFIGURATION)


def as_json(provenance: Provenance) -> dict[str, Any]:
    return {
        "position": provenance.position,
        "whole": provenance.is_whole,
        "roots": [root.id for root in provenance.roots],
        "nodes": [_node(node) for node in provenance.nodes.values()],
    }


def _node(node: Node) -> dict[str, Any]:
    version, entry = node.version, node.version.entry
    return {
        "id": version.id,
        "kind": version.kind,
        "object_id": version.object_id,
        "status": node.status,
        "summary": summary_of(version),
        "entry": {"position": entry.position, "recorded": iso(entry.recorded_ns), "type": entry.event.TOPIC}
        | entry.author._asdict()
        | {"hash": entry.hash},
        "value": msgspec.to_builtins(version.value),
        "making": msgspec.to_builtins(version.making),
        "arrived": node.arrived and _arrived(node.arrived),
        "links": [{"role": link.role, "id": link.version.id} for link in node.links],
    }


def _arrived(arrived: Arrived) -> dict[str, Any]:
    counts = arrived._asdict()
    read_ns, span = counts.pop("read_ns"), counts.pop("span")
    return {"read": iso(read_ns), "start": iso(span.start_ns), "end": iso(span.end_ns)} | counts


def as_prov(provenance: Provenance) -> dict[str, Any]:
    """Each version is an entity, and the entry that made it an activity. Names hold their entry's hash."""
    document: dict[str, dict[str, Any]] = defaultdict(dict, prefix={"sl": "urn:seisledger:"})

    def relate(relation: str, **ends: Any) -> None:
        attributes = {f"prov:{name}": end for name, end in ends.items() if end}
        document[relation][f"_:{relation}{len(document[relation]) + 1}"] = attributes

    plans = {
        link.version.id for node in provenance.nodes.values() for link in node.links if link.role in _PLANS
    }
    for node in provenance.nodes.values():
        version, entry = node.version, node.version.entry
        entity, activity, agent = (
            _entity(version),
            f"sl:entry/{entry.hash}",
            _name("actor", entry.author.actor),
        )
        document["entity"][entity] = _attributes(node, is_plan=version.id in plans)
        relate("wasGeneratedBy", entity=entity, activity=activity, time=iso(entry.recorded_ns))
        relate("wasAttributedTo", entity=entity, agent=agent)
        if activity not in document["activity"]:
            is_software = entry.author.actor.startswith("processor:")
            kind = _qualified("prov:SoftwareAgent" if is_software else "prov:Agent")
            document["agent"][agent] = {"prov:label": entry.author.actor, "prov:type": kind}
            document["activity"][activity] = _activity(entry)
            relate("wasAssociatedWith", activity=activity, agent=agent)
        for role, used in node.links:
            relate("used", activity=activity, entity=_entity(used), role=_qualified(f"sl:{role}"))
            if role not in _PLANS:
                revision = role == roles.EARLIER and _qualified("prov:Revision")
                relate("wasDerivedFrom", generatedEntity=entity, usedEntity=_entity(used), type=revision)
    return {name: records for name, records in document.items() if records}


def _attributes(node: Node, is_plan: bool) -> dict[str, Any]:
    version, making = node.version, node.version.making
    own: dict[str, Any] = {"id": version.object_id, "status": node.status}
    own |= {"sha256": getattr(version.value, "sha256", None)}
    own |= {"values": msgspec.json.encode(version.value).decode()} if is_plan else {}
    if making:
        own |= {"plugins": list(making.plugins), "read_position": making.position}
        own |= {"configuration_version": making.configuration_version}
    own |= (
        {f"arrived_{name}": value for name, value in _arrived(node.arrived).items()} if node.arrived else {}
    )
    kinds = [_qualified(f"sl:{version.kind}"), *([_qualified("prov:Plan")] if is_plan else [])]
    return {"prov:label": summary_of(version), "prov:type": kinds} | _prefixed(own)


def _activity(entry: LogEntry) -> dict[str, Any]:
    own = {"position": entry.position, "cause": entry.author.cause, "stage": entry.author.stage}
    return {
        "prov:type": _qualified(f"sl:{entry.event.TOPIC}"),
        "prov:endTime": iso(entry.recorded_ns),
    } | _prefixed(own)


def _prefixed(values: dict[str, Any]) -> dict[str, Any]:
    return {f"sl:{name}": value for name, value in values.items() if value is not None}


def _entity(version: Version) -> str:
    return f"{_name(version.kind, version.object_id)}/{version.entry.hash[:16]}"


def _name(kind: str, text: str) -> str:
    return f"sl:{kind}/{quote(text, safe='')}"


def _qualified(name: str) -> dict[str, str]:
    return {"$": name, "type": "xsd:QName"}
